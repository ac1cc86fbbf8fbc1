"""The course and the snapshots of a run are bulky, so they are measured and dropped as soon as it ends."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.compare import gap, numerical, persistence, populations
from abm.compare.estimates import course, dynamics, trajectory
from abm.compare.estimates.summary import Measure
from abm.scenario import Scenario
from abm.simulation.observations import Observations


def condense(
    scenario: Scenario,
    observations: Observations,
    until: float = np.inf,
    keep_trajectory: bool = False,
    keep_patches: bool = False,
) -> Observations:
    """The same observations with a digest in place of the detail.

    `until` is the time reached, if the run is not over. With `keep_trajectory`, the first replicate's
    course is kept for figures, should the scenario's samples be too sparse to show it. With
    `keep_patches`, so are a few of its snapshots.
    """
    so_far, condensed = scenario.cut_short(until), observations.without_detail()
    measures: list[Measure] = []
    if observations.snapshots.shape[1] and until > 0:
        for topic in (gap, numerical):
            measures += topic.measure_snapshots(so_far, observations)
    if observations.course.shape[1] and until > 0 and scenario.varying:
        times = scenario.course_times
        times = np.append(times[times < so_far.run.duration], so_far.run.duration)
        runs = [
            dynamics.quantities(so_far, course.of_agents(scenario, times, record))
            for record in observations.course
        ]
        measures += populations.measure_runs(runs)
        if keep_trajectory and trajectory.is_needed(scenario, runs[0]):
            condensed.trajectory = trajectory.of(scenario, times, observations.course[0])
    if observations.snapshots.shape[1] and until > 0:
        measures += persistence.measure_snapshots(so_far, observations)
        if keep_patches and scenario.varying and scenario.pairs:
            condensed.patch_samples = trajectory.patch_samples(scenario, observations.snapshots[0])
    return replace(condensed, digest=_packed(measures, len(observations))) if measures else condensed


def _packed(measures: list[Measure], replicates: int) -> NDArray[Any]:
    """A record for each replicate, with a field for each measure: its amounts, and then its total."""
    fields = {
        json.dumps([key, are_counts]): np.column_stack([amounts, np.broadcast_to(total, replicates)])
        for key, amounts, total, are_counts, _ in measures
    }
    digest = np.zeros(replicates, [(name, float, columns.shape[1:]) for name, columns in fields.items()])
    for name, columns in fields.items():
        digest[name] = columns
    return digest


def measure(scenario: Scenario, observations: Observations) -> Iterator[Measure]:
    """The measures that `condense` put in the digest."""
    for name in observations.digest.dtype.names or ():
        key, are_counts = json.loads(name)
        columns = observations.digest[name]
        yield Measure(tuple(key), columns[:, :-1], columns[:, -1], are_counts)
