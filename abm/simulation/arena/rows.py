"""The rows of an arena's tables."""

from abm.simulation.state.rows import Row

SHAPES = ("torus", "square", "dish")
TORUS, SQUARE, DISH = range(len(SHAPES))

# What ends the straight stretch that an animal is on.
TURN, EAST_OR_WEST_EDGE, NORTH_OR_SOUTH_EDGE, RIM, REFUGE_EDGE, END_OF_TIGHT_SEARCH = range(6)

# A predator and a prey are in one of these settings, and ABSENT marks an animal that is in none.
ORDINARY, TIGHT, ON_WALL = range(3)
ABSENT = -1

# The record of a link: the integrals of searchers × prey, and the contacts, by setting.
RECORD_FIELDS = (
    *("ordinary_exposure", "tight_exposure", "wall_exposure"),
    *("ordinary_contacts", "tight_contacts", "wall_contacts"),
    *("whole_exposure", "contacts_within_reach"),
)
EXPOSURE, CONTACTS, WHOLE_EXPOSURE, WITHIN_REACH = 0, 3, 6, 7

MARKS = ("start", "path", "jump", "capture")
START_MARK, PATH_MARK, JUMP_MARK, CAPTURE_MARK = range(len(MARKS))


class Body(Row):
    """Where the individual in the same slot is and where it is going, and whom it expects to meet."""

    x: float  # at the time `since`
    y: float
    velocity_x: float
    velocity_y: float
    since: float
    stretch_ends: float
    next_in_cell: int
    is_sheltered: bool
    is_active: bool  # searching, and so moving if it has a speed
    is_on_wall: bool
    has_eaten: bool  # since it last searched

    heading_x: float  # a unit vector
    heading_y: float
    turns_at: float  # or leaves the wall
    tight_until: float
    stretch_ended_by: int
    stamp: int  # changes with its path, which shows a predator that a forecast is stale

    looks_at: float  # when it meets `target`, or must look further ahead
    target: int
    target_stamp: int
    target_link: int
    tried_within: float  # the squared distance out to which it has tried the prey within its reach

    cell: int
    previous_in_cell: int
    counted_as_searcher: int
    counted_as_prey: int
    marks_left: int


class Crowd(Row):
    """One species in the arena: its grid of cells, and how many members are in each setting."""

    cells_per_side: int
    first_cell: int
    first_clump: int
    is_prey: bool
    look_ahead: float  # how long a searcher's forecast holds

    members: int
    ordinary_searchers: int
    tight_searchers: int
    wall_searchers: int
    open_prey: int  # outside the refuge, as are those on the wall
    wall_prey: int
    starts_marked: int
    paths_marked: int


class Point(Row):
    x: float
    y: float


class Mark(Row):
    """A point of the first replicate that figures draw."""

    time: float
    individual: int
    species: int
    kind: int
    x: float
    y: float
