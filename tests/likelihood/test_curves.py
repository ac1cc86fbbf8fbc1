import numpy as np
import pytest
from scipy.integrate import solve_ivp

import abm
from abm.likelihood.curves import Conditions, eaten_from, finite_hazard
from abm.theory.trials import finite_trial, rogers


@pytest.mark.parametrize(
    ("prey", "options", "expected"),
    [
        (20, {}, 6.251775),
        (10_000, {}, 9.990005),
        (20, {"predators": 3}, 15.36944),
        (20, {"predators": 3, "interference": 0.5}, 11.90652),
        (20, {"mortality": 0.2}, 9.03362),
        (20, {"mortality": 0.2, "predators": 0}, 3.62538),
        (20, {"replaced": True}, 20 / 3),
        (0, {}, 0),
    ],
)
def test_known_values(prey, options, expected):
    assert abm.expected_eaten(prey, 1, 0.1, **options) == pytest.approx(expected, abs=6e-6)


def test_two_prey():
    assert abm.expected_eaten([10, 10], [1, 0.5], [0.1, 0.2]) == pytest.approx([3.045848, 1.660844], abs=1e-6)


def test_one_prey_is_rogers():
    for a, h, prey in np.exp(np.random.default_rng(1).uniform([-5, -8, 0], [9, 2, 12], (200, 3))):
        assert abm.expected_eaten(prey, a, h) == pytest.approx(rogers(prey, a, h, 1), rel=1e-7)


@pytest.mark.parametrize("exponent", [0.6, 1, 2, 3.5])
@pytest.mark.parametrize("mortality", [0, 0.3])
@pytest.mark.parametrize("speed", [1, 30])
def test_depletion_solves_the_differential_equation(exponent, mortality, speed):
    prey, a, h = np.array([30.0, 8.0]), speed * np.array([0.2, 0.5]), np.array([0.15, 0.1])

    def change(_, left):
        met = a * np.maximum(left, 0) ** exponent
        return -2 * met / (1 + met @ h + 0.4) - mortality * left

    dead = prey - solve_ivp(change, (0, 2), prey, rtol=1e-10, atol=1e-12).y[:, -1]
    ours = abm.expected_eaten(
        prey, a, h, 2, predators=2, interference=0.4, exponent=exponent, mortality=mortality
    )
    assert ours == pytest.approx(dead, rel=1e-3 if mortality else 1e-7)


@pytest.mark.parametrize("replaced", [False, True])
def test_the_shortened_finite_sum_equals_the_whole(replaced):
    for a, h, prey in np.exp(np.random.default_rng(2).uniform([-5, -10, 0], [5, 1, 9], (500, 3))):
        arena = Conditions(np.array([[prey // 1]]), np.ones((1, 1)), np.ones((1, 1)), replaced)
        ours = eaten_from(finite_hazard(arena, np.array([[a]]), np.array([[h]])), arena)
        assert ours[0, 0] == pytest.approx(finite_trial(prey // 1, a, h, 1, replaced)[0], rel=1e-7)


def test_with_one_attack_rate_each_handling_time_makes_its_own_curve():
    singly = [abm.expected_eaten(20, 0.5, handling) for handling in (0.1, 0.4)]
    assert abm.expected_eaten([20, 20], 0.5, [0.1, 0.4]) == pytest.approx(singly)
    with pytest.raises(abm.InputError, match=r"prey \(3,\), handling_time \(2,\)"):
        abm.expected_eaten([5, 10, 20], 0.5, [0.1, 0.4])
    with pytest.raises(abm.InputError, match="replaced"):
        abm.expected_eaten(20, 0.5, 0.1, replaced="no")
