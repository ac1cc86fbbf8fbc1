"""The predator as users meet it: a Mesa agent, whose steps a subclass can override.

Its story is told in predator.py, on a Forager that holds all the engine's state. The two are separate
objects, so no name that a subclass picks can touch that state.
"""

from __future__ import annotations

import inspect
from abc import ABCMeta
from collections.abc import Callable
from types import MethodType
from typing import Any, Generic, TypeVar

from mesa.discrete_space import CellAgent

from abm.errors import InputError, suggestion
from abm.simulation import readings
from abm.simulation.predator import Forager
from abm.simulation.state.rows import ACTIVITIES, DEAD, NOBODY, Link
from abm.simulation.state.world import World

Value = TypeVar("Value")
WALKS_BY_ITSELF = "In an arena an animal walks by itself, at its species' speed and run_length."
STATES = (*ACTIVITIES, "unhatched", "dead")


class Reading(Generic[Value]):
    """A property that gives way: a subclass that assigns to the name gets a field of its own."""

    def __init__(self, read: Callable[[Any], Value]) -> None:
        self.read, self.__doc__ = read, read.__doc__

    def __get__(self, agent: Any, owner: Any = None) -> Value:
        return self if agent is None else self.read(agent)  # type: ignore[return-value]


class NoReading(InputError, AttributeError):
    """The scenario gives the species no such thing."""


class _JoinsWhenMade(ABCMeta):
    """An agent that the user makes starts its life once its own `__init__` has finished."""

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        agent = super().__call__(*arguments, **keywords)
        if not hasattr(agent, "_Predator__forager"):
            raise InputError(f"{cls.__name__}.__init__: should call super().__init__(model).")
        forager = forager_of(agent)
        if forager.slot == NOBODY:
            forager.world.model._interventions.add(forager)
        return agent

    @property
    def __signature__(cls) -> inspect.Signature:
        """For help() and editors, which would otherwise show the arguments of `__call__`."""
        return inspect.signature(MethodType(cls.__init__, cls))  # type: ignore[misc]


