"""Where a journey leads, and how a patch is restocked."""

from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state.census import record_gain, record_loss
from abm.simulation.state.groups import group_of, resize
from abm.simulation.state.rows import INTRODUCED, NOBODY, WITHDRAWN
from abm.simulation.state.world import World

NORTH, EAST, SOUTH, WEST = range(4)


@out_of_line
@shared
def destination(world: World, species: int, patch: int, always_travels: bool) -> int:
    """Where an attempt to leave ends: the same patch if an edge or a barrier stops it, NOBODY if in death.

    A disperser that is stopped has made no journey, and runs no risk. A forager that leaves by
    its own rule `always_travels`, and so does one that drifts, even if it ends where it began.
    """
    parameters = world.species[species]
    if (
        parameters.drift_share
        and world.patches[patch].is_launch_post
        and world.chance(parameters.drift_share)
    ):
        target = world.pick(world.n_patches) if world.chance(parameters.drift_survival) else NOBODY
    else:
        target = _step(world, patch, world.pick(4))
        if target == patch and not always_travels:
            return patch
    return NOBODY if world.chance(parameters.travel_mortality) else target


@shared
def _step(world: World, patch: int, direction: int) -> int:
    row = patch // world.columns + (direction == SOUTH) - (direction == NORTH)
    column = patch % world.columns + (direction == EAST) - (direction == WEST)
    if not (0 <= row < world.rows and 0 <= column < world.columns):
        if not world.wrap:
            return patch
        row, column = row % world.rows, column % world.columns
    if world.patches[patch].barriers >> direction & 1 and not world.chance(world.barrier_crossing):
        return patch
    return row * world.columns + column


@shared
def stock_of(world: World, patch: int, species: int) -> int:
    """The number that the scenario puts in a patch in this season."""
    return world.stock[(world.season * world.n_patches + patch) * world.n_species + species]


@out_of_line
@shared
def restock(world: World, patch: int, species: int) -> None:
    """Set the number of a counted species back to its stock."""
    group = group_of(world, patch, species)
    shortfall = stock_of(world, patch, species) - group.count
    resize(group, shortfall)
    if shortfall > 0:
        record_gain(world, species, INTRODUCED, shortfall)
    else:
        record_loss(world, species, WITHDRAWN, -shortfall)


@out_of_line
@shared
def renew_if_deserted(world: World, patch: int) -> None:
    """Make a patch fresh again once its last forager has left."""
    for species in range(world.n_species):
        parameters = world.species[species]
        if parameters.link_stop > parameters.link_start and group_of(world, patch, species).count:
            return
    for species in range(world.n_species):
        if not world.species[species].is_individual:
            restock(world, patch, species)
