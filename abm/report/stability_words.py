"""What theory says of the stability of one predator and its prey, in sentences."""

import math
import re
from collections.abc import Iterator

import pandas as pd

from abm.report.prose import listed
from abm.scenario import Scenario
from abm.theory.populations import departures
from abm.theory.stability import HandlingModel

MAX_DEPARTURES = 4
_TEXTBOOK_SAYS = {
    "no coexistence": "the predators cannot persist",
    "damped": "the two settle to a steady state",
    "neutral": "swings keep their size",
    "growing": "the two cycle",
}


def stability(scenario: Scenario, own: pd.DataFrame) -> Iterator[str]:
    """The sentences for one point of a sweep, whose rows of the dynamics table are `own`."""
    if not _is_whole_pair(scenario):
        return
    model = HandlingModel.of(scenario)
    if model is None:
        yield from _why_no_theory(scenario)
        return
    if model.stability == "no coexistence":
        yield _cannot_persist(model)
    else:
        yield _swings(model, own[own["subject"] == scenario.pairs[0].prey])
    if model.stability != model.textbook.stability:
        yield _why_not_the_textbook(model)


def against_the_textbook(scenario: Scenario) -> str:
    """Why the textbook's verdict on stability fails here. Empty if it holds, or if there is none."""
    model = HandlingModel.of(scenario) if _is_whole_pair(scenario) else None
    return _why_not_the_textbook(model) if model and model.stability != model.textbook.stability else ""


def _is_whole_pair(scenario: Scenario) -> bool:
    present = {name for name, species in scenario.community.items() if species.total}
    present |= {release.species for release in scenario.introductions or () if release.count}
    return len(scenario.pairs) == 1 and present == set(scenario.community)


def _why_no_theory(scenario: Scenario) -> Iterator[str]:
    """Only where a reader would think of the textbook: a pair of species that both breed."""
    community = scenario.community.values()
    if len(community) != 2 or not all(species.breeds for species in community):
        return
    if lacking := departures(scenario)[:MAX_DEPARTURES]:
        keys = listed(
            (re.sub(r"^the \w+", lambda key: key[0].replace("_", " "), text) for text in lacking), "or"
        )
        yield f"The textbook's results on stability do not apply here: it has no term for {keys}."


def _cannot_persist(model: HandlingModel) -> str:
    young, capacity = model.lifetime_young, model.textbook.capacity
    # Enough digits to show that it is below 1.
    digits = 2 if young < 0.99 else 1 + math.ceil(-math.log10(max(1 - young, 1e-6)))
    among = "however many prey there are"
    if capacity < math.inf:
        among = f"even with the prey at their capacity of {capacity:,.0f}"
    return (
        f"In theory the predators cannot persist: {among}, a predator leaves only "
        f"{young:.{digits}g} young in its life."
    )


def _swings(model: HandlingModel, prey: pd.DataFrame) -> str:
    text = f"In theory small swings are {model.stability}"
    if model.threshold < math.inf:
        text += f" (the threshold is a capacity of {model.threshold:,.0f}"
        textbook = model.textbook.threshold
        if textbook < math.inf and not math.isclose(textbook, model.threshold, rel_tol=0.005):
            text += f"; the textbook's, with no delay or death in handling, is {textbook:,.0f}"
        text += ")"
    early, late = (
        prey.loc[prey["quantity"] == quantity, "observed"].mean()
        for quantity in ("early_swing", "late_swing")
    )
    if math.isnan(early) or math.isnan(late):
        return text + "."
    return (
        f"{text}; the prey's are {early:.0%} of their mean in the first half of the run, "
        f"and {late:.0%} in the second."
    )


def _why_not_the_textbook(model: HandlingModel) -> str:
    lives = model.textbook.handling_time * model.mortality
    if math.isclose(lives, 1, rel_tol=0.005):
        length = "as long as a life"
    elif lives > 1:
        length = f"{lives:.3g} times as long as a life"
    else:
        length = f"{_percent(lives)} of a life"
    return (
        f"The textbook model, in which {_TEXTBOOK_SAYS[model.textbook.stability]}, does not apply here. "
        f"On average handling lasts {length}, young come only as it ends, and the predator dies "
        f"during {_percent(1 - model.meals_finished)} of its meals."
    )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"
