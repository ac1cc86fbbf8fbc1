"""Tables of prey available and eaten, by group, replicate and kind of prey."""

from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import TypedDict

import numpy as np
import pandas as pd

from abm.errors import InputError, Question, option, suggestion
from abm.spreadsheets import columns, layouts, names, wide_diets
from abm.spreadsheets.columns import Floats, Where, key
from abm.spreadsheets.evidence import Column, are_numbered
from abm.spreadsheets.names import KINDS, OTHER_KINDS, QUANTITIES, REPLICATES
from abm.spreadsheets.roles import Names, as_list
from abm.spreadsheets.sheet import Rows, Sheet, Source, read_sheet, text_of

MAX_KINDS = 200
MAX_REPLICATES = 1_000
MAX_GROUPS = 200
_KNOWN = KINDS.union(OTHER_KINDS, *(quantity.names for quantity in QUANTITIES.values()))


@dataclass(frozen=True)
class DietTable:
    """`measured` holds the quantity named by `form`. Arrays are (replicate, kind), NaN where absent.

    `is_field` marks a survey, in which feeding did not deplete the sample that shows the supply.
    """

    form: str
    kinds: list[str]
    measured: Floats
    supply: Floats | None
    replicates: list[str]
    is_field: bool


@dataclass(frozen=True)
class Diets:
    """The diet of each group in a file, and what the user must be told about the reading."""

    groups: dict[str, DietTable]
    source: str
    notices: list[str]


class DietOptions(TypedDict, total=False):
    """The keywords of `read_diet`, for the functions that pass them on."""

    kind: str | None
    replicate: str | None
    by: Names
    availability: Source | None
    ignore: Names
    available: str | None
    eaten: Names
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
    by: Names = None,
    availability: Source | None = None,
    ignore: Names = None,
    eaten: Names = None,
    where: Where = None,
    skip_impossible: bool = False,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    **named: str | None,
) -> Diets:
    """The diet in `source`. `named` maps quantities to columns; `abm.selectivity` describes the keywords."""
    given = {quantity: name for quantity, name in named.items() if name is not None}
    for quantity in given.keys() - QUANTITIES.keys():
        raise InputError(f"{quantity}: there is no such option. {suggestion(quantity, QUANTITIES)}")
    table = read_sheet(source, _is_known, sheet, encoding)
    layouts.join_units(table)
    layouts.join_stacked(table, _is_known)
    columns.keep_rows(table, where)
    for name in as_list(ignore):
        table.header[columns.named_column(table, name, "ignore")] = ""
    by = [table.header[columns.named_column(table, name, "by")] for name in as_list(by)]
    supply = None if availability is None else read_sheet(availability, _is_known, None, encoding)
    diets = as_list(eaten)
    if not diets and not given.keys() - {"available"}:
        if supply is None and not given and (paired := wide_diets.unpair(table)):
            given, kind, replicate = paired, "kind", replicate or "sheet row"
        else:
            labelling = [*by, *filter(None, [kind, replicate])]
            diets = wide_diets.diets_across(table, given.get("available"), labelling, supply)
    if len(diets) > 1:
        given["eaten"], consumer = wide_diets.gather_diets(table, diets)
        if replicate is None and are_numbered(diets):
            replicate = consumer
        else:
            by.append(consumer)
    elif diets:
        given["eaten"] = diets[0]
    is_reshaped = wide_diets.lengthen(table, given, kind, replicate, by, supply)
    if is_reshaped:
        given, kind = {"available": "available", "eaten": "eaten"}, "kind"
        replicate = "replicate" if "replicate" in table.header else None
    form, found = _quantity_columns(table, given)
    field_names = names.IN_THE_FIELD | names.IN_THE_GUT
    used_names = [table.header[at] for quantity, at in found.items() if len(diets) < 2 or quantity != "eaten"]
    is_field = is_reshaped or any(set(columns.words(name)) & field_names for name in used_names)
    labels = _label_columns(table, found, kind, replicate, by)
    used = {*found.values(), *labels.values()}
    columns.drop_blank_rows(table, list(found.values()))
    group_columns = [table.header.index(name) for name in by] or _evident_groups(table, labels, used)
    columns.drop_blank_rows(table, [*labels.values(), *group_columns])
    taken = [
        f"{role.replace('_', ' ')} from {Column(table, at).span()}" for role, at in (labels | found).items()
    ]
    if not is_reshaped:
        table.notices.append(f"Used {len(table.rows):,} rows. Took {', '.join(taken)}.")
    if unused := [
        at
        for at, name in enumerate(table.header)
        if name and at not in {*used, *group_columns} and key(name) not in names.LEFT
    ]:
        table.notices.append(
            f"Not used: {columns.listing(table, unused)}. {option('by')} keeps groups apart."
        )
    by_group: dict[str, Rows] = {}
    for row_key, row in table.rows.items():
        by_group.setdefault("/".join(text_of(row[at]) for at in group_columns) or "all", {})[row_key] = row
    if len(by_group) > MAX_GROUPS:
        raise InputError(f"{table.place}: there are {len(by_group)} groups; the limit is {MAX_GROUPS}.")
    whole = _whole_of_kind(table, form, found, is_named=form in given, is_field=is_field)
    for row in table.rows.values():
        for at in found.values():
            if isinstance(cell := row[at], str):
                row[at] = cell.removesuffix("%").strip()
    mark = columns.decimal_mark(table, list(found.values()), decimal)
    groups = {}
    for group, rows in sorted(by_group.items()):
        replicates, kinds, data = _by_replicate(
            replace(table, rows=rows), found, labels, mark, skip_impossible, whole
        )
        amounts = data.get("available")
        measured = data[form] if amounts is None else np.where(amounts > 0, data[form], np.nan)
        groups[group] = DietTable(form, kinds, measured, amounts, replicates, is_field)
    return Diets(groups, PurePath(table.place).name, table.notices)


