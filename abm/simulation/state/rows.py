"""The rows of the world's tables. The Mesa engine makes objects of them; the compiled one, array rows."""

from typing import TYPE_CHECKING, Any

NOBODY = -1
NEVER = float("inf")
MANY_ROWS = 4096  # a longer table outgrows the processor's nearest cache, and prefetching pays

ACTIVITIES = ("searching", "handling", "travelling", "satiated", "resting", "interfering")
SEARCHING, HANDLING, TRAVELLING, SATIATED, RESTING, INTERFERING = range(len(ACTIVITIES))
UNHATCHED, DEAD = len(ACTIVITIES), len(ACTIVITIES) + 1

GAINS = ("start", "born", "immigrated", "introduced", "joined")
LOSSES = ("eaten", "died", "starved", "lost", "changed", "withdrawn", "harvested")
FATES = (*GAINS, *LOSSES, "offspring")
START, BORN, IMMIGRATED, INTRODUCED, JOINED = range(len(GAINS))
EATEN, DIED, STARVED, LOST, CHANGED, WITHDRAWN, HARVESTED, OFFSPRING = range(len(GAINS), len(FATES))

LIFE_FIELDS = ("replicate", "species", "individual", "parent", "born", "died", "fate", "trait")
TRAIT_CLASSES = 10

STEPS = ("met", "attacked", "captured")
MET, ATTACKED, CAPTURED = range(len(STEPS))

# What is recorded of a population for each step of its course: N at the end, the highest N, ∫N dt and ∫N² dt.
COURSE_FIELDS = ("count", "highest", "integral", "square_integral")
COUNT, HIGHEST, INTEGRAL, SQUARE_INTEGRAL = range(len(COURSE_FIELDS))

NEW_SEASON, END_OF_GENERATION, NEW_GENERATION, INTRODUCTION = range(4)  # in this order if they coincide
CHANGE, COMPETITION, INTERFERENCE = range(3)
RUNNING, OUT_OF_CAPACITY, EXPLODED, INTERRUPTED = range(4)  # the last by a subclass, after one event


class Row:
    """Fields are declared by annotation, and start at zero."""

    def __init__(self, **values: Any) -> None:
        vars(self).update(values)

    def __init_subclass__(cls) -> None:
        for name, kind in cls.__annotations__.items():
            for number in (int, float, bool):
                if kind in (number, number.__name__):
                    setattr(cls, name, number())


class Settings(Row):
    """A row that also gets each number of its scenario table: gut.capacity as gut_capacity, and so on."""

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"{type(self).__name__} has no field {name!r}")


class SpeciesParameters(Settings):
    """What all members of a species share."""

    is_individual: bool
    is_simple_count: bool  # not individuals, never harvested, and its young join it at once
    is_restocked: bool
    has_trait: bool
    behaviours: int  # one bit for each that it has
    overrides: int  # one bit for each step that a compiled subclass replaces
    link_start: int
    link_stop: int


class Link(Settings):
    """How one species feeds on another: what a predator's methods receive as `link`.

    Attributes:
        prey: The prey's number, counting the scenario's species from 0.
        prey_name: The prey's name in the scenario.
        attack_rate: The area searched per unit of time, in this season. In an arena, the ideal gas's.
        handling_time: The mean time that one prey takes to handle, in this season.
        energy: What one prey is worth.
        capture_probability: The chance that an attack succeeds.
    """

    if TYPE_CHECKING:  # the scenario's keys supply these
        prey_name: str
        attack_rate: float
        handling_time: float
        energy: float
        capture_probability: float

    index: int
    predator: int
    prey: int
    prey_size: float
    search_rate: float  # the attack rate at its highest; a behaviour may thin the encounters
    is_cannibal: bool
    is_plain: bool  # not a cannibal, and with no Hill exponent
    remains_start: int
    remains_stop: int


class Remains(Row):
    """What a meal leaves behind: fragments, or the grazed plant."""

    species: int
    number: float


class Contact(Row):
    """What happens to a species at a rate per head, times the density of `other` if there is one."""

    species: int
    effect: int
    other: int
    into: int
    rate: float


class Habitat(Row):
    """The rates of one species on one kind of patch."""

    birth_rate: float
    death_rate: float  # with the harvest
    crowding: float
    immigration_rate: float
    dispersal_rate: float
    refuge_number: int
    exposure: float  # density that can be met, for each individual outside the fixed refuge
    per_area: float
    harvest_rate: float


class Group(Habitat):
    """The members of one species in one patch. Individuals are listed in world.members, the busy first."""

    count: int
    busy: int
    rate: float  # of all its chance events that involve no other species
    births: float
    deaths: float
    exposed: float  # the density that can be met
    searching: float  # the searchers, each counted with the highest attack factor among them
    max_attack_factor: float
    start: int
    capacity: int  # of its block of world.members, which begins at `start`
    waiting: int  # offspring held for the next generation
    habitat: int


class Patch(Row):
    barriers: int  # one bit for each direction
    is_launch_post: bool


class Census(Row):
    """One species, or one family of them, over the whole landscape."""

    alive: int
    ceiling: int
    family: int
    highest: int  # in this step of its course, as are the two integrals
    integral: float
    square_integral: float
    changed: float  # the time up to which they are taken
    earlier_integral: float  # over the steps before this one
    last_seen: float
    since: float
    tracked: int


class Alarm(Row):
    time: float
    slot: int


class ScheduledEvent(Row):
    """Something that the scenario has set for a fixed time."""

    time: float
    kind: int
    subject: int
    count: int
    place_start: int
    place_stop: int


class TimelineEntry(Row):
    """A line in the timeline of the tracked individuals."""

    time: float
    individual: int
    species: int
    activity: int
    patch: int
    prey: int
