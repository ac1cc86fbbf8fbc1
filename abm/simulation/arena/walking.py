"""What happens to an individual's body as it is born, stops, starts, meets a prey, is eaten or dies."""

from __future__ import annotations

from typing import TYPE_CHECKING

from abm.simulation.arena import cells, contacts, paths, records
from abm.simulation.arena.rows import (
    ABSENT,
    CAPTURE_MARK,
    EAST_OR_WEST_EDGE,
    JUMP_MARK,
    NORTH_OR_SOUTH_EDGE,
    PATH_MARK,
    TORUS,
)
from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state import storage
from abm.simulation.state.rows import EATEN, HANDLING, NEVER, NOBODY, SEARCHING
from abm.simulation.state.world import World

if TYPE_CHECKING:
    from abm.simulation.individual import Individual
    from abm.simulation.predator import Forager

# The accounts open after all events of time 0, so a first look then must come a moment later to count.
MOMENT = 1e-300


@out_of_line
@shared
def empty_arena(world: World) -> None:
    """Clear the cells and draw the centres of the clumps, as a replicate begins."""
    for cell in range(len(world.cell_heads)):
        world.cell_heads[cell] = NOBODY
    for species in range(world.n_species):
        crowd, parameters = world.crowds[species], world.species[species]
        crowd.members = crowd.open_prey = crowd.wall_prey = 0
        crowd.ordinary_searchers = crowd.tight_searchers = crowd.wall_searchers = 0
        for clump in range(int(parameters.clumps_number)):
            centre = world.clump_centres[crowd.first_clump + clump]
            centre.x, centre.y = paths.uniform_place(world, parameters)
    world.arena_sums_until = world.now


@out_of_line
@shared
def appear(world: World, agent: Individual, parent: int) -> None:
    """Young that can walk start where their parent is. Any other newcomer lands at a random place."""
    body, parameters = world.bodies[agent.slot], world.species[agent.species]
    x = y = NEVER
    if parent != NOBODY and parameters.speed:
        x, y = paths.position(world.bodies[parent], world.now)
    if not paths.may_be_at(world, parameters, x, y):
        x, y = paths.random_place(world, agent.species)
    body.cell, body.counted_as_prey, body.counted_as_searcher = NOBODY, ABSENT, ABSENT
    body.marks_left, body.has_eaten, body.is_active = 0, False, True
    body.tried_within = -1.0 if world.attack_within_reach else NEVER
    paths.put_at(world, body, parameters, x, y)
    records.recount(world, agent, 1)
    _set_course(world, agent)


@out_of_line
@shared
def disappear(world: World, agent: Individual) -> None:
    body = world.bodies[agent.slot]
    records.mark_path(world, agent, PATH_MARK, body)
    records.recount(world, agent, -1)
    cells.take_out(world, agent.slot)
    body.stamp += 1


@out_of_line
@shared
def _set_course(world: World, agent: Individual) -> None:
    """Start a new stretch. Every forecast that counted on the old one is now stale."""
    body, parameters = world.bodies[agent.slot], world.species[agent.species]
    paths.plan_stretch(world, body, parameters)
    body.stamp += 1
    body.looks_at, body.target = NEVER, NOBODY
    if body.is_active and parameters.link_stop > parameters.link_start:
        body.looks_at = world.now + MOMENT
    cells.move_to(world, agent.slot, agent.species, body.x, body.y)
    records.recount(world, agent, 0)
    storage.record_history(world, agent)
    if world.crowds[agent.species].is_prey:
        contacts.announce(world, agent)


@out_of_line
@shared
def stop_or_start(world: World, agent: Individual) -> None:
    """It stands still unless it is searching, and then goes on along the path that it was on."""
    body = world.bodies[agent.slot]
    if agent.activity == HANDLING:
        body.has_eaten = True
    if body.is_active == (agent.activity == SEARCHING):
        return
    if body.is_active:
        paths.catch_up(world, body)
    else:
        paths.resume(world, body, world.species[agent.species])
        body.tried_within = -1.0 if world.attack_within_reach else NEVER
    body.is_active = not body.is_active
    records.mark_path(world, agent, PATH_MARK, body)
    _set_course(world, agent)


@shared
def next_due(world: World, agent: Individual) -> float:
    body = world.bodies[agent.slot]
    return min(body.stretch_ends, body.looks_at)


@shared
def wake(world: World, agent: Forager) -> None:
    """Meet the prey that was forecast, if it has kept its course; turn if that is due; and look ahead."""
    body = world.bodies[agent.slot]
    if body.looks_at <= world.now and body.target != NOBODY:
        prey = world.bodies[body.target]
        if prey.stamp == body.target_stamp:
            link = world.links[world.link_offset + body.target_link]
            records.note_contact(world, link, body, prey)
            agent.encounter(world, link)
    if agent.activity != SEARCHING:
        return
    if body.stretch_ends <= world.now:
        _end_stretch(world, agent)
    if body.looks_at <= world.now:
        contacts.look_ahead(world, agent)


@out_of_line
@shared
def _end_stretch(world: World, agent: Individual) -> None:
    body = world.bodies[agent.slot]
    paths.catch_up(world, body)
    records.mark_path(world, agent, PATH_MARK, body)
    is_at_edge = body.stretch_ended_by == EAST_OR_WEST_EDGE or body.stretch_ended_by == NORTH_OR_SOUTH_EDGE
    paths.end_stretch(world, body, world.species[agent.species])
    if is_at_edge and world.arena_shape == TORUS:
        records.mark_path(world, agent, JUMP_MARK, body)
    _set_course(world, agent)


@out_of_line
@shared
def take_prey(world: World, predator: Individual) -> None:
    """The prey that was met dies, or is put back. The predator stays at the point of contact."""
    own = world.bodies[predator.slot]
    victim, body = world.agents[own.target], world.bodies[own.target]
    records.mark_path(world, predator, CAPTURE_MARK, body)
    if not world.replace_prey:
        victim.die(world, EATEN)
    elif world.put_back_anywhere:
        records.mark_path(world, victim, PATH_MARK, body)
        x, y = paths.random_place(world, victim.species)
        paths.put_at(world, body, world.species[victim.species], x, y)
        records.mark_path(world, victim, JUMP_MARK, body)
        _set_course(world, victim)
        victim.set_alarm(world)
