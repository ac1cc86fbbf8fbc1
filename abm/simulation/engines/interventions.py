"""Mesa's ways to make, move and remove an agent, made to act on the simulation."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from abm.errors import InputError, suggestion
from abm.simulation import behaviours, events, landscape, population, subclasses
from abm.simulation.agent import WALKS_BY_ITSELF, Predator
from abm.simulation.predator import Forager
from abm.simulation.state import groups, rates, storage
from abm.simulation.state.rows import (
    DEAD,
    DIED,
    INTERRUPTED,
    INTRODUCED,
    NOBODY,
    RUNNING,
    SEARCHING,
    TRAVELLING,
    UNHATCHED,
)


class Interventions:
    """An event is never changed half way: what a subclass asks for during one is done as soon as it ends."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.is_mid_event = False
        self._waiting: deque[Callable[[], None]] = deque()
        self._rules: dict[type, dict[str, Any]] = {}
        self._newborn: Forager | None = None  # the engine's, waiting for its agent
        self._newcomer: Forager | None = None  # the user's, waiting for its slot

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_rules": {}}

    def rules_of(self, subclass: type) -> dict[str, Any]:
        if subclass not in self._rules:
            self._rules[subclass] = subclasses.overrides(subclass)
        return self._rules[subclass]

    def new_forager(self, species: int) -> Forager:
        """The forager for a slot that the engine has found."""
        forager, self._newcomer = self._newcomer, None
        return forager or self._blank(self.model.agent_classes[species], species)

    def _blank(self, subclass: type, species: int) -> Forager:
        world, rules = self.model.world, self.rules_of(subclass)
        if "decides_to_leave" in rules:
            world.species[species].behaviours |= behaviours.OWN_LEAVING
        return subclasses.Deferring(world) if rules else Forager(world)

    def give_agent(self, forager: Forager) -> None:
        if forager.agent is None:
            self._newborn = forager
            try:
                self.model.agent_classes[forager.species](self.model)
            finally:
                self._newborn = None

    def forager_for(self, agent: Predator, species: str | None, cell: Any) -> Forager:
        """The forager of an agent that is being made, by the engine or else by the user."""
        forager, self._newborn = self._newborn, None
        if forager is None:
            subclass = type(agent)
            number, patch = self._species_of(subclass, species), NOBODY if cell is None else self._patch(cell)
            if subclass not in self._rules:
                self.model._check_added(subclass)
            if subclass is not Predator:
                self.model._subclasses.setdefault(self.model.world.species[number].name, subclass.__name__)
            forager = self._blank(subclass, number)
            forager.slot, forager.species, forager.patch = NOBODY, number, patch
        forager.agent = agent
        return forager

    def _species_of(self, subclass: type, name: str | None) -> int:
        community = self.model.setting.community
        names = [name for name, species in community.items() if species.is_individual]
        if name is None:
            classes = dict(zip(community, self.model.agent_classes, strict=True))
            eaters = [name for name in names if community[name].eats]
            fitting = [name for name in eaters if classes[name] is subclass] or eaters
            if len(fitting) != 1:
                raise InputError(f"{subclass.__name__}: needs species=, to choose among: {', '.join(names)}.")
            name = fitting[0]
        if name not in names:
            raise InputError(f"species: {name!r} has no individuals here. {suggestion(str(name), names)}")
        return list(community).index(name)

    def _patch(self, cell: Any) -> int:
        if self.model.world.in_arena and cell is not None:
            raise InputError(f"cell: cannot be chosen, as an arena has no grid. {WALKS_BY_ITSELF}")
        if cell is None:
            raise InputError("cell: cannot be None. To take an agent out of the model, call its remove().")
        cells, coordinate = self.model.cells, list(getattr(cell, "coordinate", ()))
        patch = coordinate[0] * self.model.world.columns + coordinate[1] if len(coordinate) == 2 else NOBODY
        if not (0 <= patch < len(cells) and cells[patch] is cell):
            raise InputError(f"cell: should be one of this model's, as model.grid[0, 0] is (found {cell!r}).")
        return patch

    def add(self, forager: Forager) -> None:
        self._ask(partial(self._add, forager))

    def move(self, forager: Forager, cell: Any) -> None:
        if forager.activity == DEAD:
            raise InputError("cell: this agent is dead, and cannot be moved.")
        if forager.slot == NOBODY:
            forager.patch = self._patch(cell)
        else:
            self._ask(partial(self._move, forager, self._patch(cell)))

    def remove(self, forager: Forager) -> None:
        if forager.slot == NOBODY:  # it has yet to join
            forager.activity = DEAD
            storage.destroy(self.model.world, forager)
        else:
            self._ask(partial(self._remove, forager))

    def _ask(self, action: Callable[[], None]) -> None:
        self._waiting.append(action)
        if self.is_mid_event:
            self.interrupt()
        else:
            self.carry_out()

    def interrupt(self) -> None:
        """Make the event loop return once the event under way is over."""
        if self.is_mid_event and self.model.world.status == RUNNING:
            self.model.world.status = INTERRUPTED

    def carry_out(self) -> None:
        world = self.model.world
        self.is_mid_event = True
        try:
            if self._waiting:
                events.skip_to(world, self.model.now)
            while self._waiting:
                self._waiting.popleft()()
        finally:
            self.is_mid_event = False
            if world.status == INTERRUPTED:
                world.status = RUNNING

    def _add(self, forager: Forager) -> None:
        world = self.model.world
        if forager.activity == DEAD:
            return
        if forager.patch == NOBODY:
            forager.patch = world.habitable[world.pick(len(world.habitable))]
        self._newcomer = forager
        population.add(world, forager.patch, forager.species, 1, INTRODUCED)
        rates.refresh_elsewhere(world, forager.patch)

    def _remove(self, forager: Forager) -> None:
        world = self.model.world
        if forager.activity == UNHATCHED:
            forager.vanish(world)
        elif forager.activity != DEAD:
            forager.die(world, DIED)
            rates.refresh_elsewhere(world, forager.patch)

    def _move(self, forager: Forager, patch: int) -> None:
        """It goes on with what it was doing, except that a journey ends."""
        world, origin = self.model.world, forager.patch
        if forager.activity == DEAD:
            return
        if forager.activity == UNHATCHED:
            forager.patch = patch
            return
        forager.bound_for = patch
        forager.arrive(world)
        if forager.activity in (SEARCHING, TRAVELLING):
            forager.search(world)
        else:
            groups.set_busy(world, forager, True)
            forager.record_activity(world)
        forager.set_alarm(world)
        if world.renew_patches and origin < world.n_patches:
            landscape.renew_if_deserted(world, origin)
        rates.refresh_elsewhere(world, origin)
        rates.refresh_elsewhere(world, patch)
