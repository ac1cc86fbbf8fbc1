"""Everything that a replicate knows: its clock, its tables and its random numbers."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from abm.simulation.arena.rows import Body, Crowd, Mark, Point
from abm.simulation.sharing import compilable, out_of_line
from abm.simulation.state import storage
from abm.simulation.state.rows import (
    Alarm,
    Census,
    Contact,
    Group,
    Habitat,
    Link,
    Patch,
    Remains,
    Row,
    ScheduledEvent,
    SpeciesParameters,
    TimelineEntry,
)

if TYPE_CHECKING:
    from abm.simulation.predator import Forager


class World(Row):
    """What a predator's methods receive as `world`.

    A subclass may read `now`, the time, and draw random numbers with `chance`, `uniform`,
    `exponential` and `normal`, which keep the run reproducible. All else is the engine's own.
    """

    now: float
    hazard: float  # what is left of the unit exponential that times the next chance event
    next_scheduled_time: float
    status: int
    events: int

    n_species: int
    n_links: int
    n_seasons: int
    n_kinds: int
    n_places: int  # the patches, and one more for those on a journey if any species takes time over it
    n_patches: int
    rows: int
    columns: int
    leaves: int  # of the sum tree
    wrap: bool
    barrier_crossing: float
    renew_patches: bool
    replace_prey: bool
    remove_offspring: bool
    shuffle_seasons: bool
    warmup: float
    duration: float
    max_individuals: int
    max_growth: int

    in_arena: bool
    arena_shape: int
    arena_size: float
    refuge_radius: float
    put_back_anywhere: bool
    attack_within_reach: bool
    arena_sums_until: float
    marks_made: int

    replicate: int
    is_under_way: bool
    season: int
    link_offset: int  # where this season's rows start
    tally_offset: int
    alarms_set: int
    slots_used: int
    slots_free: int
    members_used: int
    births: int
    scheduled_events_done: int
    samples_taken: int
    steps_written: int
    n_snapshots: int
    snapshots_taken: int
    snapshot_phase: float
    n_tracked: int
    timeline_length: int
    timeline_entries: int
    tallies_per_life: int  # 0 unless individuals are recorded
    lives_length: int

    # For a compiled subclass; see compiler/own_steps.py.
    own_steps: int  # an address, as is the next
    built_in_steps: int
    own_line: int  # the number of the statement under way
    stopped_at_line: int
    agents_made: int

    species: list[SpeciesParameters]
    links: list[Link]
    remains: list[Remains]
    contacts: list[Contact]
    habitats: list[Habitat]
    patches: list[Patch]
    habitable: list[int]
    stock: list[int]
    scheduled_events: list[ScheduledEvent]
    places: list[int]
    sample_times: list[float]
    course_times: list[float]
    seeds: list[int]

    agents: list[Forager]
    free: list[int]
    members: list[int]
    member_index: list[int]  # where each slot is in its group's list of members
    groups: list[Group]
    census: list[Census]
    families: list[Census]
    tree: list[float]
    alarms: list[Alarm]
    alarm_places: list[int]
    closed_ledgers: list[float]
    closed_lives: list[float]
    open_presence: list[float]
    timeline: list[TimelineEntry]
    life_tallies: list[int]
    lives: list[float]
    own_constants: list[float]
    own_fields: list[float]

    bodies: list[Body]  # by slot. These tables are empty without an arena
    crowds: list[Crowd]
    cell_heads: list[int]
    clump_centres: list[Point]
    arena_sums: list[float]
    marks: list[Mark]

    # The record of each replicate; observations.py gives the shapes.
    counts: list[int]
    final_counts: list[int]
    last_seen: list[float]
    patch_counts: list[int]
    course: list[float]
    presence: list[float]
    snapshots: list[int]
    snapshot_seasons: list[int]
    tallies: list[int]
    lived: list[float]
    budgets: list[float]
    fates: list[int]
    traits: list[float]
    event_counts: list[int]
    arena_record: list[float]

    model: Any  # on the Mesa engine only
    generator: Any
    arrays: Any  # by name, the arrays that its tables of plain numbers are views of

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in self.arrays}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A memoryview yields Python numbers and is faster than its array, but it cannot be pickled.
        vars(self).update(state, **{name: array.reshape(-1).data for name, array in state["arrays"].items()})

    @compilable
    def uniform(self) -> float:
        """A random number from 0 up to, but not including, 1."""
        return storage.next_uniform(self)

    @compilable
    def chance(self, probability: float) -> bool:
        """Draw a yes or a no. A certainty uses no random number.

        Args:
            probability: The chance of a yes, from 0 to 1.

        Returns:
            True with that probability.
        """
        return probability >= 1.0 or (probability > 0.0 and self.uniform() < probability)

    @compilable
    def pick(self, options: int) -> int:
        """One of 0, 1 ... options − 1."""
        return int(self.uniform() * options)

    @compilable
    def stochastic_round(self, expected: float) -> int:
        """One of the two whole numbers around `expected`, with that mean."""
        if expected < 1.0:
            return int(self.chance(expected))
        number = int(expected)
        return number + 1 if self.chance(expected - number) else number

    # Numba cannot reseed a NumPy generator between replicates, so the laws are built on uniform().
    @compilable
    def exponential(self) -> float:
        """An exponential variate with mean 1."""
        return -math.log(1.0 - self.uniform())

    @out_of_line
    @compilable
    def normal(self) -> float:
        """A standard normal variate (Box and Muller 1958)."""
        return math.sqrt(2.0 * self.exponential()) * math.cos(2.0 * math.pi * self.uniform())

    @out_of_line
    @compilable
    def lognormal(self, cv: float) -> float:
        """A lognormal variate with mean 1."""
        variance = math.log(1.0 + cv * cv)
        return math.exp(math.sqrt(variance) * self.normal() - variance / 2.0)

    @out_of_line
    @compilable
    def gamma(self, cv: float) -> float:
        """A gamma variate with mean 1 (Marsaglia and Tsang 2000)."""
        shape = 1.0 / (cv * cv)
        scale = 1.0 / shape
        if shape < 1.0:
            scale *= math.exp(-self.exponential() / shape)
            shape += 1.0
        d = shape - 1.0 / 3.0
        while True:
            x = self.normal()
            root = 1.0 + x / math.sqrt(9.0 * d)
            v = root * root * root
            if v > 0.0 and -self.exponential() < x * x / 2.0 + d - d * v + d * math.log(v):
                return d * v * scale


def row_class(table: str) -> type[Row]:
    """The class of the rows in one of the world's tables, as its annotation names it."""
    return globals()[World.__annotations__[table].removeprefix("list[").removesuffix("]")]
