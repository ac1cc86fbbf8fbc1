"""What the commands print. Results go to standard output; errors and progress to standard error."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

# Without markup, a name such as [bold] is printed as it was typed.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(text: str = "") -> None:
    """Print a result."""
    out.print(text, soft_wrap=True)


def notify(text: str) -> None:
    """Print a notice, an error or progress."""
    err.print(text, soft_wrap=True)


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
