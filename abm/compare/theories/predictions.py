"""Which theories speak to a predator in a given setting, and whether their assumptions hold."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from abm import theory
from abm.compare.theories import gas
from abm.compare.theories.diet import Diet
from abm.compare.theories.mechanisms import MECHANISMS, Prediction, long_run
from abm.compare.verdicts import KNOWN_WRONG
from abm.theory.single_prey import Floats


class Curve(NamedTuple):
    """A theory of a plain predator, as a function of aφ and h so that it can be fitted."""

    name: str
    rates: Callable[[Floats, Floats], Floats]


def predict(diet: Diet, newcomers: float = 0.0, textbook: Floats | None = None) -> list[Prediction]:
    """The theories for this predator, the most trustworthy first.

    `newcomers` is how often a life begins or ends during the run, per unit of predator time.
    `textbook` is the disc equation at the run's mean density, where that was measured.
    """
    found = [*_trial_laws(diet), *_mechanisms(diet), *_on_patches(diet), *_disc_equation(diet, textbook)]
    if diet.scenario.arena:
        found = list(gas.in_arena(diet, found, disc_name(diet)))
    settled = [
        prediction.despite(unsettled(diet, prediction.lag, prediction.settling, newcomers))
        for prediction in found
    ]
    return sorted(settled, key=lambda prediction: prediction.standing != "exact")


def disc_name(diet: Diet) -> str:
    if (diet.of_links("hill_exponent") != 1).any():
        return "hill"
    if len(diet.links) == 1:
        return "holling_type2" if diet.handling.any() else "holling_type1"
    return (
        "leaky_sieve" if diet.species.sieve or (diet.of_links("capture_probability") < 1).any() else "legovic"
    )


def disc_curve(diet: Diet) -> Curve:
    return Curve(
        disc_name(diet), lambda a, h: theory.legovic(diet.effective_density(diet.mean_exposed), a, h)
    )


def finite_trial_moments(diet: Diet, attack: Floats, handling: Floats) -> tuple[float, float]:
    """The mean and the variance of the number eaten by all the predators in a trial."""
    run, predators = diet.scenario.run, diet.species.total
    if run.replace_prey:
        density = float(diet.effective_density(diet.mean_exposed)[0])
        mean, variance = theory.finite_trial(density, attack[0], handling[0], run.duration, True)
        return predators * mean, predators * variance
    prey, swept = _arena(diet, attack)
    return theory.finite_trial(prey[0], swept[0] * predators, handling[0], run.duration, False)


def trial_curves(diet: Diet) -> Iterator[Curve]:
    """The laws of a closed feeding trial that apply, the exact one first."""
    return iter(()) if diet.behaviours else _plain_trial_curves(diet)


def _plain_trial_curves(diet: Diet) -> Iterator[Curve]:
    run, predators = diet.scenario.run, diet.species.total
    if diet.prey_change or diet.moves or not (diet.predators_are_fixed and predators):
        return
    effort = predators * run.duration
    rivals = any(p.prey in diet.species.eats and p.predator != diet.predator for p in diet.scenario.pairs)
    is_arena = len(diet.areas) == 1 and not rivals and (diet.of_links("hill_exponent") == 1).all()
    instant = not diet.handling.any()
    is_regular = len(diet.links) == 1 and not run.warmup and (instant or not diet.links[0].handling_cv)
    if is_regular and (diet.is_even if run.replace_prey else is_arena and (predators == 1 or instant)):
        yield Curve("finite_trial", lambda a, h: np.array([finite_trial_moments(diet, a, h)[0] / effort]))
    if is_arena and not run.replace_prey:

        def rogers(attack: Floats, handling: Floats) -> Floats:
            ends = (run.warmup, run.warmup + run.duration)
            before, after = (
                theory.legovic_depleting(*_arena(diet, attack), handling, t, predators) for t in ends
            )
            return (after - before) / effort

        yield Curve("rogers", rogers)


def _arena(diet: Diet, attack: Floats) -> tuple[Floats, Floats]:
    """The prey that can ever be eaten, and the share of them that one searcher finds in unit time."""
    number, fraction = diet.refuges
    return theory.exposed(diet.counts, number)[0], (attack * (1 - fraction) / diet.areas)[0]


def _trial_laws(diet: Diet) -> Iterator[Prediction]:
    # A behaviour has no theory of its own once prey run down; a plain predator's is then the nearest.
    if diet.is_seasonal or (diet.behaviours and not diet.prey_vary):
        return
    for name, rates in _plain_trial_curves(diet):
        prediction = Prediction(name, rates(diet.attack * diet.of_links("preference"), diet.handling))
        is_loose = name == "rogers" and diet.handling.any()
        yield prediction.despite(
            "it ignores the hungry start and the chance in who is left" if is_loose else "",
            _leaving_out(diet.behaviours),
        )


def _leaving_out(behaviours: list[str]) -> str:
    return f"it leaves out {', '.join(behaviours)}" if behaviours else ""


def _setting(diet: Diet) -> list[str]:
    """What the setting breaks of: constant prey, evenly spread, and no time spent on journeys."""
    travels = diet.moves and diet.species.travel_time
    is_even = diet.is_even and not (diet.prey_vary and len(diet.areas) > 1)
    patchy = "" if is_even else "prey density differs between patches"
    return [diet.prey_vary, patchy, "predators spend time travelling" if travels else ""]


def _mechanisms(diet: Diet) -> Iterator[Prediction]:
    if diet.prey_vary:
        return
    for key in diet.behaviours:
        if key not in MECHANISMS:
            continue
        others = [other for other in diet.behaviours if other != key]
        for prediction in MECHANISMS[key](diet):
            yield prediction.despite(*_setting(diet), _leaving_out(others))


def _on_patches(diet: Diet) -> Iterator[Prediction]:
    attack, species = diet.attack * diet.of_links("preference"), diet.species
    is_still = diet.predators_are_fixed and species.total and not (diet.moves or diet.behaviours)
    if is_still and not diet.prey_vary and not diet.is_even:
        local = theory.legovic(diet.effective_density(diet.exposed), attack, diet.handling)
        richest = long_run("patch_by_patch", diet, local[local.sum(axis=1).argmax()])
        yield replace(richest, rates=diet.predators @ local / species.total)
    is_fresh = diet.scenario.landscape.renew_patches and not diet.scenario.run.replace_prey and diet.is_even
    if is_fresh and diet.behaviours == ["leaving"] and len(diet.links) == species.total == 1:
        prey, swept = _arena(diet, attack)
        if prey[0] <= 1e7 and diet.links[0].hill_exponent == 1:
            _, best = theory.marginal_value(int(prey[0]), swept[0], diet.handling[0], species.travel_time)
            yield Prediction("marginal_value", np.array([best])).despite(
                "it is the best that any rule can do"
            )


def _disc_equation(diet: Diet, textbook: Floats | None) -> Iterator[Prediction]:
    """Always offered, so that a run to which no theory applies is told which assumptions fail."""
    name, curve = disc_curve(diet)
    attack = diet.attack * diet.of_links("preference")
    broken = [*_setting(diet), _leaving_out(diet.behaviours)]
    prediction = long_run(name, diet, curve(attack, diet.handling))
    if name == "hill":
        prediction = replace(prediction, note="the exponent is imposed, not emergent")
    # Where its assumptions fail it is the gap's textbook rate, so that a report has one baseline.
    if diet.prey_vary:
        basis = "the starting density" if textbook is None else "the mean density, refuges ignored"
        rates = prediction.rates if textbook is None else textbook
        prediction = Prediction(name, rates, note=prediction.note)
        broken[0] += f", so it is taken at {basis}"
    elif textbook is not None and not np.allclose(textbook, prediction.rates, rtol=1e-9, atol=0):
        if any(broken):
            prediction = replace(prediction, rates=textbook)
            broken.append("it is taken at the mean density, with no refuge or preference")
        else:
            notes = [prediction.note, "it allows for any refuge and preference"]
            prediction = replace(prediction, note="; ".join(filter(None, notes)))
    yield prediction.despite(*broken)
    if np.count_nonzero(diet.captures) > 1 and diet.handling.any() and not any(broken):
        rates = theory.separate_curves(diet.captures, 1, diet.handling)
        yield Prediction(
            "separate_curves", rates, KNOWN_WRONG, "it lets the predator handle several prey at once"
        )


def unsettled(diet: Diet, lag: float, settling: float, newcomers: float) -> str:
    """Why a long-run value does not hold, if fresh starts could use up a quarter of the tolerance.

    Each start gains or loses as much as `lag` of ordinary time. The warm-up fades the first by `settling`.
    """
    run = diet.scenario.run
    if not lag:
        return ""
    at_start = np.exp(-run.warmup / settling) / run.duration
    if (at_start + newcomers) * lag <= run.tolerance / 4:
        return ""
    if at_start > newcomers:
        return "predators start hungry, and the run is too short to forget it"
    return "seasons or lives are too short for predators to forget their start"
