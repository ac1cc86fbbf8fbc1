"""The coverage of the intervals, on samples from known laws, and the verdicts drawn from them."""

import numpy as np
import pytest

from abm.compare.estimates.summary import Estimate, Ratio
from abm.compare.verdicts import judge

RUNS = 2000
FLOOR = 0.95 - 3 * np.sqrt(0.95 * 0.05 / RUNS)


def estimates(samples, grain=1.0):
    for sample in samples:
        ratio = Ratio(True, grain)
        ratio.add(sample, 1.0)
        yield ratio.estimate()


def coverage(found, truth):
    return np.mean([one.low <= truth <= one.high for one in found])


@pytest.mark.parametrize("replicates", [3, 10, 50])
@pytest.mark.parametrize("mean", [0.02, 0.3, 1.5, 100])
def test_rare_and_common_events(mean, replicates):
    energy = 7 * np.random.default_rng(1).poisson(mean, (RUNS, replicates))
    assert coverage(estimates(energy, 7), 7 * mean) > FLOOR


@pytest.mark.parametrize("replicates", [3, 10, 50])
@pytest.mark.parametrize("chance", [0.03, 0.2, 0.5])
def test_counts_that_are_nearly_always_the_same(chance, replicates):
    eaten = 5 + np.random.default_rng(1).binomial(1, chance, (RUNS, replicates))
    assert coverage(estimates(eaten), 5 + chance) > FLOOR


@pytest.mark.parametrize("replicates", [10, 50])
def test_a_variance_needs_its_skewed_interval(replicates):
    samples = np.random.default_rng(1).normal(0, 10, (RUNS, replicates))
    skewed = []
    for sample in samples:
        ratio = Ratio(False)
        ratio.add(np.column_stack([sample, sample**2]), 1.0)
        skewed.append(ratio.variance())
    assert coverage(estimates(samples**2), 100) < FLOOR < coverage(skewed, 100)


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (99, 101, "agrees"),
        (97, 101, "undecided"),
        (101, 103, "undecided"),
        (103, 104, "differs"),
        (np.nan, np.nan, "undecided"),
    ],
)
def test_verdict(low, high, verdict):
    assert judge(Estimate((low + high) / 2, low, high, 50), 100, 0.02)["verdict"] == verdict


def test_the_replicates_said_to_be_needed_do_decide():
    random = np.random.default_rng(1)

    def judged(replicates):
        return judge(next(estimates([random.poisson(100, replicates)])), 100, 0.02)

    first = [judged(20) for _ in range(RUNS)]
    advice = [one["replicates_needed"] for one in first if one["low"] <= 100 <= one["high"]]
    # An SD of 10 needs (1.96 × 10/1)² = 384. The spread of 20 misjudges it, which costs some power.
    assert np.median(advice) == pytest.approx(384, rel=0.1)
    decided, by_a_third = (
        np.mean([judged(needed // share)["verdict"] == "agrees" for needed in advice]) for share in (1, 3)
    )
    assert by_a_third < 0.5 < 0.85 < decided


def test_a_theory_far_from_a_vague_estimate_needs_few_to_reject():
    assert judge(Estimate(1000, -500, 2500, 20), 1, 0.02)["replicates_needed"] == 40


def test_one_replicate_gives_no_estimate_of_those_needed():
    assert judge(next(estimates([[90]])), 100, 0.02)["replicates_needed"] is None
