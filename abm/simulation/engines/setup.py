"""From a scenario to the tables of a world, in a form that either engine can load."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from abm import scenario as parts
from abm.scenario import Scenario
from abm.scenario.checks import restocked_species
from abm.scenario.fields import part_in
from abm.scenario.landscape import Layout, PatchKind
from abm.scenario.timing import generation_ends, repeats
from abm.simulation.arena import layout as arena_layout
from abm.simulation.behaviours import BEHAVIOURS
from abm.simulation.landscape import EAST, NORTH, SOUTH, WEST
from abm.simulation.state import rows
from abm.simulation.state.rows import NOBODY

Values = dict[str, Any]


@dataclass(frozen=True)
class Setup:
    """A table is a list of rows' values, a dict of columns (if it has many rows), or an array of numbers."""

    values: Values
    tables: dict[str, list[Values] | dict[str, NDArray[Any]] | NDArray[Any]]


class _Terrain(NamedTuple):
    kinds: list[PatchKind]
    places: int
    habitable: NDArray[np.int64]
    patches: dict[str, NDArray[Any]]
    groups: dict[str, NDArray[Any]]


@lru_cache(maxsize=1)
def _terrain(
    layout: Layout, legend: tuple[tuple[str, PatchKind], ...], n_species: int, has_travellers: bool
) -> _Terrain:
    """The tables that depend on the map, which the next point of a sweep usually has too."""
    letters = np.frombuffer("".join(layout.rows).encode("utf-32-le"), dtype=np.uint32)
    codes, kind_of = np.unique(letters, return_inverse=True)
    kinds = [dict(legend)[chr(code)] for code in codes]
    habitable = np.flatnonzero(np.array([kind.quality for kind in kinds])[kind_of]).astype(np.int64)
    launches = np.array([kind.launch_post for kind in kinds])
    kind_of_place = kind_of.astype(int)
    if has_travellers:
        kind_of_place = np.append(kind_of_place, len(kinds))  # one more place holds them
    patches = {"barriers": _barriers(layout), "is_launch_post": (launches | ~launches.any())[kind_of]}
    groups = {"habitat": np.add.outer(kind_of_place * n_species, np.arange(n_species)).ravel()}
    return _Terrain(kinds, len(kind_of_place), habitable, patches, groups)


def set_up(scenario: Scenario, times: tuple[float, ...] | None = None) -> Setup:
    """With `times`, the world counts only then, and keeps no course or snapshots."""
    run, landscape, community = scenario.run, scenario.landscape, scenario.community
    index = {name: number for number, name in enumerate(community)}
    has_travellers = any(member.travel_time for member in community.values())
    terrain = _terrain(landscape.layout, tuple(landscape.legend.items()), len(index), has_travellers)
    kinds = terrain.kinds
    species, contacts = _species(scenario, index)
    links, remains = _links(scenario, index)
    scheduled_events, places = _scheduled_events(scenario, index)
    rows_, columns = landscape.shape
    values = {
        "n_species": len(index),
        "n_links": len(scenario.pairs),
        "n_seasons": len(scenario.seasons),
        "n_kinds": len(kinds) + 1,
        "n_patches": landscape.patches,
        "n_places": terrain.places,
        "n_snapshots": 0 if times else scenario.snapshots,
        "rows": rows_,
        "columns": columns,
        "leaves": 1 << (terrain.places - 1).bit_length(),
        "shuffle_seasons": bool(scenario.schedule and scenario.schedule.shuffle),
        **{key: getattr(landscape, key) for key in ("wrap", "barrier_crossing", "renew_patches")},
        **{key: getattr(run, key) for key in ("replace_prey", "remove_offspring", "warmup", "duration")},
    }
    habitats = [
        _habitat(member, kind, landscape.patch_area)
        for season in scenario.seasons
        for kind in [*kinds, None]
        for member in season.community.values()
    ]
    stock = [[landscape.deal(member) for member in season.community.values()] for season in scenario.seasons]
    family_of = {name: number for number, family in enumerate(scenario.families) for name in family}
    tables: dict[str, Any] = {
        "species": species,
        "contacts": contacts,
        "links": links,
        "remains": remains,
        "scheduled_events": scheduled_events,
        "places": np.array(places, dtype=np.int64),
        "habitats": habitats,
        "habitable": terrain.habitable,
        "stock": np.array(stock, dtype=np.int64).transpose(0, 2, 1).flatten(),
        "sample_times": np.array(times or scenario.sample_times, dtype=float),
        "course_times": np.zeros(0) if times else scenario.course_times,
        "patches": terrain.patches,
        "groups": terrain.groups,
        "census": [{"family": family_of.get(name, NOBODY)} for name in community],
        "families": [{}] * len(scenario.families),
    }
    return Setup(values | arena_layout.values(scenario), tables | arena_layout.tables(scenario))