def _whole_of_kind(
    table: Sheet, form: str, found: dict[str, int], is_named: bool, is_field: bool
) -> int | None:
    """If the measured column is a share of each kind's own supply, the value that stands for all of it."""
    column = Column(table, found[form])
    if column.scale == "count" or form not in ("eaten", "left", "fraction"):
        return None
    whole = 100 if column.scale == "percent" or column.levels[-1] > 1 else 1
    if form == "fraction":
        return whole
    if Column(table, found["available"]).scale != "count" or (is_field and form == "eaten"):
        return None  # shares of the supply, and of the diet
    diets = np.nansum(column.numbers) / whole  # a whole number, if the shares of each diet sum to one
    if form == "eaten" and 0.5 < diets <= len(table.rows) / 2 and abs(diets / round(diets) - 1) < 0.02:
        if is_named:
            return None
        raise Question(
            f"{table.place}: {column.span()} could be each kind's share of the diet, or else the share of "
            "that kind that was eaten.",
            *map(column.given_as, ("eaten", "fraction")),
        )
    table.notices.append(f"Took '{column.name}' for a share of each kind's own supply.")
    return whole


def _is_known(name: str) -> bool:
    return key(name) in _KNOWN


def _evident_groups(table: Sheet, labels: dict[str, int], used: set[int]) -> list[int]:
    """Where kinds of prey come again, the column that tells their rows apart."""

    def are_distinct(among: list[int]) -> bool:
        return len({tuple(row[at] for at in among) for row in table.rows.values()}) == len(table.rows)

    if "kind" not in labels or are_distinct(list(labels.values())):
        return []
    found = [
        Column(table, at)
        for at, name in enumerate(table.header)
        if name
        and at not in used
        and len(set(table.cells(at))) < len(table.rows)
        and len(set(table.cells(at))) <= (len(table.rows) + 2) // 2
        and are_distinct([*labels.values(), at])
    ]
    if len(found) == 1 and "replicate" not in labels and found[0].heading.words & names.INDIVIDUALS:
        labels["replicate"] = found[0].index
        used.add(found[0].index)
        return []
    if len(found) == 1 and not found[0].is_numeric:
        table.notices.append(
            f"Each kind of prey comes once for each '{found[0].name}', so those were kept apart."
        )
        return [found[0].index]
    if found:
        raise Question(
            f"{table.place}: the kinds of prey come more than once. Groups are kept apart, and replicates of "
            "one kind of predator are pooled.",
            *(column.given_as(keyword) for column in found for keyword in ("by", "replicate")),
        )
    return []


