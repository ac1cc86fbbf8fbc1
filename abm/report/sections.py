"""The report of a run: each topic adds its sections only where they apply."""

from pathlib import Path

from abm.report import (
    arenas,
    diets,
    flows,
    individuals,
    landscapes,
    numerical,
    patch_use,
    populations,
    response,
    time_use,
    words,
)
from abm.report.page import Section, write_page
from abm.report.source import Source
from abm.report.style import house_style

_TABLES = {
    "comparison": ("Every comparison", "Rates are per predator per unit time; gap is observed/expected − 1."),
    "checks": ("Other quantities against theory", ""),
    "recovered": (
        "Parameters recovered from the trials",
        "The curve was fitted to the numbers eaten, with no knowledge of the given values. "
        "The attack rate includes the chance of capture.",
    ),
    "visits": ("Patch visits", ""),
}


@house_style()
def sections(results: Source) -> list[Section]:
    feeding, numbers = (response, time_use, diets), (populations, landscapes)
    topics = (*numbers, *feeding) if "dynamics" in results.names else (*feeding, *numbers)
    found = [
        section
        for topic in (arenas, individuals, patch_use, numerical, *topics, flows)
        for section in topic.sections(results)
    ]
    for name, (title, text) in _TABLES.items():
        if name in results.names and len(table := results.table(name)):
            swept = [key for key in results.scenario.swept[0] if key in table]
            found.append(
                Section(
                    name, title, text, table=table[["point", *swept, *table.columns.drop(["point", *swept])]]
                )
            )
    return found


def write_report(results: Source, folder: Path) -> None:
    scenario = results.scenario
    lead = [scenario.description, scenario.reference, *words.verdicts(results), words.method(results)]
    found = sections(results)
    write_page(folder, scenario.name or "Results", lead, found, notices=results.notices)
