"""The app in Chromium: how soon a file's weights show, and the redraw after a changed limit.

Each clock runs from the user's last action. Every limit is new, so nothing but the data comes from
the app's cache.
"""

import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import app_browser as app
import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks.markets import daily_returns
from benchmarks.measure import Row, duration

_WEIGHTS = """[...document.querySelector(".st-key-weights")?.querySelectorAll("*") ?? []]
    .flatMap(part => [...part.shadowRoot?.querySelectorAll("td.suggested") ?? []])
    .map(cell => cell.textContent).join(" ")"""
_FRAME = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def drawn_after(page: Page, action: Callable[[], None]) -> tuple[float, float]:
    """Seconds until new weights show, and until the whole page does."""
    before = page.evaluate(_WEIGHTS)
    start = time.perf_counter()
    action()
    page.wait_for_function(f"before => ({_WEIGHTS} || before) !== before", arg=before)
    first = time.perf_counter() - start
    app.wait_until_drawn(page)
    page.evaluate(_FRAME)
    return first, time.perf_counter() - start


def redraw(page: Page, limit: float) -> tuple[float, float]:
    field = page.locator('input[aria-label="Max weight, %"]')
    field.fill(f"{limit:.4g}")
    return drawn_after(page, lambda: field.press("Enter"))


def undated(page: Page, path: Path) -> Row:
    """The app must first ask how many rows make a year."""
    weekly = page.get_by_role("button", name="weekly")
    start = time.perf_counter()
    app.upload(page, "files of prices", path)
    weekly.wait_for()
    asked = time.perf_counter() - start
    shown, _ = drawn_after(page, weekly.click)
    figures = (
        f"its question after {duration(asked)}, the weights {duration(shown)} after the answer"
    )
    return Row("an undated file of 28 assets", figures, "within 2 s", asked + shown <= 2)


def run(options: Namespace) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        chromium = app.find_chromium(playwright) or sys.exit(app.NO_CHROMIUM)
        prices = 100 * (1 + daily_returns(100, 2520)).cumprod().rename_axis("date")
        prices.to_csv(path := Path(folder, "prices.csv"), float_format="%.4f")
        daily_returns(28, 1363).to_csv(bare := Path(folder, "returns.csv"), index=False)
        with app.served(Path(folder)) as (address, _):
            page = app.visit(app.launch(playwright, chromium), address)
            yield undated(page, bare)
            drawn_after(page, lambda: app.upload(page, "files of prices", path))
            firsts, wholes = zip(*(redraw(page, cap) for cap in np.linspace(5, 3, 9)), strict=True)
    figures = f"{duration(median(wholes))}, slowest {duration(max(wholes))}"
    figures += f"; the weights show after {duration(median(firsts))}"
    yield Row("a changed limit, 100 assets", figures, "within 1 s", median(wholes) <= 1)
