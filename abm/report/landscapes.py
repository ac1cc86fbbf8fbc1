"""Persistence, the states of the patches, and maps over time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import PercentFormatter

from abm.compare.persistence import STATES, TOGETHER
from abm.report.page import Section
from abm.report.populations import point_panels
from abm.report.prose import capital
from abm.report.source import Source, heading, spread_out, time_label, treatment_note
from abm.report.style import COLOURS, blank_figure, colour, legend, panels
from abm.scenario import Landscape

MAPS, MAX_MAPPED = 6, 4
STATE_COLOURS = ("0.88", colour(0), colour(6), colour(1))


def sections(results: Source) -> Iterator[Section]:
    if "persistence" in results.names:
        table = results.table("persistence")
        if (table["observed"] < 1).any() or "patch_states" in results.names:
            yield _survival(results, table)
    if "patch_states" in results.names:
        yield _states(results)
    mapped = [number for number, point in enumerate(results.scenario.points) if point.run.record_patches]
    if mapped and len(table := results._sample("patches", mapped[:1], 1)):
        yield _maps(results, mapped[0], table)


def _survival(results: Source, table: pd.DataFrame) -> Section:
    points = spread_out(table["point"])
    figure, grid = point_panels(len(points))
    for point, axes in zip(points, grid, strict=True):
        curves = table[table["point"] == point].groupby("species", sort=False)
        order = list(results.scenario.points[point].community)
        for name, rows in curves:
            if len(order) > len(COLOURS) and rows["observed"].min() == 1 and name != TOGETHER:
                continue  # among many, only those that were lost
            if name == TOGETHER:
                axes.step(rows["time"], rows["observed"], "black", where="post", lw=2.2, label="All together")
                axes.fill_between(rows["time"], rows["low"], rows["high"], step="post", color="0.88", lw=0)
            else:
                axes.step(
                    rows["time"], rows["observed"], color=colour(order.index(name)), where="post", label=name
                )
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set(xlabel=time_label(results.scenario), ylabel="Replicates persisting", ylim=(-0.02, 1.02))
        axes.set_title(heading(results.scenario, point))
    legend(figure)
    text = (
        "A species persists while any of its life stages is alive or yet to come. "
        "The band is an exact 95% interval."
    )
    return Section("persistence", "Persistence", text, figure)


def _states(results: Source) -> Section:
    table = results.table("patch_states")
    cases = list(table[table["point"].isin(spread_out(table["point"], 4))].groupby(["point", "predator"]))[:4]
    figure, grid = panels(len(cases))
    for ((point, predator), rows), axes in zip(cases, grid, strict=True):
        axes.stackplot(
            rows["time"],
            *(rows[state] for state in STATES),
            labels=[state.replace("_", " ") for state in STATES],
            colors=STATE_COLOURS,
        )
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.margins(0)
        title = f"{predator} and its prey\n{heading(results.scenario, point)}".strip()
        axes.set(xlabel=time_label(results.scenario), ylabel="Share of the patches", title=title)
    legend(figure)
    text = "Means over the replicates, whose cycles drift out of step as time goes on."
    return Section("patch_states", "Who holds the patches", text, figure)


def _maps(results: Source, point: int, table: pd.DataFrame) -> Section:
    scenario = results.scenario.points[point]
    landscape, names, times = scenario.landscape, list(scenario.community), table["time"].unique()
    counts = table["count"].to_numpy().reshape(len(times), *landscape.shape, len(names))
    shown, names = spread_out(range(len(times)), MAPS), names[:MAX_MAPPED]
    unit = capital(scenario.time_unit or "time")
    is_bare = np.reshape(landscape.per_patch("quality"), landscape.shape) == 0
    height = float(np.clip(1.35 * landscape.shape[0] / landscape.shape[1], 0.7, 2.5))
    figure = blank_figure(9.6, 0.4 + (height + 0.15) * len(names))
    grid = figure.subplots(len(names), len(shown), squeeze=False)
    for species, (name, row) in enumerate(zip(names, grid, strict=True)):
        shades = colormaps[("Blues", "Oranges", "Greens", "Purples")[species]].with_extremes(bad="0.7")
        top = max(1, counts[shown][..., species].max())
        for sample, axes in zip(shown, row, strict=True):
            here = counts[sample, ..., species]
            image = axes.imshow(np.ma.array(here, mask=is_bare & (here == 0)), shades, vmin=0, vmax=top)
            draw_barriers(axes, landscape)
            axes.set(xticks=[], yticks=[], title="" if species else f"{unit} {times[sample]:g}")
            axes.spines[:].set(visible=True, color="0.7")
        figure.colorbar(image, ax=row, label=name, aspect=8, pad=0.01)
    text = (
        "The number in each patch in the first replicate. Black lines are barriers; grey patches are barren."
    )
    return Section("maps", "Maps over time", text + treatment_note(results.scenario, point), figure)


def draw_barriers(axes: Axes, landscape: Landscape) -> None:
    lines = [[(column + 0.5, row - 0.5), (column + 0.5, row + 0.5)] for row, column in landscape.layout.east]
    lines += [
        [(column - 0.5, row + 0.5), (column + 0.5, row + 0.5)] for row, column in landscape.layout.south
    ]
    axes.add_collection(LineCollection(sorted(lines), colors="black", linewidths=1), autolim=False)
