"""Long-run feeding rates of predators with one further behaviour.

`captures` is λ = aφN: how fast a searching, attentive predator catches prey.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from abm.theory.arguments import COUNT, POSITIVE, PROBABILITY, UNLIMITED, Numbers
from abm.theory.checking import checked
from abm.theory.single_prey import Floats


@checked(capacity=UNLIMITED.but(is_whole=True), emptying_rate=UNLIMITED)
def gut_limited(captures: ArrayLike, capacity: int, emptying_rate: float) -> Floats:
    """Type I with a ceiling: λ(1 − ρ^G/Σ₀^G ρ^k) with ρ = λ/c, the throughput of an M/M/1/G queue.

    Args:
        captures: λ, the captures per unit of searching time.
        capacity: G, the number of prey that the gut holds.
        emptying_rate: c, the prey that pass through the gut per unit time.

    Returns:
        Prey eaten per predator per unit time.
    """
    rate = np.asarray(captures, dtype=float)
    slower, faster = np.minimum(rate, emptying_rate), np.maximum(rate, emptying_rate)
    # The expression is symmetric in λ and c, so the ratio can be kept below 1, where it cannot overflow.
    with np.errstate(divide="ignore", invalid="ignore"):
        log_ratio = np.log(slower / faster)
        share = np.expm1(capacity * log_ratio) / np.expm1((capacity + 1) * log_ratio)
    return slower * np.where(log_ratio == 0, capacity / (capacity + 1), share)


@checked(duration=UNLIMITED, naive_detection=PROBABILITY)
def search_image(
    captures: ArrayLike, handling_time: float, duration: float, naive_detection: float
) -> Floats:
    """Type III from a search image: 1/(h + (1 − e^(−λτ))/λ + e^(−λτ)/(pλ)).

    Args:
        captures: λ, the captures per unit of searching time.
        handling_time: h, the mean time spent on each prey.
        duration: τ, the searching time after a meal for which every prey is seen.
        naive_detection: p, the chance of seeing a prey at any other time.

    Returns:
        Prey eaten per predator per unit time.
    """
    rate = np.asarray(captures, dtype=float)
    faded = np.exp(-rate * duration)
    with np.errstate(divide="ignore", invalid="ignore"):
        feeding = rate / (rate * handling_time + 1 - faded + faded / naive_detection)
    return np.where(naive_detection == 0, 0.0, feeding)[()]


@checked(duration=UNLIMITED)
def practice(captures: ArrayLike, handling_time: float, duration: float, handling_factor: float) -> Floats:
    """Type II with handling cut to f·h after a search shorter than τ: λ/(1 + λh(f + (1 − f)e^(−λτ))).

    Args:
        captures: λ, the captures per unit of searching time.
        handling_time: h, the mean time spent on each prey when out of practice.
        duration: τ, the searching time after a meal for which practice lasts.
        handling_factor: f, the factor on the handling time when in practice.

    Returns:
        Prey eaten per predator per unit time.
    """
    rate = np.asarray(captures, dtype=float)
    handling = handling_time * (handling_factor + (1 - handling_factor) * np.exp(-rate * duration))
    return rate / (1 + rate * handling)


@checked(bout_length=POSITIVE)
def ivlev(captures: ArrayLike, bout_length: float) -> Floats:
    """Ivlev's curve, from at most one prey a bout: (1 − e^(−λτ))/τ.

    Args:
        captures: λ, the captures per unit of searching time.
        bout_length: τ, the length of a feeding bout.

    Returns:
        Prey eaten per predator per unit time.
    """
    return -np.expm1(-np.asarray(captures, dtype=float) * bout_length) / bout_length


@checked(predators=Numbers(lowest=1, is_whole=True))
def beddington_deangelis(captures: ArrayLike, handling_time: float, predators: int, waste: float) -> Floats:
    """λ/(1 + λh + c(P − 1)), where `waste` is c = meeting rate × time lost/area.

    An approximation: it lets a searcher meet all the others, where only searchers meet.

    Args:
        captures: λ, the captures per unit of searching time.
        handling_time: h, the mean time spent on each prey.
        predators: P, the number of predators in the patch.
        waste: c, the meeting rate × the time lost at a meeting/area. It has no unit.

    Returns:
        Prey eaten per predator per unit time.
    """
    rate = np.asarray(captures, dtype=float)
    return rate / (1 + rate * handling_time + waste * (predators - 1))


@checked(case_by_case=True, predators=COUNT)
def interference(captures: float, handling_time: float, predators: int, waste: float) -> float:
    """The exact rate when searchers meet in pairs and both lose time.

    The chain is reversible, so with p pairs and the other P − 2p free, a state's weight is
    (c/2)^p (1 + λh)^(P−2p)/(p!(P − 2p)!), however the handling and the lost time are distributed.

    Args:
        captures: λ, the captures per unit of searching time.
        handling_time: h, the mean time spent on each prey.
        predators: P, the number of predators in the patch.
        waste: c, the meeting rate × the time lost at a meeting/area. It has no unit.

    Returns:
        Prey eaten per predator per unit time.
    """
    if not predators:
        return 0.0
    pairs = np.arange(predators // 2 + 1)
    free, cycle = predators - 2 * pairs, 1 + captures * handling_time
    weights = special.xlogy(pairs, waste / 2) + free * np.log(cycle)
    weights -= special.gammaln(pairs + 1) + special.gammaln(free + 1)
    return float(captures / cycle * (special.softmax(weights) @ free) / predators)


@checked(case_by_case=True)
def varied_individuals(
    captures: float, handling_time: float, attack_cv: float, handling_cv: float
) -> tuple[float, float]:
    """The mean and the standard deviation of the type II rate among individuals.

    Each has independent lognormal factors, with mean 1, on its attack rate and its handling time.

    Args:
        captures: λ, the mean over individuals of the captures per unit of searching time.
        handling_time: h, the mean time spent on each prey.
        attack_cv: The coefficient of variation of the attack rate between individuals.
        handling_cv: The coefficient of variation of the handling time between individuals.

    Returns:
        The mean and the standard deviation, in prey per predator per unit time.
    """
    # Gauss–Hermite quadrature over the logarithms of the two factors.
    nodes, weights = special.roots_hermitenorm(120)
    weights = np.outer(weights, weights) / weights.sum() ** 2

    def factors(cv: float) -> Floats:
        variance = np.log1p(cv * cv)
        return np.exp(np.sqrt(variance) * nodes - variance / 2)

    own = captures * factors(attack_cv)[:, None]
    rates = own / (1 + own * handling_time * factors(handling_cv))
    mean = (weights * rates).sum()
    return float(mean), float(np.sqrt((weights * (rates - mean) ** 2).sum()))
