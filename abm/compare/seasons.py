"""Feeding season by season, for a scenario with a schedule."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from abm.compare.diet import Diet, eaters
from abm.compare.mechanisms import Prediction
from abm.compare.predictions import disc_name, predict
from abm.compare.summary import Measure, Row, Summary
from abm.compare.verdicts import EXACT, judge
from abm.scenario import Scenario
from abm.simulation.observations import Observations
from abm.simulation.rows import CAPTURED
from abm.theory.single_prey import Floats


def measure(scenario: Scenario, seen: Observations) -> Iterator[Measure]:
    for name, (species, links) in eaters(scenario).items() if scenario.schedule else ():
        for season in range(len(scenario.seasons)):
            meals, time = seen.tallies[:, season, links, CAPTURED], seen.lived[:, season, species]
            yield Measure(("season", name, season), meals, time, are_counts=True)


def _by_season(summary: Summary, name: str, newcomers: float) -> dict[int, list[Prediction]]:
    """The theories of each season that the predator saw. A change of season counts as a fresh start."""
    scenario = summary.scenario
    assert scenario.schedule
    changes = sum(0 < time < scenario.run.duration for time, _ in scenario.schedule.starts(scenario.run))
    return {
        number: predict(Diet(season, name, is_seasonal=True), newcomers + changes / scenario.run.duration)
        for number, season in enumerate(scenario.seasons)
        if summary["season", name, number].total or not summary["rate", name].total
    }


def over_the_year(summary: Summary, name: str, newcomers: float, textbook: Floats | None) -> list[Prediction]:
    """Each theory that speaks to every season, averaged over the predator's time."""
    diet, seasons = Diet(summary.scenario, name), _by_season(summary, name, newcomers)
    weights = [summary["season", name, number].total or 1 for number in seasons]
    found = []
    for first in next(iter(seasons.values())) if not diet.prey_vary else ():
        same = [one for season in seasons.values() for one in season if one.theory == first.theory]
        if len(same) == len(seasons):
            weakest = max(same, key=lambda one: one.standing != EXACT)
            found.append(
                replace(weakest, rates=np.average([one.rates for one in same], axis=0, weights=weights))
            )
    if found:
        return sorted(found, key=lambda one: one.standing != EXACT)
    fallback = predict(replace(diet, is_seasonal=True), newcomers, textbook)
    return [one.despite("the seasons differ") for one in fallback if one.theory == disc_name(diet)]


def rows(summary: Summary) -> Iterator[tuple[str, Row]]:
    scenario = summary.scenario
    for name in eaters(scenario) if scenario.schedule else ():
        newcomers = np.nan_to_num(summary["newcomers", name].values[0])
        for season, (best, *_) in _by_season(summary, name, newcomers).items():
            for index, prey in enumerate(scenario.community[name].eats):
                estimate = summary["season", name, season].estimate(index)
                labels = {"season": season, "predator": name, "prey": prey, "theory": best.theory}
                judged = judge(estimate, best.rates[index], scenario.run.tolerance, best.rates.sum())
                yield "seasonal_rates", labels | judged | {"standing": best.standing, "note": best.note}
