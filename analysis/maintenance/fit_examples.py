"""Simulate the bundled example files. Every parameter here is illustrative.

python analysis/maintenance/fit_examples.py abm/spreadsheets/examples
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from abm.calibration.arenas import run_trials
from abm.files import csv_text
from abm.likelihood.curves import Conditions

PREY = {"daphnia": (0.5, 0.1), "midge": (0.25, 0.3)}  # attack rate and handling time, in hours
CV = 0.25
CAPTURE = {"2-4 um": 0.1, "4-8 um": 0.4, "8-16 um": 1.0, "16-32 um": 0.6}


def write(folder: Path) -> None:
    def save(name: str, title: str, table: pd.DataFrame) -> None:
        text = f"Simulated data and not measurements: {title}\n{csv_text(table)}"
        (folder / f"{name}.csv").write_text(text, encoding="utf-8", newline="")

    offered = np.array([[3.0], [6], [12], [24], [48], [96]])
    conditions = Conditions(offered, np.full_like(offered, 3), np.ones_like(offered), replaced=False)
    for seed, (name, (a, h)) in enumerate(PREY.items()):
        eaten = run_trials(conditions, [name], {"attack_rate": a, "handling_time": h}, (CV, CV), 10, seed)
        table = pd.DataFrame({"Offered": offered.repeat(10), "Eaten": eaten.T.ravel(), "Time (h)": 3})
        save(name, f"agents with a = {a} and h = {h} (each with a CV of {CV})", table.astype(int))

    random = np.random.default_rng(0)
    supply, capture = np.tile([4000, 2000, 600, 300], 5), np.tile(list(CAPTURE.values()), 5)
    bottles = {"Bottle": np.arange(1, 6).repeat(4), "Size class": list(CAPTURE) * 5}
    counts = {"Control": random.poisson(supply), "Grazed": random.poisson(supply * np.exp(-capture))}
    title = f"a sieve that retains {' / '.join(map(str, CAPTURE.values()))} of each size class"
    save("bottles", title, pd.DataFrame(bottles | counts))


if __name__ == "__main__":
    write(Path(sys.argv[1]))
