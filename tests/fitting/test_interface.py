"""What help() shows of fits, plans and selectivity, and how their messages name options."""

import doctest
import inspect
import re
from pathlib import Path

import pytest
import typer.main

import abm
from abm.cli.main import app, as_flag
from abm.electivity.indices import Selectivity
from abm.errors import options_spelled
from abm.fitting.result import Fit
from abm.spreadsheets.diets import DietOptions, read_diet
from abm.spreadsheets.names import QUANTITIES
from abm.spreadsheets.trials import TrialOptions, read_trials

FUNCTIONS = [abm.fit, abm.selectivity, abm.plan_trial, abm.combine, abm.predict, abm.expected_eaten]
READING = {abm.fit: TrialOptions, abm.selectivity: DietOptions}
PACKAGES = ("spreadsheets", "likelihood", "calibration", "electivity", "fitting")


def keywords(function):
    parameters = inspect.signature(function).parameters.values()
    return {parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY}


@pytest.mark.parametrize("function", [*FUNCTIONS, Fit.save, Selectivity.save], ids=lambda f: f.__qualname__)
def test_every_argument_and_the_result_are_described(function):
    text = inspect.getdoc(function)
    arguments = set(inspect.signature(function).parameters) - {"self"}
    if function in READING:
        arguments |= set(READING[function].__annotations__)
    assert set(re.findall(r"^    \**([a-z_]+): ", text, re.M)) == arguments
    assert "\nReturns:\n" in text


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_the_examples_hold(function):
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, function.__name__, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


def test_the_typed_keywords_are_those_that_the_readers_take():
    assert set(TrialOptions.__annotations__) == keywords(read_trials)
    assert set(DietOptions.__annotations__) == keywords(read_diet) | set(QUANTITIES)


@pytest.mark.parametrize(
    ("options", "in_python", "in_a_command"),
    [
        ({"replaced": None}, "replaced=True or replaced=False", "--replaced or --not-replaced"),
        ({"models": "type9"}, "models='type9':", "--model type9:"),
        ({"skip_lines": [999]}, "skip_lines=:", "--skip-line:"),
        ({"predators": -1.5}, "predators=-1.5:", "--predators -1.5:"),
    ],
)
def test_an_error_names_options_as_the_user_types_them(options, in_python, in_a_command):
    options = {"replaced": False} | options
    with pytest.raises(abm.InputError, match=in_a_command), options_spelled(as_flag):
        abm.fit("example:daphnia", **options)
    with pytest.raises(abm.InputError, match=in_python):
        abm.fit("example:daphnia", **options)


def test_messages_spell_no_flag_themselves_and_name_only_real_ones():
    paths = [path for package in PACKAGES for path in Path(abm.__file__).parent.glob(f"{package}/*.py")]
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    assert re.findall(r"--[a-z][a-z-]*", source) == []
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for parameter in command.params for flag in parameter.opts}
    named = {as_flag(keyword, None, False) for keyword in re.findall(r"option\([\"'](\w+)", source)}
    assert named and named <= flags
