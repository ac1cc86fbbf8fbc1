"""The report of a run: each topic adds its sections only where they apply.

To add a topic, write a module with `sections(results)`, which yields a Section for each figure, and put
it in one of the lists below. Its finding, if it has one, goes in findings.FINDERS.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from abm.report import (
    arenas,
    diets,
    flows,
    individuals,
    landscapes,
    levels,
    model,
    numerical,
    occupancy,
    patch_use,
    populations,
    residence,
    response,
    tables,
    time_use,
    words,
)
from abm.report.findings import finding
from abm.report.page import Section, notebook_page, write_page
from abm.report.source import Source
from abm.report.style import house_style

# Topics that few runs have come first. Feeding comes next, unless the populations change.
SPECIAL = [arenas, individuals, patch_use, residence, numerical]
FEEDING = [response, time_use, diets]
NUMBERS = [populations, levels, occupancy, landscapes]


def _drawn(results: Source) -> Iterator[Section]:
    general = NUMBERS + FEEDING if "dynamics" in results.names else FEEDING + NUMBERS
    for topic in (*SPECIAL, *general, flows):
        yield from topic.sections(results)


@house_style()
def sections(results: Source) -> list[Section]:
    verdicts = "\n\n".join(words.verdicts(results))
    in_words = [Section("verdicts", "In words", verdicts)] if verdicts else []
    return [*model.sections(results), *in_words, *_drawn(results), *tables.sections(results)]


@house_style()
def first_figure(results: Source, name: str | None) -> Section | None:
    """The section of that name, or else the first that has a figure. Later ones are not drawn."""
    first = None
    for section in _drawn(results):
        if section.figure is not None and name in (None, section.name):
            return section
        if section.figure is not None and first is None:
            first = section
    return first


def _title(results: Source) -> str:
    """The scenario's name. One that is only a file's, such as lotka_volterra, is put in words."""
    name = results.scenario.name or "Results"
    return name.replace("_", " ").title() if re.fullmatch("[a-z_]+", name) else name


def write_report(results: Source, folder: Path) -> None:
    scenario, found = results.scenario, finding(results)
    about = [f"From the scenario file: {scenario.description}"] if scenario.description else []
    methods = model.methods(results)
    if scenario.reference:
        methods += f"\n\nThe scenario's source: {scenario.reference}"
    write_page(
        folder,
        _title(results),
        found.lines,
        sections(results),
        shown_by=found.figure,
        about=" ".join(about),
        notices=[*results.notices, *words.advice(results)],
        methods=methods,
    )


def notebook_html(results: Source) -> str:
    """The first screen of the report, for a notebook's cell."""
    found = finding(results)
    notices = [*results.notices, *words.advice(results)]
    return notebook_page(_title(results), found.lines, first_figure(results, found.figure), notices)
