"""From the classes of a scenario's species to the source of the function that the kernel calls."""

from collections.abc import Hashable
from dataclasses import dataclass
from types import FunctionType
from typing import Any, NamedTuple

from abm.scenario import Scenario
from abm.simulation import subclasses
from abm.simulation.agent import Predator
from abm.simulation.predator import STEP_NUMBERS
from abm.simulation.state.rows import FATES
from abm.simulation.subclasses import Predators
from abm.translation import attributes
from abm.translation.calls import Calls
from abm.translation.layout import Knowledge, Layout
from abm.translation.values import INT, Animal, Given, Meaning, Refusal, as_truth

# The special methods that play no part in a run.
HARMLESS = ("__init__", "__repr__", "__str__", "__init_subclass__", "__annotate__", "__annotate_func__")
RESULTS = {"time_to_handle": "handling_time({})", "time_to_reconsider": "waiting_time({})"}
DECISIONS = ("notices", "decides_to_attack", "captures", "decides_to_leave")


class Cast(NamedTuple):
    """All that a translation needs to know of a scenario. Each has an entry for each species."""

    names: tuple[str, ...]
    classes: tuple[type, ...]
    parents: tuple[frozenset[type], ...]  # the classes that its parents can have

    @classmethod
    def of(cls, scenario: Scenario, predator: Predators) -> "Cast":
        community = scenario.community
        classes = dict(zip(community, subclasses.agent_classes(scenario, predator), strict=True))
        parents = (
            frozenset(
                classes[name]
                for name, species in community.items()
                if species.is_individual and (species.offspring or name) == young
            )
            for young in community
        )
        return cls(tuple(community), tuple(classes.values()), tuple(parents))


@dataclass(frozen=True)
class Program:
    """A translation. It is plain data, so a cluster's workers need neither the source nor the globals."""

    source: str  # defines own_step(world, agent, step, argument)
    overrides: list[int]  # for each species, a bit for each of STEP_NUMBERS
    constants: list[int]  # the bits of each
    fields: int
    places: list[str]  # by world.own_line


def translate(cast: Cast) -> Program:
    """Read the classes, and the globals that they use, as they are now. Raises Refusal."""
    knowledge, names = Knowledge(), dict[Hashable, str]()
    while True:
        before, calls = knowledge.copy(), Calls(Layout(cast.names, knowledge), names)
        lines, overrides = _dispatch(cast, calls)
        if knowledge == before:
            break
    if calls.refusal:
        raise calls.refusal
    functions = [line for function in calls.functions.values() for line in function]
    source = "\n".join([f"WIDTH = {calls.layout.width}", *functions, *lines])
    return Program(source, overrides, calls.layout.constants, calls.layout.width, calls.places)


def _dispatch(cast: Cast, calls: Calls) -> tuple[list[str], list[int]]:
    lines = [
        "def own_step(world, agent, step, argument):",
        "    constants, fields = world.own_constants, world.own_fields",
    ]
    overrides = [0] * len(cast.names)
    for species, subclass in enumerate(cast.classes):
        if subclass is Predator:
            continue
        steps = {"__init__": attributes.member_of(subclass.__mro__, "__init__")} | subclasses.overrides(
            subclass
        )
        for name, method in steps.items():
            overrides[species] |= 1 << STEP_NUMBERS[name]
            place = f"{subclass.__name__}.{name}"
            try:
                body = _start_of_life(calls, subclass) if name == "__init__" else []
                call = _call(calls, subclass, name, method, cast.parents[species])
                body += [calls.mark(place), f"return {call}"]
            except Refusal as refusal:
                calls.refuse(refusal, place)
                continue
            lines.append(f"    if step == {STEP_NUMBERS[name]} and agent.species == {species}:")
            lines += [f"        {line}" for line in body]
    return [*lines, "    return 0.0"], overrides


def _start_of_life(calls: Calls, subclass: type) -> list[str]:
    """A slot that is used again must keep nothing of its last owner."""
    _check_class(subclass)
    calls.layout.knowledge.learn((subclass, "unique_id"), INT)
    return [
        "clear(fields, agent.slot * WIDTH, WIDTH)",
        f"fields[{calls.layout.column('agent', (subclass, 'unique_id'))}] = float(world.agents_made)",
    ]


def _check_class(subclass: type) -> None:
    if type(subclass) is not type(Predator):
        raise Refusal("a class with a metaclass of its own is not supported")
    classes = subclass.__mro__
    for part in subclasses.own_classes(subclass):
        for name, member in vars(part).items():
            is_special = name.startswith("__") and name.endswith("__") and name not in HARMLESS
            is_late_start = name == "__init__" and classes.index(part) > classes.index(Predator)
            if isinstance(member, FunctionType | staticmethod) and (
                is_special or is_late_start or name == "remove"
            ):
                raise Refusal(
                    f"{part.__name__}.{name} is called by Python or Mesa, and not by the compiled engine"
                )


def _call(calls: Calls, subclass: type, name: str, method: Any, parents: frozenset[type]) -> str:
    """Code that calls a step, and checks its result as the Mesa engine does."""
    arguments: list[Meaning] = [Given.WORLD]
    if name == "__init__":
        arguments, calls.has_joined = [Given.MODEL], False
    elif name == "on_birth":
        if len(parents) > 1:
            raise Refusal("its parents are of several classes")
        arguments.append(Animal(next(iter(parents), subclass), is_parent=True))
    elif name == "on_death":
        arguments.append(attributes.text_at(calls.layout, FATES, "argument"))
    elif name not in ("decides_to_leave", "time_to_reconsider"):
        arguments.append(Given.LINK)
    result = calls.layout.value(calls.call(attributes.bound(method, Animal(subclass)), arguments, {}))
    if name == "__init__" and not calls.has_joined and not calls.refusal:
        raise Refusal("it should call super().__init__(model)")
    if name in DECISIONS:
        return f"1.0 * {as_truth(result)}"
    return RESULTS.get(name, "{}").format(result.code)
