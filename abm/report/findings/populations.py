"""Who persisted and how they cycled, or else how the treatments changed their numbers."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from abm.compare.persistence import STATES
from abm.report.findings import diet
from abm.report.findings.finding import Finding
from abm.report.findings.outcomes import CHANGED, Outcome, number_of
from abm.report.prose import counted, headed, listed, number, percent, runs_text
from abm.report.source import (
    LEVEL_MEANINGS,
    Source,
    at_point,
    level_quantity,
    longest_entry,
    point_label,
    populations_of,
    spread_out,
)
from abm.report.stability_words import against_the_textbook
from abm.scenario import Scenario, keys
from abm.scenario.treatments import point_phrase

MAX_LINES, MAX_POINTS_READ = 3, 200
NEAR = 0.05  # a change whose whole interval is within this share is no change to speak of


def finding(results: Source) -> Finding | None:
    if "dynamics" not in results.names:
        return None
    points = set(results.table("dynamics")["point"])
    found = _of_points(results, points)
    if fixed := len(results.scenario.points) - len(points):
        found.lines.append(f"No population was followed in the other {counted(fixed, 'treatment')}.")
    return found


def _of_points(results: Source, points: set[int]) -> Finding:
    scenario = results.scenario
    outcomes = {point: Outcome(results, point) for point in spread_out(points, MAX_POINTS_READ)}
    if len(outcomes) == 1:
        return _of_one(results, *outcomes.values())
    kinds = {outcome.kind for outcome in outcomes.values()}
    contrasts = [line for pair in _pairs(scenario) if {*pair} <= points for line in _contrast(results, *pair)]
    is_alike = len(kinds) == 1 and not any(gone for gone, _ in kinds)
    if contrasts and (is_alike or len(outcomes) > MAX_LINES):
        choice = diet.pattern(results) if "selectivity" in results.names else None
        closing = [
            *_persistence(scenario, list(outcomes.values()), len(points)),
            f"Numbers are {LEVEL_MEANINGS[level_quantity(results)]}.",
        ]
        return Finding([*(choice.lines if choice else []), *contrasts, " ".join(closing)], "levels")
    shown = [outcomes[point] for point in spread_out(outcomes, MAX_LINES)]
    all_lasted = all(outcome.cycles() and not any(outcome.losses.values()) for outcome in shown)
    lines = []
    for outcome in shown:
        text = outcome.cycles() if all_lasted else outcome.sentences(brief=True)
        lines.append(headed(point_label(scenario, outcome.point), text[0].lower() + text[1:]))
    if len(shown) < len(points):
        lines.append(
            f"The tables give the other {len(points) - len(shown):,} of the {len(points):,} treatments."
        )
    elif all_lasted:
        lines.append(f"No population died out in {sum(outcome.runs for outcome in shown):,} runs.")
    return Finding(lines, "populations")


def _of_one(results: Source, outcome: Outcome) -> Finding:
    lines = [headed(point_label(results.scenario, outcome.point), outcome.sentences()), *_patches(outcome)]
    if outcome.prey and not outcome.gone and outcome.scenario.community[outcome.prey].generations:
        lines.append("Means and swings include the losses within each generation.")
    if surprise := against_the_textbook(outcome.scenario):
        lines.append(surprise)
    # Where runs end in different ways, no one run and no band shows what happened.
    if any(0.1 < lost / outcome.runs < 0.9 for lost in outcome.losses.values()):
        return Finding(lines, "persistence")
    return Finding(lines, "occupancy" if "patch_samples" in results.names else "populations")


def _patches(outcome: Outcome) -> list[str]:
    """How the patches were shared, where predators and prey lasted."""
    for predator, _, _ in outcome.scenario.pairs[:1]:
        empty, prey, both, predators = (outcome.value(f"patches_{state}", predator) for state in STATES)
        if not (outcome.gone or math.isnan(empty)):
            return [
                f"On average {percent(prey)} of the {outcome.scenario.landscape.patches:,} patches held prey "
                f"with no {predator}, {percent(both)} held both, {percent(predators)} held only {predator} "
                f"and {percent(empty)} held neither."
            ]
    return []


def _persistence(scenario: Scenario, outcomes: list[Outcome], points: int) -> Iterator[str]:
    """Who was lost, and where there were cycles, over many treatments."""
    if len(outcomes) < points:
        yield f"What follows is of {len(outcomes)} of the {points:,} treatments."
    runs, lost = sum(outcome.runs for outcome in outcomes), defaultdict(list)
    for outcome in outcomes:
        for names, count in outcome.losses.items():
            if count:
                lost[" + ".join(names)].append((count, outcome))
    for name, cases in list(lost.items())[:MAX_LINES]:
        where = f"{runs_text(sum(count for count, _ in cases), runs)}, in {counted(len(cases), 'treatment')}"
        if len(cases) <= MAX_LINES:
            where = listed(
                f"{runs_text(count, own.runs)} {at_point(scenario, own.point)}" for count, own in cases
            )
        yield f"The {name} population died out in {where}."
    if len(lost) > MAX_LINES:
        yield f"There were losses in {counted(len(lost) - MAX_LINES, 'other population')} too."
    if not lost:
        yield f"No population died out in {runs:,} runs."
    cycling = [outcome.point for outcome in outcomes if outcome.kind[1]]
    if len(cycling) == len(outcomes):
        yield "The prey cycled in every treatment."
    elif not _stand_out([outcome for outcome in outcomes if outcome.kind[1]], outcomes):
        return
    elif len(cycling) > MAX_LINES:
        yield f"The prey cycled in {len(cycling)} of {len(outcomes)} treatments."
    else:
        yield f"The prey kept cycling only {listed(at_point(scenario, point) for point in cycling)}."


def _stand_out(cycling: list[Outcome], outcomes: list[Outcome]) -> bool:
    """Whether some cycles are clearly larger than the noise elsewhere, and not just over the line from it."""
    noise = max((outcome.amplitude for outcome in outcomes if outcome.swings == "calm"), default=0)
    return any(outcome.amplitude > CHANGED * noise for outcome in cycling)


def _pairs(scenario: Scenario) -> list[tuple[int, int]]:
    """The points to contrast: the ends of the sweep's longest entry, for a few values of the others."""
    entry = longest_entry(scenario)
    series: dict[str, list[int]] = {}
    for point in range(len(scenario.points)):
        series.setdefault(point_label(scenario, point, [entry]), []).append(point)
    runs = list(series.values())
    values = [scenario.swept[point][keys.together(entry)[0]] for point in runs[0]]
    is_ordered = all(isinstance(value, int | float) for value in values) and (
        sorted(set(values)) in (values, values[::-1])
    )
    if not is_ordered and len(runs) == 1:
        return [(runs[0][0], runs[0][place]) for place in spread_out(range(1, len(runs[0])), MAX_LINES)]
    return [(runs[place][0], runs[place][-1]) for place in spread_out(range(len(runs)), MAX_LINES)]


