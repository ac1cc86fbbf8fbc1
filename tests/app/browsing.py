"""Working the page in Chromium, as a visitor does. A test that imports this skips without a browser."""

import re
from contextlib import contextmanager
from pathlib import Path

import pytest

pytest.importorskip("playwright", reason="needs the extra 'browser-test'")

from playwright.sync_api import expect

from analysis.benchmarks.page import CHROMIUM, press, settle

IN_CHROMIUM = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on PATH or in $ABM_CHROMIUM"),
]
PATIENCE = 120_000
expect.set_options(timeout=PATIENCE)


@contextmanager
def visit(browser, address, size=(1366, 650)):
    """It fails on an error in the page, and on a request for anything but the file or its own server."""
    faults, home = [], address.partition("#")[0]
    own = re.escape(home) + "$"
    if home.startswith("http"):
        own = rf"(http|ws){re.escape(home.removeprefix('http').rstrip('/'))}/"

    def note_request(request):
        if not re.match(rf"{own}|blob:|data:", request.url):
            faults.append(request.url)

    with browser.new_context(viewport={"width": size[0], "height": size[1]}) as context:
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


def do(page, button):
    press(page, button)
    settle(page)


def choose(page, label, option):
    page.get_by_label(label, exact=True).select_option(label=option)
    settle(page)


def clock(page):
    return float(page.inner_text(".abm-clock").split()[-3].replace(",", ""))


def play_a_little(page):
    before = page.inner_text(".abm-clock")
    press(page, "Play")
    expect(page.locator(".abm-clock")).not_to_have_text(before)
    do(page, "Pause")


def picture(page):
    return page.locator(".abm-arena").evaluate("(canvas) => canvas.toDataURL()")


def download(page, button):
    with page.expect_download() as event:
        press(page, button)
    return Path(event.value.path()).read_bytes()
