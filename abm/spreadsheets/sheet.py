"""Finding the table in a CSV, TSV or xlsx file, or in a pandas table, with each row's line."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice, pairwise
from numbers import Real
from pathlib import Path
from typing import TypeAlias
from unicodedata import normalize

import pandas as pd

from abm.errors import InputError, Question, option, suggestion
from abm.files import decode, entries, is_guessed, read_bytes

MAX_BYTES = 20_000_000
MAX_ROWS = 100_000
MAX_COLUMNS = 200
LINES_SEARCHED = 50  # for the header
EXAMPLES = Path(__file__).with_name("examples")

Source: TypeAlias = str | Path | pd.DataFrame
Cell = str | float  # a float where the source held a number; "" where it held nothing
Rows = dict[int, list[Cell]]
Recogniser = Callable[[str], bool]

_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"
_MISSING = {"NA", "N/A", "n/a", "na", "NaN", "nan", "NULL", "null", "#N/A", "<NA>", "-", "–", "—", "."}
_NUMERIC = re.compile(r"[+\-−]?[.,]?\d[\d.,'’ ]*([eE][+-]?\d+)?%?")
_INVISIBLE = str.maketrans({"\ufeff": None, "\u200b": None, "\x1a": None, "\u00a0": " ", "\u202f": " "})


@dataclass
class Sheet:
    """A header, and the rows under it by their line.

    `notices` gathers what the user must be told, and `above` holds the rows above the header. Where a
    line has been made into several rows, each has a key of its own, and `origins` gives its line.
    """

    place: str
    header: list[str]
    rows: Rows
    delimiter: str | None = None
    row_word: str = "line"
    notices: list[str] = field(default_factory=list)
    above: Rows = field(default_factory=dict)
    origins: dict[int, int] = field(default_factory=dict)

    def line_of(self, row_key: int) -> int:
        return self.origins.get(row_key, row_key)

    def reshape(self, header: list[str], rows: Iterable[tuple[int, list[Cell]]]) -> None:
        """Replace the table. Each new row comes with the key of the row that it was made from."""
        numbered = dict(enumerate(islice(rows, MAX_ROWS + 1), start=1))
        if len(numbered) > MAX_ROWS:
            raise _too_long(self.place)
        self.origins = {number: self.line_of(old) for number, (old, _) in numbered.items()}
        self.header, self.rows = header, {number: row for number, (_, row) in numbered.items()}

    def cells(self, column: int) -> list[Cell]:
        return [row[column] for row in self.rows.values()]

    def at(self, line: int) -> str:
        """A line's place, to begin a message."""
        return f"{self.place}, {self.row_word} {self.line_of(line)}"

    def name_lines(self, lines: Iterable[int]) -> str:
        """Some lines in words, as in 'lines 3, 7'."""
        return name_lines(map(self.line_of, lines), self.row_word)


def name_lines(lines: Iterable[int], row_word: str = "line") -> str:
    """Lines in words, with a long run shortened, as in 'lines 3, 7 to 12'."""
    distinct = sorted(set(lines))
    runs: list[list[int]] = []
    for line in distinct:
        if runs and runs[-1][-1] == line - 1:
            runs[-1].append(line)
        else:
            runs.append([line])
    named = [f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(map(str, run)) for run in runs]
    return f"{row_word}{'s' if len(distinct) > 1 else ''} {', '.join(named)}"


def read_sheet(
    source: Source, recognised: Recogniser, tab: str | None, encoding: str | None, no_header: bool = False
) -> Sheet:
    """Find the table in a file or a pandas table.

    Args:
        source: A CSV, TSV or xlsx file, "example:NAME", or a pandas table.
        recognised: Whether a text is a likely column name. It helps to find the header, so it must
            not depend on the values of options.
        tab: The sheet of a workbook, or None for the only one that holds a table.
        encoding: A code page, or None to detect Unicode and otherwise assume Windows-1252.
        no_header: Whether the file lacks a header. Its columns are then named by their numbers, from 1.

    Returns:
        The header and the rows under it.
    """
    if isinstance(source, pd.DataFrame):
        if no_header:
            source = source.set_axis(range(1, source.shape[1] + 1), axis=1)
        return _from_pandas(source)
    place = str(source)
    content = read_bytes(_path(place), MAX_BYTES)
    if content.startswith(_ZIP_SIGNATURE):
        return _from_workbook(content, place, recognised, tab, no_header)
    if content.startswith(_OLD_OFFICE_SIGNATURE):
        raise InputError(f"{place}: an old or password-protected Excel file. Save it as xlsx or CSV.")
    if encoding is not None:
        try:
            content = content.decode(encoding).encode()
        except (LookupError, UnicodeError) as error:
            raise InputError(
                f"{place}: cannot be read with {option('encoding', encoding)}: {error}."
            ) from None
    text = decode(content, place)
    sheet = _from_text(text, place, recognised, no_header)
    if tab is not None:
        sheet.notices.append(f"{option('sheet')} was not used: the file is not a workbook.")
    if is_guessed(content, text):
        sheet.notices.append(
            f"Read as Windows-1252. If names look wrong, pass {option('encoding')}, as in cp1250."
        )
    return sheet


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def count_numbers(row: Iterable[Cell]) -> int:
    """How many cells look like numbers."""
    return sum(not isinstance(cell, str) or bool(_NUMERIC.fullmatch(cell)) for cell in row)


