"""`abm.evaluate`: a table of parameter values in, a table of outcomes out."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError, option, warn_caller
from abm.experiment.progress import Progress
from abm.exploration import ranges
from abm.exploration.outcomes import USUAL_CAPS, OutcomeJob, outcome_names, resolve
from abm.exploration.ranges import Range, Template, whole_number
from abm.exploration.runner import Caps, Runner, team
from abm.scenario import Scenario, limits, load_scenario

MAX_ROWS = 1_000_000


def evaluate(
    scenario: Scenario | str | Path,
    table: pd.DataFrame | Mapping[str, Sequence[Any]] | Sequence[Mapping[str, Any]],
    *,
    outputs: str | Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    errors: bool = False,
    max_growth: int = USUAL_CAPS.growth,
    max_events: int = USUAL_CAPS.events,
    workers: int | None = None,
    client: Any = None,
) -> pd.DataFrame:
    """Run a scenario at each row of a table of parameter values.

    The result does not depend on `workers` or `client`. Row i has the random numbers of a sweep's point i.

    Args:
        scenario: A Scenario, the path of a scenario file, or the name of a bundled one. Its sweep is not run.
        table: A column for each dotted key, as a DataFrame, a dict of lists or a list of dicts.
        outputs: The outcomes wanted, such as "rate.lynx.hare" or "period". By default, all of them.
            docs/sensitivity.md lists them.
        replicates: The runs of each row. By default, the scenario's `run.replicates`.
        seed: Fixes the random numbers. By default the scenario's, or else a new one, which is kept in the
            result's `attrs["seed"]`.
        errors: Whether to add each outcome's standard error, in a column whose name ends in ".se".
        max_growth: A run has exploded once a species has grown by this many.
        max_events: A run is also taken to have exploded after this many events.
        workers: The most cores to use. By default, all of them.
        client: A Dask Client, or a scheduler's address, whose workers then run the rows.

    Returns:
        The table with its index, a column `exploded`, and each outcome's mean over the replicates. An
        outcome is NaN if any replicate exploded, or if most lack it, as runs without a cycle lack a period.

    Raises:
        InputError: The scenario, a key, a value or an argument cannot be used.

    Example:
        >>> import abm
        >>> found = abm.evaluate("holling", {"species.mite.count": [20, 80]}, outputs="rate")
        >>> found["rate.hunter.mite"].round().tolist()
        [5.0, 8.0]
    """
    given, frame = load_scenario(scenario), _as_frame(table)
    names = list(frame.columns)
    ranges.check_keys(given, names, "table")
    for argument, key in ((replicates, "run.replicates"), (seed, "run.seed")):
        if argument is not None and key in names:
            raise InputError(f"table: {key} is a column, so leave {key.removeprefix('run.')}= out.")
    if replicates is not None:
        whole_number(replicates, "replicates", 1, limits.ROWS_PER_REPLICATE)
    caps = Caps(
        whole_number(max_growth, "max_growth", 1, limits.GROWTH),
        whole_number(max_events, "max_events", 1, limits.EVENTS),
    )
    point, notices = ranges.without_sweep(given, names)
    seed = ranges.settled_seed(seed, point)
    template, rows = Template(point, names, seed), [list(row.values()) for row in frame.to_dict("records")]
    known, duration, idle = _check_rows(template, rows, frame.index)
    wanted = known
    if outputs is not None:
        asked = [outputs] if isinstance(outputs, str) else outputs
        wanted = list(dict.fromkeys(resolve(str(name), known, duration, "outputs") for name in asked))
    if not wanted:
        raise InputError("outputs: there is no outcome to measure. Nothing eats, is born or dies.")
    job = OutcomeJob(template, wanted, replicates)
    with team(point, workers, client, Progress()) as members:
        numbers, is_capped = Runner(members, Progress()).run(job, rows, caps)
    means, variances, _ = job.split(numbers)
    columns = {"exploded": is_capped, **dict(zip(wanted, means.T, strict=True))}
    if errors:
        columns |= {f"{name}.se": variance**0.5 for name, variance in zip(wanted, variances.T, strict=True)}
    if is_capped.any():
        notices.append(
            f"{is_capped.sum():,} of {len(rows):,} rows exploded: a run grew by more than {caps.growth:,} "
            f"or took more than {caps.events:,} events. If that is expected, raise max_growth or max_events."
        )
    warn_caller(lambda: [*notices, *idle])
    result = pd.concat([frame, pd.DataFrame(columns, index=frame.index)], axis=1)
    result.attrs["seed"] = seed
    return result


def _as_frame(table: Any) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(table)
    except (ValueError, TypeError) as error:
        raise InputError(f"table: should have a column of values for each dotted key ({error}).") from None
    if frame.empty or not all(isinstance(name, str) for name in frame.columns):
        raise InputError("table: needs rows, and columns named by dotted keys such as species.mite.count.")
    limits.require(len(frame), MAX_ROWS, "table", "rows")
    return frame


def _check_rows(template: Template, rows: list[list[Any]], labels: Any) -> tuple[list[str], float, list[str]]:
    """Refuse a bad row before any is run. Gives the outcomes, the shortest duration, and the notices."""
    names: dict[str, None] = {}
    kinds, duration, tried = set(), float("inf"), []
    for index, (label, row) in enumerate(zip(labels, rows, strict=True)):
        try:
            if None in row:
                raise InputError(f"{template.names[row.index(None)]}: has no value.")
            point = template.at(row)
        except InputError as error:
            raise InputError(f"table, row {label}: {error}") from None
        duration = min(duration, point.run.duration)
        present = tuple(bool(species.total) for species in point.community.values())
        kind = (tuple(point.varying), tuple(pair[:2] for pair in point.pairs), present)
        if kind not in kinds:
            kinds.add(kind)
            names |= dict.fromkeys(outcome_names(point))
        if index % max(1, len(rows) // 4) == 0 or index == len(rows) - 1:
            tried.append(point)
    return list(names), duration, _shared_notices(tried)


def notices_within(scenario: Scenario, spans: Sequence[Range], keyword: str) -> list[str]:
    """The notices that hold both with every key at the bottom of its range and with every key at the top."""
    ends = ranges.settings_at(spans, np.repeat([[0.01], [0.99]], len(spans), axis=1))
    keys = [span.key for span in spans]
    try:
        return _shared_notices([scenario.with_values(dict(zip(keys, end, strict=True))) for end in ends])
    except InputError as error:
        raise InputError(f"{option(keyword)}: {error}") from None


def _shared_notices(points: Sequence[Scenario]) -> list[str]:
    """The notices that hold at all of these points."""
    return [notice for notice in points[0].notices if all(notice in point.notices for point in points[1:])]
