"""How far a lone forager runs down patches of different richness before it leaves."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.report.page import Section
from abm.report.source import Source, time_label, treatment_note
from abm.report.style import colour, legend, panels

MOST_PATCHES, RUNS_USED = 8, 20


class PatchUse(NamedTuple):
    """By patch: the prey in it when fresh, the mean number of foragers, and the lowest number of prey."""

    stocks: np.ndarray
    present: np.ndarray
    lowest: np.ndarray
    first_run: pd.DataFrame  # the prey, by time and patch


def measure(results: Source) -> PatchUse | None:
    """For the first point, if it is one of a few patches that a forager runs down and leaves."""
    scenario = results.scenario.points[0]
    landscape = scenario.landscape
    if not (scenario.run.record_patches and landscape.renew_patches and len(scenario.pairs) == 1):
        return None
    forager, prey, _ = scenario.pairs[0]
    if not (1 < landscape.patches <= MOST_PATCHES and scenario.community[forager].leaving):
        return None
    rows = results._sample("patches", [0], RUNS_USED)
    if rows["time"].nunique() < 2:
        return None
    counts = rows.pivot_table("count", ["replicate", "time"], ["species", "row", "column"])
    stocks = np.array(landscape.deal(scenario.community[prey]))
    present, lowest = counts[forager].mean(), counts[prey].groupby("replicate").min().median()
    return PatchUse(stocks, present.to_numpy(), lowest.to_numpy(), counts[prey].loc[counts.index[0][0]])


def sections(results: Source) -> Iterator[Section]:
    if (use := measure(results)) is None:
        return
    scenario = results.scenario.points[0]
    forager, prey, _ = scenario.pairs[0]
    figure, (course, stays) = panels(2)
    for number, patch in enumerate(use.first_run):
        label = f"Patch of {use.stocks[number]:,}"
        course.plot(use.first_run.index, use.first_run[patch], color=colour(number), lw=1, label=label)
        stays.plot(use.stocks[number], use.present[number], "o", color=colour(number))
    course.set(xlabel=time_label(scenario), ylabel=f"Number of {prey} in each patch", ylim=(0, None))
    stays.set(xlabel=f"Number of {prey} in a fresh patch", ylabel=f"Mean number of {forager} there")
    stays.set(xlim=(0, 1.1 * use.stocks.max() or 1), ylim=(0, 1.1 * use.present.max() or 1))
    legend(figure)
    text = (
        "Left: the first replicate, in which each fall is one visit. Right: where the foragers were, in "
        f"up to {RUNS_USED} replicates. The level to which a patch is run down is its lowest sample in a "
        f"run, as a median over runs.{treatment_note(results.scenario, 0)}"
    )
    yield Section("patch_use", "Use of rich and poor patches", text, figure)
