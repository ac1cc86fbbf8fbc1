"""The readable name and the unit of a dotted key, for sliders, axes and sentences."""

from typing import NamedTuple

from abm.errors import InputError
from abm.scenario import keys
from abm.scenario.fields import KeyInfo, keys_along
from abm.scenario.notices.notice import Path, given
from abm.scenario.scenario import Scenario


class Label(NamedTuple):
    """A key's name in words, and its unit, which is empty if it has none. `str` joins the two."""

    text: str
    unit: str

    def __str__(self) -> str:
        return f"{self.text} ({self.unit})" if self.unit else self.text


def label_for(scenario: Scenario, key: str) -> Label:
    """The label of a dotted key, which need not be set in the scenario.

    Args:
        scenario: Gives the unit of time, and tells whether a link needs its predator named.
        key: A single dotted key, as in `--set` or `scenario.swept`.

    Returns:
        The label. It holds the user's own names, so escape it for a page or a figure.

    >>> scenario = Scenario(time_unit="day", run={"duration": 9}, species={"mite": {"count": 20}})
    >>> print(label_for(scenario, "species.mite.death_rate"))
    mite: death rate (per day)
    """
    path = keys.path_in(scenario, key)
    described = keys_along(Scenario, path)
    if not described:
        raise InputError(f"'{key}' is not a scenario key.")
    words = [str(step) for step in path]
    for position, info in described.items():
        words[position] = info.label or info.name.replace("_", " ")
    last = max(described)
    return Label(_phrase(scenario, path, words), _unit(scenario, path[:last], described[last]))


def _phrase(scenario: Scenario, path: Path, words: list[str]) -> str:
    if len(path) > 1 and path[0] in ("run", "landscape"):
        return " ".join(words[1:])
    if len(path) < 3 or path[0] not in ("species", "spectrum"):
        return " ".join(words)
    owner = f"{path[1]}:"
    if path[2] != "eats" or len(path) < 5:
        return " ".join([owner, *words[2:]])
    link = " ".join([*words[4:], "on", words[3]])
    predators = sum(bool(species.eats) for species in scenario.species.values())
    return f"{owner} {link}" if predators > 1 else link


def _unit(scenario: Scenario, table: Path, info: KeyInfo) -> str:
    if info.unit_varies_with:
        values = (given(point, (*table, info.unit_varies_with)) for point in scenario.points)
        if any(value is not None for value in values):
            return ""
    return (info.unit or "").format(time=scenario.time_unit or "unit time")
