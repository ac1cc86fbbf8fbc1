"""The result of a verification in words, and as a folder."""

from pathlib import Path
from typing import Any

import pandas as pd

from abm import __version__
from abm.files import write_csv
from abm.report.page import Section, write_page
from abm.report.prose import capital, counted
from abm.report.style import MARKERS, colour, house_style, legend, panels

PASSES = "passes"
ROUNDING = 1e-9
FARTHEST = 100  # marks beyond this distance are drawn at it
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


def _finding(table: pd.DataFrame) -> list[str]:
    checks, wrong = counted(table["check"].nunique(), "check"), (table["wrong_model"] != "").sum()
    if (table["verdict"] == PASSES).all():
        ruled_out = (
            f" In {wrong:,} of the comparisons a plausible mistake was also ruled out." if wrong else ""
        )
        return [f"The agents match the analytic results in {checks}.{ruled_out}", conclusion(table)]
    lines = []
    for verdict, meaning in (
        ("fault", "missed the analytic result"),
        ("weak", "could not rule out a mistake"),
    ):
        if len(names := table.loc[table["verdict"] == verdict, "check"].unique()):
            lines.append(f"The agents {meaning} in {len(names)} of {checks}.")
    return [*lines, conclusion(table)]


def _distances(table: pd.DataFrame) -> Section:
    """Each measurement's distance from the theory and from the wrong model, in units of what is allowed."""
    room = table["high"] - table["observed"] + table["allowance"] + ROUNDING * table["expected"].abs()
    topics = list(table["topic"].unique())
    figure, (axes,) = panels(height=1.6 + 0.3 * len(topics))
    for number, (column, label) in enumerate(
        {"expected": "The theory", "wrong_value": "A wrong model"}.items()
    ):
        gap = (table["observed"] - table[column]).abs()
        distance = (gap / room).mask(gap == 0, 0)
        if column == "expected":
            distance = distance.fillna(FARTHEST)  # a check that stopped
        places = table["topic"].map(topics.index) + 0.3 * number - 0.15
        style: dict[str, Any] = {"color": colour(number), "ms": 4, "alpha": 0.6, "label": label}
        axes.plot(distance.clip(upper=FARTHEST), places, MARKERS[number], **style)
    axes.axvspan(0, 1, color="0.92", zorder=0)
    axes.set_xscale("symlog", linthresh=1)
    axes.set_xticks([0, 1, 10, FARTHEST], ["0", "1", "10", f"≥ {FARTHEST}"])
    axes.minorticks_off()
    axes.set_yticks(range(len(topics)), map(_title, topics))
    axes.set(xlim=(-0.05, 1.3 * FARTHEST), ylim=(len(topics) - 0.5, -0.5))
    axes.set(xlabel="Distance from the agents, as a multiple of the margin")
    legend(figure)
    text = (
        "Each comparison has a mark for the theory, which must lie in the band, and most have one for a "
        "wrong model, which must lie outside it. The margin is half of the confidence interval, plus any "
        "allowance."
    )
    return Section("distances", "The agents against right and wrong models", text, figure)


def _title(name: str) -> str:
    return capital(name.replace("_", " "))


@house_style()
def write_report(table: pd.DataFrame, folder: Path) -> None:
    write_csv(table, folder / "verification.csv")
    failures_first = sorted(
        table.groupby("check", sort=False), key=lambda group: (group[1]["verdict"] == PASSES).all()
    )
    checks = [
        Section(name, _title(name), rows["claim"].iloc[0], table=rows[SHOWN]) for name, rows in failures_first
    ]
    methods = (
        f"We checked predator-abm {__version__} against analytic results with the command abm verify and the "
        f"seed {table['seed'].iloc[0]}. {METHOD}"
    )
    write_page(folder, "Verification", _finding(table), [_distances(table), *checks], methods=methods)
