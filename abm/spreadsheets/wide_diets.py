"""Diets whose kinds of prey or animals lie across columns, or whose supply is in other rows or another file.

Each is rewritten with a row for each animal and kind, under the groups' columns and then `replicate`,
`kind`, `available` and `eaten`.
"""

import numpy as np

from abm.errors import InputError, Question, option
from abm.spreadsheets import columns, counts, layouts, names
from abm.spreadsheets.columns import key, words
from abm.spreadsheets.diet_amounts import (
    Amount,
    join,
    kinds_across,
    kinds_down,
    may_be_prey,
    named_columns,
    same,
)
from abm.spreadsheets.evidence import Column, all_given_as, are_numbered
from abm.spreadsheets.sheet import Sheet, text_of

_SUPPLY_WORDS = names.IN_THE_FIELD | {"available", "availability", "supply", "offered", "abundance"}
_TELLING = {"available": _SUPPLY_WORDS, "eaten": names.IN_THE_GUT | {"eaten", "consumed"}}
_PLAIN = {"in", "the", "of", "n", "no", "number", "count", "prey", "contents", "sample", "abundance"}
_PLAIN |= names.PERCENT_WORDS | names.PROPORTION_WORDS
_USUAL = set().union(*(quantity.names for quantity in names.QUANTITIES.values()))


def quantity_column(sheet: Sheet, quantity: str) -> int | None:
    """The column of a quantity: by a usual name, or by a word such as 'gut' in 'Gut count'."""
    numeric = [column for column in named_columns(sheet) if columns.has_numbers(sheet, column.index)]
    found = [column for column in numeric if column.key in names.QUANTITIES[quantity].names - names.KINDS]
    telling = _TELLING.get(quantity, set())
    found = found or [
        column
        for column in numeric
        if (parts := set(words(column.name))) & telling
        and parts <= telling | _PLAIN
        and column.key not in _USUAL
    ]
    if len(found) == 1 and "dead" in found[0].key:  # it may be a flag, or count deaths from other causes
        found += [column for column in numeric if column.key not in _USUAL and may_be_prey(column)]
    return columns.only_column(sheet, [column.index for column in found], quantity)


def unpair(sheet: Sheet) -> dict[str, str]:
    """Rewrite a table with two columns for each kind, such as 'Midge offered' and 'Midge eaten'.

    Returns:
        The names of the new columns by their quantity. It is empty if the table is of another sort.
    """
    every = named_columns(sheet)
    offered, outcomes, role = counts.paired(every)
    if not offered:
        return {}
    form = "left" if role == "survivors" else "eaten"
    others = [c for c in every if c not in offered + outcomes and c.key not in names.KINDS | _USUAL]
    rows = [
        (
            row_key,
            [*(row[c.index] for c in others), sheet.line_of(row_key), kind, row[start.index], row[end.index]],
        )
        for row_key, row in sheet.rows.items()
        for kind, start, end in zip(counts.kind_names(offered), offered, outcomes, strict=True)
    ]
    pairs = ", ".join(
        f"{start.span()} with {end.span()}" for start, end in zip(offered, outcomes, strict=True)
    )
    sheet.notices.append(f"Took each row for a replicate, and paired {pairs}.")
    sheet.reshape([*(column.name for column in others), "sheet row", "kind", "available", form], rows)
    return {"available": "available", form: form}


def gather_diets(sheet: Sheet, eaten: list[str]) -> tuple[str, str]:
    """Put several columns of diets into one. Gives the names of that column and of their labels."""
    across = [columns.named_column(sheet, name, "eaten") for name in eaten]
    sheet.notices.append(f"Took each of {columns.listing(sheet, across)} for one diet, with blanks as 0.")
    for row in sheet.rows.values():
        for at in across:
            row[at] = row[at] or 0.0
    values, labels = layouts.melt(sheet, across, "diet", "consumer")
    return sheet.header[values], sheet.header[labels]


def diets_across(sheet: Sheet, available: str | None, labels: list[str], supply: Sheet | None) -> list[str]:
    """In a table with a row for each kind, the columns of diets if there are several, such as 'Fish 1'."""
    if _has_form(sheet) or (supply is None and _supply_rows(sheet, available)):
        return []
    every = [column for column in named_columns(sheet) if column.name not in labels]
    if supply is None:
        at = (
            columns.named_column(sheet, available, "available")
            if available
            else quantity_column(sheet, "available")
        )
        if at is None:
            return []
        every = [column for column in every if column.index != at]
    elif not _lists_kinds(sheet, supply):
        return []
    numbered = [c for c in every if c.is_numeric and words(c.name)[-1:] and words(c.name)[-1].isdigit()]
    if len(numbered) > 1 and are_numbered([column.name for column in numbered]):
        return [column.name for column in numbered]
    possible = [column for column in every if may_be_prey(column)]
    if len(possible) > 1 or (possible and supply is None):
        answers = [column.given_as("eaten") for column in possible[:6]]
        raise Question(
            f"{sheet.place}: no column is named like the amount eaten. Name those of "
            f"{', '.join(column.span() for column in possible)} that hold a diet; several are kept apart.",
            *dict.fromkeys([*answers, all_given_as(possible, "eaten")]),
        )
    return []


