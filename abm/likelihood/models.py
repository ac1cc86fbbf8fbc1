"""The models that can be fitted, and the likelihood of each for a design."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from abm.errors import InputError, option
from abm.likelihood import curves
from abm.likelihood.curves import Conditions
from abm.likelihood.optimise import STEP, Objective, minimise
from abm.spreadsheets.trial_data import Trials
from abm.theory.single_prey import Floats

SHAPES = ("type1", "type2", "type3", "flexible", "finite")
MODELS = (*SHAPES, *(f"{shape}+interference" for shape in SHAPES[:-1]))
EXPONENTS = (0.25, 5.0)
_MAX_COORDINATE = 14.0  # a parameter e¹⁴ times its scale stands for infinity
_MAX_SLOPE = 6.0  # in ln(parameter) for each standard deviation of a covariate
_BLOCK = 50_000  # values computed at once, which bounds the memory


class Design:
    """The distinct conditions among some trials. The likelihood needs only the totals under each.

    `covariates` holds each condition's covariates less their `centre`, which by default is their mean.
    """

    def __init__(self, trials: Trials, centre: Floats | None = None) -> None:
        self.trials, self.units = trials, trials.independent_units()
        self.is_clustered = self.units.max() + 1 < len(trials)
        covariates = np.array(list(trials.covariates.values())).reshape(-1, len(trials)).T
        self.centre = covariates.mean(axis=0) if centre is None else centre
        rows = np.column_stack([trials.duration, trials.predators, trials.offered, covariates - self.centre])
        cells, self.cell_of_row, self.repeats = np.unique(
            rows, axis=0, return_inverse=True, return_counts=True
        )
        self.cell_of_row = self.cell_of_row.ravel()
        offered, self.covariates = np.hsplit(cells[:, 2:], [trials.offered.shape[1]])
        self.conditions = Conditions(offered, cells[:, :1], cells[:, 1:2], trials.replaced)
        self._members = sparse.csr_array((np.ones(len(rows)), (self.cell_of_row, np.arange(len(rows)))))

    def add_up(self, values: Floats) -> Floats:
        """Values (set, row, kind) summed to (set, cell, kind)."""
        sums = self._members @ values.transpose(1, 0, 2).reshape(values.shape[1], -1)
        return sums.reshape(-1, len(values), values.shape[2]).transpose(1, 0, 2)

    def counts(self, eaten: Floats | None = None, weights: Floats | None = None) -> "Counts":
        """Totals for sets of results (set, row, kind), or for the real ones reweighted (set, row)."""
        eaten = self.trials.eaten[None] if eaten is None else eaten
        weights = np.ones(eaten.shape[:2]) if weights is None else weights
        trials, totals = self.add_up(weights[..., None]), self.add_up(weights[..., None] * eaten)
        if self.trials.means is not None:  # a resample of stand-ins could pass what is possible
            totals = np.clip(totals, 0, np.inf if self.trials.replaced else trials * self.conditions.offered)
        return Counts(trials, totals)

    def why_not(self, model: str) -> str | None:
        """The reason that a model cannot be fitted to this design, if there is one."""
        offered, _, predators, replaced = self.conditions
        if model.endswith("+interference") and len(np.unique(predators[predators > 0])) < 2:
            return "it needs trials with different numbers of predators"
        if model.endswith("+interference") and np.any(predators % 1):
            return "it needs whole numbers of predators, not densities"
        if model == "finite" and ((offered > 0).sum(axis=1) > 1).any():
            return "it holds for one kind of prey in a trial"
        if model == "finite" and len(offered) == 1:
            return "it needs more than one density"
        if model == "finite" and (predators == 0).any():
            return "it does not allow for background mortality"
        if model == "finite" and not replaced and (predators != 1).any():
            return "it holds for one predator, unless prey are replaced"
        if model == "finite" and not replaced and np.any(offered % 1):
            return "it needs whole numbers of prey"
        return None


class Counts(NamedTuple):
    """For each set of results and each cell of a design: the trials run, and the prey eaten in them."""

    trials: Floats
    eaten: Floats


@dataclass(frozen=True)
class Parameter:
    """One fitted quantity, and its coordinate in the search: free of units and of order 1.

    At the coordinate x, a parameter that can be zero is scale·(eˣ − 1), and any other is scale·eˣ.
    `kind` is the index of its prey, or None if all share it. `lower` and `upper` bound x.
    A slope is scale·x, and `slope_of` gives its parameter's name and the index of its covariate.
    """

    name: str
    kind: int | None
    scale: float
    lower: float = 0.0
    upper: float = _MAX_COORDINATE
    slope_of: tuple[str, int] | None = None

    @property
    def can_be_zero(self) -> bool:
        """True of all but the attack rate, the exponent and slopes, for which zero is no bound."""
        return self.lower == 0

    def value(self, coordinate: Any) -> Any:
        """The parameter in the user's units."""
        if self.slope_of:
            return self.scale * coordinate
        if self.can_be_zero:
            return self.scale * np.expm1(coordinate)
        return self.scale * np.exp(coordinate)

    def slope(self, coordinate: Any) -> Any:
        """The derivative of `value`."""
        if self.slope_of:
            return self.scale
        return self.scale * np.exp(coordinate)


