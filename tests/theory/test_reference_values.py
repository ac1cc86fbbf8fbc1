"""The reference values, to the digits published, and what each expression does at its edges."""

import numpy as np
import pytest

from abm import theory

THREE = ([20, 30, 5], [0.5, 0.2, 1], [0.1, 0.4, 0.05])
SIEVE = ([200, 100, 20, 10], [0.1, 0.4, 1, 0.6], 0.05, 0.02)

REFERENCE = [
    (theory.gut_limited, ([5, 10, 20], 20, 10), [5.000, 9.524, 10.000], 3),
    (theory.search_image, ([1, 5, 20], 0.1, 0.3, 0.1), [0.1287, 1.4252, 6.6175], 4),
    (theory.type2, (theory.exposed(20, [0, 5, 0], [0, 0, 0.3]), 0.5, 0.1), [5, 4.2857, 4.1176], 4),
    (theory.finite_trial, (20, 0.5, 0.3, 2, True), [5.28393, 0.43188], 5),
    (theory.finite_trial, (20, 0.5, 0.3, 2, False), [5.10266, 0.45399], 5),
    (theory.finite_trial, (30, 1.2, 0.05, 1, True), [13.06378, 1.76487], 5),
    (theory.finite_trial, (30, 1.2, 0.05, 1, False), [11.94183, 1.72718], 5),
    (theory.rogers, ([20, 30], [0.5, 1.2], [0.3, 0.05], [2, 1]), [4.82577, 11.73229], 5),
    (theory.legovic, THREE, [2.15054, 1.29032, 1.07527], 5),
    (theory.separate_curves, THREE, [5, 1.76471, 4], 5),
    (theory.familiar_in_sight, ([10, 40], 0.5, [0.1, 0.2], 0.1), [0.225102, 4.035357], 6),
    (theory.last_meal_switching, ([10, 40], 0.5, 0.1, 0.2), [0.62937, 5.87413], 5),
    (theory.last_meal_switching, ([25, 25], 0.5, 0.1, 0.2), [3, 3], 5),
    (theory.sieve_feeding, SIEVE, [0.92081, 1.84162, 0.92081, 0.27624], 5),
    (
        theory.w_from_feeding_rates,
        (theory.sieve_feeding(*SIEVE), SIEVE[0]),
        [0.04762, 0.19048, 0.47619, 0.28571],
        5,
    ),
    (theory.marginal_value, (30, 0.2, 0.1, 0.5), [10, 2.8684], 4),
    (theory.marginal_value, (30, 0.2, 0.1, 2), [17, 2.1867], 4),
    (theory.marginal_value, (30, 0.2, 0.1, 8), [23, 1.3287], 4),
    (np.dot, ([[0.5, 0.5], [0.2, 0.8]], theory.type2([2, 38], 0.5, 0.1)), [3.73041, 5.42320], 5),
]

