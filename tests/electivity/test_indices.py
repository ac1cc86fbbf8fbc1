import numpy as np
import pandas as pd
import pytest

import abm

# A leaky sieve: W is in proportion to the chance of capture, whatever the supply.
CAPTURE, SUPPLY = np.array([0.1, 0.4, 1, 0.6]), np.array([200, 100, 20, 10])
W = np.array([0.04762, 0.19048, 0.47619, 0.28571])
RATIO = CAPTURE * SUPPLY.sum() / (CAPTURE @ SUPPLY)


def indices(options=None, **columns):
    result = abm.selectivity(pd.DataFrame(columns), **options or {})
    return result.indices, " ".join(result.notices)


@pytest.mark.parametrize(
    "columns",
    [
        {"available": SUPPLY, "eaten": 0.1 * CAPTURE * SUPPLY},
        {"fraction eaten": 0.1 * CAPTURE, "available": SUPPLY},
        {"forage ratio": RATIO},
        {"electivity": (RATIO - 1) / (RATIO + 1)},
        {"filtering rate (ml/h)": 3 * CAPTURE, "available": SUPPLY},
        {"feeding rate": 3 * CAPTURE * SUPPLY, "available": SUPPLY},
        {"control": SUPPLY, "grazed": SUPPLY * np.exp(-2 * CAPTURE)},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_every_form_gives_the_same_indices(columns):
    table, notices = indices(**columns)
    assert list(table.w) == pytest.approx(W, abs=1e-5)
    assert list(table.w_prime) == pytest.approx(CAPTURE)
    assert list(table.e_prime) == pytest.approx(RATIO)
    assert list(table.e) == pytest.approx((RATIO - 1) / (RATIO + 1))
    assert list(table.e_star) == pytest.approx((W - 0.25) / (W + 0.25), abs=1e-4)
    assert "depletion" not in notices


@pytest.mark.parametrize(
    ("available", "eaten", "warned"),
    [([50, 50], [6, 4], False), ([0.5, 0.5], [0.6, 0.4], False), ([0.5, 0.5], [0.3, 0.2], True)],
)
def test_counts_or_proportions(available, eaten, warned):
    table, notices = indices(available=available, eaten=eaten)
    assert list(table.e) == pytest.approx([0.0909, -0.1111], abs=5e-5)
    assert ("sum to 0.5, not 1" in notices) == warned


def test_a_kind_that_ran_out():
    table, notices = indices(prey=list("abc"), available=[10, 10, 10], eaten=[10, 5, 2])
    assert table.w_filtering.isna().all()
    assert "undefined, because a ran out" in notices


def test_an_absent_kind_is_not_counted():
    table, _ = indices(available=[10, 10, 0], eaten=[5, 5, 0])
    np.testing.assert_array_equal(table.e_star, [0, 0, np.nan])


def test_depletion_is_warned_of_and_corrected():
    eaten = SUPPLY * -np.expm1(-2 * CAPTURE)
    table, notices = indices(available=SUPPLY, eaten=eaten)
    assert "depletion biases W" in notices
    assert table.w[0] > 1.5 * W[0]
    assert list(table.w_filtering) == pytest.approx(W, abs=1e-5)
    assert "depletion" not in indices({"replaced": True}, available=SUPPLY, eaten=eaten)[1]


def test_a_negative_rate_is_reported_and_then_taken_as_zero():
    table, notices = indices(
        {"volume": 10, "duration": 20}, size=["s", "l"], control=[100, 100], grazed=[110, 50]
    )
    assert "Negative filtering rate for s" in notices
    assert list(table.filtering_rate) == pytest.approx([-0.047655, 0.346574], abs=1e-6)
    assert list(table.w) == [0, 1]


@pytest.mark.slow
def test_intervals_cover_the_truth():
    random, covered = np.random.default_rng(1), []
    for _ in range(300):
        grazed = random.poisson(50 * SUPPLY * np.exp(-CAPTURE), (6, 4)).ravel()
        labels = {"prey": list("abcd") * 6, "bottle": np.repeat(range(6), 4)}
        table, _ = indices(control=np.tile(50 * SUPPLY, 6), grazed=grazed, **labels)
        covered.append(table.w_low[2] < W[2] < table.w_high[2])
    assert np.mean(covered) == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 300))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"prey": list("aba"), "available": [5, 5, 5], "eaten": [1, 2, 3]}, "row 3: 'a' appears again"),
        ({"available": [5, 0], "eaten": [1, 2]}, "row 2: 2 eaten where none"),
        ({"prey": list("ab"), "electivity": [0.5, 2]}, "row 2: 2 under 'electivity'"),
        ({"prey": list("ab"), "E'": [0.5, 0.9]}, "forage_ratio="),
        ({"prey": list("ab"), "eaten": [1, 2]}, "available="),
        ({"available": [5, 5], "eaten": [1, 2], "left": [4, 1]}, "just one of eaten=, left="),
    ],
)
def test_refusals(columns, message):
    with pytest.raises(abm.InputError, match=message):
        indices(**columns)
