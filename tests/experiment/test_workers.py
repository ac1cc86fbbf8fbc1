"""The tables do not depend on how the work was shared out, and memory does not grow with it."""

import gc
import threading
import tracemalloc

import pandas as pd
import pytest

import abm
from abm.experiment import parts, tables, tasks, writing
from abm.experiment.progress import Progress
from abm.experiment.tasks import Engine, Span, Task


def trials(replicates):
    hunter = {"count": 1, "eats": {"mite": {"attack_rate": 0.5, "handling_time": 0.1}}}
    run = {"duration": 1, "replicates": replicates, "seed": 1}
    return abm.Scenario(run=run, species={"mite": {"count": 20}, "hunter": hunter})


@pytest.mark.parametrize("options", [{"workers": 2}, {"workers": 5}, {}, {"engine": "mesa"}])
def test_tables_are_the_same_bytes(sweep, undisturbed, tables_in, tmp_path, options):
    abm.run(sweep, tmp_path, report=False, **options)
    assert tables_in(tmp_path) == undisturbed


def test_another_seed_gives_other_bytes(sweep, undisturbed, tables_in, tmp_path):
    abm.run(sweep.with_values({"run.seed": 6}), tmp_path, report=False)
    assert tables_in(tmp_path)["trials.csv"] != undisturbed["trials.csv"]


def test_sums_over_many_blocks_do_not_depend_on_the_tasks(tables_in, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "CELLS_PER_BLOCK", 2000)
    monkeypatch.setattr(writing, "ROWS_PER_WRITE", 70)
    abm.run(trials(500), tmp_path / "large", workers=1, report=False)
    monkeypatch.setattr(tasks, "BYTES_PER_TASK", 5000)
    results = abm.run(trials(500), tmp_path / "small", workers=3, report=False)
    assert tables_in(tmp_path / "large") == tables_in(tmp_path / "small")
    assert results.trials["replicate"].tolist() == list(range(500))
    pd.testing.assert_frame_equal(
        abm.simulate(trials(500)).comparison[["observed", "low"]],
        results.comparison[["observed", "low"]],
        check_exact=True,
    )


def test_two_workers_run_at_once(sweep, monkeypatch):
    meeting, met, run = threading.Barrier(2, timeout=120), set(), Task.run

    def run_after_meeting(task, report):
        if len(met) < 2:
            met.add(threading.get_ident())
            meeting.wait()
        return run(task, report)

    monkeypatch.setattr(Task, "run", run_after_meeting)
    abm.simulate(sweep, workers=2)
    assert len(met) == 2


def test_a_subclass_runs_on_one_thread(sweep):
    threads = set()

    class Watched(abm.Predator):
        def decides_to_attack(self, world, link):
            threads.add(threading.get_ident())
            return True

    assert abm.simulate(sweep, predator=Watched, workers=4).engine == "mesa"
    assert len(threads) == 1


def test_a_task_that_runs_out_of_time_hands_back_the_rest(sweep):
    task = Task(
        Engine.chosen(None, None), dict(enumerate(sweep.points)), [Span(0, 2, 7), Span(1, 0, 7)], 1e-9
    )
    outcome = task.run(lambda _: None)
    assert list(outcome.parts) == [(0, 2, 3)]
    assert list(outcome.left) == [(0, 3, 7), (1, 0, 7)]


def test_progress_reaches_the_total(sweep, tmp_path, small_tasks):
    heard = []

    class Listener(Progress):
        def update(self, done, total):
            heard.append((done, total))

    abm.run(sweep, tmp_path, workers=1, report=False, _progress=Listener())
    assert heard == sorted(heard) and heard[-1] == (21, 21) and len(set(heard)) > 10


def test_small_points_share_part_files(tmp_path, monkeypatch):
    kept, keep = [], parts.PartFiles.keep
    monkeypatch.setattr(parts.PartFiles, "keep", lambda files, some: kept.append(keep(files, some)))
    many = trials(2).with_values({"sweep": {"species.mite.count": list(range(1, 61))}})
    abm.run(many, tmp_path, workers=1, report=False)
    assert len(kept) < 30


@pytest.mark.slow
def test_memory_does_not_grow_with_the_replicates(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "CELLS_PER_BLOCK", 10_000)
    monkeypatch.setattr(tasks, "BYTES_PER_TASK", 80_000)
    monkeypatch.setattr(writing, "ROWS_PER_WRITE", 1000)

    def peak(job, *arguments, **options):
        gc.collect()  # or the peak would depend on when the next collection happens to fall
        tracemalloc.start()
        try:
            job(*arguments, workers=1, **options)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    abm.run(trials(10), tmp_path / "warm", report=False)
    few, many = (peak(abm.run, trials(count), tmp_path / str(count), report=False) for count in (1000, 6000))
    assert many < 1.25 * few
    assert peak(abm.simulate, trials(6000)) > 1.5 * few  # holding them all would have been noticed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers: should be"),
        ({"workers": 1.5}, "workers: should be"),
        ({"engine": "mesaa"}, "Did you mean 'mesa'"),
        ({"predator": dict}, "subclass of abm.Predator"),
    ],
)
def test_bad_options_are_refused_before_a_folder_is_made(sweep, tmp_path, options, message):
    with pytest.raises(abm.InputError, match=message):
        abm.run(sweep, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
