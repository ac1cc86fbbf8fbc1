"""The ideal gas of animals: attack rates from speed and sight (Hutchinson and Waser 2007)."""

import numpy as np
from numpy.typing import ArrayLike

from abm.scenario.arena import mean_relative_speed
from abm.theory.checking import checked
from abm.theory.single_prey import Floats


@checked(keeps_labels=True)
def ideal_gas(detection_radius: ArrayLike, predator_speed: ArrayLike, prey_speed: ArrayLike = 0.0) -> Floats:
    """The attack rate a = 2rw, for w the mean relative speed of two animals with random headings.

    Args:
        detection_radius: r, the distance at which a prey is met.
        predator_speed: The predator's speed while it searches.
        prey_speed: The prey's speed.

    Returns:
        The area searched per unit of time.

    >>> round(float(ideal_gas(2, 1)), 6)
    4.0
    """
    speeds = np.asarray(predator_speed, dtype=float), np.asarray(prey_speed, dtype=float)
    return 2 * np.asarray(detection_radius, dtype=float) * mean_relative_speed(*speeds)


def wall_factor(shape: str, radius: float, size: float) -> float:
    """The mean share of the rim of a predator's reach that lies inside the arena.

    Prey enter only across that share. It is the arena's overlap with a copy of itself shifted by r,
    averaged over directions, over its area (the isotropised set covariance). With x = r/size, a square
    has 1 − 4x/π + x²/π, and a dish the lens of two circles, (2/π)(arccos x − x√(1 − x²)).
    """
    x = radius / size
    if shape == "square":
        return 1 - 4 * x / np.pi + x * x / np.pi
    if shape == "dish":
        return float(2 / np.pi * (np.arccos(x) - x * np.sqrt(1 - x * x)))
    return 1.0
