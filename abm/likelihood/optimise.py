"""Newton's method within bounds, for many small problems at once.

A bootstrap, a set of profiles or a simulated study is hundreds of fits of two to four parameters.
Stepping them together leaves the work to NumPy, where one call to SciPy for each would not.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from abm.theory.single_prey import Floats

STEP = 1e-4  # of the finite differences; parameters are scaled to be of order 1
_TOLERANCE = 1e-10
_MAX_STEPS = 100

# Takes points (problem, point, parameter) and the problems' numbers; gives values (problem, point).
Objective = Callable[[Floats, NDArray[np.intp]], Floats]


def derivatives(
    objective: Objective, at: Floats, problems: NDArray[np.intp], floor: Floats
) -> tuple[Floats, Floats, Floats]:
    """Value, gradient and Hessian by central differences, looking at no point below `floor`."""
    size = at.shape[1]
    axes = np.eye(size)
    pairs = list(combinations(range(size), 2))
    moves = STEP * np.array([*axes, *(axes[i] + axes[j] for i, j in pairs)])
    centre = np.maximum(at, floor + STEP)
    values = objective(centre[:, None] + np.vstack([np.zeros(size), moves, -moves]), problems)
    value, ahead, behind = values[:, 0], values[:, 1 : len(moves) + 1], values[:, len(moves) + 1 :]
    gradient = (ahead - behind)[:, :size] / (2 * STEP)
    curvature = (ahead + behind - 2 * value[:, None]) / STEP**2
    hessian = curvature[:, :size, None] * axes
    # The curvature along eᵢ + eⱼ is Hᵢᵢ + 2Hᵢⱼ + Hⱼⱼ.
    for index, (i, j) in enumerate(pairs, start=size):
        hessian[:, i, j] = hessian[:, j, i] = (curvature[:, index] - curvature[:, i] - curvature[:, j]) / 2
    shift = at - centre
    if (moved := shift.any(axis=1)).any():
        value[moved] = objective(at[moved, None], problems[moved])[:, 0]
    return value, gradient + np.einsum("bij,bj->bi", hessian, shift), hessian


def minimise(
    objective: Objective, start: Floats, lower: Floats, upper: Floats, held: NDArray[np.bool_] | None = None
) -> tuple[Floats, Floats]:
    """Each problem's best point and value, from its row of `start`. Parameters `held` stay as they start.

    This is a projected, saddle-free Newton method with a trust region. With g the gradient, and λⱼ and vⱼ
    the eigenvalues and eigenvectors of the Hessian, both over the parameters that are free to move,

        step = Σ clip(−vⱼ·g / |λⱼ|, ±radius)·vⱼ.

    A step that lowers the value is kept, and may widen the radius. Any other shrinks it. A problem
    stops being `active` when the decrease that its step promises, −g·step, is negligible.
    """
    best = np.clip(start, lower, upper)
    held = np.zeros(best.shape, dtype=bool) if held is None else held
    active = np.arange(len(best))
    value, gradient, hessian = derivatives(objective, best, active, lower)
    radius = np.ones(len(best))
    for _ in range(_MAX_STEPS):
        at, slope = best[active], gradient[active]
        against_bound = ((at <= lower) & (slope > 0)) | ((at >= upper) & (slope < 0))
        free = ~(held[active] | against_bound)
        curvature, directions = np.linalg.eigh(hessian[active] * (free[:, :, None] & free[:, None, :]))
        downhill = -np.einsum("bij,bi->bj", directions, slope * free)
        # The size of the curvature keeps a step downhill at a saddle; the radius keeps it near.
        lengths = downhill / np.maximum(np.abs(curvature), 1e-12)
        lengths = np.clip(lengths, -radius[active, None], radius[active, None])
        unfinished = (lengths * downhill).sum(axis=1) > _TOLERANCE + 1e-15 * np.abs(value[active])
        if not unfinished.any():
            break
        trial = np.clip(at + np.einsum("bij,bj->bi", directions, lengths) * free, lower, upper)[unfinished]
        active, step_size = active[unfinished], np.abs(lengths[unfinished]).max(axis=1)
        found = derivatives(objective, trial, active, lower)
        better = found[0] < value[active]
        for kept, new in zip((best, value, gradient, hessian), (trial, *found), strict=True):
            kept[active[better]] = new[better]
        radius[active] = np.where(better, np.clip(2 * step_size, radius[active], 4), step_size / 4)
    return best, value
