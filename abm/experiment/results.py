"""What a run gives back: tables by name, in memory or in a folder."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from abm.compare import Comparer
from abm.compare.verdicts import SUBCLASS_NOTE
from abm.errors import InputError, suggestion
from abm.experiment import tables, well_mixed
from abm.experiment.notices import Eaten, after_run, mean_eaten
from abm.files import entries, read_csv
from abm.scenario import Scenario
from abm.scenario.notices import find_notices
from abm.simulation.observations import Observations
from abm.simulation.state.rows import CAPTURED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEXT_COLUMNS = ("predator", "prey", "species", "subject", "note")


class Results:
    """The tables and figures of a run, as `simulate`, `run` and `load_results` return them.

    Each table is made, or read, when it is first asked for.

    Attributes:
        scenario: The scenario that was run, with its seed.
        engine: "compiled" or "mesa".
        events: The number of events in all replicates together.
        folder: The result folder, or None for a run in memory.
    """

    _until = np.inf  # the time reached, if the run is not over

    def __init__(self, scenario: Scenario, engine: str, events: int, folder: Path | None = None) -> None:
        self.scenario = scenario
        self.engine = engine
        self.events = events
        self.folder = folder
        self._tables: dict[str, pd.DataFrame] = {}

    @property
    def trials(self) -> pd.DataFrame:
        """The number eaten and the predator time, for each replicate and link."""
        return self.table("trials")

    @property
    def budgets(self) -> pd.DataFrame:
        """The time spent on each activity, for each replicate and predator species."""
        return self.table("budgets")

    @property
    def populations(self) -> pd.DataFrame:
        """The number of each species at each sample."""
        return self.table("populations")

    @property
    def comparison(self) -> pd.DataFrame:
        """Each emergent feeding rate beside each theory, with a verdict."""
        return self.table("comparison")

    @property
    def names(self) -> list[str]:
        """The tables that this run has."""
        assert self.folder
        return sorted(path.stem for path in entries(self.folder, "*.csv"))

    @cached_property
    def notices(self) -> list[str]:
        """The scenario's notices, and those that only the run could show."""
        return [*map(str, find_notices(self.scenario, self._subclassed())), *self._run_notices]

    def _subclassed(self) -> set[str]:
        """The species that had a class of the user's own."""
        if "comparison" not in self.names:
            return set()
        table = self.comparison
        return set(table.loc[table["note"].astype(str).str.contains(SUBCLASS_NOTE), "predator"])

    @cached_property
    def _run_notices(self) -> list[str]:
        return after_run(self.scenario, self._eaten(), self._chunks)

    def _eaten(self) -> Eaten:
        return mean_eaten(self._chunks("trials")) if "trials" in self.names else {}

    def table(self, name: str) -> pd.DataFrame:
        """Get any table of the run.

        Args:
            name: One of `names`: the name of the table's file, without .csv.

        Returns:
            The table.
        """
        if name not in self._tables:
            table = self._make(name)
            if table is None:
                raise InputError(f"This run has no table '{name}'. {suggestion(name, self.names)}")
            self._tables[name] = table
        return self._tables[name]

    @cached_property
    def summary(self) -> list[str]:
        """What the run found, in a few lines of plain text. Their wording may change in any release."""
        from abm.report.findings import finding

        return finding(self).lines

    def figures(self) -> dict[str, "Figure"]:
        """Draw the report's figures.

        Returns:
            Matplotlib figures, by the names of their files.
        """
        from abm.report.sections import sections

        return {section.name: section.figure for section in sections(self) if section.figure}

    def well_mixed(self, point: int = 0) -> Scenario:
        """Carry the attack rates that emerged in an arena to a scenario of one well-mixed patch.

        Args:
            point: The point of the sweep, numbered from 0.

        Returns:
            That point's scenario, with an `attack_rate` on each link in place of speed and sight.
        """
        if point not in range(len(self.scenario.points)):
            raise InputError(f"point: should be from 0 to {len(self.scenario.points) - 1} (found {point!r}).")
        if not self.scenario.points[point].arena or "attack_rates" not in self.names:
            raise InputError("No attack rate emerged in this run: that needs a predator in an arena.")
        return well_mixed.scenario_of(self.scenario, self.table("attack_rates"), point)

    def _make(self, name: str) -> pd.DataFrame | None:
        return pd.concat(self._chunks(name), ignore_index=True) if name in self.names else None

    def _chunks(self, name: str) -> Iterator[pd.DataFrame]:
        assert self.folder
        return read_csv(self.folder / f"{name}.csv", _TEXT_COLUMNS)

    def _sample(self, name: str, points: Iterable[int], replicates: int) -> pd.DataFrame:
        """The first replicates of a few points, for figures, without holding the whole table."""
        wanted, kept = set(points), []
        for chunk in self._chunks(name):
            kept.append(chunk[chunk["point"].isin(wanted) & (chunk["replicate"] < replicates)])
            if len(chunk) and (chunk["point"].iloc[-1], chunk["replicate"].iloc[-1]) >= (
                max(wanted),
                replicates,
            ):
                break
        return pd.concat(kept, ignore_index=True)

    def _repr_html_(self) -> str:
        from abm.report.sections import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        return f"<Results of {self.scenario.name!r}: {', '.join(self.names)}>"


