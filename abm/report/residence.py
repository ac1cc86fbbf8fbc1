"""The marginal value theorem: residence time against travel time, and the gain curve with its tangent."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm import theory
from abm.compare.theories.diet import Diet
from abm.report.page import Section
from abm.report.source import Source, error_bars, point_label, spread_out
from abm.report.style import MARKERS, colour, legend, panels
from abm.scenario import Scenario, keys
from abm.scenario.treatments import plural_time
from abm.theory.single_prey import Floats

MAX_PREY = 100_000


def travel_entries(scenario: Scenario) -> list[str]:
    return [entry for entry in scenario.sweep or () if keys.split(entry)[-1] == "travel_time"]


def gain_curve(scenario: Scenario, predator: str, travel: float) -> tuple[Floats, int]:
    """The mean time needed to take 0, 1, 2… prey from a fresh patch, and the best number to take."""
    diet = Diet(scenario, predator)
    number, fraction = diet.refuges
    prey = int(theory.exposed(diet.counts, number)[0, 0])
    swept = (diet.attack * diet.of_links("preference") * (1 - fraction) / diet.areas)[0, 0]
    if not (0 < prey <= MAX_PREY and swept):
        return np.zeros(1), 0
    times = np.cumsum(diet.handling[0] + 1 / (swept * np.arange(prey, 0, -1)))
    return np.append(0, times), theory.marginal_value(prey, swept, diet.handling[0], travel)[0]


def stays(results: Source) -> pd.DataFrame:
    """The mean stay and the best one, at each point to which the theorem applies."""
    if "visits" not in results.names:
        return pd.DataFrame()
    scenario, comparison, visits = results.scenario, results.table("comparison"), results.table("visits")
    applies = comparison[comparison["theory"] == "marginal_value"][["point", "predator"]]
    visits = visits.merge(applies[applies["predator"] == applies["predator"].max()]).dropna(subset="observed")
    taken = visits[visits["quantity"] == "prey_per_visit"].set_index("point")["observed"]
    rows = []
    for row in visits[visits["quantity"] == "time_per_visit"].to_dict("records"):
        setting = scenario.points[row["point"]]
        travel = setting.community[row["predator"]].travel_time
        times, best = gain_curve(setting, row["predator"], travel)
        series = point_label(scenario, row["point"], travel_entries(scenario))
        if best:
            row |= {"travel": travel, "best": times[best], "series": series, "taken": taken[row["point"]]}
            rows.append(row)
    return pd.DataFrame(rows)


def sections(results: Source) -> Iterator[Section]:
    table = stays(results)
    if table.empty:
        return
    figure, (left, right) = panels(2)
    series = list(table.groupby("series", sort=False))[: len(MARKERS)]
    first, unit = series[0][1], plural_time(results.scenario)
    setting, predator = results.scenario.points[first["point"].iloc[0]], first["predator"].iloc[0]
    journeys = np.linspace(0, 1.1 * table["travel"].max(), 60)[1:]
    curves = [gain_curve(setting, predator, travel) for travel in journeys]
    left.plot(journeys, [times[best] for times, best in curves], color="black", lw=1, label="Theory")
    _tangents(right, setting, predator, sorted(set(first["travel"])))
    for number, (label, rows) in enumerate(series):
        style: dict[str, Any] = {"fmt": MARKERS[number], "color": colour(number), "ms": 5}
        rows = rows.sort_values("travel")
        left.plot(rows["travel"], rows["observed"], color=colour(number), lw=0.8, alpha=0.5)
        left.errorbar(rows["travel"], rows["observed"], error_bars(rows), label=label or "Agents", **style)
        right.errorbar(rows["observed"], rows["taken"], **style)
    left.set(
        xlabel=f"Travel time ({unit})", ylabel=f"Residence time ({unit})", xlim=(0, None), ylim=(0, None)
    )
    right.set(xlabel=f"Travel time, then time in the patch ({unit})", ylabel="Prey taken from the patch")
    legend(figure)
    text = (
        "Left: the mean stay in a patch, with 95% intervals. Right: the gain from a patch as it runs down. "
        "The best stay is where a tangent from the start of the journey, which is dashed, touches that "
        "curve. It rises in steps, since prey are taken whole."
    )
    if len(series) > 1:
        text += f" The theory is that for “{series[0][0]}”."
    yield Section("residence", "How long to stay in a patch", text, figure)


def _tangents(axes: Axes, scenario: Scenario, predator: str, journeys: list[float]) -> None:
    times, longest = gain_curve(scenario, predator, journeys[-1])
    end = 1.6 * times[longest]
    axes.plot(times, range(len(times)), color="black", lw=1)
    for place in spread_out(range(len(journeys)), 3):
        travel = journeys[place]
        best = gain_curve(scenario, predator, travel)[1]
        axes.axline((-travel, 0), (times[best], best), color="0.5", lw=0.8, ls="--")
        axes.plot([times[best]] * 2, [0, best], ":", color="0.5", lw=0.8)
    axes.axvline(0, color="0.8", lw=0.8, zorder=0)
    axes.set(xlim=(-1.1 * journeys[-1], end), ylim=(0, 1.1 * len(times)))
    axes.xaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
