"""Who is in which patch, kept so that a random searcher or a random member is found in one step."""

from __future__ import annotations

from typing import TYPE_CHECKING

from abm.simulation import storage
from abm.simulation.rows import OUT_OF_ROOM, Group
from abm.simulation.sharing import shared
from abm.simulation.world import World

if TYPE_CHECKING:
    from abm.simulation.individual import Individual
    from abm.simulation.predator import Predator


@shared
def group_of(world: World, patch: int, species: int) -> Group:
    return world.groups[patch * world.n_species + species]


@shared
def any_member(world: World, group: Group) -> Predator:
    return world.agents[world.members[group.start + world.pick(group.count)]]


@shared
def any_searcher(world: World, group: Group) -> Predator:
    return world.agents[world.members[group.start + group.busy + world.pick(group.count - group.busy)]]


@shared
def join(world: World, agent: Individual) -> None:
    """Add the individual to the searchers of its patch."""
    group = group_of(world, agent.patch, agent.species)
    if group.count == group.room:
        room = 2 * group.room + 4
        if not storage.has_room(world.members, world.members_used + room):
            world.status = OUT_OF_ROOM  # this run is discarded, and need only stay within its arrays
            agent.seat = 0
            return
        for seat in range(group.count):
            world.members[world.members_used + seat] = world.members[group.start + seat]
        group.start, group.room = world.members_used, room
        world.members_used += room
    agent.seat = group.count
    world.members[group.start + group.count] = agent.slot
    group.keenest = max(group.keenest, agent.keenness) if group.count else agent.keenness
    group.count += 1
    storage.place(world, agent)


@shared
def leave(world: World, agent: Individual) -> None:
    group = group_of(world, agent.patch, agent.species)
    set_busy(world, agent, False)
    group.count -= 1
    _take_seat(world, group, agent, group.count)


@shared
def set_busy(world: World, agent: Individual, busy: bool) -> None:
    group = group_of(world, agent.patch, agent.species)
    if busy and agent.seat >= group.busy:
        _take_seat(world, group, agent, group.busy)
        group.busy += 1
    elif not busy and agent.seat < group.busy:
        group.busy -= 1
        _take_seat(world, group, agent, group.busy)


@shared
def _take_seat(world: World, group: Group, agent: Individual, seat: int) -> None:
    if world.status == OUT_OF_ROOM:
        return
    other = world.agents[world.members[group.start + seat]]
    world.members[group.start + agent.seat] = other.slot
    world.members[group.start + seat] = agent.slot
    other.seat = agent.seat
    agent.seat = seat
