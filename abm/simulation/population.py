"""Arrivals and losses, alike for a species of individuals and for one that is a count per patch."""

from abm.simulation import inheritance
from abm.simulation.individual import Individual
from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state import census, event_queue, groups, lives, storage
from abm.simulation.state.rows import (
    BORN,
    DEAD,
    DIED,
    EXPLODED,
    INTERRUPTED,
    NOBODY,
    OFFSPRING,
    OUT_OF_CAPACITY,
    RUNNING,
    UNHATCHED,
    Group,
)
from abm.simulation.state.world import World


@shared
def add(world: World, patch: int, species: int, number: int, fate: int) -> None:
    if world.species[species].is_individual:
        _add_individuals(world, patch, species, number, fate, 0.0, NOBODY)
    else:
        groups.resize(groups.group_of(world, patch, species), number)
        census.record_gain(world, species, fate, number)


@shared
def remove(world: World, patch: int, species: int, fate: int) -> None:
    """Take away one member, whatever it is doing."""
    group = groups.group_of(world, patch, species)
    if world.species[species].is_individual:
        groups.any_member(world, group).die(world, fate)
    else:
        groups.resize(group, -1)
        census.record_loss(world, species, fate, 1)


@shared
def breed(world: World, patch: int, species: int, number: int, parent: int) -> None:
    """Offspring join at once, or after hatching, or with the next generation.

    `parent` is the slot of the individual that has them, or NOBODY if its species is only a count.
    """
    parameters = world.species[species]
    census.note_fate(world, species, OFFSPRING, number)
    lives.count_offspring(world, parent, number)
    if world.remove_offspring:
        if parameters.reserves_share_to_young:
            for _ in range(number):
                inheritance.take_share(world, world.agents[parent])
        return
    if parameters.generations_length:
        groups.group_of(world, patch, species).waiting += number
    elif parameters.hatching_time or world.species[parameters.offspring].is_individual:
        _add_individuals(world, patch, parameters.offspring, number, BORN, parameters.hatching_time, parent)
    else:
        add(world, patch, parameters.offspring, number, BORN)


@shared
def birth_or_death(world: World, group: Group, species: int, is_birth: bool) -> None:
    """What `breed` or `remove` comes to for a simple count.

    These are most of the events in a run. The processor cannot predict which of the two comes next, so
    choosing by arithmetic is faster than a branch.
    """
    born, died = int(is_birth), 1 - is_birth
    groups.resize(group, born - died)
    census.record_change(world, species, born - died)
    census.note_fate(world, species, OFFSPRING, born)
    census.note_fate(world, species, BORN, born)
    census.note_fate(world, species, DIED, died)


@out_of_line
@shared
def _add_individuals(
    world: World, patch: int, species: int, number: int, fate: int, delay: float, parent: int
) -> None:
    for _ in range(number):
        slot = _free_slot(world)
        if slot == NOBODY:
            return
        agent = storage.create(world, slot, species)
        agent.slot, agent.species, agent.patch = slot, species, patch
        world.alarm_places[slot] = NOBODY
        if parent != NOBODY:
            agent.parent_slot, agent.parent_number = parent, world.agents[parent].number
            inheritance.pass_on(world, world.agents[parent], agent)
        if world.tallies_per_life:
            lives.clear_tallies(world, slot)
        storage.give_agent(world, agent)
        if delay:
            agent.activity, agent.until = UNHATCHED, world.now + delay
            event_queue.set_alarm(world, slot, agent.until)
        else:
            agent.begin_life(world, fate, parent)
        agent.on_birth(world, parent)


@shared
def living_parent(world: World, egg: Individual) -> int:
    """The slot of the egg's parent, or NOBODY if it has none or that has died."""
    if egg.parent_slot == NOBODY:
        return NOBODY
    parent = world.agents[egg.parent_slot]
    return egg.parent_slot if parent.number == egg.parent_number and parent.activity != DEAD else NOBODY


@shared
def _free_slot(world: World) -> int:
    if world.status != RUNNING and world.status != INTERRUPTED:
        return NOBODY
    if world.slots_free:
        world.slots_free -= 1
        return world.free[world.slots_free]
    if world.slots_used >= world.max_individuals:
        world.status = EXPLODED
        return NOBODY
    if not storage.has_capacity(world.agents, world.slots_used + 1):
        world.status = OUT_OF_CAPACITY
        return NOBODY
    world.slots_used += 1
    storage.grow_slot_tables(world)
    return world.slots_used - 1
