"""Measurements of whichever version of `abm` is on the path. They use only its public functions.

As a script, it answers each line of JSON, [function, argument, ...], with a line of JSON.
"""

import json
import sys
import time
from dataclasses import replace
from typing import Any

import abm
from benchmarks.workloads import Workload, seconds, short_trials


def event_rate(fields: dict[str, Any], seed: int) -> tuple[float, list[int]]:
    """Events per CPU second, set-up aside, and the run's fingerprint: its events and final numbers."""
    workload = Workload(**fields)
    set_up = seconds(abm.simulate, replace(workload, duration=1e-9).scenario(seed), workers=1)
    runs = []
    taken = seconds(lambda: runs.append(abm.simulate(workload.scenario(seed), workers=1)))
    (results,) = runs
    return results.events / (taken - set_up), [results.events, *results.populations["count"].tolist()[-2:]]


def sweep(points: int) -> tuple[float, list[int]]:
    """The CPU seconds from a sweep's description to its table of trials, and the numbers eaten."""
    abm.simulate(short_trials(1, 3), workers=1).table("trials")
    start = time.process_time()
    trials = abm.simulate(short_trials(1, points), workers=1).trials
    return time.process_time() - start, trials["eaten"].tolist()


if __name__ == "__main__":
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps({"event_rate": event_rate, "sweep": sweep}[name](*arguments)), flush=True)
