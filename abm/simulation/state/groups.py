"""Who is in which patch, kept so that a random searcher or a random member is found in one step."""

from __future__ import annotations

from typing import TYPE_CHECKING

from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state import storage
from abm.simulation.state.rows import OUT_OF_ROOM, Group
from abm.simulation.state.world import World

if TYPE_CHECKING:
    from abm.simulation.individual import Individual
    from abm.simulation.predator import Predator


@shared
def group_of(world: World, patch: int, species: int) -> Group:
    return world.groups[patch * world.n_species + species]


@shared
def recount(group: Group) -> None:
    """Work out the group's own rates, after its numbers have changed."""
    searchers = group.count - group.busy
    group.searching = group.keenest * searchers
    group.exposed = group.exposure * max(0, group.count - group.refuge_number)
    group.births = group.birth_rate * group.count
    group.deaths = (group.death_rate + group.crowding * (group.count - 1)) * group.count
    group.rate = group.deaths + (group.births + (group.dispersal_rate * searchers + group.immigration_rate))


@shared
def resize(group: Group, change: int) -> None:
    group.count += change
    recount(group)


@shared
def any_member(world: World, group: Group) -> Predator:
    return world.agents[world.members[group.start + world.pick(group.count)]]


@shared
def any_searcher(world: World, group: Group) -> Predator:
    return world.agents[world.members[group.start + group.busy + world.pick(group.count - group.busy)]]


@out_of_line
@shared
def join(world: World, agent: Individual) -> None:
    """Add the individual to the searchers of its patch."""
    group = group_of(world, agent.patch, agent.species)
    if group.count == group.room:
        room = 2 * group.room + 4
        if not storage.has_room(world.members, world.members_used + room):
            world.status = OUT_OF_ROOM  # this run is discarded, and need only stay within its arrays
            return
        for seat in range(group.count):
            world.members[world.members_used + seat] = world.members[group.start + seat]
        group.start, group.room = world.members_used, room
        world.members_used += room
    world.seats[agent.slot] = group.count
    world.members[group.start + group.count] = agent.slot
    group.keenest = max(group.keenest, agent.keenness) if group.count else agent.keenness
    resize(group, 1)
    storage.place(world, agent)


@out_of_line
@shared
def leave(world: World, agent: Individual) -> None:
    group = group_of(world, agent.patch, agent.species)
    set_busy(world, agent, False)
    resize(group, -1)
    _take_seat(world, group, agent.slot, group.count)


@shared
def set_busy(world: World, agent: Individual, busy: bool) -> None:
    group = group_of(world, agent.patch, agent.species)
    if busy != (world.seats[agent.slot] < group.busy):
        _take_seat(world, group, agent.slot, group.busy if busy else group.busy - 1)
        group.busy += 1 if busy else -1
        recount(group)


@shared
def _take_seat(world: World, group: Group, slot: int, seat: int) -> None:
    if world.status != OUT_OF_ROOM:
        start, old_seat = group.start, world.seats[slot]
        other = world.members[start + seat]
        world.members[start + old_seat], world.seats[other] = other, old_seat
        world.members[start + seat], world.seats[slot] = slot, seat
