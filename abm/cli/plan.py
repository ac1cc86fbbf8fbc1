"""abm plan"""

from math import isnan
from typing import Annotated

from typer import Option

import abm
from abm.cli.console import notify, say, show_table
from abm.errors import InputError


def plan(
    attack_rate: Annotated[float, Option(metavar="A", help="A rough guess, in arenas per unit of time.")],
    handling_time: Annotated[float, Option(metavar="H", help="A rough guess.")],
    densities: Annotated[str, Option(metavar="N,N,...", help="The numbers of prey to offer.")],
    replicates: Annotated[int, Option(metavar="N", help="Trials at each density.")],
    duration: Annotated[float, Option(metavar="T", help="The length of a trial.")],
    replaced: Annotated[
        bool, Option("--replaced/--not-replaced", help="Whether eaten prey are replaced.")
    ] = False,
    attack_cv: Annotated[float, Option(metavar="CV", help="Variation between individuals.")] = 0,
    handling_cv: Annotated[float, Option(metavar="CV", help="Variation between individuals.")] = 0,
    repeats: Annotated[int, Option(metavar="N", help="Experiments to simulate.")] = 500,
    seed: Annotated[int, Option(metavar="N", help="For the simulations.")] = 1,
) -> None:
    """Try out the design of a feeding experiment.

    It is simulated many times, for its bias, its intervals' width and its power to tell the type.
    """
    try:
        offered = [int(number) for number in densities.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--densities {densities}: write whole numbers, as in 5,10,20,40.") from None
    result = abm.plan_trial(
        attack_rate,
        handling_time,
        offered,
        replicates,
        duration,
        replaced=replaced,
        attack_cv=attack_cv,
        handling_cv=handling_cv,
        repeats=repeats,
        seed=seed,
    )
    for notice in result.notices:
        notify(notice)
    trials = replicates * len(offered)
    say(f"{repeats} experiments of {trials} trials, prey {'replaced' if replaced else 'not replaced'}.\n")
    rows = [
        [
            row.model,
            row.parameter.replace("_", " "),
            "–" if isnan(row.bias_se) else f"{row.bias:+.1%} ± {row.bias_se:.1%}",
            f"{row.width:.0%}",
            f"{row.coverage:.1%}",
        ]
        for row in result.estimates.itertuples()
    ]
    show_table(["model", "parameter", "bias", "width of 95% interval", "coverage"], rows)
    say("Bias and width are shares of the true value.\n")
    rows = [[truth, *(f"{share:.0%}" for share in shares)] for truth, *shares in result.types.to_numpy()]
    show_table(["if the truth is", "AIC is right", "undecided", "wrong"], rows)
