"""The model as a Mesa user meets it. Run it on Mesa 3.3 and on 3.5, which needs Python 3.12."""

import copy
import math
import pickle

import mesa
import pandas as pd
import pytest

import abm
from abm.simulation.state import rates


def scenario(hunter=None, link=None, run=None, **more):
    eats = {"mite": {"attack_rate": 0.1, "handling_time": 0.5} | (link or {})}
    return abm.Scenario(
        run={"duration": 20, "seed": 3, "replace_prey": True} | (run or {}),
        species={"mite": {"count": 40}, "hunter": {"count": 4, "eats": eats} | (hunter or {})},
        **more,
    )


def two_patches(hunter=None, link=None):
    return scenario(hunter, link, landscape={"rows": 1, "columns": 2})


def eaten(model):
    return abm.results_so_far(model).trials["eaten"].sum()


def assert_in_order(model):
    kept = model.world.tree.tolist()
    rates.refresh_all(model.world)
    assert model.world.tree.tolist() == kept
    assert [len(cell.agents) for cell in model.cells] == model.counts()["hunter"].ravel().tolist()
    busy = [sum(agent.activity != "searching" for agent in cell.agents) for cell in model.cells]
    assert busy == [group.busy for group in model.world.groups[1::2][: len(busy)]]


def test_removed_agents_die_at_that_moment():
    model = abm.PredatorModel(scenario())
    model.advance(5)
    before, agents = eaten(model), list(model.agents)
    for agent in agents + agents:  # a second removal changes nothing
        agent.remove()
    assert_in_order(model)
    model.advance(20)
    assert eaten(model) == before > 0
    assert len(model.agents) == 0 == model.counts()["hunter"].sum()
    assert model._observed().time_lived[0, 1] == pytest.approx(4 * 5)
    assert {(agent.activity, agent.cell, agent.age) for agent in agents} == {("dead", None, 5)}


def test_a_removed_egg_never_hatches():
    model = abm.PredatorModel(scenario({"hatching_time": 3}, {"conversion": 1}))
    model.advance(2)
    assert len(model.agents) > 4
    model.remove_all_agents()
    model.advance(20)
    assert len(model.agents) == 0 == model.counts()["hunter"].sum()


@pytest.mark.parametrize("hunter", [{}, {"dispersal_rate": 3, "travel_time": 1}], ids=["still", "travelling"])
def test_setting_the_cell_moves_it(hunter):
    model = abm.PredatorModel(two_patches(hunter))
    for time in range(1, 20):
        model.advance(time)
        for agent in model.agents:
            agent.cell = model.grid[0, time % 2]
        assert model.counts()["hunter"][0, time % 2] == 4
        assert {agent.patch for agent in model.agents} == {time % 2}
        assert_in_order(model)
    assert model._observed().budgets[0, 1].sum() == pytest.approx(4 * 19)


def test_a_cell_that_is_not_the_models_is_refused():
    model = abm.PredatorModel(two_patches())
    for cell in (None, (0, 1), abm.PredatorModel(two_patches()).grid[0, 1]):
        with pytest.raises(abm.InputError, match="cell: "):
            next(iter(model.agents)).cell = cell


def test_an_added_agent_hunts_by_its_own_rules():
    class Placed(abm.Predator):
        def __init__(self, model, cell):
            super().__init__(model)
            self.cell, self.meals = cell, 0

        def on_birth(self, world, parent):
            self.start = (world.now, parent, self.meals, self.patch)

        def finish_meal(self, world, link):
            self.meals += 1

    model = abm.PredatorModel(two_patches({"count": 0}))
    model.advance(5)
    added = Placed(model, model.grid[0, 1])
    assert model.counts()["hunter"].tolist() == [[0, 1]]
    assert added.start == (5, None, 0, 1)
    model.advance(15)
    assert 0 < added.meals <= eaten(model) <= added.meals + 1
    abm.Predator.create_agents(model, 3, cell=model.grid[0, 0])
    assert model.counts()["hunter"].tolist() == [[3, 1]]
    assert [agent.unique_id for agent in model.agents] == [1, 2, 3, 4]
    assert_in_order(model)
    with pytest.raises(abm.InputError, match="'mite' has no individuals"):
        abm.Predator(model, "mite")
    assert len(model.agents) == 4


