"""Estimates and their 95% intervals, from the variation between replicates.

Events within a run are not independent, so only whole replicates are treated as samples.
"""

from collections.abc import Hashable, Iterable
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from abm.scenario import Scenario
from abm.theory.single_prey import Floats

Row = dict[str, Any]
# If n replicates all gave the same count, up to this many in n might still differ (97.5%).
UNSEEN = -np.log(0.025)


class Measure(NamedTuple):
    """Per replicate: one or several amounts (the last axis), and the total that they are divided by.

    `are_counts` says that the amounts come in separate events, each of which adds about `grain`.
    """

    key: Hashable
    amounts: ArrayLike
    total: ArrayLike = 1.0
    are_counts: bool = False
    grain: ArrayLike = 1.0


class Times(NamedTuple):
    """Per replicate: when something happened, or infinity if it did not. The finite ones are all kept."""

    key: Hashable
    times: Floats


class Estimate(NamedTuple):
    observed: float
    low: float
    high: float
    replicates: int

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.observed * factor, self.low * factor, self.high * factor, self.replicates)

    def at_least(self, floor: float) -> "Estimate":
        return self._replace(low=max(self.low, floor))

    def at_most(self, ceiling: float) -> "Estimate":
        return self._replace(high=min(self.high, ceiling))

    def row(self) -> Row:
        return {"observed": self.observed, "low": self.low, "high": self.high}


@cache
def t_critical(df: int) -> float:
    """Student's t for a 95% interval, with `df` degrees of freedom."""
    return float(special.stdtrit(df, 0.975)) if df > 0 else np.nan


class Ratio:
    """Σ amounts/Σ total over replicates. It keeps only sums, so it does not grow with them."""

    def __init__(self, are_counts: bool, grain: ArrayLike = 1.0) -> None:
        self.are_counts, self.grain = are_counts, grain
        self.replicates = 0
        self._informative = 0
        self._sums: Any = 0.0
        self._products: Any = 0.0

    def add(self, amounts: ArrayLike, total: ArrayLike) -> None:
        given = np.asarray(amounts, dtype=float)
        columns = np.column_stack([given, np.broadcast_to(total, len(given))])
        self.replicates += len(columns)
        self._informative += int(np.count_nonzero(columns[:, -1]))
        self._sums = self._sums + columns.sum(axis=0)
        # einsum, unlike BLAS, adds in the same order however many cores there are.
        self._products = self._products + np.einsum("ri,rj->ij", columns, columns)

    @property
    def total(self) -> float:
        return float(self._sums[-1])

    @cached_property
    def values(self) -> Floats:
        return self._sums[:-1] / (self.total or np.nan)

    @cached_property
    def covariance(self) -> Floats:
        """Of `values`, by the delta method."""
        residuals = np.column_stack([np.eye(len(self.values)), -self.values])
        size = self._informative
        scale = size / (size - 1) / self.total**2 if size > 1 else np.nan
        return residuals @ self._products @ residuals.T * scale

    def estimate(self, index: int = 0) -> Estimate:
        value = float(self.values[index])
        half_width = t_critical(self._informative - 1) * float(
            np.sqrt(np.maximum(self.covariance[index, index], 0))
        )
        low, high = value - half_width, value + half_width
        grain = float(np.broadcast_to(self.grain, self.values.shape)[index])
        if self.are_counts and not np.isnan(half_width):
            step = grain / self.total
            # Half a step allows for whole numbers. A few that happen to be equal prove no narrow interval.
            half_width = max(half_width + step / 2, UNSEEN * step)
            low, high = max(value - half_width, 0.0), value + half_width
            if value < self.replicates * step:
                high = max(high, special.gammaincinv(value / step + 1, 0.975) * step)
        return Estimate(value, float(low), float(high), self.replicates)

    def variance(self) -> Estimate:
        """The sample variance of a count, if the amounts are its departure d from some constant, and d².

        A variance is skewed, so the upper limit is χ², with Satterthwaite's degrees of freedom.
        """
        size = self.replicates
        if size < 2:
            return Estimate(np.nan, np.nan, np.nan, size)
        mean, mean_square = self.values
        variance = max(float(mean_square - mean**2), 0.0) * size / (size - 1)
        gradient = np.array([-2 * mean, 1]) * size / (size - 1)
        error = np.sqrt(max(gradient @ self.covariance @ gradient, 0.0))
        # As in `estimate`, a few counts that happen to be equal prove no narrow interval.
        half_width = max(t_critical(size - 1) * error + 0.5 / size, UNSEEN / size)
        high = variance + half_width
        if variance < 1:
            high = max(high, special.gammaincinv(variance * size + 1, 0.975) / size)
        if variance:
            degrees = np.clip(2 * (variance * t_critical(size - 1) / (high - variance)) ** 2, 1, size - 1)
            high = max(high, variance * degrees / special.chdtri(degrees, 0.975))
        return Estimate(variance, max(float(variance - half_width), 0.0), float(high), size)


class Summary:
    """All that is kept of one point's replicates."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.replicates = 0
        self.ratios: dict[Hashable, Ratio] = {}
        self.times: dict[Hashable, list[Floats]] = {}
        self.memo: dict[Hashable, Any] = {}  # for what several topics would each work out

    def add(self, measures: Iterable[Measure | Times]) -> None:
        for measure in measures:
            if isinstance(measure, Times):
                self.times.setdefault(measure.key, []).append(measure.times[measure.times < np.inf])
            else:
                key, amounts, total, are_counts, grain = measure
                self.ratios.setdefault(key, Ratio(are_counts, grain)).add(amounts, total)

    def __getitem__(self, key: Hashable) -> Ratio:
        return self.ratios[key]

    def __contains__(self, key: Hashable) -> bool:
        return key in self.ratios
