"""A time series as a target: counts at the data's times, each column with its scale and its error."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError, option, suggestion
from abm.experiment.tasks import Report
from abm.exploration.ranges import Range, Template, read_range
from abm.exploration.runner import Caps, Job
from abm.inference import summaries
from abm.scenario import Scenario
from abm.simulation.engines import compiled_engine
from abm.simulation.observations import Batch
from abm.spreadsheets.series import Series
from abm.theory.single_prey import Floats


class Amount(NamedTuple):
    """A scale or an error: a known number, or the range within which it is estimated."""

    known: float = math.nan
    unknown: Range | None = None
    is_relative: bool = False


@dataclass(frozen=True)
class SeriesJob:
    """The count behind each number of the data."""

    template: Template
    times: tuple[float, ...]
    replicates: int
    cells: tuple[Any, Any, Any]  # the replicate, the time and the species of each number

    @property
    def width(self) -> int:
        return len(self.cells[0]) + 2

    def measure(self, number: int, values: Sequence[Any], caps: Caps, report: Report) -> Floats:
        batch = Batch(
            self.template.at(values),
            number,
            size=self.replicates,
            times=self.times,
            max_growth=caps.growth,
            max_events=caps.events,
        )
        run = compiled_engine.rerun(batch, report)
        growth = (run.counts - run.counts[:, :1]).max()
        return np.concatenate([run.counts[self.cells], [run.event_counts.max(), growth]], dtype=float)


class SeriesTarget:
    """recorded = scale × count + error. A relative error is lognormal, with a mean of 1."""

    def __init__(
        self, scenario: Scenario, keys: Sequence[str], seed: int, series: Series, noise: Any, scale: Any
    ) -> None:
        self.series, self.data = series, series.values
        self.species = [name for name in scenario.community if name in series.species]
        self.scales = _amounts(scale, "scale", self.species)
        self.noises = _amounts(noise, "noise", self.species)
        self.nuisances: Sequence[Range] = [
            amount.unknown for amount in (*self.scales.values(), *self.noises.values()) if amount.unknown
        ]
        self._check_signs()
        times = np.union1d([0], series.times)
        order = list(scenario.community)
        cells = (
            series.replicates,
            np.searchsorted(times, series.times),
            list(map(order.index, series.species)),
        )
        shortened = scenario.with_values({"run.duration": times[-1], "run.record_every": times[-1]})
        self.job: Job = SeriesJob(
            Template(shortened, keys, seed),
            tuple(times),
            int(series.replicates.max()) + 1,
            (cells[0], cells[1], np.array(cells[2])),
        )
        described = self._summaries(self.data[None])
        self.names: Sequence[str] = [words for words, _ in described]
        self.is_broad = np.array([is_broad for _, is_broad in described])
        self.is_spread = np.zeros(len(described), dtype=bool)

    def _check_signs(self) -> None:
        """Only an error that is added can take a count below 0. Otherwise it is a code, such as −999."""
        series = self.series
        for name, time, value, error in zip(
            series.species, series.times, self.data, series.errors, strict=True
        ):
            if value < 0 and not error and (name not in self.noises or self.noises[name].is_relative):
                raise InputError(
                    f"data: {name} is below 0 at time {time + series.start:g} (found {value:g}). Leave a gap "
                    f"blank, or give the SD of the error with {option('noise')}."
                )

    def observe(self, raw: Floats, nuisances: Floats, random: np.random.Generator) -> Floats:
        def value_of(amount: Amount) -> Any:
            return nuisances[:, [self.nuisances.index(amount.unknown)]] if amount.unknown else amount.known

        recorded = raw.copy()
        for name in self.species:
            cells = self.series.species == name
            if name in self.scales:
                recorded[:, cells] *= value_of(self.scales[name])
            if name in self.noises:
                size, errors = value_of(self.noises[name]), random.standard_normal((len(raw), cells.sum()))
                if self.noises[name].is_relative:
                    variance = np.log1p(size**2)
                    recorded[:, cells] *= np.exp(np.sqrt(variance) * errors - variance / 2)
                else:
                    recorded[:, cells] += size * errors
        if self.series.errors.any():
            recorded += self.series.errors * random.standard_normal(raw.shape)
        return recorded

    def summarise(self, data: Floats) -> Floats:
        return np.column_stack(list(self._summaries(data).values()))

    def _summaries(self, data: Floats) -> dict[tuple[str, bool], Floats]:
        """Each summary's mean over the replicates that have it."""
        found: dict[tuple[str, bool], list[Floats]] = {}
        for replicate in np.unique(self.series.replicates):
            for words, is_broad, values in self._of_replicate(data, replicate):
                found.setdefault((words, is_broad), []).append(values)
        return {key: np.mean(values, axis=0) for key, values in found.items()}

    def _of_replicate(self, data: Floats, replicate: int) -> Iterator[summaries.Summary]:
        series = self.series
        cells = {name: (series.species == name) & (series.replicates == replicate) for name in self.species}
        cells = {name: own for name, own in cells.items() if own.any()}
        return summaries.of_series(
            list(cells),
            [series.times[own] for own in cells.values()],
            [data[:, own] for own in cells.values()],
            [np.abs(self.data[series.species == name]).mean() or 1.0 for name in cells],
        )

    def highest_count(self) -> float:
        def smallest_scale(name: str) -> float:
            amount = self.scales.get(name, Amount(1.0))
            return amount.unknown.low if amount.unknown else amount.known

        return max(
            self.data[self.series.species == name].max() / smallest_scale(name) for name in self.species
        )

    def notices(self) -> list[str]:
        exact = [
            name
            for name in self.species
            if name not in self.noises and not self.series.errors[self.series.species == name].any()
        ]
        if not exact:
            return []
        return [
            f"The numbers of {', '.join(exact)} are taken as exact. If they have an error, "
            f"give its size or its range with {option('noise')}."
        ]


