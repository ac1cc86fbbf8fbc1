"""When the ideal gas, and the disc equation built on it, are exact in an arena."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from abm import theory
from abm.compare.theories.diet import Diet
from abm.compare.theories.mechanisms import Prediction, long_run
from abm.theory.gas import wall_factor
from abm.theory.single_prey import Floats

WELL_MIXED = "it takes the arena for well mixed"


def wall_factors(diet: Diet) -> Floats:
    arena = diet.scenario.arena
    assert arena
    return np.array([wall_factor(arena.shape, r, arena.size) for r in diet.of_links("detection_radius")])


def disturbances(diet: Diet) -> list[str]:
    """What keeps predator and prey from being independent and evenly spread, walls apart."""
    arena, animals = diet.scenario.arena, [diet.species, *diet.prey]
    assert arena
    is_undisturbed = diet.scenario.run.replace_prey and arena.put_back == "in_place"
    others_disturb = any(prey.eats and prey.speed for prey in diet.prey)
    is_clumped = any(animal.clumps for animal in animals)
    broken = {
        "predators clear the ground that they have searched": not is_undisturbed,
        "prey within reach are attacked": arena.attack_within_reach,
        "predators keep out of the refuge": arena.refuge_radius,
        "animals follow the wall": any(animal.wall_time and animal.speed for animal in animals),
        "search tightens after a meal": diet.species.area_restricted_search and diet.species.speed,
        "prey stop to feed": others_disturb,
        "prey move on while the predator handles": diet.handling.any() and any(p.speed for p in diet.prey),
        "clumps lie unevenly by the walls": is_clumped and arena.shape != "torus",
        "predators come and go": not diet.predators_are_fixed,
        "the seasons differ": diet.is_seasonal or diet.scenario.schedule,
    }
    return [reason for reason, holds in broken.items() if holds]


def in_arena(diet: Diet, well_mixed: list[Prediction], disc_name: str) -> Iterator[Prediction]:
    """The theories of a well-mixed patch, with the standing that they have in an arena.

    If the prey are undisturbed, contacts come at aD per unit of searching time. Handling only pauses
    the path, so the disc equation then holds in the long run. Contacts are not a Poisson process,
    though, so no law that needs one is exact.
    """
    reasons, factors = disturbances(diet), wall_factors(diet)
    walls = "walls cut off part of the predator's reach" if (factors < 1).any() else ""
    for prediction in well_mixed:
        if prediction.theory != disc_name:
            yield prediction.despite(WELL_MIXED)
            continue
        yield _with_bursts(diet, prediction).despite(*reasons, walls)
        if walls and not (reasons or diet.prey_vary or diet.behaviours):
            rates = theory.legovic(diet.captures * factors, 1, diet.handling)
            walled = _with_bursts(diet, long_run("walled_gas", diet, rates))
            yield walled.despite("prey by the wall are met less often" if diet.handling.any() else "")


def _with_bursts(diet: Diet, prediction: Prediction) -> Prediction:
    """Contacts come in bursts, where a path doubles back or crosses a clump, which lengthens the start.

    A run of any length is off by about half a burst, and a warm-up helps only once the path has
    wandered over the whole arena. Both are upper estimates, and decide only the standing.
    """
    arena, predator = diet.scenario.arena, diet.species
    assert arena
    if not (prediction.excess and predator.speed and predator.run_length):
        return prediction
    radius = diet.of_links("detection_radius").max()
    returns = 1 + 2 * radius / predator.run_length * np.log(arena.size / radius)
    clump = max(prey.total / prey.clumps.number if prey.clumps else 0 for prey in diet.prey)
    searching = max(1 - float(prediction.rates @ diet.handling), 1e-12)
    wandering = arena.size * max(1, arena.size / predator.run_length) / predator.speed / searching
    excess = prediction.excess + (returns * (1 + clump) - 1) / 2
    return replace(prediction, excess=excess, settling=max(prediction.settling, wandering))
