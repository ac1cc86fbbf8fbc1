"""A published seed keeps its events: the raw tables are those of the release that first held the case.

Each line of published_seeds.jsonl is a case. It names a bundled scenario or a file in this folder, or
holds a whole scenario. Its `values` fix the seed, the replicates and the sampling, so a bundled
scenario may gain labels or replicates. Add cases, but change a digest only to correct a fault in the
events, and name that fault in the case's `corrected`.

Only whole numbers are digested. Times are compared to nine figures, since another platform's `log`
may differ in the last bit.
"""

import hashlib
import json
from pathlib import Path

import pytest

import abm

HERE = Path(__file__).parent
CASES = [json.loads(line) for line in (HERE / "published_seeds.jsonl").read_text("utf-8").splitlines()]
FATES = "start born immigrated introduced joined eaten died starved lost changed withdrawn offspring end"
COUNTS = {
    "trials": "eaten",
    "populations": "count",
    "demography": FATES,
    "patches": "count",
    "seasons": "eaten",
}


def scenario_of(case):
    if "scenario" in case:
        return abm.Scenario.from_dict(case["scenario"])
    source = HERE / case["name"] if case["name"].endswith(".toml") else case["name"]
    return abm.load_scenario(source).with_values(case["values"])


def digest(results, table):
    counts = results.table(table)[COUNTS[table].split()].to_numpy("<i8")
    return hashlib.sha256(counts.tobytes()).hexdigest()[:12]


def times(results):
    """The predators' time, in all and by activity."""
    by_activity = results.budgets.groupby("activity")["time"].sum()
    return {"lived": results.trials["predator_time"].sum(), **by_activity}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_published_seed_keeps_its_events(case):
    results = abm.simulate(scenario_of(case), workers=1)
    assert results.events == case["events"]
    assert {table: digest(results, table) for table in case["digests"]} == case["digests"]
    assert times(results) == pytest.approx(case["times"], rel=1e-9, abs=1e-9)


def test_every_bundled_scenario_has_a_published_seed():
    assert set(abm.bundled_scenarios()) - {case["name"] for case in CASES} == set()
