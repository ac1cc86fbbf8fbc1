"""A compiled subclass has the events of the Mesa engine, or else it runs on Mesa with a true reason."""

import ast
import importlib
import linecache
import math
import random
import warnings

import numpy as np
import pytest

import abm
from abm.experiment.tasks import Engine
from abm.simulation.observations import Batch
from abm.translation import runtime
from tests.simulation import own_predators
from tests.simulation.arena.random_arenas import random_arena
from tests.simulation.own_predators import meadow
from tests.simulation.random_scenarios import mixture, scenario_with

# A batch that compiled code hands to Mesa would agree with Mesa, and show nothing.
pytestmark = pytest.mark.filterwarnings("error:.*mesa engine:abm.errors.ScenarioWarning")

SMALL = meadow().with_values({"run.duration": 3, "run.replicates": 1})
CELLS = iter(range(10**6))


def observed(scenario, predator, name):
    engine, _ = Engine.chosen(name, predator).fitted_to(scenario)
    batch = Batch(scenario, first=3, size=scenario.run.replicates, tracked=60, timeline_entries=80)
    return engine.observe(batch, lambda _: None)


def assert_engines_agree(scenario, predator):
    ours, theirs = (observed(scenario, predator, name) for name in ("compiled", "mesa"))
    for name, array in vars(ours).items():
        np.testing.assert_array_equal(array, getattr(theirs, name), err_msg=name)
    return ours


def in_a_notebook(cell, **names):
    """Run a cell as IPython does: one statement at a time, with its text known only to linecache."""
    name, names = f"<cell {next(CELLS)}>", {"abm": abm, "math": math, "np": np, "random": random} | names
    linecache.cache[name] = len(cell), None, cell.splitlines(keepends=True), name
    for statement in ast.parse(cell).body:
        exec(compile(ast.Module([statement], []), name, "exec"), names)
    return names


def handling_by(*lines, members="pass", **names):
    """A class whose `time_to_handle` has these lines, the first of which is line 4."""
    heading = f"class Own(abm.Predator):\n    {members}\n    def time_to_handle(self, world, link):\n"
    return in_a_notebook(heading + "".join(f"        {line}\n" for line in lines), **names)["Own"]


@pytest.mark.slow
@pytest.mark.parametrize("subclass", own_predators.COMPILED)
def test_a_new_users_class(subclass):
    own = assert_engines_agree(meadow(), subclass)
    assert not np.array_equal(own.budgets, observed(meadow(), None, "compiled").budgets)


class Everything(abm.Predator):
    """Overrides every step but leaving, and lets all that it can read bear on the run."""

    def on_birth(self, world, parent):
        self.luck = (parent.luck if parent else 0) / 2 + world.uniform() + self.age + self.unique_id % 3

    def on_death(self, world, fate):
        if fate in ("died", "eaten"):
            world.normal()

    def notices(self, world, link):
        return super().notices(world, link) and world.chance(0.7 + self.luck / 10)

    def decides_to_attack(self, world, link):
        return self.last_meal == link.prey or super().decides_to_attack(world, link)

    def captures(self, world, link):
        return super().captures(world, link) and (self.patch + self.species + self.prey_in_patch()) % 7

    def time_to_handle(self, world, link):
        return (
            super().time_to_handle(world, link) + (self.time_in_patch + self.born + link.attack_rate) % 0.01
        )

    def finish_meal(self, world, link):
        self.luck *= 0.9
        super().finish_meal(world, link)


class Leaving(Everything):
    def decides_to_leave(self, world):
        return super().decides_to_leave(world) or world.chance(0.1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(300, 340))
def test_every_step_in_random_scenarios(seed):
    scenario = scenario_with(mixture(seed), seed).with_values({"run.replicates": 1})
    assert assert_engines_agree(scenario, Leaving).event_counts[0] > 0


