"""What the report reads of a run, and the labels that its figures share."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol

import numpy as np
import pandas as pd

from abm.report.prose import capital
from abm.scenario import Scenario, keys
from abm.scenario.treatments import name_of, plural_time
from abm.scenario.treatments import point_label as point_label

MAX_PANELS = 6


class Source(Protocol):
    scenario: Scenario
    engine: str
    events: int
    _until: float  # the time reached, if the run is not over

    @property
    def names(self) -> list[str]: ...

    @property
    def notices(self) -> list[str]: ...

    def table(self, name: str) -> pd.DataFrame: ...

    def _chunks(self, name: str) -> Iterator[pd.DataFrame]: ...

    def _sample(self, name: str, points: Iterable[int], replicates: int) -> pd.DataFrame: ...


def per_time(scenario: Scenario) -> str:
    return f"per {scenario.time_unit or 'unit time'}"


def time_label(scenario: Scenario) -> str:
    return f"Time ({plural_time(scenario) if scenario.time_unit else 'model units'})"


def capital_label(scenario: Scenario, key: str) -> str:
    """A key and its unit, for an axis."""
    return capital(str(name_of(scenario.points[0], key)))


def spread_out(items: Iterable[int], most: int = MAX_PANELS) -> list[int]:
    """At most `most` of them, evenly spaced from the first to the last."""
    ordered = sorted(set(items))
    places = np.linspace(0, len(ordered) - 1, min(most, len(ordered))).round().astype(int)
    return [ordered[place] for place in places]


@dataclass(frozen=True)
class Axis:
    """The swept key along which curves are drawn, and the series that the other keys make."""

    key: str
    label: str
    values: list[float]  # at each point
    series: dict[str, list[int]]
    prey: str | None  # the species whose density it is, if it is one
    is_alone: bool  # no other key moves with it
    entry: str  # of the sweep


def sweep_axis(scenario: Scenario) -> Axis | None:
    """A prey's count if one is swept, or else the numeric key with the most values."""
    counted = {("species", *keys.split(prey), "count"): prey for _, prey, _ in scenario.pairs}
    counted |= {("species", prey, "count"): prey for prey in counted.values()}
    options = []
    for entry, values in (scenario.sweep or {}).items():
        key = keys.together(entry)[0]
        column = [point[key] for point in scenario.swept]
        if len(values) > 1 and all(
            isinstance(value, Real) and not isinstance(value, bool) for value in column
        ):
            options.append((tuple(keys.split(key)) in counted, len(values), entry, key, column))
    if not options:
        return None
    *_, entry, key, column = max(options, key=lambda option: option[:2])
    prey, label = counted.get(tuple(keys.split(key))), capital_label(scenario, key)
    if prey:
        column = [
            count / sum(point.landscape.per_patch("area"))
            for count, point in zip(column, scenario.points, strict=True)
        ]
        label = f"Density of {prey} (per unit area)"
    series: dict[str, list[int]] = {}
    for point in range(len(scenario.swept)):
        series.setdefault(point_label(scenario, point, without=[entry]), []).append(point)
    return Axis(key, label, column, series, prey, entry == key, entry)


def error_bars(rows: pd.DataFrame, value: str = "observed", low: str = "low", high: str = "high") -> Any:
    """Lengths of the bars below and above; none where one replicate gave no interval."""
    return np.nan_to_num([rows[value] - rows[low], rows[high] - rows[value]]).clip(0)
