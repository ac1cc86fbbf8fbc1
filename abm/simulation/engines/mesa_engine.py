"""The Mesa engine: real agents on a Mesa grid, run by the shared loop in Python."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import OrthogonalVonNeumannGrid

from abm.errors import InputError, suggestion, warn_caller
from abm.scenario import Scenario, limits, load_scenario
from abm.simulation import replicate
from abm.simulation.engines.loading import Pace, explosion, prepare
from abm.simulation.engines.setup import Setup
from abm.simulation.observations import TIMELINE, Batch, Observations
from abm.simulation.predator import Predator
from abm.simulation.state import rows
from abm.simulation.state.world import World

Predators = type[Predator] | Mapping[str, type[Predator]]
EVENTS_PER_STRETCH = 2000
FRAMES = 200


class PredatorModel(mesa.Model):
    """One replicate of one point of a scenario, as a Mesa model with the same events as in `abm run`.

    Args:
        scenario: A Scenario, the path of a scenario file, or the name of a bundled one.
        point: Which point of the sweep to run, counting from 0.
        replicate: Which replicate to run, counting from 0.
        predator: A subclass of Predator for every species that eats, or a dict of them by species.

    Attributes:
        now: The time reached. It is negative during the warm-up.
        running: Whether any time is left.
        grid: The Mesa grid, with one cell for each patch.

    Example:
        >>> import abm
        >>> model = abm.PredatorModel("holling")
        >>> model.advance(5)
        >>> model.now
        5
    """

    def __init__(
        self,
        scenario: Scenario | str | Path = "holling",
        *,
        point: int = 0,
        replicate: int = 0,
        predator: Predators = Predator,
    ) -> None:
        whole = load_scenario(scenario)
        whole = whole if whole.run.seed is not None else whole.explicit()
        if not 0 <= point < len(whole.points) or replicate < 0:
            raise InputError(f"point: should be from 0 to {len(whole.points) - 1}, and replicate 0 or more.")
        warn_caller(lambda: whole.notices)
        self._whole = whole
        self._start(Batch(whole.points[point], point, replicate), predator)

    @classmethod
    def _of(cls, batch: Batch, predator: Predators) -> "PredatorModel":
        model = cls.__new__(cls)
        model._start(batch, predator)
        return model

    def _start(self, batch: Batch, predator: Predators) -> None:
        # Mesa's own generators get a seed of their own, for subclasses that draw from them.
        super().__init__(rng=int(batch.seeds()[3]) % 2**63)
        self._batch, self._numbers = batch, count(1)
        self.setting = batch.scenario  # Mesa 3.5 has its own use for the name `scenario`
        self.agent_classes = agent_classes(batch.scenario, predator)
        self._subclasses = subclass_names(batch.scenario, predator)
        individuals = sum(
            species.total for species in self.setting.community.values() if species.is_individual
        )
        limits.require(individuals, limits.INDIVIDUALS_ON_MESA, "species", "individuals on the mesa engine")
        landscape = self.setting.landscape
        self.grid = OrthogonalVonNeumannGrid(landscape.shape, torus=landscape.wrap, random=self.random)
        self.cells = [self.grid[place] for place in np.ndindex(landscape.shape)]
        setup, self._observations = prepare(batch, limits.INDIVIDUALS_ON_MESA, limits.GROWTH_ON_MESA)
        self.world = _load(setup, self)
        replicate.begin(self.world)
        self.now = self.world.now
        self._pace = Pace()

    def _new_agent(self, species: int) -> Predator:
        # Mesa 3.3 keeps its counters of agents in a table that would keep every model alive for ever.
        counters = getattr(mesa.Agent, "_ids", {})
        counters[self] = self._numbers
        try:
            return self.agent_classes[species](self)
        finally:
            del counters[self]

    def step(self) -> None:
        """Move the clock on by one frame, a 200th of the run. Events keep their own exact times."""
        self.advance(self.now + (self.world.warmup + self.world.duration) / FRAMES)

    def advance(self, until: float, most_events: int | None = None) -> None:
        """Run every event up to a time.

        Args:
            until: The time to reach. The warm-up ends at 0, and the run at its duration.
            most_events: Stop after this many events, if that comes first. By default there is no limit.
        """
        world = self.world
        until = world.duration if until > world.duration * (1 - 1e-12) else max(until, self.now)
        last_event = np.inf if most_events is None else world.events + most_events
        while not replicate.observe(world, until, int(min(last_event, world.events + EVENTS_PER_STRETCH))):
            if world.status == rows.EXPLODED:
                self.running = False
                raise explosion(self.setting, [census.alive for census in world.census], world)
            self._pace.check(world, EVENTS_PER_STRETCH)
            if world.events >= last_event:
                self.now = max(self.now, world.now)
                return
        self.now, self.running = until, until < world.duration

    def counts(self) -> dict[str, np.ndarray]:
        """Count every species in every patch.

        Returns:
            For each species' name, its numbers as an array of rows by columns.
        """
        names, shape = self.setting.community, self.setting.landscape.shape
        counts = np.array([group.count for group in self.world.groups[: self.world.n_patches * len(names)]])
        return {name: counts[index :: len(names)].reshape(shape) for index, name in enumerate(names)}

    def _observed(self) -> Observations:
        """A copy of the record so far. Nothing is on record during the warm-up."""
        world = self.world
        if not world.samples_taken:
            return Observations.blank(self.setting, 1, 0)
        ended = world.lives_length
        replicate.close_books(world, self.now)
        observations = Observations.joined([self._observations])
        observations.lives = self._batch.lives_in(world, world.lives)
        world.lives_length = ended  # the living go on
        observations.counts, observations.patch_counts = (
            record[:, : world.samples_taken] for record in (observations.counts, observations.patch_counts)
        )
        observations.course = observations.course[:, : world.steps_written + 1]
        observations.snapshots = observations.snapshots[:, : world.snapshots_taken]
        observations.snapshot_seasons = observations.snapshot_seasons[:, : world.snapshots_taken]
        entries = world.timeline[: world.timeline_length]
        observations.timeline = np.array(
            [tuple(getattr(entry, key) for key in TIMELINE.names or ()) for entry in entries], TIMELINE
        )
        return observations


def run(batch: Batch, report: Callable[[float], None], predator: Predators = Predator) -> Observations:
    """Run a batch. `report` hears how many replicates are done, and may raise to stop the run."""
    parts = []
    for number in range(batch.size):
        single = replace(batch, first=batch.first + number, size=1, tracked=0 if number else batch.tracked)
        model = PredatorModel._of(single, predator)
        while model.running:
            model.advance(model.world.duration, EVENTS_PER_STRETCH)
            if batch.on_lives:
                batch.on_lives(single.lives_in(model.world, model.world.lives))
                model.world.lives_length = 0
            span = model.world.warmup + model.world.duration
            report(number + (model.now + model.world.warmup) / span)
        parts.append(model._observed())
        if batch.on_lives:
            batch.on_lives(parts[-1].lives)
            parts[-1].lives = parts[-1].lives[:0].copy()
    return Observations.joined(parts)


def agent_classes(scenario: Scenario, predator: Predators) -> list[type[Predator]]:
    """The class of each species' individuals."""
    eaters = [name for name, species in scenario.community.items() if species.eats]
    classes = dict(predator) if isinstance(predator, Mapping) else dict.fromkeys(eaters, predator)
    for name, given in classes.items():
        if name not in eaters:
            raise InputError(f"predator: '{name}' is not a species that eats. {suggestion(name, eaters)}")
        if not (isinstance(given, type) and issubclass(given, Predator)):
            raise InputError(f"predator: should be a subclass of abm.Predator (found {given!r}).")
    return [classes.get(name, Predator) for name in scenario.community]


def subclass_names(scenario: Scenario, predator: Predators) -> dict[str, str]:
    """The name of the user's own class, for each species that has one at any point of a sweep."""
    names: dict[str, str] = {}
    if predator is Predator:
        return names
    for point in scenario.points:
        classes = zip(point.community, agent_classes(point, predator), strict=True)
        names |= {species: given.__name__ for species, given in classes if given is not Predator}
    return names


def _load(setup: Setup, model: PredatorModel) -> World:
    tables: dict[str, Any] = {
        name: []
        for name in (
            "agents",
            "free",
            "members",
            "member_index",
            "alarms",
            "alarm_places",
            "life_tallies",
            "lives",
        )
    }
    for name, given in setup.tables.items():
        if isinstance(given, np.ndarray):
            tables[name] = given.data  # a memoryview yields Python numbers, and is faster than the array
            continue
        row = getattr(rows, World.__annotations__[name][5:-1])
        if isinstance(given, dict):
            columns = zip(*(column.tolist() for column in given.values()), strict=True)
            given = [dict(zip(given, values, strict=True)) for values in columns]
        tables[name] = [row(**values) for values in given]
    return World(model=model, **setup.values, **tables)
