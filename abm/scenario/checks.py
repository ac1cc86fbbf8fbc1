"""Checks that span several tables of a scenario, and the limits on its size."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from abm.errors import InputError, suggestion
from abm.scenario import arena_checks, fields, keys, limits

if TYPE_CHECKING:
    from abm.scenario.scenario import Scenario


def check(scenario: Scenario) -> None:
    _check_names(scenario)
    _check_inheritance(scenario)
    arena_checks.check(scenario)
    _check_places(scenario)
    _check_size(scenario)
    _check_sweep(scenario)
    _check_schedule(scenario)


def without_strays(changed: Scenario, original: Scenario) -> Scenario:
    """Refuse a misspelt name in a dotted key, which would add an idle species and change nothing else."""
    for name in changed.species.keys() - original.species.keys():
        linked = changed.species[name].eats or any(name == pair.prey for pair in changed.pairs)
        hint = suggestion(name, original.species)
        if not linked and hint.startswith("Did"):
            raise InputError(f"species.{name}: there is no such species, and nothing would eat it. {hint}")
    return changed


def output_rows(scenario: Scenario) -> float:
    """About how many rows the tables of one point will have."""
    return scenario.run.replicates * _rows_per_replicate(scenario)


def _rows_per_replicate(scenario: Scenario) -> float:
    samples = scenario.run.duration / scenario.record_every + 1
    places = 1  # the whole landscape
    if scenario.run.record_patches:
        places += scenario.landscape.patches
    if any(species.trait for species in scenario.community.values()):
        places += 11  # its mean and its ten classes
    seasons = len(scenario.schedule.times) if scenario.schedule else 0
    return len(scenario.community) * (samples * places + 1) + len(scenario.pairs) * (1 + seasons)


def _check_names(scenario: Scenario) -> None:
    spectra = scenario.spectrum or {}
    written = len(scenario.species) + sum(spectrum.classes for spectrum in spectra.values())
    if not written:
        raise InputError("species: needs at least one species.")
    limits.require(written, limits.SPECIES, "species", "species")
    community = scenario.community
    if len(community) < written or spectra.keys() & community.keys():
        raise InputError("spectrum: a spectrum and its classes (NAME_1...) cannot share a species' name.")
    mentions = []
    for name, species in community.items():
        mentions += [(f"species.{name}.{key}", other) for key, other in species.mentions()]
    for number, introduction in enumerate(scenario.introductions or ()):
        mentions.append((f"introductions.{number}.species", introduction.species))
    for place, name in mentions:
        if name not in community:
            raise InputError(f"{place}: there is no species '{name}'. {suggestion(name, community)}")
    for predator, prey, link in scenario.pairs:
        if community[predator].sieve and community[prey].size is None:
            raise InputError(f"species.{prey}: needs a size, since '{predator}' catches it in a sieve.")
        if link.pilot and link.pilot.prey not in community[predator].eats.keys() - {prey}:
            raise InputError(
                f"species.{predator}.eats.{prey}.pilot: should name another prey of '{predator}'."
            )


def _check_inheritance(scenario: Scenario) -> None:
    """A trait or a share of reserves is never dropped or made up on the way from one species to another."""
    community = scenario.community
    for name, species in community.items():
        young = species.offspring or name
        if species.shares_reserves and not community[young].reserves:
            raise InputError(
                f"species.{name}.reserves.share_to_young: its young, '{young}', have no reserves."
            )
        if bool(species.trait) != bool(community[young].trait):
            raise InputError(
                f"species.{name}.offspring: a trait is inherited, so '{name}' and '{young}' both need one."
            )
        for number, change in enumerate(species.changes or ()):
            if community[change.into].trait:
                raise InputError(
                    f"species.{name}.changes.{number}: a change cannot carry a trait into '{change.into}'. "
                    "For a stage before adulthood, use hatching_time."
                )


def _check_places(scenario: Scenario) -> None:
    landscape = scenario.landscape
    rows, columns = landscape.shape
    if not any(landscape.legend[letter].quality for letter in set().union(*landscape.layout.rows)):
        raise InputError("landscape: every patch is empty (quality 0).")
    for name, species in scenario.species.items():
        if species.counts is not None and (len(species.counts), {*map(len, species.counts)}) != (
            rows,
            {columns},
        ):
            raise InputError(
                f"species.{name}.counts: should be {rows} row(s) of {columns}, as landscape.rows and "
                "landscape.columns say."
            )
    for number, introduction in enumerate(scenario.introductions or ()):
        for row, column in introduction.at or ():
            if row >= rows or column >= columns:
                raise InputError(
                    f"introductions.{number}.at: [{row}, {column}] is outside the {rows} by {columns} "
                    "landscape. Rows and columns are numbered from 0."
                )


def _check_size(scenario: Scenario) -> None:
    run, community, schedule = scenario.run, scenario.community, scenario.schedule
    individuals = sum(species.total for species in community.values() if species.is_individual)
    limits.require(individuals, limits.INDIVIDUALS, "species", "individuals")
    cells = scenario.landscape.patches * len(community)
    seasons = len(schedule.times) if schedule else 1
    limits.require(cells * seasons, limits.PATCHES_TIMES_SPECIES, "landscape", "patches × species × seasons")
    limits.require(cells * scenario.snapshots, limits.ROWS_PER_REPLICATE, "run.snapshots", "patch counts")
    rows = _rows_per_replicate(scenario)
    limits.require(rows, limits.ROWS_PER_REPLICATE, "run.record_every", "output rows in one replicate")
    limits.require(output_rows(scenario), limits.ROWS, "run.replicates", "output rows")

    intervals = {
        f"species.{name}.generations": species.generations.length
        for name, species in community.items()
        if species.generations
    }
    for number, introduction in enumerate(scenario.introductions or ()):
        limit = limits.INDIVIDUALS if community[introduction.species].is_individual else limits.GROWTH
        limits.require(introduction.count, limit, f"introductions.{number}.count", "individuals")
        intervals[f"introductions.{number}.every"] = introduction.every or math.inf
    if schedule and schedule.period:
        intervals["schedule.period"] = schedule.period / seasons
    if intervals:
        timed = sum((run.warmup + run.duration) / interval for interval in intervals.values())
        limits.require(
            timed, limits.TIMED_CHANGES, min(intervals, key=intervals.__getitem__), "timed changes"
        )


def _check_sweep(scenario: Scenario) -> None:
    swept = []
    for entry, values in (scenario.sweep or {}).items():
        names = keys.together(entry)
        if not values:
            raise InputError(f"sweep.{entry}: needs at least one value.")
        if len(names) > 1 and any(not isinstance(row, list) or len(row) != len(names) for row in values):
            raise InputError(f"sweep.{entry}: each entry should be a list of {len(names)} values.")
        for parts in map(keys.split, names):
            if len(parts) < 2 or parts[0] == "sweep" or parts in swept:
                raise InputError(f"sweep.{entry}: should be a dotted key such as species.NAME.count, once.")
            swept.append(parts)
    points = math.prod(map(len, (scenario.sweep or {}).values()))
    limits.require(points, limits.POINTS, "sweep", "points")
    if points > 1 and not any(parts[0] == "run" for parts in swept):
        limits.require(points * output_rows(scenario), limits.ROWS, "sweep", "output rows")


def _check_schedule(scenario: Scenario) -> None:
    if scenario.schedule is None:
        return
    swept = [keys.split(key) for entry in scenario.sweep or () for key in keys.together(entry)]
    for key in scenario.schedule.values:
        parts = keys.split(key)
        _check_seasonal(scenario, key)
        if parts in swept:
            raise InputError(f"schedule.values.{key}: is also swept, and the schedule would undo the sweep.")
    for season in scenario.seasons:
        if [pair[:2] for pair in season.pairs] != [pair[:2] for pair in scenario.pairs] or (
            season.community.keys() != scenario.community.keys()
        ):
            raise InputError("schedule.values: a season cannot add a species or a link.")
    for name in restocked_species(scenario):
        if scenario.community[name].is_individual:
            raise InputError(f"schedule.values: '{name}' lives as individuals; add them with introductions.")


def _check_seasonal(scenario: Scenario, key: str) -> None:
    seasonal = [chain for chain in fields.all_keys(type(scenario)) if chain[-1].seasonal]
    parts = keys.split(key)
    # Going by the ends of the key lets a slip in its middle be reported as the unknown key that it is.
    if any(parts[:1] + parts[-1:] == [chain[0].name, chain[-1].name] for chain in seasonal):
        path = keys.path_in(scenario, key)
        known = fields.keys_along(type(scenario), path)
        # The last key decides, for an entry of `competition` may be a species named like a seasonal key.
        if not known or known[max(known)].seasonal:
            return
    names = ", ".join(dict.fromkeys(chain[-1].name for chain in seasonal))
    raise InputError(f"schedule.values.{key}: a season can change only a species' {names}.")


def restocked_species(scenario: Scenario) -> list[str]:
    """The species whose number the schedule sets at the start of each season."""
    if scenario.schedule is None:
        return []
    scheduled = [keys.split(key) for key in scenario.schedule.values]
    counted = [parts[1:-1] for parts in scheduled if parts[-1] in ("count", "counts")]
    return [name for name in scenario.community if keys.split(name) in counted or [name] in counted]
