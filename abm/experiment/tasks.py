"""What one worker does: it takes some replicates, runs as many as it has time for, and returns the rest."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from abm.compare.digest import condense
from abm.errors import InputError
from abm.experiment.individuals import LifeCollector
from abm.experiment.options import check_engine
from abm.scenario import Scenario
from abm.scenario.notices import find_notices
from abm.simulation.engines.setup import needs_whole_kernel
from abm.simulation.observations import Batch, Observations

if TYPE_CHECKING:  # these import Mesa, which takes longer than most compiled runs do
    from abm.simulation.subclasses import Predators
    from abm.translation.program import Cast, Program

TRACKED, POINTS_TRACKED = 3, 100
BYTES_PER_TASK = 8_000_000
GROWTH = 16  # of a batch over the one that was timed, which may have been quick by chance

# Hears how many replicates are done, and may raise Stopped.
Report = Callable[[float], None]


class Span(NamedTuple):
    """Consecutive replicates of one point. `stop` is one past the last."""

    point: int
    first: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.first


Parts = dict[Span, Observations]


class Stopped(Exception):
    """Nobody waits for this task any more."""


class CompilerFailure(InputError):
    """Numba cannot be imported, or cannot build the engine on this machine."""


@dataclass(frozen=True)
class Engine:
    name: str
    subclasses: Predators | None = None  # None for the built-in predator
    most_life_bytes: float = np.inf  # a batch with more drops its lives, and is run again to write them
    may_change: bool = False  # to Mesa, for a subclass that cannot be compiled
    programs: dict[Cast, Program] = field(default_factory=dict)  # the subclasses, translated
    kernels: frozenset[bool] = frozenset()  # for each that the run needs, whether it is the whole one

    @classmethod
    def chosen(cls, name: str | None, predator: Predators | None) -> Engine:
        """The compiled engine, unless another is named. It then needs `fitted_to`."""
        check_engine(name)
        if predator is not None and predator is cls("mesa").predator:
            predator = None
        return cls(name or "compiled", predator, may_change=name is None)

    @property
    def predator(self) -> Predators:
        from abm.simulation.agent import Predator

        return Predator if self.subclasses is None else self.subclasses

    def subclass_names(self, scenario: Scenario) -> dict[str, str]:
        if self.subclasses is None:
            return {}
        from abm.simulation import subclasses

        return subclasses.subclass_names(scenario, self.subclasses)

    def fitted_to(self, scenario: Scenario) -> tuple[Engine, Callable[[], list[str]]]:
        """The engine that can run the user's classes as they are now, and what finds the run's notices."""
        fitted = replace(self, kernels=frozenset(map(needs_whole_kernel, scenario.points)))
        if self.subclasses is None:
            return fitted, lambda: list(map(str, find_notices(scenario)))
        from abm.simulation import subclasses
        from abm.translation.program import Cast, translate
        from abm.translation.values import Refusal

        notices = subclasses.check(scenario, self.subclasses)
        if self.name == "mesa":
            return self, notices
        casts = dict.fromkeys(Cast.of(point, self.subclasses) for point in scenario.points)
        try:
            return replace(fitted, programs={cast: translate(cast) for cast in casts}), notices
        except Refusal as refusal:
            problem = f"{refusal.place}: cannot be compiled, as {refusal}."
        if not self.may_change:
            raise InputError(f"{problem} Leave engine out, to run it on Mesa.")
        return replace(self, name="mesa"), lambda: [
            *notices(),
            f"{problem} It runs on the far slower mesa engine.",
        ]

    def load(self, on_compile: Callable[[], None] = lambda: None) -> None:
        """Get the machine code that the run needs, from the cache or by compiling it."""
        if self.name != "compiled":
            return
        try:
            from abm.simulation.engines import compiled_engine

            leaves = any(compiled_engine.has_own_leaving(one.overrides) for one in self.programs.values())
            for is_whole in self.kernels:
                compiled_engine.kernel(is_whole or leaves, on_compile)
            for program in self.programs.values():
                from abm.translation import runtime

                runtime.address_of(program.source)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(". ")
            raise CompilerFailure(f"The compiled engine could not be built ({cause}).") from error

    def run(self, batch: Batch, report: Report) -> Observations:
        collector = LifeCollector(self.most_life_bytes)
        if batch.scenario.run.record_individuals:
            batch = replace(batch, on_lives=collector.add)
        observations = self.observe(batch, report)
        if collector.chunks:
            observations.lives = np.concatenate([observations.lives, *collector.chunks])
        is_first = batch.point == batch.first == 0
        return condense(
            batch.scenario, observations, keep_trajectory=batch.tracked > 0, keep_patches=is_first
        )

    def observe(self, batch: Batch, report: Report) -> Observations:
        if self.name == "mesa":
            from abm.simulation.engines import mesa_engine

            observations = mesa_engine.run(batch, report, self.predator)
        elif self.subclasses is not None:
            from abm.translation import running
            from abm.translation.program import Cast

            program = self.programs[Cast.of(batch.scenario, self.predator)]
            observations = running.run(batch, report, self.predator, program)
        else:
            from abm.simulation.engines import compiled_engine

            observations = compiled_engine.run(batch, report)
        return observations


@dataclass
class Outcome:
    left: deque[Span]
    parts: Parts = field(default_factory=dict)
    done: int = 0
    seconds: float = 0.0
    refusal: str = ""  # why the first of the spans that are left cannot be run


@dataclass(frozen=True)
class Task:
    """The cost of a point is unknown until it has been tried, so the worker is the one to watch the clock."""

    engine: Engine
    points: dict[int, Scenario]
    spans: list[Span]
    max_seconds: float

    def run(self, report: Report) -> Outcome:
        self.engine.load()
        outcome, start = Outcome(deque(self.spans)), time.perf_counter()
        size, room = 1, BYTES_PER_TASK
        while outcome.left and size > 0 and room > 0 and outcome.seconds < self.max_seconds:
            point, first, stop = outcome.left[0]
            size = min(size, stop - first)
            if size > 1:
                size = min(size, _largest_batch(self.points[point]))
            tracked = TRACKED if first == 0 and point < POINTS_TRACKED else 0
            batch = Batch(self.points[point], point, first, size, tracked)
            try:
                observations = self.engine.run(batch, lambda done: report(outcome.done + done))
            except InputError as error:
                outcome.refusal = str(error)
                break
            except Stopped:
                break
            outcome.parts[Span(point, first, first + size)] = observations
            outcome.done += size
            outcome.left.popleft()
            seconds = max(time.perf_counter() - start - outcome.seconds, 1e-9)
            outcome.seconds += seconds
            weight = observations.nbytes
            room -= weight
            if first + size < stop:
                outcome.left.appendleft(Span(point, first + size, stop))
                size = int(size * min(GROWTH, (self.max_seconds - outcome.seconds) / seconds, room / weight))
            else:
                size = 1
        return outcome


def _largest_batch(scenario: Scenario) -> int:
    """How many replicates may hold their course and snapshots in memory at once."""
    return max(1, BYTES_PER_TASK // Observations.blank(scenario, 1, 0, detailed=True).nbytes)
