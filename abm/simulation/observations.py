"""What an engine hands back: plain arrays, with the replicates along the first axis."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.scenario import Scenario
from abm.simulation.state.rows import ACTIVITIES, CAPTURED, FATES, STEPS, Entry

Counts = NDArray[np.int64]
Times = NDArray[np.float64]
DIARY = np.dtype(list(Entry.__annotations__.items()))


@dataclass(frozen=True)
class Batch:
    """Consecutive replicates of one point of a sweep. `scenario` is that point's, with a seed."""

    scenario: Scenario
    point: int = 0
    first: int = 0
    size: int = 1
    watched: int = 0  # individuals of each species that keep a diary in the first replicate
    diary_each: int = 60

    def seeds(self) -> Counts:
        """Four random words for each replicate, set by the seed, the point and its number alone.

        Philox is a counter-based generator: the block for any counter is computed directly.
        """
        assert self.scenario.run.seed is not None
        stream = np.random.Philox(key=self.scenario.run.seed, counter=[self.first, self.point, 0, 0])
        return stream.random_raw(4 * self.size).view(np.int64)


@dataclass
class Observations:
    """Species are in the order of `scenario.community`, and links in that of `scenario.pairs`."""

    counts: Counts  # replicate, sample, species
    patch_counts: Counts  # replicate, sample (none unless recorded), patch, species
    snapshots: Counts  # replicate, snapshot, patch, species
    snapshot_seasons: Counts  # replicate, snapshot
    tallies: Counts  # replicate, season, link, step
    lived: Times  # replicate, season, species (meaningful for individuals)
    budgets: Times  # replicate, species, activity
    fates: Counts  # replicate, species, fate
    event_counts: Counts  # replicate
    diary: NDArray[Any] = field(default_factory=lambda: np.zeros(0, DIARY))

    @classmethod
    def blank(cls, scenario: Scenario, size: int, samples: int) -> "Observations":
        species, patches, seasons = len(scenario.community), scenario.landscape.patches, len(scenario.seasons)

        def zeros(*shape: int, kind: type = np.int64) -> NDArray[Any]:
            return np.zeros((size, *shape), kind)

        return cls(
            counts=zeros(samples, species),
            patch_counts=zeros(samples * scenario.run.record_patches, patches, species),
            snapshots=zeros(scenario.snapshots, patches, species),
            snapshot_seasons=zeros(scenario.snapshots),
            tallies=zeros(seasons, len(scenario.pairs), len(STEPS)),
            lived=zeros(seasons, species, kind=float),
            budgets=zeros(species, len(ACTIVITIES), kind=float),
            fates=zeros(species, len(FATES)),
            event_counts=zeros(),
        )

    @classmethod
    def joined(cls, parts: list["Observations"]) -> "Observations":
        return cls(
            **{one.name: np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(cls)}
        )

    def records(self) -> dict[str, NDArray[Any]]:
        """The arrays that a world writes into, flattened."""
        return {name: array.reshape(-1) for name, array in vars(self).items() if name != "diary"}

    def part(self, start: int, stop: int | None = None) -> "Observations":
        """Some of the replicates. The diary stays with the first."""
        arrays = {name: array[start:stop] for name, array in vars(self).items()}
        return Observations(**arrays | {"diary": self.diary[: 0 if start else None]})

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
