"""The findings of the foraging studies in analysis/."""

import numpy as np
import pytest

import abm
from analysis import emergent_vs_analytic, optimal_foraging, selectivity_functions, sieve_argument


def test_the_learning_forager_nears_the_optimal_diet():
    table = optimal_foraging.diets()
    assert (table["of_optimum"] - 4 * table["se"] > 0.96).all()
    assert (table.query("times_threshold > 1")["poor_share"] < 0.05).all()
    glutton = optimal_foraging.diets("take_all").query("times_threshold > 1")
    assert (glutton["of_optimum"] + 4 * glutton["se"] < 0.96).all()


def test_the_diet_narrows_as_prey_become_common():
    diet = abm.simulate("optimal_diet").table("selectivity")
    assert (diet["w"] > 0.5).groupby(diet["point"]).sum().tolist() == [4, 3, 2, 1]


def test_weighing_danger_spares_the_forager():
    results = abm.simulate("dangerous_prey")
    wasps = results.trials.query("prey == 'wasp'").groupby("point")["eaten"].sum()
    deaths = results.table("demography").groupby("point")["died"].sum()
    assert wasps[4] == deaths[4] == 0
    attacks = wasps[0] + deaths[0]
    assert abs(deaths[0] / attacks - 0.02) < 4 * np.sqrt(0.02 * 0.98 / attacks) < 0.01


def test_patch_foragers_near_the_marginal_value_optimum():
    rules = dict(list(optimal_foraging.patches().groupby("rule")))
    for rule, least in (("senses yield", 0.98), ("counts captures", 0.90)):
        assert (rules[rule]["of_optimum"] - 4 * rules[rule]["se"] > least).all()
        assert (rules[rule]["time_per_visit"].diff().dropna() > 1).all()
    assert rules["fixed_time"]["of_optimum"].min() < 0.98
    assert rules["giving_up_time"]["of_optimum"].min() < 0.90


def test_measured_selectivity_predicts_a_separate_run_and_a_constant_does_not():
    table = selectivity_functions.study()
    # The interval's width is four standard errors; the measured w brings as much again of its own.
    allowed = np.sqrt(2) * (table["high"] - table["low"])
    assert ((table["measured_w"] - table["observed"]).abs() < allowed).all()
    assert ((table["constant_w"] - table["observed"]).abs() > allowed).all()


@pytest.fixture(scope="module")
def runs():
    return sieve_argument.study()


class TestSieveArgument:
    @staticmethod
    def z(values, expected):
        """Standard errors from the expected value, by spectrum and size class."""
        return (values.mean(axis=1) - expected) / values.std(axis=1, ddof=1) * np.sqrt(values.shape[1])

    def test_only_w_from_filtering_rates_survives_heavy_grazing(self, runs):
        forms = runs["heavy"].five_forms()
        assert np.abs(self.z(forms["filtering rates"], sieve_argument.true_w())).max() < 4.5
        for form in ("fractions eaten", "E′", "E"):
            assert np.abs(self.z(forms[form], sieve_argument.true_w())).max() > 20

    def test_ivlevs_e_moves_with_the_spectrum_and_the_amount_eaten(self, runs):
        light, heavy = runs["light"].electivity, runs["heavy"].electivity
        assert np.abs(self.z(light[:1] - light[2:], 0)).max() > 20
        assert np.abs(self.z(light - heavy, 0)).max(axis=1).min() > 5

    def test_fragments_give_negative_filtering_rates(self, runs):
        assert (self.z(runs["fragments"].filtering, 0)[:, 0] < -5).all()
        assert (runs["light"].filtering >= 0).all()

    def test_replication_tells_a_tracker_from_a_sieve(self, runs):
        sieve, tracker = (sieve_argument.tracking(runs[name]) for name in ("sieve", "tracker"))
        assert abs(self.z(sieve[None], 0)) < 4 < self.z(tracker[None], 0)
        assert np.mean(sieve > tracker.mean() / 2) > 0.1


def test_the_overview_marks_separate_curves_as_differing():
    table = emergent_vs_analytic.table(["legovic"]).set_index("theory")
    assert table.loc["legovic", "agrees"] == table.loc["separate_curves", "differs"] == 18
