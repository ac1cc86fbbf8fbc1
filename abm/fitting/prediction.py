"""Fits combined into one scenario, and its prediction with the uncertainty of the fits."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import abm
from abm.errors import InputError
from abm.fitting import arenas, uncertainty
from abm.fitting.agents import Calibration
from abm.fitting.result import Fit
from abm.scenario.scenario import Scenario
from abm.theory.single_prey import Floats

Fits = Fit | Mapping[str, Fit]
MOST_DRAWS = 10_000
FEWEST_SPARE = 3


class _Predator:
    """One predator made from its fits on each kind of prey."""

    def __init__(self, fits: Fits, variation: bool) -> None:
        if not isinstance(fits, Fit | Mapping):
            raise InputError("Give one fit, or a dict of fits by the name of their prey.")
        named = {"": fits} if isinstance(fits, Fit) else dict(fits)
        if not named or any(len(fit._groups) > 1 for fit in named.values()):
            raise InputError("Give at least one fit, each of one group: choose it with where=, not by=.")
        groups = [fit._groups[0] for fit in named.values()]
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
        # An individual is as quick or slow on every prey, so the fits share one variation.
        squares = [group.calibration.variation**2 if variation else np.zeros(2) for group in groups]
        attack_cv, handling_cv = np.sqrt(np.average(squares, axis=0, weights=[len(g.trials) for g in groups]))
        self.variation = (float(attack_cv), float(handling_cv))
        alone = variation and len(groups) == 1
        self.parts = [
            g.calibration if alone else Calibration(g.for_agents, g.seed, self.variation) for g in groups
        ]
        for part in self.parts:
            for warning in part.warnings():
                warnings.warn(warning, stacklevel=3)

    def scenario(self, points: list[Floats], values: Mapping[str, Any]) -> Scenario:
        fitted = [part.model.values(point) for part, point in zip(self.parts, points, strict=True)]
        joined: dict[str, Any] = {}
        for name, default in {"attack_rate": 0, "handling_time": 0, "exponent": 1, "mortality": 0}.items():
            each = zip(fitted, self.parts, strict=True)
            joined[name] = np.hstack(
                [np.broadcast_to(one.get(name, default), len(p.trials.kinds)) for one, p in each]
            )
        if interference := [one["interference"] for one in fitted if "interference" in one]:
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


def combine(fits: Fits, values: Mapping[str, Any] | None = None, *, variation: bool = True) -> Scenario:
    """A scenario in which one predator, called "predator", has the parameters of all the `fits`.

    `fits` maps each prey's name to its fit, or is one fit. They must share an arena size and a unit
    of time. `values` sets dotted scenario keys, as --set does; without it the scenario is one arena
    with the median design. With `variation=False` the individuals are identical.
    """
    predator = _Predator(fits, variation)
    return predator.scenario([part.point for part in predator.parts], values or {})


def predict(
    fits: Fits, values: Mapping[str, Any] | None = None, *, variation: bool = True, draws: int = 200
) -> pd.DataFrame:
    """The number of each prey eaten in a run of the scenario that `combine` makes.

    `eaten` is the mean of a run. `low` and `high` are its 95% limits, from running the scenario at
    `draws` bootstrap refits of each fit, widened for the number of trials. `run_sd` is the standard
    deviation between single runs.
    """
    if not 20 <= draws <= MOST_DRAWS:
        raise InputError(f"draws = {draws}: it must be from 20 to {MOST_DRAWS:,}.")
    predator = _Predator(fits, variation)
    if any(part.estimate.freedom < FEWEST_SPARE for part in predator.parts):
        raise InputError(f"A prediction's limits need {FEWEST_SPARE} more trials than a fit has parameters.")
    values = dict(values or {})
    central = predator.scenario([part.point for part in predator.parts], values)
    replicates = max(central.run.replicates, 2)
    random = np.random.default_rng(central.run.seed)

    def eaten(scenario: Scenario, replicates: int) -> Any:
        settings = {"run.replicates": replicates, "run.snapshots": 0, "run.seed": int(random.integers(2**62))}
        trials = abm.simulate(scenario.with_values(settings)).trials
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
