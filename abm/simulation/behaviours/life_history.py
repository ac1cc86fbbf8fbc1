"""Old age, and a heritable trait."""

import math
from typing import Any

from abm.simulation import inheritance
from abm.simulation.behaviours.base import Behaviour
from abm.simulation.sharing import shared
from abm.simulation.state.rows import DIED, NOBODY, Link
from abm.simulation.state.world import World


class Lifespan(Behaviour):
    """It dies at a fixed age."""

    key = "lifespan"

    def next_due(self, world: World) -> float:
        return self.born + world.species[self.species].lifespan

    def on_alarm(self, world: World) -> None:
        if self.born + world.species[self.species].lifespan <= world.now:
            self.die(world, DIED)


class Trait(Behaviour):
    """A heritable number from 0 to 1, which suits it to some prey at the cost of others."""

    key = "trait"
    trait: float = 0.0

    def on_birth(self, world: World) -> None:
        if self.parent_number == NOBODY:
            parameters = world.species[self.species]
            self.trait = inheritance.varied(world, parameters.trait_start, parameters.trait_start_sd)

    def detection_probability(self, world: World, link: Link) -> float:
        return suitability(self, link)


@shared
def suitability(agent: Any, link: Link) -> float:
    """The factor (1 − |x − best_at|)^power on the attack rate."""
    if link.trade_off_power == 0.0:
        return 1.0
    closeness = 1.0 - abs(agent.trait - link.trade_off_best_at)
    return math.exp(link.trade_off_power * math.log(closeness)) if closeness > 0.0 else 0.0
