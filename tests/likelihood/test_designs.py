"""Means, covariates and repeated animals."""

import numpy as np
import pandas as pd
import pytest

import abm
from abm.likelihood import uncertainty
from abm.likelihood.estimate import LikelihoodEstimate
from abm.likelihood.models import Design, Model
from abm.spreadsheets.trials import read_trials

DENSITIES = np.array([5, 10, 20, 40, 80])
REPEATS = 600  # a coverage of 95% then has a standard error of 0.9 points, so 92% to 98% is ±3.4 of them


def holling(offered, attack_rate=0.5, handling_time=0.1):
    return 3 * attack_rate * offered / (1 + attack_rate * handling_time * offered)


def covered(table, truth, **options):
    """Whether each parameter's sandwich interval holds the truth."""
    model = Model("type2", Design(read_trials(table, replaced=True, duration=3, **options)))
    estimate = LikelihoodEstimate(model)
    estimate._as_good_at = np.zeros((2, len(truth)), dtype=bool)  # no bound is near, so skip the profiles
    estimate.statuses = [""] * len(truth)
    low, high = estimate._natural(uncertainty.sandwich_limits(model, estimate.point, estimate._sandwich))
    return (low < truth) & (truth < high)


def means_of(trials):
    return trials.groupby("offered")["eaten"].agg(eaten="mean", se="sem", n="size").reset_index()


def overdispersed(rng, offered, **parameters):
    return rng.poisson(holling(offered, **parameters) * rng.gamma(10, 0.1, len(offered)))


def test_means_give_the_fit_and_the_intervals_of_their_trials():
    offered = np.repeat(DENSITIES, [4, 9, 6, 3, 8])
    trials = pd.DataFrame({"offered": offered, "eaten": overdispersed(np.random.default_rng(1), offered)})
    shown = ["n", "attack_rate", "attack_rate_low", "handling_time", "dispersion"]
    single, means = (abm.fit(t, replaced=True, models="type2").fits for t in (trials, means_of(trials)))
    np.testing.assert_allclose(means[shown], single[shown], rtol=1e-5)
    # The limits of h are symmetric on a scale set by the largest count, which means do not give.
    np.testing.assert_allclose(means.handling_time_high, single.handling_time_high, rtol=1e-3)


@pytest.mark.slow
def test_intervals_from_means_cover():
    rng, offered = np.random.default_rng(1), np.repeat(DENSITIES, 8)
    tables = (
        pd.DataFrame({"offered": offered, "eaten": overdispersed(rng, offered)}) for _ in range(REPEATS)
    )
    coverage = np.mean([covered(means_of(table), [0.5, 0.1]) for table in tables], axis=0)
    print("means", coverage)
    assert coverage == pytest.approx(0.95, abs=0.03)


@pytest.mark.slow
def test_intervals_of_slopes_cover():
    rng, offered, x = np.random.default_rng(1), np.repeat(DENSITIES, 12), np.tile([-5, 0, 5], 20)
    rates = {"attack_rate": 0.5 * np.exp(0.06 * x), "handling_time": 0.1 * np.exp(-0.08 * x)}
    hits = []
    for _ in range(REPEATS):
        table = pd.DataFrame(
            {"offered": offered, "eaten": overdispersed(rng, offered, **rates), "temp": x + 20}
        )
        hits.append(covered(table, [0.5, 0.1, 0.06, -0.08], covariates="temp"))
    print("slopes", np.mean(hits, axis=0))
    assert np.mean(hits, axis=0) == pytest.approx(0.95, abs=0.03)


@pytest.mark.slow
def test_repeated_animals_need_their_own_intervals():
    # More trials of the same 12 animals narrow the naive interval, while the true error stays.
    rng, offered, animal = np.random.default_rng(1), np.tile(DENSITIES, 60), np.repeat(range(12), 25)
    allowed, ignored = [], []
    for _ in range(REPEATS):
        appetite = rng.gamma(8, 1 / 8, 12)[animal]  # its mean is 1, so the mean curve is Holling's
        table = pd.DataFrame(
            {"offered": offered, "eaten": rng.poisson(holling(offered) * appetite), "id": animal}
        )
        allowed.append(covered(table, [0.5, 0.1], individual="id"))
        ignored.append(covered(table, [0.5, 0.1]))
    print("animals", np.mean(allowed, axis=0), np.mean(ignored, axis=0))
    assert np.mean(allowed, axis=0) == pytest.approx(0.95, abs=0.03)
    assert np.mean(ignored, axis=0).max() < 0.9