def _quantity_columns(table: Sheet, given: dict[str, str]) -> tuple[str, dict[str, int]]:
    """The form of the data, and the columns of that and of the supply."""
    found = {quantity: columns.named_column(table, name, quantity) for quantity, name in given.items()}
    form_is_named = bool(found.keys() - {"available"})
    sought = ["available"] if form_is_named else list(QUANTITIES)
    for quantity in sought:
        if quantity not in found:
            column = wide_diets.quantity_column(table, quantity)
            if column is not None and column not in found.values():
                found[quantity] = column
    # A forage ratio is often headed E′, which differs from E by a mark that names otherwise ignore.
    if "electivity" in found.keys() - given.keys() and set(table.header[found["electivity"]]) & set("'′’*"):
        raise InputError(
            f"{table.place}: say what '{table.header[found['electivity']]}' holds, "
            f"with {option('forage_ratio')} (E′) or {option('electivity')} (Ivlev's E)."
        )
    if found.keys() == {"available", "eaten", "left"}:
        available, eaten, left = (
            columns.loose_numbers(table, found[q]) for q in ("available", "eaten", "left")
        )
        if not np.any(np.abs(available - eaten - left) > 1e-9 * available):
            del found["left"]  # it only repeats the others
    forms = [quantity for quantity in found if quantity != "available"]
    if not forms:
        raise InputError(
            f"{table.place}: no column is named like the amount eaten. If each row is a kind of prey, pass "
            f"{option('available')} and {option('eaten')}, each with one of {columns.listing(table)}; "
            f"{', '.join(map(option, list(QUANTITIES)[2:]))} take other forms of data. If each column is a "
            f"kind, pass {option('available')} with the label of the supply's row, or "
            f"{option('availability')} with its file."
        )
    if len(forms) > 1:
        options = ", ".join(map(option, forms))
        raise InputError(f"{table.place}: pass just one of {options}, with one of {columns.listing(table)}.")
    if forms[0] in ("eaten", "left", "feeding_rate") and "available" not in found:
        raise InputError(
            f"{table.place}: pass {option('available')} too, with one of {columns.listing(table)}."
        )
    return forms[0], found


def _by_replicate(
    table: Sheet, found: dict[str, int], labels: dict[str, int], decimal: str, skip: bool, whole: int | None
) -> tuple[list[str], list[str], dict[str, Floats]]:
    """The replicates, the kinds, and each quantity as (replicate, kind), with NaN where there is no row."""
    numbers, faults = columns.read_numbers(table, list(found.values()), decimal)
    if whole:
        is_measured = np.array([quantity != "available" for quantity in found])
        numbers[:, is_measured] *= 1 / whole if "fraction" in found else numbers[:, ~is_measured] / whole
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
            f"Name the column of groups with {option('by')} or of replicates with {option('replicate')}, "
            f"or choose rows with {option('where')}."
        )
    replicates, kinds = (list(dict.fromkeys(index.get_level_values(level))) for level in (0, 1))
    if not 2 <= len(kinds) <= MAX_KINDS or len(replicates) > MAX_REPLICATES:
        raise InputError(
            f"{table.place}: it needs 2 to {MAX_KINDS} kinds of prey, a row each, in at most "
            f"{MAX_REPLICATES:,} replicates, and has {len(kinds)} in {len(replicates)} on "
            f"{table.name_lines(list(table.rows)[:200])}."
        )
    wide = pd.DataFrame(numbers[kept], index=index, columns=list(found)).unstack()
    return (
        replicates,
        kinds,
        {quantity: wide[quantity].loc[replicates, kinds].to_numpy() for quantity in found},
    )


def _label_columns(
    table: Sheet, found: dict[str, int], kind: str | None, replicate: str | None, by: list[str]
) -> dict[str, int]:
    """The columns that label the kind of prey and the replicate, where there are any."""

    def named(name: str | None, usual: set[str], keyword: str) -> int | None:
        if name is None:
            return columns.usual_column(table, usual - set(map(key, by)), keyword)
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
            if name and name not in by and at not in (*found.values(), labels["replicate"])
        ]
        texts = [at for at in spare if not columns.has_numbers(table, at)]
        labels["kind"] = columns.only_column(table, texts, "kind")
        if labels["kind"] is None and (spare or labels["replicate"] is not None):
            raise InputError(f"{table.place}: pass {option('kind')}, with one of {columns.listing(table)}.")
    return {role: column for role, column in labels.items() if column is not None}
