"""Random scenarios, in which whatever the aggregation layer calls exact has to hold.

The tests run a few dozen. For more: python -m tests.compare.audit FIRST_SEED LAST_SEED
"""

import sys

import numpy as np
import pandas as pd

import abm
from abm.compare.theories.diet import Diet
from abm.compare.theories.predictions import predict

VERDICT_TABLES = ("comparison", "checks", "seasonal_rates", "flows")


class Dice:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def chance(self, probability):
        return self.random.random() < probability

    def one_of(self, *options):
        return options[self.random.integers(len(options))]

    def between(self, low, high):
        """Evenly on a log scale."""
        return float(f"{np.exp(self.random.uniform(np.log(low), np.log(high))):.2g}")

    def some(self, probability, **options):
        return {key: value for key, value in options.items() if self.chance(probability)}


def _link(dice, instant):
    handling = 0 if instant or dice.chance(0.1) else dice.between(0.01, 2)
    return (
        {"attack_rate": dice.between(0.01, 1), "handling_time": handling}
        | dice.some(0.3, handling_cv=dice.one_of(0.3, 1, 2), energy=dice.between(0.5, 9))
        | dice.some(0.1, capture_probability=0.5, taste=0.7, preference=0.6)
        | dice.some(0.04, hill_exponent=1.5, danger=dice.between(0.001, 0.2), conversion=0.001)
    )


def _hunter(dice, prey, duration):
    behaviours = {
        "gut": {"capacity": dice.one_of(1, 3, 20), "emptying_rate": dice.between(0.3, 20)},
        "search_image": {
            "duration": dice.between(0.05, 3),
            "naive_detection": dice.one_of(0, 0.02, 0.1, 0.5),
        },
        "practice": {"duration": dice.between(0.05, 3), "handling_factor": dice.one_of(0, 0.3, 0.8)},
        "bout_length": dice.one_of(0.1, 0.25, 0.37, 2),
        "interference": {"meeting_rate": dice.between(0.1, 20), "time_lost": dice.between(0.05, 3)},
        "variation": {"attack_cv": dice.one_of(0, 0.3, 1.5), "handling_cv": dice.one_of(0, 0.3, 1.5)},
        "choice": {"rule": "last_meal", "switch_probability": dice.one_of(0, 0.02, 0.2, 0.7)},
        "sieve": {"hole_size": 2, "hole_spread": dice.one_of(0, 0.5), "largest_size": 4},
        "pilot": {"prey": prey[0], "boost": dice.one_of(2, 20)},
        "leaving": {"rule": "giving_up_time", "time": 1},
    }
    keys = dice.random.choice(list(behaviours), dice.one_of(0, 0, 1, 1, 1, 1, 1, 2), replace=False)
    hunter = {str(key): behaviours[key] for key in keys}
    instant = dice.chance(0.9 if hunter.keys() & {"gut", "bout_length"} else 0.1)
    eats = {name: _link(dice, instant) for name in prey}
    if (pilot := hunter.pop("pilot", None)) and len(prey) > 1:
        eats[prey[1]]["pilot"] = pilot
    turnover = dice.between(0.3, 30) / duration
    hunter |= dice.some(0.08, death_rate=turnover, immigration_rate=turnover, birth_rate=0.5 / duration)
    hunter |= dice.some(0.08, starvation_time=dice.between(0.3, 10), dispersal_rate=1, travel_time=0.1)
    return hunter | {"count": dice.one_of(1, 1, 2, 3, 8), "size": 3, "eats": eats}


def _schedule(dice, species, duration):
    options = {
        "species.prey_0.count": [dice.one_of(0, 3, 20), dice.one_of(1, 40)],
        "species.hunter.eats.prey_0.attack_rate": [dice.between(0.01, 1), dice.between(0.01, 1)],
        "species.hunter.eats.prey_0.handling_time": [dice.between(0.01, 2), dice.one_of(0, 0.1)],
        "species.hunter.eats.prey_0.energy": [1, 5],
        "species.prey_0.refuge_fraction": [0, dice.one_of(0.5, 1)],
        "species.prey_0.death_rate": [1 / duration, 0],
        "species.prey_0.dispersal_rate": [1, 0],
        "species.hunter.dispersal_rate": [1, 0],
    }
    period = duration * dice.one_of(0.05, 0.3, 1, 1)
    schedule = {"times": [0, period * dice.one_of(0.05, 0.5, 0.95)], "values": dice.some(0.25, **options)}
    return schedule | dice.some(0.7, period=period) | dice.some(0.15, shuffle=True)


