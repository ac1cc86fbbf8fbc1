"""One run's totals over time, above maps of who holds each patch."""

from collections.abc import Iterator

import numpy as np
from matplotlib.lines import Line2D

from abm.report.landscapes import STATE_COLOURS, draw_barriers
from abm.report.page import Section
from abm.report.populations import SWING, draw_counts, sampled_runs
from abm.report.prose import number
from abm.report.source import Source, treatment_note
from abm.report.style import blank_figure, colour

WIDTH = 11.0  # inches


def sections(results: Source) -> Iterator[Section]:
    if "patch_samples" not in results.names:
        return
    scenario, table = results.scenario.points[0], results.table("patch_samples")
    landscape, names = scenario.landscape, list(scenario.community)
    predator = scenario.pairs[0].predator
    diet = list(scenario.community[predator].eats)
    times = ((table["after"] + table["before"]) / 2).unique()
    counts = table["count"].to_numpy().reshape(len(times), *landscape.shape, len(names))
    has_prey = counts[..., [names.index(prey) for prey in diet]].sum(axis=-1) > 0
    has_predators = counts[..., names.index(predator)] > 0
    prey = diet[0] if len(diet) == 1 else "prey"
    states = [
        ("Neither", ~has_prey & ~has_predators, STATE_COLOURS[0]),
        (f"{prey} alone", has_prey & ~has_predators, colour(names.index(diet[0]))),
        ("Both", has_prey & has_predators, STATE_COLOURS[2]),
        (f"{predator} alone", ~has_prey & has_predators, colour(names.index(predator))),
    ]
    rows, columns = landscape.shape
    side = min(0.78 * WIDTH / len(times) / columns, 1.8 / rows)  # of a patch, in inches
    height = max(side * rows, 0.3) + 0.7
    figure = blank_figure(WIDTH, 2.5 + height)
    above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=[2.5, height]).flat
    totals = above.subplots()
    draw_counts([totals], results.scenario, sampled_runs(results, [0]), with_equations=False)
    totals.legend(loc="upper left", bbox_to_anchor=(1, 1))
    is_habitable = np.reshape(landscape.per_patch("quality"), landscape.shape) > 0
    for sample, axes in enumerate(
        below.subplots(1, len(times), squeeze=False, gridspec_kw={"wspace": 0.12})[0]
    ):
        totals.axvline(times[sample], color="0.6", lw=0.8, ls=":", zorder=0)
        for state, (_, is_in, tint) in enumerate(states):
            row, column = np.nonzero(is_in[sample] & (is_habitable | (state > 0)))
            axes.scatter(column, row, (0.8 * 72 * side) ** 2, color=tint, linewidths=0)
        draw_barriers(axes, landscape)
        when = f"{(scenario.time_unit or 'time').capitalize()} {number(times[sample], 2)}"
        axes.set(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5), aspect="equal", title=when)
        axes.set_axis_off()
    keys = [Line2D([], [], marker="o", ls="", color=tint, label=label) for label, _, tint in states]
    below.legend(handles=keys, loc="outside lower center", ncols=4)
    text = (
        "Above: the totals in the first replicate. Bands hold the middle 80% of up to 50 replicates. Below: "
        f"who held each patch in that replicate, near the dotted times. {SWING}"
    )
    if landscape.layout.east or landscape.layout.south:
        text += " Black lines are barriers."
    text += treatment_note(results.scenario, 0)
    yield Section("occupancy", "Populations and their patches", text, figure)
