"""Legović's selectivity functions: measure w(N₁, N₂) on a grid, and predict a separate run with his eq. 19.

python analysis/selectivity_functions.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

import abm
from abm import theory
from abm.report.style import colour, house_style, panels, save

KEYS = ["species.asellus.count", "species.cloeon.count"]
GRID = [4, 8, 16, 32, 64]
ELSEWHERE = [[6, 50], [12, 40], [22, 28], [45, 10], [55, 6]]


def run(sweep: dict, seed: int) -> abm.Results:
    values = {"sweep": sweep, "run.seed": seed, "run.duration": 2000, "run.replicates": 40}
    return abm.simulate(abm.load_scenario("switching").with_values(values))


def by_prey(table: pd.DataFrame, column: str) -> np.ndarray:
    return table.drop_duplicates(["point", "prey"])[column].to_numpy().reshape(-1, 2)


def study() -> pd.DataFrame:
    """The separate run's rates, beside eq. 19 with measured w, with a constant w, and with w = 1."""
    measured = run(dict.fromkeys(KEYS, GRID), seed=1).table("selectivity")
    w = by_prey(measured, "w").reshape(len(GRID), len(GRID), 2)
    function = RegularGridInterpolator((np.log(GRID), np.log(GRID)), w, method="cubic")

    # The last point has lost one prey. Legović requires w = 1 there; a constant cannot oblige.
    densities = np.array([*ELSEWHERE, [0, 25]])
    separate = run({", ".join(KEYS): densities}, seed=2)
    links = separate.scenario.species["notonecta"].eats.values()
    max_rate = np.array([1 / link.handling_time for link in links])
    half_saturation = max_rate / [link.attack_rate for link in links]
    selectivities = {
        "measured_w": np.vstack([function(np.log(ELSEWHERE)), [1, 1]]),
        "constant_w": function(np.log([25, 25])),
        "no_selection": 1,
    }
    table = separate.comparison.drop_duplicates(["point", "prey"])[[*KEYS, "prey", "observed", "low", "high"]]
    for name, selectivity in selectivities.items():
        table[name] = theory.legovic_vk(densities, max_rate, half_saturation, selectivity).ravel()
    return table[table["observed"] > 0]


@house_style()
def draw(folder: Path, table: pd.DataFrame | None = None) -> None:
    table = study() if table is None else table
    figure, (axes,) = panels()
    labels = {"measured_w": "Measured w(N₁, N₂)", "constant_w": "Constant w", "no_selection": "w = 1"}
    for number, (column, label) in enumerate(labels.items()):
        axes.plot(table["observed"], table[column], "osD"[number], color=colour(number), label=label, ms=5)
    axes.axline((0, 0), slope=1, color="0.6", linewidth=0.8, zorder=0)
    axes.set(xlabel="Eaten per hour in a separate run", ylabel="Predicted by eq. 19 (per hour)")
    axes.legend()
    save(figure, folder / "selectivity_functions", formats=("png",))


if __name__ == "__main__":
    results = study()
    print(results.round(4).to_string(index=False))
    for name in ("measured_w", "constant_w", "no_selection"):
        print(f"{name}: off by at most {(results[name] / results['observed'] - 1).abs().max():.1%}")
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "results"), results)
