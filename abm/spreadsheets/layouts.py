"""Tables that are laid out in blocks or across columns, rearranged to have a row for each observation."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import zip_longest

from abm.errors import InputError, option
from abm.spreadsheets.columns import key, listing, words
from abm.spreadsheets.names import TIME_UNITS
from abm.spreadsheets.sheet import Cell, Recogniser, Sheet, count_numbers, name_lines, text_of

BLOCK = "block"
PLUS_OR_MINUS = "plus or minus"
_WITH_ERROR = re.compile(r"([\d.,]+) ?(?:±|\+/?-) ?([\d.,]+)")
_UNITS = {*TIME_UNITS, "%", "n", "no", "count", "ind", "°c", "g", "mg", "mm", "cm", "ml", "l"}


def join_units(sheet: Sheet) -> None:
    """Join a row of units, directly under the header, to the names."""
    first, row = next(iter(sheet.rows.items()))
    units = [text_of(cell).strip("()[] .") for cell in row[: len(sheet.header)]]
    if len(sheet.rows) > 1 and any(units) and all(unit.lower() in _UNITS for unit in units if unit):
        pairs = zip(sheet.header, units, strict=True)
        sheet.header = [f"{name} ({unit})" if unit else name for name, unit in pairs]
        sheet.notices.append(f"Took {sheet.name_lines([first])} for the columns' units.")
        del sheet.rows[first]


def turn_sideways(sheet: Sheet, recognised: Recogniser) -> None:
    """If the names run down the first column and each other column is a trial, swap rows and columns."""
    table: list[Sequence[Cell]] = [sheet.header, *sheet.rows.values()]
    first = [text_of(row[0]) for row in table]
    if sum(map(recognised, first)) < 2 or any(map(recognised, sheet.header[1:])) or count_numbers(first):
        return
    if len(set(first)) == len(first) < len(sheet.header):
        turned = list(zip_longest(*table, fillvalue=""))
        sheet.header, sheet.row_word = first, "column"
        sheet.rows = {number: list(row) for number, row in enumerate(turned[1:], start=2)}
        sheet.notices.append("Took the first column for the names, and each other column for a trial.")


def split_errors(sheet: Sheet) -> None:
    """Split a column of cells such as '4.6 ± 0.5' into one of means and one of errors."""
    for column, name in enumerate(list(sheet.header)):
        cells = sheet.cells(column)
        pairs = [_WITH_ERROR.fullmatch(cell) if isinstance(cell, str) else None for cell in cells]
        if sum(map(bool, pairs)) <= len(cells) / 2:
            continue
        stated = re.search(r"(?i) ?(?:±|\+/?-) ?1? ?s\.?([ed])\.?m?\.?", name)
        error_name = PLUS_OR_MINUS
        if stated:
            sheet.header[column] = name.replace(stated[0], "").replace("()", "").strip()
            error_name = f"{sheet.header[column]} S{stated[1].upper()}"
        for row, pair in zip(sheet.rows.values(), pairs, strict=True):
            row.insert(len(sheet.header), pair[2] if pair else "")
            if pair:
                row[column] = pair[1]
        sheet.header.append(error_name)


def refuse_data_above(sheet: Sheet, skip_lines: Collection[int]) -> None:
    """Stop if what stands above the header is a table too."""
    lines = [line for line, row in sheet.above.items() if count_numbers(row) > 1 and line not in skip_lines]
    if len(lines) > 2:
        raise InputError(
            f"{sheet.place}: there are numbers on {name_lines(lines)}, above the header {listing(sheet)}. "
            "If they are data, give them the same header. If not, set "
            f"them aside with {option('skip_lines')}."
        )


def join_stacked(sheet: Sheet, recognised: Recogniser) -> dict[str, set[str]]:
    """Join blocks that each have a header, matching columns by name, and add a column that labels them.

    Returns:
        The names of the columns that each block has, by its label. It is empty if there is one block.
    """
    first_names = {_same(name) for name in sheet.header if name}

    def is_header(row: list[Cell]) -> bool:
        texts = [cell for cell in row if isinstance(cell, str) and cell and not count_numbers([cell])]
        if len(texts) < 2 or count_numbers(row) > count_numbers(sheet.header):
            return False
        return sum(_same(text) in first_names or recognised(text) for text in texts) > 1

    if len(first_names) < sum(map(bool, sheet.header)) or not any(map(is_header, sheet.rows.values())):
        return {}
    titles = [_title(list(sheet.above.values())[-1]) if sheet.above else ""]
    headers, blocks = [sheet.header], [list[int]()]
    for row_key, row in sheet.rows.items():
        if not is_header(row):
            blocks[-1].append(row_key)
            continue
        titles.append(_title(sheet.rows[blocks[-1][-1]]) if blocks[-1] else "")
        if titles[-1]:
            blocks[-1].pop()
        headers.append([text_of(cell) for cell in row])
        blocks.append([])
    union: dict[str, str] = {}
    for header in headers:
        for name in filter(None, header):
            union.setdefault(_same(name), name)
    labels, rows = _labels(titles), []
    for label, header, block in zip(labels, headers, blocks, strict=True):
        forms = [_same(name) for name in header]
        for row_key in block:
            cells = dict(zip(forms, sheet.rows[row_key], strict=False))
            surplus = sheet.rows[row_key][len(header) :]  # kept, so that a slipped row is still noticed
            rows.append((row_key, [*(cells.get(form, "") for form in union), label, *surplus]))
    block_column = _free_name(sheet, BLOCK)
    sheet.reshape([*union.values(), block_column], rows)
    sheet.notices.append(
        f"Joined {len(labels)} stacked blocks ({', '.join(labels)}). "
        f"{option('by', block_column, quoted=True)} keeps them apart."
    )
    return {
        label: {union[_same(name)] for name in header if name} | {block_column}
        for label, header in zip(labels, headers, strict=True)
    }


def label_sections(sheet: Sheet) -> None:
    """Where titles divide the rows under one header, add a column that labels the sections."""
    titles = {row_key: title for row_key, row in sheet.rows.items() if (title := _title(row))}
    if len(titles) < 2 or next(iter(sheet.rows)) not in titles or len(titles) > len(sheet.rows) / 3:
        return
    rows, label = [], ""
    for row_key, row in sheet.rows.items():
        if row_key in titles:
            label = titles[row_key]
        else:
            rows.append((row_key, [*row[: len(sheet.header)], label, *row[len(sheet.header) :]]))
    block_column = _free_name(sheet, BLOCK)
    sheet.notices.append(
        f"Took {sheet.name_lines(titles)} for titles of blocks ({', '.join(titles.values())}), which were "
        f"joined. {option('by', block_column, quoted=True)} keeps them apart."
    )
    sheet.reshape([*sheet.header, block_column], rows)


def split_side_by_side(sheet: Sheet, recognised: Recogniser) -> str | None:
    """Put blocks that repeat the same columns one under another. Columns that occur once serve them all.

    Returns:
        The name of a new column that labels the blocks, or None if there are none.
    """
    # R and pandas tell repeated names apart by .1, .2 and so on.
    stems = [re.sub(r"\.\d+$", "", name) for name in sheet.header]
    plain = [stem if stem in sheet.header else name for stem, name in zip(stems, sheet.header, strict=True)]
    forms = [_same(name) for name in plain]
    repeats = {form: count for form, count in Counter(filter(None, forms)).items() if count > 1}
    if len(repeats) < 2 or not any(recognised(plain[forms.index(form)]) for form in repeats):
        return None
    if len(set(repeats.values())) > 1:
        raise InputError(f"{sheet.place}: blocks side by side must have the same columns: {listing(sheet)}.")
    places = [[column for column, other in enumerate(forms) if other == form] for form in repeats]
    blocks = list(zip(*places, strict=True))
    shared = [column for column, form in enumerate(forms) if form and form not in repeats]
    top = list(sheet.above.values())[-1] if sheet.above else []
    labels = _labels([_title(top[min(block) : max(block) + 1]) for block in blocks])
    rows = [
        (row_key, [*(row[column] for column in (*block, *shared)), label])
        for label, block in zip(labels, blocks, strict=True)
        for row_key, row in sheet.rows.items()
        if any(row[column] != "" for column in block)
    ]
    block_column = _free_name(sheet, BLOCK)
    sheet.reshape([*(plain[column] for column in (*blocks[0], *shared)), block_column], rows)
    sheet.notices.append(f"Took {len(labels)} blocks side by side ({', '.join(labels)}) for separate groups.")
    return block_column


def melt(sheet: Sheet, across: Sequence[int], value_name: str, label_name: str) -> tuple[int, int]:
    """Make a row of each cell in the columns `across`. Gives the columns of values and of labels."""
    others = [column for column in range(len(sheet.header)) if column not in across]

    def rows() -> Iterator[tuple[int, list[Cell]]]:
        for row_key, row in sheet.rows.items():
            for column in across:
                cells = [*(row[other] for other in others), row[column], sheet.header[column]]
                yield row_key, cells + row[len(sheet.header) :]

    added = [_free_name(sheet, value_name), _free_name(sheet, label_name)]
    sheet.reshape([*(sheet.header[column] for column in others), *added], rows())
    return len(others), len(others) + 1


def _same(name: str) -> str:
    """A name apart from case and spacing."""
    return "".join(words(name.replace("%", " percent "), units=True))


def _title(row: Sequence[Cell]) -> str:
    """The text of a row that holds one text and nothing else."""
    filled = [cell for cell in row if cell != ""]
    return text_of(filled[0])[:60] if len(filled) == 1 and not count_numbers(filled) else ""


def _labels(titles: list[str]) -> list[str]:
    if all(titles) and len(set(titles)) == len(titles):
        return titles
    return [str(number + 1) for number in range(len(titles))]


def _free_name(sheet: Sheet, name: str) -> str:
    while key(name) in map(key, sheet.header):
        name = f"sheet {name}"
    return name
