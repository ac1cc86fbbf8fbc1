"""The course of each population: exact integrals of its number over time, step by step.

A number is constant between events, so adding number × elapsed time at each change is exact.
"""

from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state.rows import (
    COUNT,
    COURSE_FIELDS,
    HIGHEST,
    INTEGRAL,
    NEVER,
    NOBODY,
    SQUARE_INTEGRAL,
    Census,
)
from abm.simulation.state.world import World

N_COURSE_FIELDS = len(COURSE_FIELDS)


@shared
def change_number(world: World, species: int, change: int) -> None:
    """Add `change` to the number of a species over the whole landscape."""
    census = world.census[species]
    before = census.alive
    _integrate_and_change(census, world.now, change)
    if before == 0 or census.alive == 0 or census.family != NOBODY:
        _note_consequences(world, species, before)


@shared
def _integrate_and_change(census: Census, time: float, change: int) -> None:
    area = census.alive * (time - census.changed)
    census.integral += area
    census.square_integral += area * census.alive
    census.changed = time
    census.alive += change
    census.highest = max(census.highest, census.alive)


@out_of_line
@shared
def _note_consequences(world: World, species: int, before: int) -> None:
    """A species has appeared or vanished, or it is counted in a family too."""
    census = world.census[species]
    if census.family != NOBODY:
        _integrate_and_change(world.families[census.family], world.now, census.alive - before)
    if before == 0 and census.alive > 0:
        mark_presence(world, species, world.now, -1.0, world.open_presence, 0)
    elif before > 0 and census.alive == 0:
        mark_presence(world, species, world.now, 1.0, world.open_presence, 0)
        census.last_seen = world.now


@out_of_line
@shared
def mark_presence(
    world: World, species: int, time: float, sign: float, sums: list[float], start: int
) -> None:
    """Begin (sign −1) or end (+1) a spell in which a species is present.

    The sums are of running totals at the ends less those at the beginnings: for each link the
    prey's integral, and then for each season and species the time.
    """
    parameters = world.species[species]
    for index in range(parameters.link_start, parameters.link_stop):
        prey = world.census[world.links[index].prey]
        so_far = prey.earlier_integral + prey.integral + prey.alive * (time - prey.changed)
        sums[start + index] += sign * so_far
    sums[start + world.n_links + world.season * world.n_species + species] += sign * time


@out_of_line
@shared
def mark_all_present(world: World, time: float, sign: float, sums: list[float], start: int) -> None:
    for species in range(world.n_species):
        if world.census[species].alive:
            mark_presence(world, species, time, sign, sums, start)


@shared
def _series(world: World, index: int) -> Census:
    """The species come first, and then the families."""
    if index < world.n_species:
        return world.census[index]
    return world.families[index - world.n_species]


@out_of_line
@shared
def empty(world: World) -> None:
    """Start with nobody, as the warm-up begins."""
    for index in range(world.n_species + len(world.families)):
        census = _series(world, index)
        census.alive, census.changed, census.last_seen = 0, world.now, -NEVER


@out_of_line
@shared
def forget_warmup(world: World) -> None:
    for index in range(world.n_species + len(world.families)):
        census = _series(world, index)
        census.changed = census.integral = census.square_integral = census.earlier_integral = 0.0
        census.highest = census.alive
    for index in range(len(world.open_presence)):
        world.open_presence[index] = 0.0


@out_of_line
@shared
def write_step(world: World, time: float, is_over: bool) -> None:
    """Record the step that ends at `time`. If it is not over, the run goes on as if nobody had looked."""
    n_series = world.n_species + len(world.families)
    for index in range(n_series):
        census = _series(world, index)
        area = census.alive * (time - census.changed)
        step = world.replicate * len(world.course_times) + world.steps_written
        row = (step * n_series + index) * N_COURSE_FIELDS
        world.course[row + COUNT] = census.alive * 1.0
        world.course[row + HIGHEST] = census.highest * 1.0
        world.course[row + INTEGRAL] = census.integral + area
        world.course[row + SQUARE_INTEGRAL] = census.square_integral + area * census.alive
        if is_over:
            census.earlier_integral += census.integral + area
            census.integral = census.square_integral = 0.0
            census.changed, census.highest = time, census.alive
    if is_over:
        world.steps_written += 1
