"""The live lab without a browser."""

import gc
import io
import json
import re
import weakref
import zipfile
from base64 import b64decode, b64encode

import numpy as np
import pandas as pd
import pytest

import abm
from abm.files import csv_text
from abm.lab import runs
from abm.lab.session import Session
from abm.scenario.loading import parse_scenario

HANDLING = "species.hunter.eats.mite.handling_time"
STEADY = "duration = 30\nwarmup = 5\nreplace_prey = true"


def opened(text, address=None):
    session = Session(parse_scenario(text.encode(), "own.toml"))
    assert "refusal" not in session.handle("open", address or {})
    return session


def play_to(session, time=1e9, fills=False):
    """The last reply, as the page gets it."""
    while True:
        reply = json.loads(json.dumps(session.handle("advance", time, fills), allow_nan=False))
        if (reply["is_over"] or reply["clip"]["until"] >= time) and not (fills and reply["can_fill"]):
            return reply


def saved(session):
    archive = zipfile.ZipFile(io.BytesIO(b64decode(session.handle("save_data")["download"]["content"])))
    return {name: archive.read(name) for name in archive.namelist()}


def panels(reply):
    return {panel["name"]: panel for panel in reply["views"][-1]["panels"]}


def points(panel, mark, layer):
    chosen = [drawn for drawn in panel["marks"] if (drawn["mark"], drawn.get("layer")) == (mark, layer)]
    return np.array([point for drawn in chosen for point in drawn.get("points", [])])


@pytest.mark.parametrize("name", abm.bundled_scenarios())
@pytest.mark.slow
def test_every_bundled_scenario_takes_its_sliders_and_switches_and_can_be_saved(name):
    session = Session(abm.load_scenario(name))
    opening = session.handle("open", {})["opening"]
    assert opening["address"] == {"scenario": name}
    scenario = session.trial.scenario
    for slider in opening["settings"][:-1]:
        value = json.loads(slider["value"])
        assert scenario.with_values({slider["key"]: value}).to_dict() == scenario.to_dict()
        assert value <= slider["maximum"]
    assert "watched/trials.csv" in saved(session)
    reply = play_to(session, opening["scene"]["pace"] / 4)
    assert not re.search(r"\b(nan|inf)\b", json.dumps([opening, reply]))
    assert "watched/trials.csv" in saved(session)
    for switch, label, is_on in opening["switches"]:
        flipped = session.handle("open", {switch: "off" if is_on else "on"}, switch)
        assert "refusal" not in flipped, (switch, flipped)
        assert [switch, label, not is_on] in flipped["opening"]["switches"]
        assert session.trial.scenario != scenario


@pytest.mark.parametrize(
    ("name", "leading"),
    [
        ("holling", ["response"]),
        ("search_image", ["response", "share_killed"]),
        ("switching", ["response", "diet"]),
        ("marginal_value", ["residence"]),
        ("leaky_sieve", ["sieve"]),
        ("seasons", ["seasons"]),
        ("lotka_volterra", ["populations"]),
        ("huffaker", ["populations", "occupancy"]),
        ("evolution_branching", ["traits"]),
    ],
)
def test_each_scenario_leads_with_its_own_point(name, leading):
    first, *others = panels(Session(abm.load_scenario(name)).handle("open", {})).values()
    assert [first["name"], *(panel["name"] for panel in others[:1] if panel.get("shares_lead"))] == leading


def test_the_watched_run_the_unseen_replicates_and_the_finding_are_those_of_abm_run(one_patch):
    text = one_patch(run=STEADY, more='[sweep]\n"species.mite.count" = [3, 9, 27]')
    session = opened(text, {HANDLING: "0.2", "run.seed": "11", "trial": "2"})
    reply = play_to(session, fills=True)
    files = saved(session)
    scenario = parse_scenario(files["scenario.toml"], "scenario.toml")
    assert (scenario.run.seed, scenario.pairs[0].link.handling_time) == (11, 0.2)
    whole = abm.simulate(scenario, engine="mesa")
    for name in ("trials", "budgets", "comparison"):
        assert files[f"finished/{name}.csv"].decode() == csv_text(whole.table(name))
    watched = whole.trials.query("point == 1 and replicate == 1").iloc[0]
    assert pd.read_csv(io.BytesIO(files["watched/trials.csv"]))["eaten"].item() == watched["eaten"]
    rate = watched["eaten"] / watched["predator_time"]
    assert dict(reply["views"][0]["outcome"])["mite per unit time"] == pytest.approx(rate)
    assert reply["finding"] == [3, whole.summary]

    response, means = panels(reply)["response"], whole.comparison.drop_duplicates("point")
    assert points(response, "ring", "run") == pytest.approx(np.array([[9, rate]]), rel=1e-5)
    assert points(response, "dot", "replicates")[:, 1] == pytest.approx(means["observed"], rel=1e-5)
    assert points(response, "bar", "replicates")[::2, 1] == pytest.approx(means["low"], rel=1e-5)
    density, expected = points(response, "line", "theory").T
    assert expected == pytest.approx(0.5 * density / (1 + 0.5 * 0.2 * density), rel=1e-4)
    risks = points(panels(reply)["share_killed"], "dot", "replicates")[:, 1]
    assert risks == pytest.approx(means["observed"] / [3, 9, 27], rel=1e-5)


