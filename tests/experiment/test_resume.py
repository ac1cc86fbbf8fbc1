"""However a run ends, resuming it gives the tables of an undisturbed one."""

import errno
import json
import os
import shlex
import shutil
import signal
import sys
from itertools import count

import pytest

import abm
from abm.cli.run import run as run_command
from abm.experiment import folder, parts
from abm.experiment.progress import Progress
from abm.experiment.tasks import Engine

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


class StopAt(Progress):
    def __init__(self, replicates):
        self.replicates = replicates

    def update(self, done, total):
        if done >= self.replicates:
            raise KeyboardInterrupt


@pytest.fixture
def unfinished(sweep, tmp_path, small_tasks):
    with pytest.raises(KeyboardInterrupt):
        abm.run(sweep, tmp_path / "out", workers=1, _progress=StopAt(10))
    return tmp_path / "out"


@pytest.fixture
def resumed(sweep, tables_in):
    return lambda out, **options: tables_in(abm.run(sweep, out, resume=True, report=False, **options).folder)


def test_only_the_missing_replicates_are_run(unfinished, resumed, undisturbed, monkeypatch):
    kept, started, run = len(list(unfinished.glob("unfinished/*.zip"))), [], Engine.run

    def counted(engine, batch, report):
        if engine.name == "mesa":  # not a straggler of the interrupted run
            started.append(batch.size)
        return run(engine, batch, report)

    monkeypatch.setattr(Engine, "run", counted)
    assert resumed(unfinished, engine="mesa") == undisturbed
    assert kept >= 9 and sum(started) == 21 - kept


@pytest.mark.slow
def test_death_at_every_step(sweep, tmp_path, resumed, undisturbed, monkeypatch):
    """A copy of the folder is what kill -9 would leave. One is taken before and after every rename."""
    out, moments, sync = tmp_path / "out", [], os.fsync

    def copy_and_sync(descriptor):
        moments.append(shutil.copytree(out, tmp_path / str(len(moments))))
        sync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", copy_and_sync)
        abm.run(sweep, out, workers=1, report=False)
    monkeypatch.setattr(os, "fsync", lambda _: None)  # only for speed
    assert len(moments) > 20
    for moment in moments[:-1]:
        with pytest.raises(abm.InputError, match=r"unfinished|not a result folder"):
            abm.load_results(moment)
    for moment in moments:
        assert resumed(moment) == undisturbed
        assert not (moment / "unfinished").exists()


@pytest.mark.parametrize("left", [None, [], [".lock"]])
def test_a_run_that_had_written_nothing(tmp_path, resumed, undisturbed, left):
    if left is not None:
        (tmp_path / "out").mkdir()
    for name in left or []:
        (tmp_path / "out" / name).touch()
    assert resumed(tmp_path / "out") == undisturbed


def test_damaged_parts_are_run_again(unfinished, resumed, undisturbed):
    cut, emptied, flipped, removed, doubled, *_ = sorted(unfinished.glob("unfinished/*.zip"))
    cut.write_bytes(cut.read_bytes()[:300])
    emptied.write_bytes(b"")
    content = bytearray(flipped.read_bytes())
    content[43] ^= 1  # in a count
    flipped.write_bytes(content)
    removed.unlink()
    shutil.copy(doubled, doubled.with_name("a copy.zip"))
    assert resumed(unfinished) == undisturbed


def test_a_drawn_seed_is_taken_up_again(sweep, tmp_path, tables_in, small_tasks):
    unseeded = sweep.with_values({"run.seed": None})
    with pytest.raises(KeyboardInterrupt):
        abm.run(unseeded, tmp_path / "out", _progress=StopAt(10))
    recorded = abm.load_scenario(tmp_path / "out" / "scenario.toml")
    abm.run(unseeded, tmp_path / "out", resume=True, report=False)
    assert tables_in(tmp_path / "out") == tables_in(abm.run(recorded, tmp_path / "new", report=False).folder)


