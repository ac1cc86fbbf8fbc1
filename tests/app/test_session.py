"""The lab without a browser."""

import gc
import io
import re
import weakref
import zipfile
from base64 import b64decode, b64encode
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("solara", reason="needs the extra 'app'")

import abm
from abm.app import drawing, runs
from abm.app.session import Session
from abm.files import csv_text
from abm.scenario.loading import parse_scenario
from abm.simulation.agent import forager_of


def opened(text):
    return Session(parse_scenario(text.encode(), "own.toml"))


def play_out(session):
    session.handle("speed", 9)
    while not session.handle("frame", 0.2)["stage"]["is_over"]:
        pass
    return session.handle("look")


def saved(session):
    archive = zipfile.ZipFile(io.BytesIO(b64decode(session.handle("save_data")["download"]["content"])))
    return {name: archive.read(name) for name in archive.namelist()}


def pictures(page):
    """Parsing also proves that the markup is well formed."""
    return ElementTree.fromstring(
        f"<p>{page['stage']['arena']}{page['stage']['timeline']}{page['charts']}</p>"
    )


def panels(page):
    return {one.get("data-panel") for one in pictures(page).iter("section")}


@pytest.mark.parametrize("name", abm.bundled_scenarios())
def test_every_slider_is_a_key_that_the_scenario_takes_and_data_can_always_be_saved(name):
    session = Session(abm.load_scenario(name))
    assert session.choice == name
    assert "watched/trials.csv" in saved(session)
    for one in session.parameters:
        assert session.scenario.with_values({one.key: one.value}).to_dict() == session.scenario.to_dict()
        assert one.value <= one.maximum
    page = session.handle("step")
    assert not re.search(r"\b(nan|inf)\b", ElementTree.tostring(pictures(page), "unicode"))
    assert "watched/trials.csv" in saved(session)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("holling", {"response", "rates", "budget"}),
        ("switching", {"response", "rates", "diet", "budget"}),
        ("seasons", {"rates", "seasons", "gap", "budget", "populations"}),
        ("lotka_volterra", {"populations", "phase", "rates", "gap", "budget"}),
    ],
)
def test_the_panels_fit_the_scenario(name, expected):
    session = Session(abm.load_scenario(name))
    while session.model.now < (1 if name in ("holling", "switching") else session.scenario.run.duration / 40):
        session.handle("step")
    page = session.handle("look")
    assert panels(page) == {"predator", *expected}
    assert ("lynx nullcline" in page["charts"]) == (name == "lotka_volterra")


def test_the_watched_run_and_the_unseen_replicates_are_those_of_abm_run(one_patch):
    session = opened(one_patch(more='[sweep]\n"species.mite.count" = [3, 9, 27]'))
    session.handle("set", "species.hunter.eats.mite.handling_time", "0.2")
    session.handle("set", "run.seed", "11")
    page = play_out(session)
    files = saved(session)
    scenario = parse_scenario(files["scenario.toml"], "scenario.toml")
    assert (scenario.run.seed, scenario.pairs[0].link.handling_time) == (11, 0.2)
    whole = abm.simulate(scenario, engine="mesa")
    for name in ("trials", "budgets", "comparison"):
        assert files[f"finished/{name}.csv"].decode() == csv_text(whole.table(name))
    watched = whole.trials.query("point == 1 and replicate == 0").iloc[0]
    assert pd.read_csv(io.BytesIO(files["watched/trials.csv"]))["eaten"].item() == watched["eaten"]
    assert f"mite {watched['eaten'] / watched['predator_time']:.2f} (theory 2.37)" in page["charts"]
    dots = pictures(page).findall(".//section[@data-panel='response']//circle[@class='abm-dot']")
    assert len(dots) == 3
    assert [session.pool.tables(point)["comparison"][0]["low"] for point in range(3)] == pytest.approx(
        whole.comparison.drop_duplicates("point")["low"].tolist()
    )


def test_the_populations_drawn_on_a_landscape_are_those_of_abm_run():
    session = Session(abm.load_scenario("huffaker").with_values({"run.duration": 20, "run.replicates": 1}))
    while not session.handle("frame", 0.19)["stage"]["is_over"]:
        pass
    again = abm.simulate(session.scenario, engine="mesa")
    drawn = {time: counts for time, *counts in session.record.populations.tolist()}
    for time, rows in again.populations.groupby("time"):
        assert drawn[time] == rows["count"].tolist()
    assert session.model.world.events == again.events > 1000


