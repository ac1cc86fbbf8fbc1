"""How often the 95% intervals of `abm calibrate` hold the truth, over simulated time series.

    python analysis/calibration_coverage.py [MODEL...] [--sets 100] [--simulations 2000] [--out FILE]

Each data set has its own true values, drawn from the priors, so exact intervals would cover 95%. A series
that explodes is drawn again. The script also counts the false alarms that the model cannot produce the data.
With --out, each data set's estimates are kept in that CSV file, and a second call goes on from there.
"""

import argparse
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

import abm
from abm.files import write_csv

PREY, PREDATOR, LINK = "species.prey.", "species.predator.", "species.predator.eats.prey."
WILKINSON = abm.Scenario(
    name="wilkinson",
    run={"duration": 30, "record_every": 2, "replicates": 1},
    species={
        "prey": {"count": 50, "birth_rate": 1},
        "predator": {
            "count": 100,
            "death_rate": 0.6,
            "eats": {"prey": {"attack_rate": 0.005, "handling_time": 0, "conversion": 1}},
        },
    },
)
# By name: the scenario, the priors, and the SD of the counts' error.
MODELS = {
    "lotka_volterra": (
        WILKINSON,
        {
            PREY + "birth_rate": (0.5, 2),
            LINK + "attack_rate": (0.0025, 0.01),
            PREDATOR + "death_rate": (0.3, 1.2),
        },
        10,
    ),
    "rosenzweig_macarthur": (
        WILKINSON.with_values(
            {"run.duration": 20, "run.record_every": 1, PREY + "count": 50, PREDATOR + "count": 12}
        ),
        {
            PREY + "birth_rate": (0.4, 1.6),
            PREY + "carrying_capacity": (50, 200),
            LINK + "attack_rate": (0.015, 0.06),
            LINK + "handling_time": (0.05, 0.4),
            LINK + "conversion": (0.2, 0.8),
            PREDATOR + "death_rate": (0.2, 0.8),
        },
        3,
    ),
}


def data_sets(model: str, seed: int) -> Iterator[tuple[dict[str, float], pd.DataFrame]]:
    """True values and a noisy series from them, made by `abm.simulate`."""
    scenario, priors, noise = MODELS[model]
    random = np.random.default_rng(seed)
    while True:
        truth = {key: float(np.exp(random.uniform(*np.log(ends)))) for key, ends in priors.items()}
        values = truth | {"run.seed": int(random.integers(2**31))}
        if abm.evaluate(scenario, [values], outputs="persistence", max_growth=3000)["exploded"].item():
            continue
        counts = abm.simulate(scenario.with_values(values), workers=1).populations
        series = counts.pivot(index="time", columns="species", values="count")
        yield truth, (series + random.normal(0, noise, series.shape)).reset_index()


def coverage(model: str, first: int, sets: int, simulations: int) -> Iterator[pd.DataFrame]:
    """The estimates of each data set from number `first` on, with the truth."""
    scenario, priors, noise = MODELS[model]
    with warnings.catch_warnings(action="ignore", category=abm.ScenarioWarning):
        for number, (truth, series) in islice(enumerate(data_sets(model, seed=1)), first, sets):
            fit = abm.calibrate(
                scenario, series, free=priors, noise=noise, simulations=simulations, seed=number, workers=1
            )
            table = fit.estimates.assign(model=model, simulations=simulations, data_set=number)
            table = table.assign(truth=list(truth.values()), false_alarm=not fit.reproduces)
            yield table.assign(
                covered=table["truth"].between(table["low"], table["high"]),
                width=np.log(table["high"] / table["low"]) / np.log(table["prior_high"] / table["prior_low"]),
                not_determined=table["status"] == "not determined",
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", nargs="*", help=f"any of {', '.join(MODELS)}")
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--simulations", type=int, default=2000)
    parser.add_argument("--out", type=Path, metavar="FILE")
    given = parser.parse_args()
    if given.sets < 1 or set(given.models) - set(MODELS):
        parser.error(f"needs at least one set, and models among {', '.join(MODELS)}")
    whole = pd.DataFrame(columns=["model", "simulations", "data_set"])
    if given.out and given.out.exists():
        whole = pd.read_csv(given.out)
    for model in given.models or MODELS:
        wanted = f"model == '{model}' and simulations == {given.simulations} and data_set < {given.sets}"
        for table in coverage(
            model, whole.query(wanted)["data_set"].nunique(), given.sets, given.simulations
        ):
            whole = pd.concat([whole, table]) if len(whole) else table
            if given.out:
                write_csv(whole, given.out)
        rows = whole.query(wanted)
        shares = rows.groupby("key", sort=False)[["covered", "width", "not_determined", "false_alarm"]].mean()
        print(f"{model}: over {given.sets} data sets, {rows['covered'].mean():.1%} of the intervals cover.")
        print(shares.round(2).to_string(), "\nThe width is a share of the prior's range.\n", flush=True)


if __name__ == "__main__":
    main()
