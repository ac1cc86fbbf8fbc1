"""An export opened from disk in Chromium. Every test also fails on an error in the page or any request."""

import io
import zipfile
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("playwright", reason="needs the extra 'browser-test'")

from matplotlib.colors import to_hex
from playwright.sync_api import expect

import abm
from abm.lab.marks import tint
from abm.scenario.loading import parse_scenario
from analysis.benchmarks.page import run_trial, settle
from tests.app.browsing import IN_CHROMIUM, choose, clock, do, download, picture, play_a_little, visit

pytestmark = IN_CHROMIUM
HANDLING = "species.hunter.eats.mite.handling_time"
SHORT = {"run.duration": 10, "run.warmup": 2, "run.replicates": 6}
RESPONSE = "[data-panel=response]"


@pytest.fixture(scope="module")
def lesson(tmp_path_factory):
    scenario = abm.load_scenario("holling").with_values(SHORT)
    vary = {"species.mite.count": [5, 20, 80], HANDLING: [0.1, 0.3]}
    path = tmp_path_factory.mktemp("export") / "lab.html"
    return abm.export(scenario, path, vary=vary, switches=["refuge"], trials=2, engine="mesa").as_uri()


@pytest.fixture
def page(browser, lesson):
    with visit(browser, lesson) as page:
        settle(page)
        yield page


def set_handling(page, text):
    choose(page, "Handling time on mite (hours)", text)


def count(page, selector):
    return page.locator(f"{RESPONSE} {selector}").count()


def test_it_plays_changes_a_setting_and_reveals_the_theory(page):
    assert page.title() == "holling · predator-abm"
    expect(page.locator("aside")).to_contain_text("This is a recording.")
    first, ticks = picture(page), page.locator(f"{RESPONSE} text").all_text_contents()
    play_a_little(page)
    assert clock(page) > 0
    assert picture(page) != first
    assert count(page, "polyline") == count(page, ".abm-cross") == page.locator("math").count() == 0

    for mites in (5, 80):
        choose(page, "Mite count", f"{mites} mite")
        run_trial(page)
    assert count(page, ".abm-present .abm-cross") == 2
    set_handling(page, "0.3")
    assert (count(page, ".abm-present .abm-cross"), count(page, ".abm-ghost .abm-cross")) == (0, 2)
    expect(page.locator(RESPONSE)).to_contain_text("before: Handling time on mite 0.1")
    assert count(page, ".abm-present polyline") == 0

    do(page, "Show theory")
    assert count(page, ".abm-present polyline") == 1
    assert page.locator("math mn").all_text_contents() == ["1", "0.5", "80", "1", "0.5", "0.3", "80"]
    expect(page.locator("[data-panel=theory]")).to_contain_text(f"{40 / (1 + 40 * 0.3):.2f} mite per hour")
    assert page.locator(f"{RESPONSE} text").all_text_contents() == ticks
    do(page, "Hide theory")
    assert count(page, ".abm-present polyline") == page.locator("math").count() == 0


def test_its_numbers_are_those_of_abm_run(page, command, tmp_path):
    settings = [f"--set={key}={value}" for key, value in (SHORT | {HANDLING: 0.3}).items()]
    holling = abm.load_scenario("holling").to_dict() | {"sweep": {"species.mite.count": [5, 20, 80]}}
    (tmp_path / "own.toml").write_text(abm.Scenario.from_dict(holling).to_toml(), encoding="utf-8")
    assert (
        command("run", "own.toml", "--out", "run", "--engine=mesa", "--workers=1", *settings).returncode == 0
    )
    results = abm.load_results(tmp_path / "run")
    expected = results.trials.query("point == 2 and replicate < 2")

    set_handling(page, "0.3")
    choose(page, "Mite count", "80 mite")
    for eaten in expected["eaten"]:
        run_trial(page)
        expect(page.locator(".abm-follow")).to_contain_text(f"{eaten} meals")  # counted by the page itself
    run_trial(page)
    expect(page.locator(".abm-news")).to_contain_text("Every recorded trial of this setting has been run")
    rates = (expected["eaten"] / 10).tolist()
    shown = page.locator("[data-panel=trials] td:nth-child(3)").all_inner_texts()
    assert shown == [f"{rate:.2f}" for rate in rates]
    table = pd.read_csv(io.BytesIO(download(page, "Download trials")))
    assert table["mite eaten"].tolist() == expected["eaten"].tolist()
    assert table["mite per hour"].tolist() == pytest.approx(rates)

    archive = zipfile.ZipFile(io.BytesIO(download(page, "Download data")))
    for name in results.names:
        assert archive.read(f"finished/{name}.csv") == (tmp_path / "run" / f"{name}.csv").read_bytes(), name
    assert (
        parse_scenario(download(page, "Download scenario"), "own.toml").points[2].pairs[0].link.handling_time
        == 0.3
    )
    page.get_by_label("Add many replicates").check()
    do(page, "Show theory")
    expect(page.locator("[data-panel=finding] p")).to_have_text(" ".join(results.summary))


def test_a_chart_puts_values_where_its_axes_say(page):
    run_trial(page)
    rate = pd.read_csv(io.BytesIO(download(page, "Download trials")))["mite per hour"].item()
    place = page.get_attribute(f"{RESPONSE} path.abm-cross", "transform").removeprefix("translate(")
    x, y = map(float, place.partition(")")[0].split())

    def axis(name, coordinate):
        ticks = page.locator(f"{RESPONSE} .abm-{name}").all()
        return sorted((float(tick.get_attribute(coordinate)), float(tick.text_content())) for tick in ticks)

    assert np.interp(x, *np.transpose(axis("across", "x"))) == pytest.approx(20)
    assert np.interp(y, *np.transpose(axis("up", "y"))) == pytest.approx(rate)