def _amounts(given: Any, keyword: str, species: Sequence[str]) -> dict[str, Amount]:
    """By species, from one value for all, a dict, or texts such as "hare=10". A named one overrides."""
    if given is None:
        return {}
    entries: list[tuple[str, Any]]
    if isinstance(given, Mapping):
        entries = [(str(name), value) for name, value in given.items()]
    elif isinstance(given, list | tuple) and all(isinstance(text, str) for text in given):
        entries = [(name.strip(), value) for name, _, value in (text.rpartition("=") for text in given)]
    elif isinstance(given, str):
        return _amounts([given], keyword, species)
    else:
        entries = [("", given)]
    values: dict[str, Any] = {}
    for name, value in entries:
        if name and name not in species:
            raise InputError(f"{option(keyword)}: the data have no '{name}'. {suggestion(name, species)}")
        if name in values:
            raise InputError(f"{option(keyword)}: is given twice for {name or 'all the columns'}.")
        values[name] = value
    chosen = {name: values.get(name, values.get("")) for name in species}
    return {name: _amount(value, keyword, name) for name, value in chosen.items() if value is not None}


def _amount(value: Any, keyword: str, name: str) -> Amount:
    is_relative = keyword == "noise" and isinstance(value, str) and "%" in value
    unit = 0.01 if is_relative else 1
    if is_relative:
        value = value.replace("%", "")
    if ":" in value if isinstance(value, str) else np.iterable(value):
        span = read_range(name, value, keyword, prefers_log=True)
        _check_sign(span.low, keyword, name)
        words = "scale" if keyword == "scale" else "error (CV)" if is_relative else "error (SD)"
        ends = {"low": span.low * unit, "high": span.high * unit}
        span = replace(span, key=f"{keyword}.{name}", label=f"{name}: {words}", **ends)  # type: ignore[arg-type]
        return Amount(unknown=span, is_relative=is_relative)
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{option(keyword)}: {value!r} should be a number, or a range LOW:HIGH.") from None
    _check_sign(number, keyword, name)
    return Amount(number * unit, is_relative=is_relative)


def _check_sign(number: float, keyword: str, name: str) -> None:
    if not (0 <= number < math.inf) or (keyword == "scale" and number == 0):
        lowest = "above 0" if keyword == "scale" else "0 or more"
        raise InputError(f"{option(keyword)}: for {name} it should be {lowest} (found {number:g}).")
