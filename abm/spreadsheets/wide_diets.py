"""Diets whose kinds of prey or animals lie across columns, or whose supply is in a second file.

Each is rewritten with a row for each animal and kind, under the groups' columns and then `replicate`,
`kind`, `available` and `eaten`.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from abm.errors import InputError, Question, option, suggestion
from abm.spreadsheets import columns, names
from abm.spreadsheets.columns import key, words
from abm.spreadsheets.evidence import Column
from abm.spreadsheets.sheet import Cell, Sheet, text_of

_SUPPLY_WORDS = names.IN_THE_FIELD | {"available", "availability", "supply", "offered", "abundance"}
_ANIMALS = names.INDIVIDUALS | names.REPLICATES
_NO_PREY = names.MEASURES | _ANIMALS | names.PREDATOR_WORDS
_NO_PREY |= {
    "total",
    "sum",
    "site",
    "station",
    "day",
    "time",
    "lat",
    "lon",
    "latitude",
    "longitude",
    "fullness",
}
_NO_PREY_ALONE = {"n", "no", "x", "tl", "sl", "fl", "svl"}


class Amount(NamedTuple):
    """One cell of prey: its row's key and labels, and the sample and the kind that it belongs to."""

    row_key: int
    labels: dict[str, str]
    sample: str
    kind: str
    value: Cell


def quantity_column(sheet: Sheet, quantity: str) -> int | None:
    """The column of a quantity: by a usual name, or by a word such as 'gut' in 'Gut count'."""
    usual = names.QUANTITIES[quantity].names - names.KINDS
    found = [at for at, name in enumerate(sheet.header) if key(name) in usual]
    telling = {"available": _SUPPLY_WORDS, "eaten": names.IN_THE_GUT | {"eaten", "consumed"}}.get(
        quantity, set()
    )
    plain = {"in", "the", "of", "n", "no", "number", "count", "prey", "contents", "sample", "abundance"}
    plain |= names.PERCENT_WORDS | names.PROPORTION_WORDS
    if not found:
        taken = set().union(*(other.names for other in names.QUANTITIES.values()))
        found = [
            at
            for at, name in enumerate(sheet.header)
            if set(words(name)) & telling and set(words(name)) <= telling | plain and key(name) not in taken
        ]
    return columns.only_column(sheet, [at for at in found if columns.has_numbers(sheet, at)], quantity)


def lengthen(
    sheet: Sheet,
    given: dict[str, str],
    kind: str | None,
    replicate: str | None,
    by: list[str],
    supply: Sheet | None,
) -> bool:
    """Rewrite the sheet if it is wide, or if there is a second sheet of the `supply`. Says whether it did."""
    available = given.get("available")
    if supply is None:
        forms = [quantity for quantity in names.QUANTITIES if quantity != "available"]
        if given.keys() - {"available"} or any(_has_quantity(sheet, form) for form in forms):
            return False
    elif given.keys() - {"available", "eaten"}:
        raise InputError(f"{option('availability')} goes with amounts eaten, and with no other form of data.")
    if replicate is not None:
        replicate = sheet.header[columns.named_column(sheet, replicate, "replicate")]
    if supply is not None:
        diets = _amounts(sheet, "eaten", given.get("eaten"), kind, replicate, by)
        shared = [name for name in (*by, replicate) if name in supply.header]
        supplies = _amounts(
            supply, "available", available, kind if kind in supply.header else None, None, shared
        )
        sheet.notices += [f"{supply.place}: {notice}" for notice in supply.notices]
    elif label_rows := _supply_rows(sheet, available):
        label, rows = label_rows
        amounts = _kinds_across(sheet, replicate, [*by, label])
        supplies = [amount for amount in amounts if amount.row_key in rows]
        diets = [amount for amount in amounts if amount.row_key not in rows]
        sheet.notices.append(f"Took {sheet.name_lines(rows)} for the supply, and the other rows for diets.")
        samples = {amount.labels[label] for amount in diets}
        if len(samples) > 1 and label not in (*by, replicate) and not _are_numbered(samples):
            by.append(label)
            sheet.notices.append(
                f"The diets under '{label}' were kept apart; {option('replicate')} pools them."
            )
    else:
        return _animals_across(sheet, available, kind, by)
    _join(sheet, diets, supplies, by)
    return True


def _has_quantity(sheet: Sheet, quantity: str) -> bool:
    try:
        return quantity_column(sheet, quantity) is not None
    except Question:
        return True


def _are_numbered(labels: Collection[str]) -> bool:
    """Whether labels differ only by a number, as replicates do."""
    return len({tuple(word for word in words(label) if not word.isdigit()) for label in labels}) == 1


