"""Feeding season by season, for a scenario with a schedule."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from abm.compare.estimates.summary import Measure, Row, Summary
from abm.compare.theories.diet import Diet, eaters
from abm.compare.theories.mechanisms import Prediction
from abm.compare.theories.predictions import disc_name, predict, unsettled
from abm.compare.verdicts import EXACT, judge
from abm.scenario import Scenario
from abm.simulation.observations import Observations
from abm.simulation.state.rows import CAPTURED
from abm.theory.single_prey import Floats


def measure(scenario: Scenario, observations: Observations) -> Iterator[Measure]:
    if not scenario.schedule:
        return
    for name, (species, links) in eaters(scenario).items():
        for season in range(len(scenario.seasons)):
            meals, time = (
                observations.tallies[:, season, links, CAPTURED],
                observations.lived[:, season, species],
            )
            yield Measure(("season", name, season), meals, time, are_counts=True)


def turnover(summary: Summary, name: str) -> float:
    """How often a life begins, or ends if that is more often. Either breaks into the cycle of meals."""
    return float(np.nan_to_num(summary["turnover", name].values).max())


def _by_season(summary: Summary, name: str) -> dict[int, list[Prediction]]:
    """The theories of each season that the predator saw, the most trustworthy first."""
    if ("seasons", name) not in summary.memo:
        scenario, newcomers = summary.scenario, turnover(summary, name)
        diets = [Diet(season, name, year=scenario) for season in scenario.seasons]
        found = [predict(diet, newcomers) for diet in diets]
        # A season begins with whatever the slowest of the others leaves unfinished.
        lag = max(prediction.lag for season in found for prediction in season)
        summary.memo["seasons", name] = {
            number: [
                prediction.despite(unsettled(diet, lag, np.inf, newcomers + often))
                for prediction in found[number]
            ]
            for number, (diet, often) in enumerate(zip(diets, _entries(scenario), strict=True))
            if summary["season", name, number].total or not summary["rate", name].total
        }
    return summary.memo["seasons", name]


def _entries(scenario: Scenario) -> list[float]:
    """How often each season begins, for each unit of the observed time that it lasts."""
    assert scenario.schedule
    times, seasons = np.array(scenario.schedule.starts(scenario.run)).T
    lengths = np.diff(np.clip([*times, np.inf], 0, scenario.run.duration))
    often = []
    for number in range(len(scenario.seasons)):
        spells = lengths[(lengths > 0) & ((seasons == number) | scenario.schedule.shuffle)]
        often.append(1 / spells.mean() if len(spells) else 0.0)
    return often


def worth(summary: Summary, name: str) -> Floats:
    """The energy of each prey, averaged over the meals that theory expects in each season."""
    scenario = summary.scenario
    energy = np.array([Diet(season, name).of_links("energy") for season in scenario.seasons])
    if (energy == energy[0]).all():
        return energy[0]
    meals = np.zeros_like(energy)
    for number, (best, *_) in _by_season(summary, name).items():
        meals[number] = best.rates * summary["season", name, number].total
    return np.average(energy, axis=0, weights=np.where(meals.any(axis=0), meals, 1))


def energy_carried(scenario: Scenario, observations: Observations) -> tuple[Floats, Floats]:
    """The energy eaten, by replicate and link, and the most that one meal on each link is worth."""
    energy = np.array([[pair.link.energy for pair in season.pairs] for season in scenario.seasons])
    return (observations.tallies[..., CAPTURED] * energy).sum(axis=1), energy.max(axis=0)


def over_the_year(summary: Summary, name: str, textbook: Floats | None) -> list[Prediction]:
    """Each theory that speaks to every season, averaged over the predator's time."""
    diet, seasons = Diet(summary.scenario, name), _by_season(summary, name)
    weights = [summary["season", name, number].total or 1 for number in seasons]
    found = []
    candidates = [] if diet.prey_vary else next(iter(seasons.values()))
    for first in candidates:
        same = [
            prediction
            for season in seasons.values()
            for prediction in season
            if prediction.theory == first.theory
        ]
        if len(same) == len(seasons):
            weakest = max(same, key=lambda prediction: prediction.standing != EXACT)
            rates = np.average([prediction.rates for prediction in same], axis=0, weights=weights)
            note = "; ".join(filter(None, [weakest.note, "it is taken season by season"]))
            found.append(replace(weakest, rates=rates, note=note))
    if found:
        return sorted(found, key=lambda prediction: prediction.standing != EXACT)
    fallback = predict(replace(diet, year=summary.scenario), turnover(summary, name), textbook)
    return [
        prediction.despite("the seasons differ")
        for prediction in fallback
        if prediction.theory == disc_name(diet)
    ]


def rows(summary: Summary) -> Iterator[tuple[str, Row]]:
    scenario = summary.scenario
    if not scenario.schedule:
        return
    for name in eaters(scenario):
        for season, (best, *_) in _by_season(summary, name).items():
            for index, prey in enumerate(scenario.community[name].eats):
                estimate = summary["season", name, season].estimate(index)
                labels = {"season": season, "predator": name, "prey": prey, "theory": best.theory}
                judged = judge(estimate, best.rates[index], scenario.run.tolerance, best.rates.sum())
                yield "seasonal_rates", labels | judged | {"standing": best.standing, "note": best.note}
