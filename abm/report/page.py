"""A self-contained HTML page of findings, figures and tables."""

from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from abm import __version__
from abm.report.style import save

MAX_ROWS_SHOWN = 200


@dataclass(frozen=True)
class Section:
    """One topic. `name` is the figure's file name; a blank line in `text` starts a paragraph."""

    name: str
    title: str
    text: str = ""
    figure: Figure | None = None
    table: pd.DataFrame | None = None


def write_page(folder: Path, title: str, lead: Iterable[str], sections: Iterable[Section]) -> None:
    """Write report.html, and each figure as PNG and SVG under figures/."""
    shown = []
    for section in sections:
        image = None
        if section.figure is not None:
            save(section.figure, folder / "figures" / section.name)
            image = b64encode((folder / "figures" / f"{section.name}.png").read_bytes()).decode()
        shown.append({"section": section, "image": image})
    templates = Environment(loader=PackageLoader("abm.report"), autoescape=True, trim_blocks=True)
    templates.filters["cell"] = cell_text
    page = templates.get_template("page.html").render(
        title=title, lead=lead, shown=shown, most_rows=MAX_ROWS_SHOWN, version=__version__
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def cell_text(value: object) -> str:
    """A table's value as a reader wants to see it."""
    if pd.isna(value) is True:
        return "–"
    return f"{value:.5g}" if isinstance(value, float) else str(value)
