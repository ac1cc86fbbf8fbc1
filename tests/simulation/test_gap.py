"""The gap breakdown: for each step, a case in which it alone is not zero."""

import numpy as np
import pytest

import abm
from abm.compare.gap import STEPS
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