def needs_whole_kernel(scenario: Scenario) -> bool:
    """Whether it uses a feature that compiler/basic.py leaves out."""
    has_behaviours = any(map(_behaviour_bits, scenario.community.values()))
    return bool(has_behaviours or scenario.arena or scenario.run.record_individuals)


@cache
def settings(part: type[BaseModel]) -> dict[str, tuple[tuple[str, ...], type]]:
    """The numbers and species names in a scenario table and its subtables: field name → (path, type)."""
    found: dict[str, tuple[tuple[str, ...], type]] = {}
    for key, field in part.model_fields.items():
        options = get_args(field.annotation) if field.default is None else [field.annotation]
        kinds = {getattr(option, "__origin__", option) for option in options}
        inner = part_in(field.annotation)
        if inner in kinds:
            found |= {f"{key}_{name}": ((key, *path), kind) for name, (path, kind) in settings(inner).items()}
        elif kinds & {int, float, str}:
            found[key] = ((key,), int if str in kinds else float)
    return found


def _settings_of(part: BaseModel, index: dict[str, int]) -> Values:
    """A number that was left out becomes 0, and a species that was left out NOBODY."""
    values = _left_out(type(part)).copy()
    for key, value in vars(part).items():
        if not value:
            continue
        if key in values:
            values[key] = index.get(value, NOBODY) if values[key] == NOBODY else float(value)
        elif isinstance(value, BaseModel):
            values |= {f"{key}_{name}": number for name, number in _settings_of(value, index).items()}
    return values


@cache
def _left_out(part: type[BaseModel]) -> Values:
    return {name: NOBODY if kind is int else 0.0 for name, (_, kind) in settings(part).items()}


def _species(scenario: Scenario, index: dict[str, int]) -> tuple[list[Values], list[Values]]:
    species: list[Values] = []
    contacts: list[Values] = []
    restocked, links = restocked_species(scenario), 0
    for name, member in scenario.community.items():
        own: Values = {"species": index[name]}
        for change in member.changes or ():
            ends = {"other": index.get(change.contact or "", NOBODY), "into": index[change.into]}
            contacts.append(own | ends | {"effect": rows.CHANGE, "rate": change.rate})
        for rival, rate in (member.competition or {}).items():
            contacts.append(own | {"effect": rows.COMPETITION, "other": index[rival], "rate": rate})
        if member.interference:
            contacts.append(own | {"effect": rows.INTERFERENCE, "rate": member.interference.meeting_rate})
        values = {
            "name": name,
            "offspring": index[member.offspring or name],
            "is_individual": member.is_individual,
            "is_simple_count": _is_simple_count(scenario, name),
            "has_trait": member.trait is not None,
            "is_restocked": name in restocked,
            "behaviours": _behaviour_bits(member),
            "link_start": links,
            "link_stop": links + len(member.eats),
        }
        species.append(_settings_of(member, index) | values)
        links += len(member.eats)
    return species, contacts


def _is_simple_count(scenario: Scenario, name: str) -> bool:
    species = scenario.community[name]
    if species.is_individual or species.generations or scenario.run.remove_offspring:
        return False
    is_harvested = any(season.community[name].harvest_rate for season in scenario.seasons)
    return not is_harvested and species.offspring in (None, name)


