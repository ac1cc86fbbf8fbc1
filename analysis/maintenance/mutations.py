"""Draw mutations at random from the code that simulates and compares, and see whether the tests catch them.

    python analysis/maintenance/mutations.py --seed N [--size 60] [--only NUMBER...]
        [--patience FACTOR] [--compile]

All work is done on a temporary copy, in forked processes (so not on Windows).

1. A survey runs the tests and the probes (mutation_probes.py) once on the sound code. It notes what
   each costs, and which of the drawn lines it reaches.
2. A mutant changes a result if the tables of a probe differ, or if it crashes or hangs.
3. The tests that reach its line then run, cheapest first, until one fails. The pinned seeds come
   last. A failure counts only if the same test passes on the sound code.

Each stage has a budget of time, and tests that start other programs are left out, so a mutant
that survives here may yet be caught by the whole suite. Compiling takes a minute, so a mutant of
compiled code runs on the mesa engine, where the budget allows few statistical tests. --compile
compiles those that would otherwise be left to the pinned seeds. Exits with 1 if under 90% are caught.
"""

import argparse
import ast
import builtins
import contextlib
import importlib
import inspect
import os
import pickle
import pkgutil
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

import pytest
from mutants import PACKAGES, Mutant, draw, marked, mutated

PROBES, PINNED = "analysis/maintenance/mutation_probes.py", "tests/format_1"
TESTS = [f"tests/{name}" for name in (*PACKAGES, "verification", "format_1")]
LIBRARIES = "mesa.discrete_space numba pandas pydantic scipy.integrate scipy.optimize scipy.stats"
PROBE_SECONDS, TEST_SECONDS, MESA_TEST_SECONDS = 6, 45, 10
MESA_SECONDS_PER_EVENT, MESA_SECONDS_PER_REPLICATE = 2e-5, 3e-3
MAX_BYTES = 6 << 30
CAUGHT, PINNED_ONLY, SURVIVED = "caught", "caught by pinned seeds only", "SURVIVED"
UNCHANGED, UNREACHED = "changes no result", "reached by no probe"


def forked(action: Callable[[], Any]) -> Any:
    """What `action` returns in a child process, or None if it dies."""
    with tempfile.TemporaryFile() as answer:
        if child := os.fork():
            os.waitpid(child, 0)
            answer.seek(0)
            return pickle.loads(answer.read() or pickle.dumps(None))
        try:
            resource.setrlimit(resource.RLIMIT_AS, (MAX_BYTES, MAX_BYTES))
            for stream in (1, 2):
                os.dup2(os.open("output.log", os.O_WRONLY | os.O_CREAT | os.O_APPEND), stream)
            pickle.dump(action(), answer)
            answer.flush()
        except BaseException:
            sys.excepthook(*sys.exc_info())
        finally:
            os._exit(0)


def limit_cpu(seconds: float) -> None:
    """End this process after that much more CPU time, even inside compiled code. 0 lifts the limit."""
    signal.setitimer(signal.ITIMER_PROF, seconds)


def load(trees: dict[Path, ast.Module]) -> list[ModuleType]:
    """Import the packages with some files replaced in memory, which leaves the compiler's cache valid."""
    from_disk = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> Any:
        tree = trees.get(Path(loader.path))
        return compile(tree, loader.path, "exec") if tree else from_disk(loader, name)

    SourceFileLoader.get_code = get_code
    modules = []
    for name in PACKAGES:
        package = importlib.import_module(f"abm.{name}")
        found = pkgutil.walk_packages(package.__path__, f"abm.{name}.")
        modules += [package, *(importlib.import_module(module.name) for module in found)]
    return modules


def having(modules: list[ModuleType], name: str) -> Any:
    return next(module for module in modules if hasattr(module, name))


def engine_named(name: str) -> Any:
    return importlib.import_module(f"abm.simulation.engines.{name}_engine")


def load_kernels() -> None:
    for is_whole in (False, True):
        engine_named("compiled").kernel(is_whole)


def use_mesa() -> None:
    """Send every run to the mesa engine, so that no test compares the mutant with the sound machine code."""
    engine = engine_named("compiled")
    engine.run = engine_named("mesa").run
    engine.kernel = lambda *_: None


@dataclass
class Cost:
    """What the survey found out about one test or probe."""

    seconds: float = 0.0
    extra_on_mesa: float = 0.0
    reached: set[int] = field(default_factory=set)
    glimpses: int = 0
    has_passed: bool = True


