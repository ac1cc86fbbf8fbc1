"""`abm serve` as a command."""

import socket
import subprocess
import sys

import pytest


def test_without_the_extra_it_says_how_to_install_it():
    script = "import sys; sys.modules['solara'] = None; from abm.cli.main import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", script, "serve"], capture_output=True, text=True, check=False
    )
    assert done.returncode == 2
    assert 'pip install ".[app]"' in done.stderr


def test_an_unknown_scenario_is_refused(command):
    done = command("serve", "hollling", "--no-open")
    assert done.returncode == 2
    assert "Did you mean 'holling'?" in done.stderr


@pytest.mark.slow
def test_a_busy_port_is_named(command):
    pytest.importorskip("solara", reason="needs the extra 'app'")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = command("serve", "--port", port, "--no-open")
    assert done.returncode == 2
    assert f"--port: {port} cannot be used" in done.stderr