class Walker(Everything):
    def notices(self, world, link):
        return super().notices(world, link) and world.chance((self.x + 2 * self.y) % 1 + 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_every_step_in_random_arenas(seed):
    scenario = random_arena(seed).with_values({"run.replicates": 1})
    own = assert_engines_agree(scenario, Walker)
    assert not np.array_equal(own.tallies, observed(scenario, None, "compiled").tallies)


def test_each_species_has_its_own_class():
    eats = {name: {"attack_rate": 0.03, "handling_time": 0.2} for name in ("aphid", "hunter")}
    scenario = SMALL.with_values({f"species.{name}": {"count": 8, "eats": eats} for name in ("bug", "wasp")})
    assert_engines_agree(scenario, {"hunter": own_predators.Bold, "wasp": own_predators.Learner})


def test_simulate_and_run_compile_by_default(tmp_path):
    on_mesa = abm.simulate(meadow(), predator=own_predators.Learner, engine="mesa")
    in_memory = abm.simulate(meadow(), predator=own_predators.Learner, workers=2)
    on_disk = abm.run(meadow(), tmp_path / "out", predator=own_predators.Learner, report=False)
    assert (in_memory.engine, on_disk.engine, on_mesa.engine) == ("compiled", "compiled", "mesa")
    assert all(in_memory.table(name).equals(on_mesa.table(name)) for name in on_mesa.names)
    assert on_disk.trials["eaten"].tolist() == on_mesa.trials["eaten"].tolist()


def test_a_field_that_starts_at_0_holds_a_fraction():
    subclass = handling_by("self.level += 0.4", "return self.level", members="level = 0")
    link = {"attack_rate": 1e6, "handling_time": 1}
    scenario = abm.Scenario(
        run={"duration": 40, "replicates": 1, "seed": 1, "replace_prey": True},
        species={"mite": {"count": 9}, "hunter": {"count": 1, "eats": {"mite": link}}},
    )
    # 0.4 × (1 + 2 + … + 13) = 36.4, and the fourteenth meal ends at 42.
    assert abm.simulate(scenario, predator=subclass, engine="compiled").trials["eaten"].tolist() == [14]


def test_globals_and_constants_are_read_afresh_and_not_compiled_again():
    subclass = handling_by("return SLOWNESS * self.SIZE * TIMES[link.prey_name]", members="SIZE = 1.0")
    names, budgets = subclass.time_to_handle.__globals__, set()
    names["TIMES"], names["SLOWNESS"] = {"aphid": 0.1, "mite": 0.2}, 1.0
    assert_engines_agree(SMALL, subclass)
    compilations = runtime._compile.cache_info().misses
    for slowness, size, time in (
        (2.5, 1.0, 0.2),
        (2.5, 0.5, 0.2),
        (2.5, 0.5, 0.3),
        (np.float64(3), 0.5, 0.3),
    ):
        names["SLOWNESS"], subclass.SIZE, names["TIMES"]["mite"] = slowness, size, time
        budgets.add(assert_engines_agree(SMALL, subclass).budgets.tobytes())
    assert (len(budgets), runtime._compile.cache_info().misses) == (4, compilations)


EXPRESSIONS = [
    "x**3 + x**2 + x**0.5 + x**1.7 + 2**x + n**2 + 2**n + (-x) ** n + math.pow(x, -1)",
    "NUMPYS**x + x**NUMPYS + NUMPYS**2 * x + (NUMPYS * x) ** 2 + (NUMPYS * x) ** 0.5 + y % NUMPYS",
    "y // 0.3 + y % -0.7 + n // 2 + n % -3 + n / 7 + int(y) + round(n / 2)",
    "math.floor(y) * math.ceil(y) * x + min(x, y, n) * max(y, n)",
    "math.exp(y) + math.expm1(y) + math.log(x) + math.log10(x) + math.log1p(x) + math.sqrt(x) + math.fabs(y)",
    "math.sin(y) + math.cos(y) + math.tan(y) + math.tanh(y) + math.atan(y) + abs(n) * math.e",
    "(n or y) + (n and x) + (not n) + (y < n <= x < 2) + (y if n else -x) + bool(n)",
    "min(x, float('inf')) + max(y, math.nan) + math.isnan(min(math.nan, x)) + math.isinf(x)",
    "[0.1, 0.2, 0.3, 0.7][n] + {0: 1.5, None: 2}.get(n or None, y) + (n in {1, -2}) + ARRAY[link.prey] * x",
]


@pytest.mark.slow
@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_arithmetic_agrees_to_the_last_bit(expression):
    subclass = handling_by(
        "x, y, n = 0.1 + world.exponential(), 2 * world.normal(), int(7 * world.uniform()) - 3",
        f"return ({expression}) * 2**40 % 0.25",  # so that the last bit shows in the time
        NUMPYS=np.float64(1.3),
        ARRAY=np.array([0.3, 0.9]),
    )
    assert assert_engines_agree(meadow(), subclass).eaten.sum() > 1000


@pytest.mark.slow
def test_loops_closures_decorators_and_other_kinds_of_method():
    cell = """
import math
def passing(method):
    def wrapper(*args, **kwargs):
        return 1.1 * method(*args, **kwargs)
    return wrapper
def make(tries):
    class Own(abm.Predator):
        SCALE = 0.1
        notices = lambda self, world, link: world.chance(0.9)
        @staticmethod
        def ratio(first, second):
            return first / (0.1 + second)
        @classmethod
        def scale(cls):
            return cls.SCALE * math.sqrt(2)
        @passing
        def time_to_handle(self, world, link):
            costs = {"aphid": 1, "mite": 2}
            total = 0
            for attempt in range(1, tries):
                if world.chance(0.3):
                    continue
                total += self.ratio(second=world.uniform(), first=world.exponential()) / attempt
                while total > 2:
                    total -= 0.5
                    if world.chance(0.1):
                        break
            return total * costs[link.prey_name] * self.scale() * type(self).SCALE
    return Own
"""
    assert_engines_agree(SMALL, in_a_notebook(cell)["make"](4))


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("return random.random()", "only the random numbers of `world`"),
        ("return np.random.rand()", "only the random numbers of `world`"),
        ("return GENERATOR.random()", "only the random numbers of `world`"),
        ("return uniform(0, 1)", "only the random numbers of `world`"),
        ("return self.random.random()", "only the random numbers of `world`"),
        ("return self.model.rng.random()", "only the random numbers of `world`"),
        ("return np.exp(-world.now % 1)", r"NumPy's exp\(\) can differ"),
        ("print(end='')", "printing is a side effect"),
        ("LOG.append(1)", "of a list is not a constant, and may have side effects"),
        ("LOG[0] = 1", "not the individual's own"),
        ("self.shared[0] += 1", "not the individual's own"),
        ("self.mine = LOG", "not a list"),
        ("global COUNT; COUNT = 1", "changing a variable outside the method"),
        ("Own.count += 1", "something other than an individual's own fields"),
        ("link.energy = 2", "something other than an individual's own fields"),
        ("self.cell = self.cell", "setting `cell` does more than fill a field"),
        ("len(self.cell.agents)", "`cell` is Mesa's"),
        ("self.model.now", "no Mesa model"),
        ("world.events", "not among the fields that a subclass may read"),
        ("link.prey_name.startswith('a')", r"`\.startswith` of a number, text"),
        ("link.prey_name + 's'", "a text can only be"),
        ("sum([1, 2])", r"sum\(\), with these arguments, is not among"),
        ("[k for k in LOG]", "a comprehension"),
        ("world.now > 99 and self.time_to_handle(world, link)", "calls itself"),
        ("world.now > 99 and LOG[world.now]", "must always be a whole number"),
        ("world.now > 99 and self.unknown", "no field `unknown`"),
        ("(world.now > NUMPYS) + (world.now > NUMPYS)", "NumPy adds truth values"),
    ],
)
def test_what_is_not_sure_runs_on_mesa_and_says_why(line, reason):
    names = {
        "GENERATOR": np.random.default_rng(),
        "LOG": [0],
        "uniform": random.uniform,
        "NUMPYS": np.float64(1),
    }
    subclass = handling_by(line, "return 0.1", members="count, shared = 0, [0]", **names)
    message = rf"^Own\.time_to_handle, line 4 of <cell \d+> \(`.*`\): cannot be compiled, as .*{reason}"
    with pytest.raises(abm.InputError, match=message):
        abm.simulate(SMALL, predator=subclass, engine="compiled")
    with pytest.warns(abm.ScenarioWarning, match=message) as caught:
        assert abm.simulate(SMALL.with_values({"run.duration": 0.1}), predator=subclass).engine == "mesa"
    (line,) = (warning for warning in caught if "mesa engine" in str(warning.message))
    assert line.filename == __file__ and "\n" not in str(line.message)


