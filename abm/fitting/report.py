"""The result folders of `abm fit` and `abm selectivity`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from abm.files import new_folder, write_csv
from abm.fitting.columns import words
from abm.fitting.figures import response_figure, selectivity_figure
from abm.report.page import Section, write_page

if TYPE_CHECKING:
    from abm.fitting.result import Fit
    from abm.fitting.selection import Selectivity

MOST_FIGURES = 24

_EXPLANATIONS = {
    "fits": (
        "Models",
        "Ranked by AIC within each group. Attack rates are in arenas searched per unit of time. "
        "Limits are 95% and allow for overdispersion. "
        "The chosen model is type2 unless another is clearly better, which is not a test of type.",
    ),
    "juliano": (
        "Juliano's test of type",
        "The share eaten falls with density in type II, and first rises in type III. "
        "It is regressed on a cubic in density, whose highest terms are dropped until one is significant. "
        "A type is named only if the ranked models agree. The p values allow for overdispersion.",
    ),
    "differences": (
        "Differences between groups",
        "The row 'all' tests one curve for every group. The p values allow for overdispersion, "
        "and are not adjusted for the number of tests.",
    ),
    "agents": (
        "Calibrated agents",
        "Means over individuals, and the coefficients of variation between them, tuned until simulated "
        "trials match the data in mean and spread. Individuals that vary need other means than the curve's.",
    ),
    "intervals": (
        "Intervals by each method",
        "The plain profile holds only if the dispersion is near 1. The others allow for more.",
    ),
}
_SHOWN_OF_FITS = [
    *("group", "model", "prey", "chosen", "delta_aic", "dispersion", "attack_rate", "attack_rate_low"),
    *("attack_rate_high", "handling_time", "handling_time_low", "handling_time_high", "note"),
]


def save_fit(fit: Fit, out: str | Path | None, agents: bool) -> Path:
    folder = new_folder(out, "fit")
    names = ["fits", "intervals", "residuals", "juliano", "differences", *["agents", "simulated"] * agents]
    tables = {}
    for name in names:  # the fits are written first, whatever becomes of the simulations
        if len(table := getattr(fit, name)):
            tables[name] = table
            write_csv(table, folder / f"{name}.csv")
    for label, scenario in (
        zip(_file_labels(fit), map(fit.scenarios.get, fit.groups), strict=True) if agents else ()
    ):
        if scenario is not None:
            (folder / f"scenario{label}.toml").write_text(scenario.to_toml(), encoding="utf-8")
    tables["fits"] = tables["fits"][_SHOWN_OF_FITS]
    if "juliano" in tables:
        tables["juliano"] = tables["juliano"][["group", "verdict", "degree", "linear", "linear_p"]]
    sections = [
        Section(name, *text, table=tables[name]) for name, text in _EXPLANATIONS.items() if name in tables
    ]
    unit = f"The unit of time is the {fit._trials.time_unit}." if fit._trials.time_unit else ""
    lead = [*fit._type_sentences(), *fit.notices, *(fit.agent_notices if agents else ()), unit]
    write_page(folder, "Functional response fits", lead, [*_figures(fit, agents), *sections])
    return folder


def _file_labels(fit: Fit) -> list[str]:
    """Endings for each group's files that are safe and distinct on any system."""
    labels = ["_".join(words(group, units=True))[:40] for group in fit.groups]
    if len(set(labels)) < len(labels) or not all(labels):
        labels = [f"{number}_{label}".rstrip("_") for number, label in enumerate(labels, start=1)]
    return [f"-{label}" for label in labels] if len(labels) > 1 else [""]


def _figures(fit: Fit, agents: bool) -> Iterator[Section]:
    for group, label in list(zip(fit._groups, _file_labels(fit), strict=True))[:MOST_FIGURES]:
        beside = group.calibration.beside_data() if agents and group.name in fit.scenarios else None
        title = "Data, fit and agents" if beside is not None else "Data and fit"
        yield Section(f"response{label}", fit._about(group) + title, figure=response_figure(group, beside))


def save_selectivity(result: Selectivity, out: str | Path | None) -> Path:
    folder = new_folder(out, "selectivity")
    write_csv(result.indices, folder / "selectivity.csv")
    text = (
        "W is each kind's share of the diet if all were equally abundant (Vanderploeg and Scavia 1979). "
        "W, W′ and E* describe the predator; E and E′ also move with the supply. "
        "Where there are replicates, bars are 95% intervals."
    )
    section = Section("selectivity", "Indices", text, selectivity_figure(result.indices), result.indices)
    write_page(folder, "Selectivity", result.notices, [section])
    return folder
