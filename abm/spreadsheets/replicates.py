"""Trials that lie across columns, with a row for each density or a column for each."""

import numpy as np

from abm.errors import InputError, Question, option
from abm.spreadsheets import columns, layouts, names
from abm.spreadsheets.columns import words
from abm.spreadsheets.evidence import Column, all_given_as, are_numbered, elasticity
from abm.spreadsheets.sheet import Sheet, text_of

_COUNTS = "counts"


def gather_replicates(
    sheet: Sheet, prey: list[str], eaten: list[str], survivors: list[str]
) -> tuple[list[str], list[str]]:
    """Put replicates that lie across columns into one. Gives what `eaten` and `survivors` then name."""
    role, named = ("survivors", survivors) if survivors else ("eaten", eaten)
    every = [Column(sheet, index) for index in range(len(sheet.header))]
    offered = [column for column in every if column.heading.role == "prey" and column.is_numeric]
    if len(prey) == 1:
        offered = [every[columns.named_column(sheet, prey[0], "prey")]]
    if not prey and not offered and set(named) <= {_COUNTS} and _gather_densities(sheet, every):
        if not named:
            counts, densities = (Column(sheet, len(sheet.header) - back) for back in (2, 1))
            role = _role_of_replicates([counts], densities)
        return ([], [_COUNTS]) if role == "survivors" else ([_COUNTS], [])
    if len(prey) > 1 or len(offered) != 1 or len(named) == 1:
        return eaten, survivors
    if named:
        across = [every[columns.named_column(sheet, name, role)] for name in named]
    else:
        across = _find_replicates([column for column in every if column.is_numeric and column not in offered])
        if not across:
            return eaten, survivors
        role = _role_of_replicates(across, offered[0])
    if len({column.scale for column in across}) > 1:
        raise InputError(f"{sheet.place}: {', '.join(c.span() for c in across)} are not all in one unit.")
    indices = [column.index for column in across]
    sheet.notices.append(
        f"Took {columns.listing(sheet, indices)} for replicates of the number of {names.NOUNS[role]}."
    )
    summaries = [c.index for c in every if c not in across + offered and _summarises(c)]
    if summaries:
        sheet.notices.append(
            f"Not used, as they summarise the replicates: {columns.listing(sheet, summaries)}."
        )
        sheet.header = ["" if index in summaries else name for index, name in enumerate(sheet.header)]
    name = "replicates" if across[0].scale == "count" else f"replicates, as a {across[0].scale}"
    values, _ = layouts.melt(sheet, indices, name, "replicate")
    return ([], [sheet.header[values]]) if role == "survivors" else ([sheet.header[values]], [])


def _summarises(column: Column) -> bool:
    is_statistic = column.heading.statistic is not None and not column.heading.is_measure
    return is_statistic or column.key in names.SAMPLE_SIZES


def _gather_densities(sheet: Sheet, every: list[Column]) -> bool:
    """If the columns are named by rising numbers of prey, make a row of each cell. Says whether it did."""
    across = [column for column in every if column.name.isdecimal() and column.is_numeric]
    steps = np.diff([float(column.name) for column in across])
    if len(across) < 3 or np.any(steps <= 0) or np.all(steps == 1) or any(c.heading.role for c in every):
        return False
    indices = [column.index for column in across]
    sheet.notices.append(
        f"Took the names {columns.listing(sheet, indices)} for the prey offered, and each cell for a trial."
    )
    layouts.melt(sheet, indices, _COUNTS, "offered")
    return True


def _find_replicates(numeric: list[Column]) -> list[Column]:
    """Columns such as 'Rep 1' and 'Rep 2'. Those such as 'Eaten 1' and 'Eaten 2' are asked about."""
    outcomes = [c for c in numeric if c.heading.role in ("eaten", "survivors") and not c.heading.statistic]
    across = [column for column in numeric if _is_replicate(column)]
    if len(across) > 1 and all(column in across for column in outcomes):
        return across
    siblings = outcomes or [column for column in numeric if column.name.isdecimal()]
    if len(siblings) > 2 and are_numbered([column.name for column in siblings]):
        roles = [siblings[0].heading.role] if outcomes else ["eaten", "survivors"]
        raise Question(
            f"{siblings[0].sheet.place}: {', '.join(c.span() for c in siblings)} may be replicates. If they "
            "are counts of one trial at different times, name just one. If they are separate, name all.",
            *(all_given_as(siblings, str(role)) for role in roles),
        )
    return []


def _is_replicate(column: Column) -> bool:
    parts = words(column.name)
    numbered = bool(parts) and (parts[-1].isdigit() or (len(parts) > 1 and len(parts[-1]) == 1))
    return numbered and bool(set(parts) & names.REPLICATE_WORDS) and column.heading.role != "prey"


def _role_of_replicates(across: list[Column], offered: Column) -> str:
    """What was counted, which 'Rep 1' does not say. The share eaten should fall with density."""
    sheet, roles = offered.sheet, {column.heading.role for column in across}
    if roles in ({"eaten"}, {"survivors"}):
        return str(roles.pop())
    title = " ".join(text_of(cell) for row in sheet.above.values() for cell in row)
    other_outcomes = names.STRONG_WORDS["survivors"] | names.PERCENT_WORDS | names.PROPORTION_WORDS | {"left"}
    counts = np.concatenate([column.numbers for column in across])
    low, high = elasticity(counts, np.tile(offered.numbers, len(across)))
    if roles == {None} and low > 0 and high < 1 and not set(words(title)) & other_outcomes:
        sheet.notices.append(
            f"The counts were taken as prey eaten, since their share falls with density. If they are of prey "
            f"left alive, name them with {option('survivors')}."
        )
        return "eaten"
    raise Question(
        f"{sheet.place}: {', '.join(c.span() for c in across)} could count the prey eaten, or those left.",
        *(all_given_as(across, role) for role in ("eaten", "survivors")),
    )
