"""Arenas whose prey are really eaten, and the traps that each give a plausible wrong number.

The ratios were measured with stand-alone simulators that share no code with the package.
"""

import numpy as np
import pytest

import abm
from abm import theory
from abm.verification.checks import mean
from abm.verification.open_arenas import HUNTER, LINK, MITE, moving, open_arena

SCATTERED = {"arena.put_back": "anywhere"}
TAKES = {"arena.attack_within_reach": True}
REMOVED = TAKES | {"run.replace_prey": False} | SCATTERED
WIDE = SCATTERED | {"arena.size": 200, HUNTER + "run_length": 200, LINK + "handling_time": 100}
LONG_RUNS = SCATTERED | {HUNTER + "run_length": 100}
TRIAL = REMOVED | {HUNTER + "run_length": 100, LINK + "handling_time": 10}
FLOWING = LONG_RUNS | moving(1, 100) | {LINK + "handling_time": 25, "run.warmup": 500}
MISSES = {"arena.size": 50, MITE + "count": 20, HUNTER + "run_length": 3, LINK + "capture_probability": 0.5}
WALL = {"arena.shape": "square", "arena.size": 50, MITE + "count": 10, "run.warmup": 2000}
WALL |= moving(0.5) | {HUNTER + "wall_time": 200, MITE + "wall_time": 200}


def holling(radius, density, handling, prey_speed=0):
    return float(theory.type2(density, theory.ideal_gas(radius, 1, prey_speed), handling))


def case(radius, duration, changes, baseline, ratio, error, wrong_ratio):
    return open_arena(radius, duration, changes), baseline, ratio, error, wrong_ratio


