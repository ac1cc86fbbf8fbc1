"""The accounts from which the attack rate is measured, and the points that figures draw.

The attack rate that emerges is contacts/∫ searchers × prey density dt. Both are kept by setting:
ordinary search, tight search after a meal, and either animal following a wall.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from abm.simulation.arena import paths
from abm.simulation.arena.rows import (
    ABSENT,
    CONTACTS,
    EXPOSURE,
    ON_WALL,
    ORDINARY,
    RECORD_FIELDS,
    START_MARK,
    TIGHT,
    WHOLE_EXPOSURE,
    WITHIN_REACH,
    Body,
    Crowd,
)
from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state.rows import NEVER, UNHATCHED, Link
from abm.simulation.state.world import World

if TYPE_CHECKING:
    from abm.simulation.individual import Individual

N_FIELDS = len(RECORD_FIELDS)
MAX_STARTS, MARKS_PER_PATH = 2000, 400  # of each species, and of each tracked individual


@out_of_line
@shared
def _add_exposure(world: World, sums: list[float], start: int, elapsed: float) -> None:
    for index in range(world.n_links):
        link, row = world.links[index], start + index * N_FIELDS
        hunters, prey = world.crowds[link.predator], world.crowds[link.prey]
        itself = int(link.is_cannibal)  # a searcher is not its own prey
        off_wall = hunters.ordinary_searchers + hunters.tight_searchers
        searchers, exposed = off_wall + hunters.wall_searchers, prey.open_prey + prey.wall_prey
        wall_pairs = off_wall * prey.wall_prey + hunters.wall_searchers * (exposed - itself)
        sums[row + EXPOSURE + ORDINARY] += hunters.ordinary_searchers * (prey.open_prey - itself) * elapsed
        sums[row + EXPOSURE + TIGHT] += hunters.tight_searchers * (prey.open_prey - itself) * elapsed
        sums[row + EXPOSURE + ON_WALL] += wall_pairs * elapsed
        sums[row + WHOLE_EXPOSURE] += searchers * (prey.members - itself) * elapsed


@out_of_line
@shared
def recount(world: World, agent: Individual, joining: int) -> None:
    """Count the animal in its present setting. `joining` is 1 as it appears, −1 as it goes, and else 0."""
    body, crowd = world.bodies[agent.slot], world.crowds[agent.species]
    as_prey = ON_WALL if body.is_on_wall else ORDINARY
    as_searcher = TIGHT if body.tight_until > -NEVER and not body.is_on_wall else as_prey
    if joining < 0 or body.is_sheltered:
        as_prey = ABSENT
    if joining < 0 or not body.is_active:
        as_searcher = ABSENT
    if joining or as_prey != body.counted_as_prey or as_searcher != body.counted_as_searcher:
        _add_exposure(world, world.arena_sums, 0, world.now - world.arena_sums_until)
        world.arena_sums_until = world.now
        crowd.members += joining
        _count(crowd, body, -1)
        body.counted_as_prey, body.counted_as_searcher = as_prey, as_searcher
        _count(crowd, body, 1)


@shared
def _count(crowd: Crowd, body: Body, change: int) -> None:
    if body.counted_as_searcher == ORDINARY:
        crowd.ordinary_searchers += change
    elif body.counted_as_searcher == TIGHT:
        crowd.tight_searchers += change
    elif body.counted_as_searcher == ON_WALL:
        crowd.wall_searchers += change
    if body.counted_as_prey == ORDINARY:
        crowd.open_prey += change
    elif body.counted_as_prey == ON_WALL:
        crowd.wall_prey += change


@shared
def note_contact(world: World, link: Link, searcher: Body, prey: Body) -> None:
    field = CONTACTS + (ON_WALL if prey.is_on_wall else searcher.counted_as_searcher)
    if searcher.tried_within < NEVER:
        field = WITHIN_REACH
    world.arena_sums[link.index * N_FIELDS + field] += 1.0


@shared
def mark_path(world: World, agent: Individual, kind: int, body: Body) -> None:
    """Record where `body` is, as a point of the agent's path, if that is being tracked."""
    own = world.bodies[agent.slot]
    if own.marks_left:
        own.marks_left -= 1
        _mark(world, agent, kind, body)


@out_of_line
@shared
def _mark(world: World, agent: Individual, kind: int, body: Body) -> None:
    mark = world.marks[world.marks_made]
    mark.time, mark.individual, mark.species, mark.kind = world.now, agent.number, agent.species, kind
    mark.x, mark.y = paths.position(body, world.now)
    world.marks_made += 1


@out_of_line
@shared
def open_books(world: World) -> None:
    """Forget the warm-up, and in the first replicate mark where the animals stand at time 0."""
    for index in range(len(world.arena_sums)):
        world.arena_sums[index] = 0.0
    world.arena_sums_until = 0.0
    if world.replicate or not world.n_tracked:
        return
    now, world.now = world.now, 0.0  # the clock stands at the last event
    for slot in range(world.slots_used):
        agent = world.agents[slot]
        crowd, body = world.crowds[agent.species], world.bodies[slot]
        if agent.activity < UNHATCHED and crowd.starts_marked < MAX_STARTS:
            crowd.starts_marked += 1
            _mark(world, agent, START_MARK, body)
            if crowd.paths_marked < world.n_tracked:
                crowd.paths_marked += 1
                body.marks_left = MARKS_PER_PATH
    world.now = now


@out_of_line
@shared
def close_books(world: World, time: float) -> None:
    """Write the accounts as they stand at `time`, leaving the run free to go on."""
    start = world.replicate * len(world.arena_sums)
    for index in range(len(world.arena_sums)):
        world.arena_record[start + index] = world.arena_sums[index]
    _add_exposure(world, world.arena_record, start, time - world.arena_sums_until)