def test_sentis_slopes(shared):
    options = {"where": "Predator=Libellula quadrimaculata", "covariates": "Temperature", "models": "type2"}
    fit = abm.fit(shared / "data" / "feeding" / "Sentis_2017.csv", replaced=False, **options)
    names = [
        "attack_rate",
        "handling_time",
        "attack_rate_slope_Temperature",
        "handling_time_slope_Temperature",
    ]
    assert list(fit.fits.loc[0, names]) == pytest.approx([0.084602, 0.096569, 0.013638, -0.196530], rel=1e-3)
    assert fit.fits.nll[0] == pytest.approx(690.972, abs=1e-3)
    assert "Rogers" in fit.methods and "Sentis_2017.csv" in fit.methods


@pytest.mark.parametrize("name", ["Crowley_1989", "Elliot_2006_i3", "Elliot_2006_i4", "Elliot_2006_i5"])
def test_published_means_fit_as_they_stand(shared, name):
    path = shared / "data" / "feeding" / f"{name}.csv"
    fits = abm.fit(path, replaced=True, models="type2").fits
    assert set(fits.n) == {pd.read_csv(path)["n"].sum()}
    assert (fits.attack_rate_low < fits.attack_rate).all()


@pytest.mark.slow
def test_a_prediction_follows_a_covariate(command, tmp_path):
    offered, x = np.repeat(DENSITIES, 12), np.tile([-5, 0, 5], 20)
    eaten = np.random.default_rng(1).poisson(holling(offered, handling_time=0.1 * np.exp(-0.1 * x)))
    table = pd.DataFrame({"offered": offered, "eaten": eaten, "temp": x + 20})
    fit = abm.fit(table, replaced=True, duration=3, covariates="temp", models="type2")
    for temp in (15, 25):
        row = abm.predict(fit, {"species.prey.count": 80}, covariates={"temp": temp}, draws=40).iloc[0]
        error = (row.high - row.low) / 4
        assert row.eaten == pytest.approx(holling(80, 0.5, 0.1 * np.exp(2 - temp / 10)), abs=3 * error)
    table.to_csv(tmp_path / "t.csv")
    done = command(
        "predict",
        "t.csv",
        "--replaced",
        "--covariate",
        "temp",
        "--at",
        "temp=40",
        "--draws",
        20,
        "--model",
        "type2",
    )
    assert (done.returncode, "extrapolation" in done.stderr) == (0, True), done.stderr


def test_interference_has_no_upper_limit_where_the_attack_rate_has_none():
    # The count depends only on prey per extra predator, so only the ratio of a to c is determined.
    offered, predators = np.repeat([50, 200], 5), np.tile([1, 2, 4, 8, 16], 2)
    eaten = np.round(5 * predators * offered / (offered + 10 * (predators - 1)))
    table = pd.DataFrame({"offered": offered, "eaten": eaten, "predators": predators})
    row = abm.fit(table, replaced=True, models="type2+interference").fits.iloc[0]
    assert row.interference_low > 0 and row.attack_rate_high == row.interference_high == np.inf


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "verdict"), [(1, "show no clear difference"), (3, "groups differ")])
def test_a_report_of_groups_opens_with_whether_they_differ(tmp_path, factor, verdict):
    offered = np.repeat(DENSITIES, 4)
    eaten = np.random.default_rng(1).poisson(holling(offered))
    table = pd.DataFrame(
        {"offered": [*offered] * 2, "eaten": [*eaten, *factor * eaten], "sex": np.repeat(["f", "m"], 20)}
    )
    folder = abm.fit(table, replaced=True, by="sex", models="type2").save(tmp_path / "out", agents=False)
    assert verdict in (folder / "report.html").read_text(encoding="utf-8").split("</header>")[0]
