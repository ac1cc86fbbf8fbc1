"""Populations over time, in the phase plane and across a sweep, each under its theory."""

from collections.abc import Iterator
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm import theory
from abm.compare.estimates.trajectory import extremes
from abm.report.page import Section
from abm.report.source import Source, error_bars, point_label, spread_out, sweep_axis, time_label
from abm.report.style import MARKERS, colour, panels
from abm.scenario import Scenario
from abm.theory.single_prey import Floats

MAX_SPECIES, REPLICATES = 8, 50
Paths = dict[str, Floats]  # the equations' counts by species


def sections(results: Source) -> Iterator[Section]:
    scenario = results.scenario
    changing = [
        number
        for number, point in enumerate(scenario.points)
        if point.has_demography or (not point.run.replace_prey and point.record_every < point.run.duration)
    ]
    table = results._sample("populations", spread_out(changing), REPLICATES) if changing else pd.DataFrame()
    if len(table):
        runs = dict(list(table.groupby("point")))
        if "trajectory" in results.names:
            runs |= dict(list(results._sample("trajectory", runs, 1).groupby("point")))
        yield from _runs(scenario, runs)
    if "dynamics" in results.names:
        if len(scenario.points) > 1:
            yield from _levels(results)
        text = (
            "A swing is the standard deviation over the mean, and early and late are the halves of the run. "
            "Periods and lags are given where at least half of the replicates cycle."
        )
        yield Section("dynamics", "Means and cycles", text, table=results.table("dynamics"))


def heading(scenario: Scenario, point: int) -> str:
    return fill(point_label(scenario, point), 42)


def point_panels(count: int) -> tuple[Figure, list[Axes]]:
    return panels(count, columns=3 if count in (3, 5, 6) else 2)


def _runs(scenario: Scenario, runs: dict[int, pd.DataFrame]) -> Iterator[Section]:
    figure, grid = point_panels(len(runs))
    solved: dict[int, Paths] = {}
    notes: dict[str, None] = {}
    for (point, rows), axes in zip(runs.items(), grid, strict=True):
        setting = scenario.points[point]
        times = setting.course_times if setting.course_steps else np.array(setting.sample_times)
        times = times[times <= rows["time"].max()]
        counts, caveats = theory.large_number_limit(setting, times)
        if counts is not None:
            shown = extremes(counts)
            times, counts = times[shown], counts[shown]
        solved[point] = {} if counts is None else dict(zip(setting.community, counts.T, strict=True))
        _time_series(axes, setting, rows, times, solved[point])
        axes.set_title(heading(scenario, point))
        lead = (
            "The large-number equations do not apply" if counts is None else "The equations are approximate"
        )
        notes[f"{lead}: {'; '.join(caveats)}." if caveats else "The equations give the exact mean."] = None
    banded = max(rows["replicate"].nunique() for rows in runs.values())
    text = "Solid lines are one replicate."
    if banded > 1:
        text += f" Bands hold the middle 80% of {banded} replicates."
    yield Section("populations", "Populations over time", " ".join([text, *notes]), figure)

    planes = [point for point in runs if _is_pair(scenario.points[point])]
    if planes:
        figure, grid = point_panels(len(planes))
        for point, axes in zip(planes, grid, strict=True):
            _phase_plane(axes, scenario.points[point], runs[point], solved[point])
            axes.set_title(heading(scenario, point))
        text = "One replicate, from the dot on."
        if any(theory.nullclines(scenario.points[point]) for point in planes):
            text += " On its nullcline a species neither grows nor falls."
        yield Section("phase_plane", "The phase plane", text, figure)


def _time_series(axes: Axes, scenario: Scenario, rows: pd.DataFrame, times: Floats, solved: Paths) -> None:
    names, series = (scenario.varying or list(scenario.community))[:MAX_SPECIES], {}
    for name in names:
        counts = rows[rows["species"] == name].pivot(index="time", columns="replicate", values="count")
        series[name] = np.vstack([counts.iloc[:, 0], np.quantile(counts, [0.1, 0.9], axis=1)])
    top = max(1, *(lines.max() for lines in series.values()))
    for name, lines in series.items():
        # Predators far rarer than their prey would lie flat along the axis.
        is_rare = scenario.community[name].eats and 0 < 12 * lines.max() < top
        factor = 10 ** int(np.log10(top / lines.max())) if is_rare else 1
        tint = colour(list(scenario.community).index(name))
        label = f"{name} × {factor:,}" if factor > 1 else name
        axes.plot(counts.index, factor * lines[0], color=tint, lw=1.2, label=label)
        axes.fill_between(counts.index, *factor * lines[1:], color=tint, alpha=0.2, lw=0)
        if solved:
            axes.plot(times, factor * solved[name], "--", color=tint, lw=1)
    if solved:
        axes.plot([], [], "--", color="0.4", lw=1, label="Equations")
    axes.set(xlabel=time_label(scenario), ylabel="Number", ylim=(0, 1.25 * top))
    axes.legend(ncols=3, loc="upper center")


