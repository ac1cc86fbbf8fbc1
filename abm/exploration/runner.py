"""Running a job at many rows of parameter values, on threads or on a cluster, and keeping what is done."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Protocol

import numpy as np

from abm.errors import InputError
from abm.experiment.options import check_workers
from abm.experiment.progress import Progress
from abm.experiment.tasks import Engine, Report, Stopped
from abm.experiment.workers import SECONDS_PER_TASK, Threads
from abm.exploration.checkpoints import Checkpoints
from abm.scenario import Scenario
from abm.simulation.engines.loading import Runaway
from abm.theory.single_prey import Floats

GROWTH = 8  # of a task over the one that was timed
SECONDS_PER_CHECKPOINT = 5


class Caps(NamedTuple):
    """A replicate is stopped once a species has grown by `growth`, or after `events` events."""

    growth: int
    events: int


class Job(Protocol):
    """What to simulate at one row of values. It travels to the workers, so it must pickle."""

    @property
    def width(self) -> int:
        """How many numbers `measure` gives."""

    def measure(self, number: int, values: Sequence[Any], caps: Caps, report: Report) -> Floats:
        """Simulate a row, with the random numbers that belong to `number`. It may raise Runaway."""


class Measured(NamedTuple):
    """What a job gave for each row. The numbers of a row that hit a cap are NaN."""

    numbers: Floats
    is_capped: Any


@dataclass
class _Done:
    numbers: list[Floats | None]  # None where a cap was hit
    seconds: float = 0.0
    refusal: str = ""


@dataclass(frozen=True)
class _Rows:
    """A task for `Workers`: it runs as many of its rows as it has time for."""

    engine: Engine
    job: Job
    caps: Caps
    rows: list[tuple[int, Sequence[Any]]]

    def run(self, report: Report) -> _Done:
        self.engine.load()
        done, start = _Done([]), time.perf_counter()
        for number, values in self.rows:
            try:
                done.numbers.append(self.job.measure(number, values, self.caps, lambda _: report(0)))
            except Runaway:
                done.numbers.append(None)
            except InputError as error:
                done.refusal = str(error)
                break
            except Stopped:
                break
            done.seconds = time.perf_counter() - start
            if done.seconds > 2 * SECONDS_PER_TASK:
                break
        return done


class Runner:
    """Runs stage after stage. A row's random numbers depend only on the seed and on the rows before it."""

    def __init__(self, workers: Any, progress: Progress, checkpoints: Checkpoints | None = None) -> None:
        self._workers, self._progress, self._checkpoints = workers, progress, checkpoints
        self._stages = 0
        self.rows_done = 0
        self.rows_expected = 0  # in all the stages together, for the progress bar

    def run(self, job: Job, rows: Sequence[Sequence[Any]], caps: Caps) -> Measured:
        numbers = np.full((len(rows), job.width), np.nan)
        is_capped, is_done = np.zeros((2, len(rows)), dtype=bool)
        state = {"numbers": numbers, "is_capped": is_capped, "is_done": is_done}
        self._stages += 1
        if self._checkpoints:
            self._checkpoints.restore(self._stages, state)
        total, saved_at = max(self.rows_expected, self.rows_done + len(rows)), time.monotonic()
        for results in self._results(job, rows, np.flatnonzero(~is_done).tolist(), caps):
            for index, measured in results:
                is_done[index], is_capped[index] = True, measured is None
                if measured is not None:
                    numbers[index] = measured
            self._progress.update(self.rows_done + int(is_done.sum()), total)
            is_due = is_done.all() or time.monotonic() - saved_at > SECONDS_PER_CHECKPOINT
            if self._checkpoints and results and is_due:
                self._checkpoints.save(self._stages, state)
                saved_at = time.monotonic()
        self.rows_done += len(rows)
        return Measured(numbers, is_capped)

    def _results(
        self, job: Job, rows: Sequence[Sequence[Any]], indices: list[int], caps: Caps
    ) -> Iterator[list[tuple[int, Floats | None]]]:
        """The rows of each task as it ends. The first has one row, and speed sets the size from there."""
        workers, waiting, size = self._workers, deque(indices), 1
        running: dict[Any, list[int]] = {}
        ended: SimpleQueue[Any] = SimpleQueue()
        if waiting:
            workers.prepare()
        while waiting or running:
            while waiting and len(running) < (count := workers.count()):
                taken = [waiting.popleft() for _ in range(min(size, -(-len(waiting) // count)))]
                task = _Rows(workers.engine, job, caps, [(self.rows_done + i, rows[i]) for i in taken])
                future = workers.submit(self.rows_done + taken[0], task)
                running[future] = taken
                future.add_done_callback(ended.put)
            try:
                future = ended.get(timeout=0.1)  # without a timeout, Windows would not interrupt it
            except Empty:
                yield []
                continue
            taken, done = running.pop(future), workers.outcome(future)
            if done.refusal:
                raise InputError(done.refusal)
            waiting.extendleft(reversed(taken[len(done.numbers) :]))
            size = max(1, int(len(done.numbers) * min(GROWTH, SECONDS_PER_TASK / max(done.seconds, 1e-9))))
            yield list(zip(taken, done.numbers, strict=False))


@contextmanager
def team(scenario: Scenario, workers: int | None, client: Any, progress: Progress) -> Iterator[Any]:
    """Threads on this machine, or the workers of a Dask cluster."""
    check_workers(workers)
    engine, _ = Engine.chosen("compiled", None).fitted_to(scenario)
    members: Any
    if client is None:
        members = Threads(engine, workers, progress)
    else:
        from abm.experiment.cluster import Cluster

        members = Cluster(client, engine, workers, progress)
    with closing(members):
        yield members
