"""Wilkinson's Lotka–Volterra series: the posterior beside an exact one, and the share of time in events.

    python analysis/benchmarks/calibration.py smfsb_LVnoise10.csv [SEED...]

The file is from the R package smfsb, and the priors are those of its example. The reference is a particle
filter with importance sampling (effective sample 850), whose starting numbers were Poisson where ours are
fixed. The time in events is the CPU time spent in the compiled engine.
"""

import sys
import time
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import abm
from abm.simulation.engines import compiled_engine

LINK = {"attack_rate": 0.005, "handling_time": 0, "conversion": 1}
SCENARIO = abm.Scenario(
    name="wilkinson",
    run={"duration": 30},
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
MEANS, DEVIATIONS = np.array([0.954, 0.00486, 0.617]), np.array([0.033, 0.00015, 0.021])


def beside_the_reference(path: Path, seed: int, simulations: int | None = None) -> pd.DataFrame:
    """The estimates, with their distance from the reference's in its SDs, and the ratio of the SDs."""
    with warnings.catch_warnings(action="ignore", category=abm.ScenarioWarning):
        fit = abm.calibrate(
            SCENARIO, path, free=PRIORS, noise=10, seed=seed, simulations=simulations, workers=1
        )
    table = fit.estimates[["key", "mean", "sd", "status"]]
    return table.assign(
        distance=(table["mean"] - MEANS) / DEVIATIONS,
        sd_ratio=table["sd"] / DEVIATIONS,
        simulations=fit.simulations,
        reproduces=fit.reproduces,
    )


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    step, spells = compiled_engine.kernel(), []

    def timed_step(address: int, most_events: int) -> int:
        start = time.thread_time()
        events = step(address, most_events)
        spells.append(time.thread_time() - start)
        return events

    abm.calibrate  # noqa: B018 (loads the libraries before the clock starts)
    for seed in list(map(int, sys.argv[2:])) or [1, 2, 3]:
        spells.clear()
        start = time.process_time()
        with patch.object(compiled_engine, "kernel", lambda *_: timed_step):
            table = beside_the_reference(Path(sys.argv[1]), seed)
        seconds = time.process_time() - start
        print(f"Seed {seed}: {seconds:.1f} s of CPU time, {sum(spells) / seconds:.0%} of it in events.")
        print(table.to_string(index=False, float_format="{:.3g}".format), flush=True)


if __name__ == "__main__":
    main()
