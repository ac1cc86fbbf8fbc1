"""Runs compiled subclasses, and hands a batch to the Mesa engine if they come to what only Python can do."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from abm.errors import ScenarioWarning
from abm.simulation.engines import compiled_engine, mesa_engine
from abm.simulation.observations import Batch, Observations
from abm.simulation.subclasses import Predators
from abm.translation import runtime
from abm.translation.program import Program

EVENTS_WORTH_A_WORD = 100_000  # the Mesa engine takes over a second to repeat more


def run(batch: Batch, report: Callable[[float], None], predator: Predators, program: Program) -> Observations:
    """Run a batch. `report` hears how many replicates are done, and may raise to stop the run."""
    constants = np.array(program.constants, np.int64).view(np.float64)
    own = compiled_engine.OwnSteps(
        runtime.address_of(program.source), program.overrides, constants, program.fields
    )
    passed = 0  # lives, which the repeat must not pass on again

    def count_lives(lives: Any) -> None:
        nonlocal passed
        passed += len(lives)
        batch.on_lives(lives)  # type: ignore[misc]

    def skip_lives(lives: Any) -> None:
        nonlocal passed
        batch.on_lives(lives[passed:])  # type: ignore[misc]
        passed = max(0, passed - len(lives))

    try:
        return compiled_engine.run(replace(batch, on_lives=batch.on_lives and count_lives), report, own)
    except compiled_engine.NeedsPython as stop:
        place, replicate, is_slow = (
            program.places[stop.line],
            stop.replicate,
            stop.events > EVENTS_WORTH_A_WORD,
        )
    notice = (
        f"{place}: came to an error, or to a value that compiled code cannot hold exactly, so replicates in "
        "which that happens are repeated on the far slower mesa engine."
    )
    if is_slow:
        warnings.warn(notice, ScenarioWarning, stacklevel=1)
    if replicate:  # an error is raised soonest by this replicate alone
        alone = replace(batch, first=batch.first + replicate, size=1, tracked=0, on_lives=lambda _: None)
        mesa_engine.run(alone, lambda _: report(0), predator)
    observations = mesa_engine.run(replace(batch, on_lives=batch.on_lives and skip_lives), report, predator)
    if not is_slow:
        warnings.warn(notice, ScenarioWarning, stacklevel=1)
    return observations
