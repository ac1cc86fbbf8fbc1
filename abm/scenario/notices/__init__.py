"""Notices: keys that can have no effect, are overridden, or do what users will not expect.

They are found from the scenario alone. Those that need a run are in abm/experiment/notices.py.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from abm.scenario.notices import arena, foraging, landscape, life, overrides, timing
from abm.scenario.notices.facts import Facts
from abm.scenario.notices.notice import Notice, Path, given

if TYPE_CHECKING:
    from abm.scenario.scenario import Scenario


def find_notices(
    scenario: Scenario, subclassed: Collection[str] = (), leavers: Collection[str] = ()
) -> list[Notice]:
    """Each notice once, however many points and seasons it holds in.

    A sweep's control often leaves keys idle on purpose, so a key is called idle only if it is so
    at every point and in every season that sets it. `subclassed` are the species that have a class
    of the user's own, and `leavers` those whose class decides when to leave a patch.
    """
    found: dict[tuple[Path, str], Notice] = {}
    settings: list[tuple[Scenario, Scenario, set[Path]]] = []
    for point in scenario.points:
        facts = Facts(point, leavers)
        of_point = list(timing.notices(facts))
        for season in point.seasons:
            idle = set()
            for notice in (*of_point, *_of_season(season, facts)):
                if notice.is_idle:
                    idle.add(notice.path)
                found.setdefault((notice.path, "" if notice.is_idle else notice.text), notice)
            settings.append((point, season, idle))

    def is_used(path: Path) -> bool:
        tables = {path[:length] for length in range(1, len(path) + 1)}
        for point, season, idle in settings:
            holder = point if path[0] == "schedule" else season  # a season has no schedule of its own
            if not tables & idle and given(holder, path) is not None:
                return True
        return False

    def qualified(notice: Notice) -> Notice:
        if notice.is_idle and notice.path[:2] in [("species", name) for name in subclassed]:
            return notice._replace(text=f"{notice.text} Ignore this if your own class makes use of the key.")
        return notice

    kept = [qualified(notice) for notice in found.values() if not (notice.is_idle and is_used(notice.path))]
    return [*dict.fromkeys(overrides.by_sweep(scenario)), *overrides.by_schedule(scenario), *kept]


def _of_season(season: Scenario, facts: Facts) -> Iterator[Notice]:
    for name, species in season.species.items():
        if name not in facts.present:
            yield life.absence(name)
            continue
        if season.arena:
            species = arena.with_attack_rates(name, season)
            yield from arena.of_movement(name, species, facts)
        yield from life.notices(name, species, facts)
        yield from landscape.of_movement(name, species, facts)
        if species.eats:
            yield from foraging.notices(name, species, facts)
    yield from life.of_spectra(facts)
    yield from arena.notices(facts) if season.arena else landscape.notices(facts)
