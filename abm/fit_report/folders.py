"""The result folders of `abm fit` and `abm selectivity`."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from abm.calibration.agents import Calibration
from abm.files import write_csv
from abm.fit_report import equations
from abm.fit_report.figures import covariate_figure, groups_figure, response_figure, selectivity_figure
from abm.likelihood.group import GroupFit
from abm.report.page import EVIDENCE, MODEL, TABLES, Section, write_page
from abm.scenario.scenario import Scenario
from abm.spreadsheets.columns import words

MAX_FIGURES = 24
MAX_FINDINGS = 3  # on the first screen

_EXPLANATIONS = {
    "slopes": (
        "Slopes on the covariates",
        "Each is the change in the parameter's natural logarithm for one unit of the covariate.",
    ),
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
_CAPTION = (
    "Points are the data, and the solid line is the recommended model. Where more than the density varies, "
    "the data stand against their fitted values."
)
_AGENTS_CAPTION = " On the right, the spread among trials is set beside that of simulated predators."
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
    finding: list[str],
    notices: list[str],
    methods: str,
    tables: Mapping[str, pd.DataFrame],
    groups: Sequence[GroupFit],
    calibrations: Mapping[str, Calibration],
) -> None:
    """Write a fit's report and figures.

    Args:
        folder: The result folder.
        finding: The recommended estimates, in sentences.
        notices: What was read, and what to beware of.
        methods: The methods paragraph.
        tables: The fit's tables that have rows, by name.
        groups: Each group's fits.
        calibrations: The agents to draw, by the name of their group.
    """
    text = "Densities are numbers in one arena. The estimates to publish have 95% limits."
    model = Section(
        "model",
        "Equation and estimates",
        text,
        table=tables["recommended"],
        equations=equations.of_fits(groups),
        part=MODEL,
    )
    sections = [model, *_figures(groups, calibrations)]
    for name, (title, text) in _EXPLANATIONS.items():
        if name in tables:
            table = tables[name]
            shown = table[_SHOWN_COLUMNS.get(name, table.columns)]
            part = TABLES if name in ("agents", "intervals") else EVIDENCE
            sections.append(Section(name, title, text, table=shown, part=part))
    if len(finding) > MAX_FINDINGS:
        finding = [*finding[:MAX_FINDINGS], "The other estimates are in the tables below."]
    about = f"Feeding trials in {groups[0].trials.source}"
    write_page(
        folder, "Functional response", finding, sections, about=about, notices=notices, methods=methods
    )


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
    if 1 < len(groups) <= MAX_FIGURES:
        caption = "Each group's recommended estimates, with 95% limits."
        yield Section("groups", "The groups compared", caption, groups_figure(groups))
    for group, label in zip(groups[:MAX_FIGURES], labels, strict=False):
        if group.trials.covariates:
            caption = "Bands are 95% limits. Any other covariate is at its mean."
            title = "Covariates" if len(groups) == 1 else f"{group.name}: covariates"
            yield Section(f"covariates{label}", title, caption, covariate_figure(group))
        calibration = calibrations.get(group.name)
        if len(groups) == 1 and len(group.trials.kinds) > 1 and calibration is not None:
            # With the agents too, it would have too many panels for the first screen.
            yield Section("fit", "Data and fit", _CAPTION, response_figure(group, None))
        title = "Data and fit" if calibration is None else "Data, fit and agents"
        if len(groups) > 1:
            title = f"{group.name}: {title}"
        caption = _CAPTION if calibration is None else _CAPTION + _AGENTS_CAPTION
        yield Section(f"response{label}", title, caption, response_figure(group, calibration))


def write_selectivity(
    folder: Path,
    indices: pd.DataFrame,
    individuals: pd.DataFrame,
    finding: list[str],
    notices: list[str],
    methods: str,
) -> None:
    """Write the tables, the figure, and a report that opens with the `finding`."""
    write_csv(indices, folder / "selectivity.csv")
    if len(individuals) > len(indices):
        write_csv(individuals, folder / "individual_selectivity.csv")
    text = (
        "W is each kind's share of the diet if all were equally abundant (Vanderploeg and Scavia 1979). "
        "W, W′ and E* describe the predator; E and E′ also move with the supply. "
        "Where there are replicates, bars are 95% intervals."
    )
    sections = [
        Section("selectivity", "Selectivity", text, selectivity_figure(indices)),
        Section("model", "The indices", equations=equations.OF_SELECTIVITY, part=MODEL),
        Section("indices", "All indices", table=indices),
    ]
    if len(finding) > MAX_FINDINGS:
        finding = [*finding[:MAX_FINDINGS], "The other groups are in the table below."]
    write_page(folder, "Selectivity", finding, sections, notices=notices, methods=methods)