def _behaviour_bits(species: parts.Species) -> int:
    if not species.is_individual:
        return 0
    return sum([1 << bit for bit, behaviour in enumerate(BEHAVIOURS) if behaviour.applies_to(species)])


def _links(scenario: Scenario, index: dict[str, int]) -> tuple[list[Values], list[Values]]:
    links: list[Values] = []
    remains: list[Values] = []
    for season in scenario.seasons:
        for number, (predator, prey, link) in enumerate(season.pairs):
            remains_start = len(remains)
            remains += [
                {"species": index[name], "number": left} for name, left in (link.remains or {}).items()
            ]
            chance_rate = 0.0 if scenario.arena else link.attack  # in an arena, paths make the encounters
            values = {
                "index": number,
                "predator": index[predator],
                "prey": index[prey],
                "prey_name": prey,
                "prey_size": scenario.community[prey].size or 0.0,
                "attack_rate": link.attack,
                "handling_time": link.handling,
                "search_rate": chance_rate * (link.pilot.boost if link.pilot else 1),
                "is_cannibal": predator == prey,
                "is_plain": predator != prey and link.hill_exponent == 1,
                "remains_start": remains_start,
                "remains_stop": len(remains),
            }
            links.append(_settings_of(link, index) | values)
    return links, remains


def _habitat(species: parts.Species, kind: PatchKind | None, patch_area: float) -> Values:
    if kind is None:  # on a journey nothing happens but death
        return {"death_rate": species.death_rate}
    area = kind.area or patch_area
    birth_rate = species.birth_rate if kind.quality else 0.0
    capacity = (species.carrying_capacity or np.inf) * (kind.quality or 1)
    return {
        "birth_rate": birth_rate,
        "death_rate": species.death_rate + species.harvest_rate,
        "harvest_rate": species.harvest_rate,
        "crowding": max(0.0, birth_rate - species.death_rate) / capacity,
        "immigration_rate": species.immigration_rate * kind.quality,
        "dispersal_rate": species.dispersal_rate,
        # A patch's own refuge shelters only those at the bottom of the web.
        "refuge_number": species.refuge_number + (0 if species.eats else kind.refuge_number),
        "exposure": (1 - species.refuge_fraction) * (1 if species.eats else 1 - kind.refuge_fraction) / area,
        "per_area": 1 / area,
    }


def _barriers(layout: Layout) -> NDArray[np.int64]:
    height, width = len(layout.rows), len(layout.rows[0])
    barriers = np.zeros((height, width), dtype=np.int64)
    for row, column in layout.east:
        barriers[row, column] |= 1 << EAST
        barriers[row, (column + 1) % width] |= 1 << WEST
    for row, column in layout.south:
        barriers[row, column] |= 1 << SOUTH
        barriers[(row + 1) % height, column] |= 1 << NORTH
    return barriers.ravel()


def _scheduled_events(scenario: Scenario, index: dict[str, int]) -> tuple[list[Values], list[int]]:
    """In order of time. The first is the season in force at the start."""
    run, columns = scenario.run, scenario.landscape.shape[1]
    starts = scenario.schedule.starts(run) if scenario.schedule else [(-run.warmup, 0)]
    scheduled_events: list[Values] = [
        {"time": time, "kind": rows.NEW_SEASON, "subject": z} for time, z in starts
    ]
    for name, species in scenario.community.items():
        if species.generations:
            for time in generation_ends(species.generations.length, run):
                for kind in (rows.END_OF_GENERATION, rows.NEW_GENERATION):
                    scheduled_events.append({"time": time, "kind": kind, "subject": index[name]})
    places: list[int] = []
    for release in scenario.introductions or ():
        values = {"kind": rows.INTRODUCTION, "subject": index[release.species], "count": release.count}
        values["place_start"] = len(places)
        places += [row * columns + column for row, column in release.at or ()]
        values["place_stop"] = len(places)
        scheduled_events += [
            values | {"time": time} for time in repeats(release.time, release.every, run.duration)
        ]
    return sorted(scheduled_events, key=lambda event: (event["time"], event["kind"])), places
