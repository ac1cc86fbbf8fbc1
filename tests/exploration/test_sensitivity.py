"""abm.sensitivity, against indices that quadrature gives."""

import numpy as np
import pandas as pd
import pytest

import abm

LINK = "species.hunter.eats.mite."
ATTACK, HANDLING, COUNT = LINK + "attack_rate", LINK + "handling_time", "species.mite.count"
TRIAL = abm.load_scenario("holling").with_values({"run.duration": 100, "run.warmup": 5})


def exact_indices(rates):
    """The first-order and total indices of a function on an even grid, with an axis for each input."""
    axes = range(rates.ndim)
    first = [rates.mean(axis=tuple(other for other in axes if other != axis)).var() for axis in axes]
    return np.array([first, [rates.var(axis=axis).mean() for axis in axes]]).T / rates.var()


@pytest.mark.slow
def test_the_indices_of_a_type_2_rate_are_those_of_the_formula():
    found = abm.sensitivity(TRIAL, {ATTACK: (0.1, 1), HANDLING: (0.05, 0.3), COUNT: (5, 50)})
    places = (np.arange(100) + 0.5) / 100
    a, h, n = np.ix_(0.1 + 0.9 * places, 0.05 + 0.25 * places, np.arange(5, 51))
    indices = found.indices[["first", "total"]].to_numpy()
    assert indices[:3] == pytest.approx(exact_indices(a * n / (1 + a * h * n)), abs=0.03)
    assert indices[:3] != pytest.approx(exact_indices(a * n + 0 * h), abs=0.1)
    assert found.indices["above_noise"].tolist() == [True, True, True, False]
    curve = found.curves[found.curves["key"] == COUNT]
    expected = abm.theory.type2(curve["value"].to_numpy(), 0.5, 0.1)
    assert (np.abs(curve["mean"] - expected) < curve["high"] - curve["low"]).all()


@pytest.mark.slow
def test_chance_and_the_dummy_measure_the_noise(command, tmp_path):
    """A Poisson count of mean U(10, 20) has a signal of 100/12, and in a mean of two a noise of 15/2."""
    settings = [f"--set={text}" for text in ("run.duration=1", HANDLING + "=0", COUNT + "=20")]
    ranges = [f"--vary={ATTACK}=0.5:1", f"--vary={LINK}energy=1:2"]
    done = command(
        "sensitivity", "holling", *settings, *ranges, "--replicates=2", "--samples=512", "--out=out"
    )
    assert done.returncode == 0, done.stderr
    assert "little if at all on energy" in done.stdout and "Notice" in done.stderr
    attack, idle, dummy = pd.read_csv(tmp_path / "out" / "sensitivity.csv").itertuples()
    chance = 7.5 / (7.5 + 100 / 12)
    assert [attack.chance, idle.total, dummy.total] == pytest.approx([chance] * 3, abs=0.12)
    assert attack.above_noise and not idle.above_noise
    assert attack.first_low < 1 - chance < attack.first_high
    assert (tmp_path / "out" / "report.html").exists() and not (tmp_path / "out" / "unfinished").exists()


def test_an_outcome_that_is_often_missing_or_constant_gets_no_indices():
    scenario = abm.Scenario(
        run={"duration": 10, "seed": 1}, species={"mite": {"count": 2_000, "death_rate": 0.01}}
    )
    options = {"samples": 16, "replicates": 2, "outputs": "persistence"}
    found = abm.sensitivity(scenario, {"species.mite.death_rate": (0.001, 0.01)}, **options)
    assert found.indices.empty and "stays at 1" in found.notices[0]
    options["outputs"] = "rate"
    found = abm.sensitivity(TRIAL, {"species.hunter.count": (0, 1)}, **options)
    assert found.indices.empty and "missing" in found.notices[-1]


@pytest.mark.parametrize(
    ("vary", "options", "cause"),
    [
        ([f"{ATTACK}=2:1"], {}, "should be below"),
        ([f"{ATTACK}=1"], {}, "not a range"),
        ([f"{ATTACK}=0:inf"], {}, "finite"),
        ([f"{ATTACK}=0:1:log"], {}, "above 0"),
        ([f"{ATTACK}=-1:1"], {}, "attack_rate"),
        ([f"{LINK}preference=0:2"], {}, "preference"),
        ([f"{LINK}atack_rate=0:1"], {}, "Did you mean 'attack_rate'"),
        ([f"{COUNT}=0.5:9"], {}, "whole numbers"),
        ([f"{ATTACK}=0:1", f"{ATTACK}=0:2"], {}, "twice"),
        (["run.seed=1:9"], {}, "not a parameter"),
        (["run.replace_prey=0:1"], {}, "not a parameter"),
        (["0:1"], {}, "KEY=LOW:HIGH"),
        ([], {}, "needs 1 to"),
        ([f"{ATTACK}=0:1"], {"samples": 100}, "power of 2"),
    ],
)
def test_bad_input_names_its_cause(vary, options, cause):
    with pytest.raises(abm.InputError, match=cause):
        abm.sensitivity(TRIAL, vary, **options)
