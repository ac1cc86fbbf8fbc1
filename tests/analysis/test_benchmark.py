"""The benchmark's peers run our model, and its check would notice if they did not. Nothing is timed."""

import importlib
from dataclasses import replace
from pathlib import Path

import pytest

import abm


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "analysis")
    return lambda name: importlib.import_module(f"benchmarks.{name}")


@pytest.mark.slow
@pytest.mark.parametrize(("peer", "module"), [("mesa", "plain_mesa"), ("rebop", "with_rebop")])
def test_a_peer_agrees_and_a_wrong_one_does_not(load, peer, module):
    pytest.importorskip(peer, reason="needs the extra `benchmark`")
    engines, workloads, run = load("engines"), load("workloads"), load(module).run
    small = workloads.enlarged(workloads.GRID, 3, 3)
    assert engines.check_agreement(small, {peer: run}, 20)[1].endswith(" SE")
    with pytest.raises(engines.Disagreement, match="wrong is"):
        wrong = {"wrong": lambda workload, seed: run(replace(workload, death_rate=0.4), seed)}
        engines.check_agreement(small, wrong, 20)


def test_the_built_in_workloads_are_the_shared_ones(load, shared):
    workloads = load("workloads")
    for workload in (workloads.MIXED, workloads.GRID):
        assert workloads.Workload.read(shared / "workloads" / f"{workload.name}.toml") == workload


def test_a_workload_that_the_peers_cannot_run_is_refused(load, tmp_path):
    workloads, file = load("workloads"), tmp_path / "fixed.toml"
    fixed = workloads.MIXED.scenario().with_values({"species.predator.eats.prey.handling_cv": 0})
    file.write_text(fixed.to_toml(), "utf-8")
    with pytest.raises(abm.InputError, match="the peers run only"):
        workloads.Workload.read(file)


def test_a_row_gives_the_median_and_the_range(load):
    row = load("workloads").row
    assert row("x", [1, 2, 9], "×") == ["x", "2×", "1–9"]
    assert row("x", [1600], " MB") == ["x", "1,600 MB", ""]


def test_versions_take_turns_and_other_events_are_pointed_out(load):
    order = []

    def job(side, turn):
        order.append(side)
        return {"then": 4.0, "now": 1.0 + turn}[side], turn

    in_turns = load("against").in_turns
    assert in_turns("x", ["then", "now"], job, 3, " s") == ["x", "0.5×", "0.25–0.75", "4 s", "2 s"]
    assert order == ["then", "now", "now", "then", "then", "now"]
    assert "EVENTS DIFFER" in in_turns("x", ["then", "now"], lambda side, _: (1.0, side), 1, " s")[0]


@pytest.mark.slow
def test_the_ticking_arena_runs_our_model(load):
    arenas = load("arenas")
    model = arenas.Ticking(0.0, seed=1)
    for _ in range(100_000):
        model.step()
    duration = model.steps * model.tick
    solved = arenas.solved(0.0, 1, arenas.PREY, 100 * duration, 1)[0] / 100
    room = 4 * solved**0.5
    assert abs(model.captures - solved) < room
    assert abs(arenas.ticked_captures(0.0, model.tick, duration, 1) - solved) < room
    assert abs(0.02 * duration - solved) > room  # no handling
