"""Populations over time, in the phase plane and across a sweep, each under its theory."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm import theory
from abm.compare.estimates.trajectory import extremes
from abm.report.findings.reasons import in_words
from abm.report.page import Section
from abm.report.source import Source, heading, populations_of, spread_out, time_label
from abm.report.style import colour, legend, panels, share_scale
from abm.scenario import Scenario
from abm.theory.single_prey import Floats

MAX_SPECIES, REPLICATES = 8, 50
SWING = "A swing is the standard deviation of a population's number over time."
UNSOLVED = "The large-number equations do not apply"
Paths = dict[str, Floats]  # the equations' counts by species


def sections(results: Source) -> Iterator[Section]:
    scenario = results.scenario
    changing = [
        number
        for number, point in enumerate(scenario.points)
        if point.has_demography or (not point.run.replace_prey and point.record_every < point.run.duration)
    ]
    runs = sampled_runs(results, spread_out(changing)) if changing else {}
    if not runs:
        return
    figure, grid = point_panels(len(runs))
    solved, text = draw_counts(grid, scenario, runs)
    legend(figure)
    yield Section("populations", "Populations over time", text, figure)

    planes = [point for point in runs if _is_pair(scenario.points[point])]
    if planes:
        figure, grid = point_panels(len(planes))
        for point, axes in zip(planes, grid, strict=True):
            _phase_plane(axes, scenario.points[point], runs[point], solved[point])
            axes.set_title(heading(scenario, point))
        share_scale(grid, "xy")
        legend(figure)
        text = "One replicate, from the dot on."
        if any(theory.nullclines(scenario.points[point]) for point in planes):
            text += " On its nullcline a species neither grows nor falls."
        yield Section("phase_plane", "The phase plane", text, figure)


def sampled_runs(results: Source, points: list[int]) -> dict[int, pd.DataFrame]:
    """The counts of each point's first replicates, or of its very first where samples would hide a cycle."""
    runs = dict(list(results._sample("populations", points, REPLICATES).groupby("point")))
    if runs and "trajectory" in results.names:
        runs |= dict(list(results._sample("trajectory", runs, 1).groupby("point")))
    return runs


def point_panels(count: int) -> tuple[Figure, list[Axes]]:
    return panels(count, columns=3 if count in (3, 5, 6) else 2, height=3.4 if count < 4 else 2.6)


def draw_counts(
    grid: list[Axes], scenario: Scenario, runs: dict[int, pd.DataFrame], with_equations: bool = True
) -> tuple[dict[int, Paths], str]:
    """Draw each point in its panel, on one scale. Gives the equations' solutions, and a caption."""
    lines = {point: _lines(scenario.points[point], rows) for point, rows in runs.items()}
    tops = pd.DataFrame(
        [{name: line.max().max() for name, line in own.items()} for own in lines.values()]
    ).max()
    top = max(1, tops.max())
    # Predators far rarer than their prey would lie flat along the axis.
    predators = {pair.predator for point in runs for pair in scenario.points[point].pairs}
    rare = [name for name in tops.index if name in predators and 0 < 12 * tops[name] < top]
    factors = {name: 10 ** int(np.log10(top / tops[name])) for name in rare}
    tints = _tints(list(scenario.points[next(iter(runs))].community), list(tops.index))
    solved: dict[int, Paths] = {}
    notes: dict[str, None] = {}
    for (point, rows), axes in zip(runs.items(), grid, strict=True):
        times, solved[point], note = (
            _solution(scenario.points[point], rows) if with_equations else (np.zeros(0), {}, "")
        )
        notes[note] = None
        for name, line in lines[point].items():
            factor, tint = factors.get(name, 1), tints[name]
            label = f"{name} × {factor:,}" if factor > 1 else name
            axes.plot(line.index, factor * line["first"], color=tint, lw=1.2, label=label)
            axes.fill_between(
                line.index, factor * line["low"], factor * line["high"], color=tint, alpha=0.2, lw=0
            )
            if solved[point]:
                members = _members(scenario.points[point])[name]
                axes.plot(
                    times, factor * sum(solved[point][member] for member in members), "--", color=tint, lw=1
                )
        if solved[point]:
            axes.plot([], [], "--", color="0.4", lw=1, label="Equations")
        axes.set(xlabel=time_label(scenario), ylabel="Number", ylim=(0, 1.05 * top))
        axes.set_title(heading(scenario, point))
    banded = max(rows["replicate"].nunique() for rows in runs.values())
    text = "Solid lines are one replicate."
    if banded > 1:
        text += f" Bands hold the middle 80% of {banded} replicates."
    if scenario.points[next(iter(runs))].varying and scenario.pairs:
        text += f" {SWING}"
    if len(tops) < len(every := _members(scenario.points[next(iter(runs))])):
        text += f" Of {len(every)} populations, those that changed most are shown."
    if any(scenario.points[point].run.remove_offspring for point in runs):
        text += " Offspring were taken away as they were born."
    said = _without_repeats(list(notes))
    if any(solved.values()):
        said = [note.replace(UNSOLVED, "Where there are no dashes, they do not apply") for note in said]
        said.sort(key=lambda note: not note.startswith("Dashes"))
    return solved, " ".join([text, *said])


