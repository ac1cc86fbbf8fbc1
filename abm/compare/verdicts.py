"""From an estimate and an expectation to a word."""

import math
from collections.abc import Mapping

from abm.compare.estimates.summary import Estimate, Row, t_critical

EXACT, APPROXIMATION, KNOWN_WRONG = "exact", "approximation", "known wrong"
SUBCLASS_NOTE = "it leaves out the rules of the class"


def judge(estimate: Estimate, expected: float, tolerance: float, scale: float = 0.0) -> Row:
    """`agrees` if the interval lies inside expected ± tolerance, `differs` if wholly outside it.

    A tolerance of nothing is no band, so an expected 0 is given that share of `scale`.
    """
    observed, low, high, _ = estimate
    band = tolerance * (abs(expected) or scale)
    needed = None
    if observed == expected == 0 or (expected - band <= low and high <= expected + band):
        verdict = "agrees"
    elif high < expected - band or low > expected + band or (not band and observed == observed != expected):
        verdict = "differs"
    else:
        verdict = "undecided"
        needed = _replicates_needed(estimate, expected, band)
    gap = observed / expected - 1 if expected else math.nan
    return {
        "expected": expected,
        **estimate.row(),
        "verdict": verdict,
        "gap": gap,
        "replicates_needed": needed,
    }


def confirmed(judged: Row, gap: Estimate, tolerance: float, scale: float) -> Row:
    """Where the expected value is measured in the same runs, it has an error too.

    A verdict then stands only if the interval of `gap`, observed less expected in each replicate, gives it.
    """
    expected = judged["expected"]
    shifted = Estimate(judged["observed"], expected + gap.low, expected + gap.high, gap.replicates)
    paired = judge(shifted, expected, tolerance, scale)
    if paired["verdict"] == judged["verdict"] != "undecided":
        return judged
    needed = max(filter(None, [judged["replicates_needed"], paired["replicates_needed"]]), default=None)
    return judged | {"verdict": "undecided", "replicates_needed": needed}


def _replicates_needed(estimate: Estimate, expected: float, band: float) -> int | None:
    """Enough to shrink the interval until it clears the band's edge. None where there is no interval."""
    observed, low, high, replicates = estimate
    distance = abs(observed - expected)
    # While the theory fits the data, plan on its being right, and leave half the band to chance.
    fits = low <= expected <= high and distance <= abs(expected)
    margin = band / 2 if fits else abs(distance - band)
    if not margin > 0 or math.isnan(high):
        return None
    half_width = max(high - observed, observed - low) * 1.96 / t_critical(replicates - 1)
    return max(replicates + 1, math.ceil(min(replicates * (half_width / margin) ** 2, 1e15)))


def allowing_for(subclasses: Mapping[str, str], row: Row) -> Row:
    """The row, as an approximation if it is about a species that follows the user's own class."""
    name = subclasses.get(row.get("predator") or row.get("subject") or "")
    if name is None or "standing" not in row:
        return row
    changed = row | {"standing": APPROXIMATION if row["standing"] == EXACT else row["standing"]}
    if "note" in row:
        changed["note"] = "; ".join(filter(None, [f"{SUBCLASS_NOTE} {name}", row["note"]]))
    return changed


def check(
    quantity: str, subject: str, theory: str, judged: Row, standing: str = EXACT, note: str = ""
) -> tuple[str, Row]:
    """A row of checks.csv, for anything that is not a feeding rate."""
    return "checks", {
        "quantity": quantity,
        "subject": subject,
        "theory": theory,
        "standing": standing,
        "note": note,
    } | judged
