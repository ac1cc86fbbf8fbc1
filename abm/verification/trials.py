"""Trials of finite length, which a predator starts hungry."""

from collections.abc import Iterator

import numpy as np

from abm import theory
from abm.verification.arenas import HUNTER, arena, by_link, feeding, resolve
from abm.verification.checks import Finding, Lab, Wrong, check, mean, variance


def _trial(duration: float, replaced: bool) -> dict[str, object]:
    return {"run.warmup": 0, "run.duration": duration, "run.replace_prey": replaced}


def _laws(lab: Lab, replaced: bool) -> Iterator[Finding]:
    for attack, handling, prey, duration in ((0.5, 0.3, 20, 2), (1.2, 0.05, 30, 1)):
        results = resolve(lab, arena(prey, attack, handling, _trial(duration, replaced)), fewest=20_000)
        eaten, setting = by_link(results, "eaten")[0], f"N = {prey}"
        law = (prey, attack, handling, duration)
        expected, spread = theory.finite_trial(*law, replaced)
        if replaced:
            textbook = Wrong("Holling × T", float(theory.type2(prey, attack, handling)) * duration)
        else:
            textbook = Wrong("Rogers", float(theory.rogers(*law)))
        yield Finding(f"mean eaten, {setting}", expected, mean(eaten), textbook)
        yield Finding(f"variance, {setting}", spread, variance(eaten), Wrong("Poisson", expected))
        many = int(expected) + 1
        tail, other = (float(theory.finite_trial_tail(many, *law, kept)) for kept in (replaced, not replaced))
        wrong = Wrong("not replaced" if replaced else "replaced", other)
        yield Finding(f"chance of {many} or more, {setting}", tail, mean(eaten >= many), wrong)


@check
def trial_replaced(lab: Lab) -> Iterator[Finding]:
    """With prey replaced, the number eaten follows the Poisson law of a finite trial."""
    yield from _laws(lab, True)


@check
def trial_not_replaced(lab: Lab) -> Iterator[Finding]:
    """With prey not replaced, the number eaten follows the binomial law of a finite trial."""
    yield from _laws(lab, False)


@check
def hungry_start(lab: Lab) -> Iterator[Finding]:
    """In a long trial a hungry predator is ahead of Holling by E[h²]/(2μ²) prey, which shows h's spread."""
    rate = float(theory.type2(20, 0.5, 0.4))
    for cv, duration, replicates in ((0.5, 3, 1000), (1, 3, 300), (2, 15, 200)):
        scenario = arena(20, 0.5, 0.4, _trial(duration, True) | {HUNTER + "count": 100}, handling_cv=cv)
        eaten = by_link(lab.simulate(scenario, lab.effort * replicates), "eaten")[0] / 100
        fixed = (0.4 * rate) ** 2 / 2
        wrong = Wrong("a fixed handling time", fixed)
        yield Finding(f"prey ahead, CV {cv}", fixed * (1 + cv**2), mean(eaten - rate * duration), wrong)


@check
def rogers(lab: Lab) -> Iterator[Finding]:
    """Rogers's equation is the limit for many prey, of one kind or several, shared by several predators."""
    changes = _trial(800, False) | {HUNTER + "count": 3, "landscape.patch_area": 1000}
    prey, attack, handling = [12_000, 12_000], np.array([1.5, 0.5]), [0.05, 0.2]
    laws = (theory.legovic_depleting, theory.rogers)
    mixed, apart = (law(prey, attack / 1000, handling, 800, 3) / 2400 for law in laws)
    alone = theory.rogers(20_000, 1e-3, 0.1, 800, 3) / 2400
    for scenario, expected, model, wrong in (
        (arena(20_000, 1, 0.1, changes), alone, "no depletion", theory.type2(20, 1, 0.1)),
        (arena(prey, attack, handling, changes), mixed, "a separate equation for each", apart),
    ):
        for finding in feeding(resolve(lab, scenario, fewest=40), expected, model, wrong):
            yield finding._replace(allowance=0.5 / 800)  # the hungry start adds up to half a prey
