"""Sharing the replicates out among workers, in tasks that take about half a second."""

import os
import threading
from collections import deque
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from abm.errors import InputError
from abm.experiment.progress import Progress, interruptibly
from abm.experiment.tasks import Engine, Outcome, Parts, Span, Stopped, Task
from abm.scenario import Scenario

SECONDS_PER_TASK = 0.5
TASKS_PER_SECOND = 50  # on a large cluster tasks get longer, so that one process can save them all
GROWTH = 64


class Workers(Protocol):
    """Threads on this machine, or a cluster."""

    engine: Engine
    under_way: dict[int, float]  # the replicates done so far, by the number of the task

    def prepare(self) -> None: ...

    def count(self) -> int:
        """How many tasks can run at once just now."""

    def submit(self, number: int, task: Task) -> Any:
        """A future, with add_done_callback."""

    def outcome(self, future: Any) -> Outcome: ...

    def close(self) -> None:
        """Stop the tasks that are still running, without waiting for them."""


class Threads:
    """The compiled engine releases Python's lock, so threads use every core and share one compilation."""

    def __init__(self, engine: Engine, workers: int | None, progress: Progress) -> None:
        self.engine, self._progress = engine, progress
        self.under_way: dict[int, float] = {}
        # Python runs one thread at a time, and a user's class need not be safe for several.
        self._count = 1 if engine.name == "mesa" else int(workers or _cores())
        self._pool, self._stopping = ThreadPoolExecutor(self._count), threading.Event()

    def prepare(self) -> None:
        interruptibly(lambda: self.engine.load(self._progress.compiling))

    def count(self) -> int:
        return self._count

    def submit(self, number: int, task: Task) -> Any:
        def report(done: float) -> None:
            if self._stopping.is_set():
                raise Stopped
            self.under_way[number] = done

        return self._pool.submit(task.run, report)

    def outcome(self, future: Any) -> Outcome:
        return future.result()

    def close(self) -> None:
        self._stopping.set()
        self._pool.shutdown(wait=False, cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Planner:
    """Cuts the spans into tasks. The first has one replicate, and speed sets the size from there."""

    def __init__(self, scenario: Scenario, spans: list[Span], engine: Engine) -> None:
        self.points, self.spans, self.engine = scenario.points, deque(spans), engine
        self.waiting = sum(span.size for span in spans)
        self.size, self.seconds = 1, SECONDS_PER_TASK

    def next_task(self, workers: int) -> Task:
        self.seconds = max(SECONDS_PER_TASK, workers / TASKS_PER_SECOND)
        # Tasks shrink towards the end, so that the workers finish together.
        wanted, taken = min(self.size, -(-self.waiting // workers)), []
        self.waiting -= wanted
        while wanted:
            span = self.spans.popleft()
            if span.size > wanted:
                self.spans.appendleft(span._replace(first=span.first + wanted))
                span = span._replace(stop=span.first + wanted)
            taken.append(span)
            wanted -= span.size
        points = {span.point: self.points[span.point] for span in taken}
        return Task(self.engine, points, taken, 2 * self.seconds)

    def learn(self, outcome: Outcome) -> None:
        self.spans.extendleft(reversed(outcome.left))
        self.waiting += sum(span.size for span in outcome.left)
        self.size = max(1, int(outcome.done * min(GROWTH, self.seconds / max(outcome.seconds, 1e-9))))


def execute(
    scenario: Scenario, spans: list[Span], workers: Workers, progress: Progress
) -> Generator[Parts, None, None]:
    """Run the spans, and yield the replicates of each task as it ends."""
    if not spans:
        return
    workers.prepare()
    planner = _Planner(scenario, spans, workers.engine)
    total = sum(point.run.replicates for point in scenario.points)
    done, submitted = total - planner.waiting, 0
    running: dict[Any, int] = {}
    ended: SimpleQueue[Any] = SimpleQueue()
    outcome = Outcome(deque())
    while True:
        # Workers get their next task before the last one is saved, so they never wait for the disk.
        while planner.waiting and len(running) < (count := workers.count()):
            submitted += 1
            future = workers.submit(submitted, planner.next_task(count))
            running[future] = submitted
            future.add_done_callback(ended.put)
        if outcome.parts:
            yield outcome.parts
        if outcome.refusal:
            raise InputError(_place(scenario, outcome.left[0].point) + outcome.refusal)
        progress.update(done + sum(workers.under_way.get(number, 0) for number in running.values()), total)
        if not running:
            return
        try:
            future = ended.get(timeout=0.1)
        except Empty:
            outcome = Outcome(deque())
            continue
        workers.under_way.pop(running.pop(future), None)
        outcome = workers.outcome(future)
        planner.learn(outcome)
        done += outcome.done


def _place(scenario: Scenario, point: int) -> str:
    values = ", ".join(f"{key} = {value}" for key, value in scenario.swept[point].items())
    return f"sweep, point {point} ({values}): " if values else ""
