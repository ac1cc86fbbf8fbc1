"""A world that is used again gives what a new one gives."""

import numpy as np
import pytest

import abm
from abm.simulation.engines import compiled_engine
from abm.simulation.engines.loading import Runaway
from abm.simulation.observations import Batch


def batch_of(scenario, point=0, size=2, **caps):
    duration = min(scenario.run.duration, 6)
    short = scenario.with_values({"run.duration": duration, "run.warmup": min(scenario.run.warmup, 1)})
    return Batch(short, point, size=size, times=(0.0, duration / 3, duration), **caps)


def assert_same(batch):
    again, new = compiled_engine.rerun(batch, lambda _: None), compiled_engine.run(batch, lambda _: None)
    for name, array in vars(new).items():
        np.testing.assert_array_equal(getattr(again, name), array, err_msg=name)
    return again


@pytest.mark.slow
def test_the_points_of_every_bundled_sweep_follow_one_another():
    reused = 0
    for name in abm.bundled_scenarios():
        points = abm.load_scenario(name).points
        chosen = [points[-1], points[len(points) // 2], points[0], points[0], points[-1]]
        results = [assert_same(batch_of(point, number)) for number, point in enumerate(chosen)]
        reused += results[2] is results[3]
    assert reused > 40


def test_rates_counts_sizes_and_explosions_leave_nothing_behind():
    scenario = abm.load_scenario("lotka_volterra")
    first = assert_same(batch_of(scenario))
    others = {"species.hare.carrying_capacity": 900, "species.lynx.count": 40, "species.lynx.death_rate": 2}
    assert assert_same(batch_of(scenario.with_values(others))) is first
    assert_same(batch_of(scenario, size=3))
    assert_same(batch_of(scenario.with_values({"species.lynx.count": 9000}), size=3))
    assert_same(batch_of(scenario, max_growth=9000))
    with pytest.raises(Runaway):
        unchecked = scenario.with_values({"species.lynx.count": 0})
        compiled_engine.rerun(batch_of(unchecked, max_growth=9000), lambda _: None)
    assert_same(batch_of(scenario, max_growth=9000))
    # Here the lynx outgrow the room that was made for them.
    assert_same(batch_of(scenario.with_values({"species.hare.count": 90_000, "species.lynx.count": 5})))
