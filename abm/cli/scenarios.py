"""`abm list` and `abm new`."""

from textwrap import fill
from typing import Annotated

import typer

from abm.cli.console import out, say
from abm.errors import InputError, suggestion


def list_scenarios(
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[WORD]...", help="List only those that match, such as type3 or huffaker."),
    ] = None,
) -> None:
    """List the bundled scenarios by topic."""
    from abm.scenario import bundled_scenarios, catalogue, load_scenario

    query = " ".join(words or ())
    names = bundled_scenarios(query or None)
    if not names:
        hint = suggestion(query, bundled_scenarios())
        hint = hint if hint.startswith("Did") else "`abm list` shows them all."
        raise InputError(f"No bundled scenario matches '{query}'. {hint}")
    column = max(map(len, names)) + 4
    width = max(out.width, column + 30) if out.is_terminal else 1000
    for topic, members in catalogue.by_topic(names).items():
        say(topic)
        for name in members:
            claim = load_scenario(name).description.split(". ")[0].rstrip(".")
            say(fill(claim, width, initial_indent=f"  {name}".ljust(column), subsequent_indent=" " * column))
        say()
    say("Run one with `abm run NAME`, or copy it to edit with `abm new my_copy --from NAME`.")


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The file to write, NAME.toml.")],
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="SCENARIO", help="Start from this file, or a name from `abm list`."),
    ] = None,
) -> None:
    """Write a short, commented scenario file to edit."""
    from abm.scenario.starter import new_scenario

    path = new_scenario(name, source)
    typed = f'"{path}"' if " " in str(path) else path
    say(f"Wrote {path}. Edit it, and then run it:\n  abm run {typed}")
