"""Workers on a Dask cluster. Tasks and results travel over its network, so no disk is shared."""

import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from typing import Any
from uuid import uuid4

from abm.errors import InputError
from abm.experiment.options import release
from abm.experiment.progress import Progress
from abm.experiment.tasks import Engine, Outcome, Stopped, Task

try:
    import cloudpickle
    import distributed
except ImportError:
    raise InputError(
        'scheduler: needs Dask. In the folder of predator-abm, run: pip install ".[cluster]"'
    ) from None

SECONDS_TO_CONNECT = 10
SECONDS_PER_NEWS = 1.0
_one_mesa_task = threading.Lock()


class Cluster:
    def __init__(self, client: Any, engine: Engine, max_tasks: int | None, progress: Progress) -> None:
        self.engine, self._most_tasks, self._progress = engine, max_tasks, progress
        self.under_way: dict[int, float] = {}
        self._topic = f"abm-{uuid4().hex}"
        self._futures: set[Any] = set()
        self._count, self._counted = 1, -float("inf")
        self._is_empty = False
        _pickled(engine, engine)  # a class that cannot travel is refused before the run starts
        with ExitStack() as stack:
            self._client = stack.enter_context(_connected(client)) if isinstance(client, str) else client
            if not isinstance(self._client, distributed.Client) or self._client.status != "running":
                raise InputError(f"client: should be an open Dask Client, or an address (found {client!r}).")
            for address, answer in self._client.run(_gate(), release(), on_error="ignore").items():
                _check_release(address, answer)
            self._client.subscribe_topic(self._topic, self._hear)
            stack.callback(self._client.unsubscribe_topic, self._topic)
            self._closing = stack.pop_all()

    def _hear(self, event: tuple[float, tuple[int, float]]) -> None:
        _, (number, done) = event
        self.under_way[number] = done

    def prepare(self) -> None:
        """Each worker loads the engine with its first task."""

    def count(self) -> int:
        """At least one, for a task to wait until workers come. They may come and go at any time."""
        if time.monotonic() - self._counted > SECONDS_PER_NEWS:
            with self._in_touch():
                threads = self._client.nthreads()
            if not threads and not self._is_empty:
                self._progress.waiting()
            count = len(threads) if self.engine.name == "mesa" else sum(threads.values())
            self._count = max(1, min(count, self._most_tasks or count))
            self._counted, self._is_empty = time.monotonic(), not threads
        return self._count

    def submit(self, number: int, task: Task) -> Any:
        job = _pickled((task, self._topic, number), self.engine)
        with self._in_touch():
            future = self._client.submit(_gate(), release(), job, key=f"{self._topic}-{number}", pure=False)
        self._futures.add(future)
        return future

    def outcome(self, future: Any) -> Outcome:
        """Dask itself gives the task of a dead worker to another, a few times over."""
        self._futures.discard(future)
        try:
            with self._in_touch():
                answer = future.result()
        except distributed.KilledWorker:
            raise ConnectionError(
                "one worker after another died on a task, perhaps for lack of memory"
            ) from None
        if isinstance(answer, str):
            _check_release("a worker that joined later", answer)
        return answer

    def close(self) -> None:
        for future in self._futures:
            future.release()
        with suppress(Exception):  # the scheduler may be gone, and the run's own error says more
            self._closing.close()

    @contextmanager
    def _in_touch(self) -> Iterator[None]:
        """Dask has many errors for a lost scheduler, depending on the moment."""
        try:
            yield
        except Exception as error:
            is_cut_off = isinstance(error, CancelledError | distributed.comm.CommClosedError)
            if is_cut_off or self._client.status != "running":
                raise ConnectionError("the scheduler was lost, or cancelled the run") from None
            raise


def _connected(address: str) -> Any:
    try:
        if not address.strip():  # an unset shell variable, for which Dask would pick a host itself
            raise ValueError("the address is empty")
        return distributed.Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler: cannot connect to '{address}': {error}. An address looks like tcp://HOST:8786."
        ) from None


def _check_release(worker: str, theirs: str) -> None:
    if theirs != release():
        raise InputError(
            f"scheduler: {worker} has predator-abm {theirs}, and this machine has {release()}. "
            "Install the same on every worker, and restart them."
        )


def _pickled(value: Any, engine: Engine) -> bytes:
    """A user's classes travel as code, since the workers may lack the files that define them."""
    classes = engine.predator.values() if isinstance(engine.predator, Mapping) else [engine.predator]
    homes = {base.__module__ for subclass in classes for base in subclass.__mro__} & sys.modules.keys()
    with ExitStack() as stack:
        for name in homes - cloudpickle.list_registry_pickle_by_value():
            if name.partition(".")[0] not in {"abm", "mesa", *sys.stdlib_module_names}:
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        try:
            return cloudpickle.dumps(value)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"predator: cannot be sent to the workers: {error}.") from None


def _gate() -> Callable[..., Any]:
    """What a worker runs first. It is nested so that it travels as code, and works without this package."""

    def simulate(wanted: str, job: bytes = b"") -> object:
        try:
            import abm.experiment.options as options
        except ImportError:
            return "not installed"
        if options.release() != wanted or not job:
            return options.release()
        import abm.experiment.cluster as cluster

        return cluster.work(job)

    return simulate


def work(job: bytes) -> Outcome:
    """Run a task on a worker."""
    try:
        task, topic, number = pickle.loads(job)
    except ImportError as error:
        raise InputError(f"predator: needs the module '{error.name}', which a worker lacks.") from None
    worker = distributed.get_worker()
    state, said = worker.state.tasks.get(worker.get_current_task()), time.monotonic()

    def report(done: float) -> None:
        nonlocal said
        # Dask marks a running task that nobody wants, but cannot stop it.
        if state is not None and state.state == "cancelled":
            raise Stopped
        if time.monotonic() - said > SECONDS_PER_NEWS:
            said = time.monotonic()
            worker.log_event(topic, (number, float(done)))

    with _one_mesa_task if task.engine.name == "mesa" else nullcontext():
        return task.run(report)
