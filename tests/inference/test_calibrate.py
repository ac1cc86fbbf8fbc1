"""abm.calibrate on data whose true values are known."""

import re

import numpy as np
import pandas as pd
import pytest

import abm
from abm.exploration import runner

pytestmark = pytest.mark.slow

LINK = "species.hunter.eats.mite."
ATTACK, HANDLING, DEATH = LINK + "attack_rate", LINK + "handling_time", "species.mite.death_rate"
TRIAL = abm.load_scenario("holling").with_values({"run.duration": 5, "run.warmup": 0, "sweep": None})
DECAY = abm.Scenario(
    run={"duration": 10, "seed": 1, "record_every": 1, "replicates": 1},
    species={"mite": {"count": 200, "death_rate": 0.2}},
)


def trials_of(scenario):
    offered = np.array([5, 20, 80])
    trials = abm.simulate(
        scenario.with_values({"run.replicates": 12, "sweep": {"species.mite.count": offered}})
    )
    return pd.DataFrame({"offered": offered[trials.trials["point"]], "eaten": trials.trials["eaten"]})


@pytest.fixture(scope="module")
def trials():
    return trials_of(TRIAL)


@pytest.fixture(scope="module")
def decay():
    return abm.simulate(DECAY).populations[["time", "count"]].rename(columns={"count": "mite"})


def test_a_death_rate_has_the_posterior_of_its_exact_likelihood(decay):
    fit = abm.calibrate(DECAY, decay, free={DEATH: (0.02, 2)}, simulations=2000)
    rates, alive = np.geomspace(0.02, 2, 2000), decay["mite"].to_numpy()
    log_likelihood = -rates * alive[1:].sum() + (alive[0] - alive[-1]) * np.log1p(-np.exp(-rates))
    weights = np.exp(log_likelihood - log_likelihood.max())
    mean = np.average(rates, weights=weights)
    sd = np.average((rates - mean) ** 2, weights=weights) ** 0.5
    (row,) = fit.estimates.itertuples()
    assert abs(row.mean - mean) < 0.5 * sd and 0.8 < row.sd / sd < 1.25
    assert fit.is_posterior and fit.reproduces and fit.warnings == []
    assert fit.scenario.species["mite"].death_rate == pytest.approx(row.mean, rel=1e-4)


def test_gaps_an_unknown_scale_and_an_unknown_error(decay):
    recorded = decay.assign(mite=0.3 * decay["mite"] + np.random.default_rng(1).normal(0, 2, len(decay)))
    recorded.loc[[2, 5], "mite"] = np.nan
    fit = abm.calibrate(
        DECAY, recorded, free={DEATH: (0.02, 2)}, scale=(0.03, 3), noise="0.2:20", simulations=3000
    )
    table = fit.estimates.set_index("key")
    truth = pd.Series({DEATH: 0.2, "scale.mite": 0.3, "noise.mite": 2})
    assert ((table["mean"] - truth).abs() < 3 * table["sd"]).all()
    assert (table["sd"] / truth)[:2].max() < 0.25 and len(fit.check) == 9


def test_a_series_that_the_model_cannot_produce_is_reported(decay):
    fit = abm.calibrate(
        DECAY, decay.assign(mite=[200, 60] * 5 + [200]), free={DEATH: (0.02, 2)}, noise=5, simulations=1000
    )
    assert not fit.reproduces and fit.summary[0].startswith("The model cannot produce these data")


def test_keys_that_act_as_a_product_are_not_determined(trials, tmp_path):
    free = {ATTACK: (0.1, 10), LINK + "capture_probability": (0.1, 1), HANDLING: (0.01, 1)}
    fit = abm.calibrate(TRIAL, trials, free=free, simulations=2500, out=tmp_path / "out")
    assert fit.estimates["status"].tolist() == ["not determined", "not determined", "determined"]
    assert "fix only their product" in fit.warnings[0]
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert fit.warnings[0] in re.sub("<[^>]*>", "", page)
    product = fit.posterior.iloc[:, :2].prod(axis=1)
    assert abs(product.mean() - 0.5) < 3 * product.std() < 0.15
    link = abm.load_scenario(tmp_path / "out" / "scenario.toml").species["hunter"].eats["mite"]
    assert abs(link.attack_rate * link.capture_probability - 0.5) < 3 * product.std()


def test_a_range_that_excludes_the_truth_is_pressed_on(trials):
    fit = abm.calibrate(TRIAL, trials, free={ATTACK: (0.05, 0.45), HANDLING: (0.01, 1)}, simulations=1200)
    assert fit.estimates["status"].tolist() == ["at its upper bound", "determined"]
    assert any("presses on its upper bound of 0.45" in warning for warning in fit.warnings)


