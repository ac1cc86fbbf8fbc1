"""Ranges of parameter values, and the scenario at any point within them."""

import math
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from abm.errors import InputError, option
from abm.scenario import Scenario, checks, keys
from abm.scenario.fields import keys_along
from abm.scenario.labels import label_for
from abm.scenario.notices.notice import given
from abm.scenario.values import AtLeastOne, Count
from abm.theory.single_prey import Floats

MAX_KEYS = 30
Ranges: TypeAlias = Mapping[str, Any] | Sequence[str] | str


@dataclass(frozen=True)
class Range:
    """The values that a parameter may take. A place from 0 to 1 maps on to them, evenly or by their logs."""

    key: str
    low: float
    high: float
    is_log: bool = False
    is_whole: bool = False
    label: str = ""
    unit: str = ""

    @property
    def _ends(self) -> Floats:
        margin = 0.5 * self.is_whole  # so that rounding gives the end values their full share
        ends = np.array([self.low - margin, self.high + margin])
        return np.log(ends) if self.is_log else ends

    def values_at(self, places: Floats, rounded: bool = True) -> Floats:
        start, stop = self._ends
        values = start + places * (stop - start)
        if self.is_log:
            values = np.exp(values)
        if not rounded:
            return values
        return np.clip(np.round(values) if self.is_whole else values, self.low, self.high)

    def setting(self, value: float) -> float | int:
        """A value as a scenario takes it."""
        return round(value) if self.is_whole else float(value)

    @property
    def name(self) -> str:
        """The parameter in the middle of a sentence."""
        return (self.label or self.key).replace(": ", " ", 1)

    @property
    def spacing(self) -> str:
        return "log-uniform" if self.is_log else "uniform"


def values_at(ranges: Sequence[Range], places: Floats) -> Floats:
    """The values at places in the unit cube, as (row, parameter)."""
    return np.column_stack(
        [limits.values_at(column) for limits, column in zip(ranges, places.T, strict=True)]
    )


def settings_at(ranges: Sequence[Range], places: Floats) -> list[list[Any]]:
    """The same as a scenario takes them."""
    return [list(map(Range.setting, ranges, row)) for row in values_at(ranges, places).tolist()]


def read_range(name: str, text: Any, keyword: str, prefers_log: bool) -> Range:
    """A range from "LOW:HIGH" or (low, high), either of which may end in "log" or "linear"."""
    parts = text.split(":") if isinstance(text, str) else list(text) if np.iterable(text) else [text]
    place = f"{option(keyword)} {name}"
    spacing = parts.pop().strip() if len(parts) == 3 and isinstance(parts[2], str) else None
    try:
        low, high = map(float, parts)
    except (TypeError, ValueError):
        raise InputError(f"{place}: {text!r} is not a range. Write LOW:HIGH, as in 0.1:2.") from None
    if spacing not in (None, "log", "linear"):
        raise InputError(f"{place}: a range may end in :log or :linear, but not in :{spacing}.")
    if not (math.isfinite(low) and math.isfinite(high)):
        raise InputError(f"{place}: the range {low:g}:{high:g} should have finite ends.")
    if low >= high:
        raise InputError(f"{place}: the low end of the range ({low:g}) should be below the high ({high:g}).")
    if spacing == "log" and low <= 0:
        raise InputError(f"{place}: a log range should start above 0 (found {low:g}).")
    return Range(name, low, high, spacing == "log" or (spacing is None and prefers_log and low > 0))


def named(entries: Ranges, keyword: str, form: str = "KEY=LOW:HIGH") -> list[tuple[str, Any]]:
    """The pairs of a dict, or of texts such as "KEY=LOW:HIGH"."""
    if isinstance(entries, Mapping):
        return [(str(name), value) for name, value in entries.items()]
    pairs = []
    for entry in [entries] if isinstance(entries, str) else entries:
        name, _, text = str(entry).rpartition("=")
        if not name.strip():
            raise InputError(f"{option(keyword, entry)}: write it as {form}.")
        pairs.append((name.strip(), text))
    return pairs


