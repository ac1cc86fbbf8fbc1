"""Fits of public data against those of frair, bbmle and the data's compilers."""

import re

import numpy as np
import pandas as pd
import pytest

import abm


@pytest.fixture(scope="module")
def feeding(shared):
    return shared / "data" / "feeding"


@pytest.mark.parametrize("number", range(30))
def test_one_prey(feeding, number):
    reference = pd.read_csv(feeding / "reference_fits.csv").iloc[number]
    options = {"replaced": reference.likelihood == "Poisson", "skip_impossible": reference.subset == "NE<=N0"}
    options["where"] = dict(re.findall(r"(\w+)=='?([^']+)'?", reference.subset))
    if "time=" not in reference["columns"]:
        options |= {"duration": float(reference["T"]), "predators": int(reference.P)}
    ours = abm.fit(feeding / reference.file, models="type2", **options).fits.iloc[0]
    assert ours.n == reference.n
    assert ours.nll == pytest.approx(reference.nll, abs=1e-3)
    assert ours.dispersion == pytest.approx(reference.pearson_dispersion, rel=1e-3)
    assert ours.attack_rate == pytest.approx(reference.a, rel=5e-4)
    if reference.h < 1e-10:
        assert (ours.handling_time, ours.note) == (0, "handling_time: at zero")
    else:
        assert ours.handling_time == pytest.approx(reference.h, rel=5e-4)
        errors = [ours.attack_rate_se, ours.handling_time_se]
        assert errors == pytest.approx([reference.se_a, reference.se_h], rel=5e-3)


@pytest.mark.parametrize("number", range(5))
def test_two_prey(feeding, number):
    reference = pd.read_csv(feeding / "reference_fits_two_prey.csv").iloc[number]
    trials = pd.read_csv(feeding / f"{reference.file}.csv")
    if "720" in reference.subset:
        trials["Nprey2"] = trials["Nprey2"].replace(720, 120)
    if reference.file.startswith("Wong"):
        trials["Time"] *= 24
    ours = abm.fit(trials, models="type2", replaced=reference.likelihood == "Poisson").fits
    found = [*ours.attack_rate, *ours.handling_time]
    assert found == pytest.approx(list(reference[["a1", "a2", "h1", "h2"]]), rel=5e-4)
    assert ours.nll[0] == pytest.approx(reference.nll, abs=1e-3)


def test_coltons_odd_row_is_pointed_to_and_left_as_it_is(feeding):
    fit = abm.fit(feeding / "Colton_1987_1.csv", models="type2", replaced=False)
    assert any(notice.startswith("Check line 43: 720") for notice in fit.notices)
    flagged = fit.residuals[fit.residuals.outlier]
    assert set(flagged.line) == {43}
    assert 720 in set(flagged.offered)


def test_schroeder_in_two_units_of_time(feeding):
    path = feeding / "Schroeder_2016.csv"
    with pytest.raises(abm.InputError, match=r"line 60: 24 eaten of 23.*lines 104, 464"):
        abm.fit(path, replaced=False)
    options = {"models": "type2", "replaced": False, "skip_impossible": True}
    hours, seconds = abm.fit(path, **options).fits, abm.fit(path, duration=120, **options).fits
    assert hours.attack_rate_se[0] == pytest.approx(0.560, abs=5e-4)
    assert seconds.attack_rate_se[0] * 3600 == pytest.approx(hours.attack_rate_se[0], rel=1e-4)
    assert seconds.handling_time[0] / 3600 == pytest.approx(hours.handling_time[0], rel=1e-5)


def test_juliano_tells_the_two_known_types_apart(feeding):
    for name, verdict in (("gammarus", "type II"), ("bythotrephes", "type III")):
        assert abm.fit(feeding / f"{name}.csv", models="type1").juliano.verdict[0] == verdict


def test_lechowicz_indices(feeding):
    published = pd.read_csv(feeding / "moth_elect.csv").set_index("binomen")
    published.loc["Populus_grandidentata", "D_i"] = 0.233  # misprinted as 0.223
    result = abm.selectivity(feeding / "moth_distrib.csv", available="dbh_cm_sum", eaten="larva_mean_sum")
    ours = result.indices.set_index("prey").loc[published.index]
    gaps = ours[["e", "e_prime", "d", "log_q", "l", "w", "e_star"]].to_numpy() - published.to_numpy()
    assert np.abs(gaps).max() < 0.001  # the table has three decimals
