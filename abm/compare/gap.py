"""Why a run departs from Holling: a walk from the textbook rate to the observed one.

Each step changes one thing, so the steps sum to the gap. The textbook and the observed rate are exact.
A step between them is a weighted sum, over snapshots of every patch, of the difference that it makes.
So a cause that is absent gives exactly 0.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm import theory
from abm.compare.estimates.summary import Measure, Row, Summary
from abm.compare.theories.diet import Diet, eaters
from abm.scenario import Scenario
from abm.simulation.observations import Observations
from abm.simulation.state.rows import ATTACKED, HANDLING, MET, SEARCHING, TRAVELLING
from abm.theory.single_prey import Floats

STEPS = (
    "fluctuation",
    "patchiness",
    "timing",
    "aggregation",
    "refuge",
    "choice",
    "not_foraging",
    "remainder",
)
LINES = ("textbook", *STEPS, "observed", "gap")
MIN_SNAPSHOTS_TO_CALIBRATE = 8
MIN_SHARE_SEEN = 0.5  # of the predator time must be in replicates where a snapshot found a predator
ROUNDING = 1e-11  # of the textbook rate


def has_textbook(scenario: Scenario) -> bool:
    """Whether the disc equation is taken at the mean density of the run, and not at the starting one."""
    return bool(scenario.snapshots or scenario.has_demography or scenario.landscape.patches > 1)


def measure(scenario: Scenario, observations: Observations) -> Iterator[Measure]:
    """The textbook rate, which needs no snapshot. Replicates are weighted by their predator time."""
    if not has_textbook(scenario):
        return
    for name in eaters(scenario):
        walk = _Walk(scenario, observations, name)
        yield Measure(("textbook", name), walk.textbook * walk.predator_time, walk.predator_time[:, 0])
        excess = observations.eaten[:, walk.links] - walk.textbook * walk.predator_time
        yield Measure(("above_textbook", name), excess, walk.predator_time[:, 0])


def measure_snapshots(scenario: Scenario, observations: Observations) -> Iterator[Measure]:
    for name in eaters(scenario):
        walk = _Walk(scenario, observations, name)
        time = walk.predator_time
        textbook, eaten = walk.textbook * time, observations.eaten[:, walk.links]
        steps = [step * time for step in walk.steps()]
        steps.append(eaten - textbook - sum(steps))
        steps = [np.where(np.abs(step) > ROUNDING * textbook, step, 0.0) for step in steps]
        lines = np.stack([textbook, *steps, eaten, eaten - textbook], axis=-1)
        for index in range(lines.shape[1]):
            yield Measure(("gap", name, index), lines[:, index], time[:, 0])
        yield Measure(("gap_seen", name), time[:, 0] * walk.predators.any(axis=1), time[:, 0])


class _Walk:
    """One predator species in some replicates. Axes: replicate, snapshot, patch, prey."""

    def __init__(self, scenario: Scenario, observations: Observations, name: str) -> None:
        self.scenario, self.observations = scenario, observations
        self.species, self.links = eaters(scenario)[name]
        self.diets = [Diet(season, name) for season in scenario.seasons]
        self.diet = self.diets[0]
        self.predator_time = observations.time_lived[:, self.species, None]
        self.time_present = observations.time_present[..., self.species]  # by replicate and season

        present = self.time_present.sum(axis=1, keepdims=True)
        self.mean_density = _share(
            observations.prey_while_hunted[:, self.links], present * self.diet.areas.sum()
        )
        shares = _share(self.time_present, present)[..., None]
        self.mean_attack = (shares * np.array([diet.attack for diet in self.diets])).sum(axis=1)
        self.mean_handling = (shares * np.array([diet.handling for diet in self.diets])).sum(axis=1)
        self.textbook = theory.legovic(
            self.diet.effective_density(self.mean_density), self.mean_attack, self.mean_handling
        )

    @cached_property
    def predators(self) -> Floats:
        """Their number in each snapshot, travellers included."""
        return self.observations.snapshots[..., self.species].sum(axis=2)

    def steps(self) -> Iterator[Floats]:
        """Each step but the remainder, by replicate and prey.

        A step is the weighted sum, over snapshots and patches, of what one cause changes in the disc
        equation. Arrays have the class's four axes, with length 1 where one has been summed over.
        """
        diet, patches, order = self.diet, self.scenario.landscape.patches, list(self.scenario.community)
        prey = self.observations.snapshots.take([order.index(name) for name in diet.species.eats], axis=3)
        area = diet.areas / diet.areas.sum()
        by_time = self._weights(self.predators > 0, self.time_present)
        by_predators = self._weights(self.predators, self.observations.lived[..., self.species])
        textbook = self.textbook[:, None, None]

        def total(weights: Floats, differences: Floats) -> Floats:
            # One layout in memory gives one order of summation, and so the same last digit in any batch.
            return np.ascontiguousarray(weights * differences).sum(axis=2).sum(axis=1)

        def over_area(rates: Floats) -> Floats:
            return (area * rates).sum(axis=2, keepdims=True)

        overall = prey.sum(axis=2, keepdims=True) / diet.areas.sum()
        mixed = self._disc(overall)
        # The tangent's mean is exactly the textbook rate, so what is left is the curve's bend alone.
        fluctuation = total(by_time, mixed - self._tangent(overall))

        # Until the refuge step takes them away, prey on a journey are spread evenly.
        travelling_prey = prey[:, :, patches:].sum(axis=2, keepdims=True) / diet.areas.sum()
        local = self._disc(prey[:, :, :patches] / diet.areas + travelling_prey)
        patchiness = total(by_time, over_area(local) - mixed)
        # Moments now count by their number of predators, and no longer alike.
        timing = total(by_predators - by_time, over_area(local) - textbook)

        # Until the last step takes it away, a predator on a journey gets the landscape's mean rate.
        places = _share(self.observations.snapshots[..., self.species, None], self.predators[..., None, None])
        travellers = by_predators * places[:, :, patches:].sum(axis=2, keepdims=True)
        by_place = by_predators * places[:, :, :patches] + travellers * area
        aggregation = total(by_place, local - over_area(local))

        refuges = (self._by_season([diet.refuges[kind] for diet in self.diets]) for kind in range(2))
        exposed = theory.exposed(prey[:, :, :patches], *refuges) / diet.areas
        in_the_open, chosen = self._disc(exposed), self._disc(exposed, self._share_attacked())
        refuge, choice = total(by_place, in_the_open - local), total(by_place, chosen - in_the_open)
        steps = [fluctuation, patchiness, timing, aggregation, refuge, choice]
        yield from steps

        rate = self.textbook + sum(steps)
        travellers_excess = total(travellers, over_area(chosen) - rate[:, None, None])
        yield self._not_foraging(rate, travellers_excess)

    def _not_foraging(self, rate: Floats, travellers_excess: Floats) -> Floats:
        """The last step: (rate − what travellers were credited with) × the share spent foraging − rate.

        Travellers were credited with `rate` for their share of the time, and with `travellers_excess`
        because they travel at other moments than the rest feed.
        """
        budget = self.observations.budgets[:, self.species]
        on_journeys = _share(budget[:, [TRAVELLING]], self.predator_time) * rate + travellers_excess
        foraging = budget[:, [SEARCHING]] + budget[:, [HANDLING]]
        in_patches = budget.sum(axis=1, keepdims=True) - budget[:, [TRAVELLING]]
        return (rate - on_journeys) * _share(foraging, in_patches) - rate

    def _weights(self, amounts: NDArray[Any], exact_integrals: Floats) -> Floats:
        """Each snapshot's share in the integral of `amounts` over the run.

        These are Horvitz–Thompson weights, which are unbiased however few snapshots find a predator.
        A season that has enough of them is calibrated to its exact integral, which lowers the variance.
        """
        weights = amounts * (self.scenario.run.duration / amounts.shape[1])
        for season in range(len(self.diets)):
            own = weights * (self.observations.snapshot_seasons == season)
            is_calibrated = np.count_nonzero(own, axis=1, keepdims=True) >= MIN_SNAPSHOTS_TO_CALIBRATE
            factor = _share(exact_integrals[:, [season]], own.sum(axis=1, keepdims=True))
            weights = np.where(is_calibrated & (own > 0), own * factor, weights)
        return _share(weights, exact_integrals.sum(axis=1, keepdims=True))[..., None, None]

    def _by_season(self, values: list[Floats]) -> Floats:
        """Each snapshot's value of a parameter that the seasons may set."""
        table = np.array([np.atleast_2d(value) for value in values])
        return table[self.observations.snapshot_seasons] if len(values) > 1 else table[None]

    def _disc(self, density: Floats, selectivity: Floats | float = 1.0) -> Floats:
        attack = self._by_season([diet.attack for diet in self.diets])
        handling = self._by_season([diet.handling for diet in self.diets])
        return theory.legovic(self.diet.effective_density(density), attack, handling, selectivity)

    def _tangent(self, density: Floats) -> Floats:
        """The disc equation's tangent at the mean density. Its mean is the textbook rate: a control variate.

        With e_i = n_i (N_i/mean N_i − 1), for Hill exponents n, it is f_i (1 + e_i − Σ_j f_j h_j e_j).
        """
        rates, mean = self.textbook[:, None, None], self.mean_density[:, None, None]
        excess = self.diet.of_links("hill_exponent") * _share(density - mean, mean)
        busier = (rates * self.mean_handling[:, None, None] * excess).sum(axis=3, keepdims=True)
        return rates * (1 + excess - busier)

    def _share_attacked(self) -> Floats:
        tallies = self.observations.tallies[:, :, self.links].sum(axis=1)
        met, attacked = tallies[..., MET], tallies[..., ATTACKED]
        boost = np.array([link.pilot.boost if link.pilot else 1 for link in self.diet.links])
        return np.where(met > 0, boost * _share(attacked, met), 1)[:, None, None]


def _share(part: NDArray[Any], whole: NDArray[Any]) -> Floats:
    """part/whole, and 0 where there is no whole."""
    return part / np.where(whole > 0, whole, np.inf)


def textbook(summary: Summary, name: str) -> Floats | None:
    """The disc equation at each replicate's mean density while it had predators, if that was measured."""
    if ("textbook", name) not in summary or not summary["textbook", name].total:
        return None
    return summary["textbook", name].values


def rows(summary: Summary) -> Iterator[tuple[str, Row]]:
    for name in eaters(summary.scenario):
        if ("gap_seen", name) not in summary or not summary["gap_seen", name].total:
            continue
        is_seen = summary["gap_seen", name].values[0] >= MIN_SHARE_SEEN
        for index, prey in enumerate(summary.scenario.community[name].eats):
            for line, step in enumerate(LINES):
                value, low, high, _ = summary["gap", name, index].estimate(line)
                if step in STEPS and not is_seen:
                    value = low = high = np.nan
                labels = {"predator": name, "prey": prey, "step": step}
                yield "gap", labels | {"value": value, "low": low, "high": high}
