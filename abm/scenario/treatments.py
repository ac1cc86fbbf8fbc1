"""Words for the points of a sweep: the user's labels, or else the swept values with their units."""

from collections.abc import Collection
from typing import Any

from abm.errors import InputError
from abm.scenario import keys
from abm.scenario.arena import LENGTH
from abm.scenario.fields import keys_along
from abm.scenario.labels import Label, label_for
from abm.scenario.scenario import Scenario

_TIME_WORDS = "second minute hour day week month year generation season step tick"
_MAX_LISTED = 8


def plural_time(scenario: Scenario) -> str:
    """The unit of time after a number. An abbreviation, or a word of another language, is left alone."""
    unit = scenario.time_unit
    return f"{unit}s" if unit in _TIME_WORDS.split() else unit or "time units"


def name_of(scenario: Scenario, key: str) -> Label:
    """A key as a phrase in a sentence, such as "finch travel time", with its unit."""
    path = keys.path_in(scenario, key)
    if path[:2] == ("schedule", "values") and len(path) == 3:
        scheduled = name_of(scenario, str(path[2]))
        return Label(f"{scheduled.text} by season", scheduled.unit)
    try:
        text, unit = label_for(scenario, key)
    except InputError:
        text, unit = " ".join(map(str, path)).replace("_", " "), ""
    last = str(path[-1]).replace("_", " ")
    match path:
        case ("introductions", int(index), _) if scenario.introductions:
            release = scenario.introductions[index]
            text = f"{release.species} introduction {text.split(' ', 2)[2]}"
        case ("species", str(name), "changes", int(index), _):
            change = (scenario.species[name].changes or ())[index]
            text = f"{last} of change from {name} to {change.into}"
        case ("species", str(name), "competition", other):
            text = f"competition on {name} from {other}"
        case ("species", _, "eats", prey, "remains", left):
            text = f"{left} left from each {prey} taken"
            unit = ""
        case ("species" | "spectrum", str(name), *_):
            text = text.replace(f"{name}: ", f"{name} ", 1)
    if unit == (scenario.time_unit or "unit time"):
        unit = plural_time(scenario)
    return Label(text, "" if unit == "individuals" else unit)


def value_text(value: Any, key: str = "", figures: int = 6) -> str:
    """A value without its unit. `key` is the one that holds it, if that is known."""
    if isinstance(value, str) and key.endswith(("rule", "put_back")):
        return value.replace("_", " ")
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,.0f}" if value == int(value) else f"{value:.{figures}g}"
    if isinstance(value, dict):
        return ", ".join(f"{key.replace('_', ' ')} {value_text(item, key)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        is_nested = any(isinstance(item, list | tuple | dict) for item in value)
        items = [value_text(item) for item in value[:_MAX_LISTED]]
        if len(value) > _MAX_LISTED:
            items.append("…")
        return ("; " if is_nested else " / ").join(items)
    return " ".join(str(value).split())[:30]


def setting_text(scenario: Scenario, key: str, value: Any) -> str:
    """A key at one value, such as "finch travel time 2 minutes"."""
    if isinstance(value, dict) and value:
        # The table is named once, and then each of its keys.
        head = name_of(scenario, key).text
        parts = [setting_text(scenario, f'{key}."{inner}"', item) for inner, item in value.items()]
        return ", ".join([parts[0], *(part.removeprefix(f"{head} ") for part in parts[1:])])
    text, unit = name_of(scenario, key)
    path = keys.path_in(scenario, key)
    if isinstance(value, str) and path[-1] == "rule" and keys_along(Scenario, path):
        value = value.replace("_", " ")
    if value == 1 and unit == plural_time(scenario):
        unit = scenario.time_unit or "time unit"
    if unit.startswith(LENGTH):  # whose unit has no name
        unit = ""
    if len(path) == 3 and path[::2] == ("species", "count"):
        return f"{value_text(value)} {path[1]}"
    if isinstance(value, bool):
        return f"{text} {'on' if value else 'off'}"
    return f"{text} {value_text(value)} {unit}".strip()


def point_label(scenario: Scenario, point: int, without: Collection[str] = ()) -> str:
    """The name of a point of the sweep, which is empty if there is no sweep.

    Args:
        scenario: The whole scenario.
        point: The point's number.
        without: Entries of the sweep to leave out, such as the one along a figure's axis.

    Returns:
        The label. It holds the user's own text, so escape it for a page.
    """
    return ", ".join(text for text, _ in _parts(scenario, point, without))


def point_phrase(scenario: Scenario, point: int, without: Collection[str] = ()) -> str:
    """The same for the middle of a sentence, where the user's own labels stand in quotes."""
    parts = _parts(scenario, point, without)
    return " and ".join(f"“{text}”" if is_given else text for text, is_given in parts)


def _parts(scenario: Scenario, point: int, without: Collection[str]) -> list[tuple[str, bool]]:
    """The words for each entry of the sweep, and whether the user gave them."""
    parts, rest = [], int(point)
    for entry, values in reversed((scenario.sweep or {}).items()):  # the last entry runs fastest
        rest, place = divmod(rest, len(values))
        if entry in without:
            continue
        if label := scenario._labels.get(entry, {}).get(place):
            parts.append((label, True))
            continue
        setting, swept = scenario.points[point], scenario.swept[point]
        texts = [setting_text(setting, key, swept[key]) for key in keys.together(entry)]
        parts.append(((" and " if len(texts) == 2 else ", ").join(texts), False))
    return parts[::-1]
