"""The distribution of a handling time, and its phase-type form for use in differential equations.

A handling time T has mean h and coefficient of variation c. It is fixed if c = 0, and otherwise
gamma with shape k = 1/c². Its Laplace transform L(z) = E[exp(−zT)] is exp(−zh), or (1 + zh/k)^(−k).
A predator that dies at the rate d lives to finish a meal with probability L(d).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from abm.theory.single_prey import Floats

MAX_STAGES = 50
MAX_ERROR = 0.002  # in the share of predators that are handling, where fewer stages will do
FIXED_BELOW = 1e-6  # a smaller coefficient of variation counts as none


def log_transform(rate: Any, mean: float, cv: float) -> Any:
    """ln L(z), for a real or complex rate z or an array of them."""
    if cv < FIXED_BELOW:
        return -rate * mean
    return -special.log1p(rate * mean * cv**2) / cv**2


class Stages(NamedTuple):
    """Parallel Erlang chains: a meal enters one, and passes through `length` exponential stages."""

    shares: Floats  # of the meals, by chain
    scales: Floats  # each chain's mean time over the mean of all
    length: int
    is_faithful: bool  # whether they have the spread of the true distribution

    def rates(self, mean: float, cv: float, death_rate: float) -> Floats:
        """The rate of leaving a stage, by chain.

        A chain with too much spread lets too many predators outlive their meal. Its rate λ is
        therefore set by (1 + d/λ)^(−length) = L(d), which makes the equilibrium exact.
        """
        if self.is_faithful or not death_rate:
            return self.length / (mean * self.scales)
        hazard = -log_transform(death_rate, mean, cv) / self.length
        return np.array([death_rate / math.expm1(min(hazard, 100))])


def stages_for(mean: float, cv: float, fastest_rate: float, max_stages: int = MAX_STAGES) -> Stages:
    """The stages for a handling time, in populations that change no faster than `fastest_rate`.

    With m = ⌈k⌉, Gamma(k) is Beta(k, m − k) × Erlang(m). Gauss–Jacobi quadrature over the beta
    factor gives n chains that match 2n − 1 moments. If that takes too many stages, or the time is
    fixed, one chain of m stages stands in. Its relative error is about zh/(2m) at the rate z.
    """
    single = np.ones(1)
    needed = min(max(math.ceil(fastest_rate * mean / (2 * MAX_ERROR)), 1), max_stages)
    shape = math.inf if cv < FIXED_BELOW else 1 / cv**2
    if shape > max_stages + 1e-6:
        return Stages(single, single, needed, is_faithful=False)
    if round(shape) and abs(shape - round(shape)) < 1e-6:
        return Stages(single, single, round(shape), is_faithful=True)
    length = math.ceil(shape)
    # A wide beta factor takes more nodes, and a narrow one, with a large shape, next to none.
    chains = min(math.ceil(2 + 4 * cv), max_stages // length)
    if chains < 2:
        return Stages(single, single, max(round(shape), 1), is_faithful=False)
    with np.errstate(invalid="ignore", divide="ignore"):  # SciPy computes a 0/0 that it does not use
        nodes, weights = special.roots_jacobi(chains, length - shape - 1, shape - 1)
    return Stages(weights / weights.sum(), (nodes + 1) / 2 * length / shape, length, is_faithful=True)
