"""What a scenario's populations do when they are large and well mixed.

abm.theory.equations has the differential equations, dx/dt = slope(x). Here they are integrated
piece by piece between the events at which the state jumps, and the assumptions that fail are named.

    season      the rates change, and N ← the season's count for a restocked species
    breeding    young ← young + R·N and N ← 0, for R offspring a head
    emergence   N ← N + young and young ← 0
    release     N ← N + the number introduced
    zero        the warm-up ends, and each integral ← 0
"""

import math
import warnings
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from abm.scenario import Scenario
from abm.scenario.checks import restocked_species
from abm.scenario.timing import generation_ends, repeats
from abm.theory.arguments import rising_times
from abm.theory.checking import checked
from abm.theory.equations import Equations, Layout
from abm.theory.single_prey import Floats

MAX_SPECIES = 30
MAX_SLOPES = 10_000_000  # a few minutes' work, which only tens of thousands of cycles need
MAX_CHECKPOINTS = 500_000
MAX_VALUES = 4_000_000  # of the state, held at once
MAX_COUNT = 1e30
_MODELLED = {"bout_length", "starvation_time"}
_FINITE = "numbers are finite"
_ORDER = ("season", "breeding", "emergence", "release", "zero")  # of events that coincide


class Limit(NamedTuple):
    """Counts by time and species, and the assumptions that fail. With no counts, why there are none.

    Counts are NaN from the time at which the equations would revive a fraction of an individual.
    """

    counts: Floats | None
    caveats: list[str]


class Solution(NamedTuple):
    """A `Limit`, with the integral of each count from time 0. It is None or NaN where the counts are."""

    counts: Floats | None
    integrals: Floats | None
    caveats: list[str]


class _Event(NamedTuple):
    time: float
    kind: str
    subject: int  # a season or a species
    number: float = 0.0


class _Unsolved(Exception):
    """The equations cannot be followed to the end. The message says why."""


@checked(times=rising_times)
def large_number_limit(scenario: Scenario, times: ArrayLike | None = None) -> Limit:
    """Solve the equations for one point of a sweep, at its sample times or at rising `times` from 0 on.

    Args:
        scenario: A scenario, or one point of a sweep.
        times: Rising times from 0 on. By default, the scenario's sample times.

    Returns:
        `counts`, with a row for each time and a column for each species, and `caveats`, the assumptions
        that fail. If the equations do not apply, `counts` is None and `caveats` says why.

    >>> from abm import theory
    >>> from abm import Scenario
    >>> decay = Scenario(run={"duration": 10}, species={"mite": {"count": 1000, "death_rate": 0.1}})
    >>> theory.large_number_limit(decay, times=[0, 10]).counts.round().tolist()
    [[1000.0], [368.0]]
    """
    solution = solve(scenario, scenario.sample_times if times is None else times)
    return Limit(solution.counts, solution.caveats)


def solve(scenario: Scenario, times: ArrayLike) -> Solution:
    """The counts and their integrals at `times`, which rise from 0 on and may be as coarse as you like."""
    counts, integrals, caveats = _solve(scenario, np.asarray(times, dtype=float).tobytes())
    if counts is None or integrals is None:
        return Solution(None, None, list(caveats))
    return Solution(counts.copy(), integrals.copy(), list(caveats))


@lru_cache(maxsize=2)
def _solve(scenario: Scenario, packed_times: bytes) -> Solution:
    if obstacles := list(_obstacles(scenario)):
        return Solution(None, None, obstacles)
    times, layout = np.frombuffer(packed_times), Layout(scenario)
    solver = _Solver(scenario, layout, times[-1])
    try:
        counts, integrals = solver.follow(times)
    except _Unsolved as reason:
        return Solution(None, None, [str(reason)])
    caveats = list(_caveats(scenario, layout))
    if _FINITE in caveats and solver.void_from < math.inf:
        counts[times >= solver.void_from] = integrals[times >= solver.void_from] = np.nan
        caveats.append("they stop where a species would come back from less than one individual")
    return Solution(counts, integrals, caveats)