@pytest.mark.parametrize(
    ("key", "text", "reason"),
    [
        ("run.seed", "abc", "should be a number"),
        ("run.seed", "", "should be a number"),
        ("run.seed", "-1", "at least 0"),
        ("species.hunter.count", "2.5", "whole number"),
        ("species.hunter.count", "100000", "individuals in the browser"),
        ("species.hunter.eats.mite.attack_rate", "nan", "finite"),
    ],
)
def test_a_refused_value_keeps_the_run(one_patch, key, text, reason):
    session = opened(one_patch())
    before = session.handle("step")
    after = session.handle("set", key, text)
    assert reason in after["controls"]["refusals"][key]
    assert after["stage"] == before["stage"]
    assert after["controls"]["values"] == before["controls"]["values"]


@pytest.mark.parametrize(
    ("content", "reason"),
    [(b"", "format"), (b"format = [", "not valid TOML"), (b" " * 10_000_001, "larger than")],
    ids=["empty", "broken", "large"],
)
def test_a_refused_file_keeps_the_run(one_patch, content, reason):
    session = opened(one_patch())
    before = session.handle("step")
    after = session.handle("upload", "bad.toml", b64encode(content).decode())
    assert reason in after["controls"]["refusals"]["upload"]
    assert after["stage"] == before["stage"]


@pytest.mark.parametrize("name", ["E. coli", "<b>x</b> & 'y'"])
def test_a_slider_reaches_a_species_of_any_name(one_patch, name):
    session = opened(one_patch(name))
    session.handle("set", session.parameters[0].key, "7")
    assert session.model.counts()[name].item() == 7
    page = pictures(session.handle("step"))
    assert f"{name}: 7" in "".join(page.itertext())
    assert page.find(".//b") is None


def test_a_run_that_explodes_stops_with_the_reason(one_patch, monkeypatch):
    monkeypatch.setattr("abm.scenario.limits.GROWTH_ON_MESA", 500)
    session = opened(one_patch().replace("count = 12", "count = 12\nbirth_rate = 5"))
    assert "exploded" in play_out(session)["stage"]["news"]
    assert session.handle("reset")["stage"]["news"] == ""


@pytest.mark.parametrize(
    "species", ["count = 5\ndeath_rate = 1", "count = 0\neats.a.attack_rate = 1\neats.a.handling_time = 1"]
)
def test_a_scenario_without_predators_plays(species):
    page = play_out(opened(f"format = 1\nrun.duration = 3\nrun.replicates = 2\n[species.a]\n{species}"))
    assert "populations" in panels(page)
    assert "No predator to follow" in page["stage"]["timeline"]


def test_the_arena_marks_the_landscape_and_each_predator(one_patch):
    landscape = (
        '[landscape]\nmap = "OR|OO\\nO.|PO\\nOOOO"\nkinds.R.refuge_number = 2\nkinds.P.launch_post = true'
    )
    session = opened(one_patch(predator="dispersal_rate = 5\ntravel_time = 1", more=landscape))
    while not any(agent.cell is None for agent in session.model.agents):
        session.handle("step")
    page = pictures(session.handle("look"))
    marks = {
        name: page.find(f".//path[@class='abm-{name}']").get("d") for name in ("refuge", "barrier", "post")
    }
    assert marks["refuge"].startswith("M1.04 0.72")
    assert sorted(marks["barrier"].split("M")) == ["", "2 0v1", "2 1v1"]
    assert marks["post"].startswith("M2.86 1.32")
    colours = {int(one.get("data-number")): one.get("fill") for one in page.findall(".//*[@data-number]")}
    assert colours == {
        one.number: ["#0072B2", "#D55E00", "#009E73"][one.activity]
        for one in map(forager_of, session.model.agents)
    }


def test_a_chart_puts_values_where_its_axes_say():
    chart = drawing.Chart("x", "y")
    chart.add("dot", [10, 5, 7], [1, 4, np.nan], "red")
    svg = ElementTree.fromstring(f"<p>{chart.html}</p>")
    labels = [
        (one.get("class"), one.text, float(one.get("x", 0)), float(one.get("y", 0)))
        for one in svg.iter("text")
    ]
    x = {text: x for kind, text, x, _ in labels if not kind}
    y = {text: y - 4 for kind, text, _, y in labels if kind}
    dots = [float(one.get(axis)) for one in svg.iter("circle") for axis in ("cx", "cy")]
    assert dots == pytest.approx([x["10"], y["1"], (x["0"] + x["10"]) / 2, y["4"]], abs=0.6)


def test_nothing_is_kept_of_earlier_runs_and_traces_stay_short(one_patch):
    session = opened(one_patch())
    first = weakref.ref(session.model)
    session.handle("reset")
    gc.collect()
    assert first() is None
    trace = runs.Trace()
    for time in range(3 * runs.MAX_TRACED):
        trace.add([time, 0])
    times = [row[0] for row in trace.rows]
    assert (len(times), times[0], times[-1]) == (runs.MAX_TRACED, 0, 3 * runs.MAX_TRACED - 1)
    assert np.diff(times).max() <= 6
