"""Feeding rates and time budgets."""

from collections.abc import Iterator

import numpy as np

from abm import theory
from abm.compare import gap, seasons
from abm.compare.estimates.summary import Measure, Row, Summary
from abm.compare.theories.diet import Diet, eaters
from abm.compare.theories.mechanisms import Prediction
from abm.compare.theories.predictions import finite_trial_moments, predict, trial_curves, unsettled
from abm.compare.verdicts import APPROXIMATION, EXACT, check, confirmed, judge
from abm.scenario import Scenario
from abm.simulation.behaviours import activities
from abm.simulation.observations import Observations
from abm.simulation.state.rows import ACTIVITIES, BORN, EATEN, HANDLING, OFFSPRING, TRAVELLING


def measure(scenario: Scenario, observations: Observations) -> Iterator[Measure]:
    eaten, lived = observations.eaten, observations.time_lived
    carried, richest = seasons.energy_carried(scenario, observations)
    for name, (species, links) in eaters(scenario).items():
        diet, meals, time = Diet(scenario, name), eaten[:, links], lived[:, species]
        yield Measure(("rate", name), meals, time, are_counts=True)
        longest = np.eye(len(ACTIVITIES))[HANDLING] * diet.handling.max()
        yield Measure(
            ("budget", name), observations.budgets[:, species], time, are_counts=True, grain=longest
        )
        fates = (
            observations.fates[:, species, some].sum(axis=1)
            for some in (slice(BORN, EATEN), slice(EATEN, OFFSPRING))
        )
        yield Measure(("turnover", name), np.column_stack([*fates]), time)
        yield Measure(
            ("energy", name), carried[:, links].sum(axis=1), time, are_counts=True, grain=richest[links].max()
        )
        if diet.species.leaving and diet.species.travel_time:
            journeys = observations.budgets[:, species, TRAVELLING] / diet.species.travel_time
            stay = time - observations.budgets[:, species, TRAVELLING]
            yield Measure(("visit", name), np.column_stack([meals.sum(axis=1), stay]), journeys)
        if spread := _spread(diet):
            # Taking off the expected mean only keeps the sums small; the variance is about the observed one.
            departure = meals.sum(axis=1) - round(spread[1])
            yield Measure(("spread", name), np.column_stack([departure, departure**2]))


def predictions(summary: Summary, name: str) -> list[Prediction]:
    """The theories for one predator species at this point, the most trustworthy first."""
    if ("predictions", name) not in summary.memo:
        textbook = gap.textbook(summary, name)
        if summary.scenario.schedule:
            found = seasons.over_the_year(summary, name, textbook)
        else:
            found = predict(Diet(summary.scenario, name), seasons.turnover(summary, name), textbook)
        summary.memo["predictions", name] = found
    return summary.memo["predictions", name]


def rows(summary: Summary) -> Iterator[tuple[str, Row]]:
    scenario = summary.scenario
    for name in eaters(scenario):
        rate, diet, textbook = summary["rate", name], Diet(scenario, name), gap.textbook(summary, name)
        for index, prey in enumerate(diet.species.eats):
            for prediction in predictions(summary, name):
                judged = judge(
                    rate.estimate(index),
                    prediction.rates[index],
                    scenario.run.tolerance,
                    prediction.rates.sum(),
                )
                if diet.prey_vary and textbook is not None and np.array_equal(prediction.rates, textbook):
                    excess = summary["above_textbook", name].estimate(index)
                    judged = confirmed(judged, excess, scenario.run.tolerance, prediction.rates.sum())
                note = prediction.note if rate.total else "there were no predators"
                labels = {
                    "predator": name,
                    "prey": prey,
                    "theory": prediction.theory,
                    "standing": prediction.standing,
                }
                yield "comparison", labels | judged | {"note": note}
        if rate.total:
            for activity in activities(diet.species):
                share = summary["budget", name].estimate(activity).at_most(1).row()
                yield "time_budget", {"predator": name, "activity": ACTIVITIES[activity]} | share
            yield from _checks(summary, diet)


def _checks(summary: Summary, diet: Diet) -> Iterator[tuple[str, Row]]:
    name, tolerance = diet.predator, summary.scenario.run.tolerance
    best = predictions(summary, name)[0]
    is_plain = not {"practice", "variation"} & {*diet.behaviours} and not summary.scenario.schedule
    for prediction in predictions(summary, name):
        if (
            prediction.standing == EXACT
            and prediction.lag
            and is_plain
            and (busy := float(prediction.rates @ diet.handling))
        ):
            judged = judge(summary["budget", name].estimate(HANDLING).at_most(1), busy, tolerance)
            # A start has no meal in hand, which weighs more on a small share of time than on the rate.
            in_hand = prediction.rates @ (diet.handling**2 * (1 + diet.of_links("handling_cv") ** 2)) / 2
            note = unsettled(
                diet, float(in_hand / busy), prediction.settling, seasons.turnover(summary, name)
            )
            yield check(
                "handling_share", name, prediction.theory, judged, APPROXIMATION if note else EXACT, note
            )
    if best.theory == "optimal_diet":
        gain = float(best.rates @ seasons.worth(summary, name))
        judged = judge(summary["energy", name].estimate(), gain, tolerance)
        yield check("energy_gain", name, best.theory, judged, best.standing, best.note)
    if ("visit", name) in summary:
        meals, stay = (summary["visit", name].estimate(index).row() for index in range(2))
        yield "visits", {"predator": name, "quantity": "prey_per_visit"} | meals
        yield "visits", {"predator": name, "quantity": "time_per_visit"} | stay
    if spread := _spread(diet):
        law, _, variance, note = spread
        # A variance is known less well than a mean: 2% on the standard deviation is 4% on it.
        judged = judge(summary["spread", name].variance(), variance, 2 * tolerance)
        yield check("variance_eaten", name, law, judged, APPROXIMATION if note else EXACT, note)


def _spread(diet: Diet) -> tuple[str, float, float, str] | None:
    """The theory, mean and variance of the number eaten in one replicate, where they are known."""
    if diet.scenario.schedule:
        return None
    if any(curve.name == "finite_trial" for curve in trial_curves(diet)):
        attack = diet.attack * diet.of_links("preference")
        return "finite_trial", *finite_trial_moments(diet, attack, diet.handling), ""
    varies = diet.species.variation
    is_steady = diet.is_even and diet.predators_are_fixed and not (diet.prey_vary or diet.moves)
    if varies and diet.behaviours == ["variation"] and is_steady and len(diet.links) == 1:
        captures, handling = diet.captures[0], diet.handling[0]
        mean, deviation = theory.varied_individuals(captures, handling, varies.attack_cv, varies.handling_cv)
        duration, predators = diet.scenario.run.duration, diet.species.total
        # A renewal process adds mean × CV² of its cycle to the spread between individuals.
        busy = mean * handling
        by_chance = mean * duration * ((1 - busy) ** 2 + (busy * diet.links[0].handling_cv) ** 2)
        variance = predators * ((deviation * duration) ** 2 + by_chance)
        note = "the part due to chance is that of the mean individual"
        return "varied_individuals", predators * mean * duration, variance, note
    return None
