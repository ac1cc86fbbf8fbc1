"""Staying in touch with the user during a long run."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")


class Progress:
    """Hears how a run is going. This one says nothing."""

    def started(self, folder: Path) -> None:
        """The run has its folder."""

    def notice(self, text: str) -> None:
        """Something about the input is worth knowing before the long wait."""

    def compiling(self) -> None:
        """The compiled engine is about to be built, which happens once."""

    def changed_engine(self, notice: str) -> None:
        """It could not be built."""

    def waiting(self) -> None:
        """The cluster has no workers at present."""

    def update(self, done: float, total: int) -> None:
        """So many replicates, of all the points together, are done."""

    def writing(self) -> None:
        """The simulation is over, and the tables and the report are being made."""


def interruptibly(job: Callable[[], Result]) -> Result:
    """Do a job on another thread, which Ctrl-C abandons at once.

    Python holds Ctrl-C back while the compiler or the disk is busy, and drops it inside a finaliser.
    A thread that only waits has neither trouble.
    """
    outcome: Future[Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not outcome.done():
        wait([outcome], timeout=0.1)  # without a timeout, Windows would not interrupt it
    return outcome.result()
