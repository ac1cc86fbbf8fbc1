"""What happens when: the run's length and samples, seasons and introductions. Time 0 ends the warm-up."""

import math
from itertools import pairwise
from typing import Any, Self

from pydantic import field_validator, model_validator

from abm.scenario.keys import flatten
from abm.scenario.values import Amount, AtLeastOne, Count, Flag, Name, Part, Positive, Seed


class Run(Part):
    duration: Positive
    warmup: Amount = 0
    replicates: AtLeastOne = 50
    seed: Seed | None = None
    replace_prey: Flag = False
    remove_offspring: Flag = False
    record_every: Positive | None = None
    record_patches: Flag = False
    snapshots: Count | None = None
    tolerance: Positive = 0.02


class Introduction(Part):
    time: Amount
    species: Name
    count: Count
    at: tuple[tuple[Count, Count], ...] | None = None
    every: Positive | None = None


class Schedule(Part):
    """Seasons. Season i starts at times[i], and takes the i-th entry of each list in `values`."""

    times: tuple[Amount, ...]
    period: Positive | None = None
    shuffle: Flag = False
    values: dict[str, tuple[Any, ...]]

    _dotted = field_validator("values", mode="before")(flatten)

    @model_validator(mode="after")
    def _one_value_a_season(self) -> Self:
        if not self.times or self.times[0] != 0 or any(a >= b for a, b in pairwise(self.times)):
            raise ValueError("times should start at 0 and rise")
        if self.period and self.period <= self.times[-1]:
            raise ValueError("period should be longer than the last of the times")
        for key, values in self.values.items():
            if len(values) != len(self.times):
                raise ValueError(f"'{key}' has {len(values)} values for {len(self.times)} times")
        return self

    def starts(self, run: Run) -> list[tuple[float, int]]:
        """When each season starts, from the one in force as the warm-up begins."""
        years = [0.0]
        if self.period:
            first = math.floor(-run.warmup / self.period)
            years = repeats(first * self.period, self.period, run.duration)
        starts = [(tidy(year + time), season) for year in years for season, time in enumerate(self.times)]
        before = [season for time, season in starts if time <= -run.warmup] or [0]
        return [(-run.warmup, before[-1])] + [one for one in starts if -run.warmup < one[0] <= run.duration]


def tidy(time: float) -> float:
    """A computed time without its rounding error, so that 3 × 0.1 is the same moment as 0.3."""
    return float(f"{time:.13g}")


def repeats(first: float, every: float | None, last: float) -> list[float]:
    """first, first + every... up to and including last."""
    if every is None:
        return [first] if first <= last else []
    steps = math.floor((last - first) / every + 1e-9)
    return [min(tidy(first + step * every), last) for step in range(steps + 1)]
