"""`plan_trial`: what a design would tell, found by letting agents run it many times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.calibration import arenas
from abm.calibration.agents import MAX_CV
from abm.errors import InputError, option
from abm.likelihood import uncertainty
from abm.likelihood.curves import Conditions, expected_eaten
from abm.likelihood.estimate import MIN_TRIALS_FOR_SANDWICH, RUNAWAY
from abm.likelihood.models import Design, Model
from abm.spreadsheets.trial_data import Trials
from abm.spreadsheets.trials import MAX_PREY
from abm.theory.single_prey import Floats

MAX_TRIALS = 2_000_000
MAX_DENSITIES = 50
MAX_CAPTURES = 10**9
DECISIVE = 2  # difference of AIC, allowing for overdispersion


@dataclass(frozen=True)
class Plan:
    """The result of `abm.plan_trial`.

    Attributes:
        estimates: A row for each `model` and `parameter`, with its `true` value. `bias` (with `bias_se`),
            `median_bias` and the median `width` of the 95% interval are shares of that value. `coverage`
            and `unbounded` are the shares of experiments whose interval holds it, and whose attack rate
            has no finite estimate.
        types: For each `truth`, type2 or type3, the shares of experiments in which AIC is `right`,
            `undecided` and `wrong`.
        notices: Sentences on what to beware of.
    """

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

    The type III rival has the same maximum rate and the same half-saturation density, 1/(ah).

    Args:
        attack_rate: A guess at the true value, in arenas searched per unit of time.
        handling_time: A guess at the time spent on one prey.
        densities: From 2 to 50 whole numbers of prey to offer.
        replicates: The trials at each density.
        duration: The length of a trial, in the same unit of time.
        replaced: Whether eaten prey are put back. Default False.
        attack_cv: The coefficient of variation of attack rate between individuals, up to 1.5. Default 0.
        handling_cv: The same for handling time. Default 0.
        repeats: The experiments to simulate, at least 20. Default 500.
        seed: The seed of the simulations. Default 1.

    Returns:
        A `Plan`, whose tables give bias, interval width, coverage and the power to tell the type.

    Raises:
        InputError: If a value is out of range, or the plan is too large.

    Example:
        >>> import abm
        >>> plan = abm.plan_trial(0.5, 0.1, [5, 20, 80], replicates=10, duration=2, repeats=50)
        >>> list(plan.types["truth"]), bool(plan.estimates["bias"].abs().max() < 0.2)
        (['type2', 'type3'], True)
    """
    _check(attack_rate, handling_time, densities, replicates, duration, attack_cv, handling_cv, repeats, seed)
    eaten_per_replicate = expected_eaten(
        densities, attack_rate, handling_time, duration, replaced=replaced
    ).sum()
    if eaten_per_replicate * (replicates * repeats) > MAX_CAPTURES:
        raise InputError(f"The plan would take more than the limit of {MAX_CAPTURES:,} captures.")
    offered = np.array(densities, dtype=float)[:, None]
    conditions = Conditions(offered, np.full_like(offered, duration), np.ones_like(offered), replaced)
    truth = {"attack_rate": attack_rate, "handling_time": handling_time}
    rival = truth | {"attack_rate": attack_rate**2 * handling_time, "exponent": 2}

    def experiments(values: dict[str, float], seed: int) -> tuple[Design, Floats]:
        outcomes = arenas.run_trials(
            conditions, ["prey"], values, (attack_cv, handling_cv), replicates * repeats, seed
        )
        eaten = outcomes.reshape(repeats, -1, 1)
        rows = np.arange(eaten.shape[1])
        ones = np.ones(len(rows))
        # The mean experiment only sets the scale of the search.
        trials = Trials(
            offered[rows % len(offered)], eaten.mean(axis=0), duration * ones, ones, replaced, rows, rows
        )
        return Design(trials), eaten

    design, eaten = experiments(truth, 2 * seed)
    estimates = pd.DataFrame(
        [row for name in ("type2", "finite") for row in _recovery(Model(name, design), eaten, truth)]
    )
    types = [_told_apart("type2", design, eaten), _told_apart("type3", *experiments(rival, 2 * seed + 1))]
    notices = []
    if len(design.trials) < MIN_TRIALS_FOR_SANDWICH:
        notices.append(
            f"These are sandwich intervals. Below {MIN_TRIALS_FOR_SANDWICH} trials a fit quotes profiles."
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
    for keyword, value in (
        ("attack_rate", attack_rate),
        ("handling_time", handling_time),
        ("duration", duration),
    ):
        if not 1e-12 <= value <= 1e12:
            raise InputError(f"{option(keyword, value)}: it must be above 0 (from 1e-12 to 1e12).")
    for keyword, value in (("attack_cv", attack_cv), ("handling_cv", handling_cv)):
        if not 0 <= value <= MAX_CV:
            raise InputError(f"{option(keyword, value)}: it must be from 0 to {MAX_CV}.")
    if not all(1 <= density <= MAX_PREY and density % 1 == 0 for density in densities):
        raise InputError(f"{option('densities')}: each must be a whole number of prey, from 1 to 1e9.")
    if len(set(densities)) < 2 or len(densities) > MAX_DENSITIES:
        raise InputError(f"{option('densities')}: give from 2 to {MAX_DENSITIES} different numbers of prey.")
    if replicates < 1 or replicates * len(densities) < 4:
        raise InputError(f"{option('replicates', replicates)}: the design needs at least 4 trials.")
    if repeats < 20 or repeats * replicates * len(densities) > MAX_TRIALS:
        raise InputError(
            f"{option('repeats', repeats)}: it needs 20 or more, and at most {MAX_TRIALS:,} trials in all."
        )
    if seed < 0:
        raise InputError(f"{option('seed', seed)}: it cannot be negative.")


def _recovery(model: Model, eaten: Floats, truth: dict[str, float]) -> Iterator[dict[str, Any]]:
    """Rows of `Plan.estimates`, from a model's fits to simulated experiments (experiment, trial, kind)."""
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
    """A row of `Plan.types`. Both models have two parameters, so the lead in QAIC is 2·Δnll/ĉ."""
    values, dispersions = {}, []
    for name in ("type2", "type3"):
        model = Model(name, design)
        points, values[name] = model.best(design.counts(eaten))
        squares = (uncertainty.residuals(model, points, eaten) ** 2).sum(axis=(1, 2))
        dispersions.append(squares / uncertainty.residual_df(model))
    rival = "type3" if truth == "type2" else "type2"
    lead = 2 * (values[rival] - values[truth]) / np.maximum(np.min(dispersions, axis=0), 1)
    shares = {"right": lead > DECISIVE, "undecided": np.abs(lead) <= DECISIVE, "wrong": lead < -DECISIVE}
    return {"truth": truth} | {name: cases.mean() for name, cases in shares.items()}
