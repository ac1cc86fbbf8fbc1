"""How food keeps an individual alive and lets it breed."""

from abm.simulation import population
from abm.simulation.behaviours.base import Behaviour
from abm.simulation.sharing import shared
from abm.simulation.state.rows import NEVER, STARVED, Link
from abm.simulation.state.world import World


class Starvation(Behaviour):
    """It dies after a fixed time without a meal."""

    key = "starvation_time"
    starves_at: float = NEVER

    def on_birth(self, world: World) -> None:
        self.starves_at = world.now + world.species[self.species].starvation_time

    def on_capture(self, world: World, link: Link) -> None:
        self.starves_at = self.until + world.species[self.species].starvation_time

    def next_due(self, world: World) -> float:
        return self.starves_at

    def on_alarm(self, world: World) -> None:
        if self.starves_at <= world.now:
            self.die(world, STARVED)


class Reserves(Behaviour):
    """Meals fill a store and maintenance drains it. A surplus becomes offspring; an empty store is death."""

    key = "reserves"
    reserves: float = 0.0
    reserves_updated: float = 0.0
    has_parents_reserves: int = 0

    def on_birth(self, world: World) -> None:
        self.reserves_updated = world.now
        if not self.has_parents_reserves:
            self.reserves = world.species[self.species].reserves_initial

    def on_meal(self, world: World, link: Link) -> None:
        parameters = world.species[self.species]
        self.reserves += link.energy - parameters.reserves_maintenance * (world.now - self.reserves_updated)
        self.reserves_updated = world.now
        if not parameters.reserves_offspring_cost:
            return
        offspring = int((self.reserves - parameters.reserves_initial) / parameters.reserves_offspring_cost)
        if offspring > 0:
            self.reserves -= offspring * parameters.reserves_offspring_cost
            population.breed(world, self.patch, self.species, offspring, self.slot)

    def next_due(self, world: World) -> float:
        return _empty_at(self, world)

    def on_alarm(self, world: World) -> None:
        if _empty_at(self, world) <= world.now:
            self.die(world, STARVED)


@shared
def _empty_at(agent: Reserves, world: World) -> float:
    maintenance = world.species[agent.species].reserves_maintenance
    return agent.reserves_updated + max(agent.reserves, 0.0) / maintenance if maintenance else NEVER
