"""Matching named patterns, such as a period or a lag, by the cross-entropy method.

Each round keeps the draws that come nearest and samples about them. No likelihood is involved, so the
spread of the kept draws is no posterior.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError, option
from abm.experiment.tasks import Report
from abm.exploration import outcomes
from abm.exploration.outcome_words import in_words
from abm.exploration.outcomes import SHARES, USUAL_CAPS, quantity_of
from abm.exploration.ranges import Range, Template, read_range, settings_at
from abm.exploration.runner import Caps, Runner
from abm.inference.regions import Region
from abm.scenario import Scenario
from abm.theory.single_prey import Floats

ROUNDS = 10
KEPT = 0.2  # of a round, or all those that meet every pattern if they are more
WIDENING = 1.7  # of the kept draws' covariance, so that a round can move on from the last
WORST = 8.0  # in half-widths: how far off a pattern counts if it is missing
FINALISTS, FINAL_REPLICATES, FRESH_REPLICATES = 10, 40, 100
MIN_EVENTS, HEADROOM = 1_000_000, 10


class Pattern(NamedTuple):
    """An outcome whose mean should lie from `low` to `high`, at one point of the scenario's sweep."""

    name: str
    outcome: str
    point: int
    low: float
    high: float
    words: str

    @property
    def aim(self) -> float:
        """The middle of the range. A share that may be as high as 1, or as low as 0, aims at that end."""
        if quantity_of(self.outcome) in SHARES and (self.low <= 0 or self.high >= 1):
            return self.high if self.high >= 1 else self.low
        return (self.low + self.high) / 2

    def misses(self, values: Floats) -> Floats:
        """How far each value is from the aim, where 1 is the edge of the range."""
        distances = np.abs(values - self.aim) / max(self.high - self.aim, self.aim - self.low)
        return np.where(np.isnan(values), np.inf, distances)


def read_patterns(scenario: Scenario, entries: Sequence[tuple[str, Any]]) -> list[Pattern]:
    """Patterns from names such as "period" or "2/period", for a sweep's point 2, and their ranges."""
    patterns: list[Pattern] = []
    for name, text in entries:
        number, slash, rest = name.partition("/")
        has_point = bool(slash) and number.strip().isdecimal()
        point = int(number) if has_point else 0
        if point >= len(scenario.points):
            raise InputError(
                f"pattern {name}: the scenario's points run from 0 to {len(scenario.points) - 1}."
            )
        setting = scenario.points[point]
        known = outcomes.outcome_names(setting)
        outcome = outcomes.resolve(rest if has_point else name, known, setting.run.duration, "pattern")
        span = read_range(name, text, "patterns", prefers_log=False)
        if quantity_of(outcome) in SHARES and not 0 <= span.low < span.high <= 1:
            raise InputError(f"pattern {name}: is a share, so its range should lie within 0:1.")
        if any((other.point, other.outcome) == (point, outcome) for other in patterns):
            raise InputError(f"pattern {name}: is given twice.")
        full_name = f"{point}/{outcome}" if has_point else outcome
        words = in_words(outcome, setting) + (f" at point {point}" if has_point else "")
        patterns.append(Pattern(full_name, outcome, point, span.low, span.high, words))
    return patterns


@dataclass(frozen=True)
class PatternJob:
    """Each pattern's mean over the replicates, then those means' variances, and then the events."""

    templates: dict[int, Template]  # by point
    patterns: Sequence[Pattern]
    replicates: int

    @property
    def width(self) -> int:
        return 2 * len(self.patterns) + 1

    def measure(self, number: int, values: Sequence[Any], caps: Caps, report: Report) -> Floats:
        moments, most_events = np.zeros((2, len(self.patterns))), 0.0
        for place, (point, template) in enumerate(self.templates.items()):
            own = [index for index, pattern in enumerate(self.patterns) if pattern.point == point]
            names, stream = (
                [self.patterns[index].outcome for index in own],
                number * len(self.templates) + place,
            )
            found, events = outcomes.simulate_outcomes(
                template.at(values), names, stream, self.replicates, caps, report
            )
            moments[:, own], most_events = outcomes.mean_and_variance(found), max(most_events, events.max())
        return np.append(moments, most_events)


