"""Takes the pictures of the app in docs/images, on the bundled sample and the simulated funds.

python scripts/make_app_pictures.py
"""

import sys
import tempfile
from pathlib import Path

import app_browser as app
from playwright.sync_api import Locator, Page, sync_playwright

FOLDER = Path(__file__).parents[1] / "docs" / "images"


def take(page: Page, name: str, awaited: Locator) -> None:
    awaited.wait_for()
    app.wait_until_drawn(page)
    page.mouse.click(900, 20)  # off every field, so that none has a cursor
    page.wait_for_timeout(1000)
    page.screenshot(path=FOLDER / f"app-{name}.png")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        sync_playwright() as playwright,
        app.served(Path(folder)) as (address, _),
    ):
        browser = app.launch(playwright, app.find_chromium(playwright) or sys.exit(app.NO_CHROMIUM))
        page = app.visit(browser, address)
        for industry, weight in {
            "Business equipment": 40,
            "Health care": 30,
            "Finance": 30,
        }.items():
            app.enter(page, f"My weight of {industry}", str(weight))
        app.enter(page, "Max weight, %", "25")
        take(page, "allocation", page.locator(".assumed").get_by_text("moved"))

        page.get_by_role("combobox", name="or an example").click()
        page.get_by_role("option", name="Simulated funds").click()
        app.enter(page, "My weight of SIM-LARGE", "60")
        app.enter(page, "My weight of SIM-BOND", "40")
        app.enter(page, "Max weight, %", "20")
        page.locator(".assumed", has_text="20%").get_by_text("moved").wait_for()
        page.get_by_role("button", name="Backtest it").click()
        take(page, "backtest", page.get_by_text("my portfolio ended at"))
        app.go_to(page, "Orders")
        app.enter(page, "Invest this amount", "100,000")
        take(page, "orders", page.get_by_text("Orders at the close"))

        page = app.visit(browser, address, color_scheme="dark")
        app.go_to(page, "Assumptions")
        take(page, "assumptions", page.get_by_text("It moved").last)


if __name__ == "__main__":
    main()