EDGES = [
    (theory.type2, (0, 0.5, 0.1), 0),
    (theory.type2, (20, 0.5, 0), 10),
    (theory.hill, (0, 0.5, 0.1, 2), 0),
    (theory.exposed, ([3, 20], [5, 0], [0, 1]), [0, 0]),
    (theory.gut_limited, ([0, 1e12], 20, 10), [0, 10]),
    (theory.gut_limited, ([5, 10 + 1e-9, 20], 10**9, 10), [5, 10, 10]),
    (theory.search_image, (0, 0.1, 0.3, 0.1), 0),
    (theory.search_image, (10, 0.1, 0.3, 0), 0),
    (theory.search_image, (10, 0.1, 0, 0.5), 5 / 1.5),
    (theory.search_image, (10, 0.1, 0.3, 1), 5),
    (theory.practice, ([0, 10], 0.1, 0, 0.5), [0, 5]),
    (theory.ivlev, ([0, 1e12], 0.25), [0, 4]),
    (theory.interference, (10, 0.1, 1, 3), 5),
    (theory.interference, (10, 0.1, 6, 0), 5),
    (theory.interference, (0, 0.1, 6, 3), 0),
    (theory.interference, (10, 0.1, 0, 3), 0),
    (theory.varied_individuals, (10, 0.1, 0, 0), [5, 0]),
    (theory.varied_individuals, (0, 0.1, 1, 1), [0, 0]),
    (theory.rogers, ([0, 20, 20], [0.5, 0, 0.5], 0.1, [2, 2, 0]), [0, 0, 0]),
    (theory.rogers, (20, 0.5, 0, 2), 20 * (1 - np.exp(-1))),
    (theory.rogers, (1e12, 10, 0.1, 2), 20),
    (theory.finite_trial, (0, 0.5, 0.3, 2, True), [0, 0]),
    (theory.finite_trial, (0, 0.5, 0.3, 2, False), [0, 0]),
    (theory.finite_trial, (20, 0.5, 0, 2, True), [20, 20]),
    (theory.finite_trial, (1e6, 0.5, 0, 2, True), [1e6, 1e6]),
    (theory.finite_trial, (20, 0.5, 0.1, 1e4, False), [20, 0]),
    (theory.finite_trial, (20, 1e6, 5, 2, True), [1, 0]),
    (theory.finite_trial_tail, ([1, 2], 20, 1e6, [0, 5], 2, True), [1, 0]),
    (theory.legovic, ([0, 0], 0.5, 0.1), [0, 0]),
    (theory.legovic_vk, ([20, 30], [10, 0], [20, 0]), [5, 0]),
    (theory.legovic_depleting, ([0, 20], 0.5, 0, 2), [0, 20 * (1 - np.exp(-1))]),
    (theory.legovic_depleting, ([10, 20], 0.5, 0.1, 0), [0, 0]),
    (theory.familiar_in_sight, ([0, 0], 0.5, 0.1, 0.2), [0, 0]),
    (theory.familiar_in_sight, ([0, 20], 0.5, 0.1, 0.2), [0, 5]),
    (theory.familiar_in_sight, ([20, 20], 0.5, 0.1, 0), [10 / 3, 10 / 3]),
    (theory.familiar_in_sight, ([20, 60], 0.5, 0.1, 1e6), [0, 8]),
    (theory.last_meal_switching, ([0, 0], 0.5, 0.1, 0.2), [0, 0]),
    (theory.last_meal_switching, ([0, 20], 0.5, 0.1, 0.2), [0, 5]),
    (theory.last_meal_switching, ([20, 20], 0.5, 0.1, 1), [10 / 3, 10 / 3]),
    (theory.last_meal_switching, ([20, 20, 0], 0.5, 0.1, 0), [2.5, 2.5, 0]),
    (theory.murdoch_null, ([0, 1], 3), [0, 1]),
    (theory.sieve_retention, ([1, 2, 3, 4, 5], 2, 0, 4), [0, 0, 1, 1, 0]),
    (theory.sieve_retention, ([0], 2, 0.5), [0]),
    (theory.sieve_feeding, (20, 1, 0.5, 0.1), [5]),
    (theory.marginal_value, (0, 0.2, 0.1, 2), [0, 0]),
    (theory.marginal_value, (30, 0.2, 0.1, 0), [1, 6 / 1.6]),
]


def name(value):
    return value.__name__ if callable(value) else ""


@pytest.mark.parametrize(("function", "arguments", "expected", "digits"), REFERENCE, ids=name)
def test_reference_value(function, arguments, expected, digits):
    assert np.ravel(function(*arguments)) == pytest.approx(expected, abs=0.51 * 10**-digits)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("function", "arguments", "expected"), EDGES, ids=name)
def test_edge(function, arguments, expected):
    assert np.ravel(function(*arguments)) == pytest.approx(np.ravel(expected), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("poor", [0.01, 0.6, 100])
def test_the_poor_prey_is_dropped_at_a_threshold_that_ignores_its_own_density(poor):
    taken = [theory.optimal_diet([good, poor], [10, 4], [1, 2])[0][1] for good in (0.249, 0.251)]
    assert taken == [True, False]
