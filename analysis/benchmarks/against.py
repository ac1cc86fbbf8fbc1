"""This working copy against an earlier commit. They take turns, and each ratio is taken within a round."""

import io
import json
import os
import platform
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

import tomli_w

import abm
from benchmarks.workloads import GRID, MIXED, Workload, enlarged, number, row

HEADING = ["Measure", "Now over then", "Range", "Then", "Now"]
ROOT = Path(__file__).resolve().parents[2]
PRODUCT = ("abm", "scenarios")
WITHOUT_AVX_512 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
_FIRST_RUN = "import abm; abm.simulate('first.toml', workers=1).trials"

# A process's peak memory starts from its parent's, so a small parent is put in between.
_PARENT = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""

Rows = Iterator[list[str]]
Measured = tuple[float, Any]  # a figure, and what both versions must have found on the way to it


@dataclass(frozen=True)
class Version:
    """A copy of the product in a folder, with a cache of its own for the compiled engine."""

    folder: Path
    cache: Path
    settings: dict[str, str]

    def environment(self) -> dict[str, str]:
        path = os.pathsep.join([str(self.folder), str(ROOT / "analysis")])
        return os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": str(self.cache)} | self.settings

    def with_empty_cache(self, settings: dict[str, str]) -> "Version":
        return Version(self.folder, Path(mkdtemp(dir=self.folder)), settings)

    def cost(self, *arguments: str) -> tuple[float, float]:
        """The CPU seconds and peak megabytes of a Python process, from its start to its exit."""
        line = [sys.executable, "-c", _PARENT, sys.executable, *arguments]
        done = subprocess.run(line, cwd=self.folder, env=self.environment(), capture_output=True, check=False)
        if done.returncode:
            raise RuntimeError(done.stderr.decode(errors="replace"))
        seconds, megabytes = map(float, done.stdout.split())
        return seconds, megabytes

    @contextmanager
    def probe(self) -> Iterator[Callable[..., Any]]:
        """Calls the functions of probe.py, in one process."""
        line, pipe = [sys.executable, "-W", "ignore", "-m", "benchmarks.probe"], subprocess.PIPE
        with subprocess.Popen(
            line, stdin=pipe, stdout=pipe, cwd=self.folder, env=self.environment(), encoding="utf-8"
        ) as process:

            def call(*request: Any) -> Any:
                print(json.dumps(request), file=process.stdin, flush=True)
                if not (answer := process.stdout.readline()):
                    raise RuntimeError(f"The version in {self.folder.name}/ failed; its error is above.")
                return json.loads(answer)

            yield call


def archive_of(commit: str) -> bytes:
    """The product as it was at a commit, as a zip file."""
    line = ["git", "archive", "--format=zip", "--end-of-options", commit, *PRODUCT]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, check=False)
    if done.returncode:
        raise abm.InputError(f"--against {commit}: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


def in_turns(
    measure: str, sides: Sequence[Any], job: Callable[[Any, int], Measured], rounds: int, unit: str
) -> list[str]:
    """Do `job(side, round)` for the earlier side and the later one, which go first by turns."""
    then, now = [], []
    for turn in range(rounds):
        for side, results in list(zip(sides, (then, now), strict=True))[:: -1 if turn % 2 else 1]:
            results.append(job(side, turn))
    if [found for _, found in then] != [found for _, found in now]:
        measure += " (THE EVENTS DIFFER)"
    ratios = [later / earlier for (earlier, _), (later, _) in zip(then, now, strict=True)]
    medians = [number(median(figure for figure, _ in results)) + unit for results in (then, now)]
    return [*row(measure, ratios, "×"), *medians]


def event_rates(measure: str, versions: list[Version], workload: Workload, rounds: int) -> list[str]:
    def job(call: Callable[..., Any], turn: int) -> Measured:
        rate, fingerprint = call("event_rate", asdict(workload), turn + 1)
        return rate / 1e6, fingerprint

    with ExitStack() as stack:
        probes = [stack.enter_context(version.probe()) for version in versions]
        for call in probes:
            call("event_rate", asdict(replace(GRID, duration=4)), 0)  # loads the engine
        return in_turns(f"Event rate, {measure}", probes, job, rounds, " million/s")


def compare(archive: bytes, quick: bool) -> Rows:
    many, some, few = (3, 2, 1) if quick else (15, 5, 2)  # rounds
    vast = replace(enlarged(GRID, 250, 400), duration=0.4)
    with TemporaryDirectory() as temporary:
        then, now = Path(temporary, "then"), Path(temporary, "now")
        zipfile.ZipFile(io.BytesIO(archive)).extractall(then)
        for part in PRODUCT:
            shutil.copytree(ROOT / part, now / part, ignore=shutil.ignore_patterns("__pycache__"))
        versions = [Version(folder, folder / "cache", {}) for folder in (then, now)]
        for version in versions:
            for name, workload in (("first", replace(GRID, duration=0.01)), ("vast", vast)):
                (version.folder / f"{name}.toml").write_text(_scenario_file(workload), encoding="utf-8")
            version.cost("-m", "compileall", "-q", "abm")  # as an installation does

        def first_run(version: Version, turn: int) -> Measured:
            return (version.with_empty_cache({}) if turn else version).cost("-c", _FIRST_RUN)[0], None

        def command(scenario: str, figure: int, version: Version, turn: int) -> Measured:
            return version.cost("-m", "abm", "run", scenario)[figure], None

        def sweep(version: Version, turn: int) -> Measured:
            with version.probe() as call:
                return call("sweep", 10_000)

        yield in_turns("First compilation, with the whole process", versions, first_run, few, " s")
        yield in_turns("Warm `abm run holling`", versions, partial(command, "holling", 0), some, " s")
        for workload in (MIXED, GRID):
            yield event_rates(f"`{workload.name}`", versions, workload, many)
        if platform.machine() == "x86_64" and not quick:
            narrow = [version.with_empty_cache(WITHOUT_AVX_512) for version in versions]
            yield event_rates("`grid`, built for x86-64-v3", narrow, GRID, many)
        yield event_rates("a million predators", versions, vast, some)
        yield in_turns(
            "Peak memory, a million predators", versions, partial(command, "vast.toml", 1), 1, " MB"
        )
        yield in_turns("10,000 points of a short trial, to `trials`", versions, sweep, few + 1, " s")


def _scenario_file(workload: Workload) -> str:
    """Without the defaults written out, since an earlier commit may not know every key."""
    return tomli_w.dumps({"format": 1} | workload.document())
