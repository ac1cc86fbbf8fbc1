"""The role of every column in a table of trials, and the numbers that the columns give."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError, Question, option
from abm.spreadsheets import columns, effort, leftovers, means
from abm.spreadsheets.columns import Floats
from abm.spreadsheets.counts import choose_counts
from abm.spreadsheets.evidence import Column, span
from abm.spreadsheets.names import LABELS
from abm.spreadsheets.sheet import Sheet

Names = str | Sequence[str] | None
MAX_COVARIATES = 4
_WHOLE = {"count": None, "percent": 100, "proportion": 1}  # the value that stands for all the prey offered
_LOGARITHM = re.compile(r"(?:ln|log)\((.+)\)")


class Numbers(NamedTuple):
    """A table's numbers by role. `offered`, `eaten` and the standard `errors` are (row, kind of prey)."""

    offered: Floats
    eaten: Floats
    errors: Floats
    sizes: Floats
    duration: Floats
    predators: Floats
    covariates: dict[str, Floats]


def as_list(names: Names) -> list[str]:
    return [str(names)] if isinstance(names, str | int) else [str(name) for name in names or ()]


class Roles:
    """Gives each role to a column: first those that the user named, and then those that the table shows.

    Args:
        sheet: The table.
        names: By keyword, the columns that the user named.
        amounts: By keyword, the duration, predators and n, each as a column's name, a number or None.
        counted_as: The scale of the outcome, or None to take it from its name.
        replaced: Whether prey were replaced, if the user said.
    """

    def __init__(
        self,
        sheet: Sheet,
        names: Mapping[str, Names],
        amounts: Mapping[str, str | float | None],
        counted_as: str | None,
        replaced: bool | None,
    ) -> None:
        if counted_as is not None and counted_as not in _WHOLE:
            raise InputError(f"{option('counted_as', counted_as)}: choose from {', '.join(_WHOLE)}.")
        self.sheet, self._columns = sheet, [Column(sheet, index) for index in range(len(sheet.header))]
        self._taken: list[Column] = []  # those that can have no second role
        self._labels: list[Column] = []  # those that can: a duration may also make groups
        named = {
            keyword: self._take([self._find(name, keyword) for name in as_list(names[keyword])])
            for keyword in ("prey", "eaten", "survivors", "se", "sd")
        }
        duration, predators, n = (
            self._amount(amounts[keyword], keyword) for keyword in ("duration", "predators", "n")
        )
        self.by = [self._find(name, "by") for name in as_list(names["by"])]
        self.individual = next(
            (self._find(name, "individual") for name in as_list(names["individual"])), None
        )
        self.covariates = dict(map(self._covariate, as_list(names["covariates"])))
        if len(self.covariates) > MAX_COVARIATES:
            raise InputError(f"{option('covariates')}: more than the limit of {MAX_COVARIATES}.")
        self._labels = [*filter(None, [self.individual]), *self.covariates.values()]

        if counted_as is not None:  # it answers any doubt about the outcome's values
            for column in self._columns:
                if column.heading.role in ("eaten", "survivors") and column.scale == "count":
                    column.scale = counted_as
        self.counts = choose_counts(
            self._spare(), named["prey"], named["eaten"], named["survivors"], replaced
        )
        self._taken += [*self.counts.offered, *self.counts.outcomes, *filter(None, [self.counts.sums_up])]
        self.scales = [counted_as or self._scale(column) for column in self.counts.outcomes]
        offered, outcomes = (
            np.column_stack([column.numbers for column in part])
            for part in (self.counts.offered, self.counts.outcomes)
        )
        eaten = self._eaten(offered, outcomes, rounded=True)
        totals = offered.sum(axis=1), eaten.sum(axis=1)
        self.duration = duration or self._keep(effort.choose_duration(self._spare(), *totals))
        self.predators = predators or self._keep(effort.choose_predators(self._spare(), *totals))
        self.statistic, self.spreads = self._spreads(named["se"], named["sd"])
        self.n = n or self._keep(
            means.choose_sample_size(self._spare(), self.counts.outcomes, bool(self.spreads), offered, eaten)
        )
        self._hints = self._weigh_leftovers(*totals, effort_is_named=bool(duration or predators))

    def _weigh_leftovers(self, offered: Floats, eaten: Floats, effort_is_named: bool) -> list[str]:
        """Ask about an unused column that speaks against the reading. Gives notices of lesser doubts."""
        spare = [column for column in self._spare() if column not in self.by]
        chosen = {"duration": self.duration, "predators": self.predators, "individual": self.individual}
        wanted = [role for role, source in chosen.items() if source is None]
        if self.predators is None:
            leftovers.ask_about_controls(spare, offered, eaten)
        if isinstance(self.duration, Column):
            leftovers.refuse_mixed_units(spare, self.duration)
        hints = []
        if missing := [role for role in wanted if role != "individual"]:
            for column in effort.suspects(spare, offered, eaten):
                if not effort_is_named and not column.heading.words & LABELS:
                    raise effort.ask_about_suspect(column, missing)
                spare.remove(column)
                hints.append(
                    f"More is eaten where {column.span()} is larger. If it gives the "
                    f"{' or the '.join(missing)}, this fit is wrong: pass "
                    f"{' or '.join(map(column.given_as, missing))}. If it is a treatment, pass "
                    f"{column.given_as('by')}."
                )
        return [*hints, *leftovers.notices(spare, offered, eaten, set(wanted))]

    def _find(self, name: str, keyword: str) -> Column:
        return self._columns[columns.named_column(self.sheet, name, keyword)]

    def _take(self, found: list[Column]) -> list[Column]:
        for column in found:
            if column in self._taken:
                raise InputError(f"{self.sheet.place}: the column '{column.name}' is used twice.")
            self._taken.append(column)
        return found

    def _keep(self, column: Column | None) -> Column | None:
        return None if column is None else self._take([column])[0]

    def _spare(self) -> list[Column]:
        return [
            column for column in self._columns if column.name and column not in self._taken + self._labels
        ]

    def _amount(self, given: str | float | None, keyword: str) -> Column | float | None:
        """A column, or one value for all rows. A text that is the name of a free column means that column."""
        if given is None:
            return None
        if isinstance(given, str) and any(column.name == given for column in self._spare()):
            return self._keep(self._find(given, keyword))
        try:
            number = float(given)
        except ValueError:
            return self._keep(self._find(str(given), keyword))
        if not 0 < number < np.inf or (keyword == "n" and number % 1):
            wanted = "a whole number" if keyword == "n" else "a number"
            raise InputError(f"{option(keyword, given)}: it must be {wanted} above 0.")
        return number

    def _covariate(self, name: str) -> tuple[str, Column]:
        """A covariate's name and column. 'ln(mass)' is the natural logarithm of 'mass'."""
        if name not in self.sheet.header and (logarithm := _LOGARITHM.fullmatch(name)):
            column = self._find(logarithm[1], "covariates")
            name = f"ln({column.name})"
        else:
            column = self._find(name, "covariates")
            name = column.name
        if not column.is_numeric:
            raise Question(
                f"{self.sheet.place}: '{column.name}' holds labels, and a covariate needs numbers. "
                f"Its groups can be compared in place of {option('covariates')}.",
                column.given_as("by"),
            )
        return name, column

    def _scale(self, outcome: Column) -> str:
        has_signs = any(text.endswith("%") for text in outcome.texts)
        is_small = outcome.is_numeric and outcome.levels[-1] <= 1
        is_share = outcome.is_numeric and outcome.scale != "count" and not has_signs
        if is_share and is_small == (outcome.scale == "percent"):
            raise Question(
                f"{self.sheet.place}: the values of {outcome.span()} do not suit a {outcome.scale}.",
                option("counted_as", "proportion" if is_small else "count"),
                option("counted_as", "percent"),
            )
        return outcome.scale

    def _spreads(self, se: list[Column], sd: list[Column]) -> tuple[str, list[Column]]:
        if not se and not sd:
            statistic, found = means.choose_spreads(self._spare(), self.counts.outcomes)
            return statistic, self._take(found)
        if (se and sd) or len(se + sd) != len(self.counts.outcomes):
            raise InputError(f"Give either {option('se')} or {option('sd')}, once for each kind of prey.")
        return ("se", se) if se else ("sd", sd)

    def _per_unit(self, offered: Floats) -> Floats:
        """The prey that one unit of each outcome stands for."""
        wholes = [_WHOLE[scale] for scale in self.scales]
        return np.column_stack(
            [
                column / whole if whole else np.ones(len(column))
                for column, whole in zip(offered.T, wholes, strict=True)
            ]
        )

    def _eaten(self, offered: Floats, outcomes: Floats, rounded: bool) -> Floats:
        """The number eaten. If `rounded`, a share within its rounding of whole prey is made whole."""
        per_unit = self._per_unit(offered)
        counts = outcomes * per_unit
        for kind, scale in enumerate(self.scales):
            if rounded and scale != "count":
                shares = outcomes[:, kind]
                digits = next((d for d in range(6) if not np.any(np.abs(shares - shares.round(d)) > 1e-9)), 6)
                slack = 0.51 * 10.0**-digits * per_unit[:, kind]
                nearest = counts[:, kind].round()
                counts[:, kind] = np.where(
                    np.abs(counts[:, kind] - nearest) <= slack, nearest, counts[:, kind]
                )
        return offered - counts if self.counts.role == "survivors" else counts

    def _numeric(self) -> list[Column]:
        amounts = [amount for amount in (self.duration, self.predators, self.n) if isinstance(amount, Column)]
        return list(
            dict.fromkeys([*self.counts.offered, *self.counts.outcomes, *amounts, *self.covariates.values()])
        )

    def needed(self) -> list[Column]:
        """The columns without which a row cannot be used."""
        return [*self._numeric(), *self.by, *filter(None, [self.individual])]

    def refuse_merged_cells(self) -> None:
        """Stop if a needed column is filled only where its value changes, since most rows would be lost."""
        rows = [row for row in self.sheet.rows.values() if row[self.counts.outcomes[0].index] != ""]
        for column in self.needed():
            filled = [row[column.index] for row in rows if row[column.index] != ""]
            if 0 < len(filled) <= len(rows) / 2 and all(this != that for this, that in pairwise(filled)):
                raise Question(
                    f"{self.sheet.place}: '{column.name}' is blank in {len(rows) - len(filled)} of "
                    f"{len(rows)} rows, as merged cells would be. If a blank repeats the value above it, "
                    "fill the column down. Only if those values are unknown, leave the rows out.",
                    option("where", f"{column.name}!=", quoted=True),
                )

    def read(self, decimal: str | None) -> tuple[Numbers, dict[int, str]]:
        """The numbers in the sheet's rows, and by its key the fault of each row that is unreadable."""
        sheet, used = self.sheet, [*self._numeric(), *self.spreads]
        blank = np.array(
            [[row[column.index] == "" for column in self.spreads] for row in sheet.rows.values()]
        )
        for row in sheet.rows.values():
            for column in (*self.counts.outcomes, *self.spreads):
                if isinstance(cell := row[column.index], str):
                    row[column.index] = cell.removesuffix("%").strip() or 0.0
        table, faults = columns.read_numbers(sheet, [column.index for column in used], decimal)
        row_keys = np.array(list(sheet.rows))

        def values(origin: Column | float | None) -> Floats:
            return (
                table[:, used.index(origin)]
                if isinstance(origin, Column)
                else np.full(len(table), origin or 1.0)
            )

        def refuse(rows: NDArray[np.bool_] | np.bool_, reason: str) -> None:
            faults.update(dict.fromkeys(row_keys[rows].tolist(), reason))

        offered, outcomes = (
            np.column_stack([*map(values, part)]) for part in (self.counts.offered, self.counts.outcomes)
        )
        sizes, errors = values(self.n), np.full(offered.shape, np.nan)
        refuse((sizes < 1) | (sizes % 1 > 0), "the number of trials is not a whole number above 0")
        if self.spreads:
            errors = np.where(blank, np.nan, np.column_stack([*map(values, self.spreads)])) * self._per_unit(
                offered
            )
            refuse((errors < 0).any(axis=1), "an error cannot be negative")
            if self.statistic == "sd":
                errors /= np.sqrt(np.maximum(sizes, 1))[:, None]
        covariates = {name: values(column) for name, column in self.covariates.items()}
        for name, column in self.covariates.items():
            if name != column.name:
                refuse(covariates[name] <= 0, f"'{column.name}' is not above 0, so it has no logarithm")
                covariates[name] = np.log(np.maximum(covariates[name], 1e-300))
        eaten = self._eaten(offered, outcomes, rounded=self.n is None)
        if self.counts.role == "survivors":
            too_many = (eaten < 0).any(axis=1)
            if too_many.sum() >= max(3, len(eaten) / 5):  # skipping so many would bias the rest
                raise InputError(
                    f"{sheet.place}: there are more survivors than prey offered in {too_many.sum()} of "
                    f"{len(eaten)} rows. If they are percentages, pass {option('counted_as', 'percent')}. "
                    f"Otherwise check {option('prey')} and {option('survivors')}."
                )
            refuse(too_many, "there are more survivors than prey offered")
        numbers = Numbers(
            offered, eaten, errors, sizes, values(self.duration), values(self.predators), covariates
        )
        return numbers, faults

    def describe(self, numbers: Numbers, kept: NDArray[np.bool_]) -> Iterator[str]:
        """What was read from the `kept` rows, and what was not."""

        def origin(role: str, source: Column | float | None, values: Floats) -> str:
            if isinstance(source, Column):
                return f"{role} from '{source.name}' ({span(values[kept])})"
            return f"{role} = {source or 1:g}"

        parts = []
        for kind, (offered, outcome) in enumerate(
            zip(self.counts.offered, self.counts.outcomes, strict=True)
        ):
            parts.append(origin("prey", offered, numbers.offered[:, kind]))
            counted = (
                f"'{outcome.name}'"
                if self.scales[kind] == "count"
                else f"the {self.scales[kind]} in '{outcome.name}'"
            )
            how = "as those offered less" if self.counts.role == "survivors" else "from"
            parts.append(f"eaten {how} {counted} ({span(numbers.eaten[kept, kind])})")
        parts += [f"{self.statistic.upper()} from {column.span()}" for column in self.spreads]
        if self.n is not None:
            parts.append(origin("trials in each mean", self.n, numbers.sizes))
        parts += [
            f"the covariate '{name}' ({span(values[kept])})" for name, values in numbers.covariates.items()
        ]
        if self.individual is not None:
            parts.append(f"animals from '{self.individual.name}'")
        parts.append(origin("duration", self.duration, numbers.duration))
        parts.append(origin("predators", self.predators, numbers.predators))
        yield f"Used {kept.sum():,} rows. Took {', '.join(parts[:-1])} and {parts[-1]}."
        unused = [column for column in self._spare() if column not in self.by and column.texts]
        if unused:
            yield f"Not used: {', '.join(column.span() for column in unused)}."
        if self.duration is None:
            yield (
                f"No duration was found, so the unit of time is one trial. {option('duration')} sets it."
                f"{effort.duration_hint(unused)}"
            )
        yield from self._hints
        if np.any(numbers.predators[kept] % 1):
            yield "The predators are not whole numbers, so they were taken as a density per arena."
        if self.counts.offered[0].heading.per == "space":
            yield (
                "The attack rate's unit of area or volume is that of "
                f"'{self.counts.offered[0].name}', not an arena."
            )