def lengthen(
    sheet: Sheet,
    given: dict[str, str],
    kind: str | None,
    replicate: str | None,
    by: list[str],
    supply: Sheet | None,
) -> bool:
    """Rewrite the sheet if the supply is in some of its rows, or in a second sheet. Says whether it did."""
    available = given.get("available")
    if replicate is not None:
        replicate = sheet.header[columns.named_column(sheet, replicate, "replicate")]
    if supply is not None:
        if given.keys() - {"available", "eaten"}:
            raise InputError(
                f"{option('availability')} goes with amounts eaten, and with no other form of data."
            )
        diets, supplies = _two_sheets(sheet, supply, given, kind, replicate, by)
    elif given.keys() - {"available"} or _has_form(sheet) or not (marked := _supply_rows(sheet, available)):
        return False
    else:
        diets, supplies = _one_sheet(sheet, *marked, kind, replicate, by)
    labels = list(diets[0].labels) if diets and not by else []
    for name in labels:
        is_consumer = key(name) in names.CONSUMERS and name != replicate
        if is_consumer and not are_numbered({diet.labels[name] for diet in diets}):
            by.append(name)
            sheet.notices.append(f"The diets under '{name}' were kept apart.")
    join(sheet, diets, supplies, by)
    return True


def _one_sheet(
    sheet: Sheet, label: str, supply_rows: set[int], kind: str | None, replicate: str | None, by: list[str]
) -> tuple[list[Amount], list[Amount]]:
    """The diets and the supplies, in a table whose column `label` tells them apart."""
    numeric = [
        c for c in named_columns(sheet) if c.name not in (*by, label, replicate, kind) and may_be_prey(c)
    ]
    is_supply = np.array([row_key in supply_rows for row_key in sheet.rows])
    if len(numeric) == 1:
        amounts = kinds_down(sheet, numeric[0].index, kind, replicate, [*by, label])
    else:
        unsupplied = [
            c for c in numeric if all(sheet.rows[row_key][c.index] == "" for row_key in supply_rows)
        ]
        if unsupplied:
            sheet.notices.append(
                f"No supply is given of {columns.listing(sheet, [c.index for c in unsupplied])}. If that is "
                "a prey, the indices compare only the other kinds."
            )
        kinds = [
            column
            for column in numeric
            if column not in unsupplied
            and not _is_shared_label(column.numbers[~is_supply], column.numbers[is_supply])
        ]
        amounts = kinds_across(sheet, _without_total(kinds), replicate, [*by, label])
    diets = [amount for amount in amounts if amount.row_key not in supply_rows]
    sheet.notices.append(
        f"Took {sheet.name_lines(supply_rows)} for the supply, and the other rows for diets."
    )
    samples = {diet.labels[label] for diet in diets}
    if len(samples) > 1 and label not in (*by, replicate):
        if not are_numbered(samples):
            by.append(label)
            sheet.notices.append(
                f"The diets under '{label}' were kept apart; {option('replicate')} pools them."
            )
        elif len(numeric) == 1:
            diets = [diet._replace(sample=diet.sample or diet.labels[label]) for diet in diets]
    return diets, [amount for amount in amounts if amount.row_key in supply_rows]


