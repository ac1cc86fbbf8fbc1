"""The arena: patches, prey and predators as one SVG.

The model knows only which patch an animal is in. Places within a patch are drawn for the eye.
"""

import math
from collections import Counter, defaultdict
from html import escape
from typing import Any

import numpy as np

from abm import theory
from abm.app.drawing import GREY, INK, key, legend, tint
from abm.compare.theories.diet import Diet, eaters
from abm.report.time_use import ACTIVITY_COLOURS
from abm.simulation.agent import Predator, forager_of
from abm.simulation.behaviours import activities
from abm.simulation.engines.mesa_engine import PredatorModel
from abm.simulation.state.rows import ACTIVITIES, HANDLING, SEARCHING, UNHATCHED

SIZE, LANE = 600, 36
MAX_PREDATORS, MAX_DOTS, MAX_KEYS = 400, 500, 10
FEW_PATCHES = 9  # up to here, each prey is drawn
SHADES = [f"hsl({75 + 3.5 * level:.0f} 42% {96 - 3.6 * level:.0f}%)" for level in range(13)]
EMPTY, SHELTER = "#dde1e6", "#8a6d3b"
SHAPES = {  # outlines around (0, 0), of about radius 1
    "●": "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0",
    "■": "M-.9-.9h1.8v1.8h-1.8z",
    "▲": "M0-1.2L1.2 .9h-2.4z",
    "◆": "M0-1.25L1.25 0L0 1.25L-1.25 0z",
}
_COURSES = (0.37, 1.5098), (0.27, 1.1397)
_SCATTER = np.random.default_rng(0).random((MAX_KEYS + 1, MAX_DOTS, 2))


def predators(model: PredatorModel) -> list[Any]:
    """The living individuals that eat, the oldest first."""
    species = {number for number, _ in eaters(model.setting).values()}
    agents = (forager_of(agent) for agent in model.agents if isinstance(agent, Predator))
    return [agent for agent in agents if agent.species in species and agent.activity < UNHATCHED]


def time_spent(agent: Any, activity: int, now: float) -> float:
    """From its ledger, with the bout that it is in."""
    if agent.activity == activity:
        return agent.ledger[activity] + (now - agent.since)
    return agent.ledger[activity]


def _radius(crowd: int) -> int:
    """Of a predator's mark, in pixels: the more there are, the smaller."""
    if crowd <= 12:
        return 16
    return 10 if crowd <= 200 else 7


