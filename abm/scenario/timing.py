"""What happens when: the run's length and samples, seasons and introductions. Time 0 ends the warm-up."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import Any, Self

from pydantic import field_validator, model_validator

from abm.scenario.fields import NO_UNIT, TIME, Key
from abm.scenario.keys import flatten
from abm.scenario.values import Amount, AtLeastOne, Count, Flag, Name, Part, Positive, Seed


class Run(Part):
    duration: Positive = Key("The observed time. Time 0 is the end of the warm-up", unit=TIME)
    warmup: Amount = Key("Time run first and not recorded", default=0, unit=TIME, label="warm-up")
    replicates: AtLeastOne = Key("Independent runs of each point", default=50, unit=NO_UNIT)
    seed: Seed | None = Key(
        "Fixes the random numbers. It is saved with the results",
        default=None,
        unit=NO_UNIT,
        if_absent="drawn",
    )
    replace_prey: Flag = Key(
        "Each captured prey is put back at once. One that is an individual carries on undisturbed",
        default=False,
    )
    remove_offspring: Flag = Key(
        "Offspring are counted in `demography.csv` but not added, as in a fecundity assay", default=False
    )
    record_every: Positive | None = Key(
        "Time between population samples, from 0 to `duration` inclusive. By default a feeding trial is "
        "sampled at its start and end, and anything else every `duration`/100. No summary depends on it",
        default=None,
        unit=TIME,
        if_absent="automatic",
        label="time between samples",
    )
    record_patches: Flag = Key("Also sample each patch", default=False)
    record_individuals: Flag = Key(
        "Also write [each individual's life and diet](individuals.md). It changes no event", default=False
    )
    snapshots: Count | None = Key(
        "Looks at every patch for the [gap breakdown](gap.md); 0 turns it off. By default 50, or eight to "
        "the shortest time scale if that is more, and fewer on a vast landscape",
        default=None,
        unit=NO_UNIT,
        if_absent="automatic",
    )
    tolerance: Positive = Key(
        "The band of the [verdicts](results.md#verdicts), as a share of the expected value",
        default=0.02,
        unit=NO_UNIT,
    )


class Introduction(Part):
    time: Amount = Key("When they are added", unit=TIME)
    species: Name = Key("The species that is added")
    count: Count = Key("How many are added", unit="individuals")
    at: tuple[tuple[Count, Count], ...] | None = Key(
        "`[[row, column], ...]`, numbered from 0: they are dealt in turn over these patches. By default "
        "they are dropped at random on patches that are not barren",
        default=None,
        unit=NO_UNIT,
        if_absent="random",
        label="patches",
    )
    every: Positive | None = Key(
        "Repeats the addition at this interval", default=None, unit=TIME, label="interval"
    )


class Schedule(Part):
    """Seasons. Season i starts at times[i], and takes the i-th entry of each list in `values`."""

    times: tuple[Amount, ...] = Key("When each season starts, rising from 0", unit=TIME)
    period: Positive | None = Key("The seasons repeat after this long", default=None, unit=TIME)
    shuffle: Flag = Key("Draws the season at random at each of those times", default=False)
    values: dict[str, tuple[Any, ...]] = Key("For each dotted key, a list of its value in each season")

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
        during = [(time, season) for time, season in starts if -run.warmup < time <= run.duration]
        return [(-run.warmup, before[-1]), *during]


def tidy(time: float) -> float:
    """A computed time without its rounding error, so that 3 × 0.1 is the same moment as 0.3."""
    return float(f"{time:.13g}")


def repeats(first: float, every: float | None, last: float) -> list[float]:
    """first, first + every... up to and including last."""
    if every is None:
        return [first] if first <= last else []
    steps = math.floor((last - first) / every + 1e-9)
    return [min(tidy(first + step * every), last) for step in range(steps + 1)]


def generation_ends(length: float, run: Run) -> list[float]:
    """The multiples of `length` in the run and its warm-up.

    They are counted from time 0, so that rounding cannot put one just after the count that should follow it.
    """
    in_warmup = math.ceil(run.warmup / length - 1e-9)  # with the one at time 0
    times = [-tidy(step * length) for step in range(in_warmup - 1, 0, -1)] + repeats(0, length, run.duration)
    return times if in_warmup else times[1:]


@lru_cache(maxsize=1)  # the next point of a sweep usually has the same
def sample_times(every: float, duration: float) -> tuple[float, ...]:
    """0, every, 2 × every... and the end of the run."""
    times = repeats(0, every, duration)
    if math.isclose(times[-1], duration, rel_tol=1e-11):
        times.pop()
    return (*times, duration)
