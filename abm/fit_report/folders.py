"""The result folders of `abm fit` and `abm selectivity`."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from abm.calibration.agents import Calibration
from abm.files import write_csv
from abm.fit_report.figures import response_figure, selectivity_figure
from abm.likelihood.group import GroupFit
from abm.report.page import Section, write_page
from abm.scenario.scenario import Scenario
from abm.spreadsheets.columns import words

MAX_FIGURES = 24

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
_SHOWN_COLUMNS = {
    "juliano": ["group", "verdict", "degree", "linear", "linear_p"],
    "fits": [
        *("group", "model", "prey", "chosen", "delta_aic", "dispersion", "attack_rate", "attack_rate_low"),
        *("attack_rate_high", "handling_time", "handling_time_low", "handling_time_high", "note"),
    ],
}


def write_scenarios(folder: Path, groups: Sequence[str], scenarios: Mapping[str, Scenario]) -> None:
    """Write the scenario of each of the `groups` that has one."""
    for group, label in zip(groups, _file_labels(groups), strict=True):
        if group in scenarios:
            (folder / f"scenario{label}.toml").write_text(scenarios[group].to_toml(), encoding="utf-8")


def write_fit_page(
    folder: Path,
    lead: list[str],
    tables: Mapping[str, pd.DataFrame],
    groups: Sequence[GroupFit],
    calibrations: Mapping[str, Calibration],
) -> None:
    """Write a fit's report and figures.

    Args:
        folder: The result folder.
        lead: The sentences at the top of the page.
        tables: The fit's tables that have rows, by name.
        groups: Each group's fits.
        calibrations: The agents to draw, by the name of their group.
    """
    sections = list(_figures(groups, calibrations))
    for name, (title, text) in _EXPLANATIONS.items():
        if name in tables:
            table = tables[name]
            sections.append(Section(name, title, text, table=table[_SHOWN_COLUMNS.get(name, table.columns)]))
    write_page(folder, "Functional response fits", lead, sections)


def _file_labels(groups: Sequence[str]) -> list[str]:
    """Endings for each group's files that are safe and distinct on any system."""
    if len(groups) == 1:
        return [""]
    labels = ["_".join(words(group, units=True))[:40] for group in groups]
    if len(set(labels)) < len(labels) or not all(labels):
        labels = [f"{number}_{label}".rstrip("_") for number, label in enumerate(labels, start=1)]
    return [f"-{label}" for label in labels]


def _figures(groups: Sequence[GroupFit], calibrations: Mapping[str, Calibration]) -> Iterable[Section]:
    labels = _file_labels([group.name for group in groups])
    for group, label in zip(groups[:MAX_FIGURES], labels, strict=False):
        calibration = calibrations.get(group.name)
        title = "Data and fit" if calibration is None else "Data, fit and agents"
        if len(groups) > 1:
            title = f"{group.name}: {title}"
        yield Section(f"response{label}", title, figure=response_figure(group, calibration))


def write_selectivity(folder: Path, indices: pd.DataFrame, notices: list[str]) -> None:
    """Write the table of `indices`, its figure, and a report that opens with the `notices`."""
    write_csv(indices, folder / "selectivity.csv")
    text = (
        "W is each kind's share of the diet if all were equally abundant (Vanderploeg and Scavia 1979). "
        "W, W′ and E* describe the predator; E and E′ also move with the supply. "
        "Where there are replicates, bars are 95% intervals."
    )
    section = Section("selectivity", "Indices", text, selectivity_figure(indices), indices)
    write_page(folder, "Selectivity", notices, [section])
