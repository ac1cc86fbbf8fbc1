"""The compiled engine: the same loop and the same methods, run by Numba over rows of arrays."""

from collections.abc import Callable

from abm.scenario import limits
from abm.simulation.compiler import binding
from abm.simulation.compiler.kernel import kernel
from abm.simulation.engines.loading import Pace, explosion, prepare
from abm.simulation.observations import TIMELINE, Batch, Observations
from abm.simulation.state.rows import EXPLODED, OUT_OF_CAPACITY

EVENTS_PER_STRETCH = 400_000  # Ctrl-C waits for compiled code, so it returns this often


def run(batch: Batch, report: Callable[[float], None]) -> Observations:
    """Run a batch. `report` hears how many replicates are done, and may raise to stop the run."""
    individuals = sum(species.total for species in batch.scenario.community.values() if species.is_individual)
    capacity = 4 * individuals + 4096
    # Untouched memory costs nothing, so the capacity is generous. Should it run out, the same seeds
    # give the same run again in larger arrays.
    while (observations := _attempt(batch, capacity, report)) is None:
        capacity *= 16
    return observations


def _attempt(batch: Batch, capacity: int, report: Callable[[float], None]) -> Observations | None:
    setup, observations = prepare(batch, limits.INDIVIDUALS, limits.GROWTH)
    slots = min(capacity, limits.INDIVIDUALS)
    sizes = dict.fromkeys(("agents", "free", "member_index", "alarms", "alarm_places"), slots)
    sizes["members"] = 4 * capacity + 64 * setup.values["n_places"] * setup.values["n_species"]
    world, tables = binding.load(setup, sizes)
    address, step, pace = world.base.ctypes.data, kernel(), Pace()
    span = world.warmup + world.duration
    while world.replicate < batch.size:
        events = step(address, EVENTS_PER_STRETCH)
        if world.status == OUT_OF_CAPACITY:
            return None
        if world.status == EXPLODED:
            raise explosion(batch.scenario, tables["census"]["alive"].tolist(), world)
        if batch.size == 1 or not world.replicate:
            pace.check(world, events)
        report(world.replicate + world.is_under_way * (world.now + world.warmup) / span)
    observations.timeline = tables["timeline"][: world.timeline_length].astype(TIMELINE)
    return observations
