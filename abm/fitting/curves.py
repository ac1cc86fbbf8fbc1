"""The expected outcome of a trial under each model.

Arrays broadcast, and their last axis is the kind of prey. Every curve gives the loss per prey
offered: the number taken over the number offered if prey are replaced, and −ln(share surviving)
if not. That form keeps its digits when nearly all are eaten.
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


class Arena(NamedTuple):
    """The conditions of some trials. `duration` and `predators` end in an axis of length 1."""

    offered: Floats
    duration: Floats
    predators: Floats
    replaced: bool


def loss(
    arena: Arena,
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
    offered, duration, predators, replaced = arena
    bend = np.subtract(exponent, 1)
    clearance = attack_rate * np.where(offered > 0, offered, 1) ** bend
    clearance = clearance / (1 + interference * np.maximum(predators - 1, 0))
    workload, bent = handling_time * offered, bend.any()

    def rate(lost: Any) -> Floats:
        now = clearance * np.exp(np.minimum(-bend * lost, 200)) if bent else clearance
        busy = (now * workload * np.exp(-lost)).sum(axis=-1, keepdims=True)
        return predators * now / (1 + busy) + (0 if mortality is None else mortality)

    if replaced:
        return duration * rate(0.0)
    if mortality is None:
        return _depletion(clearance, workload, bend, predators * duration)
    lost, step = 0 * rate(0.0), duration / _MORTALITY_STEPS
    for _ in range(_MORTALITY_STEPS):  # Runge–Kutta with fixed steps, which is smooth in the parameters
        first = rate(lost)
        second = rate(lost + step * first / 2)
        third = rate(lost + step * second / 2)
        lost = lost + step * (first + 2 * second + 2 * third + rate(lost + step * third)) / 6
    return lost


def _depletion(clearance: Floats, workload: Floats, bend: Floats, time: Floats) -> Floats:
    """Solve searching + handling = time for the time spent searching, which fixes every kind's loss.

    The left side is concave, so Newton's method climbs to the root from zero without overshooting.
    """
    bent = np.any(bend != 0)
    bend = np.where(bend == 0, 1e-100, bend)
    searching = time / (1 + (clearance * workload).sum(axis=-1, keepdims=True))
    for _ in range(100):
        lost, pace = clearance * searching, clearance
        if bent:
            stretch = np.maximum(bend * lost, 1e-15 - 1)  # below an exponent of 1, prey can run out
            lost, pace = np.log1p(stretch) / bend, clearance / (1 + stretch)
        spare = time - searching + (workload * np.expm1(-lost)).sum(axis=-1, keepdims=True)
        if np.all(spare <= 4e-15 * time):
            break
        searching = searching + spare / (1 + (workload * pace * np.exp(-lost)).sum(axis=-1, keepdims=True))
    return lost


def finite_loss(arena: Arena, attack_rate: Floats, handling_time: Floats) -> Floats:
    """The loss to predators that start hungry, from the exact mean Σₖ P(at least k are eaten).

    It holds for one kind of prey at a time, and for one predator unless prey are replaced.
    """
    rough = eaten_from(loss(arena, attack_rate, handling_time), arena) / arena.predators
    n, a, h, t, rough = (
        values.ravel()
        for values in np.broadcast_arrays(arena.offered, attack_rate, handling_time, arena.duration, rough)
    )
    left = n if arena.replaced else n - rough
    spread = np.sqrt(rough * left / np.maximum(n, _TINY)) / (1 + a * h * left)
    # The terms are 1 below a window about the mean and 0 above it. In a wide window they vary
    # so smoothly that every few terms give the sum to rounding.
    stride = np.maximum(spread // 1.6, 1)
    first = np.maximum(np.floor(rough - 7 * spread - 4), 0)
    last = np.minimum(rough + 7 * spread + 7, np.inf if arena.replaced else n)
    last = np.minimum(last, 1 + t / np.maximum(h, 1e-100))
    terms = np.ceil((np.floor(last) - first) / stride).astype(int)
    trial = np.repeat(np.arange(n.size), terms)
    place = np.arange(trial.size) - np.repeat(terms.cumsum() - terms, terms) + 1
    eaten = first[trial] + stride[trial] * place
    chances = finite_trial_tail(eaten, n[trial], a[trial], h[trial], t[trial], arena.replaced)
    mean = first + (stride - 1) / 2 + stride * np.bincount(trial, chances, minlength=n.size)
    share = mean / np.maximum(n, _TINY)
    shape = np.broadcast_shapes(arena.offered.shape, attack_rate.shape)
    if arena.replaced:
        return share.reshape(shape) * arena.predators
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.minimum(share, 1)), a * t).reshape(shape)


def eaten_from(lost: Floats, arena: Arena) -> Floats:
    return arena.offered * (lost if arena.replaced else -np.expm1(-lost))


def variance_from(lost: Floats, arena: Arena) -> Floats:
    """The Poisson or binomial variance of the number eaten."""
    return eaten_from(lost, arena) * (1 if arena.replaced else np.exp(-lost))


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

    For several kinds at once, give a list of attack rates; the last axis of `prey` is then the kind.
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
    for name in ("duration", "predators") if several else named:
        values[name] = values[name][..., None]  # the axis of the kinds of prey
    try:
        np.broadcast_shapes(*(value.shape for value in values.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(value)}" for name, value in named.items() if np.ndim(value))
        raise InputError(f"These shapes do not fit each other: {shapes}.") from None
    arena = Arena(
        values.pop("prey"), values.pop("duration"), values.pop("predators"), flag("replaced", replaced)
    )
    if not values["mortality"].any():
        del values["mortality"]
    eaten = eaten_from(loss(arena, **values), arena)
    return eaten if several else eaten[..., 0][()]
