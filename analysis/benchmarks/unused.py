"""What the optional features cost a scenario that has the whole kernel, and uses none of them."""

from collections.abc import Iterator
from dataclasses import replace
from unittest.mock import patch

import abm
from abm.simulation.engines import compiled_engine
from benchmarks.workloads import Workload, row, seconds


def timed(workload: Workload, is_whole: bool) -> float:
    with patch.object(compiled_engine, "needs_whole_kernel", lambda _: is_whole):
        set_up = seconds(abm.simulate, replace(workload, duration=1e-9).scenario(), workers=1)
        return seconds(abm.simulate, workload.scenario(), workers=1) - set_up


def unused_behaviours(workloads: list[Workload], rounds: int) -> Iterator[list[str]]:
    compiled_engine.kernel(is_whole=True)
    for workload in workloads:
        part = replace(workload, duration=workload.duration / 2)
        ratios = [timed(part, True) / timed(part, False) for _ in range(rounds)]
        yield row(f"`{workload.name}`: time on the whole kernel against the basic one", ratios, "×")
