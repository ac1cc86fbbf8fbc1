"""Which prey to attack."""

import math

from abm.scenario import Species
from abm.simulation.behaviours.base import Behaviour
from abm.simulation.sharing import shared
from abm.simulation.state.rows import NOBODY, Link
from abm.simulation.state.world import World


class LastMeal(Behaviour):
    """Switching: the kind last eaten is always attacked, any other only now and then."""

    @classmethod
    def applies_to(cls, species: Species) -> bool:
        return species.choice_rule == "last_meal"

    def attack_probability(self, world: World, link: Link) -> float:
        if self.last_meal == NOBODY or self.last_meal == link.prey:
            return 1.0
        return world.species[self.species].choice_switch_probability


class OptimalDiet(Behaviour):
    """Attack a prey if handling it pays at least as well as life has paid so far.

    It knows the worth of the prey in front of it and its own past gains, and nothing of densities.
    """

    diet_gain: float = 0.0
    diet_time: float = 0.0
    diet_updated: float = 0.0

    @classmethod
    def applies_to(cls, species: Species) -> bool:
        return species.choice_rule == "optimal_diet"

    def on_birth(self, world: World) -> None:
        self.diet_updated = world.now

    def attack_probability(self, world: World, link: Link) -> float:
        _let_time_pass(self, world)
        success = (1.0 - link.danger) * link.capture_probability * link.taste
        gain = success * link.energy - link.danger * world.species[self.species].choice_cost_of_death
        time = success * link.handling_time * self.handling_factor
        return 1.0 if gain >= 0.0 and gain * self.diet_time >= self.diet_gain * time else 0.0

    def on_attack(self, world: World, link: Link) -> None:
        self.diet_gain -= link.danger * world.species[self.species].choice_cost_of_death

    def on_meal(self, world: World, link: Link) -> None:
        _let_time_pass(self, world)
        self.diet_gain += link.energy


@shared
def _let_time_pass(agent: OptimalDiet, world: World) -> None:
    """Add the time since the last update to its experience, which fades if its memory is finite."""
    elapsed, memory = world.now - agent.diet_updated, world.species[agent.species].choice_memory
    agent.diet_updated = world.now
    if memory:
        kept = math.exp(-elapsed / memory)
        agent.diet_gain *= kept
        agent.diet_time = agent.diet_time * kept + memory * (1.0 - kept)
    else:
        agent.diet_time += elapsed
