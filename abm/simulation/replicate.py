"""One replicate from start to end: setting it up, the warm-up, the samples, and closing the books."""

from abm.simulation import events, landscape, population, timetable
from abm.simulation.arena import records, walking
from abm.simulation.individual import N_ACTIVITIES
from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state import census, course, groups, lives, rates, storage
from abm.simulation.state.census import N_FATES, N_STEPS
from abm.simulation.state.rows import NEVER, NOBODY, RUNNING, SEARCHING, START, UNHATCHED
from abm.simulation.state.world import World

GOLDEN_RATIO = 0.6180339887498949


@out_of_line
@shared
def run_batch(world: World, most_events: int) -> int:
    """Carry on through the batch for about `most_events`, so that the caller can answer Ctrl-C."""
    done = 0
    while world.replicate < len(world.event_counts) and done < most_events and world.status == RUNNING:
        if not world.is_under_way:
            begin(world)
            done += len(world.groups) + world.slots_used
        before = world.events
        has_ended = observe(world, world.duration, before + most_events - done)
        done += world.events - before
        if has_ended:
            close_books(world, world.duration)
            world.replicate += 1
            world.is_under_way = False
    return done


@out_of_line
@shared
def begin(world: World) -> None:
    """Empty the world and stock it, as the warm-up starts."""
    seeds = 4 * world.replicate
    storage.seed(world, world.seeds[seeds], world.seeds[seeds + 1], world.seeds[seeds + 2])
    world.snapshot_phase = (world.seeds[seeds + 3] & 0xFFFFFFFF) / 4294967296.0
    world.now, world.is_under_way = 0.0 - world.warmup, True
    world.events = world.births = world.samples_taken = world.snapshots_taken = world.steps_written = 0
    world.alarms_set = world.slots_used = world.slots_free = world.members_used = world.agents_made = 0
    timetable.enter_season(world, world.scheduled_events[0].subject)
    timetable.look_ahead(world, 1)
    for index in range(len(world.groups)):
        group = world.groups[index]
        group.count = group.busy = group.capacity = group.waiting = 0
    course.empty(world)
    if world.in_arena:
        walking.empty_arena(world)
    for species in range(world.n_species):
        book = world.census[species]
        book.since, book.ceiling = world.now, 1 << 62
        for patch in range(world.n_patches):
            population.add(world, patch, species, landscape.stock_of(world, patch, species), START)
        book.ceiling = book.alive + world.max_growth
    rates.refresh_all(world)
    world.hazard = world.exponential()


@out_of_line
@shared
def observe(world: World, until: float, last_event: int) -> bool:
    """Run to `until`, stopping for each sample on the way, and say whether it was reached."""
    while True:
        sample = _next_time(world.sample_times, world.samples_taken)
        step_end = _next_time(world.course_times, world.steps_written)
        snapshot = _next_snapshot(world)
        stop = min(min(sample, step_end), min(snapshot, until))
        if not events.advance(world, stop, last_event):
            return False
        if stop == sample:
            _take_sample(world)
        elif stop == step_end:
            course.write_step(world, stop, True)
        elif stop == snapshot:
            index = world.replicate * world.n_snapshots + world.snapshots_taken
            world.snapshot_seasons[index] = world.season
            _count_places(world, world.snapshots, index, world.n_places)
            world.snapshots_taken += 1
        else:
            return True


@shared
def _next_time(times: list[float], done: int) -> float:
    return times[done] if done < len(times) else NEVER


@shared
def _next_snapshot(world: World) -> float:
    """Stratified sampling: one snapshot in each equal part of the run, at a uniformly random place in it.

    From a random start the place moves on by the golden ratio, so it keeps step with no season.
    """
    if world.snapshots_taken >= world.n_snapshots:
        return NEVER
    place = world.snapshot_phase + world.snapshots_taken * GOLDEN_RATIO
    return (world.snapshots_taken + (place - int(place))) * world.duration / world.n_snapshots


