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
    """The exact mean and variance of the number that one predator eats, starting hungry."""

    def tail(eaten: ArrayLike) -> Floats:
        return finite_trial_tail(eaten, prey, attack_rate, handling_time, duration, replaced)

    # The tail is 1 or 0 to rounding outside a window about the mean, which keeps long trials cheap.
    if replaced:
        centre = duration * attack_rate * prey / (1 + attack_rate * prey * handling_time)
    else:
        centre = float(rogers(prey, attack_rate, handling_time, duration))
    reach = 12 * np.sqrt(centre) + 30
    certain = max(0, int(centre - reach))
    beyond = np.arange(1, centre + reach - certain)
    chances = tail(certain + beyond)
    excess = chances.sum()
    return float(certain + excess), float(max(0.0, ((2 * beyond - 1) * chances).sum() - excess**2))
