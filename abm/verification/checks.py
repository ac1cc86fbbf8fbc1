"""How a check is declared, and what it reports.

A check is a generator under `@check`. Its name names it, and its docstring's first line is the claim:

    @check
    def pure_death(lab: Lab) -> Iterator[Finding]:
        '''Survivors fall exponentially.'''
        counts = lab.simulate(scenario, replicates=lab.effort * 1000).populations
        left = counts.loc[counts["time"] == 1, "count"]
        yield Finding("survivors", 100 / math.e, mean(left), Wrong("a straight line", 0))

A new module of checks is listed in TOPICS in running.py. Tests and `abm verify` then both run it.
"""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from abm.experiment.results import Results
from abm.experiment.running import simulate
from abm.scenario import Scenario

# Half of the promised 1%: the rest is a margin for means that are not quite normal in their far tails.
FALSE_ALARMS = 0.005
# The chance is shared among this many comparisons even if fewer run, so one check is judged alike alone.
COMPARISONS = 250


class Observed(NamedTuple):
    """A measurement and its standard error. A value that owes nothing to chance has none."""

    value: float
    error: float = 0.0
    degrees: float = np.inf

    def half_width(self, comparisons: int = COMPARISONS) -> float:
        """Half the width of its interval, with Bonferroni's correction."""
        return self.error * float(-special.stdtrit(self.degrees, FALSE_ALARMS / comparisons / 2))


class Wrong(NamedTuple):
    """A plausible mistake and the value that it predicts, which the measurement has to rule out."""

    model: str
    value: float


class Finding(NamedTuple):
    """One comparison. `allowance` is how far the claim itself lets the truth lie from `expected`."""

    quantity: str
    expected: float
    observed: Observed
    wrong: Wrong | None = None
    allowance: float = 0.0


def mean(amounts: ArrayLike, totals: ArrayLike = 1.0) -> Observed:
    """Σ amounts/Σ totals over independent replicates. A few hundred keep its error near enough normal."""
    top, bottom = np.broadcast_arrays(np.asarray(amounts, dtype=float), np.asarray(totals, dtype=float))
    value = top.sum() / bottom.sum()
    error = np.std(top - value * bottom, ddof=1) / np.sqrt(len(top)) / bottom.mean()
    return Observed(float(value), float(error), len(top) - 1)


def variance(samples: ArrayLike) -> Observed:
    """The variance of independent replicates. Squares are skewed, so give it thousands."""
    values = np.asarray(samples, dtype=float)
    return mean((values - values.mean()) ** 2, 1 - 1 / len(values))


def never(quantity: str, violations: ArrayLike) -> Finding:
    """An exact check: the number of violations has to be 0."""
    return Finding(quantity, 0, Observed(float(np.count_nonzero(violations))))


class Lab:
    """What a check works with. Each run that it starts gets a new seed, set by the seed and the check."""

    def __init__(self, name: str, seed: int, thorough: bool = False) -> None:
        self.random = np.random.default_rng([seed, zlib.crc32(name.encode())])
        self.thorough = thorough
        self.resolution = 0.001 if thorough else 0.015  # of a feeding rate: its interval's reach over itself
        self.effort = 10 if thorough else 1  # a factor on the replicates of other checks

    def seeded(self, scenario: Scenario, replicates: int | None = None) -> Scenario:
        seed = int(self.random.integers(2**63))
        return scenario.with_values(
            {"run.seed": seed, "run.replicates": replicates or scenario.run.replicates}
        )

    def simulate(self, scenario: Scenario, replicates: int | None = None, **options: Any) -> Results:
        return simulate(self.seeded(scenario, replicates), **options)


@dataclass(frozen=True)
class Check:
    name: str
    topic: str
    claim: str
    run: Callable[[Lab], Iterator[Finding]]


CHECKS: dict[str, Check] = {}


def check(function: Callable[[Lab], Iterator[Finding]]) -> Callable[[Lab], Iterator[Finding]]:
    """Register a check under its function's name."""
    name, topic = function.__name__, function.__module__.rpartition(".")[2]
    if name in CHECKS:
        raise ValueError(f"Two checks are called {name}.")
    CHECKS[name] = Check(name, topic, (function.__doc__ or name).splitlines()[0], function)
    return function
