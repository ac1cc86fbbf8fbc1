"""What editors and help() show of the public names."""

import ast
import doctest
import inspect
import re
from pathlib import Path

import pytest

import abm

METHODS = {
    "Scenario": "from_dict with_values to_dict to_toml",
    "Results": "table figures",
    "PredatorModel": "advance counts",
    "World": "chance",
}
PUBLIC = {f"abm.{name}": getattr(abm, name) for name in abm.__all__}
PUBLIC |= {f"abm.theory.{name}": getattr(abm.theory, name) for name in abm.theory.__all__}
PUBLIC |= {
    f"abm.{owner}.{name}": getattr(getattr(abm, owner), name)
    for owner, names in METHODS.items()
    for name in names.split()
}
# Users call these classes. The others they only receive, or describe with a scenario's keys.
CALLED = [name for name, thing in PUBLIC.items() if not inspect.isclass(thing)]
CALLED += ["abm.Predator", "abm.PredatorModel"]


def undescribed(function):
    """The arguments that have no entry in the docstring, and "Returns" if a result has none."""
    text, signature = inspect.getdoc(function) or "", inspect.signature(function)
    described = set(re.findall(r"^    \**(\w+): \S", text, re.M))
    missing = [name for name in signature.parameters if name not in {*described, "self"} and name[0] != "_"]
    if signature.return_annotation not in (None, "None", signature.empty) and "\nReturns:\n" not in text:
        missing.append("Returns")
    return missing


@pytest.mark.parametrize("name", CALLED)
def test_every_argument_and_result_is_described(name):
    assert undescribed(PUBLIC[name]) == []


def test_a_missing_description_is_noticed():
    def careless(density, attack_rate) -> float:
        """The feeding rate.

        Args:
            density: Prey per unit of area.
        """

    assert undescribed(careless) == ["attack_rate", "Returns"]


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if ">>>" in (thing.__doc__ or "")])
def test_the_examples_hold(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = vars(inspect.getmodule(PUBLIC[name])).copy()
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    assert not doctest.DocTestRunner().run(example).failed


def test_type_checkers_see_the_names_that_python_does():
    source = ast.parse(Path(abm.__file__).read_text(encoding="utf-8"))
    (typed,) = (statement for statement in source.body if isinstance(statement, ast.If))
    homes = {alias.asname: statement.module for statement in typed.body for alias in statement.names}
    assert homes == abm._HOMES | {"theory": "abm"}
    assert Path(abm.__file__).with_name("py.typed").exists()
