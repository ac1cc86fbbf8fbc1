"""Turning the finished replicates into the tables and the report, a block at a time."""

import shutil
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError
from abm.experiment import tables, well_mixed
from abm.experiment.folder import Folder
from abm.experiment.results import Results, compare
from abm.experiment.tasks import Engine
from abm.files import append_csv, write_csv
from abm.scenario import Scenario
from abm.simulation.observations import Batch, Observations

ROWS_PER_WRITE = 50_000
MOST_LIFE_BYTES = 12_000_000  # of one batch in memory: about 90,000 lives
LIVES_PER_WRITE = 5_000


class _RawTables:
    """Appends to the long tables. Small points are gathered first, since each write has a fixed cost."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.scenario, self.folder, self.swept = scenario, folder, tables.swept_table(scenario)
        self.waiting: dict[str, list[tables.Columns]] = defaultdict(list)
        self.rows = self.events = 0

    def add(self, point: int, first: int, block: Observations) -> None:
        self.events += int(block.event_counts.sum())
        self._gather(tables.RAW, point, first, block)

    def add_lives(self, point: int, first: int, part: Observations, engine: Engine) -> None:
        """Lives that were too many to keep are made again from their seeds, and written as they end."""

        def write(lives: NDArray[Any]) -> None:
            for start in range(0, len(lives), LIVES_PER_WRITE):
                some = replace(part, lives=lives[start : start + LIVES_PER_WRITE])
                self._gather(tables.OF_LIVES, point, first, some)

        if len(part.lives) or not part.lived.any():
            write(part.lives)
            return
        batch = Batch(self.scenario.points[point], point, first, len(part), on_lives=write)
        again = engine.observe(batch, lambda _: None)
        if not np.array_equal(again.budgets, part.budgets):
            raise InputError(
                "run.record_individuals: a long run is repeated to write its individuals, and the repeat "
                "differed. A subclass must draw its random numbers from `world`, and share no state."
            )

    def _gather(self, names: Iterable[str], point: int, first: int, block: Observations) -> None:
        for name in names:
            if columns := tables.raw_columns(name, self.scenario.points[point], point, first, block):
                self.waiting[name].append(columns)
                self.rows += len(columns["point"])
        if self.rows > ROWS_PER_WRITE:
            self.flush()

    def flush(self) -> None:
        for name, parts in self.waiting.items():
            table = tables.with_swept(name, tables.frame(parts), self.swept)
            for start in range(0, len(table) or 1, ROWS_PER_WRITE):
                append_csv(table[start : start + ROWS_PER_WRITE], self.folder / f"{name}.csv")
        self.waiting.clear()
        self.rows = 0


def write_results(scenario: Scenario, folder: Folder, report: bool) -> int:
    """Finish the folder, and return the number of events."""
    draft = folder.draft
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    raw = _RawTables(scenario, draft)
    subclasses = folder.engine.subclass_names(scenario)
    compared = compare(scenario, subclasses, range(len(scenario.points)), folder.parts.of_point, raw.add)
    for point, setting in enumerate(scenario.points):
        if setting.run.record_individuals:
            first = 0
            for part in folder.parts.of_point(point):
                raw.add_lives(point, first, part, folder.engine)
                first += len(part)
    raw.flush()
    for name, table in compared.items():
        write_csv(table, draft / f"{name}.csv")
    if "attack_rates" in compared:
        well_mixed.write_files(scenario, compared["attack_rates"], draft)
    if report:
        from abm.report.sections import write_report

        write_report(Results(scenario, folder.engine.name, raw.events, draft), draft)
    folder.publish(raw.events)
    return raw.events
