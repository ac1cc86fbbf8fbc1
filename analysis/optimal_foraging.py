"""How near the learning foragers come to the optimal diet and the marginal value optimum.

python analysis/optimal_foraging.py
"""

from itertools import product

import numpy as np
import pandas as pd

import abm
from abm import theory

HANDLING = np.array([1, 2])
POOR_ENCOUNTERS = 0.6


def diets(rule: str = "optimal_diet") -> pd.DataFrame:
    """The share of the optimal gain, with the good prey below and above the threshold for specialising."""
    rows = []
    for number, (good, poor, multiple) in enumerate(product((8, 10, 12), (3, 4, 5), (0.4, 2.5))):
        encounters = [multiple * poor / (good * HANDLING[1] - poor * HANDLING[0]), POOR_ENCOUNTERS]
        links = {
            prey: {"attack_rate": rate, "handling_time": time, "energy": energy}
            for prey, rate, time, energy in zip(
                ("good", "poor"), encounters, HANDLING, (good, poor), strict=True
            )
        }
        forager = {"count": 1, "choice": {"rule": rule}, "eats": links}
        scenario = abm.Scenario(
            run={"duration": 1000, "warmup": 500, "replicates": 200, "seed": number, "replace_prey": True},
            species={"good": {"count": 1}, "poor": {"count": 1}, "forager": forager},
        )
        eaten = abm.simulate(scenario).trials.pivot(index="replicate", columns="prey", values="eaten")
        gain = (
            eaten
            @ [good, poor]
            / scenario.run.duration
            / theory.optimal_diet(encounters, [good, poor], HANDLING)[1]
        )
        poor_share = eaten["poor"].sum() / eaten.to_numpy().sum()
        rows.append((good, poor, multiple, gain.mean(), gain.sem(), poor_share))
    return pd.DataFrame(rows, columns=["good", "poor", "times_threshold", "of_optimum", "se", "poor_share"])


def patches() -> pd.DataFrame:
    """The share of the optimal rate, and the stay in each patch, for each rule and travel time."""
    results = abm.simulate("marginal_value")
    visits = results.table("visits").pivot(index="point", columns="quantity", values="observed")
    rates = results.comparison.query("theory == 'marginal_value'").set_index("point")
    finches = [point.species["finch"] for point in results.scenario.points]
    names = {True: "senses yield", False: "counts captures"}
    return pd.DataFrame(
        {
            "rule": [names.get(finch.leaving.senses_yield, finch.leaving.rule) for finch in finches],
            "travel_time": [finch.travel_time for finch in finches],
            "of_optimum": rates["observed"] / rates["expected"],
            "se": (rates["high"] - rates["low"]) / 4 / rates["expected"],
        }
    ).join(visits)


if __name__ == "__main__":
    for table in (diets(), patches()):
        print(table.round(4).to_string(index=False), end="\n\n")
