import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

DATA_VARIABLE = "ABM_TEST_DATA"
SHARED = Path(os.environ.get(DATA_VARIABLE) or Path(__file__).parents[2] / "shared").resolve()
NO_DATA = f"needs the public data: set {DATA_VARIABLE} (see docs/test-data.md)"


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and workloads, which is not part of the project."""
    if not SHARED.is_dir():
        pytest.skip(NO_DATA)
    return SHARED


@pytest.fixture
def command(tmp_path):
    """Run `abm ...` in an empty folder, as a user would."""

    def run(*arguments, encoding="utf-8"):
        done = subprocess.run(
            [sys.executable, "-m", "abm", *map(str, arguments)],
            cwd=tmp_path,
            capture_output=True,
            env=os.environ | {"PYTHONIOENCODING": encoding},
            encoding=encoding,
            check=False,
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail on any skip but for want of public data")


def pytest_configure():
    if os.environ.get(DATA_VARIABLE) and not (SHARED / "data").is_dir():
        raise pytest.UsageError(f"{DATA_VARIABLE}: {SHARED} has no folder 'data'. See docs/test-data.md.")


def pytest_collection_modifyitems(config, items):
    """Leave out the tests of the Mesa that is not installed. `.ci/run` installs each in turn."""
    is_new = tuple(map(int, version("mesa").split(".")[:2])) >= (3, 5)
    other = "old_mesa" if is_new else "new_mesa"
    config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker(other)])
    items[:] = [item for item in items if not item.get_closest_marker(other)]


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if not (session.config.getoption("--no-skips") and reporter):
        return
    if any(NO_DATA not in str(report.longrepr) for report in reporter.stats.get("skipped", [])):
        reporter.write_line("--no-skips: a test was skipped, and not for want of the public data.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
