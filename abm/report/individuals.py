"""How individuals differ, and how their trait evolves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from abm.report.page import Section
from abm.report.source import Source, heading, spread_out, time_label
from abm.report.style import colour, panels
from abm.simulation.state.rows import ACTIVITIES, TRAIT_CLASSES

MOST_ROWS, RUNS_SHOWN, MOST_SPECIES = 20_000, 2, 3


def sections(results: Source) -> Iterator[Section]:
    if "traits" in results.names:
        yield from _evolution(results)
    if "individuals" in results.names:
        yield from _differences(results)


def _first_run(results: Source, name: str, step: int = 1) -> tuple[pd.DataFrame, int]:
    """Every `step`th individual of the first recorded run. The step doubles until few enough are left."""
    kept = pd.DataFrame()
    for chunk in filter(len, results._chunks(name)):
        if kept.columns.empty:
            kept, (point, replicate) = chunk[:0], chunk[["point", "replicate"]].iloc[0]
        rows = chunk[(chunk["point"] == point) & (chunk["replicate"] == replicate)]
        kept = pd.concat([kept, rows[rows["individual"] % step == 0]])
        while name == "individuals" and len(kept) > MOST_ROWS:
            step *= 2
            kept = kept[kept["individual"] % step == 0]
        if len(rows) < len(chunk):
            break
    return kept, step


def _differences(results: Source) -> Iterator[Section]:
    lives, step = _first_run(results, "individuals")
    if lives.empty:
        return
    lives = lives.set_index("individual")
    measures = {"Time observed": lives[list(ACTIVITIES)].sum(axis=1), "Offspring": lives["offspring"]}
    if "individual_diets" in results.names:
        diets, _ = _first_run(results, "individual_diets", step)
        if len(diets):
            measures["Prey eaten"] = diets.groupby("individual")["eaten"].sum().reindex(lives.index)
    if not lives["offspring"].any():
        del measures["Offspring"]
    names = list(lives["species"].value_counts().index[:MOST_SPECIES])
    figure, axes = panels(len(measures))
    sentences = []
    for panel, (label, values) in zip(axes, measures.items(), strict=True):
        for number, name in enumerate(names):
            own = values[lives["species"] == name].dropna()
            if len(own):
                panel.ecdf(own, complementary=True, color=colour(number), label=name)
            if own.any() and label != "Time observed" and len(own) >= 10:
                share = own.nlargest(round(len(own) / 10)).sum() / own.sum()
                sentences.append(f"The top tenth of {name} account for {share:.0%} of its {label.lower()}.")
        panel.set(xlabel=label, ylabel="Share of individuals with more", ylim=(0, 1.02))
    axes[0].legend()
    sample = f"One individual in {step} of" if step > 1 else "All the individuals of"
    sentences.append(f"{sample} the first recorded run are shown, with lives cut short by its start or end.")
    yield Section("individuals", "How individuals differ", " ".join(sentences), figure)


def _evolution(results: Source) -> Iterator[Section]:
    scenario = results.scenario
    with_trait = [
        (point, name)
        for point, setting in enumerate(scenario.points)
        for name, species in setting.community.items()
        if species.trait
    ]
    shown = [with_trait[index] for index in spread_out(range(len(with_trait)), 2)]
    classes = results._sample("trait_classes", [point for point, _ in shown], RUNS_SHOWN)
    runs = [
        (key, rows)
        for key, rows in classes.groupby(["point", "species", "replicate"])
        if key[:2] in shown and rows["time"].nunique() > 1
    ]
    if not runs:
        return
    if len({key[:2] for key, _ in runs}) > 1:  # treatments are compared by their first runs
        runs = [(key, rows) for key, rows in runs if key[2] == 0]
    figure, axes = panels(len(runs))
    for panel, ((point, name, replicate), rows) in zip(axes, runs, strict=True):
        counts = rows.pivot_table("count", "low", "time")
        shares = counts / counts.sum()
        middles = (np.arange(TRAIT_CLASSES) + 0.5) / TRAIT_CLASSES
        mesh = panel.pcolormesh(
            counts.columns, middles, shares, cmap="Blues", vmin=0, vmax=1, rasterized=True
        )
        title = f"{heading(scenario, point)}\nReplicate {replicate}".strip()
        panel.set(title=title, xlabel=time_label(scenario), ylabel=f"Trait of {name}")
    figure.colorbar(mesh, ax=list(axes), label="Share of the population")
    text = "The population in ten classes of the trait, over time. Darker classes hold more of it."
    yield Section("trait", "Evolution of the trait", text, figure)
