"""Users' subclasses of Predator: which steps they override, what in them cannot work, and calling them."""

import dis
import inspect
from collections.abc import Callable, Iterator, Mapping
from difflib import get_close_matches
from itertools import pairwise
from numbers import Real
from types import CodeType, FunctionType
from typing import Any

from abm.errors import InputError, suggestion
from abm.scenario import Scenario
from abm.scenario.notices import find_notices
from abm.simulation.agent import Predator, Reading
from abm.simulation.predator import STEPS, Forager
from abm.simulation.state.rows import FATES, NEVER, NOBODY, Link
from abm.simulation.state.world import World

Predators = type[Predator] | Mapping[str, type[Predator]]


def agent_classes(scenario: Scenario, predator: Predators) -> list[type[Predator]]:
    """The class of each species' individuals."""
    eaters = [name for name, species in scenario.community.items() if species.eats]
    classes = dict(predator) if isinstance(predator, Mapping) else dict.fromkeys(eaters, predator)
    for name, given in classes.items():
        if name not in eaters:
            raise InputError(f"predator: '{name}' is not a species that eats. {suggestion(name, eaters)}")
        if not (isinstance(given, type) and issubclass(given, Predator)):
            raise InputError(f"predator: should be a subclass of abm.Predator (found {given!r}).")
    return [classes.get(name, Predator) for name in scenario.community]


def subclass_names(scenario: Scenario, predator: Predators) -> dict[str, str]:
    """The name of the user's own class, for each species that has one at any point of a sweep."""
    return {species: given.__name__ for _, species, given in _uses(scenario, predator)}


def _uses(scenario: Scenario, predator: Predators) -> Iterator[tuple[Scenario, str, type[Predator]]]:
    if predator is Predator:
        return
    for point in scenario.points:
        for species, given in zip(point.community, agent_classes(point, predator), strict=True):
            if given is not Predator:
                yield point, species, given


def own_classes(subclass: type) -> list[type]:
    """The user's classes among its ancestors, itself included."""
    return [part for part in subclass.__mro__ if part not in Predator.__mro__]


def method_of(subclass: type, name: str) -> Any:
    """The method that the engine calls. A field such as `captures = 0` does not hide it."""
    members = (vars(part).get(name) for part in subclass.__mro__)
    return next(member for member in members if callable(member) or _is_method(member))


def _is_method(member: Any) -> bool:
    return hasattr(member, "__get__") and not isinstance(member, property)


def overrides(subclass: type) -> dict[str, Any]:
    methods = {name: method_of(subclass, name) for name in STEPS}
    return {name: method for name, method in methods.items() if method is not vars(Predator)[name]}


def check(scenario: Scenario, predator: Predators, is_stepped: bool = False) -> Callable[[], list[str]]:
    """Refuse a class that cannot work, and return what finds the notices on the scenario and its classes.

    `is_stepped` says that the user's own model may be calling the agents' `step`.
    """
    uses, notices, leavers = list(_uses(scenario, predator)), [], set()
    for subclass in dict.fromkeys(given for _, _, given in uses):
        notices += check_class(subclass, is_stepped)
    for point, species, subclass in uses:
        if "decides_to_leave" not in overrides(subclass):
            continue
        check_leaving(subclass, point)
        leavers.add(species)
        has_effect = point.landscape.renew_patches or point.community[species].travel_time
        if point.landscape.patches == 1 and not has_effect:
            notices.append(f"{subclass.__name__}.decides_to_leave: there is no other patch to go to.")
    subclassed = {species for _, species, _ in uses}
    return lambda: [*map(str, find_notices(scenario, subclassed, leavers)), *dict.fromkeys(notices)]


def check_leaving(subclass: type, point: Scenario) -> None:
    if point.arena and "decides_to_leave" in overrides(subclass):
        raise InputError(f"{subclass.__name__}.decides_to_leave: an arena has no patches to leave.")


def check_class(subclass: type, is_stepped: bool) -> list[str]:
    for name, method in overrides(subclass).items():
        _check_arguments(subclass, name, method)
    members = {name: member for part in own_classes(subclass)[::-1] for name, member in vars(part).items()}
    mentioned = {name for code in _codes(subclass) for name in _names_used(code)}
    notices = []
    for name, member in members.items():
        if not isinstance(member, FunctionType) or name in STEPS or name in mentioned:
            continue
        place = f"{subclass.__name__}.{name}"
        takes_world = "world" in inspect.signature(member).parameters
        near = get_close_matches(name.lower(), STEPS, n=1, cutoff=0.6 if takes_world else 0.85)
        if near and takes_world:
            raise InputError(f"{place}: is not a step, and nothing calls it. Did you mean '{near[0]}'?")
        if name in ("step", "advance") and not is_stepped:
            notices.append(
                f"{place}: is never called, since nothing ticks. The steps are: {', '.join(STEPS)}."
            )
        elif near or takes_world:
            notices.append(f"{place}: is not a step, so the engine never calls it. {suggestion(name, STEPS)}")
    if "time_to_reconsider" in overrides(subclass) and "decides_to_leave" not in overrides(subclass):
        notices.append(f"{subclass.__name__}.time_to_reconsider: has no effect without decides_to_leave.")
    return notices + list(_hidden_readings(subclass, members))


