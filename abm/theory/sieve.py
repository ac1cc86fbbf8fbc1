"""The leaky sieve of Vanderploeg and Scavia (1979)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from abm.theory.arguments import PROBABILITY, UNLIMITED
from abm.theory.checking import checked
from abm.theory.single_prey import Floats


@checked(largest_size=UNLIMITED.but(is_positive=True))
def sieve_retention(
    size: ArrayLike,
    hole_size: float,
    hole_spread: float = 0,
    largest_size: float | None = None,
    largest_spread: float = 0,
) -> Floats:
    """φ: the share of holes smaller than a particle, times the chance that it is small enough to handle.

    Both are lognormal: a size is the median, and a spread the standard deviation of the logarithm.

    Args:
        size: The size of the particle.
        hole_size: The median size of a hole, in the same unit.
        hole_spread: The spread of the holes. By default 0: all are alike.
        largest_size: The median of the largest size that can be handled. By default there is no limit.
        largest_spread: The spread of that limit. By default 0: it is sharp.

    Returns:
        The chance that a particle which is met is held.
    """
    sizes = np.asarray(size, dtype=float)

    def share_below(median: float, spread: float) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(spread == 0, sizes > median, special.ndtr(np.log(sizes / median) / spread))

    too_large = 0 if largest_size is None else share_below(largest_size, largest_spread)
    return share_below(hole_size, hole_spread) * (1 - too_large)


@checked(over_prey=True, retention=PROBABILITY.but(allows_booleans=True))
def sieve_feeding(density: ArrayLike, retention: ArrayLike, filtered: float, handling_time: float) -> Floats:
    """Gᵢ = Gmax·W′ᵢXᵢ/(K + ΣW′X) (their eq. 22), with Gmax = 1/h and K = 1/(γh) for γ water filtered.

    Args:
        density: Xᵢ, the particles of each kind per unit volume.
        retention: W′ᵢ, the chance that one of each kind is held.
        filtered: γ, the volume filtered per unit of searching time.
        handling_time: h, the mean time spent on each particle.

    Returns:
        The number of each kind eaten per animal per unit time.
    """
    captures = filtered * np.multiply(retention, density, dtype=float)
    return captures / (1 + (captures * handling_time).sum(axis=-1, keepdims=True))
