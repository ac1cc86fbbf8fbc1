"""The equations that a scenario's populations obey when they are large and well mixed.

The state is each species' free members, the predators handling each kind of prey, and the young
that have yet to emerge. The classic models are special cases: see abm.theory.populations.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from abm.scenario import Scenario
from abm.scenario.checks import restocked_species
from abm.scenario.timing import repeats, tidy
from abm.theory.arguments import rising_times
from abm.theory.checking import checked
from abm.theory.populations import starvation_rate
from abm.theory.single_prey import Floats, exposed

EGG_STAGES = 20  # a fixed delay becomes a chain of this many exponential ones
MOST_SPECIES, MOST_SLOPES = 30, 30_000  # they keep the cost of one solution to a second or two
_MODELLED = {"bout_length", "starvation_time"}
_FINITE = "numbers are finite"
_ORDER = ("season", "breeding", "emergence", "release")  # of appointments that coincide


class Limit(NamedTuple):
    """Counts by time and species, and the assumptions that fail. With no counts, why there are none.

    Counts are NaN from the time at which the equations would revive a fraction of an individual.
    """

    counts: Floats | None
    caveats: list[str]


@checked(times=rising_times)
def large_number_limit(scenario: Scenario, times: ArrayLike | None = None) -> Limit:
    """Solve the equations for one point of a sweep, at its sample times or at rising `times` from 0 on."""
    if obstacles := list(_obstacles(scenario)):
        return Limit(None, obstacles)
    counts = _solve(scenario, np.asarray(scenario.sample_times if times is None else times, dtype=float))
    if counts is None:
        return Limit(None, ["the equations change too fast to be followed through the run"])
    caveats = list(_caveats(scenario))
    is_many = counts > 0.999  # a lone predator is one only to within rounding
    has_been, will_be = np.maximum.accumulate(is_many), np.maximum.accumulate(is_many[::-1])[::-1]
    is_void = np.maximum.accumulate((has_been & will_be & ~is_many).any(axis=1))
    if _FINITE in caveats and is_void.any():
        counts[is_void] = np.nan
        caveats.append("they stop where a species would come back from less than one individual")
    return Limit(counts, caveats)


def _obstacles(scenario: Scenario) -> Iterator[str]:
    keys = {key for one in scenario.community.values() for key in one.behaviours} - _MODELLED
    links = [pair.link for season in scenario.seasons for pair in season.pairs]
    keys |= {key for key in ("pilot", "danger") for link in links if getattr(link, key)}
    if keys:
        yield f"they have no term for {', '.join(sorted(keys))}"
    if scenario.schedule and scenario.schedule.shuffle:
        yield "the seasons come in random order"
    if scenario.landscape.renew_patches:
        yield "patches are renewed as they are left"
    if len(scenario.community) > MOST_SPECIES:
        yield f"there are more than {MOST_SPECIES} species"


def _caveats(scenario: Scenario) -> Iterator[str]:
    """None are left when members live and die independently, for then the equations give the exact mean."""
    species = [one for season in scenario.seasons for one in season.community.values()]
    if scenario.landscape.patches > 1:
        yield "they mix all the patches into one"
    meets = any(change.contact for one in species for change in one.changes or ())
    if meets or any(one.eats or one.competition or one.carrying_capacity for one in species):
        yield _FINITE
    delays = ("hatching_time", "starvation_time", "bout_length", "travel_time")
    handling = [[pair.link.handling for pair in season.pairs] for season in scenario.seasons]
    is_exponential = all(
        pair.link.handling_cv == 1 or not time for pair, time in zip(scenario.pairs, handling[0], strict=True)
    )
    # A meal under way keeps its own season's handling time, but the equations give it the new one.
    keys = [] if is_exponential and all(times == handling[0] for times in handling) else ["handling_time"]
    if keys := keys + [key for key in delays if any(getattr(one, key) for one in species)]:
        yield f"they only approximate {', '.join(keys)}"


class _Season:
    """The rates in one season, with the landscape pooled. Arrays run over species or over links."""

    def __init__(self, scenario: Scenario) -> None:
        landscape, names, species = scenario.landscape, list(scenario.community), scenario.community.values()
        self.run, self.size = scenario.run, len(names)
        quality, areas = (np.array(landscape.per_patch(key), dtype=float) for key in ("quality", "area"))
        unit = dict(zip(names, np.eye(self.size), strict=True))

        def each(key: str, parts: Any = species) -> Floats:
            return np.array([getattr(part, key) or 0 for part in parts], dtype=float)

        def stack(rows: Any) -> Floats:
            return np.array(list(rows), dtype=float).reshape(-1, self.size)

        self.area, self.stock = areas.sum(), each("total")
        self.birth_rate, self.immigration = each("birth_rate"), each("immigration_rate") * quality.sum()
        self.death_rate = each("death_rate")
        capacity = np.array([one.carrying_capacity or np.inf for one in species]) * quality.sum()
        crowding = np.diag(np.maximum(self.birth_rate - self.death_rate, 0) / capacity)
        rivalry = stack([(one.competition or {}).get(name, 0) for name in names] for one in species)
        self.crowding = crowding + rivalry / self.area
        drifts, lands = np.array(
            [(one.drift.share, one.drift.survival) if one.drift else (0, 1) for one in species]
        ).T
        risk, steps = each("travel_mortality"), (1 - drifts) * (landscape.patches > 1)
        self.lost_on_the_way = each("dispersal_rate") * (drifts * (1 - lands * (1 - risk)) + steps * risk)

        is_sheltered = np.array([not one.eats for one in species])
        shelter = np.average(landscape.per_patch("refuge_fraction"), weights=areas)
        self.refuge_fraction = 1 - (1 - each("refuge_fraction")) * (1 - shelter * is_sheltered)
        self.refuge_number = each("refuge_number") * landscape.patches
        self.refuge_number += sum(landscape.per_patch("refuge_number")) * is_sheltered

        links = [pair.link for pair in scenario.pairs]
        self.hunters = stack(unit[pair.predator] for pair in scenario.pairs)
        self.hunted = stack(unit[pair.prey] for pair in scenario.pairs)
        self.remains = stack([(link.remains or {}).get(name, 0) for name in names] for link in links)
        keys = ("attack", "capture_probability", "taste", "preference")
        self.attack = np.prod([each(key, links) for key in keys], axis=0)
        self.exponent, self.conversion = each("hill_exponent", links), each("conversion", links)
        self.is_instant, self.finishing = each("handling", links) == 0, _inverse(each("handling", links))
        self.bout_length, self.starvation_time = each("bout_length"), each("starvation_time")

        changes = [(name, one) for name in names for one in scenario.community[name].changes or ()]
        self.change_rate = each("rate", [one for _, one in changes])
        self.changers = stack(unit[name] for name, _ in changes)
        self.changed = stack(unit[one.into] for _, one in changes)
        self.triggers = stack(unit.get(one.contact or "", np.zeros(self.size)) for _, one in changes)
        self.is_spontaneous = ~self.triggers.any(axis=1)

        self.heirs = stack(unit[one.offspring or name] for name, one in scenario.community.items())
        self.stages = EGG_STAGES if each("hatching_time").any() else 1
        self.ripening = self.stages * _inverse(each("hatching_time"))  # 0 for young that await a generation
        self.young_wait = np.array([bool(one.hatching_time or one.generations) for one in species])

    def parts(self, state: Floats) -> tuple[Floats, Floats, Floats]:
        """Views of the free members, the handlers by link, and the young by stage and parent."""
        end = self.size + len(self.attack)
        return state[: self.size], state[self.size : end], state[end:].reshape(self.stages, self.size)

    def slope(self, state: Floats) -> Floats:
        free, handlers, young = self.parts(np.maximum(state, 0))
        total = free + handlers @ self.hunters

        density = exposed(total, self.refuge_number, self.refuge_fraction) / self.area
        captures = self.attack * (self.hunted @ density) ** self.exponent
        all_captures = captures @ self.hunters
        caught = captures * (self.hunters @ (free * special.exprel(-all_captures * self.bout_length)))
        finished = caught * self.is_instant + handlers * self.finishing

        changing = self.change_rate * (self.is_spontaneous + self.triggers @ total / self.area)
        dying = self.death_rate + self.crowding @ total + changing @ self.changers  # per head
        if not self.run.replace_prey:
            dying += caught @ self.hunted / np.maximum(total, 1e-100)
        perishing = dying + self.lost_on_the_way
        if (starves := self.starvation_time > 0).any():
            perishing[starves] += starvation_rate(all_captures[starves], self.starvation_time[starves])

        offspring = self.birth_rate * total + (self.conversion * finished) @ self.hunters
        offspring *= not self.run.remove_offspring
        ripened = young * self.ripening
        born = (offspring * ~self.young_wait + ripened[-1]) @ self.heirs
        joined = caught @ self.remains + (changing * (self.changers @ total)) @ self.changed
        return np.concatenate(
            [
                born + joined + self.immigration + (finished - caught) @ self.hunters - perishing * free,
                caught - finished - handlers * (self.hunters @ dying),
                offspring * self.young_wait - ripened[0],
                (ripened[:-1] - ripened[1:]).ravel(),
            ]
        )


def _inverse(times: Floats) -> Floats:
    return np.divide(1, times, out=np.zeros_like(times), where=times > 0)


def _appointments(scenario: Scenario) -> list[tuple[float, str, int, float]]:
    """(time, what, season or species, number), in order of time."""
    run, names = scenario.run, list(scenario.community)
    starts = scenario.schedule.starts(run) if scenario.schedule else [(-run.warmup, 0)]
    found = [(time, "season", season, 0.0) for time, season in starts]
    for number, one in enumerate(scenario.community.values()):
        if turn := one.generations:
            first = tidy((np.floor(-run.warmup / turn.length + 1e-9) + 1) * turn.length)
            times = repeats(first, turn.length, run.duration)
            found += [(time, "breeding", number, turn.offspring) for time in times]
            found += [(time, "emergence", number, 0.0) for time in times]
    for release in scenario.introductions or ():
        times = repeats(release.time, release.every, run.duration)
        found += [(time, "release", names.index(release.species), release.count) for time in times]
    return sorted(found, key=lambda one: (one[0], _ORDER.index(one[1])))


def _solve(scenario: Scenario, times: Floats) -> Floats | None:
    from scipy.integrate import solve_ivp  # slow to import, and most runs need none

    appointments = [one for one in _appointments(scenario) if one[0] <= times[-1]]
    seasons = [_Season(one) for one in scenario.seasons]
    season = seasons[appointments[0][2]]
    restocked = [name in restocked_species(scenario) for name in scenario.community]
    state = np.concatenate([season.stock, np.zeros(len(season.attack) + season.stages * season.size)])
    slopes, counts = 0, []

    def slope(_: float, state: Floats) -> Floats:
        nonlocal slopes
        slopes += 1 if state.max() < 1e30 else MOST_SLOPES
        return season.slope(state) if slopes < MOST_SLOPES else np.zeros_like(state)  # lets the solver end

    ends = [one[0] for one in appointments[1:]]
    for (start, what, subject, number), end in zip(appointments, [*ends, np.inf], strict=True):
        free, handlers, young = season.parts(state)
        if what == "season":
            before, season = season, seasons[subject]
            # Meals under way must still end when new ones take no time.
            season.finishing = np.where(season.is_instant, before.finishing, season.finishing)
            free[restocked] = season.stock[restocked]
        elif what == "release":
            free[subject] += number
        elif what == "breeding":
            adults = (free + handlers @ season.hunters)[subject] * (not scenario.run.remove_offspring)
            young[0, subject] += number * adults
            free[subject] = handlers[season.hunters[:, subject] > 0] = 0
        else:
            free += young[0, subject] * season.heirs[subject]
            young[0, subject] = 0
        wanted, stop = times[(start <= times) & (times < end)], min(end, times[-1])
        path = np.tile(state, (len(wanted) + 1, 1))
        if stop > start:
            moments = np.union1d(wanted, [stop])
            solved = solve_ivp(slope, (start, stop), state, "LSODA", moments, rtol=1e-7, atol=1e-10)
            if slopes >= MOST_SLOPES or not solved.success:
                return None
            path = np.maximum(solved.y.T, 0)
        state, seen = path[-1].copy(), path[: len(wanted)]
        counts.append(
            seen[:, : season.size] + seen[:, season.size :][:, : len(season.attack)] @ season.hunters
        )
    return np.concatenate(counts)
