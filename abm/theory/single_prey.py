"""One predator and one kind of prey. Rates are per predator per unit time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm.theory.arguments import PROBABILITY
from abm.theory.checking import checked

Floats = NDArray[np.float64]


@checked(keeps_labels=True)
def type1(density: ArrayLike, attack_rate: ArrayLike) -> Floats:
    """Holling's type I response, aN: a predator that loses no time to handling."""
    return np.multiply(attack_rate, density, dtype=float)


@checked(keeps_labels=True)
def type2(density: ArrayLike, attack_rate: ArrayLike, handling_time: ArrayLike) -> Floats:
    """Holling's disc equation, aN/(1 + ahN) (Legović 1989, eq. 4), for any distribution of h."""
    encounters = type1(density, attack_rate)
    return encounters / (1 + encounters * np.asarray(handling_time))


@checked(keeps_labels=True)
def michaelis_menten(density: ArrayLike, max_rate: ArrayLike, half_saturation: ArrayLike) -> Floats:
    """Type II as vN/(k + N), with v = 1/h and k = 1/(ah) (Legović 1989, eq. 1)."""
    return np.multiply(max_rate, density, dtype=float) / np.add(half_saturation, density)


@checked(keeps_labels=True)
def hill(density: ArrayLike, attack_rate: ArrayLike, handling_time: ArrayLike, exponent: ArrayLike) -> Floats:
    """Type III in Hill's form, aNⁿ/(1 + ahNⁿ)."""
    return type2(np.power(density, exponent, dtype=float), attack_rate, handling_time)


@checked(keeps_labels=True, refuge_fraction=PROBABILITY)
def exposed(prey: ArrayLike, refuge_number: ArrayLike = 0, refuge_fraction: ArrayLike = 0) -> Floats:
    """The prey outside both kinds of refuge, (1 − m)·max(0, N − R). It stands for N in every response."""
    return np.subtract(1, refuge_fraction) * np.maximum(np.subtract(prey, refuge_number, dtype=float), 0)
