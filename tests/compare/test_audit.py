"""Whatever is marked exact holds, over random scenarios and in the cases that once went wrong."""

import numpy as np
import pytest

import abm
from abm.verification.arenas import HUNTER, PREY, arena
from tests.compare.audit import audit, audit_all

LINK = HUNTER + "eats.prey_1."
NEVER_SWITCHES = {HUNTER + "choice": {"rule": "last_meal", "switch_probability": 0}}


@pytest.mark.slow
def test_exact_rows_hold_in_random_scenarios():
    rows, covered = audit_all(range(80), 100_000)
    assert len(rows) > 60
    assert not rows["missed"].any(), rows[rows["missed"]].to_string()
    # Rows of one scenario move together, so the standard error is that of about 20 scenarios.
    assert covered.mean() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 20)


def test_the_audit_notices_a_theory_that_is_wrongly_called_exact(monkeypatch):
    monkeypatch.setattr("abm.compare.theories.predictions.unsettled", lambda *_: "")
    assert any(audit(seed, 100_000)[0]["missed"].any() for seed in range(80))


def run(scenario, replicates=200):
    return abm.simulate(scenario.with_values({"run.seed": 1, "run.replicates": replicates}))


def seasons(values, times=(0, 100), **more):
    return {"schedule": {"times": times, "values": values, **more}}


@pytest.mark.parametrize(
    "scenario",
    [
        arena(20, 0.5, 0, seasons({PREY + "death_rate": [0.01, 0]})),
        arena(20, 0.5, 0, seasons({LINK + "handling_time": [50, 0]}, (0, 199))),
        arena(20, 0.5, 0.1, seasons({LINK + "attack_rate": [0.001, 50]}, (0, 199.85))),
        arena(20, 0.5, 0, {HUNTER + "bout_length": 10} | seasons({PREY + "count": [0, 20]}, (0, 195))),
        arena([20, 20], 0.5, 0.1, NEVER_SWITCHES | seasons({PREY + "count": [0, 20]})),
    ],
    ids=["prey died", "meal in hand", "brief season", "broken bout", "choice made"],
)
def test_a_season_is_not_exact_if_another_leaves_it_in_the_wrong_state(scenario):
    last = run(scenario).table("seasonal_rates").query("season == 1").iloc[0]
    assert (last["verdict"], last["standing"]) == ("differs", "approximation")


def test_predators_that_moved_in_one_season_are_not_where_they_started_in_the_next():
    places = {"landscape.columns": 2, PREY + "counts": [[2, 38]], HUNTER + "counts": [[5, 0]]}
    table = run(arena(20, 0.5, 0.1, places | seasons({HUNTER + "dispersal_rate": [1, 0]}))).table(
        "seasonal_rates"
    )
    assert table["low"].min() > 4  # on the poor patch they would eat 0.91
    assert (table["standing"] == "approximation").all()


def test_long_seasons_stay_exact():
    scenario = arena(20, 0.5, 0.1, seasons({LINK + "attack_rate": [0.5, 1]}))
    table = run(scenario).table("seasonal_rates")
    assert {*zip(table["standing"], table["verdict"], strict=True)} == {("exact", "agrees")}


def test_predators_that_die_soon_after_a_hungry_start_are_not_in_the_long_run():
    changes = {"run.warmup": 0, "run.duration": 1000, HUNTER + "death_rate": 1, HUNTER + "count": 50}
    row = run(arena(20, 0.5, 0.5, changes)).comparison.iloc[0]
    assert (row["verdict"], row["standing"]) == ("differs", "approximation")


def test_a_handling_share_can_be_unsettled_where_the_rate_is_not():
    results = run(arena(1, 0.05, 0.3, {"run.warmup": 0, "run.duration": 2, HUNTER + "count": 200}), 2000)
    assert (results.comparison["standing"] == "exact").all()
    row = results.table("checks").query("quantity == 'handling_share'").iloc[0]
    assert (row["verdict"], row["standing"]) == ("differs", "approximation")


def web(attack_rate, changes):
    top = {"count": 1, "eats": {"hunter": {"attack_rate": attack_rate, "handling_time": 0.1, "energy": 9}}}
    return arena(20, 0.5, 0.1, {"species.top": top} | changes)


def test_energy_flows_follow_the_seasons():
    flows = run(web(5, seasons({LINK + "energy": [1, 5]}))).table("flows")
    assert {*zip(flows["standing"], flows["verdict"], strict=True)} == {("exact", "agrees")}
    assert flows.query("unit == 'energy'")["expected"].iloc[0] == pytest.approx(5 * 3)


def test_seeing_no_meal_is_no_proof_against_a_rare_one():
    results = run(web(1e-8, {}), 10)
    for table, rare in (("flows", "predator == 'top'"), ("checks", "subject == 'top'")):
        rows = results.table(table).query(rare)
        assert {*zip(rows["observed"], rows["verdict"], strict=True)} == {(0, "undecided")}


@pytest.mark.slow
def test_recovered_parameters_are_covered_95_times_in_100():
    scenario = arena(20, 0.5, 0.1, {"run.duration": 10, "run.warmup": 3, "run.replicates": 20})
    scenario = scenario.with_values({"sweep": {PREY + "count": [5, 20, 80]}})
    held = []
    for seed in range(100):
        table = abm.simulate(scenario.with_values({"run.seed": seed}), workers=1).table("recovered")
        held.append(table["given"].between(table["low"], table["high"]))
    # Three standard errors; an interval of one standard error would hold 68 times in 100.
    assert np.mean(held) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 100)
