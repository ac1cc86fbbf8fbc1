"""The animals as the page draws them: a scene that stays put, and clips of what changes in it.

A clip has two tables, each a dict of columns whose `time` is the number of ticks since the row before.
`animals` has a row whenever an individual changes its activity or its course. `counts` has one whenever
a number in a patch has changed, where the patch EVERYWHERE is the whole landscape. static/tape.js reads them.
"""

from typing import Any

import numpy as np

from abm import theory
from abm.compare.theories.diet import Diet, eaters
from abm.compare.theories.predictions import predict
from abm.lab.marks import Data, compact, tint
from abm.lab.runs import has_dynamics, living
from abm.report.time_use import ACTIVITY_COLOURS
from abm.scenario import Scenario
from abm.scenario.treatments import plural_time
from abm.simulation.arena.paths import position
from abm.simulation.behaviours import activities
from abm.simulation.engines.mesa_engine import PredatorModel
from abm.simulation.state.rows import ACTIVITIES, DEAD, HANDLING, SEARCHING, UNHATCHED

MAX_PREDATORS = 400  # of more, on patches, a share is drawn
FEW_PATCHES = 9  # up to here, each prey is drawn
EVERYWHERE = -1
TICKS_A_SECOND = 1000  # of play at the usual speed
ARENA_UNITS = 10_000  # in the arena's side
MEALS_A_SECOND, CROSSINGS_A_SECOND = 1.5, 0.5
SHORTEST_TRIAL, WHOLE_RUN = 10, 60  # in seconds
_ANIMALS = ("time", "number", "species", "activity", "patch", "prey", "x", "y", "dx", "dy")
_COUNTS = ("time", "patch", "species", "count", "hidden")


def usual_pace(setting: Scenario) -> float:
    """Model time in a second: slow enough to see single meals, unless the point is the long run."""
    duration = setting.run.duration
    if has_dynamics(setting) or setting.schedule or not setting.pairs:
        pace = duration / WHOLE_RUN
    else:
        meals = max(float(predict(Diet(setting, name))[0].rates.sum()) for name in eaters(setting))
        pace = min(duration / SHORTEST_TRIAL, MEALS_A_SECOND / meals if meals > 0 else np.inf)
    fastest = max(species.speed or 0 for species in setting.community.values())
    if setting.arena and fastest:
        return min(pace, CROSSINGS_A_SECOND * setting.arena.size / fastest)
    return pace


def _refuges(season: Scenario) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """For each prey that can hide, by its number: how many and what fraction can do so in each patch."""
    names, found = list(season.community), {}
    for diet in (Diet(season, name) for name in eaters(season)):
        numbers, fractions = diet.refuges
        for prey, number, fraction in zip(diet.species.eats, numbers.T, fractions.T, strict=True):
            if prey != diet.predator and (number.any() or fraction.any()):
                found[names.index(prey)] = number, fraction
    return found


