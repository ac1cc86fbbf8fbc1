"""The solution of the large-number equations owes nothing to the times at which it is asked for."""

import numpy as np
import pytest
from pytest import approx

from abm import Scenario, load_scenario
from abm.theory import mean_field
from abm.theory.mean_field import solve


def cycle(duration, cv=1):
    link = {"attack_rate": 0.005, "handling_time": 0.1, "handling_cv": cv, "conversion": 0.15}
    species = {
        "prey": {"count": 2000, "birth_rate": 1, "carrying_capacity": 5000},
        "hunter": {"count": 300, "death_rate": 0.5, "eats": {"prey": link}},
    }
    return Scenario(run={"duration": duration}, species=species)


def test_a_seasonal_mean_is_right_from_yearly_samples():
    scenario = Scenario(
        run={"duration": 100, "warmup": 5},
        species={"vole": {"count": 500, "death_rate": 4}},
        schedule={"times": [0, 0.5], "period": 1, "values": {"species.vole.immigration_rate": [4000, 0]}},
    )
    counts, integrals, caveats = solve(scenario, np.arange(101))
    assert counts[:, 0] == approx(1000 / (1 + np.e**2), rel=1e-5)
    assert integrals[:, 0] == approx(500 * np.arange(101), rel=1e-6)
    assert caveats == []


@pytest.mark.parametrize(
    ("life", "tables", "starts"),
    [
        ({}, {"schedule": {"times": [0], "period": 1, "values": {"species.mite.count": [100]}}}, [100] * 3),
        ({"generations": {"length": 1, "offspring": 2 * np.e}}, {}, [100, 200, 400]),
        (
            {},
            {"introductions": [{"time": 2, "species": "mite", "count": 50}]},
            [100, 100 / np.e, 100 / np.e**2 + 50],
        ),
    ],
)
def test_integrals_run_through_restocking_generations_and_releases(life, tables, starts):
    scenario = Scenario(
        run={"duration": 3}, species={"mite": {"count": 100, "death_rate": 1} | life}, **tables
    )
    assert solve(scenario, [0, 3]).integrals[:, 0] == approx([0, sum(starts) * (1 - 1 / np.e)], rel=1e-6)


def test_a_time_within_rounding_of_a_release_comes_after_it():
    releases = [{"time": 0.1, "every": 0.1, "species": "mite", "count": 1}]
    scenario = Scenario(run={"duration": 3}, species={"mite": {"count": 0}}, introductions=releases)
    assert solve(scenario, np.arange(11) * 0.3).counts[:, 0] == approx(3 * np.arange(11))


@pytest.mark.parametrize("cv", [0, 1])
@pytest.mark.slow
def test_a_long_cycle_is_followed_and_its_integral_is_that_of_its_counts(cv, monkeypatch):
    scenario, times = cycle(1000, cv), np.linspace(0, 1000, 100_001)
    coarse = solve(scenario, times[::50_000])
    monkeypatch.setattr(mean_field, "MAX_VALUES", 200_000)  # so that it is solved in pieces
    fine = solve(scenario, times)
    assert coarse.counts == approx(fine.counts[::50_000], rel=1e-2)
    assert coarse.integrals[-1] == approx(np.trapezoid(fine.counts, times, axis=0), rel=1e-5)


def test_a_fall_below_one_individual_is_found_between_the_times():
    scenario = load_scenario("gause").points[2]
    times = np.linspace(0, scenario.run.duration, 1001)
    fine, coarse = solve(scenario, times), solve(scenario, times[::500])
    assert np.isnan(coarse.counts[-1]).all()
    assert coarse.caveats == fine.caveats
    np.testing.assert_allclose(coarse.integrals, fine.integrals[::500], rtol=1e-5)
    assert (np.isnan(fine.counts) == np.isnan(fine.integrals)).all()


def test_restocked_prey_do_not_come_back_from_a_fraction():
    hunter = {"count": 10, "eats": {"prey": {"attack_rate": 1, "handling_time": 0}}}
    schedule = {"times": [0], "period": 1, "values": {"species.prey.count": [100]}}
    scenario = Scenario(
        run={"duration": 3}, species={"prey": {"count": 100}, "hunter": hunter}, schedule=schedule
    )
    assert solve(scenario, [0, 3]).integrals[-1, 0] == approx(30 * (1 - np.exp(-10)))


def test_the_solver_says_why_it_gives_up(monkeypatch):
    growing = Scenario(run={"duration": 1000}, species={"mite": {"count": 1, "birth_rate": 5}})
    assert solve(growing, [0, 1000]) == (None, None, ["a population grows without limit in them"])
    monkeypatch.setattr(mean_field, "MAX_SLOPES", 1000)
    assert "cycle too often" in solve(cycle(321), [0, 321]).caveats[0]


def test_a_caller_cannot_spoil_the_cached_solution():
    solve(cycle(5), [0, 5]).counts[:] = 0
    assert solve(cycle(5), [0, 5]).counts[0] == approx([2000, 300])