def _path(place: str) -> Path:
    if not place.startswith("example:"):
        return Path(place)
    examples = {f"example:{path.stem}": path for path in entries(EXAMPLES, "*.csv")}
    if place not in examples:
        raise InputError(f"{place}: there is no such example. {suggestion(place, examples)}")
    return examples[place]


def _clean(value: object) -> Cell:
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    text = normalize("NFC", str(value)).translate(_INVISIBLE).strip()
    return "" if text in _MISSING else text


def _collect(numbered: Iterable[tuple[int, Iterable[object]]], place: str) -> Rows:
    """The rows that hold anything, without their trailing blanks."""
    rows = {}
    for line, values in numbered:
        row = list(values)
        while row and (row[-1] is None or not str(row[-1]).strip()):
            row.pop()
        if len(row) > MAX_COLUMNS:
            raise InputError(f"{place}: more than the limit of {MAX_COLUMNS} columns.")
        if row:
            rows[line] = [_clean(value) for value in row]
        if len(rows) > MAX_ROWS + LINES_SEARCHED:
            raise _too_long(place)
    return rows


def _too_long(place: str) -> InputError:
    return InputError(f"{place}: more than the limit of {MAX_ROWS:,} rows.")


def _header_line(rows: Rows, recognised: Recogniser) -> tuple[int, int]:
    """The likeliest header's line, and how many of its names are recognised."""
    early = dict(islice(rows.items(), LINES_SEARCHED))
    filled = {line: [cell for cell in row if cell != ""] for line, row in early.items()}
    widths = Counter(map(len, filled.values()))
    usual_width = max(widths, key=lambda width: (widths[width], width), default=0)

    lines = list(early)
    numbers = {line: count_numbers(cells) for line, cells in filled.items()}
    known = {
        line: sum(isinstance(cell, str) and recognised(cell) for cell in cells)
        for line, cells in filled.items()
    }

    def merit(position: int) -> tuple[bool, bool, int, bool]:
        line = lines[position]
        if len(filled[line]) < 2:  # a title
            return False, False, -1, False
        is_full = len(filled[line]) >= usual_width - 1
        is_text = numbers[line] == 0
        heads_data = any(numbers[below] for below in lines[position + 1 : position + 2])
        is_first = is_full and all(len(filled[above]) < max(usual_width, 2) for above in lines[:position])
        names = known[line] if is_text or is_first else 0  # or a note such as "dead" would count
        return names > 1, is_full and (is_text or names > 0), names, heads_data and is_text

    if not early:
        return 0, 0
    best = lines[max(range(len(lines)), key=merit)]
    # Of stacked blocks, the first has the header, even if a later one has more columns.
    for line, below in pairwise(lines):
        heads_block = line < best and known[line] > 1 and numbers[line] == 0 and numbers[below] > 1
        if heads_block and (len(set(filled[line]) & set(filled[best])) > 1 or numbers.get(below + 1, 0) > 1):
            return line, known[line]
    return best, known[best] if len(filled[best]) > 1 else 0


def _under_header(
    rows: Rows, place: str, recognised: Recogniser, no_header: bool, delimiter: str | None = None
) -> Sheet:
    top, known = _header_line(rows, recognised)
    if no_header:
        top = next((line for line, row in rows.items() if len(row) > 1 and count_numbers(row)), 1) - 1
    body = {line: row for line, row in rows.items() if line > top}
    if not body:
        raise InputError(f"{place}: no table was found. It needs a row of column names, and rows under it.")
    if len(body) > MAX_ROWS:
        raise _too_long(place)
    if no_header:
        header = [str(number + 1) for number in range(max(map(len, body.values())))]
    else:
        header = [text_of(cell) for cell in rows[top]]
        if not known and count_numbers(header) >= max(count_numbers(next(iter(body.values()))), 2):
            raise Question(
                f"{place}: it seems to have no header, since line {top} holds numbers like the lines below. "
                "Its columns can be named by their numbers, from 1.",
                option("no_header", True),
            )
    above = {line: row for line, row in rows.items() if line < top + no_header}
    sheet = Sheet(place, header, body, delimiter, above=above)
    if above:
        sheet.notices.append(f"Took {name_lines(above)}, above the table, for a title.")
    return sheet


