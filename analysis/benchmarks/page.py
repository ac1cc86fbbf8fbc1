"""Frame rate, flicker and memory of the lab in Chromium, live and exported.

    python analysis/benchmarks/page.py [MINUTES] [live|exported|both] [SCENARIO]

Needs the extras `app` and `browser-test`, and Chromium on PATH or named by $ABM_CHROMIUM.
"""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from playwright.sync_api import Browser, Page, sync_playwright

import abm

NAMES = (os.environ.get("ABM_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, NAMES)), None)
WINDOWS = 10

# At each paint: has the arena been drawn for a new time, and is anything missing or has it moved?
WATCH = """() => {
  window.seen = { frames: 0, flickers: 0 };
  let last, place;
  (function look() {
    const arena = document.querySelector(".abm-arena"), box = arena?.getBoundingClientRect();
    const now = box && [box.x, box.y, box.width, box.height].join();
    if (!arena?.width || !document.querySelector(".abm-chart") || (place && now !== place))
      seen.flickers++;
    if (arena.dataset.time !== last) seen.frames++;
    [last, place] = [arena.dataset.time, now];
    requestAnimationFrame(look);
  })();
}"""


@contextmanager
def served(*arguments: str, command: tuple[str, ...] = ("-m", "abm")) -> Iterator[tuple[str, psutil.Popen]]:
    """The address and the process of `abm serve`."""
    line = [sys.executable, *command, "serve", *arguments, "--port", "0", "--no-open"]
    with psutil.Popen(line, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())
            assert address, "the server did not start"
            yield address[0], server
        finally:
            if server.poll() is None:
                server.kill()


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        yield browser


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).click()


def settle(page: Page) -> None:
    page.wait_for_selector("[data-settled=true]")


def cpu_seconds(server: psutil.Popen | None) -> np.ndarray:
    """Used so far by the server, if there is one, and by the browser's processes."""
    servers = [server] if server else []
    children = psutil.Process().children(recursive=True)
    browser = [process for process in children if not server or process.pid != server.pid]
    return np.array([sum(sum(process.cpu_times()[:2]) for process in group) for group in (servers, browser)])


def measure(address: str, server: psutil.Popen | None, minutes: float) -> None:
    """Play at the usual speed with the theory shown, starting again whenever the run ends."""
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(f"{address}#theory=on", timeout=120_000)
        settle(page)
        press(page, "Play")
        page.evaluate(WATCH)
        tools = page.context.new_cdp_session(page)
        # CPU time for a frame says what a quiet machine would manage, whatever the load is now.
        print("minute  frames/s  flickers  server ms  browser ms  server MB  page MB  page nodes  load")
        for window in range(1, WINDOWS + 1):
            page.evaluate("() => { seen.frames = seen.flickers = 0; }")
            start, before = time.monotonic(), cpu_seconds(server)
            while time.monotonic() < start + 60 * minutes / WINDOWS:
                page.wait_for_timeout(500)
                if page.locator("[data-settled=true]").count():
                    press(page, "Play")
            shown, seconds = page.evaluate("seen"), time.monotonic() - start
            in_server, in_browser = 1000 * (cpu_seconds(server) - before) / max(1, shown["frames"])
            tools.send("HeapProfiler.collectGarbage")
            print(
                f"{window * minutes / WINDOWS:6.1f}{shown['frames'] / seconds:10.1f}{shown['flickers']:10}"
                f"{in_server:11.1f}{in_browser:12.1f}{server.memory_info().rss / 1e6 if server else 0:11.0f}"
                f"{tools.send('Runtime.getHeapUsage')['usedSize'] / 1e6:9.1f}"
                f"{tools.send('Memory.getDOMCounters')['nodes']:12}{psutil.getloadavg()[0]:6.1f}",
                flush=True,
            )


def main(minutes: str = "10", kind: str = "both", scenario: str = "huffaker") -> None:
    if kind != "exported":
        print("Live")
        with served(scenario) as (address, server):
            measure(address, server, float(minutes))
    if kind != "live":
        print("Exported")
        with TemporaryDirectory() as folder:
            few = abm.load_scenario(scenario).with_values({"run.replicates": 2})
            measure(abm.export(few, Path(folder) / "lab.html").as_uri(), None, float(minutes))


def run_trial(page: Page) -> None:
    press(page, "Run a trial")
    settle(page)


def draw(folder: Path) -> None:
    """The manual's screenshots: the live lab in mid-discovery, and an export of an open arena."""
    with served("holling") as (address, _), chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 730}, device_scale_factor=1.25)
        page.set_default_timeout(120_000)
        page.goto(f"{address}#run.duration=50")
        for handling_time in ("0.2", "0.1"):
            page.get_by_label("Handling time on mite, typed").fill(handling_time)
            page.keyboard.press("Enter")
            for point in "1235674":
                settle(page)
                page.select_option("#abm-point-0", point)
                run_trial(page)
        press(page, "Show theory")
        settle(page)
        page.screenshot(path=folder / "lab.png")
        with TemporaryDirectory() as scratch:
            short = abm.load_scenario("disc_experiment").with_values({"run.duration": 10})
            path = abm.export(short, Path(scratch) / "lab.html", switches=["refuge"])
            page.goto(f"{path.as_uri()}#replicates=on")
            settle(page)
            page.get_by_label("A refuge").check()
            run_trial(page)
            page.screenshot(path=folder / "lab_export.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
