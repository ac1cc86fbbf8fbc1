"""Small random arenas, with every key of movement and the behaviours that work there."""

import random

import abm

HUNTER, MITE, LINK = "species.hunter.", "species.mite.", "species.hunter.eats.mite."
ARENA_SEEDS = range(60)


def features(draw, has_wall):
    return [
        {"run.replace_prey": True},
        {"run.replace_prey": True, "arena.put_back": "in_place", "arena.attack_within_reach": False},
        {"run.warmup": draw(1, 5)},
        {"arena.refuge_radius": draw(1, 8)},
        {MITE + "speed": draw(0.2, 2), MITE + "run_length": draw(2, 30)},
        {MITE + "clumps": {"number": 3, "spread": draw(0.5, 6)}},
        {HUNTER + "wall_time": draw(1, 9), MITE + "wall_time": draw(1, 9)} if has_wall else {},
        {HUNTER + "area_restricted_search": {"run_length": draw(0.3, 2), "duration": draw(1, 5)}},
        {LINK + "handling_time": 0},
        {LINK + "handling_cv": 1, LINK + "capture_probability": draw(0.2, 1), LINK + "danger": 0.05},
        {LINK + "conversion": 0.2, HUNTER + "death_rate": 0.02, HUNTER + "hatching_time": draw(0, 3)},
        {MITE + "birth_rate": 0.1, MITE + "carrying_capacity": 60, MITE + "immigration_rate": 0.3},
        {LINK + "remains": {"aphid": 0.7}, "species.aphid.changes": [{"into": "mite", "rate": 0.05}]},
        {HUNTER + "eats.hunter": {"detection_radius": draw(0.3, 1), "handling_time": 1}},
        {"species.spider": {"count": 2, "eats": {"hunter": {"detection_radius": 1, "handling_time": 4}}}},
        {HUNTER + "gut": {"capacity": 2, "emptying_rate": 0.3}, HUNTER + "starvation_time": 15},
        {HUNTER + "choice": {"rule": "last_meal", "switch_probability": 0.4}, HUNTER + "bout_length": 2},
        {"introductions": [{"time": 3, "species": "hunter", "count": 2}], "run.record_individuals": True},
    ]


def random_arena(seed):
    chooser = random.Random(seed)
    draw, shape = chooser.uniform, ("torus", "square", "dish")[seed % 3]
    links = {
        prey: {"detection_radius": draw(0.3, 2), "handling_time": draw(0.2, 2)} for prey in ("mite", "aphid")
    }
    hunter = {
        "count": chooser.randint(2, 12),
        "speed": draw(0.5, 2),
        "run_length": draw(2, 30),
        "eats": links,
    }
    scenario = abm.Scenario(
        run={"duration": 30, "replicates": 2, "seed": seed},
        arena={"shape": shape, "size": draw(20, 40), "attack_within_reach": draw(0, 1) < 0.5},
        species={"mite": {"count": chooser.randint(20, 60)}, "hunter": hunter, "aphid": {"count": 70}},
    )
    chosen = chooser.sample(features(draw, shape != "torus"), chooser.randint(2, 9))
    return scenario.with_values({key: value for feature in chosen for key, value in feature.items()})
