"""The size of each population across the treatments of a sweep."""

from collections.abc import Iterator
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.report.page import Section
from abm.report.source import (
    LEVEL_MEANINGS,
    Source,
    error_bars,
    level_quantity,
    longest_entry,
    point_label,
    populations_of,
    spread_out,
    sweep_axis,
)
from abm.report.style import MARKERS, colour, legend, name_treatments, panels
from abm.report.words import informative_checks
from abm.scenario import Scenario

MAX_POPULATIONS, MAX_SERIES, MAX_TREATMENTS = 6, 4, 8


def sections(results: Source) -> Iterator[Section]:
    scenario = results.scenario
    if "dynamics" not in results.names or len(scenario.points) == 1:
        return
    quantity, table = level_quantity(results), _levels(results)
    if table.empty:
        return
    subjects = list(table.groupby("subject", sort=False))[:MAX_POPULATIONS]
    axis = sweep_axis(scenario)
    is_numeric = axis is not None and axis.is_alone and axis.entry not in scenario._labels
    if axis and is_numeric and len(axis.series) <= MAX_SERIES and len(set(axis.values)) > 2:
        series, places = axis.series, dict(enumerate(axis.values))
    else:
        axis, (series, names) = None, _treatments(scenario)
        places = {point: place for points in series.values() for place, point in enumerate(points)}
    figure, grid = panels(
        len(subjects), columns=2 if len(subjects) == 4 else 3, height=3.4 if len(subjects) < 4 else 2.4
    )
    for (subject, rows), axes in zip(subjects, grid, strict=True):
        for number, (label, points) in enumerate(series.items()):
            own = rows[rows["point"].isin(points)].assign(x=lambda own: own["point"].map(places))
            if axis:
                _points(axes, own.sort_values("x"), number, label or "Agents")
            else:
                _bars(axes, own, number, len(series), label or "Agents")
        if axis:
            axes.set(xlabel=fill(axis.label, 45))
            axes.locator_params(axis="x", nbins=5)
        else:
            name_treatments(axes, names, is_wide=len(subjects) == 1)
        title = (
            f"{subject}, in total"
            if len(populations_of(scenario.points[0]).get(subject, "")) > 1
            else subject
        )
        axes.set(ylabel="Final number" if quantity == "end" else "Mean number", title=fill(title, 42))
        axes.set_ylim(0, 1.1 * max(rows[["observed", "high", "expected"]].max().max(), 1))
    text = f"Numbers are {LEVEL_MEANINGS[quantity]}, with 95% intervals."
    if table["expected"].notna().any():
        grid[0].plot([], [], "--" if axis else "-", color="black", lw=1, label="Theory")
    if len(subjects) > 1:
        text += " Each population has its own scale."
    if len(places) < len(scenario.points):
        text += f" These are {len(places)} of the {len(scenario.points):,} treatments."
    if len(series) > 1 or table["expected"].notna().any():
        legend(figure)
    yield Section("levels", "Populations in each treatment", text, figure)


def _levels(results: Source) -> pd.DataFrame:
    """The level of each population at each point, with the theory's where that can tell something."""
    quantity, table = level_quantity(results), results.table("dynamics")
    whole = populations_of(results.scenario.points[table["point"].iloc[-1]])
    table = table[(table["quantity"] == quantity) & table["subject"].isin(whole)]
    checks = informative_checks(results)
    checks = checks[checks["quantity"] == quantity]
    if checks.empty:
        return table.assign(expected=np.nan)
    expected = checks.drop_duplicates(["point", "subject"])[["point", "subject", "expected"]]
    return table.merge(expected, how="left")


def _treatments(scenario: Scenario) -> tuple[dict[str, list[int]], list[str]]:
    """The points of each series, and the names along the axis, which are those of the longest entry."""
    entry = longest_entry(scenario)
    series: dict[str, list[int]] = {}
    for point in range(len(scenario.points)):
        series.setdefault(point_label(scenario, point, [entry]), []).append(point)
    labels = list(series)
    shown = [labels[place] for place in spread_out(range(len(labels)), MAX_SERIES)]
    series = {label: spread_out(series[label], MAX_TREATMENTS) for label in shown}
    others = set(scenario.sweep or ()) - {entry}
    return series, [point_label(scenario, point, others) for point in series[shown[0]]]


def _points(axes: Axes, rows: pd.DataFrame, number: int, label: str) -> None:
    axes.plot(rows["x"], rows["expected"], "--", color=colour(number), lw=1)
    style = {"fmt": MARKERS[number], "color": colour(number), "ms": 5, "label": label}
    axes.errorbar(rows["x"], rows["observed"], error_bars(rows), **style)  # type: ignore[arg-type]


def _bars(axes: Axes, rows: pd.DataFrame, number: int, count: int, label: str) -> None:
    width = 0.72 / count
    x = rows["x"] + (number - (count - 1) / 2) * width
    style = {"color": colour(number), "alpha": 0.75, "label": label}
    axes.bar(x, rows["observed"], 0.92 * width, yerr=error_bars(rows), **style)  # type: ignore[arg-type]
    axes.hlines(rows["expected"], x - width / 2, x + width / 2, color="black", lw=1)
