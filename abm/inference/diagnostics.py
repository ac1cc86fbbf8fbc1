"""What the draws cannot be trusted to say: keys that are not determined, bounds, and data out of reach."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from abm.inference.adjustment import is_too_regular, robust_scale
from abm.theory.single_prey import Floats

DETERMINED, NOT_DETERMINED = "determined", "not determined"
AT_LOW, AT_HIGH = "at its lower bound", "at its upper bound"

FLAT = 0.7  # of the SD that a key would have if only the ranges held it
TIED = 0.75  # the correlation at which two keys move as one
NEAR_BOUND = 1.8  # SDs from the mean. A normal cut off at its peak has 1.3, and cut 2 SD from it 2.2
OUTER_PART = 0.3  # of a range, in which the mean of a key that presses on its bound lies
MARGIN = 0.15  # of the simulations' range, by which a summary must lie outside it
SHRINKAGE = 0.05
REJECTED, DOUBTFUL = 0.011, 0.05  # posterior predictive p-values; 200 runs give steps of 0.005
MIN_FRESH_RUNS = 100


def statuses(draws: Floats) -> list[str]:
    """Whether the data or the ranges set each parameter's limits. The draws are places in the unit cube."""
    mean, covariance = draws.mean(axis=0), np.atleast_2d(np.cov(draws.T)) + 1e-14 * np.eye(draws.shape[1])
    deviations = np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(deviations, deviations)
    is_open = np.zeros(len(mean), dtype=bool)
    for index in range(len(mean)):
        # Follow this key, and those tied to it, until one of them meets a wall. A ridge fills that chord.
        tied = np.abs(correlations[index]) > TIED
        heading = covariance[index, tied] / covariance[index, index]
        walls = np.sort([-mean[tied] / heading, (1 - mean[tied]) / heading], axis=0)
        chord = walls[1].min() - walls[0].max()
        is_open[index] = deviations[index] > FLAT * chord / np.sqrt(12)
    if is_open.any():  # a key whose spread comes from the open ones owes its limits to their ranges
        links = correlations[:, is_open]
        # Their combinations that hardly vary are left out, for those are set by the data.
        inverse = np.linalg.pinv(correlations[np.ix_(is_open, is_open)], rtol=0.15)
        explained = (links @ inverse * links).sum(axis=1)
        by_chance = min(is_open.sum() / (len(draws) - 1), 0.9)
        is_open |= (explained - by_chance) / (1 - by_chance) > TIED**2
    to_wall = np.minimum(mean, 1 - mean)
    is_pressed = to_wall < NEAR_BOUND * deviations
    is_open |= is_pressed & (to_wall > OUTER_PART)  # it reaches a wall because it is wide
    found = np.where(is_pressed, np.where(mean < 0.5, AT_LOW, AT_HIGH), DETERMINED)
    return np.where(is_open, NOT_DETERMINED, found).tolist()


class Combination(NamedTuple):
    """Open parameters whose product, with these powers of ±1, is determined."""

    members: list[int]
    powers: list[int]


def combinations(values: Floats, is_open: Sequence[bool]) -> list[Combination]:
    """The products and ratios of open parameters that vary far less than each of their members."""
    candidates = [index for index, column in enumerate(values.T) if is_open[index] and (column > 0).all()]
    found = []
    while len(candidates) > 1:
        logs = np.log(values[:, candidates])
        tightest = np.linalg.eigh(np.cov(logs.T))[1][:, 0]
        powers = np.round(tightest / tightest[np.abs(tightest).argmax()]).astype(int)
        used = np.flatnonzero(powers)
        powers *= powers[used[0]]
        if len(used) > 1 and (logs @ powers).std() < 0.6 * logs[:, used].std(axis=0).min():
            found.append(Combination([candidates[index] for index in used], powers[used].tolist()))
        candidates = [index for place, index in enumerate(candidates) if place not in used]
    return found


class Misfit(NamedTuple):
    """A summary of the data that the model does not reach."""

    summary: int
    is_higher: bool  # in the data


class Verdict(NamedTuple):
    """Whether the model can produce the data.

    Attributes:
        misfits: The summaries that show that it cannot, the worst first. It is empty if it can.
        furthest: The summaries in which the data are furthest from the fresh runs, whatever the verdict.
        p_value: The share of fresh runs that are at least as unusual as the data.
        is_too_regular: Whether replicates vary less in the data than in any simulation.
    """

    misfits: list[Misfit]
    furthest: list[Misfit]
    p_value: float
    is_too_regular: bool


def judge(neighbours: Floats, fresh: Floats, observed: Floats, is_spread: Any) -> Verdict:
    """Set the data's summaries beside those of the nearest simulations, and of fresh runs.

    The data are out of reach if a summary lies well outside even the nearest simulations, or if all the
    summaries together fail a posterior predictive check. Replicates that vary too little do not count,
    since the model then only makes the intervals wider than they need be.
    """
    low, high, middle = neighbours.min(axis=0), neighbours.max(axis=0), np.median(neighbours, axis=0)
    is_regular = is_too_regular(neighbours, observed, is_spread)
    observed = np.where(is_spread, np.maximum(observed, middle), observed)
    runs = fresh if len(fresh) >= MIN_FRESH_RUNS else neighbours
    scores = (np.vstack([runs, observed]) - np.median(runs, axis=0)) / robust_scale(runs)
    furthest = [Misfit(int(i), bool(scores[-1, i] > 0)) for i in np.argsort(-np.abs(scores[-1]))[:3]]
    scores = 2 * np.arcsinh(scores / 2)
    centred = scores - scores.mean(axis=0)
    covariance = np.atleast_2d(np.cov(scores.T)) + SHRINKAGE * np.eye(scores.shape[1])
    distances = (np.linalg.solve(covariance, centred.T).T * centred).sum(axis=1)  # Mahalanobis's, squared
    p_value = float((distances >= distances[-1]).mean())
    beyond = np.maximum(low - observed, observed - high) / (high - low + 1e-9)
    outside = [
        Misfit(int(i), bool(observed[i] > middle[i])) for i in np.argsort(-beyond) if beyond[i] > MARGIN
    ]
    return Verdict(outside or (furthest if p_value <= REJECTED else []), furthest, p_value, is_regular)