CASES = {
    "scattered": case(
        1, 3e5, WIDE | TAKES | {"run.warmup": 1e4}, holling(1, 1 / 400, 100), 1.0005, 6e-4, 1.5
    ),
    "scattered and moving": case(
        1, 3e4, WIDE | moving(1, 200) | {"run.warmup": 2000}, holling(1, 1 / 400, 100, 1), 1.0009, 9e-4, 0.857
    ),
    "a closed trial": case(1, 2500, TRIAL, 34.999 / 2500, 1.0002, 1e-3, 1.19),
    "moving prey flow in": case(5, 2000, FLOWING | TAKES, holling(5, 0.01, 25, 1), 1.154, 1e-3, 1),
    "and are ignored": case(5, 2000, FLOWING, holling(5, 0.01, 25, 1), 1.003, 1e-3, 1.154),
    "the heading is resumed": case(
        1, 5000, LONG_RUNS | {MITE + "count": 1000, "run.warmup": 4e4}, 0.2, 1.003, 3e-3, 0.649
    ),
    "tortuous search": case(
        1, 5e4, SCATTERED | {HUNTER + "run_length": 10, "run.warmup": 4e4}, 0.02, 0.893, 3e-3, 1
    ),
    "a miss is not half a meal": case(
        1, 5e4, SCATTERED | MISSES | {"run.warmup": 3e4}, 0.008, 0.844, 4e-3, 0.734
    ),
    "walls with eaten prey": case(
        1, 5e4, LONG_RUNS | {"arena.shape": "square", "run.warmup": 4e4}, 0.02, 0.952, 2e-3, 0.987
    ),
    "clumps in a short trial": case(
        1,
        100,
        TRIAL | {MITE + "count": 640, MITE + "clumps": {"number": 5, "spread": 2}},
        theory.finite_trial(640, 2e-4, 10, 100, False)[0] / 100,
        0.40,
        0.01,
        1,
    ),
    "tight search": case(
        1,
        2500,
        TRIAL | {MITE + "count": 160, HUNTER + "area_restricted_search": {"run_length": 2, "duration": 30}},
        theory.finite_trial(160, 2e-4, 10, 2500, False)[0] / 2500,
        0.880,
        4e-3,
        1,
    ),
    "wall following": case(1, 2e4, WALL, holling(1, 10 / 2500, 0, 0.5), 3.75, 0.015, 4.23),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_feeding_rate_is_the_reference_one(name):
    scenario, baseline, ratio, error, wrong_ratio = CASES[name]
    replicates = 100 if scenario.run.replace_prey else 1000
    trials = abm.simulate(scenario.with_values({"run.seed": 1, "run.replicates": replicates})).trials
    found = mean(trials["eaten"] / baseline, trials["predator_time"])
    tolerance = 4 * np.hypot(found.error, error)
    assert abs(found.value - ratio) < tolerance < abs(found.value - wrong_ratio)


@pytest.mark.slow
@pytest.mark.parametrize(("takes", "ratio"), [(True, 1.058), (False, 1.043)])
def test_only_the_victim_is_scattered_and_the_predator_stays_where_it_is(takes, ratio):
    """Stepping onto the prey would give 1.83, and drawing the whole field afresh 2.24."""
    changes = LONG_RUNS | {LINK + "handling_time": 10, "arena.attack_within_reach": takes, "run.warmup": 2e4}
    trials = abm.simulate(open_arena(5, 2e4, changes | {"run.seed": 1, "run.replicates": 100})).trials
    found = mean(trials["eaten"] / 0.1, trials["predator_time"] - 10 * trials["eaten"])
    assert abs(found.value - ratio) < 4 * np.hypot(found.error, 0.003) < ratio - 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (TAKES, "the same prey for ever"),
        ({HUNTER + "run_length": 1e4}, "strip by strip"),
        ({"run.duration": 1e9}, "rounding would blur"),
        ({HUNTER + "run_length": None}, "hunter.speed: needs a run_length"),
        ({HUNTER + "wall_time": 5}, "a torus has no wall"),
        ({"landscape.rows": 2}, r"takes the place of \[landscape\]"),
        ({"arena": None}, "hunter.speed: has a meaning only in an arena"),
        ({LINK + "attack_rate": 1}, "attack_rate: has no meaning in an arena"),
        ({LINK + "attack_rate": 1, LINK + "detection_radius": None}, "Give a detection_radius"),
        ({LINK + "hill_exponent": 2}, "cannot be imposed"),
        ({LINK + "detection_radius": 26}, "a quarter of arena.size"),
        ({MITE + "refuge_number": 2}, "Use arena.refuge_radius"),
        ({MITE + "dispersal_rate": 2}, "no patches"),
        ({"arena.refuge_radius": 46}, "at most 45"),
        ({MITE + "count": 2_000_000}, "animals in an arena; the limit"),
        (moving(1) | {MITE + "count": 10**5, HUNTER + "count": 1000}, "a moving prey; the limit"),
        ({"schedule": {"times": [0, 5], "values": {MITE + "count": [1, 2]}}}, "lives as individuals"),
    ],
)
def test_what_has_no_meaning_is_refused(changes, message):
    with pytest.raises(abm.InputError, match=message):
        open_arena(2, 1000, changes)