class Survey:
    """A pytest plugin that fills in a Cost for each test."""

    def __init__(self, mutants: list[Mutant]) -> None:
        self.current, self.costs = Cost(), {}
        builtins._reached = lambda number: self.current.reached.add(number)
        self.modules = load({path: marked(path, mutants) for path in {mutant.path for mutant in mutants}})
        self.at_import, self.current = self.current.reached, Cost()
        engine = engine_named("compiled")
        load_kernels()
        self.run_compiled, engine.run = engine.run, self.run

    def run(self, batch: Any, report: Any) -> Any:
        """Compiled code leaves no marks, so the start of a test's first few runs is repeated on Mesa."""
        observations, cost = self.run_compiled(batch, report), self.current
        cost.extra_on_mesa += MESA_SECONDS_PER_EVENT * observations.event_counts.sum()
        cost.extra_on_mesa += MESA_SECONDS_PER_REPLICATE * batch.size
        individuals = sum(kind.total for kind in batch.scenario.community.values() if kind.is_individual)
        if batch.first == 0 and cost.glimpses < 2 and individuals + batch.scenario.landscape.patches < 3000:
            cost.glimpses += 1
            model = having(self.modules, "PredatorModel").PredatorModel(batch.scenario)
            with contextlib.suppress(sys.modules["abm"].InputError):
                model.advance(batch.scenario.run.duration, 1500)
                sys.modules["abm"].results_so_far(model)
        return observations

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Iterator[None]:
        self.current, start = self.costs.setdefault(item.nodeid, Cost()), time.process_time()
        result = yield
        self.current.seconds = time.process_time() - start
        return result

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self.current.has_passed &= report.passed


def run_pytest(paths: list[str], plugin: object, *options: str) -> int:
    class Refused(subprocess.Popen):
        def __init__(self, *_: Any, **__: Any) -> None:
            pytest.skip("another program would not see the mutant")

    subprocess.Popen = Refused
    return pytest.main(
        [*paths, "-q", "--tb=line", "--assert=plain", "-pno:cacheprovider", *options], [plugin]
    )


def survey(mutants: list[Mutant], tests: list[str]) -> tuple[dict[str, Cost], set[int]]:
    """The cost of every test and probe, and the mutants that are part of the machine code."""
    plugin = Survey(mutants)
    run_pytest([PROBES, *tests], plugin)
    sharing, lines = having(plugin.modules, "METHODS"), set()
    for function in sharing.FUNCTIONS + sharing.METHODS:
        source, first = inspect.getsourcelines(function)
        lines |= {(Path(inspect.getfile(function)), first + offset) for offset in range(len(source))}
    compiled = {number for number, mutant in enumerate(mutants) if (mutant.path, mutant.line) in lines}
    for number in plugin.at_import:
        if "simulation" in mutants[number].path.relative_to(Path.cwd()).parts:
            compiled.add(number)
        for cost in plugin.costs.values():
            cost.reached.add(number)
    return plugin.costs, compiled


class InOrder:
    """A pytest plugin that runs the given tests in their order, and notes on disk which is running."""

    def __init__(self, seconds: dict[str, float]) -> None:
        self.seconds = seconds

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[name] for name in self.seconds if name in by_name]

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        Path("running").write_text(nodeid, encoding="utf-8")
        limit_cpu(8 + 5 * self.seconds[nodeid])


def first_failure(seconds: dict[str, float]) -> str | None:
    """The first of these tests to fail, crash or hang."""
    if not seconds:
        return None
    Path("running").write_text("collecting the tests", encoding="utf-8")
    files = sorted({name.partition("::")[0] for name in seconds})

    def run() -> bool:
        limit_cpu(60)
        return run_pytest(files, InOrder(seconds), "-x") == 0

    return None if forked(run) else Path("running").read_text(encoding="utf-8")


