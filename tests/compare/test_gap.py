"""The gap breakdown: for each step, a case in which it alone is not zero."""

import numpy as np
import pytest

import abm
from abm.compare.gap import STEPS
from abm.report import words
from tests.simulation.random_scenarios import mixture, scenario_with

BASE = abm.Scenario(
    run={"duration": 400, "warmup": 20, "replicates": 60, "seed": 1, "replace_prey": True},
    landscape={"columns": 2},
    species={
        "mite": {"count": 40},
        "hunter": {"count": 10, "eats": {"mite": {"attack_rate": 0.5, "handling_time": 0.1}}},
    },
)
SEASONS = {"times": [0, 200], "values": {"species.mite.count": [4, 76]}}
# Patchiness comes from the bend that handling gives the curve, so without it aggregation stands alone.
CASES = {
    "fluctuation": ({"schedule": SEASONS}, 3.73041 - 5),
    "patchiness": ({"species.mite.counts": [[2, 38]]}, 3.73041 - 5),
    # Two hunters meet 4 prey, and then 18 meet 76.
    "timing": (
        {
            "schedule": SEASONS,
            "species.hunter.count": 2,
            "introductions": [{"time": 200, "species": "hunter", "count": 16, "at": [[0, 0], [0, 1]]}],
            "species.hunter.eats.mite.handling_time": 0,
            "run.warmup": 0,
        },
        0.1 * 1 + 0.9 * 19 - 10,
    ),
    "aggregation": (
        {
            "species.mite.counts": [[2, 38]],
            "species.hunter.counts": [[2, 8]],
            "species.hunter.eats.mite.handling_time": 0,
        },
        0.2 * 1 + 0.8 * 19 - 10,
    ),
    "refuge": ({"species.mite.refuge_number": 5}, 4.285714 - 5),
    "choice": ({"species.hunter.eats.mite.preference": 0.5}, 10 / 3 - 5),
    # A searcher sets out at rate 2 (half its tries meet no neighbour) for 0.5: a third of its time.
    "not_foraging": (
        {"species.hunter.dispersal_rate": 4, "species.hunter.travel_time": 0.5, "landscape.wrap": True},
        -5 / 3,
    ),
    "remainder": ({"run.warmup": 0, "run.duration": 0.1, "run.replicates": 2000}, 10 * -np.expm1(-1) - 5),
}


def breakdown(values):
    table = abm.simulate(BASE.with_values(values)).table("gap").set_index("step")
    return table["value"], (table["high"] - table["low"]) + 2e-5  # about four standard errors, and rounding


@pytest.mark.parametrize("step", STEPS)
def test_each_step_alone(step):
    values, size = CASES[step]
    value, allowed = breakdown(values)
    for other in STEPS:
        assert abs(value[other] - size * (other == step)) < allowed[other], other
    assert abs(value[step]) > 5 * allowed[step]


def test_predators_on_the_rich_patch_beat_the_textbook():
    value, allowed = breakdown({"species.mite.counts": [[2, 38]], "species.hunter.counts": [[2, 8]]})
    levels = value[["textbook", *STEPS]].cumsum()
    assert levels[["textbook", "patchiness", "aggregation"]].tolist() == pytest.approx(
        [5, 3.73041, 5.42320], abs=1e-5
    )
    assert abs(value["observed"] - 5.42320) < allowed["observed"] < abs(value["observed"] - 5)


@pytest.mark.parametrize("seed", range(400, 420))
def test_the_steps_sum_to_the_gap(seed):
    results = abm.simulate(scenario_with(mixture(seed), seed))
    table = results.table("gap").pivot(index=["predator", "prey"], columns="step", values="value")
    totals = results.trials.groupby(["predator", "prey"])[["eaten", "predator_time"]].sum().loc[table.index]
    observed = totals["eaten"] / totals["predator_time"]
    np.testing.assert_allclose(table[list(STEPS)].sum(axis=1), observed - table["textbook"], atol=1e-9)
    np.testing.assert_allclose(table["gap"], observed - table["textbook"], atol=1e-9)


