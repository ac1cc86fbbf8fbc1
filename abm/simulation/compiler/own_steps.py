"""Compiler plumbing: the kernel calls a subclass's compiled steps by address, and they call back for super().

So one cached kernel serves every class. Both calls take (world, agent, step, argument) and give a float.
The argument is a link's index, a parent's slot or a fate. abm/translation makes the subclass's side.
"""

from collections.abc import Callable
from inspect import get_annotations
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from abm.simulation.individual import Individual
from abm.simulation.predator import STEP_NUMBERS, Forager
from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state.rows import INTERRUPTED, RUNNING, Link

INIT = STEP_NUMBERS["__init__"]
NOTICES, _notices = STEP_NUMBERS["notices"], shared(Forager.notices)
DECIDES_TO_ATTACK, _decides_to_attack = STEP_NUMBERS["decides_to_attack"], shared(Forager.decides_to_attack)
CAPTURES, _captures = STEP_NUMBERS["captures"], shared(Forager.captures)
TIME_TO_HANDLE, _time_to_handle = STEP_NUMBERS["time_to_handle"], shared(Forager.time_to_handle)
FINISH_MEAL, _finish_meal = STEP_NUMBERS["finish_meal"], shared(Forager.finish_meal)
RECONSIDER, _time_to_reconsider = STEP_NUMBERS["time_to_reconsider"], shared(Forager.time_to_reconsider)


def argument_types(world: Any, agent: Any) -> tuple[Any, ...]:
    return world, agent, types.int64, types.int64


@intrinsic
def call_at(_: Any, address: Any, world: Any, agent: Any, step: Any, argument: Any) -> Any:
    """Call the function at an address by Numba's own convention. Gives its result, and whether it raised."""
    kinds, outcome = argument_types(world, agent), types.Tuple((types.float64, types.boolean))

    def call(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        convention = context.call_conv
        kind = convention.get_function_type(types.float64, kinds)
        function = builder.inttoptr(arguments[0], ir.PointerType(kind))
        status, result = convention.call_function(builder, function, types.float64, kinds, arguments[1:])
        return context.make_tuple(builder, outcome, (result, status.is_error))

    return outcome(types.int64, *kinds), call


@intrinsic
def address_of_built_in_steps(typing: Any, world: Any, agent: Any) -> Any:
    """The address of `built_in_step`. The arguments only supply their types."""
    kinds, callee = argument_types(world, agent), typing.resolve_value_type(built_in_step)
    signature = callee.get_call_type(typing, kinds, {})

    def wrap(context: Any, builder: Any, *_: Any) -> Any:
        convention = context.call_conv
        wrapper = ir.Function(builder.module, convention.get_function_type(types.float64, kinds), "built_in")
        wrapper.linkage = "internal"
        body = ir.IRBuilder(wrapper.append_basic_block())
        result = context.get_function(callee, signature)(body, convention.get_arguments(wrapper))
        convention.return_value(body, result)
        return builder.ptrtoint(wrapper, cgutils.intp_t)

    return types.int64(world, agent), wrap


@shared
def built_in_step(world: Any, agent: Any, step: int, argument: int) -> float:
    """What `super()` runs. The steps that are not listed do nothing, and give 0."""
    if step == RECONSIDER:
        return _time_to_reconsider(agent, world)
    link = world.links[world.link_offset + argument]
    if step == NOTICES:
        return 1.0 * _notices(agent, world, link)
    if step == DECIDES_TO_ATTACK:
        return 1.0 * _decides_to_attack(agent, world, link)
    if step == CAPTURES:
        return 1.0 * _captures(agent, world, link)
    if step == TIME_TO_HANDLE:
        return _time_to_handle(agent, world, link)
    if step == FINISH_MEAL:
        _finish_meal(agent, world, link)
    return 0.0


@out_of_line
@shared
def _own_step(world: Any, agent: Any, step: int, argument: int) -> float:
    """A step that raises stops the event loop. The run is discarded, so the rest of the event is moot."""
    if world.status != RUNNING:
        return 0.0
    result, has_raised = call_at(world.own_steps, world, agent, step, argument)  # type: ignore[call-arg]
    if has_raised and world.status == RUNNING:
        world.status, world.stopped_at_line = INTERRUPTED, world.own_line
    return 0.0 if has_raised else result


def give_agent(world: Any, agent: Individual) -> None:
    """A row has no Mesa agent, but a subclass's `__init__` sets its fields."""
    world.agents_made += 1
    if world.species[agent.species].overrides:
        _own_step(world, agent, INIT, 0)


def replaceable(method: Callable[..., Any]) -> Callable[..., Any]:
    """An overridable method, made to give way to the subclass of a species that has its bit."""
    step, annotations = STEP_NUMBERS[method.__name__], get_annotations(method)
    bit, built_in = 1 << step, shared(method)
    as_result = {bool: _as_truth, float: _as_time, None: _as_nothing}[annotations["return"]]
    as_argument = _link_index if Link in annotations.values() else _number_or_zero

    def step_of(self: Any, world: Any, *given: Any) -> Any:
        if world.species[self.species].overrides & bit:
            return as_result(_own_step(world, self, step, as_argument(*given)))
        return built_in(self, world, *given)

    return step_of


@shared
def _link_index(link: Link) -> int:
    return link.index


@shared
def _number_or_zero(number: int = 0) -> int:
    return number


@shared
def _as_truth(result: float) -> bool:
    return result != 0.0


@shared
def _as_time(result: float) -> float:
    return result


@shared
def _as_nothing(result: float) -> None:
    return None