def test_a_link_restores_the_settings(browser, page):
    set_handling(page, "0.3")
    choose(page, "Mite count", "5 mite")
    page.get_by_label("A refuge").check()
    do(page, "Show theory")
    with visit(browser, page.url) as other:
        settle(other)
        assert picture(other) == picture(page)
        assert other.inner_text("[data-panel=theory]") == page.inner_text("[data-panel=theory]")
        assert other.locator("math mn").all_text_contents()[-2:] == ["0.3", "0"]  # all 5 are in the refuge


def test_text_from_a_scenario_or_the_address_stays_text(browser, one_patch, tmp_path):
    name = "</script><!--<b>x</b> $y$"
    text = one_patch(name, "duration = 3", more=f"[sweep]\n'species.{name}.count' = [5, 9]")
    heading = f"name = '</title>{name}'\ndescription = '{name}'\ntime_unit = '<b>x</b>'\n"
    scenario = parse_scenario((heading + text).encode(), "own.toml")
    path = abm.export(scenario, tmp_path / "lab.html", engine="mesa")
    with visit(
        browser, f"{path.as_uri()}#{urlencode({name: name, 'theory': 'on', 'replicates': 'on'})}"
    ) as page:
        expect(page.get_by_role("alert")).to_contain_text(f"{name} = {name} was not recorded")
        run_trial(page)
        assert page.title() == f"</title>{name} · predator-abm"
        panels = (f"[data-panel={panel}]" for panel in ("response", "theory", "trials", "predator"))
        for part in ("h1", ".abm-description", "aside", ".abm-picture", *panels):
            assert name in page.text_content(part), part
        assert "x" not in page.locator("b").all_text_contents()


def test_a_name_is_never_a_formula_in_the_table_of_trials(browser, one_patch, tmp_path):
    scenario = parse_scenario(one_patch("=1+1", "duration = 3").encode(), "own.toml")
    with visit(browser, abm.export(scenario, tmp_path / "lab.html", engine="mesa").as_uri()) as page:
        run_trial(page)
        assert "'=1+1 eaten" in pd.read_csv(io.BytesIO(download(page, "Download trials")))


def colours_at(page, places):
    """Of the picture at these places, given in sides of the arena from its centre, with north up."""
    pixels = page.locator(".abm-arena").evaluate(
        """(canvas, places) => places.map(([x, y]) => {
          const side = Math.min(canvas.width, canvas.height) - 12;
          const pixel = [canvas.width / 2 + x * side, canvas.height / 2 - y * side].map(Math.floor);
          return [...canvas.getContext("2d").getImageData(...pixel, 1, 1).data];
        })""",
        np.asarray(places).tolist(),
    )
    return [to_hex(np.divide(pixel, 255)) for pixel in pixels]


@pytest.mark.parametrize("shape", ["torus", "square", "dish"])
def test_an_open_arena_shows_true_positions_and_the_reach(browser, tmp_path, shape):
    size, reach, walks = 50, 4, {"speed": 3, "run_length": 10}
    link = {"detection_radius": reach, "handling_time": 0.5}
    scenario = abm.Scenario(
        run={"duration": 40, "warmup": 3, "seed": 1, "replicates": 2, "replace_prey": True},
        arena={"shape": shape, "size": size},
        species={"mite": {"count": 12, **walks}, "hunter": {"count": 1, "eats": {"mite": link}, **walks}},
    )
    path = abm.export(scenario, tmp_path / "lab.html", engine="mesa")
    model, (prey_colour, hunter_colour), ground = abm.PredatorModel(scenario), map(tint, (0, 1)), "#eef3e4"
    turns = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    compass = np.column_stack([np.cos(turns), np.sin(turns)])
    with visit(browser, path.as_uri(), (1900, 1200)) as page:
        expect(page.locator(".abm-picture")).to_contain_text("Positions are the model's own.")
        assert "for the eye" not in page.inner_text("body")
        for _ in range(2):
            do(page, "Faster")
        for _ in range(3):
            do(page, "Step")
            page.wait_for_timeout(800)  # until the rings of eaten prey have faded
            model.advance(float(page.get_attribute(".abm-arena", "data-time")))
            places = {name: [] for name in scenario.species}
            for agent in model.agents:
                places[agent.species_name].append(np.divide(agent.pos, size))
            prey, (hunter,) = np.array(places["mite"]), places["hunter"]
            assert colours_at(page, prey) == [prey_colour] * 12
            assert colours_at(page, prey[:, ::-1]).count(prey_colour) < 6  # a picture with its axes swapped
            assert colours_at(page, [hunter])[0] in (hunter_colour, prey_colour)  # which it may be handling
            for factor, is_tinted in ((0.9, True), (1.1, False)):
                ring = hunter + factor * reach / size * compass
                is_clear = np.linalg.norm(ring[:, None] - prey, axis=2).min(axis=1) > 0.015
                is_inside = np.linalg.norm(ring, 2 if shape == "dish" else np.inf, axis=1) < 0.49
                assert {colour != ground for colour in colours_at(page, ring[is_clear & is_inside])} == {
                    is_tinted
                }
        assert model.now > 10
