"""Differences between individuals."""

from abm.simulation.behaviours.base import Behaviour
from abm.simulation.state.world import World


class Variation(Behaviour):
    """Each is born with its own factors on attack rate and handling time, for life and not inherited."""

    key = "variation"

    def on_birth(self, world: World) -> None:
        parameters = world.species[self.species]
        self.attack_factor = world.lognormal(parameters.variation_attack_cv)
        self.handling_factor = world.lognormal(parameters.variation_handling_cv)
