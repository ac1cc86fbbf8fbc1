"""Which of a scenario's numbers get a slider, and with what label, unit and range."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from abm.report.prose import capital
from abm.scenario import Scenario, keys
from abm.scenario.fields import keys_along
from abm.scenario.species import Foraging
from abm.scenario.treatments import name_of
from abm.scenario.values import Probability

MAX_SLIDERS = 60
_FIRST = ("count", "attack_rate", "handling_time", "max_rate", "half_saturation", "speed", "detection_radius")
_TELLING = ("barrier_crossing", "dispersal_rate", "refuge_")


class Parameter(NamedTuple):
    key: str
    label: str
    unit: str
    value: float
    maximum: float
    step: float


def taken_keys(scenario: Scenario) -> list[list[str]]:
    """The paths of the keys that the sweep or the schedule sets."""
    scheduled = scenario.schedule.values if scenario.schedule else {}
    return [keys.split(key) for key in [*scenario.swept[0], *scheduled]]


def dotted(path: list[str]) -> str:
    return ".".join(part if part.isidentifier() else _quoted(part) for part in path)


def parameters(scenario: Scenario) -> list[Parameter]:
    """The numbers that the scenario sets and neither sweeps nor schedules, the most telling first."""
    taken = taken_keys(scenario)
    tables = {"species", "spectrum", "arena" if scenario.arena else "landscape"}
    given = scenario.model_dump(exclude_defaults=True, include=tables)
    found = [
        (path, value)
        for path, value in [*_numbers(given, []), (["run", "duration"], scenario.run.duration)]
        if path[-1] not in ("rows", "columns") and not any(path[: len(other)] == other for other in taken)
    ]
    found.sort(key=lambda entry: _rank(entry[0]))
    return [_parameter(scenario, path, value) for path, value in found[:MAX_SLIDERS]]


def _numbers(table: dict[str, Any], path: list[str]) -> Iterator[tuple[list[str], float]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _numbers(value, [*path, name])
        elif isinstance(value, int | float) and not isinstance(value, bool):
            yield [*path, name], value


def _rank(path: list[str]) -> int:
    """A behaviour is what its scenario is about, so it comes before the link and the rest."""
    is_behaviour = path[0] == "species" and path[2] in Foraging.model_fields
    is_trait = "eats" in path and path[-1] not in (*_FIRST, "energy", "conversion", "handling_cv")
    if is_behaviour or is_trait or path[-1].startswith(_TELLING):
        return 0
    if path[-1] in _FIRST:
        return 1
    return 3 if path[0] in ("run", "landscape") else 2


def _parameter(scenario: Scenario, path: list[str], value: float) -> Parameter:
    key = dotted(path)
    label, unit = name_of(scenario, key)
    *_, info = keys_along(Scenario, tuple(path)).values()
    maximum = 4 * abs(value) or 1
    if info.holds(Probability):
        maximum, unit = 1, "0 to 1"
    step = 10.0 ** math.floor(math.log10(maximum / 100) + 1e-9)
    if info.holds(int):
        maximum, step = max(maximum, 20), 1
    return Parameter(key, capital(label), unit, value, maximum, step)


def _quoted(name: str) -> str:
    return f"'{name}'" if '"' in name else f'"{name}"'
