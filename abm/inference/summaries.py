"""Summaries of time series, after Wood (2010): levels, swings, correlations, and regressions of growth."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from abm.theory.single_prey import Floats

MAX_STRETCHES = 20  # a longer series enters as this many means
MAX_STEPS = 400
MAX_LINKED = 5  # the species whose effects on one another are summarised
TINY = 1e-9

# Its words, whether it describes the series as a whole, and its value in each simulation.
Summary = tuple[str, bool, Floats]


def of_series(
    names: Sequence[str], times: Sequence[Floats], series: Sequence[Floats], levels: Sequence[float]
) -> Iterator[Summary]:
    """The summaries of one run of several species.

    Args:
        names: The species.
        times: When each was counted.
        series: Each one's counts, as (simulation, time).
        levels: Each one's mean in the data, which sets the scale of its transformation.
    """
    # asinh is a logarithm for large counts, and a straight line through zero, which errors can cross.
    logs = [np.arcsinh(counts / (level / 2)) for counts, level in zip(series, levels, strict=True)]
    for name, own_times, own in zip(names, times, logs, strict=True):
        is_short = len(own_times) < 4
        if not is_short:
            yield f"the mean of {name}", True, own.mean(axis=1)
            yield f"the size of the swings in {name}", True, np.log(own.std(axis=1) + 0.01)
        for part in np.array_split(np.arange(len(own_times)), min(len(own_times), MAX_STRETCHES)):
            when = f"at time {own_times[part[0]]:g}"
            if len(part) > 1:
                when = f"from time {own_times[part[0]]:g} to {own_times[part[-1]]:g}"
            yield f"the number of {name} {when}", is_short, own[:, part].mean(axis=1)
    long = [index for index, own in enumerate(times) if len(own) >= 6]
    if not long:
        return
    # Correlations need even steps, so gaps are bridged by straight lines.
    start, stop = min(times[i][0] for i in long), max(times[i][-1] for i in long)
    grid = np.linspace(start, stop, min(max(len(times[i]) for i in long), MAX_STEPS))
    even = {names[i]: _interpolated(logs[i], times[i], grid) for i in long}
    relative = {names[i]: _interpolated(series[i], times[i], grid) / levels[i] for i in long[:MAX_LINKED]}
    yield from _correlations(even, grid[1] - grid[0])
    for name, own in even.items():
        yield from _growth(name, own, relative if name in relative else {})


def _interpolated(values: Floats, times: Floats, grid: Floats) -> Floats:
    places = np.interp(grid, times, np.arange(len(times)))
    before = np.minimum(places.astype(int), len(times) - 2)
    return values[:, before] + (places - before) * (values[:, before + 1] - values[:, before])


def _correlations(even: dict[str, Floats], step: float) -> Iterator[Summary]:
    swings = {name: own - own.mean(axis=1, keepdims=True) for name, own in even.items()}
    swings = {name: own / (own.std(axis=1, keepdims=True) + TINY) for name, own in swings.items()}
    length = next(iter(swings.values())).shape[1]
    delays = sorted({round(delay) for delay in np.geomspace(1, max(2, length / 4), 6)})

    def correlation(leader: str, follower: str, delay: int) -> Floats:
        return (swings[leader][:, : length - delay] * swings[follower][:, delay:]).sum(axis=1) / length

    for name in swings:
        for delay in delays:
            yield (
                f"the autocorrelation of {name} at lag {delay * step:.3g}",
                True,
                correlation(name, name, delay),
            )
    for first, second in combinations(list(swings)[:MAX_LINKED], 2):
        yield f"the correlation of {first} with {second}", True, correlation(first, second, 0)
        for delay in delays[: max(1, len(delays) - 2) : 2]:
            for leader, follower in ((first, second), (second, first)):
                words = f"the correlation of {leader} with {follower} {delay * step:.3g} later"
                yield words, True, correlation(leader, follower, delay)


def _growth(name: str, logs: Floats, relative: dict[str, Floats]) -> Iterator[Summary]:
    """The regression of each step's change in the log on the abundances during that step."""
    change = np.diff(logs, axis=1)
    during = [np.ones_like(change), *((own[:, 1:] + own[:, :-1]) / 2 - 1 for own in relative.values())]
    design = np.stack(during, axis=2)
    products = design.transpose(0, 2, 1) @ design + 0.05 * np.eye(len(during))  # a flat series has no slope
    slopes = np.linalg.solve(products, design.transpose(0, 2, 1) @ change[..., None])
    yield f"the growth of {name}", True, slopes[:, 0, 0]
    for index, other in enumerate(relative, start=1):
        yield f"the effect of {other} on the growth of {name}", True, slopes[:, index, 0]
    scatter = (change - (design @ slopes)[..., 0]).std(axis=1)
    yield f"the irregularity of {name}", True, np.log(scatter + 0.01)
