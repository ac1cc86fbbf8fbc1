"""Capture by size: the leaky sieve of Vanderploeg and Scavia (1979)."""

import math

from abm.simulation.behaviours.base import Behaviour
from abm.simulation.state.rows import Link
from abm.simulation.state.world import World


class Sieve(Behaviour):
    """Each particle meets one hole, and is held if it is larger than the hole but not too large to handle."""

    key = "sieve"

    def retention_probability(self, world: World, link: Link) -> float:
        parameters = world.species[self.species]
        hole = parameters.sieve_hole_size * math.exp(parameters.sieve_hole_spread * world.normal())
        if link.prey_size <= hole:
            return 0.0
        if not parameters.sieve_largest_size:
            return 1.0
        largest = parameters.sieve_largest_size * math.exp(parameters.sieve_largest_spread * world.normal())
        return 1.0 if link.prey_size <= largest else 0.0
