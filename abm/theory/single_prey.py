"""One predator and one kind of prey. Rates are per predator per unit time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm.theory.arguments import PROBABILITY
from abm.theory.checking import checked

Floats = NDArray[np.float64]


@checked(keeps_labels=True)
def type1(density: ArrayLike, attack_rate: ArrayLike) -> Floats:
    """Holling's type I response, aN: a predator that loses no time to handling.

    Args:
        density: N, prey per unit area.
        attack_rate: a, the area searched per unit time.

    Returns:
        Prey eaten per predator per unit time.
    """
    return np.multiply(attack_rate, density, dtype=float)


@checked(keeps_labels=True)
def type2(density: ArrayLike, attack_rate: ArrayLike, handling_time: ArrayLike) -> Floats:
    """Holling's disc equation, aN/(1 + ahN) (Legović 1989, eq. 4), for any distribution of h.

    Args:
        density: N, prey per unit area.
        attack_rate: a, the area searched per unit time.
        handling_time: h, the mean time spent on each prey.

    Returns:
        Prey eaten per predator per unit time.

    >>> from abm import theory
    >>> theory.type2([5, 20, 80], attack_rate=0.5, handling_time=0.1).tolist()
    [2.0, 5.0, 8.0]
    """
    encounters = type1(density, attack_rate)
    return encounters / (1 + encounters * np.asarray(handling_time))


@checked(keeps_labels=True)
def michaelis_menten(density: ArrayLike, max_rate: ArrayLike, half_saturation: ArrayLike) -> Floats:
    """Type II as vN/(k + N), with v = 1/h and k = 1/(ah) (Legović 1989, eq. 1).

    Args:
        density: N, prey per unit area.
        max_rate: v, the highest feeding rate, in prey per unit time.
        half_saturation: k, the density at which feeding is half of `max_rate`.

    Returns:
        Prey eaten per predator per unit time.
    """
    return np.multiply(max_rate, density, dtype=float) / np.add(half_saturation, density)


@checked(keeps_labels=True)
def hill(density: ArrayLike, attack_rate: ArrayLike, handling_time: ArrayLike, exponent: ArrayLike) -> Floats:
    """Type III in Hill's form, aNⁿ/(1 + ahNⁿ).

    Args:
        density: N, prey per unit area.
        attack_rate: a, in areaⁿ per preyⁿ⁻¹ per unit time, so that aNⁿ is the encounter rate.
        handling_time: h, the mean time spent on each prey.
        exponent: n. Above 1 the curve is S-shaped, and at 1 it is type II.

    Returns:
        Prey eaten per predator per unit time.
    """
    return type2(np.power(density, exponent, dtype=float), attack_rate, handling_time)


@checked(keeps_labels=True, refuge_fraction=PROBABILITY)
def exposed(prey: ArrayLike, refuge_number: ArrayLike = 0, refuge_fraction: ArrayLike = 0) -> Floats:
    """The prey outside both kinds of refuge, (1 − m)·max(0, N − R). It stands for N in every response.

    Args:
        prey: N, the number of prey.
        refuge_number: R, the number that a refuge holds. By default 0.
        refuge_fraction: m, the share of the rest that are hidden, from 0 (the default) to 1.

    Returns:
        The number of prey that a predator can meet.

    >>> from abm import theory
    >>> float(theory.exposed(20, refuge_number=4, refuge_fraction=0.25))
    12.0
    """
    return np.subtract(1, refuge_fraction) * np.maximum(np.subtract(prey, refuge_number, dtype=float), 0)
