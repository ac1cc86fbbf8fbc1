"""How a fault is planted: a wrapper round a function, behind a switch. Import this before the engine."""

# ruff: noqa: E402 (the switch and the cache are set before the engine is imported)
import inspect
import os
import tempfile
import types
from collections.abc import Callable
from typing import Any

CACHE = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = CACHE.name  # before Numba is imported: no faulty kernel may be kept

from abm.simulation.state.world import World

World.__annotations__["fault"] = "int"  # the switch, which has to be there before the row types are read

from abm.simulation.engines import setup
from abm.simulation.sharing import out_of_line, shared

Function = Callable[..., Any]
FAULTS = {"no fault": ""}  # each with the check that is tried first
planted = types.SimpleNamespace(fault=0)


def wrap(target: Any, wrapper: Function, number: int | None = None) -> None:
    """Send calls of `target` to wrapper(sound, ...) while fault `number` is on, or else always.

    The function's code is swapped, so that every module that has imported it sees the change.
    """
    sound = types.FunctionType(target.__code__, target.__globals__, target.__name__, target.__defaults__)
    parameters = list(inspect.signature(target).parameters)
    arguments, switch = "*arguments, **keywords", "_planted"
    if "world" in parameters or target.__qualname__.startswith("World."):
        arguments, switch = ", ".join(parameters), "world" if "world" in parameters else "self"
        inspect.signature(wrapper).bind(sound, *parameters)  # a mismatch is clearer here than from Numba
        shared(sound)
        shared(out_of_line(wrapper))
    tag = id(sound)
    condition = "True" if number is None else f"{switch}.fault == {number}"
    made: dict[str, Any] = {}
    exec(
        f"def {target.__name__}({arguments}):\n"
        f"    if {condition}: return _wrapper_{tag}(_sound_{tag}, {arguments})\n"
        f"    return _sound_{tag}({arguments})",
        made,
    )
    target.__globals__.update({f"_sound_{tag}": sound, f"_wrapper_{tag}": wrapper, "_planted": planted})
    target.__code__, target.__defaults__ = made[target.__name__].__code__, None


def fault(name: str, check: str, target: Any) -> Callable[[Function], None]:
    """Plant a wrapper. Several under one name make up one fault."""
    FAULTS[name] = check
    return lambda wrapper: wrap(target, wrapper, list(FAULTS).index(name))


def misread(name: str, check: str, table: str, field: str, change: Callable[[float], float]) -> None:
    """Plant a fault in how a scenario becomes one of the world's tables."""

    @fault(name, check, setup.set_up)
    def _(sound: Any, *arguments: Any) -> Any:
        made = sound(*arguments)
        for row in made.tables[table]:
            row[field] = change(row.get(field, 0))
        return made


def _with_switch(sound: Any, *arguments: Any) -> Any:
    made = sound(*arguments)
    made.values["fault"] = planted.fault
    return made


wrap(setup.set_up, _with_switch)
