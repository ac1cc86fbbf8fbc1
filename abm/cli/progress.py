"""A progress bar on a terminal, and a line now and then in a log."""

import time
from pathlib import Path
from typing import Self

from rich import progress

from abm.cli.console import err, notify
from abm.experiment.progress import Progress

SECONDS_PER_LINE = 30


class ProgressBar(Progress):
    def __init__(self, counted: str = "replicates") -> None:
        columns = (progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn())
        self._bar = progress.Progress("{task.description}", *columns, console=err, transient=True)
        self._task = self._bar.add_task("Simulating", total=None)
        self._last_line_at = -float("inf")
        self._counted = counted
        self.noticed: list[str] = []
        self.folder: Path | None = None

    def __enter__(self) -> Self:
        if err.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if err.is_terminal:
            self._bar.stop()

    def started(self, folder: Path) -> None:
        self.folder = folder

    def notice(self, text: str) -> None:
        self.noticed.append(text)
        notify(f"Notice: {text}")

    def waiting(self) -> None:
        notify("The cluster has no workers at present. Waiting for some.")

    def compiling(self) -> None:
        notify("Compiling the engine for this kind of scenario. That is done once, in 10 to 30 seconds.")

    def changed_engine(self, notice: str) -> None:
        notify(notice)

    def update(self, done: float, total: int) -> None:
        self._bar.update(self._task, completed=done, total=total)
        if not err.is_terminal and time.monotonic() - self._last_line_at > SECONDS_PER_LINE:
            self._last_line_at = time.monotonic()
            notify(f"Simulating: {int(done):,} of {total:,} {self._counted} done.")

    def writing(self) -> None:
        self._bar.update(self._task, description="Writing the tables and the report")
