"""Each rule of movement, chance and book-keeping, in a case whose answer is known."""

import gc
import weakref

import numpy as np
import pytest
from scipy import stats

import abm
from abm.scenario import limits
from abm.simulation.engines import compiled_engine
from abm.simulation.observations import Batch

FOUR_SIGMA = 6e-5  # the chance that a right model fails one comparison


def scenario(species, duration=1, replicates=1, run=None, **tables):
    run = {"duration": duration, "replicates": replicates, "seed": 1} | (run or {})
    return abm.Scenario(run=run, species=species, **tables)


def last_map(species, landscape, duration=1, **tables):
    results = abm.simulate(
        scenario({"a": species}, duration, run={"record_patches": True}, landscape=landscape, **tables)
    )
    last = results.table("patches").query("time == time.max()")
    return last.pivot(index="row", columns="column", values="count").to_numpy()


def fits(count, trials, right, wrong):
    """The count is a likely one for the right chance, and not for the wrong one."""
    p_values = [stats.binomtest(int(count), trials, chance).pvalue for chance in (right, wrong)]
    return p_values[0] > FOUR_SIGMA > p_values[1]


@pytest.mark.parametrize("cv", [0.3, 1.0, 2.0])
def test_gamma_and_lognormal_variates_follow_their_laws(cv):
    world = abm.PredatorModel("holling").world
    gammas, lognormals = ([draw(cv) for _ in range(20_000)] for draw in (world.gamma, world.lognormal))
    gamma = stats.gamma(cv**-2, scale=cv**2)
    lognormal = stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=(1 + cv**2) ** -0.5)
    assert stats.kstest(gammas, gamma.cdf).pvalue > FOUR_SIGMA > stats.kstest(gammas, lognormal.cdf).pvalue
    assert (
        stats.kstest(lognormals, lognormal.cdf).pvalue
        > FOUR_SIGMA
        > stats.kstest(lognormals, gamma.cdf).pvalue
    )


def test_a_count_is_dealt_evenly_over_the_habitable_patches():
    assert last_map({"count": 7}, {"map": "O.O\nOO."}).tolist() == [[2, 0, 2], [2, 1, 0]]


@pytest.mark.parametrize("kind", [{}, {"hatching_time": 1}], ids=["counted", "individuals"])
@pytest.mark.parametrize(
    ("landscape", "flux"),
    [
        ({"columns": 2}, 0.25),  # three of the four directions meet an edge
        ({"columns": 2, "wrap": True}, 0.5),
        ({"map": "O|O", "barrier_crossing": 0.3}, 0.075),
    ],
)
def test_dispersal_between_two_patches(landscape, flux, kind):
    moved = last_map({"counts": [[20_000, 0]], "dispersal_rate": 1, **kind}, landscape)[0, 1]
    assert fits(moved, 20_000, -np.expm1(-2 * flux) / 2, -np.expm1(-3 * flux) / 2)


def test_barriers_hold_where_they_are_drawn():
    landscape = {"map": "O O|O\n-\nO|O|O"}
    reached = last_map({"counts": [[300, 0, 0], [0, 0, 0]], "dispersal_rate": 5}, landscape, 10) > 0
    assert reached.tolist() == [[True, True, False], [False, True, False]]


def test_drift_starts_from_launch_posts_and_kills_on_the_way():
    landscape = {"map": "P|O|O|O", "kinds": {"P": {"launch_post": True}}}
    species = {"counts": [[20_000, 0, 0, 500]], "dispersal_rate": 1, "drift": {"share": 0.6, "survival": 0.5}}
    counts = last_map(species, landscape, 60)[0]
    # Of those that leave the post for good, 0.5 die for each 0.125 that land on a given patch.
    assert fits(counts[1], 20_000, 0.125 / 0.875, 1 / 6)
    assert fits(counts[3] - 500, 20_000, 0.125 / 0.875, 1 / 6)


