"""Time series of populations, from a user's table: a column for each species, or a row for each count."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError, Question, option, suggestion
from abm.spreadsheets import columns
from abm.spreadsheets.columns import Floats, key, words
from abm.spreadsheets.names import TIME_UNITS
from abm.spreadsheets.sheet import Sheet, text_of

MAX_COUNTS = 5_000
UNITS = TIME_UNITS | {
    unit + ending: unit for unit in ("week", "month", "year", "generation") for ending in ("", "s")
}
TIMES = {"time", "t", *(spelling for spelling in UNITS if len(spelling) > 2)}
REPLICATES = {"replicate", "rep", "run", "culture", "tank", "cage", "plot"}
SPECIES = {"species", "taxon", "sp"}
COUNTS = {"count", "counts", "individuals", "number", "n", "abundance", "density", "population", "value"}
ERRORS = {"se", "sd", "sem", "error"}


@dataclass(frozen=True)
class Series:
    """Each number of the data, sorted by replicate, species and time.

    Attributes:
        values: The numbers as they were recorded.
        times: Their times, from the start of the run.
        species: Their species' names in the scenario.
        replicates: Their replicates, numbered from 0.
        errors: The SD of each one's error, if the table gives it; otherwise 0.
        start: The table's time at the start of the run.
        time_unit: The unit that the time column names, if any.
    """

    values: Floats
    times: Floats
    species: NDArray[Any]
    replicates: NDArray[np.intp]
    errors: Floats
    start: float = 0.0
    time_unit: str | None = None
    notices: list[str] = field(default_factory=list)


class _Source(NamedTuple):
    """Where a species' numbers are: their columns, and in a long table their rows."""

    species: str
    time: int
    numbers: int
    error: int | None = None
    lines: set[int] | None = None


def is_time(name: str) -> bool:
    parts = words(name)
    return key(name) in TIMES or (len(parts) == 2 and parts[0] == "time" and parts[1] in UNITS)


def species_named(name: str, species: Sequence[str]) -> str | None:
    """The one species that a heading or a label names, as `Paramecium caudatum` names `Paramecium`."""
    parts = words(name)
    for fits in (
        lambda other: other == name,
        lambda other: bool(parts) and words(other) == parts,
        lambda other: bool(words(other)) and key(other) + "s" == key(name),
        lambda other: bool(words(other)) and set(words(other)) <= set(parts) and not set(parts) & ERRORS,
    ):
        if len(found := list(filter(fits, species))) == 1:
            return found[0]
    return None


def read_series(
    sheet: Sheet,
    species: Sequence[str],
    chosen: Mapping[str, str],
    time: str | None,
    start: float,
    decimal: str | None,
    skip_impossible: bool,
) -> Series:
    """The series in a sheet. A blank cell is a gap.

    Args:
        sheet: The table, with the rows that are wanted.
        species: The scenario's species.
        chosen: For some of them, "COLUMN" or "COLUMN@TIME_COLUMN". The other columns are then left out.
        time: The column of times, if it has no usual name.
        start: The table's time at which the run starts.
        decimal: The decimal mark, where it is in doubt.
        skip_impossible: Whether to skip rows that cannot be read, with a notice of each.
    """
    replicate = columns.usual_column(sheet, REPLICATES - set(map(key, species)), "where")
    label = columns.usual_column(sheet, SPECIES, "where")
    if label is not None and columns.usual_column(sheet, COUNTS, "columns") is not None:
        sources = _in_rows(sheet, label, species, chosen, _time_column(sheet, time))
    elif chosen:
        sources = [_as_chosen(sheet, name, text, time) for name, text in chosen.items()]
    else:
        sources = _by_heading(sheet, species, _time_column(sheet, time), replicate)
    numeric = sorted({column for source in sources for column in source[1:4] if isinstance(column, int)})
    unused = [c for c, name in enumerate(sheet.header) if name and c not in (*numeric, replicate, label)]
    if unused:
        sheet.notices.append(f"Did not use {columns.listing(sheet, unused)}.")
    numbers = _read(sheet, sources, numeric, start, decimal, skip_impossible)
    records: dict[tuple[str, str, float], tuple[float, float, int]] = {}
    for source in sources:
        for line, row in sheet.rows.items():
            if np.isnan(numbers[line][source.numbers]) or not (source.lines is None or line in source.lines):
                continue
            place = "" if replicate is None else text_of(row[replicate]), source.species
            if (*place, numbers[line][source.time]) in records:
                earlier = records[*place, numbers[line][source.time]][2]
                raise InputError(
                    f"{sheet.at(line)}: {source.species} has a number for this time on "
                    f"{sheet.name_lines([earlier])} too. Tell runs apart in a column 'replicate', "
                    f"or choose one treatment with {option('where')}."
                )
            error = 0.0 if source.error is None else np.nan_to_num(numbers[line][source.error])
            records[*place, numbers[line][source.time]] = numbers[line][source.numbers], error, line
    return _series(sheet, sources, dict(sorted(records.items())), start)


def _series(
    sheet: Sheet, sources: list[_Source], records: dict[tuple[str, str, float], Any], start: float
) -> Series:
    if len(records) > MAX_COUNTS:
        raise InputError(f"{sheet.place}: {len(records):,} counts are over the limit of {MAX_COUNTS:,}.")
    for source in sources:
        if not any(name == source.species for _, name, _ in records):
            raise InputError(f"{sheet.place}: '{sheet.header[source.numbers]}' holds no numbers.")
    labels, names, times = map(np.array, zip(*records, strict=True))
    values, errors, _ = np.array(list(records.values())).T
    if times.max() <= start:
        raise InputError(f"{sheet.place}: no number is from after the start, at time {start:g}.")
    units = [UNITS[word] for word in words(sheet.header[sources[0].time], units=True) if word in UNITS]
    replicates = np.unique(labels, return_inverse=True)[1]
    read = [f"{source.species} from '{sheet.header[source.numbers]}'" for source in sources]
    for index, source in enumerate(sources):
        if source.error is not None:
            read[index] += f" with errors from '{sheet.header[source.error]}'"
    runs = f" in {replicates.max() + 1} replicates" if replicates.any() else ""
    sheet.notices.append(f"Read {len(records):,} counts{runs}: {', '.join(read)}.")
    unit = units[-1] if units else None
    return Series(values, times - start, names, replicates, errors, start, unit, sheet.notices)


