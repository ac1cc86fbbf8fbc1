"""A damaged compiler cache is rebuilt. A small function stands in for the engine."""

import numba
import numpy as np
import pytest

from abm.simulation.compiler import disk_cache, kernel

DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: np.random.default_rng(1).bytes(len(content)),
    "a block of zeros": lambda content: content[:200] + bytes(200) + content[400:],
}


def triple(number):
    return 3 * number


def was_compiled():
    """Load the function as a new process would."""
    function = numba.njit(triple)
    disk_cache.keep_on_disk(function)
    assert function(14) == 42
    return not function.stats.cache_hits


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert [was_compiled(), was_compiled()] == [True, False]
    return tmp_path


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_rebuilt_once(folder, suffix, damage):
    (path,) = folder.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [was_compiled(), was_compiled()] == [True, False]


def test_a_file_that_cannot_be_replaced_does_not_stop_the_run(folder):
    (path,) = folder.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert was_compiled()


def test_the_engine_uses_this_cache():
    assert isinstance(kernel._dispatcher(True)._cache._cache_file, disk_cache._CheckedFiles)
