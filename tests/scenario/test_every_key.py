"""No key is ignored in silence: changing it gives another run, or a notice. And "no effect" is true.

The keys come from the scenario's models, so a new key is tried without being listed here.
"""

import random
from typing import get_args

import numpy as np
import pytest
from pydantic import BaseModel

import abm
from abm.scenario.fields import part_in
from abm.scenario.notices import find_notices
from abm.simulation.engines import compiled_engine
from abm.simulation.observations import Batch
from tests.simulation.random_scenarios import mixture, scenario_with

LABELS = {"format", "name", "description", "reference", "time_unit"}
EVENTS = ("tallies", "fates", "lived", "budgets")
RECORDS = ("counts", "patch_counts", "snapshots")
NAMED = {"offspring", "into", "contact", "prey", "species"}
# Tables and lists that cannot be made from their type alone.
EXAMPLES = {
    "at": [[[0, 0]], [[0, 1]], [[1, 1], [0, 0]]],
    "counts": [[[30]], [[30, 1, 0], [2, 0, 9]]],
    "map": ["O|O O\n-\n. O O", "O"],
    "times": [[0, 0.2], [0, 1.1]],
    "competition": [{"mite": 0.4}],
    "remains": [{"aphid": 1}],
}


def leaves(part, path=()):
    """The path, field and value of every key of the tables that a scenario has, set or not."""
    for key, field in type(part).model_fields.items():
        value, here = getattr(part, key), (*path, key)
        if not part_in(field.annotation):
            yield here, field, value
        elif isinstance(value, BaseModel):
            yield from leaves(value, here)
        elif value:
            for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
                yield from leaves(inner, (*here, step))


def other_values(scenario, path, field, value):
    key, kinds = path[-1], (field.annotation, *get_args(field.annotation))
    if key == "rule":
        return [rule for rule in kinds[1:] if rule != value]
    if key == "values":
        return [{name: values[::-1] for name, values in value.items()}]
    if key in EXAMPLES:
        return EXAMPLES[key]
    if "bool" in str(field.annotation):
        return [value is False]
    if key in NAMED and "float" not in str(field.annotation):
        return [name for name in scenario.species if (key, name, value) != ("offspring", path[1], None)]
    # A threshold may lie far from the present value, so the steps are both small and large.
    start = value or 1
    return [
        number
        for number in (start + 1, start / 2, 0, start / 50, 0.9, start * 20, start * 1000)
        if number != value
    ]


def outcome(scenario, replicates=None):
    return compiled_engine.run(Batch(scenario, size=replicates or scenario.run.replicates), lambda _: None)


def is_same(first, second, arrays):
    pairs = [(getattr(first, name), getattr(second, name)) for name in arrays]
    return all(a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=1e-9) for a, b in pairs)


def concerns(notice, path):
    """Whether a notice is about this key, a table that holds it, or a species that it names."""
    is_absent = "never any" in notice.text or "is empty" in notice.text
    return path[: len(notice.path)] == notice.path or (is_absent and notice.path[1] in path)


def calls_idle(notices, path):
    return any(concerns(notice, path) and notice.text.startswith("has no effect") for notice in notices)


def is_drawn(scenario, path):
    """Sizes label the axis of a diet's figure."""
    diets = [species.eats for species in scenario.community.values() if path[1] in species.eats]
    return any(len(diet) > 1 and all(scenario.community[prey].size for prey in diet) for diet in diets)


def is_heard_at_last(scenario, variants, path):
    """Slower ways to be heard: in a figure, a table, a notice after the run, or a rare event."""
    if path[-1] == "size" and is_drawn(variants[0], path):
        return True
    # A diet rule with nothing to choose between says so once, for all the energies that it would weigh.
    if path[-1] == "energy" and any(n.path == (*path[:2], "choice") for n in find_notices(variants[0])):
        return True
    before = abm.simulate(scenario, workers=1)
    for changed in variants[:2]:
        after = abm.simulate(changed, workers=1)
        if any(
            (".".join(map(str, path)) + ".").startswith(notice.split(":")[0] + ".")
            for notice in after.notices
        ):
            return True
        if before.names != after.names or not all(
            before.table(n).equals(after.table(n)) for n in before.names
        ):
            return True
    many = outcome(scenario, 1000)
    return any(not is_same(many, outcome(changed, 1000), EVENTS) for changed in variants)


def try_every_key(scenario):
    """The keys that were tried, and what is wrong."""
    usual, usual_notices = outcome(scenario), find_notices(scenario)
    tried, faults = set(), []
    for path, field, value in leaves(scenario):
        # Beside a map, rows and columns are refused unless they repeat what it says.
        if path[0] in (*LABELS, "sweep") or (path[-1] in ("rows", "columns") and scenario.landscape.map):
            continue
        key, variants, is_heard = ".".join(map(str, path)), [], False
        for other in other_values(scenario, path, field, value):
            try:
                changed = scenario.with_values({key: other})
                if changed.to_dict() == scenario.to_dict():
                    continue
                result = outcome(changed)
            except abm.InputError:
                continue  # refused, or stopped with a message
            variants.append(changed)
            # A default gets no notice, so there the notice is that of the other value.
            before = find_notices(changed) if value == field.default else usual_notices
            after = usual_notices if other == field.default else find_notices(changed)
            if calls_idle(before, path) and calls_idle(after, path) and not is_same(usual, result, EVENTS):
                faults.append(f"{key} = {other} is said to have no effect, and has one")
            is_heard = not is_same(usual, result, EVENTS + RECORDS) or any(concerns(n, path) for n in after)
            if is_heard:
                break
        if variants:
            tried.add(path)
            if not (is_heard or is_heard_at_last(scenario, variants, path)):
                faults.append(f"{key} is ignored in silence")
    return tried, faults


def stripped(scenario, seed):
    """Take away some of what other keys rely on: patches, prey, movement, births, handling or time."""
    cuts = [
        {"landscape": {}, "introductions": None, "species.aphid.count": 9},
        {"species.hunter.eats.aphid": None, "species.hunter.eats.mite.pilot": None},
        {f"species.{name}.dispersal_rate": 0 for name in scenario.species},
        {f"species.{name}.birth_rate": 0 for name in scenario.species},
        {"species.hunter.eats.mite.handling_time": 0},
        {"species.hunter.count": 1},
        {"species.aphid.count": 0},
        {"run.replace_prey": True},
        {"run.remove_offspring": True},
    ]
    for cut in random.Random(seed).sample(cuts, 3):
        scenario = scenario.with_values(cut)
    return scenario


def random_scenario(seed):
    scenario = scenario_with(mixture(seed), seed).with_values({"run.replicates": 12})
    return stripped(scenario, seed) if seed % 2 else scenario


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_each_key_changes_the_run_or_gets_a_notice(seed):
    tried, faults = try_every_key(random_scenario(seed))
    assert len(tried) > 50
    assert faults == []


def test_a_missing_notice_is_found(monkeypatch):
    monkeypatch.setattr("abm.scenario.notices.landscape.notices", lambda facts: ())
    assert "landscape.wrap is ignored in silence" in try_every_key(scenario_with([], 0))[1]


def test_a_false_notice_is_found(monkeypatch):
    monkeypatch.setattr("abm.scenario.notices.facts.obstacle", lambda *_: "of a planted fault")
    faults = try_every_key(scenario_with([], 0))[1]
    assert "run.replace_prey = True is said to have no effect, and has one" in faults