def test_the_populations_drawn_on_a_landscape_are_those_of_abm_run():
    session = Session(abm.load_scenario("huffaker").with_values({"run.duration": 20, "run.replicates": 1}))
    session.handle("open", {})
    drawn = {time: counts for time, *counts in play_to(session)["traces"]["counts"]}
    again = abm.simulate(session.trial.scenario, engine="mesa")
    for time, rows in again.populations.groupby("time"):
        assert drawn[time] == rows["count"].tolist()
    assert session.trial.model.world.events == again.events > 1000


@pytest.mark.parametrize(
    ("key", "text", "reason"),
    [
        ("run.seed", "abc", "should be a"),
        ("run.seed", "", "should be a"),
        ("run.seed", "-1", "at least 0"),
        ("species.hunter.count", "2.5", "whole number"),
        ("species.hunter.count", "100000", "individuals in the browser"),
        ("species.hunter.eats.mite.attack_rate", "nan", "finite"),
        ("species.hunter.cuont", "3", "not a setting of this page"),
        ("refuge", "yes", "on or off"),
        ("refuges", "on", "Did you mean 'refuge'"),
        ("point", "1", "from 0 to 0"),
        ("trial", "0", "from 1 to"),
        ("scenario", "scenarios/holling.toml", "There is no scenario"),
        ("scenario", "opened file", "Use Open file"),
    ],
)
def test_a_refused_address_keeps_the_run(one_patch, key, text, reason):
    session = opened(one_patch())
    before = session.trial
    assert reason in session.handle("open", {key: text}, key)["refusal"]
    assert session.trial is before


@pytest.mark.parametrize(
    ("content", "reason"),
    [(b"", "format"), (b"format = [", "not valid TOML"), (b" " * 10_000_001, "larger than")],
    ids=["empty", "broken", "large"],
)
def test_a_refused_file_keeps_the_run(one_patch, content, reason):
    session = opened(one_patch())
    before = session.trial
    assert reason in session.handle("upload", "bad.toml", b64encode(content).decode())["refusal"]
    assert session.trial is before


@pytest.mark.parametrize("name", ["E. coli", "<b>x</b> & 'y'"])
def test_a_slider_reaches_a_species_of_any_name(one_patch, name):
    session = opened(one_patch(name))
    key = session.handle("open", {})["opening"]["settings"][0]["key"]
    session.handle("open", {key: "7"}, key)
    assert session.trial.model.counts()[name].item() == 7


def test_switching_brings_a_second_prey_and_goes_with_it(one_patch):
    session = opened(one_patch())
    address = session.handle("open", {"switching": "on"}, "switching")["opening"]["address"]
    assert (address["switching"], address["second_prey"]) == ("on", "on")
    address["species.hunter.choice.switch_probability"] = "0.5"
    reply = session.handle("open", address | {"second_prey": "off"}, "second_prey")
    assert reply["opening"]["address"] == {"scenario": "your file"}


def test_the_equation_has_the_present_values(one_patch):
    reply = opened(one_patch(run=STEADY)).handle("open", {HANDLING: "0.25", "refuge": "on"})
    equation = reply["opening"]["equations"][0]
    numbers = re.findall(r"<mn>(.*?)</mn>", equation["formulas"][1])
    assert numbers == ["0.5", "9", "1", "0.5", "0.25", "9"]  # 3 of the 12 prey are in the refuge
    assert f"{4.5 / (1 + 4.5 * 0.25):.2f} mite" in equation["text"]


def test_a_run_that_explodes_stops_with_the_reason(one_patch, monkeypatch):
    monkeypatch.setattr("abm.scenario.limits.GROWTH_ON_MESA", 500)
    session = opened(one_patch().replace("count = 12", "count = 12\nbirth_rate = 5"))
    assert "exploded" in play_to(session)["views"][0]["news"]
    assert session.handle("open", {})["views"][0]["news"] == ""


@pytest.mark.parametrize(
    "species", ["count = 5\ndeath_rate = 1", "count = 0\neats.a.attack_rate = 1\neats.a.handling_time = 1"]
)
def test_a_scenario_without_predators_plays(species):
    reply = play_to(opened(f"format = 1\nrun.duration = 3\nrun.replicates = 2\n[species.a]\n{species}"))
    assert "populations" in panels(reply)


def test_the_scene_marks_the_landscape(one_patch):
    landscape = (
        '[landscape]\nmap = "OR|OO\\nO.|PO\\nOOOO"\nkinds.R.refuge_number = 2\nkinds.P.launch_post = true'
    )
    session = opened(one_patch(predator="dispersal_rate = 5\ntravel_time = 1", more=landscape))
    scene = session.handle("open", {})["opening"]["scene"]
    assert (scene["refuges"], scene["barren"], scene["posts"]) == ([1], [5], [6])
    assert (sorted(scene["east_walls"]), scene["south_walls"]) == ([[0, 1], [1, 1]], [])


def test_nothing_is_kept_of_earlier_runs_and_traces_stay_short(one_patch):
    session = opened(one_patch())
    first = weakref.ref(session.trial.model)
    session.handle("open", {})
    gc.collect()
    assert first() is None
    trace = runs.Trace()
    for time in range(3 * runs.MAX_TRACED):
        trace.add([time, 0])
    times = [row[0] for row in trace.rows]
    assert (len(times), times[0], times[-1]) == (runs.MAX_TRACED, 0, 3 * runs.MAX_TRACED - 1)
    assert np.diff(times).max() <= 6