def test_travellers_are_alive_but_on_no_patch_and_may_die():
    species = {
        "count": 20_000,
        "dispersal_rate": 1e4,
        "travel_time": 5,
        "travel_mortality": 0.2,
        "death_rate": 0.5,
    }
    results = abm.simulate(scenario({"a": species}, run={"record_patches": True}, landscape={"columns": 2}))
    assert results.table("patches").query("time == 1")["count"].sum() == 0
    assert fits(results.populations["count"].iloc[-1], 20_000, 0.8 * np.exp(-0.5), 0.8)


def test_a_traveller_does_not_change_on_the_way():
    larva = {"count": 50, "dispersal_rate": 1e9, "travel_time": 5, "changes": [{"into": "adult", "rate": 1}]}
    results = abm.simulate(scenario({"larva": larva, "adult": {"count": 0}}, landscape={"columns": 2}))
    assert results.populations.query("time == 1")["count"].tolist() == [50, 0]


def test_quality_scales_capacity_and_an_empty_patch_breeds_nothing():
    species = {"counts": [[4000, 4000, 4000]], "birth_rate": 2, "death_rate": 1, "carrying_capacity": 4000}
    counts = last_map(species, {"map": "Or.", "kinds": {"r": {"quality": 2}}}, 30)[0]
    capacities = np.array([4000, 8000])
    # About K the variance of logistic birth and death is K·b/(b − d).
    assert (abs(counts[:2] - capacities) < 4 * np.sqrt(2 * capacities)).all()
    assert counts[2] == 0


def test_introductions_come_on_time_and_in_place():
    release = {"time": 0.1, "every": 0.1, "species": "a", "count": 3, "at": [[0, 1], [0, 2]]}
    assert last_map({"count": 0}, {"columns": 3}, 0.3, introductions=[release]).tolist() == [[0, 6, 3]]


def test_eggs_hatch_after_their_delay_and_the_unfed_starve_on_time():
    link = {"attack_rate": 1e6, "handling_time": 0.5, "conversion": 2}
    hunter = {"count": 1, "hatching_time": 3, "starvation_time": 2, "eats": {"mite": link}}
    results = abm.simulate(scenario({"mite": {"count": 1}, "hunter": hunter}, 6, run={"record_every": 1}))
    # It finishes its meal at 0.5 and starves at 2.5; the eggs hatch at 3.5 and starve at 5.5.
    assert results.populations.query("species == 'hunter'")["count"].tolist() == [1, 1, 1, 0, 2, 2, 0]
    assert results.trials["predator_time"].item() == pytest.approx(2.5 + 2 * 2, abs=1e-3)


def test_a_predator_eaten_while_handling_leaves_no_offspring():
    hunter = {"count": 1, "eats": {"mite": {"attack_rate": 1e9, "handling_time": 5, "conversion": 1}}}
    owl = {"count": 1, "eats": {"hunter": {"attack_rate": 100, "handling_time": 0}}}
    results = abm.simulate(scenario({"mite": {"count": 1}, "hunter": hunter, "owl": owl}, 10, 20))
    assert (results.trials["eaten"] == 1).all()
    assert results.table("demography")["offspring"].sum() == 0


def test_the_young_of_one_generation_are_not_swept_up_by_another():
    stages = {
        name: {"count": count, "generations": {"length": 1, "offspring": 2}, "offspring": other}
        for name, count, other in (("larva", 1, "adult"), ("adult", 0, "larva"))
    }
    counts = abm.simulate(scenario(stages, 2, run={"record_every": 1})).populations["count"]
    assert counts.tolist() == [1, 0, 0, 2, 4, 0]


@pytest.mark.parametrize(
    ("length", "warmup", "earlier"),
    [(0.1, 0.35, 4), (0.1, 0.3, 3), (0.7, 2.2, 4), (1 / 3, 0.5, 2), (0.1, 0, 0)],
)
def test_a_count_follows_the_generation_that_begins_then_whatever_the_warmup(length, warmup, earlier):
    doubling = {"count": 1, "generations": {"length": length, "offspring": 2}}
    run = {"warmup": warmup, "record_every": length}
    counts = abm.simulate(scenario({"moth": doubling}, 3 * length, run=run)).populations["count"]
    assert counts.tolist() == [2 ** (earlier + generation) for generation in range(4)]


