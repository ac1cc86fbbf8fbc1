"""The compiled engine: the same loop and the same methods, run by Numba over rows of arrays."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.scenario import limits
from abm.simulation.behaviours import OWN_LEAVING
from abm.simulation.compiler.kernel import kernel
from abm.simulation.compiler.memory import Memory
from abm.simulation.engines.loading import Pace, Runaway, explosion, prepare
from abm.simulation.observations import MARKS, TIMELINE, Batch, Observations
from abm.simulation.state.rows import EXPLODED, INTERRUPTED, OUT_OF_CAPACITY
from abm.simulation.subclasses import STEP_NUMBERS

EVENTS_PER_STRETCH = 400_000  # Ctrl-C waits for compiled code, so it returns this often
EVENTS_PER_RECORDED_STRETCH = 20_000  # the lives that end in a stretch are held in memory


class OwnSteps(NamedTuple):
    """The subclasses of a scenario, as machine code."""

    address: int
    overrides: list[int]  # for each species, one bit for each of STEP_NUMBERS
    constants: NDArray[np.float64]
    fields: int  # for each individual

    def install(self, world: Any, tables: Any) -> None:
        world.own_steps = self.address
        tables["own_constants"][:] = self.constants
        species = tables["species"]
        species["overrides"] = self.overrides
        species["behaviours"] |= OWN_LEAVING * (species["overrides"] >> STEP_NUMBERS["decides_to_leave"] & 1)


class NeedsPython(Exception):
    """A compiled subclass came to an error, or to a value that only Python can be trusted with."""

    def __init__(self, world: Any) -> None:
        self.line, self.replicate, self.events = world.stopped_at_line, world.replicate, world.events


class _Handover:
    """Passes on each life once, although a batch that runs out of room starts again."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.passed, self.seen = batch, 0, 0
        self.kept: list[Any] = []  # if nobody asks for them as they end

    def drain(self, world: Any, buffer: Any) -> None:
        lives = self.batch.lives_in(world, buffer)
        world.lives_length = 0
        (self.batch.on_lives or self.kept.append)(lives[max(0, self.passed - self.seen) :])
        self.seen += len(lives)
        self.passed = max(self.passed, self.seen)


def run(batch: Batch, report: Callable[[float], None], own: OwnSteps | None = None) -> Observations:
    """Run a batch. `report` hears how many replicates are done, and may raise to stop the run."""
    individuals = sum(species.total for species in batch.scenario.community.values() if species.is_individual)
    capacity = 4 * individuals + (4096 if batch.scenario.has_demography else 0)
    handover = _Handover(batch)
    # Untouched memory costs nothing, so the capacity is generous. Should it run out, the same seeds
    # give the same run again in larger arrays.
    while (observations := _attempt(batch, capacity, handover, report, own)) is None:
        capacity *= 16
        handover.seen = 0
    if handover.kept:
        observations.lives = np.concatenate([observations.lives, *handover.kept])
    return observations


def _attempt(
    batch: Batch, capacity: int, handover: _Handover, report: Callable[[float], None], own: OwnSteps | None
) -> Observations | None:
    setup, observations = prepare(batch, limits.INDIVIDUALS, batch.max_growth or limits.GROWTH)
    slots = min(capacity, limits.INDIVIDUALS)
    sizes = dict.fromkeys(("agents", "free", "member_index", "alarms", "alarm_places"), slots)
    sizes["bodies"] = slots if batch.scenario.arena else 0
    sizes["members"] = 4 * capacity + 64 * setup.values["n_places"] * setup.values["n_species"]
    stretch, tallies = EVENTS_PER_STRETCH, setup.values.get("tallies_per_life", 0)
    sizes["life_tallies"], sizes["lives"] = slots * tallies, 0
    if tallies:
        stretch = EVENTS_PER_RECORDED_STRETCH
        sizes["lives"] = (capacity + stretch) * observations.lives.itemsize // 8
    sizes["own_constants"], sizes["own_fields"] = (len(own.constants), slots * own.fields) if own else (0, 0)
    if batch.max_events:
        stretch = min(stretch, batch.max_events // 4 + 1)
    tables = Memory(setup, sizes)
    world, address, step, pace = tables.world, tables.address, kernel(), Pace()
    if own:
        own.install(world, tables)
    span = world.warmup + world.duration
    while world.replicate < batch.size:
        events = step(address, stretch)
        if world.status == OUT_OF_CAPACITY:
            return None
        if world.status == INTERRUPTED:
            raise NeedsPython(world)
        if world.status == EXPLODED:
            raise explosion(batch.scenario, tables["census"]["alive"].tolist(), world)
        if batch.max_events and max(world.events, observations.event_counts.max()) > batch.max_events:
            raise Runaway(f"a replicate took more than {batch.max_events:,} events.")
        if tallies:
            handover.drain(world, tables["lives"])
        if batch.size == 1 or not world.replicate:
            pace.check(world, events)
        report(world.replicate + world.is_under_way * (world.now + world.warmup) / span)
    if world.timeline_length:
        observations.timeline = tables["timeline"][: world.timeline_length].astype(TIMELINE)
    if world.marks_made:
        observations.marks = tables["marks"][: world.marks_made].astype(MARKS)
    return observations
