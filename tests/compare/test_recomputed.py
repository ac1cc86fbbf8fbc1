"""Every summary table, worked out again from the raw tables as a user would, or by hand."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import abm
from abm.compare.estimates import cycles, trajectory
from tests.simulation.random_scenarios import mixture, scenario_with

REPLICATES = 4
BUNDLED = ["food_web", "seasons", "switching", "leaky_sieve", "marginal_value", "numerical_response"]
CASES = [*range(700, 716), *BUNDLED]
LINK = ["predator", "prey"]


@cache
def run(case):
    if isinstance(case, str):
        scenario = abm.load_scenario(case).points[-1].with_values({"run.duration": 20})
    else:
        scenario = scenario_with(mixture(case), case)
    return abm.simulate(scenario.with_values({"run.replicates": REPLICATES}), workers=1)


def having(name):
    """The runs that have this table, of which there must be some."""
    found = [results for results in map(run, CASES) if name in results.names]
    assert found
    return found


def pooled(table, by, amount="eaten", total="predator_time"):
    sums = table.groupby(by)[[amount, total]].sum()
    return sums[amount] / sums[total].where(sums[total] > 0)


def same(table, by, column, expected):
    given = table.set_index(by)[column]
    assert_allclose(given, expected.reindex(given.index), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("case", CASES)
def test_rates_intervals_and_verdicts(case):
    results = run(case)
    rows = results.comparison.dropna(subset="observed")
    same(rows, LINK, "observed", pooled(results.trials, LINK))
    for row in rows.itertuples():
        own = results.trials.query("predator == @row.predator and prey == @row.prey and predator_time > 0")
        if (size := len(own)) < 2:
            continue
        residuals, time = own["eaten"] - row.observed * own["predator_time"], own["predator_time"].sum()
        error = np.sqrt((residuals**2).sum() * size / (size - 1)) / time
        reach = max(stats.t.ppf(0.975, size - 1) * error + 0.5 / time, -np.log(0.025) / time)
        assert row.low == pytest.approx(max(row.observed - reach, 0), abs=1e-9)
        if own["eaten"].sum() >= REPLICATES:
            assert row.high == pytest.approx(row.observed + reach)
        else:  # so few that Poisson's exact limit may be the wider
            poisson = stats.chi2.ppf(0.975, 2 * own["eaten"].sum() + 2) / 2 / time
            assert row.high == pytest.approx(max(row.observed + reach, poisson))
        if row.expected > 0:
            assert row.gap == pytest.approx(row.observed / row.expected - 1)
            least, most = 0.98 * row.expected, 1.02 * row.expected
            allowed = {"undecided"}
            allowed |= {"agrees"} if least <= row.low and row.high <= most else set()
            allowed |= {"differs"} if row.high < least or most < row.low else set()
            assert row.verdict in allowed


def test_time_budgets_and_visits():
    for results in having("time_budget"):
        time = results.budgets.groupby(["predator", "activity"])["time"].sum()
        same(
            results.table("time_budget"),
            ["predator", "activity"],
            "observed",
            time / time.groupby("predator").sum(),
        )
    for results in having("visits"):
        for row in results.table("visits").dropna(subset="observed").itertuples():
            time = results.budgets.query("predator == @row.predator").groupby("activity")["time"].sum()
            journeys = time["travelling"] / results.scenario.community[row.predator].travel_time
            eaten = results.trials.query("predator == @row.predator")["eaten"].sum()
            amount = eaten if row.quantity == "prey_per_visit" else time.drop("travelling").sum()
            assert row.observed == pytest.approx(amount / journeys)


def test_flows_and_balances():
    for results in having("flows"):
        scenario, flows = results.scenario, results.table("flows")
        sums = (
            results.trials.groupby(LINK)[["eaten", "predator_time"]].sum()
            / REPLICATES
            / scenario.run.duration
        )
        numbers, energy = (flows[flows["unit"] == unit] for unit in ("numbers", "energy"))
        same(numbers, LINK, "observed", sums["eaten"])
        best = results.comparison.groupby(LINK)["expected"].first()
        same(numbers, LINK, "expected", best * sums["predator_time"])
        if not scenario.schedule:
            worth = pd.Series({pair[:2]: pair.link.energy for pair in scenario.pairs}).rename_axis(LINK)
            same(energy, LINK, "observed", sums["eaten"] * worth)
            same(energy, LINK, "expected", best * sums["predator_time"] * worth)
        for row in results.table("balance").itertuples():
            for column in ("observed", "expected"):
                gain, loss = (
                    energy.loc[energy[role] == row.species, column].sum(skipna=False) for role in LINK
                )
                amount = {"energy_in": gain, "energy_out": loss, "energy_net": gain - loss}[row.quantity]
                assert getattr(row, column) == pytest.approx(amount, nan_ok=True, abs=1e-9)


def test_seasonal_rates():
    for results in having("seasonal_rates"):
        by = ["season", *LINK]
        same(results.table("seasonal_rates"), by, "observed", pooled(results.table("seasons"), by))
    results = run("seasons")
    for row in results.table("seasonal_rates").itertuples():
        season = results.scenario.seasons[row.season]
        eats, area = season.community[row.predator].eats, season.landscape.patch_area
        captures = {prey: link.attack * season.community[prey].total / area for prey, link in eats.items()}
        busy = sum(captures[prey] * link.handling for prey, link in eats.items())
        assert row.expected == pytest.approx(captures[row.prey] / (1 + busy))


@pytest.mark.parametrize("name", ["switching", "leaky_sieve"])
def test_selectivity(name):
    results = run(name)
    table, scenario = results.table("selectivity").set_index("prey"), results.scenario
    links = {pair.prey: pair.link for pair in scenario.pairs}
    eaten = results.trials.groupby("prey")["eaten"].sum()[table.index]
    density = (
        pd.Series({prey: scenario.community[prey].total for prey in links}) / scenario.landscape.patch_area
    )
    captures = density * [link.attack * link.capture_probability for link in links.values()]
    searching = results.budgets.query("activity == 'searching'")["time"].sum()
    expected = results.comparison.groupby("prey")["expected"].first()[table.index]
    columns = {"density": density, "w": eaten / searching / captures}
    shares = {"prey_share": density, "diet_share": eaten, "null_share": captures, "sieve_W": eaten / density}
    columns |= {
        key: amounts / amounts.sum() for key, amounts in (shares | {"expected_share": expected}).items()
    }
    for column, values in columns.items():
        assert_allclose(table[column], values, err_msg=column)


@pytest.mark.parametrize(
    ("flies", "threshold_births", "threshold_deaths"), [(10, 0, 0.09186), (100, 0.20714, 0)]
)
def test_numerical_responses(flies, threshold_births, threshold_deaths):
    """The threshold forager eats 0.05N/(1 + 0.0075N), spends 1.2, and needs 8 for a young or a life."""
    changes = {"species.fly.count": flies, "run.replicates": REPLICATES, "run.duration": 20}
    results = abm.simulate(abm.load_scenario("numerical_response").with_values(changes))
    checks = results.table("checks").set_index(["quantity", "subject"])
    laws = {
        "linear": (0.1 * 0.03 * flies, 0.05),
        "saturating": (0.1 * -np.expm1(-0.08 * flies * 0.4) / 0.4, 0.05),
        "threshold": (threshold_births, threshold_deaths),
    }
    fates = results.table("demography").groupby("species").sum()
    time = results.trials.groupby("predator")["predator_time"].sum()
    for name, (births, deaths) in laws.items():
        born, grown = checks.loc["birth_rate", name], checks.loc["growth_rate", name]
        assert (born.expected, grown.expected) == pytest.approx((births, births - deaths), abs=1e-5)
        young, dead = fates.offspring[name], fates.died[name] + fates.starved[name]
        assert (born.observed, grown.observed) == pytest.approx(
            (young / time[name], (young - dead) / time[name])
        )


def test_traits_are_those_of_the_living():
    changes = {
        "run.duration": 30,
        "run.record_every": 10,
        "run.replicates": 1,
        "run.record_individuals": True,
    }
    results = abm.simulate(abm.load_scenario("evolution_branching").points[0].with_values(changes))
    lives, classes = results.table("individuals"), results.table("trait_classes")
    for row in results.table("traits").itertuples():
        is_alive = (
            (lives["born"] <= row.time) & ~(lives["died"] <= row.time) & (lives["species"] == row.species)
        )
        traits, own = lives.loc[is_alive, "trait"], classes[classes["time"] == row.time]
        assert (row.mean, row.sd) == pytest.approx((traits.mean(), traits.std(ddof=0)))
        assert list(own["count"]) == list(np.histogram(traits, [*own["low"], 1])[0])


@cache
def finely_counted(name):
    """One run, and its numbers at 4,001 even times."""
    scenario = abm.load_scenario(name).points[-1]
    changes = {"run.replicates": 1, "run.record_every": scenario.run.duration / 4000}
    results = abm.simulate(scenario.with_values(changes))
    counts = results.populations.pivot(index="time", columns="species", values="count")
    return results.table("dynamics").set_index(["quantity", "subject"])["observed"], counts, results.scenario


@pytest.mark.parametrize("name", ["lotka_volterra", "logistic_prey"])
def test_levels_and_swings(name):
    found, counts, _ = finely_counted(name)
    for species, series in counts.items():
        early, late = series.iloc[:2000], series.iloc[2000:]
        assert found["end", species] == series.iloc[-1]
        for quantity, value in {
            "mean": series.mean(),
            "late_mean": late.mean(),
            "early_swing": early.std() / early.mean(),
            "late_swing": late.std() / late.mean(),
        }.items():
            assert found[quantity, species] == pytest.approx(value, rel=0.01), quantity


def test_the_cycle_of_a_run():
    found, counts, scenario = finely_counted("lotka_volterra")
    predator, prey, _ = scenario.pairs[0]
    smooth = counts.rolling(41, center=True, min_periods=1).mean()
    prey_peaks, predator_peaks = (
        counts.index[signal.find_peaks(smooth[name], prominence=np.ptp(smooth[name]) / 4)[0]].to_numpy()
        for name in (prey, predator)
    )
    period, whole = np.median(np.diff(prey_peaks)), counts.loc[prey_peaks[0] : prey_peaks[-1]].mean()
    assert found["peaks", prey] == len(prey_peaks)
    assert found["period", prey] == pytest.approx(period, rel=0.03)
    assert found["first_peak_time", prey] == pytest.approx(prey_peaks[0], abs=0.05 * period)
    lag = np.mean(
        [time - prey_peaks[prey_peaks < time][-1] for time in predator_peaks if time > prey_peaks[0]]
    )
    for quantity in ("lag", "peak_lag"):
        assert found[quantity, f"{predator} on {prey}"] == pytest.approx(lag, abs=0.05 * period)
    for species in (prey, predator):
        assert found["cycle_mean", species] == pytest.approx(whole[species], rel=0.02)


def test_a_pattern_of_unequal_peaks_has_both_periods():
    time = np.arange(1200)
    counts = 2000 + (600 + 350 * np.sign(np.sin(2 * np.pi * time / 80))) * np.sin(2 * np.pi * time / 40) * 1.5
    peaks = cycles.peaks_of(counts + 900 * np.sin(2 * np.pi * time / 80))
    assert (peaks.period, peaks.long_period) == pytest.approx((40, 80), rel=0.02)


def test_a_thinned_trajectory_keeps_its_ends_and_every_blocks_extremes():
    counts = np.random.default_rng(1).normal(size=(50_000, 2))
    kept = trajectory.extremes(counts)
    assert {0, 49_999} <= set(kept)
    assert 0.9 * trajectory.MAX_TIMES < len(kept) <= trajectory.MAX_TIMES + 2
    blocks = counts.reshape(1250, 40, 2)
    starts = 40 * np.arange(1250)[:, None]
    assert set(kept) == {
        0,
        49_999,
        *(starts + blocks.argmin(axis=1)).flat,
        *(starts + blocks.argmax(axis=1)).flat,
    }
    assert list(trajectory.extremes(counts[:5000])) == list(range(5000))


def test_a_trajectory_is_the_first_runs_own():
    scenario = abm.load_scenario("lotka_volterra").points[0].with_values({"run.replicates": 2})
    sparse = abm.simulate(scenario.with_values({"run.record_every": scenario.run.duration / 2}))
    course = sparse.table("trajectory").set_index(["time", "species"])["count"]
    sampled = sparse.populations.query("replicate == 0").set_index(["time", "species"])["count"]
    assert list(course[sampled.index]) == list(sampled)
    assert len(course) > 20 * len(sampled)
