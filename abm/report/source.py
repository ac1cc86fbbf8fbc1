"""What the report reads of a run, and the labels that its figures share."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol

import numpy as np
import pandas as pd

from abm.scenario import Scenario, keys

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

    def _sample(self, name: str, points: Iterable[int], replicates: int) -> pd.DataFrame: ...


def per_time(scenario: Scenario) -> str:
    return f"per {scenario.time_unit or 'unit time'}"


def time_label(scenario: Scenario) -> str:
    return f"Time ({scenario.time_unit or 'model units'})"


def short_key(key: str) -> str:
    """species.hunter.eats.mite.attack_rate as "mite attack_rate"."""
    parts = keys.split(key)
    return " ".join(parts[-2:] if {"species", "spectrum"} & {*parts} else parts[-1:])


def describe(values: dict[str, Any]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, dict):
            return " ".join(
                text(item) if key == "rule" else f"{key} {text(item)}" for key, item in value.items()
            )
        if isinstance(value, bool):
            return str(value).lower()
        return f"{value:g}" if isinstance(value, float) else " ".join(str(value).split())[:30]

    return ", ".join(f"{short_key(key)} {text(value)}" for key, value in values.items())


def point_label(scenario: Scenario, point: int) -> str:
    """A point's swept values, with the species named where a key holds only a place in a list."""
    values, setting = {}, scenario.points[point]
    for key, value in scenario.swept[point].items():
        match keys.split(key):
            case ["introductions", number, last] if setting.introductions:
                key = f"species.{setting.introductions[int(number)].species} introduced.{last}"
            case ["species", name, "changes", number, last]:
                key = f"species.{name} to {(setting.community[name].changes or ())[int(number)].into}.{last}"
        values[key.removeprefix("schedule.values.")] = value
    return describe(values)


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
    prey, label = counted.get(tuple(keys.split(key))), short_key(key)
    if prey:
        column = [
            count / sum(point.landscape.per_patch("area"))
            for count, point in zip(column, scenario.points, strict=True)
        ]
        label = f"Density of {prey} (per unit area)"
    series: dict[str, list[int]] = {}
    for point, swept in enumerate(scenario.swept):
        others = {name: value for name, value in swept.items() if name not in keys.together(entry)}
        series.setdefault(describe(others), []).append(point)
    return Axis(key, label, column, series, prey, entry == key)


def error_bars(rows: pd.DataFrame, value: str = "observed", low: str = "low", high: str = "high") -> Any:
    """Lengths of the bars below and above; none where one replicate gave no interval."""
    return np.nan_to_num([rows[value] - rows[low], rows[high] - rows[value]]).clip(0)
