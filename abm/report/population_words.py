"""What became of the populations, in sentences."""

from collections.abc import Iterator

import pandas as pd

from abm.compare.persistence import TOGETHER
from abm.report.source import Source, point_label, spread_out
from abm.report.stability_words import stability
from abm.scenario import Scenario

MOST_POINTS, MOST_NAMED = 4, 5
# The quantities of checks.csv that concern populations, by what a sentence calls them.
CHECKED = {
    "Population means": ("mean", "late_mean", "cycle_mean"),
    "First peaks": ("first_peak",),
    "Periods": ("period",),
    "Lags": ("lag",),
    "Birth and growth rates": ("birth_rate", "growth_rate"),
    "Kills by all predators": ("total_response",),
    "Shares of the predators": ("share_of_predators",),
}


def outcomes(results: Source) -> Iterator[str]:
    """For a few points: persistence, cycles, and what the classic model says of their stability."""
    if not {"dynamics", "persistence"} <= {*results.names}:
        return
    dynamics, persistence = results.table("dynamics"), results.table("persistence")
    for point in spread_out(persistence["point"], MOST_POINTS):
        scenario, own = results.scenario.points[point], dynamics[dynamics["point"] == point]
        last = persistence[persistence["point"] == point].drop_duplicates("species", keep="last")
        label = point_label(results.scenario, point)
        parts = [_persistence(last), *_levels(own), *_cycles(scenario, own), *stability(scenario, own)]
        yield f"With {label}: " * bool(label) + " ".join(parts)


def _levels(own: pd.DataFrame) -> Iterator[str]:
    means = own[own["quantity"] == "late_mean"]
    if 0 < len(means) <= MOST_NAMED:
        listed = ", ".join(
            f"{row.subject} {row.observed:,.{int(row.observed < 100)}f}" for row in means.itertuples()
        )
        yield f"Means in the second half: {listed}."


def _persistence(last: pd.DataFrame) -> str:
    both, each = last[last["species"] == TOGETHER].iloc[0], last[last["species"] != TOGETHER]
    if both["observed"] == 1:
        return f"No species is lost in {both['replicates']} replicate{'s' * int(both['replicates'] > 1)}."
    text = (
        f"Every species lasts to time {both['time']:g} in {both['surviving']} of {both['replicates']} "
        f"replicates (95% interval {both['low']:.0%} to {both['high']:.0%})"
    )
    alone = [f"{row.species} in {row.surviving}" for row in each.itertuples()]
    return text + (f"; {', '.join(alone)}." if alone else ".")


def _value(own: pd.DataFrame, quantity: str, subject: str) -> float:
    return own.loc[(own["quantity"] == quantity) & (own["subject"] == subject), "observed"].mean()


def _cycles(scenario: Scenario, own: pd.DataFrame) -> Iterator[str]:
    for predator, prey, _ in scenario.pairs[:1]:
        peaks, period = _value(own, "peaks", prey), _value(own, "period", prey)
        lag = _value(own, "lag", f"{predator} on {prey}")
        if period == period:
            behind = f", with {predator} {lag:.3g} behind" if lag == lag else ""
            cycling = own.loc[(own["quantity"] == "period") & (own["subject"] == prey), "replicates"].iloc[0]
            yield (
                f"The number of {prey} peaks {peaks:.1f} times; its period is {period:.3g}{behind} "
                f"(replicates that cycle: {cycling})."
            )
