"""Sharing the replicates out among workers, in batches that take about half a second."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass

from abm.errors import InputError, suggestion
from abm.experiment.tables import block_size
from abm.scenario import Scenario
from abm.simulation import model
from abm.simulation.model import Predators
from abm.simulation.observations import Batch, Observations
from abm.simulation.predator import Predator

ENGINES = ("compiled", "mesa")
SECONDS_PER_BATCH = 0.5
MOST_WORKERS = 1024
WATCHED, POINTS_WATCHED = 3, 100

# A stretch of replicates: point, first, and one past the last.
Span = tuple[int, int, int]


class Progress:
    """Hears how a run is going. This one says nothing."""

    def compiling(self) -> None:
        """The compiled engine is about to be built, which happens once."""

    def update(self, done: float, total: int) -> None:
        """So many replicates, of all the points together, are done."""

    def writing(self) -> None:
        """The simulation is over, and the tables and the report are being made."""


@dataclass(frozen=True)
class Engine:
    name: str
    predator: Predators

    @classmethod
    def chosen(cls, name: str | None, predator: Predators | None) -> "Engine":
        """The compiled engine, unless the user's own class has to run."""
        if name is not None and name not in ENGINES:
            raise InputError(f"engine: '{name}' is unknown. {suggestion(name, ENGINES)}")
        predator = Predator if predator is None else predator
        if predator is not Predator and name == "compiled":
            raise InputError("engine: a subclass of Predator runs on the mesa engine only. Leave engine out.")
        return cls(name or ("compiled" if predator is Predator else "mesa"), predator)

    def run(
        self, batch: Batch, report: Callable[[float], None] = lambda _: None
    ) -> tuple[Observations, float]:
        """The batch's observations, and the seconds that they took."""
        if self.name == "mesa":
            start = time.perf_counter()
            return model.run(batch, report, self.predator), time.perf_counter() - start
        from abm.simulation import compiled

        compiled.kernel()
        start = time.perf_counter()
        return compiled.run(batch, report), time.perf_counter() - start


def worker_count(workers: int | None, engine: Engine) -> int:
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MOST_WORKERS):
        raise InputError(f"workers: should be a whole number from 1 to {MOST_WORKERS} (found {workers!r}).")
    if engine.name == "mesa":
        return 1  # Python runs one thread at a time, and a user's class need not be safe for several
    return workers or (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )


class _Planner:
    """Cuts the spans into batches. A point starts with one replicate, and speed sets the size from there."""

    def __init__(self, scenario: Scenario, spans: list[Span], workers: int) -> None:
        self.points, self.spans, self.workers = scenario.points, deque(spans), workers
        self.sizes: dict[int, int] = {}

    def next_batch(self) -> Batch:
        point, first, stop = self.spans.popleft()
        share = -(-(stop - first) // self.workers) if len(self.spans) < self.workers else stop - first
        size = min(self.sizes.get(point, 1), share)
        if first + size < stop:
            # While its first batch is being timed, the next point keeps the other workers busy.
            self.spans.insert(
                0 if point in self.sizes else min(self.workers, len(self.spans)), (point, first + size, stop)
            )
        watched = WATCHED if first == 0 and point < POINTS_WATCHED else 0
        return Batch(self.points[point], point, first, size, watched)

    def learn(self, batch: Batch, seconds: float) -> None:
        fitting = int(batch.size * SECONDS_PER_BATCH / max(seconds, 1e-9))
        self.sizes[batch.point] = max(1, min(fitting, 64 * batch.size, block_size(batch.scenario)))


def execute(
    scenario: Scenario, spans: list[Span], engine: Engine, workers: int, progress: Progress
) -> Generator[tuple[Batch, Observations], None, None]:
    """Run the spans on threads, and yield each batch as it ends."""
    if engine.name == "compiled" and spans:
        from abm.simulation import compiled

        compiled.kernel(progress.compiling)
    stopping = threading.Event()
    under_way: dict[tuple[int, int], float] = {}

    def submit(pool: Executor, batch: Batch) -> Future[tuple[Observations, float]]:
        def report(done: float) -> None:
            if stopping.is_set():
                raise InterruptedError
            under_way[batch.point, batch.first] = done

        return pool.submit(engine.run, batch, report)

    total = sum(point.run.replicates for point in scenario.points)
    done = total - sum(stop - first for _, first, stop in spans)
    planner = _Planner(scenario, spans, workers)
    running: dict[Future[tuple[Observations, float]], Batch] = {}
    with ThreadPoolExecutor(workers) as pool:
        try:
            while planner.spans or running:
                while planner.spans and len(running) < workers:
                    batch = planner.next_batch()
                    running[submit(pool, batch)] = batch
                for future in wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done:
                    batch = running.pop(future)
                    observations, seconds = future.result()
                    planner.learn(batch, seconds)
                    under_way.pop((batch.point, batch.first), None)
                    done += batch.size
                    yield batch, observations
                progress.update(done + sum(under_way.copy().values()), total)
        finally:
            stopping.set()
