"""The functional, numerical, total and aggregative responses."""

from collections.abc import Iterator
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.compare.theories.diet import Diet
from abm.report.page import Section
from abm.report.source import Axis, Source, error_bars, per_time, sweep_axis, treatment_note
from abm.report.style import MARKERS, colour, legend, panels

MAX_CURVES = 8


def sections(results: Source) -> Iterator[Section]:
    axis = sweep_axis(results.scenario)
    if axis and axis.prey and "checks" in results.names:
        yield from _responses(results, axis)
    if "aggregation" in results.names:
        yield _aggregation(results)


def _curves(axes: Axes, table: pd.DataFrame, by: str) -> None:
    """The agents as points and theory as lines, against the column x."""
    for number, (name, rows) in enumerate(list(table.groupby(by, sort=False))[:MAX_CURVES]):
        rows = rows.sort_values("x")
        axes.plot(rows["x"], rows["expected"], "--", color=colour(number), lw=1)
        style = {"fmt": MARKERS[number], "color": colour(number), "ms": 4, "label": name}
        axes.errorbar(rows["x"], rows["observed"], error_bars(rows), **style)
    axes.axhline(0, color="0.7", lw=0.8)
    axes.locator_params(axis="x", nbins=5)


def _responses(results: Source, axis: Axis) -> Iterator[Section]:
    scenario, (label, points) = results.scenario, next(iter(axis.series.items()))
    checks, rates = (
        table[table["point"].isin(points)].assign(x=lambda rows: np.take(axis.values, rows["point"]))
        for table in (results.table("checks"), results.table("comparison"))
    )
    quantities = dict(list(checks.groupby("quantity")))
    if "birth_rate" not in quantities:
        return
    rates = rates[(rates["prey"] == axis.prey) & rates["predator"].isin(quantities["birth_rate"]["subject"])]
    unit = per_time(scenario)
    functional = rates.drop_duplicates(["point", "predator"]).rename(columns={"predator": "subject"})
    shown = [("Functional", f"Prey eaten per predator {unit}", functional)]
    shown.append(("Numerical", f"Births per predator {unit}", quantities["birth_rate"]))
    if "growth_rate" in quantities:
        shown.append(("Net numerical", f"Births less deaths per predator {unit}", quantities["growth_rate"]))
    if "total_response" in quantities:
        total = quantities["total_response"]
        prey = [
            sum(prey.total for prey in Diet(scenario.points[row.point], row.subject).prey)
            for row in total.itertuples()
        ]
        shares = total[["expected", "observed", "low", "high"]].div(np.where(prey, prey, np.nan), axis=0)
        shown.append(("Total", f"Kills by all predators, per prey {unit}", total.assign(**shares)))
    figure, grid = panels(len(shown), columns=2 if len(shown) == 4 else 3)
    for (title, meaning, rows), axes in zip(shown, grid, strict=True):
        if len(rows):
            _curves(axes, rows, "subject")
        axes.set(xlabel=axis.label, ylabel=fill(meaning, 32), title=f"{title} response")
    legend(figure)
    text = "Points are the agents at constant prey, with 95% intervals. Dashes are theory."
    if label:
        text += f" The treatment is “{label}”."
    yield Section("numerical", "From feeding to numbers", text, figure)


def _aggregation(results: Source) -> Section:
    table = results.table("aggregation")
    point = table["point"].iloc[0]
    figure, (axes,) = panels()
    _curves(axes, table[table["point"] == point].rename(columns={"prey_density": "x"}), "predator")
    axes.set(xlabel="Density of exposed prey in a patch", ylabel="Its share of the predators")
    legend(figure)
    text = (
        "Points are the agents, with 95% intervals. Dashes, where the rule of leaving has a theory, share "
        "the predators out in proportion to the mean stay in each patch."
    )
    text += treatment_note(results.scenario, point)
    return Section("aggregation", "The aggregative response", text, figure)
