"""Deciding which columns count the prey offered, and the prey eaten or surviving.

A column that the user names is taken. Any other is taken only if its name, its unit and its values fit the
role, no other column fits as well, and none contradicts it. Otherwise the user is asked.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abm.errors import InputError, Question, option
from abm.spreadsheets import columns, names
from abm.spreadsheets.columns import Floats, words
from abm.spreadsheets.evidence import Column, elasticity, share_true
from abm.spreadsheets.headings import heading
from abm.spreadsheets.sheet import Sheet

MAX_KINDS = 6
MOSTLY = 0.8  # of the rows; the rest may be slips of the pen, which are pointed to one by one


@dataclass
class CountColumns:
    """For each kind of prey, the column of those offered and that of the outcome.

    `role` is "eaten" or "survivors", and `sums_up` is a column of survivors that confirms every count.
    """

    kinds: tuple[str, ...]
    offered: list[Column]
    outcomes: list[Column]
    role: str
    sums_up: Column | None = None


def choose_counts(
    spare: list[Column],
    prey: list[Column],
    eaten: list[Column],
    survivors: list[Column],
    replaced: bool | None,
) -> CountColumns:
    """The columns of the counts, from those that the user named and from the `spare` ones."""
    sheet = [*spare, *prey, *eaten, *survivors][0].sheet
    role, outcomes = ("survivors", survivors) if survivors and not eaten else ("eaten", eaten)
    spare = [column for column in spare if column.heading.statistic not in ("se", "sd")]
    if not prey and not outcomes:
        prey, outcomes, role = paired(spare)
    if len(prey) > 1 or len(outcomes) > 1:
        if len(prey) != len(outcomes) or (eaten and survivors):
            raise InputError(
                f"Give {option('prey')} and either {option('eaten')} or {option('survivors')} once each for "
                "every kind of prey, in the same order."
            )
        if len(prey) > MAX_KINDS:
            raise InputError(f"{sheet.place}: more than the limit of {MAX_KINDS} kinds of prey.")
        return CountColumns(kind_names(prey), prey, outcomes, role)
    offered = prey[0] if prey else _offered(sheet, spare, outcomes)
    spare = [column for column in spare if column is not offered]
    left = survivors or [c for c in _fitting(spare, "survivors") if not _is_flag(c, offered)]
    outcome = outcomes[0] if outcomes else _outcome(spare, offered, left)
    if not outcomes and outcome.heading.role == "survivors":
        role = "survivors"
    counts = CountColumns(("prey",), [offered], [outcome], role)
    agreement = 0.0
    if role == "eaten" and outcome.scale == "count":
        agreement = _compare_with_survivors(counts, left, is_named=bool(outcomes), replaced=replaced)
    if agreement < MOSTLY and not outcomes:
        _check_outcome(outcome, offered, spare)
    if agreement < MOSTLY and not prey:
        _check_offered(offered, outcome, spare, replaced)
    return counts


def _fitting(spare: Sequence[Column], role: str) -> list[Column]:
    """The columns whose names fit a role best, apart from copies. Counts come before shares."""
    found = [c for c in spare if c.heading.role == role and c.heading.strength and c.is_numeric]
    if role == "prey":
        found = [column for column in found if column.scale == "count"]
        found = [column for column in found if not column.heading.per] or found
    if any("right" in column.heading.words for column in spare):
        found = [column for column in found if "left" not in column.heading.words]

    def merit(column: Column) -> tuple[bool, bool, int]:
        is_plain = column.scale == "count" and column.heading.per not in ("time", "predator")
        is_strong = column.heading.strength > 1 and column.key not in names.WEAK_NAMES
        return is_strong or role == "prey", is_plain, column.heading.strength

    best = [column for column in found if merit(column) == max(map(merit, found))]
    # "Density" is so often the name of the prey offered that it rivals a surer name.
    best += [column for column in found if column not in best and column.key in names.OFFERED - {"prey"}]
    best.sort(key=lambda column: column.index)
    return [column for at, column in enumerate(best) if not any(map(column.equals, best[:at]))]


def _offered(sheet: Sheet, spare: list[Column], outcomes: list[Column]) -> Column:
    found = _fitting(spare, "prey")
    if len(found) > 1:  # eaten + survivors = offered picks one out
        sums = [
            eaten.numbers + left.numbers
            for eaten in outcomes or _fitting(spare, "eaten")
            for left in _fitting(spare, "survivors")
        ]
        found = [
            c for c in found if any(share_true(c.numbers == s, c.numbers, s) >= MOSTLY for s in sums)
        ] or found
    if len(found) > 1:
        raise columns.which_of(sheet, [column.index for column in found], "prey")
    if not found:
        raise _none_named(sheet, "prey", [c for c in spare if c.heading.role not in ("eaten", "survivors")])
    return found[0]


def _none_named(sheet: Sheet, role: str, candidates: list[Column]) -> InputError:
    possible = [c for c in candidates if c.is_numeric and not c.heading.is_measure and c.levels[0] >= 0]
    possible = [c for c in possible if not c.heading.words & (names.DURATION_WORDS | names.PREDATOR_WORDS)]
    listed = ", ".join(column.span() for column in possible)
    problem = f"{sheet.place}: no column is named like the number of {names.NOUNS[role]}."
    if not possible:
        return InputError(f"{problem} Its columns are {columns.listing(sheet)}; {option(role)} names it.")
    if len(varying := [column for column in possible if len(column.levels) > 1]) == 1:
        roles = ("eaten", "survivors") if role == "eaten" else (role,)
        return Question(
            f"{problem} If {varying[0].span()} is that number, name it. If not, add a column.",
            *map(varying[0].given_as, roles),
        )
    ending = (
        f" If the column counts those left alive, pass {option('survivors')} instead."
        if role == "eaten"
        else ""
    )
    return InputError(f"{problem} Pass {option(role)} with one of {listed}.{ending}")


def _outcome(spare: list[Column], offered: Column, left: list[Column]) -> Column:
    """The column of those eaten, or failing that of the survivors."""
    sheet, found = offered.sheet, _fitting(spare, "eaten")
    if len(found) > 1:
        found = [c for c in found if any(_agreement(c, other, offered) >= MOSTLY for other in left)] or found
    if len(found) > 1:
        raise columns.which_of(sheet, [column.index for column in found], "eaten")
    if found and not (left and _is_flag(found[0], offered) and "dead" in found[0].key):
        return found[0]
    if len(left) > 1:
        raise columns.which_of(sheet, [column.index for column in left], "survivors")
    if not left:
        raise _none_named(sheet, "eaten", spare)
    return left[0]


def _agreement(eaten: Column, left: Column, offered: Column) -> float:
    return share_true(
        eaten.numbers + left.numbers == offered.numbers, eaten.numbers, left.numbers, offered.numbers
    )


def _is_flag(column: Column, offered: Column) -> bool:
    """Whether it holds only 0 and 1, though many prey were offered."""
    return column.scale == "count" and set(column.levels) <= {0, 1} and bool(np.any(offered.levels > 3))


def _compare_with_survivors(
    counts: CountColumns, left: list[Column], is_named: bool, replaced: bool | None
) -> float:
    """The share of rows in which eaten + survivors = offered. Those in which it fails are pointed to."""
    (offered,), (eaten,) = counts.offered, counts.outcomes
    left = [c for c in left if c.scale == "count" and not np.isnan(_agreement(eaten, c, offered))]
    left = [column for column in left if len(column.texts) > len(eaten.texts) / 2]  # the rest are remarks
    if not left:
        return 0
    survivors = max(left, key=lambda column: _agreement(eaten, column, offered))
    sheet, agreement = offered.sheet, _agreement(eaten, survivors, offered)
    missing = offered.numbers - eaten.numbers - survivors.numbers
    if agreement == 1:
        counts.sums_up = survivors
    elif not replaced:
        problem = f"'{eaten.name}' and '{survivors.name}' do not sum to '{offered.name}'"
        # Where a few prey died of other causes, a column that plainly counts those eaten still stands.
        is_plain = eaten.heading.strength > 1 and "dead" not in eaten.key
        other_deaths = share_true(missing >= 0, missing) >= MOSTLY and np.nansum(missing) < np.nansum(
            eaten.numbers
        )
        if not is_named and agreement < MOSTLY and not (is_plain and other_deaths):
            raise Question(
                f"{sheet.place}: {problem} in {1 - agreement:.0%} of the "
                "rows, so one of them is something else.",
                survivors.given_as("survivors"),
                eaten.given_as("eaten"),
            )
        lines = np.array(list(sheet.rows))[np.abs(missing) > 0]
        where = sheet.name_lines(lines) if len(lines) <= 10 else f"{len(lines)} rows"
        sheet.notices.append(f"{problem} on {where}. '{eaten.name}' was used.")
    return agreement


def _value_rivals(column: Column, offered: Column, spare: list[Column]) -> list[Column]:
    """Unexplained columns that stay within the prey offered and rise with them, as those eaten do."""
    return [
        other
        for other in spare
        if other is not column
        and other.is_numeric
        and other.is_whole
        and not other.heading.is_measure
        and other.heading.role != "survivors"
        and not other.equals(offered)
        and not other.equals(column)
        and share_true(other.numbers <= offered.numbers, other.numbers, offered.numbers) >= 0.95
        and elasticity(other.numbers, offered.numbers)[0] > 0
    ]


def _check_outcome(outcome: Column, offered: Column, spare: list[Column]) -> None:
    """Ask about a column that was found by its name, if its unit or its values speak against it."""
    place, role = offered.sheet.place, str(outcome.heading.role)
    is_weak = outcome.heading.strength < 2 or outcome.key in names.WEAK_NAMES or "dead" in outcome.key
    rivals = _value_rivals(outcome, offered, spare)
    if outcome.heading.per:
        raise InputError(
            f"{place}: '{outcome.name}' seems to be divided by {outcome.heading.per}, and the fit needs the "
            "number counted in each arena. Multiply it back. If it is that "
            f"number, pass {outcome.given_as(role)}."
        )
    answers = [*(rival.given_as("eaten") for rival in rivals), outcome.given_as(role)]
    if _is_flag(outcome, offered) and (is_weak or rivals):
        doubt = f"{place}: '{outcome.name}' holds only 0 and 1, so it may be a flag and no count."
        if rivals:
            raise Question(doubt, *answers[:-1])
        raise InputError(f"{doubt} Name the count with {option('eaten')} or {option('survivors')}.")
    if is_weak and rivals and role == "eaten":
        spans = " or ".join(column.span() for column in (*rivals, outcome))
        raise Question(f"{place}: {spans} could be the number eaten.", *answers)
    if outcome.scale == "count" and elasticity(outcome.numbers, offered.numbers)[1] < -0.1:
        raise Question(
            f"{place}: {outcome.span()} falls as more prey are offered, as a percentage would.",
            option("counted_as", "percent" if outcome.levels[-1] > 1 else "proportion"),
            outcome.given_as(role),
        )


def _check_offered(offered: Column, outcome: Column, spare: list[Column], replaced: bool | None) -> None:
    place = offered.sheet.place
    if offered.heading.per == "space" and not replaced:
        raise InputError(
            f"{place}: '{offered.name}' is a concentration, but depletion "
            "depends on the number in the arena. "
            f"Multiply it by the arena's size. If that is 1, pass {offered.given_as('prey')}."
        )
    # A density may be the number in the arena scaled to a square metre, beside that number itself.
    for other in spare:
        if "dens" in offered.key and other.is_whole and len(other.levels) == len(offered.levels) > 2:
            ratios = other.numbers[offered.numbers > 0] / offered.numbers[offered.numbers > 0]
            is_scaled = np.allclose(ratios, ratios[0], rtol=0.02) and not np.isclose(ratios[0], 1)
            is_count = not (
                other.heading.is_measure or other.heading.per or other.heading.role == "survivors"
            )
            if is_scaled and is_count and not np.any(outcome.numbers > other.numbers):
                raise columns.which_of(offered.sheet, [other.index, offered.index], "prey")
    if offered.heading.strength == 3 or outcome.scale != "count":
        return
    within = share_true(outcome.numbers <= offered.numbers, outcome.numbers, offered.numbers)
    if elasticity(outcome.numbers, offered.numbers)[0] > 0 and (replaced or within >= MOSTLY):
        return
    # The name is a weak one, and the outcome does not follow the column. Does it follow another?
    rivals = [
        other
        for other in spare
        if other.is_numeric
        and other.heading.role not in ("eaten", "survivors")
        and not other.heading.is_measure
        and not other.equals(offered)
        and _can_hold(other.numbers, outcome.numbers)
    ]
    if rivals:
        raise columns.which_of(offered.sheet, [column.index for column in (*rivals, offered)], "prey")


def _can_hold(offered: Floats, outcome: Floats) -> bool:
    return share_true(outcome <= offered, outcome, offered) >= 0.95 and elasticity(outcome, offered)[0] > 0


def paired(spare: list[Column]) -> tuple[list[Column], list[Column], str]:
    """Columns that pair off by kind of prey, as Nprey1 and Nconsumed1 do."""
    by_kind: dict[tuple[str, str | None], list[Column]] = {}
    for column in spare:
        if column.heading.kind and column.is_numeric and column.scale == "count" and not column.heading.per:
            by_kind.setdefault((column.heading.kind, column.heading.role), []).append(column)
    kinds = dict.fromkeys(kind for kind, _ in by_kind)
    for role in ("eaten", "survivors"):
        pairs = [(by_kind.get((kind, "prey"), []), by_kind.get((kind, role), [])) for kind in kinds]
        pairs = [(offered, outcome) for offered, outcome in pairs if len(offered) == len(outcome) == 1]
        if len(pairs) > 1:
            return [offered[0] for offered, _ in pairs], [outcome[0] for _, outcome in pairs], role
    return [], [], "eaten"


def kind_names(offered: list[Column]) -> tuple[str, ...]:
    kinds = [
        (column.heading.role and heading(column.name).kind) or "_".join(words(column.name, units=True))
        for column in offered
    ]
    if len(set(kinds)) < len(kinds) or not all(kind[:1].isalpha() for kind in kinds):
        numbered = len(set(kinds)) == len(kinds) and all(kind.isdigit() for kind in kinds)
        kinds = [f"prey{kind if numbered else index + 1}" for index, kind in enumerate(kinds)]
    return tuple(kinds)
