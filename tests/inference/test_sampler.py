"""The rounds and their diagnostics, on a normal model whose posterior is known exactly."""

import numpy as np
import pytest
from scipy import stats

from abm.exploration.ranges import Range
from abm.exploration.runner import Measured
from abm.inference import diagnostics
from abm.inference.posterior import Simulator, sample_posterior
from abm.inference.regions import Region

IDLE = 10  # summaries that say nothing


class Normal:
    """A target and its runner. Each parameter is seen once, with a normal error."""

    job, nuisances, rows_done = None, (), 0

    def __init__(self, errors, truth, seed):
        self.errors, self.random = np.array(errors), np.random.default_rng(seed)
        self.data = np.append(truth, self.random.standard_normal(IDLE))
        self.is_broad = np.ones(len(self.data), dtype=bool)
        self.is_spread = ~self.is_broad

    def run(self, job, rows, caps):
        self.rows_done += len(rows)
        seen = self.random.normal(rows, self.errors)
        others = [self.random.standard_normal((len(rows), IDLE)), np.ones((len(rows), 2))]
        return Measured(np.hstack([seen, *others]), np.zeros(len(rows), dtype=bool))

    def observe(self, raw, nuisances, random):
        return raw

    def summarise(self, data):
        return data

    def highest_count(self):
        return 1

    def draws(self):
        ranges = [Range(str(number), 0, 1) for number in range(len(self.errors))]
        return sample_posterior(Simulator(self, ranges, self, 1), 6000).draws


@pytest.mark.parametrize("errors", [[30], [0.3], [0.01], [0.002, 0.05, 0.3, 30, 0.02]])
def test_the_posterior_is_the_truncated_normal(errors):
    """An error of 30 says nothing, and the draws must then stay as wide as the prior."""
    model = Normal(errors, [0.4] * len(errors), seed=1)
    exact = stats.truncnorm(-0.4 / model.errors, 0.6 / model.errors, 0.4, model.errors)
    draws = model.draws()
    assert model.rows_done == 6000
    assert (np.abs(draws.mean(axis=0) - exact.mean()) < 0.35 * exact.std()).all()
    assert draws.std(axis=0) == pytest.approx(exact.std(), rel=0.15)


def test_a_region_is_sampled_evenly():
    random = np.random.default_rng(1)
    region = Region(3, random.multivariate_normal([0.2, 0.5, 0.9], 0.004 * (np.eye(3) + 2), 200), 3.0)
    cube = random.random((200_000, 3))
    by_rejection, found = cube[region.contains(cube)], region.sample(3000, random)
    assert region.contains(found).all()
    for axis in range(3):
        assert stats.ks_2samp(found[:, axis], by_rejection[:, axis]).pvalue > 0.001
    narrower = Region(3, region.draws, 2.0).sample(3000, random)
    assert stats.ks_2samp(narrower[:, 1], by_rejection[:, 1]).pvalue < 0.001


def test_statuses_tell_the_data_from_the_ranges():
    random = np.random.default_rng(1)
    along, error = random.random(1000), random.normal(0, 0.01, 1000)
    columns = [
        (0.4 + 0.2 * along + error, "not determined"),  # a ridge that only its partner's range ends
        (1 - along, "not determined"),
        (0.5 + error + random.normal(0, 0.003, 1000), "determined"),  # it moves across the ridge
        (random.random(1000), "not determined"),
        (np.abs(random.normal(0, 0.05, 1000)), "at its lower bound"),
        (1 - np.abs(random.normal(0, 0.05, 1000)), "at its upper bound"),
    ]
    assert diagnostics.statuses(np.column_stack([draws for draws, _ in columns])) == [s for _, s in columns]
    tied = 0.5 + np.column_stack([error, error + random.normal(0, 0.002, 1000)])
    assert diagnostics.statuses(tied) == ["determined"] * 2


def test_a_ratio_is_told_from_a_product():
    random = np.random.default_rng(1)
    free, error = np.exp(random.random((2, 500))), np.exp(random.normal(0, 0.02, 500))
    values = np.column_stack([free[0], free[1], 3 * free[0] * error])
    assert diagnostics.combinations(values, [True] * 3) == [([0, 2], [1, -1])]
    assert diagnostics.combinations(free.T, [True] * 2) == []
