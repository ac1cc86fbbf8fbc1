"""`plan_trial`: what a design would tell, found by letting agents run it many times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.fitting import arenas, uncertainty
from abm.fitting.agents import MOST_CV
from abm.fitting.curves import Arena, expected_eaten
from abm.fitting.estimate import FEWEST_FOR_SANDWICH, RUNAWAY
from abm.fitting.models import Design, Model
from abm.fitting.trials import MOST_PREY, Trials
from abm.theory.single_prey import Floats

MOST_TRIALS = 2_000_000
MOST_DENSITIES = 50
MOST_CAPTURES = 10**9
DECISIVE = 2  # difference of AIC, allowing for overdispersion


@dataclass(frozen=True)
class Plan:
    """`estimates` gives bias, width and coverage; `types`, how often types II and III are told apart."""

    estimates: pd.DataFrame
    types: pd.DataFrame
    notices: list[str]


def plan_trial(
    attack_rate: float,
    handling_time: float,
    densities: Sequence[int],
    replicates: int,
    duration: float,
    *,
    replaced: bool = False,
    attack_cv: float = 0,
    handling_cv: float = 0,
    repeats: int = 500,
    seed: int = 1,
) -> Plan:
    """Simulate an experiment with one predator a trial `repeats` times, and fit each.

    `replicates` trials are run at each of the `densities`. The type III rival has the same maximum
    rate and the same half-saturation density, 1/(ah).
    """
    _check(attack_rate, handling_time, densities, replicates, duration, attack_cv, handling_cv, repeats, seed)
    if (
        expected_eaten(densities, attack_rate, handling_time, duration, replaced=replaced).sum()
        * (replicates * repeats)
        > MOST_CAPTURES
    ):
        raise InputError(f"The plan would take more than the limit of {MOST_CAPTURES:,} captures.")
    offered = np.array(densities, dtype=float)[:, None]
    arena = Arena(offered, np.full_like(offered, duration), np.ones_like(offered), replaced)
    truth = {"attack_rate": attack_rate, "handling_time": handling_time}
    rival = truth | {"attack_rate": attack_rate**2 * handling_time, "exponent": 2}

    def experiments(values: dict[str, float], seed: int) -> tuple[Design, Floats]:
        outcomes = arenas.run_trials(
            arena, ["prey"], values, (attack_cv, handling_cv), replicates * repeats, seed
        )
        eaten = outcomes.reshape(repeats, -1, 1)
        rows = np.arange(eaten.shape[1])
        same = np.ones(len(rows))
        # The mean experiment only sets the scale of the search.
        trials = Trials(
            offered[rows % len(offered)], eaten.mean(axis=0), duration * same, same, replaced, rows, rows
        )
        return Design(trials), eaten

    design, eaten = experiments(truth, 2 * seed)
    estimates = pd.DataFrame(
        [row for name in ("type2", "finite") for row in _recovery(Model(name, design), eaten, truth)]
    )
    types = [_told_apart("type2", design, eaten), _told_apart("type3", *experiments(rival, 2 * seed + 1))]
    notices = []
    if len(design.trials) < FEWEST_FOR_SANDWICH:
        notices.append(
            f"These are sandwich intervals. Below {FEWEST_FOR_SANDWICH} trials a fit quotes profiles."
        )
    if (unbounded := estimates["unbounded"].max()) > 0.02:
        notices.append(
            f"In up to {unbounded:.0%} of experiments the attack rate has no finite estimate. "
            "Add lower densities if predators are sated, or shorten the trials if they eat everything."
        )
    return Plan(estimates, pd.DataFrame(types), notices)


def _check(
    attack_rate: float,
    handling_time: float,
    densities: Sequence[int],
    replicates: int,
    duration: float,
    attack_cv: float,
    handling_cv: float,
    repeats: int,
    seed: int,
) -> None:
    for option, value in (
        ("attack-rate", attack_rate),
        ("handling-time", handling_time),
        ("duration", duration),
    ):
        if not 1e-12 <= value <= 1e12:
            raise InputError(f"--{option} {value:g}: it must be above 0 (from 10⁻¹² to 10¹²).")
    for option, value in (("attack-cv", attack_cv), ("handling-cv", handling_cv)):
        if not 0 <= value <= MOST_CV:
            raise InputError(f"--{option} {value:g}: it must be from 0 to {MOST_CV}.")
    if not all(1 <= density <= MOST_PREY and density % 1 == 0 for density in densities):
        raise InputError("--densities: each must be a whole number of prey, from 1 to 10⁹.")
    if len(set(densities)) < 2 or len(densities) > MOST_DENSITIES:
        raise InputError(f"--densities: give from 2 to {MOST_DENSITIES} different numbers of prey.")
    if replicates < 1 or replicates * len(densities) < 4:
        raise InputError(f"--replicates {replicates}: the design needs at least 4 trials.")
    if repeats < 20 or repeats * replicates * len(densities) > MOST_TRIALS:
        raise InputError(
            f"--repeats {repeats}: it needs 20 or more, and at most {MOST_TRIALS:,} trials in all."
        )
    if seed < 0:
        raise InputError(f"--seed {seed}: it cannot be negative.")


def _recovery(model: Model, eaten: Floats, truth: dict[str, float]) -> Iterator[dict[str, Any]]:
    points, _ = model.best(model.design.counts(eaten))
    low, high = uncertainty.sandwich_limits(model, points, uncertainty.sandwich_errors(model, points, eaten))
    bounded = points[:, 0] < RUNAWAY
    for index, parameter in enumerate(model.parameters):
        estimates, lows, highs = (
            parameter.value(x[:, index]) / truth[parameter.name] for x in (points, low, high)
        )
        errors = pd.Series(estimates[bounded] - 1)
        yield {
            "model": model.name,
            "parameter": parameter.name,
            "true": truth[parameter.name],
            "bias": errors.mean(),
            "bias_se": errors.sem(),
            "median_bias": np.median(estimates) - 1,
            "width": np.median(highs - lows),
            "coverage": np.mean((lows <= 1) & (highs >= 1)),
            "unbounded": 1 - bounded.mean(),
        }


def _told_apart(truth: str, design: Design, eaten: Floats) -> dict[str, Any]:
    values, dispersions = {}, []
    for name in ("type2", "type3"):
        model = Model(name, design)
        points, values[name] = model.best(design.counts(eaten))
        squares = (uncertainty.residuals(model, points, eaten) ** 2).sum(axis=(1, 2))
        dispersions.append(squares / uncertainty.freedom(model))
    right = values.pop(truth)
    lead = 2 * (values.popitem()[1] - right) / np.maximum(np.min(dispersions, axis=0), 1)
    shares = {"right": lead > DECISIVE, "undecided": np.abs(lead) <= DECISIVE, "wrong": lead < -DECISIVE}
    return {"truth": truth} | {name: cases.mean() for name, cases in shares.items()}
