"""What the lab's page shows, live or recorded. It knows nothing of Solara.

Python makes every number, as plain data that JSON can hold. The scripts in static/ only draw it.
"""

from functools import cache
from pathlib import Path

STATIC = Path(__file__).with_name("static")
_SCRIPTS = ("dom", "tape", "arena", "follow", "charts", "notebook", "controls", "page", "recording")


@cache
def script() -> str:
    """The page's code, as the body of a function that returns its three entry points."""
    parts = [(STATIC / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS]
    return "\n".join(['"use strict";', *parts, "return { Page, Recording, drawStill };"])


@cache
def style() -> str:
    return (STATIC / "lab.css").read_text(encoding="utf-8")
