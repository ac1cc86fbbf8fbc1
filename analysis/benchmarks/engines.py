"""The engines side by side: first that they run the same model, and then how fast."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np

import abm
from benchmarks.workloads import Workload, row, seconds

# Runs a workload from a seed, and gives the numbers of prey and of predators at the end.
Engine = Callable[[Workload, int], tuple[int, int]]

MAX_ERRORS = 4  # standard errors; by chance, one of the twelve comparisons exceeds it in 1 run of 1,300
CHECKED_DURATION, REFERENCE_REPLICATES = 2, 400


class Disagreement(Exception):
    """The engines do not run the same model, so their speeds cannot be compared."""


def ours(workload: Workload, seed: int, engine: str = "compiled") -> tuple[int, int]:
    populations = abm.simulate(workload.scenario(seed), engine=engine, workers=1).populations
    return tuple(populations["count"].iloc[-2:])


def rivals(workload: Workload) -> dict[str, Engine]:
    from benchmarks import plain_mesa

    engines: dict[str, Engine] = {
        "`mesa` engine": partial(ours, engine="mesa"),
        "plain Mesa": plain_mesa.run,
    }
    if find_spec("rebop"):
        from benchmarks import with_rebop

        modes = {mode: partial(with_rebop.run, sparse=mode == "sparse") for mode in ("sparse", "dense")}
        best = max(
            modes, key=lambda mode: max(Timer(modes[mode], workload, 0.3).rate(seed) for seed in (1, 2))
        )
        engines[f"rebop ({best})"] = modes[best]
    return engines


def check_agreement(workload: Workload, engines: dict[str, Engine], replicates: int) -> list[str]:
    """Compare each engine's mean populations with those of many compiled runs, from other seeds."""
    short = replace(workload, duration=CHECKED_DURATION)
    table = abm.simulate(short.scenario(0, REFERENCE_REPLICATES), workers=1).populations
    reference = table.loc[table["time"] == short.duration, "count"].to_numpy().reshape(-1, 2)
    error = reference.std(axis=0, ddof=1) * np.sqrt(1 / replicates + 1 / REFERENCE_REPLICATES)

    def gap(engine: Engine, given: Workload) -> float:
        means = np.mean([engine(given, seed) for seed in range(1, replicates + 1)], axis=0)
        return float(np.max(np.abs(means - reference.mean(axis=0)) / error))

    gaps = {name: gap(engine, short) for name, engine in engines.items()}
    for name, found in gaps.items():
        if not found < MAX_ERRORS:
            raise Disagreement(
                f"{workload.name}: {name} is {found:.1f} standard errors from the compiled engine."
            )
    if not gap(ours, replace(short, attack_rate=1.2 * short.attack_rate)) > MAX_ERRORS:
        raise Disagreement(f"{workload.name}: the check is too weak to notice an attack rate 20% too high.")
    measure = f"`{workload.name}`: largest gap between engines' mean populations"
    return row(measure, [max(gaps.values())], " SE")


class Timer:
    """Times an engine on as much of a workload as takes about `budget` CPU seconds."""

    def __init__(self, engine: Engine, workload: Workload, budget: float) -> None:
        self.engine, self.workload = engine, replace(workload, duration=workload.duration / 4**7)
        self.set_up = min(seconds(engine, replace(workload, duration=1e-9), 1) for _ in range(3))
        # A run that is short beside its set-up says little, so lengthen it until it is not.
        while (taken := self._seconds(1)) < budget / 4 and self.workload.duration < workload.duration:
            self.workload = replace(workload, duration=4 * self.workload.duration)
        duration = min(workload.duration, self.workload.duration * budget / taken)
        self.workload = replace(workload, duration=duration)

    def _seconds(self, seed: int) -> float:
        return max(seconds(self.engine, self.workload, seed) - self.set_up, 1e-9)

    def rate(self, seed: int) -> float:
        """Simulated time per CPU second, set-up aside."""
        return self.workload.duration / self._seconds(seed)


def speeds(workload: Workload, engines: dict[str, Engine], rounds: int, budget: float) -> Iterator[list[str]]:
    """Engines take turns, and each ratio is taken within a round, so that a drift in load cancels."""
    timers = {
        name: Timer(engine, workload, budget) for name, engine in ({"compiled": ours} | engines).items()
    }
    rates = np.array([[timer.rate(seed) for timer in timers.values()] for seed in range(1, rounds + 1)]).T
    events = abm.simulate(workload.scenario(), workers=1).events / workload.duration
    yield row(
        f"`{workload.name}`: compiled engine, events per CPU second", rates[0] * events / 1e6, " million"
    )
    for name, theirs in zip(engines, rates[1:], strict=True):
        yield row(f"`{workload.name}`: speed against {name}", rates[0] / theirs, "×")
    if not find_spec("rebop"):
        yield [f"`{workload.name}`: speed against rebop", "not installed", ""]
