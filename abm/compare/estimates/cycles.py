"""Peaks, period and lag of an evenly spaced series: one method for agents, equations and field data."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.theory.single_prey import Floats

# A peak rises above the troughs on both sides by this share of the range, and by this many
# standard deviations of a Poisson count.
PROMINENCE, NOISE = 0.25, 5.0
# Noise has peaks too. They make a cycle if the autocorrelation at half a period is at most OPPOSITION,
# or, for brief outbreaks, if it rises from there to a whole period by RECURRENCE.
OPPOSITION, RECURRENCE = -0.25, 0.5
# Peaks are unevenly spaced if there are this many gaps, and the long ones are this many times the short.
MIN_GAPS, UNEVEN = 4, 1.5
# A pattern of several peaks repeats if its autocorrelation reaches REPEAT, and is GAIN above one period's.
REPEAT, GAIN = 0.4, 0.3
MIN_CORRELATION = 0.2  # with the prey, for predators to be said to follow them
EARLIEST_LAG, LATEST_LAG = -0.25, 0.75  # in periods; half a period must not lie at an edge


class Peaks(NamedTuple):
    """The peaks of a series. All are counted in steps."""

    places: NDArray[np.intp]
    summits: Floats  # the same, placed between the steps
    period: float  # the usual distance between them; NaN if they make no cycle
    long_period: float = np.nan  # that of a repeating pattern of unequal peaks

    @property
    def whole_cycles(self) -> slice:
        return slice(self.places[0], self.places[-1])


class Cycle(NamedTuple):
    """From `period` on they are NaN if the prey do not cycle."""

    peaks: int
    first_peak_time: float = np.nan
    first_peak: float = np.nan
    period: float = np.nan  # the usual time between the prey's peaks
    lag: float = np.nan  # the delay at which the predators correlate best with the prey
    peak_lag: float = np.nan  # the mean time from a peak of the prey to the predators' highest count after it
    prey_mean: float = np.nan  # over whole cycles, from the first peak to the last
    predator_mean: float = np.nan


def cycle_of(prey: Floats, predators: Floats, step: float, noise: float = NOISE) -> Cycle:
    """`step` is the time between samples. Set `noise` to 0 for a series that is not a count."""
    peaks = peaks_of(prey, noise)
    if not len(peaks.places):
        return Cycle(0)
    cycle = Cycle(len(peaks.places), peaks.summits[0] * step, prey[peaks.places[0]])
    if np.isnan(peaks.period):
        return cycle
    lag, peak_lag = lags_behind(prey, predators, peaks)
    return cycle._replace(
        period=peaks.period * step,
        lag=lag * step,
        peak_lag=peak_lag * step,
        prey_mean=prey[peaks.whole_cycles].mean(),
        predator_mean=predators[peaks.whole_cycles].mean(),
    )


def min_prominence(counts: Floats, noise: float = NOISE) -> float:
    return max(PROMINENCE * np.ptp(counts), noise * counts.mean() ** 0.5)


def peaks_of(counts: Floats, noise: float = NOISE) -> Peaks:
    """The prominent peaks, and their period if the autocorrelation bears it out."""
    from scipy.signal import find_peaks  # slow to import, and feeding trials need none

    places = find_peaks(counts, prominence=min_prominence(counts, noise))[0]
    summits = _summits(counts, places)
    if len(places) < 2:
        return Peaks(places, summits, np.nan)
    period = _spacing(counts, np.diff(summits))
    at_half, at_whole = _autocorrelation(counts, period / 2), _autocorrelation(counts, period)
    is_cycle = at_half <= OPPOSITION or at_whole - at_half >= RECURRENCE
    long_period = _long_period(counts, period) if len(places) > MIN_GAPS else np.nan
    return Peaks(places, summits, period if is_cycle else np.nan, long_period)


def _spacing(counts: Floats, gaps: Floats) -> float:
    """The median gap between peaks, or the periodogram's highest point among the gaps if they are uneven.

    Gaps that are short and long in turn, or that skip a peak, have a median which is no period at all.
    """
    short, long = np.quantile(gaps, [0.1, 0.9])
    if len(gaps) < MIN_GAPS or long < UNEVEN * short:
        return float(np.median(gaps))
    size = 4 * len(counts)  # padding brings the frequencies closer
    power = np.abs(np.fft.fft(counts - counts.mean(), size))
    lowest, highest = int(size / long), int(np.ceil(size / short))
    best = lowest + power[lowest : highest + 1].argmax()
    return float(size / _summits(power, np.array([best]))[0])


def _long_period(counts: Floats, period: float) -> float:
    """The delay of the highest autocorrelation past one period, if the series repeats far better there."""
    from scipy.signal import correlate, find_peaks

    swing = counts - counts.mean()
    likeness = correlate(swing, swing, method="fft")[len(swing) - 1 :] / (swing**2).sum()
    needed = max(REPEAT, likeness[round(period)] + GAIN)
    crests = find_peaks(likeness[: len(swing) // 3], height=needed)[0]
    crests = crests[crests > UNEVEN * period]
    if not len(crests):
        return np.nan
    return float(_summits(likeness, crests)[likeness[crests].argmax()])


def lags_behind(prey: Floats, predators: Floats, peaks: Peaks) -> tuple[float, float]:
    """The lag of the highest cross-correlation, and the mean lag of the peaks, in steps.

    Both are NaN if the predators do not follow the prey's cycle.
    """
    from scipy.signal import correlate

    if not np.ptp(predators[peaks.whole_cycles]):
        return np.nan, np.nan
    prey_swing, predator_swing = prey - prey.mean(), predators - predators.mean()
    # One more delay at each end serves to place the summit.
    before, after = round(-EARLIEST_LAG * peaks.period) + 1, round(LATEST_LAG * peaks.period) + 1
    covariance = correlate(np.pad(predator_swing, (before, after)), prey_swing, "valid", "fft")
    best = 1 + covariance[1:-1].argmax()
    if covariance[best] < MIN_CORRELATION * np.sqrt((prey_swing**2).sum() * (predator_swing**2).sum()):
        return np.nan, np.nan
    lag = _summits(covariance, np.array([best]))[0] - before
    peak_lag = np.mean([predators[place : place + after].argmax() for place in peaks.places])
    return float(lag), float(peak_lag)


def _autocorrelation(series: Floats, delay: float) -> float:
    steps, swing = max(1, round(delay)), series - series.mean()
    return float((swing[steps:] * swing[:-steps]).sum() / (swing**2).sum())


def _summits(values: Floats, places: NDArray[Any]) -> Floats:
    """Parabolic interpolation: where a parabola through each place and its neighbours is highest."""
    before, here, after = values[places - 1], values[places], values[places + 1]
    bend = 2 * here - before - after
    return places + np.clip((after - before) / np.where(bend > 0, 2 * bend, np.inf), -0.5, 0.5)
