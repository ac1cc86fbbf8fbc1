"""Rows that are means of several trials, with their number and their standard error."""

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError, Question, option
from abm.spreadsheets import columns, layouts, names
from abm.spreadsheets.columns import Floats
from abm.spreadsheets.evidence import Column


def choose_spreads(spare: list[Column], outcomes: list[Column]) -> tuple[str, list[Column]]:
    """Whether the table gives an "se" or an "sd", and its column for each outcome. There may be none."""
    for statistic in ("se", "sd"):
        found = [
            column
            for column in spare
            if column.heading.statistic == statistic and column.is_numeric and not column.heading.is_measure
        ]
        matched = []
        for outcome in outcomes:
            own = [
                c
                for c in found
                if (c.heading.role, c.heading.kind) == (outcome.heading.role, outcome.heading.kind)
            ]
            if len(outcomes) == 1 and not own:
                own = [c for c in found if not c.heading.role and len(c.heading.words - _PLAIN) == 0]
            if len(own) > 1:
                raise columns.which_of(outcome.sheet, [column.index for column in own], statistic)
            matched += own
        if len(matched) == len(outcomes):
            return statistic, matched
    for column in spare:
        if column.name == layouts.PLUS_OR_MINUS:
            raise Question(
                f"{column.sheet.place}: the numbers after ± could be standard errors or standard deviations.",
                *map(column.given_as, ("se", "sd")),
            )
    return "se", []


_PLAIN = {"standard", "of", "the", "err", "dev", "st"}.union(*names.STATISTICS.values())


def choose_sample_size(
    spare: list[Column], outcomes: list[Column], has_spreads: bool, offered: Floats, counts: Floats
) -> Column | None:
    """The column of the number of trials in each mean, or None if the rows are single trials."""
    sheet = outcomes[0].sheet
    fractional = np.count_nonzero((counts % 1 > 0).any(axis=1))
    are_means = has_spreads or any(outcome.heading.statistic == "mean" for outcome in outcomes)
    found = [column for column in spare if column.key in names.SAMPLE_SIZES and column.is_numeric]
    found = [column for column in found if not _numbers_the_rows(column)]
    if not are_means and fractional < max(2, len(counts) / 5):
        is_unreplicated = len(np.unique(offered, axis=0)) == len(offered)
        if found and is_unreplicated and found[0].levels[0] > 1:
            raise Question(
                f"{sheet.place}: {found[0].span()} suggests that each row is a mean of several trials, "
                "though the counts are whole. If they are totals, divide them by it first. Say whether the "
                "rows are means or single trials.",
                found[0].given_as("n"),
                option("n", 1),
            )
        return None
    if len(found) > 1:
        raise columns.which_of(sheet, [column.index for column in found], "n")
    if found:
        return found[0]
    shares = ""
    if outcomes[0].scale == "count" and outcomes[0].levels[-1] <= 100 and not are_means:
        scale = "proportion" if outcomes[0].levels[-1] <= 1 else "percent"
        shares = f" If they are shares of the prey offered, pass {option('counted_as', scale)}."
    raise InputError(
        f"{sheet.place}: {outcomes[0].span()} seems to hold means, not counts. Pass {option('n')} with the "
        "number of trials in each, as a column or a number, and "
        f"{option('se')} if they have standard errors. "
        f"If they are single trials with partly eaten prey, pass {option('n', 1)}.{shares}"
    )


def _numbers_the_rows(column: Column) -> bool:
    return len(column.texts) > 2 and np.array_equal(column.levels, np.arange(len(column.texts)) + 1)


def stand_ins(means: Floats, errors: Floats, sizes: NDArray[np.int64]) -> Floats:
    """For each row of (row, kind), `sizes` values with exactly its mean and its standard error.

    The likelihood depends on a row's trials only through their total, and the dispersion and the sandwich
    only through their sum of squares. So these values give the fit that the original trials would.
    They are a cosine wave, of another frequency for each kind of prey, so that kinds are uncorrelated.
    """
    row = np.repeat(np.arange(len(sizes)), sizes)
    place = (np.arange(len(row)) - (sizes.cumsum() - sizes)[row])[:, None]
    n = sizes[row, None]
    frequency = 1 + np.arange(means.shape[1]) % np.maximum(n - 1, 1)
    wave = np.cos(np.pi * frequency * (place + 0.5) / n)  # it sums to 0, and its squares to n/2
    return means[row] + np.nan_to_num(errors[row]) * np.sqrt(2 * (n - 1)) * wave
