"""The sections and figures of a calibration's report."""

from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from abm.exploration.figures import label_axis, outcome_label
from abm.inference.series import SeriesTarget
from abm.report.page import MODEL, TABLES, Section
from abm.report.prose import number
from abm.report.style import colour, house_style, legend, panels

if TYPE_CHECKING:
    from abm.inference.result import Calibrated, PatternMatch, PosteriorFit

MAX_PANELS, MAX_PAIRS, RUNS_DRAWN, BINS = 12, 6, 3, 30
NOTABLE_CORRELATION = 0.6


def of_posterior(fit: "PosteriorFit") -> list[Section]:
    runs = f"{len(fit._fresh.data)} fresh runs, each at a posterior draw"
    if isinstance(fit._target, SeriesTarget):
        figure = _series(fit, fit._target)
        caption = (
            f"The band holds the middle 95% of {runs}, with the data's scale and error. The runs start as "
            "the scenario does and then go their own way, so their cycles drift out of step with the data."
        )
    else:
        figure, caption = _trials(fit), f"Bars hold the middle 95% of the means of {runs}."
    priors = "Where the posterior is no narrower than the prior, the data say nothing about that parameter."
    estimates = (
        "The limits are those of a 95% credible interval. The calibrated scenario has the chosen values."
    )
    return [
        Section("check", "Fresh runs beside the data", caption, figure),
        Section("estimates", "Estimates", estimates, table=fit.estimates, part=MODEL),
        Section("priors", "Prior and posterior", priors, _priors(fit, "Prior", "Posterior")),
        *_pairs(fit),
        Section("rounds", "Rounds", "A run past either cap has exploded.", table=fit.rounds, part=TABLES),
        Section("numbers", "The data and the fresh runs", table=fit.check, part=TABLES),
    ]


def of_match(fit: "PatternMatch") -> list[Section]:
    caption = (
        f"Each point is the mean of {fit._fresh_runs} fresh runs at the chosen values, with its 95% interval."
    )
    estimates = (
        "The calibrated scenario has the chosen values. The other columns describe the draws that the last "
        "round kept, and are not estimates with errors."
    )
    spread = "A search narrows every range a little, whether or not the patterns depend on it."
    rounds = "A draw is matching if its few replicates met every pattern."
    return [
        Section("check", "Fresh runs beside the patterns", caption, _patterns(fit), fit.check),
        Section("estimates", "Chosen values", estimates, table=fit.estimates, part=MODEL),
        Section("priors", "Ranges and kept draws", spread, _priors(fit, "Range searched", "Kept draws")),
        *_pairs(fit),
        Section("rounds", "Rounds", rounds, table=fit.rounds, part=TABLES),
    ]


@house_style()
def _series(fit: "PosteriorFit", target: SeriesTarget) -> Figure:
    names, unit = target.species[:MAX_PANELS], fit._setting.scenario.time_unit
    figure, grid = panels(len(names))
    for axes, name in zip(grid, names, strict=True):
        rows = fit.check[fit.check["species"] == name]
        band = rows.groupby("time")[["median", "low", "high"]].mean()
        tint = colour(0)
        axes.fill_between(
            band.index,
            band["low"],
            band["high"],
            color=tint,
            alpha=0.2,
            lw=0,
            label="Middle 95% of fresh runs",
        )
        first = rows[rows["replicate"] == rows["replicate"].min()]
        for run in fit._fresh.data[:RUNS_DRAWN]:
            axes.plot(
                first["time"], run[first.index], color=tint, lw=0.8, alpha=0.7, label="Single fresh runs"
            )
        for _, own in rows.groupby("replicate"):
            axes.plot(own["time"], own["observed"], "o-", color="black", ms=3.5, lw=0.8, label="Data")
        axes.set(title=name, xlabel=f"Time ({unit})" if unit else "Time", ylabel="Number as recorded")
        axes.locator_params(axis="x", integer=True)
    legend(figure)
    return figure


