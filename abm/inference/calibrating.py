"""`abm.calibrate`: from the arguments to the rounds of simulation, and from those to the result."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from abm.errors import InputError, option, warn_caller
from abm.experiment.progress import Progress
from abm.exploration import checkpoints, ranges
from abm.exploration.evaluation import notices_within
from abm.exploration.ranges import Range, Ranges, whole_number
from abm.exploration.runner import Runner, team
from abm.inference import data as reader
from abm.inference import patterns as matching
from abm.inference.posterior import Simulator, sample_posterior
from abm.inference.result import Calibrated, PatternMatch, PosteriorFit, Setting
from abm.inference.series import SeriesTarget
from abm.inference.trials import TrialsTarget
from abm.scenario import Scenario, keys, load_scenario
from abm.spreadsheets.series import Series
from abm.spreadsheets.sheet import Source
from abm.spreadsheets.trial_data import Trials

MIN_SIMULATIONS, MAX_SIMULATIONS = 1_000, 1_000_000
USUAL_MOST = 20_000
PER_PARAMETER = {SeriesTarget: 5_000, TrialsTarget: 2_000}
PATTERN_SIMULATIONS, MIN_PATTERN_SIMULATIONS, PATTERN_REPLICATES = 2_000, 200, 8

# What was asked; how to do it, given a runner; and what identifies the work, should it be resumed.
Plan = tuple[Setting, Callable[[Runner], Calibrated], dict[str, Any]]


def calibrate(
    scenario: Scenario | str | Path,
    data: Source | None = None,
    *,
    free: Ranges,
    patterns: Ranges | None = None,
    noise: Any = None,
    scale: Any = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    time: str | None = None,
    start: float | None = None,
    simulations: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    workers: int | None = None,
    client: Any = None,
    _progress: Progress | None = None,
    **reading: Any,
) -> Calibrated:
    """Estimate numeric keys of a scenario from a time series or feeding trials, or match them to patterns.

    The result does not depend on `workers` or `client`. docs/calibration.md describes the data and methods.

    Args:
        scenario: A Scenario, the path of a scenario file, or the name of a bundled one.
        data: A CSV, TSV or xlsx file, or a pandas table: a time series, feeding trials, or patterns.
        free: The range of each dotted key, as {key: (low, high)} or ["KEY=LOW:HIGH"]. The prior is
            log-uniform if low is above 0, and otherwise uniform; (low, high, "linear") makes it uniform.
        patterns: In place of `data`, the range in which each outcome's mean should lie, as in
            {"period": (8, 12)}.
        noise: For a time series, the SD of a normal error, or the CV of a lognormal one as in "20%". A range
            is estimated. One value serves every column, and a dict gives them by species.
        scale: For a time series, the recorded number for one individual, given like `noise`. By default 1.
        columns: The column of each species, where its name differs, as {species: "COLUMN"} or, with its own
            times, {species: "COLUMN@TIME_COLUMN"}. For trials, it names each species' kind of prey.
        time: The column of times, if it has no usual name.
        start: The data's time at which the scenario starts, such as 1900. By default 0.
        simulations: How many sets of values to try. By default 5,000 for each parameter of a series and
            2,000 for each of trials, up to 20,000; and 2,000 for patterns.
        replicates: For patterns, the runs of each set of values. By default 8.
        seed: Fixes the random numbers. By default the scenario's, or else a new one.
        out: A new or empty folder for the results. Without it nothing is written, or can be resumed.
        resume: Finish the interrupted calibration that `out` holds. The other arguments must be the same.
        workers: The most cores to use. By default, all of them.
        client: A Dask Client, or a scheduler's address, whose workers then run the simulations.
        **reading: The keywords with which `abm.fit` reads a table, such as `where`, `eaten` and `replaced`.

    Returns:
        The estimates, the draws, the calibrated scenario, and what to beware of.

    Raises:
        InputError: The scenario, the data, a range or an argument cannot be used.

    Example:
        >>> import abm
        >>> free = {"species.hunter.eats.mite.handling_time": (0.01, 1)}
        >>> fit = abm.calibrate("holling", free=free, patterns={"rate": (3.9, 4.1)}, simulations=200)
        >>> round(fit.scenario.species["hunter"].eats["mite"].handling_time, 2)
        0.15
    """
    given, progress = load_scenario(scenario), _progress or Progress()
    if resume and seed is None:
        seed = checkpoints.saved_seed(out)
    seed = ranges.settled_seed(seed, given)
    options = {"noise": noise, "scale": scale, "columns": columns, "time": time, "start": start} | reading
    options = {keyword: value for keyword, value in options.items() if value is not None}
    if (data is None) == (not patterns):
        raise InputError(
            f"data: give either a file of data or {option('patterns')}, and only one of the two."
        )
    observed: Series | Trials | reader.PatternList
    if data is None:
        reader.refuse_others(options, set(), "patterns")
        observed = ranges.named(patterns or (), "patterns", "NAME=LOW:HIGH")
    else:
        observed = reader.read_data(given, data, options)
    source = Path(data).name if isinstance(data, str | Path) else "the table"
    if isinstance(observed, list):
        setting, work, request = _plan_match(given, observed, free, simulations, replicates, seed)
    elif replicates is not None:
        raise InputError(f"{option('replicates')}: is for patterns. Other data have their own replicates.")
    else:
        setting, work, request = _plan_posterior(given, observed, source, free, options, simulations, seed)
    request |= {"scenario": given.to_toml(), "seed": seed, "ranges": _in_words(setting.ranges)}
    is_saved = out is not None or resume or _progress is not None
    with (
        team(given, workers, client, progress) as members,
        checkpoints.claimed(out, f"{given.name}_calibrated", request, resume, is_saved) as store,
    ):
        if store is not None:
            progress.started(store.folder)
        for notice in setting.notices:
            progress.notice(notice)
        result = work(Runner(members, progress, store))
        if store is not None:
            progress.writing()
            result._write(store.folder)
    warn_caller(lambda: result.warnings)
    return result


def _setting(given: Scenario, free: Ranges, seed: int, uses_sweep: bool = False) -> tuple[Scenario, Setting]:
    """The scenario to simulate, and what the result needs to know of the request."""
    names = [key for key, _ in ranges.named(free or (), "free")]
    point, notices = (given, []) if uses_sweep else ranges.without_sweep(given, names)
    swept = [key for key in names if keys.split(key) in map(keys.split, given.swept[0])]
    if swept and uses_sweep:
        raise InputError(f"{option('free')}: {swept[0]} is swept, so it cannot also be free.")
    spans = ranges.read_ranges(point, free, "free", prefers_log=True)
    notices += notices_within(point, spans, "free")
    return point, Setting(point if swept else given, spans, seed, notices)


def _plan_posterior(
    given: Scenario,
    observed: Series | Trials,
    source: str,
    free: Ranges,
    options: Mapping[str, Any],
    simulations: int | None,
    seed: int,
) -> Plan:
    point, setting = _setting(given, free, seed)
    names = [span.key for span in setting.ranges]
    target: SeriesTarget | TrialsTarget
    if isinstance(observed, Series):
        if ["run", "duration"] in map(keys.split, names):
            raise InputError(f"{option('free')}: run.duration is set by the data, so it cannot be free.")
        target = SeriesTarget(point, names, seed, observed, options.get("noise"), options.get("scale"))
        described = [observed.times, observed.errors, observed.species, observed.replicates]
        settings = repr((target.scales, target.noises))
    else:
        target = TrialsTarget(
            point, names, seed, observed, reader.chosen_columns(given, options.get("columns"))
        )
        described, settings = [target.design, target.sizes], repr((target.prey, observed.replaced))
        # The trials set the numbers of prey, so a sweep over them is no loss.
        if all(keys.split(key)[-1] == "count" for key in given.swept[0]):
            setting.notices[:] = [text for text in setting.notices if not text.startswith("The sweep")]
    setting.notices[:0] = [*observed.notices, *target.notices()]
    if simulations is None:
        simulations = min(PER_PARAMETER[type(target)] * (len(names) + len(target.nuisances)), USUAL_MOST)
    budget = whole_number(simulations, "simulations", MIN_SIMULATIONS, MAX_SIMULATIONS)

    def work(runner: Runner) -> Calibrated:
        posterior = sample_posterior(Simulator(target, setting.ranges, runner, seed), budget)
        return PosteriorFit(setting, source, target, posterior, runner.rows_done)

    digest = hashlib.sha256(repr([array.tolist() for array in (target.data, *described)]).encode())
    request = {"data": digest.hexdigest(), "reading of the data": settings, "simulations": budget}
    return setting, work, request


def _plan_match(
    given: Scenario,
    entries: reader.PatternList,
    free: Ranges,
    simulations: int | None,
    replicates: int | None,
    seed: int,
) -> Plan:
    at_points = [name.partition("/")[0].strip().isdecimal() and "/" in name for name, _ in entries]
    if any(at_points) and not all(at_points):
        name = entries[at_points.index(False)][0]
        raise InputError(f"pattern {name}: needs its point of the sweep, as the others have: 0/{name}.")
    point, setting = _setting(given, free, seed, uses_sweep=any(at_points))
    middle = {span.key: span.setting((span.low + span.high) / 2) for span in setting.ranges}
    wanted = matching.read_patterns(point.with_values(middle), entries)
    budget = PATTERN_SIMULATIONS if simulations is None else simulations
    least = max(MIN_PATTERN_SIMULATIONS, 50 * len(setting.ranges))
    budget = whole_number(budget, "simulations", least, MAX_SIMULATIONS)
    size = whole_number(PATTERN_REPLICATES if replicates is None else replicates, "replicates", 1, 100_000)

    def work(runner: Runner) -> Calibrated:
        match = matching.Matcher(point, setting.ranges, wanted, runner, seed).match(budget, size)
        return PatternMatch(setting, wanted, match, runner.rows_done, size)

    request = {"patterns": repr(wanted), "simulations": budget, "replicates": size}
    return setting, work, request


def _in_words(spans: Sequence[Range]) -> list[str]:
    return [f"{span.key}={span.low!r}:{span.high!r} {span.spacing}" for span in spans]
