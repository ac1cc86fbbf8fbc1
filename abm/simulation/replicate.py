"""One replicate from start to end: setting it up, the warm-up, the samples, and closing the books."""

from abm.simulation import events, landscape, population, timetable
from abm.simulation.individual import N_ACTIVITIES
from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state import census, rates, storage
from abm.simulation.state.census import N_FATES, N_STEPS
from abm.simulation.state.rows import NEVER, RUNNING, SEARCHING, START, UNHATCHED
from abm.simulation.state.world import World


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
    world.events = world.births = world.samples_taken = world.snapshots_taken = 0
    world.alarms_set = world.slots_used = world.slots_free = world.members_used = 0
    timetable.enter_season(world, world.appointments[0].subject)
    timetable.look_ahead(world, 1)
    for index in range(len(world.groups)):
        group = world.groups[index]
        group.count = group.busy = group.room = group.waiting = 0
    for species in range(world.n_species):
        book = world.census[species]
        book.alive, book.since, book.ceiling = 0, world.now, 1 << 62
        for patch in range(world.n_patches):
            population.add(world, patch, species, landscape.stock_of(world, patch, species), START)
        book.ceiling = book.alive + world.most_growth
    rates.refresh_all(world)
    world.hazard = world.exponential()


@out_of_line
@shared
def observe(world: World, until: float, last_event: int) -> bool:
    """Run to `until`, stopping for each sample on the way, and say whether it was reached."""
    while True:
        sample = (
            world.sample_times[world.samples_taken]
            if world.samples_taken < len(world.sample_times)
            else NEVER
        )
        # Evenly spaced from a random start, so that their mean is an unbiased mean over time.
        snapshot = NEVER
        if world.snapshots_taken < world.n_snapshots:
            snapshot = (world.snapshots_taken + world.snapshot_phase) * world.duration / world.n_snapshots
        stop = min(sample, snapshot, until)
        if not events.advance(world, stop, last_event):
            return False
        if stop == sample:
            _take_sample(world)
        elif stop == snapshot:
            index = world.replicate * world.n_snapshots + world.snapshots_taken
            world.snapshot_seasons[index] = world.season
            _count_patches(world, world.snapshots, index)
            world.snapshots_taken += 1
        else:
            return True


@out_of_line
@shared
def _take_sample(world: World) -> None:
    index = world.replicate * len(world.sample_times) + world.samples_taken
    for species in range(world.n_species):
        world.counts[index * world.n_species + species] = world.census[species].alive
    if len(world.patch_counts):
        _count_patches(world, world.patch_counts, index)
    world.samples_taken += 1
    if world.samples_taken == 1:
        _open_books(world)


@shared
def _count_patches(world: World, record: list[int], index: int) -> None:
    size = world.n_patches * world.n_species
    for group in range(size):
        record[index * size + group] = world.groups[group].count


@out_of_line
@shared
def _open_books(world: World) -> None:
    """Forget the warm-up's accounts. The individuals keep what they have learnt."""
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
            agent.come_under_watch(world)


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
    lives = world.replicate * len(world.closed_lives)
    for index in range(len(world.closed_lives)):
        world.lived[lives + index] = world.closed_lives[index]
    for species in range(world.n_species):
        book = world.census[species]
        world.lived[lives + world.season * world.n_species + species] += book.alive * (time - book.since)
    world.event_counts[world.replicate] = world.events
