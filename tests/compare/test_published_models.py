"""What is said of scenarios after published models. Their parameters are illustrative."""

import numpy as np
import pandas as pd
import pytest

import abm
from abm.compare.estimates.cycles import peaks_of
from abm.compare.estimates.summary import Estimate
from abm.compare.verdicts import confirmed, judge
from abm.report import words

LINK = {"attack_rate": 0.005, "handling_time": 0.15, "conversion": 0.1, "handling_cv": 1}
PAIR = abm.Scenario(
    run={"duration": 20, "replicates": 3, "seed": 1},
    species={
        "prey": {"count": 1000, "birth_rate": 1, "carrying_capacity": 4000},
        "predator": {"count": 200, "death_rate": 0.3, "eats": {"prey": LINK}},
    },
)


def text_of(results):
    return " ".join(words.verdicts(results))


@pytest.mark.slow
def test_a_forced_cycle_with_short_and_long_gaps_in_turn():
    """After Rinaldi et al. (1993). The equations' peaks are 0.75 and 1.25 apart, and repeat every 2 years."""
    link = {"max_rate": 125.6, "half_saturation": 1500, "conversion": 0.1, "handling_cv": 1}
    births = {"species.prey.birth_rate": [9.4, 6.28, 3.14, 6.28]}
    scenario = abm.Scenario(
        run={"duration": 30, "warmup": 10, "replicates": 10, "seed": 2},
        species={
            "prey": {"count": 1500, "birth_rate": 9.4, "competition": {"prey": 0.00157}},
            "predator": {"count": 100, "death_rate": 6.28, "eats": {"prey": link}},
        },
        schedule={"times": [0, 0.25, 0.5, 0.75], "period": 1, "values": births},
    )
    results = abm.simulate(scenario)
    checks = results.table("checks").set_index("quantity")
    assert checks.loc["period", "expected"] == pytest.approx(1, rel=0.005)
    assert checks.loc["period", "low"] - 0.01 < 1 < checks.loc["period", "high"] + 0.01
    assert checks.loc["long_period", "expected"] == pytest.approx(2, rel=0.005)
    assert "in a pattern that repeats every 2" in text_of(results)


@pytest.mark.parametrize(("summers", "years"), [([1, 0.6, 0.05], 3), ([1, 0.8, 0.1, 0.05], 4), ([1], np.nan)])
def test_a_cycle_of_several_years_with_a_peak_each_summer(summers, years):
    season = np.sin(np.linspace(0, np.pi, 40, endpoint=False)) ** 2
    counts = 100 + 10_000 * np.outer(np.resize(summers, 36), season).ravel()
    assert peaks_of(counts).long_period / 40 == pytest.approx(years, rel=0.01, nan_ok=True)


@pytest.mark.filterwarnings("ignore::abm.ScenarioWarning")
@pytest.mark.parametrize(
    "control",
    [
        {"species.predator.competition": {"predator": 0}},
        {"species.predator.interference": {"meeting_rate": 0, "time_lost": 1}},
        {"species.predator.variation": {"attack_cv": 0}},
        {"species.predator.choice": {"rule": "take_all"}},
        {"species.predator.dispersal_rate": 1},
        {"species.prey.carrying_capacity": 8000, "species.prey.competition": {"prey": 1 / 8000}},
    ],
)
def test_the_textbook_applies_where_the_extra_key_changes_nothing(control):
    scenario = PAIR.with_values(control)
    assert abm.theory.PredatorPrey.of(scenario).capacity == pytest.approx(4000)
    assert abm.theory.large_number_limit(scenario).counts is not None
    text = text_of(abm.simulate(scenario))
    assert "In theory small swings are growing" in text
    assert "leaves out" not in text


def test_the_remainder_names_meals_cut_short_by_death():
    """After Bazykin. At rest, deaths at 0.42 shorten handling by 6%, and raise the rate from 4.34 to 4.51."""
    values = {"species.predator.competition": {"predator": 0.0006}, "run.warmup": 30, "run.duration": 200}
    results = abm.simulate(PAIR.with_values(values))
    remainder = results.table("gap").set_index("step").loc["remainder"]
    assert 0 < remainder["low"] < 0.177 < remainder["high"]
    assert "death cuts short" in text_of(results)


def test_a_lone_parasitoid_meets_no_rival():
    wasp = {"count": 1, "eats": {"host": {"attack_rate": 0.01, "handling_time": 0.1}}}
    scenario = abm.Scenario(
        run={"duration": 24, "replicates": 5, "seed": 1},
        species={
            "host": {"count": 200},
            "wasp": wasp | {"interference": {"meeting_rate": 1, "time_lost": 1}},
        },
        sweep={"species.wasp.count": [1, 2]},
    )
    rows = abm.simulate(scenario).comparison
    assert rows.query("standing == 'exact'")[["point", "theory"]].to_numpy().tolist() == [[0, "finite_trial"]]


def test_a_baseline_from_the_same_runs_has_an_error_too():
    judged = judge(Estimate(5.5, 5.47, 5.53, 6), 5.7, 0.02)
    assert judged["verdict"] == "differs"
    assert confirmed(judged, Estimate(-0.2, -0.6, 0.2, 6), 0.02, 5.7)["verdict"] == "undecided"
    assert confirmed(judged, Estimate(-0.2, -0.25, -0.15, 6), 0.02, 5.7)["verdict"] == "differs"


def test_none_seen_of_next_to_none_is_no_shortfall():
    """Rotifers washed out of Fussmann's chemostat, where the equations keep 0.0006 of one."""
    estimates = {0.0006: Estimate(0, 0, 0.46, 8), 400: Estimate(404, 398, 410, 8)}
    text = words._outcome(pd.DataFrame(judge(seen, mean, 0.02) for mean, seen in estimates.items()))
    assert "The agents are +1.0% from it. About 13 replicates should decide 1 of them." in text


def test_a_loss_in_the_warmup_is_named_and_no_interval_goes_below_zero():
    values = {"species.predator.death_rate": 5, "run.warmup": 20}
    text = text_of(abm.simulate(PAIR.with_values(values)))
    assert "In all 3 runs a species was already gone when the warm-up ended." in text
    dying = abm.simulate(PAIR.with_values({"species.predator.death_rate": 5, "run.replicates": 2}))
    assert dying.table("dynamics")["low"].min() == 0
