"""Differences between individuals."""

from abm.simulation.behaviours.base import Behaviour
from abm.simulation.state.world import World


class Variation(Behaviour):
    """Each is born with its own factors on attack rate and handling time, for life and not inherited."""

    key = "variation"

    def on_birth(self, world: World) -> None:
        traits = world.species[self.species]
        self.keenness = world.lognormal(traits.variation_attack_cv)
        self.slowness = world.lognormal(traits.variation_handling_cv)