def _contrast(results: Source, first: int, last: int) -> list[str]:
    scenario, quantity = results.scenario, level_quantity(results)
    before, after = Outcome(results, first), Outcome(results, last)
    changes = []
    for name, members in populations_of(after.scenario).items():
        old, new = before.rows.get((quantity, name)), after.rows.get((quantity, name))
        if old is not None and new is not None and (old.observed or new.observed):
            size = abs(new.observed - old.observed) / max(new.observed, old.observed)
            changes.append((size, f"{number_of(members)} {_change(old, new)}"))
    if not changes or first == last:
        return []
    largest = sorted(changes, reverse=True)[:MAX_LINES]
    shown = [text for size, text in changes if (size, text) in largest]
    entries = list(scenario.sweep or ())
    names = {entry: keys.together(entry) for entry in entries}
    shared = [
        e for e in entries if all(scenario.swept[first][k] == scenario.swept[last][k] for k in names[e])
    ]
    start, end = (point_phrase(scenario, point, shared) for point in (first, last))
    text = f"{_from_to(start, end)}, {', while '.join(shown) if len(shown) == 2 else listed(shown)}."
    if not start:  # the same values were run twice
        return []
    return [headed(point_label(scenario, first, set(entries) - set(shared)), text)]


def _from_to(start: str, end: str) -> str:
    """Two treatments. If they differ in one number alone, the words around it are said once."""
    pattern = r"([^“]+) ([\d.,e+-]+)( [^\d“]+)?"
    first, last = re.fullmatch(pattern, start), re.fullmatch(pattern, end)
    if first and last and first.group(1, 3) == last.group(1, 3) and not re.search(r"\d", first[1]):
        return f"as {first[1]} went from {first[2]} to {last[2]}{last[3] or ''}"
    return f"from {start} to {end}"


def _change(old: Any, new: Any) -> str:
    difference = new.observed - old.observed
    margin = math.hypot(*(max(row.high - row.observed, row.observed - row.low) for row in (old, new)))
    ends = f"from {number(old.observed)} to {number(new.observed)}"
    if math.isnan(margin):
        return f"went {ends}"
    if abs(difference) <= margin:
        if abs(difference) + margin < NEAR * old.observed:
            return f"stayed near {number(old.observed)}"
        return f"showed no clear change between {number(old.observed)} and {number(new.observed)}"
    if not (old.observed and new.observed):
        return f"{'rose' if difference > 0 else 'fell'} {ends}"
    verb = "rose" if difference > 0 else "fell"
    return f"{verb} by {percent(difference / old.observed)} to {number(new.observed)}"
