"""Which of a scenario's numbers get a slider, and with what label, unit and range."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from abm.scenario import Scenario, keys
from abm.scenario.species import Foraging

MOST_SLIDERS = 60
_KEYS_BY_UNIT = {
    "individuals": "count",
    "area per {time}": "attack_rate meeting_rate",
    "{time}": "handling_time duration time time_lost travel_time hatching_time starvation_time bout_length "
    "length warmup",
    "per {time}": "birth_rate death_rate dispersal_rate emptying_rate max_rate rate",
    "per patch": "carrying_capacity refuge_number",
    "per patch per {time}": "immigration_rate",
    "per area": "half_saturation",
    "prey": "capacity",
    "offspring per prey": "conversion",
    "offspring each": "offspring",
    "energy": "energy initial offspring_cost cost_of_death",
    "energy per {time}": "maintenance",
    "size units": "size hole_size largest_size smallest largest peak",
    "area": "patch_area",
    "0 to 1": "capture_probability preference taste danger switch_probability naive_detection share survival "
    "handling_factor refuge_fraction travel_mortality barrier_crossing",
}
UNITS = {key: unit for unit, names in _KEYS_BY_UNIT.items() for key in names.split()}
_WHOLE = ("count", "capacity", "refuge_number", "classes")
_FIRST = ("count", "attack_rate", "handling_time", "max_rate", "half_saturation")


class Parameter(NamedTuple):
    key: str
    label: str
    unit: str
    value: float
    most: float
    step: float


def parameters(scenario: Scenario) -> list[Parameter]:
    """The numbers that the scenario sets and neither sweeps nor schedules, the most telling first."""
    taken = [keys.split(key) for key in scenario.swept[0]]
    taken += [keys.split(key) for key in (scenario.schedule.values if scenario.schedule else ())]
    given = scenario.model_dump(exclude_defaults=True, include={"species", "spectrum", "landscape"})
    found = [
        (path, value)
        for path, value in [*_numbers(given, []), (["run", "duration"], scenario.run.duration)]
        if path[-1] not in ("rows", "columns") and not any(path[: len(other)] == other for other in taken)
    ]
    found.sort(key=lambda one: _rank(one[0]))
    return [_parameter(scenario, *one) for one in found[:MOST_SLIDERS]]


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
    if is_behaviour or is_trait or path[-1] == "barrier_crossing":
        return 0
    return 1 if path[-1] in _FIRST else 3 if path[0] in ("run", "landscape") else 2


def _parameter(scenario: Scenario, path: list[str], value: float) -> Parameter:
    words = [part.replace("_", " ") for part in path[1:]]
    if path[0] in ("species", "spectrum"):
        words[0] = f"{path[1]}:"
        if path[2] == "eats":
            has_rivals = sum(bool(one.eats) for one in scenario.species.values()) > 1
            words = [f"{path[1]}:"] * has_rivals + [*words[3:], "on", path[3]]
    unit = UNITS.get(path[-1], "").format(time=scenario.time_unit or "unit time")
    most = 1 if unit == "0 to 1" else 4 * abs(value) or 1
    step = 10.0 ** math.floor(math.log10(most / 100) + 1e-9)
    if path[-1] in _WHOLE:
        most, step = max(most, 20), 1
    key = ".".join(part if part.isidentifier() else _quoted(part) for part in path)
    return Parameter(key, " ".join(words), unit, value, most, step)


def _quoted(name: str) -> str:
    return f"'{name}'" if '"' in name else f'"{name}"'