def test_a_rule_may_move_breed_and_die():
    class Semelparous(abm.Predator):
        def captures(self, world, link):
            self.cell = self.model.grid[0, 1 - self.patch]
            return True

        def finish_meal(self, world, link):
            super().finish_meal(world, link)
            Semelparous(self.model, cell=self.cell)
            self.remove()

    model = abm.PredatorModel(two_patches(), predator=Semelparous)
    while model.running:
        model.step()
        assert len(model.agents) == 4
        assert_in_order(model)
    assert eaten(model) - 4 <= max(agent.unique_id for agent in model.agents) - 4 <= eaten(model) > 20


def test_the_clock_is_mesas():
    model = abm.PredatorModel(scenario(run={"warmup": 2}))
    assert model.time == -2
    model.run_until(10)
    assert model.time == model.now == 10
    model.run_for(0.25)
    assert model.time == 10.25
    with pytest.warns(abm.ScenarioWarning, match="the run ends at 20"):
        model.run_until(30)
    whole = abm.PredatorModel(model.setting)
    whole.run_model()
    assert model.time == whole.time == 20
    assert abm.results_so_far(model).budgets.equals(abm.results_so_far(whole).budgets)


@pytest.mark.new_mesa
@pytest.mark.parametrize("way", ["run_until", "advance", "step"])
def test_scheduled_events_fire_on_time(way):
    model, seen = abm.PredatorModel(scenario()), []

    def look():
        seen.append(model.now)

    model.schedule_event(model.remove_all_agents, at=5.03)
    model.schedule_recurring(look, mesa.time.Schedule(interval=3))
    if way == "step":
        model.run_model()
    else:
        getattr(model, way)(20)
    assert seen == [3, 6, 9, 12, 15, 18]
    assert model._observed().time_lived[0, 1] == pytest.approx(4 * 5.03)


@pytest.mark.new_mesa
def test_a_rule_may_schedule_an_event():
    delays = []

    class Poisoned(abm.Predator):
        poisoned = None

        def finish_meal(self, world, link):
            if self.poisoned is None:
                self.poisoned = world.now
                self.model.schedule_event(self.remove, after=0.3)

        def on_death(self, world, fate):
            delays.append(world.now - self.poisoned)

    abm.PredatorModel(scenario(), predator=Poisoned).advance(20)
    assert delays == pytest.approx([0.3] * 4)


@pytest.mark.old_mesa
def test_scheduling_says_what_it_needs():
    with pytest.raises(abm.InputError, match=r"needs Mesa 3\.5"):
        abm.PredatorModel(scenario()).schedule_event(print, at=5)


def test_a_collector_keeps_every_collection():
    model = abm.PredatorModel(scenario())
    collector = mesa.DataCollector({"time": "time"}, {"age": "age", "activity": "activity"})
    for time in (0.5, 0.7, 6):
        model.advance(time)
        collector.collect(model)
    assert collector.get_model_vars_dataframe()["time"].tolist() == [0.5, 0.7, 6]
    assert collector.get_agent_vars_dataframe()["age"].tolist() == [0.5] * 4 + [0.7] * 4 + [6] * 4


class Collecting(abm.PredatorModel):
    def __init__(self, hunters=4, rng=None):
        super().__init__(scenario({"count": hunters}), rng=rng)
        self.datacollector = mesa.DataCollector({"events": lambda model: model.world.events})

    def step(self):
        super().step()
        self.datacollector.collect(self)


def test_run_until_calls_a_models_own_step():
    model = Collecting()
    model.run_until(10.05)
    assert len(model.datacollector.get_model_vars_dataframe()) == 100


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_batch_run_has_different_and_repeatable_iterations():
    def batch(model, parameters):
        return pd.DataFrame(mesa.batch_run(model, parameters, iterations=3, display_progress=False))

    table = batch(abm.PredatorModel, {"scenario": [scenario({"count": 20})]})
    assert table["Time"].tolist() == [20] * 3
    assert table["mite eaten by hunter"].nunique() == 3
    whole = abm.simulate(scenario({"count": 20}), engine="mesa")
    assert table["mite eaten by hunter"][0] == whole.trials["eaten"][0]
    own = batch(Collecting, {"hunters": [10, 20]})
    assert own["events"].nunique() == 6
    assert own.equals(batch(Collecting, {"hunters": [10, 20]}))


