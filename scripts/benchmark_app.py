"""Times the app's redraw after a changed limit, in Chromium. The target is 1 s for 100 assets.

    python scripts/benchmark_app.py [--assets 100] [--repeats 9]

The clock runs from the Enter key until the whole Allocation page, with its four charts, is drawn.
Every limit is new, so nothing but the data comes from the app's cache.
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

import app_browser as app
import numpy as np
import pandas as pd
from playwright.sync_api import Page, expect, sync_playwright

TARGET_SECONDS = 1.0
_VERDICT = "document.querySelector('[data-testid=stAlertContentSuccess]')?.innerText"
_FRAME = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def simulated_prices(assets: int, days: int = 2520) -> pd.DataFrame:
    """Ten years of a market with five factors."""
    random = np.random.default_rng(0)
    loadings = np.vstack([random.uniform(0.6, 1.4, assets), random.normal(0, 0.3, (4, assets))])
    returns = random.normal(0, 0.009, (days, 5)) @ loadings
    returns += random.normal(0.0006, 0.013, (days, assets))
    index = pd.bdate_range("2015-01-01", periods=days, name="date")
    names = [f"A{number:03}" for number in range(assets)]
    return pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), index, names)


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=9)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        chromium = app.find_chromium(playwright) or sys.exit(app.NO_CHROMIUM)
        prices = Path(folder, "prices.csv")
        simulated_prices(arguments.assets).to_csv(prices, float_format="%.4f")
        with app.served(Path(folder)) as (address, _):
            page = app.visit(app.launch(playwright, chromium), address)
            app.go_to(page, "Data")
            app.upload(page, "Price or return files", prices)
            expect(page.get_by_text("daily returns")).to_be_visible()
            app.go_to(page, "Allocation")
            limits = np.linspace(5, 3, arguments.repeats) * min(1, 100 / arguments.assets) ** 0.5
            firsts, wholes = zip(*(redraw(page, limit) for limit in limits), strict=True)
    for name, seconds in (("verdict", firsts), ("whole page", wholes)):
        print(f"{name}: median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s")
    met = statistics.median(wholes) <= TARGET_SECONDS
    print(f"{arguments.assets} assets, target {TARGET_SECONDS:g} s: {'met' if met else 'MISSED'}")
    sys.exit(not met)


if __name__ == "__main__":
    main()
