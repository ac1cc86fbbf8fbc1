"""The event loop. Time is continuous: the clock jumps from one event to the next, and nothing is rounded."""

from abm.simulation import calendar, census, groups, landscape, population, rates, timetable
from abm.simulation.rows import (
    CHANGED,
    COMPETITION,
    DEAD,
    DIED,
    IMMIGRATED,
    INTERFERENCE,
    INTERFERING,
    JOINED,
    LOST,
    NEVER,
    NOBODY,
    RUNNING,
    Contact,
    Group,
    Link,
)
from abm.simulation.sharing import shared
from abm.simulation.world import World


@shared
def advance(world: World, until: float, last_event: int) -> bool:
    """Run every event up to and including `until`, and say whether that was reached.

    Chance events are timed by Gillespie's direct method; alarms and appointments have set times.
    Stopping changes no state, so a run is the same however often it is paused or sampled.
    """
    while world.events < last_event and world.status == RUNNING:
        total = world.tree[1]
        by_chance = world.now + world.hazard / total if total > 0.0 else NEVER
        set_time = min(calendar.next_alarm(world), world.next_appointment)
        if min(by_chance, set_time) > until:
            return True
        world.events += 1
        if by_chance < set_time:
            world.now = by_chance
            world.hazard = world.exponential()
            patch, share = rates.find_patch(world, world.uniform() * total)
            _chance_event(world, patch, share)
        else:
            world.hazard = max(0.0, world.hazard - total * (set_time - world.now))
            world.now = set_time
            if set_time == world.next_appointment:
                timetable.keep_appointment(world)
                continue
            agent = world.agents[world.alarms[0].slot]
            patch = agent.patch
            agent.wake(world)
            if agent.patch != patch:
                rates.refresh(world, agent.patch)
        rates.refresh(world, patch)
    return False


@shared
def _chance_event(world: World, patch: int, share: float) -> None:
    """Let the event happen on which `share` falls, when the patch's rates are laid end to end."""
    species = 0
    while species < world.n_species - 1 and share >= groups.group_of(world, patch, species).rate:
        share -= groups.group_of(world, patch, species).rate
        species += 1
    group, traits = groups.group_of(world, patch, species), world.species[species]
    habitat = rates.habitat_of(world, group)

    for index in range(traits.first_link, traits.last_link):
        link = world.links[world.link_offset + index]
        share -= rates.encounters(world, patch, group, link)
        if share < 0.0:
            return _encounter(world, group, link)
    share -= rates.births(group, habitat)
    if share < 0.0:
        return population.breed(world, patch, species, 1)
    share -= rates.deaths(group, habitat)
    if share < 0.0:
        return population.remove(world, patch, species, DIED)
    share -= rates.departures(group, habitat)
    if share < 0.0:
        return _disperse(world, patch, species)
    share -= habitat.immigration_rate
    if share < 0.0:
        return population.add(world, patch, species, 1, IMMIGRATED)
    for index in range(traits.first_contact, traits.last_contact):
        share -= rates.contacts(world, patch, species, world.contacts[index])
        if share < 0.0:
            return _contact(world, patch, species, world.contacts[index])
    return None  # only by rounding, about once in 10^16 events


@shared
def _encounter(world: World, hunters: Group, link: Link) -> None:
    # Encounters come at the rate of the keenest, and the others let their share of them pass.
    hunter = groups.any_searcher(world, hunters)
    if hunter.keenness == hunters.keenest or world.chance(hunter.keenness / hunters.keenest):
        hunter.encounter(world, link)


@shared
def _disperse(world: World, patch: int, species: int) -> None:
    target = landscape.destination(world, species, patch)
    group = groups.group_of(world, patch, species)
    if target == patch:
        return
    if world.species[species].is_individual:
        agent = groups.any_searcher(world, group)
        agent.depart(world, target)
        if agent.activity != DEAD:
            agent.set_alarm(world)
    elif target == NOBODY:
        group.count -= 1
        census.strike_off(world, species, LOST, 1)
    else:
        group.count -= 1
        groups.group_of(world, target, species).count += 1
        rates.refresh(world, target)


@shared
def _contact(world: World, patch: int, species: int, contact: Contact) -> None:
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
