"""Checks around a fit: outlying rows, Juliano's test of type, and differences between groups."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
from scipy import special

from abm.fitting.estimate import Estimate
from abm.fitting.models import Design, Model
from abm.fitting.optimise import minimise
from abm.fitting.trials import Trials
from abm.theory.single_prey import Floats

MOST_GROUPS_PAIRED = 10


def outliers(estimate: Estimate) -> Iterator[tuple[int, str]]:
    """The line of each row that stands apart, and how."""
    trials, model = estimate.trials, estimate.model
    offered, eaten = trials.offered, trials.eaten
    expected = model.mean(estimate.point)[model.design.cell_of_row]
    pearson = estimate.residuals
    # One prey eaten where 0.01 were expected has a huge Pearson residual, so the deviance must agree.
    deviance = 2 * special.kl_div(eaten, expected)
    if not trials.replaced:
        deviance += 2 * special.kl_div(offered - eaten, offered - expected)
    # Each row is judged by the others' dispersion, at 5% for the whole group.
    others = (np.sum(pearson**2) - pearson**2) / max(estimate.freedom - 1, 1)
    limit = special.stdtrit(max(estimate.freedom - 1, 1), 1 - 0.025 / np.count_nonzero(offered))
    far = np.minimum(pearson**2, 2 * deviance) > limit**2 * np.maximum(others, 1)
    for kind, name in enumerate(trials.kinds):
        which = f" of {name}" if len(trials.kinds) > 1 else ""
        levels, repeats = np.unique(offered[offered[:, kind] > 0, kind], return_counts=True)
        if len(levels) > 2 and repeats[-1] == 1 and np.median(repeats) > 1 and levels[-1] > 2.5 * levels[-2]:
            line = trials.lines[offered[:, kind].argmax()]
            yield line, f"{levels[-1]:g}{which} offered, where no other trial has more than {levels[-2]:g}"
        for row in np.flatnonzero(far[:, kind]):
            yield (
                trials.lines[row],
                f"{eaten[row, kind]:g}{which} eaten, where {expected[row, kind]:.3g} were expected",
            )


def juliano(trials: Trials) -> dict[str, Any] | None:
    """Juliano's (2001) test: does the share eaten fall with density (II), or first rise (III)?

    Logistic regression on density, and on density and its square; Poisson regression if prey are
    replaced. The p values allow for overdispersion. It needs one kind of prey and three densities.
    """
    trials = trials.take(trials.predators > 0)
    all_or_none = not trials.eaten.any() or (not trials.replaced and np.all(trials.eaten == trials.offered))
    if len(trials.kinds) > 1 or len(np.unique(trials.offered)) < 3 or all_or_none:
        return None
    (slope,), (slope_p,) = _polynomial(trials, 1)
    (linear, quadratic), (linear_p, quadratic_p) = _polynomial(trials, 2)
    if linear > 0 > quadratic and max(linear_p, quadratic_p) < 0.05:
        verdict = "type III"
    elif slope_p < 0.05:
        verdict = "type II" if slope < 0 else "type III"
    else:
        verdict = "no evidence against type I"
    terms = {"slope": slope, "slope_p": slope_p, "linear": linear, "linear_p": linear_p}
    return {"verdict": verdict, **terms, "quadratic": quadratic, "quadratic_p": quadratic_p}


def _polynomial(trials: Trials, degree: int) -> tuple[Floats, Floats]:
    """The coefficients of density and its powers, and their p values."""
    offered, eaten = trials.offered[:, 0], trials.eaten[:, 0]
    powers = np.vander(offered / offered.max(), degree + 1, increasing=True)
    effort = np.log(trials.predators * trials.duration)
    offset = effort - effort.mean()

    def objective(points: Floats, _: Any) -> Floats:
        level = points @ powers.T + offset
        return (offered * (np.exp(level) if trials.replaced else np.logaddexp(0, level)) - eaten * level).sum(
            -1
        )

    bound = np.full(degree + 1, 200.0)
    best, _ = minimise(objective, np.zeros((1, degree + 1)), -bound, bound)
    level = powers @ best[0] + offset
    mean = offered * (np.exp(level) if trials.replaced else special.expit(level))
    variance = mean * (1 if trials.replaced else special.expit(-level)) + 1e-12
    freedom = len(eaten) - degree - 1
    inflation = max(1, np.sum((eaten - mean) ** 2 / variance) / freedom) if freedom else 1
    information = powers.T * variance @ powers
    errors = np.sqrt(np.diag(np.linalg.pinv(information, rcond=1e-18)) * inflation)
    score = -np.abs(best[0] / errors)
    chances = 2 * (special.stdtr(freedom, score) if inflation > 1 else special.ndtr(score))
    return best[0, 1:] / offered.max() ** np.arange(1, degree + 1), chances[1:]


def differences(trials: Trials, by_group: Mapping[str, Estimate]) -> Iterator[dict[str, Any]]:
    """Whether one curve would do for all groups, and then each parameter between each two groups."""
    estimates = list(by_group.values())
    if len({len(estimate.point) for estimate in estimates}) > 1:
        return  # only some groups have controls, so no one model is nested in theirs
    name = estimates[0].model.name
    pooled = Estimate(Model(name, Design(trials)))
    ratio = 2 * max(0, pooled.nll - sum(estimate.nll for estimate in estimates))
    extra = len(pooled.point) * (len(estimates) - 1)
    freedom = sum(max(estimate.freedom, 0) for estimate in estimates)
    dispersion = sum(e.dispersion * e.freedom / freedom for e in estimates if e.freedom > 0)
    chance = (
        special.fdtrc(extra, freedom, ratio / extra / dispersion)
        if dispersion > 1
        else special.chdtrc(extra, ratio)
    )
    yield {"model": name, "groups": "all", "parameter": "all", "likelihood_ratio": ratio, "p": chance}
    for first, second in combinations(by_group, 2) if len(by_group) <= MOST_GROUPS_PAIRED else ():
        one, other = by_group[first], by_group[second]
        errors = np.hypot(one.quoted_errors, other.quoted_errors)
        for index, difference in enumerate(one.values - other.values):
            yield {
                "model": name,
                "groups": f"{first} − {second}",
                "parameter": one.label(index),
                "difference": difference,
                "se": errors[index],
                "p": 2 * special.stdtr(freedom, -abs(difference) / max(errors[index], 1e-300)),
            }
