"""Feeding bouts, from which Ivlev's curve emerges."""

import math

from abm.simulation.behaviours.base import Behaviour
from abm.simulation.state.rows import NEVER, RESTING, SEARCHING, Link
from abm.simulation.state.world import World


class Bouts(Behaviour):
    """Life is cut into bouts of equal length. After a capture it rests until the next one begins."""

    key = "bout_length"
    activities = (RESTING,)
    next_bout: float = -NEVER

    def on_capture(self, world: World, link: Link) -> None:
        length = world.species[self.species].bout_length
        self.next_bout = self.born + (math.floor((world.now - self.born) / length) + 1) * length

    def on_search(self, world: World) -> None:
        if self.activity == SEARCHING and world.now < self.next_bout:
            self.switch_to(world, RESTING, self.next_bout)