class ArenaView:
    """Draws one model. `pace` is the model time in a second at the usual speed."""

    def __init__(self, model: PredatorModel, pace: float) -> None:
        self.model, self.pace = model, pace
        setting = model.setting
        self.landscape, self.names = setting.landscape, list(setting.community)
        self.rows, self.columns = self.landscape.shape
        self.side = SIZE / max(self.rows, self.columns)
        self.corners = [(x * self.side, y * self.side) for y, x in np.ndindex(self.rows, self.columns)]
        self.is_close = len(self.corners) <= FEW_PATCHES
        self.prey = [name for name, species in setting.community.items() if not species.eats]
        self.shapes = {name: list(SHAPES)[rank % len(SHAPES)] for rank, name in enumerate(eaters(setting))}
        self.activities = sorted(
            {activity for name in self.shapes for activity in activities(setting.community[name])}
        )
        self.has_lane = any(setting.community[name].travel_time for name in self.shapes)
        self.is_habitable = np.array(self.landscape.per_patch("quality")) > 0
        self.has_post = np.array(self.landscape.per_patch("launch_post"))
        self.richest = self.crowd = 1  # the most so far, so that the scales hold still
        self._season = -1

    def html(self, followed: Any = None) -> str:
        if self._season != self.model.world.season:
            self._enter_season()
        counts = {name: count.ravel() for name, count in self.model.counts().items()}
        agents = predators(self.model)
        self.crowd = max(self.crowd, len(agents))
        self.stride = math.ceil(self.crowd / MAX_PREDATORS)
        shown = [agent for agent in agents if agent.number % self.stride == 0 or agent is followed]
        height = self.rows * self.side
        if self.has_lane:
            height += LANE
        picture = (
            f'<svg class="abm-arena" viewBox="-3 -3 {self.columns * self.side + 6:.0f} {height + 6:.0f}" '
            f'role="img" aria-label="The arena">{self._patches(counts)}{self._fixtures}'
            f"{self._dots(counts) if self.is_close else ''}{self._predators(shown, followed)}</svg>"
        )
        return picture + self._legend(counts, agents)

    def _enter_season(self) -> None:
        """Draw what stays put for a season: refuges, barriers and launch posts."""
        self._season = self.model.world.season
        season, side, layout = self.model.setting.seasons[self._season], self.side, self.landscape.layout
        self.refuges = {}
        for diet in (Diet(season, name) for name in self.shapes):
            for prey, number, fraction in zip(
                diet.species.eats, *(refuge.T for refuge in diet.refuges), strict=True
            ):
                if prey != diet.predator:
                    self.refuges[prey] = number, fraction
        self.has_refuge = sum((n + f for n, f in self.refuges.values()), np.zeros(len(self.corners))) > 0
        # In units of a patch's side.
        places = np.array(list(np.ndindex(self.rows, self.columns)))
        walls = [f"M{x + 1} {y}v1" for y, x in layout.east] + [f"M{x} {y + 1}h1" for y, x in layout.south]
        shelters = [f"M{x}.04 {y}.72h.24v.24h-.24z" for y, x in places[self.has_refuge & self.is_habitable]]
        posts = [f"M{x}.86 {y}.32v-.24l-.14 .07l.14 .07" for y, x in places[self.has_post]]
        marks = [
            ("refuge", shelters, SHELTER, "box"),
            ("barrier", walls, INK, "line"),
            ("launch post", posts, GREY, "flag"),
        ]
        self._keys = [key(label, colour, mark) for label, paths, colour, mark in marks if paths]
        self._fixtures = "".join(
            f'<path class="abm-{label.split()[-1]}" color="{colour}" transform="scale({side:.3f})" '
            f'vector-effect="non-scaling-stroke" d="{"".join(paths)}"/>'
            for label, paths, colour, _ in marks
            if paths
        )
        if self.has_lane:
            self._fixtures += f'<text x="4" y="{self.rows * side + 24:.0f}">on a journey</text>'

    def _patches(self, counts: dict[str, np.ndarray]) -> str:
        food = sum((counts[name] for name in self.prey), np.zeros(len(self.corners)))
        self.richest = max(self.richest, int(food.max()))
        # The square root keeps a few prey in sight; where each is drawn, the ground stays pale.
        levels = np.ceil(np.sqrt(food / self.richest) * (3 if self.is_close else len(SHADES) - 1)).astype(int)
        gap = min(1.0, self.side / 30)
        square = "h{0:.1f}v{0:.1f}h-{0:.1f}z".format(self.side - 2 * gap)
        paths = defaultdict(list)
        for (x, y), level, is_habitable in zip(self.corners, levels, self.is_habitable, strict=True):
            paths[SHADES[level] if level or is_habitable else EMPTY].append(f"M{x + gap:.1f} {y + gap:.1f}")
        return "".join(f'<path fill="{fill}" d="{square.join(at)}{square}"/>' for fill, at in paths.items())

    def _dots(self, counts: dict[str, np.ndarray]) -> str:
        self.per_dot = math.ceil(self.richest * len(self.corners) ** 0.5 / MAX_DOTS)
        paths = []
        for rank, name in enumerate(self.prey):
            exposed = theory.exposed(counts[name], *self.refuges.get(name, (0, 0)))
            scatter, places = _SCATTER[rank % MAX_KEYS], []
            for patch, corner in enumerate(self.corners):
                every = math.ceil(counts[name][patch] / self.per_dot)
                hidden = round((counts[name][patch] - exposed[patch]) / self.per_dot)
                extent = (0.94, 0.67) if self.has_refuge[patch] else 0.94
                spots = [scatter[:hidden] * 0.2 + (0.06, 0.74), scatter[hidden:every] * extent + 0.03]
                places += (np.concatenate(spots) * self.side + corner).tolist()
            dots = "".join(f"M{x:.0f} {y:.0f}h0" for x, y in places)
            paths.append(f'<path class="abm-prey" stroke="{tint(self.names.index(name))}" d="{dots}"/>')
        return "".join(paths)

    def _place(self, agent: Any, radius: float) -> tuple[float, float]:
        """A predator wanders while it searches, and stands still otherwise."""
        now = self.model.now
        if agent.patch >= len(self.corners):
            done = (now - agent.since) / (agent.until - agent.since or 1)
            return (0.25 + 0.7 * done) * self.columns * self.side, self.rows * self.side + LANE / 2
        x, y = self.corners[agent.patch]
        turn = time_spent(agent, SEARCHING, now) / self.pace * (0.7 + agent.number * 0.618 % 0.5)
        # It bounces from side to side, so that a crowd is spread evenly.
        across, down = (abs((rate * turn + agent.number * start) % 2 - 1) for rate, start in _COURSES)
        margin, extent = 1.5 * radius, self.side - 3 * radius
        if self.has_refuge[agent.patch]:
            down *= 0.7
        return x + margin + across * extent, y + margin + down * extent

    def _predators(self, agents: list[Any], followed: Any) -> str:
        radius = min(_radius(self.crowd), self.side / 6)
        marks = []
        for agent in agents:
            x, y = self._place(agent, radius)
            if agent is followed:
                marks.append(f'<circle class="abm-followed" cx="{x:.1f}" cy="{y:.1f}" r="{radius + 5:.0f}"/>')
            marks.append(
                f'<path class="abm-predator" data-number="{agent.number}" '
                f'transform="translate({x:.1f} {y:.1f})scale({radius:.1f})" '
                f'fill="{ACTIVITY_COLOURS[ACTIVITIES[agent.activity]]}" '
                f'd="{SHAPES[self.shapes[self.names[agent.species]]]}"/>'
            )
            if self.is_close and radius >= 10 and agent.activity == HANDLING:
                marks.append(
                    f'<circle class="abm-meal" cx="{x:.1f}" cy="{y:.1f}" r="{radius * 0.36:.1f}" '
                    f'fill="{tint(agent.last_meal)}"/>'
                )
        return "".join(marks)

    def _legend(self, counts: dict[str, np.ndarray], agents: list[Any]) -> str:
        living = Counter(self.names[agent.species] for agent in agents)
        keys = [
            f"<span>{shape} {escape(name)}: {living[name]:,}</span>"
            for name, shape in list(self.shapes.items())[:MAX_KEYS]
        ]
        keys += [
            key(ACTIVITIES[activity], ACTIVITY_COLOURS[ACTIVITIES[activity]]) for activity in self.activities
        ]
        if self.stride > 1:
            keys.append(f"<span>1 in {self.stride} is drawn</span>")
        if self.is_close:
            ground = [
                key(f"{name}: {counts[name].sum():,}", tint(self.names.index(name)), "speck")
                for name in self.prey[:MAX_KEYS]
            ]
            if self.per_dot > 1:
                ground.append(f"<span>a dot is {self.per_dot:,} prey</span>")
        else:
            food = self.prey[0] if len(self.prey) == 1 else "prey"
            ground = [key(f"0 to {self.richest:,} {food} in a patch", SHADES[-1], "ramp")]
        if not self.is_habitable.all():
            ground.append(key("no food", EMPTY, "square"))
        return legend(keys) + legend(ground + self._keys)
