"""abm selectivity"""

from typing import Annotated

from typer import Option

import abm
from abm.cli.console import notify, say, show_table
from abm.cli.fit import Decimal, Encoding, File, Out, Sheet, Skip, Where, with_limits

_SHOWN = {"w": "W", "w_prime": "W′", "e": "E", "e_prime": "E′", "e_star": "E*"}


def selectivity(
    file: File,
    kind: Annotated[str | None, Option(metavar="COL", help="The kind of prey.")] = None,
    replicate: Annotated[str | None, Option(metavar="COL", help="The replicate, or pair of bottles.")] = None,
    by: Annotated[list[str] | None, Option(metavar="COL", help="Keep groups apart. Repeatable.")] = None,
    availability: Annotated[str | None, Option(metavar="FILE", help="A second file, of the supply.")] = None,
    ignore: Annotated[
        list[str] | None, Option(metavar="COL", help="A column that is no prey. Repeatable.")
    ] = None,
    available: Annotated[
        str | None,
        Option("--available", "--control", metavar="COL", help="Offered, or in the control bottle."),
    ] = None,
    eaten: Annotated[
        list[str] | None, Option(metavar="COL", help="Eaten, as counts or shares of the diet. Repeatable.")
    ] = None,
    left: Annotated[
        str | None, Option("--left", "--grazed", metavar="COL", help="Left, or in the grazed bottle.")
    ] = None,
    fraction: Annotated[str | None, Option(metavar="COL", help="The fraction of each kind eaten.")] = None,
    forage_ratio: Annotated[str | None, Option(metavar="COL", help="The forage ratio, E′.")] = None,
    electivity: Annotated[str | None, Option(metavar="COL", help="Ivlev's E.")] = None,
    filtering_rate: Annotated[str | None, Option(metavar="COL", help="Filtering or mortality rates.")] = None,
    feeding_rate: Annotated[
        str | None, Option(metavar="COL", help="Feeding rates; needs --available.")
    ] = None,
    replaced: Annotated[bool, Option("--replaced", help="Feeding did not deplete the prey.")] = False,
    volume: Annotated[float | None, Option(metavar="NUMBER", help="Water per animal, for rates.")] = None,
    duration: Annotated[
        float | None, Option(metavar="NUMBER", help="The time of grazing, for rates.")
    ] = None,
    where: Where = None,
    skip_impossible: Skip = False,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    out: Out = None,
) -> None:
    """Give selectivity coefficients and electivities.

    They come from a table of prey available and eaten.
    """
    options = {name: value for name, value in locals().items() if name not in ("file", "out")}
    result = abm.selectivity(file, **options)
    for notice in result.notices:
        notify(notice)
    table = result.indices
    shown = _SHOWN | {"filtering_rate": "filtering rate", "w_mean": "mean W of replicates"}
    if "w_filtering" in table and (table["w"] - table["w_filtering"]).abs().max() > 1e-9:
        shown["w_filtering"] = "W from filtering rates"
    shown = {name: title for name, title in shown.items() if name in table}
    # All the intervals would not fit on a line; the file has them.
    table = table.drop(columns=["w_prime_low", "e_low", "e_prime_low"], errors="ignore")
    labels = ["group", "prey"] if table["group"].nunique() > 1 else ["prey"]
    rows = ([*row[labels], *(with_limits(row, name) for name in shown)] for _, row in table.iterrows())
    show_table([*labels, *shown.values()], rows)
    for sentence in result.summary:
        say(sentence)
    say(f"Results are in {result.save(out)}")
