"""The set-ups that the checks share, and how a feeding rate is measured in them."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from abm.experiment.results import Results
from abm.scenario import Scenario
from abm.theory.single_prey import Floats
from abm.verification.checks import Finding, Lab, Observed, Wrong, mean

HUNTER, PREY = "species.hunter.", "species.prey_1."
PILOT = 100  # replicates
MOST = 2  # over the resolution squared: a fault that starves a link must not make the run endless
MARGIN = 1.5  # on the replicates, since the pilot knows the variance only roughly


def arena(
    count: ArrayLike,
    attack_rate: ArrayLike | None,
    handling_time: ArrayLike | None,
    changes: dict[str, Any] | None = None,
    **link_keys: Any,
) -> Scenario:
    """One `hunter` among `prey_1`, `prey_2`... at constant density. `changes` are dotted keys to set."""
    link_keys |= {"attack_rate": attack_rate, "handling_time": handling_time}
    counts, *columns = np.broadcast_arrays(np.atleast_1d(count), *link_keys.values())
    prey = {f"prey_{number}": {"count": count} for number, count in enumerate(counts, 1)}
    eats = {name: dict(zip(link_keys, row, strict=True)) for name, *row in zip(prey, *columns, strict=True)}
    run = {"duration": 200, "warmup": 20, "replace_prey": True, "snapshots": 0}
    scenario = Scenario(run=run, species=prey | {"hunter": {"count": 1, "eats": eats}})
    return scenario.with_values(changes) if changes else scenario


def by_link(results: Results, column: str) -> Floats:
    """A column of the trials table, with a row for each link and a column for each replicate."""
    return results.trials[column].to_numpy(float).reshape(-1, len(results.scenario.pairs)).T


def time_spent(results: Results, activity: str) -> Floats:
    return results.budgets.query("activity == @activity")["time"].to_numpy(float)


def rates(results: Results) -> list[Observed]:
    """The feeding rate on each link."""
    return list(map(mean, by_link(results, "eaten"), by_link(results, "predator_time")))


def resolve(lab: Lab, scenario: Scenario, fewest: int = 200, finer: float = 1) -> Results:
    """A run with enough replicates to resolve every rate. A separate pilot sizes it, which adds no bias."""
    pilot = min(PILOT, fewest // 2)
    widest = max(rate.half_width() / rate.value for rate in rates(lab.simulate(scenario, pilot)))
    needed = MARGIN * pilot * (finer * widest / lab.resolution) ** 2
    return lab.simulate(scenario, max(fewest, math.ceil(min(needed, MOST / lab.resolution**2))))


def feeding(
    results: Results, expected: ArrayLike, wrong_model: str, wrong: ArrayLike, setting: str = ""
) -> Iterator[Finding]:
    """Each link's feeding rate beside its theory, and beside a wrong model."""
    pairs = results.scenario.pairs
    values = np.broadcast_arrays(np.ravel(expected), np.ravel(wrong))
    for pair, observed, right, mistaken in zip(pairs, rates(results), *values, strict=True):
        link = "" if len(pairs) == 1 else f" of {pair.predator} on {pair.prey}".replace(" of hunter", "")
        quantity = ", ".join(filter(None, [f"rate{link}", setting]))
        yield Finding(quantity, right, observed, Wrong(wrong_model, mistaken))
