"""The closed forms and the general equations, each derived on its own, against one another."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from abm import Scenario, load_scenario, theory
from abm.compare.estimates.cycles import cycle_of
from abm.verification.populations import enriched, limit_of

ENRICHED = theory.PredatorPrey(1, 0.01, 0.1, 0.2, handling_time=0.1, capacity=1000)


def test_rosenzweig_macarthur_reference_values():
    assert (ENRICHED.equilibrium[0], ENRICHED.threshold) == pytest.approx((250, 1500))
    stabilities = [replace(ENRICHED, capacity=capacity).stability for capacity in (200, 1490, 1500, 1510)]
    assert stabilities == ["no coexistence", "damped", "neutral", "growing"]


@pytest.mark.parametrize("refuge", [{"refuge_number": 20}, {"refuge_fraction": 0.3}])
def test_a_refuge_raises_the_threshold_to_where_the_eigenvalue_crosses(refuge):
    model = replace(ENRICHED, **refuge)
    crossing = brentq(lambda capacity: replace(model, capacity=capacity).eigenvalue.real, 1000, 1e5)
    assert 1500 < model.threshold == pytest.approx(crossing)


def test_only_a_fixed_number_damps_lotka_volterra():
    stabilities = [theory.PredatorPrey.of(one).stability for one in load_scenario("refuge_neutral").points]
    assert stabilities == ["neutral", "neutral", "damped"]


def test_small_cycles_have_the_textbook_period_and_a_quarter_of_it_as_lag():
    scenario = load_scenario("lotka_volterra").with_values({"species.hare.count": 1010, "run.duration": 200})
    cycle = cycle_of(*limit_of(scenario).T, 0.25, noise=0)
    assert theory.PredatorPrey.of(scenario).period == pytest.approx(2 * np.pi / 0.5**0.5)
    assert cycle.period == pytest.approx(2 * np.pi / 0.5**0.5, rel=1e-3)
    assert cycle.lag == pytest.approx(cycle.period / 4, rel=0.02)


@pytest.mark.parametrize(("name", "point"), [("logistic_prey", 0), ("refuge_neutral", 2)])
def test_the_equations_settle_where_the_nullclines_cross(name, point):
    scenario = load_scenario(name).points[point].with_values({"run.duration": 200})
    (prey_line, predator_line), end = theory.nullclines(scenario).values(), limit_of(scenario)[-1]
    assert predator_line[0] == pytest.approx(end[0], rel=1e-4)
    assert np.interp(end[0], *prey_line) == pytest.approx(end[1], rel=1e-3)


def test_death_while_handling_moves_the_equilibrium_by_one_plus_qh():
    scenario = load_scenario("rosenzweig_macarthur").points[0].with_values({"run.duration": 300})
    assert limit_of(scenario)[-1, 0] == pytest.approx(1250 * (1 + 0.2 * 0.1), rel=1e-4)


@pytest.mark.parametrize(("capacity", "grows"), [(1470, False), (1482, True)])
def test_with_handlers_the_threshold_is_just_under_the_textbooks(capacity, grows):
    """The Jacobian of prey, searchers and handlers has its crossing at 1,475.6."""
    scenario = enriched(capacity, 1).with_values({"run.duration": 600, "species.alga.count": 255})
    prey = limit_of(scenario.with_values({"species.rotifer.count": 102}))[:, 0]
    assert (np.ptp(prey[-200:]) > np.ptp(prey[200:400])) == grows


def test_generations_give_the_nicholson_bailey_map():
    expected = theory.nicholson_bailey(11_600, 5550, 2, 0.05 / 400, 1, 20)
    np.testing.assert_allclose(limit_of(load_scenario("nicholson_bailey")), expected, rtol=1e-3)


def test_independent_lives_are_exact_through_a_warmup_and_an_introduction():
    scenario = Scenario(
        run={"duration": 2, "warmup": 1, "record_every": 1},
        species={"mite": {"count": 100, "death_rate": 1}},
        introductions=[{"time": 1, "species": "mite", "count": 10}],
    )
    counts, caveats = theory.large_number_limit(scenario)
    assert counts[:, 0] == pytest.approx(100 * np.exp([-1, -2, -3]) + [0, 10, 10 / np.e], rel=1e-5)
    assert caveats == []


@pytest.mark.parametrize(
    ("name", "point", "applies", "words"),
    [
        ("specialist_generalist", 1, False, "random order"),
        ("numerical_response", 0, False, "reserves"),
        ("huffaker", 0, True, "mix all the patches"),
        ("gause", 2, True, "less than one individual"),
    ],
)
def test_a_failed_assumption_is_named(name, point, applies, words):
    scenario = load_scenario(name).points[point]
    counts, caveats = theory.large_number_limit(scenario)
    assert (counts is not None) == applies
    assert words in " ".join(caveats)
    assert theory.nullclines(scenario) == {}


def test_a_lone_predator_is_not_taken_for_a_fraction_of_one():
    assert all(np.isfinite(limit_of(point)).all() for point in load_scenario("depletion").points)


def test_equations_that_overflow_are_given_up():
    scenario = Scenario(run={"duration": 1000}, species={"mite": {"count": 1, "birth_rate": 5}})
    assert theory.large_number_limit(scenario).counts is None
