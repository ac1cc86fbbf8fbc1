"""What to publish from a fit, in sentences."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm import __version__
from abm.likelihood.estimate import LikelihoodEstimate
from abm.likelihood.group import GroupFit
from abm.spreadsheets.trial_data import Trials

_SHAPES = {
    "type1": "a linear (type I) response",
    "type3": "a sigmoid (type III) response",
    "flexible": "a response of any Hill exponent",
    "finite": "the exact finite-trial mean of a type II response",
}


def model_name(estimate: LikelihoodEstimate) -> str:
    """A model as a paper would name it."""
    trials, model = estimate.trials, estimate.model
    if model.shape != "type2":
        name = _SHAPES[model.shape]
    elif trials.replaced:
        name = "Holling's disc equation (type II)"
    else:
        name = "Rogers's random predator equation (type II)"
    extras = [] if trials.replaced or model.shape == "type2" else ["prey depletion"]
    if len(trials.kinds) > 1:
        extras.append("several kinds of prey")
    if model.name.endswith("+interference"):
        extras.append("Beddington's interference")
    if (trials.predators == 0).any():
        extras.append("background mortality")
    return f"{name} with {' and '.join(extras)}" if extras else name


def time_unit(trials: Trials) -> str:
    """The unit of time of a fit's results."""
    return trials.time_unit or ("trial" if np.all(trials.duration == 1) else "time unit")


def _quantity(row: Any, name: str, unit: str) -> str:
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    if np.isfinite([value, low, high]).all() and value > 0:
        return f"{value:.3g} {unit} (95% CI {low:.3g} to {high:.3g})"
    if 0 < low < np.inf and high == np.inf:
        bound = f"at least {low:.3g}"
        return f"{value:.3g} {unit} (95% CI {bound})" if np.isfinite(value) else f"{bound} {unit} (95% limit)"
    return f"at most {high:.3g} {unit} (95% limit)" if 0 < high < np.inf else "not determined by these trials"


def findings(groups: Sequence[GroupFit], recommended: pd.DataFrame, slopes: pd.DataFrame) -> Iterator[str]:
    """A sentence for each group and prey, and one for each slope."""
    for group in groups:
        trials, estimate = group.trials, group.chosen
        time = time_unit(trials)
        about = f" for {group.name}" if len(groups) > 1 else ""
        centres = [
            f"{name} = {x:.4g}" for name, x in zip(trials.covariates, group.design.centre, strict=True)
        ]
        at = f", at {' and '.join(centres)}" if centres else ""
        others = ""
        for index, parameter in enumerate(estimate.model.parameters):
            if parameter.name in ("exponent", "interference"):
                low, high = estimate.intervals[estimate.method][:, index]
                row = {"x": estimate.values[index], "x_low": low, "x_high": high}
                others += f" The {parameter.name} is {_quantity(row, 'x', '').replace('  ', ' ')}."
        for _, estimates in recommended[recommended["group"] == group.name].iterrows():
            on = f" on {estimates['prey']}" if len(trials.kinds) > 1 else ""
            text = f"Recommended{about}{on}, from {model_name(estimate)}{at}: "
            text += f"the attack rate is {_quantity(estimates, 'attack_rate', _attack_unit(estimate))}"
            if estimate.model.shape == "type1":
                yield f"{text}. This model has no handling time, and so no maximum feeding rate.{others}"
                continue
            handling = _quantity(
                estimates, "handling_time", f"{time}s" if time.isalpha() or " " in time else time
            )
            maximum = _quantity(estimates, "max_feeding_rate", f"prey per {time}")
            yield (
                f"{text}, and the handling time is {handling}. A predator's "
                f"maximum feeding rate is {maximum}.{others}"
            )
        for _, slope in slopes[slopes["group"] == group.name].iterrows():
            on = f" on {slope['prey']}" if len(trials.kinds) > 1 else ""
            subject = f"The {slope['parameter'].replace('_', ' ')}{on}{about}"
            if np.isnan(slope["slope"]):
                yield f"{subject} has no slope against {slope['covariate']} that these trials can determine."
                continue
            trend = "shows no clear change"
            if slope["low"] > 0 or slope["high"] < 0:
                trend = "rises" if slope["slope"] > 0 else "falls"
            test = "" if np.isnan(slope["p"]) else f"; p = {slope['p']:.2g}"
            yield (
                f"{subject} {trend} with {slope['covariate']}: the slope of its logarithm is "
                f"{slope['slope']:.3g} (95% CI {slope['low']:.3g} to {slope['high']:.3g}{test})."
            )