def _without_repeats(notes: list[str]) -> list[str]:
    """The notes, less any whose clauses are all in a longer one."""
    clauses = {note: set(note.rstrip(".").replace(";", ",").split(", ")) for note in notes}
    return [note for note in notes if not any(clauses[note] < other for other in clauses.values())]


def _members(scenario: Scenario) -> dict[str, list[str]]:
    """The species that each line adds up: each one alone, and then each family of stages or states."""
    alone = {name: [name] for name in scenario.varying or scenario.community}
    totals = {name: members for name, members in populations_of(scenario).items() if len(members) > 1}
    return alone | totals


def _tints(species: list[str], shown: list[str]) -> dict[str, str]:
    """A species has the same colour in every figure, unless there are more species than colours."""
    order = species + [name for name in shown if name not in species]
    if len(order) > MAX_SPECIES:
        order = shown
    return {name: colour(order.index(name)) for name in shown}


def _lines(scenario: Scenario, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each line, the first replicate and the band, by time."""
    counts = rows.pivot(index="time", columns=["species", "replicate"], values="count")
    lines = {}
    for name, members in _members(scenario).items():
        total: pd.DataFrame = sum(counts[member] for member in members)
        # Interpolating between a run that died out and one that thrived would give a number that none had.
        low, high = np.quantile(total, [0.1, 0.9], axis=1, method="nearest")
        lines[name] = pd.DataFrame({"first": total.iloc[:, 0], "low": low, "high": high})
    changes = {name: np.ptp(line["first"]) / max(line["first"].max(), 1) for name, line in lines.items()}
    most = sorted(lines, key=lambda name: -changes[name])[:MAX_SPECIES]
    return {name: line for name, line in lines.items() if name in most}


def _solution(scenario: Scenario, rows: pd.DataFrame) -> tuple[Floats, Paths, str]:
    """The times and counts of the large-number equations, and a sentence on how far they apply."""
    times = scenario.course_times if scenario.course_steps else np.array(scenario.sample_times)
    if any(species.generations for species in scenario.community.values()):
        times = rows[
            "time"
        ].unique()  # the samples skip the decline within a generation, so the line does too
    times = times[times <= rows["time"].max()]
    counts, caveats = theory.large_number_limit(scenario, times)
    limits = in_words("; ".join(caveats))
    if counts is None:
        return times, {}, f"{UNSOLVED}: {limits}."
    shown = extremes(counts)
    note = f"Dashes are the large-number equations, which are approximate: {limits}."
    if not caveats:
        note = "Dashes are the equations, which give the exact mean."
    return times[shown], dict(zip(scenario.community, counts[shown].T, strict=True)), note


def _is_pair(scenario: Scenario) -> bool:
    return len(scenario.pairs) == 1 and sorted(scenario.pairs[0][:2]) == sorted(scenario.varying)


def _phase_plane(axes: Axes, scenario: Scenario, rows: pd.DataFrame, solved: Paths) -> None:
    predator, prey, _ = scenario.pairs[0]
    first = rows[rows["replicate"] == rows["replicate"].min()]
    path = [first.loc[first["species"] == name, "count"].to_numpy() for name in (prey, predator)]
    axes.plot(*path, "-o", color="0.55", lw=0.8, ms=4, markevery=[0], label="Agents")
    if solved and scenario.landscape.patches == 1:
        axes.plot(solved[prey], solved[predator], "--", color="black", lw=1, label="Equations")
    for name, line in theory.nullclines(scenario).items():
        axes.plot(*line, color=colour(list(scenario.community).index(name)), label=f"{name} nullcline")
    right, top = (1.1 * max(values.max(), 1) for values in path)
    axes.set(xlabel=f"Number of {prey}", ylabel=f"Number of {predator}", xlim=(0, right), ylim=(0, top))
