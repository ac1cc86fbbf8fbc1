"""Feeding trials, read from a user's table and checked."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError, option
from abm.spreadsheets import columns
from abm.spreadsheets.columns import Floats, Where, key, words
from abm.spreadsheets.names import DOUBTFUL_PREDATORS, DURATION, EATEN, LEFT, OFFERED, PREDATORS, TIME_UNITS
from abm.spreadsheets.sheet import Sheet, Source, read_sheet, text_of

MAX_KINDS = 6
MAX_GROUPS = 200
MAX_PREY = 1e9


@dataclass(frozen=True)
class Trials:
    """Feeding trials, one row a trial.

    Attributes:
        offered: The prey at the start, as (trial, kind of prey).
        eaten: The prey eaten or dead, as (trial, kind of prey).
        duration: Each trial's length, in the user's unit of time.
        predators: The predators in each trial; 0 marks a control.
        replaced: Whether eaten prey were put back.
        lines: Each trial's line in the file.
        groups: Each trial's group.
        kinds: The names of the kinds of prey.
        time_unit: The name of the unit of time, if it is known.
        row_word: What messages call a row: "line" in a file, "row" in a pandas table.
        notices: What the user must be told about the reading.
    """

    offered: Floats
    eaten: Floats
    duration: Floats
    predators: Floats
    replaced: bool
    lines: NDArray[np.int64]
    groups: NDArray[Any]
    kinds: tuple[str, ...] = ("prey",)
    time_unit: str | None = None
    row_word: str = "line"
    notices: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Any) -> "Trials":
        """The trials that a mask or a list of indices picks."""
        names = ("offered", "eaten", "duration", "predators", "lines", "groups")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})


class TrialOptions(TypedDict, total=False):
    """The keywords of `read_trials`, for the functions that pass them on."""

    prey: str | Sequence[str] | None
    eaten: str | Sequence[str] | None
    duration: str | float | None
    predators: str | float | None
    replaced: bool | None
    where: Where
    by: str | None
    skip_lines: Collection[int]
    skip_impossible: bool
    decimal: str | None
    sheet: str | None
    encoding: str | None
    time_unit: str | None


def read_trials(
    source: Source,
    *,
    prey: str | Sequence[str] | None = None,
    eaten: str | Sequence[str] | None = None,
    duration: str | float | None = None,
    predators: str | float | None = None,
    replaced: bool | None = None,
    where: Where = None,
    by: str | None = None,
    skip_lines: Collection[int] = (),
    skip_impossible: bool = False,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
) -> Trials:
    """The trials in `source`, in an order that does not depend on the file's.

    `abm.fit` describes the keywords.
    """
    if replaced not in (None, True, False):  # "no" would otherwise count as true
        raise InputError(f"replaced: should be True or False (found {replaced!r}).")
    prey, eaten = _as_list(prey), _as_list(eaten)
    given = {key(name) for name in (*prey, *eaten, duration, predators, by) if isinstance(name, str)}
    table = read_sheet(source, lambda name: key(name) in given or _recognised(name), sheet, encoding)
    columns.keep_rows(table, where, skip_lines)
    kinds, offered_columns, eaten_columns = _prey_columns(table, prey, eaten)
    duration_from = _column_or_number(table, duration, DURATION, "duration")
    predators_from = _column_or_number(table, predators, PREDATORS, "predators")
    extra = [origin for origin in (duration_from, predators_from) if isinstance(origin, int)]
    used = [*offered_columns, *eaten_columns, *extra]
    if len(set(used)) < len(used):
        raise InputError(f"{table.place}: one column is used twice among {columns.listing(table, used)}.")
    group_column = [] if by is None else [columns.named_column(table, by, "by")]
    table.notices.append(
        f"Took prey from {columns.listing(table, offered_columns)}, "
        f"eaten from {columns.listing(table, eaten_columns)}, "
        f"{_origin(table, 'duration', duration_from)} and {_origin(table, 'predators', predators_from)}."
    )
    if duration is None and isinstance(duration_from, float):
        timed = columns.in_units_of_time(table)
        hint = f" Is it {columns.listing(table, timed)}?" if timed else ""
        table.notices.append(
            f"No duration was found, so the unit of time is one trial. {option('duration')} sets it.{hint}"
        )
    columns.drop_blank_rows(table, used + group_column)
    numbers, faults = columns.read_numbers(table, used, decimal)

    def values(origin: int | float) -> Floats:
        return numbers[:, used.index(origin)] if isinstance(origin, int) else np.full(len(numbers), origin)

    offered, counted = numbers[:, : len(kinds)], numbers[:, len(kinds) : 2 * len(kinds)]
    groups = (
        [text_of(cell) for cell in table.cells(*group_column)] if group_column else ["all"] * len(numbers)
    )
    if isinstance(duration_from, int) and time_unit is None:
        heading = words(table.header[duration_from], units=True)
        time_unit = TIME_UNITS.get(heading[-1]) if heading else None
    trials = Trials(
        offered=offered,
        eaten=counted,
        duration=values(duration_from),
        predators=values(predators_from),
        replaced=_evidently_replaced(table, offered, counted) if replaced is None else replaced,
        lines=np.array(list(table.rows)),
        groups=np.array(groups, dtype=object),
        kinds=kinds,
        time_unit=TIME_UNITS.get(time_unit or "", time_unit),
        row_word=table.row_word,
        notices=table.notices,
    )
    trials = trials.take(columns.settle_faults(table, _impossible(trials) | faults, skip_impossible))
    return _checked(trials, table)


def _as_list(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _recognised(name: str) -> bool:
    usual = key(name) in DURATION or key(name) in PREDATORS or key(name) in LEFT
    return usual or _kind(name, OFFERED) is not None or _kind(name, EATEN) is not None


def _kind(name: str, usual: Collection[str]) -> str | None:
    """What a name holds beside one of the usual ones: 'daphnia' in 'Daphnia eaten', '' in 'Eaten'."""
    parts = words(name)[:12]
    for size in range(len(parts), 0, -1):
        for found, rest in ((parts[:size], parts[size:]), (parts[-size:], parts[:-size])):
            if "".join(found) in usual:
                return "_".join(rest)
    return None


def _prey_columns(
    table: Sheet, prey: list[str], eaten: list[str]
) -> tuple[tuple[str, ...], list[int], list[int]]:
    """The kinds of prey, and the columns of the numbers offered and eaten."""
    offered_columns = [columns.named_column(table, name, "prey") for name in prey]
    eaten_columns = [columns.named_column(table, name, "eaten") for name in eaten]
    if not prey and not eaten:
        offered_columns, eaten_columns = _paired_columns(table)
    for found, usual, keyword in ((offered_columns, OFFERED, "prey"), (eaten_columns, EATEN, "eaten")):
        if not found:
            column = columns.usual_column(table, usual, keyword)
            if column is None:
                role = "offered" if keyword == "prey" else "eaten"
                raise InputError(
                    f"{table.place}: no column is named like the number {role}. "
                    f"Pass {option(keyword)} with one of {columns.listing(table)}."
                )
            found.append(column)
    if len(offered_columns) != len(eaten_columns):
        raise InputError(
            f"Give {option('prey')} and {option('eaten')} once each for every kind of prey, "
            "in the same order."
        )
    if len(offered_columns) > MAX_KINDS:
        raise InputError(f"{table.place}: more than the limit of {MAX_KINDS} kinds of prey.")
    names = [table.header[column] for column in offered_columns]
    kinds = [_kind(name, OFFERED) or "_".join(words(name, units=True)) for name in names]
    if len(set(kinds)) < len(kinds) or not all(kind[:1].isalpha() for kind in kinds):
        numbered = len(set(kinds)) == len(kinds) and all(kind.isdigit() for kind in kinds)
        kinds = [f"prey{kind if numbered else index + 1}" for index, kind in enumerate(kinds)]
    return (tuple(kinds) if len(kinds) > 1 else ("prey",)), offered_columns, eaten_columns


def _paired_columns(table: Sheet) -> tuple[list[int], list[int]]:
    """Columns that pair off by kind, as Nprey1 and Nconsumed1 do."""
    by_kind: dict[str, tuple[list[int], list[int]]] = {}
    for column, name in enumerate(table.header):
        if (kind := _kind(name, EATEN)) is not None:
            role = 1
        else:
            kind, role = _kind(name, OFFERED), 0
        if kind:
            by_kind.setdefault(kind, ([], []))[role].append(column)
    pairs = [(offered[0], eaten[0]) for offered, eaten in by_kind.values() if len(offered) == len(eaten) == 1]
    if len(pairs) < 2 and any(key(name) in EATEN for name in table.header):
        return [], []
    return [offered for offered, _ in pairs], [eaten for _, eaten in pairs]


def _column_or_number(table: Sheet, given: str | float | None, usual: set[str], keyword: str) -> int | float:
    """A column's index as an int, or a value for all rows as a float."""
    if given is None:
        column = columns.usual_column(table, usual - DOUBTFUL_PREDATORS, keyword)
        if column is not None:
            return column
        doubtful = columns.usual_column(table, usual & DOUBTFUL_PREDATORS, keyword)
        if doubtful is not None and columns.has_numbers(table, doubtful):
            name = table.header[doubtful]
            raise InputError(
                f"{table.place}: '{name}' could count the predators or label them. "
                f"Pass {option(keyword, name, quoted=True)}, or their number, as in {option(keyword, 1)}."
            )
        return 1.0
    try:
        number = float(given)
    except ValueError:
        return columns.named_column(table, str(given), keyword)
    is_count = keyword == "predators"
    if not 0 < number < np.inf or (is_count and number % 1):
        wanted = "a whole number" if is_count else "a number"
        raise InputError(f"{option(keyword, given)}: it must be {wanted} above 0.")
    return number


