"""The path of one animal: where it is placed, its straight runs, and what it does at a wall or the refuge."""

import math

from abm.simulation.arena import geometry
from abm.simulation.arena.rows import (
    DISH,
    EAST_OR_WEST_EDGE,
    END_OF_TIGHT_SEARCH,
    NORTH_OR_SOUTH_EDGE,
    REFUGE_EDGE,
    RIM,
    TORUS,
    TURN,
    Body,
)
from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state.rows import NEVER, SpeciesParameters
from abm.simulation.state.world import World

# A round wall is followed along the sides of a regular 64-gon, so that every stretch is straight.
# The path then keeps within 0.06% of the dish's diameter from the wall.
ALONG_CHORD, ACROSS_CHORD = math.cos(math.pi / 64), math.sin(math.pi / 64)


@shared
def position(body: Body, time: float) -> tuple[float, float]:
    elapsed = time - body.since
    return body.x + body.velocity_x * elapsed, body.y + body.velocity_y * elapsed


@shared
def catch_up(world: World, body: Body) -> None:
    """Bring the stored position up to the present, before the path changes."""
    body.x, body.y = position(body, world.now)
    body.since = world.now


@shared
def is_in_refuge(world: World, x: float, y: float) -> bool:
    return x * x + y * y < world.refuge_radius * world.refuge_radius


@shared
def may_be_at(world: World, parameters: SpeciesParameters, x: float, y: float) -> bool:
    half = world.arena_size / 2.0
    if _eats(parameters) and is_in_refuge(world, x, y):
        return False
    if world.arena_shape == DISH:
        return x * x + y * y <= half * half
    return abs(x) <= half and abs(y) <= half


@shared
def _eats(parameters: SpeciesParameters) -> bool:
    return parameters.link_stop > parameters.link_start


@out_of_line
@shared
def uniform_place(world: World, parameters: SpeciesParameters) -> tuple[float, float]:
    """Rejection sampling: draw in the enclosing square until the place is open to the species."""
    while True:
        x = (world.uniform() - 0.5) * world.arena_size
        y = (world.uniform() - 0.5) * world.arena_size
        if may_be_at(world, parameters, x, y):
            return x, y


@out_of_line
@shared
def random_place(world: World, species: int) -> tuple[float, float]:
    """A uniform place, or one in a random clump."""
    parameters = world.species[species]
    if not parameters.clumps_number:
        return uniform_place(world, parameters)
    centre = world.clump_centres[
        world.crowds[species].first_clump + world.pick(int(parameters.clumps_number))
    ]
    while True:
        x = centre.x + parameters.clumps_spread * world.normal()
        y = centre.y + parameters.clumps_spread * world.normal()
        if world.arena_shape == TORUS:
            x -= world.arena_size * math.floor(x / world.arena_size + 0.5)
            y -= world.arena_size * math.floor(y / world.arena_size + 0.5)
        if may_be_at(world, parameters, x, y):
            return x, y


@shared
def put_at(world: World, body: Body, parameters: SpeciesParameters, x: float, y: float) -> None:
    """Start a fresh path from (x, y)."""
    body.x, body.y, body.since = x, y, world.now
    body.is_sheltered, body.is_on_wall = is_in_refuge(world, x, y), False
    body.tight_until = -NEVER
    if parameters.speed:
        _turn(world, body, parameters)


@out_of_line
@shared
def _turn(world: World, body: Body, parameters: SpeciesParameters) -> None:
    angle = 2.0 * math.pi * world.uniform()
    body.heading_x, body.heading_y = math.cos(angle), math.sin(angle)
    _draw_run(world, body, parameters)


@shared
def _draw_run(world: World, body: Body, parameters: SpeciesParameters) -> None:
    """Run lengths are exponential, so what is left of one can be drawn afresh when their mean changes."""
    length = parameters.run_length
    if body.tight_until > world.now:
        length = parameters.area_restricted_search_run_length
    body.turns_at = world.now + world.exponential() * length / parameters.speed


@shared
def resume(world: World, body: Body, parameters: SpeciesParameters) -> None:
    """Go on along the same path after a pause, which began at `body.since`."""
    pause = world.now - body.since
    body.since = world.now
    body.turns_at += pause
    body.tight_until += pause
    if body.has_eaten and parameters.speed and parameters.area_restricted_search_duration:
        body.tight_until = world.now + parameters.area_restricted_search_duration
        if not body.is_on_wall:
            _draw_run(world, body, parameters)
    body.has_eaten = False


