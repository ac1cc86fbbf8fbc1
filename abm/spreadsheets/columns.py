"""Choosing a sheet's columns and rows, and reading the numbers in them."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError, Question, option, suggestion
from abm.spreadsheets.sheet import Cell, Sheet, name_lines, text_of

Floats = NDArray[np.float64]
Where = Mapping[str, object] | Sequence[str] | str | None

_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,200: twelve hundred, or 1.2?
SUMMARIES = {"total", "totals", "grandtotal", "sum", "mean", "average", "sd", "se"}


def words(name: str, units: bool = False) -> list[str]:
    """The words of a column's name in lower case, without accents or (unless `units`) brackets."""
    plain = unicodedata.normalize("NFKD", name if units else _BRACKETED.sub(" ", name))
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return re.findall(r"[^\W\d_]+|\d+", plain.casefold())


def key(name: str) -> str:
    """A name as it is compared with the usual ones: 'preyeaten' for 'Prey eaten (n)'."""
    return "".join(words(name))


def listing(sheet: Sheet, columns: Iterable[int] | None = None) -> str:
    """The quoted names of some columns, or of all, for a message."""
    names = sheet.header if columns is None else [sheet.header[column] for column in columns]
    return ", ".join(f"'{name}'" for name in names if name)


def named_column(sheet: Sheet, name: str, keyword: str) -> int:
    """The column that the user named: exactly, or else apart from case, spacing and units.

    Here and below, `keyword` is the option that names the column, for messages.
    """
    for form in (str.strip, lambda text: words(text, units=True), key):
        found = [
            index for index, other in enumerate(sheet.header) if form(other) == form(name) and form(name)
        ]
        if len(found) > 1:
            raise InputError(
                f"{sheet.place}: {option(keyword, name)} fits {listing(sheet, found)}. Rename one."
            )
        if found:
            return found[0]
    hint = suggestion(name, filter(None, sheet.header))
    raise InputError(f"{sheet.place}: there is no column '{name}' for {option(keyword)}. {hint}")


def usual_column(sheet: Sheet, names: Collection[str], keyword: str) -> int | None:
    """The column with one of the usual `names`, if there is one."""
    return only_column(
        sheet, [index for index, name in enumerate(sheet.header) if key(name) in names], keyword
    )


def only_column(sheet: Sheet, candidates: list[int], keyword: str) -> int | None:
    """The single candidate, or the single one that holds numbers."""
    found = [column for column in candidates if has_numbers(sheet, column)] or candidates
    if len(found) > 1:
        raise which_of(sheet, found, keyword)
    return found[0] if found else None


def which_of(sheet: Sheet, candidates: Sequence[int], keyword: str) -> Question:
    """The question to ask when several columns fit one role."""
    answers = [naming(sheet, keyword, column) for column in candidates]
    return Question(f"{sheet.place}: {listing(sheet, candidates)} could each be meant.", *answers)


def naming(sheet: Sheet, keyword: str, column: int) -> str:
    """The option that gives a column a role, as the user would type it."""
    return option(keyword, sheet.header[column], quoted=True)


def loose_numbers(sheet: Sheet, column: int) -> Floats:
    """A column's numbers under either decimal mark and without any % sign, or NaN: enough to judge it by."""
    cells = sheet.cells(column)
    distinct = {cell: _loose_number(text_of(cell).removesuffix("%").strip()) for cell in set(cells)}
    numbers = np.array([distinct[cell] for cell in cells], dtype=float)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def has_numbers(sheet: Sheet, column: int) -> bool:
    return not np.isnan(loose_numbers(sheet, column)).all()


def keep_rows(sheet: Sheet, where: Where, skip_lines: Collection[int] = ()) -> None:
    """Keep the rows that meet every condition. Values wanted of one column are alternatives."""
    if unknown := set(skip_lines) - set(map(sheet.line_of, sheet.rows)) - set(sheet.above):
        raise InputError(
            f"{sheet.place}: {option('skip_lines')}: there are no data on "
            f"{name_lines(unknown, sheet.row_word)}."
        )
    if skip_lines:
        sheet.notices.append(f"Set aside {name_lines(skip_lines, sheet.row_word)}, as asked.")
    kept = {row_key for row_key in sheet.rows if sheet.line_of(row_key) not in skip_lines}
    matches: dict[tuple[int, bool], set[int]] = {}
    for name, wanted, value in _conditions(where):
        column = named_column(sheet, name, "where")
        number = _loose_number(value)
        lines = {
            line
            for line, row in sheet.rows.items()
            if text_of(row[column]) == value or (number is not None and _loose_number(row[column]) == number)
        }
        if not lines:
            hint = suggestion(value, dict.fromkeys(map(text_of, sheet.cells(column))))
            raise InputError(f"{sheet.place}: {option('where')}: no row has '{value}' under '{name}'. {hint}")
        matches.setdefault((column, wanted), set()).update(lines)
    for (_, wanted), lines in matches.items():
        kept = kept & lines if wanted else kept - lines
    if not kept:
        raise InputError(f"{sheet.place}: no row meets every condition of {option('where')}.")
    if matches:
        sheet.notices.append(f"Kept {len(kept)} of {len(sheet.rows)} rows.")
    sheet.rows = {line: row for line, row in sheet.rows.items() if line in kept}


def _conditions(where: Where) -> Iterable[tuple[str, bool, str]]:
    """Each condition's column, whether the value is wanted or excluded, and the value."""
    if isinstance(where, Mapping):
        for name, values in where.items():
            alternatives = values if isinstance(values, list | tuple | set) else [values]
            for value in alternatives:
                yield name, True, str(value).strip()
        return
    if isinstance(where, str):
        where = [where]
    for condition in where or ():
        name, equals, text = condition.partition("=")
        if not equals:
            raise InputError(f"{option('where', condition)}: write it as COLUMN=VALUE or COLUMN!=VALUE.")
        yield name.removesuffix("!"), not name.endswith("!"), text.strip()


