"""The compiled engine: the same loop and the same methods, run by Numba over rows of arrays."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event

from abm.scenario import limits
from abm.simulation import replicate
from abm.simulation.engines import binding, disk_cache
from abm.simulation.engines.loading import Pace, explosion, prepare
from abm.simulation.observations import DIARY, Batch, Observations
from abm.simulation.state.rows import EXPLODED, OUT_OF_ROOM

EVENTS_PER_STRETCH = 400_000  # Ctrl-C waits for compiled code, so it returns this often
_compiling = threading.Lock()


def run(batch: Batch, report: Callable[[float], None]) -> Observations:
    """Run a batch. `report` hears how many replicates are done, and may raise to stop the run."""
    individuals = sum(one.total for one in batch.scenario.community.values() if one.is_individual)
    room = 4 * individuals + 4096
    # Untouched memory costs nothing, so the room is generous. Should it run out, the same seeds
    # give the same run again in larger arrays.
    while (observations := _attempt(batch, room, report)) is None:
        room *= 16
    return observations


def _attempt(batch: Batch, room: int, report: Callable[[float], None]) -> Observations | None:
    setup, observations = prepare(batch, limits.INDIVIDUALS, limits.GROWTH)
    slots = min(room, limits.INDIVIDUALS)
    sizes = dict.fromkeys(("agents", "free", "seats", "alarms", "alarm_places"), slots)
    sizes["members"] = 4 * room + 64 * setup.values["n_places"] * setup.values["n_species"]
    world, tables = binding.load(setup, sizes)
    address, step, pace = world.base.ctypes.data, kernel(), Pace()
    span = world.warmup + world.duration
    while world.replicate < batch.size:
        events = step(address, EVENTS_PER_STRETCH)
        if world.status == OUT_OF_ROOM:
            return None
        if world.status == EXPLODED:
            raise explosion(batch.scenario, tables["census"]["alive"].tolist(), world)
        if batch.size == 1 or not world.replicate:
            pace.check(world, events)
        report(world.replicate + world.is_under_way * (world.now + world.warmup) / span)
    observations.diary = tables["diary"][: world.diary_length].astype(DIARY)
    return observations


def kernel(on_compile: Callable[[], None] = lambda: None) -> Callable[[int, int], int]:
    """The machine code, from the cache if it is there. `on_compile` is called first if it is not."""
    with _compiling:
        step = _dispatcher()
        if not step.signatures:
            with event.install_listener("numba:compile", _Notice(on_compile)):
                step.compile("int64(int64, int64)")
            step.disable_compile()
    return step


@cache
def _dispatcher() -> Any:
    binding.register()

    def step(address: int, most_events: int) -> int:
        return replicate.run_batch(binding.world_at(address), most_events)

    # Numba notices a change only in this file, so the cache is named after all that it depends on.
    step.__qualname__ = f"step_{hashlib.sha256(b''.join(_sources())).hexdigest()[:16]}"
    dispatcher = numba.njit(nogil=True, **binding.OPTIONS)(step)
    disk_cache.keep_on_disk(dispatcher)
    return dispatcher


def _sources() -> Iterator[bytes]:
    yield from (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    yield repr((binding.WORLD, binding.TABLES, numba.config.BOUNDSCHECK, np.__version__)).encode()


class _Notice(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self.actions = [action]

    def on_start(self, _: Any) -> None:
        while self.actions:
            self.actions.pop()()

    def on_end(self, _: Any) -> None:
        pass