def _obstacles(scenario: Scenario) -> Iterator[str]:
    community = scenario.community.values()
    keys = {key for species in community for key in {*species.behaviours} - species.switched_off} - _MODELLED
    links = [pair.link for season in scenario.seasons for pair in season.pairs]
    keys |= {key for key in ("pilot", "danger") for link in links if getattr(link, key)}
    keys |= {"lifespan" for species in community if species.lifespan}
    if keys:
        yield f"they have no term for {', '.join(sorted(keys))}"
    if scenario.schedule and scenario.schedule.shuffle:
        yield "the seasons come in random order"
    if scenario.landscape.renew_patches:
        yield "patches are renewed as they are left"
    if len(scenario.community) > MAX_SPECIES:
        yield f"there are more than {MAX_SPECIES} species"


def _caveats(scenario: Scenario, layout: Layout) -> Iterator[str]:
    """None are left when members live and die independently, for then the equations give the exact mean."""
    community = [species for season in scenario.seasons for species in season.community.values()]
    if scenario.landscape.patches > 1:
        yield "they mix all the patches into one"
    meets = any(change.contact for species in community for change in species.changes or ())
    if meets or any(
        species.eats or species.competition or species.carrying_capacity for species in community
    ):
        yield _FINITE
    delays = ("hatching_time", "starvation_time", "bout_length", "travel_time")
    keys = [key for key in delays if any(getattr(species, key) for species in community)]
    for number, stages in layout.stages.items():
        # A meal under way keeps its own season's handling time, but the equations give it the new one.
        links = [season.pairs[number].link for season in scenario.seasons]
        if not stages.is_faithful or len({(link.handling, link.handling_cv) for link in links}) > 1:
            keys.insert(0, "handling_time")
            break
    if keys:
        yield f"they only approximate {' and '.join(keys)}"


def _events(scenario: Scenario) -> list[_Event]:
    """What interrupts the equations, in order of time. The first sets the season as the warm-up begins."""
    run, names = scenario.run, list(scenario.community)
    starts = scenario.schedule.starts(run) if scenario.schedule else [(-run.warmup, 0)]
    events = [_Event(time, "season", season) for time, season in starts] + [_Event(0.0, "zero", 0)]
    for number, species in enumerate(scenario.community.values()):
        if turn := species.generations:
            times = generation_ends(turn.length, run)
            events += [_Event(time, "breeding", number, turn.offspring) for time in times]
            events += [_Event(time, "emergence", number) for time in times]
    for release in scenario.introductions or ():
        times = repeats(release.time, release.every, run.duration)
        events += [_Event(time, "release", names.index(release.species), release.count) for time in times]
    return sorted(events, key=lambda event: (event.time, _ORDER.index(event.kind)))