def drop_blank_rows(sheet: Sheet, needed: Collection[int]) -> None:
    """Leave out, with a notice, each row that lacks a needed cell."""
    for column in needed:
        if blank := [line for line, row in sheet.rows.items() if row[column] == ""]:
            sheet.notices.append(f"Left out {sheet.name_lines(blank)}: '{sheet.header[column]}' is blank.")
            sheet.rows = {line: row for line, row in sheet.rows.items() if row[column] != ""}
        if not sheet.rows:
            raise InputError(f"{sheet.place}: no row is left, since '{sheet.header[column]}' is blank.")


def read_numbers(sheet: Sheet, columns: Sequence[int], decimal: str | None) -> tuple[Floats, dict[int, str]]:
    """The numbers in `columns`, row by row, and by its line the fault of each row that is unreadable."""
    mark = decimal_mark(sheet, columns, decimal)
    numbers = np.full((len(sheet.rows), len(columns)), np.nan)
    faults = {}
    for index, (line, row) in enumerate(sheet.rows.items()):
        for position, column in enumerate(columns):
            number = _number(row[column], mark)
            if number is None or not np.isfinite(number):
                faults[line] = f"'{row[column]}' under '{sheet.header[column]}' is not a number"
            else:
                numbers[index, position] = number
        if sheet.delimiter and any(cell != "" for cell in row[len(sheet.header) :]):
            faults[line] = "it has more cells than the header, so its columns may have slipped"
    # A label such as "mean" on many rows is a treatment; on the odd row at the foot it is a summary.
    labels = [_summary_label(row) for row in sheet.rows.values()]
    for line, label in list(zip(sheet.rows, labels, strict=True))[-4:]:
        if label and labels.count(label) == 1:
            faults[line] = f"'{label}' marks it as a summary of other rows"
    return numbers, faults


def _summary_label(row: list[Cell]) -> str | None:
    return next(
        (cell for cell in row if isinstance(cell, str) and cell.lower().strip(":") in SUMMARIES), None
    )


def settle_faults(sheet: Sheet, faults: Mapping[int, str], skip: bool) -> list[bool]:
    """Stop at impossible rows, or if asked skip them with a notice. Says which rows remain."""
    lines = list({sheet.line_of(row_key): row_key for row_key in sorted(faults)}.values())
    if lines and (not skip or len(faults) == len(sheet.rows)):
        sentences = [f"{sheet.at(lines[0])}: {faults[lines[0]]}."]
        if len(lines) > 11:
            sentences.append(f"Also impossible: {sheet.name_lines(lines[1:11])} and {len(lines) - 11} more.")
        elif len(lines) > 1:
            sentences.append(f"Also impossible: {sheet.name_lines(lines[1:])}.")
        if skip:
            sentences.append("No row is usable.")
        else:
            sentences.append(f"Correct such rows, or pass {option('skip_impossible', True)}.")
        raise InputError(" ".join(sentences))
    sheet.notices.extend(f"Skipped {sheet.name_lines([line])}: {faults[line]}." for line in lines[:20])
    if lines[20:]:
        sheet.notices.append(f"Also skipped as impossible: {sheet.name_lines(lines[20:])}.")
    return [line not in faults for line in sheet.rows]


def _number(cell: Cell, mark: str) -> float | None:
    """A cell's number, given the decimal mark. Thousands may be separated, but only in threes."""
    if not isinstance(cell, str):
        return cell
    text = cell.replace("−", "-")
    if not _NUMBER.fullmatch(text.replace(mark, ".")) or (mark == "," and "." in text):
        thousands = "[, '’]" if mark == "." else "[. '’]"
        if not re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({thousands}\d{{3}})+([{mark}]\d*)?", text):
            return None
        text = re.sub(thousands, "", text)
    return float(text.replace(mark, "."))


def _loose_number(cell: Cell) -> float | None:
    """A cell's number under either decimal mark."""
    number = _number(cell, ",") if isinstance(cell, str) and "." not in cell else None
    return _number(cell, ".") if number is None else number


def decimal_mark(sheet: Sheet, columns: Sequence[int], decimal: str | None) -> str:
    """The mark that was asked for, or else the one shown by the cells that can be read only one way."""
    marks = {"point": ".", ".": ".", "comma": ",", ",": ","}
    if decimal is not None:
        if decimal not in marks:
            raise InputError(f"{option('decimal', decimal)}: it must be 'point' or 'comma'.")
        return marks[decimal]
    shown: dict[str, tuple[int, str]] = {}
    doubtful = []
    for line, row in sheet.rows.items():
        for cell in (row[column] for column in columns):
            if not isinstance(cell, str) or cell.isdigit():
                continue
            readable = [mark for mark in ".," if _number(cell, mark) is not None]
            if len(readable) == 1:
                shown.setdefault(readable[0], (line, cell))
            elif _EITHER_WAY.fullmatch(cell) and ("," in cell or sheet.delimiter != ","):
                doubtful.append((line, cell))
    if len(shown) > 1:
        (line, cell), (other_line, other) = sorted(shown.values())
        raise InputError(
            f"{sheet.at(other_line)}: '{other}' has another decimal mark than '{cell}' "
            f"on {sheet.name_lines([line])}. Use one mark throughout."
        )
    if doubtful and not shown:
        line, cell = doubtful[0]
        raise InputError(
            f"{sheet.at(line)}: the mark in '{cell}' could be a decimal mark or separate thousands. "
            f"Pass {option('decimal', 'point')} or {option('decimal', 'comma')}."
        )
    return next(iter(shown), ".")
