"""Figures of an open arena: real paths and captures, and the attack rate that emerged."""

from collections.abc import Iterator
from numbers import Real
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle

from abm.report.page import Section
from abm.report.source import Source, capital_label, error_bars, per_time, point_label, spread_out
from abm.report.style import MARKERS, colour, legend, panels
from abm.scenario import Scenario, keys
from abm.scenario.arena import Arena

STEP_LABELS = {
    "ideal": "Ideal gas",
    "walls": "Reach lost to walls",
    "refuge": "The refuge",
    "within_reach": "Prey already within reach",
    "searched_ground": "Ordinary search",
    "tight_search": "Tight search after meals",
    "wall_following": "Following the wall",
    "emerged": "Emerged",
}
MAX_LINKS, MAX_CATEGORIES = 4, 8
LINK = ["point", "predator", "prey"]


def sections(results: Source) -> Iterator[Section]:
    if "paths" in results.names:
        yield _paths(results)
    if "attack_rates" in results.names:
        if len(results.scenario.points) > 1:
            yield _across_sweep(results)
        yield _walk(results)


def emerged(results: Source) -> pd.DataFrame:
    """The rate that emerged on each link at each point, with the ideal gas's as `ideal`."""
    table = results.table("attack_rates")
    ideal = table[table["step"] == "ideal"].set_index(LINK)["observed"].rename("ideal")
    return table[table["step"] == "emerged"].join(ideal, on=LINK)


def steps_of(results: Source, link: Any) -> pd.DataFrame:
    """The walk of one row of `emerged`, by step."""
    table = results.table("attack_rates")
    return table[(table[LINK] == [link[key] for key in LINK]).all(axis=1)].set_index("step")


def widest_gap(rates: pd.DataFrame) -> Any:
    """The row that is most surely far from the ideal gas's rate."""
    clearance = np.maximum(rates["low"] - rates["ideal"], rates["ideal"] - rates["high"])
    return rates.loc[(clearance / rates["ideal"]).replace(np.inf, np.nan).fillna(-np.inf).idxmax()]


def _rate_label(scenario: Scenario) -> str:
    return f"Attack rate (area {per_time(scenario)})"


def _paths(results: Source) -> Section:
    scenario = results.scenario
    points = spread_out(range(min(len(scenario.points), 100)), 2)
    marks = results._sample("paths", points, 1)
    figure, grid = panels(len(points), height=4.4)
    for axes, point in zip(grid, points, strict=True):
        _draw_arena(axes, scenario.points[point], marks[marks["point"] == point])
        axes.set_title(fill(point_label(scenario, point), 48))
    legend(figure)
    text = (
        "Dots show where the animals were at time 0 in the first run. A line follows one predator of each "
        "species from the circle, which is its reach, through at most 400 turns and stops. A cross marks "
        "where a prey was as that predator caught it."
    )
    return Section("paths", "Paths and captures", text, figure)


def _draw_arena(axes: Axes, scenario: Scenario, marks: pd.DataFrame) -> None:
    assert scenario.arena
    _draw_edges(axes, scenario.arena)
    for index, (name, species) in enumerate(scenario.community.items()):
        own, shade = marks[marks["species"] == name], colour(index)
        starts = own[own["mark"] == "start"]
        axes.plot(starts["x"], starts["y"], "o", ms=3 if len(starts) < 300 else 1.5, c=shade, label=name)
        if not species.eats or starts.empty:
            continue
        own = own[own["individual"] == starts["individual"].iloc[0]]
        path, captures = own[own["mark"] != "capture"], own[own["mark"] == "capture"]
        for _, stretch in path.groupby((path["mark"] == "jump").cumsum()):
            axes.plot(stretch["x"], stretch["y"], c=shade, lw=0.7, alpha=0.55, zorder=1)
        axes.plot(captures["x"], captures["y"], "x", c="black", ms=5, mew=0.9, label="capture")
        reach = max(link.detection_radius or 0 for link in species.eats.values())
        axes.add_patch(Circle((path["x"].iloc[0], path["y"].iloc[0]), reach, fill=False, color=shade, lw=1.5))


def _draw_edges(axes: Axes, arena: Arena) -> None:
    half = arena.size / 2
    edge = (
        Circle((0, 0), half) if arena.shape == "dish" else Rectangle((-half, -half), arena.size, arena.size)
    )
    edge.set(fill=False, edgecolor="grey", linestyle="--" if arena.shape == "torus" else "-", zorder=0)
    axes.add_patch(edge)
    if arena.refuge_radius:
        axes.add_patch(Circle((0, 0), arena.refuge_radius, color="0.9", zorder=0, label="refuge"))
    axes.set(xticks=[-half, 0, half], yticks=[-half, 0, half], xmargin=0.02, ymargin=0.02)
    axes.set_aspect("equal", adjustable="datalim")  # a panel that changed shape would defeat the layout
    axes.autoscale()
    axes.set(xlabel="Distance east of the centre", ylabel="Distance north of the centre")


