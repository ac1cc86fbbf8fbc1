"""Tables of prey available and eaten, with a row for each kind of prey and each replicate."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import pandas as pd

from abm.errors import InputError, option, suggestion
from abm.spreadsheets import columns
from abm.spreadsheets.columns import Floats, Where, key
from abm.spreadsheets.names import KINDS, OTHER_KINDS, QUANTITIES, REPLICATES
from abm.spreadsheets.sheet import Sheet, Source, read_sheet, text_of

MAX_KINDS = 200
MAX_REPLICATES = 1_000


@dataclass(frozen=True)
class DietTable:
    """`measured` holds the quantity named by `form`. Arrays are (replicate, kind), NaN where absent."""

    form: str
    kinds: list[str]
    measured: Floats
    supply: Floats | None
    notices: list[str]


class DietOptions(TypedDict, total=False):
    """The keywords of `read_diet`, for the functions that pass them on."""

    kind: str | None
    replicate: str | None
    available: str | None
    eaten: str | None
    left: str | None
    fraction: str | None
    forage_ratio: str | None
    electivity: str | None
    filtering_rate: str | None
    feeding_rate: str | None
    where: Where
    skip_impossible: bool
    decimal: str | None
    sheet: str | None
    encoding: str | None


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
) -> DietTable:
    """The diet in `source`. `named` maps quantities to columns; `abm.selectivity` describes the keywords."""
    given = {quantity: name for quantity, name in named.items() if name is not None}
    for quantity in given.keys() - QUANTITIES.keys():
        raise InputError(f"{quantity}: there is no such option. {suggestion(quantity, QUANTITIES)}")
    known = KINDS.union(
        OTHER_KINDS, *(quantity.names for quantity in QUANTITIES.values()), map(key, given.values())
    )
    table = read_sheet(source, lambda name: key(name) in known, sheet, encoding)
    columns.keep_rows(table, where)
    form, found = _quantity_columns(table, given)
    kinds, data = _by_replicate(table, found, kind, replicate, decimal, skip_impossible)
    supply = data.get("available")
    measured = data[form] if supply is None else np.where(supply > 0, data[form], np.nan)
    return DietTable(form, kinds, measured, supply, table.notices)


def _quantity_columns(table: Sheet, given: dict[str, str]) -> tuple[str, dict[str, int]]:
    """The form of the data, and the columns of that and of the supply."""
    found = {quantity: columns.named_column(table, name, quantity) for quantity, name in given.items()}
    form_is_named = bool(found.keys() - {"available"})
    sought = ["available"] if form_is_named else list(QUANTITIES)
    for quantity in sought:
        if quantity not in found:
            column = columns.usual_column(table, QUANTITIES[quantity].names - KINDS, quantity)
            if column is not None and column not in found.values():
                found[quantity] = column
    # A forage ratio is often headed E′, which differs from E by a mark that names otherwise ignore.
    if "electivity" in found.keys() - given.keys() and set(table.header[found["electivity"]]) & set("'′’*"):
        raise InputError(
            f"{table.place}: say what '{table.header[found['electivity']]}' holds, "
            f"with {option('forage_ratio')} (E′) or {option('electivity')} (Ivlev's E)."
        )
    forms = [quantity for quantity in found if quantity != "available"]
    if len(forms) != 1:
        options = ", ".join(map(option, forms or list(QUANTITIES)[1:]))
        raise InputError(f"{table.place}: pass just one of {options}, with one of {columns.listing(table)}.")
    if forms[0] in ("eaten", "left", "feeding_rate") and "available" not in found:
        raise InputError(
            f"{table.place}: pass {option('available')} too, with one of {columns.listing(table)}."
        )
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
            _, minimum, maximum = QUANTITIES[quantity]
            if value < minimum or value > maximum:
                faults[line] = (
                    f"{value:g} under '{table.header[found[quantity]]}' is outside {minimum} to {maximum}"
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
            f"Name the column of replicates with {option('replicate')}, "
            f"or choose rows with {option('where')}."
        )
    replicates, kinds = (list(dict.fromkeys(index.get_level_values(level))) for level in (0, 1))
    if not 2 <= len(kinds) <= MAX_KINDS or len(replicates) > MAX_REPLICATES:
        raise InputError(
            f"{table.place}: it needs 2 to {MAX_KINDS} kinds of prey, a row each, in at most "
            f"{MAX_REPLICATES:,} replicates, and has {len(kinds)} in {len(replicates)}."
        )
    wide = pd.DataFrame(numbers[kept], index=index, columns=list(found)).unstack()
    return kinds, {quantity: wide[quantity][kinds].to_numpy() for quantity in found}


def _label_columns(
    table: Sheet, found: dict[str, int], kind: str | None, replicate: str | None
) -> dict[str, int]:
    """The columns that label the kind of prey and the replicate, where there are any."""

    def named(name: str | None, usual: set[str], keyword: str) -> int | None:
        if name is None:
            return columns.usual_column(table, usual, keyword)
        return columns.named_column(table, name, keyword)

    labels = {
        "kind": named(kind, KINDS, "kind"),
        "replicate": named(replicate, REPLICATES, "replicate"),
    }
    if labels["kind"] is None:
        labels["kind"] = named(None, OTHER_KINDS, "kind")
    if labels["kind"] is None:
        spare = [
            at
            for at, name in enumerate(table.header)
            if name and at not in (*found.values(), labels["replicate"])
        ]
        texts = [at for at in spare if not columns.has_numbers(table, at)]
        labels["kind"] = columns.only_column(table, texts, "kind")
        if labels["kind"] is None and (spare or labels["replicate"] is not None):
            raise InputError(f"{table.place}: pass {option('kind')}, with one of {columns.listing(table)}.")
    return {role: column for role, column in labels.items() if column is not None}
