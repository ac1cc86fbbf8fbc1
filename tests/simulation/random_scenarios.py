"""Small random scenarios: a plain food web, and features that can be laid over it in any combination."""

import random

import abm

HUNTER, LINK = "species.hunter.", "species.hunter.eats.mite."
MAP = "O O|a\n-   -\nb . O"
KINDS = {
    "a": {"quality": 2, "area": 0.5, "launch_post": True},
    "b": {"refuge_number": 2, "refuge_fraction": 0.3},
}


def features(draw):
    """Each feature as dotted keys. `draw(low, high)` gives a random number."""
    return {
        "replaced": {"run.replace_prey": True},
        "warmup": {"run.warmup": draw(0.1, 2)},
        "patches recorded": {
            "run.record_patches": True,
            "run.record_every": draw(0.3, 2),
            "run.snapshots": 3,
        },
        "offspring removed": {"run.remove_offspring": True, LINK + "conversion": 1.5},
        "no handling": {LINK + "handling_time": 0},
        "exponential handling": {LINK + "handling_cv": 1},
        "gamma handling": {LINK + "handling_cv": draw(0.2, 2)},
        "v and k": {"species.hunter.eats.aphid": {"max_rate": draw(2, 9), "half_saturation": draw(2, 20)}},
        "misses": {LINK + "capture_probability": draw(0, 1), LINK + "taste": draw(0.5, 1)},
        "preference": {LINK + "preference": draw(0, 1)},
        "danger": {LINK + "danger": draw(0, 0.2)},
        "hill": {LINK + "hill_exponent": draw(0.5, 1.5)},
        "pilot": {LINK + "pilot": {"prey": "aphid", "boost": draw(1, 4)}},
        "remains": {LINK + "remains": {"aphid": draw(0, 1.5)}, LINK + "energy": draw(0.5, 3)},
        "last meal": {HUNTER + "choice": {"rule": "last_meal", "switch_probability": draw(0, 1)}},
        "familiar in sight": {HUNTER + "choice": {"rule": "familiar_in_sight", "glance": draw(0, 0.5)}},
        "optimal diet": {HUNTER + "choice": {"rule": "optimal_diet"}, LINK + "energy": 9},
        "fading memory": {
            HUNTER + "choice": {"rule": "optimal_diet", "memory": draw(0.5, 3), "cost_of_death": 3}
        },
        "gut": {HUNTER + "gut": {"capacity": 2, "emptying_rate": draw(0.5, 4)}},
        "search image": {
            HUNTER + "search_image": {"duration": draw(0, 0.5), "naive_detection": draw(0.1, 1)}
        },
        "practice": {HUNTER + "practice": {"duration": draw(0, 0.5), "handling_factor": draw(0, 1)}},
        "bouts": {HUNTER + "bout_length": draw(0.1, 1)},
        "interference": {
            HUNTER + "interference": {"meeting_rate": draw(0.5, 3), "time_lost": draw(0.05, 0.5)}
        },
        "sieve": {
            HUNTER + "sieve": {"hole_size": 1, "hole_spread": 0.5, "largest_size": 3, "largest_spread": 0.4}
        },
        "spectrum": {
            "spectrum.seston": {"smallest": 1, "largest": 4, "classes": 3, "count": 20, "slope": -1}
            | {"peak": 2, "peak_width": 1, "fragments": 0.5},
            HUNTER + "eats.seston": {"attack_rate": 0.2, "handling_time": 0.05},
        },
        "variation": {HUNTER + "variation": {"attack_cv": draw(0, 1), "handling_cv": draw(0, 1)}},
        "fixed time": {HUNTER + "leaving": {"rule": "fixed_time", "time": draw(0.2, 1)}},
        "giving up": {HUNTER + "leaving": {"rule": "giving_up_time", "time": draw(0.1, 0.5)}},
        "senses yield": {
            HUNTER + "leaving": {"rule": "marginal_value"},
            HUNTER + "travel_time": draw(0.1, 1),
        },
        "counts captures": {
            HUNTER + "leaving": {"rule": "marginal_value", "senses_yield": False},
            HUNTER + "travel_time": draw(0.1, 0.5),
        },
        "renewal": {"landscape.renew_patches": True, HUNTER + "dispersal_rate": 2, HUNTER + "count": 2},
        "reserves": {HUNTER + "reserves": {"initial": 2, "maintenance": draw(0.5, 3), "offspring_cost": 6}},
        "shared reserves": {
            HUNTER + "reserves": {
                "initial": 2,
                "maintenance": draw(0.5, 3),
                "share_to_young": draw(0.1, 0.9),
            },
            HUNTER + "birth_rate": 0.4,
        },
        "individuals recorded": {"run.record_individuals": True},
        "harvest": {"species.mite.harvest_rate": draw(0, 0.5), HUNTER + "harvest_rate": draw(0, 0.3)},
        "lifespan": {"species.aphid.lifespan": draw(1, 4), HUNTER + "lifespan": draw(1, 4)},
        "heredity": {
            HUNTER + "trait": {"start": draw(0, 1), "start_sd": 0.3, "mutation": draw(0, 2)},
            HUNTER + "birth_rate": 0.4,
            LINK + "trade_off": {"best_at": draw(0, 1), "power": draw(0.5, 2)},
        },
        "starvation": {HUNTER + "starvation_time": draw(0.2, 1)},
        "conversion": {LINK + "conversion": draw(0, 0.2), HUNTER + "death_rate": draw(0, 0.5)},
        "hatching": {LINK + "conversion": draw(0.1, 0.3), HUNTER + "hatching_time": draw(0.1, 2)},
        "prey eggs": {"species.aphid.birth_rate": 0.3, "species.aphid.hatching_time": draw(0.1, 1)},
        "eggs of a counted species": {
            HUNTER + "offspring": "mite",
            HUNTER + "birth_rate": 0.5,
            HUNTER + "hatching_time": draw(0.1, 1),
        },
        "refuges": {"species.mite.refuge_number": 2, "species.aphid.refuge_fraction": draw(0, 1)},
        "logistic": {
            "species.mite.birth_rate": 1,
            "species.mite.death_rate": 0.2,
            "species.mite.carrying_capacity": 15,
        },
        "immigration": {
            "species.mite.immigration_rate": draw(0, 3),
            HUNTER + "immigration_rate": draw(0, 0.3),
        },
        "dispersal": {"species.mite.dispersal_rate": draw(0, 2), HUNTER + "dispersal_rate": draw(0, 3)},
        "journeys": {
            **{HUNTER + key: draw(0.1, 0.5) for key in ("travel_time", "travel_mortality", "death_rate")},
            **{"species.aphid." + key: draw(0.1, 0.6) for key in ("travel_time", "dispersal_rate")},
            HUNTER + "dispersal_rate": 2,
        },
        "drift": {"species.mite.dispersal_rate": 1, "species.mite.drift": {"share": 0.6, "survival": 0.5}},
        "map": {"landscape.map": MAP, "landscape.kinds": KINDS, "landscape.barrier_crossing": 0.4}
        | {HUNTER + "dispersal_rate": 3},
        "uneven": {"species.aphid.counts": [[9, 0, 1], [0, 4, 12]]},
        "top predator": {
            "species.owl": {
                "count": 3,
                "size": 2,
                "eats": {"hunter": {"attack_rate": 0.4, "handling_time": 0.5}},
            }
        },
        "cannibal": {HUNTER + "eats.hunter": {"attack_rate": draw(0, 0.5), "handling_time": 0.3}},
        "generations": {
            "species.mite.generations": {"length": draw(1, 2), "offspring": 1.5},
            HUNTER + "generations": {"length": 1.5, "offspring": 0.9},
        },
        "stages": {
            "species.aphid.changes": [
                {"into": "mite", "rate": 0.3},
                {"into": "hunter", "rate": 0.02, "contact": "mite"},
            ],
            "species.mite.offspring": "aphid",
            "species.mite.birth_rate": 0.3,
        },
        "competition": {
            "species.mite.competition": {"aphid": 0.03, "mite": 0.02},
            HUNTER + "competition.hunter": 0.1,
        },
        "introductions": {
            "introductions": [
                {"time": draw(0, 2), "species": "hunter", "count": 3, "at": [[0, 1], [1, 2]]},
                {"time": 0, "species": "mite", "count": 4, "every": draw(0.5, 2)},
            ]
        },
        "seasons": {
            "schedule": {"times": [0, 0.7], "period": draw(1, 3), "shuffle": draw(0, 1) < 0.5}
            | {"values": {"species.mite.count": [40, 10], LINK + "attack_rate": [0.2, 0.8]}}
        },
    }


