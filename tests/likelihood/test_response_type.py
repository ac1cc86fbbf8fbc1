"""The type that is named, and what is said when none can be."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import abm

TYPE_I, NAMED = "no evidence against type I", ("no evidence against type I", "type II", "type III")
FIVE, SIX = [5, 10, 20, 40, 80], [2, 4, 8, 16, 32, 64]
UNEQUAL = [1, 1, 2, 4, 4]


def trials(seed, densities, a, h, exponent=1, duration=1, predators=1, replaced=False, each=10, **curve):
    """Counts drawn about the curve, or with no seed the curve itself, rounded."""
    table = pd.DataFrame({"offered": densities, "duration": duration, "predators": predators})
    table = table.loc[table.index.repeat(each)]
    offered, time, hunters = table.to_numpy().T
    curve |= {"exponent": exponent, "predators": hunters, "replaced": replaced}
    mean, random = abm.expected_eaten(offered, a, h, time, **curve), np.random.default_rng(seed)
    if seed is None:
        return table.assign(eaten=mean.round())
    return table.assign(eaten=random.poisson(mean) if replaced else random.binomial(offered, mean / offered))


def juliano(table, replaced=False):
    return abm.fit(table, models="type2", replaced=replaced).juliano.iloc[0]


@pytest.mark.parametrize(
    ("truth", "design"),
    [
        ("type III", (SIX, 0.1, 0.1, 2)),
        ("type III", ([*SIX, 128], 0.05, 0.05, 2)),
        (TYPE_I, (FIVE, 0.4, 0, 1, UNEQUAL)),
        ("type II", (FIVE, 1, 0.05, 1, UNEQUAL)),
    ],
)
@pytest.mark.slow
def test_the_right_type_is_named_in_most_data_sets_and_a_wrong_one_in_few(truth, design):
    # The measured shares are at least 64% and at most 4%, about 3 standard errors from these limits.
    said = Counter(juliano(trials(seed, *design)).verdict for seed in range(100))
    assert said[truth] > 50
    assert sum(said[name] for name in NAMED if name != truth) <= 10


@pytest.mark.parametrize("replaced", [False, True])
@pytest.mark.parametrize("effort", ["duration", "predators"])
def test_unequal_trials_give_type_i_no_slope(replaced, effort):
    table = trials(None, np.multiply(FIVE, 1000), 0.4, 0, replaced=replaced, **{effort: UNEQUAL})
    test = juliano(table, replaced)
    assert abs(test.slope) * 80_000 < 1e-3  # an offset on the logit scale makes it 0.6
    assert test.verdict == TYPE_I


@pytest.mark.parametrize("duration", [1, [1, 1, 1, 2, 2, 3, 3]])
def test_the_cubic_matches_a_plain_regression(duration):
    # Two kinds of predator make the counts overdispersed.
    table = pd.concat([trials(1, [*SIX, 128], 0.05, h, 2, duration, each=15) for h in (0.03, 0.07)])
    powers = np.vander(table.offered / 100, 4, increasing=True)
    effort = table.duration.to_numpy() / stats.gmean(table.duration)

    def share(terms):
        return 1 - special.expit(-powers @ terms) ** effort

    def nll(terms):
        return -stats.binom.logpmf(table.eaten, table.offered, share(terms)).sum()

    best = optimize.minimize(nll, np.zeros(4), method="Powell", options={"xtol": 1e-9, "ftol": 1e-14}).x
    variance = (share(best) * (1 - share(best)) / table.offered).to_numpy()
    slopes, df = optimize.approx_fprime(best, share), len(table) - 4
    dispersion = np.sum((table.eaten / table.offered - share(best)) ** 2 / variance) / df
    errors = np.sqrt(np.diag(np.linalg.inv(slopes.T / variance @ slopes)) * dispersion)
    test = juliano(table)
    assert test.degree == 3
    assert dispersion > 1
    assert [test.linear * 1e2, test.quadratic * 1e4, test.cubic * 1e6] == pytest.approx(best[1:], rel=1e-3)
    scores = stats.t.isf(np.array([test.linear_p, test.quadratic_p, test.cubic_p]) / 2, df)
    assert scores == pytest.approx(np.abs(best / errors)[1:], rel=1e-3)


def test_the_verdict_does_not_depend_on_the_unit_of_time():
    table = trials(2, FIVE, 1, 0.05, duration=UNEQUAL)
    hours, seconds = juliano(table), juliano(table.assign(duration=table.duration * 3600))
    assert (hours.verdict, hours.linear) == (seconds.verdict, pytest.approx(seconds.linear))


def test_crowded_predators_do_not_pass_for_sated_ones():
    offered, predators = [200, 200, 400, 400, 800, 800], [1, 2, 2, 4, 4, 8]
    test = juliano(trials(None, offered, 0.4, 0, predators=predators, interference=0.5))
    assert test.verdict == "disagrees with the ranked models"
    assert "type1+interference" in test.reason


def test_a_few_trials_cannot_tell():
    test = juliano(pd.DataFrame({"offered": [2, 4, 8], "eaten": [1, 2, 4]}))
    assert test.verdict == "cannot tell"
    assert np.isnan(test.cubic)


@pytest.mark.slow
def test_a_missed_hump_names_no_type_anywhere(command, tmp_path):
    table = trials(None, [10, 20, 40, 80, 160], 0.1, 0.1, 2, each=100)
    table.to_csv(tmp_path / "hump.csv", index=False)
    done = command("fit", "hump.csv", "--not-replaced", "--no-agents", "--out", "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for text in (done.stdout, page, repr(abm.fit(table, replaced=False))):
        words = " ".join(text.split())
        assert "disagrees with the ranked models. The share eaten falls" in words
        assert "test: type" not in words
    assert pd.read_csv(tmp_path / "out" / "juliano.csv").verdict[0] == "disagrees with the ranked models"


def test_an_accelerating_response_is_not_called_type_i():
    fit = abm.fit(trials(3, SIX, 0.01, 0, 2), replaced=False)
    assert "handling time is at zero" in repr(fit)
    assert "is type I" not in repr(fit)
    assert fit.juliano.verdict[0] == "type III"


@pytest.mark.filterwarnings("error")
def test_terms_that_the_data_leave_undetermined_name_no_type():
    table = pd.DataFrame(
        {"offered": [740619, 3462, 83, 14, 10844, 15], "eaten": [445285, 2057, 0, 0, 105, 0]}
    )
    test = juliano(table.assign(duration=[1, 1000, 1, 1000, 1000, 1000]), replaced=True)
    assert test.verdict not in NAMED
