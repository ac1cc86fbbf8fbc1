"""The food web's flow matrices, and the breakdown of the gap from Holling."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from abm.report.findings.reasons import REMAINDER
from abm.report.page import Section
from abm.report.source import MAX_PANELS, Source, error_bars, heading, per_time, spread_out, treatment_note
from abm.report.style import colour, panels, share_scale
from abm.report.tables import readable

_STEPS = {
    "fluctuation": "Fluctuation is density that changes in time.",
    "patchiness": "Patchiness is density that differs between patches.",
    "timing": "Timing is when the predators are many.",
    "aggregation": "Aggregation is where the predators are.",
    "refuge": "Refuge is prey out of reach.",
    "choice": "Choice is prey overlooked, declined, or missed because of a trait.",
    "not_foraging": "Not foraging is time spent on neither search nor handling.",
    "remainder": f"The remainder is {REMAINDER}.",
}


def sections(results: Source) -> Iterator[Section]:
    if "flows" in results.names:
        yield _matrices(results)
    if "gap" in results.names and len(table := _breakdowns(results.table("gap"))):
        yield _waterfall(results, table)


def _breakdowns(gap: pd.DataFrame) -> pd.DataFrame:
    """The rows of points at which every step was measured, less the links on which nothing happened."""
    whole = gap.groupby("point").filter(lambda rows: _is_whole(rows["value"]))
    return whole.groupby(["point", "predator", "prey"]).filter(lambda rows: rows["value"].any())


def _is_whole(values: pd.Series) -> bool:
    return bool(values.notna().all())


def _matrices(results: Source) -> Section:
    table, balance = results.table("flows"), results.table("balance")
    point = int((table["observed"] > 0).groupby(table["point"]).sum().idxmax())  # the fullest web
    figure, grid = panels(2)
    for (unit, rows), axes in zip(
        table[table["point"] == point].groupby("unit", sort=False), grid, strict=True
    ):
        observed, expected = (
            rows.pivot_table(key, "predator", "prey", sort=False) for key in ("observed", "expected")
        )
        expected = expected.reindex_like(observed)
        top = np.nanmax(observed.to_numpy())
        axes.imshow(observed, cmap="Blues", vmin=0, vmax=2 * top or 1, aspect="auto")
        for (row, column), value in np.ndenumerate(observed.to_numpy()):
            if not np.isnan(value) and observed.size <= 36:
                axes.text(
                    column,
                    row,
                    f"{value:.4g}\n({expected.iat[row, column]:.4g})",
                    ha="center",
                    va="center",
                    size=8,
                )
        axes.set_xticks(
            range(observed.shape[1]), observed.columns, rotation=0 if observed.shape[1] < 5 else 90
        )
        axes.set_yticks(range(observed.shape[0]), observed.index)
        axes.set(
            xlabel="From prey", ylabel="To predator", title=f"Flow in {unit} {per_time(results.scenario)}"
        )
    text = (
        "The agents' flows, with the analytic ones in brackets. What one species loses another takes in, so "
        f"the net energy in the table sums to zero.{treatment_note(results.scenario, point)}"
    )
    shown = readable(results, balance[balance["point"] == point])
    return Section("flows", "Flows through the web", text, figure, shown)


def _waterfall(results: Source, table: pd.DataFrame) -> Section:
    links = table.drop_duplicates(["point", "predator", "prey"])["point"].value_counts().max()
    points = spread_out(table["point"], max(1, 4 // links))
    cases = list(table[table["point"].isin(points)].groupby(["point", "predator", "prey"], sort=False))[
        :MAX_PANELS
    ]
    drawn = pd.concat(rows for _, rows in cases)
    steps = {"textbook", "observed", *drawn.loc[drawn["value"] != 0, "step"]} - {"gap"}
    figure, grid = panels(len(cases), height=1.6 + 0.22 * len(steps))
    for ((point, predator, prey), rows), axes in zip(cases, grid, strict=True):
        rows = rows[rows["step"].isin(steps)].set_index("step")
        values = rows["value"].to_numpy()
        starts = np.concatenate([[0], values[:-2].cumsum(), [0]])
        tints = ["0.6", *(colour(int(value < 0)) for value in values[1:-1]), "0.6"]
        bars = axes.barh(range(len(rows)), values, left=starts, color=tints, xerr=error_bars(rows, "value"))
        for bar in bars:
            bar.sticky_edges.x.clear()
        for place, (start, value) in enumerate(zip(starts, values, strict=True)):
            is_step = 0 < place < len(rows) - 1
            value = round(value, 3 - int(np.log10(values[0] or values[-1] or 1))) + 0.0
            edge = max(start, start + np.nanmax([value, rows["high"].iloc[place]]))
            label = f"  {value:+.3g}" if is_step and value else f"  {value:.3g}"
            axes.text(edge, place, label, va="center", size=8)
        axes.set_yticks(range(len(rows)), [step.replace("_", " ") for step in rows.index])
        axes.invert_yaxis()
        axes.set_xlim(0, 1.3 * max(np.nanmax(starts + np.fmax(rows["high"], values).clip(lower=0)), 1e-12))
        title = f"{predator} on {prey}\n{heading(results.scenario, point)}".strip()
        axes.set(xlabel=f"Prey eaten per predator {per_time(results.scenario)}", title=title)
    share_scale(grid, "x")
    text = "From the disc equation at the mean density to the observed rate, one step at a time."
    text += "".join(f" {meaning}" for step, meaning in _STEPS.items() if step in steps)
    text += " Steps that are zero in every panel are left out, and lines are 95% intervals."
    return Section("gap", "Why the rate departs from Holling's", text, figure)
