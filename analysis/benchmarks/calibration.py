"""How much of a calibration's time goes to events, on Wilkinson's Lotka–Volterra model and priors."""

import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

import abm
from abm.inference.result import Calibrated
from abm.simulation.engines import compiled_engine
from benchmarks.workloads import row

LINK = {"attack_rate": 0.005, "handling_time": 0, "conversion": 1}
SCENARIO = abm.Scenario(
    name="wilkinson",
    run={"duration": 30, "record_every": 2, "replicates": 1},
    species={
        "prey": {"count": 50, "birth_rate": 1},
        "predator": {"count": 100, "death_rate": 0.6, "eats": {"prey": LINK}},
    },
)
PRIORS = {
    "species.prey.birth_rate": np.exp([-3, 3]),
    "species.predator.eats.prey.attack_rate": np.exp([-8, -2]),
    "species.predator.death_rate": np.exp([-4, 2]),
}
NOISE = 10


class Timed(NamedTuple):
    fit: Calibrated
    seconds: float  # of CPU time
    share_in_events: float  # that is, in the compiled kernel


def timed(series: pd.DataFrame | Path, seed: int, simulations: int | None = None) -> Timed:
    kernel, spells = compiled_engine.kernel, []

    def timed_kernel(*given: Any, **keywords: Any) -> Callable[[int, int], int]:
        step = kernel(*given, **keywords)

        def timed_step(address: int, most_events: int) -> int:
            start = time.thread_time()
            events = step(address, most_events)
            spells.append(time.thread_time() - start)
            return events

        return timed_step

    calibrate = abm.calibrate
    abm.simulate(SCENARIO.with_values({"run.duration": 2}))  # all is loaded before the clock starts
    start = time.process_time()
    with (
        patch.object(compiled_engine, "kernel", timed_kernel),
        warnings.catch_warnings(action="ignore", category=abm.ScenarioWarning),
    ):
        fit = calibrate(
            SCENARIO, series, free=PRIORS, noise=NOISE, seed=seed, simulations=simulations, workers=1
        )
    seconds = time.process_time() - start
    return Timed(fit, seconds, sum(spells) / seconds)


def calibration(rounds: int, quick: bool) -> Iterator[list[str]]:
    """The series is a run of the model itself, so that no file is needed."""
    counts = abm.simulate(SCENARIO.with_values({"run.seed": 1})).populations
    series = counts.pivot(index="time", columns="species", values="count")
    series = (series + np.random.default_rng(1).normal(0, NOISE, series.shape)).reset_index()
    runs = [timed(series, seed, 3000 if quick else None) for seed in range(1, rounds + 1)]
    yield row(
        f"Calibrating three rates, {runs[0].fit.simulations:,} simulations",
        [run.seconds for run in runs],
        " s",
    )
    yield row("Its share of time in events", [100 * run.share_in_events for run in runs], "%")
