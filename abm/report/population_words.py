"""What became of the populations, in sentences."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from abm.compare.persistence import TOGETHER, followed
from abm.report.source import Source, point_label, spread_out
from abm.report.stability_words import stability
from abm.scenario import Scenario

MAX_POINTS, MAX_NAMED, MAX_LOSSES_NAMED = 4, 5, 12
# The quantities of checks.csv that concern populations, by what a sentence calls them.
CHECKED = {
    "Population means": ("mean", "late_mean", "cycle_mean"),
    "First peaks": ("first_peak",),
    "Periods": ("period", "long_period"),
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
    for point in spread_out(persistence["point"], MAX_POINTS):
        scenario, own = results.scenario.points[point], dynamics[dynamics["point"] == point]
        last = persistence[persistence["point"] == point].drop_duplicates("species", keep="last")
        label = point_label(results.scenario, point)
        parts = [
            *_persistence(scenario, last),
            *_lost_in_warmup(scenario, persistence[persistence["point"] == point]),
            *_levels(own),
            *_cycles(scenario, own),
            *stability(scenario, own),
        ]
        opening = f"With {label}: " if label else ""
        yield opening + " ".join(parts)


def _lost_in_warmup(scenario: Scenario, curves: pd.DataFrame) -> Iterator[str]:
    start = curves[(curves["species"] == TOGETHER) & (curves["time"] <= 0)]
    lost = (start["replicates"] - start["surviving"]).max()
    if scenario.run.warmup and lost > 0:
        yield f"In {lost:,} of them a species was already gone when the warm-up ended."


def _levels(own: pd.DataFrame) -> Iterator[str]:
    means = own[own["quantity"] == "late_mean"]
    if 0 < len(means) <= MAX_NAMED:
        listed = ", ".join(
            f"{row.subject} {row.observed:,.{int(row.observed < 100)}f}" for row in means.itertuples()
        )
        yield f"Means in the second half: {listed}."


def _persistence(scenario: Scenario, last: pd.DataFrame) -> Iterator[str]:
    together = last[last["species"] == TOGETHER].iloc[0]
    runs, time = together["replicates"], f"{together['time']:g}"
    replicates = "1 replicate" if runs == 1 else f"{runs:,} replicates"
    if together["observed"] == 1:
        yield f"No species is lost in {replicates}."
        return
    kin = followed(scenario)
    surviving = dict(zip(last["species"], last["surviving"], strict=True))
    # Stages that persist in one another are named together.
    stages = defaultdict(list)
    for name, members in kin.items():
        if name in surviving or len(kin) == 1:
            stages[surviving.get(name, together["surviving"]), tuple(members)].append(name)
    losses = [
        f"{' + '.join(names)} in {runs - left:,}"
        for (left, _), names in sorted(stages.items(), key=lambda item: item[0][0])
        if left < runs
    ]
    if len(losses) > MAX_LOSSES_NAMED:
        losses[MAX_LOSSES_NAMED:] = [f"and {len(losses) - MAX_LOSSES_NAMED} more that persistence.csv lists"]
    yield (
        f"By time {time} a species has died out in {runs - together['surviving']:,} of {replicates} "
        f"(95% interval {1 - together['high']:.0%} to {1 - together['low']:.0%})"
        + (f": {', '.join(losses)}." if losses else ".")
    )


def _cycles(scenario: Scenario, own: pd.DataFrame) -> Iterator[str]:
    table = own.set_index(["quantity", "subject"])
    values = table["observed"].to_dict()
    prey_names = list(dict.fromkeys(pair.prey for pair in scenario.pairs))
    unresolved = [prey for prey in prey_names if ("unresolved", prey) in values]
    if unresolved:
        yield (
            f"The number of {', '.join(unresolved[:MAX_NAMED])} swings too fast for its cycle to be "
            "resolved in a run this long, so no period is given for it. Shorten run.duration."
        )
    for prey in [prey for prey in prey_names if ("period", prey) in values][:MAX_NAMED]:
        lags = [
            f"{pair.predator} {abs(lag):.3g} {'behind' if lag >= 0 else 'ahead'}"
            for pair in scenario.pairs
            if pair.prey == prey and (lag := values.get(("lag", f"{pair.predator} on {prey}"))) is not None
        ]
        behind = f", with {' and '.join(lags[:MAX_NAMED])}" if lags else ""
        yield (
            f"The number of {prey} peaks {values['peaks', prey]:.1f} times; its period is "
            f"{values['period', prey]:.3g}{behind} "
            f"(replicates that cycle: {table.loc[('period', prey), 'replicates']})."
        )
    for prey in [prey for prey in prey_names if ("long_period", prey) in values][:MAX_NAMED]:
        yield (
            f"The peaks of {prey} are unequal, in a pattern that repeats every "
            f"{values['long_period', prey]:.3g} "
            f"(replicates that show it: {table.loc[('long_period', prey), 'replicates']})."
        )
