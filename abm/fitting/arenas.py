"""Feeding trials as scenarios, and their outcome when agents run them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import abm
from abm.fitting.curves import Arena
from abm.scenario.scenario import Scenario
from abm.theory.single_prey import Floats

PREDATOR = "predator"
MEETING = 0.02  # of a trial's length. A fit gives only meeting rate × time lost, so this is illustrative.


def species_tables(
    kinds: Sequence[str], values: Mapping[str, Any], variation: Sequence[float], duration: float
) -> dict[str, Any]:
    """A scenario's species, less their counts, from parameters named as in a fit."""
    named = {name: np.broadcast_to(value, len(kinds)).tolist() for name, value in values.items()}
    species: dict[str, Any] = {kind: {} for kind in kinds}
    predator: dict[str, Any] = {"eats": {kind: {"handling_time": 0.0} for kind in kinds}}
    for index, kind in enumerate(kinds):
        for name, key in (("attack_rate",) * 2, ("handling_time",) * 2, ("exponent", "hill_exponent")):
            if name in named:
                predator["eats"][kind][key] = named[name][index]
        if "mortality" in named:
            species[kind]["death_rate"] = named["mortality"][index]
    if interference := named.get("interference", [0])[0]:
        lost = MEETING * duration
        predator["interference"] = {"meeting_rate": interference / lost, "time_lost": lost}
    if any(variation):
        predator["variation"] = {"attack_cv": variation[0], "handling_cv": variation[1]}
    return species | {PREDATOR: predator}


def trial_scenario(
    arena: Arena,
    kinds: Sequence[str],
    values: Mapping[str, Any],
    variation: Sequence[float],
    replicates: int,
    seed: int,
) -> Scenario:
    """A sweep with one point for each of the arena's conditions."""
    species = species_tables(kinds, values, variation, float(np.median(arena.duration)))
    counts = {PREDATOR: arena.predators[:, 0]} | dict(zip(kinds, arena.offered.T, strict=True))
    settings = {f"species.{name}.count": count.astype(int) for name, count in counts.items()}
    settings["run.duration"] = arena.duration[:, 0]
    for name, count in counts.items():
        species[name]["count"] = int(count[0])
    run = {
        "duration": arena.duration[0, 0],
        "replicates": replicates,
        "seed": seed,
        "replace_prey": arena.replaced,
    }
    if "mortality" in values:
        run["record_every"] = arena.duration.max()
    varied = {key: column.tolist() for key, column in settings.items() if np.ptp(column)}
    steps = list(zip(*varied.values(), strict=True)) if len(varied) > 1 else next(iter(varied.values()), None)
    sweep = {", ".join(varied): steps} if varied else None
    return Scenario.from_dict({"format": 1, "run": run, "species": species, "sweep": sweep})


def run_trials(
    arena: Arena,
    kinds: Sequence[str],
    values: Mapping[str, Any],
    variation: Sequence[float],
    replicates: int,
    seed: int,
) -> Floats:
    """The prey that die, as (replicate, condition, kind)."""
    results = abm.simulate(trial_scenario(arena, kinds, values, variation, replicates, seed))
    dead = np.zeros((replicates, len(arena.offered), len(kinds)))
    for index, kind in enumerate(kinds):
        if "mortality" in values:
            counts = results.populations[results.populations["species"] == kind]
            rows = counts[counts["time"] == arena.duration[counts["point"], 0]]
            lost = arena.offered[rows["point"], index] - rows["count"]
        else:
            rows = results.trials[results.trials["prey"] == kind]
            lost = rows["eaten"]
        dead[rows["replicate"], rows["point"], index] = lost
    return dead
