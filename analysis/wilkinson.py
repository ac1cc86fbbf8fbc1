"""Wilkinson's Lotka–Volterra series: the posterior of `abm calibrate` beside an exact one.

    python analysis/wilkinson.py smfsb_LVnoise10.csv [SEED...]

The file is from the R package smfsb, and the priors are those of its example. The reference is a particle
filter with importance sampling (effective sample 850), whose starting numbers were Poisson where ours are
fixed.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from benchmarks.calibration import timed

import abm

MEANS, DEVIATIONS = np.array([0.954, 0.00486, 0.617]), np.array([0.033, 0.00015, 0.021])


def beside_the_reference(estimates: pd.DataFrame) -> pd.DataFrame:
    """The estimates, with their distance from the reference's in its SDs, and the ratio of the SDs."""
    table = estimates[["key", "mean", "sd", "status"]]
    return table.assign(distance=(table["mean"] - MEANS) / DEVIATIONS, sd_ratio=table["sd"] / DEVIATIONS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, metavar="FILE")
    parser.add_argument("seeds", type=int, nargs="*", default=[1, 2, 3], metavar="SEED")
    given = parser.parse_args()
    for seed in given.seeds:
        try:
            fit, seconds, share = timed(given.data, seed)
        except abm.InputError as error:
            parser.error(str(error))
        print(
            f"Seed {seed}: {fit.simulations:,} simulations in {seconds:.1f} s of CPU, {share:.0%} in events."
        )
        print(beside_the_reference(fit.estimates).to_string(index=False, float_format="{:.3g}".format))
        print(*fit.warnings, sep="\n", flush=True)


if __name__ == "__main__":
    main()
