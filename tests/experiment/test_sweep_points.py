"""The points of a sweep share much, to save time. None of it may reach from one point into another."""

import gc

import numpy as np
import pytest

import abm
from abm.experiment.tasks import Engine
from abm.simulation.observations import Batch

TRIAL = abm.Scenario(
    run={"duration": 2, "replicates": 1, "seed": 1},
    species={
        "E. coli": {"count": 30},
        "hunter": {"count": 2, "eats": {"E. coli": {"attack_rate": 0.5, "handling_time": 0.1}}},
    },
)
SWEEP = {
    "species.E. coli.count": [10, 40],
    "species.hunter.eats.E. coli.attack_rate": [0.2, 0.9],
    "species.hunter.death_rate": [0, 0.5],
    "landscape.columns": [1, 3],
    "landscape.patch_area": [1, 2],
}


def swept(**more):
    return abm.Scenario.from_dict(TRIAL.to_dict() | {"sweep": SWEEP | more})


@pytest.mark.parametrize("name", ["own", "own with run", *abm.bundled_scenarios()])
def test_a_point_is_the_scenario_with_its_values(name):
    own = {"own": swept, "own with run": lambda: swept(**{"run.duration": [1, 3]})}
    whole = (own[name]() if name in own else abm.load_scenario(name)).explicit()
    unswept = abm.Scenario.from_dict(whole.to_dict() | {"sweep": None})
    for point, values in zip(whole.points, whole.swept, strict=True):
        alone = unswept.with_values(values)
        assert point == alone
        for derived in ("community", "pairs", "changing", "snapshots", "sample_times", "seasons"):
            assert getattr(point, derived) == getattr(alone, derived)


@pytest.mark.filterwarnings("ignore::abm.ScenarioWarning")
def test_a_point_does_not_depend_on_the_one_before():
    whole = swept().explicit()
    in_turn = abm.simulate(whole, workers=1).trials
    for number in np.random.default_rng(1).permutation(len(whole.points)):
        alone = Engine.chosen("mesa", None).run(Batch(whole.points[number], number), lambda _: None)
        assert in_turn.loc[number, "eaten"] == alone.eaten.item()
        assert in_turn.loc[number, "predator_time"] == alone.time_lived[0, 1]


def test_the_garbage_collector_is_left_as_it_was():
    before = gc.get_threshold()
    with pytest.raises(abm.InputError):
        abm.simulate(swept(**{"species.hunter.count": [1, -1]}))
    assert (gc.get_threshold(), gc.isenabled()) == (before, True)


def test_a_default_that_is_written_out_changes_nothing():
    assert abm.Scenario.from_dict(TRIAL.to_dict()) == TRIAL
