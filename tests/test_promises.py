"""The two promises: released programs keep working, and stored files keep opening.

Add to tests/format_1/ and tests/public_api.txt. Never change or remove what they hold.
"""

import importlib
import importlib.util
import inspect
import shutil
from pathlib import Path

import pytest
import typer.main

import abm
from abm.cli.main import app
from abm.spreadsheets.diets import DietOptions
from abm.spreadsheets.trials import TrialOptions

HERE = Path(__file__).parent
STORED = HERE / "format_1"
HAS_APP = importlib.util.find_spec("solara") is not None
MEMBERS = {
    "Scenario": "from_dict to_dict to_toml with_values points notices",
    "Results": "trials budgets populations comparison names table figures notices well_mixed summary",
    "Predator": "notices decides_to_attack captures time_to_handle finish_meal last_meal patch born",
    "PredatorModel": "step advance counts",
    "World": "now chance uniform exponential normal",
    "Link": "prey",
}


def public_api():
    """One line for each name, each argument with its place and default, and each flag."""
    things = {f"abm.{name}": getattr(abm, name) for name in abm.__all__}
    things |= {f"abm.theory.{name}": getattr(abm.theory, name) for name in abm.theory.__all__}
    if HAS_APP:
        lab = importlib.import_module("abm.app")
        things |= {f"abm.app.{name}": getattr(lab, name) for name in lab.__all__}
    for owner, names in MEMBERS.items():
        things |= {f"abm.{owner}.{name}": getattr(getattr(abm, owner), name) for name in names.split()}
    for name, thing in things.items():
        yield name
        if (callable(thing) and not inspect.isclass(thing)) or name in (
            "abm.PredatorModel",
            "abm.theory.PredatorPrey",
        ):
            for place, one in enumerate(inspect.signature(thing).parameters.values()):
                if one.name != "self" and not one.name.startswith("_"):
                    default = (
                        ""
                        if one.default is one.empty
                        else f"={getattr(one.default, '__name__', one.default)}"
                    )
                    yield f"{name} {'*' if one.kind is one.KEYWORD_ONLY else place} {one.name}{default}"
    for name, command in typer.main.get_command(app).commands.items():
        yield f"abm {name}"
        yield from (f"abm {name} {flag}" for one in command.params for flag in one.opts + one.secondary_opts)


def fitting_api():
    """The keywords that read a table, and the attributes and columns of what comes back."""
    yield from (f"abm.fit ** {keyword}" for keyword in TrialOptions.__annotations__)
    yield from (f"abm.selectivity ** {keyword}" for keyword in DietOptions.__annotations__)
    results = {
        "fit": abm.fit("example:daphnia", replaced=False),
        "selectivity": abm.selectivity("example:bottles", volume=10, duration=20),
        "plan_trial": abm.plan_trial(0.5, 0.1, [5, 20, 80], replicates=5, duration=2, repeats=20),
    }
    for function, result in results.items():
        for name in dir(result):
            if name.startswith("_"):
                continue
            place, member = f"abm.{function}().{name}", getattr(result, name)
            yield place
            yield from (f"{place} column {column}" for column in getattr(member, "columns", ()))
            if callable(member):
                for parameter in inspect.signature(member).parameters.values():
                    yield f"{place} {parameter.name}={parameter.default}"
    yield from (f"abm.predict() column {column}" for column in abm.predict(results["fit"], draws=20))


def test_the_public_interface_is_the_pinned_one():
    pinned = set((HERE / "public_api.txt").read_text(encoding="utf-8").splitlines())
    if not HAS_APP:
        pinned = {line for line in pinned if not line.startswith("abm.app.")}
    present = {*public_api(), *fitting_api()}
    assert pinned - present == set(), "released, and now gone or changed"
    assert present - pinned == set(), "new: pin it, if it is meant to be promised"


@pytest.mark.parametrize(
    "path", sorted(STORED.rglob("*.toml")), ids=lambda path: path.relative_to(STORED).as_posix()
)
def test_a_format_1_scenario_runs(path):
    assert abm.simulate(path).trials["eaten"].sum() > 0


@pytest.mark.parametrize(
    ("folder", "figures"),
    [
        ("results", {"response", "time_budget", "populations", "gap"}),
        ("life_history", {"populations", "individuals", "trait"}),
        ("open_arena", {"paths", "attack_steps"}),
    ],
)
def test_a_format_1_folder_opens_whole(folder, figures):
    results = abm.load_results(STORED / folder)
    assert results.names == sorted(path.stem for path in (STORED / folder).glob("*.csv"))
    for name in results.names:
        header, *rows = (STORED / folder / f"{name}.csv").read_text(encoding="utf-8").splitlines()
        assert len(results.table(name)) == len(rows)
        assert set(header.split(",")) <= set(results.table(name))
    assert results.scenario.run.seed == 7
    assert figures <= results.figures().keys()


def test_a_newer_folder_is_refused(tmp_path):
    manifest = shutil.copytree(STORED / "results", tmp_path / "copy") / "manifest.json"
    manifest.write_text(manifest.read_text("utf-8").replace('"format": 1', '"format": 99'))
    with pytest.raises(abm.InputError, match="newer than this release"):
        abm.load_results(manifest.parent)


def test_a_subclass_can_read_all_that_the_manual_offers():
    read = []

    class Reader(abm.Predator):
        def notices(self, world, link):
            assert isinstance(world, abm.World) and isinstance(link, abm.Link)
            rates = link.attack_rate, link.handling_time, link.energy, link.capture_probability
            read.append(
                (link.prey, link.prey_name, *rates, self.cell.coordinate, self.model.now <= world.now)
            )
            return True

    link = {"attack_rate": 0.5, "handling_time": 0.25, "energy": 3, "capture_probability": 0.75}
    species = {"mite": {"count": 20}, "hunter": {"count": 1, "eats": {"mite": link}}}
    abm.PredatorModel(abm.Scenario(run={"duration": 5, "seed": 1}, species=species), predator=Reader).advance(
        5
    )
    assert set(read) == {(0, "mite", 0.5, 0.25, 3, 0.75, (0, 0), True)}
