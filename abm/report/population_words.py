"""What became of the populations, in sentences."""

from collections.abc import Iterator

import pandas as pd

from abm.compare.persistence import TOGETHER
from abm.report.findings.outcomes import Outcome
from abm.report.prose import headed, number, percent, runs_text
from abm.report.source import Source, point_label, spread_out
from abm.report.stability_words import stability
from abm.scenario.treatments import plural_time

MAX_POINTS, MAX_NAMED = 6, 5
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
        outcome, curves = Outcome(results, point), persistence[persistence["point"] == point]
        parts = [
            outcome.sentences(),
            *_losses(outcome, curves[curves["species"] == TOGETHER]),
            *_peaks(outcome),
            *stability(outcome.scenario, dynamics[dynamics["point"] == point]),
        ]
        yield headed(point_label(results.scenario, point), " ".join(parts))


def _losses(outcome: Outcome, curve: pd.DataFrame) -> Iterator[str]:
    first, last = curve.iloc[0], curve.iloc[-1]
    if last["observed"] < 1:
        yield (
            f"The chance of losing a species is {percent(1 - last['observed'])}, with a 95% interval from "
            f"{percent(1 - last['high'])} to {percent(1 - last['low'])}."
        )
    if outcome.scenario.run.warmup and (lost := outcome.runs - first["surviving"]):
        yield f"In {runs_text(lost, outcome.runs)} a species was already gone when the warm-up ended."


def _peaks(outcome: Outcome) -> Iterator[str]:
    unit = plural_time(outcome.scenario)
    for prey in list(dict.fromkeys(pair.prey for pair in outcome.scenario.pairs))[:MAX_NAMED]:
        if ("unresolved", prey) in outcome.rows:
            yield f"No period is given for {prey}. A shorter run would resolve it."
        if row := outcome.rows.get(("period", prey)):
            yield f"On average {prey} peaked {outcome.value('peaks', prey):.1f} times."
            if prey != outcome.prey or outcome.swings in ("calm", "none"):  # or else it has been given
                runs = runs_text(row.replicates, outcome.runs)
                yield f"Its period, measured in {runs}, was {number(row.observed)} {unit}."
        if row := outcome.rows.get(("long_period", prey)):
            yield (
                f"In {runs_text(row.replicates, outcome.runs)} the peaks of {prey} are unequal, in a pattern "
                f"that repeats every {number(row.observed)} {unit}."
            )
