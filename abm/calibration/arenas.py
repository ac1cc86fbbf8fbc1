"""Feeding trials as scenarios, and their outcome when agents run them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.likelihood.curves import Conditions
from abm.scenario.scenario import Scenario
from abm.theory.single_prey import Floats

if TYPE_CHECKING:
    from abm.experiment.results import Results

PREDATOR = "predator"
MEETING = 0.02  # of a trial's length. A fit gives only meeting rate × time lost, so this is illustrative.
_SCENARIO_KEYS = {"attack_rate": "attack_rate", "handling_time": "handling_time", "exponent": "hill_exponent"}


def simulate_scenario(scenario: Scenario) -> Results:
    """Run the simulator. It is imported here, so that a fit without agents does not wait for Mesa."""
    from abm.experiment.running import simulate

    return simulate(scenario)


def species_tables(
    kinds: Sequence[str], values: Mapping[str, Any], variation: Sequence[float], duration: float
) -> dict[str, Any]:
    """A scenario's species, less their counts, from parameters named as in a fit."""
    named = {name: np.broadcast_to(value, len(kinds)).tolist() for name, value in values.items()}
    species: dict[str, Any] = {kind: {} for kind in kinds}
    predator: dict[str, Any] = {"eats": {kind: {"handling_time": 0.0} for kind in kinds}}
    for index, kind in enumerate(kinds):
        for name, key in _SCENARIO_KEYS.items():
            if name in named:
                predator["eats"][kind][key] = named[name][index]
        if "mortality" in named:
            species[kind]["death_rate"] = named["mortality"][index]
    if interference := named.get("interference", [0])[0]:
        time_lost = MEETING * duration
        predator["interference"] = {"meeting_rate": interference / time_lost, "time_lost": time_lost}
    if any(variation):
        predator["variation"] = {"attack_cv": variation[0], "handling_cv": variation[1]}
    return species | {PREDATOR: predator}


def trial_scenario(
    conditions: Conditions,
    kinds: Sequence[str],
    values: Mapping[str, Any],
    variation: Sequence[float],
    replicates: int,
    seed: int,
) -> Scenario:
    """A sweep with one point for each of the conditions."""
    by_condition = {name: value for name, value in values.items() if np.ndim(value) > 1}  # with covariates
    first = {**values, **{name: value[0] for name, value in by_condition.items()}}
    species = species_tables(kinds, first, variation, float(np.median(conditions.duration)))
    counts = {PREDATOR: conditions.predators[:, 0]} | dict(zip(kinds, conditions.offered.T, strict=True))
    settings = {f"species.{name}.count": count.astype(int) for name, count in counts.items()}
    settings["run.duration"] = conditions.duration[:, 0]
    for name, value in by_condition.items():
        for kind, column in zip(kinds, value.T, strict=True):
            settings[f"species.{PREDATOR}.eats.{kind}.{_SCENARIO_KEYS[name]}"] = column
    for name, count in counts.items():
        species[name]["count"] = int(count[0])
    run = {
        "duration": conditions.duration[0, 0],
        "replicates": replicates,
        "seed": seed,
        "replace_prey": conditions.replaced,
    }
    if "mortality" in values:
        run["record_every"] = conditions.duration.max()
    varied = {key: column.tolist() for key, column in settings.items() if np.ptp(column)}
    sweep = None
    if len(varied) == 1:
        sweep = varied
    elif varied:  # keys joined by commas are swept together
        sweep = {", ".join(varied): list(zip(*varied.values(), strict=True))}
    return Scenario.from_dict({"format": 1, "run": run, "species": species, "sweep": sweep})


def run_trials(
    conditions: Conditions,
    kinds: Sequence[str],
    values: Mapping[str, Any],
    variation: Sequence[float],
    replicates: int,
    seed: int,
) -> Floats:
    """Let agents run feeding trials.

    Args:
        conditions: The prey offered, the duration and the predators of each condition.
        kinds: The names of the prey.
        values: The parameters, named as in a fit, each for all kinds or with a value for each.
        variation: The coefficients of variation of attack rate and of handling time between individuals.
        replicates: The trials to run under each condition.
        seed: The seed of the simulation.

    Returns:
        The prey that die, as (replicate, condition, kind).
    """
    results = simulate_scenario(trial_scenario(conditions, kinds, values, variation, replicates, seed))
    dead = np.zeros((replicates, len(conditions.offered), len(kinds)))
    for index, kind in enumerate(kinds):
        if "mortality" in values:
            counts = results.populations[results.populations["species"] == kind]
            rows = counts[counts["time"] == conditions.duration[counts["point"], 0]]
            lost = conditions.offered[rows["point"], index] - rows["count"]
        else:
            rows = results.trials[results.trials["prey"] == kind]
            lost = rows["eaten"]
        dead[rows["replicate"], rows["point"], index] = lost
    return dead
