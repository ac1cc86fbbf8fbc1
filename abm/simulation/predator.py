"""The predator: search, encounter, decision, capture, handling.

No feeding rate is computed here: it emerges from how the time is spent. The `behaviours.*` calls
are where the optional behaviours of a species have their say. Among them, only the forager that
senses its patch uses its true encounter rates, to decide when to leave. A glance draws on them as
a search does.
"""

from abm.simulation import behaviours, population
from abm.simulation.arena import walking
from abm.simulation.individual import Individual
from abm.simulation.sharing import OVERRIDABLE, compilable, out_of_line, overridable
from abm.simulation.state import census, event_queue, groups, lives, rates
from abm.simulation.state.rows import (
    ATTACKED,
    BORN,
    CAPTURED,
    DEAD,
    DIED,
    EATEN,
    HANDLING,
    JOINED,
    MET,
    NEVER,
    NOBODY,
    SEARCHING,
    TRAVELLING,
    UNHATCHED,
    Link,
)
from abm.simulation.state.world import World


class Forager(Individual):
    """An individual that eats. A subclass of `abm.Predator` can replace the steps marked `overridable`."""

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.__dict__.update(behaviours.MEMORY)

    @compilable
    def search(self, world: World) -> None:
        """Search until something happens. Prey turn up at attack rate × density, or as paths cross."""
        self.switch_to(world, SEARCHING, NEVER)
        behaviours.on_search(self, world)

    @compilable
    def encounter(self, world: World, link: Link) -> None:
        """Meet one prey. Overlooking it, declining it and missing it all cost no time."""
        census.tally(world, link, MET)
        if not self.notices(world, link):
            return
        if world.species[self.species].choice_glance and self.sees_familiar_prey(world, link):
            link = world.links[world.link_offset + self.link_in_hand]
            census.tally(world, link, MET)
        if not self.decides_to_attack(world, link):
            return
        census.tally(world, link, ATTACKED)
        behaviours.on_attack(self, world, link)
        if world.chance(link.danger):
            self.die(world, DIED)
        elif self.captures(world, link):
            self.kill(world, link)
            self.handle(world, link)
            self.set_alarm(world)

    @overridable
    def notices(self, world: World, link: Link) -> bool:
        """Whether it sees the prey that it has come across."""
        return world.chance(behaviours.detection_probability(self, world, link))

    @overridable
    def decides_to_attack(self, world: World, link: Link) -> bool:
        """Whether it goes for the prey that it has seen."""
        return world.chance(link.preference * behaviours.attack_probability(self, world, link))

    @overridable
    def captures(self, world: World, link: Link) -> bool:
        """Whether the prey is caught and swallowed, or slips through the sieve."""
        return world.chance(
            link.capture_probability * link.taste * behaviours.retention_probability(self, world, link)
        )

    @out_of_line
    @compilable
    def sees_familiar_prey(self, world: World, met: Link) -> bool:
        """Having met another kind than its last meal, it glances around for one of the familiar kind.

        One is in sight if the search for it would have taken less than `choice.glance`.
        """
        if self.last_meal == NOBODY or self.last_meal == met.prey:
            return False
        familiar = world.links[world.link_offset + self.link_in_hand]
        meetings = familiar.search_rate * self.attack_factor * rates.density_met(world, self.patch, familiar)
        sightings = meetings * behaviours.detection_probability(self, world, familiar)
        return world.exponential() < sightings * world.species[self.species].choice_glance

    @compilable
    def kill(self, world: World, link: Link) -> None:
        """The prey counts as eaten from this moment."""
        census.tally(world, link, CAPTURED)
        lives.count_capture(world, self.slot, link)
        if world.in_arena:
            walking.take_prey(world, self)
        elif link.is_cannibal and not world.replace_prey:
            victim = groups.any_member(world, groups.group_of(world, self.patch, link.prey))
            while victim.slot == self.slot:
                victim = groups.any_member(world, groups.group_of(world, self.patch, link.prey))
            victim.die(world, EATEN)
        elif not world.replace_prey:
            population.remove(world, self.patch, link.prey, EATEN)
        for index in range(link.remains_start, link.remains_stop):
            remains = world.remains[index]
            population.add(world, self.patch, remains.species, world.stochastic_round(remains.number), JOINED)

    @compilable
    def handle(self, world: World, link: Link) -> None:
        """Stop searching for as long as the prey takes to subdue and eat."""
        duration = self.time_to_handle(world, link)
        self.last_meal, self.link_in_hand = link.prey, link.index
        self.switch_to(world, HANDLING, world.now + duration)
        self.search_since_meal = 0.0
        behaviours.on_capture(self, world, link)

    @overridable
    def time_to_handle(self, world: World, link: Link) -> float:
        """How long this prey will take."""
        mean = link.handling_time * self.handling_factor * behaviours.handling_multiplier(self, world, link)
        if link.handling_cv < 1e-6:
            return mean
        return mean * (world.exponential() if link.handling_cv == 1.0 else world.gamma(link.handling_cv))

    @overridable
    def finish_meal(self, world: World, link: Link) -> None:
        """Turn the meal into offspring."""
        offspring = world.stochastic_round(link.conversion)
        if offspring:
            population.breed(world, self.patch, self.species, offspring, self.slot)
        behaviours.on_meal(self, world, link)

    @overridable
    def decides_to_leave(self, world: World) -> bool:
        """Whether it leaves its patch of its own accord, beyond any rule of the scenario's."""
        return False

    @overridable
    def time_to_reconsider(self, world: World) -> float:
        """How long it searches in vain before it thinks again of leaving."""
        travel_time = world.species[self.species].travel_time
        return travel_time if travel_time else 1.0

    @overridable
    def on_birth(self, world: World, parent: int) -> None:
        """It has been born to the individual in the slot `parent`, or laid by it as an egg."""

    @out_of_line
    @compilable
    def begin_life(self, world: World, fate: int, parent: int) -> None:
        """Start searching, with no memory. `parent` is its living parent's slot, or NOBODY."""
        world.births += 1
        self.number, self.born, self.arrived = world.births, world.now, world.now
        self.activity, self.since, self.until = SEARCHING, world.now, NEVER
        census.add_time_lived(world, self.species)
        census.record_gain(world, self.species, fate, 1)
        behaviours.on_birth(self, world)
        groups.join(world, self)
        if world.in_arena:
            walking.appear(world, self, parent)
        self.record_activity(world)
        self.start_tracking(world)
        behaviours.on_arrival(self, world)
        behaviours.on_search(self, world)
        self.set_alarm(world)

    @compilable
    def wake(self, world: World) -> None:
        """Its alarm has gone: a behaviour has something due, or its activity is over."""
        if self.activity == UNHATCHED:
            self.hatch(world)
            return
        behaviours.on_alarm(self, world)
        if self.activity == DEAD:
            return
        if self.until <= world.now:
            if self.activity == HANDLING:
                self.finish_meal(world, world.links[world.link_offset + self.link_in_hand])
            elif self.activity == TRAVELLING:
                self.arrive(world)
            self.search(world)
        self.set_alarm(world)

    @out_of_line
    @compilable
    def hatch(self, world: World) -> None:
        """An egg is always an individual, but what comes out of it may be only a count."""
        if world.species[self.species].is_individual:
            self.begin_life(world, BORN, population.living_parent(world, self))
        else:
            population.add(world, self.patch, self.species, 1, BORN)
            self.vanish(world)

    @out_of_line
    @compilable
    def arrive(self, world: World) -> None:
        if self.patch != self.bound_for:
            self.move_to_patch(world, self.bound_for)
        self.arrived = world.now
        behaviours.on_arrival(self, world)

    @compilable
    def set_alarm(self, world: World) -> None:
        event_queue.set_alarm(world, self.slot, min(self.until, behaviours.next_due(self, world)))


STEPS = tuple(step.__name__ for step in OVERRIDABLE)
STEP_NUMBERS = {name: number for number, name in enumerate(("__init__", *STEPS))}  # for the compiled engine
