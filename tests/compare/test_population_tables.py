"""The measurements of populations, on known series and on awkward runs."""

import numpy as np
import pytest
from scipy import signal, stats

import abm
from abm.compare.estimates.cycles import cycle_of
from abm.report import words
from abm.report.sections import sections


def test_a_known_cycle_is_recovered_between_samples():
    time = np.arange(0, 200, 0.5)
    prey, predators = (500 + 300 * np.sin(2 * np.pi * (time - lag) / 13.3) for lag in (0, 2.8))
    cycle = cycle_of(prey, predators, 0.5)
    assert cycle.peaks == 15
    assert (cycle.first_peak_time, cycle.period, cycle.lag) == pytest.approx((13.3 / 4, 13.3, 2.8), abs=0.05)
    assert cycle.prey_mean == pytest.approx(500, abs=1)


def test_noise_is_seldom_taken_for_a_cycle():
    noise = signal.lfilter([1], [1, -0.8], np.random.default_rng(1).normal(0, 60, (200, 200))) + 1000
    cycles = [cycle_of(series, series, 1) for series in noise]
    assert all(cycle.peaks > 1 for cycle in cycles)
    assert np.isfinite([cycle.period for cycle in cycles]).mean() < 0.15


def test_the_survival_curve_is_that_of_the_counts_and_of_theory():
    run = {"duration": 4, "record_every": 1, "replicates": 2000, "seed": 1}
    results = abm.simulate(abm.Scenario(run=run, species={"mite": {"count": 3, "death_rate": 1}}))
    curve = results.table("persistence")
    sampled = results.populations.query("count > 0").groupby("time").size()
    on_curve = curve["surviving"].to_numpy()[curve["time"].searchsorted(sampled.index, "right") - 1]
    assert 0 <= (on_curve - sampled).min() <= (on_curve - sampled).max() <= 2000 / 400  # 400 steps are kept
    assert len(curve) > 400
    expected = 1 - (-np.expm1(-curve["time"])) ** 3
    error = np.sqrt(expected * (1 - expected) / 2000)
    assert (abs(curve["observed"] - expected) <= 4.5 * error).all()
    assert (abs(curve["observed"] - np.exp(-curve["time"])) > 4.5 * error).any()
    last = curve.iloc[-1]
    assert (last.low, last.high) == pytest.approx(stats.binomtest(last.surviving, 2000).proportion_ci())
    assert set(results.table("checks")["standing"]) == {"exact"}


def test_patch_states_count_each_kind_of_patch():
    hunter = {
        "counts": [[0, 0, 0, 1, 1, 1, 1, 1, 1, 1]],
        "eats": {"mite": {"attack_rate": 0, "handling_time": 0}},
    }
    scenario = abm.Scenario(
        run={"duration": 1, "replicates": 2, "seed": 1},
        landscape={"columns": 10},
        species={"mite": {"counts": [[0, 5, 5, 5, 5, 5, 0, 0, 0, 0]], "birth_rate": 1}, "hunter": hunter},
    )
    states = abm.simulate(scenario).table("patch_states")[["empty", "prey_only", "both", "predators_only"]]
    np.testing.assert_allclose(states, np.tile([0.1, 0.2, 0.3, 0.4], (len(states), 1)))


def test_eggs_can_hatch_into_a_counted_species_on_both_engines():
    scenario = abm.Scenario(
        run={"duration": 10, "replicates": 2, "seed": 1},
        landscape={"rows": 2, "columns": 2},
        species={
            "adult": {"count": 20, "birth_rate": 1, "hatching_time": 1, "offspring": "larva"},
            "larva": {"count": 50, "death_rate": 1, "dispersal_rate": 1},
        },
    )
    on_mesa, compiled = (
        abm.simulate(scenario, engine=one).table("demography") for one in ("mesa", "compiled")
    )
    assert on_mesa.equals(compiled)
    larvae = compiled.query("species == 'larva'")
    assert (larvae["born"] > 100).all()
    assert (larvae["start"] + larvae["born"] - larvae["died"] == larvae["end"]).all()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("lotka_volterra", {"species.lynx.count": 0, "run.duration": 2}),
        ("lotka_volterra", {"species.hare.count": 0}),
        ("lotka_volterra", {"species.hare.count": 0, "species.lynx.count": 0}),
        ("lotka_volterra", {"run.duration": 1, "run.record_every": 5}),
        ("huffaker", {"run.duration": 3, "run.record_patches": True}),
        ("huffaker", {"run.duration": 8, "landscape": {"rows": 300, "columns": 300}}),
        ("aggregation", {"species.ladybird.count": 0}),
        ("total_response", {"species.shrew.count": 0}),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_one_awkward_replicate_is_reported(name, values):
    results = abm.simulate(abm.load_scenario(name).with_values(values | {"run.replicates": 1}))
    text = " ".join([*words.verdicts(results), *(section.text for section in sections(results))])
    assert text
    assert "nan" not in text.replace("%", " ").split()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_run_in_progress_is_judged_on_the_time_so_far():
    model = abm.PredatorModel("mosaic")
    for until in (0, 6, 14):  # the predators come at 10
        model.advance(until)
        results = abm.results_so_far(model)
        assert {"populations", "maps"} <= results.figures().keys()
        if until:
            last = results.table("persistence").iloc[-1]
            assert (last["time"], last["observed"]) == (until, 1)


def test_observed_huffaker_pattern(shared):
    from analysis.huffaker import observed

    _, prey, predators = observed(shared / "data" / "populations" / "huffaker_1958_120_oranges.csv")
    cycle = cycle_of(prey, predators, 1)
    assert (cycle.peaks, round(cycle.period), round(cycle.lag)) == (3, 69, 10)


def test_a_run_with_no_birth_does_not_differ_from_a_rare_birth_rate():
    link = {"attack_rate": 1, "handling_time": 0, "conversion": 1e-6}
    scenario = abm.Scenario(
        run={"duration": 5, "replicates": 5, "seed": 1, "replace_prey": True, "remove_offspring": True},
        species={"mite": {"count": 2}, "hunter": {"count": 1, "eats": {"mite": link}}},
    )
    checks = abm.simulate(scenario).table("checks").query("quantity in ('birth_rate', 'growth_rate')")
    assert checks[["observed", "verdict"]].to_numpy().tolist() == [[0, "undecided"]] * 2
