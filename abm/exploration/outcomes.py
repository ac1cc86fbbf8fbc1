"""The named outcomes of a point, such as `rate.lynx.hare` and `period.hare`, as `abm run` measures them."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.compare import persistence
from abm.compare.estimates import course, dynamics
from abm.compare.theories.diet import eaters
from abm.errors import InputError, suggestion
from abm.experiment.tasks import Report
from abm.exploration.ranges import Template
from abm.exploration.runner import Caps
from abm.scenario import Scenario
from abm.simulation.engines import compiled_engine
from abm.simulation.observations import Batch, Observations
from abm.theory.single_prey import Floats

Outcomes = dict[str, Floats]  # a value for each replicate, NaN where it has none

WITHOUT_COURSE = ("eaten", "rate", "diet_share", "persistence")
SHARES = ("diet_share", "persistence", "cycles")
VALUES_PER_BATCH = 1_000_000
USUAL_CAPS = Caps(growth=1_000_000, events=50_000_000)


def quantity_of(name: str) -> str:
    return name.partition(".")[0].partition("@")[0]


def outcome_names(scenario: Scenario) -> list[str]:
    """Every outcome that the scenario has."""
    return list(_outcomes(scenario, Observations.blank(scenario, 1, 2, detailed=True), ()))


def resolve(name: str, known: Sequence[str], duration: float, place: str) -> str:
    """An outcome's full name. `period` will do for `period.hare`, if nothing else has a period."""
    plain, at, time = name.strip().rpartition("@")
    if not (at and quantity_of(plain) == "persistence" and name.strip() not in known):
        plain, at, time = name.strip(), "", ""
    elif not 0 < _number(time) <= duration:
        raise InputError(f"{place}: the time in '{name}' should lie within the run, from 0 to {duration:g}.")
    found = [plain] if plain in known else [other for other in known if other.startswith(f"{plain}.")]
    if len(found) > 1:
        raise InputError(f"{place}: '{name}' could be any of {', '.join(found)}. Give its full name.")
    if not found:
        raise InputError(f"{place}: this scenario has no outcome '{name}'. {suggestion(plain, known)}")
    return f"{found[0]}@{float(time):g}" if at else found[0]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


@dataclass(frozen=True)
class OutcomeJob:
    """For each outcome: its mean over the replicates, and that mean's variance. Then the events."""

    template: Template
    names: Sequence[str]
    replicates: int | None = None  # by default, the scenario's

    @property
    def width(self) -> int:
        return 2 * len(self.names) + 1

    def measure(self, number: int, values: Sequence[Any], caps: Caps, report: Report) -> Floats:
        try:
            scenario = self.template.at(values)
        except InputError as error:
            raise InputError(f"With {self.template.describe(values)}: {error}") from None
        size = self.replicates or scenario.run.replicates
        outcomes, events = simulate_outcomes(scenario, self.names, number, size, caps, report)
        return np.append(mean_and_variance(outcomes), events.mean())

    def split(self, numbers: Floats) -> tuple[Floats, Floats, Floats]:
        """The means, their variances, and the events in a replicate."""
        return numbers[:, : len(self.names)], numbers[:, len(self.names) : -1], numbers[:, -1]


