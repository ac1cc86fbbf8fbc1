"""What the columns without a role say against a reading, or add to it."""

from collections.abc import Iterator

import numpy as np

from abm.errors import InputError, Question, option
from abm.spreadsheets import columns, names
from abm.spreadsheets.columns import Floats
from abm.spreadsheets.evidence import Column, elasticity, p_of_groups
from abm.spreadsheets.sheet import text_of

MAX_LEVELS = 12  # of a column that could be a treatment
CONTROL_SHARE = 0.25  # controls lose less than this of what the other trials lose


def ask_about_controls(spare: list[Column], offered: Floats, eaten: Floats) -> None:
    """Stop if rows are labelled as having no predator, and few prey were lost in them."""
    for column in spare:
        labels = set(names.CONTROLS)
        if column.heading.words & names.PREDATOR_WORDS:
            labels |= names.ABSENT
        cells = _labels(column)
        for label in sorted(label for label in set(cells) if columns.key(label) in labels):
            known = np.isfinite(eaten + offered)
            inside, outside = (cells == label) & known, (cells != label) & known
            if eaten[inside].sum() * offered[outside].sum() < (
                CONTROL_SHARE * eaten[outside].sum() * offered[inside].sum()
            ):
                raise Question(
                    f"{column.sheet.place}: the rows with '{label}' under '{column.name}' seem to have no "
                    "predator. To fit their mortality, add a column 'predators' with 0 for them. Otherwise "
                    "leave them out, or say that every trial had a predator.",
                    option("where", f"{column.name}!={label}", quoted=True),
                    option("predators", 1),
                )


def refuse_mixed_units(spare: list[Column], duration: Column) -> None:
    """Stop if a column gives the durations different units."""
    for column in spare:
        units = {names.TIME_UNITS.get(text.lower()) for text in column.texts}
        if len(units) > 1 and None not in units and "unit" in column.key:
            raise InputError(
                f"{column.sheet.place}: '{column.name}' gives '{duration.name}' more than one unit. "
                "Convert the durations to one."
            )


def notices(spare: list[Column], offered: Floats, eaten: Floats, wanted: set[str]) -> Iterator[str]:
    """Point to columns that the fit should perhaps allow for, by the options that are still `wanted`."""
    for column in spare:
        labels, found = _labels(column), column.heading
        count = len(set(labels))
        is_outcome = any(word in column.key for word in names.STRONG_WORDS["eaten"])
        if found.role or found.statistic or is_outcome or len(column.texts) < len(labels) * 0.9:
            continue
        if "predators" in wanted and _is_fixed_count(column):
            yield f"If {column.span()} counts the predators, pass {column.given_as('predators')}."
        elif _names_animals(column) and 4 <= count <= len(labels) / 2:
            if "individual" in wanted:
                yield (
                    f"Values of '{column.name}' come more than once. If they name animals that were used "
                    f"again, the intervals are too narrow without {column.given_as('individual')}."
                )
        elif column.is_numeric and found.is_measure and not found.words & names.LABELS:
            low, high = elasticity(eaten, column.numbers, offered, level=0.999)
            if low > 0 or high < 0:
                yield f"Feeding changes with '{column.name}'. {column.given_as('covariates')} fits that."
        elif 1 < count <= min(MAX_LEVELS, len(labels) / 4) and p_of_groups(eaten, labels, offered) < 0.001:
            yield (
                f"Feeding differs with '{column.name}', whose values were pooled. "
                f"{column.given_as('by')} fits them apart."
            )


def _labels(column: Column) -> np.ndarray:
    return np.array([text_of(cell) for cell in column.sheet.cells(column.index)], dtype=object)


def _is_fixed_count(column: Column) -> bool:
    """Whether it is like 'Number of fish', with one whole value above 1."""
    parts = columns.words(column.name)
    is_count = len(parts) > 1 and parts[0] in ("n", "no", "num", "number")
    return is_count and len(column.levels) == 1 and column.is_whole and column.levels[0] > 1


def _names_animals(column: Column) -> bool:
    found = column.heading.words
    return bool(found & {"individual", "ind", "animal", "specimen"}) or (
        "id" in found and not found & (names.LABELS - {"id"})
    )