def read_ranges(scenario: Scenario, entries: Ranges | None, keyword: str, prefers_log: bool) -> list[Range]:
    """The ranges of some of a scenario's keys, each tried in the scenario at both its ends."""
    pairs = named(entries or (), keyword)
    if not 1 <= len(pairs) <= MAX_KEYS:
        raise InputError(f"{option(keyword)}: needs 1 to {MAX_KEYS} keys, each as KEY=LOW:HIGH.")
    check_keys(scenario, [key for key, _ in pairs], option(keyword))
    spans = [read_range(key, text, keyword, prefers_log) for key, text in pairs]
    spans = [_described(scenario, span, keyword) for span in spans]
    middle = {span.key: span.setting(span.values_at(np.array(0.5)).item()) for span in spans}
    for span in spans:
        for end in (span.low, span.high):
            try:
                scenario.with_values(middle | {span.key: span.setting(end)})
            except InputError as error:
                raise InputError(f"{option(keyword)}: {error}") from None
    return spans


def check_keys(scenario: Scenario, names: Iterable[str], place: str) -> None:
    """Refuse a key that is given twice, or whose values would be undone."""
    scheduled = [keys.split(key) for key in scenario.schedule.values] if scenario.schedule else []
    seen = []
    for key in names:
        parts = keys.split(key)
        if parts in seen:
            raise InputError(f"{place}: {key} is given twice.")
        if parts in scheduled:
            raise InputError(f"{place}: {key} is replaced by the schedule in every season.")
        if parts[:1] == ["sweep"]:
            raise InputError(f"{place}: {key} belongs to the sweep. Give the key that it sweeps.")
        seen.append(parts)


def _described(scenario: Scenario, span: Range, keyword: str) -> Range:
    """The range with its key's label and unit, and whether the key counts something."""
    path = keys.path_in(scenario, span.key)
    if len(path) == 2 and path[0] == "run" and path[1] not in ("duration", "warmup"):
        raise InputError(f"{option(keyword)}: {span.key} is a setting of the run, not a parameter.")
    described = keys_along(Scenario, path)
    if not described:
        return span  # trying it in the scenario says best what is wrong with it
    info = described[max(described)]
    is_whole = info.holds(Count) or info.holds(AtLeastOne)
    if is_whole and (span.low % 1 or span.high % 1):
        raise InputError(f"{option(keyword)} {span.key}: is a count, so its range needs whole numbers.")
    text, unit = label_for(scenario, span.key)
    return Range(span.key, span.low, span.high, span.is_log, is_whole, text, unit)


def own_value(scenario: Scenario, span: Range) -> float | None:
    """The scenario's own value of a key, if it is given and lies within the range."""
    value = given(scenario, keys.path_in(scenario, span.key))
    return value if isinstance(value, int | float) and span.low <= value <= span.high else None


def settled_seed(seed: int | None, scenario: Scenario) -> int:
    """The seed that was asked for, or else the scenario's, or else a new one."""
    if seed is None:
        return secrets.randbelow(2**32) if scenario.run.seed is None else scenario.run.seed
    return whole_number(seed, "seed", 0, 2**63 - 1)


def whole_number(value: Any, keyword: str, lowest: int, highest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise InputError(
            f"{option(keyword)}: should be a whole number from {lowest:,} to {highest:,} (found {value!r})."
        )
    return int(value)


def without_sweep(scenario: Scenario, varied: Iterable[str]) -> tuple[Scenario, list[str]]:
    """The scenario as one point, and a notice of the swept keys that keep their plain values."""
    if not scenario.sweep:
        return scenario, []
    paths = [keys.split(key) for key in varied]
    dropped = [key for key in scenario.swept[0] if keys.split(key) not in paths]
    notice = (
        f"The sweep is not run: the scenario's own value is used for {', '.join(dropped)}. "
        "Set such a key to choose another."
    )
    return scenario.with_values({"sweep": None}), [notice] if dropped else []


class Template:
    """Makes a scenario at given values of some keys, checking only the tables that those keys change."""

    def __init__(self, scenario: Scenario, names: Sequence[str], seed: int) -> None:
        unrecorded = {"run.snapshots": 0, "run.record_patches": False, "run.record_individuals": False}
        self.scenario = scenario.with_values(unrecorded | {"run.seed": seed})
        self.names = list(names)
        self._document = self.scenario._opened_for(set(names), without={"sweep"})

    def at(self, values: Sequence[Any]) -> Scenario:
        document = keys.plain(self._document)
        for key, value in zip(self.names, values, strict=True):
            keys.assign(document, key, value)
        return checks.without_strays(Scenario(**document), self.scenario)

    def describe(self, values: Sequence[Any]) -> str:
        return ", ".join(f"{key} = {value}" for key, value in zip(self.names, values, strict=True))
