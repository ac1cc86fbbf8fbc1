"""Profile, sandwich and bootstrap intervals, all in the coordinates of the search."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from abm.fitting.models import Model
from abm.fitting.optimise import derivatives, minimise
from abm.theory.single_prey import Floats

Z = float(special.ndtri(0.975))
_LEAST_VARIANCE = 1e-12


def t_value(freedom: float) -> float:
    return float(special.stdtrit(freedom, 0.975))


def residuals(model: Model, points: Floats, eaten: Floats) -> Floats:
    """Pearson residuals of sets of results (set, row, kind), each about its own point."""
    cells = model.design.cell_of_row
    return (eaten - model.mean(points)[:, cells]) / np.sqrt(model.variance(points) + _LEAST_VARIANCE)[
        :, cells
    ]


def freedom(model: Model) -> int:
    return int((model.design.trials.offered > 0).sum()) - len(model.parameters)


def hessian_errors(model: Model, point: Floats, free: NDArray[np.bool_]) -> Floats:
    """The usual standard errors, from the observed information on the `free` parameters."""
    hessian = derivatives(model.objective(model.design.counts()), point[None], np.arange(1), model.lower)[2]
    information = hessian[0][np.ix_(free, free)]
    errors = np.full(len(point), np.nan)
    if free.any() and np.linalg.eigvalsh(information)[0] > 0:
        errors[free] = np.sqrt(np.diag(np.linalg.inv(information)))
    return errors


def sandwich_errors(model: Model, points: Floats, eaten: Floats) -> Floats:
    """Standard errors that take the variance from the residuals, whatever its form.

    Each trial's score is inflated for its leverage (HC3; MacKinnon and White 1985).
    """
    design = model.design
    slopes = model.jacobian(points) / np.sqrt(model.variance(points) + _LEAST_VARIANCE)[:, None]
    bread = np.linalg.pinv(np.einsum("bick,bjck,c->bij", slopes, slopes, design.repeats), hermitian=True)
    pulls = np.einsum("bij,bjck->bick", bread, slopes)
    leverage = np.minimum((pulls * slopes).sum(axis=1), 0.99)[:, design.cell_of_row]
    inflated = residuals(model, points, eaten) / (1 - leverage)
    influence = np.einsum("birk,brk->bir", pulls[:, :, design.cell_of_row], inflated)
    return np.sqrt((influence**2).sum(axis=2))


def sandwich_limits(model: Model, points: Floats, errors: Floats) -> Floats:
    """95% limits as (low or high, set, parameter)."""
    reach = t_value(freedom(model)) * errors
    return np.clip([points - reach, points + reach], model.lower, model.upper)


def profile_at(
    model: Model, starts: Floats, index: NDArray[np.intp], thorough: bool
) -> tuple[Floats, Floats]:
    """The best point and objective with the parameter `index` of each start held where it is.

    A `thorough` search also begins afresh, since a start far out on a plateau has no slope to follow.
    """
    held = np.eye(starts.shape[1], dtype=bool)[index]
    tries = [starts, *(np.where(held, starts, fresh) for fresh in model.starts()[: 2 * thorough])]
    objective = model.objective(model.design.counts())
    points, values = minimise(
        objective, np.vstack(tries), model.lower, model.upper, np.vstack([held] * len(tries))
    )
    winners = values.reshape(len(tries), -1).argmin(axis=0) * len(starts) + np.arange(len(starts))
    return points[winners], values[winners]


def profile_limits(model: Model, point: Floats, least: float, errors: Floats, heights: Floats) -> Floats:
    """Where the root of each profile's deviance reaches each height, as (height, low or high, parameter).

    A limit stays at its parameter's bound if the data allow every value up to there.
    """
    level, end, index = np.indices((len(heights), 2, len(point))).reshape(3, -1)
    height, side, bound = heights[level], 2 * end - 1, np.array([model.lower, model.upper])[end, index]
    room = np.abs(bound - point[index])
    thorough = not np.all(errors < 0.5)
    distance = np.minimum(np.fmin(errors[index] * height, 1.0), room)
    inner, outer = np.zeros((2, len(index))), np.full((2, len(index)), np.inf)  # distance and root
    starts = np.tile(point, (len(index), 1))
    live = np.flatnonzero(room > 0)
    for attempt in range(60):
        if not live.size:
            break
        trial = starts[live]
        trial[np.arange(len(live)), index[live]] = (point[index] + side * distance)[live]
        found, values = profile_at(model, trial, index[live], thorough)
        root = np.sqrt(2 * np.maximum(values - least, 0))
        inside = root < height[live]
        starts[live[inside]] = found[inside]
        inner[:, live[inside]] = distance[live[inside]], root[inside]
        outer[:, live[~inside]] = distance[live[~inside]], root[~inside]
        going = (np.abs(root / height[live] - 1) > 2e-4) & (inner[0] < room)[live]
        live = live[going & ((outer[0] - inner[0])[live] > 1e-8)]
        (near, low), (far, high) = inner[:, live], outer[:, live]
        # The root is nearly linear in the distance. Halving now and then ensures progress where it is not.
        share = 0.5 if attempt % 3 == 2 and attempt > 2 else (height[live] - low) / (high - low)
        between = near + share * (np.minimum(far, room[live]) - near)
        beyond = near * np.clip(height[live] / np.maximum(low, 1e-9), 1 + 1e-3 * attempt**2, 4)
        distance[live] = np.minimum(np.where(np.isfinite(far), between, beyond), room[live])
    return np.where(distance >= room, bound, point[index] + side * distance).reshape(len(heights), 2, -1)


def bootstrap(model: Model, point: Floats, refits: int, seed: int | np.random.Generator) -> Floats:
    """The best points for `refits` resamples of the trials."""
    random = np.random.default_rng(seed)
    rows = len(model.design.trials)
    # From a point far out on a plateau a refit could not find its way back.
    far_out = np.any(np.abs(point) > 5)
    starts = np.vstack([point, model.starts()[1]]) if far_out else point[None]
    found = []
    batch = max(1, 500_000 // rows)
    for done in range(0, refits, batch):
        weights = random.multinomial(rows, np.full(rows, 1 / rows), min(batch, refits - done))
        found.append(model.best(model.design.counts(weights=weights.astype(float)), starts)[0])
    return np.vstack(found)


def widened_bootstrap(model: Model, point: Floats, refits: int, random: np.random.Generator) -> Floats:
    """Refits spread as Student's t would have them, since resamples of a few trials are too alike."""
    spare = freedom(model)
    stretch = t_value(spare) / Z * np.sqrt((spare + len(point)) / spare)
    spread = stretch * (bootstrap(model, point, refits, random) - point)
    return np.clip(point + spread, model.lower, model.upper)