@house_style()
def _trials(fit: "PosteriorFit") -> Figure:
    kinds = list(fit.check.groupby("prey", sort=False))[:MAX_PANELS]
    figure, grid = panels(len(kinds))
    for axes, (prey, rows) in zip(grid, kinds, strict=True):
        is_mixed = rows["all_offered"] > rows["offered"]
        for mixed, own in rows.groupby(is_mixed):
            setting = "" if not is_mixed.any() else ", in mixtures" if mixed else ", alone"
            bars = [own["median"] - own["low"], own["high"] - own["median"]]
            tint = colour(int(mixed))
            axes.errorbar(
                own["offered"],
                own["median"],
                bars,
                fmt="_",
                color=tint,
                alpha=0.45,
                lw=4,
                label=f"Agents{setting}",
            )
            axes.plot(
                own["offered"], own["observed"], "o", color=tint, mec="black", ms=5, label=f"Data{setting}"
            )
        axes.set(
            title=prey, xlabel="Number offered", ylabel="Mean number eaten", xlim=(0, None), ylim=(0, None)
        )
    legend(figure)
    return figure


@house_style()
def _patterns(fit: "PatternMatch") -> Figure:
    check = fit._check_in_words
    figure, (axes,) = panels(height=1.2 + 0.5 * len(check))
    half = (check["high"] - check["low"]) / 2
    places, edge = (check["fresh_mean"] - check["low"]) / half - 1, 4
    axes.axvspan(-1, 1, color=colour(0), alpha=0.15, lw=0)
    for row, (place, width, met) in enumerate(
        zip(places, 1.96 * check["fresh_se"] / half, check["met"], strict=True)
    ):
        marker = "o" if abs(place) <= edge else "<" if place < 0 else ">"
        bar = width if marker == "o" else None
        axes.errorbar(np.clip(place, -edge, edge), row, xerr=bar, fmt=marker, color=colour(0 if met else 1))
    labels = [
        f"{outcome_label(row.pattern, 45)}\n"
        f"{'missing' if np.isnan(row.fresh_mean) else number(row.fresh_mean)} "
        f"(wanted {row.low:g} to {row.high:g})"
        for row in check.itertuples()
    ]
    axes.set_yticks(range(len(check)), labels, size=8)
    axes.set_xticks([-2.75, 0, 2.75], ["Too low", "Wanted", "Too high"])
    axes.tick_params(axis="x", length=0)
    axes.set(xlim=(-edge - 0.3, edge + 0.3), ylim=(len(check) - 0.5, -0.5))
    return figure


@house_style()
def _priors(fit: "Calibrated", before: str, after: str) -> Figure:
    figure, grid = panels(len(fit._parameters), columns=3, height=2.6)
    for index, (axes, span) in enumerate(zip(grid, fit._parameters, strict=True)):
        places = fit._places[:, index]
        density, edges = np.histogram(places, BINS if len(places) > 200 else BINS // 3, density=True)
        ends = span.values_at(edges, rounded=False)
        axes.stairs(density, ends, fill=True, color=colour(0), label=after)
        whole = span.values_at(np.array([0.0, 1.0]), rounded=False)
        axes.stairs([1], whole, color="black", lw=1.2, label=before)
        label_axis(axes, span, "x")
        axes.set(yticks=[], ylabel="Density", title=fit._statuses[index].capitalize())
    legend(figure)
    return figure


@house_style()
def _pairs(fit: "Calibrated") -> list[Section]:
    """The parameters that can make up for one another, if any can."""
    correlations = np.atleast_2d(np.corrcoef(fit._places.T))
    pairs = sorted(combinations(range(len(correlations)), 2), key=lambda pair: -abs(correlations[pair]))
    pairs = [pair for pair in pairs if abs(correlations[pair]) > NOTABLE_CORRELATION][:MAX_PAIRS]
    if not pairs:
        return []
    figure, grid = panels(len(pairs), columns=3)
    for axes, (first, second) in zip(grid, pairs, strict=True):
        axes.plot(*fit._values[:2000, [first, second]].T, ".", color=colour(0), ms=3, alpha=0.5)
        label_axis(axes, fit._parameters[first], "x")
        label_axis(axes, fit._parameters[second], "y")
        axes.set_title(f"Correlation {correlations[first, second]:.2f}")
    text = "A change in one parameter of each pair can be offset by a change in the other."
    return [Section("pairs", "Parameters that trade off", text, figure)]
