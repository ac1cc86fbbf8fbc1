"""Reading text as people save it, and writing tables that keep text as text."""

from __future__ import annotations

import codecs
import shutil
from collections.abc import Iterator
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abm.errors import InputError, option

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet runs a cell that starts like this as a formula; an apostrophe in front stops it.
# The apostrophe is itself escaped, so that reading can undo exactly what writing did.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What Finder, Explorer and Dolphin leave in a folder that was merely looked at.
_FILE_MANAGER_NAMES = {".ds_store", ".localized", "icon\r", "thumbs.db", "desktop.ini", ".directory"}


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a user's file, refused at once if it has more than `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(content) > limit:
        raise InputError(f"{path}: larger than the limit of {limit / 1e6:g} MB.")
    return content


def decode(content: bytes, place: str) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or Windows-1252, with its lines ended by a plain newline."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{place}: not a text file in a known encoding. Save it as UTF-8.")


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return [encoding]
    start = content[:200]
    if b"\0" not in start:
        return ["utf-8", "cp1252"]
    # In UTF-16 a Latin letter has one zero byte, which comes first if the order is big-endian.
    is_big_endian = start[0::2].count(0) > start[1::2].count(0)
    return ["utf-16-be" if is_big_endian else "utf-16-le"]


def is_guessed(content: bytes, text: str) -> bool:
    """Whether `decode` had to assume Windows-1252, which another code page would garble."""
    return not text.isascii() and content.decode("cp1252", "replace").split() == text.split()


def escape(cell: object) -> object:
    """A cell that a spreadsheet will show and not run."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def csv_text(table: pd.DataFrame, header: bool = True) -> str:
    """A table as CSV in which users' text stays text."""
    safe = table.rename(columns=escape)
    for name, column in safe.items():
        if column.dtype.kind == "O" and any(escape(cell) is not cell for cell in column.unique()):
            safe[name] = column.map(escape)
    return safe.to_csv(index=False, header=header, lineterminator="\n")


def csv_bytes(table: pd.DataFrame) -> bytes:
    """`csv_text` of a table in UTF-8, with a byte-order mark unless it is all ASCII.

    Without the mark, Excel reads the file in the computer's own code page and garbles its text.
    """
    text = csv_text(table)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write `csv_bytes` of a table."""
    path.write_bytes(csv_bytes(table))


def append_csv(table: pd.DataFrame, path: Path) -> None:
    """Add rows to a table, or start it. The file is what `write_csv` would make of all its rows."""
    if not path.exists():
        write_csv(table, path)
        return
    text = csv_text(table, header=False)
    if not text.isascii():
        _ensure_byte_order_mark(path)
    with path.open("ab") as file:
        file.write(text.encode())


def _ensure_byte_order_mark(path: Path) -> None:
    marked = path.with_suffix(".marked")
    with path.open("rb") as source:
        start = source.read(len(codecs.BOM_UTF8))
        if start == codecs.BOM_UTF8:
            return
        with marked.open("wb") as target:
            target.write(codecs.BOM_UTF8 + start)
            shutil.copyfileobj(source, target)
    marked.replace(path)


def read_csv(path: Path, text_columns: tuple[str, ...]) -> Iterator[pd.DataFrame]:
    """A table that `csv_text` wrote, in chunks, with every digit and every name as it was."""
    import pandas as pd

    # Only an empty cell is missing, so that a species may be called NA or 007.
    options: dict[str, Any] = {
        "dtype": dict.fromkeys(text_columns, str),
        "keep_default_na": False,
        "na_values": "",
    }
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):  # from then on it is the default
        options["float_precision"] = "round_trip"
    try:
        with pd.read_csv(path, chunksize=200_000, **options) as chunks:
            for chunk in chunks:
                texts = {
                    name: chunk[name].fillna("").str.removeprefix("'")
                    for name in text_columns
                    if name in chunk
                }
                yield chunk.assign(**texts)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None


def entries(folder: Path, pattern: str = "*") -> list[Path]:
    """What matches a glob pattern in a folder, sorted, without the files that a file manager leaves."""
    return sorted(path for path in folder.glob(pattern) if not is_clutter(path))


def is_clutter(path: Path) -> bool:
    """Whether a file manager made this file. On a memory stick, macOS keeps a `._` twin of each file."""
    return path.name.lower() in _FILE_MANAGER_NAMES or path.name.startswith("._")


def new_folder(out: str | Path | None, name: str) -> Path:
    """An empty folder for results: `out`, or a new one under results/. Nothing is overwritten."""
    try:
        if out is None:
            return _numbered_folder(name)
        folder = Path(out)
        folder.mkdir(parents=True, exist_ok=True)
        if not all(map(is_clutter, folder.iterdir())):
            raise InputError(
                f"{folder}: the folder is not empty. Choose another with {option('out')}; "
                f"an unfinished run of a scenario takes {option('resume', True)}."
            )
        return folder
    except OSError as error:
        raise InputError(f"{out or 'results'}: cannot be used as a folder: {error.strerror}.") from None


def _numbered_folder(name: str) -> Path:
    label = "".join(letter if letter.isalnum() else "_" for letter in name)[:40].strip("_") or "run"
    stem = f"{label}-{datetime.now():%Y%m%d-%H%M%S}"
    Path("results").mkdir(exist_ok=True)
    attempts = count(2)
    folder = Path("results", stem)
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            folder = Path("results", f"{stem}-{next(attempts)}")
        else:
            return folder
