"""How soon the lab redraws in a real browser: after a changed setting, and on a million samples.

It needs the extra `test`, and Chromium with its driver on PATH.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from selenium import webdriver
from selenium.common import ElementClickInterceptedException, StaleElementReferenceException
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

import gridsim

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--no-proxy-server",
    "--window-size=1440,1000",
)
_PATIENCE_S = 180
# From the key press, or the zoom, to the frame after Plotly has drawn new samples.
_STOPWATCH = """
const plot = document.querySelector(arguments[0] + ' .js-plotly-plot'), old = plot.data[0].y.bdata;
window.taken = null;
window.started = performance.now();
document.addEventListener('keydown', event => window.started = event.timeStamp, {once: true});
plot.on('plotly_afterplot', function drawn() {
    if (plot.data[0].y.bdata === old) return;
    plot.removeListener('plotly_afterplot', drawn);
    const stop = () => window.taken = performance.now() - window.started;
    requestAnimationFrame(() => setTimeout(stop));
});
"""


def find_browser() -> tuple[str, str] | None:
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    browser, driver = (
        next(filter(None, map(shutil.which, names)), None),
        shutil.which("chromedriver"),
    )
    return (browser, driver) if browser and driver else None


@contextmanager
def running_lab(*arguments: str, folder: Path | None = None) -> Iterator[str]:
    """The address of `gridsim lab`, in a process of its own."""
    command = [sys.executable, "-u", "-m", "gridsim", "lab", "--port", "0", *arguments]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        environment = os.environ | {"TMPDIR": scratch}
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, cwd=folder, env=environment
        ) as process:
            try:
                assert process.stdout
                words = process.stdout.readline().split()
                yield next(word for word in words if word.startswith("http://127.0.0.1:"))
            finally:
                process.terminate()


@contextmanager
def chromium(downloads: Path) -> Iterator[webdriver.Chrome]:
    if not (found := find_browser()):
        raise SystemExit("This needs chromium and chromedriver on PATH.")
    options = webdriver.ChromeOptions()
    options.binary_location = found[0]
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in _FLAGS + ("--no-sandbox",) * as_root:
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # With the driver's path given, Selenium downloads nothing.
    with webdriver.Chrome(options, webdriver.ChromeService(found[1])) as driver:
        yield driver


class Page:
    """The lab, as a user works it. Elements are named by their ids."""

    def __init__(self, driver: webdriver.Chrome, address: str) -> None:
        self.driver = driver
        driver.get(address)
        self.shows("simulate-verdict", "The fault is on")
        self.drawn("simulate-waves")

    def until(self, condition: Callable[[], Any]) -> Any:
        passing = [StaleElementReferenceException, ElementClickInterceptedException]
        return WebDriverWait(self.driver, _PATIENCE_S, 0.1, passing).until(lambda _: condition())

    def find(self, selector: str) -> Any:
        return self.until(lambda: self.driver.find_element(By.CSS_SELECTOR, selector))

    def text(self, id: str) -> str:
        return self.until(lambda: [self.find(f"#{id}").text])[0]

    def shows(self, id: str, text: str) -> str:
        return self.until(lambda: text in (shown := self.text(id)) and shown)

    def drawn(self, id: str) -> None:
        self.find(f"#{id} .scatterlayer .trace")

    def go(self, view: str) -> None:
        self.find(f"#view label:has(input[value={view}])").click()
        self.until(self.find(f"#{view}-view").is_displayed)

    def enter(self, id: str, text: str) -> None:
        self.type_into(self.find(f"input#{id}, #{id} input"), text)

    def type_into(self, box: Any, text: str) -> None:
        self.driver.execute_script("arguments[0].focus(); arguments[0].select()", box)
        box.send_keys(text, Keys.ENTER)

    def choose(self, id: str, label: str) -> None:
        self.choose_in(self.find(f"#{id}"), label)

    def choose_in(self, menu: Any, label: str) -> None:
        self.until(lambda: menu.click() or True)
        listed = (By.CSS_SELECTOR, ".dash-dropdown-content label")
        self.until(
            lambda: next((x for x in self.driver.find_elements(*listed) if x.text == label), None)
        ).click()
        if self.driver.find_elements(*listed):
            self.driver.switch_to.active_element.send_keys(Keys.ESCAPE)
        self.until(lambda: not self.driver.find_elements(*listed))

    def upload(self, id: str, *paths: Path) -> None:
        box = self.find(f"#{id} input[type=file]")
        # A click would empty it; the driver adds to the files that it already holds.
        self.driver.execute_script("arguments[0].value = ''", box)
        box.send_keys("\n".join(map(str, paths)))

    def with_plot(self, id: str, script: str) -> Any:
        plot = f"const plot = document.querySelector('#{id} .js-plotly-plot');"
        return self.driver.execute_script(plot + script)

    def zoom(self, id: str, left_ms: float, right_ms: float) -> None:
        change = {"xaxis.range[0]": left_ms, "xaxis.range[1]": right_ms}
        self.with_plot(id, f"Plotly.relayout(plot, {change})")

    def greatest(self, id: str, trace: int) -> float:
        return self.with_plot(id, f"return Math.max(...plot._fullData[{trace}].y)")

    def seconds_to_redraw(self, id: str, action: Callable[[], None]) -> float:
        self.driver.execute_script(_STOPWATCH, f"#{id}")
        action()
        wait = "const done = arguments[0], poll = () => window.taken ? done(window.taken)"
        return self.driver.execute_async_script(f"{wait} : setTimeout(poll, 50); poll()") / 1e3


def long_record(samples: int, spike_a: float) -> gridsim.Record:
    """Steady load at 256 samples a cycle, with a spike of one sample in ia."""
    angles = 2 * np.pi * (np.arange(samples) / 256 - np.arange(3)[:, np.newaxis] / 3)
    analog = np.concatenate([187e3 * np.cos(angles), 400 * np.cos(angles - 0.3)])
    analog[3, samples * 2 // 3] = spike_a
    names = ("va", "vb", "vc", "ia", "ib", "ic")
    return gridsim.Record.from_channels(dict(zip(names, analog, strict=True)), 15360, 60, "long")


def _processor_s() -> float:
    """Of the server and the browser together. Unlike waiting, it leaves out other programs."""
    total = 0.0
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += sum(child.cpu_times()[:2])
    return total


def _report(what: str, seconds: list[float], processor_s: float) -> None:
    median, worst = statistics.median(seconds), max(seconds)
    print(f"{what}: median {median:.2f} s, worst {worst:.2f} s of {len(seconds)}")
    print(f"  processor time: {(_processor_s() - processor_s) / len(seconds):.2f} s each")


def _time_settings(page: Page, what: str) -> None:
    seconds, processor_s = [], _processor_s()
    for key in [Keys.PAGE_UP] * 5 + [Keys.PAGE_DOWN] * 5:
        thumb = page.find("#simulate-distance [role=slider]")
        seconds.append(
            page.seconds_to_redraw("simulate-waves", lambda t=thumb, k=key: t.send_keys(k))
        )
        time.sleep(0.3)
    _report(what, seconds, processor_s)


def _time_long_record(page: Page, folder: Path) -> None:
    spike_a = 9000.0
    gridsim.write_record(long_record(1_000_000, spike_a), path := folder / "long.cfg")
    page.go("records")
    started = time.perf_counter()
    page.upload("records-upload", path, path.with_suffix(".dat"))
    page.drawn("records-waves")
    print(f"A million samples a channel, dropped to drawn: {time.perf_counter() - started:.1f} s")
    drawn_a = 1e3 * page.greatest("records-waves", 3)
    print(f"A spike of one sample, {spike_a:.0f} A, is drawn at {drawn_a:.0f} A")
    processor_s = _processor_s()
    spans_ms = [(1e3 * k, 1e3 * k + 60e3 / 2**k) for k in range(10)]
    seconds = [
        page.seconds_to_redraw("records-waves", lambda s=span: page.zoom("records-waves", *s))
        for span in spans_ms
    ]
    _report("A zoom on it", seconds, processor_s)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        running_lab() as address,
        chromium(Path(folder)) as driver,
    ):
        page = Page(driver, address)
        _time_settings(page, "A changed distance, ideal instruments")
        page.choose("simulate-ct", "ct_c100")
        page.choose("simulate-vt", "cvt_passive")
        page.shows("simulate-waves", "secondary")
        time.sleep(3)
        _time_settings(page, "A changed distance, with CT and CVT")
        _time_long_record(page, Path(folder))


if __name__ == "__main__":
    main()
