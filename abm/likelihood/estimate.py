"""One model fitted to one group of trials, and how well the data pin down each parameter."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.likelihood import uncertainty
from abm.likelihood.models import Model
from abm.theory.single_prey import Floats

MIN_TRIALS_FOR_SANDWICH = 20  # trials; fewer residuals say too little about the variance
MAX_LIMIT_RATIO = 25  # high over low; beyond it a parameter is barely determined
RUNAWAY = 8  # a search that runs away stops beyond this coordinate, where the likelihood goes flat
_BOUNDED = {"lower bound only": "has only a lower bound", "upper bound only": "has only an upper bound"}
_FLAT = 1e-4  # a change of the log-likelihood that is none


class LikelihoodEstimate:
    """The maximum of the likelihood. Intervals are computed when first asked for.

    Attributes:
        point: The estimate, in the coordinates of the search.
        minimum: The model's objective there.
        nll: The negative log-likelihood, with its constant.
        df: The residual degrees of freedom.
        residuals: Pearson residuals, as (trial, kind).
        dispersion: Their sum of squares over `df`, which is near 1 for Poisson or binomial counts.
        inflation: The factor by which variances are widened: the dispersion, but at least 1, and with
            repeated animals at least the largest design effect.
        interval_df: The degrees of freedom of intervals and tests.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.trials = model, model.design.trials
        points, values = model.best(model.design.counts())
        self.point, self.minimum = points[0], float(values[0])
        self.nll = max(0.0, self.minimum + model.constant())
        self.aic = 2 * self.nll + 2 * len(self.point)
        self.df = uncertainty.residual_df(model)
        self.residuals = uncertainty.residuals(model, points, self.trials.eaten[None])[0]
        self.dispersion = float(np.sum(self.residuals**2) / self.df) if self.df > 0 else np.nan
        self.inflation = float(np.fmax(self.dispersion, 1))
        self.interval_df = uncertainty.interval_df(model)
        self.has_repeated_animals = self.trials.individuals is not None and model.design.is_clustered
        if self.has_repeated_animals:
            independent, clustered = uncertainty.cluster_variances(model, self.point)
            self.inflation = max(self.inflation, float(np.max(clustered / np.maximum(independent, 1e-300))))

    @cached_property
    def _profiles(self) -> Floats:
        """Plain limits, and limits widened for overdispersion, as (width, low or high, parameter)."""
        widened = uncertainty.Z
        if self.inflation > 1:
            widened = uncertainty.t_critical(self.interval_df) * self.inflation**0.5
        errors = uncertainty.hessian_errors(self.model, self.point, np.ones(len(self.point), dtype=bool))
        heights = np.array([uncertainty.Z, widened])
        limits = uncertainty.profile_limits(self.model, self.point, self.minimum, errors, heights)
        # Interference can grow in step with the attack rate, so it has no upper limit where that has none.
        names = np.array([parameter.name for parameter in self.model.parameters])
        is_open = (limits[:, 1] == self.model.upper)[:, names == "attack_rate"].all(axis=1)
        limits[:, 1] = np.where(is_open[:, None] & (names == "interference"), self.model.upper, limits[:, 1])
        return limits

    @cached_property
    def _as_good_at(self) -> NDArray[np.bool_]:
        """Whether the fit is as good with a parameter at its bound, as (lower or upper, parameter)."""
        bounds = np.array([self.model.lower, self.model.upper])
        as_good = self._profiles[0] == bounds
        side, index = np.nonzero(as_good)
        if side.size:
            starts = np.where(np.eye(len(self.point), dtype=bool)[index], bounds[side], self.point)
            values = uncertainty.profile_at(self.model, starts, index, thorough=True)[1]
            as_good[side, index] = values < self.minimum + _FLAT
        return as_good

    @cached_property
    def statuses(self) -> list[str]:
        """For each parameter, '' if it is determined, or else what is amiss."""
        at_lower, at_upper = self._as_good_at
        is_slope = np.array([parameter.slope_of is not None for parameter in self.model.parameters])
        runaway = any(at_upper & ~is_slope)
        statuses = []
        for index, parameter in enumerate(self.model.parameters):
            low, high = self._natural(self._profiles[1])[:, index]
            if parameter.slope_of:
                status = "undetermined" if at_lower[index] or at_upper[index] else ""
                if not status and np.isinf([low, high]).any():
                    status = "barely determined"
            elif parameter.name == "exponent":
                status = "at its limit" if at_lower[index] or at_upper[index] else ""
                if (at_lower[index] and at_upper[index]) or any(np.delete(at_upper, index)):
                    status = "undetermined"
            elif at_upper[index] or (parameter.name == "interference" and runaway and high == np.inf):
                status = "lower bound only" if low > 0 else "undetermined"
            elif at_lower[index]:
                # Beside a parameter that has run away, zero is only one of many equally good values.
                status = "upper bound only" if runaway and parameter.can_be_zero else "at zero"
            elif high == np.inf or (not parameter.can_be_zero and high > MAX_LIMIT_RATIO * low):
                status = "barely determined"
            else:
                status = ""
            statuses.append(status)
        return statuses

    @cached_property
    def values(self) -> Floats:
        """The estimates in the user's units: NaN where the data favour no one value."""
        values = self._natural(self.point)
        for index, status in enumerate(self.statuses):
            if status == "at zero":
                values[index] = 0
            elif status in _BOUNDED or status == "undetermined":
                values[index] = np.nan
        return values

    @cached_property
    def _free(self) -> NDArray[np.bool_]:
        return ~(self._as_good_at[0] | self._as_good_at[1])

    @cached_property
    def _sandwich(self) -> Floats:
        if self.model.design.is_clustered:
            errors = np.sqrt(uncertainty.cluster_variances(self.model, self.point)[1])
        else:
            errors = uncertainty.sandwich_errors(self.model, self.point[None], self.trials.eaten[None])[0]
        return np.where(self._free & np.isfinite(self.values).all() & (self.df > 0), errors, np.nan)

    @cached_property
    def errors(self) -> Floats:
        """The usual standard errors, from the Hessian, in the user's units by the delta method."""
        return self._slopes() * uncertainty.hessian_errors(self.model, self.point, self._free)

    @cached_property
    def quoted_errors(self) -> Floats:
        """Standard errors that allow for overdispersion, in the same way as the quoted interval."""
        if self.method == "sandwich":
            return self._slopes() * self._sandwich
        return self.errors * self.inflation**0.5

    @cached_property
    def intervals(self) -> dict[str, Floats]:
        """By method, 95% limits as (low or high, parameter)."""
        sandwich = uncertainty.sandwich_limits(self.model, self.point, self._sandwich)
        limits = {"profile": self._profiles[0], "widened profile": self._profiles[1], "sandwich": sandwich}
        return {method: self._natural(ends) for method, ends in limits.items()}

    @cached_property
    def method(self) -> str:
        """The interval to quote. A sandwich needs many trials and a likelihood with a clear peak."""
        count = len(self.trials) if self.has_repeated_animals else self.model.design.units.max() + 1
        # Only the sandwich uses each mean's own error, and it holds better there than one factor for all.
        has_errors = self.trials.lacks_error is not None and not self.trials.lacks_error.any()
        regular = count >= MIN_TRIALS_FOR_SANDWICH / (2 if has_errors else 1) and not any(self.statuses)
        return "sandwich" if regular else "widened profile"

    def bootstrap_limits(self, refits: int, seed: int) -> Floats:
        """95% percentile limits from `refits` resamples, as (low or high, parameter)."""
        points = uncertainty.bootstrap(self.model, self.point, refits, seed)
        points = np.where((points > RUNAWAY) & (self.model.shape != "flexible"), self.model.upper, points)
        limits = self._natural(np.quantile(points, [0.025, 0.975], axis=0))
        return np.where(np.isfinite(self.values), limits, np.nan)

    def label(self, index: int) -> str:
        """A parameter in words, as in 'attack rate on midge'."""
        parameter = self.model.parameters[index]
        several = len(self.trials.kinds) > 1 and parameter.kind is not None
        name = parameter.name.replace("_", " ")
        if parameter.slope_of:
            covariate = list(self.trials.covariates)[parameter.slope_of[1]]
            name = f"slope of ln({parameter.slope_of[0].replace('_', ' ')}) against {covariate}"
        return name + (f" on {self.prey(index)}" if several else "")

    def prey(self, index: int) -> str | None:
        """The prey that a parameter belongs to, or None if all share it."""
        kind = self.model.parameters[index].kind
        return None if kind is None else self.trials.kinds[kind]

    def warnings(self) -> Iterator[str]:
        """A sentence for each parameter that is at a boundary or ill determined."""
        for index, status in enumerate(self.statuses):
            low, high = self.intervals["widened profile"][:, index]
            if self.model.parameters[index].slope_of:
                support = f"{low:.4g} to {high:.4g}"
            elif high == np.inf:
                support = f"at least {low:.4g}" if low > 0 else "any value"
            else:
                support = f"{low:.4g} to {high:.4g}" if low > 0 else f"at most {high:.4g}"
            verb = _BOUNDED.get(status, f"is {status}")
            linear = status == "at zero" and self.model.parameters[index].name == "handling_time"
            if linear and self.model.shape in ("type2", "finite"):
                verb += ", so its curve is that of type1"
            if status:
                yield f"the {self.label(index)} {verb}; the data support {support} (95%)."

    def _slopes(self) -> Floats:
        return np.array([p.slope(x) for p, x in zip(self.model.parameters, self.point, strict=True)])

    def _natural(self, points: Any) -> Floats:
        """Points in the user's units, with the bounds of the search as the 0 and infinity they stand for."""
        columns = []
        for parameter, coordinate in zip(self.model.parameters, np.transpose(points), strict=True):
            value = parameter.value(coordinate)
            if parameter.name != "exponent":
                ends = [-np.inf if parameter.slope_of else 0, np.inf]
                value = np.select([coordinate <= parameter.lower, coordinate >= parameter.upper], ends, value)
            columns.append(value)
        return np.transpose(columns)
