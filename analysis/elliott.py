"""Elliott's caddis larvae: which rule of switching predicts both what they eat and how much.

    python analysis/elliott.py FOLDER [--out DIR]

FOLDER holds Elliot_2006_i3.csv, _i4.csv and _i5.csv (Elliott 2006, Freshwater Biology 51:913, as compiled
in stoufferlab/general-functional-responses). Attack rates and handling times come from the trials with one
prey. Each rule then has one parameter, and each of the nine mixtures is predicted from the other eight.

`familiar_in_sight` is one of four rules that were tried after seeing these data. Holding a mixture out
tests its parameter, and not that choice.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import abm
from abm.files import new_folder, write_csv
from abm.report.style import colour, house_style, legend, panels, save

INSTARS = (3, 4, 5)
OFFERED, EATEN = ["Nprey1", "Nprey2"], ["Nconsumed1.mean", "Nconsumed2.mean"]
CHOICE, PREFERENCE = "species.larva.choice", "species.larva.eats.prey{}.preference"
GLANCE = f"{CHOICE}.glance"
# The values tried for each rule's parameter.
GRIDS = {
    "no choice": [{CHOICE: {"rule": "take_all"}}],
    "constant preference": [
        {PREFERENCE.format(1): min(1, 1 + tilt), PREFERENCE.format(2): min(1, 1 - tilt)}
        for tilt in np.linspace(-0.5, 0.5, 21)
    ],
    "last_meal": [
        {CHOICE: {"rule": "last_meal", "switch_probability": chance}} for chance in np.linspace(0.1, 1, 31)
    ],
    "familiar_in_sight": [
        {CHOICE: {"rule": "familiar_in_sight", "glance": glance}} for glance in np.linspace(0, 15, 31)
    ],
}
# Each rule, and what its parameter is fitted to.
FITS = [*((rule, "numbers") for rule in GRIDS), ("last_meal", "shares")]


def larva(table: pd.DataFrame) -> abm.Scenario:
    """A larva in one trial, with the attack rates and handling times that it showed on each prey alone."""
    links = {}
    for kind, (offered, eaten) in enumerate(zip(OFFERED, EATEN, strict=True), start=1):
        alone = table[table[OFFERED].sum(axis=1) == table[offered]]
        trials = pd.DataFrame({"offered": alone[offered], "eaten": alone[eaten], "duration": alone["Time"]})
        fit = abm.fit(trials, replaced=True, models=["finite"]).fits.query("model == 'finite'").iloc[0]
        links[f"prey{kind}"] = {key: float(fit[key]) for key in ("attack_rate", "handling_time")}
    return abm.Scenario(
        name="larva",
        time_unit="minute",
        run={"duration": float(table["Time"].iloc[0]), "replace_prey": True, "seed": 2006},
        species={"prey1": {"count": 100}, "prey2": {"count": 100}, "larva": {"count": 1, "eats": links}},
    )


def mixtures_of(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table[OFFERED] > 0).all(axis=1)]


def calibrated(scenario: abm.Scenario, mixtures: pd.DataFrame, simulations: int = 2000):  # noqa: ANN201
    """The posterior of the glance, from all nine mixtures."""
    switching = scenario.with_values({CHOICE: {"rule": "familiar_in_sight", "glance": 1}})
    with warnings.catch_warnings(action="ignore", category=abm.ScenarioWarning):
        return abm.calibrate(switching, mixtures, free={GLANCE: (0, 20)}, simulations=simulations)


def shares(eaten: np.ndarray) -> np.ndarray:
    return eaten[..., 0] / eaten.sum(axis=-1)


def held_out(scenario: abm.Scenario, mixtures: pd.DataFrame, replicates: int = 2000) -> dict[str, np.ndarray]:
    """For each fit, the numbers eaten in each mixture at the value that best fits the other mixtures."""
    counts = [{"species.prey1.count": a, "species.prey2.count": b} for a, b in mixtures[OFFERED].to_numpy()]
    outputs, simulated = ["eaten.larva.prey1", "eaten.larva.prey2"], {}
    for rule, grid in GRIDS.items():
        rows = [values | mixture for values in grid for mixture in counts]
        with warnings.catch_warnings(action="ignore", category=abm.ScenarioWarning):
            found = abm.evaluate(scenario, rows, outputs=outputs, replicates=replicates)
        simulated[rule] = found[outputs].to_numpy().reshape(len(grid), len(counts), 2)
    observed, predictions = mixtures[EATEN].to_numpy(), {}
    for rule, target in FITS:
        eaten = simulated[rule]
        errors = ((eaten - observed) ** 2).sum(axis=2)
        if target == "shares":
            errors = (shares(eaten) - shares(observed)) ** 2
        best = (errors.sum(axis=1, keepdims=True) - errors).argmin(axis=0)
        name = f"{rule}, fitted to {target}" if rule == "last_meal" else rule
        predictions[name] = eaten[best, np.arange(len(counts))]
    return predictions


def errors_of(predictions: dict[str, np.ndarray], mixtures: pd.DataFrame) -> pd.DataFrame:
    """The root mean square errors of the number of each prey eaten, and of the diet share."""
    observed = mixtures[EATEN].to_numpy()
    rows = [
        (
            rule,
            np.mean((eaten - observed) ** 2) ** 0.5,
            np.mean((shares(eaten) - shares(observed)) ** 2) ** 0.5,
        )
        for rule, eaten in predictions.items()
    ]
    return pd.DataFrame(rows, columns=["rule", "number_error", "share_error"])


@house_style()
def picture(studies: dict[int, tuple[pd.DataFrame, dict[str, np.ndarray]]], stem: Path) -> None:
    figure, grid = panels(2 * len(studies), columns=len(studies), height=2.8)
    drawn = ["no choice", "last_meal, fitted to shares", "familiar_in_sight"]
    for column, (instar, (mixtures, predictions)) in enumerate(studies.items()):
        top, bottom = grid[column], grid[column + len(studies)]
        supply, observed = shares(mixtures[OFFERED].to_numpy()), mixtures[EATEN].to_numpy()
        for number, (rule, style) in enumerate(zip(drawn, (":", "--", "-"), strict=True)):
            top.plot(supply, shares(predictions[rule]), style, color=colour(2 - number), label=rule)
            bottom.plot(supply, predictions[rule].sum(axis=1), style, color=colour(2 - number))
        top.plot(supply, shares(observed), "o", color="black", ms=4, label="Larvae (Elliott 2006)")
        bottom.plot(supply, observed.sum(axis=1), "o", color="black", ms=4)
        top.set(title=f"Instar {instar}", ylabel="Prey 1's share of the diet", xlim=(0, 1), ylim=(0, 1))
        bottom.set(xlabel="Prey 1's share of the supply", ylabel="Prey eaten in 90 minutes", xlim=(0, 1))
        bottom.set_ylim(0, 1.15 * bottom.dataLim.ymax)
    legend(figure)
    save(figure, stem)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, metavar="FOLDER")
    parser.add_argument("--out", type=Path)
    given = parser.parse_args()
    paths = {instar: given.data / f"Elliot_2006_i{instar}.csv" for instar in INSTARS}
    for path in paths.values():
        if not path.is_file():
            parser.error(f"there is no file {path}")
    folder, studies, tables = new_folder(given.out, "elliott"), {}, []
    for instar, path in paths.items():
        table = pd.read_csv(path, index_col=0)
        scenario, mixtures = larva(table), mixtures_of(table)
        fit = calibrated(scenario, mixtures)
        fit.save(folder / f"instar_{instar}")
        studies[instar] = mixtures, held_out(scenario, mixtures)
        tables.append(errors_of(studies[instar][1], mixtures).assign(instar=instar))
        print(
            f"Instar {instar}\n{fit}\n{tables[-1].iloc[:, :3].round(3).to_string(index=False)}\n", flush=True
        )
    write_csv(pd.concat(tables), folder / "held_out.csv")
    picture(studies, folder / "elliott")
    print(f"Results are in {folder}.")


if __name__ == "__main__":
    main()
