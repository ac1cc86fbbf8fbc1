"""Figures of fits and of selectivity."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.calibration.agents import Calibration
from abm.likelihood.curves import Conditions
from abm.likelihood.estimate import LikelihoodEstimate
from abm.likelihood.group import GroupFit
from abm.report.style import colour, house_style, panels

_DATA: dict[str, Any] = {"color": "black", "alpha": 0.35, "s": 12, "linewidths": 0}


@house_style()
def response_figure(group: GroupFit, calibration: Calibration | None) -> Figure:
    """The trials and the fit, and with calibrated agents also their means and spread.

    Where more than the density varies there is no one curve, and the fitted value takes its place.
    """
    trials, estimate, beside = group.trials, group.chosen, None
    if calibration is not None:
        estimate, beside = calibration.estimate, calibration.beside_data()
    one_curve = len(trials.kinds) == 1 and not np.ptp(trials.duration) and not np.ptp(trials.predators)
    panels_per_kind = 1 if beside is None else 2
    figure, axes = panels(panels_per_kind * len(trials.kinds), columns=2)
    fitted = estimate.model.mean(estimate.point)[group.design.cell_of_row]
    outcome = "dead" if (trials.predators == 0).any() else "eaten"
    for index, kind in enumerate(trials.kinds):
        means, present = axes[panels_per_kind * index], trials.offered[:, index] > 0
        x = (trials.offered if one_curve else fitted)[present, index]
        means.scatter(x, trials.eaten[present, index], label="trials", rasterized=len(x) > 2000, **_DATA)
        if one_curve:
            _curves(means, group, estimate)
        else:
            means.plot([0, x.max()], [0, x.max()], color=colour(0), label=estimate.model.name)
        label = "Prey offered per arena" if one_curve else f"Number {outcome}, as fitted"
        means.set(
            xlabel=label, ylabel=f"Number {outcome} in a trial", title=kind if len(trials.kinds) > 1 else ""
        )
        if beside is not None:
            rows = beside[beside["prey"] == kind]
            _agents(means, axes[2 * index + 1], rows, rows["offered" if one_curve else "fitted"])
            axes[2 * index + 1].set(xlabel=label, ylabel=f"Standard deviation of number {outcome}")
    for panel in axes:
        panel.update_datalim([(0, 0)])
        panel.autoscale_view()
    for panel in axes[:panels_per_kind]:
        panel.legend()
    return figure


def _curves(axes: Axes, group: GroupFit, main: LikelihoodEstimate) -> None:
    trials = group.trials
    max_offered = trials.offered.max()
    offered = (
        np.linspace(0, max_offered, 200)
        if trials.replaced
        else np.unique(np.linspace(0, max_offered, 200).round())
    )
    conditions = Conditions(
        offered[:, None], trials.duration[:1, None], trials.predators[:1, None], trials.replaced
    )
    not_rivals = (main.model.name, "type1", "finite", "flexible")
    rivals = [estimate for name, estimate in group.estimates.items() if name not in not_rivals]
    for index, estimate in enumerate([main, *rivals]):
        style: dict[str, Any] = {"color": colour(0)}
        if estimate is not main:
            style = {"linestyle": "--", "linewidth": 1, "color": colour(index + 1)}
        axes.plot(
            offered, estimate.model.mean(estimate.point, conditions), label=estimate.model.name, **style
        )


def _agents(means: Axes, spreads: Axes, rows: pd.DataFrame, x: pd.Series) -> None:
    agents: dict[str, Any] = {"color": colour(1), "marker": "D", "markersize": 4, "linestyle": "none"}
    means.vlines(
        x, rows["agents_low"], rows["agents_high"], color=colour(1), alpha=0.25, linewidth=5, zorder=0
    )
    means.plot(x, rows["agents_mean"], label="agents: mean and middle 90%", **agents)
    spreads.plot(x, rows["sd"], "o", color="black", markersize=4, label="trials")
    spreads.plot(x, rows["agents_sd"], label="calibrated agents", **agents)
    spreads.plot(x, rows["identical_sd"], "x", color=colour(7), markersize=5, label="identical agents")


@house_style()
def selectivity_figure(indices: pd.DataFrame) -> Figure:
    """W beside E* and Ivlev's E, with their intervals where there are replicates."""
    figure, (shares, electivities) = panels(2, height=min(max(2.6, 1.2 + 0.25 * len(indices)), 30))
    places = np.arange(len(indices))
    drawn = [
        (shares, "w", "W", 0.0),
        (electivities, "e_star", "E*", -0.12),
        (electivities, "e", "Ivlev's E", 0.12),
    ]
    for axes, name, label, shift in drawn:
        style: dict[str, Any] = {
            "color": colour(1 if name == "e" else 0),
            "marker": "s" if name == "e" else "o",
            "linestyle": "none",
        }
        if name != "e" or indices["e"].notna().any():
            axes.plot(indices[name], places + shift, label=label, clip_on=False, **style)
        if f"{name}_low" in indices:
            axes.hlines(places + shift, indices[f"{name}_low"], indices[f"{name}_high"], color=style["color"])
    even = 1 / max(indices["w"].count(), 1)
    for axes, neutral in ((shares, even), (electivities, 0)):
        axes.axvline(neutral, color=colour(7), linestyle=":", label="no selection")
        axes.set_ylim(len(indices) - 0.5, -0.5)
    shares.set_yticks(places, [name[:40] for name in indices["prey"]])
    shares.set(xlabel="Selectivity coefficient, W", xlim=(0, None))
    electivities.set_yticks(places, [""] * len(places))
    electivities.set(xlabel="Electivity", xlim=(-1, 1), xticks=[-1, -0.5, 0, 0.5, 1])
    electivities.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return figure
