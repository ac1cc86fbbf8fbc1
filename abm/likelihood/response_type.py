"""Which type of response the trials show: Juliano's (2001) test, checked against the ranked models."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from abm.likelihood.estimate import LikelihoodEstimate
from abm.likelihood.group import GroupFit
from abm.likelihood.models import Model
from abm.likelihood.optimise import minimise
from abm.spreadsheets.trial_data import Trials
from abm.theory.single_prey import Floats

SIGNIFICANT = 0.05
LEAD = 2  # in AIC allowing for overdispersion, by which a model must beat those of other types
MAX_FLAT_CHANGE = 2  # type I needs the data to rule out a trend of this factor in the risk to a prey
TYPE_I, TYPE_II, TYPE_III = "no evidence against type I", "type II", "type III"
CANNOT_TELL, DISAGREES = "cannot tell", "disagrees with the ranked models"
_TYPE_OF_SHAPE = {"type1": TYPE_I, "type2": TYPE_II, "finite": TYPE_II, "type3": TYPE_III}


class Polynomial(NamedTuple):
    """The coefficients of density and its powers, and their p values.

    `steepest` is the largest slope of ln(hazard) on density within the linear term's 95% limits.
    """

    terms: Floats
    p_values: Floats
    steepest: float


def juliano(group: GroupFit) -> dict[str, Any] | None:
    """A row of the table `juliano`. It needs one kind of prey and three densities.

    The share eaten is regressed on a cubic in density, and the highest term is dropped until it is
    significant. The linear term is then negative in type II and positive in type III.
    """
    trials = group.trials.take((group.trials.predators > 0) & group.trials.offered.any(axis=1))
    densities = np.unique(trials.offered)
    all_or_none = not trials.eaten.any() or (not trials.replaced and np.all(trials.eaten == trials.offered))
    if len(trials.kinds) > 1 or len(densities) < 3 or all_or_none:
        return None
    fits = {degree: _polynomial(trials, degree, group.chosen) for degree in range(1, min(len(densities), 4))}
    kept = max((degree for degree, fit in fits.items() if fit.p_values[-1] < SIGNIFICANT), default=1)
    verdict, reason = _beside_the_models(*_read(fits[kept], np.ptp(densities)), group)
    row = {"verdict": verdict, "slope": fits[1].terms[0], "slope_p": fits[1].p_values[0]}
    for power, name in enumerate(("linear", "quadratic", "cubic"), start=1):
        row[name] = row[f"{name}_p"] = np.nan
        if fit := fits.get(max(power, kept)):  # a dropped term is given as it stood when it was dropped
            row[name], row[f"{name}_p"] = fit.terms[power - 1], fit.p_values[power - 1]
    return row | {"degree": kept, "reason": reason}


def sentence(row: Any) -> str:
    """A row of the table `juliano` in words."""
    return f"Juliano's test: {row['verdict']}. {row['reason']}"


def _read(fit: Polynomial, span: float) -> tuple[str, str]:
    """The type that the regression alone points to, and what it found."""
    if fit.p_values[0] < SIGNIFICANT:
        if fit.terms[0] < 0:
            return TYPE_II, "The share eaten falls with density"
        return TYPE_III, "The share eaten first rises with density"
    if len(fit.terms) > 1:
        return CANNOT_TELL, "The share eaten changes with density, but may rise or fall at first"
    if fit.steepest * span > np.log(MAX_FLAT_CHANGE):
        return CANNOT_TELL, "The share eaten shows no clear trend, but the trials could hide a large one"
    factor = np.exp(fit.steepest * span)
    return TYPE_I, f"Any steady trend in the risk to a prey is within a factor of {factor:.2f} (95%)"


def _beside_the_models(found: str, finding: str, group: GroupFit) -> tuple[str, str]:
    """The verdict and its reason. A polynomial can miss a narrow hump, so the models must agree."""
    if found == CANNOT_TELL:
        return found, f"{finding}."
    (best_score, best_type, best), *others = _ranked(group)
    if best_type != found:
        return DISAGREES, f"{finding}, but the models favour {best}."
    for score, other_type, other in others:
        if (found, other_type) == (TYPE_I, TYPE_II):
            continue  # type1 is type2 with one parameter less, so it can never lead by more than 2
        if other_type != found and score < best_score + LEAD:
            return CANNOT_TELL, f"{finding}, but the models {best} and {other} fit about as well."
    return found, f"{finding}, and the ranked models agree."


def _ranked(group: GroupFit) -> list[tuple[float, str, str]]:
    """The score, type and name of a model of each shape, best first, whichever the user asked for."""
    names = ["type1", "type2", "type3", "flexible"]
    if not group.design.why_not("type2+interference"):  # or crowded predators would pass for sated ones
        names += [f"{name}+interference" for name in names]
    estimates = {
        name: LikelihoodEstimate(Model(name, group.design)) for name in names if name not in group.estimates
    }
    estimates |= group.estimates
    inflation = min((fit.inflation for fit in estimates.values() if fit.df > 0), default=1.0)
    fixed, flexible = [], []
    for name, estimate in estimates.items():
        score = 2 * estimate.nll / inflation + 2 * len(estimate.point)
        if estimate.model.shape != "flexible":
            fixed.append((score, _TYPE_OF_SHAPE[estimate.model.shape], name))
            continue
        (exponent,) = estimate.model.values(estimate.point)["exponent"]
        flexible_type = TYPE_III if exponent > 1 else TYPE_II
        flexible.append((score, flexible_type, f"{name}, with an exponent of {exponent:.2f}"))
    # A free exponent can mimic any type, so it speaks only where it beats every fixed one clearly.
    if min(flexible)[0] < min(fixed)[0] - LEAD:
        return [min(flexible)]
    return sorted(fixed)


def _polynomial(trials: Trials, degree: int, fitted: LikelihoodEstimate) -> Polynomial:
    """Logistic regression on powers of density, or Poisson regression if prey are replaced.

    A prey's cumulative hazard is in proportion to the effort, predators × duration. Without
    replacement it is effort × ln(1 + e^η), for the linear predictor η: the offset ln(effort) acts on the
    complementary log-log scale, and equal trials give the plain logit (logistic exposure, Shaffer 2004).
    """
    offered, eaten = trials.offered[:, 0], trials.eaten[:, 0]
    effort = trials.predators * trials.duration
    effort = effort / np.exp(np.log(effort).mean())
    powers = np.vander(offered / offered.max(), degree + 1, increasing=True)
    # Powers of one variable are nearly collinear, so the search runs on an orthogonal basis.
    _, triangle = np.linalg.qr(powers * np.sqrt(offered / offered.sum())[:, None])
    to_terms = np.linalg.inv(triangle)
    basis = powers @ to_terms

    def hazard_at(predictor: Floats) -> Floats:
        predictor = np.clip(predictor, -300, 300)
        return effort * (np.exp(predictor) if trials.replaced else np.logaddexp(0, predictor))

    def objective(points: Floats, _: Any) -> Floats:
        hazard = hazard_at(points @ basis.T)
        if trials.replaced:
            return (offered * hazard - eaten * np.log(hazard)).sum(-1)
        return ((offered - eaten) * hazard - eaten * np.log(-np.expm1(-hazard))).sum(-1)

    bound = np.full(degree + 1, 200.0)
    (best,), _ = minimise(objective, np.zeros((1, degree + 1)), -bound, bound)
    predictor = basis @ best
    hazard = hazard_at(predictor)
    if trials.replaced:
        mean = variance = mean_slope = offered * hazard
        log_hazard_slope = 1.0
    else:
        mean = -offered * np.expm1(-hazard)
        variance = mean * np.exp(-hazard)
        mean_slope = offered * np.exp(-hazard) * effort * special.expit(predictor)
        log_hazard_slope = np.average(effort * special.expit(predictor) / hazard, weights=offered)
    variance = variance + 1e-12
    dispersion, df = _dispersion(trials, (eaten - mean) ** 2 / variance, degree, fitted)
    # Singular values invert the information even where the data leave a term undetermined.
    weighted = basis * (mean_slope / np.sqrt(variance))[:, None]
    _, singular_values, directions = np.linalg.svd(weighted, full_matrices=False)
    errors = np.linalg.norm(to_terms @ directions.T / (singular_values + 1e-12), axis=1) * np.sqrt(dispersion)
    terms, units = to_terms @ best, offered.max() ** np.arange(degree + 1)
    p_values = 2 * special.stdtr(df, -np.abs(terms / errors))
    steepest = log_hazard_slope * (abs(terms[1]) + special.stdtrit(df, 0.975) * errors[1]) / units[1]
    return Polynomial((terms / units)[1:], p_values[1:], steepest)


def _dispersion(
    trials: Trials, squared_residuals: Floats, degree: int, fitted: LikelihoodEstimate
) -> tuple[float, float]:
    """Pearson's dispersion, but at least 1, and the degrees of freedom of a test that uses it."""
    df: float = trials.observations() - degree - 1
    dispersion = max(1, np.sum(squared_residuals) / df) if df else 1
    if fitted.has_repeated_animals:
        dispersion, df = max(dispersion, fitted.inflation), min(df, fitted.interval_df)
    # At 1 the variance is the likelihood's own and was not estimated, so the test is a z test.
    return dispersion, np.inf if dispersion == 1 else df
