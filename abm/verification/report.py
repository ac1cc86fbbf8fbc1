"""The result of a verification in words, and as a folder."""

from pathlib import Path

import pandas as pd

from abm.files import write_csv
from abm.report.page import Section, write_page

PASSES = "passes"
SHOWN = [
    "quantity",
    "expected",
    "allowance",
    "observed",
    "low",
    "high",
    "verdict",
    "wrong_model",
    "wrong_value",
]
METHOD = (
    "Each interval is widened for the number of comparisons, so that a sound installation raises a false "
    "alarm on fewer than 1 seed in 100. A comparison passes if its interval holds the expected value and "
    "rules out the wrong model beside it. An allowance is how far the claim itself lets the truth lie "
    "from the expected value."
)


def conclusion(table: pd.DataFrame) -> str:
    failed, seed = table[table["verdict"] != PASSES], table["seed"].iloc[0]
    if failed.empty:
        return f"Passed: {len(table)} of {len(table)} comparisons (seed {seed})."
    return (
        f"Failed: {len(failed)} of {len(table)} comparisons (seed {seed}), in "
        f"{', '.join(failed['check'].unique())}. A real fault shows again on another seed."
    )


def write_report(table: pd.DataFrame, folder: Path) -> None:
    write_csv(table, folder / "verification.csv")
    failures_first = sorted(
        table.groupby("check", sort=False), key=lambda group: (group[1]["verdict"] == PASSES).all()
    )
    sections = [
        Section(name, name, rows["claim"].iloc[0], table=rows[SHOWN]) for name, rows in failures_first
    ]
    write_page(folder, "Verification", [conclusion(table), METHOD], sections)
