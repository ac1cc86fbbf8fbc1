"""What a recent meal does to a predator's eye and hand."""

from abm.scenario import Species
from abm.simulation.behaviours.base import Behaviour
from abm.simulation.individual import Individual
from abm.simulation.sharing import shared
from abm.simulation.state.rows import NOBODY, Link
from abm.simulation.state.world import World


@shared
def _ate_within(agent: Individual, world: World, search_time: float) -> bool:
    return agent.search_since_meal + (world.now - agent.since) < search_time


class SearchImage(Behaviour):
    """For a while after a meal it sees every prey; then the image fades, and it sees only a share."""

    key = "search_image"

    def detection_probability(self, world: World, link: Link) -> float:
        parameters = world.species[self.species]
        if _ate_within(self, world, parameters.search_image_duration):
            return 1.0
        return parameters.search_image_naive_detection


class Practice(Behaviour):
    """A prey caught soon after the last one is handled faster."""

    key = "practice"

    def handling_multiplier(self, world: World, link: Link) -> float:
        parameters = world.species[self.species]
        return (
            parameters.practice_handling_factor
            if _ate_within(self, world, parameters.practice_duration)
            else 1.0
        )


class Pilot(Behaviour):
    """A meal of one prey leads it to another, which it finds more easily until its next meal."""

    @classmethod
    def applies_to(cls, species: Species) -> bool:
        return any(link.pilot for link in species.eats.values())

    def detection_probability(self, world: World, link: Link) -> float:
        # Encounters come at the boosted rate, so it is the unguided predator that misses some.
        if link.pilot_prey == NOBODY or link.pilot_prey == self.last_meal:
            return 1.0
        return 1.0 / link.pilot_boost
