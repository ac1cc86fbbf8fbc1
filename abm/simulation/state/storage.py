"""The few operations that depend on how things are stored, as the Mesa engine does them.

compiler/binding.py has a function of the same name for each, for rows of an array. None holds any biology.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from abm.simulation.arena.rows import Body
from abm.simulation.state.rows import DEAD, NOBODY, Alarm

if TYPE_CHECKING:
    from abm.simulation.individual import Individual
    from abm.simulation.predator import Forager
    from abm.simulation.state.world import World


def seed(world: World, first: int, second: int, third: int) -> None:
    """Start the replicate's SFC64 stream from three random words."""
    bits = np.random.SFC64(0)
    words = np.array([first, second, third, 1], dtype=np.int64).view(np.uint64)
    bits.state = bits.state | {"state": {"state": words}}  # type: ignore[typeddict-item]
    world.generator = np.random.Generator(bits)


def next_uniform(world: World) -> float:
    return world.generator.random()


def create(world: World, slot: int, species: int) -> Forager:
    """A new individual, with no memory, in a slot that has room."""
    world.agents[slot] = world.model._interventions.new_forager(species)
    return world.agents[slot]


def give_agent(world: World, agent: Individual) -> None:
    """Make the Mesa agent of a new individual, now that its species and patch are known."""
    world.model._interventions.give_agent(agent)


def destroy(world: World, agent: Individual) -> None:
    place(world, agent)
    classes = type(agent.agent).__mro__  # a field named `remove` must not hide the method
    next(vars(part)["remove"] for part in classes if callable(vars(part).get("remove")))(agent.agent)


def place(world: World, agent: Individual) -> None:
    """Show the individual where its `patch` says it is; a traveller is on no cell, and nor are the dead."""
    cells = world.model.cells
    if agent.shown_in != NOBODY:
        cells[agent.shown_in].remove_agent(agent.agent)
    agent.shown_in = agent.patch if agent.patch < world.n_patches and agent.activity != DEAD else NOBODY
    if agent.shown_in != NOBODY:
        cells[agent.shown_in].add_agent(agent.agent)


def record_history(world: World, agent: Individual) -> None:
    """Tell the lab, if it is watching, that the individual has changed its activity or its course."""
    if world.model._onlooker:
        world.model._onlooker(agent)


def is_earlier(time: float, other: float) -> bool:
    """Neither may be −0."""
    return time < other


def negative(number: float) -> int:
    """1 or 0. The number may not be −0."""
    return int(number < 0.0)


def least_left(before: float, after: float) -> float:
    """The lesser of two remainders that is not negative. If both are negative, either."""
    return after if 0.0 <= after < before or before < 0.0 else before


def prefetch(row: Any) -> None:
    """A hint that a row will soon be needed, so that a large world waits less for memory."""


def prefetch_entry(table: list[Any], index: int) -> None:
    """The same for the entry at an index, which may be beyond the table."""


def look_ahead(world: World) -> None:
    """The same for the patches that the next random numbers would choose."""


def has_capacity(table: list[Any], length: int) -> bool:
    """Whether a table can hold `length` rows. A list grows; an array's replicate is rerun with more room."""
    table.extend([0] * (length - len(table)))
    return True


def grow_slot_tables(world: World) -> None:
    """Grow the tables that have a row for each slot."""
    while len(world.alarms) < world.slots_used:
        world.alarms.append(Alarm())
        world.alarm_places.append(0)
        world.free.append(0)
        world.member_index.append(0)
        if world.in_arena:
            world.bodies.append(Body())
