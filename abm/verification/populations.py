"""Births and deaths: the classic population models, and the numerical response."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from abm import theory
from abm.compare.estimates.cycles import Cycle, cycle_of
from abm.compare.estimates.summary import t_critical
from abm.experiment.results import Results
from abm.scenario import Scenario, load_scenario
from abm.theory.populations import patch_stay
from abm.theory.single_prey import Floats
from abm.verification.arenas import HUNTER, arena, by_link
from abm.verification.checks import Finding, Lab, Observed, Wrong, check, mean, variance

# The equations hold for infinite populations. At some thousands, means are within this share of them.
FINITE = 0.01


def counts_of(results: Results) -> Floats:
    """By replicate, sample and species."""
    scenario = results.scenario
    return (
        results.populations["count"]
        .to_numpy(float)
        .reshape(scenario.run.replicates, -1, len(scenario.community))
    )


def limit_of(scenario: Scenario) -> Floats:
    counts = theory.large_number_limit(scenario).counts
    assert counts is not None
    return counts


def _bundled(name: str, point: int = 0, values: dict[str, Any] | None = None) -> Scenario:
    return load_scenario(name).points[point].with_values({"run.snapshots": 0} | (values or {}))


@check
def birth_death_immigration(lab: Lab) -> Iterator[Finding]:
    """Independent births, deaths and arrivals have their exact mean and variance."""
    life = {"count": 10, "birth_rate": 0.3, "death_rate": 0.5, "immigration_rate": 2}
    scenario = Scenario(run={"duration": 4, "record_every": 4}, species={"mite": life})
    left = counts_of(lab.simulate(scenario, 20_000 * lab.effort))[:, -1, 0]
    expected, spread = map(float, theory.birth_death_immigration(10, 0.3, 0.5, 2, 4))
    barren = theory.birth_death_immigration(10, 0.3, 0.5, 0, 4)[0] + 4 * -np.expm1(-2)
    yield Finding("mean", expected, mean(left), Wrong("barren immigrants", barren))
    yield Finding("variance", spread, variance(left), Wrong("a Poisson count", expected))


def _cycles(lab: Lab, catch: float) -> tuple[theory.PredatorPrey, Floats, dict[str, Observed]]:
    """The model, its equations' path, and the agents' cycles, with both fished at the rate `catch`."""
    values: dict[str, float] = {
        "landscape.patch_area": 30,
        "species.sardine.count": 3900,
        "species.shark.count": 2100,
    }
    values |= {
        "species.sardine.death_rate": catch,
        "species.shark.death_rate": 0.5 + catch,
        "run.duration": 22,
    }
    scenario = _bundled("fishing", 0, values)
    model, runs = theory.PredatorPrey.of(scenario), counts_of(lab.simulate(scenario, 30 * lab.effort))
    assert model
    found = np.array([cycle_of(run[:, 0], run[:, 1], scenario.record_every) for run in runs])
    cycles = {
        key: mean(values[np.isfinite(values)]) for key, values in zip(Cycle._fields, found.T, strict=True)
    }
    return model, limit_of(scenario), cycles


@check
def lotka_volterra(lab: Lab) -> Iterator[Finding]:
    """Cycles average q/(fa) prey and r/a predators, and small ones last 2π/√(rq)."""
    model, path, cycles = _cycles(lab, 0)
    for key, level, swing in zip(("prey_mean", "predator_mean"), model.equilibrium, path.T, strict=True):
        middle = Wrong("halfway between peak and trough", (swing.max() + swing.min()) / 2)
        yield Finding(key.replace("_", " "), level, cycles[key], middle, FINITE * level)
    # These swings are not small, and the equations say how much longer that makes them.
    longer = cycle_of(path[:, 0], path[:, 1], 0.25).period - model.period
    wrong = Wrong("2π/r", 2 * np.pi / model.growth_rate)
    yield Finding("period", model.period, cycles["period"], wrong, longer + FINITE * model.period)


@check
def fishing(lab: Lab) -> Iterator[Finding]:
    """Fishing both species at the rate H moves their means to (q + H)/(fa) and (r − H)/a."""
    model, _, cycles = _cycles(lab, 0.3)
    unfished = theory.PredatorPrey(1, model.attack_rate, model.conversion, 0.5).equilibrium
    for key, level, before in zip(("prey_mean", "predator_mean"), model.equilibrium, unfished, strict=True):
        yield Finding(key.replace("_", " "), level, cycles[key], Wrong("no effect", before), FINITE * level)


def swing_growth(scenario: Scenario, runs: Floats) -> tuple[float, Observed]:
    """The prey's second fall from peak to trough over their first, in the equations and in the runs.

    The runs are read at the equations' times. That is linear in the counts, so chance averages out.
    """
    path = limit_of(scenario)[:, 0]
    turns = np.flatnonzero(np.diff(np.sign(np.diff(path)))) + 1
    turns = turns[int(path[turns[0]] < path[turns[1]]) :]
    first, second = (path[turns[at]] - path[turns[at + 1]] for at in (0, 2))
    return second / first, mean(*(runs[:, turns[at], 0] - runs[:, turns[at + 1], 0] for at in (2, 0)))


def enriched(capacity: float, area: float) -> Scenario:
    """The bundled Rosenzweig–MacArthur system at a capacity per unit area, short of predators at first."""
    level = theory.PredatorPrey(1, 0.01, 0.1, 0.2, 0.1, capacity).equilibrium
    values = {"landscape.patch_area": area, "species.alga.carrying_capacity": capacity * area}
    values |= {
        "species.alga.count": round(level[0] * area),
        "species.rotifer.count": round(0.8 * level[1] * area),
    }
    return _bundled("rosenzweig_macarthur", 0, values | {"run.duration": 33, "run.record_every": 0.25})


@check
def rosenzweig_macarthur(lab: Lab) -> Iterator[Finding]:
    """Swings shrink below a capacity of 2N* + 1/(ah), here 1,500, and grow above it."""
    for capacity in (1000, 2500):
        scenario = enriched(capacity, 12)
        expected, observed = swing_growth(scenario, counts_of(lab.simulate(scenario, 40 * lab.effort)))
        quantity = f"second swing over first, K = {capacity:,}"
        yield Finding(quantity, expected, observed, Wrong("neutral cycles", 1), 5 * FINITE * expected)


@check
def nicholson_bailey(lab: Lab) -> Iterator[Finding]:
    """Parasitoids that search at random follow Nicholson and Bailey's map."""
    scenario = _bundled("nicholson_bailey", 0, {"species.host.count": 16_000, "run.duration": 3})
    runs = counts_of(lab.simulate(scenario, 30 * lab.effort))
    expected = theory.nicholson_bailey(16_000, 5550, 2, 0.05 / 400, 1, 3)
    no_depletion = Wrong("hosts found twice count twice", 16_000 * 5550 * 0.05 / 400)
    yield Finding("wasps, generation 1", expected[1, 1], mean(runs[:, 1, 1]), no_depletion)
    for species, name in enumerate(scenario.community):
        level, wrong = expected[3, species], Wrong("a generation behind", expected[2, species])
        yield Finding(f"{name}, generation 3", level, mean(runs[:, 3, species]), wrong, FINITE * level)


