"""What an arena means for the rest of a scenario, and the combinations that it cannot give a meaning."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from abm.errors import InputError
from abm.scenario import limits
from abm.scenario.arena import Arena, Movement, mean_relative_speed
from abm.scenario.species import Link, Species

if TYPE_CHECKING:
    from abm.scenario.scenario import Scenario

_NO_PATCHES = "there are no patches to move between. Give the species a speed"
_NO_REFUGE = "a refuge is a place there. Use arena.refuge_radius"
_FROM_PATHS = "encounters come from crossing paths, and their rate cannot be imposed"
# Keys of a well-mixed patch, and why an arena refuses them.
SPECIES_KEYS = {
    **dict.fromkeys(("counts", "dispersal_rate", "drift", "leaving"), _NO_PATCHES),
    **dict.fromkeys(("travel_time", "travel_mortality"), _NO_PATCHES),
    **dict.fromkeys(("refuge_number", "refuge_fraction"), _NO_REFUGE),
    "interference": "its meetings would ignore where the searchers are",
}
LINK_KEYS = {
    **dict.fromkeys(("attack_rate", "max_rate"), "the attack rate emerges there. Give a detection_radius"),
    **dict.fromkeys(("hill_exponent", "pilot"), _FROM_PATHS),
}


def in_arena(community: dict[str, Species]) -> dict[str, Species]:
    """Each species with a speed, which makes it one of individuals, and each link with the ideal-gas
    attack rate 2rw. That rate is for theory and for time scales: the engines are not given it."""
    placed = {}
    for name, species in community.items():
        links = {}
        for prey, link in species.eats.items():
            other = community.get(prey, species)  # an unknown name is reported by the checks
            speed = float(mean_relative_speed(species.speed or 0.0, other.speed or 0.0))
            links[prey] = link.model_copy(update={"attack_rate": 2 * (link.detection_radius or 0) * speed})
        placed[name] = species.model_copy(update={"speed": species.speed or 0.0, "eats": links})
    return placed


def check(scenario: Scenario) -> None:
    arena = scenario.arena
    faults = _without_arena(scenario) if arena is None else _with_arena(scenario, arena)
    for place, cause in faults:
        raise InputError(f"{place}: {cause}.")


def _without_arena(scenario: Scenario) -> Iterator[tuple[str, str]]:
    cause = "has a meaning only in an arena. Add an [arena] table with its size"
    for name, species in scenario.species.items():
        for key in Movement.model_fields:
            if getattr(species, key) is not None:
                yield f"species.{name}.{key}", cause
        for prey, link in species.eats.items():
            if link.detection_radius is not None:
                yield f"species.{name}.eats.{prey}.detection_radius", cause


def _with_arena(scenario: Scenario, arena: Arena) -> Iterator[tuple[str, str]]:
    run = scenario.run
    if arena.attack_within_reach and run.replace_prey and arena.put_back == "in_place":
        yield (
            "arena.attack_within_reach",
            'with put_back = "in_place", a predator would eat the same prey for ever. Change one of them',
        )
    for number, introduction in enumerate(scenario.introductions or ()):
        if introduction.at:
            yield f"introductions.{number}.at", "names patches, which an arena does not have. Leave it out"
    for name, species in scenario.species.items():
        for key, cause in _of_species(species, arena, run.warmup + run.duration):
            yield f"species.{name}.{key}", cause
        for prey, link in species.eats.items():
            other = scenario.species.get(prey)
            closing = (species.speed or 0) + ((other and other.speed) or 0)
            for key, cause in _of_link(link, arena, closing * max(run.warmup, run.duration)):
                yield f"species.{name}.eats.{prey}.{key}", cause
    animals = sum(species.total for species in scenario.community.values())
    limits.require(animals, limits.ANIMALS_IN_ARENA, "species", "animals in an arena")
    pairs = sum(
        scenario.community[predator].total * scenario.community[prey].total
        for predator, prey, _ in scenario.pairs
        if scenario.community[prey].speed
    )
    limits.require(pairs, limits.MOVING_PAIRS, "species", "pairs of a predator and a moving prey")


def _of_species(species: Species, arena: Arena, time: float) -> Iterator[tuple[str, str]]:
    for key, reason in SPECIES_KEYS.items():
        if getattr(species, key):
            yield key, f"has no meaning in an arena, since {reason}"
    if species.variation and species.variation.attack_cv:
        yield "variation.attack_cv", f"has no meaning in an arena, since {_FROM_PATHS}"
    if species.choice_rule == "familiar_in_sight":
        yield (
            "choice",
            "familiar_in_sight has no meaning in an arena, since its glance ignores where prey are",
        )
    for number, change in enumerate(species.changes or ()):
        if change.contact:
            yield f"changes.{number}.contact", "has no meaning in an arena, since it ignores where they are"
    if species.wall_time and arena.shape == "torus":
        yield "wall_time", 'a torus has no wall. Set arena.shape to "square" or "dish"'
    if species.area_restricted_search and not species.eats:
        yield "area_restricted_search", "has no meaning for a species that eats nothing"
    if clumps := species.clumps:
        if not arena.size / 1e4 <= clumps.spread <= arena.size:
            yield "clumps.spread", "should lie between a ten-thousandth of arena.size and arena.size"
        if clumps.number > limits.CLUMPS:
            yield "clumps.number", f"should be at most {limits.CLUMPS:,}"
    if not species.speed:
        return
    if species.run_length is None:
        yield "speed", "needs a run_length, the mean distance between its turns"
        return
    if arena.shape == "torus" and species.run_length > 10 * arena.size and species.speed * time > arena.size:
        yield (
            "run_length",
            "a path that hardly turns sweeps a torus strip by strip, which no real arena allows. Keep it "
            f"to {10 * arena.size:g} or less, and near arena.size for an ideal gas",
        )
    runs = [species.run_length, arena.size]
    if species.area_restricted_search:
        runs.append(species.area_restricted_search.run_length)
    if species.speed * time / min(runs) > limits.TURNS:
        yield "speed", f"asks for over {limits.TURNS:,} turns by each animal. Check the units"


def _of_link(link: Link, arena: Arena, distance: float) -> Iterator[tuple[str, str]]:
    """`distance` is how far the two can move apart while the clock runs from 0 to its furthest."""
    for key, reason in LINK_KEYS.items():
        if getattr(link, key) != Link.model_fields[key].default:
            yield key, f"has no meaning in an arena, since {reason}"
    radius = link.detection_radius or 0.0
    if not arena.size / 1e6 <= radius <= arena.size / 4:
        yield "detection_radius", "should lie between a millionth and a quarter of arena.size"
    # A position is wrong by 10⁻¹⁶ × speed × clock, which must stay far inside the margin at the rim.
    if distance > limits.RADII_TRAVELLED * radius:
        yield (
            "detection_radius",
            f"the run covers over {limits.RADII_TRAVELLED:,} times this distance, so rounding would blur "
            "the contacts. Shorten run.duration, and add replicates",
        )
