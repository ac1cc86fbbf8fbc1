"""Populations over time."""

from collections.abc import Iterator

from abm.report.page import Section
from abm.report.source import Source, point_label, spread_out, time_label
from abm.report.style import colour, panels


def sections(results: Source) -> Iterator[Section]:
    scenario = results.scenario
    changing = [
        number
        for number, point in enumerate(scenario.points)
        if point.has_demography or (not point.run.replace_prey and point.record_every < point.run.duration)
    ]
    if not changing:
        return
    points = spread_out(changing, 4)
    table = results._sample("populations", points, 50)
    figure, grid = panels(len(points))
    for point, axes in zip(points, grid, strict=True):
        for number, (species, rows) in enumerate(
            list(table[table["point"] == point].groupby("species", sort=False))[:8]
        ):
            counts = rows.pivot(index="time", columns="replicate", values="count")
            axes.plot(counts.index, counts.iloc[:, 0], color=colour(number), label=species)
            axes.fill_between(
                counts.index,
                *counts.quantile([0.1, 0.9], axis=1).to_numpy(),
                color=colour(number),
                alpha=0.2,
                lw=0,
            )
        axes.set(
            xlabel=time_label(scenario), ylabel="Number", title=point_label(scenario, point), ylim=(0, None)
        )
        axes.legend()
    text = "Lines are the first replicate. Bands hold the middle 80% of the first 50."
    yield Section("populations", "Populations over time", text, figure)
