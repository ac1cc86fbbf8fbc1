"""abm.evaluate: the same numbers as a sweep, whoever runs them, with explosions flagged."""

import numpy as np
import pandas as pd
import pytest

import abm
from abm.simulation.engines import compiled_engine

BIRTH, ATTACK = "species.hare.birth_rate", "species.lynx.eats.hare.attack_rate"
CYCLES = abm.load_scenario("lotka_volterra").with_values(
    {"run.replicates": 4, "run.duration": 30, "species.hare.count": 1500}
)
TABLE = pd.DataFrame({BIRTH: [0.9, 1.0, 1.2], ATTACK: [0.02, 0.021, 0.022]}, index=["a", "b", "c"])


def test_rows_are_the_points_of_a_sweep():
    found = abm.evaluate(CYCLES, TABLE)
    assert list(found.index) == ["a", "b", "c"] and not found["exploded"].any()
    results = abm.simulate(CYCLES.with_values({"sweep": {f"{BIRTH}, {ATTACK}": TABLE.to_numpy()}}))
    sums = results.trials.groupby("point")[["eaten", "predator_time"]].sum()
    assert found["eaten.lynx.hare"].tolist() == pytest.approx((sums["eaten"] / 4).tolist())
    assert found["rate.lynx.hare"].tolist() == pytest.approx((sums["eaten"] / sums["predator_time"]).tolist())
    dynamics = results.table("dynamics").set_index(["quantity", "subject"]).sort_index()
    for name, key in {"period.hare": ("period", "hare"), "lag.lynx.hare": ("lag", "lynx on hare")}.items():
        assert found[name].tolist() == pytest.approx(dynamics.loc[key, "observed"].tolist())


def test_neither_the_workers_nor_the_outputs_asked_for_change_a_number():
    whole = abm.evaluate(CYCLES, TABLE, workers=1)
    pd.testing.assert_frame_equal(abm.evaluate(CYCLES, TABLE, workers=3), whole)
    assert abm.evaluate(CYCLES, TABLE, outputs="rate")["rate.lynx.hare"].equals(whole["rate.lynx.hare"])
    assert not abm.evaluate(CYCLES, TABLE, seed=2)["rate.lynx.hare"].equals(whole["rate.lynx.hare"])


@pytest.mark.slow
def test_dask_gives_the_same_table():
    distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
    table = pd.concat([TABLE, pd.DataFrame({BIRTH: [3], ATTACK: [0]})])
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        found = abm.evaluate(CYCLES, table, client=client)
    assert found["exploded"].tolist() == [False, False, False, True]
    pd.testing.assert_frame_equal(found, abm.evaluate(CYCLES, table))


def test_an_explosion_is_flagged_early_and_the_other_rows_go_on(monkeypatch):
    step, events = compiled_engine.kernel(is_whole=False), []

    def counting(address, most):
        events.append(step(address, most))
        return events[-1]

    monkeypatch.setattr(compiled_engine, "kernel", lambda *_: counting)
    with pytest.warns(abm.ScenarioWarning, match="1 of 3 rows exploded"):
        found = abm.evaluate(CYCLES, {ATTACK: [0.02, 0, 0.02]}, outputs=["rate", "persistence"], workers=1)
    assert found["exploded"].tolist() == [False, True, False]
    assert (
        found["rate.lynx.hare"].isna().tolist()
        == found["persistence"].isna().tolist()
        == [False, True, False]
    )
    assert sum(events) < 3_000_000  # a run's own limit is a growth of 100 million


def test_the_cap_on_events_is_exact():
    scenario = abm.Scenario(
        run={"duration": 1e3, "replicates": 5, "seed": 1}, species={"mite": {"count": 100, "death_rate": 1}}
    )
    found = abm.evaluate(scenario, {"species.mite.count": [99, 100, 101]}, max_events=100)
    assert found["exploded"].tolist() == [False, False, True]


def test_persistence_at_a_time_and_its_error_follow_the_exponential_law():
    scenario = abm.Scenario(run={"duration": 2, "seed": 1}, species={"mite": {"count": 1, "death_rate": 1}})
    rates, outputs = np.array([0.5, 1]), ["persistence@1", "persistence"]
    found = abm.evaluate(
        scenario, {"species.mite.death_rate": rates}, outputs=outputs, replicates=4000, errors=True
    )
    for name, time in zip(outputs, (1, 2), strict=True):
        alive = np.exp(-rates * time)
        error = np.sqrt(alive * (1 - alive) / 4000)
        assert (np.abs(found[name] - alive) < 4 * error).all()
        assert found[f"{name}.se"].to_numpy() == pytest.approx(error, rel=0.1)


def test_a_sweep_that_is_left_out_and_an_idle_key_are_noticed():
    with pytest.warns(abm.ScenarioWarning) as caught:
        abm.evaluate("holling", {"species.hunter.eats.mite.energy": [2, 3]}, replicates=1)
    sweep, idle = (str(warning.message) for warning in caught)
    assert "species.mite.count" in sweep and "energy" in idle


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        ({"species.hare.birth_rat": [1]}, {}, "Did you mean 'birth_rate'"),
        ({"species.hair.birth_rate": [1]}, {}, "hair"),
        ({BIRTH: [1, -1]}, {}, "row 1: species.hare.birth_rate"),
        ({BIRTH: [1, np.nan]}, {}, "row 1: species.hare.birth_rate"),
        ({"species.hare.count": [10.5]}, {}, "species.hare.count"),
        ({BIRTH: []}, {}, "needs rows"),
        (np.ones((2, 2)), {}, "dotted keys"),
        ({BIRTH: [1]}, {"outputs": "perod.hare"}, "Did you mean 'period.hare'"),
        ({BIRTH: [1]}, {"outputs": "mean"}, "mean.hare, mean.lynx"),
        ({BIRTH: [1]}, {"outputs": "persistence@31"}, "from 0 to 30"),
        ({BIRTH: [1]}, {"replicates": 0}, "replicates"),
    ],
)
def test_bad_input_names_its_cause(table, options, cause):
    with pytest.raises(abm.InputError, match=cause):
        abm.evaluate(CYCLES, table, **options)
