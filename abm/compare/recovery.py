"""a and h as an experimenter would get them back: by fitting a curve to the simulated trials of a sweep."""

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import scipy  # it loads scipy.optimize, which is slow, only on first use

from abm.compare import feeding
from abm.compare.estimates.summary import Ratio, Row, Summary, t_critical
from abm.compare.theories.diet import Diet, eaters
from abm.compare.theories.predictions import Curve, disc_curve, trial_curves
from abm.compare.verdicts import APPROXIMATION, EXACT
from abm.scenario.arena import Movement
from abm.theory.single_prey import Floats

MAX_POINTS = 200


class _Trial(NamedTuple):
    point: int
    diet: Diet
    curve: Curve
    rate: Ratio
    is_exact: bool


class Recovery:
    """Gathers the points that share a predator's parameters, and fits each such set."""

    def __init__(self) -> None:
        self._sets: dict[Hashable, list[_Trial]] = defaultdict(list)
        self._kept = 0

    def add(self, point: int, summary: Summary) -> None:
        if self._kept >= 10 * MAX_POINTS:
            return
        for name in eaters(summary.scenario):
            diet, rate = Diet(summary.scenario, name), summary["rate", name]
            best = feeding.predictions(summary, name)[0]
            curves = [*trial_curves(diet)] + (
                [disc_curve(diet)] if not diet.prey_vary and diet.is_even else []
            )
            curve = next((prediction for prediction in curves if prediction.name == best.theory), None)
            is_plain = not (diet.behaviours or summary.scenario.schedule)
            if curve and is_plain and rate.values.sum() > 0 and np.isfinite(rate.covariance).all():
                attack = diet.attack * diet.of_links("preference")
                trials = self._sets[name, *diet.species.eats, *attack, *diet.handling, *_setting(diet)]
                if len(trials) < MAX_POINTS:
                    trials.append(_Trial(point, diet, curve, rate, best.standing == EXACT))
                    self._kept += 1

    def rows(self) -> list[Row]:
        return [row for trials in self._sets.values() for row in _fit(trials)]


def _setting(diet: Diet) -> list[object]:
    """All else on which the attack rate depends in an arena. Each setting has a curve of its own."""
    if (arena := diet.scenario.arena) is None:
        return []
    movement = [
        getattr(animal, key) for animal in (diet.species, *diet.prey) for key in Movement.model_fields
    ]
    return [repr(arena), repr(movement), diet.species.total, *diet.of_links("detection_radius")]


def _fit(trials: list[_Trial]) -> list[Row]:
    """Weighted least squares, with sandwich intervals from the variation between replicates."""
    diet, kinds = trials[0].diet, len(trials[0].diet.links)
    rates = np.array([trial.rate.values for trial in trials])
    densities = np.array([trial.diet.effective_density(trial.diet.mean_exposed) for trial in trials])
    if len(np.unique(densities, axis=0)) < 2 or not rates.any(axis=0).all() or kinds > 12:
        return []
    # The start comes from the data alone: the steepest slope, and half the time at the highest rate.
    slopes = (rates / np.where(densities > 0, densities, np.inf)).max(axis=0)
    scale = np.concatenate([slopes, np.full(kinds, 0.5 / rates.sum(axis=1).max())])
    weights = np.concatenate([np.sqrt(t.rate.total / (t.rate.values + 1 / t.rate.total)) for t in trials])

    def residuals(scaled: Floats) -> Floats:
        fitted = [trial.curve.rates(*np.split(scaled * scale, 2)) for trial in trials]
        return (np.concatenate(fitted) - rates.ravel()) * weights

    fit = scipy.optimize.least_squares(
        residuals, np.ones(2 * kinds), bounds=(0, np.inf), xtol=1e-12, ftol=1e-12
    )
    if not fit.success or np.linalg.cond(fit.jac) > 1e6:
        return []
    influence = np.linalg.pinv(fit.jac) * weights
    covariance = (
        influence @ scipy.linalg.block_diag(*(trial.rate.covariance for trial in trials)) @ influence.T
    )
    half_width = t_critical(min(trial.rate.replicates for trial in trials) - 1) * np.sqrt(
        np.abs(np.diag(covariance))
    )
    given = np.concatenate([diet.attack * diet.of_links("preference"), diet.handling])
    labels = [(key, prey) for key in ("attack_rate", "handling_time") for prey in diet.species.eats]
    return [
        {
            "point": trials[0].point,
            "points": len(trials),
            "predator": diet.predator,
            "prey": prey,
            "parameter": key,
        }
        | {"theory": trials[0].curve.name, "given": given[i], "recovered": fit.x[i] * scale[i]}
        | {
            "low": max(0.0, fit.x[i] - half_width[i]) * scale[i],
            "high": (fit.x[i] + half_width[i]) * scale[i],
        }
        | {"standing": EXACT if all(trial.is_exact for trial in trials) else APPROXIMATION}
        for i, (key, prey) in enumerate(labels)
    ]
