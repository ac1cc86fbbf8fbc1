"""The script that plants faults follows the source as it changes."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_every_fault_finds_its_place_and_is_in_the_manual():
    # Planting rewrites the package in memory, so it is done in a process of its own.
    code = """
from planted_faults import FAULTS, abm, planted
values = {"run.duration": 1, "run.warmup": 0, "run.replicates": 1, "species.mite.count": 50}
for planted.fault, name in list(enumerate(FAULTS))[1:]:
    abm.simulate(abm.load_scenario("holling").with_values(values), engine="mesa", workers=1)
    print(name)
"""
    folder = ROOT / "analysis" / "maintenance"
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    manual = (ROOT / "docs" / "verification.md").read_text(encoding="utf-8")
    faults = done.stdout.splitlines()
    assert faults and [fault for fault in faults if f"| {fault} |" not in manual] == []
