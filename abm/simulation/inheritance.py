"""What a parent passes to its young: a share of its reserves, and its trait."""

from typing import Any

from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state.world import World


@out_of_line
@shared
def pass_on(world: World, parent: Any, young: Any) -> None:
    """Called as the young is born or laid, so an egg keeps both whatever becomes of its parent."""
    parameters = world.species[parent.species]
    if parameters.reserves_share_to_young:
        young.reserves, young.has_parents_reserves = take_share(world, parent), 1
    if parameters.has_trait:
        young.trait = varied(world, parent.trait, parameters.trait_mutation)


@out_of_line
@shared
def take_share(world: World, parent: Any) -> float:
    """Take one young's share out of the parent's store, which then runs out sooner."""
    parameters = world.species[parent.species]
    store = max(
        0.0, parent.reserves - parameters.reserves_maintenance * (world.now - parent.reserves_updated)
    )
    share = parameters.reserves_share_to_young * store
    parent.reserves, parent.reserves_updated = store - share, world.now
    parent.set_alarm(world)
    return share


@shared
def varied(world: World, trait: float, sd: float) -> float:
    """The trait after a normal step, reflected at 0 and 1 as often as it takes."""
    if sd == 0.0:
        return trait
    folded = abs(trait + sd * world.normal()) % 2.0
    return 2.0 - folded if folded > 1.0 else folded
