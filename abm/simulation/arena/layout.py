"""From a scenario to the tables of its arena: above all, how fine each species' grid of cells is.

The grids only save time. Whatever their size, the same animals meet at the same moments.
"""

import math
from typing import Any

import numpy as np

from abm.scenario import Scenario
from abm.simulation.arena.records import MARKS_PER_PATH, MAX_STARTS, N_FIELDS
from abm.simulation.arena.rows import SHAPES
from abm.simulation.state.rows import NEVER

PREY_PER_CELL = 2
CELLS_AHEAD = 3  # a searcher forecasts its contacts across this many cells of its prey
MAX_CELLS_PER_SIDE = 1000


def values(scenario: Scenario) -> dict[str, Any]:
    arena = scenario.arena
    if arena is None:
        return {}
    return {
        "in_arena": True,
        "arena_shape": SHAPES.index(arena.shape),
        "arena_size": arena.size,
        "refuge_radius": arena.refuge_radius,
        "put_back_anywhere": arena.put_back == "anywhere",
        "attack_within_reach": arena.attack_within_reach,
    }


def tables(scenario: Scenario) -> dict[str, Any]:
    """All are empty without an arena."""
    crowds: list[dict[str, Any]] = []
    cells = clumps = 0
    if scenario.arena:
        eaten = {pair.prey for pair in scenario.pairs}
        for name, species in scenario.community.items():
            side = _cells_per_side(scenario, name)
            crowd = {"cells_per_side": side, "first_cell": cells, "first_clump": clumps}
            crowds.append(crowd | {"is_prey": name in eaten, "look_ahead": _look_ahead(scenario, name)})
            cells += side * side
            clumps += species.clumps.number if species.clumps else 0
    return {
        "crowds": crowds,
        "cell_heads": np.zeros(cells, np.int64),
        "clump_centres": [{}] * clumps,
        "arena_sums": np.zeros(len(scenario.pairs) * N_FIELDS if crowds else 0),
    }


def max_marks(scenario: Scenario, tracked: int) -> int:
    if not (scenario.arena and tracked):
        return 0
    return len(scenario.community) * (MAX_STARTS + tracked * MARKS_PER_PATH)


def _cells_per_side(scenario: Scenario, name: str) -> int:
    """One cell, if the species is a moving prey or hunts one. Cells narrower than a reach would not pay."""
    assert scenario.arena
    community, species = scenario.community, scenario.community[name]
    pairs = [pair for pair in scenario.pairs if name in (pair.predator, pair.prey)]
    if not pairs or any(community[pair.prey].speed for pair in pairs):
        return 1
    number = species.total
    if species.birth_rate:
        number = max(number, math.ceil(species.carrying_capacity or 0))
    number += sum(release.count for release in scenario.introductions or () if release.species == name)
    widest = 2 * max(pair.link.detection_radius or 0 for pair in pairs)
    side = min(math.sqrt(number / PREY_PER_CELL), scenario.arena.size / widest, MAX_CELLS_PER_SIDE)
    return max(1, int(side))


def _look_ahead(scenario: Scenario, name: str) -> float:
    """A forecast must end before a pair can close by half the arena, so that on a torus the nearest
    image of a prey is the only one that can be met."""
    assert scenario.arena
    species, size, time = scenario.community[name], scenario.arena.size, NEVER
    for prey, link in species.eats.items():
        closing = (species.speed or 0) + (scenario.community[prey].speed or 0)
        if closing:
            distance = size / 2 - (link.detection_radius or 0)
            time = min(time, min(distance, CELLS_AHEAD * size / _cells_per_side(scenario, prey)) / closing)
    return min(time, 2 * (scenario.run.warmup + scenario.run.duration))
