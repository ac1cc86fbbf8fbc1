"""The course of the populations in one run, on steps that the scenario's own time scales set."""

from dataclasses import dataclass

import numpy as np

from abm.scenario import Scenario
from abm.simulation.state.rows import COUNT, HIGHEST, INTEGRAL, SQUARE_INTEGRAL
from abm.theory.single_prey import Floats


@dataclass(frozen=True)
class Course:
    """The number N of one species or family, in the agents or in the equations."""

    times: Floats
    step: float  # the times hold its multiples, the start of each generation, and the end
    counts: Floats
    highest: Floats  # since the time before
    integral: Floats  # ∫N dt, from time 0
    square_integral: Floats  # ∫N² dt; NaN for the equations

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @property
    def even_times(self) -> Floats:
        return self.step * np.arange(int(self.duration / self.step + 1e-6) + 1, dtype=np.float64)

    def means(self, edges: Floats) -> Floats:
        """The mean of N between each time and the next."""
        return np.diff(np.interp(edges, self.times, self.integral)) / np.diff(edges)

    def variances(self, edges: Floats) -> Floats:
        """The variance of N between each time and the next."""
        squares = np.diff(np.interp(edges, self.times, self.square_integral)) / np.diff(edges)
        return np.maximum(squares - self.means(edges) ** 2, 0)

    def highest_between(self, start: float, stop: float) -> float:
        margin = 1e-6 * self.step
        return float(self.highest[(self.times > start + margin) & (self.times < stop + margin)].max())


def family_name(members: list[str]) -> str:
    return " + ".join(members)


def of_agents(scenario: Scenario, times: Floats, record: Floats) -> dict[str, Course]:
    """One replicate's courses by name. `record` is its part of `Observations.course`."""
    names = [*scenario.community, *map(family_name, scenario.families)]
    step, courses = scenario.run.duration / scenario.course_steps, {}
    for index, name in enumerate(names):
        own = record[: len(times), index]
        integrals = own[:, INTEGRAL].cumsum(), own[:, SQUARE_INTEGRAL].cumsum()
        courses[name] = Course(times, step, own[:, COUNT], own[:, HIGHEST], *integrals)
    return courses


def of_equations(scenario: Scenario, times: Floats, counts: Floats, integrals: Floats) -> dict[str, Course]:
    """The courses by name, from the counts and their integrals by time and species."""
    order, step, courses = list(scenario.community), scenario.run.duration / scenario.course_steps, {}
    for members in [*([name] for name in order), *scenario.families]:
        columns = [order.index(name) for name in members]
        total, integral = counts[:, columns].sum(axis=1), integrals[:, columns].sum(axis=1)
        highest = np.maximum(total, np.concatenate([total[:1], total[:-1]]))
        courses[family_name(members)] = Course(times, step, total, highest, integral, total * np.nan)
    return courses
