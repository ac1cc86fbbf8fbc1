"""The theory of each behaviour, for constant prey on an even landscape.

To give a new behaviour its theory, write a function from a Diet to Predictions and list it under its key.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from abm import theory
from abm.compare.theories.diet import Diet
from abm.compare.verdicts import APPROXIMATION, EXACT
from abm.theory.single_prey import Floats

MAX_EXPONENT = 200


@dataclass(frozen=True)
class Prediction:
    """Rates per predator per unit time, one for each prey.

    A long-run rate also says roughly how far a fresh predator departs from it: by `excess` prey in
    all, fading over the time `settling`. They decide only whether it counts as exact in a given run.
    """

    theory: str
    rates: Floats
    standing: str = EXACT
    note: str = ""
    excess: float = 0.0
    settling: float = 0.0

    @property
    def lag(self) -> float:
        """The time in which it would eat the excess."""
        return float(self.excess / self.rates.sum()) if self.excess and self.rates.any() else 0.0

    def despite(self, *reasons: str) -> "Prediction":
        """The same, as an approximation, if any assumption is broken."""
        broken = [reason for reason in reasons if reason]
        if not broken:
            return self
        notes = dict.fromkeys(filter(None, [*self.note.split("; "), *broken]))
        standing = APPROXIMATION if self.standing == EXACT else self.standing
        return replace(self, standing=standing, note="; ".join(notes))


def long_run(name: str, diet: Diet, rates: Floats, slow_meals: float = 0.0) -> Prediction:
    """A predator that starts hungry is ahead by E[h²]/(2μ²) prey, for μ the time between meals."""
    total = rates.sum()
    if not total:
        return Prediction(name, rates)
    lumpiness = 1 + diet.of_links("handling_cv") ** 2
    squares = float(rates @ (diet.handling**2 * lumpiness) * total)
    busy = min(float(rates @ diet.handling), 1.0)
    # Meals at very regular intervals stay in step with the start for many cycles.
    irregularity = max((1 - busy) ** 2 + squares - busy**2, 1e-12)
    cycles = max(1.0, slow_meals, 0.05 / irregularity)
    settling = max(cycles / total, (diet.handling * lumpiness)[rates > 0].max())
    return Prediction(name, rates, excess=squares / 2 + slow_meals, settling=settling)


def _pooled(diet: Diet) -> tuple[float, float, Floats]:
    """All prey as one, for a behaviour blind to their kind: λ, the mean h, and each kind's share."""
    total = float(diet.captures.sum())
    shares = diet.captures / (total or 1)
    return total, float(shares @ diet.handling), shares


def _instant(diet: Diet) -> str:
    return "handling takes time too" if diet.handling.any() else ""


def _gut(diet: Diet) -> Iterator[Prediction]:
    gut, (captures, _, shares) = diet.species.gut, _pooled(diet)
    assert gut
    rates = shares * theory.gut_limited(captures, gut.capacity, gut.emptying_rate)
    # The slowest mode of the queue, and the time that it takes to fill.
    mode = (
        captures
        + gut.emptying_rate
        - 2 * np.sqrt(captures * gut.emptying_rate) * np.cos(np.pi / (gut.capacity + 1))
    )
    filling = gut.capacity / (captures - gut.emptying_rate) if captures > 1.2 * gut.emptying_rate else 0
    excess = gut.capacity * min(1.0, captures / gut.emptying_rate) ** gut.capacity
    yield Prediction("gut", rates, excess=excess, settling=1 / mode + filling).despite(_instant(diet))


def _search_image(diet: Diet) -> Iterator[Prediction]:
    image, (captures, handling, shares) = diet.species.search_image, _pooled(diet)
    assert image
    rate = float(theory.search_image(captures, handling, image.duration, image.naive_detection))
    yield long_run(
        "search_image", diet, shares * rate, rate / (image.naive_detection * captures) if rate else 0
    )


def _practice(diet: Diet) -> Iterator[Prediction]:
    practice, (captures, handling, shares) = diet.species.practice, _pooled(diet)
    assert practice
    rates = shares * theory.practice(captures, handling, practice.duration, practice.handling_factor)
    yield long_run("practice", diet, rates, rates.sum() * handling)


def _bouts(diet: Diet) -> Iterator[Prediction]:
    length, (captures, _, shares) = diet.species.bout_length, _pooled(diet)
    assert length
    rates = shares * theory.ivlev(captures, length)
    # Bouts keep time with the start for ever, so no warm-up removes the effect of a broken one.
    bouts = diet.scenario.run.duration / length
    is_whole = diet.predators_are_fixed and not diet.is_seasonal and abs(bouts - round(bouts)) < 1e-9
    excess = 0 if is_whole else rates.sum() * length * min(1.0, captures * length / 8)
    yield Prediction("ivlev", rates, excess=excess, settling=np.inf).despite(_instant(diet))


