"""Travel mortality applies to every journey, and to nothing else."""

import numpy as np
import pytest

import abm
from tests.simulation.test_mechanics import fits, scenario

MOVERS = 4000
RULES = [
    {"rule": "fixed_time", "time": 0.5},
    {"rule": "giving_up_time", "time": 0.5},
    {"rule": "marginal_value"},
    {"rule": "marginal_value", "senses_yield": False},
]
LANDSCAPES = {
    "one patch": {},
    "one renewed patch": {"renew_patches": True},
    "edges": {"columns": 2},
    "a barrier": {"map": "O|O"},
    "a ring": {"columns": 3, "wrap": True},
}


def lost(species, landscape, duration):
    results = abm.simulate(scenario({"seed": {"count": 0}, "mover": species}, duration, landscape=landscape))
    # The sensing forager first leaves at time 0, before the first sample opens the accounts.
    return MOVERS - results.table("demography").set_index("species").loc["mover", "end"]


@pytest.mark.parametrize("landscape", LANDSCAPES)
@pytest.mark.parametrize("rule", RULES, ids=["fixed", "giving up", "sensing", "counting"])
def test_a_forager_that_leaves_risks_death_wherever_it_ends(rule, landscape):
    forager = {"count": MOVERS, "leaving": rule, "travel_time": 1, "travel_mortality": 0.3}
    forager["eats"] = {"seed": {"attack_rate": 1, "handling_time": 0}}
    # With nothing to eat, all have set out once by these times: the counting rule waits four journeys.
    duration = 4.5 if rule.get("senses_yield") is False else 0.9
    assert fits(lost(forager, LANDSCAPES[landscape], duration), MOVERS, 0.3, 0.3 / 2)


@pytest.mark.parametrize("kind", [{}, {"travel_time": 0.1}], ids=["counted", "individuals"])
def test_a_drift_that_lands_where_it_began_is_a_journey_and_a_stopped_step_is_not(kind):
    mover = {"count": MOVERS, "dispersal_rate": 2, "travel_mortality": 0.5, **kind}
    assert lost(mover, {"map": "O|O"}, 1) == 0
    drifted = lost(mover | {"drift": {"share": 0.4}}, {}, 1)
    assert fits(drifted, MOVERS, -np.expm1(-2 * 0.4 * 0.5), -np.expm1(-2 * 0.5))


def test_the_equations_lose_those_that_drift_in_one_patch():
    mover = {"count": 100, "dispersal_rate": 2, "travel_mortality": 0.5}
    mover["drift"] = {"share": 0.4, "survival": 0.8}
    left = abm.theory.large_number_limit(scenario({"mover": mover})).counts[-1, 0]
    assert left == pytest.approx(100 * np.exp(-2 * 0.4 * (1 - 0.8 * 0.5)), rel=1e-5)


def test_the_bundled_finch_dies_on_its_journeys():
    values = {"species.finch.travel_mortality": 0.9, "run.warmup": 0, "run.replicates": 300}
    values |= {"species.finch.leaving": {"rule": "marginal_value"}, "species.finch.travel_time": 2}
    results = abm.simulate(abm.load_scenario("marginal_value").with_values(values))
    assert results.table("demography").query("species == 'finch'")["lost"].sum() == 300
    survived = results.budgets.query("activity == 'travelling'")["time"] > 0
    assert fits(survived.sum(), 300, 0.1, 0.5)
