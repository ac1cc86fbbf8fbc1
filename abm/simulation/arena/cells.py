"""Cell lists: each species has a square grid, and each cell a doubly linked list of its members.

A moving prey would change cell all the time, so its species has a single cell. A predator is listed
where it last looked ahead, which is never further off than `look_ahead` takes it.
"""

import math

from abm.simulation.arena.rows import TORUS, Crowd
from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state.rows import NOBODY
from abm.simulation.state.world import World


@shared
def _column(world: World, crowd: Crowd, position: float) -> int:
    return math.floor((position / world.arena_size + 0.5) * crowd.cells_per_side)


@shared
def span(world: World, crowd: Crowd, low: float, high: float) -> tuple[int, int]:
    """The start and stop of the columns, or rows, that cover an interval. On a torus they may wrap."""
    start, stop = _column(world, crowd, low), _column(world, crowd, high) + 1
    if world.arena_shape != TORUS:
        return max(start, 0), min(stop, crowd.cells_per_side)
    return start, min(stop, start + crowd.cells_per_side)


@shared
def first_in(world: World, crowd: Crowd, row: int, column: int) -> int:
    side = crowd.cells_per_side
    return world.cell_heads[crowd.first_cell + row % side * side + column % side]


@out_of_line
@shared
def move_to(world: World, slot: int, species: int, x: float, y: float) -> None:
    """List the individual in the cell that holds (x, y)."""
    crowd, body = world.crowds[species], world.bodies[slot]
    last = crowd.cells_per_side - 1
    row, column = min(max(_column(world, crowd, y), 0), last), min(max(_column(world, crowd, x), 0), last)
    cell = crowd.first_cell + row * crowd.cells_per_side + column
    if cell != body.cell:
        take_out(world, slot)
        body.cell, body.previous_in_cell, body.next_in_cell = cell, NOBODY, world.cell_heads[cell]
        if body.next_in_cell != NOBODY:
            world.bodies[body.next_in_cell].previous_in_cell = slot
        world.cell_heads[cell] = slot


@shared
def take_out(world: World, slot: int) -> None:
    body = world.bodies[slot]
    if body.cell == NOBODY:
        return
    if body.previous_in_cell == NOBODY:
        world.cell_heads[body.cell] = body.next_in_cell
    else:
        world.bodies[body.previous_in_cell].next_in_cell = body.next_in_cell
    if body.next_in_cell != NOBODY:
        world.bodies[body.next_in_cell].previous_in_cell = body.previous_in_cell
    body.cell = NOBODY
