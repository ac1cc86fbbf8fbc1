"""The list of commands, and the exit status of each way of ending."""

import atexit
import gc
import shlex
import sys

import typer

from abm import __version__
from abm.cli.calibrate import calibrate, sensitivity
from abm.cli.console import notify, say, write_in_any_encoding
from abm.cli.export import export
from abm.cli.fit import fit
from abm.cli.plan import plan
from abm.cli.predict import predict
from abm.cli.run import run
from abm.cli.scenarios import list_scenarios, new
from abm.cli.schema import schema
from abm.cli.selectivity import selectivity
from abm.cli.serve import serve
from abm.cli.verify import verify
from abm.errors import InputError, Question, options_spelled

# A repeatable flag is singular, where its keyword takes a list.
_SINGULAR = {"models": "model", "skip_lines": "skip_line", "covariates": "covariate", "switches": "switch"}
_SINGULAR |= {"patterns": "pattern", "columns": "column", "outputs": "output"}

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(run)
app.command()(new)
app.command("list")(list_scenarios)
app.command()(schema)
app.command()(serve)
app.command()(export)
app.command()(fit)
app.command()(predict)
app.command()(selectivity)
app.command()(plan)
app.command()(calibrate)
app.command()(sensitivity)
app.command()(verify)


@app.callback(invoke_without_command=True)
def options(
    context: typer.Context, version: bool = typer.Option(False, "--version", help="Show the version.")
) -> None:
    """Individual predators, checked against the feeding rates of Holling and Legović."""
    if version or context.invoked_subcommand is None:
        say(f"predator-abm {__version__}" if version else context.get_help())
        raise typer.Exit


def as_flag(keyword: str, value: object, quoted: bool) -> str:
    """A Python keyword and its value as they are typed in a command."""
    name = _SINGULAR.get(keyword, keyword).replace("_", "-")
    if value is None or value is True:
        return f"--{name}"
    if value is False:
        return f"--not-{name}"
    if isinstance(value, float):
        return f"--{name} {value:g}"
    if quoted:
        return f'--{name} "{value}"' if "'" in str(value) else f"--{name} '{value}'"
    return f"--{name} {value}"


def main() -> None:
    """Run the command. Bad input exits with 2, and an interruption with 130."""
    write_in_any_encoding()
    atexit.register(gc.freeze)  # or Python spends a second on searching the libraries' objects for garbage
    try:
        with options_spelled(as_flag):
            app(prog_name="abm")
    except InputError as error:
        notify(f"Error: {error}")
        if isinstance(error, Question):
            for answer in error.answers:
                notify(f"    abm {shlex.join(sys.argv[1:])} {answer}")
        sys.exit(2)
    except OSError as error:
        notify(f"Error: {error.filename or 'the system'}: {error.strerror or error}.")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