@pytest.mark.parametrize(
    ("member", "reason"),
    [
        ("def __setattr__(self, name, value): super().__setattr__(name, value)", "__setattr__ is called by"),
        ("def remove(self): super().remove()", "remove is called by"),
        ("def __init__(self, model): super().__init__(model); self.size = model.random.random()", "random"),
        ("def __init__(self, model): self.size = 1", r"should call super\(\).__init__"),
    ],
)
def test_what_runs_outside_the_steps_counts_too(member, reason):
    with pytest.raises(abm.InputError, match=reason):
        abm.simulate(SMALL, predator=handling_by("return 0.1", members=member), engine="compiled")


@pytest.mark.parametrize("subclass", [own_predators.Diarist, own_predators.Sociable])
def test_a_new_users_class_that_needs_mesa(subclass):
    with pytest.warns(abm.ScenarioWarning, match=r"(diary\.append|self\.cell).*cannot be compiled"):
        assert abm.simulate(SMALL, predator=subclass).engine == "mesa"


def test_source_that_is_missing_or_stale_is_not_trusted(tmp_path, monkeypatch):
    text = "import abm\nclass Own(abm.Predator):\n    def time_to_handle(self, world, link): return 0.1\n"
    exec(text, names := {})
    with pytest.raises(abm.InputError, match=r"source of Own\.time_to_handle cannot be read"):
        abm.simulate(SMALL, predator=names["Own"], engine="compiled")
    (tmp_path / "edited_predator.py").write_text(text, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("edited_predator")
    (tmp_path / "edited_predator.py").write_text(text.replace("0.1", "0.25"), encoding="utf-8")
    with pytest.raises(abm.InputError, match="not what its file now says"):
        abm.simulate(SMALL, predator=module.Own, engine="compiled")
    (tmp_path / "edited_predator.py").write_text(text.replace("0.1", "0.375"), encoding="utf-8")
    assert_engines_agree(SMALL, importlib.reload(module).Own)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "error", "message"),
    [
        ("return -1", abm.InputError, "should return a finite time of 0 or more"),
        ("pass", abm.InputError, r"\(found None\)"),
        ("raise ValueError(f'no {link.prey_name}')", ValueError, "no (aphid|mite)"),
        ("return 1 / (self.patch * 0)", ZeroDivisionError, "by zero"),
        ("return math.log(-world.now)", ValueError, "math domain error|expected a positive"),
        ("return math.exp(1000 * world.now)", OverflowError, "math range error"),
        ("return [1][link.prey]", IndexError, "out of range"),
        ("return {'aphid': 1}[link.prey_name]", KeyError, "mite"),
        ("self.level += 1; self.level = 0", AttributeError, "level"),
        ("return self.unset + 1", TypeError, "NoneType"),
        ("return self.prey_in_patch('mites')", abm.InputError, "Did you mean 'mite'"),
    ],
)
def test_an_error_is_pythons_own(line, error, message):
    subclass = handling_by("if world.now < 1:", "    return 0.1", line, members="unset = None")
    with pytest.raises(error, match=message):
        abm.simulate(SMALL, predator=subclass, engine="compiled")


@pytest.mark.slow
def test_a_whole_number_too_large_for_a_float_is_left_to_python(monkeypatch):
    monkeypatch.setattr("abm.simulation.engines.compiled_engine.EVENTS_PER_RECORDED_STRETCH", 200)
    subclass = handling_by(
        "if world.now > 8:",  # by when many lives have been passed on
        "    self.state = (self.state * 1103515245 + 12345) % 2**31",
        "return self.state % 5 / 10",
        members="state = 1",
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        ours = abm.simulate(meadow(), predator=subclass, workers=1)
    assert "line 5" in str(caught[0].message) and "repeated on the far slower mesa" in str(caught[0].message)
    theirs = abm.simulate(meadow(), predator=subclass, engine="mesa")
    assert ours.table("individuals").equals(theirs.table("individuals"))
