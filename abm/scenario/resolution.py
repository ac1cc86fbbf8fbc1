"""How finely a run is followed. The scenario's own time scales set that, and `record_every` has no say."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

from abm.scenario.timing import repeats

if TYPE_CHECKING:
    from abm.scenario.scenario import Scenario

STEPS_PER_TIME_SCALE = 8  # a cycle lasts at least about 2π time scales, so it gets 50 steps or more
MIN_STEPS = 100
MAX_STEPS = 2**18
MAX_STEPS_WITHOUT_CYCLES = 1000
MAX_COURSE_CELLS = 2**21  # steps × species
MIN_SNAPSHOTS = 50
MAX_SNAPSHOTS = 20_000
USUAL_SNAPSHOT_CELLS = 100_000  # snapshots × patches × species
MAX_SNAPSHOT_CELLS = 500_000


def fastest_rate(scenario: Scenario) -> float:
    """The highest rate per head at which any population changes: one over the shortest time scale."""
    rates = [rate for season in scenario.seasons for rate in _rates_per_head(season)]
    return max([0.0, *rates, *(1 / interval for interval in timed_intervals(scenario))])


def _rates_per_head(season: Scenario) -> Iterator[float]:
    """Encounters are taken at the starting numbers, or at the prey's capacity if that is higher."""
    community, landscape = season.community, season.landscape
    area = landscape.patches * landscape.patch_area
    if landscape.kinds:
        area = sum(landscape.per_patch("area"))
    numbers = {name: species.total for name, species in community.items()}
    for introduction in season.introductions or ():
        numbers[introduction.species] += introduction.count
    for species in community.values():
        yield from (species.birth_rate, species.death_rate + species.harvest_rate)
        yield from (
            1 / delay for delay in (species.hatching_time, species.starvation_time, species.lifespan) if delay
        )
        if species.reserves:
            yield species.reserves.maintenance / species.reserves.initial
        for change in species.changes or ():
            yield change.rate * (numbers[change.contact] / area if change.contact else 1)
    for predator, prey, link in season.pairs:
        prey_number = max(1, numbers[prey], (community[prey].carrying_capacity or 0) * landscape.patches)
        captures = link.attack * (prey_number / area) ** link.hill_exponent
        meals = captures / (1 + captures * link.handling)
        reserves = community[predator].reserves
        cost = reserves.offspring_cost if reserves else None
        yield meals * (link.energy / cost if cost else link.conversion)
        if not season.run.replace_prey:
            yield meals * numbers[predator] / prey_number


def timed_intervals(scenario: Scenario) -> list[float]:
    """The lengths of the seasons and generations, and the times between repeated introductions."""
    intervals = [release.every for release in scenario.introductions or () if release.every and release.count]
    intervals += [
        species.generations.length for species in scenario.community.values() if species.generations
    ]
    if schedule := scenario.schedule:
        starts = [*schedule.times, schedule.period] if schedule.period else schedule.times
        intervals += [end - start for start, end in pairwise(starts)]
    return intervals


def course_steps(scenario: Scenario) -> int:
    """Into how many equal steps the course of the populations is cut. The number is even; 0 in a trial."""
    if not scenario.has_demography:
        return 0
    can_cycle = any(pair.prey in scenario.varying for pair in scenario.pairs) or timed_intervals(scenario)
    max_steps = MAX_STEPS if can_cycle else MAX_STEPS_WITHOUT_CYCLES
    max_steps = min(max_steps, MAX_COURSE_CELLS // len(scenario.community))
    wanted = STEPS_PER_TIME_SCALE * scenario.fastest_rate * scenario.run.duration
    return 2 * math.ceil(min(max(wanted, MIN_STEPS), max_steps) / 2 - 1e-9)


def generation_starts(scenario: Scenario, name: str) -> list[float]:
    """When each generation of a species with discrete generations begins, from time 0 on."""
    generations = scenario.community[name].generations
    return repeats(0, generations.length, scenario.run.duration) if generations else []


def usual_snapshots(scenario: Scenario) -> int:
    """How many looks at every patch the gap breakdown gets by default. A vast landscape needs few."""
    cells = scenario.landscape.patches * len(scenario.community)
    wanted = STEPS_PER_TIME_SCALE * scenario.fastest_rate * scenario.run.duration
    snapshots = max(MIN_SNAPSHOTS, round(min(wanted, MAX_SNAPSHOTS, USUAL_SNAPSHOT_CELLS // cells)))
    return max(1, min(snapshots, MAX_SNAPSHOT_CELLS // cells))
