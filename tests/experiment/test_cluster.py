"""A real scheduler and real workers, on loopback, each in a folder of its own."""

import importlib
import json
import os
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

import abm
from abm.experiment.progress import Progress

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
cluster = importlib.import_module("abm.experiment.cluster")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

pytestmark = pytest.mark.slow


class Servers:
    def __init__(self, folders):
        self.folders, self.processes = folders, []

    def start(self, *words):
        folder = self.folders.mktemp("dask")
        with (folder / "log").open("w") as log:
            command = [sys.executable, "-m", "dask", *map(str, words), *LOOPBACK]
            self.processes.append(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
        return self.processes[-1]

    def add_worker(self):
        return self.start("worker", self.address, "--no-nanny", "--nthreads", 1)


@contextmanager
def servers(folders, until):
    started, note = Servers(folders), folders.mktemp("address") / "scheduler.json"
    try:
        started.start("scheduler", "--port", 0, "--scheduler-file", note)
        until(lambda: note.exists() and note.read_text("utf-8").rstrip().endswith("}"))
        started.address = json.loads(note.read_text("utf-8"))["address"]
        with distributed.Client(started.address, timeout=120, set_as_default=False) as started.client:
            yield started
    finally:
        for process in started.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def dask(tmp_path_factory, until):
    with servers(tmp_path_factory, until) as started:
        started.add_worker()
        started.client.wait_for_workers(1, timeout=300)
        yield started


class When(Progress):
    """Acts once, when more than so many replicates are done."""

    def __init__(self, replicates, action):
        self.replicates, self.actions = replicates, [action]

    def update(self, done, total):
        if done > self.replicates and self.actions:
            self.actions.pop()()


def test_a_worker_is_killed_mid_sweep(dask, sweep, undisturbed, tables_in, tmp_path, until):
    """The victim dies holding a task."""
    client, victim = dask.client, dask.add_worker()
    client.wait_for_workers(2, timeout=300)
    (address,) = (worker for worker, pid in client.run(os.getpid).items() if pid == victim.pid)
    held = []

    class Killer(Progress):
        def update(self, done, total):
            if not held and (tasks := client.processing()[address]):
                victim.kill()
                held.extend(tasks)

    abm.run(sweep, tmp_path, client=client, report=False, _progress=Killer())
    assert held and tables_in(tmp_path) == undisturbed
    until(lambda: len(client.nthreads()) == 1)


def test_the_command_line(dask, sweep, undisturbed, tables_in, tmp_path, command):
    (tmp_path / "small.toml").write_text(sweep.to_toml(), "utf-8")
    done = command("run", "small.toml", "--out", "out", "--scheduler", dask.address)
    assert done.returncode == 0 and tables_in(tmp_path / "out") == undisturbed


def test_a_subclass_from_a_file_that_workers_lack(dask, sweep, tmp_path, monkeypatch):
    (tmp_path / "my_predators.py").write_text(
        "import abm\n"
        "class Choosy(abm.Predator):\n"
        "    def decides_to_attack(self, world, link):\n"
        "        return super().decides_to_attack(world, link) and world.now > 1\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    choosy = importlib.import_module("my_predators").Choosy
    remote = abm.simulate(sweep, predator=choosy, engine="mesa").trials
    for engine in ("compiled", "mesa"):
        results = abm.simulate(sweep, predator={"hunter": choosy}, engine=engine, client=dask.client)
        assert results.trials.equals(remote)
    assert not remote.equals(abm.simulate(sweep, client=dask.client).trials)


def test_workers_of_another_release_are_refused(dask, sweep, tmp_path, monkeypatch, small_tasks):
    def upgrade():
        monkeypatch.setattr(cluster, "release", lambda: "9.9")

    with pytest.raises(abm.InputError, match=r"joined later has predator-abm .*this machine has 9\.9"):
        abm.run(sweep, tmp_path / "late", client=dask.client, _progress=When(3, upgrade))
    with pytest.raises(abm.InputError, match=r"tcp://127\.0\.0\.1:\d+ has predator-abm"):
        abm.run(sweep, tmp_path / "early", client=dask.client)
    assert not (tmp_path / "early").exists()


def test_a_long_replicate_reports_progress_and_can_be_stopped(dask, tmp_path):
    def press_ctrl_c():
        raise KeyboardInterrupt

    endless = abm.load_scenario("holling").with_values({"run.duration": 1e11})
    with pytest.raises(KeyboardInterrupt):
        abm.run(endless, tmp_path, client=dask.client, _progress=When(0, press_ctrl_c))
    assert dask.client.submit(abs, -1).result(timeout=120) == 1  # the only worker is free again


def test_a_refusal_on_a_worker_names_the_point(dask, sweep):
    crowded = sweep.with_values({"sweep": {"species.hunter.count": [4, 300_000]}})
    with pytest.raises(abm.InputError, match=r"point 1 .*individuals on the mesa engine"):
        abm.simulate(crowded, engine="mesa", client=dask.client)


def test_a_late_worker_and_a_lost_scheduler(
    sweep, undisturbed, tables_in, tmp_path, tmp_path_factory, until, small_tasks
):
    with servers(tmp_path_factory, until) as own:
        progress = When(5, own.processes[0].kill)
        progress.waiting = own.add_worker
        with pytest.raises(ConnectionError, match="scheduler was lost"):
            abm.run(sweep, tmp_path, client=own.address, _progress=progress)
    assert list(tmp_path.glob("unfinished/*.zip"))
    assert tables_in(abm.run(sweep, tmp_path, resume=True, report=False).folder) == undisturbed


def test_bad_clients_are_refused(sweep, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for client in (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "nonsense://", "", 3):
            with pytest.raises(abm.InputError, match=r"cannot connect|should be an open"):
                abm.run(sweep, tmp_path / "out", client=client)
    assert not (tmp_path / "out").exists()
