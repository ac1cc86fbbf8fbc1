"""Selectivity coefficients and electivity indices.

Equation numbers are those of Vanderploeg & Scavia (1979), Ecological Modelling 7:135–149.
The last axis of every array is the kind of prey. NaN marks a kind that was absent: it is left
out of every sum and stays NaN. Where one kind's score is infinite, or all are zero, W is NaN for all.
"""

import numpy as np
from numpy.typing import ArrayLike

from abm.theory.arguments import POSITIVE, Numbers
from abm.theory.checking import checked
from abm.theory.single_prey import Floats

_AMOUNT = Numbers(allows_nan=True)
_SHARE = _AMOUNT.but(highest=1)
_SCORE = _AMOUNT.but(allows_infinity=True)
_RATE = _SCORE.but(lowest=-np.inf)  # prey can multiply during a trial


def _ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(top, bottom, dtype=float)


def _present(available: ArrayLike) -> Floats:
    amounts = np.asarray(available, dtype=float)
    return np.where(amounts > 0, amounts, np.nan)


def _shares(scores: ArrayLike) -> Floats:
    total = np.nansum(np.asarray(scores, dtype=float), axis=-1, keepdims=True)
    return _ratio(scores, np.where(np.isfinite(total), total, np.nan))


@checked(over_prey=True, keeps_labels=True, available=_AMOUNT, eaten=_AMOUNT)
def w_from_fractions(available: ArrayLike, eaten: ArrayLike) -> Floats:
    """W from the fraction of each kind that was eaten (eq. 5). Depletion pulls it towards 1/n.

    Args:
        available: The amount of each kind on offer, in any one unit.
        eaten: The amount of each kind eaten, in the same unit.

    Returns:
        W for each kind. They sum to 1.

    >>> from abm import theory
    >>> theory.w_from_fractions(available=[100, 50], eaten=[10, 15]).round(2).tolist()
    [0.25, 0.75]
    """
    return _shares(_ratio(eaten, _present(available)))


@checked(over_prey=True, keeps_labels=True, e_prime=_SCORE)
def w_from_forage_ratios(e_prime: ArrayLike) -> Floats:
    """W from Ivlev's forage ratios, E′ (eq. 9).

    Args:
        e_prime: E′, the forage ratio of each kind.

    Returns:
        W for each kind. They sum to 1.
    """
    return _shares(e_prime)


@checked(over_prey=True, keeps_labels=True, e=_SHARE.but(lowest=-1))
def w_from_electivities(e: ArrayLike) -> Floats:
    """W from Ivlev's electivities, E (eq. 12).

    Args:
        e: E, the electivity of each kind, from −1 to 1.

    Returns:
        W for each kind. They sum to 1.
    """
    return _shares(_ratio(np.add(1, e), np.subtract(1, e)))


@checked(over_prey=True, keeps_labels=True, f=_RATE)
def w_from_filtering_rates(f: ArrayLike) -> Floats:
    """W from filtering or mortality rates (eq. 15). A negative rate counts as zero, as in the paper.

    Args:
        f: F, the filtering or mortality rate of each kind, in any one unit.

    Returns:
        W for each kind. They sum to 1.
    """
    return _shares(np.maximum(f, 0.0))


@checked(over_prey=True, keeps_labels=True, g=_RATE, available=_AMOUNT)
def w_from_feeding_rates(g: ArrayLike, available: ArrayLike) -> Floats:
    """W from instantaneous feeding rates, G = FX (eq. 16).

    Args:
        g: G, the amount of each kind eaten per unit time.
        available: X, the concentration of each kind.

    Returns:
        W for each kind. They sum to 1.
    """
    return w_from_filtering_rates(_ratio(g, _present(available)))


@checked(keeps_labels=True, offered=_AMOUNT, left=_AMOUNT, volume=POSITIVE, duration=POSITIVE)
def filtering_rates(offered: ArrayLike, left: ArrayLike, volume: ArrayLike, duration: ArrayLike) -> Floats:
    """F = (V/t)·ln(X/R) (eq. 13), with V the volume per animal. Infinite for a kind that ran out.

    Args:
        offered: X, the amount of each kind at the start, or in the control.
        left: R, the amount left at the end, in the same unit.
        volume: V, the volume of water per animal.
        duration: t, the length of the trial.

    Returns:
        The volume cleared of each kind per animal per unit time. It is negative if the kind increased.
    """
    with np.errstate(divide="ignore"):
        return _ratio(volume, duration) * np.log(_ratio(_present(offered), left))


@checked(over_prey=True, available=_AMOUNT, eaten=_AMOUNT)
def forage_ratio(available: ArrayLike, eaten: ArrayLike) -> Floats:
    """E′, a kind's share of the diet over its share of the supply (eq. 6).

    Args:
        available: The amount of each kind on offer, in any one unit.
        eaten: The amount of each kind eaten, in the same unit.

    Returns:
        E′ for each kind. It is 1 for a kind eaten in proportion to its supply.
    """
    supply = _present(available)
    return _ratio(_shares(np.where(np.isnan(supply), np.nan, eaten)), _shares(supply))


@checked(over_prey=True, available=_AMOUNT, eaten=_AMOUNT)
def ivlev_electivity(available: ArrayLike, eaten: ArrayLike) -> Floats:
    """Ivlev's E = (E′ − 1)/(E′ + 1) (eqs. 10 and 11), which moves with the supply where W does not.

    Args:
        available: The amount of each kind on offer, in any one unit.
        eaten: The amount of each kind eaten, in the same unit.

    Returns:
        E for each kind, from −1 (never eaten) through 0 (eaten in proportion to its supply) towards 1.
    """
    ratio = forage_ratio(available, eaten)
    return (ratio - 1) / (ratio + 1)


@checked(over_prey=True, keeps_labels=True, w=_SHARE)
def w_prime(w: ArrayLike) -> Floats:
    """W′ = W/max W: the chance of eating a prey once met, if the favourite is always eaten.

    Args:
        w: W, the selectivity coefficient of each kind.

    Returns:
        W′ for each kind, from 0 to 1.
    """
    return _ratio(w, np.fmax.reduce(np.asarray(w, dtype=float), axis=-1, keepdims=True))


@checked(over_prey=True, w=_SHARE)
def relative_electivity(w: ArrayLike) -> Floats:
    """E* = (W − 1/n)/(W + 1/n), where n counts the kinds present.

    Args:
        w: W, the selectivity coefficient of each kind.

    Returns:
        E* for each kind, from −1 (never eaten) through 0 (no preference) towards 1.
    """
    scaled = np.multiply(w, np.isfinite(w).sum(axis=-1, keepdims=True))
    return (scaled - 1) / (scaled + 1)
