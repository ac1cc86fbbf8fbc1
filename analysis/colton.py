"""Do single-prey trials predict what damselfly larvae eat among two prey?

    python analysis/colton.py Colton_1987_1.csv [--out DIR]

The data are from Colton (1987), Ecology 68:900, as compiled in stoufferlab/general-functional-responses:
trials of 24 hours on two zooplankters, not replaced.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

import abm
from abm.cli.console import write_in_any_encoding
from abm.files import new_folder
from abm.report.style import MARKERS, colour, house_style, panels, save
from abm.spreadsheets.trial_data import Trials
from abm.spreadsheets.trials import read_trials

ODD_LINE = 43
KINDS = ("prey1", "prey2")
ODDS = np.geomspace(0.25, 2, 5)  # w₁/w₂, the ratio of Legović's selectivities
REPLICATES = 500


def eaten_by_agents(scenario: abm.Scenario, mixed: Trials) -> np.ndarray:
    """The mean number of each prey that agents eat in each of the mixed trials."""
    sweep = {"species.prey1.count, species.prey2.count": mixed.offered.astype(int)}
    trials = abm.simulate(scenario.with_values({"sweep": sweep, "run.replicates": REPLICATES})).trials
    return trials.pivot_table("eaten", "point", "prey", observed=True)[list(KINDS)].to_numpy()


def links(**values: list[float]) -> dict[str, float]:
    """Scenario keys that give each of the two links its value."""
    return {
        f"species.predator.eats.{kind}.{key}": value
        for key, pair in values.items()
        for kind, value in zip(KINDS, pair, strict=True)
    }


def held_out_selectivity(scenario: abm.Scenario, mixed: Trials) -> tuple[np.ndarray, np.ndarray]:
    """Each trial's odds, chosen without the trials at its densities, and its prediction at those odds."""
    first, second = (scenario.species["predator"].eats[kind].attack for kind in KINDS)
    # Attention moves from one prey to the other: w₁w₂ = 1, so that one number is estimated.
    choosy = (links(attack_rate=[first * odds**0.5, second / odds**0.5]) for odds in ODDS)
    simulated = [eaten_by_agents(scenario.with_values(values), mixed) for values in choosy]
    odds = np.geomspace(ODDS[0], ODDS[-1], 400)
    predictions = CubicSpline(np.log(ODDS), simulated)(np.log(odds))
    errors = ((predictions - mixed.eaten) ** 2).sum(axis=2)
    others = (mixed.offered[:, None] != mixed.offered).any(axis=2)
    best = (errors @ others).argmin(axis=0)
    return odds[best], predictions[best, np.arange(len(mixed))]


@house_style()
def observed_against_predicted(observed: np.ndarray, predictions: dict[str, np.ndarray]) -> Figure:
    figure, axes = panels(len(predictions), columns=3, height=4.2)
    top = 1.05 * observed.max()
    for panel, (title, predicted) in zip(axes, predictions.items(), strict=True):
        panel.plot([0, top], [0, top], color=colour(7), linewidth=1, label="equality")
        for index, kind in enumerate(KINDS):
            panel.plot(predicted[:, index], observed[:, index], MARKERS[index], alpha=0.6, ms=4, label=kind)
        panel.set(title=title, xlabel="Predicted (prey a trial)", ylabel="Eaten by larvae (prey a trial)")
        panel.set(xlim=(0, top), ylim=(0, top), aspect="equal")
    axes[0].legend()
    return figure


def main(path: Path, out: Path | None = None) -> None:
    fits = {
        f"prey{own}": abm.fit(
            path,
            prey=f"Nprey{own}",
            eaten=f"Nconsumed{own}",
            where=f"Nprey{other}=0",
            replaced=False,
            models=["type2", "finite"],
        )
        for own, other in ((1, 2), (2, 1))
    }
    mixed = read_trials(path, where=["Nprey1!=0", "Nprey2!=0"], skip_lines=[ODD_LINE], replaced=False)
    folder = new_folder(out, "colton")
    tables = [fit.fits.set_index("model") for fit in fits.values()]
    print(f"Fitted to the {sum(table.n['type2'] for table in tables)} single-prey trials alone:")
    for model, title in (("type2", "Rogers"), ("finite", "finite trial")):
        a, h = ([table[name][model] for table in tables] for name in ("attack_rate", "handling_time"))
        print(f"  {title}: a = {a[0]:.6f}, {a[1]:.6f} per hour; h = {h[0]:.5f}, {h[1]:.5f} hours")
    print(f"Line {ODD_LINE} is set aside: its 720 prey are a likely typo for 120.\n")

    a, h = ([table[name]["type2"] for table in tables] for name in ("attack_rate", "handling_time"))
    identical, varied = abm.combine(fits, variation=False), abm.combine(fits)
    odds, selective = held_out_selectivity(varied, mixed)
    separate = [abm.expected_eaten(mixed.offered[:, index], a[index], h[index], 24) for index in (0, 1)]
    rogers = identical.with_values(links(attack_rate=a, handling_time=h))
    predictions = {
        "separate curves": np.transpose(separate),
        "agents, Rogers values": eaten_by_agents(rogers, mixed),
        "agents, finite-trial values": eaten_by_agents(identical, mixed),
        "agents that vary": eaten_by_agents(varied, mixed),
        "agents that select (held out)": selective,
    }
    print(f"{f'Eaten a trial, over {len(mixed)} mixed trials':38} prey 1  prey 2   total  RMS error")
    for title, eaten in ({"larvae": mixed.eaten} | predictions).items():
        first, second = eaten.mean(axis=0)
        error = f"{np.sqrt(np.mean((eaten - mixed.eaten) ** 2)):11.1f}" if title in predictions else ""
        print(f"  {title:35}{first:8.1f}{second:8.1f}{first + second:8.1f}{error}")

    gaps = predictions["agents, Rogers values"] - mixed.eaten
    print()
    for title, gap in (("total", gaps.sum(axis=1)), ("mix (prey 1 less prey 2)", gaps[:, 0] - gaps[:, 1])):
        half_width = 2 * gap.std(ddof=1) / np.sqrt(len(gap))
        verdict = "is right" if abs(gap.mean()) < half_width else "is not right"
        print(f"The {title} {verdict}: agents are off by {gap.mean():+.1f} ± {half_width:.1f} prey (2 SE).")
    print(
        "A right total with a wrong mix is Legović's sign of selection. The mixed trials are best met with\n"
        f"w1/w2 = {np.median(odds):.2f} "
        f"({odds.min():.2f} to {odds.max():.2f}, as each pair of densities is left out)."
    )
    shown = ("separate curves", "agents, Rogers values", "agents that select (held out)")
    save(
        observed_against_predicted(mixed.eaten, {name: predictions[name] for name in shown}),
        folder / "colton",
    )
    print(f"The figure is in {folder}")


if __name__ == "__main__":
    write_in_any_encoding()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("path", type=Path)
    parser.add_argument("--out", type=Path)
    try:
        main(**vars(parser.parse_args()))
    except abm.InputError as error:
        parser.exit(2, f"Error: {error}\n")
