"""The finding of a run: a few sentences made from its tables, and the figure that shows them.

To add a kind of finding, write a function from the results to a Finding, or to None where it has nothing
to say, and put it in FINDERS. The first that speaks is heard, so the special come before the general.
"""

from collections.abc import Callable

from abm.report.findings import arenas, evolution, feeding, foraging, populations
from abm.report.findings.finding import Finding
from abm.report.source import Source

FINDERS: list[Callable[[Source], Finding | None]] = [
    evolution.finding,
    foraging.numerical_response,
    populations.finding,
    arenas.finding,
    foraging.residence,
    foraging.patch_use,
    foraging.gathering,
    feeding.finding,
]


def finding(results: Source) -> Finding:
    """What the run found, as the report, the terminal and a notebook all give it."""
    for finder in FINDERS:
        if found := finder(results):
            return found
    if not results.scenario.pairs:
        return Finding(["Nothing eats in this scenario, so there is no feeding rate to compare."])
    if results.table("comparison")["observed"].isna().all():
        return Finding(["There were no predators, so there is no feeding rate to compare."])
    return Finding(["Nothing was eaten, and theory expects no meal: the predators had no prey to catch."])
