"""abm predict"""

import re
import tomllib
import warnings
from pathlib import PurePath
from typing import Annotated, Any

from typer import Argument, Option

import abm
from abm.cli import fit as flags
from abm.cli.console import notify, say, show_table
from abm.errors import InputError


def predict(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Trials, in a file for each kind of prey.")],
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A scenario key of the new situation.")
    ] = None,
    at: Annotated[list[str] | None, Option(metavar="COVARIATE=VALUE", help="A covariate's value.")] = None,
    draws: Annotated[int, Option(metavar="N", help="Bootstrap refits for the limits.")] = 200,
    prey: flags.Prey = None,
    eaten: flags.Eaten = None,
    survivors: flags.Survivors = None,
    counted_as: flags.CountedAs = None,
    duration: flags.Duration = None,
    predators: flags.Predators = None,
    replaced: flags.Replaced = None,
    model: flags.Models = None,
    n: flags.SampleSize = None,
    se: flags.StandardErrors = None,
    sd: flags.Deviations = None,
    covariate: flags.Covariates = None,
    individual: flags.Individual = None,
    where: flags.Where = None,
    no_header: flags.NoHeader = False,
    skip_line: flags.SkipLines = None,
    skip_impossible: flags.Skip = False,
    decimal: flags.Decimal = None,
    sheet: flags.Sheet = None,
    encoding: flags.Encoding = None,
    time_unit: flags.TimeUnit = None,
    seed: Annotated[int, Option(metavar="N", help="For the refits and the agents.")] = 1,
) -> None:
    """Predict feeding in a new situation from trials.

    It fits the trials, and runs the calibrated agents.
    """
    reading = {
        name: value for name, value in locals().items() if name not in ("files", "settings", "at", "draws")
    }
    values, covariates = _pairs(settings, "--set"), _pairs(at, "--at")
    fits = {re.sub(r"\W+", "_", PurePath(file.removeprefix("example:")).stem): file for file in files}
    if len(fits) < len(files):
        raise InputError("Each file gives its name to a kind of prey, so the names must differ.")
    fitted = {name: flags.fit_file(file, reading) for name, file in fits.items()}
    for name, result in fitted.items():
        for notice in result.notices:
            notify(f"{name}: {notice}")
    chosen = fitted if len(fitted) > 1 else next(iter(fitted.values()))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        scenario = abm.combine(chosen, values, covariates=covariates)
        table = abm.predict(chosen, values, draws=draws, covariates=covariates)
    for notice in dict.fromkeys([*(str(warning.message) for warning in caught), *scenario.notices]):
        notify(notice)
    counts = ", ".join(
        f"species.{name}.count = {species.count}" for name, species in scenario.species.items()
    )
    say(f"Eaten in a run with run.duration = {scenario.run.duration:g}, {counts}:")
    swept = list(table.columns[table.columns.get_loc("run_sd") + 1 :])
    rows = (
        [
            *map(str, row[swept]),
            row["prey"],
            f"{row['eaten']:.3g}",
            f"{row['low']:.3g} to {row['high']:.3g}",
            f"{row['run_sd']:.2g}",
        ]
        for _, row in table.iterrows()
    )
    show_table([*swept, "prey", "mean eaten", "95% limits", "SD between runs"], rows)


def _pairs(texts: list[str] | None, flag: str) -> dict[str, Any]:
    """NAME=VALUE texts as a dict. A value is read as in a TOML file, or else is text."""
    pairs = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {text}: write it as NAME=VALUE.")
        try:
            pairs[name.strip()] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            pairs[name.strip()] = value.strip()
    return pairs
