"""One replicate's numbers on a fine time grid, for figures in which sparse samples would alias a cycle."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.compare.estimates.dynamics import Quantities
from abm.scenario import Scenario
from abm.scenario.resolution import timed_intervals
from abm.simulation.observations import PATCH_SAMPLE, TRAJECTORY
from abm.simulation.state.rows import COUNT
from abm.theory.single_prey import Floats

MIN_SAMPLES_PER_PERIOD = 8
MAX_TIMES, MAX_ROWS = 5000, 40_000
MAPS, MAX_MAPPED_CELLS = 7, 10_000  # patches × species


def is_needed(scenario: Scenario, quantities: Quantities) -> bool:
    """Whether `record_every` is too long for a cycle that the run shows, or for its seasons."""
    periods = [value for (quantity, _), value in quantities.items() if quantity == "period"]
    is_aliased = any(period < MIN_SAMPLES_PER_PERIOD * scenario.record_every for period in periods)
    return is_aliased or any(interval < scenario.record_every for interval in timed_intervals(scenario))


def of(scenario: Scenario, times: Floats, record: Floats) -> NDArray[Any]:
    """`record` is one replicate's part of `Observations.course`."""
    counts = record[: len(times), : len(scenario.community), COUNT]
    kept, species = extremes(counts), counts.shape[1]
    rows = np.zeros((len(kept), species), TRAJECTORY)
    rows["time"], rows["species"], rows["count"] = times[kept, None], np.arange(species), counts[kept]
    return rows.ravel()


def patch_samples(scenario: Scenario, snapshots: NDArray[Any]) -> NDArray[Any]:
    """The middle snapshot of each of a few equal parts of one replicate, if the landscape can be drawn."""
    patches, species = scenario.landscape.patches, len(scenario.community)
    if patches == 1 or patches * species > MAX_MAPPED_CELLS:
        return np.zeros(0, PATCH_SAMPLE)
    kept = np.unique(((np.arange(MAPS) + 0.5) * len(snapshots) / MAPS).astype(int))
    rows = np.zeros((len(kept), patches, species), PATCH_SAMPLE)
    rows["snapshot"], rows["patch"], rows["species"] = np.ix_(kept, np.arange(patches), np.arange(species))
    rows["count"] = snapshots[kept, :patches]
    return rows.ravel()


def extremes(counts: Floats) -> NDArray[np.intp]:
    """Min–max decimation of counts by time and species: the times of each block's lowest and highest."""
    times, species = counts.shape
    allowed = min(MAX_TIMES, MAX_ROWS // species)
    if times <= allowed:
        return np.arange(times)
    kept = [0, times - 1]
    for block in np.array_split(np.arange(times), max(1, allowed // (2 * species))):
        kept += [*block[counts[block].argmin(axis=0)], *block[counts[block].argmax(axis=0)]]
    return np.unique(kept)