def groups_compared(
    groups: Sequence[GroupFit], recommended: pd.DataFrame, differences: pd.DataFrame
) -> list[str]:
    """Whether the groups differ, and which have the highest and the lowest maximum feeding rate."""
    usual = recommended["model"].mode()[0]
    tests = differences[(differences["groups"] == "all") & (differences["model"] == usual)]["p"].dropna()
    text = f"The {len(groups)} groups were fitted apart."
    if len(tests):
        p = tests.iloc[0]
        verdict = "differ" if p < 0.05 else "show no clear difference"
        size = "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
        text = f"The {len(groups)} groups {verdict} in their response ({size} against one curve for all)."
    sentences, time = [text], time_unit(groups[0].trials)
    units = {"max_feeding_rate": f"prey per {time}"}
    if recommended["model"].nunique() == 1:  # the attack rates of different models are not alike
        units = {"attack_rate": _attack_unit(groups[0].chosen)} | units
    for name, unit in units.items():
        known = recommended[np.isfinite(recommended[name])].sort_values(name)
        if len(known) > 1:
            ends = []
            for row in (known.iloc[0], known.iloc[-1]):
                on = f" on {row['prey']}" if len(groups[0].trials.kinds) > 1 else ""
                ends.append(f"{_quantity(row, name, unit)} for {row['group']}{on}")
            subject = "attack rate" if name == "attack_rate" else "maximum feeding rate"
            where = "" if len(known) == len(recommended) else ", where it is determined,"
            sentences.append(f"The {subject}{where} ranges from {ends[0]} to {ends[1]}.")
    return sentences


def _attack_unit(estimate: LikelihoodEstimate) -> str:
    unit = f"{estimate.trials.space_unit or 'arenas'} per {time_unit(estimate.trials)}"
    return f"{unit} at a density of one prey" if estimate.model.shape in ("type3", "flexible") else unit


def other_estimates(models: Collection[str], has_agents: bool) -> str:
    """One line on why the other attack rates differ from the recommended one."""
    reasons = []
    if "finite" in models and len(models) > 1:
        reasons.append("'finite' allows for predators that start a trial hungry, but is seldom reported")
    if len(set(models) - {"finite"}) > 1:
        reasons.append("the other models test the shape of the response")
    if has_agents:
        reasons.append("the agents' values are tuned for simulation, and are not for quoting")
    return f"The other estimates differ for these reasons: {'; '.join(reasons)}." if reasons else ""


def methods(groups: Sequence[GroupFit]) -> str:
    """A paragraph that an author can adapt."""
    trials, chosen = groups[0].trials, [group.chosen for group in groups]
    data = f"{sum(len(group.trials) for group in groups):,} trials"
    if trials.means is not None:
        data = (
            f"{sum(len(group.trials.table_rows()[0]) for group in groups):,} "
            f"means of {data}, weighted by their number,"
        )
    apart = f", separately for each of {len(groups)} groups" if len(groups) > 1 else ""
    sentences = [
        f"We fitted {' or '.join(dict.fromkeys(map(model_name, chosen)))} "
        f"to {data} in {trials.source} by maximum "
        f"likelihood{apart}, with {'Poisson' if trials.replaced else 'binomial'} "
        "errors because eaten prey were "
        f"{'replaced' if trials.replaced else 'not replaced'}."
    ]
    if any(len(group.estimates) > 1 and "type2" in group.estimates for group in groups):
        sentences.append("Type II was kept unless another model led it by 4 in quasi-AIC.")
    if trials.covariates:
        sentences.append(
            "The logarithms of attack rate and handling time were linear "
            f"in {' and '.join(trials.covariates)}, "
            "centred on the mean, and each slope had a Wald test."
        )
    intervals = {
        "sandwich": "sandwich standard errors",
        "widened profile": "profile likelihood, widened for overdispersion",
    }
    basis = " or ".join(dict.fromkeys(intervals[estimate.method] for estimate in chosen))
    if any(estimate.has_repeated_animals for estimate in chosen):
        basis += ", with trials clustered by animal"
    if trials.lacks_error is not None:
        reported = "" if trials.lacks_error.all() else "reported errors and their "
        basis += f", using the means' {reported}scatter about the curve"
    sentences.append(f"The 95% confidence intervals come from {basis} (predator-abm {__version__}).")
    return " ".join(sentences)