@dataclass
class Match:
    """The kept draws and the chosen one, as places in the unit cube, and what fresh runs of it gave."""

    draws: Floats
    best: Floats
    means: Floats
    errors: Floats
    rounds: list[dict[str, Any]]


class Matcher:
    def __init__(
        self,
        scenario: Scenario,
        ranges: Sequence[Range],
        patterns: Sequence[Pattern],
        runner: Runner,
        seed: int,
    ) -> None:
        keys = [span.key for span in ranges]
        points = sorted({pattern.point for pattern in patterns})
        self.templates = {point: Template(scenario.points[point], keys, seed) for point in points}
        self.ranges, self.patterns, self.runner = ranges, patterns, runner
        self.random, self.caps = np.random.default_rng(seed), USUAL_CAPS

    def run(self, places: Floats, replicates: int) -> Floats:
        rows = settings_at(self.ranges, places)
        return self.runner.run(PatternJob(self.templates, self.patterns, replicates), rows, self.caps).numbers

    def misses(self, numbers: Floats) -> Floats:
        """As (draw, pattern)."""
        return np.column_stack([pattern.misses(numbers[:, i]) for i, pattern in enumerate(self.patterns)])

    def match(self, simulations: int, replicates: int) -> Match:
        dimensions, size = len(self.ranges), (simulations - FINALISTS - 1) // ROUNDS
        self.runner.rows_expected = size * ROUNDS + FINALISTS + 1
        region, rounds = Region(dimensions), []
        for number in range(1, ROUNDS + 1):
            places = region.sample(size, self.random)
            numbers = self.run(places, replicates)
            misses, events = self.misses(numbers), numbers[:, -1]
            if np.isnan(events).all():
                raise InputError(
                    f"{option('free')}: all {size} runs of a round exploded. Narrow the ranges, check their "
                    "units, or give the prey a carrying_capacity."
                )
            matching = int((misses <= 1).all(axis=1).sum())
            order = np.lexsort([_loss(misses), ~(misses <= 1).all(axis=1)])
            kept = order[: max(matching, int(KEPT * size), 2 * dimensions + 2)]
            exploded = int(np.isnan(events).sum())
            rounds.append(
                {
                    "round": number,
                    "simulations": size,
                    "exploded": exploded,
                    "matching": matching,
                    "kept": len(kept),
                }
            )
            region = Region(dimensions, places[kept], math.sqrt(WIDENING * (dimensions + 2)))
            self.caps = self.caps._replace(events=int(max(MIN_EVENTS, HEADROOM * np.nanmax(events[kept]))))
        # The kept draws were partly lucky, so the best is chosen on new runs and then judged on others.
        draws = places[kept]
        centres = [draws.mean(axis=0), draws[: max(1, len(draws) // 4)].mean(axis=0)]
        finalists = np.array([*centres, *((draws[: FINALISTS - 2] + centres[0]) / 2)])
        misses = self.misses(self.run(finalists, max(replicates, FINAL_REPLICATES)))
        best = finalists[np.lexsort([_loss(misses), (misses > 1).sum(axis=1)])[0]]
        means, variances = self.run(best[None], max(replicates, FRESH_REPLICATES))[0, :-1].reshape(2, -1)
        return Match(draws, best, means, np.sqrt(variances), rounds)


def _loss(misses: Floats) -> Floats:
    """Huber's loss: a pattern that is far off does not outweigh all the others, yet still points the way."""
    distances = np.where(np.isinf(misses), WORST, misses)
    distances = np.where(distances > WORST, WORST + np.log(np.maximum(distances / WORST, 1)), distances)
    return np.where(distances < 1, distances**2, 2 * distances - 1).sum(axis=1)
