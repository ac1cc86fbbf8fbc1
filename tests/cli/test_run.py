"""The `abm run` and `abm list` commands, and the report, as a user meets them."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

import abm
from abm.cli.run import with_settings
from abm.files import read_csv
from abm.report import words

ROOT = Path(__file__).parents[2]
QUICK = {"run.duration": 5, "run.replicates": 3}


def test_the_main_job(command, tmp_path):
    done = command("run", "holling")
    (folder,) = (tmp_path / "results").iterdir()
    assert done.returncode == 0
    assert folder.name in done.stdout
    assert "agrees in 8 of 8" in done.stdout.splitlines()[-1]
    figures = ("response", "residuals", "share_killed", "time_budget", "timelines")
    assert {path.name for path in (folder / "figures").iterdir()} == {
        f"{name}.{suffix}" for name in figures for suffix in ("png", "svg")
    }
    assert "http" not in (folder / "report.html").read_text(encoding="utf-8").split("base64,")[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["holing"], "Did you mean 'holling'"),
        (["holling", "--set", "run.duraton=1"], "Did you mean 'duration'"),
        (["holling", "--set", "run.duration=nan"], "run.duration: should be a finite number"),
        (["holling", "--set", "duration"], "KEY=VALUE"),
        (["holling", "--engine", "fast"], "compiled, mesa"),
        (["holling", "--workers", "0"], "workers: should be"),
        (["."], "is a folder"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path, arguments, message):
    done = command("run", *arguments)
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert message in done.stderr


@pytest.mark.parametrize(
    "values",
    [
        {"species.mite.count": 0},
        {"species.hunter.count": 0},
        {"species.hunter.eats": {}},
        {"species.hunter.eats.mite.handling_time": 0},
        {"species.hunter.eats.mite.attack_rate": 0},
        {"species.hunter.death_rate": 50, "species.mite.death_rate": 50},
        {"run.replicates": 1},
        {"sweep.run.replace_prey": [True, False], "sweep.species.hunter.count": [0, 2]},
    ],
    ids=str,
)
def test_nothing_and_extinction_are_ordinary_results(values, tmp_path):
    results = abm.run(abm.load_scenario("holling").with_values(QUICK | values), tmp_path)
    assert (tmp_path / "report.html").exists()
    assert not len(results.comparison.query("standing == 'exact' and verdict == 'differs'"))


def test_names_stay_text(tmp_path):
    names = ["<script>x</script>", "=1+1", "NA", "$\\frac$", "'q", "007", "猫"]
    links = dict.fromkeys(names[1:], {"attack_rate": 1, "handling_time": 0.1})  # noqa: RUF024
    species = {name: {"count": 5} for name in names[1:]} | {names[0]: {"count": 1, "eats": links}}
    run = {"duration": 5, "replicates": 3, "replace_prey": True}
    results = abm.run(abm.Scenario(name="<b>x</b>", run=run, species=species), tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "<b>" not in page
    assert ",'=1+1," in (tmp_path / "trials.csv").read_text(encoding="utf-8")
    assert results.trials["prey"].unique().tolist() == names[1:]


def test_numbers_are_read_back_to_the_last_digit(tmp_path):
    table = abm.simulate(abm.load_scenario("holling").with_values(QUICK)).budgets[["time"]]
    table.to_csv(tmp_path / "table.csv", index=False)
    assert pd.concat(read_csv(tmp_path / "table.csv", ())).equals(table)


@pytest.mark.parametrize("script", ["in_python", "what_if", "own_predator"])
@pytest.mark.slow
def test_the_example_scripts_run(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "scenarios" / f"{script}.py"))
    assert len(capsys.readouterr().out.splitlines()) > 3


@pytest.mark.parametrize("name", ["mixed", "grid"])
@pytest.mark.slow
def test_the_workloads_run_alike_on_both_engines(shared, name):
    scenario = abm.load_scenario(shared / "workloads" / f"{name}.toml")
    assert abm.simulate(scenario).populations["count"].min() > 300
    short = scenario.with_values({"run.duration": 1})
    assert abm.simulate(short).budgets.equals(abm.simulate(short, engine="mesa").budgets)


def test_the_summary_names_the_main_causes_of_a_gap():
    said = " ".join(words.verdicts(abm.simulate("patchy")))
    assert "did not make up for poor ones. The largest steps of the gap: patchiness -1.3." in said
    assert "gap: aggregation +1.7, patchiness -1.3." in said


def test_the_summary_says_when_prey_ran_down_in_the_warm_up():
    scenario = abm.load_scenario("holling").with_values(QUICK | {"run.replace_prey": False})
    assert "set run.replace_prey = true" in " ".join(words.advice(abm.simulate(scenario)))


def test_a_guessed_code_page_gets_a_notice(command, tmp_path):
    text = abm.load_scenario("holling").with_values({"name": "Волк", "reference": ""}).to_toml()
    (tmp_path / "old.toml").write_bytes(text.encode("cp1251"))
    assert "read as Windows-1252" in command("run", "old.toml", "--set", "run.duraton=1").stderr


def test_the_summary_says_why_one_replicate_decides_nothing():
    scenario = abm.load_scenario("holling").with_values({"run.replicates": 1})
    assert "One replicate gives no interval" in " ".join(words.verdicts(abm.simulate(scenario)))


def test_a_switcher_with_one_prey_is_a_plain_predator():
    choice = {"species.hunter.choice": {"rule": "last_meal", "switch_probability": 0.2}}
    plain = abm.load_scenario("holling").with_values(QUICK)
    assert abm.simulate(plain.with_values(choice)).comparison.equals(abm.simulate(plain).comparison)


@pytest.mark.parametrize("word", ["false", "False", "FALSE"])
def test_set_takes_a_truth_value_in_any_case(word):
    assert with_settings("holling", [f"run.replace_prey={word}"]).run.replace_prey is False
