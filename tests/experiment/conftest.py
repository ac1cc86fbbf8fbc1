import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import abm
from abm.experiment import workers


@pytest.fixture(scope="session")
def sweep():
    """Small, but with births, deaths and moves, so that it has nearly every table."""
    link = {"attack_rate": 0.1, "handling_time": 0.1, "handling_cv": 0.5, "conversion": 0.1}
    return abm.Scenario(
        name="small",
        run={"duration": 2, "replicates": 7, "seed": 5, "record_every": 1, "record_patches": True},
        landscape={"columns": 2},
        species={
            "mite": {"count": 20, "birth_rate": 1, "carrying_capacity": 30},
            "hunter": {"count": 4, "death_rate": 0.2, "dispersal_rate": 1, "eats": {"mite": link}},
        },
        sweep={"species.mite.count": [10, 20, 40]},
    )


@pytest.fixture(scope="session")
def tables_in():
    def read(folder):
        tables = {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}
        assert "trials.csv" in tables
        return tables

    return read


@pytest.fixture(scope="session")
def undisturbed(sweep, tables_in, tmp_path_factory):
    return tables_in(abm.run(sweep, tmp_path_factory.mktemp("undisturbed"), workers=1, report=False).folder)


@pytest.fixture
def small_tasks(monkeypatch):
    """One replicate to a task, so that a small run has many moments at which to be stopped."""
    monkeypatch.setattr(workers, "GROWTH", 1)


@pytest.fixture(scope="session")
def until():
    def wait(condition):
        deadline = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.01)

    return wait


@pytest.fixture
def launch(tmp_path):
    """Start `python -m ...` in the background. Its errors go to the file at `.log`."""
    started = []

    def start(*words, **environment):
        log = tmp_path / f"process-{len(started)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [sys.executable, "-m", *map(str, words)],
                cwd=tmp_path,
                env=os.environ | environment,
                stdout=subprocess.DEVNULL,
                stderr=file,
            )
        process.log = log
        started.append(process)
        return process

    # A shell's background job ignores Ctrl-C, and would hand that on.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield start
    signal.signal(signal.SIGINT, previous)
    for process in started:
        process.kill()
        process.wait()
