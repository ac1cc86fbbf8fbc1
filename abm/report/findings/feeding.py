"""Can the textbook formula be trusted here? What it predicts, what happened, and the main reason."""

from typing import Any

import pandas as pd

from abm.compare.verdicts import EXACT, KNOWN_WRONG
from abm.report import theories
from abm.report.findings import diet, shapes
from abm.report.findings.finding import Finding
from abm.report.findings.reasons import reason, step_reason
from abm.report.prose import capital, counted, listed, number, percent, rounded_up
from abm.report.source import Source, at_point, per_time

MAX_REPLICATES_ADVISED = 100_000
MISSED_BY_CHANCE = 0.05  # of 95% intervals


def informative(comparison: pd.DataFrame) -> pd.DataFrame:
    """The rows that can tell something: there were predators, and a meal was expected or eaten."""
    rows = comparison.dropna(subset="observed")
    eaten = rows.groupby(["point", "predator", "prey"])["expected"].transform("max")
    return rows[(rows["observed"] > 0) | (eaten > 0)]


def finding(results: Source) -> Finding | None:
    rows = informative(results.table("comparison"))
    textbook = rows[rows["theory"].isin(theories.TEXTBOOK)]
    if textbook.empty:
        return None
    pattern = diet.pattern(results) or shapes.pattern(results, textbook)
    lines = [verdict(results, rows), *(pattern.lines if pattern else [])]
    failed = textbook[textbook["verdict"] == "differs"]
    if pattern and pattern.figure:
        return Finding(lines[::-1] if len(lines) == 2 else lines, pattern.figure)
    if len(failed) and step_reason(results, _worst(failed, textbook)):
        return Finding(lines, "gap")
    return Finding(lines, "flows" if "flows" in results.names else "response")


def verdict(results: Source, rows: pd.DataFrame) -> str:
    """The textbook's verdict in some informative rows of the comparison, with the other theories'."""
    textbook = rows[rows["theory"].isin(theories.TEXTBOOK)]
    failed = textbook[textbook["verdict"] == "differs"]
    is_exact = textbook["standing"] == EXACT
    if len(failed) and is_exact[failed.index].all() and len(failed) <= MISSED_BY_CHANCE * is_exact.sum():
        chance = (
            f"A further {counted(len(failed), 'comparison')} differed, which is no more than chance gives."
        )
        return f"{verdict(results, rows.drop(failed.index))} {chance}"
    if len(failed):
        worst = _worst(failed, textbook)
        sentences = [_fails(results, failed, textbook, worst), f"{reason(results, worst)}."]
        opposite = failed[(failed["observed"] > failed["expected"]) != (worst.observed > worst.expected)]
        if len(opposite) and "gap" in results.names:
            other = _worst(opposite, textbook)
            if other.point != worst.point and (cause := step_reason(results, other)):
                sentences.append(f"But {_example(results, other)}, mainly because {cause}.")
        return " ".join([*sentences, _mended(rows)]).strip()
    if (textbook["verdict"] == "agrees").any():
        return f"{_holds(results, textbook)} {_overstated(rows)}".strip()
    return _undecided(results, textbook)


def _name(rows: pd.DataFrame) -> str:
    names = rows["theory"].unique()
    return theories.title(names[0]) if len(names) == 1 else "The textbook's disc equation"


def _worst(failed: pd.DataFrame, textbook: pd.DataFrame) -> Any:
    """The largest miss, as a share of all that the predator eats or should eat at that point."""
    totals = textbook.groupby(["point", "predator"])[["expected", "observed"]].transform("sum").max(axis=1)
    miss = (failed["observed"] - failed["expected"]).abs() / totals[failed.index]
    return failed.loc[miss.idxmax()]


def _example(results: Source, row: Any) -> str:
    scenario = results.scenario
    has_choice = len(scenario.points[row.point].pairs) > 1
    figures = 3 if row.verdict != "differs" or number(row.expected) != number(row.observed) else 5
    return (
        f"{at_point(scenario, row.point)} it predicts {number(row.expected, figures)} "
        f"{row.prey if has_choice else 'prey'} {per_time(scenario)}, "
        f"and each {row.predator} ate {number(row.observed, figures)}"
    ).strip()


