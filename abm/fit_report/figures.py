"""Figures of fits and of selectivity."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.calibration.agents import Calibration
from abm.fit_report.words import time_unit
from abm.likelihood import uncertainty
from abm.likelihood.curves import Conditions
from abm.likelihood.estimate import LikelihoodEstimate
from abm.likelihood.group import GroupFit
from abm.report.style import colour, house_style, panels

_DATA: dict[str, Any] = {"color": "black", "alpha": 0.35, "s": 12, "linewidths": 0}
_SHAPES = {
    "type1": "type I",
    "type2": "type II",
    "type3": "type III",
    "flexible": "any exponent",
    "finite": "finite trial",
}


def _model_label(estimate: LikelihoodEstimate) -> str:
    shape, *extras = estimate.model.name.split("+")
    return " + ".join([_SHAPES[shape], *extras])


@house_style()
def response_figure(group: GroupFit, calibration: Calibration | None) -> Figure:
    """The trials and the fit, and with calibrated agents also their means and spread.

    Where more than the density varies there is no one curve, and the fitted value takes its place.
    """
    trials, estimate, beside = group.trials, group.chosen, None
    if calibration is not None:
        beside = calibration.beside_data()
    one_curve = len(trials.kinds) == 1 and not np.ptp(trials.duration) and not np.ptp(trials.predators)
    one_curve = one_curve and not trials.covariates
    first, _ = trials.table_rows()
    panels_per_kind = 1 if beside is None else 2
    figure, axes = panels(panels_per_kind * len(trials.kinds), columns=2)
    fitted = estimate.model.mean(estimate.point)[group.design.cell_of_row]
    outcome = "dead" if (trials.predators == 0).any() else "eaten"
    for index, kind in enumerate(trials.kinds):
        means, present = axes[panels_per_kind * index], first[trials.offered[first, index] > 0]
        x = (trials.offered if one_curve else fitted)[present, index]
        means.scatter(
            x,
            trials.reported[present, index],
            label="trials" if trials.means is None else "means",
            rasterized=len(x) > 2000,
            **_DATA,
        )
        if one_curve:
            _curves(means, group, estimate)
        else:
            means.plot([0, x.max()], [0, x.max()], color=colour(0), label=_model_label(estimate))
        label = "Prey offered per arena" if one_curve else f"Number {outcome}, as fitted"
        counted = kind if len(trials.kinds) > 1 else "Number"
        means.set(xlabel=label, ylabel=f"{counted[:30]} {outcome} in a trial")
        if beside is not None:
            rows = beside[beside["prey"] == kind]
            _agents(means, axes[2 * index + 1], rows, rows["offered" if one_curve else "fitted"])
            axes[2 * index + 1].set(xlabel=label, ylabel=f"SD of the number {outcome}")
    for panel in axes:
        panel.update_datalim([(0, 0)])
        panel.autoscale_view()
    for panel in axes[:panels_per_kind]:
        panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, columnspacing=1, handletextpad=0.4)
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
            offered, estimate.model.mean(estimate.point, conditions), label=_model_label(estimate), **style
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


def _axis_label(group: GroupFit, name: str) -> str:
    time = time_unit(group.trials)
    if name == "handling_time":
        return f"Handling time ({time})"
    return f"Attack rate ({'space' if group.trials.space_unit else 'arenas'} per {time})"


@house_style()
def groups_figure(groups: Sequence[GroupFit]) -> Figure:
    """Each group's attack rate and handling time, with their limits."""
    rows = [(group, kind) for group in groups for kind in range(len(group.trials.kinds))]
    figure, axes = panels(2, height=max(2.6, 1.2 + 0.25 * len(rows)))
    for panel, name in zip(axes, ("attack_rate", "handling_time"), strict=True):
        for place, (group, kind) in enumerate(rows):
            estimate = group.chosen
            for index, parameter in enumerate(estimate.model.parameters):
                if (parameter.name, parameter.kind) == (name, kind):
                    panel.plot(estimate.values[index], place, "o", color=colour(0))
                    panel.plot(estimate.intervals[estimate.method][:, index], [place] * 2, color=colour(0))
        panel.set(
            xlabel=_axis_label(groups[0], name), xlim=(0, None), ylim=(len(rows) - 0.5, -0.5), yticks=[]
        )
    labels = []
    for group, kind in rows:
        prey = f", {group.trials.kinds[kind]}" if len(group.trials.kinds) > 1 else ""
        labels.append(f"{group.name[:30]}{prey} ({_model_label(group.chosen)})")
    axes[0].set_yticks(range(len(rows)), labels)
    return figure


@house_style()
def covariate_figure(group: GroupFit) -> Figure:
    """The attack rate and the handling time against each covariate, with bands from refits."""
    estimate, trials = group.chosen, group.trials
    model = estimate.model
    names = ["attack_rate"] if model.shape == "type1" else ["attack_rate", "handling_time"]
    figure, axes = panels(len(names) * len(trials.covariates), columns=len(names))
    refits = uncertainty.widened_bootstrap(model, estimate.point, 400, np.random.default_rng(1))
    for at, (covariate, tried) in enumerate(trials.covariates.items()):
        x = np.linspace(tried.min(), tried.max(), 50)
        offsets = np.outer(x - group.design.centre[at], np.arange(len(trials.covariates)) == at)
        best, spread = model.values(estimate.point, offsets), model.values(refits[:, None], offsets)
        for panel, name in zip(axes[at * len(names) :], names, strict=False):
            low, high = np.quantile(spread[name], [0.025, 0.975], axis=0)
            for kind, prey in enumerate(trials.kinds):
                panel.plot(x, best[name][:, kind], color=colour(kind), label=prey)
                panel.fill_between(x, low[:, kind], high[:, kind], color=colour(kind), alpha=0.2, linewidth=0)
            panel.plot(np.unique(tried), 0 * np.unique(tried), "|", color="black", clip_on=False)
            top = min(high.max(), 4 * best[name].max()) * 1.05 or 1
            panel.set(xlabel=covariate, ylabel=_axis_label(group, name), ylim=(0, top))
    if len(trials.kinds) > 1:
        axes[0].legend()
    return figure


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
    even = 1 / indices.groupby("group")["w"].transform("count").clip(lower=1)
    for axes, neutral in ((shares, even), (electivities, 0 * even)):
        axes.vlines(neutral, places - 0.5, places + 0.5, color=colour(7), linestyle=":", label="no selection")
        axes.set_ylim(len(indices) - 0.5, -0.5)
    names = indices["prey"]
    if indices["group"].nunique() > 1:
        names = indices["group"].str[:20] + ": " + names
    shares.set_yticks(places, [name[:40] for name in names])
    shares.set(xlabel="Selectivity coefficient, W", xlim=(0, None))
    electivities.set_yticks(places, [""] * len(places))
    electivities.set(xlabel="Electivity", xlim=(-1, 1), xticks=[-1, -0.5, 0, 0.5, 1])
    electivities.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return figure
