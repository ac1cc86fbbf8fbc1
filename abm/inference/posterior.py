"""Approximate Bayesian computation in rounds, each drawing from the prior where the last one left it.

The draws of a round are uniform within its region, as the prior is, so they need no weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import stats

from abm.errors import InputError, option
from abm.exploration.ranges import Range, settings_at, values_at
from abm.exploration.runner import Caps, Job, Runner
from abm.inference.adjustment import adjust
from abm.inference.regions import Region, log_volume
from abm.scenario import limits
from abm.theory.single_prey import Floats

FRESH_RUNS = 200
MIN_ROUND, MAX_ROUNDS, MIN_USABLE = 200, 8, 40
EARLY_DRAWS, DRAWS_PER_PARAMETER = 80, 16
LEFT_OUTSIDE, LEFT_OUTSIDE_AT_LAST = 2e-3, 1e-5  # the share of a normal posterior that a region leaves out
EARLY_SHARE, LAST_SHARE = 1 / 20, 1 / 8  # of the simulations that are kept, if that is more
COVERED = 0.98
PATIENCE = 3  # rounds in which nearly every run may explode
SETTLED = 0.65  # the draws have stopped narrowing if the last round keeps this share of their width
MIN_EVENTS, MIN_GROWTH, HEADROOM = 50_000, 2_000, 5
PILOT_RUNS = 24


class Target(Protocol):
    """Data, and how to simulate and summarise their like.

    Its job gives the raw numbers, and after them the events and the highest count of any replicate.
    """

    job: Job
    nuisances: Sequence[Range]  # parameters of the observation, which follow the scenario's keys
    names: Sequence[str]  # of the summaries, in words
    is_broad: Any  # which summaries describe the data as a whole
    is_spread: Any  # which measure the spread between replicates
    data: Floats

    def observe(self, raw: Floats, nuisances: Floats, random: np.random.Generator) -> Floats:
        """Simulated data as they would have been recorded, one row a simulation."""

    def summarise(self, data: Floats) -> Floats: ...

    def highest_count(self) -> float:
        """The most individuals that the data can stand for."""


class Simulated(NamedTuple):
    """The simulations that stayed within the caps."""

    places: Floats
    data: Floats
    costs: Floats  # the events and the highest count
    attempted: int


@dataclass
class Posterior:
    """Draws as places in the unit cube, and what is needed to judge them."""

    draws: Floats
    neighbours: Floats  # the summaries of the last round's simulations that were nearest the data
    fresh: Simulated  # new runs at some of the draws
    rounds: list[dict[str, Any]] = field(default_factory=list)
    is_settled: bool = True


class Simulator:
    """Runs a target's job at places in the unit cube, within caps that follow the runs near the data."""

    def __init__(self, target: Target, ranges: Sequence[Range], runner: Runner, seed: int) -> None:
        self.target, self.ranges, self.runner = target, ranges, runner
        self.random = np.random.default_rng(seed)
        self.caps = self._least_caps = Caps(
            int(min(max(MIN_GROWTH, HEADROOM * target.highest_count()), limits.GROWTH)), MIN_EVENTS
        )

    def run(self, places: Floats) -> Simulated:
        values = values_at([*self.ranges, *self.target.nuisances], places)
        rows = settings_at(self.ranges, places[:, : len(self.ranges)])
        numbers, is_capped = self.runner.run(self.target.job, rows, self.caps)
        numbers, nuisances = numbers[~is_capped], values[~is_capped, len(self.ranges) :]
        data = self.target.observe(numbers[:, :-2], nuisances, self.random)
        return Simulated(places[~is_capped], data, numbers[:, -2:], len(places))

    def find_caps(self, region: Region) -> None:
        """Raise the caps until most of a few draws from the prior stay within them."""
        for _ in range(3):
            if len(self.run(region.sample(PILOT_RUNS, self.random)).places) > PILOT_RUNS / 4:
                return
            self.caps = Caps(min(4 * self.caps.growth, limits.GROWTH), HEADROOM * self.caps.events)

    def reset_caps(self, costs: Floats) -> bool:
        """Set the caps well above what these runs needed. Says whether the old ones may have cut off more."""
        events, highest = np.quantile(costs, 0.75, axis=0)
        was_close = events > self.caps.events / 2 or highest > self.caps.growth / 2
        self.caps = Caps(
            int(min(max(self._least_caps.growth, HEADROOM * highest), limits.GROWTH)),
            int(max(self._least_caps.events, HEADROOM * events)),
        )
        return bool(was_close)


