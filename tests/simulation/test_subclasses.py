"""A subclass on the Mesa engine: its names are its own, its hooks are called, and mistakes get a message."""

import pytest

import abm
from abm.simulation.agent import forager_of
from tests.simulation.own_predators import meadow


def one_hunter(link=None, run=None, **hunter):
    eats = {"mite": {"attack_rate": 0.05, "handling_time": 0.1} | (link or {})}
    return abm.Scenario(
        run={"duration": 100, "replicates": 4, "seed": 2} | (run or {}),
        landscape={"renew_patches": True},
        species={"mite": {"count": 30}, "hunter": {"count": 1, "travel_time": 5, "eats": eats} | hunter},
    )


def test_no_name_of_the_engines_can_be_taken():
    scenario = one_hunter(leaving={"rule": "marginal_value"})
    forager = forager_of(next(iter(abm.PredatorModel(scenario).agents)))
    names = [name for name in dir(forager) if not name.startswith("__")]
    assert {"gain", "until", "search", "patch", "captures"} <= set(names)

    class Tallying(abm.Predator):
        def finish_meal(self, world, link):
            super().finish_meal(world, link)
            for name in names:
                setattr(self, name, 1000)

    own, plain = (abm.simulate(scenario, predator=given, engine="mesa") for given in (Tallying, None))
    assert own.trials.equals(plain.trials) and own.budgets.equals(plain.budgets)


def test_birth_and_death_are_told_as_the_table_of_individuals_has_them():
    born, died = {}, {}

    class Noting(abm.Predator):
        def on_birth(self, world, parent):
            born[self.unique_id] = parent and parent.unique_id

        def on_death(self, world, fate):
            if world.now > 0:
                died[self.unique_id] = fate, world.now, self.age

    scenario = meadow().with_values({"run.replicates": 1})
    table = (
        abm.simulate(scenario, predator=Noting, engine="mesa").table("individuals").set_index("individual")
    )
    young, dead = table.dropna(subset="parent"), table[table["died"] < 12]
    assert len(young) > 20 and set(dead["fate"]) == {"died", "starved"}
    assert {number: born[number] for number in young.index} == young["parent"].to_dict()
    assert died == {number: (row.fate, row.died, row.died - row.born) for number, row in dead.iterrows()}


@pytest.mark.parametrize("engine", ["compiled", "mesa"])
def test_own_leaving_has_its_exact_effect(engine):
    class LeavesAtTwenty(abm.Predator):
        def decides_to_leave(self, world):
            return self.prey_in_patch() <= 20

    scenario = one_hunter(run={"duration": 400, "record_individuals": True})
    results = abm.simulate(scenario, predator=LeavesAtTwenty, engine=engine)
    journeys = results.table("individuals")["travelling"] / 5
    assert (journeys > 20).all()
    assert ((results.trials["eaten"] / 10 - journeys).abs() <= 1).all()


def test_the_readings():
    seen = []

    class Reader(abm.Predator):
        def on_birth(self, world, parent):
            self.meals = 0

        def finish_meal(self, world, link):
            super().finish_meal(world, link)
            self.meals += 1
            seen.append(self.meals)
            assert self.age == self.time_in_patch == world.now
            assert self.reserves == pytest.approx(50 + 2 * self.meals - 0.25 * world.now)
            assert self.prey_in_patch() == self.prey_in_patch("mite") == 30 - self.meals
            assert self.prey_in_patch("hunter") == 0

    reserves = {"initial": 50, "maintenance": 0.25}
    model = abm.PredatorModel(one_hunter({"energy": 2}, reserves=reserves), predator=Reader)
    model.advance(20)
    assert len(seen) > 5
    with pytest.raises(abm.InputError, match=r"has no species\.hunter\.trait"):
        _ = next(iter(model.agents)).trait


def test_what_cannot_work_gets_a_message():
    class Misspelt(abm.Predator):
        def decide_to_attack(self, world, link):
            return super().decide_to_attack(world, link)

    class Renamed(abm.Predator):
        def handling_time(self, world, link):
            return 2.0

        def captures(self, world, link):
            return link.handling_time < 1

    class Short(abm.Predator):
        def captures(self, link):
            return False

    class Ticking(abm.Predator):
        def step(self):
            self.remove()

    class Draining(abm.Predator):
        def finish_meal(self, world, link):
            self.reserves = 0

    scenario = one_hunter(dispersal_rate=1)
    with pytest.raises(abm.InputError, match="Did you mean 'decides_to_attack'"):
        abm.simulate(scenario, predator=Misspelt)
    with pytest.raises(abm.InputError, match=r"should take \(self, world, link\)"):
        abm.simulate(scenario, predator=Short)
    with pytest.warns(abm.ScenarioWarning, match=r"Renamed\.handling_time: is not a step"):
        abm.PredatorModel(scenario, predator=Renamed)
    with pytest.warns(abm.ScenarioWarning, match=r"Ticking\.step: is never called"):
        abm.PredatorModel(scenario, predator=Ticking)
    with pytest.warns(abm.ScenarioWarning, match="does not change the simulation's reserves"):
        abm.PredatorModel(scenario, predator=Draining)


def test_a_key_that_a_class_may_read_is_not_flatly_called_idle(tmp_path):
    class Gourmet(abm.Predator):
        def decides_to_attack(self, world, link):
            return link.energy > 1

    values = {"run.duration": 2, "run.replicates": 2, "species.hunter.eats.mite.energy": 2}
    scenario = abm.load_scenario("holling").with_values(values)
    with pytest.warns(abm.ScenarioWarning, match="energy.*Ignore this if your own class"):
        in_memory = abm.simulate(scenario, predator=Gourmet, engine="mesa")
        abm.run(scenario, tmp_path, predator=Gourmet, engine="mesa", report=False)
    assert "your own class" in in_memory.notices[0]
    assert abm.load_results(tmp_path).notices[0] == in_memory.notices[0]
    assert "your own class" not in scenario.notices[0]


def test_a_class_that_leaves_is_not_told_that_nobody_does(recwarn):
    class Leaver(abm.Predator):
        def decides_to_leave(self, world):
            return True

    assert any("never leaves" in notice for notice in one_hunter().notices)
    abm.PredatorModel(one_hunter(), predator=Leaver)
    assert not [caught for caught in recwarn if caught.category is abm.ScenarioWarning]
