"""The kernel: the event loop as machine code, compiled once and then kept on disk."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from abm import simulation
from abm.simulation import replicate
from abm.simulation.compiler import binding, disk_cache, own_steps, quick_build

SIGNATURE = "int64(int64, int64)"

_compiling = threading.Lock()


def kernel(on_compile: Callable[[], None] = lambda: None) -> Callable[[int, int], int]:
    """The machine code, from the cache if it is there. `on_compile` is called first if it is not."""
    with _compiling:
        step = _dispatcher()
        if not step.signatures:
            notice = _Notice(on_compile)
            with disk_cache.turn(step, notice.give), event.install_listener("numba:compile", notice):
                _build(step)
            step.disable_compile()
    return step


def _build(step: Any) -> None:
    if quick_build.fits():
        # Whatever stops the quick build, the plain one either works or raises the real error.
        with global_compiler_lock, suppress(Exception), quick_build.enabled():
            step.compile(SIGNATURE)
    step.compile(SIGNATURE)


@cache
def _dispatcher() -> Any:
    binding.register()

    def step(address: int, most_events: int) -> int:
        world = binding.world_at(address)
        world.built_in_steps = own_steps.address_of_built_in_steps(world, world.blank_agent[0])
        return replicate.run_batch(world, most_events)

    # Numba notices a change only in this file, so the cache is named after all that it depends on.
    step.__qualname__ = f"step_{hashlib.sha256(b''.join(_sources())).hexdigest()[:16]}"
    dispatcher = numba.njit(
        nogil=True, no_cfunc_wrapper=True, pipeline_class=quick_build.Kernel, **binding.OPTIONS
    )(step)
    disk_cache.keep_on_disk(dispatcher)
    return dispatcher


def _sources() -> Iterator[bytes]:
    yield from (path.read_bytes() for path in sorted(Path(simulation.__file__).parent.rglob("*.py")))
    yield repr((binding.WORLD, binding.TABLES, numba.config.BOUNDSCHECK, np.__version__)).encode()


class _Notice(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self.actions = [action]

    def give(self) -> None:
        while self.actions:
            self.actions.pop()()

    def on_start(self, _: Any) -> None:
        self.give()

    def on_end(self, _: Any) -> None:
        pass
