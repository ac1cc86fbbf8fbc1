"""What a column's values say about the role that it could have."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from abm.errors import option
from abm.spreadsheets import columns
from abm.spreadsheets.columns import Floats
from abm.spreadsheets.headings import Heading, heading
from abm.spreadsheets.sheet import Sheet, text_of


class Column:
    """A column of a sheet, with what its name says and its numbers, which are NaN where there is none."""

    def __init__(self, sheet: Sheet, index: int) -> None:
        self.sheet, self.index, self.name = sheet, index, sheet.header[index]
        self.heading: Heading = heading(self.name)
        self.key = columns.key(self.name)

    @cached_property
    def numbers(self) -> Floats:
        return columns.loose_numbers(self.sheet, self.index)

    @cached_property
    def levels(self) -> Floats:
        """The distinct numbers, in order."""
        return np.unique(self.numbers[~np.isnan(self.numbers)])

    @cached_property
    def texts(self) -> list[str]:
        """The cells that are not blank."""
        return [text_of(cell) for cell in self.sheet.cells(self.index) if cell != ""]

    @cached_property
    def is_numeric(self) -> bool:
        return len(self.levels) > 0 and int(np.count_nonzero(~np.isnan(self.numbers))) >= len(self.texts) / 2

    @property
    def is_whole(self) -> bool:
        return not np.any(self.levels % 1)

    @cached_property
    def scale(self) -> str:
        """Whether it holds a "count", a "percent" or a "proportion", by its name or its cells' % signs."""
        return "percent" if any(text.endswith("%") for text in self.texts) else self.heading.scale

    def span(self) -> str:
        """Its name and range, for a message."""
        return f"'{self.name}' ({span(self.levels)})" if self.is_numeric else f"'{self.name}'"

    def given_as(self, keyword: str) -> str:
        """The option that gives it a role."""
        return columns.naming(self.sheet, keyword, self.index)

    def equals(self, other: "Column") -> bool:
        return np.array_equal(self.numbers, other.numbers, equal_nan=True)


def all_given_as(several: Sequence[Column], keyword: str) -> str:
    """Several columns for one keyword: a repeated flag in a command, and a list in Python."""
    if option(keyword).endswith("="):
        return option(keyword, [column.name for column in several])
    return " ".join(column.given_as(keyword) for column in several)


def are_numbered(labels: Collection[str]) -> bool:
    """Whether labels differ only by a number, as replicates do."""
    return len({tuple(word for word in columns.words(label) if not word.isdigit()) for label in labels}) == 1


def span(values: Floats) -> str:
    """The range of some numbers in words."""
    low, high = np.nanmin(values), np.nanmax(values)
    return f"always {low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"


def share_true(holds: np.ndarray, *operands: Floats) -> float:
    """How often something holds, among the rows that have all its operands. It is NaN if there are none."""
    known = ~np.isnan(operands).any(axis=0)
    return float(holds[known].mean()) if known.any() else np.nan


def elasticity(
    response: Floats, cause: Floats, beside: Floats | None = None, level: float = 0.95
) -> tuple[float, float]:
    """Confidence limits of the slope of ln(response + ½) on ln(cause), by least squares.

    `beside` is allowed for, by a quadratic in its log. The limits are infinite if the rows cannot tell.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        terms = [np.log(response + 0.5), np.log(cause), np.ones(len(cause))]
        if beside is not None:
            terms += [np.log(beside), np.log(beside) ** 2]
    table = np.column_stack(terms)
    table = table[np.isfinite(table).all(axis=1)]
    df = len(table) - table.shape[1] + 1
    if df < 2:
        return -np.inf, np.inf
    # Frisch–Waugh: regress what the other terms leave of the response on what they leave of the cause.
    others = table[:, 2:]
    y, x = (table[:, :2] - others @ np.linalg.lstsq(others, table[:, :2], rcond=None)[0]).T
    if x @ x < 1e-9:
        return -np.inf, np.inf
    slope = x @ y / (x @ x)
    half_width = special.stdtrit(df, (1 + level) / 2) * np.sqrt(np.sum((y - slope * x) ** 2) / df / (x @ x))
    return float(slope - half_width), float(slope + half_width)


def p_of_groups(response: Floats, labels: np.ndarray, beside: Floats) -> float:
    """An F test of whether ln(response + ½) differs between labels, beyond a quadratic in ln(beside)."""
    known = (response >= 0) & (beside > 0)
    y, x = np.log(response[known] + 0.5), np.log(beside[known])
    curve = np.column_stack([np.ones(len(x)), x, x**2])
    fits = []
    for terms in (curve, np.column_stack([curve, *(labels[known] == label for label in set(labels))])):
        slopes, _, rank, _ = np.linalg.lstsq(terms, y, rcond=None)
        fits.append((np.sum((y - terms @ slopes) ** 2), len(y) - rank))
    (pooled, pooled_df), (apart, df) = fits
    if not pooled_df > df > 0 or apart < 1e-12:
        return 1.0
    return float(special.fdtrc(pooled_df - df, df, max(pooled - apart, 0) / (pooled_df - df) / (apart / df)))
