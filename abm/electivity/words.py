"""What a table of selectivity shows, in sentences."""

from collections.abc import Iterator

import pandas as pd

from abm import __version__
from abm.report.prose import number
from abm.spreadsheets.diets import Diets

_DATA = {
    "eaten": "the amounts eaten and available",
    "left": "filtering rates, taken as ln(control/grazed)",
    "fraction": "the fractions eaten",
    "forage_ratio": "forage ratios",
    "electivity": "Ivlev's electivities",
    "filtering_rate": "filtering rates",
    "feeding_rate": "feeding rates and the amounts available",
}


def findings(indices: pd.DataFrame) -> Iterator[str]:
    """For each group, the most and the least favoured prey."""
    for group, rows in indices.groupby("group", sort=False):
        about = f"{group}: " if indices["group"].nunique() > 1 else ""
        known = rows.dropna(subset="w").sort_values("w")
        if known.empty:
            yield f"{about}These data do not determine the selectivity."
            continue
        least, most, even = known.iloc[0], known.iloc[-1], 1 / len(known)
        if most["w"] - least["w"] < 1e-9:
            yield f"{about}Every kind of prey was taken in proportion to its supply."
            continue
        text = (
            f"{about}The most favoured prey is {_with_w(most)}, and the least is {_with_w(least)}. "
            f"Without selection, each W would be {number(even, 2)}."
        )
        if pd.isna(most.get("w_low")):
            text += " There are no replicates to give an interval."
        elif ((known["w_low"] <= even) & (even <= known["w_high"])).all():
            text += " Every interval includes that, so the data show no clear selection."
        yield text


def _with_w(row: pd.Series) -> str:
    text = f"W = {number(row['w'], 2)}"
    if not pd.isna(row.get("w_low")):
        text += f", 95% CI {number(row['w_low'], 2)} to {number(row['w_high'], 2)}"
    return f"{row['prey']} ({text})"


def methods(diets: Diets) -> str:
    """A paragraph that an author can adapt."""
    form = next(iter(diets.groups.values())).form
    apart = f", separately for each of {len(diets.groups)} groups" if len(diets.groups) > 1 else ""
    text = (
        "We computed the selectivity coefficient W and the relative electivity E* (Vanderploeg and Scavia "
        f"1979) from {_DATA[form]} in {diets.source}{apart}, with predator-abm {__version__}."
    )
    if any(len(diet.replicates) > 1 for diet in diets.groups.values()):
        text += " Replicates were averaged before W was formed, and the 95% intervals are from the jackknife."
    return text
