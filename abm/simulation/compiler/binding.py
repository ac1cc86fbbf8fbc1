"""Compiler plumbing: teaches Numba to treat array rows as the world, its tables and its agents.

The row types are read from the classes' annotations, so a new field needs no change here. None
depends on the scenario, so a kernel serves them all.
"""

import math
from functools import cache, wraps
from inspect import get_annotations
from typing import Any

import numpy as np
from numba import from_dtype
from numba.extending import overload, overload_method
from numpy.typing import NDArray

from abm import scenario
from abm.simulation import behaviours, sharing
from abm.simulation.compiler import look_ahead, own_steps, pointers, quick_build
from abm.simulation.engines.setup import settings
from abm.simulation.individual import N_ACTIVITIES, Individual
from abm.simulation.predator import Forager
from abm.simulation.state import rows, storage
from abm.simulation.state.world import World, row_class

OPTIONS = {"error_model": "numpy", "_nrt": False}
CALLEE = OPTIONS | {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": quick_build.Callee,
}


def _dtype(fields: dict[str, Any]) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def _row_type(row: type) -> np.dtype[Any]:
    fields = {name: kind for part in row.__mro__ for name, kind in get_annotations(part).items()}
    for kind, part in ((rows.SpeciesParameters, scenario.Species), (rows.Link, scenario.Link)):
        if row is kind:
            fields |= {name: number for name, (_, number) in settings(part).items()}
    return _dtype(fields)


def _blank_agent() -> NDArray[Any]:
    starts = {name: getattr(Individual, name, 0.0) for name in Individual.__annotations__} | behaviours.MEMORY
    fields: dict[str, Any] = {
        name: "i4" if isinstance(start, int) else "f8" for name, start in starts.items()
    }
    fields |= {"ledger": ("f8", N_ACTIVITIES), "number": "i8"}
    return np.array([tuple(starts.values())], _dtype(fields))


def _tables() -> dict[str, np.dtype[Any]]:
    tables = {"blank_agent": BLANK_AGENT.dtype}
    for name, annotation in World.__annotations__.items():
        if annotation.startswith("list["):
            row = annotation[5:-1]
            if row == Forager.__name__:
                tables[name] = BLANK_AGENT.dtype
            else:
                tables[name] = np.dtype(row) if row in ("int", "float") else _row_type(row_class(name))
    return tables | dict.fromkeys(("members", "member_index", "free", "alarm_places"), np.dtype("i4"))


BLANK_AGENT = _blank_agent()
# The behaviours' fields come last, and a world without behaviours leaves them out: half of each row.
_FIRST_BEHAVIOUR_BYTE = min(map(from_dtype(BLANK_AGENT.dtype).offset, behaviours.MEMORY))
SHORT_AGENT_SIZE = 32 * math.ceil(_FIRST_BEHAVIOUR_BYTE / 32)  # in halves of a cache line
TABLES = _tables()
WORLD = _dtype(
    {f"word_{number}": "u8" for number in range(4)}
    | {name: kind for name, kind in World.__annotations__.items() if kind in ("int", "float", "bool")}
    | {"agents_row_size": "i8"}
    | look_ahead.FIELDS
    | {f"{name}_span": ("i8", 2) for name in TABLES}
)
world_at, basic_world_at = pointers.expose(WORLD, TABLES)


@cache
def register() -> None:
    """Hand Numba all the marked code and the storage operations."""

    def options(body: Any) -> dict[str, Any]:
        return {"strict": False, "jit_options": CALLEE | {"forceinline": body not in sharing.OUT_OF_LINE}}

    steps = {method: own_steps.replaceable(method) for method in sharing.OVERRIDABLE}
    for function in dict.fromkeys(sharing.FUNCTIONS):
        overload(function, **options(function))(_giving(function))
    for method in sharing.METHODS:
        overload_method(pointers.Row, method.__name__, **options(method))(_giving(steps.get(method, method)))
    operations = (
        seed,
        next_uniform,
        create,
        own_steps.give_agent,
        destroy,
        place,
        record_history,
        has_capacity,
        grow_slot_tables,
        is_earlier,
        negative,
        least_left,
        look_ahead.prefetch,
        look_ahead.prefetch_entry,
        look_ahead.look_ahead,
    )
    for body in operations:
        overload(getattr(storage, body.__name__), **options(body))(_giving(body))


def _giving(body: Any) -> Any:
    """The typing function that Numba asks for: whatever the arguments' types, compile `body`."""
    return wraps(body)(lambda *_: body)  # Numba reads the signature of what it is given


def seed(world: Any, first: int, second: int, third: int) -> None:
    world.word_0, world.word_1, world.word_2, world.word_3 = first, second, third, 1
    world.foreseen_until = 0


def next_uniform(world: Any) -> float:
    """NumPy's SFC64, bit for bit, written out so that it is inlined."""
    first, second, third = world.word_0, world.word_1, world.word_2
    bits = first + second + world.word_3
    world.word_0 = second ^ (second >> np.uint64(11))
    world.word_1 = third + (third << np.uint64(3))
    world.word_2 = ((third << np.uint64(24)) | (third >> np.uint64(40))) + bits
    world.word_3 += np.uint64(1)
    return np.int64(bits >> np.uint64(11)) / 9007199254740992.0


def create(world: Any, slot: int, species: int) -> Any:
    world.agents[slot] = world.blank_agent[0]
    return world.agents[slot]


def has_capacity(table: Any, length: int) -> bool:
    return length <= len(table)


def is_earlier(time: float, other: float) -> Any:
    """Compares the bits as integers, for which the processor has the answer in half the time.

    Negative times, which a warm-up has, are then in reverse order.
    """
    first, second = np.float64(time).view(np.int64), np.float64(other).view(np.int64)
    return first > second if first & second < 0 else first < second


def negative(number: float) -> Any:
    return np.float64(number).view(np.int64) >> 63 & 1


def least_left(before: float, after: float) -> float:
    """As unsigned integers, floats keep their order and the negative ones come last.

    Without AVX-512, a choice between two floats is a branch, but one between two integers is not.
    """
    bits = min(np.float64(before).view(np.uint64), np.float64(after).view(np.uint64))
    return np.uint64(bits).view(np.float64)


def destroy(world: Any, agent: Any) -> None:
    """A dead row just waits to be reused."""


def place(world: Any, agent: Any) -> None:
    """A row is on no grid."""


def record_history(world: Any, agent: Any) -> None:
    """A row keeps no history."""


def grow_slot_tables(world: Any) -> None:
    """The arrays already have a row for every slot."""
