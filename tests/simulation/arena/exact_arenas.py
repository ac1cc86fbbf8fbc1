"""Arenas whose means are known exactly, with a wrong value for each key that they depend on."""

import numpy as np
from scipy import stats

from abm.verification.open_arenas import HUNTER, LINK, MITE, moving, open_arena
from tests.simulation.exact_cases import Case


def eaten(results):
    return [results.trials["eaten"]]


def path_of_hunter(results):
    paths = results.table("paths").query("species == 'hunter' and mark != 'capture'")
    return [path for _, path in paths.groupby("individual")]


def run_lengths(results):
    """The first runs between turns. Nothing else ends a stretch so far from the edges."""
    steps = [np.hypot(path["x"].diff(), path["y"].diff()).dropna() for path in path_of_hunter(results)]
    return [np.concatenate([step[step > 1e-9][:100] for step in steps])]


def stays_on_wall(results):
    """In a square, a stay runs from the first to the last of a row of stretches along the wall."""
    stays = []
    for path in path_of_hunter(results):
        x, y, time = (path[column].to_numpy() for column in ("x", "y", "time"))
        along = (np.abs(x[1:] + x[:-1]) == 100) | (np.abs(y[1:] + y[:-1]) == 100)
        ends = np.flatnonzero(np.diff(along, prepend=False, append=False))
        stays += list(time[ends[1::2]] - time[ends[::2]])[:50]
    return [stays]


def start_of_mites(results):
    return results.table("paths").query("species == 'mite' and mark == 'start'")[["x", "y"]].to_numpy()


LONG = {HUNTER + "count": 3, "run.replicates": 1}
VAST = LONG | {"arena.size": 1e6}
STRAIGHT = {HUNTER + "run_length": 1e12, "run.replace_prey": False, "arena.attack_within_reach": True}
TIGHT = {"run_length": 2, "duration": 1e9}

CASES = {
    "gas in a dish": Case(
        open_arena(10, 300, moving(1) | {"arena.shape": "dish"}),
        eaten,
        300 * 20 * 4 / np.pi * 100 / (2500 * np.pi) * 2 / np.pi * (np.arccos(0.1) - 0.1 * np.sqrt(0.99)),
        {"arena.shape": "square", "arena.size": 105, "arena.put_back": "anywhere", MITE + "speed": 0.7}
        | {LINK + "detection_radius": 9, "arena.refuge_radius": 30},
    ),
    "first disc": Case(
        open_arena(10, 5, STRAIGHT),
        eaten,
        (100 + 100 * np.pi) / 100,
        {"arena.attack_within_reach": False},
    ),
    "runs": Case(
        open_arena(1, 20_000, VAST | {MITE + "count": 0}), run_lengths, 50, {HUNTER + "run_length": 100}
    ),
    "tight search": Case(
        open_arena(
            1,
            2000,
            LONG
            | {"arena.size": 1e3, MITE + "count": 10_000, "run.warmup": 2000, LINK + "handling_time": 0}
            | {HUNTER + "area_restricted_search": TIGHT, LINK + "detection_radius": 0.2},
        ),
        run_lengths,
        2,
        {HUNTER + "area_restricted_search.run_length": 4, HUNTER + "area_restricted_search.duration": 0.1},
        allowance=0.03,  # a meal ends a stretch too, once in 250 lengths
    ),
    "wall following": Case(
        open_arena(1, 1e5, LONG | {"arena.shape": "square", MITE + "count": 0, HUNTER + "wall_time": 40}),
        stays_on_wall,
        40,
        {HUNTER + "wall_time": 120},
    ),
    "one clump": Case(
        open_arena(1, 1, VAST | {MITE + "count": 2000, MITE + "clumps": {"number": 1, "spread": 200}}),
        lambda results: [np.abs(np.subtract(*start_of_mites(results).reshape(2, -1)))],
        stats.halfnorm.mean(scale=200 * np.sqrt(2)),
        {MITE + "clumps.spread": 250, MITE + "clumps.number": 2},
    ),
}
