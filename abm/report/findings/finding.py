"""What every kind of finding returns."""

from typing import NamedTuple


class Finding(NamedTuple):
    """Lines of plain text, and the name of the section whose figure shows them. `str` joins the lines."""

    lines: list[str]
    figure: str | None = None

    def __str__(self) -> str:
        return " ".join(self.lines)
