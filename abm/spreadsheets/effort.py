"""Deciding which columns give a trial's duration and its number of predators.

A mistake in either scales the fitted rates, and nothing in the fit shows it. So a column that might be one
of them is taken, asked about, or pointed to.
"""

import re

import numpy as np

from abm.errors import Question, option
from abm.spreadsheets import columns, names
from abm.spreadsheets.columns import Floats
from abm.spreadsheets.evidence import Column, elasticity

NO_EFFECT = 0.15  # an elasticity below this is too little for a duration or a number of predators
MIN_ROWS = 12  # for the lack of an effect to count against a name
_LABELS_OF_TIME = {"day", "hour", "d", "h", "s", "second", "min"}  # as often a date, or something else


def choose_duration(spare: list[Column], offered: Floats, eaten: Floats) -> Column | None:
    """The column of durations, if there is one."""
    possible = [column for column in spare if _may_be_duration(column)]
    for column in possible:
        timed = column.texts and all(
            re.match(r"\d+(:\d\d|[.,]?\d*\s*[a-z]+$)", text) for text in column.texts
        )
        if timed and _names_duration(column) and not any(other.is_numeric for other in possible):
            raise Question(
                f"{column.sheet.place}: '{column.name}' holds times such as '{column.texts[0]}'. If trials "
                "differed in length, give each a plain number. If not, "
                "give their length, or 1 for one trial.",
                option("duration", 1),
            )
    possible = [column for column in possible if column.is_numeric]
    sure = [column for column in possible if _names_duration(column)]
    sure = [column for at, column in enumerate(sure) if not any(map(column.equals, sure[:at]))]
    if len(sure) > 1:
        raise columns.which_of(sure[0].sheet, [column.index for column in sure], "duration")
    if sure:
        (column,) = sure
        is_plain = "duration" in column.key or (column.heading.time_unit and column.key != "days")
        if is_plain:
            return column
        if column.key == "t":
            raise _ask(column, "duration", "could be a duration or a temperature")
        if _is_clock(column.levels):
            raise _ask(column, "duration", "could be a duration or a time of day")
        low, high = elasticity(eaten, column.numbers, offered)
        if low <= 0 and _may_label_times(column.levels):
            raise _ask(column, "duration", "could be a duration, a time of day or the number of a round")
        if len(eaten) >= MIN_ROWS and high < NO_EFFECT:
            raise _ask(
                column, "duration", "is named like a duration, but no more is eaten where it is longer"
            )
        rivals = [c for c in possible if c.heading.time_unit and c.key not in _LABELS_OF_TIME]
        if rivals := [other for other in rivals if not other.equals(column)]:
            raise columns.which_of(column.sheet, [c.index for c in (column, *rivals)], "duration")
        return column
    for column in possible:
        is_label = column.key in _LABELS_OF_TIME and elasticity(eaten, column.numbers, offered)[0] < NO_EFFECT
        if len(column.levels) > 1 and not is_label:
            raise _ask(column, "duration", "could be the duration of each trial")
    _ask_about_start_and_end(spare)
    return None


def _may_label_times(levels: Floats) -> bool:
    """Whether numbers could be 1, 2, 3, hours of the working day, or a spreadsheet's fractions of a day."""
    if len(levels) < 3:
        return False
    is_hour, is_fraction = (np.all((levels >= 5 / day) & (levels < 23 / day)) for day in (1, 24))
    return bool(is_hour or is_fraction or np.array_equal(levels, np.arange(len(levels)) + 1))


def _ask_about_start_and_end(spare: list[Column]) -> None:
    """Stop if times of starting and ending show that trials differed in length by over a quarter."""
    starts, ends = (
        [
            (column, hours)
            for column in spare
            if column.heading.words & some and (hours := _hours(column)).any()
        ]
        for some in ({"start", "begin", "in"}, {"end", "stop", "finish", "out"})
    )
    if len(starts) != 1 or len(ends) != 1:
        return
    ((start, began),), ((end, ended),) = starts, ends
    lengths = (ended - began)[np.isfinite(ended - began)] % 24
    if len(lengths) and lengths.max() > 1.25 * lengths.min() and np.median(np.abs(lengths - 12)) < 11.5:
        raise Question(
            f"{start.sheet.place}: by '{start.name}' and '{end.name}', the trials differed in length. Add a "
            "column of their durations. If they were alike after all, give their length, or 1.",
            option("duration", 1),
        )


def _hours(column: Column) -> Floats:
    """The times of day in a column, in hours. It is empty if the column holds something else."""
    if column.is_numeric:
        return column.numbers if "time" in column.heading.words else np.array([])
    times = [re.search(r"(\d\d?):(\d\d)(:\d\d)?$", str(cell)) for cell in column.sheet.cells(column.index)]
    hours = [int(time[1]) + int(time[2]) / 60 if time else np.nan for time in times]
    return np.array(hours if any(times) else [])


def duration_hint(spare: list[Column]) -> str:
    """A question that points to the unused columns with any word of time, or else nothing."""
    timed = [
        c for c in spare if c.is_numeric and (c.heading.time_unit or c.heading.words & names.DURATION_WORDS)
    ]
    return f" Is it {columns.listing(timed[0].sheet, [c.index for c in timed])}?" if timed else ""


