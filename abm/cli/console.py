"""What the commands print. Results go to standard output; errors and progress to standard error."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

# Without markup, a name such as [bold] is printed as it was typed.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

# Stand-ins for symbols that a code page may lack. Those that head a column keep its width.
_PLAIN = {"Δ": "d", "′": "'", "−": "-", "–": "-", "×": "x", "’": "'", "‘": "'", "“": '"', "”": '"'}
_PLAIN |= {"±": "+/-", "≤": "<=", "≥": ">=", "λ": "lambda", "π": "pi"}


def write_in_any_encoding() -> None:
    """Keep the output readable where it is not UTF-8, as in a pipe or a file on Windows."""
    codecs.register_error("abm.plain", _plain_text)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="abm.plain")


def _plain_text(error: UnicodeError) -> tuple[str, int]:
    """A character's stand-in, or its letter without the accent, or else its code, such as \\u732b."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    letter = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    code = character.encode("ascii", "backslashreplace").decode()
    return _PLAIN.get(character) or letter or code, error.start + 1


def say(text: str = "") -> None:
    """Print a result."""
    out.print(text, soft_wrap=True)


def notify(text: str) -> None:
    """Print a notice, an error or progress."""
    err.print(text, soft_wrap=True)


def show_notices(notices: Iterable[str]) -> None:
    for notice in dict.fromkeys(notices):
        notify(f"Notice: {notice}")


def show_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print rows of text under their column titles."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column in columns:
        table.add_column(column, overflow="fold")
    for row in rows:
        table.add_row(*row)
    # In a pipe or a log there is no width to fit, and a folded number would be misread.
    printer = out if out.is_terminal else Console(markup=False, highlight=False, emoji=False, width=250)
    printer.print(table)