class Predator(CellAgent, metaclass=_JoinsWhenMade):
    """An individual that eats. Subclass it, and override a step, to try a biology of your own.

    The steps are `notices`, `decides_to_attack`, `captures`, `time_to_handle`, `finish_meal`,
    `decides_to_leave`, `time_to_reconsider`, `on_birth` and `on_death`. Each receives `world`, with the
    clock and the random numbers. Making one adds it to the model's simulation.

    Args:
        model: The `PredatorModel` that it lives in.
        species: The name of its species. It can be left out if the class or the scenario leaves one choice.
        cell: Where it starts. By default, on a random habitable patch.
    """

    def __init__(self, model: Any, species: str | None = None, cell: Any = None) -> None:
        if not hasattr(model, "_interventions"):
            raise InputError(f"{type(self).__name__}: needs an abm.PredatorModel (found {model!r}).")
        self.__forager: Forager = model._interventions.forager_for(self, species, cell)
        super().__init__(model)

    def notices(self, world: World, link: Link) -> bool:
        """Whether it sees the prey that it has come across."""
        return Forager.notices(self.__forager, world, link)

    def decides_to_attack(self, world: World, link: Link) -> bool:
        """Whether it goes for the prey that it has seen."""
        return Forager.decides_to_attack(self.__forager, world, link)

    def captures(self, world: World, link: Link) -> bool:
        """Whether the prey is caught."""
        return Forager.captures(self.__forager, world, link)

    def time_to_handle(self, world: World, link: Link) -> float:
        """How long this prey will take."""
        return Forager.time_to_handle(self.__forager, world, link)

    def finish_meal(self, world: World, link: Link) -> None:
        """Handling has ended. Call `super()` to turn the meal into offspring and reserves."""
        Forager.finish_meal(self.__forager, world, link)

    def decides_to_leave(self, world: World) -> bool:
        """Whether it leaves its patch: asked after each meal or journey, and when a search drags on."""
        return Forager.decides_to_leave(self.__forager, world)

    def time_to_reconsider(self, world: World) -> float:
        """How long it searches in vain before `decides_to_leave` is asked again."""
        return Forager.time_to_reconsider(self.__forager, world)

    def on_birth(self, world: World, parent: Any) -> None:
        """It has been born, or its egg laid. `parent` is None for a founder or a newcomer."""

    def on_death(self, world: World, fate: str) -> None:
        """It is about to die. `fate` says how, as in the table of fates: "eaten", "starved" and so on."""

    @Reading
    def last_meal(self) -> int:
        """The number of the species that it last captured, or −1."""
        return self.__forager.last_meal

    @Reading
    def patch(self) -> int:
        """Where it is, as row × columns + column."""
        return self.__forager.patch

    @Reading
    def born(self) -> float:
        """The time at which its life began."""
        return self.__forager.born

    @Reading
    def species(self) -> int:
        """The number of its species, counting the scenario's from 0."""
        return self.__forager.species

    @Reading
    def species_name(self) -> str:
        """The name of its species."""
        return self.__forager.world.species[self.__forager.species].name

    @Reading
    def activity(self) -> str:
        """What it is doing: "searching", "handling" and so on, or "unhatched" or "dead"."""
        return STATES[self.__forager.activity]

    @Reading
    def age(self) -> float:
        """The time since its life began."""
        return readings.age(self.__forager, _time_of(self.__forager))

    @Reading
    def time_in_patch(self) -> float:
        """The time since it reached this patch, or was born in it."""
        return readings.time_in_patch(self.__forager, self.__forager.world, _time_of(self.__forager))

    @Reading
    def reserves(self) -> float:
        """What is in its store now, if the scenario gives its species `reserves`."""
        forager = _forager_with(self, "reserves")
        return readings.reserves(forager, forager.world, _time_of(forager))

    @Reading
    def trait(self) -> float:
        """Its heritable trait, from 0 to 1, if the scenario gives its species a `trait`."""
        return _forager_with(self, "trait").trait

    @Reading
    def x(self) -> float:
        """In an arena, its first coordinate, with 0 at the centre."""
        return _position(self)[0]

    @Reading
    def y(self) -> float:
        """In an arena, its second coordinate, with 0 at the centre."""
        return _position(self)[1]

    @property
    def pos(self) -> Any:
        """Mesa's name for a position. In an arena it is (x, y), and cannot be set."""
        return _position(self) if self.__forager.world.in_arena else vars(self).get("pos")

    @pos.setter
    def pos(self, position: Any) -> None:
        if position is not None and self.__forager.world.in_arena:
            raise InputError(f"pos: cannot be set. {WALKS_BY_ITSELF}")
        self.__dict__["pos"] = position

    def prey_in_patch(self, name: str | None = None) -> int:
        """Count the prey about it, those in refuges included.

        Args:
            name: Count only this species, which may be any of the scenario's. By default, all that it eats.

        Returns:
            Their number, without itself.
        """
        world = self.__forager.world
        names = list(world.model.setting.community)
        if name is not None and name not in names:
            raise InputError(f"prey_in_patch: {name!r} names no species. {suggestion(str(name), names)}")
        return readings.prey_in_patch(self.__forager, world, NOBODY if name is None else names.index(name))

    @property
    def cell(self) -> Any:
        """Its cell of the model's grid, or None on a journey. Setting it moves the animal at once."""
        forager = self.__forager
        return None if forager.shown_in == NOBODY else forager.world.model.cells[forager.shown_in]

    @cell.setter
    def cell(self, cell: Any) -> None:
        if cell is not self.cell or (cell is not None and self.__forager.world.in_arena):
            self.__forager.world.model._interventions.move(self.__forager, cell)

    def remove(self) -> None:
        """Kill it. Its fate is "died"."""
        forager = self.__forager
        if forager.activity == DEAD:
            super().remove()
        else:
            forager.world.model._interventions.remove(forager)


def forager_of(agent: Predator) -> Forager:
    return agent._Predator__forager


def _forager_with(agent: Predator, key: str) -> Any:
    """Its forager, if the scenario gives its species that key."""
    forager = forager_of(agent)
    name = forager.world.species[forager.species].name
    if getattr(forager.world.model.setting.community[name], key) is None:
        raise NoReading(f"{type(agent).__name__}.{key}: the scenario has no species.{name}.{key}.")
    return forager


def _position(agent: Predator) -> tuple[float, float]:
    forager = forager_of(agent)
    if not forager.world.in_arena:
        raise NoReading(f"{type(agent).__name__}: has x and y only in an arena. On a landscape, read patch.")
    return readings.position(forager, forager.world, _time_of(forager))


def _time_of(forager: Forager) -> float:
    """The present, or the moment of its death."""
    return forager.since if forager.activity == DEAD else forager.world.model.now
