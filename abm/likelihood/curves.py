"""The expected outcome of a trial under each model.

Arrays broadcast, and their last axis is the kind of prey. Every curve gives a prey's cumulative hazard
H over the trial. Of N prey offered, N·H are eaten if prey are replaced, and N·(1 − e^(−H)) if not.
That form keeps its digits when nearly all are eaten.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from abm.errors import InputError
from abm.theory.arguments import AMOUNT, flag
from abm.theory.single_prey import Floats
from abm.theory.trials import finite_trial_tail

_TINY = 1e-300
_MORTALITY_STEPS = 48


class Conditions(NamedTuple):
    """The conditions of some trials. `duration` and `predators` end in an axis of length 1."""

    offered: Floats
    duration: Floats
    predators: Floats
    replaced: bool


def cumulative_hazard(
    conditions: Conditions,
    attack_rate: Any,
    handling_time: Any = 0.0,
    exponent: Any = 1.0,
    interference: Any = 0.0,
    mortality: Any = None,
) -> Floats:
    """The solution of dNᵢ/dt = −P·aᵢNᵢⁿ/(1 + ΣaⱼhⱼNⱼⁿ + c(P − 1)) − mᵢNᵢ.

    That is Legović's (1989) eq. 19 with a Hill exponent, Beddington's interference and background
    deaths. For one prey with n = 1 it is Holling's disc equation, or with depletion Rogers's.
    """
    offered, duration, predators, replaced = conditions
    excess = np.subtract(exponent, 1)  # n − 1
    clearance = attack_rate * np.where(offered > 0, offered, 1) ** excess
    clearance = clearance / (1 + interference * np.maximum(predators - 1, 0))
    handling_load = handling_time * offered  # the time that handling all the prey would take
    is_hill = excess.any()

    def rate(hazard: Any) -> Floats:
        """dH/dt, when N·e^(−H) prey are left."""
        now = clearance * np.exp(np.minimum(-excess * hazard, 200)) if is_hill else clearance
        busy = (now * handling_load * np.exp(-hazard)).sum(axis=-1, keepdims=True)
        return predators * now / (1 + busy) + (0 if mortality is None else mortality)

    if replaced:
        return duration * rate(0.0)
    if mortality is None:
        return _depletion(clearance, handling_load, excess, predators * duration)
    hazard, step = 0 * rate(0.0), duration / _MORTALITY_STEPS
    for _ in range(_MORTALITY_STEPS):  # classical Runge–Kutta; fixed steps keep it smooth in the parameters
        first = rate(hazard)
        second = rate(hazard + step * first / 2)
        third = rate(hazard + step * second / 2)
        hazard = hazard + step * (first + 2 * second + 2 * third + rate(hazard + step * third)) / 6
    return hazard


def _depletion(clearance: Floats, handling_load: Floats, excess: Floats, time: Floats) -> Floats:
    """The cumulative hazard when prey are depleted, by Newton's method on all trials at once.

    After s units of time spent searching, with cᵢ = aᵢNᵢⁿ⁻¹ the clearance at the start,

        Hᵢ(s) = cᵢs                            if n = 1
        Hᵢ(s) = ln(1 + (n − 1)cᵢs) / (n − 1)    otherwise.

    The predators' time P·T is spent searching or handling, so s is the root of

        f(s) = s + Σ hᵢNᵢ(1 − e^(−Hᵢ)) − P·T,    f′(s) = 1 + Σ hᵢNᵢ·Hᵢ′·e^(−Hᵢ).

    f is concave, so Newton's method climbs to the root from zero without overshooting.
    """
    is_hill = np.any(excess != 0)
    excess = np.where(excess == 0, 1e-100, excess)
    searching = time / (1 + (clearance * handling_load).sum(axis=-1, keepdims=True))  # the step from s = 0
    for _ in range(100):
        hazard, hazard_slope = clearance * searching, clearance
        if is_hill:
            stretch = np.maximum(excess * hazard, 1e-15 - 1)  # below an exponent of 1, prey can run out
            hazard, hazard_slope = np.log1p(stretch) / excess, clearance / (1 + stretch)
        handling = -(handling_load * np.expm1(-hazard)).sum(axis=-1, keepdims=True)
        time_left = time - searching - handling  # −f(s)
        if np.all(time_left <= 4e-15 * time):
            break
        slope = 1 + (handling_load * hazard_slope * np.exp(-hazard)).sum(axis=-1, keepdims=True)
        searching = searching + time_left / slope
    return hazard


def finite_hazard(conditions: Conditions, attack_rate: Floats, handling_time: Floats) -> Floats:
    """The cumulative hazard from predators that start hungry, from the exact mean Σₖ P(at least k are eaten).

    It holds for one kind of prey at a time, and for one predator unless prey are replaced.
    """
    rough = (
        eaten_from(cumulative_hazard(conditions, attack_rate, handling_time), conditions)
        / conditions.predators
    )
    n, a, h, t, rough = (
        values.ravel()
        for values in np.broadcast_arrays(
            conditions.offered, attack_rate, handling_time, conditions.duration, rough
        )
    )
    left = n if conditions.replaced else n - rough
    # Roughly the SD of the number eaten: the binomial's, less what handling makes regular.
    spread = np.sqrt(rough * left / np.maximum(n, _TINY)) / (1 + a * h * left)
    # The terms are 1 below a window of 7 SD about the mean and 0 above it; a few more on each side serve
    # small counts. In a wide window they vary so smoothly that 1.6 terms to an SD give the sum to rounding.
    stride = np.maximum(spread // 1.6, 1)
    first = np.maximum(np.floor(rough - 7 * spread - 4), 0)
    last = np.minimum(rough + 7 * spread + 7, np.inf if conditions.replaced else n)
    last = np.minimum(last, 1 + t / np.maximum(h, 1e-100))
    terms = np.ceil((np.floor(last) - first) / stride).astype(int)
    # The terms of all trials lie in one flat array: `trial` says whose each is, and `place` which.
    trial = np.repeat(np.arange(n.size), terms)
    place = np.arange(trial.size) - np.repeat(terms.cumsum() - terms, terms) + 1
    k = first[trial] + stride[trial] * place
    chances = finite_trial_tail(k, n[trial], a[trial], h[trial], t[trial], conditions.replaced)
    # The trapezium rule's end correction, for terms that fall from 1 to 0, is (stride − 1)/2.
    mean = first + (stride - 1) / 2 + stride * np.bincount(trial, chances, minlength=n.size)
    share = mean / np.maximum(n, _TINY)
    shape = np.broadcast_shapes(conditions.offered.shape, attack_rate.shape)
    if conditions.replaced:
        return share.reshape(shape) * conditions.predators
    # A predator that never handles imposes the hazard at. The cap holds where the share rounds to 1.
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.minimum(share, 1)), a * t).reshape(shape)


def eaten_from(hazard: Floats, conditions: Conditions) -> Floats:
    """The mean number eaten, from the cumulative hazard."""
    return conditions.offered * (hazard if conditions.replaced else -np.expm1(-hazard))


def variance_from(hazard: Floats, conditions: Conditions) -> Floats:
    """The Poisson or binomial variance of the number eaten."""
    return eaten_from(hazard, conditions) * (1 if conditions.replaced else np.exp(-hazard))


def expected_eaten(
    prey: ArrayLike,
    attack_rate: ArrayLike,
    handling_time: ArrayLike,
    duration: float = 1,
    *,
    replaced: bool = False,
    predators: float = 1,
    exponent: float = 1,
    interference: float = 0,
    mortality: ArrayLike = 0,
) -> Floats:
    """The number of prey that a fitted curve expects to be eaten (or, with `mortality`, dead).

    Args:
        prey: The number offered in one arena. With several kinds, its last axis is the kind.
        attack_rate: Arenas searched per unit of time. A list gives a rate for each of several kinds.
        handling_time: The time spent on one prey, for all kinds or for each.
        duration: The length of the trial, in the same unit of time. Default 1.
        replaced: Whether eaten prey are put back. Default False.
        predators: The number of predators in the arena. Default 1.
        exponent: The Hill exponent: 1, the default, is type II, and 2 is type III.
        interference: Beddington's c: the time lost to each other predator, per unit of time spent
            searching. Default 0.
        mortality: Background deaths per prey per unit of time. Default 0.

    Returns:
        The mean number eaten in a trial by all predators together, in the shape of the arguments.

    Example:
        Holling's disc equation gives 0.5 × 20 × 2 / (1 + 0.5 × 0.1 × 20):

        >>> import abm
        >>> print(abm.expected_eaten(20, attack_rate=0.5, handling_time=0.1, duration=2, replaced=True))
        10.0
    """
    named = {"prey": prey, "attack_rate": attack_rate, "handling_time": handling_time, "duration": duration}
    named |= {
        "predators": predators,
        "exponent": exponent,
        "interference": interference,
        "mortality": mortality,
    }
    values = {name: AMOUNT.read(name, value) for name, value in named.items()}
    several = np.ndim(attack_rate) > 0
    without_axis_of_kinds = ["duration", "predators"] if several else list(named)
    for name in without_axis_of_kinds:
        values[name] = values[name][..., None]
    try:
        np.broadcast_shapes(*(value.shape for value in values.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(value)}" for name, value in named.items() if np.ndim(value))
        raise InputError(f"These shapes do not fit each other: {shapes}.") from None
    conditions = Conditions(
        values.pop("prey"), values.pop("duration"), values.pop("predators"), flag("replaced", replaced)
    )
    if not values["mortality"].any():
        del values["mortality"]
    eaten = eaten_from(cumulative_hazard(conditions, **values), conditions)
    return eaten if several else eaten[..., 0][()]
