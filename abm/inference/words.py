"""A calibration's findings and methods, in sentences."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from abm.errors import option
from abm.exploration.ranges import Range
from abm.inference.diagnostics import (
    AT_HIGH,
    AT_LOW,
    DETERMINED,
    DOUBTFUL,
    NOT_DETERMINED,
    Combination,
    Misfit,
    Verdict,
)
from abm.inference.patterns import ROUNDS
from abm.inference.posterior import Posterior
from abm.inference.series import SeriesTarget
from abm.inference.trials import SPREAD, TrialsTarget
from abm.report.prose import capital, listed, number, percent
from abm.spreadsheets.series import UNITS
from abm.theory.single_prey import Floats

MAX_ESTIMATES = 5  # in the first sentence
MANY_EXPLODED = 0.05
FEW_DRAWS = 100
_PLURAL = {unit: f"{unit}s" for unit in UNITS.values()}
PATTERN_MATCH = (
    "This is a pattern match, not a posterior. It shows that these values can give the patterns, and other "
    "values may too. The spread of the draws is no measure of uncertainty."
)


def of_estimates(parameters: Sequence[Range], estimates: pd.DataFrame) -> Iterator[str]:
    phrases = [
        f"{span.name} is {number(row.mean)} {_PLURAL.get(span.unit, span.unit)}".strip()
        + f" ({number(row.low)} to {number(row.high)})"
        for span, row in zip(parameters, estimates.itertuples(), strict=True)
        if row.status == DETERMINED
    ]
    if len(phrases) > MAX_ESTIMATES:
        phrases[MAX_ESTIMATES:] = [f"the other {len(phrases) - MAX_ESTIMATES} are in the table"]
    if phrases:
        yield f"By posterior mean and 95% interval, {listed(phrases)}."


def of_statuses(
    parameters: Sequence[Range],
    statuses: Sequence[str],
    values: Floats,
    combinations: Sequence[Combination],
    is_posterior: bool = True,
) -> Iterator[str]:
    evidence, combined = "data" if is_posterior else "patterns", set()
    for members, powers in combinations:
        names = [parameters[index].name for index in members]
        formula = "product"
        if min(powers) < 0:
            terms = [f"{'×' if power > 0 else '/'} {name}" for name, power in zip(names, powers, strict=True)]
            formula = f"ratio ({' '.join(terms)[2:]})"
        size, together = "", (values[:, members] ** powers).prod(axis=1)
        if is_posterior:
            low, high = np.quantile(together, [0.025, 0.975])
            size = f", which is {number(together.mean())} ({number(low)} to {number(high)})"
        yield (
            f"{capital(listed(names))} are not determined: the {evidence} fix only their {formula}{size}. "
            "Measure one of them, and free only the rest."
        )
        combined |= set(members)
    rest = [parameters[i].name for i, s in enumerate(statuses) if s == NOT_DETERMINED and i not in combined]
    if rest:
        verb, their = ("is", "its") if len(rest) == 1 else ("are", "their")
        yield (
            f"{capital(listed(rest, most=12))} {verb} not determined: {their} limits come from the ranges "
            f"given, more than from the {evidence}."
        )
    for span, status, own in zip(parameters, statuses, values.T, strict=True):
        if status == AT_LOW and span.low == 0:
            limit = f", and put it below {number(np.quantile(own, 0.975))}" if is_posterior else ""
            finding = f"the {evidence} do not tell it from 0{limit}"
            yield f"{capital(span.name)} presses on its lower bound: {finding}."
        elif status in (AT_LOW, AT_HIGH):
            side, bound = ("lower", span.low) if status == AT_LOW else ("upper", span.high)
            yield (
                f"{capital(span.name)} presses on its {side} bound of {bound:g}, so the {evidence} may "
                "favour a value beyond it. Widen the range, if such a value is possible."
            )


def of_verdict(verdict: Verdict, target: SeriesTarget | TrialsTarget) -> Iterator[str]:
    def differences(misfits: Sequence[Misfit]) -> str:
        sides = [
            f"{target.names[index]} is {'higher' if is_higher else 'lower'}" for index, is_higher in misfits
        ]
        return f"In the data, {listed(sides[:3])}."

    if verdict.misfits:
        advice = f"Widen the ranges, free other keys, or allow for more error with {option('noise')}."
        if isinstance(target, TrialsTarget):
            advice = "Widen the ranges, or free other keys."
            if target.names[verdict.misfits[0].summary].startswith(SPREAD):
                advice = (
                    "If individuals differ, free the predator's variation.attack_cv or variation.handling_cv."
                )
        yield f"The model cannot produce these data within these ranges. {differences(verdict.misfits)}"
        yield f"The estimates describe the nearest miss, and their intervals should not be quoted. {advice}"
    elif verdict.p_value <= DOUBTFUL:
        yield (
            f"The fit is doubtful: only {percent(verdict.p_value)} of fresh runs are as unusual as the data. "
            f"{differences(verdict.furthest)}"
        )
    if verdict.is_too_regular:
        yield (
            "The trials vary less than the agents do, so only their means were used. The intervals may be "
            "wider than they need be."
        )


def of_sampling(posterior: Posterior) -> Iterator[str]:
    more = f"Try more {option('simulations')}, or narrower ranges."
    if not posterior.is_settled:
        yield f"The draws were still narrowing in the last round, so the intervals may be too wide. {more}"
    elif len(posterior.draws) < FEW_DRAWS:
        yield f"Only {len(posterior.draws)} draws were kept, so the intervals are rough. {more}"
    exploded = 1 - len(posterior.fresh.places) / posterior.fresh.attempted
    if exploded > MANY_EXPLODED:
        yield (
            f"{capital(percent(exploded))} of the fresh runs exploded, and are left out of the comparison "
            "with the data."
        )


def of_check(check: pd.DataFrame, verdict: Verdict) -> str:
    inside = check["observed"].between(check["low"], check["high"]).sum()
    return (
        f"The model can produce these data (posterior predictive p = {verdict.p_value:.2f}). {inside:,} "
        f"of the {len(check):,} numbers lie within the middle 95% of fresh runs."
    )


def of_patterns(check: pd.DataFrame, runs: int) -> str:
    def phrases(rows: pd.DataFrame) -> str:
        return listed(
            f"{row.pattern} is missing in most runs"
            if np.isnan(row.fresh_mean)
            else f"{row.pattern} is {number(row.fresh_mean)} (wanted {row.low:g} to {row.high:g})"
            for row in rows.itertuples()
        )

    missed = check[~check["met"]]
    if missed.empty:
        return f"The calibrated scenario meets every pattern. In {runs:,} fresh runs, {phrases(check)}."
    return (
        f"The search found no values in these ranges that produce every pattern: the best miss {len(missed)} "
        f"of {len(check)}. In {runs:,} fresh runs, {phrases(missed)}."
    )


def _priors(parameters: Sequence[Range]) -> str:
    return "; ".join(f"{span.name}, {span.spacing} from {span.low:g} to {span.high:g}" for span in parameters)


def posterior_methods(
    parameters: Sequence[Range],
    target: SeriesTarget | TrialsTarget,
    rounds: pd.DataFrame,
    simulations: int,
    seed: int,
) -> str:
    if isinstance(target, TrialsTarget):
        data = (
            f"{len(target.trials):,} feeding trials, each simulated with its own prey, predators and duration"
        )
    else:
        data = f"{len(target.data):,} counts, simulated at the same times"
        for name, noise in target.noises.items():
            kind = "lognormal error of CV" if noise.is_relative else "normal error of SD"
            data += f"; {name} had a {kind} {'estimated' if noise.unknown else f'{noise.known:g}'}"
        for name, scale in target.scales.items():
            data += f"; the scale of {name} was {'estimated' if scale.unknown else f'{scale.known:g}'}"
    return (
        "Parameters were estimated by approximate Bayesian computation with regression adjustment (Beaumont, "
        f"Zhang and Balding 2002), in {len(rounds)} rounds that each drew from the prior within a region "
        f"about the last round's draws. The data were {data}. They were compared by {len(target.names)} "
        f"summaries. The priors were: {_priors(parameters)}. Of {simulations:,} simulations (seed {seed}), "
        f"{rounds['exploded'].sum():,} exploded and were rejected, and {rounds['kept'].iloc[-1]:,} were kept."
    )


def pattern_methods(
    parameters: Sequence[Range], check: pd.DataFrame, simulations: int, replicates: int, fresh: int, seed: int
) -> str:
    wanted = "; ".join(f"{row.pattern} from {row.low:g} to {row.high:g}" for row in check.itertuples())
    return (
        f"Parameters were calibrated to patterns ({wanted}) by the cross-entropy method, in {ROUNDS} rounds "
        f"and {simulations:,} simulations of {replicates} replicates each (seed {seed}). The ranges searched "
        f"were: {_priors(parameters)}. The chosen values were then run {fresh:,} times afresh. No likelihood "
        "was used, so the values have no intervals."
    )
