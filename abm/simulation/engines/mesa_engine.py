"""The Mesa engine: real agents on a Mesa grid, run by the shared loop in Python."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mesa
import numpy as np
from mesa.discrete_space import OrthogonalVonNeumannGrid

from abm.errors import InputError, ScenarioWarning, warn_caller
from abm.scenario import Scenario, limits, load_scenario
from abm.simulation import replicate, subclasses
from abm.simulation.agent import Predator
from abm.simulation.engines.interventions import Interventions
from abm.simulation.engines.loading import Pace, explosion, prepare
from abm.simulation.engines.mesa_model import ContinuousModel, seed_for_iteration, seed_from
from abm.simulation.engines.setup import Setup
from abm.simulation.observations import MARKS, TIMELINE, Batch, Observations
from abm.simulation.state import rows
from abm.simulation.state.world import World, row_class
from abm.simulation.subclasses import Predators, agent_classes, subclass_names

EVENTS_PER_STRETCH = 2000


class PredatorModel(ContinuousModel):
    """One replicate of one point of a scenario, as a Mesa model with the same events as in `abm run`.

    Args:
        scenario: A Scenario, the path of a scenario file, or the name of a bundled one.
        point: Which point of the sweep to run, counting from 0.
        replicate: Which replicate to run, counting from 0.
        predator: A subclass of Predator for every species that eats, or a dict of them by species.
        rng: A seed, or a NumPy generator, in place of the scenario's seed.

    Attributes:
        now: The time reached. It is negative during the warm-up.
        running: Whether any time is left.
        grid: The Mesa grid, with one cell for each patch.
        datacollector: Each species' number and what it has eaten, after each step, unless you set another.

    Example:
        >>> import abm
        >>> model = abm.PredatorModel("holling")
        >>> model.advance(5)
        >>> model.now
        5
    """

    datacollector: Any = None
    _own_collector: Any = None
    _onlooker: Any = None  # is called with each individual that changes

    def __init__(
        self,
        scenario: Scenario | str | Path = "holling",
        *,
        point: int = 0,
        replicate: int = 0,
        predator: Predators = Predator,
        rng: Any = None,
    ) -> None:
        whole = load_scenario(scenario)
        whole = whole if whole.run.seed is not None else whole.explicit()
        seed = seed_for_iteration(whole.run.seed or 0) if rng is None else seed_from(rng)
        if seed != whole.run.seed:
            whole = whole.with_values({"run.seed": seed})
        if not 0 <= point < len(whole.points) or replicate < 0:
            raise InputError(f"point: should be from 0 to {len(whole.points) - 1}, and replicate 0 or more.")
        warn_caller(subclasses.check(whole, predator, self._may_step_agents))
        self._whole = whole
        self._start(Batch(whole.points[point], point, replicate), predator)
        self._own_collector = mesa.DataCollector(_reporters(self.setting))
        if self.datacollector is None:
            self.datacollector = self._own_collector

    @classmethod
    def _of(cls, batch: Batch, predator: Predators) -> "PredatorModel":
        model = cls.__new__(cls)
        model._start(batch, predator)
        return model

    def _start(self, batch: Batch, predator: Predators) -> None:
        # Mesa's own generators get a seed of their own, for subclasses that draw from them.
        super().__init__(rng=int(batch.seeds()[3]) % 2**63)
        self._batch, self._interventions, self._agents_made = batch, Interventions(self), 0
        self.setting = batch.scenario  # Mesa 3.5 has its own use for the name `scenario`
        self.agent_classes = agent_classes(batch.scenario, predator)
        self._subclasses = subclass_names(batch.scenario, predator)
        individuals = sum(
            species.total for species in self.setting.community.values() if species.is_individual
        )
        limits.require(individuals, limits.INDIVIDUALS_ON_MESA, "species", "individuals on the mesa engine")
        self._make_grid()
        setup, self._observations = prepare(batch, limits.INDIVIDUALS_ON_MESA, limits.GROWTH_ON_MESA)
        self.world = _load(setup, self._observations, self)
        self._reached, self._pace = -np.inf, Pace()
        self._interventions.is_mid_event = True
        replicate.begin(self.world)
        self._start_clock()
        self._interventions.carry_out()

    def _make_grid(self) -> None:
        landscape = self.setting.landscape
        self.grid = OrthogonalVonNeumannGrid(landscape.shape, torus=landscape.wrap, random=self.random)
        self.cells = [self.grid[place] for place in np.ndindex(landscape.shape)]

    def __getstate__(self) -> dict[str, Any]:
        """Mesa's grids cannot be pickled, so what is on this one is kept in its place."""
        layers = [layer for name, layer in self.grid._mesa_property_layers.items() if name != "empty"]
        return vars(self) | {"grid": layers, "cells": [cell.agents for cell in self.cells]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._make_grid()
        for layer in state["grid"]:
            self.grid.add_property_layer(layer)
        for cell, agents in zip(self.cells, state["cells"], strict=True):
            for agent in agents:
                cell.add_agent(agent)
                if not isinstance(agent, Predator):
                    agent._mesa_cell = cell

    @property
    def _may_step_agents(self) -> bool:
        return type(self).step is not PredatorModel.step

    def _check_added(self, subclass: type) -> None:
        subclasses.check_leaving(subclass, self.setting)
        for notice in subclasses.check_class(subclass, self._may_step_agents):
            warnings.warn(notice, ScenarioWarning, stacklevel=5)

    def register_agent(self, agent: Any) -> None:
        """Mesa's own method, with the agents' numbers kept by the model."""
        # Mesa 3.3 keeps them in a table that would keep every model alive for ever, and is not copied.
        if getattr(mesa.Agent, "_ids", {}).pop(self, None) is not None:
            self._agents_made += 1
            agent.unique_id = self._agents_made
        super().register_agent(agent)

    def step(self) -> None:
        """Move the clock on by one frame, a 200th of the run. Events keep their own exact times."""
        self.advance(self.now + self._frame)

    def advance(self, until: float, most_events: int | None = None) -> None:
        """Run every event up to a time.

        Args:
            until: The time to reach. The warm-up ends at 0, and the run at its duration.
            most_events: Stop after this many events, if that comes first. By default there is no limit.
        """
        world = self.world
        if self._interventions.is_mid_event:
            raise InputError("advance: cannot be called during an event, or after one that raised an error.")
        until = world.duration if until > world.duration * (1 - 1e-12) else max(until, self.now)
        self._run_with_mesas_events(until, np.inf if most_events is None else world.events + most_events)
        if not self._is_in_step:
            self.steps += 1  # Mesa 3.3 files the agents' data under this number
        if most_events is None and self._own_collector and self.datacollector is self._own_collector:
            self.datacollector.collect(self)

    def _run_events(self, until: float, last_event: float) -> bool:
        world, until = self.world, max(until, self.now)
        while True:
            before, self._interventions.is_mid_event = world.events, True
            is_reached = replicate.observe(world, until, int(min(last_event, before + EVENTS_PER_STRETCH)))
            is_interrupted = world.status == rows.INTERRUPTED
            self._interventions.carry_out()
            if world.status == rows.EXPLODED:
                self.running = False
                raise explosion(self.setting, [census.alive for census in world.census], world)
            if is_reached:
                self._set_clock(until)
                self.running = self.running and until < world.duration
                return True
            self._pace.check(world, world.events - before)
            if is_interrupted or world.events >= last_event:
                return False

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
        observations.timeline = _as_array(world.timeline[: world.timeline_length], TIMELINE)
        observations.marks = _as_array(world.marks[: world.marks_made], MARKS)
        return observations


def _as_array(table: list[Any], kind: np.dtype[Any]) -> np.ndarray:
    return np.array([tuple(getattr(row, key) for key in kind.names or ()) for row in table], kind)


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


def _reporters(scenario: Scenario) -> dict[str, Any]:
    reporters: dict[str, Any] = {"Time": "now"}
    for species, name in enumerate(scenario.community):
        reporters[name] = partial(_alive, species)
    for link, pair in enumerate(scenario.pairs):
        reporters[f"{pair.prey} eaten by {pair.predator}"] = partial(_eaten, link)
    return reporters


def _alive(species: int, model: PredatorModel) -> int:
    return model.world.census[species].alive


def _eaten(link: int, model: PredatorModel) -> int:
    """Since the warm-up ended."""
    return int(model._observations.eaten[0, link]) if model.world.samples_taken else 0


def _load(setup: Setup, observations: Observations, model: PredatorModel) -> World:
    arrays = {}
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
            "bodies",
        )
    }
    for name, given in setup.tables.items():
        if isinstance(given, np.ndarray):
            arrays[name] = getattr(observations, name) if name in observations.records() else given
            continue
        row = row_class(name)
        if isinstance(given, dict):
            columns = zip(*(column.tolist() for column in given.values()), strict=True)
            given = [dict(zip(given, values, strict=True)) for values in columns]
        tables[name] = [row(**values) for values in given]
    world = World()
    world.__setstate__({"model": model, "arrays": arrays, **setup.values, **tables})
    return world
