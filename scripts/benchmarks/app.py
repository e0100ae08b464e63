"""The app's redraw after a changed limit, for 100 assets, in Chromium.

The clock runs from the Enter key until the whole Allocation page, with its four charts, is drawn.
Every limit is new, so nothing but the data comes from the app's cache.
"""

import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import app_browser as app
import numpy as np
from playwright.sync_api import Page, expect, sync_playwright

from benchmarks.markets import daily_returns
from benchmarks.measure import Row, duration

_VERDICT = "document.querySelector('[data-testid=stAlertContentSuccess]')?.innerText"
_FRAME = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def redraw(page: Page, limit: float) -> tuple[float, float]:
    """Seconds until the new verdict shows, and until the whole page does."""
    before = page.evaluate(_VERDICT)
    field = page.locator('input[aria-label="Max weight, %"]')
    field.fill(f"{limit:.4g}")
    start = time.perf_counter()
    field.press("Enter")
    page.wait_for_function(f"before => ({_VERDICT} ?? before) !== before", arg=before)
    first = time.perf_counter() - start
    app.wait_until_drawn(page)
    page.evaluate(_FRAME)
    return first, time.perf_counter() - start


def run(options: Namespace) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        chromium = app.find_chromium(playwright) or sys.exit(app.NO_CHROMIUM)
        prices = 100 * (1 + daily_returns(100, 2520)).cumprod().rename_axis("date")
        prices.to_csv(path := Path(folder, "prices.csv"), float_format="%.4f")
        with app.served(Path(folder)) as (address, _):
            page = app.visit(app.launch(playwright, chromium), address)
            app.go_to(page, "Data")
            app.upload(page, "Price or return files", path)
            expect(page.get_by_text("daily returns")).to_be_visible()
            app.go_to(page, "Allocation")
            firsts, wholes = zip(*(redraw(page, cap) for cap in np.linspace(5, 3, 9)), strict=True)
    figures = f"{duration(median(wholes))}, slowest {duration(max(wholes))}"
    figures += f"; the verdict shows after {duration(median(firsts))}"
    yield Row("a changed limit", figures, "within 1 s", median(wholes) <= 1)