def _origin(table: Sheet, role: str, origin: int | float) -> str:
    return f"{role} from '{table.header[origin]}'" if isinstance(origin, int) else f"{role} = {origin:g}"


def _evidently_replaced(table: Sheet, offered: Floats, eaten: Floats) -> bool:
    """Only a count of survivors settles it: more eaten than offered may be a slip of the pen."""
    for column, name in enumerate(table.header):
        if key(name) in LEFT and offered.shape[1] == 1:
            survivors = [text_of(cell) for cell in table.cells(column)]
            if survivors == [text_of(count) for count in (offered - eaten)[:, 0]]:
                table.notices.append(
                    f"Prey were not replaced: those eaten and '{name}' sum to those offered."
                )
                return False
    raise InputError(
        f"{table.place}: the table does not say whether eaten prey were replaced during a trial. "
        f"Pass {option('replaced', True)} or {option('replaced', False)}."
    )


def _impossible(trials: Trials) -> dict[int, str]:
    """The reason, by line, for each row that no trial could have given."""
    offered, eaten = trials.offered, trials.eaten
    duration, predators = (
        np.broadcast_to(column[:, None], offered.shape) for column in (trials.duration, trials.predators)
    )
    rules = [
        ((offered < 0) | (eaten < 0), "{eaten} eaten of {offered}: a count cannot be negative"),
        (np.maximum(offered, eaten) > MAX_PREY, "{eaten} eaten of {offered} is past the limit of 1e9"),
        (eaten % 1 > 0, "{eaten} eaten is not a whole number (the fit needs single trials, not means)"),
        ((offered % 1 > 0) & (not trials.replaced), "{offered} offered is not a whole number"),
        ((eaten > offered) & (not trials.replaced), "{eaten} eaten of {offered}, though none were replaced"),
        ((eaten > 0) & (offered == 0), "{eaten} eaten where none were offered"),
        (duration <= 0, "a duration of {duration} is not above 0"),
        ((duration < 1e-12) | (duration > 1e12), "a duration of {duration} is outside 1e-12 to 1e12"),
        (
            (predators < 0) | (predators % 1 > 0) | (predators > MAX_PREY),
            "{predators} is no number of predators",
        ),
    ]
    named = {"offered": offered, "eaten": eaten, "duration": duration, "predators": predators}
    faults: dict[int, str] = {}
    for broken, reason in rules:
        for row, kind in np.argwhere(broken):
            facts = {name: text_of(values[row, kind]) for name, values in named.items()}
            faults.setdefault(int(trials.lines[row]), reason.format(**facts))
    return faults


def _checked(trials: Trials, table: Sheet) -> Trials:
    """The trials that offered prey, sorted. Every group must offer every kind to a predator."""
    empty = ~trials.offered.any(axis=1)
    if empty.any():
        table.notices.append(f"Left out {table.name_lines(trials.lines[empty])}: no prey were offered.")
    trials = trials.take(~empty)
    groups = set(trials.groups)
    if len(groups) > MAX_GROUPS:
        raise InputError(
            f"{table.place}: {option('by')} makes {len(groups)} groups; the limit is {MAX_GROUPS}."
        )
    if len({group.casefold() for group in groups}) < len(groups):
        table.notices.append("Some groups' names differ only in case. They were kept apart.")
    for group in sorted(groups) or ["all"]:
        hunted = trials.offered[(trials.groups == group) & (trials.predators > 0)].any(axis=0)
        if not hunted.all():
            among = f" in the group '{group}'" if len(groups) > 1 else ""
            raise InputError(
                f"{table.place}: no trial{among} offers {trials.kinds[hunted.argmin()]} to a predator. "
                "Label controls with the group they serve, or choose other rows or columns."
            )
    return trials.take(np.lexsort([*trials.eaten.T, *trials.offered.T, trials.predators, trials.duration]))
