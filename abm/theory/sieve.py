"""The leaky sieve of Vanderploeg and Scavia (1979)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from abm.theory.single_prey import Floats


def sieve_retention(
    size: ArrayLike,
    hole_size: float,
    hole_spread: float = 0,
    largest_size: float | None = None,
    largest_spread: float = 0,
) -> Floats:
    """φ: the share of holes smaller than a particle, times the chance that it is small enough to handle.

    Both are lognormal: a size is the median, and a spread the standard deviation of the logarithm.
    """
    sizes = np.asarray(size, dtype=float)

    def share_below(median: float, spread: float) -> Floats:
        if not spread:
            return (sizes > median).astype(float)
        with np.errstate(divide="ignore"):
            return special.ndtr(np.log(sizes / median) / spread)

    too_large = share_below(largest_size, largest_spread) if largest_size else 0
    return share_below(hole_size, hole_spread) * (1 - too_large)


def sieve_feeding(density: ArrayLike, retention: ArrayLike, filtered: float, handling_time: float) -> Floats:
    """Gᵢ = Gmax·W′ᵢXᵢ/(K + ΣW′X) (their eq. 22), with Gmax = 1/h and K = 1/(γh) for γ water filtered."""
    effective = np.multiply(retention, density, dtype=float)
    return filtered * effective / (1 + filtered * handling_time * effective.sum(axis=-1, keepdims=True))
