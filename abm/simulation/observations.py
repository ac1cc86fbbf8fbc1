"""What an engine hands back: plain arrays, with the replicates along the first axis."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.scenario import Scenario
from abm.simulation.arena.rows import RECORD_FIELDS, Mark
from abm.simulation.state.rows import (
    ACTIVITIES,
    CAPTURED,
    COURSE_FIELDS,
    FATES,
    LIFE_FIELDS,
    STEPS,
    TRAIT_CLASSES,
    TimelineEntry,
)

Counts = NDArray[np.int64]
Times = NDArray[np.float64]
TIMELINE = np.dtype(list(TimelineEntry.__annotations__.items()))
MARKS = np.dtype(list(Mark.__annotations__.items()))
TRAJECTORY = np.dtype([("time", float), ("species", int), ("count", int)])
PATCH_SAMPLE = np.dtype([("snapshot", int), ("patch", int), ("species", int), ("count", int)])
OF_FIRST_REPLICATE = (
    "timeline",
    "marks",
    "trajectory",
    "patch_samples",
    "lives",
)  # all the lives stay with the first
OF_ANY_LENGTH = (*OF_FIRST_REPLICATE, "digest")
_PHILOX, _PHILOX_IN_USE = np.random.Philox(0), threading.Lock()
_UNUSED_PHILOX: Any = _PHILOX.state


def life_type(scenario: Scenario) -> np.dtype[Any]:
    """A row of `world.lives`. `eaten` has room for the longest diet."""
    return _life_type(max(len(species.eats) for species in scenario.community.values()))


@cache
def _life_type(links: int) -> np.dtype[Any]:
    numbers = [(name, float) for name in (*LIFE_FIELDS, *ACTIVITIES, "offspring")]
    return np.dtype([*numbers, ("eaten", float, (max(links, 1),))])


@lru_cache(maxsize=256)
def _empty(shape: tuple[int, ...], kind: Any) -> NDArray[Any]:
    """An array with no cells. The points of a sweep share it, since even that takes time and memory."""
    return np.zeros(shape, kind)


_NO_TIMELINE, _NO_TRAJECTORY, _NO_DIGEST = np.zeros(0, TIMELINE), np.zeros(0, TRAJECTORY), np.zeros(0)
_NO_MARKS = np.zeros(0, MARKS)
_NO_PATCH_SAMPLES = _empty((0,), PATCH_SAMPLE)


@dataclass(frozen=True)
class Batch:
    """Consecutive replicates of one point of a sweep. `scenario` is that point's, with a seed."""

    scenario: Scenario
    point: int = 0
    first: int = 0
    size: int = 1
    tracked: int = 0  # individuals of each species that keep a timeline in the first replicate
    timeline_entries: int = 60
    on_lives: Callable[[NDArray[Any]], None] | None = None  # is handed the lives as they end
    # For the many short runs of a calibration, on the compiled engine:
    times: tuple[float, ...] | None = None  # count only then, from 0 on, and keep no course or snapshots
    max_growth: int | None = None  # of any species over its start, in place of the engine's own limit
    max_events: int | None = None  # in one replicate

    def lives_in(self, world: Any, buffer: Any) -> NDArray[Any]:
        """A copy of the lives that a world has written, with the replicates' own numbers."""
        lives = np.array(buffer[: world.lives_length], dtype=float).view(life_type(self.scenario))
        lives["replicate"] += self.first
        return lives

    def seeds(self) -> Counts:
        """Four random words for each replicate, set by the seed, the point and its number alone.

        Philox is a counter-based generator: the block for any counter is computed directly.
        """
        assert self.scenario.run.seed is not None
        place = {"key": (self.scenario.run.seed, 0), "counter": (self.first, self.point, 0, 0)}
        with _PHILOX_IN_USE:  # setting a generator's state is far quicker than making one
            _PHILOX.state = _UNUSED_PHILOX | {"state": place}
            return _PHILOX.random_raw(4 * self.size).view(np.int64)


