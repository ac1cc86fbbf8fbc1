"""Workers, large landscapes, short trials, scaling, start-up and memory."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import abm
from benchmarks.workloads import MIXED, Workload, enlarged, row, seconds, short_trials

Rows = Iterator[list[str]]

# Linux's ru_maxrss starts from the parent's, so /proc is asked first. macOS counts it in bytes.
_MEASURED = """
import json, pathlib, resource, sys, time
start = 0
{code}
taken, status = time.process_time() - start, pathlib.Path("/proc/self/status")
if status.exists():
    peak = int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([taken, peak / 1e6]))
"""
_COMMAND = """
from abm.cli.main import main
sys.argv[1:] = {words!r}
try:
    main()
except SystemExit as end:
    assert end.code == {status}, end.code
"""
_WARM_RUN = """
import abm
from benchmarks.scale import warm_up
warm_up()
start = time.process_time()
abm.run("given.toml", "out", workers=1, report=False)
"""
_FIRST_STEP = """
from dataclasses import replace
from benchmarks.workloads import Workload
from {module} import {function} as run
run(replace({workload!r}, duration=0.01), 1, {more})
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def in_new_process(code: str, scenario: abm.Scenario | None = None, is_first: bool = False) -> Cost:
    """The CPU time and peak memory of some code, run in an empty folder with the scenario as given.toml."""
    with TemporaryDirectory() as folder:
        if scenario:
            Path(folder, "given.toml").write_text(scenario.to_toml(), encoding="utf-8")
        paths = [str(Path(__file__).resolve().parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
        settings = {"PYTHONPATH": os.pathsep.join(paths)} | ({"NUMBA_CACHE_DIR": folder} if is_first else {})
        done = subprocess.run(
            [sys.executable, "-c", _MEASURED.format(code=code)],
            cwd=folder,
            env=os.environ | settings,
            capture_output=True,
            encoding="utf-8",
            check=False,
        )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Cost(*json.loads(done.stdout.splitlines()[-1]))


def command(*words: str, scenario: abm.Scenario | None = None, status: int = 0) -> Cost:
    return in_new_process(_COMMAND.format(words=list(words), status=status), scenario)


def into_folder(scenario: abm.Scenario, workers: int = 1) -> None:
    with TemporaryDirectory() as folder:
        abm.run(scenario, folder, workers=workers, report=False)


def warm_up() -> None:
    """Load the engine, and the libraries that are imported on first use."""
    into_folder(short_trials(10, 3))
    into_folder(replace(MIXED, duration=1).scenario())


def two_workers(workload: Workload, rounds: int, quick: bool) -> Rows:
    scenario = replace(workload, duration=workload.duration / 4).scenario(replicates=8 if quick else 24)

    def elapsed(workers: int) -> float:
        start = time.perf_counter()
        into_folder(scenario, workers)
        return time.perf_counter() - start

    ratios = [elapsed(1) / elapsed(2) for _ in range(rounds)]
    yield row("Two workers against one, by the clock", ratios, "×")


def large(workload: Workload, rounds: int, quick: bool) -> Rows:
    vast = replace(enlarged(workload, *((100, 100) if quick else (250, 400))), duration=0.4)

    def event_rate(given: Workload) -> float:
        set_up = seconds(abm.simulate, replace(given, duration=1e-9).scenario(), workers=1)
        start = time.process_time()
        events = abm.simulate(given.scenario(), workers=1).events
        return events / (time.process_time() - start - set_up)

    name = f"{vast.predators:,} predators on {vast.patches:,} patches"
    ratios = [event_rate(vast) / event_rate(workload) for _ in range(rounds)]
    yield row(f"{name}: event rate against `{workload.name}`", ratios, "×")
    cost = command("run", "given.toml", scenario=vast.scenario())
    yield row(f"{name}: peak memory of `abm run`", [cost.megabytes], " MB")


def trials(rounds: int, quick: bool) -> Rows:
    count = 20_000 if quick else 100_000
    many = short_trials(count)
    results = abm.simulate(many)
    tables = [results.table(name) for name in results.names]

    def with_pandas() -> None:
        with TemporaryDirectory() as folder:
            for number, table in enumerate(tables):
                table.to_csv(Path(folder, f"{number}.csv"), index=False)

    ratios = [seconds(into_folder, many) / seconds(with_pandas) for _ in range(rounds)]
    measure = f"{count:,} trials of {results.events / count:.0f} events, against pandas writing their tables"
    yield row(measure, ratios, "×")


def scaling(workloads: list[Workload], quick: bool) -> Rows:
    share = 10 if quick else 1
    pairs = {}
    for workload in workloads:
        durations = workload.duration / share, 10 * workload.duration / share
        pairs[f"duration of `{workload.name}`"] = [
            replace(workload, duration=duration).scenario() for duration in durations
        ]
    replicates, points = 50_000 // share, 1000 // share
    pairs[f"replicates, from {replicates:,}"] = [short_trials(replicates * times) for times in (1, 10)]
    pairs[f"sweep points, from {points:,}"] = [short_trials(10, points * times) for times in (1, 10)]
    for name, scenarios in pairs.items():
        small, big = (in_new_process(_WARM_RUN, scenario) for scenario in scenarios)
        yield row(f"Ten times the {name}: time", [big.seconds / small.seconds], "×")
        yield row(f"Ten times the {name}: peak memory", [big.megabytes / small.megabytes], "×")


def start_up(workloads: list[Workload], has_rebop: bool, quick: bool) -> Rows:
    def both(measure: str, cost: Cost) -> list[str]:
        return [measure, f"{cost.seconds:.2f} s, {cost.megabytes:.0f} MB", ""]

    yield both("`abm --help`", command("--help"))
    yield both(
        "`abm run`, refusing a bad value", command("run", "holling", "--set", "run.duration=-1", status=2)
    )
    yield both("`abm run holling`", command("run", "holling"))
    for workload in workloads:
        cost = command("run", "given.toml", scenario=workload.scenario())
        yield row(f"`{workload.name}`: peak memory of `abm run`", [cost.megabytes], " MB")
    engines = {
        "compiled engine": ("benchmarks.engines", "ours", ""),
        "`mesa` engine": ("benchmarks.engines", "ours", "'mesa'"),
        "plain Mesa": ("benchmarks.plain_mesa", "run", ""),
    } | ({"rebop": ("benchmarks.with_rebop", "run", "")} if has_rebop else {})
    codes = {
        name: _FIRST_STEP.format(module=module, function=function, more=more, workload=workloads[-1])
        for name, (module, function, more) in engines.items()
    }
    for name, code in codes.items():
        yield both(f"Start-up on `{workloads[-1].name}`: {name}", in_new_process(code))
    if not quick:
        yield both(
            "Start-up with the first compilation", in_new_process(codes["compiled engine"], is_first=True)
        )
