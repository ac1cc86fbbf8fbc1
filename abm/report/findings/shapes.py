"""Patterns in the feeding rate across a sweep: an S-shaped curve, and treatments that differ."""

import numpy as np
import pandas as pd

from abm.report.findings.finding import Finding
from abm.report.prose import capital, listed, number
from abm.report.source import Axis, Source, at_point, per_time, sweep_axis
from abm.scenario.treatments import point_phrase

MAX_TREATMENTS = 4


def accelerating(axis: Axis, rows: pd.DataFrame) -> tuple[float, float] | None:
    """The densities between which the share of prey killed clearly rises, which marks type III."""
    if not (axis.prey and axis.is_alone) or len(axis.series) > 1 or rows["prey"].nunique() > 1:
        return None
    rows = rows.assign(x=np.take(axis.values, rows["point"])).drop_duplicates("x").sort_values("x")
    rows = rows[rows["x"] > 0]
    if len(rows) < 3 or rows["predator"].nunique() > 1:
        return None
    x, share, low, high = (rows[column].to_numpy() for column in ("x", "observed", "low", "high"))
    share, low, high = share / x, low / x, high / x
    start, stop = max(
        ((i, j) for j in range(len(x)) for i in [int(share[: j + 1].argmin())]),
        key=lambda pair: share[pair[1]] - share[pair[0]],
    )
    # The margin keeps the largest of many chance differences from passing for a rise.
    return (x[start], x[stop]) if low[stop] > 1.05 * high[start] else None


def pattern(results: Source, textbook: pd.DataFrame) -> Finding | None:
    scenario, axis = results.scenario, sweep_axis(results.scenario)
    if axis is None or len(textbook.drop_duplicates(["predator", "prey"])) > 1:
        return None
    if rise := accelerating(axis, textbook):
        sated = rise[1] < max(axis.values)
        shape = "is S-shaped, or type III" if sated else "accelerates, as at the foot of a type III curve"
        line = (
            f"The response {shape}: the share of the prey killed rises between densities of "
            f"{number(rise[0])} and {number(rise[1])}."
        )
        return Finding([line], "response")
    if not 1 < len(axis.series) <= MAX_TREATMENTS:
        return None
    rates = results.table("comparison").drop_duplicates("point").set_index("point")
    rates = rates.reindex(range(len(scenario.points)))
    # The treatments are compared where they differ most.
    columns = [rates.loc[list(points)] for points in zip(*axis.series.values(), strict=True)]
    clear = [own for own in columns if own["observed"].notna().all() and own["low"].max() > own["high"].min()]
    if not clear:
        return None
    own = max(clear, key=lambda own: np.ptp(own["observed"].to_numpy()))
    each = [
        f"{number(rate)} with {point_phrase(scenario, point, [axis.entry])}"
        for point, rate in own["observed"].items()
    ]
    others = set(scenario.sweep or ()) - {axis.entry}
    where = capital(at_point(scenario, own.index[0], others))
    if np.ptp(np.take(axis.values, own.index)):  # the same number of prey, in areas that differ
        where = f"With {point_phrase(scenario, own.index[0], others)}"
    predator = own["predator"].iloc[0]
    return Finding(
        [f"{where}, the prey eaten by each {predator} {per_time(scenario)} came to {listed(each)}."]
    )
