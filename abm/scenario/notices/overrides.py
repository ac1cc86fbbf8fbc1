"""Notices on values that a sweep or a schedule replaces.

A count must be written even if it is swept or scheduled, so a value that is also run passes without a word.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from abm.scenario import keys
from abm.scenario.notices.notice import Notice, Path, given, no_effect

if TYPE_CHECKING:
    from abm.scenario.scenario import Scenario

_OTHER_FORM = {"count": "counts", "counts": "count"}


def by_sweep(scenario: Scenario) -> Iterator[Notice]:
    """Values that no point runs: those in the file, and those that a later entry of the sweep undoes."""
    swept = [keys.path_in(scenario.points[0], key) for key in scenario.swept[0]]
    for place, path in enumerate(swept):
        for written in _forms(path):
            value = given(scenario, written)
            if value is not None and all(given(point, written) != value for point in scenario.points):
                advice = "Change the sweep's values, and write one of them here."
                yield no_effect(written, "the sweep replaces it", advice)
        for later in swept[place + 1 :]:
            if any(path[: len(form)] == form for form in _forms(later)):
                yield no_effect(("sweep", *path), "a later entry replaces it", "Sweep only one of the two.")


def by_schedule(scenario: Scenario) -> Iterator[Notice]:
    """Values with which the first season starts at no point."""
    paths: dict[str, Path] = {}
    is_run: dict[tuple[Path, object], bool] = {}
    for point in scenario.points:
        if point.schedule is None:
            continue
        for key in point.schedule.values:
            if key not in paths:
                paths[key] = keys.path_in(point.seasons[0], key)
            for written in _forms(paths[key]):
                value = given(point, written)
                if value is not None and not is_run.get((written, value)):
                    is_run[written, value] = value == given(point.seasons[0], written)
    yield from map(scheduled, dict.fromkeys(path for (path, _), is_used in is_run.items() if not is_used))


def scheduled(path: Path) -> Notice:
    advice = "Change its list under schedule.values; here, only the first season's value belongs."
    return no_effect(path, "the schedule replaces it in every season", advice)


def _forms(path: Path) -> list[Path]:
    """A key, and the other way of saying the same thing, which setting it withdraws."""
    if len(path) == 3 and path[0] == "species" and path[2] in _OTHER_FORM:
        return [path, (*path[:2], _OTHER_FORM[str(path[2])])]
    return [path]
