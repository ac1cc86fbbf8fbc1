"""Telling a time series, feeding trials and a list of patterns apart, and reading whichever it is."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from abm.errors import InputError, Question, option, suggestion
from abm.exploration.ranges import named
from abm.scenario import Scenario
from abm.spreadsheets import columns, layouts, series
from abm.spreadsheets.headings import heading, is_trial_column
from abm.spreadsheets.series import UNITS, Series
from abm.spreadsheets.sheet import Sheet, Source, read_sheet, text_of
from abm.spreadsheets.trial_data import Trials
from abm.spreadsheets.trials import TrialOptions, read_trials

OF_ANY_TABLE = {"where", "skip_lines", "decimal", "sheet", "encoding"}
OF_SERIES = {"columns", "time", "start", "noise", "scale", "no_header", "skip_impossible"}
OF_TRIALS = {"columns", *TrialOptions.__annotations__} - {"by", "covariates", "individual"}
_NAMES_TRIALS = {"prey", "eaten", "survivors"}
_PATTERN_COLUMNS = {"pattern", "low", "high", "value", "tolerance", "point"}

PatternList = list[tuple[str, Any]]


def read_data(
    scenario: Scenario, source: Source, options: Mapping[str, Any]
) -> Series | Trials | PatternList:
    """The data. `options` holds the keywords that were given, and each must suit that kind of data."""
    species = list(scenario.community)

    def is_likely(name: str) -> bool:
        is_usual = columns.key(name) in _PATTERN_COLUMNS or series.is_time(name) or is_trial_column(name)
        return is_usual or (len(name) < 60 and series.species_named(name, species) is not None)

    how = options.get("sheet"), options.get("encoding"), bool(options.get("no_header"))
    sheet = read_sheet(source, is_likely, *how)
    if "pattern" in map(columns.key, sheet.header):
        refuse_others(options, OF_ANY_TABLE, "patterns")
        columns.keep_rows(sheet, options.get("where"), options.get("skip_lines", ()))
        return _patterns(sheet, options.get("decimal"))
    chosen = chosen_columns(scenario, options.get("columns"))
    counts_meals = any(heading(name).role in ("eaten", "survivors") for name in sheet.header)
    if options.keys() & _NAMES_TRIALS or (counts_meals and not options.keys() & {"time", "start"}):
        refuse_others(options, OF_TRIALS, "feeding trials")
        return _trials(scenario, source, {name: options[name] for name in options.keys() - {"columns"}})
    refuse_others(options, OF_ANY_TABLE | OF_SERIES, "a time series")
    layouts.join_units(sheet)
    columns.keep_rows(sheet, options.get("where"), options.get("skip_lines", ()))
    start = options.get("start", 0.0)
    if isinstance(start, bool) or not isinstance(start, int | float) or not abs(start) < 1e12:
        raise InputError(f"{option('start')}: should be a number (found {start!r}).")
    decimal, skips = options.get("decimal"), bool(options.get("skip_impossible"))
    found = series.read_series(sheet, species, chosen, options.get("time"), start, decimal, skips)
    _check_unit(scenario, found.time_unit, sheet.place)
    first, last = found.times.min(), found.times.max()
    if "start" not in options and first > max(scenario.run.duration, 3 * (last - first)):
        raise Question(
            f"{sheet.place}: the times begin at {first:g}, long after the scenario starts at 0.",
            option("start", float(first)),
            option("start", 0),
        )
    return found


def refuse_others(options: Mapping[str, Any], allowed: set[str], kind: str) -> None:
    for keyword in sorted(options.keys() - allowed):
        if keyword not in OF_ANY_TABLE | OF_SERIES | OF_TRIALS:
            hint = suggestion(keyword, sorted(OF_SERIES | OF_TRIALS))
            raise InputError(f"{option(keyword)}: is not an option of a calibration. {hint}")
        raise InputError(f"{option(keyword)}: has no meaning for {kind}.")


def chosen_columns(scenario: Scenario, given: Any) -> dict[str, str]:
    """The column that the user has named for each species."""
    chosen: dict[str, str] = {}
    for name, column in named(given or (), "columns", "SPECIES=COLUMN"):
        if name not in scenario.community:
            hint = suggestion(name, scenario.community)
            raise InputError(f"{option('columns')}: the scenario has no species '{name}'. {hint}")
        if name in chosen:
            raise InputError(f"{option('columns')}: {name} is given twice.")
        chosen[name] = str(column).strip()
    return chosen


def _check_unit(scenario: Scenario, theirs: str | None, place: str) -> None:
    ours, theirs = UNITS.get(scenario.time_unit.lower()), UNITS.get(theirs or "")
    if ours and theirs and ours != theirs:
        raise InputError(
            f"{place}: its times are in {theirs}s, and the scenario's time_unit is {ours}. Nothing is "
            f"converted, so give the scenario and the ranges in {theirs}s, and set time_unit to {theirs}."
        )


def _trials(scenario: Scenario, source: Source, options: dict[str, Any]) -> Trials:
    """What neither the table nor the user says about the trials is taken from the scenario."""
    notices = []
    try:
        trials = read_trials(source, **options)
    except Question as question:
        if "replaced" in options or option("replaced", True) not in question.answers:
            raise
        options["replaced"] = scenario.run.replace_prey
        notices.append(
            f"Eaten prey were {'' if options['replaced'] else 'not '}replaced, as in the scenario."
        )
        trials = read_trials(source, **options)
    if any(notice.startswith("No duration was found") for notice in trials.notices):
        trials = read_trials(source, **options, duration=scenario.run.duration)
        notices.append(
            f"The table gives no duration, so each trial lasts the scenario's {scenario.run.duration:g}."
        )
    if trials.replaced != scenario.run.replace_prey:
        notices.append(f"The trials are run with run.replace_prey = {str(trials.replaced).lower()}.")
    _check_unit(scenario, trials.time_unit, trials.source)
    return replace(trials, notices=[*trials.notices, *notices])


def _patterns(sheet: Sheet, decimal: str | None) -> PatternList:
    """A row for each pattern, with its `low` and `high`, or its `value` and `tolerance`."""
    place = {columns.key(name): index for index, name in enumerate(sheet.header)}
    pairs = [pair for pair in (("low", "high"), ("value", "tolerance")) if place.keys() >= set(pair)]
    if len(pairs) != 1:
        raise InputError(
            f"{sheet.place}: patterns need the columns low and high, or else value and tolerance."
        )
    names = [text_of(cell) for cell in sheet.cells(place["pattern"])]
    for row in sheet.rows.values():
        row[place["pattern"]] = ""  # or the pattern "mean" would be taken for a summary of the other rows
    numbers, faults = columns.read_numbers(sheet, [place[name] for name in pairs[0]], decimal)
    for line, fault in faults.items():
        raise InputError(f"{sheet.at(line)}: {fault}.")
    found: PatternList = []
    for name, row, (first, second) in zip(names, sheet.rows.values(), numbers.tolist(), strict=True):
        if "point" in place and row[place["point"]] != "":
            name = f"{text_of(row[place['point']])}/{name}"
        found.append((name, (first, second) if "low" in pairs[0] else (first - second, first + second)))
    return found
