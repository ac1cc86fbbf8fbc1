"""Who is in which patch, kept so that a random searcher or a random member is found in one step."""

from __future__ import annotations

from typing import TYPE_CHECKING

from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state import storage
from abm.simulation.state.rows import OUT_OF_CAPACITY, Group
from abm.simulation.state.world import World

if TYPE_CHECKING:
    from abm.simulation.individual import Individual
    from abm.simulation.predator import Forager


@shared
def group_of(world: World, patch: int, species: int) -> Group:
    return world.groups[patch * world.n_species + species]


@shared
def recount(group: Group) -> None:
    """Work out the group's own rates, after its numbers have changed."""
    searchers = group.count - group.busy
    group.searching = group.max_attack_factor * searchers
    group.exposed = group.exposure * max(0, group.count - group.refuge_number)
    group.births = group.birth_rate * group.count
    group.deaths = (group.death_rate + group.crowding * (group.count - 1)) * group.count
    group.rate = group.deaths + (group.births + (group.dispersal_rate * searchers + group.immigration_rate))


@shared
def resize(group: Group, change: int) -> None:
    group.count += change
    recount(group)


@shared
def any_member(world: World, group: Group) -> Forager:
    return world.agents[world.members[group.start + world.pick(group.count)]]


@shared
def any_searcher(world: World, group: Group) -> Forager:
    slot = world.members[group.start + group.busy + world.pick(group.count - group.busy)]
    storage.prefetch_entry(world.member_index, slot)
    storage.prefetch_entry(world.alarm_places, slot)
    return world.agents[slot]


@out_of_line
@shared
def join(world: World, agent: Individual) -> None:
    """Add the individual to the searchers of its patch."""
    group = group_of(world, agent.patch, agent.species)
    if group.count == group.capacity:
        capacity = 2 * group.capacity + 4
        if not storage.has_capacity(world.members, world.members_used + capacity):
            world.status = OUT_OF_CAPACITY  # this run is discarded, and need only stay within its arrays
            return
        for position in range(group.count):
            world.members[world.members_used + position] = world.members[group.start + position]
        group.start, group.capacity = world.members_used, capacity
        world.members_used += capacity
    world.member_index[agent.slot] = group.count
    world.members[group.start + group.count] = agent.slot
    group.max_attack_factor = (
        max(group.max_attack_factor, agent.attack_factor) if group.count else agent.attack_factor
    )
    resize(group, 1)
    storage.place(world, agent)


@out_of_line
@shared
def leave(world: World, agent: Individual) -> None:
    group = group_of(world, agent.patch, agent.species)
    set_busy(world, agent, False)
    resize(group, -1)
    _move_member(world, group, agent.slot, group.count)


@shared
def set_busy(world: World, agent: Individual, busy: bool) -> None:
    group = group_of(world, agent.patch, agent.species)
    if busy != (world.member_index[agent.slot] < group.busy):
        _move_member(world, group, agent.slot, group.busy if busy else group.busy - 1)
        group.busy += 1 if busy else -1
        recount(group)


@shared
def _move_member(world: World, group: Group, slot: int, position: int) -> None:
    """Swap the individual in `slot` with the member at `position`."""
    if world.status != OUT_OF_CAPACITY:
        start, old_position = group.start, world.member_index[slot]
        other = world.members[start + position]
        world.members[start + old_position], world.member_index[other] = other, old_position
        world.members[start + position], world.member_index[slot] = slot, position
