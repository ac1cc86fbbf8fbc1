"""How often each kind of chance event happens in a patch, and the sum tree over the patches."""

import math

from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state import storage
from abm.simulation.state.groups import group_of, recount
from abm.simulation.state.rows import INTERFERENCE, NOBODY, Contact, Link
from abm.simulation.state.world import World


@shared
def density_met(world: World, patch: int, link: Link) -> float:
    prey = group_of(world, patch, link.prey)
    if link.is_plain:
        return prey.exposed
    # A cannibal cannot meet itself.
    density = max(0, prey.count - link.is_cannibal - prey.refuge_number) * prey.exposure
    return math.exp(link.hill_exponent * math.log(density)) if density > 0.0 else 0.0


@shared
def encounters(world: World, patch: int, link: Link) -> float:
    """Mass action: each searcher sweeps an area, and meets the exposed prey in it."""
    return (
        link.search_rate * group_of(world, patch, link.predator).searching * density_met(world, patch, link)
    )


@shared
def contacts(world: World, patch: int, contact: Contact) -> float:
    group = group_of(world, patch, contact.species)
    if contact.effect == INTERFERENCE:
        searchers = group.count - group.busy
        return contact.rate * group.per_area * searchers * (searchers - 1) / 2.0
    if contact.other == NOBODY:
        return contact.rate * group.count if patch < world.n_patches else 0.0  # not on a journey
    others = group_of(world, patch, contact.other).count - (contact.other == contact.species)
    return contact.rate * group.per_area * others * group.count


@out_of_line
@shared
def _all_contacts(world: World, patch: int) -> float:
    total = 0.0
    for index in range(len(world.contacts)):
        total += contacts(world, patch, world.contacts[index])
    return total


@shared
def refresh(world: World, patch: int) -> float:
    """Bring the patch's rate up to date after anything has changed there, and give the world's total."""
    total = _all_contacts(world, patch) if len(world.contacts) else 0.0
    for species in range(world.n_species):
        total += group_of(world, patch, species).rate
    for index in range(world.link_offset, world.link_offset + world.n_links):
        total += encounters(world, patch, world.links[index])

    # Each sum is made afresh from its two halves, so rounding errors cannot build up.
    tree, node = world.tree, world.leaves + patch
    tree[node] = total
    while node > 1:
        total += tree[node ^ 1]
        node >>= 1
        tree[node] = total
    return total


@out_of_line
@shared
def refresh_elsewhere(world: World, patch: int) -> None:
    """The same as a call, so that `refresh` is inlined only into the event loop."""
    refresh(world, patch)


@out_of_line
@shared
def refresh_all(world: World) -> None:
    """Give every group this season's rates for its kind of patch."""
    for patch in range(world.n_places):
        for species in range(world.n_species):
            group = group_of(world, patch, species)
            habitat = world.habitats[world.season * world.n_kinds * world.n_species + group.habitat]
            group.birth_rate, group.death_rate = habitat.birth_rate, habitat.death_rate
            group.crowding, group.immigration_rate = habitat.crowding, habitat.immigration_rate
            group.dispersal_rate, group.refuge_number = habitat.dispersal_rate, habitat.refuge_number
            group.exposure, group.per_area = habitat.exposure, habitat.per_area
            group.harvest_rate = habitat.harvest_rate
            recount(group)
        refresh_elsewhere(world, patch)


@shared
def find_patch(world: World, share: float) -> tuple[int, float]:
    """The patch on which a point along the total rate falls, and how far into that patch's rate."""
    # Descend the sum tree: node n has the children 2n and 2n + 1, and the leaves are the patches.
    node = 1
    while 2 * node < world.leaves:
        node, share = descend_two_levels(world, node, share)
    return finish_descent(world, node, share)


@shared
def descend_two_levels(world: World, node: int, share: float) -> tuple[int, float]:
    """The processor cannot predict the way, so it is found by arithmetic."""
    # What is left of the share past one, two and three grandchildren; negative if it falls short.
    one, two = share - world.tree[4 * node], share - world.tree[2 * node]
    three = two - world.tree[4 * node + 2]
    share = storage.least_left(storage.least_left(share, one), storage.least_left(two, three))
    return 4 * node + 3 - storage.negative(one) - storage.negative(two) - storage.negative(three), share


@shared
def finish_descent(world: World, node: int, share: float) -> tuple[int, float]:
    """From a leaf or its parent to the patch."""
    if node < world.leaves:
        one = share - world.tree[2 * node]
        share, node = storage.least_left(share, one), 2 * node + 1 - storage.negative(one)
    return min(node - world.leaves, world.n_places - 1), share
