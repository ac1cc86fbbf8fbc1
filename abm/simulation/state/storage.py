"""The few operations that depend on how things are stored, as the Mesa engine does them.

compiler/binding.py has a function of the same name for each, for rows of an array. None holds any biology.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from abm.errors import InputError
from abm.simulation.state.rows import HANDLING, NEVER, Alarm

if TYPE_CHECKING:
    from abm.simulation.individual import Individual
    from abm.simulation.predator import Predator
    from abm.simulation.state.world import World


def seed(world: World, first: int, second: int, third: int) -> None:
    """Start the replicate's SFC64 stream from three random words."""
    bits = np.random.SFC64(0)
    words = np.array([first, second, third, 1], dtype=np.int64).view(np.uint64)
    bits.state = bits.state | {"state": {"state": words}}  # type: ignore[typeddict-item]
    world.generator = np.random.Generator(bits)


def next_uniform(world: World) -> float:
    return world.generator.random()


def create(world: World, slot: int, species: int) -> Predator:
    """A new individual, with no memory, in a slot that has room."""
    world.agents[slot] = world.model._new_agent(species)
    return world.agents[slot]


def destroy(world: World, agent: Individual) -> None:
    agent.remove()


def place(world: World, agent: Individual) -> None:
    """Show the individual where its `patch` says it is; a traveller is on no cell."""
    agent.cell = world.model.cells[agent.patch] if agent.patch < world.n_patches else None


def record_history(world: World, agent: Individual) -> None:
    """Keep the latest activities for the browser to show. A subclass's bad duration is caught here too."""
    if agent.activity == HANDLING and not world.now <= agent.until < NEVER:
        raise InputError(
            f"{type(agent).__name__}.time_to_handle: should return a finite time of 0 or more "
            f"(found {agent.until - world.now:g})."
        )
    agent.history.append((world.now, agent.activity, agent.patch, agent.last_meal))


def prefetch(row: Any) -> None:
    """A hint that a row will soon be needed, so that a large world waits less for memory."""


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
