"""What the optional behaviours cost a scenario that uses none of them."""

import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from tempfile import TemporaryDirectory

import abm
from benchmarks.workloads import Workload, row, seconds


def strip_behaviours(cache: str) -> None:
    """Make this process compile an engine with no hooks, and no room for what behaviours remember."""
    os.environ["NUMBA_CACHE_DIR"] = cache
    from abm.simulation import behaviours

    behaviours.MEMORY.clear()
    for name in vars(behaviours.Behaviour):
        if name.startswith("on_"):
            setattr(behaviours, name, behaviours._nothing)
    behaviours.detection_probability = behaviours.attack_probability = behaviours.retention_probability = (
        behaviours.handling_multiplier
    ) = behaviours._unity
    behaviours.next_due = behaviours._never


def timed(workload: Workload) -> float:
    set_up = seconds(abm.simulate, replace(workload, duration=1e-9).scenario(), workers=1)
    return seconds(abm.simulate, workload.scenario(), workers=1) - set_up


def unused_behaviours(workloads: list[Workload], rounds: int) -> Iterator[list[str]]:
    context = get_context("spawn")
    with (
        TemporaryDirectory() as cache,
        ProcessPoolExecutor(1, context) as whole,
        ProcessPoolExecutor(1, context, strip_behaviours, (cache,)) as stripped,
    ):
        for workload in workloads:
            part = replace(workload, duration=workload.duration / 2)
            pairs = [
                [pool.submit(timed, part).result() for pool in (whole, stripped)] for _ in range(1 + rounds)
            ]
            ratios = [ours / bare for ours, bare in pairs[1:]]  # the first round loads the engines
            yield row(f"`{workload.name}`: time against an engine with no behaviours", ratios, "×")
