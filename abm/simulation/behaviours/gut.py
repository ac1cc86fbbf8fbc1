"""A gut that fills while searching goes on: type I with a ceiling, as in Daphnia."""

from abm.simulation.behaviours.base import Behaviour
from abm.simulation.state.rows import NEVER, SATIATED, SEARCHING, Link
from abm.simulation.state.world import World


class Gut(Behaviour):
    """Prey pass through one at a time, each in an exponential time. Only a full gut stops the search."""

    key = "gut"
    activities = (SATIATED,)
    gut_content: int = 0
    gut_due: float = NEVER

    def on_capture(self, world: World, link: Link) -> None:
        self.gut_content += 1
        if self.gut_content == 1:
            self.gut_due = world.now + world.exponential() / world.species[self.species].gut_emptying_rate

    def on_search(self, world: World) -> None:
        if self.activity == SEARCHING and self.gut_content >= world.species[self.species].gut_capacity:
            self.switch_to(world, SATIATED, self.gut_due)

    def next_due(self, world: World) -> float:
        return self.gut_due

    def on_alarm(self, world: World) -> None:
        if self.gut_due <= world.now:
            self.gut_content -= 1
            self.gut_due = NEVER
            if self.gut_content:
                self.gut_due = world.now + world.exponential() / world.species[self.species].gut_emptying_rate
