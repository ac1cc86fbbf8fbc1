"""The event loop. Time is continuous: the clock jumps from one event to the next, and nothing is rounded."""

from abm.simulation import landscape, population, timetable
from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state import census, event_queue, groups, rates, storage
from abm.simulation.state.rows import (
    CHANGED,
    COMPETITION,
    DEAD,
    DIED,
    HARVESTED,
    IMMIGRATED,
    INTERFERENCE,
    INTERFERING,
    JOINED,
    LOST,
    MANY_ROWS,
    NOBODY,
    RUNNING,
    Contact,
    Link,
)
from abm.simulation.state.world import World


@out_of_line
@shared
def advance(world: World, until: float, last_event: int) -> bool:
    """Run every event up to and including `until`, and say whether that was reached.

    Chance events are timed by Gillespie's direct method; alarms and scheduled events have set times.
    The next chance event comes when ∫ total rate dt has used up `world.hazard`, a unit exponential.
    Stopping changes no state, so a run is the same however often it is paused or sampled.
    """
    total = world.tree[1]
    while world.events < last_event and world.status == RUNNING:
        set_time = min(event_queue.next_alarm(world), world.next_scheduled_time)
        hazard_before_then = total * (set_time - world.now) if total > 0.0 else 0.0
        is_chance = world.hazard < hazard_before_then
        time = min(world.now + world.hazard / total, set_time) if is_chance else set_time
        if time > until:
            return True
        world.now = time
        world.events += 1
        if is_chance:
            storage.look_ahead(world)
            patch, share = rates.find_patch(world, world.uniform() * total)
            world.hazard = world.exponential()
            _chance_event(world, patch, share)
        else:
            world.hazard -= hazard_before_then
            if set_time == world.next_scheduled_time:
                timetable.run_scheduled_event(world)
                total = world.tree[1]
                continue
            agent = world.agents[world.alarms[0].slot]
            patch = agent.patch
            if world.leaves > MANY_ROWS:
                storage.prefetch(groups.group_of(world, patch, agent.species))
            agent.wake(world)
            if world.alarms_set:
                storage.prefetch(world.agents[world.alarms[0].slot])
                storage.prefetch_entry(world.member_index, world.alarms[0].slot)
            if agent.patch != patch:
                rates.refresh_elsewhere(world, agent.patch)
        total = rates.refresh(world, patch)
    return False


def skip_to(world: World, time: float) -> None:
    """Move the clock to a time before the next event, so that the world can be changed at that time."""
    world.hazard = max(0.0, world.hazard - world.tree[1] * (time - world.now))
    world.now = time


@shared
def _chance_event(world: World, patch: int, share: float) -> None:
    """Let the event happen on which `share` falls, when the patch's rates are laid end to end."""
    for species in range(world.n_species):
        group = groups.group_of(world, patch, species)
        if share < group.births + group.deaths and world.species[species].is_simple_count:
            return population.birth_or_death(world, group, species, share < group.births)
        if share < group.births:
            return _birth(world, patch, species, share / group.births)
        if share < group.births + group.deaths:
            is_harvest = share < group.births + group.harvest_rate * group.count
            return population.remove(world, patch, species, HARVESTED if is_harvest else DIED)
        if share < group.rate:
            return _migrate(world, patch, species, share - group.births - group.deaths)
        share -= group.rate
    for index in range(world.link_offset, world.link_offset + world.n_links):
        share -= rates.encounters(world, patch, world.links[index])
        if share < 0.0:
            return _encounter(world, patch, world.links[index])
    return _contact(world, patch, share)


@shared
def _birth(world: World, patch: int, species: int, position: float) -> None:
    """`position` is uniform from 0 to 1, so it names the parent without another random number."""
    group, parent = groups.group_of(world, patch, species), NOBODY
    if world.species[species].is_individual:
        parent = world.members[group.start + min(int(position * group.count), group.count - 1)]
    population.breed(world, patch, species, 1, parent)


@shared
def _encounter(world: World, patch: int, link: Link) -> None:
    # Thinning (Lewis and Shedler 1979): encounters are proposed at the group's highest attack rate,
    # and a predator accepts own / highest of them.
    group = groups.group_of(world, patch, link.predator)
    predator = groups.any_searcher(world, group)
    own, highest = predator.attack_factor, group.max_attack_factor
    if own == highest or world.chance(own / highest):
        predator.encounter(world, link)


@out_of_line
@shared
def _migrate(world: World, patch: int, species: int, share: float) -> None:
    group = groups.group_of(world, patch, species)
    if share < group.immigration_rate and group.immigration_rate > 0.0:
        population.add(world, patch, species, 1, IMMIGRATED)
    elif group.count > group.busy:
        _disperse(world, patch, species)


@shared
def _disperse(world: World, patch: int, species: int) -> None:
    target = landscape.destination(world, species, patch, False)
    group = groups.group_of(world, patch, species)
    if target == patch:
        return
    if world.species[species].is_individual:
        agent = groups.any_searcher(world, group)
        agent.depart(world, target)
        if agent.activity != DEAD:
            agent.set_alarm(world)
    elif target == NOBODY:
        groups.resize(group, -1)
        census.record_loss(world, species, LOST, 1)
    else:
        groups.resize(group, -1)
        groups.resize(groups.group_of(world, target, species), 1)
        rates.refresh_elsewhere(world, target)


@out_of_line
@shared
def _contact(world: World, patch: int, share: float) -> None:
    # Rounding can carry `share` past the last rate, about once in 10^16 events; then nothing happens.
    for index in range(len(world.contacts)):
        share -= rates.contacts(world, patch, world.contacts[index])
        if share < 0.0:
            return _apply_contact(world, patch, world.contacts[index])
    return None


@shared
def _apply_contact(world: World, patch: int, contact: Contact) -> None:
    species = contact.species
    if contact.effect == INTERFERENCE:
        until = world.now + world.species[species].interference_time_lost
        for _ in range(2):
            agent = groups.any_searcher(world, groups.group_of(world, patch, species))
            agent.switch_to(world, INTERFERING, until)
            agent.set_alarm(world)
    elif contact.effect == COMPETITION:
        population.remove(world, patch, species, DIED)
    else:
        population.remove(world, patch, species, CHANGED)
        population.add(world, patch, contact.into, 1, JOINED)