def simulate_outcomes(
    scenario: Scenario, names: Sequence[str], point: int, size: int, caps: Caps, report: Report
) -> tuple[Floats, Floats]:
    """The outcomes as (name, replicate), and each replicate's events."""
    needs_course = any(quantity_of(name) not in WITHOUT_COURSE for name in names)
    times = None if needs_course else (0.0, scenario.run.duration)
    per_replicate = 10 * len(scenario.community)
    if needs_course:
        per_replicate *= scenario.course_steps + len(scenario.sample_times)
    step, parts, of_courses = max(1, VALUES_PER_BATCH // per_replicate), [], []
    run = compiled_engine.rerun if size <= step else compiled_engine.run  # the parts must outlast each other
    for first in range(0, size, step):
        batch = Batch(
            scenario,
            point,
            first,
            min(step, size - first),
            times=times,
            max_growth=caps.growth,
            max_events=caps.events,
        )
        observations = run(batch, report)
        of_courses.append(_of_courses(scenario, observations))
        parts.append(observations.without_detail())
    whole = Observations.joined(parts)
    found = _outcomes(scenario, whole, names)
    found |= {name: np.concatenate([part[name] for part in of_courses]) for name in of_courses[0]}
    missing = np.full(size, np.nan)
    return np.array([found.get(name, missing) for name in names]), whole.event_counts.astype(float)


def mean_and_variance(outcomes: Floats) -> Floats:
    """Each row's mean and that mean's variance, over the replicates that have it. NaN if most lack it."""
    is_known = np.isfinite(outcomes)
    counts = is_known.sum(axis=1)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        means = np.where(is_known, outcomes, 0).sum(axis=1) / counts
        squares = np.where(is_known, (outcomes - means[:, None]) ** 2, 0).sum(axis=1)
        moments = np.array([means, squares / (counts - 1) / counts])
    return np.where(2 * counts >= outcomes.shape[1], moments, np.nan)


def _outcomes(scenario: Scenario, observations: Observations, names: Iterable[str]) -> Outcomes:
    times = {float(name.rpartition("@")[2]) for name in names if _is_timed(name)}
    found = _of_feeding(scenario, observations) | _of_persistence(scenario, observations, times)
    return found | _of_courses(scenario, observations)


def _is_timed(name: str) -> bool:
    return quantity_of(name) == "persistence" and "@" in name and _number(name.rpartition("@")[2]) > 0


def _of_feeding(scenario: Scenario, observations: Observations) -> Outcomes:
    found, eaten, lived = {}, observations.eaten.astype(float), observations.time_lived
    for predator, (species, links) in eaters(scenario).items():
        meals = eaten[:, links]
        for prey, own in zip(scenario.community[predator].eats, meals.T, strict=True):
            found[f"eaten.{predator}.{prey}"] = own
            found[f"rate.{predator}.{prey}"] = _ratio(own, lived[:, species])
            if meals.shape[1] > 1:
                found[f"diet_share.{predator}.{prey}"] = _ratio(own, meals.sum(axis=1))
    return found


def _ratio(amounts: Floats, totals: Floats) -> Floats:
    """The delta method: values whose mean is the ratio of the sums, and whose scatter gives its error."""
    if not totals.any():
        return np.full(len(totals), np.nan)
    ratio = amounts.sum() / totals.sum()
    return ratio + (amounts - ratio * totals) / totals.mean()


def _of_persistence(scenario: Scenario, observations: Observations, times: Iterable[float]) -> Outcomes:
    order, last_seen = list(scenario.community), {}
    for name, stages in persistence.followed(scenario).items():
        columns = [order.index(stage) for stage in stages]
        last_seen[f"persistence.{name}"] = observations.last_seen[:, columns].max(axis=1)
    if not last_seen:
        return {}
    last_seen = {"persistence": np.min(list(last_seen.values()), axis=0)} | last_seen
    found = {name: np.isposinf(ends).astype(float) for name, ends in last_seen.items()}
    for time in times:
        found |= {f"{name}@{time:g}": (ends > time).astype(float) for name, ends in last_seen.items()}
    return found


def _of_courses(scenario: Scenario, observations: Observations) -> Outcomes:
    """The quantities of dynamics.csv, and whether each prey has a cycle."""
    if not (observations.course.shape[1] and scenario.varying):
        return {}
    times = scenario.course_times
    runs = [
        dynamics.quantities(scenario, course.of_agents(scenario, times, record))
        for record in observations.course
    ]
    links = {f"{predator} on {prey}": f"{predator}.{prey}" for predator, prey, _ in scenario.pairs}
    found = {}
    for quantity, subject in runs[0]:
        values = np.array([run[quantity, subject] for run in runs], dtype=float)
        if quantity != "unresolved":
            found[f"{quantity}.{links.get(subject, subject)}"] = values
        if quantity == "period":
            found[f"cycles.{subject}"] = np.isfinite(values).astype(float)
    return found
