"""Finding the table in a CSV, TSV or xlsx file, or in a pandas table, with each row's line."""

import csv
import io
import math
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import TypeAlias
from unicodedata import normalize

import pandas as pd

from abm.errors import InputError, option, suggestion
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
_INVISIBLE = str.maketrans({"\ufeff": None, "\u200b": None, "\x1a": None, "\u00a0": " ", "\u202f": " "})


@dataclass
class Sheet:
    """A header, and the rows under it by their line. `notices` gathers what the user must be told."""

    place: str
    header: list[str]
    rows: Rows
    delimiter: str | None = None
    row_word: str = "line"
    notices: list[str] = field(default_factory=list)

    def cells(self, column: int) -> list[Cell]:
        return [row[column] for row in self.rows.values()]

    def at(self, line: int) -> str:
        """A line's place, to begin a message."""
        return f"{self.place}, {self.row_word} {line}"

    def name_lines(self, lines: Iterable[int]) -> str:
        """Some lines in words, as in 'lines 3, 7'."""
        named = [str(line) for line in lines]
        return f"{self.row_word}{'s' if len(named) > 1 else ''} {', '.join(named)}"


def read_sheet(source: Source, recognised: Recogniser, tab: str | None, encoding: str | None) -> Sheet:
    """Find the table in a file or a pandas table.

    Args:
        source: A CSV, TSV or xlsx file, "example:NAME", or a pandas table.
        recognised: Whether a text is a likely column name. The header is the early row with most of them.
        tab: The sheet of a workbook, or None for the only one that holds a table.
        encoding: A code page, or None to detect Unicode and otherwise assume Windows-1252.

    Returns:
        The header and the rows under it.
    """
    if isinstance(source, pd.DataFrame):
        return _from_pandas(source)
    place = str(source)
    content = read_bytes(_path(place), MAX_BYTES)
    if content.startswith(_ZIP_SIGNATURE):
        return _from_workbook(content, place, recognised, tab)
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
    sheet = _from_text(text, place, recognised)
    if is_guessed(content, text):
        sheet.notices.append(
            f"Read as Windows-1252. If names look wrong, pass {option('encoding')}, as in cp1250."
        )
    return sheet


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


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

    def merit(line: int) -> tuple[int, bool]:
        cells = filled[line]
        if len(cells) < 2:  # a title
            return 0, False
        known_names = sum(isinstance(cell, str) and recognised(cell) for cell in cells)
        return known_names, len(cells) >= usual_width - 1

    if not early:
        return 0, 0
    header = max(early, key=merit)
    return header, merit(header)[0]


def _under_header(rows: Rows, place: str, recognised: Recogniser, delimiter: str | None = None) -> Sheet:
    top, _ = _header_line(rows, recognised)
    body = {line: row for line, row in rows.items() if line > top}
    if not body:
        raise InputError(f"{place}: no table was found. It needs a row of column names, and rows under it.")
    if len(body) > MAX_ROWS:
        raise _too_long(place)
    return Sheet(place, [text_of(cell) for cell in rows[top]], body, delimiter)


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


def _from_text(text: str, place: str, recognised: Recogniser) -> Sheet:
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
        sheet = _under_header(split(delimiter), place, recognised, delimiter)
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


def _from_workbook(content: bytes, place: str, recognised: Recogniser, tab: str | None) -> Sheet:
    tabs = _workbook_rows(content, place, tab)
    likely = [name for name, rows in tabs.items() if _header_line(rows, recognised)[1] > 1] or list(tabs)
    if len(likely) > 1:
        raise InputError(
            f"{place}: it has several sheets ({', '.join(likely)}). Choose one with {option('sheet')}."
        )
    sheet = _under_header(tabs[likely[0]] if likely else {}, place, recognised)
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