@check
def numerical_response(lab: Lab) -> Iterator[Finding]:
    """Births are linear in the meals, or start above maintenance, or saturate as Ivlev's."""
    assay = {"run.remove_offspring": True}
    reserves = {HUNTER + "reserves": {"initial": 20, "maintenance": 2, "offspring_cost": 4}}
    bouts = {HUNTER + "bout_length": 0.2}
    cases = {
        "linear": (arena(20, 0.5, 0.1, assay, conversion=0.3), 0.3 * 5, Wrong("from encounters", 0.3 * 10)),
        "threshold": (arena(20, 0.5, 0.1, assay | reserves), (5 - 2) / 4, Wrong("no maintenance", 5 / 4)),
        "Ivlev": (
            arena(20, 0.5, 0, assay | bouts, conversion=0.3),
            0.3 * float(theory.ivlev(10, 0.2)),
            Wrong("a bout as handling", 0.3 * float(theory.type2(20, 0.5, 0.2))),
        ),
    }
    for name, (scenario, expected, wrong) in cases.items():
        results = lab.simulate(scenario, 300 * lab.effort)
        births = results.table("demography").query("species == 'hunter'")["offspring"]
        yield Finding(f"births, {name}", expected, mean(births, by_link(results, "predator_time")[0]), wrong)


