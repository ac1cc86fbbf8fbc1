"""Whom a searcher will meet next, and when.

Each searcher holds one forecast: its earliest contact, should nobody change course. No forecast is
ever cancelled. A prey that changes course can only bring one forward, and a searcher that wakes to
find that its target has changed course, or died, looks again.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from abm.simulation.arena import cells, geometry, paths
from abm.simulation.arena.rows import TORUS, Body
from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state.rows import NEVER, NOBODY, Link
from abm.simulation.state.world import World

if TYPE_CHECKING:
    from abm.simulation.individual import Individual

# Rounding leaves a prey that has just been met outside the rim half the time, where it would be met
# again at once. So a prey is outside only if its squared distance exceeds r² by this factor.
RIM_MARGIN = 1.0 + 1e-7


@shared
def _offset(world: World, body: Body, other: Body) -> tuple[float, float]:
    """Where `other` is now, as seen from `body`."""
    own_x, own_y = paths.position(body, world.now)
    x, y = paths.position(other, world.now)
    if world.arena_shape != TORUS:
        return x - own_x, y - own_y
    size = world.arena_size
    return geometry.nearest_image(x - own_x, size), geometry.nearest_image(y - own_y, size)


@shared
def _consider_entry(world: World, body: Body, link: Link, slot: int) -> bool:
    """Make the prey in `slot` the target, if it enters the searcher's reach before anything else does."""
    prey, radius = world.bodies[slot], link.detection_radius
    x, y = _offset(world, body, prey)
    if prey.is_sheltered or x * x + y * y <= radius * radius * RIM_MARGIN:
        return False
    closing_x, closing_y = prey.velocity_x - body.velocity_x, prey.velocity_y - body.velocity_y
    time = world.now + geometry.time_to_enter(x, y, closing_x, closing_y, radius)
    if time >= body.looks_at or time > prey.stretch_ends:
        return False
    body.looks_at, body.target, body.target_stamp, body.target_link = time, slot, prey.stamp, link.index
    return True


@out_of_line
@shared
def look_ahead(world: World, searcher: Individual) -> None:
    """Forecast the searcher's next contact, among the prey near the ground that it is about to cover."""
    body, parameters = world.bodies[searcher.slot], world.species[searcher.species]
    body.looks_at, body.target = world.now + world.crowds[searcher.species].look_ahead, NOBODY
    x, y = paths.position(body, world.now)
    cells.move_to(world, searcher.slot, searcher.species, x, y)
    ahead = min(world.crowds[searcher.species].look_ahead, body.stretch_ends - world.now)
    last_x, last_y = x + body.velocity_x * ahead, y + body.velocity_y * ahead
    nearest_inside = NEVER
    for index in range(parameters.link_start, parameters.link_stop):
        link = world.links[world.link_offset + index]
        crowd, radius = world.crowds[link.prey], link.detection_radius
        row_start, row_stop = cells.span(world, crowd, min(y, last_y) - radius, max(y, last_y) + radius)
        start, stop = cells.span(world, crowd, min(x, last_x) - radius, max(x, last_x) + radius)
        for row in range(row_start, row_stop):
            for column in range(start, stop):
                slot = cells.first_in(world, crowd, row, column)
                while slot != NOBODY:
                    if slot != searcher.slot:
                        _consider_entry(world, body, link, slot)
                        if body.tried_within < NEVER:
                            nearest_inside = _consider_inside(world, body, link, slot, nearest_inside)
                    slot = world.bodies[slot].next_in_cell
    body.tried_within = nearest_inside


@shared
def _consider_inside(world: World, body: Body, link: Link, slot: int, nearest: float) -> float:
    """Make the prey the target if it is the nearest untried one within reach. Returns that distance²."""
    prey, radius = world.bodies[slot], link.detection_radius
    x, y = _offset(world, body, prey)
    squared = x * x + y * y
    if prey.is_sheltered or squared > radius * radius * RIM_MARGIN:
        return nearest
    if not body.tried_within < squared < nearest:
        return nearest
    body.looks_at, body.target, body.target_stamp, body.target_link = world.now, slot, prey.stamp, link.index
    return squared


@out_of_line
@shared
def announce(world: World, prey: Individual) -> None:
    """The prey has appeared or changed course: wake earlier any searcher that will now meet it first."""
    body = world.bodies[prey.slot]
    for index in range(world.link_offset, world.link_offset + world.n_links):
        link = world.links[index]
        if link.prey != prey.species:
            continue
        crowd = world.crowds[link.predator]
        near = link.detection_radius + world.species[link.predator].speed * crowd.look_ahead
        row_start, row_stop = cells.span(world, crowd, body.y - near, body.y + near)
        start, stop = cells.span(world, crowd, body.x - near, body.x + near)
        for row in range(row_start, row_stop):
            for column in range(start, stop):
                slot = cells.first_in(world, crowd, row, column)
                while slot != NOBODY:
                    searcher = world.bodies[slot]
                    if searcher.is_active and slot != prey.slot:  # noqa: SIM102 (the call has an effect)
                        if _consider_entry(world, searcher, link, prey.slot):
                            world.agents[slot].set_alarm(world)
                    slot = searcher.next_in_cell
