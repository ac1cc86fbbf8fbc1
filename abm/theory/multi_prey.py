"""Several prey and several predators, after Legović (1989). The last axis runs over the prey."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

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
    """
    captures = np.atleast_1d(type1(density, attack_rate) * np.asarray(selectivity))
    return captures / (1 + (captures * np.asarray(handling_time)).sum(axis=-1, keepdims=True))


@checked(over_prey=True, half_saturation=UNLIMITED, selectivity=_WEIGHT)
def legovic_vk(
    density: ArrayLike, max_rate: ArrayLike, half_saturation: ArrayLike, selectivity: ArrayLike = 1
) -> Floats:
    """The same in his own terms, (wᵢvᵢNᵢ/kᵢ)/(1 + Σ wⱼNⱼ/kⱼ). A max_rate of 0 marks a prey not eaten."""
    eats = np.asarray(max_rate) > 0
    loads = np.atleast_1d(np.multiply(density, selectivity) * eats / np.where(eats, half_saturation, 1))
    return loads * max_rate / (1 + loads.sum(axis=-1, keepdims=True))


@checked(over_prey=True, predators=Numbers(layout="rows"))
def food_web(rates: ArrayLike, predators: ArrayLike, energy: ArrayLike = 1) -> Floats:
    """The flow to each predator species (rows) from each prey (columns), from `legovic`'s rates.

    Column sums are each prey's losses, and the grand sum is the total predation (eqs. 17 and 21).
    """
    return np.asarray(rates, dtype=float) * np.asarray(predators)[..., None] * energy


@checked(keeps_labels=True)
def separate_curves(density: ArrayLike, attack_rate: ArrayLike, handling_time: ArrayLike) -> Floats:
    """The known wrong answer: a type II curve for each prey, as if handling one left time for another."""
    return type2(density, attack_rate, handling_time)


@checked(over_prey=True, case_by_case=True, keeps_labels=True, duration=COMMON, predators=COMMON)
def legovic_depleting(
    prey: ArrayLike, attack_rate: ArrayLike, handling_time: ArrayLike, duration: float, predators: float = 1
) -> Floats:
    """The number of each prey eaten when none is replaced: Rogers's equation for several prey.

    After a total search time s, Nᵢ(1 − e^(−aᵢs)) are gone; s and their handling fill the trial.
    """

    def eaten(search: float) -> Floats:
        return -np.multiply(prey, np.expm1(-np.asarray(attack_rate, dtype=float) * search))

    total = duration * predators
    if total == 0:
        return eaten(0)
    return eaten(
        optimize.brentq(
            lambda s: s + (eaten(s) * np.asarray(handling_time)).sum() - total, 0, total, xtol=1e-300
        )
    )


def _has_one_long_run(arguments: Mapping[str, Any]) -> None:
    """The meals have a single stationary law only if some prey can be reached from every other."""
    captures = arguments["captures"]
    for case in np.ndindex(captures.shape[:-2]):
        present = captures[case].any(axis=0)
        steps = captures[case][np.ix_(present, present)] > 0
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
    """
    matrix = np.asarray(captures, dtype=float)
    rates = np.zeros(len(matrix))
    present = matrix.any(axis=0)
    if present.any():
        matrix, size = matrix[np.ix_(present, present)], present.sum()
        totals = matrix.sum(axis=1)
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
    """
    captures = np.atleast_1d(type1(density, attack_rate))
    if switch_probability == 0:
        return captures / (captures.sum() or 1) * type2(captures, 1, handling_time)
    return after_last_meal(captures * np.where(np.eye(len(captures)), 1, switch_probability), handling_time)


@checked(prey_share=PROBABILITY)
def murdoch_null(prey_share: ArrayLike, preference: float = 1) -> Floats:
    """The diet share of a predator that does not switch: cF/(1 − F + cF)."""
    share = np.asarray(prey_share, dtype=float)
    return preference * share / (1 - share + preference * share)