def test_the_number_of_prey_is_fixed_and_the_file_round_trips():
    scenario = open_arena(2, 10, {"arena.shape": "dish", "sweep": {"arena.size": [50, 100]}})
    results = abm.simulate(abm.Scenario.from_dict(scenario.to_dict()))
    assert set(results.populations.query("species == 'mite'")["count"]) == {100}
    walls = results.table("attack_rates").query("step == 'walls'")["observed"]
    assert walls.tolist() == pytest.approx([-4 * 4 * 2 / (np.pi * size) for size in (50, 100)], rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "exact"),
    [
        ({}, {"holling_type1"}),
        (moving(1), {"holling_type1"}),
        ({"arena.shape": "square"}, {"walled_gas"}),
        ({LINK + "handling_time": 5, "run.warmup": 2000}, {"holling_type2"}),
        ({LINK + "handling_time": 5, "run.warmup": 2000} | moving(1), set()),
        ({LINK + "handling_time": 5, "run.warmup": 2000, "arena.shape": "dish"}, set()),
        (SCATTERED, set()),
        (SCATTERED | {"arena.shape": "square"}, set()),
        ({"run.replace_prey": False} | SCATTERED, set()),
        ({"arena.refuge_radius": 10}, set()),
        ({HUNTER + "area_restricted_search": {"run_length": 2, "duration": 30}}, set()),
        ({HUNTER + "gut": {"capacity": 2, "emptying_rate": 1}}, set()),
        ({MITE + "birth_rate": 0.01, MITE + "carrying_capacity": 100}, set()),
    ],
)
def test_a_theory_is_called_exact_only_where_it_is(changes, exact):
    results = abm.simulate(open_arena(2, 300, changes | {"run.replicates": 3, "run.seed": 1}))
    assert set(results.comparison.query("standing == 'exact'")["theory"]) == exact
    if not exact:
        assert "exact" not in set(results.table("checks")["standing"])


def test_the_steps_sum_and_name_the_cause():
    def steps(changes):
        results = abm.simulate(open_arena(1, 5000, changes | {"run.replicates": 20, "run.seed": 1}))
        walk = results.table("attack_rates").set_index("step")["observed"]
        assert walk.drop("emerged").sum() == pytest.approx(walk["emerged"])
        return walk.drop(["ideal", "emerged"]).abs().idxmax()

    tight = {HUNTER + "area_restricted_search": {"run_length": 0.5, "duration": 50}}
    assert steps(WALL) == "wall_following"
    assert steps(SCATTERED | {HUNTER + "run_length": 2}) == "searched_ground"
    assert steps(SCATTERED | tight) == "tight_search"
    assert steps(SCATTERED | {"arena.refuge_radius": 30, "run.warmup": 2e4}) == "refuge"
    assert steps(FLOWING | TAKES | {LINK + "detection_radius": 5}) == "within_reach"


@pytest.mark.slow
def test_a_fitted_attack_rate_rises_with_the_dish_only_if_animals_keep_to_the_wall():
    def fitted(changes):
        table = abm.simulate(abm.load_scenario("dish_size").with_values(changes)).table("recovered")
        return table[table["parameter"] == "attack_rate"]

    rates = fitted({})
    assert list(rates["points"]) == [5, 5, 5]  # a curve for each dish
    assert (rates["low"].to_numpy()[1:] > 1.2 * rates["high"].to_numpy()[:-1]).all()
    rates = fitted({HUNTER + "wall_time": None, MITE + "wall_time": None})
    assert rates["recovered"].max() < 1.2 * rates["recovered"].min()


def test_the_well_mixed_scenario_eats_what_the_arena_did(tmp_path):
    changes = {HUNTER + "run_length": 3, LINK + "handling_time": 10, LINK + "capture_probability": 0.5}
    changes |= {"run.replicates": 40, "run.seed": 1, "run.warmup": 500}
    results = abm.run(open_arena(1, 20_000, SCATTERED | changes), tmp_path / "out", report=False)
    mixed = abm.load_scenario(tmp_path / "out" / "well_mixed.toml")
    assert mixed == results.well_mixed()
    in_arena, in_patch = (mean(run.trials["eaten"]) for run in (results, abm.simulate(mixed)))
    room = 4 * np.hypot(in_arena.error, in_patch.error)
    assert abs(in_patch.value - in_arena.value) < room
    assert abs(20_000 * theory.type2(0.01, 2 * 0.5, 10) - in_arena.value) > room  # the ideal gas's rate


def test_a_run_without_an_arena_has_no_well_mixed_scenario():
    results = abm.simulate(abm.load_scenario("holling").with_values({"run.replicates": 2}))
    with pytest.raises(abm.InputError, match="needs a predator in an arena"):
        results.well_mixed()
    with pytest.raises(abm.InputError, match="from 0 to 7"):
        results.well_mixed(8)