def _names_used(code: CodeType) -> Iterator[str]:
    """All but its own, which a misspelt step asks of super(), and the fields of `link` and `world`."""
    for before, instruction in pairwise(dis.get_instructions(code)):
        owner = before.argval[-1] if isinstance(before.argval, tuple) and before.argval else before.argval
        is_name = instruction.opcode in dis.hasname and instruction.argval != code.co_name
        if is_name and not ("ATTR" in instruction.opname and owner in ("link", "world")):
            yield instruction.argval


def _check_arguments(subclass: type, name: str, method: Any) -> None:
    wanted = list(inspect.signature(vars(Predator)[name]).parameters)
    if isinstance(method, FunctionType):
        try:
            inspect.signature(method, follow_wrapped=False).bind(*wanted)
        except TypeError:
            raise InputError(f"{subclass.__name__}.{name}: should take ({', '.join(wanted)}).") from None


def _hidden_readings(subclass: type, members: dict[str, Any]) -> Iterator[str]:
    """`self.reserves -= 1`, with no starting value, is surely meant for the engine's store."""
    is_set_by: dict[str, set[str]] = {}
    for code in _codes(subclass):
        for instruction in dis.get_instructions(code):
            if instruction.opname == "STORE_ATTR":
                is_set_by.setdefault(instruction.argval, set()).add(code.co_name)
    for name, setters in is_set_by.items():
        is_own = name in members or not setters <= set(STEPS) - {"on_birth"}
        if isinstance(vars(Predator).get(name), Reading) and not is_own:
            yield (
                f"{subclass.__name__}: setting self.{name} makes a field of your own, and does not change "
                f"the simulation's {name}. If that is meant, give the field a starting value in __init__."
            )


def _codes(subclass: type) -> list[CodeType]:
    """The code of the user's methods, and of the functions nested in them."""
    members = (member for part in own_classes(subclass) for member in vars(part).values())
    functions = [getattr(member, "fget", None) or getattr(member, "func", member) for member in members]
    functions += [inspect.unwrap(function) for function in functions if callable(function)]
    codes = [function.__code__ for function in functions if isinstance(function, FunctionType)]
    for code in codes:  # the list grows as it is read
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return codes


class Deferring(Forager):
    """On the Mesa engine, a forager that leaves the overridden steps to its agent."""

    def _ask(self, step: str, *arguments: Any) -> Any:
        method = self.world.model._interventions.rules_of(type(self.agent)).get(step)
        bound: Callable[..., Any] = getattr(super(), step)
        if method is not None:
            bound = method.__get__(self.agent, type(self.agent)) if hasattr(method, "__get__") else method
        return bound(*arguments)

    def _refusal(self, step: str, wanted: str, found: Any) -> InputError:
        return InputError(f"{type(self.agent).__name__}.{step}: should return {wanted} (found {found!r}).")

    def notices(self, world: World, link: Link) -> bool:
        return self._ask("notices", world, link)

    def decides_to_attack(self, world: World, link: Link) -> bool:
        return self._ask("decides_to_attack", world, link)

    def captures(self, world: World, link: Link) -> bool:
        return self._ask("captures", world, link)

    def time_to_handle(self, world: World, link: Link) -> float:
        time = self._ask("time_to_handle", world, link)
        if not (_is_number(time) and 0 <= time < NEVER):
            raise self._refusal("time_to_handle", "a finite time of 0 or more", time)
        return float(time)

    def finish_meal(self, world: World, link: Link) -> None:
        self._ask("finish_meal", world, link)

    def decides_to_leave(self, world: World) -> bool:
        return self._ask("decides_to_leave", world)

    def time_to_reconsider(self, world: World) -> float:
        time = self._ask("time_to_reconsider", world)
        if not (_is_number(time) and time > 0):
            raise self._refusal("time_to_reconsider", "a time above 0", time)
        return float(time)

    def on_birth(self, world: World, parent: int) -> None:
        self._ask("on_birth", world, None if parent == NOBODY else world.agents[parent].agent)

    def on_death(self, world: World, fate: int) -> None:
        self._ask("on_death", world, FATES[fate])


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) or getattr(value, "shape", None) == ()
