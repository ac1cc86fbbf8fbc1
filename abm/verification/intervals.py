"""The aggregation layer: its intervals, and its verdicts."""

from collections.abc import Iterator

import numpy as np

from abm.compare.estimates.summary import Ratio
from abm.verification.arenas import HUNTER, arena, by_link
from abm.verification.checks import Finding, Lab, Observed, Wrong, check, never


@check
def coverage(lab: Lab) -> Iterator[Finding]:
    """A 95% interval from five replicates holds the true rate 95 times in 100, however long each lived."""
    runs, size = 2000 * lab.effort, 5
    # Predators differ, and die at random: an interval that took meals as independent would be too narrow.
    changes = {"run.warmup": 0, "run.duration": 8, HUNTER + "count": 4, HUNTER + "death_rate": 0.1}
    results = lab.simulate(arena(5, 1, 0, changes | {HUNTER + "variation.attack_cv": 0.3}), runs * size)
    held = 0
    for eaten, time in zip(
        *(by_link(results, key).reshape(runs, size) for key in ("eaten", "predator_time")), strict=True
    ):
        ratio = Ratio(are_counts=True)
        ratio.add(eaten, time)
        estimate = ratio.estimate()
        held += estimate.low <= 5 <= estimate.high
    observed = Observed(held / runs, np.sqrt(0.95 * 0.05 / runs))
    # The interval of a ratio is itself a large-sample result, hence the allowance.
    yield Finding("share that hold it", 0.95, observed, Wrong("1.96 standard errors", 0.878), allowance=0.01)


@check
def verdicts(lab: Lab) -> Iterator[Finding]:
    """A right theory agrees, a wrong one differs, and one whose assumptions fail is not called exact."""
    short = {"run.warmup": 0, "run.duration": 2}
    mixed = arena([20, 30, 5], [0.5, 0.2, 1], [0.1, 0.4, 0.05])
    for scenario, replicates, claims in (
        (mixed, 1000, {"legovic": "exact, agrees", "separate_curves": "known wrong, differs"}),
        (
            arena(20, 0.5, 0.3, short),
            5000,
            {"finite_trial": "exact, agrees", "holling_type2": "approximation, differs"},
        ),
        (arena(20, 0.5, 0, short), 1, {"holling_type1": "exact, undecided"}),
    ):
        table = lab.simulate(scenario, replicates).comparison
        for name, claim in claims.items():
            rows = table[table["theory"] == name]
            said = rows["standing"] + ", " + rows["verdict"]
            yield never(f"{name} other than {claim}", [rows.empty, *(said != claim)])
