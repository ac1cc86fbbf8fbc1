"""The page in real Chromium. Every test also fails on an error in the page or a request to another host."""

import io
import re
import signal
import zipfile
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path

import pandas as pd
import pytest

pytest.importorskip("solara", reason="needs the extra 'app'")
pytest.importorskip("playwright", reason="needs the extra 'browser-test'")

from playwright.sync_api import expect

import abm
from analysis.benchmarks.page import CHROMIUM, chromium, press, served

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on PATH or in $ABM_CHROMIUM"),
]
PATIENCE = 120_000
expect.set_options(timeout=PATIENCE)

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
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def server():
    with served(command=("-c", OFFLINE)) as (address, process):
        yield address, process
        assert process.poll() is None


@contextmanager
def visit(browser, address):
    faults = []

    def note_request(request):
        if not re.match(rf"(blob:)?(http|ws){address.removeprefix('http')}/|data:", request.url):
            faults.append(request.url)

    with browser.new_context(viewport={"width": 1366, "height": 650}) as context:
        context.set_default_timeout(PATIENCE)
        page = context.new_page()
        page.on("request", note_request)
        page.on("websocket", note_request)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.goto(address)
        page.wait_for_selector(".abm-arena")
        yield page
        assert faults == []


@pytest.fixture
def page(browser, server, capfd):
    with visit(browser, server[0]) as page:
        yield page
        assert "see the terminal" not in page.inner_text(".abm-news")
    assert "Traceback" not in capfd.readouterr().err


def settle(page):
    page.wait_for_selector("[data-settled=true]")


def do(page, button):
    press(page, button)
    settle(page)


def events(page):
    return int(re.sub(r"\D", "", page.inner_text(".abm-events")))


def clock(page):
    return float(page.inner_text(".abm-clock").split()[-3].replace(",", ""))


def play_a_little(page):
    before = page.inner_text(".abm-events")
    press(page, "Play")
    expect(page.locator(".abm-events")).not_to_have_text(before)
    do(page, "Pause")


def play_to_the_end(page):
    for _ in range(4):
        press(page, "Faster")
    press(page, "Play")
    expect(page.locator(".abm-news")).to_contain_text("This run has ended")
    expect(page.locator(".abm-play")).to_have_text("Play")


