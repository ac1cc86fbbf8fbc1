"""The compiled engine: the same loop and the same methods, run by Numba over rows of arrays."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.scenario import limits
from abm.simulation.behaviours import OWN_LEAVING
from abm.simulation.compiler.kernel import kernel
from abm.simulation.compiler.memory import Memory
from abm.simulation.engines.loading import Pace, Runaway, explosion, prepare
from abm.simulation.engines.setup import Setup, needs_whole_kernel, set_up
from abm.simulation.observations import MARKS, TIMELINE, Batch, Observations
from abm.simulation.predator import STEP_NUMBERS
from abm.simulation.state.rows import EXPLODED, INTERRUPTED, OUT_OF_CAPACITY

EVENTS_PER_STRETCH = 400_000  # Ctrl-C waits for compiled code, so it returns this often
EVENTS_PER_RECORDED_STRETCH = 20_000  # the lives that end in a stretch are held in memory
_LAST = threading.local()  # each thread's last world, for `rerun`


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


def has_own_leaving(overrides: list[int]) -> bool:
    """Such a subclass turns a behaviour on, so it needs the whole kernel."""
    return any(bits >> STEP_NUMBERS["decides_to_leave"] & 1 for bits in overrides)


class NeedsPython(Exception):
    """A compiled subclass came to an error, or to a value that only Python can be trusted with."""

    def __init__(self, world: Any) -> None:
        self.line, self.replicate, self.events = world.stopped_at_line, world.replicate, world.events


class _Loaded(NamedTuple):
    """A world that is ready to run, with room for `capacity` individuals."""

    setup: Setup
    tables: Memory
    observations: Observations
    capacity: int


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
    capacity, handover = _capacity(batch), _Handover(batch)
    # Untouched memory costs nothing, so the capacity is generous. Should it run out, the same seeds
    # give the same run again in larger arrays.
    while (observations := _attempt(batch, _load(batch, capacity, own), handover, report, own)) is None:
        capacity *= 16
        handover.seen = 0
    if handover.kept:
        observations.lives = np.concatenate([observations.lives, *handover.kept])
    return observations


def rerun(batch: Batch, report: Callable[[float], None]) -> Observations:
    """The same as `run`, for many short runs in a row. This thread's next call may overwrite the result.

    Making a world takes as long as a short run, so the last one is used again if it has the same shape.
    """
    if batch.times is None or batch.tracked or batch.scenario.arena or batch.scenario.run.record_individuals:
        return run(batch, report)
    setup, capacity = set_up(batch.scenario, batch.times), _capacity(batch)
    shape = _shape(batch, setup)
    # The world is taken out, since one that stops within an event must not be used again.
    last_shape, loaded, blanks = vars(_LAST).pop("world", (None, None, None))
    if shape == last_shape and capacity <= loaded.capacity:
        for array in blanks:
            array.fill(0)
        loaded.tables.reload(setup.tables | {"seeds": batch.seeds()})
    else:
        loaded = _load(batch, capacity, None)
        loaded.tables.remember()
        others = [table for name, table in loaded.setup.tables.items() if name not in setup.tables]
        blanks = [table for table in others if isinstance(table, np.ndarray) and len(table)]
    loaded = loaded._replace(setup=setup)
    observations = _attempt(batch, loaded, _Handover(batch), report, None)
    if observations is None:
        return run(batch, report)
    _LAST.world = shape, loaded, blanks
    return observations


def _shape(batch: Batch, setup: Setup) -> tuple[Any, ...]:
    """All that must be alike for one world to stand in for another.

    Tables of columns describe the map. They are the same objects while it stays the same.
    """
    tables = [id(table) if isinstance(table, dict) else len(table) for table in setup.tables.values()]
    has_trait = any(species.trait for species in batch.scenario.community.values())
    return batch.size, batch.max_growth, batch.scenario.run.record_patches, has_trait, setup.values, tables


def _capacity(batch: Batch) -> int:
    individuals = sum(species.total for species in batch.scenario.community.values() if species.is_individual)
    return 4 * individuals + (4096 if batch.scenario.has_demography else 0)


def _load(batch: Batch, capacity: int, own: OwnSteps | None) -> _Loaded:
    """A world with room for `capacity` individuals. `own` holds a subclass's compiled steps."""
    setup, observations = prepare(batch, limits.INDIVIDUALS, batch.max_growth or limits.GROWTH)
    slots = min(capacity, limits.INDIVIDUALS)
    sizes = dict.fromkeys(("agents", "free", "member_index", "alarms", "alarm_places"), slots)
    sizes["bodies"] = slots if batch.scenario.arena else 0
    # A group that fills up moves to a block twice as long, and its old block is not used again.
    sizes["members"] = 4 * capacity + 64 * setup.values["n_places"] * setup.values["n_species"]
    tallies = setup.values.get("tallies_per_life", 0)
    sizes["life_tallies"], sizes["lives"] = slots * tallies, 0
    if tallies:  # a buffer of 8-byte words, for the lives that may end before it is drained
        sizes["lives"] = (capacity + EVENTS_PER_RECORDED_STRETCH) * observations.lives.itemsize // 8
    sizes["own_constants"], sizes["own_fields"] = (len(own.constants), slots * own.fields) if own else (0, 0)
    return _Loaded(setup, Memory(setup, sizes), observations, capacity)


def _attempt(
    batch: Batch, loaded: _Loaded, handover: _Handover, report: Callable[[float], None], own: OwnSteps | None
) -> Observations | None:
    """Run the kernel in stretches, and check the limits between them. None means that room ran out."""
    setup, tables, observations, _ = loaded
    tallies = setup.values.get("tallies_per_life", 0)
    stretch = EVENTS_PER_RECORDED_STRETCH if tallies else EVENTS_PER_STRETCH
    if batch.max_events:
        stretch = min(stretch, batch.max_events // 4 + 1)
    is_whole = needs_whole_kernel(batch.scenario) or bool(own and has_own_leaving(own.overrides))
    tables.size_agents(has_behaviours=is_whole or own is not None)
    world, address, step, pace = tables.world, tables.address, kernel(is_whole), Pace()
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