NAMES = list(features(random.uniform))
_CLASHES = [{"reserves", other} for other in ("conversion", "hatching", "offspring removed")] + [
    {"generations", "hatching"},
    {"generations", "eggs of a counted species"},
    *({"shared reserves", other} for other in ("conversion", "hatching", "offspring removed")),
    *({"heredity", other} for other in ("generations", "eggs of a counted species", "stages")),
    *({"shared reserves", other} for other in ("generations", "eggs of a counted species")),
]


def scenario_with(names, seed):
    draw = random.Random(seed).uniform
    links = {
        prey: {"attack_rate": draw(0.2, 1), "handling_time": draw(0.05, 0.4)} for prey in ("mite", "aphid")
    }
    base = abm.Scenario(
        run={"duration": draw(2, 5), "replicates": 2, "seed": seed},
        landscape={"rows": 2, "columns": 3, "patch_area": draw(0.7, 2), "wrap": draw(0, 1) < 0.5},
        species={
            "mite": {"count": int(draw(20, 70)), "size": 1.5},
            "aphid": {"count": int(draw(0, 40)), "size": 2.5},
            "hunter": {"count": int(draw(5, 16)), "size": 3, "eats": links},
        },
    )
    every = features(draw)
    return base.with_values({key: value for name in names for key, value in every[name].items()})


def mixture(seed):
    """The names of some features that can be combined."""
    chooser, names = random.Random(seed), []
    for name in chooser.sample(NAMES, chooser.randint(3, 16)):
        if not any({name, other} in _CLASHES for other in names):
            names.append(name)
    return names
