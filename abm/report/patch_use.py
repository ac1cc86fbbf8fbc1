"""How far a lone forager runs down patches of different richness before it leaves."""

from collections.abc import Iterator

from abm.report.page import Section
from abm.report.source import Source, time_label
from abm.report.style import colour, panels

MOST_PATCHES, RUNS_USED = 8, 20


def sections(results: Source) -> Iterator[Section]:
    scenario = results.scenario.points[0]
    landscape = scenario.landscape
    if not (scenario.run.record_patches and landscape.renew_patches and len(scenario.pairs) == 1):
        return
    forager, prey, _ = scenario.pairs[0]
    if not (1 < landscape.patches <= MOST_PATCHES and scenario.community[forager].leaving):
        return
    rows = results._sample("patches", [0], RUNS_USED)
    if rows["time"].nunique() < 2:
        return
    counts = rows.pivot_table("count", ["replicate", "time"], ["species", "row", "column"])
    stocks = landscape.deal(scenario.community[prey])
    present, lowest = counts[forager].mean(), counts[prey].groupby("replicate").min().median()
    figure, (course, stays) = panels(2)
    first = counts[prey].loc[counts.index[0][0]]
    for number, patch in enumerate(first):
        course.plot(first.index, first[patch], color=colour(number), linewidth=1)
        stays.plot(stocks[number], present[patch], "o", color=colour(number))
    course.set(xlabel=time_label(scenario), ylabel=f"Number of {prey} in each patch", ylim=(0, None))
    stays.set(xlabel=f"Number of {prey} in a fresh patch", ylabel=f"Mean number of {forager} there")
    stays.set(xlim=(0, None), ylim=(0, 1.1 * present.max() or 1))
    text = (
        f"Patches that start with {min(stocks)} to {max(stocks)} {prey} are run down to between "
        f"{lowest.min():.0f} and {lowest.max():.0f} (the lowest sample of a run, as a median over runs)."
    )
    yield Section("patch_use", "Use of rich and poor patches", text, figure)
