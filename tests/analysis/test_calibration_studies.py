"""The findings of the calibration studies in analysis/, on public data."""

import importlib
from pathlib import Path

import pandas as pd
import pytest

from analysis import elliott

pytestmark = pytest.mark.slow


def larvae(shared, instar):
    table = pd.read_csv(shared / "data" / "feeding" / f"Elliot_2006_i{instar}.csv", index_col=0)
    return elliott.larva(table), elliott.mixtures_of(table)


def test_only_familiar_in_sight_predicts_the_diet_and_the_intake_of_instar_5(shared):
    scenario, mixtures = larvae(shared, 5)
    errors = elliott.errors_of(elliott.held_out(scenario, mixtures, replicates=1000), mixtures)
    assert errors.query("number_error <= 0.3 and share_error <= 0.02")["rule"].tolist() == [
        "familiar_in_sight"
    ]


def test_no_switching_is_claimed_for_instar_3(shared):
    fit = elliott.calibrated(*larvae(shared, 3), simulations=1000)
    assert any("do not tell it from 0" in warning for warning in fit.warnings)


def test_wilkinsons_series_has_the_posterior_of_a_particle_filter(shared, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "analysis")
    wilkinson = importlib.import_module("wilkinson")
    fit = wilkinson.timed(shared / "data" / "calibration" / "smfsb_LVnoise10.csv", seed=1).fit
    table = wilkinson.beside_the_reference(fit.estimates)
    assert (table["distance"].abs() < 1).all() and table["sd_ratio"].between(0.7, 1.4).all()
    assert fit.reproduces and fit.simulations <= 20_000