class _Round(NamedTuple):
    region: Region
    places: Floats
    summaries: Floats
    costs: Floats


def sample_posterior(simulator: Simulator, simulations: int) -> Posterior:
    """Narrow the region round by round, and spend what is left of the simulations in the last one."""
    target, runner, random = simulator.target, simulator.runner, simulator.random
    dimensions = len(simulator.ranges) + len(target.nuisances)
    region, observed = Region(dimensions), target.summarise(target.data[None])[0]
    runner.rows_expected = simulations
    simulator.find_caps(region)
    available = simulations - FRESH_RUNS - runner.rows_done
    size = max(MIN_ROUND, available // (MAX_ROUNDS + 2))  # which leaves the last round three shares
    sizes = [size] * (min(MAX_ROUNDS, available // size) - 1)
    sizes.append(available - sum(sizes))
    done: list[_Round] = []
    records, log_widths = [], [0.0]
    draws = neighbours = np.zeros((0, dimensions))
    for number, size in enumerate(sizes, start=1):
        caps, runs = simulator.caps, simulator.run(region.sample(size, random))
        done.append(_Round(region, runs.places, target.summarise(runs.data), runs.costs))
        pool, is_last = _pooled(done, draws), number == len(sizes)
        if len(pool.places) < MIN_USABLE:  # the same region is tried again, and the runs add up
            if not len(draws) and (is_last or number == PATIENCE):
                raise _too_many_exploded(runs, caps)
            records.append(_record(number, runs, len(draws), caps))
            continue
        share = LAST_SHARE if is_last else EARLY_SHARE
        wanted = max(EARLY_DRAWS, DRAWS_PER_PARAMETER * dimensions, int(share * len(pool.places)))
        draws, nearest = adjust(
            pool.places, pool.summaries, observed, target.is_broad, target.is_spread, wanted
        )
        neighbours = pool.summaries[nearest]
        records.append(_record(number, runs, len(draws), caps))
        log_widths.append(log_volume(draws) / dimensions)
        were_caps_tight = simulator.reset_caps(pool.costs[nearest])
        if were_caps_tight:
            done.clear()  # the caps may have cut off good runs, so this region is tried again
        else:
            outside = LEFT_OUTSIDE_AT_LAST if number >= len(sizes) - 1 else LEFT_OUTSIDE
            region = Region(dimensions, draws, float(np.sqrt(stats.chi2.isf(outside, dimensions))))
    fresh = simulator.run(draws[random.integers(len(draws), size=FRESH_RUNS)])
    is_settled = log_widths[-1] - log_widths[-2] > np.log(SETTLED)
    return Posterior(draws, neighbours, fresh, records, is_settled)


def _pooled(done: list[_Round], draws: Floats) -> _Round:
    """The simulations within the latest region, of every round that was uniform over the latest draws."""
    region = done[-1].region
    usable = [
        earlier for earlier in done[:-1] if earlier.region.contains(draws).sum() >= COVERED * len(draws)
    ]
    places, summaries, costs = (
        np.concatenate(parts) for parts in list(zip(*usable, done[-1], strict=True))[1:]
    )
    inside = region.contains(places)
    return _Round(region, places[inside], summaries[inside], costs[inside])


def _record(number: int, runs: Simulated, kept: int, caps: Caps) -> dict[str, Any]:
    return {
        "round": number,
        "simulations": runs.attempted,
        "exploded": runs.attempted - len(runs.places),
        "kept": kept,
        "max_growth": caps.growth,
        "max_events": caps.events,
    }


def _too_many_exploded(runs: Simulated, caps: Caps) -> InputError:
    return InputError(
        f"{option('free')}: {runs.attempted - len(runs.places):,} of {runs.attempted:,} runs within these "
        f"ranges exploded: they grew by over {caps.growth:,} or took over {caps.events:,} events. "
        "Narrow the ranges, check their units, or give the prey a carrying_capacity."
    )
