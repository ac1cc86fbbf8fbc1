"""How predators answer their prey other than by eating: by staying, gathering and breeding."""

import numpy as np
import pandas as pd

from abm.report import patch_use as depletion
from abm.report import residence as travel
from abm.report import theories
from abm.report.findings import feeding
from abm.report.findings.finding import Finding
from abm.report.prose import capital, headed, listed, number, percent
from abm.report.source import Source, per_time, point_label, sweep_axis
from abm.scenario.treatments import plural_time, point_phrase

MAX_SERIES = 4


def residence(results: Source) -> Finding | None:
    """Whether the stay in a patch lengthens with the journey, as the marginal value theorem says."""
    stays = travel.stays(results)
    if stays.empty:
        return None
    scenario, unit = results.scenario, plural_time(results.scenario)
    shortest, longest = (stays.loc[place] for place in (stays["travel"].idxmin(), stays["travel"].idxmax()))
    if shortest["travel"] == longest["travel"]:
        line = (
            f"With journeys of {number(longest['travel'])} {unit}, the marginal value theorem gives a best "
            f"stay of {number(longest['best'])} {unit} in each patch. "
        )
        low, high = number(stays["observed"].min()), number(stays["observed"].max())
        stayed = low if low == high else f"from {low} to {high}, by treatment"
        if stays["best"].nunique() > 1:
            return None
        return Finding([f"{line}Each {longest['predator']} stayed {stayed}."], "residence")
    series = [rows.sort_values("travel") for _, rows in stays.groupby("series", sort=False)]
    first, last = series[0].iloc[0], series[0].iloc[-1]
    lines = [
        f"As journeys lengthen from {number(first['travel'])} to {number(last['travel'])} {unit}, the "
        f"marginal value theorem says that the stay in a patch should go from {number(first['best'])} to "
        f"{number(last['best'])} {unit}."
    ]
    groups: dict[str, list[str]] = {}
    for rows in series[:MAX_SERIES]:
        first, last = rows.iloc[0], rows.iloc[-1]
        trend, size = "did not clearly change", f"about {number(rows['observed'].mean(), 2)}"
        if last["low"] > 1.05 * first["high"] or first["low"] > 1.05 * last["high"]:
            trend = "lengthened" if last["observed"] > first["observed"] else "shortened"
            size = f"from {number(first['observed'])} to {number(last['observed'])}"
        phrase = point_phrase(scenario, first["point"], travel.travel_entries(scenario))
        groups.setdefault(trend, []).append(f"{size} {unit} with {phrase}" if phrase else f"{size} {unit}")
    lines += [f"The stay {trend}: {listed(each)}." for trend, each in groups.items()]
    return Finding(lines, "residence")


def patch_use(results: Source) -> Finding | None:
    """How a forager shares its time between rich and poor patches, and how far it runs them down."""
    use = depletion.measure(results)
    if use is None or np.ptp(use.stocks) == 0 or not use.present.any():
        return None
    forager, prey, _ = results.scenario.points[0].pairs[0]
    poor, rich, shares = use.stocks.argmin(), use.stocks.argmax(), use.present / use.present.sum()
    lowest = f"{use.lowest[rich]:,.0f} and {use.lowest[poor]:,.0f} {prey}"
    # The levels count as alike if little is left of the difference between the fresh patches.
    is_level = np.ptp(use.lowest) < 0.1 * np.ptp(use.stocks)
    text = (
        f"each {forager} spent {percent(shares[rich])} of its foraging time in the richest patch, which "
        f"starts with {use.stocks[rich]:,} {prey}, and {percent(shares[poor])} in the poorest, which starts "
        f"with {use.stocks[poor]:,}. "
    )
    text += f"It ran them down to {'much the same level' if is_level else 'different levels'}: {lowest}."
    return Finding([headed(point_label(results.scenario, 0), text)], "patch_use")


