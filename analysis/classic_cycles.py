"""The agents' cycles beside Gause's protozoa, Utida's weevils and the Hudson's Bay Company's pelts.

    python analysis/classic_cycles.py FOLDER [--out DIR]

FOLDER holds gause_1934_f30_no_refuge.csv, gause_1934_f31_refuge.csv and gause_1934_f32_immigration.csv
(adamtclark/gauseR), utida_1957_A.csv (opetchey/RREEBES) and hudson_bay_lynx_hare.csv
(stan-dev/example-models). Nothing is fitted: these are the bundled scenarios as they stand.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import abm
from abm.compare.estimates.cycles import cycle_of
from abm.files import new_folder, write_csv
from abm.report.style import colour, house_style, panels, save
from abm.verification.populations import counts_of


def series(folder: Path) -> Iterator[tuple[str, np.ndarray, str, int]]:
    """A title; rows of time, prey and predators; and the scenario and point to set beside them."""
    for point, (file, title) in enumerate((("f30_no_refuge", "no refuge"), ("f31_refuge", "refuge"))):
        table = pd.read_csv(folder / f"gause_1934_{file}.csv")
        wide = table.pivot_table("Individuals", "Time", "Species", sort=False).reset_index()
        yield f"Gause, {title}", wide.to_numpy(float), "gause", point
    table = pd.read_csv(folder / "gause_1934_f32_immigration.csv")
    yield (
        "Gause, immigration",
        table[["Day", "Individuals_Prey", "Individuals_Predator"]].to_numpy(),
        "gause",
        2,
    )
    table = pd.read_csv(folder / "utida_1957_A.csv")
    yield "Utida", table[["prey_time", "prey_pop", "pred_pop"]].to_numpy(float), "nicholson_bailey", 0
    table = pd.read_csv(folder / "hudson_bay_lynx_hare.csv")
    yield "Hare and lynx", table[["Year", "Hare", "Lynx"]].to_numpy(float), "lotka_volterra", 0


def pattern(prey: np.ndarray, predators: np.ndarray, step: float) -> dict[str, float]:
    cycle = cycle_of(prey, predators, step, noise=0)
    early, late = np.array_split(prey, 2)
    return {
        "period": cycle.period,
        "lag": cycle.lag,
        "late_over_early_peak": late.max() / early.max(),
        "predators_over_prey": predators.max() / prey.max(),
    }


@house_style()
def compare(data: Path, folder: Path) -> pd.DataFrame:
    cases, rows = list(series(data)), []
    figure, grid = panels(2 * len(cases), height=2.1)
    for (title, observed, name, point), left, right in zip(cases, grid[::2], grid[1::2], strict=True):
        scenario = abm.load_scenario(name).points[point]
        runs = counts_of(abm.simulate(scenario))
        for number, kind in enumerate(("Prey", "Predators")):
            left.plot(
                observed[:, 0] - observed[0, 0],
                observed[:, number + 1],
                "-o",
                ms=3,
                color=colour(number),
                label=kind,
            )
            right.plot(scenario.sample_times, runs[0, :, number], color=colour(number))
        left.set(title=title, xlabel=f"Time ({scenario.time_unit})", ylabel="As recorded", ylim=(0, None))
        right.set(
            title=f"Agents: {name}, point {point}", xlabel=left.get_xlabel(), ylabel="Number", ylim=(0, None)
        )
        agents = pd.DataFrame([pattern(*run.T, scenario.record_every) for run in runs])
        typical = agents.median().where(agents.notna().mean() >= 0.5)
        rows += [{"series": title, "source": "data"} | pattern(observed[:, 1], observed[:, 2], 1)]
        rows += [{"series": title, "source": "agents (median)"} | typical.to_dict()]
    grid[0].legend()
    save(figure, folder / "classic_cycles")
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path)
    given = parser.parse_args()
    try:
        list(series(given.data))
    except (OSError, KeyError) as error:
        parser.error(f"cannot read the series: {error}")
    folder = new_folder(given.out, "classic_cycles")
    write_csv(table := compare(given.data, folder), folder / "patterns.csv")
    print(table.round(2).to_string(index=False), f"Results are in {folder}.", sep="\n")


if __name__ == "__main__":
    main()
