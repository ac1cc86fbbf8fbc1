"""How often each kind of chance event happens in a patch, and the sum tree over the patches."""

import math

from abm.simulation.groups import group_of
from abm.simulation.rows import INTERFERENCE, NOBODY, Contact, Group, Habitat, Link
from abm.simulation.sharing import shared
from abm.simulation.world import World


@shared
def habitat_of(world: World, group: Group) -> Habitat:
    return world.habitats[world.habitat_offset + group.habitat]


@shared
def births(group: Group, habitat: Habitat) -> float:
    return habitat.birth_rate * group.count


@shared
def deaths(group: Group, habitat: Habitat) -> float:
    return (habitat.death_rate + habitat.crowding * (group.count - 1)) * group.count


@shared
def departures(group: Group, habitat: Habitat) -> float:
    return habitat.dispersal_rate * (group.count - group.busy)


@shared
def density_met(world: World, prey: Group, link: Link) -> float:
    density = prey.exposed
    if link.is_cannibal:
        density = (
            max(0, prey.count - 1 - habitat_of(world, prey).refuge_number) * habitat_of(world, prey).exposure
        )
    if link.hill_exponent != 1.0 and density > 0.0:
        density = math.exp(link.hill_exponent * math.log(density))
    return density


@shared
def encounters(world: World, patch: int, hunters: Group, link: Link) -> float:
    """Mass action: each searcher sweeps an area, and meets the exposed prey in it."""
    density = density_met(world, group_of(world, patch, link.prey), link)
    return link.search_rate * hunters.keenest * (hunters.count - hunters.busy) * density


@shared
def contacts(world: World, patch: int, species: int, contact: Contact) -> float:
    group = group_of(world, patch, species)
    per_area = habitat_of(world, group).per_area
    if contact.effect == INTERFERENCE:
        searchers = group.count - group.busy
        return contact.rate * per_area * searchers * (searchers - 1) / 2.0
    if contact.other == NOBODY:
        return contact.rate * group.count
    others = group_of(world, patch, contact.other).count - (contact.other == species)
    return contact.rate * per_area * others * group.count


@shared
def refresh(world: World, patch: int) -> None:
    """Bring the patch's total rate up to date after anything has changed there."""
    for species in range(world.n_species):
        group = group_of(world, patch, species)
        habitat = habitat_of(world, group)
        group.exposed = max(0, group.count - habitat.refuge_number) * habitat.exposure
        group.rate = (
            births(group, habitat)
            + deaths(group, habitat)
            + departures(group, habitat)
            + habitat.immigration_rate
        )
    total = 0.0
    for species in range(world.n_species):
        group, traits = group_of(world, patch, species), world.species[species]
        rate = group.rate
        for link in range(traits.first_link, traits.last_link):
            rate += encounters(world, patch, group, world.links[world.link_offset + link])
        for contact in range(traits.first_contact, traits.last_contact):
            rate += contacts(world, patch, species, world.contacts[contact])
        group.rate = rate
        total += rate

    # Each sum is made afresh from its two halves, so rounding errors cannot build up.
    tree, node = world.tree, world.leaves + patch
    tree[node] = total
    while node > 1:
        total += tree[node ^ 1]
        node >>= 1
        tree[node] = total


@shared
def refresh_all(world: World) -> None:
    for patch in range(world.n_places):
        refresh(world, patch)


@shared
def find_patch(world: World, share: float) -> tuple[int, float]:
    """The patch on which a point along the total rate falls, and how far into that patch's rate."""
    tree, node = world.tree, 1
    while node < world.leaves:
        left = tree[2 * node]
        is_right = share >= left
        share -= left * is_right
        node = 2 * node + is_right
    return min(node - world.leaves, world.n_places - 1), share