def _read(
    sheet: Sheet, sources: list[_Source], numeric: list[int], start: float, decimal: str | None, skip: bool
) -> dict[int, dict[int, float]]:
    """The numbers by line and column, NaN where a cell is blank. Impossible rows leave the sheet."""
    blanks = {line: [column for column in numeric if row[column] == ""] for line, row in sheet.rows.items()}
    for line, row in sheet.rows.items():
        for column in blanks[line]:
            row[column] = 0.0
    table, faults = columns.read_numbers(sheet, numeric, decimal)
    numbers = {
        line: dict(zip(numeric, row, strict=True)) | dict.fromkeys(blanks[line], np.nan)
        for line, row in zip(sheet.rows, table.tolist(), strict=True)
    }
    for line, row_numbers in numbers.items():
        for source in sources:
            if source.numbers in blanks[line]:
                continue
            if source.time in blanks[line]:
                faults.setdefault(line, f"'{sheet.header[source.numbers]}' has a number, but no time")
            elif row_numbers[source.time] < start:
                faults.setdefault(
                    line, f"time {row_numbers[source.time]:g} is before the run starts, at {start:g}"
                )
            elif source.error is not None and row_numbers[source.error] < 0:
                faults.setdefault(line, f"'{sheet.header[source.error]}' is negative")
    kept = columns.settle_faults(sheet, faults, skip)
    sheet.rows = {line: row for (line, row), is_kept in zip(sheet.rows.items(), kept, strict=True) if is_kept}
    return numbers


def _time_column(sheet: Sheet, named: str | None) -> int:
    if named is not None:
        return columns.named_column(sheet, named, "time")
    found = columns.only_column(sheet, [c for c, name in enumerate(sheet.header) if is_time(name)], "time")
    if found is None:
        raise InputError(
            f"{sheet.place}: there is no column 'time' among {columns.listing(sheet)}. "
            f"Name it with {option('time')}."
        )
    return found


def _error_column(sheet: Sheet, count: int) -> int | None:
    """The column that has the same name with `se` or `sd` added."""
    own = words(sheet.header[count])
    for column, name in enumerate(sheet.header):
        parts = words(name, units=True)
        if set(parts) & ERRORS and [word for word in parts if word not in ERRORS] == own:
            return column
    return None


def _by_heading(sheet: Sheet, species: Sequence[str], time: int, replicate: int | None) -> list[_Source]:
    found: dict[str, _Source] = {}
    counts = [column for column in range(len(sheet.header)) if column not in (time, replicate)]
    errors = {_error_column(sheet, column) for column in counts}
    for column in counts:
        heading = sheet.header[column]
        name = species_named(heading, species)
        is_row_number = column == 0 and (not heading or heading.startswith("Unnamed"))
        if column in errors or is_row_number or not (name or columns.has_numbers(sheet, column)):
            continue
        if name is None:
            raise InputError(
                f"{sheet.place}: the column '{heading}' matches no species of the scenario. "
                f"{suggestion(heading, species)} Rename it, or say which columns to use, as in "
                f"{option('columns', f'{species[0]}={heading}', quoted=True)}."
            )
        if name in found:
            rivals = [found[name].numbers, column]
            raise Question(
                f"{sheet.place}: {columns.listing(sheet, rivals)} could each be {name}.",
                *(option("columns", f"{name}={sheet.header[rival]}", quoted=True) for rival in rivals),
            )
        found[name] = _Source(name, time, column, _error_column(sheet, column))
    if not found:
        raise InputError(f"{sheet.place}: no column is named after a species. {suggestion('', species)}")
    return list(found.values())


def _as_chosen(sheet: Sheet, species: str, text: str, time: str | None) -> _Source:
    if "@" in text and text not in sheet.header:
        text, _, time = text.rpartition("@")
    count = columns.named_column(sheet, text, "columns")
    return _Source(species, _time_column(sheet, time), count, _error_column(sheet, count))


def _in_rows(
    sheet: Sheet, label: int, species: Sequence[str], chosen: Mapping[str, str], time: int
) -> list[_Source]:
    count = columns.usual_column(sheet, COUNTS, "columns")
    assert count is not None
    error = columns.usual_column(sheet, ERRORS, "columns")
    renamed = {text: name for name, text in chosen.items()}
    labels = list(dict.fromkeys(map(text_of, sheet.cells(label))))
    for text in renamed.keys() - set(labels):
        raise InputError(
            f"{sheet.place}: {option('columns')}: no row is of '{text}'. {suggestion(text, labels)}"
        )
    lines: dict[str, set[int]] = {}
    for line, row in sheet.rows.items():
        text = text_of(row[label])
        name = renamed.get(text) or species_named(text, species)
        if name is None:
            raise InputError(
                f"{sheet.at(line)}: '{text}' matches no species of the scenario. {suggestion(text, species)} "
                f"Rename it with {option('columns', f'{species[0]}={text}', quoted=True)}, or leave it out "
                f"with {option('where')}."
            )
        lines.setdefault(name, set()).add(line)
    return [_Source(name, time, count, error, own) for name, own in lines.items()]
