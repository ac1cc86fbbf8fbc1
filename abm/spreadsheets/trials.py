"""Feeding trials, read from a user's table and checked."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import TypedDict

import numpy as np

from abm.errors import InputError, Question, option
from abm.spreadsheets import columns, layouts, means
from abm.spreadsheets.columns import Floats, Where
from abm.spreadsheets.evidence import Column, span
from abm.spreadsheets.headings import is_trial_column
from abm.spreadsheets.names import TIME_UNITS
from abm.spreadsheets.replicates import gather_replicates
from abm.spreadsheets.roles import Names, Roles, as_list
from abm.spreadsheets.sheet import MAX_ROWS, Sheet, Source, name_lines, read_sheet, text_of
from abm.spreadsheets.trial_data import Trials

MAX_GROUPS = 200
MAX_PREY = 1e9
MIN_INDIVIDUALS = 4


class TrialOptions(TypedDict, total=False):
    """The keywords of `read_trials`, for the functions that pass them on."""

    prey: str | Sequence[str] | None
    eaten: str | Sequence[str] | None
    duration: str | float | None
    predators: str | float | None
    replaced: bool | None
    where: Where
    by: Names
    survivors: Names
    counted_as: str | None
    n: str | float | None
    se: Names
    sd: Names
    covariates: Names
    individual: str | None
    no_header: bool
    skip_lines: Collection[int]
    skip_impossible: bool
    decimal: str | None
    sheet: str | None
    encoding: str | None
    time_unit: str | None


def read_trials(
    source: Source,
    *,
    prey: str | Sequence[str] | None = None,
    eaten: str | Sequence[str] | None = None,
    duration: str | float | None = None,
    predators: str | float | None = None,
    replaced: bool | None = None,
    where: Where = None,
    by: Names = None,
    survivors: Names = None,
    counted_as: str | None = None,
    n: str | float | None = None,
    se: Names = None,
    sd: Names = None,
    covariates: Names = None,
    individual: str | None = None,
    no_header: bool = False,
    skip_lines: Collection[int] = (),
    skip_impossible: bool = False,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
) -> Trials:
    """The trials in `source`, in an order that does not depend on the file's.

    `abm.fit` describes the keywords.
    """
    if replaced not in (None, True, False):  # "no" would otherwise count as true
        raise InputError(f"replaced: should be True or False (found {replaced!r}).")
    table = read_sheet(source, is_trial_column, sheet, encoding, no_header)
    layouts.refuse_data_above(table, skip_lines)
    layouts.turn_sideways(table, is_trial_column)
    layouts.join_units(table)
    blocks = layouts.join_stacked(table, is_trial_column)
    layouts.label_sections(table)
    side_by_side = layouts.split_side_by_side(table, is_trial_column)
    layouts.split_errors(table)
    by = list(dict.fromkeys([*as_list(side_by_side), *as_list(by)]))
    columns.keep_rows(table, where, skip_lines)
    eaten, survivors = gather_replicates(table, as_list(prey), as_list(eaten), as_list(survivors))
    names = {"prey": prey, "eaten": eaten, "survivors": survivors, "se": se, "sd": sd, "by": by}
    names |= {"covariates": covariates, "individual": individual}
    amounts = {"duration": duration, "predators": predators, "n": n}
    roles = Roles(table, names, amounts, counted_as, replaced)
    _check_blocks(table, blocks, roles)
    replaced = _settle_replaced(table, roles, replaced)
    roles.refuse_merged_cells()
    columns.drop_blank_rows(table, [column.index for column in roles.needed()])
    numbers, faults = roles.read(decimal)
    if isinstance(roles.duration, Column) and time_unit is None:
        time_unit = roles.duration.heading.time_unit
    labels = [[text_of(cell) for cell in table.cells(column.index)] for column in roles.by]
    trials = Trials(
        offered=numbers.offered,
        eaten=numbers.eaten,
        duration=numbers.duration,
        predators=numbers.predators,
        replaced=replaced,
        lines=np.array(list(table.rows)),
        groups=np.array(
            list(map("/".join, zip(*labels, strict=True))) or ["all"] * len(table.rows), dtype=object
        ),
        kinds=roles.counts.kinds,
        time_unit=TIME_UNITS.get(time_unit or "", time_unit),
        row_word=table.row_word,
        notices=table.notices,
        source=PurePath(table.place).name,
        space_unit="units of area or volume" if roles.counts.offered[0].heading.per == "space" else None,
        covariates=numbers.covariates,
        individuals=_number_individuals(table, roles.individual),
    )
    faults = _impossible(trials, whole=roles.n is None) | faults
    kept = np.array(columns.settle_faults(table, faults, skip_impossible))
    if (empty := kept & ~trials.offered.any(axis=1)).any():
        table.notices.append(f"Left out {table.name_lines(trials.lines[empty])}: no prey were offered.")
    kept &= ~empty
    trials = replace(trials, lines=np.array([table.line_of(row_key) for row_key in table.rows])).take(kept)
    _check_groups(trials, table)
    table.notices.extend(roles.describe(numbers, kept))
    if roles.n is not None:
        trials = _from_means(trials, numbers.errors[kept], numbers.sizes[kept], table)
    keys = [
        *trials.covariates.values(),
        *trials.eaten.T,
        *trials.offered.T,
        trials.predators,
        trials.duration,
    ]
    return trials.take(np.lexsort(keys))


def _check_blocks(table: Sheet, blocks: dict[str, set[str]], roles: Roles) -> None:
    """Stop if a stacked block lacks a column that is needed, since all its rows would be lost."""
    if not blocks:
        return
    labels = {text_of(cell) for row in table.rows.values() for cell in row}
    for label, present in blocks.items():
        for column in roles.needed():
            in_any_block = any(column.name in others for others in blocks.values())
            if label in labels and in_any_block and column.name not in present:
                raise InputError(
                    f"{table.place}: the block '{label}' has no column '{column.name}'. "
                    f"Give every block the same names, or choose one with {option('where')}."
                )


def _settle_replaced(table: Sheet, roles: Roles, replaced: bool | None) -> bool:
    """Only a count of survivors settles it: more eaten than offered may be a slip of the pen."""
    counts = roles.counts
    if counts.role == "survivors":
        if replaced:
            raise InputError(
                f"{table.place}: if prey were replaced, the survivors in '{counts.outcomes[0].name}' do not "
                f"show how many were eaten. Name that number with {option('eaten')}, "
                f"or pass {option('replaced', False)}."
            )
        return False
    if counts.sums_up is not None and replaced is not False:
        reason = f"those eaten and '{counts.sums_up.name}' sum to those offered"
        if replaced:
            table.notices.append(f"Prey were taken as replaced, as asked, although {reason}.")
        else:
            table.notices.append(f"Prey were not replaced: {reason}.")
        return bool(replaced)
    if replaced is None:
        raise Question(
            f"{table.place}: the table does not say whether eaten prey were replaced during a trial.",
            option("replaced", True),
            option("replaced", False),
        )
    return replaced


def _number_individuals(table: Sheet, column: Column | None) -> np.ndarray | None:
    if column is None:
        return None
    return np.unique([text_of(cell) for cell in table.cells(column.index)], return_inverse=True)[1]


def _from_means(rows: Trials, errors: Floats, sizes: Floats, table: Sheet) -> Trials:
    """The trials that a table of means stands for."""
    if sizes.sum() > MAX_ROWS:
        raise InputError(
            f"{table.place}: the means are of more than the limit of {MAX_ROWS:,} trials in all."
        )
    if np.all(sizes == 1):
        return rows
    lacks_error = (np.isnan(errors) & (rows.offered > 0)).any(axis=1) & (sizes > 1)
    if lacks_error.all():
        table.notices.append(
            "The means have no standard errors, so the intervals rest on their scatter about the curve. "
            f"{option('se')} or {option('sd')} names a column of errors."
        )
    elif lacks_error.any():
        lines = name_lines(rows.lines[lacks_error], table.row_word)
        table.notices.append(f"There is no standard error on {lines}. Such a mean counts as one observation.")
    errors = np.where(lacks_error[:, None], 0, errors)
    ids = np.repeat(np.arange(len(rows)), sizes.astype(int))
    return replace(
        rows.take(ids),
        eaten=means.stand_ins(rows.eaten, errors, sizes.astype(int)),
        means=rows.eaten[ids],
        mean_ids=ids,
        lacks_error=lacks_error[ids],
    )


def _impossible(trials: Trials, whole: bool) -> dict[int, str]:
    """The reason, by line, for each row that no trial could have given. Counts may have to be `whole`."""
    offered, eaten = trials.offered, trials.eaten
    duration, predators = (
        np.broadcast_to(column[:, None], offered.shape) for column in (trials.duration, trials.predators)
    )
    rules = [
        ((offered < 0) | (eaten < 0), "{eaten} eaten of {offered}: a count cannot be negative"),
        (np.maximum(offered, eaten) > MAX_PREY, "{eaten} eaten of {offered} is past the limit of 1e9"),
        ((eaten % 1 > 0) & whole, "{eaten} eaten is not a whole number"),
        ((offered % 1 > 0) & (whole and not trials.replaced), "{offered} offered is not a whole number"),
        ((eaten > offered) & (not trials.replaced), "{eaten} eaten of {offered}, though none were replaced"),
        ((eaten > 0) & (offered == 0), "{eaten} eaten where none were offered"),
        (duration <= 0, "a duration of {duration} is not above 0"),
        ((duration < 1e-12) | (duration > 1e12), "a duration of {duration} is outside 1e-12 to 1e12"),
        (
            (predators < 0) | (predators > MAX_PREY),
            "{predators} is no number of predators",
        ),
    ]
    named = {"offered": offered, "eaten": eaten, "duration": duration, "predators": predators}
    faults: dict[int, str] = {}
    for broken, reason in rules:
        for row, kind in np.argwhere(broken):
            facts = {name: text_of(values[row, kind]) for name, values in named.items()}
            faults.setdefault(int(trials.lines[row]), reason.format(**facts))
    too_many = (eaten > offered).any(axis=1)
    if not trials.replaced and too_many.sum() >= max(3, len(trials) / 5):
        # Skipping these would leave only the trials in which little was eaten.
        raise InputError(
            f"{trials.source}: more were eaten than offered in {too_many.sum()} "
            f"of {len(trials)} rows, which is "
            f"too many for slips. If prey were put back, pass {option('replaced', True)}. If the numbers are "
            f"percentages, pass {option('counted_as', 'percent')}. Otherwise check {option('prey')} and "
            f"{option('eaten')}."
        )
    return faults


def _check_groups(trials: Trials, table: Sheet) -> None:
    """Every group must offer every kind to a predator, and have the variety that its model needs."""
    groups = set(trials.groups)
    if len(groups) > MAX_GROUPS:
        raise InputError(
            f"{table.place}: {option('by')} makes {len(groups)} groups; the limit is {MAX_GROUPS}."
        )
    if len({group.casefold() for group in groups}) < len(groups):
        table.notices.append("Some groups' names differ only in case. They were kept apart.")
    for group in sorted(groups) or ["all"]:
        hunted = trials.take((trials.groups == group) & (trials.predators > 0))
        among = f" in the group '{group}'" if len(groups) > 1 else ""
        if not (offered := hunted.offered.any(axis=0)).all():
            raise InputError(
                f"{table.place}: no trial{among} offers {trials.kinds[offered.argmin()]} to a predator. "
                "Label controls with the group they serve, or choose other rows or columns."
            )
        for name, values in hunted.covariates.items():
            if not np.ptp(values):
                raise InputError(
                    f"{table.place}: '{name}' is {span(values)}{among}, so it can have no slope."
                )
        if len(hunted.covariates) > 1:
            correlations = np.corrcoef(list(hunted.covariates.values()))
            if np.linalg.eigvalsh(correlations)[0] < 1e-6:
                raise InputError(
                    f"{table.place}: the covariates move together{among}, so their slopes cannot be told "
                    "apart. Leave one out."
                )
        if hunted.individuals is not None and (count := len(set(hunted.individuals))) < MIN_INDIVIDUALS:
            raise InputError(
                f"{table.place}: {option('individual')} finds {count} animals{among}, and intervals across "
                f"animals need {MIN_INDIVIDUALS}. Fit each by itself, with {option('by')}."
            )