def _fails(results: Source, failed: pd.DataFrame, textbook: pd.DataFrame, worst: Any) -> str:
    is_over = failed["expected"] > failed["observed"]
    extent = "here"
    if len(failed) < len(textbook):
        extent = f"in {len(failed):,} of {len(textbook):,} comparisons"
    error = f"{'overestimates' if is_over.any() else 'underestimates'} feeding {extent}"
    if is_over.any() and not is_over.all():
        error = f"fails {extent}, in both directions"
    return f"{_name(failed)} {error}: {_example(results, worst)}."


def _tolerance(results: Source, rows: pd.DataFrame) -> str:
    return f"{100 * max(results.scenario.points[point].run.tolerance for point in set(rows['point'])):g}%"


def _holds(results: Source, textbook: pd.DataFrame) -> str:
    agreed = textbook[textbook["verdict"] == "agrees"]
    example = capital(_example(results, agreed.loc[agreed["expected"].idxmax()]))
    name, tolerance = _name(textbook), _tolerance(results, textbook)
    points = [results.scenario.points[point] for point in set(textbook["point"])]
    allowed = {
        "the refuge": any(s.refuge_number or s.refuge_fraction for p in points for s in p.community.values()),
        "the seasons": any(point.schedule for point in points),
        "the preference": any(pair.link.preference < 1 for point in points for pair in point.pairs),
    }
    if (textbook["standing"] == EXACT).all() and any(allowed.values()):
        name += f", allowing for {listed(what for what, applies in allowed.items() if applies)},"
    if len(textbook) == 1:
        return f"{name} holds here, to within {tolerance}. {example}."
    tally = f"it agrees in {len(agreed):,} of {len(textbook):,} comparisons, to within {tolerance}"
    if len(agreed) < len(textbook):
        return f"{name} holds wherever this run can tell: {tally}, and the rest are undecided. {example}."
    return f"{name} holds here: {tally}. {example}."


def _undecided(results: Source, textbook: pd.DataFrame) -> str:
    row = textbook.loc[textbook["expected"].idxmax()]
    name = _name(textbook).replace("The ", "the ", 1)
    return (
        f"This run is too small to tell whether {name} holds to within {_tolerance(results, textbook)}: "
        f"{_example(results, row)}. {how_to_decide(textbook)}"
    ).strip()


def how_to_decide(rows: pd.DataFrame) -> str:
    """How many replicates the undecided rows need."""
    needed = rows["replicates_needed"].dropna()
    practical = needed[needed <= MAX_REPLICATES_ADVISED]
    sentences = []
    if len(practical):
        some = "" if len(practical) == len(needed) else f" {len(practical)} of them"
        sentences.append(f"About {rounded_up(practical.max())} replicates should decide{some}.")
    if beyond := len(needed) - len(practical):
        sentences.append(
            f"It would take over {MAX_REPLICATES_ADVISED:,} replicates to decide {beyond} of them."
        )
    if needed.empty and (rows["observed"].notna() & rows["low"].isna()).any():
        sentences.append("One replicate gives no interval, so run more.")
    return " ".join(sentences)


def _mended(rows: pd.DataFrame) -> str:
    """The other theories: one that does better than the textbook, and one that fails too."""
    others = rows[~rows["theory"].isin(theories.TEXTBOOK) & (rows["standing"] != KNOWN_WRONG)]
    good, bad = [], []
    for theory, own in others.groupby("theory", sort=False):
        agreed, failed = (own[own["verdict"] == verdict] for verdict in ("agrees", "differs"))
        if failed["gap"].notna().any():
            gap = max(failed["gap"].dropna(), key=abs)
            side = "more" if gap > 0 else "less"
            bad.append(f"the agents ate up to {percent(gap)} {side} than {theories.name(theory)} predicts")
        elif len(agreed) and failed.empty:
            good.append(
                f"{theories.name(theory)} agrees in {len(agreed):,} of {counted(len(own), 'comparison')}"
            )
    clauses = [*good[:1], *bad[:1]]
    return f"{capital(', but '.join(clauses))}." if clauses else ""


def _overstated(rows: pd.DataFrame) -> str:
    """What the common mistake of adding up single-prey curves would cost."""
    wrong = rows[rows["theory"] == "separate_curves"]
    if not (wrong["verdict"] == "differs").any():
        return ""
    totals = wrong.groupby(["point", "predator"])[["expected", "observed"]].sum()
    excess = (totals["expected"] / totals["observed"].where(totals["observed"] > 0)).max() - 1
    if not excess > 0:
        return ""
    return f"Adding up a separate curve for each prey would overstate feeding by up to {percent(excess)}."