def _padded(sheet: Sheet) -> Sheet:
    for row in sheet.rows.values():
        row.extend([""] * (len(sheet.header) - len(row)))
    return sheet


def _from_pandas(table: pd.DataFrame) -> Sheet:
    place = "the table"
    if len(table) > MAX_ROWS:
        raise _too_long(place)
    if table.empty:
        raise InputError(f"{place}: it has no rows.")
    if any(name is not None and name not in table.columns for name in table.index.names):
        table = table.reset_index()
    rows = _collect(enumerate(table.itertuples(index=False, name=None), start=1), place)
    return _padded(Sheet(place, [str(name).strip() for name in table.columns], rows, row_word="row"))


def _from_text(text: str, place: str, recognised: Recogniser, no_header: bool) -> Sheet:
    lines = text.split("\n")

    def split(delimiter: str, max_rows: int | None = None) -> Rows:
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=not max_rows
        )
        starts = iter(lambda: reader.line_num + 1, None)  # a quoted cell may span several lines
        return _collect(islice(zip(starts, reader, strict=False), max_rows), place)

    def merit(delimiter: str) -> tuple[bool, int, int]:
        """Best is a delimiter that splits the rows and is no space, and then one that reveals most names."""
        try:
            rows = split(delimiter, 4 * LINES_SEARCHED)
        except (csv.Error, InputError):
            return False, 0, 0
        top, known = _header_line(rows, recognised)
        if len(rows.get(top, [])) < 2:
            return False, known, 0
        split_rows = sum(len(row) > 1 for line, row in rows.items() if line > top)
        return split_rows > 0 and delimiter != " ", known, split_rows

    delimiter = max("\t;,| ", key=merit)
    if delimiter == "\t":
        text = text.replace('" \t', '"\t')
    try:
        sheet = _under_header(split(delimiter), place, recognised, no_header, delimiter)
    except csv.Error as error:
        raise InputError(
            f"{place}: cannot be split into cells ({error}). Check its quotation marks."
        ) from None
    # R's write.table gives its row names, quoted or counting from 1, no cell in the header.
    if max(map(len, sheet.rows.values())) == len(sheet.header) + 1:
        names = [row[0] for row in sheet.rows.values()]
        quoted = all(lines[line - 1].startswith('"') for line in sheet.rows)
        header_is_short = all(len(row) > len(sheet.header) for row in sheet.rows.values())
        if header_is_short and (quoted or names == [str(number + 1) for number in range(len(names))]):
            sheet.header.insert(0, "")
    return _padded(sheet)


def _from_workbook(
    content: bytes, place: str, recognised: Recogniser, tab: str | None, no_header: bool
) -> Sheet:
    tabs = _workbook_rows(content, place, tab)
    likely = [name for name, rows in tabs.items() if _header_line(rows, recognised)[1] > 1] or list(tabs)
    if len(likely) > 1:
        raise InputError(
            f"{place}: it has several sheets ({', '.join(likely)}). Choose one with {option('sheet')}."
        )
    sheet = _under_header(tabs[likely[0]] if likely else {}, place, recognised, no_header)
    if len(tabs) > 1:
        sheet.notices.append(f"Read the sheet '{likely[0]}'.")
    return _padded(sheet)


def _workbook_rows(content: bytes, place: str, tab: str | None) -> dict[str, Rows]:
    """The rows of the sheet called `tab`, or of every sheet that has any."""
    from openpyxl import load_workbook

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > 5 * MAX_BYTES:
            raise InputError(f"{place}: larger, unpacked, than the limit of {5 * MAX_BYTES / 1e6:g} MB.")
        with warnings.catch_warnings(action="ignore"):  # about styles and validation, which are not read
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            if tab is not None and tab not in book.sheetnames:
                raise InputError(f"{place}: there is no sheet '{tab}'. {suggestion(tab, book.sheetnames)}")
            tabs = {}
            pages = book.worksheets if tab is None else [book[tab]]
            for page in pages:
                page.reset_dimensions()  # some programs record the wrong size
                tabs[page.title] = _collect(enumerate(page.iter_rows(values_only=True), start=1), place)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip and XML readers
        raise InputError(
            f"{place}: not a readable xlsx workbook ({error}). Save it as xlsx or CSV."
        ) from None
    return {name: rows for name, rows in tabs.items() if rows}
