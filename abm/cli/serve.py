"""`abm serve`."""

from pathlib import Path
from typing import Annotated

import typer

from abm.cli.console import notify, say
from abm.errors import InputError

SCENARIO = typer.Argument(
    metavar="[SCENARIO]", help="A scenario file, a name from `abm list`, or a Solara page (.py) of your own."
)


def serve(
    scenario: Annotated[str, SCENARIO] = "holling",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8765,
    no_open: Annotated[bool, typer.Option("--no-open", help="Do not open a browser.")] = False,
) -> None:
    """Watch a scenario in the browser, beside its theory."""
    from abm.scenario import load_scenario

    is_script = scenario.endswith(".py") and Path(scenario).is_file()
    source = Path(scenario) if is_script else load_scenario(scenario)
    try:
        from abm.app import server

        server.serve(source, port, not no_open, lambda at: say(f"The lab is at {at} (Ctrl-C stops it)."))
    except ModuleNotFoundError as error:
        raise InputError(
            f"abm serve needs the extra 'app' ({error.name} is missing). "
            'In the folder of predator-abm, run: pip install ".[app]"'
        ) from None
    except KeyboardInterrupt:
        notify("Stopped.")
        raise