def _supply_rows(sheet: Sheet, label: str | None) -> tuple[str, set[int]] | None:
    """The name of the column that marks some rows as the supply, and those rows."""
    for at, name in enumerate(sheet.header):
        texts = {row_key: text_of(row[at]) for row_key, row in sheet.rows.items()}
        if label is None:
            filler = {"sample", "column", "in", "the", "prey", "mean"}
            parts = {
                row_key: {w for w in words(text) if not w.isdigit()} - filler
                for row_key, text in texts.items()
            }
            rows = {row_key for row_key, part in parts.items() if part and part <= _SUPPLY_WORDS}
        else:
            rows = {row_key for row_key, text in texts.items() if text.casefold() == label.casefold()}
        if 0 < len(rows) < len(texts) and (label is not None or not _has_quantity(sheet, "available")):
            sheet.header[at] = name or "sample"
            return sheet.header[at], rows
    return None


def _kinds_across(sheet: Sheet, replicate: str | None, labels: list[str]) -> list[Amount]:
    """The amounts in a table with a column for each kind of prey."""
    every = [Column(sheet, at) for at, name in enumerate(sheet.header) if name]
    kinds = [
        column
        for column in every
        if column.is_numeric
        and column.name not in (*labels, replicate)
        and column.key not in _NO_PREY_ALONE
        and not _is_no_prey(column)
    ]
    others = [column for column in every if column not in kinds]
    sheet.notices.append(
        f"Took these columns for kinds of prey: {', '.join(column.span() for column in kinds)}. "
        f"{option('ignore')} leaves one out."
    )
    if unused := [column.index for column in others if column.name not in (*labels, replicate)]:
        sheet.notices.append(
            f"Not taken for prey: {columns.listing(sheet, unused)}. {option('by')} keeps groups apart."
        )
    amounts = []
    for row_key, row in sheet.rows.items():
        texts = {column.name: text_of(row[column.index]) for column in others}
        is_summary = any(
            key(text) in ("total", "totals", "sum", "mean", "average") for text in texts.values()
        )
        if is_summary or all(row[column.index] == "" for column in kinds):
            sheet.notices.append(
                f"Left out {sheet.name_lines([row_key])}: it is a summary, or has no amounts."
            )
            continue
        sample = texts[replicate] if replicate else f"{sheet.row_word} {sheet.line_of(row_key)}"
        amounts += [Amount(row_key, texts, sample, column.name, row[column.index]) for column in kinds]
    return amounts


def _is_no_prey(column: Column) -> bool:
    """Whether a name marks a label or a measure. 'Fish' may be either, and is a label if it comes first."""
    found = set(words(column.name)) & _NO_PREY - {"mm", "ug", "g", "mg", "cm", "instar", "stage"}
    if found and found <= {"fish", "bird"}:
        return (len(words(column.name)) == 1 and column.index == 0) or bool(
            column.heading.words & {"no", "number"}
        )
    return bool(found) or "°" in column.heading.words


def _amounts(
    sheet: Sheet, quantity: str, named: str | None, kind: str | None, replicate: str | None, by: list[str]
) -> list[Amount]:
    """The amounts in a table of one quantity, whether its kinds are rows or columns."""
    every = [Column(sheet, at) for at, name in enumerate(sheet.header) if name]
    numeric = [
        c for c in every if c.is_numeric and c.name not in (*by, replicate, kind) and not _is_no_prey(c)
    ]
    value = columns.named_column(sheet, named, quantity) if named else quantity_column(sheet, quantity)
    if value is None and len(numeric) != 1:
        return _kinds_across(sheet, replicate, by)
    value = numeric[0].index if value is None else value
    free = [column for column in every if column.name not in (*by, replicate) and column.index != value]
    texts = [column for column in free if not column.is_numeric]
    found = (
        [c for c in free if c.key in names.KINDS] or [c for c in free if c.key in names.OTHER_KINDS] or texts
    )
    at = (
        columns.named_column(sheet, kind, "kind")
        if kind
        else columns.only_column(sheet, [c.index for c in found], "kind")
    )
    if at is None:
        raise InputError(f"{sheet.place}: pass {option('kind')}, with one of {columns.listing(sheet)}.")
    animals = [column.name for column in free if column.heading.words & _ANIMALS and column.index != at]
    replicate = replicate or (animals[0] if len(animals) == 1 else None)
    sheet.notices.append(
        f"Took kind from '{sheet.header[at]}', and {quantity} from {Column(sheet, value).span()}."
    )
    columns.drop_blank_rows(sheet, [at, value])
    amounts = []
    for row_key, row in sheet.rows.items():
        labels = {
            column.name: text_of(row[column.index]) for column in every if column.index not in (at, value)
        }
        amounts.append(Amount(row_key, labels, labels.get(replicate or "", ""), text_of(row[at]), row[value]))
    return amounts


