"""The emergent response over the analytic curves, its residuals, and the share of prey killed."""

from collections.abc import Iterator
from dataclasses import replace
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from abm.compare.gap import has_textbook
from abm.compare.theories.diet import Diet
from abm.compare.theories.predictions import predict
from abm.compare.verdicts import EXACT
from abm.report.findings.shapes import accelerating
from abm.report.page import Section
from abm.report.prose import listed
from abm.report.source import (
    MAX_PANELS,
    Axis,
    Source,
    error_bars,
    heading,
    per_time,
    spread_out,
    sweep_axis,
)
from abm.report.style import MARKERS, colour, legend, name_treatments, panels, share_scale
from abm.report.theories import name as theory_name
from abm.report.theories import short_name
from abm.scenario import Scenario

_DASHES = ("-", "--", ":", "-.")


def sections(results: Source) -> Iterator[Section]:
    scenario, table = results.scenario, results.table("comparison").dropna(subset="observed")
    if table.empty:
        return
    axis = sweep_axis(scenario)
    links = dict(list(table.groupby(["predator", "prey"], sort=False)))
    if axis is None or len(links) > MAX_PANELS:
        yield _rates(scenario, table)
        return
    names = _named_values(scenario, axis)
    if names:
        places = {point: place for points in axis.series.values() for place, point in enumerate(points)}
        axis = replace(axis, label="", values=[places[point] for point in sorted(places)])
    series = dict(list(axis.series.items())[:8])
    columns = 2 if len(links) == 4 else 3
    is_sigmoid = len(links) == 1 and accelerating(axis, table) is not None
    response, on_response = panels(len(links) + is_sigmoid, columns)
    residuals, on_residuals = panels(len(links), columns)
    for ((predator, prey), rows), above, below in zip(links.items(), on_response, on_residuals, strict=False):
        rows = rows.assign(x=np.take(axis.values, rows["point"])).sort_values("x", kind="stable")
        for number, (label, points) in enumerate(series.items()):
            own = rows[rows["point"].isin(points)]
            if len(own):
                _draw_series(results, axis, own, above, below, number if len(series) > 1 else None, label)
        tolerance = scenario.run.tolerance
        below.axhspan(-tolerance, tolerance, color="0.92", zorder=0)
        below.axhline(0, color="0.5", linewidth=0.8)
        below.yaxis.set_major_formatter(PercentFormatter(1))
        below.set(ylabel="Gap from theory")
        above.update_datalim([(0, 0)], updatex=False)  # so that the margin above is a share of the whole
        above.autoscale_view()
        above.set(ylabel=f"Prey eaten per predator {per_time(scenario)}", ylim=(0, None))
        for axes in (above, below):
            axes.set(xlabel=fill(axis.label, 45), title=fill(f"{predator} on {prey}", 42))
            if names:
                name_treatments(axes, names, is_wide=len(links) == 1)
    text = "Points are the agents, with 95% intervals across replicates. Lines are theory."
    if is_sigmoid:
        _draw_share_killed(on_response[1], scenario, axis, table, series)
        highest = table[["observed", "high"]].max().max()
        on_response[0].set_ylim(0, 1.15 * highest)  # a textbook curve far above would flatten the S
        text += " On the right, a share killed that rises with density marks type III."
    else:
        share_scale(on_response)
    share_scale(on_residuals)
    legend(response)
    legend(residuals)
    yield Section("response", "The response", text, response)
    text = "The band is the tolerance. A rate agrees with a theory when its whole 95% interval lies in it."
    if len(series) > 1:
        drawn = table.drop_duplicates(["point", "predator", "prey"])["theory"].unique()
        text += f" The gaps are from {listed(map(theory_name, drawn), 'or')}."
    yield Section("residuals", "Residuals", text, residuals)
    if axis.prey and axis.is_alone and len(links) == 1:
        figure, (axes,) = panels()
        _draw_share_killed(axes, scenario, axis, table, series, is_labelled=True)
        legend(figure)
        text = "The share is level for type I, falls for type II, and rises at first for type III."
        yield Section("share_killed", "Share of prey killed", text, figure)


def _named_values(scenario: Scenario, axis: Axis) -> list[str]:
    """The labels of a few treatments, between which no curve should be drawn. Empty for a true axis."""
    labels = scenario._labels.get(axis.entry, {})
    if axis.prey or not len(labels) == len(next(iter(axis.series.values()))) <= MAX_PANELS:
        return []
    return [labels[place] for place in sorted(labels)]


