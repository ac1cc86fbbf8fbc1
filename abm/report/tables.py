"""The summary tables as a reader wants them: names in words, and each interval in one column."""

from collections.abc import Iterator

import pandas as pd

from abm.compare.persistence import TOGETHER
from abm.report import theories
from abm.report.arenas import STEP_LABELS
from abm.report.findings.reasons import in_words
from abm.report.page import MAX_ROWS_SHOWN, TABLES, Section
from abm.report.prose import cell_text
from abm.report.source import Source, per_time, point_label

_TABLES = {
    "comparison": (
        "Feeding rates against theory",
        "Rates are prey per predator {per_time}. The gap is how far the observed rate is from the expected.",
    ),
    "dynamics": (
        "Means and cycles",
        "A swing is the standard deviation over the mean, and early and late are the halves of the run. "
        "Periods and lags are given where at least half of the replicates cycle.",
    ),
    "checks": ("Other quantities against theory", ""),
    "recovered": (
        "Parameters recovered from the trials",
        "The curve was fitted to the numbers eaten, with no knowledge of the given values. "
        "The attack rate includes the chance of capture.",
    ),
    "attack_rates": (
        "From the ideal gas to the attack rate that emerged",
        "Rates are areas {per_time}. The ideal rate and the steps sum to the rate that emerged.",
    ),
    "visits": ("Patch visits", ""),
}


def sections(results: Source) -> Iterator[Section]:
    for name, (title, text) in _TABLES.items():
        if name in results.names and len(table := results.table(name)):
            text = f"{text.format(per_time=per_time(results.scenario))} The file is {name}.csv."
            if len(table) > MAX_ROWS_SHOWN:
                text += f" These are the first {MAX_ROWS_SHOWN} of its {len(table):,} rows."
            shown = readable(results, table.head(MAX_ROWS_SHOWN))
            if "note" in shown:  # notes are long and repeat, so they are numbered and given once
                numbers = {note: str(n) for n, note in enumerate(shown["note"].dropna().unique(), 1)}
                shown["note"] = shown["note"].map(numbers)
                text += "".join(f"\n\nNote {number}: {note}." for note, number in numbers.items())
            yield Section(name, title, text.strip(), table=shown, part=TABLES)


def readable(results: Source, table: pd.DataFrame) -> pd.DataFrame:
    scenario = results.scenario
    shown = table.drop(columns=["point", *scenario.swept[0]], errors="ignore")
    if scenario.sweep:
        shown.insert(0, "treatment", [point_label(scenario, point) for point in table["point"]])
    wording = {
        "theory": theories.short_name,
        "quantity": lambda name: name.replace("_", " "),
        "parameter": lambda name: name.replace("_", " "),
        "step": STEP_LABELS.get,
        "species": lambda name: "all" if name == TOGETHER else name,
        "note": in_words,
        "gap": "{:+z.1%}".format,
        "replicates_needed": "{:,.0f}".format,
    }
    for column in shown.columns.intersection(list(wording)):
        shown[column] = shown[column].map(wording[column], na_action="ignore")
    if {"low", "high"} <= {*shown}:
        ends = zip(shown["low"], shown.pop("high"), strict=True)
        shown["low"] = [
            None if pd.isna(low) else f"{cell_text(low)} to {cell_text(high)}" for low, high in ends
        ]
    if "note" in shown:
        shown["note"] = shown.pop("note").replace("", None)
    return shown.rename(columns={"low": "95% interval"}).dropna(axis="columns", how="all")
