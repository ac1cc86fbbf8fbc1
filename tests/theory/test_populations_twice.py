"""Each expression for populations again, by a route that shares no algebra with it."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, linalg, optimize, stats

from abm import Scenario, theory
from abm.theory.populations import patch_stay, starvation_rate

TIMES = np.linspace(0, 2, 5)


@pytest.fixture(params=range(3))
def near(request):
    """The given numbers, each moved at random by up to a fifth."""
    random = np.random.default_rng(request.param)
    return lambda *numbers: (numbers * random.uniform(0.8, 1.2, len(numbers))).tolist()


def flow(model, state):
    prey, predators = state
    met = model.attack_rate * (1 - model.refuge_fraction) * (prey - model.refuge_number)
    eaten = predators / (1 / met + model.handling_time)
    grown = model.growth_rate * prey * (1 - prey / model.capacity)
    return np.array([grown - eaten, model.conversion * eaten - model.death_rate * predators])


def rest_and_leading_root(model):
    """By root finding, and the Jacobian by complex steps."""
    prey = optimize.brentq(lambda prey: flow(model, (prey, 1))[1], model.refuge_number + 1e-6, 1e5)
    rest = np.array([prey, optimize.brentq(lambda predators: flow(model, (prey, predators))[0], 0, 1e5)])
    jacobian = np.array([flow(model, rest + 1e-20j * step).imag / 1e-20 for step in np.eye(2)])
    return rest, max(linalg.eigvals(jacobian), key=lambda root: (root.real, root.imag))


def followed(slope, start, times=TIMES):
    span = times[0], times[-1]
    return integrate.solve_ivp(lambda _, y: slope(*y), span, start, "DOP853", times, rtol=1e-10, atol=1e-10).y


def limit(species, run=None, **tables):
    scenario = Scenario(run={"duration": 2} | (run or {}), species=species, **tables)
    return theory.large_number_limit(scenario, TIMES)


def link(attack_rate, handling_time=0, **others):
    return {"attack_rate": attack_rate, "handling_time": handling_time, "handling_cv": 1} | others


@pytest.mark.parametrize("handling", [0, 0.1])
@pytest.mark.parametrize("capacity", [np.inf, 700, 5000])
@pytest.mark.parametrize("refuge", [(0, 0), (20, 0.2)])
def test_equilibrium_and_swings_from_a_numerical_jacobian(near, handling, capacity, refuge):
    model = theory.PredatorPrey(*near(1, 0.02, 0.1, 0.2, handling, capacity, *refuge))
    rest, root = rest_and_leading_root(model)
    assert model.equilibrium == approx(rest)
    assert model.eigenvalue == approx(root)
    assert model.period == approx(2 * np.pi / root.imag if root.imag else np.nan, nan_ok=True)
    assert model.stability == {-1: "damped", 0: "neutral", 1: "growing"}[np.sign(round(root.real, 9))]
    assert flow(model, (77, model.prey_nullcline(77)))[0] == approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("handling", "capacity", "name"),
    [(0, np.inf, "lotka_volterra"), (0, 700, "logistic_prey"), (0.1, 700, "rosenzweig_macarthur")],
)
def test_each_classic_model_has_its_name(handling, capacity, name):
    assert theory.PredatorPrey(1, 0.02, 0.1, 0.2, handling, capacity).name == name


@pytest.mark.parametrize("refuge", [(0, 0), (10, 0.2)])
def test_the_threshold_from_a_numerical_jacobian(near, refuge):
    model = theory.PredatorPrey(*near(1, 0.01, 0.1, 0.2, 0.1, 1000, *refuge))

    def growth(capacity):
        return rest_and_leading_root(replace(model, capacity=capacity))[1].real

    assert model.threshold == approx(optimize.brentq(growth, 800, 1e6))


def test_a_large_refuge_leaves_no_threshold():
    model = theory.PredatorPrey(1, 0.01, 0.1, 0.2, 0.1, refuge_number=100)
    assert rest_and_leading_root(model)[1].real < 0
    assert model.threshold == np.inf


def test_the_means_over_a_large_lotka_volterra_cycle(near):
    model = theory.PredatorPrey(*near(1, 0.01, 0.1, 0.2))
    orbit = integrate.solve_ivp(
        lambda _, y: [*flow(model, y[:2]), *y[:2]],
        (0, 60),
        [900, 30, 0, 0],
        events=lambda _, y: y[1] - 100,
        rtol=1e-9,
    )
    times, sums = orbit.t_events[0], orbit.y_events[0][:, 2:]
    assert model.equilibrium == approx((sums[2] - sums[0]) / (times[2] - times[0]), rel=1e-5)


def test_a_scenario_gives_the_model_that_its_equations_follow():
    eats = {"hare": link(0.2, conversion=0.1, capture_probability=0.9, taste=0.8, preference=0.7)}
    hare = {"birth_rate": 1.5, "death_rate": 0.5, "carrying_capacity": 400}
    species = {
        "hare": hare | {"count": 300, "refuge_number": 7, "refuge_fraction": 0.1},
        "lynx": {"count": 40, "birth_rate": 0.1, "death_rate": 0.3, "eats": eats},
    }
    kind = {"area": 5, "quality": 2, "refuge_number": 4, "refuge_fraction": 0.3}
    scenario = Scenario(run={"duration": 2}, species=species, landscape={"map": "A", "kinds": {"A": kind}})
    by_hand = theory.PredatorPrey(1, 0.2 * 0.9 * 0.8 * 0.7 / 5, 0.1, 0.2, 0, 800, 11, 1 - 0.9 * 0.7)
    assert vars(theory.PredatorPrey.of(scenario)) == approx(vars(by_hand))
    expected = followed(lambda *state: flow(by_hand, state), [300, 40])
    assert theory.large_number_limit(scenario, TIMES).counts == approx(expected.T, rel=1e-5)


@pytest.mark.parametrize("rates", [(0.3, 0.8), (0.6, 0.2), (0, 0)])
def test_birth_death_immigration_from_the_master_equation(near, rates):
    (birth, death, immigration), sizes = near(*rates, 2), np.arange(150)
    moves = np.diag(birth * sizes[:-1] + immigration, 1) + np.diag(death * sizes[1:], -1)
    law = linalg.expm(1.5 * (moves - np.diag(moves.sum(axis=1))))[5]
    expected = law @ sizes, law @ sizes**2 - (law @ sizes) ** 2
    assert theory.birth_death_immigration(5, birth, death, immigration, 1.5) == approx(expected)


def test_nicholson_bailey_from_a_season_of_search(near):
    hosts, parasitoids, fecundity, search, conversion = near(100, 20, 2, 0.03, 1.5)
    left, found = followed(
        lambda left, _: np.array([-1, 1]) * search * parasitoids * left, [hosts, 0], [0, 1]
    )
    after = theory.nicholson_bailey(hosts, parasitoids, fecundity, search, conversion, 1)[1]
    assert after == approx([fecundity * left[-1], conversion * found[-1]])


def test_giving_up_and_starving_from_the_first_search(near):
    captures, handling, patience = near(2, 0.3, 0.9)
    wait = stats.expon(scale=1 / captures)

    def stay(meal):
        """A search ends in a meal and a fresh start, or in the end of the stay."""
        first = wait.expect(lambda time: time + meal, ub=patience) + patience * wait.sf(patience)
        return optimize.brentq(lambda whole: first + wait.cdf(patience) * whole - whole, 0, 1e3)

    assert patch_stay(captures, handling, patience) == approx(stay(handling))
    assert starvation_rate(captures, patience) == approx(1 / stay(0))


def test_a_food_chain_with_handlers_remains_and_cannibals(near):
    graze, hunt, turn, chew, swallow = near(0.002, 0.05, 0.01, 0.2, 0.4)
    grazing = link(graze, chew, conversion=0.3, hill_exponent=1.5, remains={"crumb": 2})
    hunting = {"flea": link(hunt, swallow, conversion=0.2), "fish": link(turn)}
    species = {
        "alga": {"count": 900, "birth_rate": 1, "immigration_rate": 30},
        "crumb": {"count": 0},
        "flea": {"count": 200, "death_rate": 0.1, "eats": {"alga": grazing}},
        "fish": {"count": 50, "death_rate": 0.2, "eats": hunting},
    }

    def slope(algae, _, fleas, busy_fleas, fish, busy_fish):
        grazed = graze * (algae / 4) ** 1.5 * (fleas - busy_fleas)
        hunted, turned_on = hunt * fleas / 4 * (fish - busy_fish), turn * fish / 4 * (fish - busy_fish)
        flea_risk, fish_risk = 0.1 + hunted / fleas, 0.2 + turned_on / fish
        return [
            algae + 30 - grazed,
            2 * grazed,
            0.3 * busy_fleas / chew - flea_risk * fleas,
            grazed - busy_fleas / chew - flea_risk * busy_fleas,
            0.2 * busy_fish / swallow - fish_risk * fish,
            hunted - busy_fish / swallow - fish_risk * busy_fish,
        ]

    expected = followed(slope, [900, 0, 200, 0, 50, 0])[[0, 1, 2, 4]]
    assert limit(species, landscape={"patch_area": 4}).counts == approx(expected.T, rel=1e-5)


def test_infection_competition_and_losses_on_the_way(near):
    catching, healing, rivalry, leaving = near(0.02, 0.5, 0.004, 0.6)
    journeys = {"dispersal_rate": leaving, "drift": {"share": 0.5, "survival": 0.6}, "travel_mortality": 0.1}
    species = {
        "well": {"count": 600, "changes": [{"into": "ill", "rate": catching, "contact": "ill"}]},
        "ill": {"count": 60, "birth_rate": 0.3, "offspring": "well"},
        "rival": {"count": 300, "competition": {"well": rivalry}} | journeys,
    }
    species["ill"]["changes"] = [{"into": "well", "rate": healing}]
    lost = 0.5 * 0.1 + 0.5 * (0.4 + 0.6 * 0.1)

    def slope(well, ill, rivals):
        sickening = catching * well * ill / 8 - healing * ill
        return [0.3 * ill - sickening, sickening, -rivals * (rivalry * well / 8 + leaving * lost)]

    counts = limit(species, landscape={"rows": 2, "columns": 2, "patch_area": 2, "wrap": True}).counts
    assert counts == approx(followed(slope, [600, 60, 300]).T, rel=1e-5)


def test_bouts_and_starvation_among_replaced_prey(near):
    attack, length = near(0.02, 0.7)
    none_met = stats.poisson.pmf(0, 100 * attack * length)
    searched = integrate.quad(lambda time: stats.poisson.pmf(0, 100 * attack * time), 0, length)[0]
    species = {
        "prey": {"count": 100},
        "bouts": {"count": 50, "bout_length": length, "eats": {"prey": link(attack, conversion=0.3)}},
        "frail": {"count": 50, "starvation_time": length, "eats": {"prey": link(attack)}},
    }
    rates = 0, 0.3 * (1 - none_met) / length, -none_met / searched
    expected = [100, 50, 50] * np.exp(np.outer(TIMES, rates))
    assert limit(species, {"replace_prey": True}).counts == approx(expected, rel=1e-5)


def test_eggs_hatch_after_a_gamma_delay():
    species = {"hen": {"count": 100, "birth_rate": 3, "hatching_time": 0.8, "offspring": "chick"}}
    hatched = [300 * integrate.quad(stats.gamma(20, scale=0.8 / 20).cdf, 0, time)[0] for time in TIMES]
    assert limit(species | {"chick": {"count": 0}}).counts[:, 1] == approx(hatched, rel=1e-5)


@pytest.mark.parametrize("names", [("larva", "adult"), ("adult", "larva")])
def test_generations_that_end_together_follow_a_leslie_matrix(names):
    stages = {
        "larva": {"count": 100, "offspring": "adult", "generations": {"length": 0.5, "offspring": 0.5}},
        "adult": {"count": 10, "offspring": "larva", "generations": {"length": 0.5, "offspring": 6}},
    }
    counts, caveats = limit({name: stages[name] for name in names})
    expected = np.array([np.linalg.matrix_power([[0, 6], [0.5, 0]], steps) @ [100, 10] for steps in range(5)])
    assert counts[:, [names.index("larva"), names.index("adult")]] == approx(expected)
    assert caveats == []


def seasonal_handling(handling_times, **others):
    eats = {"prey": link(0.02, conversion=1) | others}
    species = {"prey": {"count": 100}, "young": {"count": 0}}
    species["hunter"] = {"count": 50, "offspring": "young", "eats": eats}
    schedule = {"times": [0, 1], "values": {"species.hunter.eats.prey.handling_time": handling_times}}
    return limit(species, {"replace_prey": True}, schedule=schedule)


def test_a_meal_is_finished_in_a_season_with_no_handling():
    busy, young = followed(lambda busy, _: [2 * (50 - busy) - busy / 0.5, busy / 0.5], [0, 0], TIMES[:3])
    later = followed(
        lambda busy, _: [-busy / 0.5, busy / 0.5 + 2 * (50 - busy)], [busy[-1], young[-1]], [1, 2]
    )
    assert seasonal_handling([0.5, 0]).counts[-1, 1] == approx(later[1, -1], rel=1e-5)


@pytest.mark.parametrize(
    ("handling_times", "spread", "is_approximate"),
    [([0.5, 0.5], 1, False), ([0.5, 0.5], 0, True), ([0.5, 0.1], 1, True)],
)
def test_handling_that_a_season_sets_is_among_the_caveats(handling_times, spread, is_approximate):
    caveats = seasonal_handling(handling_times, handling_cv=spread).caveats
    assert ("they only approximate handling_time" in caveats) == is_approximate
