"""`abm calibrate` and `abm sensitivity`."""

import logging
import os
import shlex
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import abm
from abm.cli import fit
from abm.cli.console import notify, say, show_table
from abm.cli.run import SCENARIO, SETTINGS, with_settings

Seed = Annotated[int | None, Option(metavar="N", help="Fixes the random numbers. [default: the scenario's]")]
Resume = Annotated[bool, Option("--resume", help="Finish the interrupted work in --out.")]
Workers = Annotated[int | None, Option(metavar="N", help="How many cores to use. [default: all]")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
_PLURAL = {"pattern": "patterns", "column": "columns", "skip_line": "skip_lines", "output": "outputs"}


def calibrate(
    scenario: Annotated[str, SCENARIO],
    free: Annotated[
        list[str],
        Option(metavar="KEY=LOW:HIGH", help="A key to estimate; log-uniform if LOW is above 0. Repeatable."),
    ],
    data: Annotated[
        str | None, Argument(metavar="[DATA]", help="A file of a time series, feeding trials or patterns.")
    ] = None,
    pattern: Annotated[
        list[str] | None, Option(metavar="NAME=LOW:HIGH", help="In place of DATA: period=8:12. Repeatable.")
    ] = None,
    noise: Annotated[
        list[str] | None,
        Option(
            metavar="[SPECIES=]SD", help="The counts' error: an SD, a CV such as 20%, or a range. Repeatable."
        ),
    ] = None,
    scale: Annotated[
        list[str] | None,
        Option(metavar="[SPECIES=]X", help="What one individual is recorded as, or a range. Repeatable."),
    ] = None,
    column: Annotated[
        list[str] | None,
        Option(metavar="SPECIES=COL[@TIME]", help="A species' column, and its own times. Repeatable."),
    ] = None,
    time: Annotated[str | None, Option(metavar="COL", help="The times of a series.")] = None,
    start: Annotated[
        float | None, Option(metavar="T", help="The data's time at the scenario's start.")
    ] = None,
    settings: Annotated[list[str] | None, SETTINGS] = None,
    simulations: Annotated[int | None, Option(metavar="N", help="How many sets of values to try.")] = None,
    replicates: Annotated[int | None, Option(metavar="N", help="For patterns, the runs of each set.")] = None,
    seed: Seed = None,
    out: fit.Out = None,
    resume: Resume = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    prey: fit.Prey = None,
    eaten: fit.Eaten = None,
    survivors: fit.Survivors = None,
    counted_as: fit.CountedAs = None,
    duration: fit.Duration = None,
    predators: fit.Predators = None,
    replaced: fit.Replaced = None,
    n: fit.SampleSize = None,
    se: fit.StandardErrors = None,
    sd: fit.Deviations = None,
    where: fit.Where = None,
    no_header: fit.NoHeader = False,
    skip_line: fit.SkipLines = None,
    skip_impossible: fit.Skip = False,
    decimal: fit.Decimal = None,
    sheet: fit.Sheet = None,
    encoding: fit.Encoding = None,
) -> None:
    """Calibrate a scenario to a series, trials or patterns.

    Any of its numeric keys can be estimated.
    """
    flags = {name: value for name, value in locals().items() if name not in ("no_header", "skip_impossible")}
    flags |= {"no_header": no_header or None, "skip_impossible": skip_impossible or None}
    result = _call(lambda *given, **keywords: abm.calibrate(*given, **keywords), flags)
    table = result.estimates
    if result.is_posterior:
        rows = [
            (row.key, f"{row.mean:.4g}", f"{row.sd:.2g}", f"{row.low:.4g} to {row.high:.4g}", row.status)
            for row in table.itertuples()
        ]
        show_table(("key", "mean", "SD", "95% interval", "status"), rows)
    else:
        chosen = [(row.key, f"{row.chosen:.4g}", row.status) for row in table.itertuples()]
        show_table(("key", "chosen", "status"), chosen)
    say()
    for sentence in result.summary:
        say(sentence)
    say(f"\nResults of {result.simulations:,} simulations are in {result.folder} (open report.html).")


def sensitivity(
    scenario: Annotated[str, SCENARIO],
    vary: Annotated[
        list[str],
        Option(metavar="KEY=LOW:HIGH", help="A key to vary evenly; add :log for ratios. Repeatable."),
    ],
    output: Annotated[
        list[str] | None, Option(metavar="NAME", help="An outcome, such as period. Repeatable.")
    ] = None,
    settings: Annotated[list[str] | None, SETTINGS] = None,
    samples: Annotated[int | None, Option(metavar="N", help="Base samples, a power of 2.")] = None,
    replicates: Annotated[int | None, Option(metavar="N", help="The runs of each set of values.")] = None,
    seed: Seed = None,
    out: fit.Out = None,
    resume: Resume = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Show which keys of a scenario matter.

    It gives one-at-a-time curves and Sobol' indices.
    """
    result = _call(lambda *given, **keywords: abm.sensitivity(*given, **keywords), dict(locals()))
    rows = [
        (row["output"], row["key"], *(_with_interval(row, kind) for kind in ("first", "total")))
        for _, row in result.indices.iterrows()
    ]
    if rows:
        show_table(("output", "key", "first order (95%)", "total (95%)"), rows)
        say()
    for sentence in result.summary:
        say(sentence)
    say(f"\nResults of {result.simulations:,} simulations are in {result.folder} (open report.html).")


def _with_interval(row: Any, kind: str) -> str:
    value, low, high = (round(row[kind + ending], 2) + 0.0 for ending in ("", "_low", "_high"))
    return f"{value:.2f} ({low:.2f} to {high:.2f})"


def _call(function: Callable[..., Any], flags: dict[str, Any]) -> Any:
    """Call it with a command's flags and a progress bar. If it is interrupted, say how to finish."""
    from abm.cli.progress import ProgressBar
    from abm.experiment.progress import interruptibly

    source, settings, client = flags.pop("scenario"), flags.pop("settings") or [], flags.pop("scheduler")
    if client is not None:
        logging.disable(logging.ERROR)  # Dask logs tracebacks for what is reported in a sentence
    keywords = {_PLURAL.get(name, name): value for name, value in flags.items() if value is not None}
    bar = ProgressBar("simulations")
    try:
        with bar:
            result = interruptibly(
                lambda: function(with_settings(source, settings), client=client, _progress=bar, **keywords)
            )
    except KeyboardInterrupt:
        try:
            notify(
                f"Interrupted. {_how_to_finish(bar.folder, flags) if bar.folder else 'Nothing had run yet.'}"
            )
        finally:
            os._exit(130)  # the folder is safe at every moment, and an orderly exit would wait for threads
    except OSError:
        if bar.folder:
            notify(_how_to_finish(bar.folder, flags))
        raise
    for notice in result.notices:
        if notice not in bar.noticed:
            notify(f"Notice: {notice}")
    return result


def _how_to_finish(folder: Path, flags: dict[str, Any]) -> str:
    words = ["abm", *sys.argv[1:]]
    if flags["out"] is None:
        words += ["--out", str(folder)]
    if not flags["resume"]:
        words.append("--resume")
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return f"Finished simulations are kept in {folder}. To finish:\n  {join(words)}"
