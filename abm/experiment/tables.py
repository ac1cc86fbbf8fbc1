"""From the engines' arrays to tidy tables."""

import json
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.compare.theories.diet import eaters
from abm.experiment import individuals
from abm.scenario import Scenario
from abm.simulation.arena.rows import MARKS
from abm.simulation.behaviours import activities
from abm.simulation.observations import Observations
from abm.simulation.state.rows import ACTIVITIES, CAPTURED, FATES, HANDLING, NOBODY

Columns = dict[str, NDArray[Any]]
CELLS_PER_BLOCK = 1_000_000


def block_size(scenario: Scenario) -> int:
    """How many replicates are handled at a time, so that memory does not grow with their number."""
    blank = Observations.blank(scenario, 1, len(scenario.sample_times))
    return max(1, CELLS_PER_BLOCK // sum(array.size for array in blank.records().values()))


def blocks(scenario: Scenario, parts: Iterable[Observations]) -> Iterator[Observations]:
    """The same replicates in blocks of a set size, so that sums do not depend on how work was shared out."""
    size, waiting, count = block_size(scenario), [], 0
    for part in parts:
        waiting.append(replace(part, lives=part.lives[:0].copy()))  # they are written on their own
        count += len(part)
        if count >= size:
            joined, full = Observations.joined(waiting), count - count % size
            yield from (joined.part(start, start + size) for start in range(0, full, size))
            waiting, count = [joined.part(full)], count - full
    if count:
        yield waiting[0] if len(waiting) == 1 else Observations.joined(waiting)


def _tidy(labels: list[dict[str, Any]], **values: NDArray[Any]) -> Columns:
    """One row for each cell of the values. `labels` has the columns for each axis after the replicates."""
    shape = next(iter(values.values())).shape
    columns: Columns = {}
    for axis, along in enumerate([{"replicate": np.arange(shape[0])}, *labels]):
        before, after = math.prod(shape[:axis]), math.prod(shape[axis + 1 :])
        for name, column in along.items():
            array = np.array(column, dtype=object) if isinstance(column, list) else column
            columns[name] = array.repeat(after)[np.newaxis].repeat(before, axis=0).ravel()
    return columns | {name: array.ravel() for name, array in values.items()}


def _links(scenario: Scenario) -> tuple[dict[str, Any], list[int]]:
    order = list(scenario.community)
    labels = {
        "predator": [pair.predator for pair in scenario.pairs],
        "prey": [pair.prey for pair in scenario.pairs],
    }
    return labels, [order.index(name) for name in labels["predator"]]


def _samples(scenario: Scenario, observations: Observations) -> dict[str, Any]:
    return {"time": np.array(scenario.sample_times[: observations.counts.shape[1]], dtype=float)}


def _trials(scenario: Scenario, observations: Observations) -> Columns:
    labels, predators = _links(scenario)
    return _tidy([labels], eaten=observations.eaten, predator_time=observations.time_lived[:, predators])


def _budgets(scenario: Scenario, observations: Observations) -> Columns:
    lines = [
        (name, species, activity)
        for name, (species, _) in eaters(scenario).items()
        for activity in activities(scenario.community[name])
    ]
    labels = {"predator": [line[0] for line in lines], "activity": [ACTIVITIES[line[2]] for line in lines]}
    return _tidy(
        [labels], time=observations.budgets[:, [line[1] for line in lines], [line[2] for line in lines]]
    )


def _populations(scenario: Scenario, observations: Observations) -> Columns:
    return _tidy(
        [_samples(scenario, observations), {"species": list(scenario.community)}], count=observations.counts
    )


def _trajectory(scenario: Scenario, observations: Observations) -> Columns | None:
    if not len(rows := observations.trajectory):
        return None
    return {
        "replicate": np.zeros(len(rows), dtype=int),
        "time": rows["time"],
        "species": np.array(list(scenario.community), dtype=object)[rows["species"]],
        "count": rows["count"],
    }


def _patch_samples(scenario: Scenario, observations: Observations) -> Columns | None:
    if not len(samples := observations.patch_samples):
        return None
    part = scenario.run.duration / scenario.snapshots  # each has one snapshot, at a random time
    rows, columns = np.divmod(samples["patch"], scenario.landscape.shape[1])
    return {
        "replicate": np.zeros(len(samples), dtype=int),
        "after": samples["snapshot"] * part,
        "before": (samples["snapshot"] + 1) * part,
        "row": rows,
        "column": columns,
        "species": np.array(list(scenario.community), dtype=object)[samples["species"]],
        "count": samples["count"],
    }


def _demography(scenario: Scenario, observations: Observations) -> Columns | None:
    if not (scenario.has_demography or scenario.run.remove_offspring) or not observations.counts.shape[1]:
        return None
    fates = {fate: observations.fates[..., number] for number, fate in enumerate(FATES)}
    return _tidy([{"species": list(scenario.community)}], **fates, end=observations.final_counts)


def _patches(scenario: Scenario, observations: Observations) -> Columns | None:
    if not scenario.run.record_patches:
        return None
    rows, columns = np.divmod(np.arange(scenario.landscape.patches), scenario.landscape.shape[1])
    labels = [
        _samples(scenario, observations),
        {"row": rows, "column": columns},
        {"species": list(scenario.community)},
    ]
    return _tidy(labels, count=observations.patch_counts)


def _seasons(scenario: Scenario, observations: Observations) -> Columns | None:
    if not scenario.schedule:
        return None
    labels, predators = _links(scenario)
    axes = [{"season": np.arange(len(scenario.seasons))}, labels]
    return _tidy(
        axes, eaten=observations.tallies[..., CAPTURED], predator_time=observations.lived[..., predators]
    )


def _timelines(scenario: Scenario, observations: Observations) -> Columns | None:
    timeline = observations.timeline[
        np.isin(observations.timeline["species"], [species for species, _ in eaters(scenario).values()])
    ]
    if not len(timeline):
        return None
    names = np.array([*scenario.community, ""], dtype=object)
    return {
        "replicate": np.zeros(len(timeline), dtype=int),
        "predator": names[timeline["species"]],
        "individual": timeline["individual"],
        "time": timeline["time"],
        "activity": np.array([*ACTIVITIES, "unhatched", "dead"], dtype=object)[timeline["activity"]],
        "patch": np.where(timeline["patch"] < scenario.landscape.patches, timeline["patch"], NOBODY),
        "prey": names[np.where(timeline["activity"] == HANDLING, timeline["prey"], NOBODY)],
    }


def _paths(scenario: Scenario, observations: Observations) -> Columns | None:
    if not len(marks := observations.marks):
        return None
    return {
        "replicate": np.zeros(len(marks), dtype=int),
        "species": np.array(list(scenario.community), dtype=object)[marks["species"]],
        "individual": marks["individual"],
        "time": marks["time"],
        "mark": np.array(MARKS, dtype=object)[marks["kind"]],
        "x": marks["x"],
        "y": marks["y"],
    }


RAW: dict[str, Callable[[Scenario, Observations], Columns | None]] = {
    "trials": _trials,
    "budgets": _budgets,
    "populations": _populations,
    "trajectory": _trajectory,
    "demography": _demography,
    "patches": _patches,
    "patch_samples": _patch_samples,
    "seasons": _seasons,
    "timelines": _timelines,
    "traits": individuals.traits,
    "trait_classes": individuals.trait_classes,
    "individuals": individuals.individuals,
    "individual_diets": individuals.individual_diets,
    "paths": _paths,
}
OF_LIVES = ("individuals", "individual_diets")  # whose replicates already have their own numbers


def raw_columns(
    name: str, scenario: Scenario, point: int, first: int, observations: Observations
) -> Columns | None:
    """One block's part of a table of raw results, if the scenario has that table."""
    columns = RAW[name](scenario, observations)
    if columns is None:
        return None
    replicates = columns["replicate"] + (0 if name in OF_LIVES else first)
    return {"point": np.full(len(replicates), point)} | columns | {"replicate": replicates}


def frame(parts: list[Columns]) -> pd.DataFrame:
    table = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    return table.astype({"parent": "Int64"}) if "parent" in table else table


def swept_table(scenario: Scenario) -> pd.DataFrame:
    """One row for each point, and a column for each swept key."""

    def cell(value: Any) -> Any:
        return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value

    return pd.DataFrame([{key: cell(value) for key, value in point.items()} for point in scenario.swept])


def with_swept(name: str, table: pd.DataFrame, swept: pd.DataFrame) -> pd.DataFrame:
    """Add the swept keys, except to the long tables of raw results, where `point` finds them."""
    if name in RAW.keys() - {"trials"} or name == "recovered":
        return table
    return table.assign(
        **{key: column.to_numpy()[table["point"].to_numpy(int)] for key, column in swept.items()}
    )
