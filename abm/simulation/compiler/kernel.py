"""The kernel: the event loop as machine code, compiled once and then kept on disk."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from abm import simulation
from abm.simulation import replicate
from abm.simulation.compiler import binding, disk_cache, own_steps, quick_build

SIGNATURE = "int64(int64, int64)"

_compiling = threading.Lock()


def kernel(is_whole: bool = True, on_compile: Callable[[], None] = lambda: None) -> Callable[[int, int], int]:
    """The whole kernel or the basic one, from the cache if it is there. If not, `on_compile` is called."""
    with _compiling:
        step = _dispatcher(is_whole or not quick_build.fits())
        if not step.signatures:
            notice = _Notice(on_compile)
            with disk_cache.turn(step, notice.give), event.install_listener("numba:compile", notice):
                quick_build.build(step, SIGNATURE)
            step.disable_compile()
    return step


@cache
def _dispatcher(is_whole: bool) -> Any:
    binding.register()

    def basic_step(address: int, most_events: int) -> int:
        return _step(binding.basic_world_at(address), most_events)

    def whole_step(address: int, most_events: int) -> int:
        return _step(binding.world_at(address), most_events)

    # Numba notices a change only in this file, so the cache is named after all that it depends on.
    step = whole_step if is_whole else basic_step
    step.__qualname__ = f"{step.__name__}_{hashlib.sha256(b''.join(_sources())).hexdigest()[:16]}"
    dispatcher = numba.njit(
        nogil=True, no_cfunc_wrapper=True, pipeline_class=quick_build.Kernel, **binding.OPTIONS
    )(step)
    disk_cache.keep_on_disk(dispatcher)
    return dispatcher


@register_jitable(**binding.CALLEE, forceinline=True)
def _step(world: Any, most_events: int) -> int:
    world.built_in_steps = own_steps.address_of_built_in_steps(world, world.blank_agent[0])
    return replicate.run_batch(world, most_events)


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