def random_scenario(seed):
    """Mostly settings in which some theory is exact, or nearly so."""
    dice = Dice(seed)
    duration, columns = dice.between(0.5, 500), dice.one_of(1, 1, 1, 2, 3)
    run = {"duration": duration, "warmup": duration * dice.one_of(0, 0, 0.02, 0.3, 1), "seed": seed}
    run["replace_prey"] = dice.chance(0.85)
    species = {}
    for number in range(dice.one_of(1, 1, 2, 2, 3)):
        counts = [dice.one_of(0, 2, 5, 5, 20, 20, 60) for _ in range(columns)]
        prey = {
            "counts": [counts if dice.chance(0.4) else counts[:1] * columns],
            "size": dice.one_of(1.5, 3, 3),
        }
        prey |= dice.some(0.1, refuge_number=3, refuge_fraction=0.4)
        species[f"prey_{number}"] = prey | dice.some(0.02, death_rate=1 / duration, dispersal_rate=1)
    names = list(species)
    species["hunter"] = _hunter(dice, names + ["hunter"] * dice.chance(0.05), duration)
    if dice.chance(0.25):
        species["top"] = _hunter(dice, dice.one_of(["hunter"], ["hunter", names[0]], names), duration)
    landscape = {"columns": columns} | dice.some(0.3, patch_area=dice.one_of(0.5, 4), wrap=True)
    if dice.chance(0.1):
        kind = dice.some(0.5, area=2, refuge_number=1, refuge_fraction=0.3)
        landscape |= {"map": "AO."[:columns], "kinds": {"A": kind}}
    document = {
        "run": run | dice.some(0.3, remove_offspring=True),
        "landscape": landscape,
        "species": species,
    }
    document |= dice.some(0.25, schedule=_schedule(dice, species, duration))
    document |= dice.some(0.04, introductions=[{"time": 0.9 * duration, "species": "hunter", "count": 9}])
    return abm.Scenario(**document)


def on_the_edge(scenario):
    """With the least tolerance at which a long-run rate counts as exact: that is where it could fail."""
    for tolerance in (0.02, 0.04, 0.08, 0.16, 0.32):
        changed = scenario.with_values({"run.tolerance": tolerance})
        if any(one.standing == "exact" and one.lag for one in predict(Diet(changed, "hunter"))):
            return changed
    return scenario


def exact_rows(scenario, replicates):
    """Every row that carries a verdict and is marked exact."""
    results = abm.simulate(scenario.with_values({"run.replicates": replicates}), workers=1)
    tables = [results.table(name).assign(table=name) for name in VERDICT_TABLES if name in results.names]
    rows = pd.concat([table for table in tables if len(table)], ignore_index=True)
    return rows[(rows["standing"] == "exact") & rows["observed"].notna()], results.events


def audit(seed, events):
    """For each exact row of a large run, whether it is off by half the tolerance and 4.5 standard errors
    besides. And for each of a run of 10 replicates, whether its interval holds the expected value.
    """
    scenario = on_the_edge(random_scenario(seed))
    few, spent = exact_rows(scenario, 10)
    replicates = int(np.clip(10 * events / (spent + 1000), 50, 20_000))
    rows = exact_rows(scenario, replicates)[0] if len(few) else few
    side = np.where(rows["expected"] > rows["observed"], rows["high"], rows["low"]) - rows["observed"]
    room = scenario.run.tolerance / 2 * rows["expected"].abs() + 4.5 / 1.96 * side.abs() + 1e-12
    # A wide tolerance lets in a bias that no interval is meant to cover.
    few = few[(few["expected"] > 0) & few["high"].notna() & (scenario.run.tolerance <= 0.04)]
    missed = (rows["observed"] - rows["expected"]).abs() > room
    return rows.assign(seed=seed, missed=missed), few["expected"].between(few["low"], few["high"])


def audit_all(seeds, events):
    rows, covered = zip(*(audit(seed, events) for seed in seeds), strict=True)
    return tuple(pd.concat([one for one in parts if len(one)]) for parts in (rows, covered))


if __name__ == "__main__":
    first, last = map(int, sys.argv[1:])
    rows, covered = audit_all(range(first, last + 1), 500_000)
    print(rows[rows["missed"]][["seed", "table", "theory", "expected", "low", "high"]].to_string())
    print(f"{rows['missed'].sum()} of {len(rows)} exact rows do not hold.")
    print(f"{covered.mean():.1%} of {len(covered)} intervals from 10 replicates hold the expected value.")
