"""Fits combined into one scenario, and its prediction with the uncertainty of the fits."""

import math
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from abm.calibration import arenas
from abm.calibration.agents import Calibration
from abm.errors import InputError, option, suggestion
from abm.fitting.result import Fit
from abm.likelihood import uncertainty
from abm.likelihood.models import Design
from abm.scenario.scenario import Scenario
from abm.theory.single_prey import Floats

Fits = Fit | Mapping[str, Fit]
MAX_DRAWS = 10_000
MIN_DF = 3


class _Predator:
    """One predator made from its fits on each kind of prey."""

    def __init__(self, fits: Fits, variation: bool, covariates: Mapping[str, float] | None) -> None:
        if not isinstance(fits, Fit | Mapping):
            raise InputError("Give one fit, or a dict of fits by the name of their prey.")
        named = {"": fits} if isinstance(fits, Fit) else dict(fits)
        if not named or any(len(fit._groups) > 1 for fit in named.values()):
            raise InputError("Give at least one fit, each of one group: choose it with where=, not by=.")
        all_agents = [fit._agents[0] for fit in named.values()]
        groups = [agents.group for agents in all_agents]
        self.kinds = list(groups[0].trials.kinds if isinstance(fits, Fit) else named)
        if len(self.kinds) != sum(len(group.trials.kinds) for group in groups):
            raise InputError(
                "A fit of several kinds of prey names them itself: pass it alone, not in a dict."
            )
        if arenas.PREDATOR in self.kinds:
            raise InputError(f"A prey cannot be called '{arenas.PREDATOR}': that is the predator's name.")
        units = {group.trials.time_unit for group in groups} - {None}
        if len(units) > 1:
            raise InputError(f"The fits have different units of time ({', '.join(sorted(map(str, units)))}).")
        self.time_unit = units.pop() if units else None
        known = [name for group in groups for name in group.trials.covariates]
        for name in set(covariates or {}) - set(known):
            hint = suggestion(name, known) or f"Fit with {option('covariates')} first."
            raise InputError(f"No fit has the covariate '{name}'. {hint}")
        self.covariates = [_centred(group.design, covariates or {}) for group in groups]
        # An individual is as quick or slow on every prey, so the fits share one variation.
        self.variation = (0.0, 0.0)
        if variation:
            squares = [agents.calibration.variation**2 for agents in all_agents]
            weights = [len(group.trials) for group in groups]
            attack_cv, handling_cv = np.sqrt(np.average(squares, axis=0, weights=weights))
            self.variation = (float(attack_cv), float(handling_cv))
        if variation and len(groups) == 1:
            self.parts = [all_agents[0].calibration]
        else:
            self.parts = [Calibration(agents.estimate, agents.seed, self.variation) for agents in all_agents]
        for part in self.parts:
            for warning in part.warnings():
                warnings.warn(warning, stacklevel=3)

    def scenario(self, points: list[Floats], values: Mapping[str, Any]) -> Scenario:
        """The scenario with each fit's parameters at its one of `points`, and the keys in `values` set."""
        fitted = [
            part.model.values(point, covariates)
            for part, point, covariates in zip(self.parts, points, self.covariates, strict=True)
        ]
        joined: dict[str, Any] = {}
        for name, default in {"attack_rate": 0, "handling_time": 0, "exponent": 1, "mortality": 0}.items():
            by_fit = [
                np.broadcast_to(parameters.get(name, default), len(part.trials.kinds))
                for parameters, part in zip(fitted, self.parts, strict=True)
            ]
            joined[name] = np.hstack(by_fit)
        interference = [parameters["interference"] for parameters in fitted if "interference" in parameters]
        if interference:
            joined["interference"] = np.mean(interference)
        first = self.parts[0]
        duration = float(np.median(first.trials.duration))
        species = arenas.species_tables(self.kinds, joined, self.variation, duration)
        typical = [np.median(column[column > 0]) for part in self.parts for column in part.trials.offered.T]
        for name, count in zip([*self.kinds, arenas.PREDATOR], [*typical, 1], strict=True):
            species[name]["count"] = int(count)
        document = {
            "format": 1,
            "description": "The predator is calibrated to feeding trials. The unit of area is one arena.",
            "time_unit": self.time_unit,
            "run": {"duration": duration, "seed": first.seed, "replace_prey": first.trials.replaced},
            "species": species,
        }
        return Scenario.from_dict(document).with_values(values)


def _centred(design: Design, wanted: Mapping[str, float]) -> Floats:
    """The covariates that are `wanted`, less their centre. Any other is at its centre."""
    offsets = []
    for (name, tried), centre in zip(design.trials.covariates.items(), design.centre, strict=True):
        value = wanted.get(name, centre)
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"The covariate '{name}' must be a number (found {value!r}).")
        if name not in wanted:
            warnings.warn(f"'{name}' was not given, so it is at its mean of {centre:.5g}.", stacklevel=4)
        elif not tried.min() <= value <= tried.max():
            warnings.warn(
                f"'{name}' = {value:g} is outside the trials' {tried.min():g} to {tried.max():g}, "
                "so the prediction is an extrapolation.",
                stacklevel=4,
            )
        offsets.append(value - centre)
    return np.array(offsets)


