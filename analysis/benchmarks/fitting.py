"""How fast the bootstrap is beside a loop over SciPy, and how a fit grows with its rows.

    OMP_NUM_THREADS=1 python analysis/benchmarks/fitting.py [gammarus.csv]

The file is frair's gammarus data, of which G. pulex is used. Without it, the bundled example is.
With more than one thread, idle BLAS threads add to the loop's CPU time and flatter the ratio.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import optimize, special

import abm
from abm.likelihood import uncertainty
from abm.likelihood.estimate import LikelihoodEstimate
from abm.likelihood.models import Design, Model
from abm.spreadsheets.trial_data import Trials
from abm.spreadsheets.trials import read_trials
from abm.theory.trials import rogers

REFITS = 999


def cpu_seconds(job: Callable[[], object], times: int = 3) -> float:
    taken = []
    for _ in range(times):
        start = time.process_time()
        job()
        taken.append(time.process_time() - start)
    return min(taken)


def plain_loop(trials: Trials, start: np.ndarray) -> np.ndarray:
    """The same resamples, each refitted by SciPy from the same start."""
    rows = len(trials)
    unchecked_rogers = rogers.__wrapped__  # checking the input at every step would slow this rival

    def nll(logs: np.ndarray, offered: np.ndarray, eaten: np.ndarray) -> float:
        share = unchecked_rogers(offered, *np.exp(logs), trials.duration[0]) / offered
        return -np.sum(special.xlogy(eaten, share) + special.xlog1py(offered - eaten, -share))

    refits = []
    for times in np.random.default_rng(1).multinomial(rows, np.full(rows, 1 / rows), REFITS):
        sample = trials.offered[:, 0].repeat(times), trials.eaten[:, 0].repeat(times)
        refits.append(np.exp(optimize.minimize(nll, np.log(start), sample, method="L-BFGS-B").x))
    return np.array(refits)


def bootstrap_speed(trials: Trials) -> None:
    estimate = LikelihoodEstimate(Model("type2", Design(trials)))
    start, found = estimate.values, {}

    def batched() -> None:
        points = uncertainty.bootstrap(estimate.model, estimate.point, REFITS, seed=1)
        found["ours"] = np.hstack([*estimate.model.values(points).values()])

    ours = cpu_seconds(batched)
    plain = cpu_seconds(lambda: found.update(plain=plain_loop(trials, start)))
    print(f"{REFITS} refits of {len(trials)} trials: {ours:.3f} s, against {plain:.2f} s for the loop")
    gap = np.abs(found["ours"] / found["plain"] - 1).max()
    print(f"  {plain / ours:.0f} times as fast; the estimates differ by at most {gap:.3%}")


def growth(title: str, distinct: bool, **options: object) -> None:
    costs = []
    for rows in (1_000, 10_000):
        random = np.random.default_rng(1)
        offered = random.choice([2, 4, 8, 16, 32, 64], rows)
        duration = random.uniform(1, 2, rows) if distinct else np.ones(rows)
        eaten = random.binomial(offered, rogers(offered, 1, 0.1, duration) / offered)
        table = pd.DataFrame({"offered": offered, "eaten": eaten, "time": duration})

        def job(table: pd.DataFrame = table) -> object:
            return abm.fit(table, replaced=False, **options).intervals

        seconds = cpu_seconds(job)
        tracemalloc.start()
        job()
        costs.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    (small, light), (large, heavy) = costs
    print(f"{title}, from 1,000 to 10,000 rows:")
    print(f"  time {small:.2f} to {large:.2f} s (× {large / small:.1f})", end="; ")
    print(f"memory {light:.1f} to {heavy:.1f} MB (× {heavy / light:.1f})")


if __name__ == "__main__":
    if sys.argv[1:]:
        bootstrap_speed(read_trials(sys.argv[1], duration=40 / 24, where="spp=G.pulex"))
    else:
        bootstrap_speed(read_trials("example:daphnia", replaced=False))
    growth("Five models with 999 refits each, six densities", distinct=False, bootstrap=REFITS)
    growth("Type II with profiles, every duration different", distinct=True, models="type2")
