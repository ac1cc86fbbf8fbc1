"""Agents calibrated to a fit, in the mean and in the spread of their trials."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from abm.calibration import arenas
from abm.errors import InputError
from abm.likelihood.curves import Conditions
from abm.likelihood.estimate import LikelihoodEstimate
from abm.likelihood.models import Counts
from abm.scenario.scenario import Scenario
from abm.theory.single_prey import Floats

MAX_CV = 1.5
MAX_CONDITIONS = 100  # simulated; a larger design is sampled evenly
MAX_CAPTURES = 200_000  # in one run through the conditions
POOR_MATCH = 0.05  # between the agents' means and the fitted curve
_TRIALS, _EVENTS = 20_000, 2_000_000  # in one round
_ROUNDS, _SETTLED = 10, 0.01


def obstacle(estimate: LikelihoodEstimate) -> str | None:
    """Why no agents can be made from a fit, if that is so."""
    trials = estimate.trials
    if not np.isfinite(estimate.values).all() or not estimate.values[: len(trials.kinds)].all():
        return "the data leave a parameter without an estimate"
    if np.any(trials.offered % 1):
        return "agents need whole numbers of prey"
    if np.any(trials.predators % 1):
        return "agents need whole numbers of predators"
    if trials.replaced and (trials.predators == 0).any():
        return "agents replace the prey they eat, but not those that die otherwise"
    if trials.eaten.mean() * min(len(estimate.model.design.repeats), MAX_CONDITIONS) > MAX_CAPTURES:
        return f"one run of the design would take more than the limit of {MAX_CAPTURES:,} captures"
    return None


class Calibration:
    """Agents whose trials, fitted in the same way, give the data's parameters and the data's spread.

    The method is indirect inference, solved by fixed-point iteration with common random numbers.
    Each round simulates the design, moves the parameters by what the refit lacks, and moves the
    variation by what the variance lacks. `variation`, as (attack CV, handling CV), fixes the latter.
    """

    def __init__(
        self, estimate: LikelihoodEstimate, seed: int, variation: tuple[float, float] | None = None
    ) -> None:
        if reason := obstacle(estimate):
            raise InputError(f"No agents can be made from this fit: {reason}.")
        self.estimate, self.model, self.seed = estimate, estimate.model, seed
        self.trials, self.design = estimate.trials, estimate.model.design
        total = len(self.design.repeats)
        self.cells = np.unique(np.linspace(0, total - 1, min(total, MAX_CONDITIONS)).round().astype(int))
        offered, duration, predators, replaced = self.design.conditions
        self.conditions = Conditions(
            offered[self.cells], duration[self.cells], predators[self.cells], replaced
        )
        self.fitted = self.model.mean(estimate.point)[self.cells]
        events = self.fitted.sum()
        if "interference" in self.model.name:
            events += self.conditions.predators.sum() / arenas.MEETING
        self.replicates = int(max(20, min(_TRIALS / len(self.cells), _EVENTS / events)))
        self.point, self.variation = estimate.point, np.array(variation or (0.0, 0.0))
        self.outcomes = self.identical_outcomes = self._simulate()
        self._tune(vary=variation is None)

    def _tune(self, vary: bool) -> None:
        rounds: list[tuple[float, Floats, Floats, Floats]] = []
        for _ in range(_ROUNDS):
            before = np.hstack([self.point, self.variation])
            if vary:
                self.variation = self._closer_variation()
            if self.model.shape == "finite" and not self.variation.any() and not rounds:
                return  # the fit is already exact for identical agents
            self.point = self._closer_point()
            self.outcomes = self._simulate()
            rounds.append((self.misfit(), self.point, self.variation, self.outcomes))
            if np.abs(np.hstack([self.point, self.variation]) - before).max() < _SETTLED:
                break
        # Where agents cannot make the fitted curve at all, chasing its parameters leads away from it.
        if self.misfit() > POOR_MATCH:
            _, self.point, self.variation, self.outcomes = min(rounds, key=lambda outcome: outcome[0])

    @property
    def values(self) -> dict[str, Floats]:
        """The agents' mean parameters by name, in the user's units, at the centre of any covariates."""
        return self.model.values(self.point)

    def _values_by_condition(self) -> dict[str, Floats]:
        return self.model.values(self.point, self.design.covariates[self.cells])

    def _simulate(self) -> Floats:
        variation = self.variation.tolist()
        return arenas.run_trials(
            self.conditions,
            self.trials.kinds,
            self._values_by_condition(),
            variation,
            self.replicates,
            self.seed,
        )

    def _closer_point(self) -> Floats:
        """θ + (fit to the data − fit to the agents' trials), by at most 0.4 in any coordinate."""
        trials = np.zeros((1, len(self.design.repeats), 1))
        trials[0, self.cells, 0] = self.design.repeats[self.cells]
        eaten = np.zeros((1, *self.design.conditions.offered.shape))
        eaten[0, self.cells] = self.outcomes.mean(axis=0)
        refit = self.model.best(Counts(trials, trials * eaten), self.estimate.point[None])[0][0]
        step = self.estimate.point - refit
        return np.clip(
            self.point + step / max(1, np.abs(step).max() / 0.4), self.model.lower, self.model.upper
        )

    def _closer_variation(self) -> Floats:
        """To first order a multiplier with log variance s² adds s²·(∂mean/∂ln parameter)²/predators.

        The two values of s² that best make up the observed variances come from weighted non-negative
        least squares, and CV = √(e^(s²) − 1).
        """
        slopes = self.model.jacobian(self.estimate.point[None])[0][:, self.cells]
        names = np.array([parameter.name for parameter in self.model.parameters])
        # ∂coordinate/∂ln parameter is 1 for the attack rate, and 1 − e⁻ˣ for the handling time.
        per_log = [
            names == "attack_rate",
            np.where(names == "handling_time", -np.expm1(-self.estimate.point), 0),
        ]
        gains = np.tensordot(np.array(per_log), slopes, 1) ** 2 / np.maximum(self.conditions.predators, 1)
        observed, df = self._observed_variance()
        simulated = self.outcomes.var(axis=0, ddof=1)
        wanted = observed - simulated + np.tensordot(np.log1p(self.variation**2), gains, 1)
        # A variance's error is in proportion to itself; the floor keeps a nearly certain outcome from ruling.
        weights = np.sqrt(df) / (simulated + self.model.variance(self.estimate.point)[self.cells] / 2 + 0.25)
        squares = nnls((gains * weights).reshape(2, -1).T, (wanted * weights).ravel())[0]
        return np.sqrt(np.expm1(np.minimum(squares, np.log1p(MAX_CV**2))))

    def _observed_variance(self) -> tuple[Floats, Floats]:
        """Each condition's variance and its degrees of freedom: among replicates, if there are enough."""
        repeats = self.design.repeats[:, None]
        if np.sum(repeats - 1) >= len(self.trials) / 3:
            centre, df = self.design.counts().eaten[0] / repeats, repeats - 1.0
        else:  # then lack of fit counts as variation
            centre = self.model.mean(self.estimate.point)
            df = repeats * max(self.estimate.df, 0) / np.count_nonzero(self.trials.offered)
        squares = self.design.add_up((self.trials.eaten - centre[self.design.cell_of_row])[None] ** 2)[0]
        return (squares / np.maximum(df, 1e-9))[self.cells], df[self.cells]

    def scenario(self, name: str) -> Scenario:
        """The user's own design, with as many replicates as its best-replicated condition."""
        replicates = max(2, int(self.design.repeats.max()))
        kinds, variation = self.trials.kinds, self.variation.tolist()
        scenario = arenas.trial_scenario(
            self.conditions, kinds, self._values_by_condition(), variation, replicates, self.seed
        )
        description = (
            f"Calibrated to {len(self.trials)} feeding trials, by way of the {self.model.name} fit. "
            "The unit of area is one arena."
        )
        return scenario.with_values(
            {"name": name, "description": description, "time_unit": self.trials.time_unit}
        )

    def parameters(self) -> pd.DataFrame:
        """A row for each kind of prey: the agents' mean parameters and their variation."""
        table: dict[str, Any] = {"prey": self.trials.kinds, "model": self.model.name, "handling_time": 0.0}
        table |= {name: np.broadcast_to(value, len(self.trials.kinds)) for name, value in self.values.items()}
        table |= {"attack_cv": self.variation[0], "handling_cv": self.variation[1]}
        return pd.DataFrame(table)[list(dict.fromkeys(["prey", "model", "attack_rate", *table]))]

    def beside_data(self) -> pd.DataFrame:
        """For each condition and kind of prey: the data, the fitted curve and the agents' trials."""
        by_cell = pd.DataFrame(self.trials.eaten).groupby(self.design.cell_of_row)
        low, high = np.quantile(self.outcomes, [0.05, 0.95], axis=0)
        table = {
            "prey": np.array(self.trials.kinds),
            "duration": self.conditions.duration,
            "predators": self.conditions.predators,
            "offered": self.conditions.offered,
            "trials": self.design.repeats[self.cells, None],
            "mean": by_cell.mean().to_numpy()[self.cells],
            "sd": by_cell.std().to_numpy()[self.cells],
            "fitted": self.fitted,
            "agents_mean": self.outcomes.mean(axis=0),
            "agents_sd": self.outcomes.std(axis=0, ddof=1),
            "agents_low": low,
            "agents_high": high,
            "identical_sd": self.identical_outcomes.std(axis=0, ddof=1),
        }
        covariates = self.design.covariates[self.cells] + self.design.centre
        table |= {f"covariate_{name}": covariates[:, [at]] for at, name in enumerate(self.trials.covariates)}
        if self.trials.lacks_error is not None:
            unknown = np.bincount(self.design.cell_of_row, self.trials.lacks_error)[self.cells, None] > 0
            table["sd"] = np.where(unknown, np.nan, table["sd"])
        present = self.conditions.offered > 0
        return pd.DataFrame(
            {name: np.broadcast_to(column, present.shape)[present] for name, column in table.items()}
        )

    def warnings(self) -> Iterator[str]:
        """Sentences on where the agents fall short of the fit."""
        if (misfit := self.misfit()) > POOR_MATCH:
            why = " Agents hinder each other only while both search, which may be too little."
            yield (
                f"The agents' means lie about {misfit:.0%} from the fitted curve, so their predictions are "
                f"in doubt.{why if 'interference' in self.model.name else ''}"
            )
        if self.trials.lacks_error is not None and self.trials.lacks_error.any():
            yield "Means without errors do not show how trials vary, so the agents' variation is too low."
        if self.variation.max() > 0.999 * MAX_CV:
            yield (
                "The agents' variation is at its limit, so something else may scatter these trials. "
                "Quote the fit's parameters, not the agents'."
            )

    def misfit(self) -> float:
        """How far the agents' means lie from the fitted curve, as a share of what is eaten."""
        gaps = self.outcomes.mean(axis=0) - self.fitted
        noise = self.outcomes.var(axis=0).sum() / self.replicates
        return float(np.sqrt(max(0, np.sum(gaps**2) - noise) / np.sum(self.fitted**2)))
