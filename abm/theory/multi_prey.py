"""Several prey and several predators, after Legović (1989). The last axis runs over the prey."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy  # it loads scipy.optimize, which is slow, only on first use
from numpy.typing import ArrayLike

from abm.errors import InputError
from abm.theory.arguments import COMMON, PROBABILITY, UNLIMITED, Numbers
from abm.theory.checking import checked
from abm.theory.single_prey import Floats, type1, type2

_WEIGHT = Numbers(allows_booleans=True)


@checked(over_prey=True, selectivity=_WEIGHT)
def legovic(
    density: ArrayLike, attack_rate: ArrayLike, handling_time: ArrayLike, selectivity: ArrayLike = 1
) -> Floats:
    """The rate on each prey, wᵢaᵢNᵢ/(1 + Σ wⱼaⱼhⱼNⱼ) (eqs. 6, 7 and 13).

    Give the parameters one row for each predator species to get his eqs. 16 and 19.

    Args:
        density: Nᵢ, the number of each prey per unit area.
        attack_rate: aᵢ, the area searched for each prey per unit time.
        handling_time: hᵢ, the mean time spent on one of each prey.
        selectivity: wᵢ, the weight on each prey, such as the chance of attacking it. By default 1.

    Returns:
        The number of each prey eaten per predator per unit time.

    >>> from abm import theory
    >>> theory.legovic([40, 10], attack_rate=[0.5, 0.2], handling_time=[0.1, 0.5]).tolist()
    [5.0, 0.5]
    """
    captures = np.atleast_1d(type1(density, attack_rate) * np.asarray(selectivity))
    return captures / (1 + (captures * np.asarray(handling_time)).sum(axis=-1, keepdims=True))


@checked(over_prey=True, half_saturation=UNLIMITED, selectivity=_WEIGHT)
def legovic_vk(
    density: ArrayLike, max_rate: ArrayLike, half_saturation: ArrayLike, selectivity: ArrayLike = 1
) -> Floats:
    """The same in his own terms, (wᵢvᵢNᵢ/kᵢ)/(1 + Σ wⱼNⱼ/kⱼ). A max_rate of 0 marks a prey not eaten.

    Args:
        density: Nᵢ, the number of each prey per unit area.
        max_rate: vᵢ, the highest feeding rate on each prey alone, per unit time.
        half_saturation: kᵢ, the density of each prey alone at which feeding is half of that.
        selectivity: wᵢ, the weight on each prey, such as the chance of attacking it. By default 1.

    Returns:
        The number of each prey eaten per predator per unit time.
    """
    eats = np.asarray(max_rate) > 0
    loads = np.atleast_1d(np.multiply(density, selectivity) * eats / np.where(eats, half_saturation, 1))
    return loads * max_rate / (1 + loads.sum(axis=-1, keepdims=True))


@checked(over_prey=True, predators=Numbers(layout="rows"))
def food_web(rates: ArrayLike, predators: ArrayLike, energy: ArrayLike = 1) -> Floats:
    """The flow to each predator species (rows) from each prey (columns), from `legovic`'s rates.

    Column sums are each prey's losses, and the grand sum is the total predation (eqs. 17 and 21).

    Args:
        rates: Prey eaten per predator per unit time, with a row for each predator species.
        predators: The number of predators of each species.
        energy: The worth of one of each prey. The default, 1, counts prey.

    Returns:
        The flows per unit time, in prey or in the unit of `energy`.
    """
    return np.asarray(rates, dtype=float) * np.asarray(predators)[..., None] * energy


@checked(keeps_labels=True)
def separate_curves(density: ArrayLike, attack_rate: ArrayLike, handling_time: ArrayLike) -> Floats:
    """The known wrong answer: a type II curve for each prey, as if handling one left time for another.

    Args:
        density: Nᵢ, the number of each prey per unit area.
        attack_rate: aᵢ, the area searched for each prey per unit time.
        handling_time: hᵢ, the mean time spent on one of each prey.

    Returns:
        The number of each prey eaten per predator per unit time.
    """
    return type2(density, attack_rate, handling_time)


@checked(over_prey=True, case_by_case=True, keeps_labels=True, duration=COMMON, predators=COMMON)
def legovic_depleting(
    prey: ArrayLike, attack_rate: ArrayLike, handling_time: ArrayLike, duration: float, predators: float = 1
) -> Floats:
    """The number of each prey eaten when none is replaced: Rogers's equation for several prey.

    After a total search time s, Nᵢ(1 − e^(−aᵢs)) are gone; s and their handling fill the trial.

    Args:
        prey: Nᵢ, the number of each prey at the start.
        attack_rate: aᵢ, the share of the arena searched for each prey per unit time.
        handling_time: hᵢ, the mean time spent on one of each prey.
        duration: T, the length of the trial.
        predators: The number of predators. By default 1.

    Returns:
        The number of each prey eaten by all the predators together.
    """

    def eaten(search: float) -> Floats:
        return -np.multiply(prey, np.expm1(-np.asarray(attack_rate, dtype=float) * search))

    total = duration * predators
    if total == 0:
        return eaten(0)

    def excess_time(search: float) -> float:
        return search + (eaten(search) * np.asarray(handling_time)).sum() - total

    # Brent's method on s + Σ hᵢNᵢ(1 − e^(−aᵢs)) = PT, whose left side rises with s.
    return eaten(scipy.optimize.brentq(excess_time, 0, total, xtol=1e-300))


def _has_one_long_run(arguments: Mapping[str, Any]) -> None:
    """The meals have a single stationary law only if some prey can be reached from every other."""
    captures = arguments["captures"]
    for case in np.ndindex(captures.shape[:-2]):
        present = captures[case].any(axis=0)
        steps = captures[case][np.ix_(present, present)] > 0
        # The transitive closure, as a Boolean matrix power.
        reached = np.linalg.matrix_power(steps | np.eye(len(steps), dtype=bool), len(steps))
        if present.any() and not (steps.any(axis=1).all() and reached.all(axis=0).any()):
            raise InputError(
                "captures has no single long-run diet: after some meals the predator catches nothing, "
                "or keeps for life to prey that depend on its first meal."
            )


@checked(over_prey=True, case_by_case=True, together=_has_one_long_run, captures=Numbers(layout="square"))
def after_last_meal(captures: ArrayLike, handling_time: ArrayLike) -> Floats:
    """The rate on each prey when captures[j, i], the capture rate on i, depends on the last meal j.

    With Λⱼ the row sums and π the stationary law of the meals, sᵢ = πᵢ/Σ πⱼ(1/Λⱼ + hⱼ).

    Args:
        captures: A square table of captures per unit of searching time, by last meal (row) and prey.
        handling_time: hᵢ, the mean time spent on one of each prey.

    Returns:
        The number of each prey eaten per predator per unit time.
    """
    matrix = np.asarray(captures, dtype=float)
    rates = np.zeros(len(matrix))
    present = matrix.any(axis=0)
    if present.any():
        matrix, size = matrix[np.ix_(present, present)], present.sum()
        totals = matrix.sum(axis=1)
        # The meals are a Markov chain P. Solve πP = π, with Σπ = 1 in place of the last equation.
        balance = (matrix / totals[:, None]).T - np.eye(size)
        balance[-1] = 1
        meals = np.linalg.solve(balance, np.eye(size)[-1])
        handling = np.broadcast_to(handling_time, present.shape)[present]
        rates[present] = meals / (meals @ (1 / totals + handling))
    return rates


@checked(over_prey=True, case_by_case=True, switch_probability=COMMON.but(highest=1))
def last_meal_switching(
    density: ArrayLike, attack_rate: ArrayLike, handling_time: ArrayLike, switch_probability: float
) -> Floats:
    """The rate on each prey when the kind last eaten is always attacked, and any other with chance σ.

    With σ = 0 it is the mean over predators, each of which keeps for life to the first kind that it met.

    Args:
        density: Nᵢ, the number of each prey per unit area.
        attack_rate: aᵢ, the area searched for each prey per unit time.
        handling_time: hᵢ, the mean time spent on one of each prey.
        switch_probability: σ, the chance of attacking a kind other than the last eaten.

    Returns:
        The number of each prey eaten per predator per unit time.
    """
    captures = np.atleast_1d(type1(density, attack_rate))
    if switch_probability == 0:
        return captures / (captures.sum() or 1) * type2(captures, 1, handling_time)
    return after_last_meal(captures * np.where(np.eye(len(captures)), 1, switch_probability), handling_time)


@checked(over_prey=True, case_by_case=True, glance=COMMON, capture_probability=PROBABILITY)
def familiar_in_sight(
    density: ArrayLike,
    attack_rate: ArrayLike,
    handling_time: ArrayLike,
    glance: float,
    capture_probability: ArrayLike = 1,
) -> Floats:
    """The rate on each prey when the predator turns to the kind last eaten whenever one is in sight.

    With λᵢ = aᵢNᵢ, a familiar prey j is in sight with chance 1 − exp(−τλⱼ). If every attack succeeds,
    the diet shares are πᵢ ∝ λᵢ exp(τλᵢ), and the rates are πᵢ/(1/Σλ + Σπⱼhⱼ).

    Args:
        density: Nᵢ, the number of each prey per unit area.
        attack_rate: aᵢ, the area searched for each prey per unit time.
        handling_time: hᵢ, the mean time spent on one of each prey.
        glance: τ, the searching time that a glance is worth.
        capture_probability: φᵢ, the chance that the prey which it turns to is attacked and caught.

    Returns:
        The number of each prey eaten per predator per unit time.
    """
    meetings, success = np.broadcast_arrays(np.atleast_1d(type1(density, attack_rate)), capture_probability)
    captures = meetings * success
    if not captures.any():
        return np.zeros(len(captures))
    # Switches from j to i come at φᵢλᵢ exp(−τλⱼ) while it searches. By detailed balance, the share of
    # searching that follows a meal of j is in proportion to φⱼλⱼ exp(τλⱼ).
    excess = np.minimum(meetings - meetings[captures > 0].max(), 0)  # keeps the exponential in range
    searching = captures * np.exp(glance * excess)
    unseen = np.exp(-glance * meetings)
    meals = searching * (unseen * captures.sum() + (1 - unseen) * success * meetings.sum())
    return meals / (searching.sum() + (meals * np.asarray(handling_time)).sum())


@checked(prey_share=PROBABILITY)
def murdoch_null(prey_share: ArrayLike, preference: float = 1) -> Floats:
    """The diet share of a predator that does not switch: cF/(1 − F + cF).

    Args:
        prey_share: F, one prey's share of the two on offer.
        preference: c, how many times as readily it is taken as the other. By default 1.

    Returns:
        That prey's share of the diet.
    """
    share = np.asarray(prey_share, dtype=float)
    return preference * share / (1 - share + preference * share)