@dataclass
class Trial:
    """One mutant on one engine. `route` is "python", "mesa" or "compile"."""

    mutant: Mutant
    number: int
    route: str
    costs: dict[str, Cost]
    patience: float

    def chosen(self, prefixes: tuple[str, ...], budget: float, but: str = "?") -> dict[str, float]:
        """The tests that reach the line and fit the budget. A function's many cases make way for others."""
        seconds = {
            name: cost.seconds + (cost.extra_on_mesa if self.route == "mesa" else 0)
            for name, cost in self.costs.items()
            if name.startswith(prefixes) and not name.startswith(but) and cost.has_passed
            if self.number in cost.reached or uses_numba(self.mutant)
        }
        cases, priority = Counter(), {}
        for name in sorted(seconds, key=seconds.get):
            cases[name.partition("[")[0]] += 1
            priority[name] = seconds[name] * cases[name.partition("[")[0]]
        chosen, left = {}, budget * self.patience
        for name in sorted(priority, key=priority.get):
            if seconds[name] <= left:
                chosen[name], left = seconds[name], left - seconds[name]
        return chosen

    def prepare(self, trees: dict[Path, ast.Module]) -> None:
        limit_cpu(300 if self.route == "compile" else 120)
        load(trees)
        importlib.import_module("abm.experiment")
        if self.route == "mesa":
            use_mesa()
        else:
            load_kernels()
        limit_cpu(0)

    def stages(self) -> tuple[str, str, dict[str, float]]:
        """The outcome, the evidence, and the tests whose failure it rests on."""
        probes = self.chosen((PROBES,), PROBE_SECONDS)
        self.prepare({self.mutant.path: mutated(self.mutant)})
        if not (probe := first_failure(probes)):
            return UNCHANGED, f"{len(probes)} probes", {}
        budget = MESA_TEST_SECONDS if self.route == "mesa" else TEST_SECONDS
        tests, pinned = self.chosen(("tests",), budget, but=PINNED), self.chosen((PINNED,), budget)
        failed = {probe: probes.get(probe, 0)}
        if test := first_failure(tests):
            return CAUGHT, test, failed | {test: tests.get(test, 0)}
        if test := first_failure(pinned):
            return (
                PINNED_ONLY,
                f"{test}, after {len(tests)} other tests",
                failed | {test: pinned.get(test, 0)},
            )
        return SURVIVED, f"{len(tests) + len(pinned)} tests, though it changes {probe}", failed

    def false_alarm(self, failed: dict[str, float]) -> str | None:
        self.prepare({})
        return first_failure({name: seconds for name, seconds in failed.items() if name in self.costs})

    def outcome(self) -> tuple[str, str]:
        if not self.chosen((PROBES,), PROBE_SECONDS):
            return UNREACHED, ""
        sound = self.mutant.path.read_bytes()
        if self.route == "compile":
            self.mutant.path.write_text(ast.unparse(mutated(self.mutant)), encoding="utf-8")
        found = forked(self.stages)
        if self.route == "compile":
            self.mutant.path.write_bytes(sound)
        if found is None:
            return CAUGHT, "any test: it cannot be imported or compiled"
        outcome, evidence, failed = found
        # The survey has seen these pass, but not with every run sent to the mesa engine.
        if self.route == "mesa" and failed and (name := forked(lambda: self.false_alarm(failed))):
            self.costs = {other: cost for other, cost in self.costs.items() if other != name}
            return self.outcome()
        return outcome, evidence


def uses_numba(mutant: Mutant) -> bool:
    """Whether it is in the compiler's plumbing, which runs only as the engine is compiled."""
    text = mutant.path.read_text(encoding="utf-8")
    return "import numba" in text or "from numba" in text


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def main(options: argparse.Namespace) -> int:
    mutants, possible = draw(Path.cwd(), options.size, options.seed)
    print(f"Seed {options.seed}: {options.size} of {possible:,} possible mutants.", flush=True)
    for library in LIBRARIES.split():
        importlib.import_module(library)
    sys.modules["numba"].njit(lambda: 0)()  # loads the compiler's own tables once
    forked(load_kernels)
    if not (surveyed := forked(lambda: survey(mutants, options.tests))):
        sys.exit(Path("output.log").read_text(encoding="utf-8"))
    costs, compiled = surveyed
    left_out = [name for name, cost in costs.items() if not cost.has_passed]
    print(f"Surveyed {len(costs)} tests and probes in {cpu_seconds():.0f} s of CPU time.")
    print(f"Left out, as they fail or are skipped on the sound code: {left_out}\n", flush=True)
    tally = Counter()
    for number in options.only or range(options.size):
        mutant, start = mutants[number], cpu_seconds()
        route = "compile" if uses_numba(mutant) else "mesa" if number in compiled else "python"
        outcome, evidence = Trial(mutant, number, route, costs, options.patience).outcome()
        if options.compile and route == "mesa" and outcome in (PINNED_ONLY, SURVIVED):
            outcome, evidence = Trial(mutant, number, "compile", costs, options.patience).outcome()
        tally[outcome] += 1
        print(f"{number}. {mutant.path.relative_to(Path.cwd())}:{mutant.line}: {mutant.change}")
        print(f"    {outcome} ({route}, {cpu_seconds() - start:.0f} s): {evidence}", flush=True)
    caught = tally[CAUGHT] + tally[PINNED_ONLY]
    changed = caught + tally[SURVIVED]
    print(f"\nThe tests caught {caught} of the {changed} mutants that change a result.")
    print(*(f"{count} {outcome}" for outcome, count in tally.most_common()), sep="\n")
    print(f"{cpu_seconds() / 60:.1f} minutes of CPU time")
    return int(caught < 0.9 * changed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--size", type=int, default=60, help="the number of mutants to draw")
    parser.add_argument("--only", type=int, nargs="+", help="try only these of them, by their numbers")
    parser.add_argument("--tests", nargs="+", default=TESTS, help="the folders or files of tests")
    parser.add_argument("--patience", type=float, default=1, help="a factor on every budget of time")
    parser.add_argument("--compile", action="store_true", help="compile mutants that few tests could try")
    arguments, project = parser.parse_args(), Path(__file__).resolve().parents[2]
    with tempfile.TemporaryDirectory() as temporary:
        workshop = Path(temporary).resolve() / "project"
        for folder in ("abm", "analysis", "scenarios", "tests"):
            shutil.copytree(project / folder, workshop / folder)  # with any compiled engine
        shutil.copy(project / "pyproject.toml", workshop)
        os.chdir(workshop)
        sys.path.insert(0, str(workshop))
        sys.exit(main(arguments))
