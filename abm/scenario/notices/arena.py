"""Notices about an arena and about movement in it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from abm.scenario.notices.facts import Facts
from abm.scenario.notices.notice import Notice, idle, no_effect, surprise
from abm.scenario.species import Species

if TYPE_CHECKING:
    from abm.scenario.scenario import Scenario


def with_attack_rates(name: str, season: Scenario) -> Species:
    """The species as it is written, but with a rate on each link along which anything can be met."""
    species, links = season.species[name], {}
    for prey, link in species.eats.items():
        moves = species.speed or (prey in season.species and season.species[prey].speed)
        assert season.arena
        links[prey] = link.model_copy(
            update={"attack_rate": float(bool(moves or season.arena.attack_within_reach))}
        )
    return species.model_copy(update={"eats": links})


def of_movement(name: str, species: Species, facts: Facts) -> Iterator[Notice]:
    if not species.speed:
        for key in ("run_length", "wall_time", "area_restricted_search"):
            if getattr(species, key):
                yield no_effect(("species", name, key), "the species does not move", "Give it a speed.")
    elif species.clumps:
        yield surprise(
            ("species", name, "clumps"),
            "sets only where members are placed, and they then walk apart",
            "For lasting clumps, leave out speed.",
        )
    arena = facts.point.arena
    assert arena
    if species.speed and arena.shape == "torus" and arena.put_back == "anywhere":
        is_long = species.speed * facts.length > arena.size
        if is_long and (species.run_length or 0) > 2 * arena.size and facts.run.replace_prey:
            yield surprise(
                ("species", name, "run_length"),
                "is so long that the path sweeps the torus strip by strip, which raises the attack rate",
                "Keep it near arena.size.",
            )
    for prey in species.eats:
        if not (species.speed or (prey in facts.point.species and facts.point.species[prey].speed)):
            yield surprise(
                ("species", name, "eats", prey),
                "neither species moves, so no prey ever enters the predator's reach",
                "Give one of them a speed.",
            )


def notices(facts: Facts) -> Iterator[Notice]:
    arena = facts.point.arena
    assert arena
    if arena.put_back == "in_place" and not facts.run.replace_prey:
        yield no_effect(("arena", "put_back"), "eaten prey are not replaced", "Set run.replace_prey = true.")
    if not facts.point.pairs:
        for key in ("attack_within_reach", "refuge_radius"):
            if getattr(arena, key):
                yield idle(("arena", key), "matters only to predators, and there are none", "Leave it out.")
