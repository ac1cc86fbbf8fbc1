"""The means, swings and cycles of one run. The agents and the equations are measured alike."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from abm.compare.estimates import cycles
from abm.compare.estimates.course import Course, family_name
from abm.scenario import Scenario
from abm.scenario.resolution import generation_starts
from abm.theory.single_prey import Floats

Key = tuple[str, str]  # quantity, subject
Quantities = dict[Key, float]  # NaN where the run has none

# A cycle is unresolved if it has fewer steps than this, or if this share of the variance, over that of
# a Poisson count, lies within the steps.
MIN_STEPS_PER_PERIOD, MAX_HIDDEN_VARIANCE = 6, 0.25


class Series(NamedTuple):
    """A prey and its predators at even times."""

    prey: Floats
    predators: dict[str, Floats]
    times: Floats
    step: float

    def within(self, window: slice) -> "Series":
        predators = {name: counts[window] for name, counts in self.predators.items()}
        return Series(self.prey[window], predators, self.times[window], self.step)


def quantities(scenario: Scenario, courses: dict[str, Course]) -> Quantities:
    """Every quantity of dynamics.csv that the courses give. Each run of a scenario has the same keys."""
    found: Quantities = {}
    for name in [*scenario.varying, *map(family_name, scenario.families)]:
        found |= _levels(name, courses[name])
    predators_of = defaultdict(list)
    for predator, prey, _ in scenario.pairs:
        if prey in scenario.varying:
            predators_of[prey].append(predator)
    cycle_means = defaultdict(list)
    for prey, predators in predators_of.items():
        for (quantity, subject), value in _cycle(scenario, courses, prey, predators).items():
            if quantity == "cycle_mean" and subject not in predators_of:
                cycle_means[subject].append(value)
            elif quantity != "cycle_mean" or subject == prey:
                found[quantity, subject] = value
    # A prey's mean is over its own cycles, and a top predator's over those of each of its prey.
    for predator, means in cycle_means.items():
        found["cycle_mean", predator] = np.nan if np.isnan(means).all() else float(np.nanmean(means))
    return found


def _levels(name: str, course: Course) -> Quantities:
    halves = np.linspace(0, course.duration, 3)
    means = course.means(halves)
    early_swing, late_swing = np.sqrt(course.variances(halves)) / np.where(means > 0, means, np.nan)
    return {
        ("mean", name): course.integral[-1] / course.duration,
        ("late_mean", name): means[1],
        ("end", name): course.counts[-1],
        ("early_swing", name): early_swing,
        ("late_swing", name): late_swing,
    }


def _cycle(scenario: Scenario, courses: dict[str, Course], prey: str, predators: list[str]) -> Quantities:
    links = {predator: f"{predator} on {prey}" for predator in predators}
    of_prey = ("peaks", "first_peak_time", "first_peak", "period", "long_period")
    keys = [(quantity, prey) for quantity in of_prey]
    keys += [(quantity, link) for link in links.values() for quantity in ("lag", "peak_lag")]
    keys += [("cycle_mean", name) for name in (prey, *predators)]
    found = dict.fromkeys([*keys, ("unresolved", prey)], np.nan)

    series = _series(scenario, courses, prey, predators)
    if len(series.times) < 3:
        return found
    series, peaks = _peaks_while_hunted(series)
    is_by_generation = scenario.community[prey].generations is not None
    if not is_by_generation and _is_unresolved(courses[prey], series, peaks):
        return found | {("unresolved", prey): 1.0}
    found |= {("unresolved", prey): 0.0, ("peaks", prey): len(peaks.places)}
    if len(peaks.places):
        first = peaks.places[0]
        found["first_peak_time", prey] = series.times[0] + peaks.summits[0] * series.step
        found["first_peak", prey] = (
            series.prey[first] if is_by_generation else _highest_near(courses[prey], series, first)
        )
    found["long_period", prey] = peaks.long_period * series.step
    if np.isnan(peaks.period):
        return found
    found["period", prey] = peaks.period * series.step
    found["cycle_mean", prey] = series.prey[peaks.whole_cycles].mean()
    for predator, counts in series.predators.items():
        lag, peak_lag = cycles.lags_behind(series.prey, counts, peaks)
        found["lag", links[predator]] = lag * series.step
        found["peak_lag", links[predator]] = peak_lag * series.step
        found["cycle_mean", predator] = counts[peaks.whole_cycles].mean()
    return found


def _series(scenario: Scenario, courses: dict[str, Course], prey: str, predators: list[str]) -> Series:
    """The mean in each step, or the numbers that begin each generation if the prey has generations."""
    course = courses[prey]
    if generations := scenario.community[prey].generations:
        starts = np.array(generation_starts(scenario, prey))
        places = np.searchsorted(course.times, starts[starts <= course.duration])
        hunters = {name: courses[name].counts[places] for name in predators}
        return Series(course.counts[places], hunters, course.times[places], generations.length)
    edges = course.even_times
    hunters = {name: courses[name].means(edges) for name in predators}
    return Series(course.means(edges), hunters, edges[:-1] + course.step / 2, course.step)


def _peaks_while_hunted(whole: Series) -> tuple[Series, cycles.Peaks]:
    """Look where prey and predators coexist, since what follows an extinction would dwarf the cycle.

    The whole run is used if it shows more, as it does when seasons drive the prey.
    """
    coexist = np.flatnonzero((whole.prey > 0) & (sum(whole.predators.values()) > 0))
    options = [whole]
    if len(coexist) > 2 and coexist[-1] - coexist[0] < len(whole.prey) - 1:
        options.insert(0, whole.within(slice(coexist[0], coexist[-1] + 1)))
    found = [(series, cycles.peaks_of(series.prey)) for series in options]
    return max(found, key=lambda option: (np.isfinite(option[1].period), len(option[1].places) > 0))


def _is_unresolved(course: Course, series: Series, peaks: cycles.Peaks) -> bool:
    edges = np.append(series.times, series.times[-1] + series.step) - series.step / 2
    hidden = course.variances(edges).mean()
    allowed = MAX_HIDDEN_VARIANCE * (hidden + series.prey.var()) + series.prey.mean()
    return bool(hidden > allowed or peaks.period < MIN_STEPS_PER_PERIOD)


def _highest_near(course: Course, series: Series, peak: int) -> float:
    """The highest number reached in the steps that make the top of a peak."""
    below = np.flatnonzero(series.prey < series.prey[peak] - cycles.min_prominence(series.prey) / 2)
    start, stop = series.times[below[below < peak][-1]], series.times[below[below > peak][0]]
    return course.highest_between(start + series.step / 2, stop - series.step / 2)