def test_trials_that_vary_too_much_are_told_so():
    varied = trials_of(TRIAL.with_values({"species.hunter.variation": {"attack_cv": 1, "handling_cv": 0.5}}))
    fit = abm.calibrate(TRIAL, varied, free={ATTACK: (0.05, 5), HANDLING: (0.01, 1)}, simulations=1200)
    assert not fit.reproduces and "spread between trials" in fit.summary[0]


def test_trials_that_vary_too_little_do_not_drag_the_estimate():
    """Exact means of a predator that switches. A longer glance would add to a spread that they lack."""
    scenario = abm.load_scenario("familiar_in_sight").with_values({"run.duration": 3})
    offered = np.array([[10, 40], [18, 32], [35, 15]])
    eaten = 3 * abm.theory.familiar_in_sight(offered, 0.5, 0.1, 0.08)
    table = {"n": 20}
    for column, prey in enumerate(("mayfly", "midge")):
        table |= {
            f"{prey} offered": offered[:, column],
            f"{prey} eaten": eaten[:, column],
            f"{prey} eaten se": 0.05,
        }
    fit = abm.calibrate(
        scenario, pd.DataFrame(table), free=["species.caddis.choice.glance=0:0.3"], simulations=1000
    )
    (row,) = fit.estimates.itertuples()
    assert abs(row.mean - 0.08) < row.sd < 0.03
    assert fit.reproduces and "vary less than the agents" in fit.warnings[0]


def test_patterns_are_matched_and_called_no_posterior():
    options = {"free": {DEATH: (0.01, 2)}, "simulations": 200, "replicates": 3}
    match = abm.calibrate(DECAY, patterns={"end": (25, 29)}, **options)
    assert 25 < 200 * np.exp(-10 * match.scenario.species["mite"].death_rate) < 29
    assert match.reproduces and not match.is_posterior and "not a posterior" in match.summary[1]
    patterns = pd.DataFrame({"pattern": ["end", "mean"], "value": [150, 50], "tolerance": [5, 5]})
    miss = abm.calibrate(DECAY, patterns, **options)
    assert not miss.reproduces and "found no values" in miss.summary[0]


def test_a_resumed_calibration_is_the_uninterrupted_one(decay, tmp_path, monkeypatch):
    options = {"free": {DEATH: (0.02, 2)}, "simulations": 1000}
    unseeded = DECAY.with_values({"run.seed": None})
    save, rows = runner.Checkpoints.save, []

    def interrupt(self, stage, state):
        save(self, stage, state)
        if stage == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(runner.Checkpoints, "save", interrupt)
        abm.calibrate(unseeded, decay, **options, out=tmp_path)
    with pytest.raises(abm.InputError, match="differs from before: data"):
        abm.calibrate(unseeded, decay.assign(mite=decay["mite"] + 1), **options, out=tmp_path, resume=True)
    submit = runner.Threads.submit
    monkeypatch.setattr(runner.Threads, "submit", lambda *given: rows.extend(given[2].rows) or submit(*given))
    resumed = abm.calibrate(unseeded, decay, **options, out=tmp_path, resume=True, workers=2)
    assert 0 < len({number for number, _ in rows}) < 800
    whole = abm.calibrate(unseeded, decay, **options, seed=resumed.seed, workers=1)
    pd.testing.assert_frame_equal(resumed.posterior, whole.posterior)
    with pytest.raises(abm.InputError, match="is finished"):
        abm.calibrate(unseeded, decay, **options, out=tmp_path, resume=True)


def test_the_command(decay, command, tmp_path):
    (tmp_path / "decay.toml").write_text(DECAY.to_toml(), encoding="utf-8")
    decay.to_csv(tmp_path / "counts.csv", index=False)
    decay.rename(columns={"mite": "moth"}).to_csv(tmp_path / "moths.csv", index=False)
    for data, free, cause in (
        ("counts.csv", f"{DEATH}=2:1", "should be below"),
        ("counts.csv", "species.mite.deth_rate=1:2", "Did you mean 'death_rate'"),
        ("moths.csv", f"{DEATH}=1:2", "'moth' matches no species"),
    ):
        done = command("calibrate", "decay.toml", data, "--free", free)
        assert done.returncode == 2 and cause in done.stderr
    assert not (tmp_path / "results").exists()
    done = command(
        "calibrate", "decay.toml", "counts.csv", f"--free={DEATH}=0.02:2", "--simulations=1000", "--out=out"
    )
    assert done.returncode == 0 and "1,000 simulations" in done.stderr, done.stderr
    estimates, draws = (pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in ("estimates", "posterior"))
    assert list(estimates.columns[:5]) == ["key", "mean", "sd", "low", "high"]
    assert estimates["mean"].item() == pytest.approx(draws[DEATH].mean())
