"""Measure speed and memory, and print the tables of docs/performance.md.

    python analysis/benchmark.py [WORKLOAD ...] [--part PART]... [--quick]
    python analysis/benchmark.py --against COMMIT [--quick]

rebop comes with the extra `benchmark`. The table goes to standard output, and progress to standard error.
"""

import argparse
import os
import platform
import sys
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

from benchmarks import against, arenas, engines, scale
from benchmarks.calibration import calibration
from benchmarks.subclass import compiled_subclass
from benchmarks.unused import unused_behaviours
from benchmarks.workloads import GRID, MIXED, Workload

import abm

PARTS = (
    "engines",
    "unused",
    "subclass",
    "arenas",
    "workers",
    "large",
    "trials",
    "calibration",
    "scaling",
    "start-up",
)
HEADING = ["Measure", "Result", "Range"]


def measure(part: str, workloads: list[Workload], quick: bool) -> Iterator[list[str]]:
    patchiest = max(workloads, key=lambda workload: workload.patches)
    if part == "engines":
        rivals = {workload: engines.rivals(workload) for workload in workloads}
        for workload in workloads:
            yield engines.check_agreement(workload, rivals[workload], 3 if quick else 6)
        for workload in workloads:
            yield from engines.speeds(workload, rivals[workload], *((2, 0.3) if quick else (5, 1.0)))
    elif part == "unused":
        yield from unused_behaviours(workloads, 5 if quick else 21)
    elif part == "subclass":
        yield from compiled_subclass(workloads, 3 if quick else 11)
    elif part == "arenas":
        yield from arenas.measure(quick)
    elif part == "workers":
        yield from scale.two_workers(patchiest, 1 if quick else 3, quick)
    elif part == "large":
        yield from scale.large(patchiest, 1 if quick else 2, quick)
    elif part == "trials":
        yield from scale.trials(2 if quick else 3, quick)
    elif part == "calibration":
        yield from calibration(1 if quick else 3, quick)
    elif part == "scaling":
        yield from scale.scaling(workloads, quick)
    else:
        yield from scale.start_up(
            sorted(workloads, key=lambda workload: workload.patches), bool(find_spec("rebop")), quick
        )


def setting(quick: bool) -> Iterator[list[str]]:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text("utf-8").splitlines() if listing.exists() else []
    chip = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())
    yield ["Machine", f"{chip}, {os.cpu_count()} cores, {platform.system()}"]
    names = [name for name in ("mesa", "numba", "pandas", "rebop") if find_spec(name)]
    versions = [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in names)]
    yield ["Versions (quick run)" if quick else "Versions", ", ".join(versions)]


def read_workloads(paths: list[Path]) -> list[Workload]:
    files = [file for path in paths for file in (sorted(path.glob("*.toml")) if path.is_dir() else [path])]
    if paths and not files:
        raise abm.InputError(f"{paths[0]}: holds no scenario files.")
    return sorted(map(Workload.read, files), key=lambda workload: workload.patches) or [MIXED, GRID]


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure speed and memory, and print a Markdown table.")
    parser.add_argument("workloads", nargs="*", type=Path, help="files or a folder (default: mixed and grid)")
    parser.add_argument("--part", action="append", choices=PARTS, help="run only this; may be repeated")
    parser.add_argument("--quick", action="store_true", help="smaller runs, for a rough idea")
    parser.add_argument(
        "--against", metavar="COMMIT", help="compare this working copy with an earlier commit"
    )
    options = parser.parse_args()
    if options.against and (options.workloads or options.part):
        parser.error("--against has its own measures, and takes neither workloads nor --part")
    warnings.simplefilter("ignore", abm.ScenarioWarning)  # in a run of no length, nothing is caught
    try:
        if options.against:
            heading, rows = (
                against.HEADING,
                against.compare(against.archive_of(options.against), options.quick),
            )
        else:
            workloads = read_workloads(options.workloads)
            print("Loading the compiled engine.", file=sys.stderr)
            scale.warm_up()
            parts = (measure(part, workloads, options.quick) for part in options.part or PARTS)
            heading, rows = HEADING, chain.from_iterable(parts)
        print(f"| {' | '.join(heading)} |\n{'|---' * len(heading)}|")
        for cells in chain(rows, setting(options.quick)):
            print(f"| {' | '.join(cells + [''] * (len(heading) - len(cells)))} |", flush=True)
    except (abm.InputError, engines.Disagreement) as error:
        parser.exit(2 if isinstance(error, abm.InputError) else 1, f"Error: {error}\n")


if __name__ == "__main__":
    main()
