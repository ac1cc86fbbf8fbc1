"""Why a landscape departs from Holling: a walk from the textbook rate to the observed one.

Each step changes one thing, so the steps sum to the gap. Means over time are taken on snapshots
of every patch, which are evenly spaced from a random start.
"""

from collections.abc import Iterator

import numpy as np

from abm import theory
from abm.compare.diet import Diet, eaters
from abm.compare.summary import Measure, Row, Summary
from abm.scenario import Scenario
from abm.simulation.observations import Observations
from abm.simulation.state.rows import ATTACKED, HANDLING, MET, SEARCHING
from abm.theory.single_prey import Floats

STEPS = ("fluctuation", "patchiness", "aggregation", "refuge", "choice", "not_foraging", "remainder")
LINES = ("textbook", *STEPS, "observed", "gap")


def measure(scenario: Scenario, seen: Observations) -> Iterator[Measure]:
    for name, (species, links) in eaters(scenario).items() if seen.snapshots.shape[1] else ():
        time = seen.time_lived[:, species, None]
        # Rates become numbers eaten, so that replicates are weighted by their predator time.
        levels = np.stack(
            [rate * time for rate in _walk(scenario, seen, name)] + [seen.eaten[:, links]], axis=-1
        )
        first, last = levels[..., :1], levels[..., -1:]
        lines = np.concatenate([first, np.diff(levels), last, last - first], axis=-1)
        for index in range(lines.shape[1]):
            yield Measure(("gap", name, index), lines[:, index], time[:, 0])


def _walk(scenario: Scenario, seen: Observations, name: str) -> Iterator[Floats]:
    """The rate after each step but the last. Axes: replicate, snapshot, patch, prey."""
    species, links = eaters(scenario)[name]
    diets = [Diet(season, name) for season in scenario.seasons]
    diet, order = diets[0], list(scenario.community)

    def seasonal(values: list[Floats]) -> Floats:
        table = np.array([np.atleast_2d(value) for value in values])
        return table[seen.snapshot_seasons] if len(diets) > 1 else table[None]

    attack, handling = seasonal([one.attack for one in diets]), seasonal([one.handling for one in diets])

    def disc(density: Floats, selectivity: Floats | float = 1.0) -> Floats:
        return theory.legovic(diet.felt(density), attack, handling, selectivity)

    prey = seen.snapshots[..., [order.index(one) for one in diet.species.eats]]
    area, local = diet.areas / diet.areas.sum(), prey / diet.areas
    overall = (local * area).sum(axis=2, keepdims=True)
    typical = (one.mean(axis=1, keepdims=True) for one in (attack, handling))
    yield theory.legovic(diet.felt(overall.mean(axis=1, keepdims=True)), *typical)[:, 0, 0]
    yield disc(overall).mean(axis=(1, 2))
    yield (disc(local) * area).sum(axis=2).mean(axis=1)

    # A predator that no snapshot caught is taken to have been everywhere alike.
    present = seen.snapshots[..., species, None]
    weights = np.where(present.any(axis=(1, 2), keepdims=True), present, area)
    weights = weights / weights.sum(axis=(1, 2), keepdims=True)
    yield (disc(local) * weights).sum(axis=(1, 2))
    refuges = (seasonal([one.refuges[kind] for one in diets]) for kind in range(2))
    exposed = theory.exposed(prey, *refuges) / diet.areas
    yield (disc(exposed) * weights).sum(axis=(1, 2))

    met, attacked = (seen.tallies[:, :, links, step].sum(axis=1) for step in (MET, ATTACKED))
    boost = np.array([link.pilot.boost if link.pilot else 1 for link in diet.links])
    accepted = np.where(met > 0, boost * attacked / np.maximum(met, 1), 1)
    chosen = (disc(exposed, accepted[:, None, None]) * weights).sum(axis=(1, 2))
    yield chosen
    budget = seen.budgets[:, species]
    total = budget.sum(axis=1, keepdims=True)
    yield chosen * budget[:, [SEARCHING, HANDLING]].sum(axis=1, keepdims=True) / np.where(total > 0, total, 1)


def textbook(summary: Summary, name: str) -> Floats | None:
    """The disc equation at each replicate's mean density, if snapshots were taken."""
    if ("gap", name, 0) not in summary or not summary["gap", name, 0].total:
        return None
    return np.array(
        [summary["gap", name, i].values[0] for i in range(len(summary.scenario.community[name].eats))]
    )


def rows(summary: Summary) -> Iterator[tuple[str, Row]]:
    for name in eaters(summary.scenario):
        for index, prey in enumerate(
            summary.scenario.community[name].eats if textbook(summary, name) is not None else ()
        ):
            for line, step in enumerate(LINES):
                value, low, high, _ = summary["gap", name, index].estimate(line)
                yield (
                    "gap",
                    {"predator": name, "prey": prey, "step": step, "value": value, "low": low, "high": high},
                )