def _may_be_duration(column: Column) -> bool:
    found = column.heading
    other_things = found.words & (names.OTHER_TIMES | names.MEASURES - {"length"})
    if other_things or found.strength or {"of", "day"} <= found.words:
        return False
    return column.key in names.DURATION or bool(found.time_unit or found.words & names.DURATION_WORDS)


def _names_duration(column: Column) -> bool:
    """Whether the name says a duration and nothing else."""
    found = column.heading.words
    only_time = found <= names.DURATION_WORDS | names.TRIAL_WORDS | names.TIME_UNITS.keys()
    return column.key in names.DURATION or (only_time and bool(found & names.DURATION_WORDS - {"period"}))


def _is_clock(levels: Floats) -> bool:
    """Whether numbers read as times such as 930 and 1415, rather than as round numbers of minutes."""
    valid = np.all((levels % 1 == 0) & (levels % 100 < 60) & (levels >= 500) & (levels <= 2400))
    return bool(valid and (np.any(levels % 60) or not np.any(levels % 100)))


def choose_predators(spare: list[Column], offered: Floats, eaten: Floats) -> Column | None:
    """The column of the number or density of predators, if there is one."""
    possible = [column for column in spare if column.is_numeric and _may_count_predators(column)]
    doubtful = names.DOUBTFUL_PREDATORS | names.NUMBERED_PREDATORS
    sure = [c for c in possible if c.key in names.PREDATORS - doubtful and "#" not in c.name[1:]]
    if len(sure) > 1 and not all(map(sure[0].equals, sure)):
        raise columns.which_of(sure[0].sheet, [column.index for column in sure], "predators")
    if sure:
        if len(sure[0].levels) == len(offered) > 5 and np.all(np.diff(sure[0].levels) == 1):
            raise _ask(sure[0], "predators", "is different in every row, as a label would be")
        is_bare = sure[0].key in ("predators", "preds") and len(offered) >= MIN_ROWS
        low, high = elasticity(eaten, sure[0].numbers, offered)
        runs_from_one = len(sure[0].levels) > 3 and np.array_equal(
            sure[0].levels - 1, range(len(sure[0].levels))
        )
        if is_bare and (high < NO_EFFECT or (runs_from_one and low <= 0)):
            raise _ask(
                sure[0], "predators", "may label the predators, as no more is eaten where it is larger"
            )
        return sure[0]
    for column in possible:
        if set(column.levels) == {1}:
            continue
        are_counts = set(column.levels) == {0, 1} or elasticity(eaten, column.numbers, offered)[0] > NO_EFFECT
        is_per_arena = "per" in column.heading.words and column.heading.words & names.REPLICATE_WORDS
        if is_per_arena and not column.heading.per and (are_counts or len(column.levels) == 1):
            return column  # as in 'Predators per tank'
        if column.key in names.NUMBERED_PREDATORS and are_counts and len(column.levels) <= len(offered) / 3:
            return column
        raise _ask(column, "predators", "could count the predators or label them")
    return None


def _may_count_predators(column: Column) -> bool:
    found = column.heading
    if (found.is_measure and not found.per) or column.levels[0] < 0 or found.scale != "count":
        return False
    if column.key in names.PREDATORS | names.NUMBERED_PREDATORS:
        return True
    outcomes = set().union(
        *(names.STRONG_WORDS[role] | names.WEAK_WORDS[role] for role in ("eaten", "survivors"))
    )
    of_other_things = found.words & (outcomes | names.OTHER_TIMES - {"per"}) or found.time_unit
    return bool(found.words & names.PREDATOR_WORDS) and not of_other_things


def suspects(spare: list[Column], offered: Floats, eaten: Floats) -> list[Column]:
    """Unused columns, whatever their names, that the number eaten rises with as it would with effort."""
    return [
        column
        for column in spare
        if column.is_numeric
        and column.levels[0] > 0
        and 1 < len(column.levels) <= len(offered) / 3
        and not (column.heading.role or column.heading.is_measure or column.heading.statistic)
        and not column.heading.words & (names.OTHER_TIMES - {"per"} | names.OTHER_COUNTS)
        and elasticity(eaten, column.numbers, offered)[0] > NO_EFFECT
    ]


def ask_about_suspect(column: Column, missing: list[str]) -> Question:
    """The question to ask of one of the `suspects`, when the roles that are `missing` have no column."""
    return Question(
        f"{column.sheet.place}: more is eaten where {column.span()} is larger. Say whether it gives the "
        f"{' or the '.join(missing)}, or is a treatment, or else that all trials were alike.",
        *map(column.given_as, (*missing, "by")),
        option(missing[0], 1),
    )


def _ask(column: Column, keyword: str, doubt: str) -> Question:
    otherwise = "their length, or 1" if keyword == "duration" else "their number of predators"
    return Question(
        f"{column.sheet.place}: {column.span()} {doubt}. If all trials were alike in this, give "
        f"{otherwise}. Name the column only if it really gives the {keyword}.",
        option(keyword, 1),
        column.given_as(keyword),
    )
