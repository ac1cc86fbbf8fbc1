"""The tables of individuals and traits, and the keys of life history."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import abm
from abm.experiment import running
from abm.simulation.state.rows import ACTIVITIES, LOSSES
from tests.simulation.random_scenarios import HUNTER, mixture, scenario_with

RECORDED = {"run.record_individuals": True}
TABLES = ("individuals", "individual_diets")


def total(table, keys, column):
    return table.groupby(["replicate", *keys])[column].sum()


@pytest.mark.parametrize("seed", range(300, 340))
def test_individuals_sum_to_their_species(seed):
    scenario = scenario_with(mixture(seed), seed)
    results = abm.simulate(scenario.with_values(RECORDED), workers=1)
    assert results.events == abm.simulate(scenario, workers=1).events
    lives, diets = map(results.table, TABLES)
    assert not lives.duplicated(["replicate", "individual"]).any()
    eaten = total(results.trials, ["predator", "prey"], "eaten")
    assert (total(diets, ["species", "prey"], "eaten").reindex(eaten.index, fill_value=0) == eaten).all()
    budgets = total(results.budgets, ["predator", "activity"], "time")
    spent = lives.groupby(["replicate", "species"])[list(ACTIVITIES)].sum().stack()
    np.testing.assert_allclose(spent.reindex(budgets.index, fill_value=0), budgets, atol=1e-9)
    observed = lives["died"].fillna(scenario.run.duration) - lives["born"].clip(lower=0)
    np.testing.assert_allclose(lives[list(ACTIVITIES)].sum(axis=1), observed, atol=1e-9)
    if "demography" in results.names:
        offspring = total(lives, ["species"], "offspring")
        book = results.table("demography").set_index(["replicate", "species"]).loc[offspring.index]
        assert (book["offspring"] == offspring).all()
        for fate in (*LOSSES, "alive"):
            ended = total(lives.assign(ended=lives["fate"] == fate), ["species"], "ended")
            assert (ended == book["end" if fate == "alive" else fate]).all()


def test_each_young_names_a_parent_that_was_alive_and_has_its_trait():
    scenario = scenario_with(["heredity", "conversion", "individuals recorded"], 1)
    changes = {
        HUNTER + "trait.mutation": 0,
        HUNTER + "hatching_time": 0.5,
        HUNTER + "death_rate": 0.5,
        "run.replicates": 20,
    }
    lives = abm.simulate(scenario.with_values(changes)).table("individuals")
    pairs = lives.merge(lives, left_on=["replicate", "parent"], right_on=["replicate", "individual"])
    assert len(pairs) == (lives["born"] > 0).sum() > 10
    assert (pairs["trait_x"] == pairs["trait_y"]).all()
    assert (pairs["born_x"] - 0.5).between(pairs["born_y"], pairs["died_y"].fillna(np.inf)).all()
    assert (pairs["died_y"] < pairs["born_x"]).any()


def turnover(duration, count=200):
    life = {"count": count, "immigration_rate": count, "lifespan": 1}
    run = {"duration": duration, "replicates": 1, "seed": 1, "record_individuals": True, "record_every": 50}
    return abm.Scenario(run=run, species={"mayfly": life})


@pytest.mark.parametrize("engine", ["compiled", "mesa"])
@pytest.mark.parametrize("most_bytes", [0, 10**9])
def test_a_folder_has_the_same_individuals_whether_kept_or_made_again(
    engine, most_bytes, tmp_path, monkeypatch
):
    monkeypatch.setattr(running, "MOST_LIFE_BYTES", most_bytes)
    scenario = scenario_with(["heredity", "lifespan", "warmup", "individuals recorded"], 2)
    scenario = scenario.with_values({"run.replicates": 5, "sweep": {HUNTER + "count": [0, 3, 6]}})
    written, kept = abm.run(scenario, tmp_path / "out", engine=engine, report=False), abm.simulate(scenario)
    for name in (*TABLES, "traits", "trait_classes"):
        ours, theirs = (results.table(name).astype(object).fillna(-1) for results in (written, kept))
        pd.testing.assert_frame_equal(ours.infer_objects(), theirs.infer_objects(), check_dtype=False)


def test_no_life_is_lost_or_repeated_when_the_arrays_run_out_of_room():
    scenario = turnover(5.5, 10).with_values({"species.mayfly.birth_rate": 1.7})
    lives = abm.simulate(scenario).table("individuals")
    assert (lives["fate"] == "alive").sum() > 5000
    assert sorted(lives["individual"]) == list(range(1, len(lives) + 1))
    np.testing.assert_allclose((lives["died"] - lives["born"]).dropna(), 1)


@pytest.mark.slow
def test_memory_stays_flat_at_ten_times_the_duration(tmp_path, monkeypatch):
    monkeypatch.setattr(running, "MOST_LIFE_BYTES", 100_000)
    monkeypatch.setattr("abm.experiment.writing.ROWS_PER_WRITE", 2000)
    monkeypatch.setattr("abm.experiment.writing.LIVES_PER_WRITE", 500)
    peaks = []
    for duration in (1, 60, 600):
        tracemalloc.start()
        abm.run(turnover(duration), tmp_path / str(duration), report=False, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({HUNTER + "trait": None}, "needs a trait"),
        ({HUNTER + "generations": {"length": 1}}, "cannot be used with generations"),
        ({HUNTER + "offspring": "mite"}, "both need one"),
        ({"species.mite.changes": [{"into": "hunter", "rate": 1}]}, "cannot carry a trait"),
        ({HUNTER + "reserves": {"initial": 1, "maintenance": 1, "share_to_young": 1}}, "between 0 and 1"),
    ],
)
def test_what_cannot_be_inherited_is_refused(changes, message):
    with pytest.raises(abm.InputError, match=message):
        scenario_with(["heredity"], 1).with_values(changes)


@pytest.mark.slow
def test_a_root_stays_longer_in_richer_soil_and_leaves_all_at_one_yield():
    scenario = abm.load_scenario("plant_roots")
    patches = abm.simulate(scenario.with_values({"run.record_every": 0.02, "run.replicates": 40}))
    counts = patches.table("patches").pivot_table(
        "count", ["replicate", "time"], ["species", "row", "column"]
    )
    stock, a, h, travel = np.array([100, 150, 250, 400]), 0.3, 0.01, 5

    def stays(left):
        return np.array([(1 / (a * np.arange(left + 1, full + 1)) + h).sum() for full in stock])

    best = max(range(100), key=lambda left: (stock - left).sum() / (stays(left) + travel).sum())
    levels = counts["nutrient"].groupby("replicate").min().mean()
    assert levels.to_numpy() == pytest.approx([best] * 4, abs=4)
    assert counts["root"].mean().is_monotonic_increasing
