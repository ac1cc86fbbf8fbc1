"""Book-keeping: how many there are, how each came and went, and what was met and eaten."""

from abm.simulation.sharing import shared
from abm.simulation.state import course
from abm.simulation.state.rows import EXPLODED, FATES, STEPS, Link
from abm.simulation.state.world import World

N_FATES, N_STEPS = len(FATES), len(STEPS)


@shared
def note_fate(world: World, species: int, fate: int, number: int) -> None:
    world.fates[(world.replicate * world.n_species + species) * N_FATES + fate] += number


@shared
def record_gain(world: World, species: int, fate: int, number: int) -> None:
    record_change(world, species, number)
    note_fate(world, species, fate, number)


@shared
def record_change(world: World, species: int, change: int) -> None:
    census = world.census[species]
    course.change_number(world, species, change)
    if census.alive > census.ceiling:
        world.status = EXPLODED


@shared
def record_loss(world: World, species: int, fate: int, number: int) -> None:
    course.change_number(world, species, -number)
    note_fate(world, species, fate, number)


@shared
def add_time_lived(world: World, species: int) -> None:
    """Call before the number of individuals changes. Kept apart from their ledgers, it checks them."""
    census = world.census[species]
    world.closed_lives[world.season * world.n_species + species] += census.alive * (world.now - census.since)
    census.since = world.now


@shared
def tally(world: World, link: Link, step: int) -> None:
    world.tallies[world.tally_offset + link.index * N_STEPS + step] += 1
