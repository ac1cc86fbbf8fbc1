"""The record of each individual's life, and of the traits of the living.

A life is written to `world.lives` as it ends. The engine empties that buffer between stretches of events.
"""

from __future__ import annotations

import math
from typing import Any

from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state import storage
from abm.simulation.state.rows import (
    ACTIVITIES,
    LIFE_FIELDS,
    NOBODY,
    OUT_OF_CAPACITY,
    TRAIT_CLASSES,
    UNHATCHED,
    Link,
)
from abm.simulation.state.world import World

N_ACTIVITIES, N_LIFE_FIELDS = len(ACTIVITIES), len(LIFE_FIELDS)


@out_of_line
@shared
def clear_tallies(world: World, slot: int) -> None:
    """A slot's tallies are its offspring, and then its captures on each of its species' links."""
    start = slot * world.tallies_per_life
    if storage.has_capacity(world.life_tallies, start + world.tallies_per_life):
        for index in range(start, start + world.tallies_per_life):
            world.life_tallies[index] = 0


@shared
def count_offspring(world: World, parent: int, number: int) -> None:
    if world.tallies_per_life and parent != NOBODY:
        world.life_tallies[parent * world.tallies_per_life] += number


@shared
def count_capture(world: World, slot: int, link: Link) -> None:
    if world.tallies_per_life:
        position = 1 + link.index - world.species[link.predator].link_start
        world.life_tallies[slot * world.tallies_per_life + position] += 1


@out_of_line
@shared
def write(world: World, agent: Any, time: float, fate: int) -> None:
    """Add a row: LIFE_FIELDS, the time in each activity, and the tallies. The living have no fate."""
    if not world.samples_taken:
        return
    lives, row = world.lives, world.lives_length
    tallies = row + N_LIFE_FIELDS + N_ACTIVITIES
    if not storage.has_capacity(lives, tallies + world.tallies_per_life):
        world.status = OUT_OF_CAPACITY
        return
    world.lives_length = tallies + world.tallies_per_life
    lives[row], lives[row + 1], lives[row + 2] = world.replicate, agent.species, agent.number
    lives[row + 3], lives[row + 4] = agent.parent_number, agent.born
    lives[row + 5], lives[row + 6], lives[row + 7] = time, fate, agent.trait
    for activity in range(N_ACTIVITIES):
        lives[row + N_LIFE_FIELDS + activity] = agent.ledger[activity]
    lives[row + N_LIFE_FIELDS + agent.activity] += time - agent.since
    for index in range(world.tallies_per_life):
        lives[tallies + index] = world.life_tallies[agent.slot * world.tallies_per_life + index]


@out_of_line
@shared
def sample_traits(world: World, sample: int) -> None:
    """For each species the mean, the standard deviation and the number in each class (Welford 1962)."""
    width, traits = 2 + TRAIT_CLASSES, world.traits
    for species in range(world.n_species):
        if not world.species[species].has_trait:
            continue
        row, count, mean, squares = (sample * world.n_species + species) * width, 0, 0.0, 0.0
        for slot in range(world.slots_used):
            agent: Any = world.agents[slot]
            if agent.activity < UNHATCHED and agent.species == species:
                count += 1
                deviation = agent.trait - mean
                mean += deviation / count
                squares += deviation * (agent.trait - mean)
                traits[row + 2 + min(int(agent.trait * TRAIT_CLASSES), TRAIT_CLASSES - 1)] += 1.0
        traits[row], traits[row + 1] = mean, math.sqrt(squares / max(count, 1))
