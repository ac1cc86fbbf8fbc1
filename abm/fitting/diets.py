"""Tables of prey available and eaten, with a row for each kind of prey and each replicate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.errors import InputError, suggestion
from abm.fitting import columns
from abm.fitting.columns import Where, key
from abm.fitting.sheet import Sheet, Source, read_sheet, text_of
from abm.fitting.trials import EATEN, LEFT, OFFERED
from abm.theory.single_prey import Floats

MOST_KINDS = 200
MOST_REPLICATES = 1_000

# Each quantity's usual column names, and the values that it can take.
QUANTITIES = {
    "available": (OFFERED | {"control", "controls", "availability", "environment", "supply"}, 0, np.inf),
    "eaten": (EATEN | {"diet", "used", "ingested"}, 0, np.inf),
    "left": (LEFT | {"grazed", "experimental", "final"}, 0, np.inf),
    "fraction": ({"fraction", "fractioneaten", "proportioneaten"}, 0, 1),
    "forage_ratio": ({"forageratio", "eprime"}, 0, np.inf),
    "electivity": ({"electivity", "e", "ivlev", "ivleve", "ivlevse"}, -1, 1),
    "filtering_rate": ({"filteringrate", "clearancerate", "clearance", "mortalityrate"}, -np.inf, np.inf),
    "feeding_rate": ({"feedingrate", "ingestionrate"}, -np.inf, np.inf),
}
_KINDS = {
    "kind",
    "prey",
    "preytype",
    "preykind",
    "preyspecies",
    "food",
    "foodtype",
    "item",
    "sizeclass",
    "class",
}
_OTHER_KINDS = {"species", "taxon", "category", "size", "type", "name"}
_REPLICATES = {"replicate", "rep", "bottle", "trial", "arena"}


@dataclass(frozen=True)
class Diet:
    """`measured` holds the quantity named by `form`. Arrays are (replicate, kind), NaN where absent."""

    form: str
    kinds: list[str]
    measured: Floats
    supply: Floats | None
    notices: list[str]


def read_diet(
    source: Source,
    *,
    kind: str | None = None,
    replicate: str | None = None,
    where: Where = None,
    skip_impossible: bool = False,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    **named: str | None,
) -> Diet:
    given = {quantity: name for quantity, name in named.items() if name is not None}
    for quantity in given.keys() - QUANTITIES.keys():
        raise InputError(f"{quantity}: there is no such option. {suggestion(quantity, QUANTITIES)}")
    known = _KINDS.union(
        _OTHER_KINDS, *(usual for usual, _, _ in QUANTITIES.values()), map(key, given.values())
    )
    table = read_sheet(source, lambda name: key(name) in known, sheet, encoding)
    columns.keep_rows(table, where)
    form, found = _quantity_columns(table, given)
    kinds, data = _by_replicate(table, found, kind, replicate, decimal, skip_impossible)
    supply = data.get("available")
    measured = data[form] if supply is None else np.where(supply > 0, data[form], np.nan)
    return Diet(form, kinds, measured, supply, table.notices)


def _option(quantity: str) -> str:
    return "--" + quantity.replace("_", "-")


def _quantity_columns(table: Sheet, given: dict[str, str]) -> tuple[str, dict[str, int]]:
    """The form of the data, and the columns of that and of the supply."""
    found = {
        quantity: columns.named_column(table, name, _option(quantity)) for quantity, name in given.items()
    }
    for quantity in ["available"] if found.keys() - {"available"} else QUANTITIES:
        if quantity not in found:
            column = columns.usual_column(table, QUANTITIES[quantity][0] - _KINDS, _option(quantity))
            if column is not None and column not in found.values():
                found[quantity] = column
    # A forage ratio is often headed E′, which differs from E by a mark that names otherwise ignore.
    if "electivity" in found.keys() - given.keys() and set(table.header[found["electivity"]]) & set("'′’*"):
        raise InputError(
            f"{table.place}: say what '{table.header[found['electivity']]}' holds, "
            "with --forage-ratio (E′) or --electivity (Ivlev's E)."
        )
    forms = [quantity for quantity in found if quantity != "available"]
    if len(forms) != 1:
        options = ", ".join(map(_option, forms or list(QUANTITIES)[1:]))
        raise InputError(f"{table.place}: pass just one of {options}, with one of {columns.listing(table)}.")
    if forms[0] in ("eaten", "left", "feeding_rate") and "available" not in found:
        raise InputError(f"{table.place}: pass --available too, with one of {columns.listing(table)}.")
    return forms[0], found


def _by_replicate(
    table: Sheet,
    found: dict[str, int],
    kind: str | None,
    replicate: str | None,
    decimal: str | None,
    skip: bool,
) -> tuple[list[str], dict[str, Floats]]:
    """The kinds, and each quantity as (replicate, kind), with NaN where there is no row."""
    labels = _label_columns(table, found, kind, replicate)
    taken = ", ".join(
        f"{role.replace('_', ' ')} from '{table.header[at]}'" for role, at in (labels | found).items()
    )
    table.notices.append(f"Took {taken}.")
    columns.drop_blank_rows(table, [*labels.values(), *found.values()])
    numbers, faults = columns.read_numbers(table, list(found.values()), decimal)
    places: dict[int, tuple[str, str]] = {}
    for (line, row), values in zip(table.rows.items(), numbers, strict=True):
        quantities = dict(zip(found, values, strict=True))
        for quantity, value in quantities.items():
            _, least, most = QUANTITIES[quantity]
            if value < least or value > most:
                faults[line] = (
                    f"{value:g} under '{table.header[found[quantity]]}' is outside {least} to {most}"
                )
        if quantities.get("available") == 0 and quantities.get("eaten", 0) > 0:
            faults[line] = f"{quantities['eaten']:g} eaten where none were available"
        name = text_of(row[labels["kind"]]) if "kind" in labels else f"{len(places) + 1}"
        places[line] = (text_of(row[labels["replicate"]]) if "replicate" in labels else "", name)
    kept = columns.settle_faults(table, faults, skip)
    index = pd.MultiIndex.from_tuples(places.values())[kept]
    if index.has_duplicates:
        at = index.duplicated().argmax()
        raise InputError(
            f"{table.at(np.array(list(places))[kept][at])}: '{index[at][1]}' appears again. "
            "Name the column of replicates with --replicate, or choose rows with --where."
        )
    replicates, kinds = (list(dict.fromkeys(index.get_level_values(level))) for level in (0, 1))
    if not 2 <= len(kinds) <= MOST_KINDS or len(replicates) > MOST_REPLICATES:
        raise InputError(
            f"{table.place}: it needs 2 to {MOST_KINDS} kinds of prey, a row each, in at most "
            f"{MOST_REPLICATES:,} replicates, and has {len(kinds)} in {len(replicates)}."
        )
    wide = pd.DataFrame(numbers[kept], index=index, columns=list(found)).unstack()
    return kinds, {quantity: wide[quantity][kinds].to_numpy() for quantity in found}


def _label_columns(
    table: Sheet, found: dict[str, int], kind: str | None, replicate: str | None
) -> dict[str, int]:
    def named(name: str | None, usual: set[str], option: str) -> int | None:
        return (
            columns.usual_column(table, usual, option)
            if name is None
            else columns.named_column(table, name, option)
        )

    labels = {
        "kind": named(kind, _KINDS, "--kind"),
        "replicate": named(replicate, _REPLICATES, "--replicate"),
    }
    if labels["kind"] is None:
        labels["kind"] = named(None, _OTHER_KINDS, "--kind")
    if labels["kind"] is None:
        spare = [
            at
            for at, name in enumerate(table.header)
            if name and at not in (*found.values(), labels["replicate"])
        ]
        texts = [at for at in spare if not columns.has_numbers(table, at)]
        labels["kind"] = columns.only_column(table, texts, "--kind")
        if labels["kind"] is None and (spare or labels["replicate"] is not None):
            raise InputError(f"{table.place}: pass --kind, with one of {columns.listing(table)}.")
    return {role: column for role, column in labels.items() if column is not None}