class Model:
    """A named model on a design. Controls without predators add background mortality to any model."""

    def __init__(self, name: str, design: Design) -> None:
        self.name, self.design, self.conditions = name, design, design.conditions
        self.shape = name.partition("+")[0]
        trials = design.trials
        offered, effort = trials.offered, (trials.predators * trials.duration)[:, None]
        kinds = range(offered.shape[1])
        self._log_density = np.array([np.log(column[column > 0]).mean() for column in offered.T])
        # Each parameter's scale is a rough estimate of it: here, the share eaten per unit of effort.
        attack = ((trials.eaten * (effort > 0)).sum(axis=0) + 0.5) / (offered * effort).sum(axis=0)
        if self.shape == "type3":
            attack = attack / np.exp(self._log_density)
        bound = np.full(len(kinds), _MAX_COORDINATE)
        if self.shape == "flexible":  # a·Nⁿ stays the same only if a moves with the exponent
            bound += EXPONENTS[1] * np.abs(self._log_density)
        self.parameters = [Parameter("attack_rate", k, attack[k], -bound[k], bound[k]) for k in kinds]
        if self.shape != "type1":
            hunted = effort[:, 0] > 0
            fastest = (np.maximum(trials.eaten[hunted], 1) / effort[hunted]).max(axis=0)
            self.parameters += [Parameter("handling_time", k, 1 / fastest[k]) for k in kinds]
        if self.shape == "flexible":
            self.parameters.append(Parameter("exponent", None, 1, *np.log(EXPONENTS)))
        if name.endswith("+interference"):
            self.parameters.append(Parameter("interference", None, 1))
        if (trials.predators == 0).any():
            self.parameters += [Parameter("mortality", k, 0.1 / trials.duration.mean()) for k in kinds]
        varying = [p for p in self.parameters if p.name in ("attack_rate", "handling_time")]
        for index, (covariate, x) in enumerate(trials.covariates.items()):
            self.parameters += [
                Parameter(
                    f"{p.name}_slope_{covariate}",
                    p.kind,
                    1 / x.std(),
                    -_MAX_SLOPE,
                    _MAX_SLOPE,
                    (p.name, index),
                )
                for p in varying
            ]
        self.lower = np.array([parameter.lower for parameter in self.parameters])
        self.upper = np.array([parameter.upper for parameter in self.parameters])

    def values(self, points: Floats, covariates: Floats | None = None) -> dict[str, Floats]:
        """The parameters at points of the search, by name, each ending in an axis for the kind of prey.

        With `covariates` x less their centre, as (..., covariate), a and h are multiplied by e^(Σ slope·x).
        """
        named: dict[str, list[Floats]] = {}
        for index, parameter in enumerate(self.parameters):
            value = parameter.value(points[..., index])
            if parameter.slope_of is None:
                named.setdefault(parameter.name, []).append(value)
            elif covariates is not None:
                (name, covariate), kind = parameter.slope_of, parameter.kind or 0
                change = np.clip(value * covariates[..., covariate], -30, 30)
                named[name][kind] = named[name][kind] * np.exp(change)
        if self.shape == "type3":
            named["exponent"] = [np.full(points.shape[:-1], 2.0)]
        return {name: np.stack(values, axis=-1) for name, values in named.items()}

    def cumulative_hazard(self, points: Floats, conditions: Conditions | None = None) -> Floats:
        """A prey's cumulative hazard as (..., cell, kind), by default under the design's conditions.

        Under any other `conditions`, covariates are at their centre.
        """
        curve: Any = curves.finite_hazard if self.shape == "finite" else curves.cumulative_hazard
        covariates = self.design.covariates if conditions is None else None
        return curve(conditions or self.conditions, **self.values(points[..., None, :], covariates))

    def mean(self, points: Floats, conditions: Conditions | None = None) -> Floats:
        """The expected number eaten in a trial, as (..., cell, kind)."""
        return curves.eaten_from(self.cumulative_hazard(points, conditions), conditions or self.conditions)

    def variance(self, points: Floats) -> Floats:
        """The Poisson or binomial variance about `mean`."""
        return curves.variance_from(self.cumulative_hazard(points), self.conditions)

    def jacobian(self, points: Floats) -> Floats:
        """The mean's slope along each coordinate, as (set, parameter, cell, kind)."""
        moves = STEP * np.eye(len(self.parameters))
        centre = np.maximum(points, self.lower + STEP)[:, None]
        return (self.mean(centre + moves) - self.mean(centre - moves)) / (2 * STEP)

    def objective(self, counts: Counts) -> Objective:
        """The negative log-likelihood less its constant. Problems take the sets of `counts` in turn.

        Where k of N prey are eaten and a prey's cumulative hazard is H, a trial adds

            N·H − k·ln H                     if prey are replaced: k is Poisson with mean N·H
            (N − k)·H − k·ln(1 − e^(−H))     if not: k is binomial with probability 1 − e^(−H).

        Both are linear in N and k, so the totals of each cell suffice.
        """

        def block(points: Floats, sets: NDArray[np.intp]) -> Floats:
            hazard = np.clip(self.cumulative_hazard(points), 1e-300, 1e100)
            exposed, eaten = counts.trials[sets] * self.conditions.offered, counts.eaten[sets]
            if self.conditions.replaced:
                return (exposed * hazard - eaten * np.log(hazard)).sum(axis=(1, 2))
            return ((exposed - eaten) * hazard - eaten * np.log(-np.expm1(-hazard))).sum(axis=(1, 2))

        def objective(points: Floats, problems: NDArray[np.intp]) -> Floats:
            flat = points.reshape(-1, points.shape[-1])
            sets = np.repeat(problems % len(counts.eaten), points.shape[1])
            size = max(1, _BLOCK // self.conditions.offered.size)
            parts = [block(flat[at : at + size], sets[at : at + size]) for at in range(0, len(flat), size)]
            return np.concatenate(parts).reshape(points.shape[:2])

        return objective

    def constant(self) -> float:
        """What `objective` leaves out of the negative log-likelihood of the real trials.

        That is ln k! − k·ln N for Poisson counts, and −ln C(N, k) for binomial ones.
        """
        offered, eaten = self.design.trials.offered, self.design.trials.reported
        if self.conditions.replaced:
            return float((special.gammaln(eaten + 1) - special.xlogy(eaten, offered)).sum())
        return float((np.log(offered + 1) + special.betaln(eaten + 1, offered - eaten + 1)).sum())

    def starts(self) -> Floats:
        """Points from nearly linear to strongly saturating, so that no starting value is asked for."""
        guesses = [(0.0, 0.05, 1.0), (1.0, 0.5, 1.0), (3.0, 0.8, 1.0)]
        if self.shape == "flexible":
            guesses += [(0.0, 0.5, 2.0), (2.0, 0.8, 3.0)]
        if self.shape == "finite":  # sated predators eat whole prey, which makes ripples along h
            guesses += [(2.0, 0.6, 1.0), (2.0, 0.7, 1.0), (5.0, 0.7, 1.0)]
        starts = np.full((len(guesses), len(self.parameters)), 0.3)
        for start, (attack, handling, exponent) in zip(starts, guesses, strict=True):
            named = {"handling_time": handling, "exponent": np.log(exponent)}
            start[:] = [named.get(p.name, 0 if p.slope_of else 0.3) for p in self.parameters]
            start[: len(self._log_density)] = attack - (exponent - 1) * self._log_density
        return starts

    def best(self, counts: Counts, starts: Floats | None = None) -> tuple[Floats, Floats]:
        """The best point for each set of `counts`, from all `starts`, and the objective there."""
        starts = self.starts() if starts is None else starts
        sets = np.arange(len(counts.eaten))
        spread = np.repeat(starts, len(sets), axis=0)
        points, values = minimise(self.objective(counts), spread, self.lower, self.upper)
        winners = values.reshape(len(starts), -1).argmin(axis=0) * len(sets) + sets
        return points[winners], values[winners]


def check_model_name(name: str) -> str:
    """The name, if it is a model's."""
    if name not in MODELS:
        raise InputError(
            f"{option('models', name)}: there is no such model. Choose from: {', '.join(MODELS)}."
        )
    return name