def type_into(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")
    settle(page)


def upload(page, text):
    page.set_input_files(
        "[type=file]", {"name": "own.toml", "mimeType": "text/plain", "buffer": text.encode()}
    )
    expect(page.get_by_label("Scenario", exact=True)).to_have_value("your file")


def download(page, button):
    with page.expect_download() as event:
        press(page, button)
    return Path(event.value.path()).read_bytes()


def test_play_pause_step_and_reset_from_the_keyboard(page):
    def key(name):
        page.get_by_role("button", name=name, exact=True).press("Enter")

    fresh = page.inner_html(".abm-picture"), page.inner_html(".abm-charts")
    key("Play")
    page.wait_for_selector("[data-panel=response] circle.abm-dot")
    key("Pause")
    settle(page)
    paused, answered = clock(page), page.get_attribute(".abm-lab", "data-answered")
    page.wait_for_timeout(500)
    assert page.get_attribute(".abm-lab", "data-answered") == answered
    key("Faster")
    key("Step")
    settle(page)
    assert clock(page) - paused == pytest.approx(0.225, abs=0.011)
    key("Reset")
    settle(page)
    assert clock(page) == 0
    assert (page.inner_html(".abm-picture"), page.inner_html(".abm-charts")) == fresh


def test_a_slider_then_play_and_a_refused_value(page):
    play_a_little(page)
    page.get_by_role("slider", name="hunter: count").press("ArrowRight")
    expect(page.locator(".abm-predator")).to_have_count(2)
    assert clock(page) == 0
    play_a_little(page)
    before = events(page)
    type_into(page, "attack rate on mite, typed", "-1")
    expect(page.locator("[data-key$=attack_rate] [role=alert]")).to_contain_text("should be at least 0")
    expect(page.get_by_label("attack rate on mite, typed")).to_have_value("0.5")
    assert events(page) == before

    press(page, "Play")  # typing while it plays is not overwritten, and it plays on
    box = page.get_by_label("hunter: count, typed")
    box.clear()
    box.press_sequentially("12", delay=200)
    box.press("Enter")
    expect(page.locator(".abm-predator")).to_have_count(12)
    expect(page.locator(".abm-clock")).not_to_contain_text(" 0.00 ")


def test_typing_a_seed(page):
    first = page.inner_html(".abm-follow")
    type_into(page, "Seed", "12345")
    do(page, "Reset")
    assert page.inner_html(".abm-follow") != first
    type_into(page, "Seed", "seven")
    expect(page.get_by_role("alert")).to_contain_text("should be a number")
    type_into(page, "Seed", "1")
    assert page.inner_html(".abm-follow") == first


def test_selecting_a_predator(page):
    page.select_option("#abm-scenario", "patchy")
    settle(page)
    page.locator("[data-number='9']").click()
    expect(page.locator("[data-panel=predator] h2")).to_contain_text("hunter 9:")
    expect(page.locator("[data-panel=predator]")).to_contain_text("mite 100%")
    press(page, "Next predator")
    expect(page.locator("[data-panel=predator] h2")).to_contain_text("hunter 10:")


def test_every_bundled_scenario_opens_plays_and_fits_the_first_screen(page):
    assert page.locator("#abm-scenario option").all_inner_texts() == abm.bundled_scenarios()
    for name in abm.bundled_scenarios():
        page.select_option("#abm-scenario", name)
        settle(page)
        assert page.inner_text(".abm-description") == abm.load_scenario(name).description
        play_a_little(page)
        assert "see the terminal" not in page.inner_text(".abm-news"), name
        cut_off = page.locator(".abm-lab, .abm-lab aside, .abm-stage, .abm-follow section").evaluate_all(
            """(parts) => parts
                .filter((it) => it.scrollHeight > it.clientHeight + 1 || it.scrollWidth > it.clientWidth + 1)
                .map((it) => it.tagName + it.className)"""
        )
        assert cut_off == [], name


def test_running_into_extinction(page, one_patch):
    upload(page, one_patch(run="duration = 60", predator="starvation_time = 3", more="conversion = 0.2"))
    play_to_the_end(page)
    expect(page.locator(".abm-news")).to_contain_text("No mite or hunter left")
    expect(page.locator("[data-panel=predator] h2")).to_contain_text("died")
    assert page.locator(".abm-predator").count() == 0
    do(page, "Reset")
    assert page.locator(".abm-predator").count() == 2


def test_two_visitors_have_a_model_each(browser, server, page):
    with visit(browser, server[0]) as other:
        press(page, "Play")
        expect(page.locator(".abm-clock")).not_to_contain_text(" 0.00 ")
        do(other, "Faster")
        assert clock(other) == 0
        other.select_option("#abm-scenario", "huffaker")
        settle(other)
        play_a_little(other)
        do(page, "Pause")
        assert "mite" in page.inner_text(".abm-picture")
        assert "mite" not in other.inner_text(".abm-picture")


def test_names_stay_text(browser, tmp_path, one_patch):
    name = "<b>x</b> $y$ {{1+1}}"
    text = one_patch(name, "duration = 5", more=f"conversion = 0.1\n[sweep]\n'species.{name}.count' = [5, 9]")
    (tmp_path / "own.toml").write_text(f"description = '{name}'\ntime_unit = '<b>x</b>'\n{text}", "utf-8")
    with served(str(tmp_path / "own.toml")) as (address, _), visit(browser, address) as page:
        play_to_the_end(page)
        for part in (".abm-description", "aside", ".abm-picture", ".abm-follow", ".abm-charts"):
            assert name in page.text_content(part), part
        assert "x" not in page.locator("b").all_text_contents()


def test_abm_run_repeats_the_download(page, command, tmp_path):
    type_into(page, "duration, typed", "20")
    type_into(page, "Seed", "77")
    page.get_by_label("Run more replicates").uncheck()
    page.get_by_label("Point of the sweep").select_option(label="mite count 10")
    play_to_the_end(page)
    (tmp_path / "scenario.toml").write_bytes(download(page, "Download scenario"))
    archive = zipfile.ZipFile(io.BytesIO(download(page, "Download data")))
    done = command("run", "scenario.toml", "--out", "again", "--set", "run.replicates=2", "--workers", "1")
    assert done.returncode == 0
    for name in ("trials", "budgets"):
        again = pd.read_csv(tmp_path / "again" / f"{name}.csv").query("point == 2 and replicate == 0")
        shown = pd.read_csv(archive.open(f"watched/{name}.csv"))
        pd.testing.assert_frame_equal(shown, again.reset_index(drop=True))
    eaten = pd.read_csv(archive.open("watched/trials.csv"))["eaten"].item()
    assert f"mite {eaten / 20:.2f} " in page.inner_text("[data-panel=rates]")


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
            page.wait_for_selector("[data-panel=diet]")
            expect(page.locator("[data-panel=rates]")).to_contain_text("your own predator")
            press(page, "❚❚")
            expect(page.get_by_role("button", name="Step")).to_be_enabled()
            press(page, "Reset")
            expect(page.locator("[data-panel=diet]")).to_have_count(0)
    assert "Traceback" not in capfd.readouterr().err