def swept_key(scenario: Scenario) -> str | None:
    """A swept key of numbers. A count is the last choice, since the attack rate hardly depends on it."""
    numeric = [
        key
        for key in scenario.swept[0]
        if all(isinstance(point[key], Real) and not isinstance(point[key], bool) for point in scenario.swept)
        if len({point[key] for point in scenario.swept}) > 1
    ]
    return min(numeric, key=lambda key: keys.split(key)[-1] == "count", default=None)


def fitted(results: Source) -> pd.DataFrame:
    """The attack rates of curves that were fitted to the trials, each at its first point."""
    if "recovered" not in results.names:
        return pd.DataFrame(columns=[*LINK, "recovered", "low", "high"])
    table = results.table("recovered")
    return table[table["parameter"] == "attack_rate"]


def _across_sweep(results: Source) -> Section:
    scenario, rates, key = results.scenario, emerged(results), swept_key(results.scenario)
    figure, (axes,) = panels(height=3.8)
    if key:
        places = np.array([point[key] for point in scenario.swept])
        axes.set_xlabel(capital_label(scenario, key))
    else:
        shown = spread_out(rates["point"], MAX_CATEGORIES)
        rates, places = rates[rates["point"].isin(shown)], np.searchsorted(shown, range(len(scenario.points)))
        axes.set_xticks(range(len(shown)), [fill(point_label(scenario, point), 12) for point in shown])
        axes.set_xlim(-0.5, len(shown) - 0.5)
    links, fits = list(rates.groupby(["predator", "prey"], sort=False))[:MAX_LINKS], fitted(results)
    for index, ((predator, prey), own) in enumerate(links):
        style: dict[str, Any] = {"color": colour(index), "capsize": 2, "fmt": MARKERS[index], "ms": 4}
        x = places[own["point"]]
        axes.errorbar(x, own["observed"], error_bars(own), label=f"{predator} on {prey}", **style)
        ideal = pd.DataFrame({"x": x, "rate": own["ideal"].to_numpy()}).drop_duplicates().sort_values("x")
        line = "--" if key and ideal["x"].is_unique else "_"
        axes.plot(ideal["x"], ideal["rate"], line, c="grey", ms=24, zorder=1, label="ideal gas")
        fit = fits[(fits["predator"] == predator) & (fits["prey"] == prey)]
        if key and len(fit) > 1:
            at = places[fit["point"]]
            axes.plot(at, fit["recovered"], "D", c="black", mfc="none", ms=8, label="fitted to the trials")
    axes.set(ylabel=_rate_label(scenario), ylim=(0, 1.08 * axes.get_ylim()[1]))
    legend(figure)
    text = (
        "Each point is the contacts per unit of searching time and of prey density, with its 95% interval. "
        "The ideal gas has twice the detection radius times the mean relative speed."
    )
    return Section("attack_rates", "The attack rate that emerged", text, figure)


def _walk(results: Source) -> Section:
    scenario, link = results.scenario, widest_gap(emerged(results))
    steps = steps_of(results, link)
    is_total = steps.index.isin(["ideal", "emerged"])
    steps = steps[is_total | (steps["observed"] != 0)]
    figure, (axes,) = panels(height=1.4 + 0.45 * len(steps))
    level = 0.0
    for place, (step, row) in enumerate(steps.iterrows()):
        is_end = step in ("ideal", "emerged")
        start, shade = (0, "0.6") if is_end else (level, colour(0 if row["observed"] > 0 else 1))
        level = start + row["observed"]
        axes.barh(place, row["observed"], left=start, color=shade, height=0.6)
        axes.errorbar(level, place, xerr=error_bars(steps.loc[[step]]), color="black", capsize=2)
    axes.set_yticks(range(len(steps)), [STEP_LABELS[step] for step in steps.index])
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.set_xlim(left=min(0, axes.dataLim.x0))
    where = ", ".join(filter(None, [f"{link.predator} on {link.prey}", point_label(scenario, link.point)]))
    axes.set(xlabel=_rate_label(scenario), title=fill(where, 56))
    text = (
        "Each step is what one cause adds to the ideal gas's attack rate, with its 95% interval. Ordinary "
        "search differs from the gas by chance, by crossing ground that it has cleared, or by being far from "
        "a clump. The steps are accounts of this run, and do not predict a run without that cause. "
        "To carry the rate to a landscape, start from the well-mixed scenario in the result folder."
    )
    return Section("attack_steps", "From the ideal gas to the rate that emerged", text, figure)
