"""Serves the app on loopback and drives it in Chromium, for its tests, timings and pictures."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Locator, Page, Playwright, expect

from sharpe.ui.navigation import MENUS

SHARPE_APP = ("sharpe", "app", "--no-browser", "--port")
LAPTOP = {"width": 1366, "height": 768}
PHONE = {"width": 390, "height": 844}
PATIENCE_SECONDS = 120
NO_CHROMIUM = "No Chromium: set SHARPE_CHROMIUM, put one on PATH, or run `playwright install`."
_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
_NO_NETWORK = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
)


def find_chromium(playwright: Playwright) -> str | None:
    """$SHARPE_CHROMIUM, else one on PATH, else Playwright's own."""
    if chosen := os.environ.get("SHARPE_CHROMIUM"):
        return shutil.which(chosen)
    return next(
        filter(None, map(shutil.which, (*_NAMES, playwright.chromium.executable_path))), None
    )


def launch(playwright: Playwright, chromium: str) -> Browser:
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    return playwright.chromium.launch(executable_path=chromium, args=_NO_NETWORK)


@contextmanager
def served(folder: Path, command: Sequence[str] = SHARPE_APP) -> Iterator[tuple[str, str]]:
    """Run `python -m COMMAND PORT` in `folder`. Yields its address and what it printed first.

    The app keeps its work in `folder` too, and never in the user's own.
    """
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    variables = {**os.environ, "SHARPE_APP_DATA": str(folder / "kept")}
    with tempfile.TemporaryDirectory() as scratch, Path(scratch, "log").open("w") as log:
        arguments = [sys.executable, "-u", "-m", *command, str(port)]
        server = subprocess.Popen(arguments, cwd=folder, env=variables, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + PATIENCE_SECONDS
            while f":{port}\n" not in (printed := Path(log.name).read_text()).partition("URL")[2]:
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"The app did not start:\n{printed}")
                time.sleep(0.1)
            yield f"http://localhost:{port}", printed
        finally:
            server.terminate()
            try:
                server.wait(10)
            except subprocess.TimeoutExpired:
                server.kill()


def visit(browser: Browser, address: str, script: str = "", **options: object) -> Page:
    """A new visitor, at laptop size. `script` runs before each page loads."""
    page = browser.new_context(**{"viewport": LAPTOP, **options}).new_page()
    page.set_default_timeout(1000 * PATIENCE_SECONDS)
    page.add_init_script(f"performance.setResourceTimingBufferSize(10000); {script}")
    page.goto(address)
    wait_for_title(page, "Portfolio")
    return page


def go_to(page: Page, title: str) -> None:
    """By the menu at the top, at laptop size."""
    link = page.locator("[data-testid^=stTopNav][data-testid$=Link]").filter(has_text=title)
    if title in MENUS["More"]:
        page.get_by_test_id("stTopNavSection").filter(visible=True).last.click()
    link.filter(visible=True).last.click()
    wait_for_title(page, title)


def wait_for_title(page: Page, title: str) -> None:
    name = "Robust Sharpe" if title == "Portfolio" else title
    expect(page.get_by_role("heading", name=name, level=1)).to_be_visible()
    wait_until_drawn(page)


def wait_until_drawn(page: Page) -> None:
    page.wait_for_function(
        """() => document.querySelector('[data-test-script-state=notRunning]')
            && !document.querySelector('[data-stale=true], [data-testid=stSkeleton]')
            && [...document.querySelectorAll('[data-testid=stPlotlyChart]')]
                .every(chart => chart.querySelector('.main-svg'))"""
    )


def upload(page: Page, label: str, file: Path) -> None:
    field = page.get_by_test_id("stFileUploader").filter(has_text=label)
    field.locator("input[type=file]").set_input_files(file)


def enter(page: Page, label: str, value: str) -> None:
    field = page.locator(f'input[aria-label="{label}"]')
    field.fill(value)
    field.press("Enter")


def row(page: Page, asset: str) -> Locator:
    """An asset's row in the table of the first page."""
    return page.locator("tr").filter(has=page.get_by_label(f"My weight of {asset}", exact=True))


def hosts_asked(page: Page) -> set[str]:
    """Every host that the page has tried to reach, whether or not it could."""
    return set(
        page.evaluate("performance.getEntriesByType('resource').map(e => new URL(e.name).host)")
    ) - {""}
