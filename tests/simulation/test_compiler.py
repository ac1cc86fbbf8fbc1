"""The engine's build: it leaves a user's Numba alone, is done once, and has two ways to fall back."""

import json
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

import abm
from abm.simulation.compiler import quick_build
from abm.simulation.engines import compiled_engine
from abm.simulation.engines.setup import needs_whole_kernel
from abm.simulation.observations import Batch

SHORT = {"run.replicates": 2, "run.seed": 1, "run.duration": 1}

# The user's function needs passes that the quick build skips, and calls a function by itself.
BESIDE_A_USER = """
import gc, json, numba, numpy as np
import abm
from abm.simulation.compiler import kernel

def users_own():
    double = numba.njit(lambda values: 2 * values + 0)

    @numba.njit
    def total(count):
        def shifted(values):
            return values + count
        return shifted(double(np.arange(count))).sum()

    assert total(4) == 28 and double(np.ones(1))[0] == 2
    return total

earlier = users_own()
events = abm.simulate(abm.load_scenario("holling").with_values({"run.replicates": 1, "run.seed": 1})).events
users_own()
assert earlier(3) == 15 and earlier(np.int32(3)) == 15 and gc.isenabled()
step = kernel.kernel(is_whole=False)
print(json.dumps([events, not step.stats.cache_hits]))
"""


@pytest.mark.slow
def test_two_processes_compile_once_and_a_users_numba_works_before_and_after(tmp_path):
    line, settings = [sys.executable, "-c", BESIDE_A_USER], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    processes = [subprocess.Popen(line, env=settings, stdout=subprocess.PIPE) for _ in range(2)]
    outputs = [process.communicate()[0] for process in processes]
    assert [process.returncode for process in processes] == [0, 0]
    events, has_compiled = zip(*map(json.loads, outputs), strict=True)
    assert sorted(has_compiled) == [False, True]
    assert events[0] == events[1] > 0


def plain_sum(first, second):
    return first + second


def sum_by_closure(first, second):
    def plus_second(number):
        return number + second

    return plus_second(first)


def is_built_quickly(function):
    """A small function stands in for the kernel."""
    step = numba.njit(pipeline_class=quick_build.Kernel)(function)
    quick_build.build(step, "int64(int64, int64)")
    assert step(2, 3) == 5
    (compiled,) = step.overloads.values()
    return isinstance(compiled.library, quick_build.Kernel.library_class)


def test_the_plain_build_takes_over_if_the_quick_one_fails_or_does_not_fit(monkeypatch):
    assert is_built_quickly(plain_sum)
    assert not is_built_quickly(sum_by_closure)
    monkeypatch.setattr(quick_build, "TESTED_VERSIONS", ((0, 1), (0, 2)))
    assert not is_built_quickly(plain_sum)


def test_a_run_goes_on_with_mesa_if_nothing_compiles(monkeypatch, tmp_path):
    scenario = abm.load_scenario("holling").with_values(SHORT)
    expected = abm.simulate(scenario).trials

    def broken(*_):
        raise RuntimeError("LLVM is broken.\nA long listing follows.")

    monkeypatch.setattr(compiled_engine, "kernel", broken)
    for run in (abm.simulate, lambda given: abm.run(given, tmp_path, report=False)):
        with pytest.warns(abm.ScenarioWarning, match=r"\(RuntimeError: LLVM is broken\)\. The run uses the"):
            results = run(scenario)
        assert results.engine == "mesa"
        assert results.trials["eaten"].tolist() == expected["eaten"].tolist()
    with pytest.raises(abm.InputError, match="could not be built"):
        abm.verify("type1")


@pytest.mark.slow
def test_the_command_says_that_it_falls_back(command, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    done = command("run", "holling", *(f"--set={key}={value}" for key, value in SHORT.items()))
    assert done.returncode == 0
    assert "could not be built" in done.stderr and "mesa engine" in done.stderr


@pytest.mark.parametrize("name", ["holling", "legovic", "patchy", "lotka_volterra"])
def test_both_kernels_give_the_same_records(name, monkeypatch):
    point = abm.load_scenario(name).with_values({"run.seed": 1}).points[0]
    assert not needs_whole_kernel(point)
    basic = compiled_engine.run(Batch(point), lambda _: None)
    monkeypatch.setattr(compiled_engine, "needs_whole_kernel", lambda _: True)
    whole = compiled_engine.run(Batch(point), lambda _: None)
    np.testing.assert_equal(whole.records(), basic.records())


@pytest.mark.slow
def test_a_compiled_run_does_not_import_mesa(tmp_path):
    script = "import sys, abm; abm.run('holling'); print('numba' in sys.modules, 'mesa' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True)
    assert done.stdout.split() == [b"True", b"False"]