class Camera:
    """Films one model. `pace` is the model time in a second at the usual speed."""

    def __init__(self, model: PredatorModel, pace: float) -> None:
        self.model, self.pace, self.tick = model, pace, pace / TICKS_A_SECOND
        setting = model.setting
        self.arena, self.patches = setting.arena, setting.landscape.patches
        self.eats = [bool(species.eats) for species in setting.community.values()]
        self.prey = [number for number, eats in enumerate(self.eats) if not eats and not self.arena]
        self.refuges = [_refuges(season) for season in setting.seasons]
        self.stride = 1
        self._animals: list[tuple[Any, ...]] = []
        self._counts: list[tuple[int, ...]] = []
        self._known: dict[tuple[int, int], tuple[int, int]] = {}  # the count and the season last noted
        self._is_opening = True

    def scene(self) -> Data:
        setting, landscape = self.model.setting, self.model.setting.landscape
        used = {one for name in eaters(setting) for one in activities(setting.community[name])}
        has_refuge = np.zeros(self.patches, bool)
        for number, fraction in (refuge for season in self.refuges for refuge in season.values()):
            has_refuge |= number + fraction > 0
        is_habitable = np.array(landscape.per_patch("quality")) > 0
        scene = {
            "duration": setting.run.duration,
            "unit": setting.time_unit,
            "units": plural_time(setting),
            "pace": self.pace,
            "tick": self.tick,
            "species": [self._species(name) for name in setting.community],
            "activities": [
                {"name": name, "colour": ACTIVITY_COLOURS[name], "is_used": number in used}
                for number, name in enumerate(ACTIVITIES)
            ],
            "codes": {"searching": SEARCHING, "handling": HANDLING, "dead": DEAD, "everywhere": EVERYWHERE},
            "shape": landscape.shape,
            "is_close": self.patches <= FEW_PATCHES,
            "barren": np.flatnonzero(~is_habitable).tolist(),
            "refuges": np.flatnonzero(has_refuge & is_habitable).tolist(),
            "posts": np.flatnonzero(landscape.per_patch("launch_post")).tolist(),
            "east_walls": [list(map(int, place)) for place in landscape.layout.east],
            "south_walls": [list(map(int, place)) for place in landscape.layout.south],
        }
        if self.arena:
            refuge = self.arena.refuge_radius / self.arena.size
            scene["arena"] = {"shape": self.arena.shape, "refuge": refuge, "units": ARENA_UNITS}
        return scene

    def _species(self, name: str) -> Data:
        setting = self.model.setting
        species, predators = setting.community[name], list(eaters(setting))
        described: Data = {"name": name, "colour": tint(list(setting.community).index(name))}
        if species.eats:
            described |= {"shape": predators.index(name), "travel_time": species.travel_time}
        if self.arena:
            radii = {link.detection_radius or 0 for link in species.eats.values()}
            described["reaches"] = [radius / self.arena.size for radius in sorted(radii)]
        return described

    def start(self) -> None:
        """Note everyone as they are now, and from then on each change."""
        self._animals, self._counts, self._known, self._is_opening = [], [], {}, True
        self.take_census()
        for agent in living(self.model):
            self._note_animal(agent, self.model.now)

    def roll(self) -> None:
        self.start()
        self.model._onlooker = self._on_change

    def _on_change(self, agent: Any) -> None:
        now = self.model.world.now
        self._note_animal(agent, now)
        # Where each prey is drawn, it must go at the moment of its capture, and not at the next census.
        if self.prey and agent.patch < self.patches <= FEW_PATCHES:
            self._note_counts([agent.patch], now)

    def _note_animal(self, agent: Any, now: float) -> None:
        is_drawn = self.arena or (self.eats[agent.species] and not agent.number % self.stride)
        if not is_drawn or agent.activity == UNHATCHED:
            return
        time = round(now / self.tick)
        row: tuple[Any, ...] = (
            time,
            agent.number,
            agent.species,
            agent.activity,
            agent.patch,
            agent.last_meal,
        )
        if self.arena:
            body, scale = self.model.world.bodies[agent.slot], ARENA_UNITS / self.arena.size
            place = [round(part * scale) for part in position(body, time * self.tick)]
            velocity = compact([body.velocity_x * scale, body.velocity_y * scale])
            row = (*row, *place, *velocity)
        if not self._animals or row != self._animals[-1]:
            self._animals.append(row)

    def take_census(self) -> None:
        """Note the numbers that have changed, whatever the cause."""
        self._note_counts(range(self.patches), self.model.now)
        census = self.model.world.census
        crowd = sum(book.alive for book, eats in zip(census, self.eats, strict=True) if eats)
        # By doubling, those who are still drawn have been drawn all along.
        while not self.arena and crowd > self.stride * MAX_PREDATORS:
            self.stride *= 2

    def _note_counts(self, patches: Any, now: float) -> None:
        world, time = self.model.world, round(now / self.tick)
        groups, season, known = world.groups, world.season, self._known
        counts = [(EVERYWHERE, species, book.alive) for species, book in enumerate(world.census)]
        for species in self.prey:
            counts += [(patch, species, groups[patch * len(self.eats) + species].count) for patch in patches]
        for patch, species, count in counts:
            if known.get((patch, species)) != (count, season):
                known[patch, species] = count, season
                self._counts.append((time, patch, species, count, self._hidden(patch, species, count)))

    def _hidden(self, patch: int, species: int, count: int) -> int:
        refuge = self.refuges[self.model.world.season].get(species)
        if refuge is None or patch == EVERYWHERE or self.patches > FEW_PATCHES:
            return 0
        return round(count - float(theory.exposed(count, refuge[0][patch], refuge[1][patch])))

    @property
    def rows_waiting(self) -> int:
        return len(self._animals) + len(self._counts)

    def clip(self) -> Data:
        """All that has been noted since the last clip."""
        clip = {
            "is_opening": self._is_opening,
            "until": self.model.now,
            "stride": self.stride,
            "animals": _columns(_ANIMALS, self._animals),
            "counts": _columns(_COUNTS, self._counts),
        }
        self._animals, self._counts, self._is_opening = [], [], False
        return clip


def _columns(names: tuple[str, ...], rows: list[Any]) -> Data:
    """Columns and differences of time compress far better than rows do."""
    table = dict(zip(names, map(list, zip(*rows, strict=True)), strict=False))
    return table | {"time": np.diff(table.get("time", []), prepend=0).tolist()}
