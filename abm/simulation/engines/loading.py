"""What both engines need to make a world for a batch, and to say why one has stopped."""

from typing import Any

import numpy as np

from abm.errors import InputError
from abm.scenario import Scenario, limits
from abm.simulation.arena import layout
from abm.simulation.engines.setup import Setup, set_up
from abm.simulation.observations import Batch, Observations, life_type
from abm.simulation.state.rows import ACTIVITIES


class Runaway(InputError):
    """A population exploded, or a replicate took more events than its batch allows."""


def prepare(batch: Batch, max_individuals: int, max_growth: int) -> tuple[Setup, Observations]:
    """The tables of the batch's world, and the arrays that it will fill."""
    setup = set_up(batch.scenario, batch.times)
    values = setup.values | {
        "n_tracked": batch.tracked,
        "timeline_entries": batch.timeline_entries,
        "max_individuals": max_individuals,
        "max_growth": max_growth,
    }
    if batch.scenario.run.record_individuals:
        values["tallies_per_life"] = 1 + life_type(batch.scenario)["eaten"].shape[0]
    observations = Observations.blank(
        batch.scenario, batch.size, len(setup.tables["sample_times"]), detailed=batch.times is None
    )
    working: dict[str, Any] = {
        "seeds": batch.seeds(),
        "tree": np.zeros(2 * values["leaves"]),
        "closed_ledgers": np.zeros(values["n_species"] * len(ACTIVITIES)),
        "closed_lives": np.zeros(values["n_species"] * values["n_seasons"]),
        "open_presence": np.zeros(observations.presence.shape[1]),
        "marks": {"time": np.zeros(layout.max_marks(batch.scenario, batch.tracked))},
        "timeline": {"time": np.zeros(values["n_species"] * batch.tracked * batch.timeline_entries)},
    }
    return Setup(values, setup.tables | working | observations.records()), observations


def explosion(scenario: Scenario, alive: list[int], world: Any) -> InputError:
    """The error for a world whose status is EXPLODED."""
    individuals = world.slots_used >= world.max_individuals
    suspects = zip(alive, scenario.community.items(), strict=True)
    count, name = max(
        (count, name) for count, (name, species) in suspects if species.is_individual or not individuals
    )
    limit = (
        f"{world.max_individuals:,} individuals and eggs"
        if individuals
        else f"{world.max_growth:,} over its start"
    )
    return Runaway(
        f"species.{name}: the population exploded, to {count:,} at time {world.now:.4g} (this "
        "engine's limit is "
        f"{limit}). Give it or its food a carrying_capacity, raise its death_rate, or shorten run.duration."
    )


class Pace:
    """Stops a run whose clock has all but stood still for many stretches of events in a row."""

    PATIENCE = 500

    def __init__(self) -> None:
        self.time, self.slow_stretches = np.nan, 0

    def check(self, world: Any, events: int) -> None:
        is_slow = events * (world.duration - world.now) > limits.EVENTS * abs(world.now - self.time)
        self.time, self.slow_stretches = world.now, self.slow_stretches + 1 if is_slow else 0
        if self.slow_stretches > self.PATIENCE:
            raise InputError(
                f"run.duration: at these rates one replicate would take over {limits.EVENTS:.0e} events. "
                "Check the units of the rates, or shorten the run."
            )
