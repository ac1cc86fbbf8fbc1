"""What must hold in every scenario, tried on each feature alone and on random mixtures of them."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import abm
from abm.scenario.fields import part_in
from abm.simulation.agent import forager_of
from abm.simulation.compiler.look_ahead import MANY_PATCHES
from abm.simulation.engines import compiled_engine, mesa_engine
from abm.simulation.observations import Batch
from abm.simulation.state import rates
from abm.simulation.state.rows import GAINS, LOSSES, NEVER, NOBODY
from tests.simulation.arena.random_arenas import ARENA_SEEDS, random_arena
from tests.simulation.random_scenarios import NAMES, mixture, scenario_with

CASES = [pytest.param([name], seed, id=name) for seed, name in enumerate(NAMES)]
CASES += [pytest.param(mixture(seed), seed, id=f"mixture {seed}") for seed in range(100, 220)]


@pytest.mark.parametrize(("names", "seed"), CASES)
def test_the_engines_agree_event_for_event(names, seed):
    # Every individual keeps a timeline, so each change of activity is compared with its exact time.
    batch = Batch(scenario_with(names, seed), point=3, first=5, size=2, tracked=60, timeline_entries=80)
    ours, theirs = (engine.run(batch, lambda _: None) for engine in (compiled_engine, mesa_engine))
    assert len(ours.timeline) > 2
    for name, array in vars(ours).items():
        np.testing.assert_array_equal(array, getattr(theirs, name), err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [130, 260])  # the sum tree has an odd and an even number of levels
def test_the_engines_agree_where_the_compiled_one_looks_ahead(rows):
    link = {"attack_rate": 1, "handling_time": 0.01, "handling_cv": 1, "conversion": 0.5}
    scenario = abm.Scenario(
        run={"duration": 0.05, "record_every": 0.05, "seed": 1, "replicates": 2, "record_patches": True},
        landscape={"rows": rows, "columns": 130},
        species={
            "mite": {"count": 80_000, "birth_rate": 1, "dispersal_rate": 1},
            "hunter": {"count": 5000, "dispersal_rate": 1, "eats": {"mite": link}},
        },
    )
    assert scenario.landscape.patches > MANY_PATCHES
    batch = Batch(scenario, size=2)
    ours, theirs = (engine.run(batch, lambda _: None) for engine in (compiled_engine, mesa_engine))
    assert ours.event_counts.min() > 5000
    for name, array in vars(ours).items():
        np.testing.assert_array_equal(array, getattr(theirs, name), err_msg=name)


@pytest.mark.parametrize(("names", "seed"), CASES)
def test_time_and_individuals_are_conserved(names, seed):
    results = abm.simulate(scenario_with(names, seed), workers=1)
    spent = results.budgets.groupby(["replicate", "predator"])["time"].sum()
    lived = results.trials.groupby(["replicate", "predator"])["predator_time"].first()
    np.testing.assert_allclose(spent, lived, rtol=1e-10, atol=1e-10)
    assert (results.budgets["time"] >= 0).all()

    counts = results.populations.groupby(["replicate", "species"])["count"]
    eaten = results.trials.groupby(["replicate", "prey"])["eaten"].sum()
    removed = eaten.reindex(counts.first().index, fill_value=0) * (not results.scenario.run.replace_prey)
    change = -removed
    if "demography" in results.names:
        book = results.table("demography").set_index(["replicate", "species"]).sort_index()
        assert (book["eaten"] == removed).all()
        change = book[list(GAINS[1:])].sum(axis=1) - book[list(LOSSES)].sum(axis=1)
    assert (counts.first() + change == counts.last()).all()
    assert set(results.comparison["verdict"]) <= {"agrees", "differs", "undecided"}


@pytest.mark.parametrize(("names", "seed"), CASES[::2])
def test_the_mesa_model_stays_in_order(names, seed):
    """The grid, the census and the event queue all tell the same story, and the dead leave nothing behind."""
    live = abm.PredatorModel(scenario_with(names, seed))
    world = live.world
    while live.running:
        live.advance(live.now + 0.4)
        alarms = {alarm.slot: alarm.time for alarm in world.alarms[: world.alarms_set]}
        foragers = [forager_of(agent) for agent in live.agents]
        assert alarms.keys() <= {agent.slot for agent in foragers}
        assert all(time >= live.now for time in alarms.values())
        for agent in foragers:
            assert agent.until == NEVER or alarms[agent.slot] <= agent.until
            assert (world.alarm_places[agent.slot] != NOBODY) == (agent.slot in alarms)
        for species, (name, counts) in enumerate(live.counts().items()):
            hatched = [one for one in live.agents if one.species == species and one.activity != "unhatched"]
            on_grid = [sum(one.species == species for one in cell.agents) for cell in live.cells]
            if live.setting.community[name].is_individual:
                assert on_grid == counts.ravel().tolist()
            assert counts.sum() + sum(one.cell is None for one in hatched) == world.census[species].alive
        # Rates are kept up piece by piece as things change; working them out afresh must give the same.
        kept = world.tree.tolist()
        rates.refresh_all(world)
        assert world.tree.tolist() == kept
    whole = abm.simulate(live.setting.with_values({"run.replicates": 1}))
    pd.testing.assert_frame_equal(abm.results_so_far(live).budgets, whole.budgets, check_exact=True)


@pytest.mark.parametrize("seed", range(300, 312))
@pytest.mark.slow
def test_a_folders_scenario_reproduces_its_tables(seed, tmp_path):
    scenario = scenario_with(mixture(seed), seed).with_values(
        {"run.seed": None, "sweep.run.duration": [1, 3]}
    )
    first = abm.run(scenario, tmp_path / "first", report=seed % 4 == 0)
    abm.run(first.folder / "scenario.toml", tmp_path / "again", engine="mesa", report=False)
    for name in first.names:
        assert (first.folder / f"{name}.csv").read_bytes() == (
            tmp_path / "again" / f"{name}.csv"
        ).read_bytes()


def test_the_features_use_every_scenario_key():
    """A new key must join the random scenarios, or the properties above would not cover it."""

    def keys_of(part):
        for key, field in part.model_fields.items():
            yield part.__name__, key
            if inner := part_in(field.annotation):
                yield from keys_of(inner)

    def keys_set(value):
        if hasattr(value, "model_fields_set"):
            for key, field in type(value).model_fields.items():
                if getattr(value, key) != field.default:
                    yield type(value).__name__, key
                    yield from keys_set(getattr(value, key))
        elif isinstance(value, dict | tuple):
            for item in value.values() if isinstance(value, dict) else value:
                yield from keys_set(item)

    used = {key for case in CASES for key in keys_set(scenario_with(*case.values))}
    used |= {key for seed in ARENA_SEEDS for key in keys_set(random_arena(seed))}
    labels = {
        ("Scenario", key) for key in ("format", "name", "description", "reference", "time_unit", "sweep")
    }
    assert set(keys_of(abm.Scenario)) - used == labels | {("Run", "tolerance")}


@pytest.mark.slow
def test_compiled_code_stays_within_its_arrays(tmp_path):
    """Compiled code checks no bounds, so the mixtures are run once with the checks on."""
    script = """
import abm
from tests.simulation.random_scenarios import mixture, scenario_with
for seed in range(100, 220):
    abm.simulate(scenario_with(mixture(seed), seed))
swarm = {"count": 1, "birth_rate": 1, "dispersal_rate": 1, "travel_time": 0.01}
run = {"duration": 12, "replicates": 2, "seed": 1}
abm.simulate(abm.Scenario(run=run, landscape={"rows": 3}, species={"a": swarm}))
"""
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
