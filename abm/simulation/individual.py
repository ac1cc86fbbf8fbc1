"""What any individual has: a place, an activity, and a ledger of how it has spent its time."""

from typing import Any

from abm.simulation import landscape
from abm.simulation.arena import walking
from abm.simulation.sharing import compilable, out_of_line, overridable
from abm.simulation.state import census, event_queue, groups, lives, rates, storage
from abm.simulation.state.rows import ACTIVITIES, DEAD, LOST, NEVER, NOBODY, SEARCHING, TRAVELLING
from abm.simulation.state.world import World

N_ACTIVITIES = len(ACTIVITIES)


class Individual:
    """The annotated fields are also the columns of the compiled engine's table, the busiest first."""

    species: int = 0
    patch: int = 0
    activity: int = SEARCHING
    last_meal: int = NOBODY  # the species last captured
    link_in_hand: int = NOBODY
    slot: int = 0
    entries_left: int = 0  # in the timeline, if it is tracked
    bound_for: int = NOBODY
    since: float = 0.0
    until: float = NEVER
    attack_factor: float = 1.0  # its own attack rate over its species'
    handling_factor: float = 1.0  # its own handling time over its species'
    search_since_meal: float = NEVER
    ledger: list[float]
    born: float = 0.0
    arrived: float = 0.0  # in its patch
    number: int = 0
    parent_number: int = NOBODY
    parent_slot: int = NOBODY  # another's, once the parent has died

    def __init__(self, world: World) -> None:
        self.world, self.shown_in = world, NOBODY  # the patch whose cell lists its agent
        self.agent: Any = None  # what Mesa and the user see of it
        self.ledger = [0.0] * N_ACTIVITIES

    @compilable
    def switch_to(self, world: World, activity: int, until: float) -> None:
        """Enter the time spent so far in the ledger, and take up another activity."""
        spent = world.now - self.since
        self.ledger[self.activity] += spent
        if self.activity == SEARCHING:
            self.search_since_meal += spent
        self.activity, self.since, self.until = activity, world.now, until
        groups.set_busy(world, self, activity != SEARCHING)
        if world.in_arena:
            walking.stop_or_start(world, self)
        self.record_activity(world)

    @compilable
    def record_activity(self, world: World) -> None:
        storage.record_history(world, self)
        if self.entries_left:
            self.entries_left -= 1
            entry = world.timeline[world.timeline_length]
            entry.time, entry.individual, entry.species = max(world.now, 0.0), self.number, self.species
            entry.activity, entry.patch, entry.prey = self.activity, self.patch, self.last_meal
            world.timeline_length += 1

    @out_of_line
    @compilable
    def start_tracking(self, world: World) -> None:
        """Start a timeline, if too few of its species have one."""
        census = world.census[self.species]
        if census.tracked < world.n_tracked and world.replicate == 0 and world.samples_taken:
            census.tracked += 1
            self.entries_left = world.timeline_entries
            self.record_activity(world)

    @out_of_line
    @compilable
    def depart(self, world: World, target: int) -> None:
        """Leave the patch for `target`, or die on the way to NOBODY."""
        origin = self.patch
        travel_time = world.species[self.species].travel_time
        if target == NOBODY:
            self.die(world, LOST)
        else:
            self.bound_for = target
            self.move_to_patch(world, world.n_patches if travel_time else target)
            self.switch_to(world, TRAVELLING, world.now + travel_time)
            rates.refresh_elsewhere(world, self.patch)
        if world.renew_patches:
            landscape.renew_if_deserted(world, origin)

    @out_of_line
    @compilable
    def move_to_patch(self, world: World, patch: int) -> None:
        groups.leave(world, self)
        self.patch = patch
        groups.join(world, self)

    @out_of_line
    @compilable
    def die(self, world: World, fate: int) -> None:
        """Close the ledger and leave the world, with no event left behind."""
        self.on_death(world, fate)
        if world.tallies_per_life:
            lives.write(world, self, world.now, fate)
        self.ledger[self.activity] += world.now - self.since
        for activity in range(N_ACTIVITIES):
            world.closed_ledgers[self.species * N_ACTIVITIES + activity] += self.ledger[activity]
        census.add_time_lived(world, self.species)
        census.record_loss(world, self.species, fate, 1)
        groups.leave(world, self)
        if world.in_arena:
            walking.disappear(world, self)
        self.vanish(world)

    @overridable
    def on_death(self, world: World, fate: int) -> None:
        """It is about to die."""

    @compilable
    def vanish(self, world: World) -> None:
        event_queue.set_alarm(world, self.slot, NEVER)
        self.activity, self.since = DEAD, world.now
        self.record_activity(world)
        world.free[world.slots_free] = self.slot
        world.slots_free += 1
        storage.destroy(world, self)
