"""Arenas in which the ideal gas is exact: the attack rate comes from speed and sight alone."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from abm import theory
from abm.scenario import Scenario
from abm.theory.gas import wall_factor
from abm.verification.checks import Finding, Lab, Observed, Wrong, check, mean, variance

HUNTER, MITE, LINK = "species.hunter.", "species.mite.", "species.hunter.eats.mite."
REPLICATES = 200


def open_arena(radius: float, duration: float, changes: dict[str, Any] | None = None) -> Scenario:
    """One hunter of speed 1 among 100 still, undisturbed mites on a torus of side 100, with no handling."""
    link = {"detection_radius": radius, "handling_time": 0}
    plain = Scenario(
        run={"duration": duration, "replace_prey": True},
        arena={"size": 100, "put_back": "in_place"},
        species={
            "mite": {"count": 100},
            "hunter": {"count": 1, "speed": 1, "run_length": 50, "eats": {"mite": link}},
        },
    )
    return plain.with_values(changes or {})


def moving(speed: float, run_length: float = 50) -> dict[str, float]:
    return {MITE + "speed": speed, MITE + "run_length": run_length}


def feeding_rate(lab: Lab, scenario: Scenario, replicates: int = REPLICATES) -> Observed:
    trials = lab.simulate(scenario, replicates * lab.effort).trials
    return mean(trials["eaten"], trials["predator_time"])


@check
def ideal_gas(lab: Lab) -> Iterator[Finding]:
    """Undisturbed prey are met at 2rw × density, for w the mean relative speed, however paths turn."""
    still = feeding_rate(lab, open_arena(2, 5000))
    yield Finding("still prey", 0.04, still, Wrong("a sweep as wide as the radius", 0.02))
    for speed, radius, duration in ((1, 5, 600), (0.5, 2, 3000)):
        expected = float(theory.ideal_gas(radius, 1, speed)) / 100
        wrong = Wrong("speeds add as √(u² + v²)", 2 * radius * math.hypot(1, speed) / 100)
        rate = feeding_rate(lab, open_arena(radius, duration, moving(speed)))
        yield Finding(f"prey at speed {speed:g}", expected, rate, wrong)
    ambush = feeding_rate(lab, open_arena(2, 600, moving(1) | {HUNTER + "speed": 0}))
    yield Finding("ambush", 0.04, ambush, Wrong("only the predator's speed counts", 0))
    small = {"arena.size": 30, MITE + "count": 20, HUNTER + "run_length": 3}
    for label, speed in (("still", 0), ("moving", 1)):
        expected = float(theory.ideal_gas(5, 1, speed)) * 20 / 900
        rate = feeding_rate(lab, open_arena(5, 500, small | moving(speed, 3) if speed else small))
        yield Finding(f"short runs, {label} prey", expected, rate, Wrong("turning costs 10%", 0.9 * expected))


@check
def walls(lab: Lab) -> Iterator[Finding]:
    """A reflecting wall lowers that rate by the share of the predator's reach that it cuts off."""
    for shape, area, other in (("square", 1e4, "dish"), ("dish", math.pi * 2500, "square")):
        for speed, radius, duration in ((0, 5, 4000), (1, 5, 800), (0, 25, 4000)):
            ideal = float(theory.ideal_gas(radius, 1, speed)) * 100 / area
            wrong = Wrong("no wall", ideal)
            if radius == 25:
                wrong = Wrong("the factor's first-order term alone", ideal * (1 - 1 / math.pi))
                if shape == "dish":
                    wrong = Wrong(f"the {other}'s factor", ideal * wall_factor(other, radius, 100))
            changes = {"arena.shape": shape} | (moving(speed) if speed else {})
            rate = feeding_rate(
                lab, open_arena(radius, duration, changes), REPLICATES * (4 if radius > 5 else 1)
            )
            expected = ideal * wall_factor(shape, radius, 100)
            yield Finding(f"{shape}, radius {radius}, prey speed {speed}", expected, rate, wrong)


@check
def disc_experiment(lab: Lab) -> Iterator[Finding]:
    """Among still, undisturbed prey the disc equation holds with a = 2rv, in clumps and with misses too."""
    handling = {LINK + "handling_time": 25, "run.warmup": 2000}
    cases: dict[str, dict[str, Any]] = {f"{count} prey": {MITE + "count": count} for count in (10, 100, 400)}
    cases["clumped prey"] = {MITE + "clumps": {"number": 5, "spread": 3}, "run.duration": 60_000}
    for label, changes in cases.items():
        scenario = open_arena(2, 30_000, handling | changes)
        density = scenario.community["mite"].total / 1e4
        wrong = Wrong("it walks on while it handles", min(4 * density, 1 / 25))
        yield Finding(label, float(theory.type2(density, 4, 25)), feeding_rate(lab, scenario), wrong)
    rate = feeding_rate(lab, open_arena(2, 30_000, handling | {LINK + "capture_probability": 0.3}))
    wrong = Wrong("a missed prey is tried again at once", 0.02)
    yield Finding("one try for each entry", float(theory.type2(0.01, 1.2, 25)), rate, wrong)
    crowd = {"arena.size": 1000, MITE + "count": 10_000, HUNTER + "count": 100, "run.warmup": 500}
    rate = feeding_rate(lab, open_arena(1, 2000, handling | crowd), 50)
    yield Finding("100 predators", float(theory.type2(0.01, 2, 25)), rate, Wrong("no handling", 0.02))


@check
def one_straight_run(lab: Lab) -> Iterator[Finding]:
    """One straight run eats a binomial number of prey: those in the strip that it sweeps."""
    straight = {HUNTER + "run_length": 1e12, "run.replace_prey": False, "arena.put_back": "anywhere"}
    scenario = open_arena(2, 40, straight | {"arena.attack_within_reach": True})
    eaten = lab.simulate(scenario, 10_000 * lab.effort).trials["eaten"]
    share = (2 * 2 * 40 + np.pi * 4) / 1e4
    yield Finding("mean eaten", 100 * share, mean(eaten), Wrong("the first disc is left out", 1.6))
    # With few prey and a wide strip, the binomial's variance is well below its mean.
    wide = scenario.with_values({MITE + "count": 10, LINK + "detection_radius": 20})
    eaten, share = lab.simulate(wide, 4000 * lab.effort).trials["eaten"], (1600 + np.pi * 400) / 1e4
    wrong = Wrong("a Poisson number", 10 * share)
    yield Finding("variance eaten", 10 * share * (1 - share), variance(eaten), wrong)
