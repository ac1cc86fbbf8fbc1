"""Compiler plumbing: fetches the patches of the coming events from memory. It changes no event.

In a large world an event spends most of its time waiting for memory, one read after another. But any of
the next random numbers may choose a patch, and a few events hardly move where it falls. So all those
patches are found in advance, side by side, and their waits overlap (group prefetching).
"""

from typing import Any

from abm.simulation.compiler import pointers
from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state import groups, rates, storage
from abm.simulation.state.rows import Group, Habitat

CACHE_LINE = 64
MANY_PATCHES = 16_384  # with fewer, the patches stay in the processor's cache
FORESIGHT = 32  # random numbers, which last about 15 events
GROUP_BYTES = 8 * (len(Habitat.__annotations__) + len(Group.__annotations__))
FIELDS = {"foreseen_until": "u8", "foreseen_nodes": ("i8", FORESIGHT), "foreseen_shares": ("f8", FORESIGHT)}


def prefetch(row: Any) -> None:
    pointers.prefetch(row, 0)
    pointers.prefetch(row, CACHE_LINE)


def prefetch_entry(table: Any, index: int) -> None:
    pointers.prefetch(pointers.address_in(table, index), 0)


def look_ahead(world: Any) -> None:
    # The stream's last word counts the numbers drawn.
    if world.leaves > MANY_PATCHES and world.word_3 >= world.foreseen_until:
        _fetch_coming_patches(world)


@out_of_line
@shared
def _fetch_coming_patches(world: Any) -> None:
    tree, nodes, shares = world.tree, world.foreseen_nodes, world.foreseen_shares
    stream = world.word_0, world.word_1, world.word_2, world.word_3
    for index in range(FORESIGHT):
        nodes[index], shares[index] = 1, world.uniform() * tree[1]
    world.foreseen_until = world.word_3
    world.word_0, world.word_1, world.word_2, world.word_3 = stream

    # Down the sum tree together, then to each patch's groups, and then to their lists of searchers.
    while 2 * nodes[0] < world.leaves:
        for index in range(FORESIGHT):
            nodes[index], shares[index] = rates.descend_two_levels(world, nodes[index], shares[index])
            storage.prefetch_entry(tree, 2 * nodes[index])
            if 2 * nodes[index] < world.leaves:
                storage.prefetch_entry(tree, 4 * nodes[index])
    for index in range(FORESIGHT):
        nodes[index] = rates.finish_descent(world, nodes[index], shares[index])[0]
        first = groups.group_of(world, nodes[index], 0)
        for offset in range(0, world.n_species * GROUP_BYTES + CACHE_LINE - 1, CACHE_LINE):
            pointers.prefetch(first, offset)
    for species in range(world.n_species):
        if world.species[species].is_individual:
            for index in range(FORESIGHT):
                group = groups.group_of(world, nodes[index], species)
                storage.prefetch_entry(world.members, group.start + group.busy)
