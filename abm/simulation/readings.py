"""What an animal could know of itself and of its patch, worked out for a subclass's rules."""

import math
from typing import Any

from abm.simulation.arena import paths
from abm.simulation.sharing import shared
from abm.simulation.state.groups import group_of
from abm.simulation.state.rows import NOBODY, UNHATCHED
from abm.simulation.state.world import World


@shared
def age(agent: Any, now: float) -> float:
    return 0.0 if agent.activity == UNHATCHED else now - agent.born


@shared
def time_in_patch(agent: Any, world: World, now: float) -> float:
    if agent.activity == UNHATCHED or agent.patch == world.n_patches:
        return 0.0
    return now - agent.arrived


@shared
def reserves(agent: Any, world: World, now: float) -> float:
    """What is in its store now. An egg's does not drain."""
    parameters = world.species[agent.species]
    if agent.activity == UNHATCHED:
        return agent.reserves if agent.has_parents_reserves else parameters.reserves_initial
    return max(0.0, agent.reserves - parameters.reserves_maintenance * (now - agent.reserves_updated))


@shared
def position(agent: Any, world: World, now: float) -> tuple[float, float]:
    """Where it is in an arena. It has no place before it hatches, or after it dies."""
    if agent.activity >= UNHATCHED or agent.number == 0:
        return math.nan, math.nan
    return paths.position(world.bodies[agent.slot], now)


@shared
def prey_in_patch(agent: Any, world: World, species: int) -> int:
    """The number of one species about it, or with NOBODY of all that it eats."""
    if species != NOBODY:
        return _others(agent, world, species)
    parameters, total = world.species[agent.species], 0
    for index in range(parameters.link_start, parameters.link_stop):
        total += _others(agent, world, world.links[index].prey)
    return total


@shared
def _others(agent: Any, world: World, species: int) -> int:
    if agent.patch == world.n_patches:  # on a journey it is alone
        return 0
    count = group_of(world, agent.patch, species).count
    return count - 1 if species == agent.species and agent.activity < UNHATCHED else count
