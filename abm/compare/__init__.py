"""The aggregation layer: emergent rates with intervals, set beside the theories that apply."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import pandas as pd

from abm.compare import (
    arenas,
    digest,
    feeding,
    gap,
    numerical,
    persistence,
    populations,
    seasons,
    selectivity,
    web,
)
from abm.compare.estimates.summary import Row, Summary
from abm.compare.recovery import Recovery
from abm.compare.verdicts import allowing_for
from abm.scenario import Scenario
from abm.simulation.observations import Observations

# measure(scenario, observations) yields what to sum over replicates, and rows(summary) yields (table, row).
MEASURED = (feeding, selectivity, web, seasons, gap, persistence, numerical, arenas, digest)
REPORTED = (feeding, selectivity, web, seasons, gap, populations, persistence, numerical, arenas)

_ESTIMATE = ["observed", "low", "high"]
_VERDICT = ["expected", *_ESTIMATE, "verdict", "standing", "gap", "replicates_needed", "note"]
COLUMNS = {
    "comparison": ["point", "predator", "prey", "theory", *_VERDICT],
    "checks": ["point", "quantity", "subject", "theory", *_VERDICT],
}


class Comparer:
    """Takes the points of a sweep one by one, and keeps only their rows.

    `subclasses` names the user's own class of each species that has one.
    """

    def __init__(self, subclasses: Mapping[str, str]) -> None:
        self._subclasses = subclasses
        self._rows: dict[str, list[Row]] = defaultdict(list, comparison=[])
        self._recovery = Recovery()

    def add(self, point: int, scenario: Scenario, blocks: Iterable[Observations]) -> None:
        summary = Summary(scenario)
        for block in blocks:
            summary.replicates += len(block)
            summary.add(measure for topic in MEASURED for measure in topic.measure(scenario, block))
        for topic in REPORTED:
            for table, row in topic.rows(summary):
                if scenario.arena and table == "checks" and topic is not arenas:
                    row = arenas.as_approximation(row)
                self._rows[table].append({"point": point} | allowing_for(self._subclasses, row))
        self._recovery.add(point, summary)

    def tables(self) -> dict[str, pd.DataFrame]:
        recovered = [allowing_for(self._subclasses, row) for row in self._recovery.rows()]
        rows = self._rows | {"recovered": recovered}
        tables = {name: pd.DataFrame(some, columns=COLUMNS.get(name)) for name, some in rows.items()}
        for name in COLUMNS.keys() & tables.keys():
            tables[name] = tables[name].astype({"replicates_needed": "Int64"})
        return {name: table for name, table in tables.items() if len(table) or name == "comparison"}
