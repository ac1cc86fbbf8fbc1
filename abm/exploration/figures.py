"""The figures and the page of a sensitivity analysis."""

from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.exploration.ranges import Range
from abm.report.page import MODEL, TABLES, Equation, Section, write_page
from abm.report.prose import capital, percent
from abm.report.style import colour, house_style, legend, panels, share_scale

if TYPE_CHECKING:
    from abm.exploration.sobol import Sensitivity

MAX_OUTPUTS_DRAWN, MAX_FINDINGS = 12, 4
INDICES = Equation(
    "Sobol' indices",
    r"S_i = \frac{\mathrm{Var}(\mathrm{E}[Y \mid X_i])}{\mathrm{Var}(Y)}, \qquad "
    r"T_i = \frac{\mathrm{E}[\mathrm{Var}(Y \mid X_{\sim i})]}{\mathrm{Var}(Y)}",
    "Y is an outcome's mean over the replicates. The first-order index Sᵢ is the share of its variance that "
    "key i explains alone. The total index Tᵢ adds that key's interactions with the others, and chance.",
)


def label_axis(axes: Axes, span: Range, letter: str) -> None:
    """Name an axis after a parameter, and space it as that parameter's range is spaced."""
    text = capital(span.label or span.key) + (f" ({span.unit})" if span.unit else "")
    axes.set(**{f"{letter}label": fill(text, 40), f"{letter}scale": "log" if span.is_log else "linear"})


def outcome_label(words: str, width: int) -> str:
    return fill(capital(words.removeprefix("the ")), width)


def sections(result: "Sensitivity") -> list[Section]:
    caption = (
        "Each bar is a share of the outcome's variance, with its 95% interval. The dummy is an input that "
        "the model never sees, so its total index is what chance alone gives."
    )
    found = [Section("model", "The indices", equations=[INDICES], part=MODEL)]
    if len(result.indices):
        found.append(Section("indices", "Which parameters matter", caption, _indices(result)))
    text = (
        "One key moves through its range, while the others keep their base values. Bands are 95% intervals."
    )
    for number, (output, rows) in enumerate(result.curves.groupby("output", sort=False), start=1):
        if number <= MAX_OUTPUTS_DRAWN and rows["mean"].notna().any():
            title = f"{capital(result._words[output])}, one key at a time"
            found.append(Section(f"curves-{number}", title, text, _curves(result, output, rows)))
    return [
        *found,
        Section("ranges", "Ranges and base values", table=result.ranges, part=MODEL),
        Section("table", "All indices", table=result.indices, part=TABLES),
    ]


def write_report(result: "Sensitivity", folder: Path) -> None:
    finding = result.summary
    if len(finding) > MAX_FINDINGS:
        finding = [*finding[:MAX_FINDINGS], "The other outcomes are in the figure and the tables."]
    write_page(
        folder,
        f"Sensitivity of {result._name or 'a scenario'}",
        finding,
        sections(result),
        shown_by="indices",
        about=f"{result.simulations:,} sets of values, with {result.replicates:,} replicates of each",
        notices=result.notices,
        methods=result.methods,
    )


@house_style()
def _indices(result: "Sensitivity") -> Figure:
    outputs = list(result.indices.groupby("output", sort=False))[:MAX_OUTPUTS_DRAWN]
    labels = [*(fill(capital(span.label), 28) for span in result._ranges), "Dummy"]
    columns = 2 if len(outputs) in (2, 4) else 3
    figure, grid = panels(len(outputs), columns=columns, height=1.1 + 0.42 * len(labels))
    places = np.arange(len(labels))
    for number, (axes, (output, rows)) in enumerate(zip(grid, outputs, strict=True)):
        for shift, kind, words in ((-0.2, "first", "Alone (first order)"), (0.2, "total", "In all (total)")):
            axes.barh(places + shift, rows[kind], 0.38, color=colour(kind == "total"), label=words)
            axes.hlines(places + shift, rows[f"{kind}_low"], rows[f"{kind}_high"], color="black", lw=1)
        axes.axvline(rows["total"].iloc[-1], color="black", ls=":", lw=1, label="Noise floor")
        axes.set_yticks(places, labels if number % columns == 0 else [""] * len(labels), size=9)
        axes.set(ylim=(len(labels) - 0.4, -0.6), xlabel="Share of the variance")
        axes.set_xlim(min(0, rows["first_low"].min()), max(1, rows["total_high"].max()))
        axes.set_title(
            f"{outcome_label(result._words[output], 36)}\n{percent(rows['chance'].iloc[0])} chance"
        )
    legend(figure)
    return figure


@house_style()
def _curves(result: "Sensitivity", output: str, rows: pd.DataFrame) -> Figure:
    figure, grid = panels(len(result._ranges), columns=3, height=2.8)
    for axes, span in zip(grid, result._ranges, strict=True):
        own = rows[rows["key"] == span.key]
        axes.fill_between(own["value"], own["low"], own["high"], color=colour(0), alpha=0.2, lw=0)
        axes.plot(own["value"], own["mean"], "o-", color=colour(0), ms=3.5)
        label_axis(axes, span, "x")
        axes.set_ylabel(outcome_label(result._words[output], 26))
    share_scale(grid)
    return figure
