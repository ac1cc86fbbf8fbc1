"""A self-contained HTML page: the finding and its figure, then the model, evidence, tables and methods."""

import re
from base64 import b64encode
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader
from latex2mathml.converter import convert
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from abm import __version__
from abm.report.prose import capital, cell_text
from abm.report.style import png, save

__all__ = ["EVIDENCE", "MODEL", "TABLES", "Equation", "Section", "cell_text", "write_page"]

MAX_ROWS_SHOWN = 200
PARTS = MODEL, EVIDENCE, TABLES = "The model", "The evidence", "Tables"


@dataclass(frozen=True)
class Equation:
    """A formula in LaTeX, its name, and a sentence on its symbols. `latex` must hold no text of a user's."""

    name: str
    latex: str
    symbols: str = ""


@dataclass(frozen=True)
class Section:
    """One topic, in one of the page's PARTS.

    `name` is its anchor and its figure's file name. A blank line in `text` starts a paragraph. The text
    of a section that has a figure is that figure's caption.
    """

    name: str
    title: str
    text: str = ""
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    equations: Sequence[Equation] = ()
    part: str = EVIDENCE


def write_page(
    folder: Path,
    title: str,
    finding: Iterable[str],
    sections: Iterable[Section],
    *,
    shown_by: str | None = None,
    about: str = "",
    notices: Sequence[str] = (),
    methods: str = "",
) -> None:
    """Write report.html, and each figure as PNG and SVG under figures/. All text is escaped.

    Args:
        folder: The result folder.
        title: What was run or analysed.
        finding: The answer, in a few short lines. With one figure, they make the first screen.
        sections: Everything else. They keep their order within each part.
        shown_by: The name of the section whose figure shows the finding. By default, the first figure.
        about: A line under the title, on what was asked.
        notices: Warnings, which the first screen points to.
        methods: A paragraph that an author can adapt. Give the version and the seed in it.
    """
    sections, images = list(sections), {}
    for section in sections:
        if section.figure is not None:
            save(section.figure, folder / "figures" / section.name)
            image = (folder / "figures" / f"{section.name}.png").read_bytes()
            images[section.name] = b64encode(image).decode()
    first = main_section(sections, shown_by)
    rest = [section for section in sections if section is not first or section.table is not None]
    parts = {part: [section for section in rest if section.part == part] for part in PARTS}
    page = (
        _templates()
        .get_template("page.html")
        .render(
            title=title,
            about=about,
            finding=[line for line in finding if line],
            first=first,
            notices=notices,
            parts={part: members for part, members in parts.items() if members},
            images=images,
            methods=methods,
            most_rows=MAX_ROWS_SHOWN,
            version=__version__,
        )
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def notebook_page(
    title: str, finding: Iterable[str], section: Section | None, notices: Sequence[str] = ()
) -> str:
    """The finding and its figure, as HTML for a notebook's cell. All text is escaped."""
    image = b64encode(png(section.figure)).decode() if section and section.figure else ""
    template = _templates().get_template("notebook.html")
    return template.render(title=title, finding=finding, section=section, image=image, notices=notices)


def _templates() -> Environment:
    templates = Environment(loader=PackageLoader("abm.report"), autoescape=True, trim_blocks=True)
    templates.filters |= {"cell": cell_text, "heading": _heading, "lead": _lead, "typeset": typeset}
    return templates


def main_section(sections: Sequence[Section], name: str | None) -> Section | None:
    """The section of that name if it has a figure, or else the first that has one."""
    drawn = [section for section in sections if section.figure is not None]
    return min(drawn, key=lambda section: section.name != name, default=None)


def typeset(latex: str) -> Markup:
    """MathML, which browsers set with no script, font file or network."""
    return Markup(re.sub(r' xmlns="[^"]*"', "", convert(latex, display="block")))


def _lead(line: str) -> Markup:
    """The line with any short opening before a colon in bold, so that the eye finds it."""
    opening = re.match(r"((?:(?!\. )[^:]){1,90}:) ", line)
    if opening is None:
        return escape(line)
    return Markup("<strong>{}</strong>{}").format(opening[1], line[opening.end(1) :])


def _heading(column: object) -> str:
    """A column's name in words. A single letter is a symbol, and keeps its case."""
    words = str(column).replace("_", " ")
    return capital(words) if len(words.split(" ")[0]) > 1 else words
