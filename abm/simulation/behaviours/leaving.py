"""When to leave a patch. A predator leaves only while it is searching."""

from typing import Any

from abm.scenario import Species
from abm.simulation import landscape
from abm.simulation.behaviours.base import Behaviour
from abm.simulation.behaviours.life_history import suitability
from abm.simulation.state import rates
from abm.simulation.state.rows import NEVER, SEARCHING, Link
from abm.simulation.state.world import World

# The weight of the latest search in a forager's running mean: about its last four captures count.
RECENCY = 0.25


class Leaving(Behaviour):
    """What the rules share: each sets `leaves_at`, and the predator goes if it is still searching then."""

    leaves_at: float = NEVER

    def next_due(self, world: World) -> float:
        return max(self.leaves_at, world.now) if self.activity == SEARCHING else NEVER

    def on_alarm(self, world: World) -> None:
        if self.activity == SEARCHING and self.leaves_at <= world.now:
            self.depart(world, landscape.destination(world, self.species, self.patch, True))


class FixedTime(Leaving):
    """Stay the same time in every patch."""

    @classmethod
    def applies_to(cls, species: Species) -> bool:
        return species.leaving is not None and species.leaving.rule == "fixed_time"

    def on_arrival(self, world: World) -> None:
        self.leaves_at = world.now + world.species[self.species].leaving_time


class GivingUpTime(Leaving):
    """Leave when one search has lasted a set time without a capture."""

    @classmethod
    def applies_to(cls, species: Species) -> bool:
        return species.leaving is not None and species.leaving.rule == "giving_up_time"

    def on_search(self, world: World) -> None:
        self.leaves_at = world.now + world.species[self.species].leaving_time


class SensesYield(Leaving):
    """Charnov's marginal value rule, for a forager that senses how rich its patch is now.

    It leaves once the prey about it pay less than its whole life has, journeys included. It judges
    them by its true encounter rates, which no real forager knows.
    """

    gain: float = 0.0

    @classmethod
    def applies_to(cls, species: Species) -> bool:
        leaving = species.leaving
        return leaving is not None and leaving.rule == "marginal_value" and leaving.senses_yield is not False

    def on_meal(self, world: World, link: Link) -> None:
        self.gain += link.energy

    def on_search(self, world: World) -> None:
        self.leaves_at = world.now

    def on_alarm(self, world: World) -> None:
        if self.activity != SEARCHING or self.leaves_at > world.now:
            return
        parameters = world.species[self.species]
        usual = self.gain / (world.now - self.born) if self.gain else 0.0
        surplus = 0.0  # of a moment's search, after paying for the handling that it leads to
        for index in range(parameters.link_start, parameters.link_stop):
            link = world.links[world.link_offset + index]
            density = rates.density_met(world, self.patch, link) * suitability(self, link)
            captures = self.attack_factor * link.attack_rate * density * link.capture_probability * link.taste
            profit = link.energy - usual * link.handling_time * self.handling_factor
            surplus += captures * link.preference * max(0.0, profit)
        if surplus > usual:
            self.leaves_at = world.now + parameters.travel_time  # look again, in case others have emptied it
        else:
            self.depart(world, landscape.destination(world, self.species, self.patch, True))


class CountsCaptures(Leaving):
    """The marginal value rule, for a forager that knows only its own captures.

    It keeps a running mean of how long its searches in this patch have taken, and leaves when
    that mean, with the search under way, shows a yield below that of its whole life.
    """

    meals: int = 0
    handling_so_far: float = 0.0
    recent_search: float = 0.0
    search_began: float = 0.0

    @classmethod
    def applies_to(cls, species: Species) -> bool:
        return species.leaving is not None and species.leaving.senses_yield is False

    def on_arrival(self, world: World) -> None:
        self.recent_search = 0.0

    def on_capture(self, world: World, link: Link) -> None:
        self.recent_search += RECENCY * (world.now - self.search_began - self.recent_search)
        self.meals += 1
        self.handling_so_far += self.until - world.now

    def on_search(self, world: World) -> None:
        # The search and travel that a meal usually costs; one imagined journey and meal give it a start.
        age = world.now - self.born
        usual = (age - self.handling_so_far + world.species[self.species].travel_time) / (self.meals + 1)
        self.search_began = world.now
        self.leaves_at = world.now + max(0.0, usual - (1.0 - RECENCY) * self.recent_search) / RECENCY


class OwnLeaving(Behaviour):
    """A subclass's `decides_to_leave`, asked after each meal or journey and when a search drags on."""

    reconsiders_at: float = NEVER

    @classmethod
    def applies_to(cls, species: Species) -> bool:
        return False  # the class turns it on, and not the scenario

    def on_arrival(self, world: World) -> None:
        self.reconsiders_at = world.now

    def on_meal(self, world: World, link: Link) -> None:
        self.reconsiders_at = world.now

    def next_due(self, world: World) -> float:
        return max(self.reconsiders_at, world.now) if self.activity == SEARCHING else NEVER

    def on_alarm(self: Any, world: World) -> None:
        if self.activity != SEARCHING or self.reconsiders_at > world.now:
            return
        # Where journeys take no time, one that left as it arrived could go on for ever in one instant.
        may_leave = world.now > self.arrived or world.species[self.species].travel_time > 0.0
        if may_leave and self.decides_to_leave(world):
            self.depart(world, landscape.destination(world, self.species, self.patch, True))
        else:
            self.reconsiders_at = world.now + self.time_to_reconsider(world)
