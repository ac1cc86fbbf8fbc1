"""Patterns in the diet: seasons, a diet that narrows, switching, preference and the sieve."""

import pandas as pd

from abm.report.findings.finding import Finding
from abm.report.prose import listed, number, percent
from abm.report.source import Source, at_point

# Legović's w is 1 for a prey that is always attacked. A difference in it, or in a share, counts from here.
CLEAR = 0.05


def pattern(results: Source) -> Finding | None:
    if "seasonal_rates" in results.names:
        return _seasons(results)
    if "selectivity" not in results.names:
        return None
    table = results.table("selectivity")
    predator = table["predator"].iloc[0]
    table = table[table["predator"] == predator].dropna(subset=["w", "w_low", "diet_share"])
    if table.empty:
        return None
    is_sized = all(results.scenario.points[row.point].community[row.prey].size for row in table.itertuples())
    has_axis = is_sized or table.groupby("prey")["prey_share"].nunique().max() > 2
    for describe in (_breadth, _switching, _selection, _sieve):
        if line := describe(results, predator, table):
            return Finding([line], "diet" if has_axis else None)
    return None


def _with_size(results: Source, point: int, prey: str) -> str:
    """The figure places prey by their size where they have one, and does not name them."""
    size = results.scenario.points[point].community[prey].size
    return f"{prey} (size {number(size)})" if size else prey


def _breadth(results: Source, predator: str, table: pd.DataFrame) -> str:
    """For a forager that takes or leaves each kind."""
    if results.scenario.points[table["point"].iloc[0]].community[predator].choice_rule != "optimal_diet":
        return ""
    taken = (table["w"] > 0.5).groupby(table["point"]).sum()
    if taken.min() == taken.max():
        return ""
    wide, narrow = taken.idxmax(), taken.idxmin()
    eaten = table[(table["point"] == narrow) & (table["w"] > 0.5)]["prey"]
    kept = [_with_size(results, int(narrow), prey) for prey in eaten]
    offered = table.groupby("point").size()
    if offered[narrow] == len(kept):
        return ""
    return (
        f"The diet narrowed: each {predator} took {taken[wide]} kinds of prey "
        f"{at_point(results.scenario, wide)}, and {f'only {listed(kept)}' if len(kept) else 'none'} "
        f"{at_point(results.scenario, narrow)}."
    )


def _switching(results: Source, predator: str, table: pd.DataFrame) -> str:
    """Murdoch's test: the same prey is taken above its null share when common, and below it when rare."""
    for prey, rows in table.groupby("prey", sort=False):
        excess = rows["diet_share"] - rows["null_share"]
        common, rare = rows.loc[excess.idxmax()], rows.loc[excess.idxmin()]
        is_above = common["diet_share_low"] > common["null_share"] + CLEAR / 5
        is_below = rare["diet_share_high"] < rare["null_share"] - CLEAR / 5
        if is_above and is_below and common["prey_share"] > rare["prey_share"]:
            return (
                f"Each {predator} switched to the commoner prey: {prey} made up "
                f"{percent(common['diet_share'])} of the diet when it was {percent(common['prey_share'])} of "
                f"the prey, and {percent(rare['diet_share'])} when it was {percent(rare['prey_share'])}."
            )
    return ""


def _selection(results: Source, predator: str, table: pd.DataFrame) -> str:
    clear = table[(table["w_low"] > 1 + CLEAR) | (table["w_high"] < 1 - CLEAR)]
    if clear.empty:
        return ""
    most = clear.loc[(clear["w"] - 1).abs().idxmax()]
    own = table[table["prey"] == most["prey"]]
    opening = f"Each {predator} took {most['prey']} at"
    unselective = "the rate of an unselective predator"
    if own["w_low"].max() - own["w_high"].min() < CLEAR:
        always = ", in every treatment" if len(own) > 1 else ""
        return f"{opening} {number(own['w'].median(), 2)} times {unselective}{always}."
    least = own.loc[(own["w"] - 1).abs().idxmin()]
    return (
        f"{opening} {number(most['w'], 2)} times {unselective} {at_point(results.scenario, most['point'])}, "
        f"against {least['w']:.1f} {at_point(results.scenario, least['point'])}."
    )


def _sieve(results: Source, predator: str, table: pd.DataFrame) -> str:
    by_prey = table.groupby("prey", sort=False)
    moved = by_prey[["sieve_W", "prey_share", "diet_share"]].agg(lambda column: column.max() - column.min())
    means = by_prey["sieve_W"].mean()
    is_sieve = (results.table("comparison")["theory"] == "leaky_sieve").any()
    if not is_sieve or moved["diet_share"].max() < 2 * CLEAR or moved["sieve_W"].max() > CLEAR / 2:
        return ""
    prey = moved["diet_share"].idxmax()
    shares = by_prey.get_group(prey)["diet_share"]
    name = _with_size(results, by_prey.get_group(prey)["point"].iloc[0], prey)
    return (
        f"The diet followed the supply, but selectivity did not: {name} made up {percent(shares.min())} to "
        f"{percent(shares.max())} of the diet, while its selectivity W stayed near {means[prey]:.2f}."
    )


def _seasons(results: Source) -> Finding | None:
    table = results.table("seasonal_rates").dropna(subset="observed")
    if table.empty:
        return None
    point, predator = table[["point", "predator"]].iloc[0]
    table = table[(table["point"] == point) & (table["predator"] == predator)]
    rates = table.pivot(index="season", columns="prey", values="observed")
    prey = (rates.max() - rates.min()).idxmax()
    own = table[table["prey"] == prey]
    if not own["low"].max() > own["high"].min():
        return None
    least, most = rates[prey].idxmin(), rates[prey].idxmax()
    where = f" {at_point(results.scenario, point)}".rstrip()
    unit = results.scenario.time_unit or "unit time"
    line = (
        f"Feeding followed the seasons{where}: each {predator} ate {number(rates[prey][most])} {prey} per "
        f"{unit} in season {most}, and {number(rates[prey][least])} in season {least}."
    )
    return Finding([line], "seasons")