def combine(
    fits: Fits,
    values: Mapping[str, Any] | None = None,
    *,
    variation: bool = True,
    covariates: Mapping[str, float] | None = None,
) -> Scenario:
    """A scenario in which one predator, called "predator", has the parameters of all the `fits`.

    Args:
        fits: One fit, or a dict from each prey's name to its fit. Each must be of one group, and all must
            share an arena size and a unit of time.
        values: Dotted scenario keys to set, as for `Scenario.with_values`. By default the scenario is one
            arena with the median design.
        variation: Whether individuals vary as they were calibrated to. Default True.
        covariates: The value of each of the fits' covariates, by name. By default, their means.

    Returns:
        A scenario whose unit of area is one arena, and whose unit of time is the fits'.

    Example:
        >>> import abm
        >>> fits = {prey: abm.fit(f"example:{prey}", replaced=False) for prey in ("daphnia", "midge")}
        >>> list(abm.combine(fits, {"species.predator.count": 3}).species)
        ['daphnia', 'midge', 'predator']
    """
    predator = _Predator(fits, variation, covariates)
    return predator.scenario([part.point for part in predator.parts], values or {})


def predict(
    fits: Fits,
    values: Mapping[str, Any] | None = None,
    *,
    variation: bool = True,
    draws: int = 200,
    covariates: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """The number of each prey eaten in a run of the scenario that `combine` makes.

    Args:
        fits: One fit, or a dict from each prey's name to its fit, as for `combine`.
        values: Dotted scenario keys to set. By default the scenario is one arena with the median design.
        variation: Whether individuals vary as they were calibrated to. Default True.
        covariates: The value of each of the fits' covariates, by name. By default, their means.
        draws: The bootstrap refits of each fit at which the scenario is run, from 20 to 10,000. Default 200.

    Returns:
        A table with a row for each `point` of a sweep, `predator` and `prey`. `eaten` is the mean number
        eaten in a run. `low` and `high` are its 95% limits, from the refits, widened for the number of
        trials. `run_sd` is the standard deviation between single runs.

    Example:
        >>> import abm
        >>> fits = {"daphnia": abm.fit("example:daphnia", replaced=False)}
        >>> row = abm.predict(fits, {"species.daphnia.count": 48}, draws=20).iloc[0]
        >>> row["prey"], bool(15 < row["low"] < row["eaten"] < row["high"] < 25)
        ('daphnia', True)
    """
    if not 20 <= draws <= MAX_DRAWS:
        raise InputError(f"draws = {draws}: it must be from 20 to {MAX_DRAWS:,}.")
    predator = _Predator(fits, variation, covariates)
    if any(part.estimate.df < MIN_DF for part in predator.parts):
        raise InputError(f"A prediction's limits need {MIN_DF} more trials than a fit has parameters.")
    values = dict(values or {})
    central = predator.scenario([part.point for part in predator.parts], values)
    replicates = max(central.run.replicates, 2)
    random = np.random.default_rng(central.run.seed)

    def eaten(scenario: Scenario, replicates: int) -> Any:
        settings = {"run.replicates": replicates, "run.snapshots": 0, "run.seed": int(random.integers(2**62))}
        trials = arenas.simulate_scenario(scenario.with_values(settings)).trials
        return trials.groupby(["point", "predator", "prey"], sort=False, observed=True)["eaten"].agg(
            ["mean", "var"]
        )

    best = eaten(central, 40 * replicates)
    points = zip(*(_draws(part, draws, random) for part in predator.parts), strict=True)
    runs = np.array(
        [eaten(predator.scenario(list(point), values), replicates).to_numpy() for point in points]
    )
    means, noise = runs[..., 0], runs[..., 1].mean(axis=0) / replicates
    # The draws differ by chance as well as by their parameters; only the second part is wanted.
    shrink = np.sqrt(np.clip(1 - noise / np.maximum(means.var(axis=0, ddof=1), 1e-300), 0, 1))
    centre = means.mean(axis=0)
    low, high = centre + shrink * (np.quantile(means, [0.025, 0.975], axis=0) - centre)
    table = pd.DataFrame(
        {"eaten": best["mean"], "low": low, "high": high, "run_sd": best["var"] ** 0.5}
    ).reset_index()
    return table.join(pd.DataFrame(central.swept), on="point")


def _draws(part: Calibration, count: int, random: np.random.Generator) -> Floats:
    """Bootstrap refits, each moved as calibration moved the fit itself."""
    refits = uncertainty.widened_bootstrap(part.model, part.estimate.point, count, random)
    return np.clip(refits + part.point - part.estimate.point, part.model.lower, part.model.upper)