def _animals_across(sheet: Sheet, available: str | None, kind: str | None, by: list[str]) -> bool:
    """Rewrite a table with a row for each kind, and a numbered column for each animal."""
    supply = (
        columns.named_column(sheet, available, "available")
        if available
        else quantity_column(sheet, "available")
    )
    every = [Column(sheet, at) for at, name in enumerate(sheet.header) if at != supply and name not in by]
    kinds = [c for c in every if (c.name == kind if kind else c.texts and not c.is_numeric)]
    animals = [
        column for column in every if column.is_numeric and column not in kinds and column.key != "total"
    ]
    if supply is None or len(kinds) != 1 or len(animals) < 2 or not _are_numbered([c.name for c in animals]):
        return False
    sheet.notices.append(
        f"Took kind from '{kinds[0].name}', available from {Column(sheet, supply).span()}, and each of "
        f"{columns.listing(sheet, [column.index for column in animals])} for one diet, with blanks as 0."
    )
    groups = [sheet.header.index(name) for name in by]
    rows = [
        (
            row_key,
            [
                *(row[at] for at in groups),
                animal.name,
                row[kinds[0].index],
                row[supply],
                row[animal.index] or 0.0,
            ],
        )
        for row_key, row in sheet.rows.items()
        for animal in animals
    ]
    sheet.reshape([*by, "replicate", "kind", "available", "eaten"], rows)
    return True


def _join(sheet: Sheet, diets: list[Amount], supplies: list[Amount], by: list[str]) -> None:
    """Give each diet the supply that shares its labels. A kind that a diet does not list was not eaten."""
    if not diets or not supplies:
        raise InputError(f"{sheet.place}: no amounts of prey were found under {columns.listing(sheet)}.")
    shared = [
        name
        for name in diets[0].labels
        if name in supplies[0].labels
        and {diet.labels[name] for diet in diets} & {supply.labels[name] for supply in supplies} - {""}
        and len({supply.labels[name] for supply in supplies}) > 1
    ]
    if shared:
        sheet.notices.append(f"Matched diets to the supply by {', '.join(map(repr, shared))}.")
    by_place: dict[tuple[str, ...], dict[str, list[Amount]]] = {}
    for supply in supplies:
        place = tuple(supply.labels[name] for name in shared)
        by_place.setdefault(place, {}).setdefault(_same(supply.kind), []).append(supply)
    by_animal: dict[tuple[tuple[str, ...], tuple[str, ...], str], list[Amount]] = {}
    for diet in diets:
        place, group = (tuple(diet.labels[name] for name in part) for part in (shared, by))
        by_animal.setdefault((place, group, diet.sample), []).append(diet)
    spelling = {_same(diet.kind): diet.kind for diet in diets}
    rows: list[tuple[int, list[Cell]]] = []
    for (place, group, sample), eaten in by_animal.items():
        if place not in by_place:
            raise InputError(f"{sheet.at(eaten[0].row_key)}: no supply is given for {'/'.join(place)}.")
        supply_here = by_place[place]
        label = (
            "/".join(filter(None, [*(part for part in place if part not in (*group, sample)), sample])) or "1"
        )
        for diet in eaten:
            if _same(diet.kind) not in supply_here:
                hint = suggestion(diet.kind, [found[0].kind for found in supply_here.values()])
                raise InputError(f"{sheet.at(diet.row_key)}: no supply is given of '{diet.kind}'. {hint}")
            amount = _mean(supply_here[_same(diet.kind)], sheet)
            rows.append((diet.row_key, [*group, label, diet.kind, amount, diet.value or 0.0]))
        listed = {_same(diet.kind) for diet in eaten}
        for same, found in supply_here.items():
            if same not in listed:
                rows.append(
                    (
                        eaten[0].row_key,
                        [*group, label, spelling.get(same, found[0].kind), _mean(found, sheet), 0.0],
                    )
                )
    if len(rows) > len(diets) or any(amount.value == "" for amount in (*diets, *supplies)):
        sheet.notices.append("A blank amount, or a kind that a diet does not list, was taken as 0.")
    if any(len(found) > 1 for kinds in by_place.values() for found in kinds.values()):
        sheet.notices.append("Several samples of the supply were averaged. The intervals treat it as known.")
    sheet.reshape([*by, "replicate", "kind", "available", "eaten"], rows)


def _same(kind: str) -> str:
    return " ".join(kind.casefold().replace("_", " ").split())


def _mean(samples: list[Amount], sheet: Sheet) -> Cell:
    if len(samples) == 1:
        return samples[0].value or 0.0
    cells = Sheet(
        sheet.place, [samples[0].kind], {s.row_key: [s.value or 0.0] for s in samples}, sheet.delimiter
    )
    numbers, faults = columns.read_numbers(cells, [0], None)
    if faults:
        raise InputError(f"In the supply, {next(iter(faults.values()))}.")
    return float(np.mean(numbers))
