"""Profile, sandwich and bootstrap intervals, all in the coordinates of the search."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from abm.likelihood.models import Model
from abm.likelihood.optimise import derivatives, minimise
from abm.theory.single_prey import Floats

Z = float(special.ndtri(0.975))
_MIN_VARIANCE = 1e-12


def t_critical(df: float) -> float:
    """Student's t for a two-sided 95% interval."""
    return float(special.stdtrit(df, 0.975))


def residuals(model: Model, points: Floats, eaten: Floats) -> Floats:
    """Pearson residuals of sets of results (set, row, kind), each about its own point."""
    cells = model.design.cell_of_row
    sd = np.sqrt(model.variance(points) + _MIN_VARIANCE)
    return (eaten - model.mean(points)[:, cells]) / sd[:, cells]


def residual_df(model: Model) -> int:
    """The residual degrees of freedom: the counts observed, less the parameters."""
    return model.design.trials.observations() - len(model.parameters)


def interval_df(model: Model) -> int:
    """The degrees of freedom of intervals, which repeated trials of the same animals do not add to."""
    if model.design.trials.individuals is None:
        return residual_df(model)
    return min(residual_df(model), int(model.design.units.max()))


def cluster_variances(model: Model, point: Floats) -> tuple[Floats, Floats]:
    """Each coordinate's variance if trials were independent counts, and if only animals are independent.

    The second is the cluster-robust sandwich in its jackknife form (CR3; Bell and McCaffrey 2002). With A the
    information, and A_g and s_g the information and the score of animal g, leaving g out moves the estimate
    by (A − A_g)⁻¹s_g. The variance is (G − 1)/G times the sum of the squares of those G moves.
    """
    design, points = model.design, point[None]
    slopes = model.jacobian(points)[0] / np.sqrt(model.variance(points) + _MIN_VARIANCE)
    slopes = slopes[:, design.cell_of_row]
    count = design.units.max() + 1
    scores, information = np.zeros((count, len(point))), np.zeros((count, len(point), len(point)))
    pearson = residuals(model, points, design.trials.eaten[None])[0]
    np.add.at(scores, design.units, np.einsum("irk,rk->ri", slopes, pearson))
    np.add.at(information, design.units, np.einsum("irk,jrk->rij", slopes, slopes))
    total = information.sum(axis=0)
    moves = np.einsum("gij,gj->gi", np.linalg.pinv(total - information, hermitian=True), scores)
    return np.diag(np.linalg.pinv(total, hermitian=True)), (moves**2).sum(axis=0) * (count - 1) / count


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

    Each trial's score is inflated for its leverage (HC3; MacKinnon and White 1985). With zᵣ the
    gradient of a count's mean over its standard deviation, and eᵣ its Pearson residual,

        bread B = (Σ zᵣzᵣᵀ)⁻¹,    leverage ℓᵣ = zᵣᵀBzᵣ,    variance = Σ (Bzᵣeᵣ / (1 − ℓᵣ))².

    The subscripts below are b for the set, i and j for parameters, c the cell, r the row and k the kind.
    """
    design = model.design
    slopes = model.jacobian(points) / np.sqrt(model.variance(points) + _MIN_VARIANCE)[:, None]
    bread = np.linalg.pinv(np.einsum("bick,bjck,c->bij", slopes, slopes, design.repeats), hermitian=True)
    pulls = np.einsum("bij,bjck->bick", bread, slopes)
    leverage = np.minimum((pulls * slopes).sum(axis=1), 0.99)[:, design.cell_of_row]
    inflated = residuals(model, points, eaten) / (1 - leverage)
    influence = np.einsum("birk,brk->bir", pulls[:, :, design.cell_of_row], inflated)
    return np.sqrt((influence**2).sum(axis=2))


def sandwich_limits(model: Model, points: Floats, errors: Floats) -> Floats:
    """95% limits as (low or high, set, parameter)."""
    half_width = t_critical(interval_df(model)) * errors
    return np.clip([points - half_width, points + half_width], model.lower, model.upper)


def profile_at(
    model: Model, starts: Floats, index: NDArray[np.intp], thorough: bool
) -> tuple[Floats, Floats]:
    """The best point and objective with the parameter `index` of each start held where it is.

    A `thorough` search also begins afresh, since a start far out on a plateau has no slope to follow.
    """
    held = np.eye(starts.shape[1], dtype=bool)[index]
    tries = [starts]
    if thorough:
        tries += [np.where(held, starts, fresh) for fresh in model.starts()[:2]]
    objective = model.objective(model.design.counts())
    points, values = minimise(
        objective, np.vstack(tries), model.lower, model.upper, np.vstack([held] * len(tries))
    )
    winners = values.reshape(len(tries), -1).argmin(axis=0) * len(starts) + np.arange(len(starts))
    return points[winners], values[winners]


def profile_limits(model: Model, point: Floats, minimum: float, errors: Floats, heights: Floats) -> Floats:
    """Profile-likelihood limits, by a batched root finder: safeguarded regula falsi on all limits at once.

    Let L(d) be the least objective with one parameter held a distance d to one side of its estimate.
    The limit on that side is where the root of the deviance reaches a height z, such as 1.96:

        r(d) = √(2·(L(d) − L(0))) = z.

    r would be linear if the likelihood were normal, so the search starts at d = z × standard error.
    It extrapolates, d ← d·z/r(d), until r passes z, and then interpolates within that bracket:

        d ← d_in + (d_out − d_in)·(z − r_in) / (r_out − r_in).

    Args:
        model: The model and its trials.
        point: The estimate.
        minimum: The objective there, L(0).
        errors: Each parameter's standard error, or NaN.
        heights: The values of z.

    Returns:
        Limits as (height, low or high, parameter). One stays at its parameter's bound if the data allow
        every value up to there.
    """
    # One problem for each height, side and parameter.
    level, end, index = np.indices((len(heights), 2, len(point))).reshape(3, -1)
    height, side = heights[level], 2 * end - 1
    bound = np.array([model.lower, model.upper])[end, index]
    max_distance = np.abs(bound - point[index])
    thorough = not np.all(errors < 0.5)
    distance = np.minimum(np.fmin(errors[index] * height, 1.0), max_distance)
    d_in, r_in = np.zeros((2, len(index)))
    d_out, r_out = np.full((2, len(index)), np.inf)
    starts = np.tile(point, (len(index), 1))
    active = np.flatnonzero(max_distance > 0)
    for attempt in range(60):
        if not active.size:
            break
        trial = starts[active]
        trial[np.arange(len(active)), index[active]] = (point[index] + side * distance)[active]
        found, values = profile_at(model, trial, index[active], thorough)
        root = np.sqrt(2 * np.maximum(values - minimum, 0))

        is_inside = root < height[active]
        inside, outside = active[is_inside], active[~is_inside]
        starts[inside] = found[is_inside]
        d_in[inside], r_in[inside] = distance[inside], root[is_inside]
        d_out[outside], r_out[outside] = distance[outside], root[~is_inside]

        off_target = np.abs(root / height[active] - 1) > 2e-4
        short_of_bound = d_in[active] < max_distance[active]
        bracket_is_open = d_out[active] - d_in[active] > 1e-8
        active = active[off_target & short_of_bound & bracket_is_open]

        near, far, target = d_in[active], d_out[active], height[active]
        share = (target - r_in[active]) / (r_out[active] - r_in[active])
        if attempt > 2 and attempt % 3 == 2:  # bisection now and then ensures progress where r is curved
            share = 0.5
        between = near + share * (np.minimum(far, max_distance[active]) - near)
        beyond = near * np.clip(target / np.maximum(r_in[active], 1e-9), 1 + 1e-3 * attempt**2, 4)
        distance[active] = np.minimum(np.where(np.isfinite(far), between, beyond), max_distance[active])
    limits = np.where(distance >= max_distance, bound, point[index] + side * distance)
    return limits.reshape(len(heights), 2, -1)


def bootstrap(model: Model, point: Floats, refits: int, seed: int | np.random.Generator) -> Floats:
    """The nonparametric bootstrap: the best points for `refits` resamples of the independent units."""
    random = np.random.default_rng(seed)
    units = model.design.units
    count = units.max() + 1
    # From a point far out on a plateau a refit could not find its way back.
    far_out = np.any(np.abs(point) > 5)
    starts = np.vstack([point, model.starts()[1]]) if far_out else point[None]
    found = []
    batch = max(1, 500_000 // len(units))
    for done in range(0, refits, batch):
        weights = random.multinomial(count, np.full(count, 1 / count), min(batch, refits - done))[:, units]
        found.append(model.best(model.design.counts(weights=weights.astype(float)), starts)[0])
    return np.vstack(found)


def widened_bootstrap(model: Model, point: Floats, refits: int, random: np.random.Generator) -> Floats:
    """Refits spread as Student's t would have them, since resamples of a few trials are too alike."""
    df = interval_df(model)
    stretch = t_critical(df) / Z * np.sqrt((df + len(point)) / df)
    spread = stretch * (bootstrap(model, point, refits, random) - point)
    return np.clip(point + spread, model.lower, model.upper)
