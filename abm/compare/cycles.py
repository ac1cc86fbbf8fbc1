"""Peaks, period and lag of evenly sampled counts: one method for the agents, the equations and field data."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.theory.single_prey import Floats

# A peak rises above the troughs on both sides by this share of the range, and by this many
# standard deviations of a Poisson count.
PROMINENCE, NOISE = 0.25, 5.0
# Peaks make a cycle if counts half a period apart are at least this opposed. Mere noise has peaks too.
OPPOSITION = -0.25


class Cycle(NamedTuple):
    """From `period` on they are NaN if the prey do not cycle."""

    peaks: int
    first_peak_time: float = np.nan
    first_peak: float = np.nan
    period: float = np.nan  # the median time between the prey's peaks
    lag: float = np.nan  # the delay at which the predators correlate best with the prey
    peak_lag: float = np.nan  # the mean time from a peak of the prey to the predators' highest count after it
    prey_mean: float = np.nan  # over whole cycles, from the first peak to the last
    predator_mean: float = np.nan


def peaks_of(counts: Floats, noise: float = NOISE) -> NDArray[np.intp]:
    from scipy.signal import find_peaks  # slow to import, and feeding trials need none

    return find_peaks(counts, prominence=max(PROMINENCE * np.ptp(counts), noise * counts.mean() ** 0.5))[0]


def cycle_of(prey: Floats, predators: Floats, step: float, noise: float = NOISE) -> Cycle:
    """`step` is the time between samples. Set `noise` to 0 for a series that is not a count."""
    peaks = peaks_of(prey, noise)
    if not len(peaks):
        return Cycle(0)
    summits = _summits(prey, peaks)
    cycle = Cycle(len(peaks), summits[0] * step, prey[peaks[0]])
    if len(peaks) < 2:
        return cycle
    period = float(np.median(np.diff(summits)))
    half, swing = max(1, round(period / 2)), prey - prey.mean()
    if swing[half:] @ swing[:-half] > OPPOSITION * (swing @ swing):
        return cycle
    whole = slice(peaks[0], peaks[-1])
    cycle = cycle._replace(
        period=period * step, prey_mean=prey[whole].mean(), predator_mean=predators[whole].mean()
    )
    if not np.ptp(predators[whole]):
        return cycle
    # Delays from −half to half a period, with one more at each end to place the summit.
    match = np.correlate(np.pad(predators - predators.mean(), half + 1), swing)
    lag = _summits(match, np.array([1 + match[1:-1].argmax()]))[0] - half - 1
    peak_lag = np.mean([predators[peak : peak + round(0.75 * period) + 1].argmax() for peak in peaks])
    return cycle._replace(lag=lag * step, peak_lag=float(peak_lag) * step)


def _summits(values: Floats, places: NDArray[Any]) -> Floats:
    """Where a parabola through each place and its neighbours is highest."""
    before, here, after = values[places - 1], values[places], values[places + 1]
    bend = 2 * here - before - after
    return places + np.clip((after - before) / np.where(bend > 0, 2 * bend, np.inf), -0.5, 0.5)
