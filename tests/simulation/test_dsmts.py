"""The Discrete Stochastic Model Test Suite (Evans, Gillespie & Wilkinson 2008)."""

import os

import numpy as np
import pandas as pd
import pytest

import abm
from abm.verification.populations import counts_of

RUNS = 10_000
CASES = {  # start, birth, death, immigration
    "001-01": (100, 0.1, 0.11, 0),
    "001-03": (100, 1, 1.1, 0),
    "001-04": (10, 0.1, 0.11, 0),
    "001-05": (10_000, 0.1, 0.11, 0),
    "002-01": (0, 0, 0.1, 1),
    "002-02": (0, 0, 0.1, 10),
    "002-04": (0, 0, 0.1, 1000),
}
# 10,000 runs of these take 1.7 billion events. DSMTS_FULL=1 does them all.
LARGE = {"001-05": 2000, "002-04": 2000}


def reference(shared, case):
    files = (shared / "data" / "dsmts" / f"dsmts-{case}-{kind}.csv" for kind in ("mean", "sd"))
    return [pd.read_csv(file)["X"].to_numpy()[1:] for file in files]


def scores(counts, mean, deviation):
    runs, squares = len(counts), ((counts - mean) ** 2).mean(axis=0)
    z = np.sqrt(runs) * (counts.mean(axis=0) - mean) / deviation
    return np.abs(z).max(), np.abs(np.sqrt(runs / 2) * (squares / deviation**2 - 1)).max()


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_agents_pass(shared, case):
    start, birth, death, immigration = CASES[case]
    runs = RUNS if os.environ.get("DSMTS_FULL") else LARGE.get(case, RUNS)
    life = {"count": start, "birth_rate": birth, "death_rate": death, "immigration_rate": immigration}
    run = {"duration": 50, "record_every": 1, "replicates": runs, "seed": 1}
    counts = counts_of(abm.simulate(abm.Scenario(run=run, species={"X": life})))[:, 1:, 0]
    z, y = scores(counts, *reference(shared, case))
    print(f"{case}: {runs} runs, largest |Z| {z:.2f}, largest |Y| {y:.2f}")
    assert z < 4
    assert y < 5 or case == "001-03"  # its tails are so heavy that exact samplers fail Y too
    mean, variance = abm.theory.birth_death_immigration(start, birth, 1.02 * death, immigration, range(1, 51))
    assert scores(counts, mean, np.sqrt(variance))[0] > 4, "a death rate 2% too high should fail"


@pytest.mark.parametrize("case", CASES)
def test_closed_form_gives_the_reference(shared, case):
    mean, variance = abm.theory.birth_death_immigration(*CASES[case], range(1, 51))
    np.testing.assert_allclose([mean, np.sqrt(variance)], reference(shared, case), rtol=1e-5)