def test_a_finished_model_is_freed():
    model = abm.PredatorModel("patchy")
    assert len({agent.unique_id for agent in model.agents}) == 10
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def test_a_lone_cannibal_finds_nothing():
    results = abm.simulate(
        scenario({"a": {"count": 5, "eats": {"a": {"attack_rate": 100, "handling_time": 0}}}}, 9, 9)
    )
    assert (results.trials["eaten"] == 4).all()


def test_sampling_more_often_changes_no_event():
    base = abm.load_scenario("patchy").with_values({"species.mite.dispersal_rate": 1, "run.replicates": 3})
    often = base.with_values({"run.record_every": 0.37, "run.snapshots": 7})
    assert abm.simulate(base).budgets.equals(abm.simulate(often).budgets)


def test_a_replicate_depends_on_its_seed_point_and_number_alone():
    point = abm.load_scenario("holling").points[3]

    def searching(first, size, number=0):
        return (
            compiled_engine.run(Batch(point, number, first, size), lambda _: None).budgets[:, 1, 0].tolist()
        )

    assert searching(0, 5)[2:] == searching(2, 3)
    assert len({*searching(0, 5), *searching(0, 5, number=1)}) == 10


def test_outgrowing_the_arrays_changes_nothing():
    growing = scenario({"a": {"count": 20, "birth_rate": 1, "hatching_time": 0.001}}, 6.5)
    ours, theirs = (abm.simulate(growing, engine=engine).populations for engine in ("compiled", "mesa"))
    assert ours["count"].iloc[-1] > 5000
    assert ours.equals(theirs)


@pytest.mark.parametrize("engine", ["compiled", "mesa"])
@pytest.mark.parametrize("kind", [{}, {"hatching_time": 0.01}], ids=["counted", "individuals"])
def test_an_explosion_stops_with_a_reason(engine, kind, monkeypatch):
    for name in ("GROWTH", "GROWTH_ON_MESA", "INDIVIDUALS", "INDIVIDUALS_ON_MESA"):
        monkeypatch.setattr(limits, name, 5000)
    with pytest.raises(abm.InputError, match=r"species\.weed: the population exploded.*carrying_capacity"):
        abm.simulate(scenario({"weed": {"count": 50, "birth_rate": 1, **kind}}, 100), engine=engine)


def test_a_run_that_could_never_end_is_stopped(monkeypatch):
    monkeypatch.setattr(compiled_engine, "EVENTS_PER_STRETCH", 1000)
    hunter = {"count": 1, "eats": {"mite": {"attack_rate": 1e12, "handling_time": 0}}}
    with pytest.raises(abm.InputError, match="Check the units"):
        abm.simulate(scenario({"mite": {"count": 10**6}, "hunter": hunter}, run={"replace_prey": True}))


class Fasting(abm.Predator):
    def decides_to_attack(self, world, link):
        return link.prey_name != "aphid"


@pytest.mark.parametrize("engine", ["compiled", "mesa"])
def test_a_subclass_has_its_way(engine):
    short = abm.load_scenario("legovic").with_values(
        {"species.aphid.count": 20, "run.duration": 5, "run.replicates": 2}
    )
    eaten = abm.simulate(short, predator=Fasting, engine=engine).trials.groupby("prey")["eaten"].sum()
    assert eaten["aphid"] == 0 < eaten["caterpillar"]
    with pytest.raises(abm.InputError, match="Did you mean 'hunter'"):
        abm.simulate(short, predator={"huntr": Fasting})


@pytest.mark.parametrize("time", [-1.0, np.nan, np.inf])
def test_a_subclass_cannot_turn_the_clock_back(time):
    class Odd(abm.Predator):
        def time_to_handle(self, world, link):
            return time

    with pytest.raises(abm.InputError, match=r"Odd\.time_to_handle: should return a finite time"):
        abm.simulate("holling", predator=Odd)
