"""abm fit"""

from __future__ import annotations

from math import isnan, nan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import abm
from abm.cli.console import notify, say, show_table

if TYPE_CHECKING:
    from abm.fitting.result import Fit

MAX_TESTS_SHOWN = 13

File = Annotated[str, Argument(metavar="FILE", help="A CSV, TSV or xlsx file, or example:NAME.")]
Where = Annotated[
    list[str] | None, Option(metavar="COL=VALUE", help="Keep only these rows (or COL!=VALUE). Repeatable.")
]
Skip = Annotated[bool, Option("--skip-impossible", help="Skip impossible rows, with a notice of each.")]
Decimal = Annotated[str | None, Option(metavar="point|comma", help="The decimal mark, where it is in doubt.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="A code page, such as cp1250.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="An empty folder; by default a new one in results/.")]
Prey = Annotated[list[str] | None, Option(metavar="COL", help="Prey offered; once for each kind.")]
Eaten = Annotated[
    list[str] | None, Option(metavar="COL", help="Prey eaten; once for each kind, or replicate.")
]
Survivors = Annotated[list[str] | None, Option(metavar="COL", help="Prey left alive, in place of --eaten.")]
CountedAs = Annotated[
    str | None, Option(metavar="count|percent|proportion", help="The scale of the outcome.")
]
Duration = Annotated[str | None, Option(metavar="COL|NUMBER", help="The length of a trial.")]
Predators = Annotated[str | None, Option(metavar="COL|NUMBER", help="Predators in a trial.")]
Replaced = Annotated[
    bool | None, Option("--replaced/--not-replaced", help="Whether eaten prey were replaced.")
]
SampleSize = Annotated[str | None, Option("--n", metavar="COL|NUMBER", help="The trials in each mean.")]
StandardErrors = Annotated[list[str] | None, Option(metavar="COL", help="The means' standard errors.")]
Deviations = Annotated[list[str] | None, Option(metavar="COL", help="Standard deviations, in place of --se.")]
Covariates = Annotated[
    list[str] | None,
    Option(metavar="COL", help="Let ln a and ln h depend on COL, or on 'ln(COL)'. Repeatable."),
]
Individual = Annotated[
    str | None, Option(metavar="COL", help="The animal, if some were used more than once.")
]
NoHeader = Annotated[bool, Option("--no-header", help="The file has no header: columns are 1, 2 and so on.")]
SkipLines = Annotated[list[int] | None, Option(metavar="N", help="Set a line aside. Repeatable.")]
TimeUnit = Annotated[str | None, Option(metavar="NAME", help="The durations' unit, as a label.")]
Models = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="type1, type2, type3, flexible (each also with +interference) or finite. "
        "Repeatable; by default, all that suit the design.",
    ),
]


def fit_file(file: str, flags: dict[str, Any]) -> Fit:
    """`abm.fit` with a command's flags, whose repeatable ones are singular."""
    plural = {"model": "models", "skip_line": "skip_lines", "covariate": "covariates"}
    return abm.fit(
        file, **{plural.get(name, name): value for name, value in flags.items() if value is not None}
    )


def fit(
    file: File,
    prey: Prey = None,
    eaten: Eaten = None,
    duration: Duration = None,
    predators: Predators = None,
    replaced: Replaced = None,
    model: Models = None,
    where: Where = None,
    by: Annotated[
        list[str] | None, Option(metavar="COL", help="Fit each group, and test the differences. Repeatable.")
    ] = None,
    survivors: Survivors = None,
    counted_as: CountedAs = None,
    n: SampleSize = None,
    se: StandardErrors = None,
    sd: Deviations = None,
    covariate: Covariates = None,
    individual: Individual = None,
    no_header: NoHeader = False,
    bootstrap: Annotated[int, Option(metavar="N", help="Add intervals from N refits; 999 is usual.")] = 0,
    skip_line: SkipLines = None,
    skip_impossible: Skip = False,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    time_unit: TimeUnit = None,
    agents: Annotated[bool, Option(help="Calibrate agents, and write their scenario.")] = True,
    seed: Annotated[int, Option(metavar="N", help="For the bootstrap and the agents.")] = 1,
    out: Out = None,
) -> None:
    """Fit functional responses to feeding trials.

    Agents are then calibrated to the same trials.
    """
    result = fit_file(
        file, {name: value for name, value in locals().items() if name not in ("file", "agents", "out")}
    )
    from abm.fit_report import words

    for notice in result.notices:
        notify(notice)
    _show_fits(result)
    _show_differences(result)
    folder = result.save(out, agents=agents)
    if agents:
        _show_agents(result)
    say()
    for sentence in result.summary:
        say(sentence)
    say(words.other_estimates(result.fits["model"].unique(), has_agents=agents and len(result.agents) > 0))
    say(f"Methods: {result.methods}")
    say(f"Results are in {folder}")


def with_limits(row: Any, name: str) -> str:
    """A value and its interval, from the columns NAME, NAME_low and NAME_high."""
    value, low, high = (row.get(name + suffix, nan) for suffix in ("", "_low", "_high"))
    text = "–" if isnan(value) else f"{value:.4g}"
    return text if isnan(low) else f"{text} ({low:.3g} to {high:.3g})"


def _show_fits(result: Fit) -> None:
    fits = result.fits
    labels = [name for name in ("group", "prey") if fits[name].nunique() > 1]
    rows = []
    for _, row in fits.iterrows():
        limits = [with_limits(row, name) for name in ("attack_rate", "handling_time")]
        model = f"{row['model']} *" if row["chosen"] else row["model"]
        rows.append([*row[labels], model, *limits, f"{row['nll']:.3f}", f"{row['delta_aic']:.1f}"])
    show_table([*labels, "model", "attack rate (95%)", "handling time (95%)", "nll", "ΔAIC"], rows)
    say("* chosen: type2, unless another model is clearly better. This is not a test of type.")

    def about(row: Any) -> str:
        return "".join(f"{row[label]}: " for label in labels if label in row)

    for _, row in fits.iterrows():
        for name in ("exponent", "interference", "mortality"):
            was_fitted = not isnan(row.get(f"{name}_low", nan))
            if was_fitted and (name != "mortality" or row["chosen"]):
                say(f"{about(row)}In {row['model']}, the {name} is {with_limits(row, name)}.")
    for sentence in result._type_sentences():
        say(sentence)


def _show_differences(result: Fit) -> None:
    chosen_models = result.fits.loc[result.fits["chosen"], "model"]
    tests = result.differences[result.differences["model"].isin(chosen_models)]
    for test in tests.head(MAX_TESTS_SHOWN).itertuples():
        subject = "one curve for all groups" if test.groups == "all" else f"{test.groups}, {test.parameter}"
        if isnan(test.p):
            finding = "no test"
        elif isnan(test.se):
            finding = f"p = {test.p:.2g}"
        else:
            finding = f"{test.difference:.3g} ± {test.se:.2g}, p = {test.p:.2g}"
        say(f"In {test.model}, {subject}: {finding}.")


def _show_agents(result: Fit) -> None:
    for notice in result.agent_notices:
        notify(notice)
    for _, row in result.agents.iterrows():
        about = "".join(f"{row[name]}: " for name in ("group", "prey") if result.fits[name].nunique() > 1)
        say(
            f"{about}Agents calibrated from {row['model']}: attack rate {row['attack_rate']:.4g} "
            f"(CV {row['attack_cv']:.2f}), "
            f"handling time {row['handling_time']:.4g} (CV {row['handling_cv']:.2f})."
        )