@out_of_line
@shared
def plan_stretch(world: World, body: Body, parameters: SpeciesParameters) -> None:
    """Set the velocity, and find what first ends this straight stretch."""
    speed = parameters.speed if body.is_active else 0.0
    velocity_x, velocity_y = speed * body.heading_x, speed * body.heading_y
    body.velocity_x, body.velocity_y, body.stretch_ends = velocity_x, velocity_y, NEVER
    if not speed:
        return
    x, y, half = body.x, body.y, world.arena_size / 2.0
    _end_by(world, body, TURN, body.turns_at - world.now)
    if body.tight_until > -NEVER:
        _end_by(world, body, END_OF_TIGHT_SEARCH, body.tight_until - world.now)
    if world.arena_shape == DISH:
        _end_by(world, body, RIM, geometry.time_to_leave(x, y, velocity_x, velocity_y, half))
    else:
        _end_by(world, body, EAST_OR_WEST_EDGE, geometry.time_to_edge(x, velocity_x, half))
        _end_by(world, body, NORTH_OR_SOUTH_EDGE, geometry.time_to_edge(y, velocity_y, half))
    radius = world.refuge_radius
    if body.is_sheltered:
        _end_by(world, body, REFUGE_EDGE, geometry.time_to_leave(x, y, velocity_x, velocity_y, radius))
    elif radius:
        _end_by(world, body, REFUGE_EDGE, geometry.time_to_enter(x, y, velocity_x, velocity_y, radius))


@shared
def _end_by(world: World, body: Body, cause: int, wait: float) -> None:
    time = world.now + max(wait, 0.0)
    if time < body.stretch_ends:
        body.stretch_ends, body.stretch_ended_by = time, cause


@shared
def end_stretch(world: World, body: Body, parameters: SpeciesParameters) -> None:
    """Do what the end of the stretch asks for. The position must be up to date."""
    cause = body.stretch_ended_by
    if cause == TURN and body.is_on_wall:
        _leave_wall(world, body, parameters)
    elif cause == TURN:
        _turn(world, body, parameters)
    elif cause == END_OF_TIGHT_SEARCH:
        body.tight_until = -NEVER
        if not body.is_on_wall:
            _draw_run(world, body, parameters)
    elif cause == REFUGE_EDGE and _eats(parameters):
        distance = math.sqrt(body.x * body.x + body.y * body.y)
        _reflect(body, body.x / distance, body.y / distance)
    elif cause == REFUGE_EDGE:
        body.is_sheltered = not body.is_sheltered
    else:
        _reach_edge(world, body, parameters)


@shared
def _reach_edge(world: World, body: Body, parameters: SpeciesParameters) -> None:
    """The animal is set exactly on the edge, so that rounding never carries it outside."""
    half = world.arena_size / 2.0
    edge = -half if world.arena_shape == TORUS else half  # on a torus it comes in at the other side
    if body.stretch_ended_by == EAST_OR_WEST_EDGE:
        side = math.copysign(1.0, body.heading_x)
        body.x, inward_x, inward_y = side * edge, -side, 0.0
    elif body.stretch_ended_by == NORTH_OR_SOUTH_EDGE:
        side = math.copysign(1.0, body.heading_y)
        body.y, inward_x, inward_y = side * edge, 0.0, -side
    else:
        inward_x, inward_y = _towards_centre(body)
        body.x, body.y = -half * inward_x, -half * inward_y
    if world.arena_shape == TORUS:
        return
    if parameters.wall_time:
        _follow_wall(world, body, parameters, inward_x, inward_y)
    else:
        _reflect(body, inward_x, inward_y)


@shared
def _towards_centre(body: Body) -> tuple[float, float]:
    distance = math.sqrt(body.x * body.x + body.y * body.y)
    return -body.x / distance, -body.y / distance


@shared
def _reflect(body: Body, normal_x: float, normal_y: float) -> None:
    """Specular reflection, which keeps an even spread of animals even."""
    along_normal = body.heading_x * normal_x + body.heading_y * normal_y
    body.heading_x -= 2.0 * along_normal * normal_x
    body.heading_y -= 2.0 * along_normal * normal_y


@shared
def _follow_wall(
    world: World, body: Body, parameters: SpeciesParameters, inward_x: float, inward_y: float
) -> None:
    """Turn along the wall, the way that it was already going."""
    along_x, along_y = -inward_y, inward_x
    way = body.heading_x * along_x + body.heading_y * along_y
    if body.is_on_wall and world.arena_shape != DISH:
        way = -(body.x * along_x + body.y * along_y)  # in a corner, only one way is open
    if way < 0.0:
        along_x, along_y = -along_x, -along_y
    body.heading_x, body.heading_y = along_x, along_y
    if world.arena_shape == DISH:
        body.heading_x = ALONG_CHORD * along_x + ACROSS_CHORD * inward_x
        body.heading_y = ALONG_CHORD * along_y + ACROSS_CHORD * inward_y
    if not body.is_on_wall:
        body.is_on_wall, body.turns_at = True, world.now + world.exponential() * parameters.wall_time


@shared
def _leave_wall(world: World, body: Body, parameters: SpeciesParameters) -> None:
    """Lambert's cosine law, by which an even spread of animals leaves a wall: the sine is uniform."""
    if world.arena_shape == DISH:
        inward_x, inward_y = _towards_centre(body)
    elif body.heading_x == 0.0:
        inward_x, inward_y = -math.copysign(1.0, body.x), 0.0
    else:
        inward_x, inward_y = 0.0, -math.copysign(1.0, body.y)
    sine = 2.0 * world.uniform() - 1.0
    cosine = math.sqrt(1.0 - sine * sine)
    body.heading_x, body.heading_y = cosine * inward_x - sine * inward_y, cosine * inward_y + sine * inward_x
    body.is_on_wall = False
    _draw_run(world, body, parameters)
