"""`abm export`, and the page that it writes, without a browser."""

import gzip
import json
import re
import shlex
from base64 import b64decode
from pathlib import Path

import pytest

import abm
from abm.scenario.loading import parse_scenario

HANDLING = "species.hunter.eats.mite.handling_time"


@pytest.fixture
def small(one_patch):
    return parse_scenario(one_patch(run="duration = 4\nreplace_prey = true").encode(), "own.toml")


def index_of(path):
    return json.loads(re.search(r'application/json">(.*?)</script>', path.read_text(encoding="utf-8"))[1])


def outcome_of(packed):
    return dict(json.loads(gzip.decompress(b64decode(packed)))["views"][-1]["outcome"])


@pytest.mark.slow
def test_each_place_in_the_grid_holds_the_runs_of_its_own_settings(small, tmp_path):
    vary = {HANDLING: [0.1, 0.4], "species.mite.count": [8, 40]}
    path = abm.export(small, tmp_path / "lab.html", vary=vary, switches=["refuge"], trials=2, engine="mesa")
    variants = index_of(path)["variants"]
    assert len({json.dumps(variant["address"]) for variant in variants}) == 4
    for variant in variants:
        address = variant["address"]
        values = {HANDLING: float(address[HANDLING])}
        if address["refuge"] == "on":
            values["species.mite.refuge_number"] = 3
        swept = small.with_values(values).to_dict() | {"sweep": {"species.mite.count": [8, 40]}}
        whole = abm.simulate(abm.Scenario.from_dict(swept), engine="mesa")
        recorded = [outcome_of(packed)["mite eaten"] for point in variant["runs"] for packed in point]
        assert recorded == whole.trials.query("replicate < 2")["eaten"].tolist()
        assert variant["finding"] == [3, whole.summary]


@pytest.mark.slow
def test_both_engines_give_the_same_page_which_replaces_an_earlier_one(small, tmp_path):
    first = abm.export(small, tmp_path / "lab.html", engine="mesa").read_bytes()
    assert abm.export(small, tmp_path / "lab.html", engine="compiled").read_bytes() == first
    assert [path.name for path in tmp_path.iterdir()] == ["lab.html"]


def test_a_predator_of_your_own_is_recorded(small, tmp_path):
    class Fasting(abm.Predator):
        def decides_to_attack(self, world, link):
            return False

    path = abm.export(small, tmp_path / "lab.html", predator=Fasting, engine="mesa")
    assert outcome_of(index_of(path)["variants"][0]["runs"][0][0])["mite eaten"] == 0


def test_a_setting_without_effect_is_told_to_the_lecturer(small, tmp_path):
    with pytest.warns(abm.ScenarioWarning, match="landscape.wrap: has no effect"):
        abm.export(small, tmp_path / "lab.html", vary={"landscape.wrap": [True]}, engine="mesa")


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"trials": 4}, "from 1 to run.replicates, which is 3"),
        ({"trials": 1.5}, "whole number"),
        ({"vary": {HANDLING: []}}, "needs a list of values"),
        ({"vary": {HANDLING: 0.1}}, "needs a list of values"),
        ({"vary": {HANDLING: [1, 1.0]}}, "each given once"),
        ({"vary": {HANDLING: [0.1, -1]}}, "at least 0"),
        ({"vary": {"species.hunter.cuont": [1, 2]}}, "count"),
        ({"vary": {HANDLING: range(501)}}, "501 runs, and a page holds at most 500. Give fewer"),
        ({"switches": ["refuges"]}, "Did you mean 'refuge'"),
        ({"switches": ["refuge"], "vary": {"species.mite.refuge_number": [1, 2]}}, "one or the other"),
        ({"engine": "fast"}, "engine"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(small, tmp_path, arguments, reason):
    with pytest.raises(abm.InputError, match=reason):
        abm.export(small, tmp_path / "lab.html", **arguments)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("name", "reason"), [("mine.html", "not an exported lab"), ("mine.toml", "ends in")])
def test_another_file_is_never_overwritten(small, tmp_path, name, reason):
    (tmp_path / name).write_text("mine", encoding="utf-8")
    with pytest.raises(abm.InputError, match=reason):
        abm.export(small, tmp_path / name)
    assert (tmp_path / name).read_text(encoding="utf-8") == "mine"


def test_a_page_just_over_the_limit_is_refused_and_the_earlier_one_is_kept(small, tmp_path, monkeypatch):
    path = abm.export(small, tmp_path / "lab.html", engine="mesa")
    before = path.read_bytes()
    monkeypatch.setattr("abm.lab.export.MAX_BYTES", len(before))
    with pytest.raises(abm.InputError, match="the limit is"):
        abm.export(small, path, trials=2, engine="mesa")
    assert path.read_bytes() == before


@pytest.mark.slow
def test_the_command_refuses_a_large_page_with_advice(command, tmp_path):
    done = command("export", "holling", "--set", "run.duration=1000000")
    assert done.returncode == 2
    assert "the limit is 10 MB. Give fewer values in --vary" in done.stderr
    assert "lower run.duration (now 1,000,000)" in done.stderr
    assert list(tmp_path.iterdir()) == []


LESSONS = (Path(__file__).parents[2] / "docs" / "lessons.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "line", re.findall(r"^abm (export .*)", LESSONS, re.M), ids=lambda line: line.split()[3]
)
@pytest.mark.slow
def test_a_lesson_fits_in_10_mb(line, command, tmp_path):
    """To save time one of its two trials is recorded, in half of the room."""
    assert "--trials 2 " in line
    assert command(*shlex.split(line), "--trials", 1).returncode == 0
    (page,) = tmp_path.iterdir()
    assert 100_000 < page.stat().st_size < 5_000_000
