"""From one round of simulations to posterior draws: rejection, and regression adjustment.

The regression of parameters on summaries serves twice: its predictions say which simulations are near
the data (Fearnhead and Prangle 2012), and it moves those to the data (Beaumont, Zhang and Balding 2002).
"""

from typing import Any, NamedTuple

import numpy as np

from abm.theory.single_prey import Floats

PENALTIES = np.geomspace(1e-4, 1e3, 15)  # of the ridge regression, for each simulation
ROUGH_SHARE = 0.4


class Adjusted(NamedTuple):
    """Posterior draws, as places in the unit cube, and the rows of the simulations that were nearest."""

    draws: Floats
    neighbours: Any


def robust_scale(summaries: Floats) -> Floats:
    """Each column's SD by its median absolute deviation, or by its mean one if most values are alike."""
    deviations = np.abs(summaries - np.median(summaries, axis=0))
    scale = np.maximum(1.4826 * np.median(deviations, axis=0), 0.3 * deviations.mean(axis=0))
    return np.where(scale > 1e-12, scale, np.inf)


def scaled(summaries: Floats, observed: Floats) -> Floats:
    """Distances from the data in SDs. Far ones grow only by their log, so that no wild run decides a fit.

    Where the data lie beyond the simulations, distances are from the nearest value that these reach,
    since a regression cannot be trusted outside them.
    """
    reached = np.clip(observed, *np.quantile(summaries, [0.002, 0.998], axis=0))
    return 2 * np.arcsinh((summaries - reached) / robust_scale(summaries) / 2)


def ridge(features: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Ridge regression, with each target's penalty chosen by leave-one-out cross-validation.

    Returns:
        The prediction where every feature is 0, and for each row the prediction of a fit without that row.
    """
    centre, means = features.mean(axis=0), targets.mean(axis=0)
    left, singular, right = np.linalg.svd(features - centre, full_matrices=False)
    projected = left.T @ (targets - means)
    shrinkage = singular**2 / (singular**2 + len(features) * PENALTIES[:, None])
    # The intercept keeps every row. Without its own row it would run against that row's target, and where
    # the features say little, a choice by predictions would then be a choice by the targets themselves.
    leverages = (shrinkage @ (left**2).T)[..., None]
    residuals = (targets - means - left @ (shrinkage[..., None] * projected)) / (1 - leverages)
    best, columns = (residuals**2).sum(axis=1).argmin(axis=0), np.arange(targets.shape[1])
    slopes = right.T @ (shrinkage[best].T * projected / np.maximum(singular, 1e-12)[:, None])
    return means - centre @ slopes, targets - residuals[best, :, columns].T


def _whitening(places: Floats) -> Floats:
    """A matrix that turns the places into uncorrelated ones of variance 1."""
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(places.T)))
    return axes / np.sqrt(np.maximum(variances, 1e-14))


def _predictions(places: Floats, summaries: Floats, observed: Floats) -> tuple[Floats, Floats]:
    """The places that the data and each simulation point to.

    The regression is along the principal axes of a first one's errors, so that a combination of
    parameters which the data fix closely is not blurred by one which they leave open.
    """
    features = scaled(summaries, observed)
    turn = _whitening(places - ridge(features, places)[1])
    origin, held_out = ridge(features, places @ turn)
    back = np.linalg.inv(turn)
    return origin @ back, held_out @ back


def is_too_regular(summaries: Floats, observed: Floats, is_spread: Any) -> bool:
    """Whether replicates vary less in the data than in the simulations.

    Their spread is then no guide: it would drag every parameter towards whatever lessens it.
    """
    return bool((is_spread & (observed < np.quantile(summaries, 0.005, axis=0))).any())


def adjust(
    places: Floats, summaries: Floats, observed: Floats, is_broad: Any, is_spread: Any, wanted: int
) -> Adjusted:
    """Posterior draws from simulations at uniform places.

    A regression is sound only near the data. So a rough choice of neighbours is halved again and again,
    with a new regression each time.

    Args:
        places: The parameters, as (simulation, parameter).
        summaries: What each simulation gave, as (simulation, summary).
        observed: The same of the data.
        is_broad: Which summaries decide the rough choice.
        is_spread: Which summaries measure the spread between replicates.
        wanted: How many simulations to keep.
    """
    distances = (scaled(summaries, observed)[:, is_broad] ** 2).sum(axis=1)
    size = max(int(ROUGH_SHARE * len(places)), 3 * wanted)
    rows = np.argsort(distances, kind="stable")[:size]
    if is_too_regular(summaries[rows], observed, is_spread):
        summaries, observed = summaries[:, ~is_spread], observed[~is_spread]
    halvings = max(1, round(np.log2(len(rows) / wanted)))
    for size in np.geomspace(len(rows), min(wanted, len(rows) // 2), halvings + 1)[1:].round().astype(int):
        origin, predicted = _predictions(places[rows], summaries[rows], observed)
        gaps = (predicted - origin) @ _whitening(places[rows] - predicted)
        near = np.argsort((gaps**2).sum(axis=1), kind="stable")[:size]
        neighbours, rows = rows, rows[near]
    draws = np.clip(origin, 0, 1) + places[rows] - predicted[near]
    # Reflection at the ends of the ranges leaves a flat posterior flat, where dropping would thin its edges.
    return Adjusted(1 - np.abs(np.abs(draws) % 2 - 1), neighbours)