@pytest.mark.parametrize("years", [25, 50, 100, 400])
@pytest.mark.parametrize("snapshots", [None, 50])
def test_snapshots_do_not_lock_onto_a_season(years, snapshots):
    """Each step's mean is known: f(40) = 2000/3 and f(0) = 0 for half a year each, and f(20) = 500."""
    values = {"run.duration": years, "run.snapshots": snapshots, "run.warmup": 0, "run.replicates": 3}
    values |= {"landscape.columns": 1, "species.hunter.count": 1}
    values["species.hunter.eats.mite"] = {"attack_rate": 50, "handling_time": 0.001}
    values["schedule"] = {"times": [0, 0.5], "period": 1, "values": {"species.mite.count": [40, 0]}}
    value, _ = breakdown(values)
    assert (value["textbook"], value["fluctuation"]) == pytest.approx((500, -500 / 3))


@pytest.mark.slow
def test_the_intervals_cover_when_few_snapshots_meet_a_short_season():
    """Prey are 40 for a tenth of the year, and then 4: fluctuation = 0.1 f(40) + 0.9 f(4) − f(7.6)."""
    values = {"run.duration": 20, "run.snapshots": 20, "run.warmup": 0, "run.replicates": 20}
    values |= {"landscape.columns": 1, "species.hunter.count": 1, "sweep": {"run.tolerance": [0.02] * 200}}
    values["schedule"] = {"times": [0, 0.1], "period": 1, "values": {"species.mite.count": [40, 4]}}
    rows = abm.simulate(BASE.with_values(values)).table("gap").query("step == 'fluctuation'")
    truth = 0.1 * 20 / 3 + 0.9 * 2 / 1.2 - 3.8 / 1.38
    assert ((rows["low"] <= truth) & (truth <= rows["high"])).mean() > 0.95 - 4 * np.sqrt(0.95 * 0.05 / 200)
    assert (rows["high"] < 0).all()


@pytest.mark.slow
def test_time_without_predators_does_not_move_the_baseline():
    """With one patch and no handling, each predator eats aN at every moment, so only timing is left."""
    link = {"attack_rate": 0.05, "handling_time": 0, "conversion": 0.5}
    scenario = abm.Scenario(
        run={"duration": 100, "replicates": 100, "seed": 1},
        species={
            "hare": {"count": 200, "birth_rate": 0.5, "carrying_capacity": 400},
            "lynx": {"count": 40, "death_rate": 0.3, "eats": {"hare": link}},
        },
    )
    short, long = (abm.simulate(scenario.with_values({"run.duration": time})) for time in (100, 400))
    assert short.table("persistence").query("species == 'lynx'")["surviving"].iloc[-1] == 0
    first, second = (results.table("gap").set_index("step") for results in (short, long))
    assert first["value"]["textbook"] == pytest.approx(second["value"]["textbook"], rel=1e-9)
    assert first["value"]["textbook"] == pytest.approx(short.comparison["expected"].item(), rel=1e-9)
    for table in (first, second):
        assert not table["value"][["fluctuation", "patchiness", "aggregation", "refuge", "choice"]].any()
        allowed = (table["high"] - table["low"])["remainder"]
        assert abs(table["value"]["remainder"]) < allowed < table["value"]["timing"] / 5


def test_no_cause_is_named_if_the_snapshots_missed_the_predators():
    values = {"run.warmup": 0, "run.snapshots": 1, "species.hunter.death_rate": 5}
    results = abm.simulate(BASE.with_values(values))
    value = results.table("gap").set_index("step")["value"]
    assert value[list(STEPS)].isna().all()
    assert value["textbook"] == pytest.approx(5)
    assert "gap" not in results.figures()
    assert any("raise run.snapshots" in sentence for sentence in words.verdicts(results))


@pytest.mark.parametrize("seed", range(420, 430))
def test_a_report_has_one_baseline(seed):
    results = abm.simulate(scenario_with(mixture(seed), seed))
    textbook = results.table("gap").query("step == 'textbook'")
    disc = results.comparison[results.comparison["theory"].str.contains("holling|legovic|sieve|hill")]
    both = disc.merge(textbook, on=["predator", "prey"])
    is_labelled = both["note"].str.contains("season by season|allows for any refuge")
    np.testing.assert_allclose(both["expected"][~is_labelled], both["value"][~is_labelled], rtol=1e-9)
    assert len(both)
