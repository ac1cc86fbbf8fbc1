"""What `abm run` prints when the run is over."""

from math import isnan
from typing import TYPE_CHECKING

from abm.cli.console import say, show_notices, show_table

if TYPE_CHECKING:
    from abm.experiment.results import Results

MAX_ROWS = 12


def _plus_or_minus(observed: float, low: float, high: float) -> str:
    """The longer arm of the interval, which is lopsided for rare events."""
    from abm.report.prose import number

    return "" if isnan(high) else f" ± {number(max(high - observed, observed - low), 2)}"


def show_results(results: "Results") -> None:
    """The evidence first, so that the finding is what is left on the screen."""
    from abm.report import words

    if "dynamics" in results.names:
        _show_populations(results)
    else:
        _show_rates(results)
    show_notices([*results._run_notices, *words.advice(results)])
    say(f"Results are in {results.folder} (open report.html).\n")
    for line in results.summary:
        say(line)


def _show_rates(results: "Results") -> None:
    from abm.report import theories
    from abm.report.findings.feeding import informative
    from abm.report.prose import cell_text
    from abm.report.source import per_time, point_label, spread_out

    # Each link gets its most trustworthy theory, and the textbook's too if that is another.
    every = informative(results.comparison)
    is_best = ~every.duplicated(["point", "predator", "prey"])
    chosen = every[is_best | every["theory"].isin(theories.TEXTBOOK)]
    if chosen.empty:
        return
    most = max(2, MAX_ROWS * chosen["point"].nunique() // len(chosen))
    points = spread_out(chosen["point"], most)
    failed = chosen[chosen["verdict"] == "differs"]
    if len(failed) and not failed["point"].isin(points).any():
        points[-1] = failed["point"].iloc[0]
    shown = chosen[chosen["point"].isin(points)]
    shown = shown.sort_values("verdict", key=lambda verdict: verdict != "differs", kind="stable")
    shown = shown.head(2 * MAX_ROWS).sort_index()
    rows = [
        (
            point_label(results.scenario, row.point) or "–",
            f"{row.predator} on {row.prey}",
            theories.short_name(row.theory) + ("" if row.standing == "exact" else "*"),
            cell_text(row.expected),
            cell_text(row.observed) + _plus_or_minus(row.observed, row.low, row.high),
            row.verdict,
        )
        for row in shown.itertuples()
    ]
    show_table(("treatment", "link", "theory", "expected", "observed", "verdict"), rows)
    notes = [f"Prey per predator {per_time(results.scenario)}, with 95% intervals."]
    if len(shown) < len(chosen):
        notes.append(f"{len(shown)} of {len(chosen)} rows.")
    if (shown["standing"] != "exact").any():
        notes.append("* An approximation here.")
    say(" ".join(notes) + "\n")


def _show_populations(results: "Results") -> None:
    from abm.report import words
    from abm.report.findings.outcomes import Outcome
    from abm.report.prose import number
    from abm.report.source import point_label, spread_out

    every = set(results.table("dynamics")["point"])
    points = spread_out(every, max(2, MAX_ROWS // max(1, len(results.scenario.points[0].varying))))
    rows = []
    for point in points:
        outcome, label = Outcome(results, point), point_label(results.scenario, point) or "–"
        losses = {name: lost for names, lost in outcome.losses.items() for name in names}
        for name in outcome.scenario.community:
            if name in losses and (mean := outcome.rows.get(("late_mean", name))):
                size = number(mean.observed) + _plus_or_minus(mean.observed, mean.low, mean.high)
                rows.append((label, name, size, f"{outcome.runs - losses[name]} of {outcome.runs}"))
    if rows:
        show_table(("treatment", "species", "mean number", "runs persisting"), rows[: 2 * MAX_ROWS])
        notes = ["Means over the second half of the run, with 95% intervals."]
        if len(points) < len(every) or len(rows) > 2 * MAX_ROWS:
            notes.append("The report has further rows.")
        say(" ".join(notes) + "\n")
    if verdict := words.textbook_verdict(results):
        say(f"{verdict}\n")