def gathering(results: Source) -> Finding | None:
    """Whether predators are found where the prey are."""
    if "aggregation" not in results.names or len(results.scenario.points) > 1:
        return None
    table = results.table("aggregation")
    rows = table[table["predator"] == table["predator"].iloc[0]].sort_values("prey_density")
    poor, rich = rows.iloc[0], rows.iloc[-1]
    if not (rich["low"] > poor["high"] or poor["low"] > rich["high"]):
        opening = "The predators did not clearly gather"
    elif rich["observed"] > poor["observed"]:
        opening = "The predators gathered where prey were dense"
    else:
        opening = "The predators gathered where prey were sparse"
    lines = [
        f"{opening}: a patch with a prey density of {number(rich['prey_density'])} held "
        f"{percent(rich['observed'])} of them, and one with {number(poor['prey_density'])} held "
        f"{percent(poor['observed'])}."
    ]
    rates = feeding.informative(results.table("comparison"))
    if rates["theory"].isin(theories.TEXTBOOK).any():
        lines.append(feeding.verdict(results, rates))
    return Finding(lines, "aggregation")


def numerical_response(results: Source) -> Finding | None:
    """How the predators' growth, or the kill by all of them, changes with the density of constant prey."""
    axis = sweep_axis(results.scenario)
    if not (axis and axis.prey and "checks" in results.names) or len(axis.series) > 1:
        return None
    checks = results.table("checks")
    checks = checks.assign(x=np.take(axis.values, checks["point"])).sort_values("x", kind="stable")
    quantities = dict(list(checks.groupby("quantity")))
    if "birth_rate" not in quantities or quantities["birth_rate"]["x"].nunique() < 2:
        return None
    unit, births = per_time(results.scenario), quantities["birth_rate"]
    if "total_response" in quantities and len(results.scenario.pairs) == 1:
        counts = [results.scenario.swept[point][axis.key] for point in range(len(axis.values))]
        total = quantities["total_response"].assign(prey=lambda rows: np.take(counts, rows["point"]))
        if len(total := total[total["prey"] > 0]) > 1:
            return Finding([_total_response(total, unit)], "numerical")
    each = []
    for predator, rows in list(births.groupby("subject", sort=False))[:MAX_SERIES]:
        first, last = rows.iloc[0], rows.iloc[-1]
        each.append(f"from {number(first['observed'], 2)} to {number(last['observed'], 2)} for “{predator}”")
    lines = [
        f"As {axis.prey} density rose from {number(births['x'].min())} to {number(births['x'].max())}, "
        f"births per predator {unit} went {listed(each)}."
    ]
    shapes = [
        f"{shape} for “{predator}”"
        for predator, rows in list(births.groupby("subject", sort=False))[:MAX_SERIES]
        if (shape := _shape(rows[rows["x"] > 0]))
    ]
    if shapes:
        lines.append(capital(f"births {listed(shapes)}."))
    return Finding(lines, "numerical")


def _shape(rows: pd.DataFrame) -> str:
    """Told from the births per unit of density, which are level for a straight line through the origin."""
    if len(rows) < 3 or rows["low"].isna().any() or not rows["observed"].iloc[-1]:
        return ""
    low, high = (rows[column].to_numpy() / rows["x"].to_numpy() for column in ("low", "high"))
    if high[0] < 0.2 * low.max():
        return "began only above a threshold"
    if high[-1] < 0.7 * low.max():
        return "levelled off"
    return "rose in proportion" if high.max() < 1.25 * low.min() else ""


def _total_response(total: pd.DataFrame, unit: str) -> str:
    shares = total[["observed", "low", "high"]].div(total["prey"], axis=0).assign(x=total["x"])
    first, top, last = shares.iloc[0], shares.loc[shares["observed"].idxmax()], shares.iloc[-1]

    def at(row: pd.Series) -> str:
        return f"{number(100 * row['observed'], 2)}% at a density of {number(row['x'])}"

    opening = f"The share of the prey that all the predators killed {unit}"
    if top["low"] > max(first["high"], last["high"]):
        course = f"it rose from {at(first)} to {at(top)}, then fell to {at(last)}"
        return f"{opening} peaked at a middle density: {course}."
    return f"{opening} went from {at(first)} to {at(last)}."