@out_of_line
@shared
def _take_sample(world: World) -> None:
    index = world.replicate * len(world.sample_times) + world.samples_taken
    for species in range(world.n_species):
        world.counts[index * world.n_species + species] = world.census[species].alive
    if len(world.patch_counts):
        _count_places(world, world.patch_counts, index, world.n_patches)
    if len(world.traits):
        lives.sample_traits(world, index)
    world.samples_taken += 1
    if world.samples_taken == 1:
        _open_books(world)


@shared
def _count_places(world: World, record: list[int], index: int, places: int) -> None:
    size = places * world.n_species
    for group in range(size):
        record[index * size + group] = world.groups[group].count


@out_of_line
@shared
def _open_books(world: World) -> None:
    """Forget the warm-up's accounts. The individuals keep what they have learnt."""
    course.forget_warmup(world)
    if world.in_arena:
        records.open_books(world)
    tallies = world.n_seasons * world.n_links * N_STEPS
    for index in range(tallies):
        world.tallies[world.replicate * tallies + index] = 0
    for index in range(len(world.closed_ledgers)):
        world.closed_ledgers[index] = 0.0
    for index in range(len(world.closed_lives)):
        world.closed_lives[index] = 0.0
    for species in range(world.n_species):
        world.census[species].since = 0.0
        for fate in range(N_FATES):
            world.fates[(world.replicate * world.n_species + species) * N_FATES + fate] = 0
        census.note_fate(world, species, START, world.census[species].alive)
    for slot in range(world.slots_used):
        agent = world.agents[slot]
        if agent.activity < UNHATCHED:
            if agent.activity == SEARCHING:
                agent.search_since_meal -= agent.since
            agent.since = 0.0
            for activity in range(N_ACTIVITIES):
                agent.ledger[activity] = 0.0
            if world.tallies_per_life:
                lives.clear_tallies(world, slot)
            agent.start_tracking(world)


@out_of_line
@shared
def close_books(world: World, time: float) -> None:
    """Write the accounts as they stand at `time`, leaving the run free to go on."""
    budgets = world.replicate * len(world.closed_ledgers)
    for index in range(len(world.closed_ledgers)):
        world.budgets[budgets + index] = world.closed_ledgers[index]
    for slot in range(world.slots_used):
        agent = world.agents[slot]
        if agent.activity < UNHATCHED:
            row = budgets + agent.species * N_ACTIVITIES
            for activity in range(N_ACTIVITIES):
                world.budgets[row + activity] += agent.ledger[activity]
            world.budgets[row + agent.activity] += time - agent.since
            if world.tallies_per_life:
                lives.write(world, agent, time, NOBODY)
    start = world.replicate * len(world.closed_lives)
    for index in range(len(world.closed_lives)):
        world.lived[start + index] = world.closed_lives[index]
    for species in range(world.n_species):
        book = world.census[species]
        world.lived[start + world.season * world.n_species + species] += book.alive * (time - book.since)
    world.event_counts[world.replicate] = world.events
    _close_course(world, time)
    if world.in_arena:
        records.close_books(world, time)


@out_of_line
@shared
def _close_course(world: World, time: float) -> None:
    if world.steps_written < len(world.course_times):
        course.write_step(world, time, False)
    start = world.replicate * len(world.open_presence)
    for index in range(len(world.open_presence)):
        world.presence[start + index] = world.open_presence[index]
    course.mark_all_present(world, time, 1.0, world.presence, start)

    # A species is not lost while it has members, eggs, or young that wait for the next generation.
    row = world.replicate * world.n_species
    for species in range(world.n_species):
        book = world.census[species]
        world.final_counts[row + species] = book.alive
        world.last_seen[row + species] = NEVER if book.alive else book.last_seen
    for slot in range(world.slots_used):
        if world.agents[slot].activity == UNHATCHED:
            world.last_seen[row + world.agents[slot].species] = NEVER
    for species in range(world.n_species):
        for patch in range(world.n_patches):
            if groups.group_of(world, patch, species).waiting:
                world.last_seen[row + world.species[species].offspring] = NEVER
