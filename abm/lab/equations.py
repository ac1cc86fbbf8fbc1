"""The theory that the page reveals: the report's equations, with the present values put in."""

import re
from collections.abc import Iterator

import numpy as np

from abm.compare.theories.diet import Diet, eaters
from abm.compare.theories.mechanisms import Prediction
from abm.compare.theories.predictions import disc_name, predict
from abm.compare.verdicts import EXACT, KNOWN_WRONG
from abm.lab.marks import Data, figure
from abm.lab.runs import has_dynamics
from abm.report import theories
from abm.report.page import typeset
from abm.report.prose import listed
from abm.report.source import per_time
from abm.scenario import Scenario
from abm.theory.populations import PredatorPrey

MAX_PREY = 4  # for more, the equation is given without its values
Values = dict[str, float]
_SYMBOL = re.compile(r"\\[a-zA-Z]+|[a-zA-Z]")


def filled(latex: str, values: Values) -> str:
    """The formula with numbers in place of these symbols, and a cross between two that multiply."""

    def number(match: re.Match[str]) -> str:
        return f"<{_number(values[match[0]])}>" if match[0] in values else match[0]

    return _SYMBOL.sub(number, latex).replace("> <", r"} \times {").replace("<", "{").replace(">", "}")


def _number(value: float) -> str:
    return np.format_float_positional(value, 4, fractional=False, trim="-")


def _of_each_prey(diet: Diet) -> list[Values]:
    attack = diet.attack * diet.of_links("preference")
    return [
        {"a": a, "h": h, "N": n} for a, h, n in zip(attack, diet.handling, diet.mean_exposed, strict=True)
    ]


def _own_symbols(name: str, diet: Diet) -> Values | None:
    """What a theory of one prey has besides a, h and N, or None if values cannot just be put in."""
    species = diet.species
    if name == "hill":
        return {"n": diet.links[0].hill_exponent}
    if diet.links[0].hill_exponent != 1:
        return None
    if name == "search_image" and species.search_image:
        return {r"\tau": species.search_image.duration, "p": species.search_image.naive_detection}
    if name == "practice" and species.practice:
        return {r"\tau": species.practice.duration, "f": species.practice.handling_factor}
    if name == "ivlev" and species.bout_length:
        return {r"\tau": species.bout_length}
    return {} if name in ("holling_type1", "holling_type2") else None


def worked(name: str, diet: Diet) -> list[str]:
    """The theory's formula for each prey, in numbers. It is empty if the theory needs more than that."""
    latex, prey = theories.THEORIES[name].latex, _of_each_prey(diet)
    if len(prey) == 1:
        own = _own_symbols(name, diet)
        return [] if own is None else [filled(latex, prey[0] | own)]
    is_plain = (diet.of_links("hill_exponent") == 1).all()
    if name not in ("legovic", "leaky_sieve", "separate_curves") or len(prey) > MAX_PREY or not is_plain:
        return []
    terms = " + ".join(filled("a h N", values) for values in prey)
    latex = re.sub("_[ij]", "", latex.replace(r"\sum_j a_j h_j N_j", terms))
    return [filled(latex, values).replace("F", f"F_{{{rank}}}") for rank, values in enumerate(prey, 1)]


def _feeding(diet: Diet, prediction: Prediction) -> Data:
    name, names = prediction.theory, list(diet.species.eats)
    known = theories.THEORIES.get(name, theories.Theory(name))
    rates = [f"{figure(rate)} {prey}" for prey, rate in zip(names, prediction.rates, strict=True)]
    if len(rates) > MAX_PREY:
        rates = [f"{figure(prediction.rates.sum())} prey in all"]
    sentences = [f"It gives each {diet.predator} {listed(rates)} {per_time(diet.scenario)}."]
    note = prediction.note
    for behaviour in diet.behaviours:
        note = note.replace(behaviour, behaviour.replace("_", " "))
    if prediction.standing == KNOWN_WRONG:
        sentences.append(f"That is wrong: {note}.")
    elif prediction.standing != EXACT:
        sentences.append(f"Here that is only an approximation: {note}.")
    formulas = [known.latex, *worked(name, diet)] if known.latex else []
    return {
        "title": theories.title(name),
        "formulas": formulas,
        "text": " ".join([*sentences, known.symbols]),
    }


def _classic(model: PredatorPrey) -> Data:
    known = theories.THEORIES[model.name]
    values = {"r": model.growth_rate, "f": model.conversion, "q": model.death_rate}
    values |= {"K": model.capacity, "a": model.attack_rate}
    parts = [part.strip(" ,") for part in known.latex.split(r"\qquad")]
    if model.handling_time:
        parts.append(theories.THEORIES["holling_type2"].latex)
        values["h"] = model.handling_time
    text = f"{known.symbols} Here N and P are numbers in the whole patch."
    if model.refuge_number or model.refuge_fraction:
        text += " In F, N counts only the prey outside the refuge."
    formulas = [formula for part in parts for formula in (part, filled(part, values))]
    return {"title": theories.title(model.name), "formulas": formulas, "text": text}


def _equations(setting: Scenario) -> Iterator[Data]:
    if has_dynamics(setting) and (model := PredatorPrey.of(setting)):
        yield _classic(model)
        return
    for name in list(eaters(setting))[:2]:
        diet = Diet(setting.seasons[0], name, setting if setting.schedule else None)
        first, *others = predict(diet)
        for prediction in [
            first,
            *(one for one in others if one.theory in (disc_name(diet), "separate_curves")),
        ]:
            equation = _feeding(diet, prediction)
            if setting.schedule:
                equation["title"] += ", in the first season"
            yield equation
    if setting.pairs:
        yield {"title": "", "formulas": [], "text": " ".join([theories.SYMBOLS, *_present_values(setting)])}


def _present_values(setting: Scenario) -> Iterator[str]:
    if len(eaters(setting)) > 1 or len(setting.pairs) > MAX_PREY:
        return
    diet = Diet(setting.seasons[0], setting.pairs[0].predator)
    for prey, values in zip(diet.species.eats, _of_each_prey(diet), strict=True):
        yield f"For {prey}, {listed(f'{symbol} = {_number(value)}' for symbol, value in values.items())}."


def equations(setting: Scenario) -> list[Data]:
    """Each has a `title`, a `text`, and `formulas` in MathML, which hold no text of a user's."""
    found = list(_equations(setting))
    return [one | {"formulas": [str(typeset(latex)) for latex in one["formulas"]]} for one in found]
