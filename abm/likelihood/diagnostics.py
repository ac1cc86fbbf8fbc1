"""Checks around a fit: outlying rows and differences between groups."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
from scipy import special

from abm.likelihood.estimate import LikelihoodEstimate
from abm.likelihood.models import Design, Model
from abm.spreadsheets.trial_data import Trials

MAX_GROUPS_PAIRED = 10


def outliers(estimate: LikelihoodEstimate) -> Iterator[tuple[int, str]]:
    """The line of each row that stands apart, and how."""
    trials, model = estimate.trials, estimate.model
    offered, eaten = trials.offered, trials.reported
    expected = model.mean(estimate.point)[model.design.cell_of_row]
    pearson = estimate.residuals
    # One prey eaten where 0.01 were expected has a huge Pearson residual, so the deviance must agree.
    deviance = 2 * special.kl_div(eaten, expected)
    if not trials.replaced:
        deviance += 2 * special.kl_div(offered - eaten, offered - expected)
    # Each row is judged by the others' dispersion, at 5% for the whole group.
    others = (np.sum(pearson**2) - pearson**2) / max(estimate.df - 1, 1)
    limit = special.stdtrit(max(estimate.df - 1, 1), 1 - 0.025 / np.count_nonzero(offered))
    far = np.minimum(pearson**2, 2 * deviance) > limit**2 * np.maximum(others, 1)
    if trials.mean_ids is not None:  # only single trials can be judged
        far &= (np.bincount(trials.mean_ids)[trials.mean_ids] == 1)[:, None]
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


def differences(trials: Trials, by_group: Mapping[str, LikelihoodEstimate]) -> Iterator[dict[str, Any]]:
    """Whether one curve would do for all groups, and then each parameter between each two groups.

    The first is a likelihood-ratio test, or its F form under overdispersion. The others are Wald tests.
    """
    estimates = list(by_group.values())
    if len({len(estimate.point) for estimate in estimates}) > 1:
        return  # only some groups have controls, so no one model is nested in theirs
    name = estimates[0].model.name
    pooled = LikelihoodEstimate(Model(name, Design(trials)))
    if trials.covariates:  # groups must be compared at the same values of the covariates
        centre = pooled.model.design.centre
        by_group = {
            group: LikelihoodEstimate(Model(name, Design(part.trials, centre)))
            for group, part in by_group.items()
        }
    ratio = 2 * max(0, pooled.nll - sum(estimate.nll for estimate in estimates))
    extra = len(pooled.point) * (len(estimates) - 1)
    df = sum(max(estimate.df, 0) for estimate in estimates)
    dispersion = sum(part.dispersion * part.df / df for part in estimates if part.df > 0)
    if any(part.has_repeated_animals for part in estimates):
        dispersion = max(dispersion, float(np.mean([part.inflation for part in estimates])))
        df = sum(max(part.interval_df, 0) for part in estimates)
    if dispersion > 1:
        p_value = special.fdtrc(extra, df, ratio / extra / dispersion)
    else:
        p_value = special.chdtrc(extra, ratio)
    yield {"model": name, "groups": "all", "parameter": "all", "likelihood_ratio": ratio, "p": p_value}
    if len(by_group) > MAX_GROUPS_PAIRED:
        return
    for (first_name, first), (second_name, second) in combinations(by_group.items(), 2):
        errors = np.hypot(first.quoted_errors, second.quoted_errors)
        for index, difference in enumerate(first.values - second.values):
            yield {
                "model": name,
                "groups": f"{first_name} − {second_name}",
                "parameter": first.label(index),
                "difference": difference,
                "se": errors[index],
                "p": 2 * special.stdtr(df, -abs(difference) / max(errors[index], 1e-300)),
            }