def _two_sheets(
    sheet: Sheet, supply: Sheet, given: dict[str, str], kind: str | None, replicate: str | None, by: list[str]
) -> tuple[list[Amount], list[Amount]]:
    """The diets in one sheet and the supplies in another. Either may have its kinds as rows or as columns."""
    labels = [*by, *filter(None, [replicate])]
    for other in named_columns(supply):  # one column may have two names, or two spellings
        for column in named_columns(sheet):
            has_same_labels = (
                not column.is_numeric and len(set(column.texts)) > 1 and set(column.texts) <= set(other.texts)
            )
            is_free = column.name not in supply.header and other.key not in names.KINDS | names.OTHER_KINDS
            if is_free and (same(column.name) == same(other.name) or has_same_labels):
                supply.header[other.index] = column.name
            if same(column.name) == same(other.name) and _is_shared_label(column.numbers, other.numbers):
                labels.append(column.name)
    value = _value_column(supply, "available", given.get("available"), [*labels, kind])
    if value is None:
        kinds = [
            column for column in named_columns(supply) if column.name not in labels and may_be_prey(column)
        ]
        supplies = kinds_across(supply, _without_total(kinds), None, labels)
    else:
        supplies = kinds_down(supply, value, kind if kind in supply.header else None, None, labels)
    sheet.notices += [f"{supply.place}: {notice}" for notice in supply.notices]
    supplied = {same(amount.kind) for amount in supplies}
    every = [column for column in named_columns(sheet) if column.name not in labels]
    kinds = [column for column in every if same(column.name) in supplied]
    if len(kinds) < 2 or "eaten" in given:
        value = _value_column(sheet, "eaten", given.get("eaten"), [*labels, kind])
        if value is not None:
            listing = [c.name for c in every if not c.is_numeric and supplied & set(map(same, c.texts))]
            kind = kind or (listing[0] if len(listing) == 1 else None)
            return kinds_down(sheet, value, kind, replicate, by), supplies
    if len(kinds) < len(supplied):  # so a column without a supply may be a misspelt kind
        kinds = _without_total([column for column in every if column in kinds or may_be_prey(column)])
    return kinds_across(sheet, kinds, replicate, by), supplies


def _value_column(sheet: Sheet, quantity: str, named: str | None, labels: list[str | None]) -> int | None:
    """The one column of amounts in a table with a row for each kind, or None if the kinds lie across."""
    if named:
        return columns.named_column(sheet, named, quantity)
    if (usual := quantity_column(sheet, quantity)) is not None:
        return usual
    free = [column for column in named_columns(sheet) if column.name not in labels]
    numeric = [column for column in free if may_be_prey(column)]
    numeric = numeric or [column for column in free if column.is_numeric and column.key in ("n", "biomass")]
    if len(numeric) > 1 and any(c.key in names.KINDS | {"taxon"} and not c.is_numeric for c in free):
        raise columns.which_of(sheet, [column.index for column in numeric], quantity)
    return numeric[0].index if len(numeric) == 1 else None


def _lists_kinds(sheet: Sheet, supply: Sheet) -> bool:
    """Whether the kinds of `supply` are listed down a column of the sheet, and not across its header."""
    supplied = {same(text) for column in named_columns(supply) for text in (column.name, *column.texts)}
    every = named_columns(sheet)
    if (
        sum(column.is_numeric and may_be_prey(column) and same(column.name) in supplied for column in every)
        > 1
    ):
        return False
    return any(not column.is_numeric and len(supplied & set(map(same, column.texts))) > 1 for column in every)


def _is_shared_label(in_diets: np.ndarray, in_supply: np.ndarray) -> bool:
    """Whether every diet repeats a value of the supply, as a site's number or its depth would."""
    return len(in_diets) > 1 and bool(np.all((in_diets > 0) & np.isin(in_diets, in_supply)))


def _without_total(kinds: list[Column]) -> list[Column]:
    """The columns, less any that is the sum of the others."""
    if len(kinds) < 3:
        return kinds
    total = np.nansum([column.numbers for column in kinds], axis=0)
    return [
        c for c in kinds if not np.allclose(2 * np.nan_to_num(c.numbers), total, rtol=1e-3) or len(total) < 2
    ]


def _has_form(sheet: Sheet) -> bool:
    """Whether a column is named like what was eaten, in any of its forms."""
    try:
        return any(
            quantity_column(sheet, form) is not None for form in names.QUANTITIES.keys() - {"available"}
        )
    except Question:
        return True


def _supply_rows(sheet: Sheet, label: str | None) -> tuple[str, set[int]] | None:
    """The name of the column that marks some rows as the supply, and those rows."""
    if label is None and quantity_column(sheet, "available") is not None:
        return None
    filler = {"sample", "column", "in", "the", "prey", "mean"}
    for at, name in enumerate(sheet.header):
        texts = {row_key: text_of(row[at]) for row_key, row in sheet.rows.items()}
        if label is not None:
            rows = {row_key for row_key, text in texts.items() if text.casefold() == label.casefold()}
        elif key(name) in names.KINDS | {"taxon"}:  # "plankton" is then a prey
            continue
        else:
            parts = {
                row_key: {w for w in words(text) if not w.isdigit()} - filler
                for row_key, text in texts.items()
            }
            rows = {row_key for row_key, part in parts.items() if part and part <= _SUPPLY_WORDS}
        if 0 < len(rows) < len(texts):
            sheet.header[at] = name or "sample"
            return sheet.header[at], rows
    return None