def _interference(diet: Diet) -> Iterator[Prediction]:
    given, (captures, handling, shares) = diet.species.interference, _pooled(diet)
    assert given
    occupied = np.flatnonzero(diet.predators)
    if not len(occupied):
        return
    crowds, patches = np.unique(
        np.column_stack([diet.predators, diet.areas])[occupied], axis=0, return_counts=True
    )
    weights = crowds[:, 0] * patches / diet.predators.sum()
    settings = [
        (captures, handling, int(n), given.meeting_rate * given.time_lost / area) for n, area in crowds
    ]
    exact = shares * (weights @ [theory.interference(*setting) for setting in settings])
    usual = shares * (weights @ [theory.beddington_deangelis(*setting) for setting in settings])
    crowding = (
        "" if diet.predators_are_fixed and not diet.moves else "the number of predators in a patch changes"
    )
    yield long_run("interference", diet, exact, exact.sum() * given.time_lost).despite(crowding)
    yield Prediction("beddington_deangelis", usual).despite(
        "only searchers meet, not all predators", crowding
    )


def _variation(diet: Diet) -> Iterator[Prediction]:
    variation, (captures, handling, shares) = diet.species.variation, _pooled(diet)
    assert variation
    mean, _ = theory.varied_individuals(captures, handling, variation.attack_cv, variation.handling_cv)
    prediction = long_run("varied_individuals", diet, shares * mean, variation.handling_cv**2)
    yield prediction.despite("survival depends on the individual's traits" if diet.dies_of_diet else "")


def _last_meal(diet: Diet) -> Iterator[Prediction]:
    assert diet.species.choice
    switching = diet.species.choice.switch_probability or 0
    present = diet.captures[diet.captures > 0]
    # The last meal may be of a kind that only another season has.
    has_choice = len(diet.links if diet.is_seasonal else present) > 1
    if switching or not has_choice:
        rates = theory.last_meal_switching(diet.captures, 1, diet.handling, switching)
        yield long_run("last_meal_switching", diet, rates, 1 / switching if has_choice else 0)
        return
    rates = theory.last_meal_switching(diet.captures, 1, diet.handling, 0)
    each = long_run("last_meal_switching", diet, rates)
    # It keeps for life to whatever it met first, so each kind has a cycle of its own to settle into.
    alone = theory.type2(diet.captures, 1, diet.handling)
    settling = max(long_run("", diet, single_prey).settling for single_prey in np.diag(alone))
    yield replace(each, excess=1 + each.excess, settling=settling).despite(
        "its one choice was made in another season" if diet.is_seasonal else "",
        "survival depends on its one choice" if diet.dies_of_diet else "",
    )


def _familiar_in_sight(diet: Diet) -> Iterator[Prediction]:
    assert diet.species.choice
    glance = diet.species.choice.glance or 0
    meetings = diet.of_links("attack") * diet.effective_density(diet.mean_exposed)
    success = diet.success * diet.of_links("preference")
    rates = theory.familiar_in_sight(meetings, 1, diet.handling, glance, success)
    # It forgets its first meal once it has switched. Runs of one kind last this many meals, on average.
    unseen = np.exp(-np.minimum(glance * meetings, MAX_EXPONENT))
    switches = unseen * (diet.captures.sum() - diet.captures)
    meals = unseen * diet.captures.sum() + (1 - unseen) * success * meetings.sum()
    can_leave = (switches > 0) & ((diet.captures > 0) | diet.is_seasonal)
    runs = np.sort(meals[can_leave] / switches[can_leave])
    # The chain mixes as soon as all kinds but the stickiest have been left.
    slow_meals = runs[-2] if len(runs) > 1 else len(runs)
    yield long_run("familiar_in_sight", diet, rates, slow_meals).despite(
        "survival depends on its diet" if diet.dies_of_diet and len(runs) > 1 else ""
    )


def _pilot(diet: Diet) -> Iterator[Prediction]:
    boosts = [
        [link.pilot.boost if link.pilot and link.pilot.prey == last else 1 for link in diet.links]
        for last in diet.species.eats
    ]
    yield long_run("pilot_prey", diet, theory.after_last_meal(diet.captures * boosts, diet.handling), 1)


def _optimal_diet(diet: Diet) -> Iterator[Prediction]:
    assert diet.species.choice
    attacks = (
        diet.of_links("attack") * diet.of_links("preference") * diet.effective_density(diet.mean_exposed)
    )
    risk = diet.of_links("danger") * (diet.species.choice.cost_of_death or 0)
    taken, _ = theory.optimal_diet(
        attacks, diet.success * diet.of_links("energy") - risk, diet.success * diet.handling
    )
    rates = theory.legovic(diet.captures, 1, diet.handling, taken)
    yield Prediction("optimal_diet", rates).despite("the forager has to learn what the theory knows")


MECHANISMS: dict[str, Callable[[Diet], Iterator[Prediction]]] = {
    "gut": _gut,
    "search_image": _search_image,
    "practice": _practice,
    "bout_length": _bouts,
    "interference": _interference,
    "variation": _variation,
    "last_meal": _last_meal,
    "familiar_in_sight": _familiar_in_sight,
    "pilot": _pilot,
    "optimal_diet": _optimal_diet,
}