def _is_pair(scenario: Scenario) -> bool:
    return len(scenario.pairs) == 1 and sorted(scenario.pairs[0][:2]) == sorted(scenario.varying)


def _phase_plane(axes: Axes, scenario: Scenario, rows: pd.DataFrame, solved: Paths) -> None:
    predator, prey, _ = scenario.pairs[0]
    first = rows[rows["replicate"] == rows["replicate"].min()]
    path = [first.loc[first["species"] == name, "count"].to_numpy() for name in (prey, predator)]
    axes.plot(*path, "-o", color="0.55", lw=0.8, ms=4, markevery=[0], label="Agents")
    if solved and scenario.landscape.patches == 1:
        axes.plot(solved[prey], solved[predator], "--", color="black", lw=1, label="Equations")
    for name, line in theory.nullclines(scenario).items():
        axes.plot(*line, color=colour(list(scenario.community).index(name)), label=f"{name} nullcline")
    right, top = (1.3 * max(values.max(), 1) for values in path)
    axes.set(xlabel=f"Number of {prey}", ylabel=f"Number of {predator}", xlim=(0, right), ylim=(0, top))
    axes.legend(ncols=2, loc="upper right")


def _levels(results: Source) -> Iterator[Section]:
    scenario, table = results.scenario, results.table("dynamics")
    checks = (
        results.table("checks") if "checks" in results.names else table.assign(theory="", expected=np.nan)
    )
    neutral = checks[checks["quantity"] == "cycle_mean"].dropna(subset="expected")
    is_neutral = neutral["point"].nunique() == len(scenario.points)
    quantity = "cycle_mean" if is_neutral else "late_mean"
    expected = checks[checks["quantity"] == quantity].drop_duplicates(["point", "subject"])
    table = table[table["quantity"] == quantity].merge(expected[["point", "subject", "expected"]], how="left")
    if table.empty:
        return
    axis = sweep_axis(scenario)
    values: dict[int, float]
    along = [[axis.values[point] for point in points] for points in axis.series.values()] if axis else []
    if axis is None or len(along) > 4 or any(len(set(values)) < max(3, len(values)) for values in along):
        points = spread_out(table["point"], 8)
        values, label, series = {point: place for place, point in enumerate(points)}, "", {"": points}
    else:
        values, label, series = dict(enumerate(axis.values)), axis.label, axis.series
    figure, grid = panels(len(series))
    subjects = list(table["subject"].unique()[:MAX_SPECIES])
    for (title, points), axes in zip(series.items(), grid, strict=True):
        own = table[table["point"].isin(points)].assign(x=lambda rows: rows["point"].map(values))
        for number, subject in enumerate(subjects):
            rows, tint = own[own["subject"] == subject].sort_values("x"), colour(number)
            axes.plot(rows["x"], rows["expected"], "--" if label else "_", color=tint, lw=1, ms=24)
            style = {"fmt": MARKERS[number], "color": tint, "ms": 5, "label": subject}
            axes.errorbar(rows["x"], rows["observed"], error_bars(rows), **style)
        if not label:
            names = [fill(point_label(scenario, point), 22) for point in points]
            axes.set_xticks(range(len(points)), names, size=8 if len(points) < 4 else 7)
            axes.set_xlim(-0.5, len(points) - 0.5)
        top = 1.25 * max(table["observed"].max(), 1)
        axes.set(xlabel=label, ylabel="Mean number", title=fill(title, 48), ylim=(0, top))
        axes.legend(ncols=3, loc="upper center")
    span = "whole cycles" if is_neutral else "the second half of the run"
    text = f"Means over {span}, with 95% intervals. Dashes are theory."
    yield Section("levels", "Populations across the sweep", text, figure)
