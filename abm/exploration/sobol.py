"""`abm.sensitivity`: one-at-a-time curves, and Sobol' indices of the means of replicates."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from abm import __version__
from abm.errors import InputError, option, warn_caller
from abm.experiment.progress import Progress
from abm.exploration import checkpoints, ranges
from abm.exploration.evaluation import notices_within
from abm.exploration.outcome_words import in_words
from abm.exploration.outcomes import USUAL_CAPS, OutcomeJob, outcome_names, quantity_of, resolve
from abm.exploration.ranges import Range, Ranges, Template, settings_at, whole_number
from abm.exploration.runner import Runner, team
from abm.files import new_folder, write_csv
from abm.report.prose import listed, percent
from abm.scenario import Scenario, load_scenario
from abm.theory.single_prey import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DUMMY, EXPLODED = "(dummy)", "exploded"
USUAL_OUTPUTS = ("rate", "diet_share")
USUAL_OF_POPULATIONS = ("persistence", "mean", "cycles", "period", "lag")
MAX_USUAL_OUTPUTS = 12
SAMPLES, MIN_SAMPLES, MAX_SAMPLES = 1024, 128, 2**16
PILOT_ROWS, PILOT_REPLICATES = 32, 4
WANTED_CHANCE, EVENTS_BUDGET = 0.005, 1e9  # about a minute of one core
EVENTS_PER_CYCLE_MEASURED = 30_000  # what measuring a run's course costs, in events
LEVELS, CURVE_REPLICATES, RESAMPLES = 9, 10, 400
MAX_MISSING = 0.02  # of the base samples
NEGLIGIBLE, MUCH_CHANCE = 0.01, 0.2


@dataclass(repr=False)
class Sensitivity:
    """The result of `abm.sensitivity`.

    Attributes:
        indices: For each output and key, the first-order and total indices with 95% intervals, the share of
            the variance that is `chance`, and whether the total index is `above_noise`.
        curves: Each output's mean and 95% interval as one key moves through its range.
        ranges: Each key's range, and its base value in the curves of the others.
        summary: The findings, in sentences.
        notices: What was left out, and why.
        methods: A paragraph that an author can adapt.
        simulations: How many sets of values were simulated.
        replicates: The runs of each.
        seed: The seed of the random numbers.
        folder: Where the results were written, if they were.
    """

    indices: pd.DataFrame
    curves: pd.DataFrame
    ranges: pd.DataFrame
    summary: list[str]
    notices: list[str]
    methods: str
    simulations: int
    replicates: int
    seed: int
    _ranges: list[Range]
    _name: str
    _words: dict[str, str]  # for each output
    folder: Path | None = None

    def figures(self) -> dict[str, "Figure"]:
        """The report's figures, by name.

        Returns:
            Matplotlib figures.
        """
        from abm.exploration.figures import sections

        return {section.name: section.figure for section in sections(self) if section.figure is not None}

    def save(self, out: str | Path | None = None) -> Path:
        """Write the tables and the report.

        Args:
            out: A new or empty folder. By default a new one is made under results/.

        Returns:
            The folder.
        """
        return self._write(new_folder(out, f"{self._name}_sensitivity"))

    def _write(self, folder: Path) -> Path:
        from abm.exploration.figures import write_report

        for name, table in (("sensitivity", self.indices), ("curves", self.curves), ("ranges", self.ranges)):
            write_csv(table, folder / f"{name}.csv")
        write_report(self, folder)
        self.folder = folder
        return folder

    def __repr__(self) -> str:
        return "\n".join(self.summary)


def sensitivity(
    scenario: Scenario | str | Path,
    vary: Ranges,
    *,
    outputs: str | Sequence[str] | None = None,
    samples: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    workers: int | None = None,
    client: Any = None,
    _progress: Progress | None = None,
) -> Sensitivity:
    """Show which keys of a scenario its outcomes depend on.

    The result does not depend on `workers` or `client`.

    Args:
        scenario: A Scenario, the path of a scenario file, or the name of a bundled one. Its sweep is not run.
        vary: The range of each dotted key, as {key: (low, high)} or ["KEY=LOW:HIGH"]. Values are uniform
            within it; (low, high, "log") makes them log-uniform.
        outputs: The outcomes, as in `abm.evaluate`. By default the feeding rates and diet shares, or in a
            scenario with births and deaths the persistence, means and cycles.
        samples: The base samples, a power of 2. There are this many simulations for each key, and three times
            as many more. By default 1,024, or as few as 128 for a slow scenario.
        replicates: The runs of each set of values. By default enough to make chance small, if that is quick.
        seed: Fixes the random numbers. By default the scenario's, or else a new one.
        out: A new or empty folder for the results. Without it nothing is written, or can be resumed.
        resume: Finish the interrupted analysis that `out` holds. The other arguments must be the same.
        workers: The most cores to use. By default, all of them.
        client: A Dask Client, or a scheduler's address, whose workers then run the simulations.

    Returns:
        The indices, the curves, and the findings in words.

    Raises:
        InputError: The scenario, a range or an argument cannot be used.

    Example:
        >>> import abm
        >>> found = abm.sensitivity("holling", {"species.mite.count": (5, 80)}, samples=64, replicates=2)
        >>> found.indices["above_noise"].tolist()
        [True, False]
    """
    given, progress = load_scenario(scenario), _progress or Progress()
    seed = ranges.settled_seed(checkpoints.saved_seed(out) if resume and seed is None else seed, given)
    point, notices = ranges.without_sweep(given, [key for key, _ in ranges.named(vary or (), "vary")])
    spans = ranges.read_ranges(point, vary, "vary", prefers_log=False)
    notices += notices_within(point, spans, "vary")
    if samples is not None and whole_number(samples, "samples", 16, MAX_SAMPLES) & (samples - 1):
        raise InputError(
            f"{option('samples')}: should be a power of 2, such as 512 or 1024 (found {samples})."
        )
    if replicates is not None:
        whole_number(replicates, "replicates", 2, 100_000)
    template = Template(point, [span.key for span in spans], seed)
    middle = template.at(settings_at(spans, np.full((1, len(spans)), 0.5))[0])
    names = _outputs(middle, outputs)
    request = {"scenario": given.to_toml(), "seed": seed, "ranges": repr(spans), "outputs": names}
    request |= {"samples": samples, "replicates": replicates}
    is_saved = out is not None or resume or _progress is not None
    with (
        team(given, workers, client, progress) as members,
        checkpoints.claimed(out, f"{given.name}_sensitivity", request, resume, is_saved) as store,
    ):
        if store is not None:
            progress.started(store.folder)
        for notice in notices:
            progress.notice(notice)
        words = {name: in_words(name, middle) for name in names}
        study = _Study(template, spans, words, Runner(members, progress, store), seed)
        result = study.run(samples, replicates, notices)
        if store is not None:
            progress.writing()
            result._write(store.folder)
    warn_caller(lambda: result.notices)
    return result


def _outputs(middle: Scenario, asked: str | Sequence[str] | None) -> list[str]:
    known = outcome_names(middle)
    if asked:
        asked = [asked] if isinstance(asked, str) else asked
        return list(
            dict.fromkeys(resolve(name, known, middle.run.duration, option("outputs")) for name in asked)
        )
    quantities = USUAL_OF_POPULATIONS if middle.varying else USUAL_OUTPUTS
    usual = [name for kind in quantities for name in known if quantity_of(name) == kind]
    usual = [name for name in usual if not name.startswith("persistence.")]
    if not usual:
        raise InputError("scenario: there is no outcome to measure. Nothing eats, is born or dies.")
    return usual[:MAX_USUAL_OUTPUTS]


class _Study:
    def __init__(
        self, template: Template, spans: list[Range], words: dict[str, str], runner: Runner, seed: int
    ) -> None:
        self.template, self.spans, self.runner, self.seed = template, spans, runner, seed
        self.names, self.words = list(words), words | {EXPLODED: "whether the runs explode"}
        self.random = np.random.default_rng(seed)

    def simulate(self, rows: list[list[Any]], replicates: int) -> tuple[Floats, Floats, Floats]:
        job = OutcomeJob(self.template, self.names, replicates)
        return job.split(self.runner.run(job, rows, USUAL_CAPS).numbers)

    def effort(self, samples: int | None, replicates: int | None) -> tuple[int, int]:
        """The samples and replicates that were not given, from the noise and the events of a pilot."""
        if samples and replicates:
            return samples, replicates
        places = self.random.random((PILOT_ROWS, len(self.spans)))
        means, variances, events = self.simulate(settings_at(self.spans, places), PILOT_REPLICATES)
        with warnings.catch_warnings(action="ignore"):  # some outputs are missing or constant
            chance = np.nan_to_num(np.nanmean(variances, axis=0) / np.nanvar(means, axis=0)).max()
            cost = np.nan_to_num(np.nanmean(events), nan=USUAL_CAPS.growth) + 1
        if self.template.scenario.varying:
            cost += EVENTS_PER_CYCLE_MEASURED
        affordable = EVENTS_BUDGET / cost / (len(self.spans) + 3)  # samples × replicates
        if samples is None:
            samples = SAMPLES
            while samples > MIN_SAMPLES and samples * (replicates or PILOT_REPLICATES) > affordable:
                samples //= 2
        wanted = PILOT_REPLICATES * chance / max(1 - chance, 0.01) / WANTED_CHANCE
        return samples, replicates or int(max(2, min(np.ceil(wanted), affordable / samples, 1000)))

    def run(self, samples: int | None, replicates: int | None, notices: list[str]) -> Sensitivity:
        samples, replicates = self.effort(samples, replicates)
        inputs = len(self.spans) + 1
        self.runner.rows_expected = self.runner.rows_done + samples * (inputs + 2) + LEVELS * len(self.spans)
        # Saltelli's design: two samples A and B, and for each input A with that one column from B.
        first, second = np.hsplit(stats.qmc.Sobol(2 * inputs, rng=self.random).random(samples), 2)
        mixed = [np.where(np.arange(inputs) == index, second, first) for index in range(inputs)]
        places = np.concatenate([first, second, *mixed])[:, :-1]  # the dummy goes no further
        means, variances, events = self.simulate(settings_at(self.spans, places), replicates)
        outputs = dict(zip(self.names, zip(means.T, variances.T, strict=True), strict=True))
        if (exploded := np.isnan(events)).any():
            notices.append(f"The runs exploded at {percent(exploded.mean())} of the sets of values.")
            outputs[EXPLODED] = exploded.astype(float), np.full(len(events), np.nan)
        rows = []
        for name, (values, noise) in outputs.items():
            rows += self.indices(name, values.reshape(-1, samples), noise.reshape(-1, samples), notices)
        indices = pd.DataFrame(rows, columns=_COLUMNS)
        bases = [_base_value(self.template.scenario, span) for span in self.spans]
        described = [
            (s.key, s.low, s.high, s.spacing, base) for s, base in zip(self.spans, bases, strict=True)
        ]
        curves = self.curves(bases, max(replicates, CURVE_REPLICATES))
        return Sensitivity(
            indices,
            curves,
            pd.DataFrame(described, columns=["key", "low", "high", "spacing", "base"]),
            list(_findings(indices, self.spans, self.words)),
            notices,
            _methods(self.spans, samples, replicates, self.seed),
            self.runner.rows_done,
            replicates,
            self.seed,
            self.spans,
            self.template.scenario.name,
            self.words,
        )

    def indices(self, name: str, values: Floats, noise: Floats, notices: list[str]) -> list[tuple[Any, ...]]:
        """The rows of one output, whose values are as (A, B and then each input; sample)."""
        complete = np.flatnonzero(np.isfinite(values).all(axis=0))
        samples = values.shape[1]
        if len(complete) < (1 - MAX_MISSING) * samples:
            notices.append(
                f"{name} has no indices, since it is missing at {percent(np.isnan(values).mean())} of the "
                "sets of values. Narrow the ranges to where it exists."
            )
            return []
        if len(complete) < samples:
            notices.append(
                f"{name} was missing in {samples - len(complete)} of {samples} samples, now left out."
            )
        if not np.ptp(values[:2, complete]):
            notices.append(f"{name} has no indices, since it stays at {values[0, complete[0]]:g}.")
            return []
        # SciPy needs a power of 2, so complete samples stand in for the few that are not.
        estimate = _sobol(values[:, np.resize(complete, samples)])
        resampled = np.array(
            [_sobol(values[:, self.random.choice(complete, samples)]) for _ in range(RESAMPLES)]
        )
        low, high = np.quantile(resampled, [0.025, 0.975], axis=0)
        # A share of exploded runs has no replicates to vary, so the dummy alone measures its chance.
        chance = estimate[1, -1] if name == EXPLODED else np.nanmean(noise[:2]) / np.nanvar(values[:2])
        excess = np.quantile(resampled[:, 1] - resampled[:, 1, -1:], 0.025, axis=0)
        keys = [*(span.key for span in self.spans), DUMMY]
        return [
            (
                name,
                key,
                *estimate[:, i],
                low[0, i],
                high[0, i],
                low[1, i],
                high[1, i],
                min(chance, 1),
                excess[i] > 0,
            )
            for i, key in enumerate(keys)
        ]

    def curves(self, bases: list[float], replicates: int) -> pd.DataFrame:
        levels = [
            (index, span.setting(value))
            for index, span in enumerate(self.spans)
            for value in np.unique(span.values_at(np.linspace(0, 1, LEVELS)))
        ]
        rows = [[*bases[:index], value, *bases[index + 1 :]] for index, value in levels]
        means, variances, _ = self.simulate(rows, replicates)
        margins = stats.t.ppf(0.975, replicates - 1) * np.sqrt(variances)
        table = [
            (name, self.spans[index].key, value, mean, mean - margin, mean + margin)
            for name, own_means, own_margins in zip(self.names, means.T, margins.T, strict=True)
            for (index, value), mean, margin in zip(levels, own_means, own_margins, strict=True)
        ]
        return pd.DataFrame(table, columns=["output", "key", "value", "mean", "low", "high"])


_COLUMNS = [
    *("output", "key", "first", "total", "first_low", "first_high", "total_low", "total_high"),
    *("chance", "above_noise"),
]


def _sobol(values: Floats) -> Floats:
    """The first-order and the total index of each input (Saltelli et al. 2010)."""
    parts = {"f_A": values[:1].copy(), "f_B": values[1:2].copy(), "f_AB": values[2:, None].copy()}
    found = stats.sobol_indices(func=parts, n=values.shape[1])
    return np.array([found.first_order, found.total_order])


def _base_value(scenario: Scenario, span: Range) -> float:
    own = ranges.own_value(scenario, span)
    return span.setting(span.values_at(np.array(0.5)).item() if own is None else own)


def _findings(indices: pd.DataFrame, spans: list[Range], words: dict[str, str]) -> Iterator[str]:
    if indices.empty:
        yield "No outcome has indices over these ranges. The notices say why."
    names = {span.key: span.name for span in spans}
    for output, rows in indices.groupby("output", sort=False):
        floor, chance = rows["total"].iloc[-1], rows["chance"].iloc[0]
        rows = rows.iloc[:-1].sort_values("total", ascending=False)
        matters = rows["above_noise"] & (rows["total"] > floor + NEGLIGIBLE)
        leaders = [f"{names[row.key]} ({row.total:.2f})" for row in rows[matters].itertuples()]
        sentence = f"By total index, {words[output]} depends on {listed(leaders)}"
        if not leaders:
            sentence = f"No key's effect on {words[output]} stands out from chance"
        elif not matters.all():
            sentence += (
                f", and little if at all on {listed((names[key] for key in rows['key'][~matters]), 'or')}"
            )
        sentence += f". Chance is {percent(chance)} of its variance"
        if chance > MUCH_CHANCE:
            sentence += (
                f", and adds about {floor:.2f} to each index; more {option('replicates')} would lessen it"
            )
        yield f"{sentence}."


def _methods(spans: list[Range], samples: int, replicates: int, seed: int) -> str:
    varied = "; ".join(f"{span.name}, {span.spacing} from {span.low:g} to {span.high:g}" for span in spans)
    return (
        "First-order and total Sobol' indices were estimated by the method of Saltelli et al. (2010), as "
        f"SciPy implements it, from {samples:,} base samples of a scrambled Sobol' sequence (seed {seed}). "
        f"The keys were independent: {varied}. Each outcome was the mean of {replicates:,} replicates, and a "
        f"dummy input measured what chance adds to the total indices. Intervals are from {RESAMPLES} "
        f"bootstrap resamples. The software was predator-abm {__version__}."
    )
