"""The best that a forager can do: which prey to take, and when to leave a patch."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm.theory.arguments import COUNT, Numbers
from abm.theory.checking import checked


@checked(over_prey=True, case_by_case=True, energy=Numbers(lowest=-np.inf))
def optimal_diet(
    encounters: ArrayLike, energy: ArrayLike, handling_time: ArrayLike
) -> tuple[NDArray[np.bool_], float]:
    """Which prey to take, and the gain E/T = ΣλE/(1 + Σλh) from taking them.

    A prey is taken if its E/h is at least the gain from the better prey alone. A prey that costs
    more than it yields has a negative energy.

    Args:
        encounters: λᵢ, the encounters with each prey per unit of searching time.
        energy: Eᵢ, the worth of one of each prey.
        handling_time: hᵢ, the mean time spent on one of each prey.

    Returns:
        Whether each prey is taken, and the energy gained per unit time.

    >>> from abm import theory
    >>> taken, gain = theory.optimal_diet(encounters=[1, 1], energy=[10, 4], handling_time=[1, 2])
    >>> taken.tolist(), gain
    ([True, False], 5.0)
    """
    # The prey algorithm of the classic diet model: add prey in falling order of profitability, E/h.
    rate, gain, time = np.broadcast_arrays(encounters, energy, handling_time)
    with np.errstate(divide="ignore", invalid="ignore"):
        order = np.argsort(-np.where(gain > 0, gain / time, gain))
    taken = np.zeros(len(rate), dtype=bool)
    best = 0.0
    for prey in order:
        if gain[prey] >= best * time[prey]:
            taken[prey] = True
            best = float((rate * gain) @ taken / (1 + (rate * time) @ taken))
    return taken, best


@checked(case_by_case=True, prey=COUNT)
def marginal_value(
    prey: int, attack_rate: float, handling_time: float, travel_time: float
) -> tuple[int, float]:
    """How many to take from each fresh patch, and the feeding rate that this gives.

    It is the k that maximises k/(τ + Σ_{j<k} (h + 1/(a(N₀ − j)))).

    Args:
        prey: N₀, the number of prey in a fresh patch.
        attack_rate: a, the share of a patch searched per unit time.
        handling_time: h, the mean time spent on each prey.
        travel_time: τ, the length of the journey between patches.

    Returns:
        The best number k, and the prey eaten per unit time, journeys included.
    """
    if not prey or not attack_rate:
        return 0, 0.0
    taken = np.arange(1, prey + 1)
    rates = taken / (travel_time + np.cumsum(handling_time + 1 / (attack_rate * (prey - taken + 1))))
    return int(rates.argmax()) + 1, float(rates.max())
