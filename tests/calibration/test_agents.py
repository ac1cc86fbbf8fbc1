"""From a fit to agents, to a prediction and to a plan."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abm
from abm.calibration.arenas import run_trials
from abm.likelihood import uncertainty
from abm.likelihood.curves import Conditions
from abm.theory.trials import finite_trial
from analysis import colton
from analysis.fit_coverage import STANDARD

TRUTH = {"attack_rate": 0.5, "handling_time": 0.1}


def agents_trials(replicates, values=TRUTH, variation=(0, 0), predators=(1,), seed=7):
    offered = np.tile([5.0, 10, 20, 40, 80], len(predators))[:, None]
    arena = Conditions(offered, np.full_like(offered, 2), np.repeat(predators, 5)[:, None], replaced=False)
    eaten = run_trials(arena, ["prey"], values, variation, replicates, seed)
    design = {
        "offered": np.tile(offered[:, 0], replicates),
        "predators": np.tile(arena.predators[:, 0], replicates),
    }
    return pd.DataFrame(design | {"eaten": eaten.ravel(), "time": 2})


@pytest.fixture(scope="module")
def examples():
    return {name: abm.fit(f"example:{name}", replaced=False) for name in ("daphnia", "midge")}


def test_the_finite_fit_is_unbiased_and_its_intervals_cover():
    plan = abm.plan_trial(**STANDARD, repeats=500)
    estimates = plan.estimates.set_index(["model", "parameter"])
    unbiased = estimates.bias.abs() < 0.01 + 2 * estimates.bias_se
    assert unbiased["finite"].all()
    assert not unbiased["type2", "attack_rate"]
    assert estimates.loc["finite"].coverage.between(0.92, 0.98).all()


def test_a_plan_tells_the_types_apart_only_with_low_densities():
    good = abm.plan_trial(**STANDARD | {"densities": [2, 4, 8, 20, 80]}, repeats=100).types
    poor = abm.plan_trial(**STANDARD | {"densities": [200, 400]}, repeats=100).types
    assert (good.right > 0.9).all()
    assert (poor.undecided > 0.9).all()


def test_calibration_recovers_the_individuals_where_the_curve_does_not():
    fit = abm.fit(agents_trials(400, variation=(0.5, 0.3)), models=["type2", "finite"], replaced=False)
    agents, curve = fit.agents.iloc[0], fit.fits.set_index("model").loc["finite"]
    for name, value in TRUTH.items():
        assert curve[f"{name}_high"] < value
        assert agents[name] == pytest.approx(value, abs=curve[f"{name}_high"] - curve[f"{name}_low"])
    assert (agents.attack_cv, agents.handling_cv) == pytest.approx((0.5, 0.3), abs=0.08)
    beside = fit.simulated
    assert (np.abs(beside.agents_mean - beside["mean"]) < 3.5 * beside.sd / np.sqrt(400)).all()
    assert list(beside.agents_sd) == pytest.approx(list(beside.sd), rel=3.5 / np.sqrt(2 * 400))
    assert (beside.identical_sd.iloc[-1] < 0.6 * beside.sd.iloc[-1]) and not fit.agent_notices


def test_trials_more_regular_than_agents_leave_the_finite_fit_as_it_is():
    table = pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 2, "eaten": [3, 5, 8, 10, 11] * 2})
    fit = abm.fit(table, replaced=False)
    agents = fit.agents.iloc[0]
    assert (agents.attack_cv, agents.handling_cv) == (0, 0)
    assert agents.attack_rate == fit.fits.set_index("model").attack_rate["finite"]


@pytest.mark.slow
def test_interference_and_mortality_reach_the_agents():
    truth = TRUTH | {"interference": 0.8, "mortality": 0.1}
    fit = abm.fit(agents_trials(40, truth, predators=(0, 1, 3)), replaced=False)
    agents, curve = fit.agents.iloc[0], fit.fits[fit.fits.chosen].iloc[0]
    assert agents.model == "type2+interference"
    for name, value in truth.items():
        assert agents[name] == pytest.approx(value, abs=curve[f"{name}_high"] - curve[f"{name}_low"])
    beside = fit.simulated
    assert (np.abs(beside.agents_mean - beside["mean"]) < 3.5 * beside.agents_sd / np.sqrt(40)).all()


@pytest.mark.slow
def test_a_prediction_carries_the_uncertainty_of_the_fit():
    """For one arena the exact mean is known, so the bootstrap alone gives the right limits."""
    fit = abm.fit(agents_trials(4), models="finite", replaced=False)
    row = abm.predict(fit, {"species.prey.count": 30, "run.replicates": 200}, variation=False).iloc[0]
    exact = finite_trial(30, fit.fits.attack_rate[0], fit.fits.handling_time[0], 2, replaced=False)
    assert row.eaten == pytest.approx(exact[0], abs=3.5 * np.sqrt(exact[1] / 8000))
    assert row.run_sd == pytest.approx(np.sqrt(exact[1]), rel=3.5 / np.sqrt(2 * 8000))
    trials, means = fit.residuals, []
    for seed in range(100):
        refit = abm.fit(
            trials.sample(frac=1, replace=True, random_state=seed), models="finite", replaced=False
        )
        estimate = refit._groups[0].chosen
        means.append(
            finite_trial(30, *np.hstack([*estimate.model.values(estimate.point).values()]), 2, False)[0]
        )
    widened = 2 * stats.t.ppf(0.975, 18) * np.sqrt(20 / 18)
    assert row.high - row.low == pytest.approx(widened * np.std(means), rel=0.3)
    assert row.low < row.eaten < row.high


@pytest.mark.slow
def test_the_refits_behind_a_prediction_cover_the_truth_from_five_trials():
    repeats, random, hits = 300, np.random.default_rng(1), []
    truth = finite_trial(20, *TRUTH.values(), 2, replaced=False)[0]
    for _, table in agents_trials(repeats).groupby(np.arange(5 * repeats) // 5):
        estimate = abm.fit(table, models="type2", replaced=False)._groups[0].chosen
        hits.append([])
        for method in (uncertainty.widened_bootstrap, uncertainty.bootstrap):
            means = estimate.model.mean(method(estimate.model, estimate.point, 200, random))[:, 2, 0]
            hits[-1].append(np.quantile(means, 0.025) <= truth <= np.quantile(means, 0.975))
    widened, plain = np.mean(hits, axis=0)
    error = 3 * np.sqrt(0.95 * 0.05 / repeats)
    assert widened == pytest.approx(0.95, abs=error)
    assert plain < 0.95 - error


def test_no_prediction_from_too_few_trials():
    fit = abm.fit(pd.DataFrame({"offered": [5, 20, 80], "eaten": [3, 8, 11]}), replaced=False)
    with pytest.raises(abm.InputError, match="3 more trials"):
        abm.predict(fit, variation=False)


def test_replaced_is_not_guessed_from_a_word():
    with pytest.raises(abm.InputError, match="True or False"):
        abm.fit("example:daphnia", replaced="no")


@pytest.mark.slow
def test_fits_combine_into_a_landscape(examples):
    values = {"landscape.rows": 2, "landscape.columns": 2, "species.daphnia.count": 100}
    scenario = abm.combine(examples, values)
    assert (scenario.time_unit, scenario.landscape.patches) == ("hour", 4)
    links = scenario.species["predator"].eats
    assert links["daphnia"].attack_rate == pytest.approx(0.5, rel=0.3)
    assert links["midge"].handling_time == pytest.approx(0.3, rel=0.3)
    table = abm.predict(examples, values | {"sweep": {"species.midge.count": [0, 200]}}, draws=40)
    alone, mixed = table[table.prey == "daphnia"].itertuples()
    assert mixed.high < alone.low  # time spent on midges is lost to daphnia


def test_fits_in_different_units_are_not_combined(examples):
    in_days = abm.fit("example:midge", replaced=False, duration=0.125, time_unit="d")
    with pytest.raises(abm.InputError, match="different units of time"):
        abm.combine(examples | {"midge": in_days})


def test_no_agents_without_estimates():
    fit = abm.fit(pd.DataFrame({"offered": [2, 4, 8], "eaten": [2, 4, 8]}), replaced=False)
    assert fit.agents.empty
    assert "No agents" in fit.agent_notices[0]
    with pytest.raises(abm.InputError, match="No agents"):
        abm.combine(fit)


@pytest.mark.slow
def test_colton(shared, tmp_path, capsys):
    colton.main(shared / "data" / "feeding" / "Colton_1987_1.csv", tmp_path)
    text = capsys.readouterr().out

    def row(title):
        return [float(number) for number in re.search(rf"  {re.escape(title)} +([\d. ]+)\n", text)[1].split()]

    assert "36 single-prey" in text and "71 mixed" in text and "Line 43 is set aside" in text
    assert "a = 0.028391, 0.022845 per hour; h = 0.34693, 0.58244 hours" in text
    assert row("larvae")[:2] == [16.8, 21.6]
    assert row("separate curves")[:2] == [34.3, 23.5]
    assert row("agents, Rogers values")[:2] == pytest.approx([21.8, 17.1], abs=0.11)
    assert "The total is right" in text and "prey 2) is not right" in text
    assert row("agents that select (held out)")[3] < row("agents that vary")[3] < row("separate curves")[3]
    assert (tmp_path / "colton.png").exists()
