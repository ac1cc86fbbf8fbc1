"""Amounts of prey in diets and in the supply, whatever their layout, and the joining of the two."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from abm.errors import InputError, option, suggestion
from abm.spreadsheets import columns, names
from abm.spreadsheets.columns import key
from abm.spreadsheets.evidence import Column
from abm.spreadsheets.sheet import Cell, Sheet, text_of

ANIMALS = names.INDIVIDUALS | names.REPLICATES
_NO_PREY = names.MEASURES | names.LABELS | names.PREDATOR_WORDS | names.ABOUT_A_SAMPLE | ANIMALS
_NO_PREY -= {"mm", "ug", "g", "mg", "cm", "instar", "stage", "fish", "bird"}
_NO_PREY_ALONE = {"n", "no", "x", "tl", "sl", "fl", "svl"}


class Amount(NamedTuple):
    """One cell of prey: its row's key and labels, and the sample and the kind that it belongs to."""

    row_key: int
    labels: dict[str, str]
    sample: str
    kind: str
    value: Cell


def same(kind: str) -> str:
    """A name apart from case and separators."""
    return " ".join(re.sub(r"_|\.(?!\d)", " ", kind.casefold()).split())


def named_columns(sheet: Sheet) -> list[Column]:
    return [Column(sheet, at) for at, name in enumerate(sheet.header) if name]


def may_be_prey(column: Column) -> bool:
    """Whether a column holds numbers under a name that marks no label or measure."""
    found = column.heading.words
    if not column.is_numeric or column.key in _NO_PREY_ALONE:
        return False
    if re.match(r"(?i)(size|class|size.?class)[ _.]*[<>]?\d", column.name):
        return True
    if found & {"fish", "bird"}:  # either prey, or the number of the animal
        numbers_the_rows = len(column.levels) == len(column.texts) > 2 and np.all(np.diff(column.levels) == 1)
        if found & {"no", "number"} or (len(found) == 1 and (column.index == 0 or numbers_the_rows)):
            return False
    return not found & _NO_PREY


def kinds_across(
    sheet: Sheet, kinds: list[Column], replicate: str | None, labels: Collection[str]
) -> list[Amount]:
    """The amounts in a table with a column for each of the `kinds`."""
    indices = [column.index for column in kinds]
    others = [column for column in named_columns(sheet) if column.index not in indices]
    if len(kinds) < 2:
        raise InputError(
            f"{sheet.place}: two kinds of prey were not found among {columns.listing(sheet)}. If each row is "
            f"a kind, name the columns with {option('kind')}, {option('available')} and {option('eaten')}."
        )
    sheet.notices.append(
        f"Took these columns for kinds of prey: {', '.join(column.span() for column in kinds)}. "
        f"{option('ignore')} leaves one out."
    )
    if unused := [column.index for column in others if column.name not in (*labels, replicate)]:
        sheet.notices.append(
            f"Not taken for prey: {columns.listing(sheet, unused)}. {option('by')} keeps groups apart."
        )
    amounts, left_out = [], []
    for row_key, row in sheet.rows.items():
        texts = {column.name: text_of(row[column.index]) for column in others}
        if any(key(text) in columns.SUMMARIES for text in texts.values() if len(text) > 2) or all(
            row[at] == "" for at in indices
        ):
            left_out.append(row_key)
            continue
        sample = texts[replicate] if replicate else f"{sheet.row_word} {sheet.line_of(row_key)}"
        amounts += [Amount(row_key, texts, sample, column.name, row[column.index]) for column in kinds]
    if left_out:
        sheet.notices.append(f"Left out {sheet.name_lines(left_out)}: a summary, or without amounts.")
    return amounts


def kinds_down(
    sheet: Sheet, value: int, kind: str | None, replicate: str | None, by: Collection[str]
) -> list[Amount]:
    """The amounts in the column `value` of a table with a row for each kind of prey."""
    every = named_columns(sheet)
    free = [column for column in every if column.name not in (*by, replicate) and column.index != value]
    if kind:
        at: int | None = columns.named_column(sheet, kind, "kind")
    else:
        found = [column for column in free if column.key in names.KINDS]
        found = found or [column for column in free if column.key in names.OTHER_KINDS]
        found = found or [column for column in free if not column.is_numeric]
        at = columns.only_column(sheet, [column.index for column in found], "kind")
    if at is None:
        raise InputError(f"{sheet.place}: pass {option('kind')}, with one of {columns.listing(sheet)}.")
    animals = [
        column.name
        for column in free
        if column.heading.words <= ANIMALS | {"no", "number"} and column.index != at
    ]
    if replicate is None and len(animals) == 1:
        replicate = animals[0]
    animal = f", replicate from '{replicate}'" if replicate else ""
    sheet.notices.append(
        f"Took kind from '{sheet.header[at]}'{animal}, and amounts from {Column(sheet, value).span()}."
    )
    if unused := [column.index for column in free if column.index != at and column.name != replicate]:
        sheet.notices.append(
            f"Other columns: {columns.listing(sheet, unused)}. {option('by')} keeps groups apart."
        )
    columns.drop_blank_rows(sheet, [at, value])
    amounts = []
    for row_key, row in sheet.rows.items():
        labels = {c.name: text_of(row[c.index]) for c in every if c.index not in (at, value)}
        amounts.append(Amount(row_key, labels, labels.get(replicate or "", ""), text_of(row[at]), row[value]))
    return amounts


def join(sheet: Sheet, diets: list[Amount], supplies: list[Amount], by: list[str]) -> None:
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
        by_place.setdefault(place, {}).setdefault(same(supply.kind), []).append(supply)
    by_animal: dict[tuple[tuple[str, ...], tuple[str, ...], str], list[Amount]] = {}
    for diet in diets:
        place, group = (tuple(diet.labels[name] for name in part) for part in (shared, by))
        by_animal.setdefault((place, group, diet.sample), []).append(diet)
    spelling = {same(diet.kind): diet.kind for diet in diets}
    rows: list[tuple[int, list[Cell]]] = []
    for (place, group, sample), eaten in by_animal.items():
        if place not in by_place:
            raise InputError(f"{sheet.at(eaten[0].row_key)}: no supply is given for {'/'.join(place)}.")
        supply_here = by_place[place]
        label = (
            "/".join(filter(None, [*(part for part in place if part not in (*group, sample)), sample])) or "1"
        )
        for diet in eaten:
            if same(diet.kind) not in supply_here:
                hint = suggestion(diet.kind, [found[0].kind for found in supply_here.values()])
                raise InputError(f"{sheet.at(diet.row_key)}: no supply is given of '{diet.kind}'. {hint}")
            amount = _mean(supply_here[same(diet.kind)], sheet)
            rows.append((diet.row_key, [*group, label, diet.kind, amount, diet.value or 0.0]))
        listed = {same(diet.kind) for diet in eaten}
        for name, found in supply_here.items():
            if name not in listed:
                rows.append(
                    (
                        eaten[0].row_key,
                        [*group, label, spelling.get(name, found[0].kind), _mean(found, sheet), 0.0],
                    )
                )
    if len(rows) > len(diets) or any(amount.value == "" for amount in (*diets, *supplies)):
        sheet.notices.append("A blank amount, or a kind that a diet does not list, was taken as 0.")
    if any(len(found) > 1 for kinds in by_place.values() for found in kinds.values()):
        sheet.notices.append("Several samples of the supply were averaged. The intervals treat it as known.")
    sheet.reshape([*by, "replicate", "kind", "available", "eaten"], rows)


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
