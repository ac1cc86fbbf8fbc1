"""Patchy landscapes, and foragers that decide what to eat and when to leave."""

from collections.abc import Iterator

import numpy as np

from abm import theory
from abm.verification.arenas import HUNTER, PREY, arena, by_link, feeding, rates, resolve, time_spent
from abm.verification.checks import Finding, Lab, Observed, Wrong, check, mean

PATCHES = {"landscape.columns": 2, PREY + "counts": [[2, 38]], "run.duration": 60, "run.warmup": 5}
FRESH: dict[str, object] = {"landscape.renew_patches": True, "run.replace_prey": False}
HOLLING, LOCAL = float(theory.type2(20, 0.5, 0.1)), theory.type2([2, 38], 0.5, 0.1)


@check
def patchy_prey(lab: Lab) -> Iterator[Finding]:
    """Predators that stay put eat the mean of their patches' curves, as the gap breakdown says."""
    for predators in ([1, 1], [1, 4]):
        changes = PATCHES | {HUNTER + "counts": [predators], "run.snapshots": 1}
        results, setting = resolve(lab, arena(20, 0.5, 0.1, changes)), f"predators {predators}"
        expected = np.average(LOCAL, weights=predators)
        yield from feeding(results, expected, "the curve of the mean", HOLLING, setting)
        steps = results.table("gap").set_index("step")["value"]
        walk = {
            "textbook": HOLLING,
            "patchiness": LOCAL.mean() - HOLLING,
            "aggregation": expected - LOCAL.mean(),
        }
        for step, value in walk.items():
            yield Finding(f"{step}, {setting}", value, Observed(steps[step]), allowance=1e-12)


@check
def roaming(lab: Lab) -> Iterator[Finding]:
    """A predator that wanders while searching searches every patch alike, and pays for each journey."""
    changes = PATCHES | {HUNTER + "dispersal_rate": 8, "run.warmup": 10}
    results = resolve(lab, arena(20, 0.5, 0.1, changes))
    yield from feeding(results, HOLLING, "equal time in each patch", LOCAL.mean())
    # On a ring of two patches, half of the steps lead to the other one.
    results = resolve(
        lab, arena(20, 0.5, 0.1, changes | {"landscape.wrap": True, HUNTER + "travel_time": 0.1})
    )
    yield from feeding(results, 10 / (1 + 10 * 0.1 + 8 * 0.1 / 2), "free journeys", HOLLING, "with travel")
    share = mean(time_spent(results, "travelling"), by_link(results, "predator_time")[0])
    yield Finding("travelling share", 0.4 / 2.4, share, Wrong("every step a journey", 0.8 / 2.8))


@check
def optimal_diet(lab: Lab) -> Iterator[Finding]:
    """A forager that learns from its own gains reaches 96% of the optimum, and drops poor prey in plenty."""
    energy, handling = np.array([10, 4]), [1, 2]
    changes = {HUNTER + "choice.rule": "optimal_diet", "run.warmup": 500, "run.duration": 1000}
    for good in (0.1, 0.625):  # 0.4 and 2.5 times the threshold
        encounters = [good, 0.6]
        results = lab.simulate(arena(1, encounters, handling, changes, energy=energy), 300 * lab.effort)
        taken, best = theory.optimal_diet(encounters, energy, handling)
        other = theory.legovic(encounters, 1, handling, [True, not taken[1]]) @ energy
        eaten = by_link(results, "eaten")
        gain, wrong = mean(energy @ eaten, 1000), Wrong("the other diet", other)
        yield Finding(f"gain, λ₁ = {good}", best, gain, wrong, allowance=0.04 * best)
        if not taken[1]:
            share, wrong = mean(eaten[1], eaten.sum(axis=0)), Wrong("taking all", 0.6 / sum(encounters))
            yield Finding(f"share of the poor prey, λ₁ = {good}", 0, share, wrong, allowance=0.05)


@check
def marginal_value(lab: Lab) -> Iterator[Finding]:
    """A forager that senses its patch reaches 98% of the optimum, and one that counts its captures 90%."""
    patches = FRESH | {"run.warmup": 200, "run.duration": 400}
    for senses, shortfall in ((True, 0.02), (False, 0.1)):
        for travel in (0.5, 2, 8):
            leaving = {HUNTER + "leaving": {"rule": "marginal_value", "senses_yield": senses}}
            scenario = arena(30, 0.2, 0.1, patches | leaving | {HUNTER + "travel_time": travel})
            (rate,) = rates(resolve(lab, scenario, fewest=60))
            _, best = theory.marginal_value(30, 0.2, 0.1, travel)
            emptying = Wrong(
                "emptying each patch", 30 / (travel + (0.1 + 1 / (0.2 * np.arange(1, 31))).sum())
            )
            quantity = f"rate, {'sensing' if senses else 'counting'}, travel {travel}"
            yield Finding(quantity, best, rate, emptying, allowance=shortfall * best)


@check
def giving_up(lab: Lab) -> Iterator[Finding]:
    """A giving-up time τ costs one journey for every e^(λτ) − 1 meals."""
    changes = {HUNTER + "leaving": {"rule": "giving_up_time", "time": 0.15}, HUNTER + "travel_time": 0.3}
    results = resolve(lab, arena(20, 0.5, 0.1, changes))
    yield from feeding(results, 1 / (1 / 10 + 0.1 + 0.3 / np.expm1(10 * 0.15)), "never leaving", HOLLING)


@check
def fixed_stay(lab: Lab) -> Iterator[Finding]:
    """A fixed stay t in each fresh patch yields N(1 − e^(−at)) prey for each journey."""
    changes = {HUNTER + "leaving": {"rule": "fixed_time", "time": 3}, HUNTER + "travel_time": 2}
    results = resolve(lab, arena(30, 0.2, 0, changes | FRESH))
    yield from feeding(results, -30 * np.expm1(-0.2 * 3) / 5, "no depletion", 30 * 0.2 * 3 / 5)


@check
def patch_kinds(lab: Lab) -> Iterator[Finding]:
    """A patch's own area and refuges combine with its prey's."""
    kind = {"area": 0.5, "refuge_number": 3, "refuge_fraction": 0.2}
    changes = {"landscape": {"map": "A", "kinds": {"A": kind}}, PREY + "refuge_number": 2}
    results = resolve(lab, arena(20, 0.5, 0.1, changes | {PREY + "refuge_fraction": 0.5}))
    expected, wrong = (theory.type2(15 * share / 0.5, 0.5, 0.1) for share in (0.8 * 0.5, 1 - 0.2 - 0.5))
    yield from feeding(results, expected, "the fractions added", wrong)
