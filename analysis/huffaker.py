"""Huffaker's oranges: the agents beside his counts, and what their persistence depends on.

    python analysis/huffaker.py [huffaker_1958_120_oranges.csv] [--out DIR]

The file has the columns prey_time, prey_pop, pred_time and pred_pop, as digitised in opetchey/RREEBES.
The parameters were calibrated to this series, so a match is no test of them.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import abm
from abm.compare.estimates.cycles import cycle_of
from abm.files import new_folder, write_csv
from abm.report.style import colour, house_style, panels, save
from abm.verification.populations import counts_of

PREY, PREDATOR = "species.Eotetranychus.", "species.Typhlodromus."
PREY_DISPERSAL, PREDATOR_DISPERSAL = (0.005, 0.02, 0.07, 0.25), (0.03, 0.1, 0.35, 1.2, 4)
SHAPES = ((2, 2), (3, 4), (4, 5), (5, 6), (5, 8), (6, 10), (10, 12))
DAY = 200


def observed(path: Path, step: float = 1) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, prey and predators, interpolated to even steps."""
    table = pd.read_csv(path)
    times = np.arange(np.floor(table["prey_time"].min()), table["prey_time"].max() + step / 2, step)
    series = (table[[f"{kind}_time", f"{kind}_pop"]].dropna().to_numpy().T for kind in ("prey", "pred"))
    return times, *(np.interp(times, *points) for points in series)


@house_style()
def overlay(path: Path, folder: Path) -> pd.DataFrame:
    times, *censuses = observed(path)
    results = abm.simulate("huffaker")
    runs, days = counts_of(results), results.scenario.sample_times
    figure, grid = panels(2)
    for number, (axes, name) in enumerate(zip(grid, results.scenario.species, strict=True)):
        # The digitised predators seem to be on the prey's axis, so only their timing can be compared.
        unit, their_unit = (runs[..., 1].mean(), censuses[1].mean()) if number else (1, 1)
        lines = runs[..., number] / unit
        axes.fill_between(
            days, *np.quantile(lines, [0.1, 0.9], axis=0), color=colour(number), alpha=0.2, lw=0
        )
        axes.plot(days, lines[0], color=colour(number), label="Agents: first replicate, middle 80%")
        axes.plot(times, censuses[number] / their_unit, color="black", lw=1, label="Huffaker 1958")
        axes.set(xlabel="Day", ylabel="Number over its mean" if number else "Number", title=name)
        axes.set_ylim(0, 1.25 * axes.dataLim.ymax)
        axes.legend(loc="upper left")
    figure.suptitle("Parameters are calibrated to this series, not measured on mites", size=10)
    save(figure, folder / "huffaker_overlay")
    cycles, theirs = pd.DataFrame([cycle_of(*run.T, 1) for run in runs]), cycle_of(*censuses, 1)
    theirs = theirs._replace(first_peak_time=theirs.first_peak_time + times[0])
    table = pd.DataFrame({"huffaker": theirs._asdict(), "agents": cycles.mean(), "sd": cycles.std()})
    print(f"{(cycles['peaks'] == 3).sum()} of {len(runs)} runs have three peaks.")
    return table.iloc[:-2].rename_axis("quantity").reset_index()


def persistence(sweep: dict, replicates: int, **values: object) -> pd.DataFrame:
    """For each point, the share of runs that keep both mites to the day."""
    values |= {"sweep": sweep, "run.replicates": replicates, "run.snapshots": 0, "run.duration": DAY + 10}
    table = abm.simulate(abm.load_scenario("huffaker").with_values(values)).table("persistence")
    return table.query(f"species == '(all)' and time <= {DAY}").drop_duplicates("point", keep="last")


@house_style()
def draw(folder: Path) -> dict[str, pd.DataFrame]:
    rates = {PREY + "dispersal_rate": PREY_DISPERSAL, PREDATOR + "dispersal_rate": PREDATOR_DISPERSAL}
    dispersal = persistence(rates, 10)
    # One tray of each size, stocked as densely as the 120 oranges.
    keys = f"landscape.rows, landscape.columns, {PREY}count, introductions.0.count"
    trays = [[rows, columns, rows * columns, round(rows * columns * 27 / 120)] for rows, columns in SHAPES]
    size = persistence({keys: trays}, 30, landscape={})

    figure, (left, right) = panels(2)
    shares = dispersal["observed"].to_numpy().reshape(len(PREY_DISPERSAL), -1)
    left.imshow(shares, cmap="Blues", vmin=0, vmax=1.6, origin="lower", aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        left.text(column, row, f"{share:.0%}", ha="center", va="center")
    left.set_xticks(range(len(PREDATOR_DISPERSAL)), PREDATOR_DISPERSAL)
    left.set_yticks(range(len(PREY_DISPERSAL)), PREY_DISPERSAL)
    left.set(xlabel="Predator dispersal (per day)", ylabel="Prey dispersal (per day)")
    left.set_title("120 oranges, 10 runs a cell")
    bars = 100 * np.abs(size[["low", "high"]].to_numpy().T - size["observed"].to_numpy())
    right.errorbar([tray[2] for tray in trays], 100 * size["observed"], bars, fmt="-o", ms=4)
    right.set(
        xlabel="Oranges", ylabel="Runs persisting (%)", title="One tray, 30 runs a point", xlim=(0, None)
    )
    figure.suptitle(f"Both mites alive on day {DAY} (calibrated parameters)", size=10)
    save(figure, folder / "huffaker_map", formats=("png",))
    return {"dispersal": dispersal, "size": size}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--out", type=Path)
    given = parser.parse_args()
    if given.data and not given.data.is_file():
        parser.error(f"there is no file {given.data}")
    folder = new_folder(given.out, "huffaker")
    if given.data:
        write_csv(pattern := overlay(given.data, folder), folder / "pattern.csv")
        print(pattern.round(1).to_string(index=False))
    for name, table in draw(folder).items():
        write_csv(table, folder / f"persistence_by_{name}.csv")
    print(f"Results are in {folder}.")


if __name__ == "__main__":
    main()
