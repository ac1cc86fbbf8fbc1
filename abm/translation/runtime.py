"""What a translation calls in the run, and its compilation by Numba.

Wherever Python would raise an error, or might give another number, these raise. That stops the kernel.
"""

import math
from functools import cache
from types import FunctionType
from typing import Any

import numba
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic, register_jitable

from abm.simulation import readings
from abm.simulation.compiler import binding, quick_build
from abm.simulation.compiler.own_steps import argument_types, call_at
from abm.simulation.state.rows import NEVER, NOBODY
from abm.translation.values import BOX, EMPTY_TEXT, FIRST_SPECIES, LARGEST_WHOLE, NONE, UNSET

MAX_TURNS = 10_000_000  # of the loops in one call. Python can be stopped by Ctrl-C, and compiled code cannot

compiled = register_jitable(**binding.CALLEE, forceinline=True)


def _reinterpreter(source: Any, target: Any) -> Any:
    def cast(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda _, value: (target(source), cast))


bits_of, from_bits = _reinterpreter(types.float64, types.int64), _reinterpreter(types.int64, types.float64)


@compiled
def require(condition: bool) -> None:
    if not condition:
        raise ValueError


@compiled
def fail() -> float:
    require(False)
    return 0.0


@compiled
def is_set(value: float) -> bool:
    return bits_of(value) != UNSET


@compiled
def defined(value: float) -> float:
    require(bits_of(value) != UNSET)
    return value


@compiled
def set_or(value: float, default: float) -> float:
    return value if is_set(value) else default


@compiled
def keep(constants: Any, value: float) -> float:
    constants[0] = value
    return value


@compiled
def nothing(_: float) -> float:
    return from_bits(NONE)


@compiled
def is_boxed(value: float) -> bool:
    return bits_of(value) >= BOX


@compiled
def number(value: float) -> float:
    require(not is_boxed(value))
    return value


@compiled
def is_true(value: float) -> bool:
    return bits_of(value) > EMPTY_TEXT if is_boxed(value) else value != 0.0


@compiled
def is_equal(first: float, second: float) -> bool:
    return bits_of(first) == bits_of(second) if is_boxed(first) else first == second


@compiled
def exact(value: float) -> float:
    require(abs(value) < LARGEST_WHOLE)
    return value


@compiled
def exact_or_endless(value: float) -> float:
    """A result that may be a whole number. An infinity or a NaN cannot have come from whole numbers."""
    require(not LARGEST_WHOLE <= abs(value) < NEVER)
    return value


@compiled
def finite(value: float) -> float:
    require(abs(value) < NEVER)
    return value


@compiled
def divisor(value: float) -> float:
    require(value != 0.0)
    return value


@compiled
def lesser(first: float, second: float) -> float:
    return second if second < first else first


@compiled
def greater(first: float, second: float) -> float:
    return second if second > first else first


@compiled
def handling_time(time: float) -> float:
    require(0.0 <= time < NEVER)
    return time


@compiled
def waiting_time(time: float) -> float:
    require(time > 0.0)
    return time


@compiled
def next_turn(turns: int) -> int:
    require(turns < MAX_TURNS)
    return turns + 1


@compiled
def position(index: int, length: int) -> int:
    require(-length <= index < length)
    return index + length if index < 0 else index


@compiled
def find(array: Any, start: int, length: int, item: float) -> int:
    """Its place among the entries, or −1. Python finds a NaN by identity, which a float does not have."""
    require(is_equal(item, item))
    for place in range(length):
        if is_equal(array[start + place], item):
            return place
    return -1


@compiled
def found(place: int) -> int:
    require(place >= 0)
    return place


@compiled
def entry(array: Any, start: int, place: int) -> float:
    return array[start + place] if place >= 0 else from_bits(UNSET)


@compiled
def clear(array: Any, start: int, length: int) -> None:
    for index in range(start, start + length):
        array[index] = from_bits(UNSET)


@compiled
def parent_row(world: Any, slot: int) -> Any:
    require(slot != NOBODY)
    return world.agents[slot]


@compiled
def having(world: Any, agent: Any, behaviour: int) -> Any:
    require(world.species[agent.species].behaviours & behaviour != 0)
    return agent


@compiled
def in_arena(world: Any, agent: Any) -> Any:
    require(world.in_arena)
    return agent


@compiled
def species_named(world: Any, name: float) -> int:
    if bits_of(name) == NONE:
        return NOBODY
    require(FIRST_SPECIES <= bits_of(name) < FIRST_SPECIES + world.n_species)
    return bits_of(name) - FIRST_SPECIES


@compiled
def built_in(world: Any, agent: Any, step: int, argument: int) -> float:
    return call_at(world.built_in_steps, world, agent, step, argument)[0]  # type: ignore[call-arg]


def address_of(source: str) -> int:
    """Compile a translation, unless this process already has."""
    with global_compiler_lock:
        result = _compile(source)
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


@cache
def _compile(source: str) -> Any:
    binding.register()
    written: dict[str, Any] = {}
    names = globals() | {"math": math, "readings": readings}
    exec(source, names, written)
    names |= written
    own_step = written.pop("own_step")
    for function in written.values():
        if isinstance(function, FunctionType):
            compiled(function)

    context = cpu_target.typing_context
    context.refresh()
    world = context.resolve_function_type(binding.world_at, (types.int64,), {}).return_type
    signature = types.float64(*argument_types(world, context.resolve_getattr(world, "agents").row))
    dispatcher = numba.njit(**binding.CALLEE | {"pipeline_class": quick_build.Kernel})(own_step)
    quick_build.build(dispatcher, signature)
    return dispatcher.overloads[signature.args]
