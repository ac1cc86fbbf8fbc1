"""What the report reads of a run, and the labels that its figures share."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from textwrap import fill
from typing import Any, Protocol

import numpy as np
import pandas as pd

from abm.compare.estimates.course import family_name
from abm.report.prose import capital, number
from abm.scenario import Scenario, keys
from abm.scenario.treatments import name_of, plural_time, point_phrase
from abm.scenario.treatments import point_label as point_label

MAX_PANELS = 6
LEVEL_MEANINGS = {
    "cycle_mean": "means over whole cycles",
    "late_mean": "means over the second half of the run",
    "end": "those at the end of the run",
}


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


def at_point(scenario: Scenario, point: int, without: Collection[str] = ()) -> str:
    """A point of the sweep in a sentence, such as "at mite density 20". Empty if there is no sweep."""
    axis, parts = sweep_axis(scenario), []
    if axis and axis.prey and axis.is_alone and axis.entry not in without:
        is_labelled = axis.entry in scenario._labels
        if not is_labelled:
            parts.append(f"at {axis.prey} density {number(axis.values[point])}")
            without = [*without, axis.entry]
    if phrase := point_phrase(scenario, point, without):
        parts.append(f"with {phrase}")
    return " ".join(parts)


def populations_of(scenario: Scenario) -> dict[str, list[str]]:
    """The populations that change, by their name in the dynamics table, with their stages or states.

    A family counts as one, unless it has a dead end such as strays, whose number would hide the breeders'.
    """
    community = scenario.community
    whole: dict[str, list[str]] = {}
    for family in scenario.families:
        if all(community[name].has_young or community[name].changes for name in family):
            whole |= dict.fromkeys(family, family)
    groups = [whole.get(name, [name]) for name in scenario.varying]
    return {family_name(members): members for members in groups}


def level_quantity(results: Source) -> str:
    """The quantity of the dynamics table by which treatments are best compared."""
    scenario, table = results.scenario, results.table("dynamics")
    if "checks" in results.names:
        checks = results.table("checks")
        neutral = checks[checks["quantity"] == "cycle_mean"].dropna(subset="expected")
        if neutral["point"].nunique() == len(scenario.points):
            return "cycle_mean"
    if "demography" in results.names and (table["quantity"] == "end").any():
        seasons = [season for point in scenario.points for season in point.seasons]
        everyone = [species for season in seasons for species in season.community.values()]
        is_renewed = any(species.breeds or species.immigration_rate for species in everyone)
        if not (is_renewed or scenario.introductions or any(species.changes for species in everyone)):
            return "end"  # a cohort only dwindles
    return "late_mean"


def longest_entry(scenario: Scenario) -> str:
    """The entry of the sweep along which treatments are compared."""
    sweep = scenario.sweep or {}
    return max(sweep, key=lambda entry: (len(sweep[entry]), entry.endswith(".count")))


def heading(scenario: Scenario, point: int) -> str:
    """A treatment's label as the title of a panel."""
    return fill(point_label(scenario, point), 42)


def treatment_note(scenario: Scenario, point: int) -> str:
    """For the end of the caption of a figure that shows one point only."""
    return f" The treatment is “{point_label(scenario, point)}”." if scenario.sweep else ""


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


@lru_cache(maxsize=1)  # a report asks often, and a long sweep is slow to label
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