@dataclass
class Observations:
    """Species are in the order of `scenario.community`, and links in that of `scenario.pairs`.

    The course and the snapshots are bulky. `abm.compare.condense` measures what it needs of them
    as soon as a batch ends, and keeps that in `digest` in their place.
    """

    counts: Counts  # replicate, sample, species
    final_counts: Counts  # replicate, species
    last_seen: Times  # replicate, species: infinity if it lasts, and minus infinity if it never was
    patch_counts: Counts  # replicate, sample (none unless recorded), patch, species
    course: Times  # replicate, time, species and then family, COURSE_FIELDS of the step that ends then
    presence: Times  # replicate, and the sums of course.mark_presence
    snapshots: Counts  # replicate, snapshot, patch (and then travellers, if there can be any), species
    snapshot_seasons: Counts  # replicate, snapshot
    tallies: Counts  # replicate, season, link, step
    lived: Times  # replicate, season, species (meaningful for individuals)
    budgets: Times  # replicate, species, activity
    fates: Counts  # replicate, species, fate
    traits: Times  # replicate, sample (none without a trait), species, and the record of lives.sample_traits
    event_counts: Counts  # replicate
    arena_record: Times  # replicate, link (none without an arena), RECORD_FIELDS
    lives: NDArray[Any]
    marks: NDArray[Any] = field(default_factory=lambda: _NO_MARKS)
    timeline: NDArray[Any] = field(default_factory=lambda: _NO_TIMELINE)
    trajectory: NDArray[Any] = field(default_factory=lambda: _NO_TRAJECTORY)
    patch_samples: NDArray[Any] = field(default_factory=lambda: _NO_PATCH_SAMPLES)
    digest: NDArray[Any] = field(default_factory=lambda: _NO_DIGEST)  # a record for each replicate

    @classmethod
    def blank(cls, scenario: Scenario, size: int, samples: int, detailed: bool = False) -> "Observations":
        """Zeros for `size` replicates, with room for the course and the snapshots if `detailed`."""
        species, patches, seasons = len(scenario.community), scenario.landscape.patches, len(scenario.seasons)
        places = patches + any(member.travel_time for member in scenario.community.values())
        steps = len(scenario.course_times) if detailed else 0
        snapshots = scenario.snapshots if detailed else 0
        has_trait = any(member.trait for member in scenario.community.values())

        def zeros(*shape: int, kind: type = np.int64) -> NDArray[Any]:
            return _empty((size, *shape), kind) if 0 in shape else np.zeros((size, *shape), kind)

        return cls(
            counts=zeros(samples, species),
            final_counts=zeros(species),
            last_seen=zeros(species, kind=float),
            patch_counts=zeros(samples * scenario.run.record_patches, patches, species),
            course=zeros(steps, species + len(scenario.families), len(COURSE_FIELDS), kind=float),
            presence=zeros(len(scenario.pairs) + seasons * species, kind=float),
            snapshots=zeros(snapshots, places, species),
            snapshot_seasons=zeros(snapshots),
            tallies=zeros(seasons, len(scenario.pairs), len(STEPS)),
            lived=zeros(seasons, species, kind=float),
            budgets=zeros(species, len(ACTIVITIES), kind=float),
            fates=zeros(species, len(FATES)),
            traits=zeros(samples * has_trait, species, 2 + TRAIT_CLASSES, kind=float),
            event_counts=zeros(),
            lives=_empty((0,), life_type(scenario)),
            arena_record=zeros(len(scenario.pairs) if scenario.arena else 0, len(RECORD_FIELDS), kind=float),
        )

    @classmethod
    def joined(cls, parts: list["Observations"]) -> "Observations":
        """A copy of the parts, one after another."""
        return cls(
            **{
                record.name: np.concatenate([getattr(part, record.name) for part in parts])
                for record in fields(cls)
            }
        )

    def records(self) -> dict[str, NDArray[Any]]:
        """The arrays that a world writes into, flattened."""
        return {name: array.ravel() for name, array in vars(self).items() if name not in OF_ANY_LENGTH}

    def part(self, start: int, stop: int | None = None) -> "Observations":
        """Some of the replicates. What only the first records stays with it."""
        if start == 0 and stop is None:
            return self
        arrays = {name: array[start:stop] for name, array in vars(self).items()}
        for name in OF_FIRST_REPLICATE:
            arrays[name] = getattr(self, name)[: 0 if start else None]
        return Observations(**arrays)

    def without_detail(self) -> "Observations":
        """The same without the course and the snapshots, whose memory is then freed."""
        if not (self.course.shape[1] or self.snapshots.shape[1]):
            return self
        return replace(
            self,
            course=self.course[:, :0].copy(),
            snapshots=self.snapshots[:, :0].copy(),
            snapshot_seasons=self.snapshot_seasons[:, :0].copy(),
        )

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in vars(self).values())

    @property
    def has_digest(self) -> bool:
        return self.digest.dtype.names is not None

    def __len__(self) -> int:
        return len(self.event_counts)

    @property
    def eaten(self) -> Counts:
        """By replicate and link."""
        return self.tallies[..., CAPTURED].sum(axis=1)

    @property
    def time_lived(self) -> Times:
        """By replicate and species."""
        return self.lived.sum(axis=1)

    @property
    def prey_while_hunted(self) -> Times:
        """By replicate and link: the integral of the prey's number over the time that has predators."""
        return self.presence[:, : self.tallies.shape[2]]

    @property
    def time_present(self) -> Times:
        """By replicate, season and species: for how long there was at least one."""
        return self.presence[:, self.tallies.shape[2] :].reshape(self.lived.shape)
