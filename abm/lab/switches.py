"""What can be turned on or off from the page. Each acts on the first predator, with illustrative values."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from abm.compare.theories.diet import Diet
from abm.errors import InputError, suggestion
from abm.lab.parameters import dotted, taken_keys
from abm.scenario import Scenario, keys

Values = dict[str, Any]
SECOND = "second prey"


class Switch(NamedTuple):
    """`on` and `off` give the dotted keys to set. They give none where there is nothing to do."""

    label: str
    on: Callable[[Diet], Values]
    off: Callable[[Diet], Values]


def _key(diet: Diet, *path: str) -> str:
    return dotted(["species", diet.predator, *path])


def _add_prey(diet: Diet) -> Values:
    """A twin of the one prey, so that any change comes from sharing the predator's time."""
    (prey, *others), document = diet.species.eats, diet.scenario.to_dict()["species"]
    if others or diet.prey[0].eats or SECOND in document or prey not in document:
        return {}
    link = document[diet.predator]["eats"][prey]
    twin = {key: value for key, value in document[prey].items() if not key.startswith("refuge")}
    return {dotted(["species", SECOND]): twin, _key(diet, "eats", SECOND): link}


def _refuge_on(diet: Diet) -> Values:
    scenario, prey = diet.scenario, next(iter(diet.species.eats))
    if scenario.arena:
        return {"arena.refuge_radius": scenario.arena.size / 5}
    if diet.prey[0].eats or prey not in scenario.species:
        return {}
    quarter = max(1, diet.prey[0].total // (4 * scenario.landscape.patches))
    return {dotted(["species", prey, "refuge_number"]): quarter}


def _refuge_off(diet: Diet) -> Values:
    if diet.scenario.arena and diet.scenario.arena.refuge_radius:
        return {"arena.refuge_radius": None}
    return {
        dotted(["species", name, key]): None
        for name, species in diet.scenario.species.items()
        for key in ("refuge_number", "refuge_fraction")
        if getattr(species, key)
    }


def _switching_on(diet: Diet) -> Values:
    if diet.species.choice_rule != "take_all" or len(diet.links) < 2:
        return {}
    return {_key(diet, "choice"): {"rule": "last_meal", "switch_probability": 0.2}}


def _switching_off(diet: Diet) -> Values:
    switches = diet.species.choice_rule in ("last_meal", "familiar_in_sight")
    return {_key(diet, "choice"): None} if switches else {}


def _image_on(diet: Diet) -> Values:
    """The image lasts for three mean searches, so it fades only where prey are scarcer than now."""
    duration = float(f"{3 / (diet.captures.sum() or 1):.2g}")
    return {_key(diet, "search_image"): {"duration": duration, "naive_detection": 0.1}}


def _sieve_on(diet: Diet) -> Values:
    """The median hole is of the middling size. Prey that have no size get 1, 2, 3…"""
    sizes = {name: diet.scenario.community[name].size for name in diet.species.eats}
    values: Values = {}
    for rank, name in enumerate(sizes, 1):
        if not sizes[name]:
            sizes[name] = values[dotted(["species", name, "size"])] = rank
    middling = (min(filter(None, sizes.values())) * max(filter(None, sizes.values()))) ** 0.5
    return values | {_key(diet, "sieve"): {"hole_size": float(f"{middling:.2g}"), "hole_spread": 0.5}}


def _without(key: str) -> Callable[[Diet], Values]:
    return lambda diet: {_key(diet, key): None} if getattr(diet.species, key) else {}


# In the order in which they are applied.
SWITCHES = {
    "second_prey": Switch("A second prey", _add_prey, lambda _: {}),
    "refuge": Switch("A refuge", _refuge_on, _refuge_off),
    "switching": Switch("Switching", _switching_on, _switching_off),
    "search_image": Switch("A search image", _image_on, _without("search_image")),
    "sieve": Switch("A sieve", _sieve_on, _without("sieve")),
}


def _change(scenario: Scenario, name: str) -> tuple[bool, Values]:
    """Whether the switch is on, and the values that flip it. What is swept or scheduled is left alone."""
    if not scenario.pairs:
        return False, {}
    diet = Diet(scenario, scenario.pairs[0].predator)
    off = SWITCHES[name].off(diet)
    values, taken = off or SWITCHES[name].on(diet), taken_keys(scenario)
    if any(_overlap(keys.split(key), other) for key in values for other in taken):
        return bool(off), {}
    return bool(off), values


def _overlap(path: list[str], other: list[str]) -> bool:
    return path[: len(other)] == other[: len(path)]


def touches(scenario: Scenario, name: str, key: str) -> bool:
    """Whether flipping a switch sets or removes a dotted key."""
    usual = offered(scenario)
    flipped = settled({name: not usual[name]}, usual)
    for other in SWITCHES:
        if flipped.get(other) != usual.get(other):
            values = _change(scenario, other)[1]
            if any(_overlap(keys.split(key), keys.split(own)) for own in values):
                return True
            scenario = scenario.with_values(values)
    return False


def offered(scenario: Scenario) -> dict[str, bool]:
    """The switches that can be flipped in this scenario, and whether each is on."""
    changes = {name: _change(scenario, name) for name in SWITCHES}
    if changes["second_prey"][1] and scenario.community[scenario.pairs[0].predator].choice_rule == "take_all":
        changes["switching"] = _change(scenario.with_values(changes["second_prey"][1]), "switching")
    return {name: is_on for name, (is_on, values) in changes.items() if values}


def settled(states: Mapping[str, bool], usual: Mapping[str, bool]) -> dict[str, bool]:
    """Every switch of `usual`, which is from `offered`. Switching needs a second prey, and brings one."""
    for name in states.keys() - usual.keys():
        if name in SWITCHES:
            raise InputError(
                f"{name}: cannot be switched in this scenario. These can: {', '.join(usual) or 'none'}."
            )
        raise InputError(f"'{name}' is not a switch. {suggestion(name, SWITCHES)}")
    whole = {**usual, **states}
    if whole.get("switching") and not usual["switching"] and "second_prey" in usual:
        whole["second_prey"] = True
    return whole


def switched(scenario: Scenario, states: Mapping[str, bool]) -> Scenario:
    """The scenario with the switches as `settled` gives them."""
    for name in SWITCHES:
        if name in states:
            is_on, values = _change(scenario, name)
            if is_on != states[name]:
                scenario = scenario.with_values(values)
    return scenario
