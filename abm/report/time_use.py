"""How the predators spent their time: in all, and one by one."""

from collections.abc import Iterator
from textwrap import fill, wrap

import numpy as np
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from abm.report.page import Section
from abm.report.source import MAX_PANELS, Source, heading, point_label, spread_out, time_label
from abm.report.style import colour, legend, panels
from abm.simulation.state.rows import ACTIVITIES

ACTIVITY_COLOURS = {activity: colour(number) for number, activity in enumerate(ACTIVITIES)}


def sections(results: Source) -> Iterator[Section]:
    if "time_budget" in results.names:
        yield _budget(results)
    if "timelines" in results.names:
        yield _timelines(results)


def _budget(results: Source) -> Section:
    table = results.table("time_budget")
    points = spread_out(table["point"], 16)
    predators = list(table[table["point"].isin(points)].groupby("predator", sort=False))[:MAX_PANELS]
    lines = max(len(wrap(point_label(results.scenario, point), 45)) for point in points)
    figure, grid = panels(len(predators), columns=1, height=1.5 + (0.08 + 0.14 * max(lines, 1)) * len(points))
    for (predator, rows), axes in zip(predators, grid, strict=True):
        shares = rows.pivot_table("observed", "point", "activity", fill_value=0, sort=False)
        left = np.zeros(len(shares))
        for activity, share in shares.loc[:, shares.any()].items():
            axes.barh(range(len(shares)), share, left=left, color=ACTIVITY_COLOURS[activity], label=activity)
            left += share.to_numpy()
        axes.set_yticks(
            range(len(shares)), [fill(point_label(results.scenario, p), 45) for p in shares.index], fontsize=8
        )
        axes.invert_yaxis()
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set(xlabel="Share of predator time", title=predator, xlim=(0, 1))
    legend(figure)
    text = "The share of all the predators' time that went to each activity."
    return Section("time_budget", "Time budget", text, figure)


def _timelines(results: Source) -> Section:
    scenario = results.scenario
    timelines = results.table("timelines")
    lives = [
        life
        for _, life in timelines[timelines["point"].isin(spread_out(timelines["point"], 4))].groupby(
            ["point", "predator", "individual"], sort=False
        )
    ][:12]
    # A timeline holds a set number of entries, so the figure ends where the first full one does.
    longest = max(map(len, lives))
    full = [
        life["time"].iloc[-1] for life in lives if len(life) == longest >= 60 and life["time"].iloc[-1] > 0
    ]
    end = min([*full, *(scenario.points[life["point"].iloc[0]].run.duration for life in lives)])
    if all(life["activity"].iloc[-1] == "dead" for life in lives):
        end = min(end, 1.05 * max(life["time"].iloc[-1] for life in lives))
    start = min(life["time"].iloc[0] for life in lives)
    lives = [life for life in lives if life["time"].iloc[0] <= end]
    labels = [
        f"{first.predator} {first.individual}\n{heading(scenario, first.point)}".strip()
        for first in (life.iloc[0] for life in lives)
    ]
    lines = max(label.count("\n") + 1 for label in labels)
    figure, (axes,) = panels(height=1.6 + max(0.3, 0.14 * lines) * len(lives))
    shown = set()
    for place, life in enumerate(lives):
        lengths = np.diff(life["time"], append=max(end, life["time"].iloc[-1]))
        living = life["activity"].isin(ACTIVITIES).to_numpy()
        tints = life["activity"][living].map(ACTIVITY_COLOURS)
        axes.broken_barh(
            list(zip(life["time"][living], lengths[living], strict=True)),
            (place - 0.35, 0.7),
            color=tints,
            lw=0,
        )
        meals = life["time"][life["activity"] == "handling"]
        axes.vlines(meals, place - 0.45, place + 0.45, color="black", linewidth=0.6)
        shown |= set(life["activity"][lengths > 0])
    axes.set_yticks(range(len(lives)), labels, fontsize=7)
    axes.invert_yaxis()
    axes.set(xlabel=time_label(scenario), xlim=(start, end) if end > start else None)
    handles = [
        Patch(color=tint, label=activity) for activity, tint in ACTIVITY_COLOURS.items() if activity in shown
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=max(1, len(handles)))
    text = (
        "A few individuals of the first replicate. A black line is a capture, and a bar that ends is a death."
    )
    return Section("timelines", "Individual timelines", text, figure)