class _Solver:
    """Follows the equations from event to event with LSODA, up to the time `end`.

    It also looks, at checkpoints that owe nothing to the times asked for, for a species that falls
    below one individual and comes back. `void_from` is the time of the first such fall.
    """

    def __init__(self, scenario: Scenario, layout: Layout, end: float) -> None:
        self.scenario, self.layout, self.end = scenario, layout, end
        self.events = [event for event in _events(scenario) if event.time <= end * (1 + 1e-12)]
        self.equations_in = lru_cache(maxsize=64)(lambda season: Equations(scenario.seasons[season], layout))
        self.equations = self.equations_in(self.events[0].subject)
        self.restocked = [layout.index[name] for name in restocked_species(scenario)]
        self.state = np.zeros(layout.size)
        self.state[: len(layout.index)] = self.equations.stock

        time_scales = (end + scenario.run.warmup) * layout.fastest_rate
        checkpoints = int(min(2000 + 8 * time_scales, MAX_CHECKPOINTS))
        self.checkpoints = np.linspace(-scenario.run.warmup, end, checkpoints)
        allowance = 200_000 + 1000 * (time_scales + len(self.events))
        self.slopes_left = int(min(allowance, MAX_SLOPES / (1 + (layout.size / 200) ** 2)))
        self.has_lived = np.zeros(len(layout.index), dtype=bool)
        self.fell_at = np.full(len(layout.index), math.inf)
        self.void_from = math.inf

    def follow(self, times: Floats) -> tuple[Floats, Floats]:
        """The counts and their integrals. A time that coincides with an event comes after it."""
        layout = self.layout
        counts, integrals = np.empty((2, len(times), len(layout.index)))
        starts = np.array([event.time for event in self.events])
        firsts = np.append(np.searchsorted(times, starts - 1e-12 * np.abs(starts)), len(times))
        stops = np.append(starts[1:], max(self.end, starts[-1]))
        for number, event in enumerate(self.events):
            self._apply(event)
            start, stop, first = event.time, stops[number], firsts[number]
            wanted = np.maximum(times[first : firsts[number + 1]], start)
            if stop == start and not wanted.size:
                continue
            low, high = np.searchsorted(self.checkpoints, [start, stop])
            checkpoints = np.concatenate([[start], self.checkpoints[low:high], [stop]])
            for moments, states in self._advance(np.union1d(wanted, checkpoints)):
                is_checkpoint = np.isin(moments, checkpoints)
                self._watch(moments[is_checkpoint], states[is_checkpoint] @ layout.members_and_young)
                rows = np.flatnonzero((moments[0] <= wanted) & (wanted <= moments[-1]))
                found = states[np.searchsorted(moments, wanted[rows])]
                counts[first + rows], integrals[first + rows] = (
                    found @ layout.members,
                    found[:, layout.integrals],
                )
        return counts, integrals

    def _apply(self, event: _Event) -> None:
        state, layout, subject = self.state, self.layout, event.subject
        if event.kind == "season":
            self.equations = self.equations_in(subject)
            state[self.restocked] = self.equations.stock[self.restocked]
            self._start_afresh(self.restocked)
        elif event.kind == "release" and event.number:
            state[subject] += event.number
            self._start_afresh([subject])
        elif event.kind == "breeding":
            is_adult = layout.members[:, subject] > 0
            if not self.scenario.run.remove_offspring:
                state[layout.young[subject]] += event.number * state[is_adult].sum()
            state[is_adult] = 0
        elif event.kind == "emergence":
            state[layout.heirs[subject]] += state[layout.young[subject]].sum()
            state[layout.young[subject]] = 0
        elif event.kind == "zero":
            state[layout.integrals] = 0

    def _start_afresh(self, species: list[int]) -> None:
        """Whole individuals that are put in do not descend from the fraction that was left."""
        self.has_lived[species], self.fell_at[species] = False, math.inf

    def _watch(self, moments: Floats, numbers: Floats) -> None:
        """Note each species' first fall below one individual, and the earliest that was recovered from."""
        if not moments.size:
            return
        is_alive = numbers > 0.999  # a lone predator is one only to within rounding
        has_lived = self.has_lived | np.logical_or.accumulate(is_alive)
        falls = np.where(has_lived & ~is_alive, moments[:, None], math.inf)
        fell_at = np.minimum(self.fell_at, np.minimum.accumulate(falls))
        self.void_from = fell_at[is_alive].min(initial=self.void_from)
        self.has_lived, self.fell_at = has_lived[-1], fell_at[-1]

    def _advance(self, moments: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Move the state from the first of `moments` to the last, and yield its path piece by piece."""
        piece = MAX_VALUES // self.layout.size
        for first in range(0, max(len(moments) - 1, 1), piece):
            times = moments[first : first + piece + 1]
            # LSODA refuses a first step that is lost in rounding.
            elapsed = np.where(times - times[0] > 1e-12 * abs(times[0]), times - times[0], 0)
            states = np.tile(self.state, (len(times), 1))
            if elapsed[-1]:
                states[elapsed > 0] = self._integrate(np.append(0, elapsed[elapsed > 0]))[1:]
            self.state = states[-1].copy()
            yield times, states

    def _integrate(self, times: Floats) -> Floats:
        from scipy.integrate import ODEintWarning, odeint  # slow to import, and most runs need none

        equations = self.equations

        def slope(state: Floats, _: float) -> Floats:
            self.slopes_left -= 1
            if self.slopes_left < 0:
                return np.zeros_like(state)  # lets the solver end
            return equations.slope(state)

        def jacobian(state: Floats, _: float) -> Floats:
            self.slopes_left -= len(state) // 4
            return equations.jacobian(state)

        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", ODEintWarning)
            states, report = odeint(
                slope,
                self.state,
                times,
                Dfun=jacobian,
                rtol=1e-8,
                atol=1e-10,
                mxstep=MAX_SLOPES,
                full_output=True,
            )
        has_failed = report["message"] != "Integration successful."
        # After a failure, only the rows before the first time that was not reached mean anything.
        reached = 1 + np.argmin(report["tcur"] >= times[1:]) if has_failed else len(times)
        if not (states[:reached] @ self.layout.members < MAX_COUNT).all():
            raise _Unsolved("a population grows without limit in them")
        if has_failed or self.slopes_left < 0:
            raise _Unsolved("they change too fast, or cycle too often, to be followed to the end of the run")
        return np.maximum(states, 0)