class ResultsInMemory(Results):
    def __init__(
        self,
        scenario: Scenario,
        engine: str,
        observed: dict[int, Observations],
        subclasses: Mapping[str, str],
        first: int = 0,
        until: float = np.inf,
    ) -> None:
        super().__init__(
            scenario, engine, sum(int(observations.event_counts.sum()) for observations in observed.values())
        )
        self._observed, self._subclasses, self._first, self._until = observed, subclasses, first, until

    @cached_property
    def names(self) -> list[str]:
        return sorted([name for name in tables.RAW if any(self._columns(name, 1))] + list(self._compared))

    def _subclassed(self) -> set[str]:
        return set(self._subclasses)

    def _eaten(self) -> Eaten:
        eaten = {}
        for point, observations in self._observed.items():
            links = [pair[:2] for pair in self.scenario.points[point].pairs]
            totals = observations.tallies[..., CAPTURED].sum(axis=(0, 1)).tolist()
            eaten[point] = {
                link: total / len(observations) for link, total in zip(links, totals, strict=True)
            }
        return eaten

    def _columns(self, name: str, replicates: int | None = None) -> Iterator[tables.Columns]:
        for point, observations in self._observed.items():
            part = observations.part(0, replicates)
            if columns := tables.raw_columns(name, self.scenario.points[point], point, self._first, part):
                yield columns

    @cached_property
    def _compared(self) -> dict[str, pd.DataFrame]:
        observed = self._observed
        return compare(
            self.scenario, self._subclasses, observed, lambda point: [observed[point]], until=self._until
        )

    def _make(self, name: str) -> pd.DataFrame | None:
        if name not in tables.RAW:
            return self._compared.get(name)
        parts = list(self._columns(name))
        return (
            tables.with_swept(name, tables.frame(parts), tables.swept_table(self.scenario)) if parts else None
        )

    def _chunks(self, name: str) -> Iterator[pd.DataFrame]:
        return iter([self.table(name)])


def compare(
    scenario: Scenario,
    subclasses: Mapping[str, str],
    points: Iterable[int],
    parts_of: Callable[[int], Iterable[Observations]],
    on_block: Callable[[int, int, Observations], None] = lambda *_: None,
    until: float = np.inf,
) -> dict[str, pd.DataFrame]:
    """The tables of the aggregation layer, in one pass. `on_block` sees (point, first replicate, block)."""

    def blocks(point: int) -> Iterator[Observations]:
        first = 0
        for block in tables.blocks(scenario.points[point], parts_of(point)):
            on_block(point, first, block)
            first += len(block)
            yield block

    comparer, swept = Comparer(subclasses), tables.swept_table(scenario)
    for point in points:
        comparer.add(point, scenario.points[point].cut_short(until), blocks(point))
    return {name: tables.with_swept(name, table, swept) for name, table in comparer.tables().items()}
