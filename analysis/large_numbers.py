"""Do the agents close in on the equations as populations grow?

    python analysis/large_numbers.py [--out DIR]

Counts, capacities and the area are scaled together, which leaves the equations for densities unchanged.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import abm
from abm.compare.estimates.cycles import cycle_of
from abm.files import new_folder, write_csv
from abm.report.style import MARKERS, colour, house_style, panels, save
from abm.verification.checks import mean
from abm.verification.populations import counts_of, enriched, limit_of, swing_growth

SCALES = (0.5, 2, 8)
CAPACITIES = (1200, 1900)  # per unit area, on either side of the threshold


def scaled(name: str, scale: float, replicates: int) -> abm.Scenario:
    scenario = abm.load_scenario(name).points[0]
    values = {"landscape.patch_area": scale * scenario.landscape.patch_area, "run.replicates": replicates}
    for key, member in scenario.species.items():
        values[f"species.{key}.count"] = round(scale * member.total)
        values[f"species.{key}.carrying_capacity"] = (
            member.carrying_capacity and scale * member.carrying_capacity
        )
    return scenario.with_values(values | {"run.duration": 22, "run.snapshots": 0})


def distance(name: str, scale: float, replicates: int) -> tuple[float, float]:
    """The prey's root-mean-square distance from the equations, over their mean; and from 10% wrong ones."""
    scenario = scaled(name, scale, replicates)
    predator, prey, link = scenario.pairs[0]
    wrong = scenario.with_values({f"species.{predator}.eats.{prey}.conversion": 1.1 * link.conversion})
    runs = counts_of(abm.simulate(scenario))[..., 0]
    right, mistaken = (np.sqrt(((runs - limit_of(model)[:, 0]) ** 2).mean()) for model in (scenario, wrong))
    return right / runs.mean(), mistaken / runs.mean()


def cycle_errors(scale: float, replicates: int) -> dict[str, float]:
    """The root-mean-square error of one Lotka–Volterra run's period and mean, as shares of the equations'."""
    scenario = scaled("lotka_volterra", scale, replicates)
    expected = cycle_of(*limit_of(scenario).T, scenario.record_every)
    runs = pd.DataFrame(
        [cycle_of(*run.T, scenario.record_every) for run in counts_of(abm.simulate(scenario))]
    )
    errors = {key: runs[key].dropna() / getattr(expected, key) - 1 for key in ("period", "prey_mean")}
    return {key: np.sqrt(mean(error**2).value) for key, error in errors.items()}


def threshold(area: float, replicates: int) -> tuple[float, float, float]:
    """Where swings stop shrinking, for the equations and the agents, and the agents' standard error."""

    def crossing(ratios: np.ndarray) -> np.ndarray:  # the growth rate is linear in 1/K
        below, above = np.log(ratios)
        return (above - below) / (above / CAPACITIES[0] - below / CAPACITIES[1])

    scenarios = [
        enriched(capacity, area).with_values({"run.replicates": replicates, "run.seed": capacity})
        for capacity in CAPACITIES
    ]
    expected, measured = zip(
        *(swing_growth(setting, counts_of(abm.simulate(setting))) for setting in scenarios), strict=True
    )
    draws = np.array(
        [np.random.default_rng(n).normal(*growth[:2], 2000) for n, growth in enumerate(measured)]
    )
    return crossing(expected), crossing([growth.value for growth in measured]), np.std(crossing(draws))


@house_style()
def draw(folder: Path) -> pd.DataFrame:
    rows = []
    for scale in SCALES:
        right, wrong = distance("logistic_prey", scale, 30)
        errors = cycle_errors(scale, 30)
        rows.append(
            {
                "prey": 1000 * scale,
                "Lotka–Volterra, mean": errors["prey_mean"],
                "Lotka–Volterra, period": errors["period"],
                "Logistic prey, path": right,
                "The same, from equations 10% wrong": wrong,
            }
        )
    table = pd.DataFrame(rows)
    figure, (axes,) = panels()
    for number, column in enumerate(table.columns[1:]):
        axes.loglog(
            table["prey"], 100 * table[column], f"-{MARKERS[number]}", color=colour(number), label=column
        )
    axes.loglog(table["prey"], 40 / table["prey"] ** 0.5, ":", color="0.5", label="Slope of 1/√N")
    axes.set(xlabel="Prey at equilibrium", ylabel="Error of one run (%, root mean square)")
    axes.set_xticks(table["prey"], [f"{count:,.0f}" for count in table["prey"]])
    axes.set_yticks([0.5, 1, 2, 5, 10, 20], ["0.5", "1", "2", "5", "10", "20"])
    axes.minorticks_off()
    figure.legend(loc="outside right center")
    save(figure, folder / "large_numbers", formats=("png",))
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path)
    folder = new_folder(parser.parse_args().out, "large_numbers")
    errors = draw(folder)
    thresholds = pd.DataFrame(
        [(250 * area, *threshold(area, 200)) for area in (4, 32)],
        columns=["prey", "equations", "agents", "standard_error"],
    )
    for name, table in (("errors", errors), ("thresholds", thresholds)):
        write_csv(table, folder / f"{name}.csv")
        print(table.round(3).to_string(index=False), end="\n\n")
    print(f"Results are in {folder}.")


if __name__ == "__main__":
    main()
