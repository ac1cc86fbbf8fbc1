"""`abm run`."""

import errno
import logging
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from abm import garbage
from abm.cli.console import notify, show_notices
from abm.cli.outcome import show_results
from abm.errors import InputError
from abm.files import decode, is_guessed

if TYPE_CHECKING:
    from abm.experiment.results import Results
    from abm.scenario import Scenario

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
SCENARIO = typer.Argument(metavar="SCENARIO", help="A scenario file, or a name from `abm list`.")
SETTINGS = typer.Option("--set", metavar="KEY=VALUE", help="Set a dotted scenario key. May be repeated.")


def run(
    scenario: Annotated[str, SCENARIO],
    out: Annotated[
        Path | None, typer.Option(help="The result folder. [default: a new one in results/]")
    ] = None,
    engine: Annotated[
        str, typer.Option(metavar="compiled|mesa", help="Both give the same tables.")
    ] = "compiled",
    workers: Annotated[int | None, typer.Option(help="How many cores to use. [default: all]")] = None,
    settings: Annotated[list[str] | None, SETTINGS] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish the interrupted run in --out.")] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
    ] = None,
) -> None:
    """Run a scenario, and compare what emerges with theory."""
    from abm.cli.progress import ProgressBar
    from abm.experiment import options
    from abm.experiment.progress import interruptibly

    options.check_engine(engine)
    options.check_workers(workers)
    if scheduler is not None:
        logging.disable(logging.ERROR)  # Dask logs tracebacks for what is reported below in a sentence
    bar = ProgressBar()

    def job() -> "Results":
        chosen = with_settings(scenario, settings or [])
        options.check_out(out, resume)
        show_notices(chosen.notices + _undone(chosen, settings or []))
        from abm.experiment import running

        return running.run(
            chosen, out, engine=engine, workers=workers, client=scheduler, resume=resume, _progress=bar
        )

    def how_to_finish() -> str:
        given = [("--set", setting) for setting in settings or []]
        if engine != "compiled":
            given.append(("--engine", engine))
        flags = [*given, ("--workers", workers), ("--scheduler", scheduler), ("--out", bar.folder or out)]
        words = [str(word) for flag in flags if flag[1] is not None for word in flag]
        join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
        command = join(["abm", "run", scenario, *words, "--resume"])
        return f"Finished replicates are kept in {bar.folder or out}. To finish the run:\n  {command}"

    try:
        with bar, garbage.collected_rarely(engine != "mesa"):  # the imports too make many objects
            results = interruptibly(job)
    except KeyboardInterrupt:
        try:
            notify(f"Interrupted. {how_to_finish() if bar.folder or resume else 'Nothing had run yet.'}")
        finally:
            os._exit(130)  # the folder is safe at every moment, and an orderly exit would wait for threads
    except OSError as error:
        if bar.folder is None:
            raise
        cause = "the disk is full. Free some space" if error.errno in _DISK_FULL else error.strerror or error
        raise InputError(f"{error.filename or bar.folder}: {cause}. {how_to_finish()}") from None
    show_results(results)


def with_settings(source: str, settings: list[str]) -> "Scenario":
    """The scenario in a file or of a bundled name, with each KEY=VALUE of --set applied."""
    from abm.scenario.loading import load_scenario, parse_setting

    scenario, values = load_scenario(source), dict(map(parse_setting, settings))
    if Path(source).is_file() and is_guessed(content := Path(source).read_bytes(), decode(content, source)):
        notify(f"{source}: read as Windows-1252. If names look wrong, save the file as UTF-8.")
    try:
        scenario = scenario.with_values(values) if values else scenario
        scenario.points  # noqa: B018 (checks the sweep's values)
    except InputError as error:
        raise InputError(f"--set: {error}") from None
    return scenario


def _undone(scenario: "Scenario", settings: list[str]) -> list[str]:
    """Notices for settings that the schedule undoes, even those that set a key to its default."""
    from abm.scenario import keys
    from abm.scenario.loading import parse_setting
    from abm.scenario.notices import overrides

    if scenario.schedule is None:
        return []
    scheduled = [keys.split(key) for key in scenario.schedule.values]
    undone = [key for key, _ in map(parse_setting, settings) if keys.split(key) in scheduled]
    return [str(overrides.scheduled(keys.path_in(scenario, key))) for key in undone]
