"""Every scenario key has an exact check, and that check fails if the simulator misreads the key."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import abm
from abm.scenario.fields import part_in
from abm.verification.checks import mean
from abm.verification.landscapes import Movers, by_patch, final_counts
from abm.verification.running import judged
from tests.simulation import exact_cases
from tests.simulation.arena import exact_arenas
from tests.simulation.random_scenarios import mixture, scenario_with

CASES = exact_cases.CASES | exact_arenas.CASES
# These describe a run or its summaries. Their exact check is that they change no event.
INERT = {"name": "x", "description": "x", "reference": "x", "time_unit": "x"}
INERT |= {"run.tolerance": 0.1, "run.snapshots": 7, "run.record_individuals": True}
PINNED = {"format", "run.seed"}  # in tests/format_1


def misses(case, changes):
    """The quantities whose intervals miss their exact values."""
    scenario = case.scenario
    if scenario.run.replicates == 50:  # the default
        scenario = scenario.with_values({"run.replicates": 200})
    results = abm.simulate(scenario.with_values({"run.seed": 1} | changes), workers=1)
    observed = [mean(row) for row in case.measure(results)]
    return [
        (exact, found)
        for exact, found in zip(np.ravel(case.expected), observed, strict=True)
        if not abs(found.value - exact) <= found.half_width() + case.allowance
    ]


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_the_mean_is_the_exact_one_and_would_not_be_if_a_key_were_misread(name):
    case = CASES[name]
    assert misses(case, {}) == []
    assert [key for key, value in case.wrong_values.items() if not misses(case, {key: value})] == []


def test_labels_and_summary_settings_change_no_event():
    scenario = scenario_with(mixture(1), 1)
    plain, labelled = abm.simulate(scenario), abm.simulate(scenario.with_values(INERT))
    assert plain.events == labelled.events
    pd.testing.assert_frame_equal(plain.budgets, labelled.budgets, check_exact=True)


def keys_of(part):
    for key, field in part.model_fields.items():
        yield part.__name__, key
        if inner := part_in(field.annotation):
            yield from keys_of(inner)


def keys_along(value, dotted):
    """The table and key at each step of a dotted key."""
    for step in dotted.split("."):
        if isinstance(value, dict):
            value = value[step]
        elif isinstance(value, tuple):
            value = value[int(step)]
        else:
            yield type(value).__name__, step
            value = getattr(value, step)


def test_every_key_has_an_exact_check():
    """A new key needs a wrong value in one of exact_cases.py, or a place in INERT if it changes no event."""
    paths = [(case.scenario, key) for case in CASES.values() for key in case.wrong_values]
    paths += [(CASES["layout"].scenario, key) for key in [*INERT, *PINNED]]
    checked = {key for scenario, dotted in paths for key in keys_along(scenario, dotted)}
    checked.add(("Choice", "rule"))  # each rule's own keys are refused with any other
    assert set(keys_of(abm.Scenario)) - checked == set()


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_movers_on_a_random_map_follow_the_matrix_exponential(seed):
    """Every shape from one patch to four by four: maps of under four patches have no launch post."""
    random = np.random.default_rng(seed)
    shape = (1 + seed % 4, 1 + (seed // 4 + seed // 16) % 4)
    movers = Movers.drawn(random, shape, wrap=seed % 3 > 0, travel_time=random.choice([0, 0, 0.25]))
    counts = final_counts(
        abm.simulate(movers.scenario().with_values({"run.seed": seed, "run.replicates": 400}))
    )
    wrong = replace(movers, travel_mortality=0, drift_survival=1).means()
    findings = [judged(finding) for finding in by_patch("map", counts, movers.means(), "no losses", wrong)]
    assert [finding for finding in findings if finding["verdict"] != "passes"] == []