@check
def starvation_and_hatching(lab: Lab) -> Iterator[Finding]:
    """A predator that starves after τ lives (e^(λτ) − 1)(1/λ + h), and eggs hatch after their delay."""
    scenario = arena(4, 0.5, 0.3, {HUNTER + "starvation_time": 1, "run.warmup": 0, "run.record_every": 200})
    lives = by_link(lab.simulate(scenario, 10_000 * lab.effort), "predator_time")[0]
    wrong = Wrong("starving while it eats", float(patch_stay(2, 0.3, 0.7)))
    yield Finding("lifetime", float(patch_stay(2, 0.3, 1)), mean(lives), wrong)
    adult = {"count": 5, "birth_rate": 2, "hatching_time": 1.5, "offspring": "larva"}
    scenario = Scenario(
        run={"duration": 2, "record_every": 2}, species={"adult": adult, "larva": {"count": 0}}
    )
    larvae = counts_of(lab.simulate(scenario, 2000 * lab.effort))[:, -1, 1]
    yield Finding(
        "hatched", 10 * 0.5, mean(larvae), Wrong("an exponential delay", 20 + 15 * np.expm1(-2 / 1.5))
    )


@check
def aggregation(lab: Lab) -> Iterator[Finding]:
    """Each patch holds predators in proportion to the mean stay there."""
    leaves = load_scenario("aggregation").with_values({"species.ladybird.count": 4})
    wanders = leaves.with_values({"species.ladybird.leaving": None, "species.ladybird.dispersal_rate": 2})
    for rule, scenario in (("giving up", leaves), ("wandering", wanders)):
        runs = 60 * lab.effort
        table = lab.simulate(scenario, runs).table("aggregation")
        for row in table.iloc[[0, -1]].itertuples():
            observed = Observed(row.observed, (row.high - row.observed) / t_critical(runs - 1), runs - 1)
            yield Finding(
                f"{rule}, density {row.prey_density:g}", row.expected, observed, Wrong("even", 1 / 6)
            )


@check
def other_consumers(lab: Lab) -> Iterator[Finding]:
    """Grazing, infection, hiding, refuges and a food chain settle where their equations do."""
    cases = (  # the scenario, a point and a species, and the point whose equations are the wrong model
        ("herbivory", 2, "plant", 5, "grazing kills"),
        ("parasites", 2, "clean", 0, "no predator"),
        ("fear", 2, "active", 0, "a harmless predator has no effect"),
        ("refuge_neutral", 2, "hare", 0, "no refuge"),
        ("food_chain", 4, "plant", 1, "no carnivore"),
    )
    for name, point, species, other, mistake in cases:
        scenario, mistaken = (_bundled(name, number, {"run.duration": 30}) for number in (point, other))
        column, late = list(scenario.community).index(species), slice(len(scenario.sample_times) // 2, None)
        runs = counts_of(lab.simulate(scenario, 20 * lab.effort))[:, late, column].mean(axis=1)
        expected, wrong = (limit_of(model)[late, column].mean() for model in (scenario, mistaken))
        yield Finding(f"{name}, {species}", expected, mean(runs), Wrong(mistake, wrong), FINITE * expected)
