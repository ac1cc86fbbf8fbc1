"""Diet against supply: switching, selectivity, the sieve and the seasons."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from abm.compare.verdicts import EXACT
from abm.report.findings.reasons import in_words
from abm.report.page import Section
from abm.report.source import MAX_PANELS, Source, error_bars, heading, per_time, point_label, spread_out
from abm.report.style import MARKERS, colour, legend, name_treatments, panels, share_scale

SAME_SHARE = 0.02


def sections(results: Source) -> Iterator[Section]:
    if "selectivity" in results.names:
        for number, (predator, rows) in enumerate(
            results.table("selectivity").groupby("predator", sort=False)
        ):
            suffix = f"_{number + 1}" if number else ""
            community = results.scenario.points[rows["point"].iloc[0]].community
            sized = all(community[prey].size for prey in community[predator].eats)
            if number < MAX_PANELS and sized:
                yield _by_size(results, predator, rows, suffix)
            elif number < MAX_PANELS:
                yield _shares(results, predator, rows, suffix)
    if "seasonal_rates" in results.names:
        yield _seasons(results)


def _shares(results: Source, predator: str, table: pd.DataFrame, suffix: str) -> Section:
    figure, (shares, selectivity) = panels(2)
    # Where every treatment offers the same mixture, the treatments take its place along the axis.
    points, supply = list(table["point"].unique()), table.groupby("prey")["prey_share"]
    is_named = 1 < len(points) <= MAX_PANELS and (supply.max() - supply.min()).max() < SAME_SHARE
    table = table.assign(x=table["point"].map(points.index) if is_named else table["prey_share"])
    preys = list(table.groupby("prey", sort=False))[:8]
    for number, (prey, rows) in enumerate(preys):
        rows = rows.sort_values("x")
        tint, x, marker = colour(number), rows["x"], MARKERS[number]
        is_curve = x.is_unique and len(x) > 2 and not is_named
        # A line needs one value at each share; a sweep of something else gets a mark for each point.
        dash = {"linestyle": "-"} if is_curve else {"linestyle": "none", "marker": "_", "ms": 14}
        bars = error_bars(rows, "diet_share", "diet_share_low", "diet_share_high")
        shares.errorbar(
            x, rows["diet_share"], bars, fmt=marker, ms=4 if number else 7, color=tint, label=prey
        )
        shares.plot(x, rows["expected_share"], color=tint, lw=1, label=None if number else "Theory", **dash)  # type: ignore[arg-type]
        if is_curve:
            shares.plot(
                x, rows["null_share"], ":", color=tint, label=None if number else "No switching (Murdoch)"
            )
        selectivity.errorbar(
            x, rows["w"], error_bars(rows, "w", "w_low", "w_high"), fmt=marker, ms=4, color=tint
        )
        selectivity.plot(x, rows["expected_w"], color=tint, lw=1, **dash)  # type: ignore[arg-type]
    selectivity.axhline(1, color="0.6", linewidth=0.8, zorder=0)
    shares.set(xlabel="Share of the prey", ylabel="Share of the diet", xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    selectivity.set(xlabel="Share of the prey", ylabel="Selectivity w", xlim=(-0.02, 1.02))
    if is_named:
        for axes in (shares, selectivity):
            name_treatments(axes, [point_label(results.scenario, point) for point in points], is_wide=False)
            axes.set_xlabel("")
    selectivity.set_ylim(0, 1.1 * max(1.0, np.nan_to_num(table["w"]).max()))
    legend(figure)
    text = (
        "Marks are the agents, with 95% intervals. A switching predator takes more of a common prey, and "
        "less of a rare one, than a constant preference gives. Legović's w is the number eaten over the "
        "number that a predator that never declines would catch in the same search time."
    )
    return Section(f"diet{suffix}", f"Diet of {predator}", text, figure)


def _by_size(results: Source, predator: str, table: pd.DataFrame, suffix: str) -> Section:
    figure, (supply, diet, sieve) = panels(3, columns=3)
    points = spread_out(table["point"])
    for number, point in enumerate(points):
        rows, community = table[table["point"] == point], results.scenario.points[point].community
        rows = rows.assign(size=[community[prey].size or np.nan for prey in rows["prey"]]).sort_values("size")
        tint, marker, size = colour(number), MARKERS[number], rows["size"]
        supply.plot(
            size,
            rows["prey_share"],
            f"{marker}-",
            ms=4,
            color=tint,
            label=point_label(results.scenario, point),
        )
        bars = error_bars(rows, "diet_share", "diet_share_low", "diet_share_high")
        diet.errorbar(size, rows["diet_share"], bars, fmt=marker, ms=4, color=tint)
        diet.plot(size, rows["expected_share"], color=tint, lw=1)
        expected = rows["expected_share"] / rows["prey_share"]
        # Open marks of different sizes stay visible where they coincide.
        sieve.plot(size, rows["sieve_W"], marker, ms=2 + 2.5 * (len(points) - number), color=tint, mfc="none")
        sieve.plot(size, expected / (expected.sum() or np.nan), color=tint, lw=1)
    for axes, label in ((supply, "Share of the prey"), (diet, "Share of the diet"), (sieve, "Selectivity W")):
        axes.set(xscale="log", xlabel="Prey size", ylabel=label, ylim=(0, None))
    share_scale([supply, diet, sieve])
    legend(figure)
    text = (
        "In the two panels on the right, marks are the agents and thin lines the theory. W is the diet that "
        "equal numbers of each size would give. A sieve's W ignores the supply, and a chooser's does not."
    )
    return Section(f"diet{suffix}", f"Diet of {predator}, by prey size", text, figure)


def _seasons(results: Source) -> Section:
    table = results.table("seasonal_rates")
    points = spread_out(table.dropna(subset="observed")["point"], 4) or [0]
    figure, grid = panels(len(points))
    for point, axes in zip(points, grid, strict=True):
        links = list(table[table["point"] == point].groupby(["predator", "prey"], sort=False))[:8]
        for number, ((predator, prey), rows) in enumerate(links):
            style = {
                "fmt": MARKERS[number],
                "color": colour(number),
                "ms": 4,
                "label": f"{predator} on {prey}",
            }
            axes.errorbar(rows["season"], rows["observed"], error_bars(rows), **style)  # type: ignore[arg-type]
            ends = rows["season"] - 0.5, rows["season"] + 0.5
            axes.hlines(rows["expected"], *ends, color=colour(number), lw=1)
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axes.set(
            xlabel="Season (from 0)",
            ylabel=f"Prey eaten per predator {per_time(results.scenario)}",
            ylim=(0, None),
        )
        axes.set_title(heading(results.scenario, point))
    share_scale(grid)
    legend(figure)
    text = "Marks are the agents, with 95% intervals, and lines each season's theory."
    rough = table[table["point"].isin(points) & (table["standing"] != EXACT)]["note"].dropna()
    if len(rough):
        text += f" That is only an approximation here: {in_words(rough.iloc[0])}."
    return Section("seasons", "Diet by season", text, figure)
