"""What a newcomer meets first: finding a scenario, starting a file, naming treatments, and slips."""

import tomllib

import pytest

import abm
from abm.scenario import catalogue
from abm.scenario.loading import SCHEMA
from abm.scenario.treatments import point_label


def test_list_gives_every_scenario_once_under_a_topic(command):
    lines = command("list").stdout.splitlines()
    assert sorted(line.split()[0] for line in lines if line.startswith("  ")) == abm.bundled_scenarios()
    assert lines[0] == "Functional responses" and lines[1].split()[0] == "holling"
    assert catalogue.OTHERS not in lines, "Give each bundled scenario a topic in abm/scenario/catalogue.py."


@pytest.mark.parametrize(
    ("words", "names"),
    [
        ("type3", "hill practice search_image"),
        ("Type III", "hill practice search_image"),
        ("sigmoid", "hill practice search_image"),
        ("type 1", "gut"),
        ("HUFFAKER", "huffaker huffaker_calibrated huffaker_pooled"),
        ("legovic flows", "food_web"),
        ("unicorn", ""),
    ],
)
def test_words_find_scenarios(words, names):
    assert abm.bundled_scenarios(words) == names.split()


def test_the_commands_search_too(command):
    assert "huffaker_pooled" in (listed := command("list", "huffaker").stdout) and "holling" not in listed
    assert "Did you mean 'huffaker'?" in command("list", "hufaker").stderr
    assert "hill, practice, search_image" in command("run", "type3").stderr


def test_new_writes_a_short_file_that_runs_and_never_overwrites(command, tmp_path):
    assert "abm run pond.toml" in command("new", "pond").stdout
    text = (tmp_path / "pond.toml").read_text(encoding="utf-8")
    assert text.startswith(f"#:schema {SCHEMA.as_uri()}\n") and len(text.splitlines()) < 30
    results = abm.simulate(tmp_path / "pond.toml")
    assert results.notices == [] and set(results.comparison["verdict"]) == {"agrees"}
    again = command("new", "pond.toml", "--from", "gause")
    assert again.returncode == 2 and "exists already" in again.stderr
    assert (tmp_path / "pond.toml").read_text(encoding="utf-8") == text


@pytest.mark.parametrize("name", abm.bundled_scenarios())
def test_a_copy_is_the_same_scenario_with_comments(name, tmp_path):
    path = abm.new_scenario(tmp_path / name, name)
    assert abm.load_scenario(path) == abm.load_scenario(name)
    assert "# The observed time" in path.read_text(encoding="utf-8")
    copy = abm.new_scenario(tmp_path / "copy", path).read_text(encoding="utf-8")
    assert copy.count("#:schema") == 1 and tomllib.loads(copy) == tomllib.loads(path.read_text("utf-8"))


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [("", None, "no name"), ("no/such", None, "no folder"), ("pond", "holing", "Did you mean 'holling'")],
)
def test_new_refuses_bad_input_and_writes_nothing(name, source, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(abm.InputError, match=message):
        abm.new_scenario(name, source)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("key", "home"),
    [
        ("species.hunter.attack_rate", "species.hunter.eats.mite.attack_rate"),
        ("species.hunter.handling_tme", "species.hunter.eats.mite.handling_time"),
        ("species.hunter.eats.mite.death_rate", "species.hunter.death_rate"),
        ("species.hunter.eats.mite.count", "species.mite.count"),
        ("species.mite.handling_time", "species.hunter.eats.mite.handling_time"),
        ("species.hunter.duration", "run.duration"),
        ("replicates", "run.replicates"),
        ("run.time_unit", "time_unit"),
    ],
)
def test_a_key_in_the_wrong_place_is_pointed_to_its_own(key, home):
    with pytest.raises(abm.InputError, match=f"'{home}'"):
        abm.load_scenario("holling").with_values({key: 1})


def test_points_are_named_by_their_labels_or_else_in_words_with_units():
    assert point_label(abm.load_scenario("gause"), 1) == "A refuge for the prey"
    rule = {"rule": "fixed_time", "time": 6}
    plain = abm.load_scenario("marginal_value").with_values({"sweep.species.finch.leaving": [rule]})
    label = point_label(plain, 1)
    assert "fixed time" in label and "6 minutes" in label and label.endswith("finch travel time 2 minutes")


@pytest.mark.parametrize("name", abm.bundled_scenarios())
def test_saving_keeps_the_order_and_the_labels_of_the_points(name):
    """A point's number sets its random numbers, and ties it to its rows in every table."""
    scenario = abm.load_scenario(name)
    saved = abm.Scenario(**tomllib.loads(scenario.to_toml()))
    assert saved.swept == scenario.swept
    assert saved._labels == scenario._labels
