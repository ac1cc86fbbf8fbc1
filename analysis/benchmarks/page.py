"""Frame rate, flicker and memory of `abm serve` in Chromium: python analysis/benchmarks/page.py [MINUTES]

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

import numpy as np
import psutil
from playwright.sync_api import Browser, Page, sync_playwright

NAMES = (os.environ.get("ABM_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, NAMES)), None)
WINDOWS = 10

# At each paint: has the arena changed, and is anything missing or has it moved?
WATCH = """() => {
  window.seen = { frames: 0, flickers: 0 };
  let last, place;
  (function look() {
    const arena = document.querySelector(".abm-arena"), box = arena?.getBoundingClientRect();
    const now = box && [box.x, box.y, box.width, box.height].join();
    if (!arena?.childElementCount || !document.querySelector(".abm-chart") || (place && now !== place))
      seen.flickers++;
    if (arena !== last) seen.frames++;
    [last, place] = [arena, now];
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


def cpu_seconds(server: psutil.Popen) -> np.ndarray:
    """Used so far by the server, and by the browser's processes."""
    browser = [process for process in psutil.Process().children(recursive=True) if process.pid != server.pid]
    return np.array([sum(sum(process.cpu_times()[:2]) for process in group) for group in ([server], browser)])


def measure(minutes: float, scenario: str = "huffaker") -> None:
    """Play at the usual speed, starting again whenever the run ends."""
    with served(scenario) as (address, server), chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(address, timeout=120_000)
        press(page, "Play")
        page.wait_for_selector(".abm-chart")
        page.evaluate(WATCH)
        tools = page.context.new_cdp_session(page)
        # CPU time for a frame says what a quiet machine would manage, whatever the load is now.
        print("minute  frames/s  flickers  server ms  browser ms  server MB  page MB  page nodes  load")
        for window in range(1, WINDOWS + 1):
            page.evaluate("() => { seen.frames = seen.flickers = 0; }")
            start, before = time.monotonic(), cpu_seconds(server)
            while time.monotonic() < start + 60 * minutes / WINDOWS:
                page.wait_for_timeout(500)
                if page.inner_text(".abm-play") == "Play":
                    press(page, "Play")
            shown, seconds = page.evaluate("seen"), time.monotonic() - start
            in_server, in_browser = 1000 * (cpu_seconds(server) - before) / max(1, shown["frames"])
            tools.send("HeapProfiler.collectGarbage")
            print(
                f"{window * minutes / WINDOWS:6.1f}{shown['frames'] / seconds:10.1f}{shown['flickers']:10}"
                f"{in_server:11.1f}{in_browser:12.1f}{server.memory_info().rss / 1e6:11.0f}"
                f"{tools.send('Runtime.getHeapUsage')['usedSize'] / 1e6:9.1f}"
                f"{tools.send('Memory.getDOMCounters')['nodes']:12}{psutil.getloadavg()[0]:6.1f}",
                flush=True,
            )


def draw(folder: Path) -> None:
    """The README's screenshot."""
    with served("holling") as (address, _), chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 730}, device_scale_factor=1.25)
        page.goto(address, timeout=120_000)
        press(page, "Faster")
        press(page, "Play")
        page.wait_for_function(
            "parseFloat(document.querySelector('.abm-clock').innerText.slice(4)) > 40", timeout=0
        )
        press(page, "Pause")
        page.wait_for_selector("[data-settled=true]")
        page.screenshot(path=folder / "lab.png")


if __name__ == "__main__":
    measure(float(sys.argv[1]) if sys.argv[1:] else 10, *sys.argv[2:])
