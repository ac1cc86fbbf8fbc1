"""One predator and one kind of prey. Rates are per predator per unit time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def type1(density: ArrayLike, attack_rate: ArrayLike) -> Floats:
    """Holling's type I response, aN: a predator that loses no time to handling."""
    return np.multiply(attack_rate, density, dtype=float)


def type2(density: ArrayLike, attack_rate: ArrayLike, handling_time: ArrayLike) -> Floats:
    """Holling's disc equation, aN/(1 + ahN) (Legović 1989, eq. 4), for any distribution of h."""
    encounters = type1(density, attack_rate)
    return encounters / (1 + encounters * np.asarray(handling_time))
