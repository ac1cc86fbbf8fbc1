"""Handling as the agents do it: in the equations, in the stability of a pair, and in the report's words."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

from abm import Scenario, simulate, theory
from abm.compare.theories.classic import from_closed_form
from abm.report.stability_words import stability
from abm.theory.handling import stages_for
from abm.theory.mean_field import solve
from abm.theory.stability import HandlingModel
from abm.verification.populations import counts_of


def pair(cv=0, capacity=1000, start=(500, 500), area=1, duration=100, predator=None, **link):
    """By default the parameters of Pineda-Krch et al. (2007), in which handling lasts as long as a life."""
    link = {"attack_rate": 0.005, "handling_time": 0.5, "conversion": 2, "handling_cv": cv} | link
    prey = {"birth_rate": 2, "death_rate": 1, "carrying_capacity": capacity * area}
    species = {
        "prey": {"count": round(start[0] * area)} | prey,
        "hunter": {"count": round(start[1] * area), "death_rate": 2, "eats": {"prey": link}}
        | (predator or {}),
    }
    return Scenario(run={"duration": duration, "seed": 1}, landscape={"patch_area": area}, species=species)


def words(scenario):
    return " ".join(stability(scenario, pd.DataFrame(columns=["quantity", "subject", "observed"])))


@pytest.mark.parametrize("cv", [0.2, 0.21, 0.3, 0.5, 0.8, 1, 1.1, 2, 10])
@pytest.mark.parametrize("rate", [0.1, 1, 3])
def test_the_stages_have_the_transform_of_the_gamma(cv, rate):
    stages = stages_for(1, cv, rate)
    transform = stages.shares @ (1 + rate / stages.rates(1, cv, 0)) ** -stages.length
    assert stages.is_faithful
    assert transform == approx((1 + rate * cv**2) ** (-1 / cv**2), rel=1e-4)


def test_predators_that_handle_for_a_lifetime_cannot_persist():
    scenario = pair()
    # A search ends in a meal with probability 5/7, which is survived with probability 1/e.
    meal = 5 / 7 / np.e
    assert HandlingModel.of(scenario).lifetime_young == approx(2 * meal / (1 - meal))
    assert theory.PredatorPrey.of(scenario).stability == "damped"
    for phrase in ("cannot persist", "0.71 young", "as long as a life", "does not apply", "63% of its meals"):
        assert phrase in words(scenario)
    assert theory.large_number_limit(scenario).counts[-1] == approx([1000, 0], abs=1e-3)
    assert list(from_closed_form(scenario)) == []
    assert theory.nullclines(scenario)["hunter"][0][0] > 1000


def test_very_uneven_handling_lets_predators_persist_where_the_textbook_does_not():
    scenario = pair(cv=3, conversion=0.9, capacity=1500, duration=300)
    assert theory.PredatorPrey.of(scenario).stability == "no coexistence"
    assert theory.large_number_limit(scenario).counts[-1, 1] > 10
    assert "swings are damped" in words(scenario)
    assert "in which the predators cannot persist, does not apply" in words(scenario)


@pytest.mark.parametrize("cv", [0, 0.3, 1, 2])
@pytest.mark.parametrize("birth_rate", [0, 0.5])
def test_the_equations_rest_where_the_nullclines_cross(cv, birth_rate):
    scenario = pair(cv, handling_time=0.25, duration=400, predator={"birth_rate": birth_rate})
    end = theory.large_number_limit(scenario).counts[-1]
    prey_line, predator_line = theory.nullclines(scenario).values()
    assert predator_line[0] == approx(end[0], rel=1e-4)
    assert np.interp(end[0], *prey_line) == approx(end[1], rel=1e-3)


@pytest.mark.parametrize("cv", [0, 0.3, 1, 2])
@pytest.mark.parametrize("factor", [0.95, 1.05])
@pytest.mark.slow
def test_swings_in_the_equations_grow_as_the_leading_root_says(cv, factor, monkeypatch):
    # The spread of 50 stages lowers the growth rate of a fixed time's swings by 0.0006, and 200 by less.
    monkeypatch.setattr("abm.theory.equations.MAX_STAGES", 200)
    others = {"handling_time": 0.25, "predator": {"birth_rate": 0.5}}
    capacity = factor * HandlingModel.of(pair(cv, **others)).threshold
    model, times = HandlingModel.of(pair(cv, capacity, **others)), np.linspace(0, 60, 12_001)
    rest, area = np.array(model.steady.equilibrium), 1000

    def path(start, times):
        return solve(pair(cv, capacity, start, area, **others), times).counts / area

    # Predators start out free, which sets off a large swing. Shooting finds a start that sets off none.
    calm = optimize.least_squares(lambda start: path(start, [3])[0] - rest, rest, diff_step=1e-3, xtol=1e-4).x
    prey = path(calm * [1.005, 1], times)[:, 0]
    turns = np.flatnonzero(np.diff(np.sign(np.diff(prey)))) + 1
    turns = turns[times[turns] > 10]
    growth = np.polyfit(times[turns[1:]], np.log(np.abs(np.diff(prey[turns]))), 1)[0]
    assert model.stability == ("growing" if factor > 1 else "damped")
    assert growth == approx(model.eigenvalue.real, rel=0.05)
    assert np.pi / np.diff(times[turns]).mean() == approx(model.eigenvalue.imag, rel=0.005)


def test_the_threshold_for_exponential_handling_is_that_of_three_equations():
    """The Jacobian of prey, searchers and handlers has its crossing at 1,475.6."""
    textbook = theory.PredatorPrey(1, 0.01, 0.1, 0.2, 0.1, 1490)
    model = HandlingModel(textbook, 1, 0.2)
    assert model.threshold == approx(1475.6, abs=0.05)
    assert (textbook.stability, model.stability) == ("damped", "growing")


@pytest.mark.slow
def test_stability_agrees_with_the_argument_principle():
    """The phase of the characteristic function along the imaginary axis counts the growing roots."""
    random, found = np.random.default_rng(1), set()
    for _ in range(60):
        growth, conversion, death, lives, room = 10 ** random.uniform([-2, -1, -2, -4, 0], [2, 2, 1, 0.3, 2])
        cv, net, handling = random.choice([0, 0.1, 0.3, 2, 10]), death * random.uniform(0.3, 1), lives / death
        swing = 1j * np.append(0, np.geomspace(1e-7, 1e10, 40_000))
        rate = swing + death
        finished = (1 + rate * handling * cv**2) ** (-1 / cv**2) if cv else np.exp(-rate * handling)
        occupied = (1 - finished) / rate
        captures = 1 / (conversion * finished[0] / net - occupied[0]).real
        if captures < 0:
            continue
        predators = (swing + net) * (1 + captures * occupied) - captures * conversion * finished
        value = (swing - growth * (1 - 2 / room)) * predators + growth * (1 - 1 / room) * (swing + net)
        growing_roots = round(1 - np.unwrap(np.angle(value))[-1] / np.pi)
        textbook = theory.PredatorPrey(growth, 0.01, conversion, net, handling, room * captures / 0.01)
        model = HandlingModel(textbook, cv, death)
        assert (model.stability == "growing") == (growing_roots > 0) == (textbook.capacity > model.threshold)
        found.add(model.stability)
    assert found == {"damped", "growing"}


def test_brief_handling_gives_the_textbook():
    textbook = theory.PredatorPrey(1, 0.01, 0.1, 0.2, 1e-7, 1000, refuge_number=10, refuge_fraction=0.2)
    assert HandlingModel(textbook, 0, 0.2).eigenvalue == approx(textbook.eigenvalue, rel=1e-5)
    instant = replace(textbook, handling_time=0)
    assert HandlingModel(instant, 0, 0.2).steady == instant


@pytest.mark.parametrize("cv", [0, 0.3, 2])
def test_large_populations_follow_the_equations_and_not_exponential_handling(cv):
    def late_mean(counts):
        return counts[..., 50:, :].mean(axis=-2)

    settings = {"handling_time": 0.25, "area": 10, "duration": 8}
    scenario = pair(cv, **settings).with_values({"run.replicates": 20, "run.snapshots": 0})
    means = late_mean(counts_of(simulate(scenario, workers=1)))
    right, wrong = (
        np.abs(means.mean(axis=0) - late_mean(theory.large_number_limit(model).counts)) / stats.sem(means)
        for model in (scenario, pair(1, **settings))
    )
    assert right.max() < 4
    assert wrong.max() > 8


@pytest.mark.parametrize("key", ["hatching_time", "starvation_time", "bout_length", "immigration_rate"])
def test_what_the_textbook_lacks_is_named(key):
    scenario = pair(predator={key: 1})
    assert theory.PredatorPrey.of(scenario) is None
    assert f"do not apply here: it has no term for the {key.replace('_', ' ')} of hunter" in words(scenario)
    assert "In theory" not in words(scenario)
