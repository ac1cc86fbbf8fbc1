"""The number eaten in a trial of finite length. Attack rates are per arena: a·φ/area."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from abm.theory.arguments import UNLIMITED, Numbers, flag
from abm.theory.checking import checked
from abm.theory.single_prey import Floats


@checked(duration=UNLIMITED)
def rogers(
    prey: ArrayLike,
    attack_rate: ArrayLike,
    handling_time: ArrayLike,
    duration: ArrayLike,
    predators: ArrayLike = 1,
) -> Floats:
    """Rogers's random predator equation: the number eaten when prey are not replaced.

    It solves eaten = N(1 − exp(a(h·eaten − PT))). Wright's omega function stands in for
    Lambert's W, which overflows at large ahN.

    Args:
        prey: N, the number of prey at the start.
        attack_rate: a, the share of the arena searched per unit time.
        handling_time: h, the mean time spent on each prey.
        duration: T, the length of the trial.
        predators: P, the number of predators. By default 1.

    Returns:
        The number eaten by all the predators together.

    >>> from abm import theory
    >>> round(float(theory.rogers(20, attack_rate=0.5, handling_time=0.1, duration=2)), 2)
    8.66
    """
    n, a, h = (np.asarray(value, dtype=float) for value in (prey, attack_rate, handling_time))
    swept = a * np.multiply(predators, duration)
    load = a * h * n
    with np.errstate(divide="ignore", invalid="ignore"):
        omega = special.wrightomega(np.log(load) + load - swept)
        # ln(left/N) has two equal forms; each loses its digits where the other keeps them.
        log_left = np.where(omega > 1, np.log(omega / load), load - swept - omega)
    return -n * np.expm1(np.minimum(log_left, 0)) + 0.0


def _has_whole_prey(arguments: Mapping[str, Any]) -> None:
    """Prey that are replaced are a density, but those that are not are counted one by one."""
    if not arguments["replaced"]:
        Numbers(is_whole=True).read("prey", arguments["prey"])


@checked(together=_has_whole_prey, eaten=Numbers(is_whole=True), duration=UNLIMITED, replaced=flag)
def finite_trial_tail(
    eaten: ArrayLike,
    prey: ArrayLike,
    attack_rate: ArrayLike,
    handling_time: ArrayLike,
    duration: ArrayLike,
    replaced: bool,
) -> Floats:
    """The chance that one predator, starting hungry, captures at least `eaten` ≥ 1 prey.

    Exact for a fixed handling time. The k-th capture must come within s = T − (k − 1)h of
    searching, so the chance is P(Poisson(aNs) ≥ k), or P(Binomial(N, 1 − exp(−as)) ≥ k)
    when prey are not replaced.

    Args:
        eaten: k, a whole number of prey.
        prey: N, the number of prey offered. It must be whole unless they are replaced.
        attack_rate: a, the share of the arena searched per unit time.
        handling_time: h, the fixed time spent on each prey.
        duration: T, the length of the trial.
        replaced: Whether each captured prey is put back at once.

    Returns:
        The probability of k or more captures.
    """
    k, n = np.asarray(eaten, dtype=float), np.asarray(prey, dtype=float)
    swept = np.multiply(attack_rate, np.maximum(np.subtract(duration, (k - 1) * handling_time), 0))
    if replaced:
        return special.gammainc(k, n * swept)
    return np.where(k <= n, special.betainc(k, np.maximum(n - k + 1, 1), -np.expm1(-swept)), 0.0)


@checked(case_by_case=True, together=_has_whole_prey, replaced=flag)
def finite_trial(
    prey: float, attack_rate: float, handling_time: float, duration: float, replaced: bool
) -> tuple[float, float]:
    """The exact mean and variance of the number that one predator eats, starting hungry.

    Args:
        prey: N, the number of prey offered. It must be whole unless they are replaced.
        attack_rate: a, the share of the arena searched per unit time.
        handling_time: h, the fixed time spent on each prey.
        duration: T, the length of the trial.
        replaced: Whether each captured prey is put back at once.

    Returns:
        The mean and the variance of the number captured.

    >>> from abm import theory
    >>> mean, variance = theory.finite_trial(20, 0.5, handling_time=0, duration=2, replaced=True)
    >>> round(mean, 6), round(variance, 6)  # Poisson, with no handling
    (20.0, 20.0)
    """

    def tail(eaten: ArrayLike) -> Floats:
        return finite_trial_tail(eaten, prey, attack_rate, handling_time, duration, replaced)

    # The tail is 1 or 0 to rounding outside a window about the mean, which keeps long trials cheap.
    if replaced:
        centre = duration * attack_rate * prey / (1 + attack_rate * prey * handling_time)
    else:
        centre = float(rogers(prey, attack_rate, handling_time, duration))
    half_width = 12 * np.sqrt(centre) + 30
    certain = max(0, int(centre - half_width))
    beyond = np.arange(1, centre + half_width - certain)
    chances = tail(certain + beyond)
    # Tail-sum formulas, for X the number beyond `certain`: E[X] = Σ P(X ≥ k), E[X²] = Σ (2k − 1)P(X ≥ k).
    excess = chances.sum()
    return float(certain + excess), float(max(0.0, ((2 * beyond - 1) * chances).sum() - excess**2))
