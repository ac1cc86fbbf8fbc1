"""Estimates, their intervals, and what is said when the data cannot give one."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import abm
from abm.likelihood import uncertainty
from abm.theory.trials import rogers

BASE = pd.DataFrame({"offered": [5, 10, 20, 40, 80], "eaten": [3, 5, 8, 10, 11]})
OFFERED = np.repeat([4, 8, 16, 32, 64, 128], 10)


def type2(table, **options):
    fit = abm.fit(table, models="type2", replaced=False, **options)
    return fit.fits.iloc[0], " ".join(fit.notices)


def binomial_trials(seed, a=1.0, h=0.05, offered=OFFERED, **curve):
    share = abm.expected_eaten(offered, a, h, **curve) / offered
    return pd.DataFrame({"offered": offered, "eaten": np.random.default_rng(seed).binomial(offered, share)})


def plain_nll(table, a, h):
    return -stats.binom.logpmf(
        table.eaten, table.offered, rogers(table.offered, a, h, 1) / table.offered
    ).sum()


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (BASE, {}, (1.20747, 0.0775288, 8.18735)),
        (BASE.set_axis([7, 7, 30, 2, 11]), {}, (1.20747, 0.0775288, 8.18735)),
        (BASE.assign(time=[1, 1, 2, 2, 4]), {}, (10.538, 0.263831, 9.87136)),
        (BASE, {"predators": 3}, (0.40249, 0.232586, 8.18735)),
    ],
)
def test_known_fits(table, options, expected):
    row, notices = type2(table, **options)
    assert (row.attack_rate, row.handling_time, row.nll) == pytest.approx(expected, rel=5e-5)
    assert row.aic == pytest.approx(2 * row.nll + 4)
    assert ("attack rate is barely determined" in notices) == ("time" in table)


def test_handling_time_at_zero():
    table = pd.DataFrame({"offered": [10, 20, 40, 80], "eaten": [2, 4, 8, 17]})
    row, notices = type2(table)
    assert (row.attack_rate, row.handling_time, row.nll) == pytest.approx((0.231512, 0, 6.81682), rel=1e-5)
    assert "that of type1;" in notices
    assert f"at most {row.handling_time_high:.4g}" in notices
    at_bound = optimize.minimize_scalar(
        lambda a: plain_nll(table, a, row.handling_time_high), bounds=(0.1, 5)
    )
    assert at_bound.fun - row.nll == pytest.approx(1.9207, abs=2e-3)


def test_everything_eaten():
    row, notices = type2(pd.DataFrame({"offered": [2, 4, 8], "eaten": [2, 4, 8]}))
    assert "attack rate has only a lower bound" in notices
    assert np.isnan([row.attack_rate, row.handling_time, row.attack_rate_se]).all()
    assert row.attack_rate_high == np.inf
    assert -14 * np.log1p(-np.exp(-row.attack_rate_low)) == pytest.approx(1.9207, abs=2e-3)


def test_nothing_eaten():
    row = abm.fit(BASE.assign(eaten=0), replaced=False).fits.iloc[0]
    assert (row.attack_rate, row.attack_rate_high) == pytest.approx((0, 1.9207 / 155), rel=1e-3)


def test_one_density_gives_no_estimate():
    row, notices = type2(pd.DataFrame({"offered": 20, "eaten": [5, 6, 7, 8]}))
    assert np.isnan([row.attack_rate, row.handling_time]).all()
    assert "same density" in notices


def test_sated_predators_give_only_a_handling_time():
    row, _ = type2(pd.DataFrame({"offered": [20, 40, 80], "eaten": 10}))
    assert np.isnan(row.attack_rate)
    assert row.handling_time == pytest.approx(0.1, rel=1e-4)


def test_profile_limits_are_where_the_likelihood_falls_by_1_92():
    fit = abm.fit(BASE, models="type2", replaced=False)
    limits = fit.intervals.query("method == 'profile'").set_index("parameter")[["low", "high"]]
    found = [
        optimize.minimize_scalar(lambda h, a=a: plain_nll(BASE, a, h), bounds=(1e-4, 1)).fun
        for a in limits.loc["attack_rate"]
    ]
    assert np.array(found) - fit.fits.nll[0] == pytest.approx(1.9207, abs=2e-3)


def test_bootstrap_refits_equal_fits_of_the_resampled_rows():
    estimate = abm.fit(binomial_trials(1), models="type2", replaced=False)._groups[0].chosen
    trials, points = estimate.trials, uncertainty.bootstrap(estimate.model, estimate.point, 5, seed=3)
    for point, times in zip(points, np.random.default_rng(3).multinomial(60, [1 / 60] * 60, 5), strict=True):
        table = pd.DataFrame(
            {"offered": trials.offered[:, 0].repeat(times), "eaten": trials.eaten[:, 0].repeat(times)}
        )
        plain = optimize.minimize(lambda x, table=table: plain_nll(table, *np.exp(x)), [0, -3])
        assert np.hstack([*estimate.model.values(point).values()]) == pytest.approx(np.exp(plain.x), rel=1e-4)


def test_intervals_allow_for_overdispersion():
    """Counts in clumps of four vary four times as much, which doubles all intervals but the plain one."""
    clumps = 4 * binomial_trials(2, offered=np.tile(OFFERED, 10))
    fit = abm.fit(clumps, models="type2", replaced=False, bootstrap=999)
    assert fit.fits.dispersion[0] == pytest.approx(4, rel=3 * np.sqrt(2 / 600))
    assert any("times as much as binomial" in notice for notice in fit.notices)
    limits = fit.intervals.query("parameter == 'attack_rate'").set_index("method")
    widths = np.log(limits.high / limits.low)
    assert list(widths[["widened profile", "sandwich", "bootstrap"]] / widths["profile"]) == pytest.approx(
        [2] * 3, rel=0.2
    )


def covers(fit, model, **truth):
    """Within 3.5 standard errors."""
    row = fit.fits.set_index("model").loc[model]
    return all(abs(row[name] - value) < 3.5 * row[f"{name}_se"] for name, value in truth.items())


def test_type3_is_recovered_and_chosen():
    fit = abm.fit(binomial_trials(3, a=0.04, h=0.03, exponent=2), replaced=False)
    assert fit.fits.aic.is_monotonic_increasing
    assert list(fit.fits.model[fit.fits.chosen]) == ["type3"]
    assert covers(fit, "type3", attack_rate=0.04, handling_time=0.03)
    assert covers(fit, "flexible", exponent=2)
    assert not covers(fit, "flexible", exponent=1)


def test_interference_and_mortality_are_recovered():
    parts = [
        binomial_trials(count, predators=count, interference=0.6, mortality=0.1).assign(predators=count)
        for count in (0, 1, 2, 4)
    ]
    fit = abm.fit(pd.concat(parts), models=["type2", "type2+interference"], replaced=False)
    assert covers(
        fit, "type2+interference", attack_rate=1, handling_time=0.05, interference=0.6, mortality=0.1
    )
    assert not covers(fit, "type2", attack_rate=1)


def test_groups_differ_only_where_they_do():
    def tests(h):
        both = pd.concat([binomial_trials(4).assign(sex="f"), binomial_trials(5, h=h).assign(sex="m")])
        return abm.fit(both, by="sex", models="type2", replaced=False).differences.set_index("parameter").p

    assert (tests(0.05) > 0.01).all()
    assert list(tests(0.1) < 0.01) == [True, False, True]


@pytest.mark.parametrize("replaced", [False, True])
def test_juliano_matches_a_plain_regression(replaced):
    table = binomial_trials(6)
    x, n, y = table.offered / 100, table.offered, table.eaten

    def nll(b):
        level = b[0] + b[1] * x
        if replaced:
            return -stats.poisson.logpmf(y, n * np.exp(level)).sum()
        return -stats.binom.logpmf(y, n, 1 / (1 + np.exp(-level))).sum()

    test = abm.fit(table, models="type1", replaced=replaced).juliano.iloc[0]
    assert test.slope * 100 == pytest.approx(optimize.minimize(nll, [0, 0]).x[1], rel=1e-4)
    assert test.verdict == "type II"


def test_only_the_outlying_row_is_pointed_to():
    table = binomial_trials(7)
    assert "Check" not in type2(table)[1]
    table.loc[55, "eaten"] = 61
    assert type2(table)[1].count("Check") == type2(table)[1].count("Check row 56: 61 eaten") == 1


def test_a_model_that_does_not_apply_is_refused():
    with pytest.raises(abm.InputError, match="one predator"):
        abm.fit(BASE, models="finite", predators=2, replaced=False)
    with pytest.raises(abm.InputError, match="Choose from: type1, type2"):
        abm.fit(BASE, models="flexibel", replaced=False)


@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 10**6), unit=st.sampled_from([1e-5, 1 / 24, 60, 86400e3]), replaced=st.booleans())
@pytest.mark.slow
def test_row_order_and_the_unit_of_time_change_nothing(seed, unit, replaced):
    random = np.random.default_rng(seed)
    table = binomial_trials(seed, random.uniform(0.3, 2), random.uniform(0.02, 0.1)).assign(time=1.0)
    options = {"models": ["type2", "flexible", "finite"], "replaced": replaced, "bootstrap": 40}
    one = abm.fit(table, **options).intervals
    other = abm.fit(table.sample(frac=1, random_state=seed).assign(time=unit), **options).intervals
    factor = one.parameter.map({"attack_rate": 1 / unit, "handling_time": unit, "exponent": 1})
    for column in ("estimate", "low", "high"):
        np.testing.assert_allclose(other[column] / factor, one[column], rtol=2e-3, atol=1e-7)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(1, 200), st.floats(0, 1)), min_size=1, max_size=8))
@pytest.mark.slow
def test_any_small_table_is_fitted_at_least_as_well_as_by_a_grid(rows):
    table = pd.DataFrame([(n, round(n * share)) for n, share in rows], columns=["offered", "eaten"])
    row, _ = type2(table)
    a, h = np.meshgrid(np.logspace(-3, 3, 40), np.logspace(-5, 1, 40))
    share = rogers(table.offered, a[..., None], h[..., None], 1) / table.offered.to_numpy()
    assert row.nll <= np.min(-stats.binom.logpmf(table.eaten, table.offered, share).sum(axis=-1)) + 1e-4
