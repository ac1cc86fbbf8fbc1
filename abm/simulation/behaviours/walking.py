"""Life in an open arena. The geometry is in abm/simulation/arena."""

from typing import Any

from abm.scenario import Species
from abm.simulation.arena import walking
from abm.simulation.behaviours.base import Behaviour
from abm.simulation.state.world import World


class Walking(Behaviour):
    """It walks in straight runs while it searches, and encounters a prey as that comes within its reach."""

    @classmethod
    def applies_to(cls, species: Species) -> bool:
        return species.speed is not None

    def next_due(self, world: World) -> float:
        return walking.next_due(world, self)

    def on_alarm(self: Any, world: World) -> None:
        walking.wake(world, self)