def _draw_series(
    results: Source,
    axis: Axis,
    rows: pd.DataFrame,
    above: Axes,
    below: Axes,
    number: int | None,
    label: str,
) -> None:
    """One series. If it is alone (no number) each theory gets a colour; otherwise only the first is drawn."""
    theories = list(rows.groupby("theory", sort=False))
    ranks = list(results.table("comparison")["theory"].unique())  # a theory looks the same in every panel
    for theory, own in theories if number is None else theories[:1]:
        rank = ranks.index(theory) if number is None else 0
        tint = colour(rank if number is None else number)
        name = short_name(theory) + _standing(own["standing"])
        curve = smooth_curve(results.scenario, axis, own) if results._until == np.inf else None
        above.plot(
            *(curve or (own["x"], own["expected"])),
            _DASHES[rank % 4] if axis.label and len(own) > 1 else "_",
            ms=20,
            color=tint,
            label=name if number is None else None,
        )
        if number is not None:
            above.plot([], [], color="0.5", label=name)
        expected = own["expected"].where(own["expected"] > 0).to_numpy()
        style = {"fmt": MARKERS[rank % 8], "color": tint, "markersize": 4}
        bars = error_bars(own) / np.nan_to_num(expected, nan=np.inf)
        below.errorbar(own["x"], own["gap"], bars, label=label or name, **style)  # type: ignore[arg-type]
    observed = rows.drop_duplicates("point")
    tint = "black" if number is None else colour(number)
    marker = MARKERS[(number or 0) % 8]
    above.errorbar(
        observed["x"],
        observed["observed"],
        error_bars(observed),
        fmt=marker,
        ms=4,
        color=tint,
        label=label or "Agents",
    )


def _standing(standings: pd.Series) -> str:
    """For the end of a theory's name in a legend."""
    is_exact = standings == EXACT
    if is_exact.all():
        return ""
    return " (exact at some points)" if is_exact.any() else f" ({standings.iloc[0]})"


def smooth_curve(
    scenario: Scenario, axis: Axis, rows: pd.DataFrame
) -> tuple[list[float], list[float]] | None:
    """The theory between the points too, where it depends on the scenario alone."""
    first = rows.iloc[0]
    point = scenario.points[first["point"]]
    if not (axis.prey and axis.is_alone) or has_textbook(point) or point.schedule:
        return None
    area, index = (
        sum(point.landscape.per_patch("area")),
        list(point.community[first["predator"]].eats).index(first["prey"]),
    )
    densities, rates = [], []
    for count in np.unique((np.linspace(0, 1, 40) ** 2 * rows["x"].max() * area).round()).astype(int):
        for prediction in predict(Diet(point.with_values({axis.key: count}), first["predator"])):
            if prediction.theory == first["theory"]:
                densities.append(count / area)
                rates.append(prediction.rates[index])
    return densities, rates


def _draw_share_killed(
    axes: Axes,
    scenario: Scenario,
    axis: Axis,
    table: pd.DataFrame,
    series: dict[str, list[int]],
    is_labelled: bool = False,
) -> None:
    best = table.drop_duplicates("point").assign(x=lambda rows: np.take(axis.values, rows["point"]))
    for number, (label, points) in enumerate(series.items()):
        rows = best[best["point"].isin(points) & (best["x"] > 0)].sort_values("x")
        prey = np.array([scenario.swept[point][axis.key] for point in rows["point"]], dtype=float)
        theory = "Theory" if is_labelled and not number else None
        axes.plot(rows["x"], rows["expected"] / prey, color=colour(number), label=theory)
        tint = colour(number) if len(series) > 1 else "black"
        style = {"fmt": MARKERS[number % 8], "color": tint, "ms": 4, "label": label or "Agents"}
        axes.errorbar(rows["x"], rows["observed"] / prey, error_bars(rows) / prey, **style)  # type: ignore[arg-type]
    ylabel = f"Share of prey killed per predator\n{per_time(scenario)}"
    axes.set(xlabel=fill(axis.label, 45), ylabel=ylabel, ylim=(0, None))


def _rates(scenario: Scenario, table: pd.DataFrame) -> Section:
    """Link by link, where there is no axis to draw a curve along."""
    points = spread_out(table["point"], 4)
    links = len(table[table["point"] == points[0]].drop_duplicates(["predator", "prey"]))
    figure, grid = panels(len(points), height=min(9.0, 2.2 + 0.25 * links))
    theories = list(table["theory"].unique())
    for point, axes in zip(points, grid, strict=True):
        rows = table[table["point"] == point].assign(
            link=lambda rows: rows["predator"] + " on " + rows["prey"]
        )
        observed = rows.drop_duplicates("link").head(40)
        places = {link: place for place, link in enumerate(observed["link"])}
        axes.barh(
            range(len(observed)),
            observed["observed"],
            0.6,
            xerr=error_bars(observed),
            color="0.85",
            label="Agents",
        )
        for theory, own in rows[rows["link"].isin(places)].groupby("theory", sort=False):
            rank = theories.index(theory)
            style = {"color": colour(rank), "markerfacecolor": "none", "label": short_name(theory)}
            axes.plot(own["expected"], own["link"].map(places), MARKERS[rank % 8], **style)  # type: ignore[arg-type]
        axes.set_yticks(range(len(observed)), observed["link"])
        axes.set_ylim(len(observed) - 0.2, -0.8)
        axes.set(xlabel=f"Prey eaten per predator {per_time(scenario)}", title=heading(scenario, point))
    share_scale(grid, "x")
    legend(figure)
    return Section(
        "response", "Feeding rates", "Bars are the agents, with 95% intervals. Marks are theory.", figure
    )