def test_rng_replaces_the_seed():
    seeds = [abm.PredatorModel(scenario(), rng=rng).setting.run.seed for rng in (None, 8, "8")]
    assert seeds == [3, 8, 8]
    with pytest.raises(abm.InputError, match="rng: "):
        abm.PredatorModel(scenario(), rng=-1)


class Counting(abm.Predator):
    meals = 0

    def finish_meal(self, world, link):
        self.meals += self.random.random() < 0.5
        super().finish_meal(world, link)


@pytest.mark.parametrize("clone", [copy.deepcopy, copy.copy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_goes_on_alike_and_apart(clone):
    lively = {"count": 300, "dispersal_rate": 1, "travel_time": 0.2, "death_rate": 0.5}
    model = abm.PredatorModel(two_patches(lively, {"conversion": 0.2}), predator=Counting)
    model.advance(1)
    twin = clone(clone(model))
    twin.step()
    twin.advance(3)
    assert model.now == 1
    model.step()
    model.advance(3)
    assert_in_order(twin)
    assert abm.results_so_far(twin).budgets.equals(abm.results_so_far(model).budgets)
    assert twin.agents.get(["unique_id", "meals"]) == model.agents.get(["unique_id", "meals"])
    assert twin.datacollector.model_vars == model.datacollector.model_vars
    assert all(agent in twin.grid[agent.cell.coordinate].agents for agent in twin.agents if agent.cell)


def dish():
    eats = {"mite": {"detection_radius": 1.5, "handling_time": 0.5}}
    return abm.Scenario(
        run={"duration": 40, "seed": 3},
        arena={"shape": "dish", "size": 20},
        species={"mite": {"count": 40}, "hunter": {"count": 2, "speed": 1, "run_length": 9, "eats": eats}},
    )


def test_agents_come_and_go_in_an_arena():
    met = []

    class Noting(abm.Predator):
        def notices(self, world, link):
            mites = [agent for agent in self.model.agents if agent.species_name == "mite"]
            met.append(min(abs(math.dist(self.pos, (mite.x, mite.y)) - 1.5) for mite in mites))
            assert link.attack_rate == 3  # 2rv
            return True

    model = abm.PredatorModel(dish(), predator=Noting)
    model.advance(5)
    model.agents.select(agent_type=Noting).do("remove")
    before = eaten(model)
    model.advance(10)
    assert eaten(model) == before > 0
    newcomer = Noting(model)
    for mite in list(model.agents)[::2]:
        if mite is not newcomer:
            mite.remove()
    twin = copy.deepcopy(model)
    model.advance(40)
    twin.advance(40)
    assert eaten(twin) == eaten(model) > before
    assert max(met) < 1e-9  # each prey was there, at the edge of the predator's reach
    assert math.hypot(newcomer.x, newcomer.y) <= 10


def test_what_has_no_meaning_in_an_arena_gets_a_message():
    class Leaver(abm.Predator):
        def decides_to_leave(self, world):
            return True

    model = abm.PredatorModel(dish())
    agent = next(iter(model.agents))
    for attempt in (
        lambda: setattr(agent, "cell", model.grid[0, 0]),
        lambda: setattr(agent, "pos", (1, 2)),
        lambda: agent.move_to(model.grid[0, 0]),
        lambda: abm.Predator(model, cell=model.grid[0, 0]),
    ):
        with pytest.raises(abm.InputError, match="In an arena an animal walks by itself"):
            attempt()
    for attempt in (lambda: Leaver(model), lambda: abm.simulate(dish(), predator=Leaver)):
        with pytest.raises(abm.InputError, match="an arena has no patches to leave"):
            attempt()
    assert len(model.agents) == 42
    with pytest.raises(abm.InputError, match="x and y only in an arena"):
        _ = next(iter(abm.PredatorModel(scenario()).agents)).x
