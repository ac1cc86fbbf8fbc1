"""The live page in Chromium. Every test also fails on an error in the page or a request to another host."""

import io
import signal
import zipfile
from http.client import HTTPConnection
from pathlib import Path

import pandas as pd
import pytest

pytest.importorskip("solara", reason="needs the extra 'app'")
pytest.importorskip("playwright", reason="needs the extra 'browser-test'")

from playwright.sync_api import expect

import abm
from abm.scenario.catalogue import by_topic
from analysis.benchmarks.page import press, run_trial, served, settle
from tests.app.browsing import (
    IN_CHROMIUM,
    PATIENCE,
    choose,
    clock,
    do,
    download,
    picture,
    play_a_little,
    visit,
)

pytestmark = IN_CHROMIUM

# The server, with no network: it stops dead if it so much as looks up another host.
OFFLINE = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background inherits none
def audit(event, arguments):
    if event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.connect"):
        host = arguments[1][0] if event == "socket.connect" else arguments[0]
        if host not in ("127.0.0.1", "localhost"):
            print("The server asked for", host, file=sys.stderr, flush=True)
            os._exit(1)
sys.addaudithook(audit)
from abm.cli.main import main
main()
"""


@pytest.fixture(scope="module")
def server():
    with served(command=("-c", OFFLINE)) as (address, process):
        yield address, process
        assert process.poll() is None


@pytest.fixture
def page(browser, server, capfd):
    with visit(browser, server[0]) as page:
        settle(page)
        yield page
        assert "see the terminal" not in page.inner_text(".abm-news")
    assert "Traceback" not in capfd.readouterr().err


def type_into(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")
    settle(page)


def upload(page, text):
    page.set_input_files(
        "[type=file]", {"name": "own.toml", "mimeType": "text/plain", "buffer": text.encode()}
    )
    expect(page.get_by_label("Scenario", exact=True)).to_have_value("opened file")


def test_play_pause_step_and_reset_from_the_keyboard(page):
    def key(name):
        page.get_by_role("button", name=name, exact=True).press("Enter")

    fresh = picture(page), page.inner_html(".abm-follow")
    key("Play")
    expect(page.locator(".abm-follow")).to_contain_text("mite 100%")
    key("Pause")
    settle(page)
    paused = clock(page)
    page.wait_for_timeout(500)
    assert clock(page) == paused
    assert picture(page) != fresh[0]
    key("Faster")
    key("Step")
    settle(page)
    assert clock(page) - paused == pytest.approx(0.225, abs=0.011)
    key("Reset")
    settle(page)
    assert clock(page) == 0
    assert (picture(page), page.inner_html(".abm-follow")) == fresh


def test_a_slider_then_play_and_a_refused_value(page):
    play_a_little(page)
    page.get_by_role("slider", name="Hunter count").press("ArrowRight")
    expect(page.locator(".abm-picture")).to_contain_text("hunter: 2")
    assert clock(page) == 0
    play_a_little(page)
    before = clock(page)
    type_into(page, "Attack rate on mite, typed", "-1")
    expect(page.locator("[data-key$=attack_rate] [role=alert]")).to_contain_text("should be at least 0")
    expect(page.get_by_label("Attack rate on mite, typed")).to_have_value("0.5")
    assert clock(page) == before

    press(page, "Play")  # typing while it plays is not overwritten, and it plays on
    box = page.get_by_label("Hunter count, typed")
    box.clear()
    box.press_sequentially("12", delay=200)
    box.press("Enter")
    expect(page.locator(".abm-picture")).to_contain_text("hunter: 12")
    expect(page.locator(".abm-clock")).not_to_contain_text(" 0.00 ")


def test_a_reload_restores_the_scenario_and_its_settings(page):
    choose(page, "Scenario", "legovic")
    page.get_by_label("A refuge").check()
    settle(page)
    do(page, "More settings")
    type_into(page, "Seed, typed", "12345")
    page.select_option("#abm-point-0", index=1)
    do(page, "Show theory")
    parts = "aside", ".abm-picture", "[data-panel=theory]"
    before = [page.inner_text(part) for part in parts]
    page.reload()
    do(page, "More settings")
    assert [page.inner_text(part) for part in parts] == before
    assert page.get_by_label("A refuge").is_checked()
    assert page.get_by_label("Seed, typed").input_value() == "12345"
    assert page.input_value("#abm-point-0") == "1"
    assert page.title() == "legovic · predator-abm"


def test_selecting_a_predator(page):
    choose(page, "Scenario", "patchy")
    heading = page.locator("[data-panel=predator] h2")
    numbers = []
    for _ in range(2):
        do(page, "Next predator")
        numbers.append(heading.inner_text().partition(":")[0])
    assert numbers == ["hunter 1", "hunter 2"]
    # Click the first spot of the picture that has a hunter's colour.
    spot = page.locator(".abm-arena").evaluate(
        """(canvas) => {
          const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
          const first = new Uint32Array(data.buffer).indexOf(0xff9d3e7a);
          return { x: first % canvas.width, y: Math.floor(first / canvas.width) };
        }"""
    )
    page.locator(".abm-arena").click(position=spot)
    expect(heading).not_to_contain_text("hunter 2:")


def test_every_bundled_scenario_opens_plays_and_fits_the_first_screen(page):
    groups = page.locator("#abm-scenario optgroup").all()
    menu = {group.get_attribute("label"): group.locator("option").all_inner_texts() for group in groups}
    assert menu == by_topic(abm.bundled_scenarios())
    do(page, "Show theory")
    for name in abm.bundled_scenarios():
        choose(page, "Scenario", name)
        assert page.inner_text(".abm-description") == abm.load_scenario(name).description
        do(page, "Step")
        assert clock(page) > 0, name
        assert "Error" not in page.inner_text(".abm-news"), name
        cut_off = page.locator(".abm-lab, .abm-stage, .abm-follow section").evaluate_all(
            """(parts) => parts
                .filter((it) => it.scrollHeight > it.clientHeight + 1 || it.scrollWidth > it.clientWidth + 1)
                .map((it) => it.tagName + it.className)"""
        )
        assert cut_off == [], name


def test_running_into_extinction(page, one_patch):
    upload(page, one_patch(run="duration = 60", predator="starvation_time = 3", more="conversion = 0.2"))
    run_trial(page)
    expect(page.locator(".abm-news")).to_contain_text("No mite or hunter left")
    expect(page.locator("[data-panel=predator] h2")).to_contain_text("died")
    expect(page.locator(".abm-picture")).to_contain_text("hunter: 0")
    do(page, "Reset")
    expect(page.locator(".abm-picture")).to_contain_text("hunter: 2")


def test_two_visitors_have_a_model_each(browser, server, page):
    with visit(browser, server[0]) as other:
        press(page, "Play")
        expect(page.locator(".abm-clock")).not_to_contain_text(" 0.00 ")
        do(other, "Faster")
        assert clock(other) == 0
        choose(other, "Scenario", "huffaker")
        play_a_little(other)
        do(page, "Pause")
        assert "mite" in page.inner_text(".abm-picture")
        assert "mite" not in other.inner_text(".abm-picture")


def test_names_stay_text(page, one_patch):
    name = "<b>x</b> $y$ {{1+1}}"
    text = one_patch(name, "duration = 5", more=f"conversion = 0.1\n[sweep]\n'species.{name}.count' = [5, 9]")
    upload(page, f"description = '{name}'\ntime_unit = '<b>x</b>'\n{text}")
    run_trial(page)
    do(page, "Show theory")
    for part in (".abm-description", "aside", ".abm-picture", ".abm-follow", ".abm-charts"):
        assert name in page.text_content(part), part
    page.evaluate("(name) => { location.hash = new URLSearchParams({ scenario: name }); }", name)
    expect(page.get_by_role("alert")).to_contain_text(f"There is no scenario '{name}'")
    assert "x" not in page.locator("b").all_text_contents()


def test_abm_run_repeats_the_download(page, command, tmp_path):
    type_into(page, "Duration, typed", "20")
    type_into(page, "Seed, typed", "77")
    page.select_option("#abm-point-0", "2")
    run_trial(page)
    (tmp_path / "scenario.toml").write_bytes(download(page, "Download scenario"))
    archive = zipfile.ZipFile(io.BytesIO(download(page, "Download data")))
    done = command("run", "scenario.toml", "--out", "again", "--set", "run.replicates=2", "--workers", "1")
    assert done.returncode == 0
    for name in ("trials", "budgets"):
        again = pd.read_csv(tmp_path / "again" / f"{name}.csv").query("point == 2 and replicate == 0")
        shown = pd.read_csv(archive.open(f"watched/{name}.csv"))
        pd.testing.assert_frame_equal(shown, again.reset_index(drop=True))
    eaten = pd.read_csv(archive.open("watched/trials.csv"))["eaten"].item()
    assert f"mite {eaten / 20:.2f}" in page.inner_text("[data-panel=rates]")


def test_the_server_keeps_to_this_computer(server):
    address, process = server

    def status(path, **headers):
        connection = HTTPConnection(address.removeprefix("http://"))
        connection.request("GET", path, headers=headers)
        code = connection.getresponse().status
        connection.close()
        return code

    assert {one.laddr.ip for one in process.net_connections() if one.status == "LISTEN"} == {"127.0.0.1"}
    assert status("/_solara/cdn/absent@1.0/absent.js") == 404
    assert (status("/"), status("/", Host="lab.invalid")) == (200, 400)
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "A" * 22 + "=="
    channel = "/jupyter/api/kernels/1/channels?session_id=1"
    assert status(channel, Origin="http://lab.invalid", **upgrade) == 403
    assert status(channel, Origin=address, **upgrade) == 101


def test_ctrl_c_stops_the_server_while_a_page_plays(browser, capfd):
    with served(command=("-c", OFFLINE)) as (address, process), browser.new_page() as page:
        page.set_default_timeout(PATIENCE)
        page.goto(address)
        press(page, "Play")
        expect(page.locator(".abm-clock")).not_to_contain_text(" 0.00 ")
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE / 1000) == 130
    assert capfd.readouterr().err == "Stopped.\n"


def test_the_components_work_in_a_solara_viz_page(browser, capfd):
    script = Path(__file__).parents[2] / "scenarios" / "own_page.py"
    with served(str(script), command=("-c", OFFLINE)) as (address, _), visit(browser, address) as page:
        for _ in range(2):
            press(page, "▶")
            page.wait_for_selector("[data-panel=budget]")
            expect(page.locator("[data-panel=rates]")).to_contain_text("your own predator")
            press(page, "❚❚")
            expect(page.get_by_role("button", name="Step")).to_be_enabled()
            press(page, "Reset")
            expect(page.locator("[data-panel=budget]")).to_have_count(0)
    assert "Traceback" not in capfd.readouterr().err