def test_replicates_of_different_runs_are_never_mixed(unfinished, sweep, monkeypatch):
    class Other(abm.Predator):
        pass

    def refused(message, scenario=sweep, **options):
        with pytest.raises(abm.InputError, match=message):
            abm.run(scenario, unfinished, resume=True, **options)

    changed = sweep.with_values({"run.seed": 6})
    refused("different scenario", changed)
    refused("started with the predator Predator", predator=Other)
    with monkeypatch.context() as patch:
        patch.setattr(folder, "release", lambda: "9.9")
        refused(r"started with the release .*, not 9\.9")
    (unfinished / "scenario.toml").write_text(changed.explicit().to_toml(), "utf-8")
    refused("different scenario", changed)
    (unfinished / "manifest.json").unlink()
    refused("manifest.json is gone", changed)
    assert list(unfinished.glob("unfinished/*.zip"))


@pytest.mark.parametrize("when", ["starting", "simulating", "writing"])
def test_a_full_disk(sweep, tmp_path, resumed, undisturbed, monkeypatch, small_tasks, when):
    out, calls, sync = tmp_path / "out", count(), os.fsync
    (tmp_path / "small.toml").write_text(sweep.to_toml(), "utf-8")

    def filling(descriptor):
        if next(calls) >= {"starting": 0, "simulating": 10, "writing": 30}[when]:
            os.ftruncate(descriptor, 0)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        patch.setattr("abm.report.sections.write_report", lambda *_: None)
        with pytest.raises(abm.InputError, match=r"(?s)the disk is full.*--out \S*out --resume"):
            run_command(str(tmp_path / "small.toml"), out)
    assert (out / "budgets.csv").exists() == (when == "writing")
    assert resumed(out) == undisturbed


def test_a_dead_worker_thread(sweep, tmp_path, resumed, undisturbed, monkeypatch, small_tasks):
    run = Engine.run

    def dying(engine, batch, report):
        if batch.point == 2:
            raise MemoryError
        return run(engine, batch, report)

    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(Engine, "run", dying)
        abm.run(sweep, tmp_path, workers=2)
    assert parts.PartFiles(tmp_path / "unfinished", sweep)
    assert resumed(tmp_path) == undisturbed


def interrupt(process):
    """Ctrl-C, allowed one second of a core of its own."""
    process.send_signal(signal.SIGINT)
    assert process.wait(timeout=max(1, os.getloadavg()[0])) == 130
    said = process.log.read_text("utf-8", "replace")
    assert "Traceback" not in said
    return said


@posix
@pytest.mark.slow
def test_ctrl_c_and_kill_9_on_the_command_line(launch, until, tmp_path, tables_in, command):
    settings = {"run.duration": 3000, "run.replicates": 200}
    words = ["run", "holling", *(f"--set={key}={value}" for key, value in settings.items()), "--workers", 1]
    scenario = abm.load_scenario("holling").with_values(settings)
    expected = tables_in(abm.run(scenario, tmp_path / "undisturbed", report=False).folder)

    first = launch("abm", *words)
    until(lambda: list(tmp_path.glob("results/*/unfinished/*.zip")))
    first.send_signal(signal.SIGSTOP)
    (out,) = tmp_path.glob("results/*")
    with pytest.raises(abm.InputError, match="in use by another run"):
        abm.run(scenario, out, resume=True)
    first.send_signal(signal.SIGCONT)
    again = shlex.split(interrupt(first).splitlines()[-1])
    assert again[-3:] == ["--out", f"results/{out.name}", "--resume"]

    kept = set(out.glob("unfinished/*.zip"))
    second = launch(*again)
    until(lambda: set(out.glob("unfinished/*.zip")) - kept)
    second.kill()
    second.wait()

    third = launch(*again)
    until((out / "unfinished" / "draft" / "comparison.csv").exists)
    assert "--resume" in interrupt(third)
    assert json.loads((out / "manifest.json").read_text("utf-8"))["complete"] is False

    assert command(*again[1:]).returncode == 0
    assert tables_in(out) == expected and (out / "report.html").is_file()


@posix
@pytest.mark.slow
def test_ctrl_c_during_the_first_compilation(launch, until, tmp_path):
    process = launch("abm", "run", "holling", "--out", "out", NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    until(lambda: "Compiling" in process.log.read_text("utf-8", "replace"))
    assert "Nothing had run yet" in interrupt(process)
    assert not (tmp_path / "out").exists()


@posix
@pytest.mark.slow
def test_ctrl_c_within_one_long_replicate(launch, until):
    process = launch("abm", "run", "holling", "--set", "run.duration=1e10")
    until(lambda: "Simulating" in process.log.read_text("utf-8", "replace"))
    assert "Interrupted" in interrupt(process)
