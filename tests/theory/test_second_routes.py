"""Each expression again, by a route that shares no algebra with it, at random parameters."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, linalg, optimize, stats

from abm import theory


@pytest.fixture(params=range(3))
def draw(request):
    random = np.random.default_rng(request.param)
    return lambda *shape: np.exp(random.uniform(-1.5, 1.5, shape or None))


def stationary(moves):
    """The long-run law of a Markov chain, from its rates {(from, to): rate}."""
    states = list(dict.fromkeys(state for move in moves for state in move))
    generator = np.zeros((len(states), len(states)))
    for (start, end), rate in moves.items():
        generator[states.index(start), states.index(end)] += rate
    law = linalg.null_space((generator - np.diag(generator.sum(axis=1))).T)[:, 0]
    return dict(zip(states, law / law.sum(), strict=True))


def chain_of_meals(captures, handling):
    """Meals per unit time, from a chain that searches after prey j, or handles prey i."""
    kinds = range(len(handling))
    moves = {(("after", j), ("handling", i)): captures[j][i] for j in kinds for i in kinds}
    law = stationary(moves | {(("handling", i), ("after", i)): 1 / handling[i] for i in kinds})
    return [law["handling", i] / handling[i] for i in kinds]


def test_single_prey_curves_from_hollings_time_budget(draw):
    n, a, h, exponent = draw(4)

    def solved(attack):  # S = (T − hS)aN, with T = 1
        return optimize.brentq(lambda eaten: (1 - h * eaten) * attack * n - eaten, 0, 1 / h)

    assert theory.type2(n, a, h) == approx(solved(a))
    assert theory.michaelis_menten(n, 1 / h, 1 / (a * h)) == approx(solved(a))
    assert theory.hill(n, a, h, exponent) == approx(solved(a * n ** (exponent - 1)))
    assert theory.type1(n, a) == approx(theory.type2(n, a, 1e-12))
    # The lecture's cN²/(d² + N²) needs d² = 1/(ah), not d.
    assert theory.hill(n, a, h, 2) == approx(n**2 / h / (1 / (a * h) + n**2))


def test_refuges_by_counting_prey():
    for prey, number in product(range(8), range(8)):
        outside = sum(rank >= number for rank in range(prey))
        assert theory.exposed(prey, number, 0.3) == approx(stats.binom.mean(outside, 0.7))


def test_legovic_from_the_time_budget_and_from_a_chain(draw):
    n, a, h, w = draw(4, 3)
    captures = w * a * n
    # His eq. 5, with both handling terms subtracted.
    budget = np.linalg.solve(np.eye(3) + np.outer(captures, h), captures)
    assert theory.legovic(n, a, h, w) == approx(budget)
    assert theory.legovic_vk(n, 1 / h, 1 / (a * h), w) == approx(budget)
    assert budget == approx(chain_of_meals([captures] * 3, h))
    assert theory.separate_curves(n, a, h) == approx(
        [chain_of_meals([[c]], [t])[0] for c, t in zip(a * n, h, strict=True)]
    )


def test_legovics_limit_is_the_mean_of_the_two_maxima():
    assert theory.legovic_vk([1e12, 1e12], [4, 10], 7).sum() == approx(7)


def test_food_web_from_his_two_equations_21(draw):
    n, (v, k, w) = draw(3), draw(3, 3, 3)  # [i, j] is prey i and predator j, as in the paper
    z = [1 + sum(w[i, j] * n[i] / k[i, j] for i in range(3)) for j in range(3)]
    losses = [n[i] * sum(w[i, j] * v[i, j] * n[j] / k[i, j] / z[j] for j in range(3)) for i in range(3)]
    assert theory.food_web(theory.legovic_vk(n, v.T, k.T, w.T), n).sum(axis=0) == approx(losses)


def test_switching_and_pilots_from_a_chain_in_continuous_time(draw):
    (n, a, h), captures = draw(3, 3), draw(3, 3)
    assert theory.after_last_meal(captures, h) == approx(chain_of_meals(captures, h))
    switching = [[a[i] * n[i] * (1 if i == j else 0.3) for i in range(3)] for j in range(3)]
    assert theory.last_meal_switching(n, a, h, 0.3) == approx(chain_of_meals(switching, h))
    meetings, success = n * a, np.linspace(0.3, 0.9, len(n))
    glance = 2 / meetings.max()
    attacks = np.outer(np.exp(-glance * meetings), meetings)
    attacks += np.diag(meetings.sum() - attacks.sum(axis=1))
    expected = chain_of_meals(attacks * success, h)
    assert theory.familiar_in_sight(n, a, h, glance, success) == approx(expected)


def test_murdochs_null_is_the_diet_of_a_constant_preference(draw):
    (first, second), preference = draw(2), draw()
    meals = chain_of_meals([[preference * first, second]] * 2, draw(2))
    assert theory.murdoch_null(first / (first + second), preference) == approx(meals[0] / sum(meals))


@pytest.mark.parametrize("capacity", [1, 4, 20])
def test_gut_from_its_queue(draw, capacity):
    captures, emptying = draw(2)
    moves = {(held, held + 1): captures for held in range(capacity)}
    law = stationary(moves | {(held + 1, held): emptying for held in range(capacity)})
    assert theory.gut_limited(captures, capacity, emptying) == approx(emptying * (1 - law[0]))


def test_renewal_curves_by_integrating_over_the_search(draw):
    rate, h, tau = draw(3)
    search = stats.expon(scale=1 / rate)

    def unfed(t):
        return np.exp(-rate * (min(t, tau) + 0.2 * max(t - tau, 0)))

    waiting = integrate.quad(unfed, 0, tau)[0] + integrate.quad(unfed, tau, np.inf)[0]
    assert theory.search_image(rate, h, tau, 0.2) == approx(1 / (h + waiting))
    cycle = search.expect(lambda t: t + 0.4 * h, ub=tau) + search.expect(lambda t: t + h, lb=tau)
    assert theory.practice(rate, h, tau, 0.4) == approx(1 / cycle)
    assert theory.ivlev(rate, tau) == approx(stats.poisson.sf(0, rate * tau) / tau)


@pytest.mark.parametrize("predators", [1, 2, 7])
def test_interference_from_the_chain_of_handlers_and_pairs(draw, predators):
    captures, h, meeting, lost = draw(4)
    moves, searchers = {}, {}
    for handlers, pairs in product(range(predators + 1), repeat=2):
        if (free := predators - handlers - 2 * pairs) >= 0:
            state, searchers[handlers, pairs] = (handlers, pairs), free
            moves[state, (handlers + 1, pairs)] = captures * free
            moves[state, (handlers - 1, pairs)] = handlers / h
            moves[state, (handlers, pairs + 1)] = meeting * free * (free - 1) / 2
            moves[state, (handlers, pairs - 1)] = pairs / lost
    law = stationary({move: rate for move, rate in moves.items() if rate})
    expected = captures * sum(chance * searchers[state] for state, chance in law.items()) / predators
    assert theory.interference(captures, h, predators, meeting * lost) == approx(expected)


def test_beddington_deangelis_is_the_limit_of_little_handling_and_little_waste():
    exact, usual = (law(2, 0, 6, 1e-5) for law in (theory.interference, theory.beddington_deangelis))
    assert 2 - usual == approx(2 - exact, rel=1e-3)
    assert theory.beddington_deangelis(2, 0.3, 6, 0) == approx(theory.type2(2, 1, 0.3))


def test_varied_individuals_on_a_grid_of_quantiles(draw):
    captures, h = draw(2)
    levels = (np.arange(2000) + 0.5) / 2000
    keen, slow = (
        stats.lognorm(np.sqrt(np.log(v)), scale=v**-0.5).ppf(levels) for v in (1 + 0.5**2, 1 + 0.3**2)
    )
    rates = 1 / (1 / (captures * keen[:, None]) + h * slow)
    assert theory.varied_individuals(captures, h, 0.5, 0.3) == approx((rates.mean(), rates.std()), rel=5e-3)


def test_rogers_by_integrating_the_disc_equation(draw):
    (n, a, h), duration = draw(3, 3) * [[20], [1], [0.1]], draw()

    def eaten(some):
        def loss(_, left):
            return -2 * a[some] * left / (1 + (a * h)[some] @ left)

        return n[some] - integrate.solve_ivp(loss, (0, duration), n[some], rtol=1e-10, atol=1e-12).y[:, -1]

    assert theory.rogers(n[0], a[0], h[0], duration, 2) == approx(eaten([0])[0])
    assert theory.legovic_depleting(n, a, h, duration, 2) == approx(eaten([0, 1, 2]))


@pytest.mark.parametrize("replaced", [True, False])
def test_finite_trials_from_the_master_equation_of_the_search(draw, replaced):
    a, h, prey, duration = draw() / 4, 0.1 + draw() / 10, 9, 2.5
    rates = a * np.maximum(prey - (not replaced) * np.arange(30), 0)
    generator = np.diag(-rates) + np.diag(rates[:-1], 1)
    ks = np.arange(1, 25)
    tail = np.array([1 - linalg.expm(generator * max(duration - (k - 1) * h, 0))[0, :k].sum() for k in ks])
    law = -np.diff([1, *tail, 0])
    mean = law @ np.arange(25)
    assert theory.finite_trial_tail(ks, prey, a, h, duration, replaced) == approx(tail, abs=1e-10)
    assert theory.finite_trial(prey, a, h, duration, replaced) == approx(
        (mean, law @ (np.arange(25) - mean) ** 2)
    )


def test_a_long_trial_is_ahead_of_holling_by_the_renewal_term():
    ahead = theory.finite_trial(20, 0.5, 0.3, 400, True)[0] - 400 * theory.type2(20, 0.5, 0.3)
    assert ahead == approx(0.3**2 / (2 * 0.4**2))


def test_sieve_by_integrating_over_holes_and_from_equation_22(draw):
    sizes, density, (filtered, h) = 3 * draw(4), draw(4), draw(2)
    holes, limit = stats.lognorm(0.5, scale=2), stats.lognorm(0.3, scale=6)
    held = np.array([integrate.quad(holes.pdf, 0, size)[0] * limit.sf(size) for size in sizes])
    assert theory.sieve_retention(sizes, 2, 0.5, 6, 0.3) == approx(held)
    expected = (1 / h) * held * density / (1 / (filtered * h) + held @ density)
    assert theory.sieve_feeding(density, held, filtered, h) == approx(expected)


def test_every_form_of_data_gives_back_the_w_that_made_the_diet(draw):
    w, supply = draw(2, 4)
    w /= w.sum()
    eaten = 1e-3 * w * supply  # O'Neill's definition, their eq. 1
    diet, share = eaten / eaten.sum(), supply / supply.sum()
    electivity = (diet - share) / (diet + share)
    assert theory.forage_ratio(supply, eaten) == approx(diet / share)
    assert theory.ivlev_electivity(supply, eaten) == approx(electivity)
    grazed = integrate.solve_ivp(lambda _, x: -3 * w / 5 * x, (0, 7), supply, rtol=1e-10, atol=1e-12).y[:, -1]
    assert theory.filtering_rates(supply, grazed, 5, 7) == approx(3 * w)
    for found in (
        theory.w_from_fractions(supply, eaten),
        theory.w_from_forage_ratios(diet / share),
        theory.w_from_electivities(electivity),
        theory.w_from_filtering_rates(3 * w),
        theory.w_from_feeding_rates(eaten, supply),
    ):
        assert found == approx(w)
    assert theory.w_prime(w) == approx(w / w.max())
    assert theory.relative_electivity(w) == approx(theory.ivlev_electivity(np.ones(4), w))


def test_optimal_diet_against_every_possible_diet(draw):
    for _ in range(50):
        rate, energy, h = draw(3, 4)
        energy, h = energy - 0.4, h * (h > 0.4)  # some prey are a loss, and some take no time
        gains = {diet: (rate * energy) @ diet / (1 + (rate * h) @ diet) for diet in product((0, 1), repeat=4)}
        taken, gain = theory.optimal_diet(rate, energy, h)
        assert gain == approx(max(gains.values())) == gains[tuple(taken.astype(int))]


def test_marginal_value_is_where_the_next_prey_stops_paying(draw):
    a, h, travel = draw(3) * [0.2, 0.1, 2]
    taken, best = theory.marginal_value(30, a, h, travel)
    times = h + 1 / (a * np.arange(30, 0, -1))
    # Charnov's theorem: the best rate is the one at which a visit only just pays for its journey.
    assert best == approx(optimize.brentq(lambda r: np.maximum(1 - r * times, 0).sum() - r * travel, 0, 1e3))
    assert taken == (1 / times > best).sum()
