"""Takes the pictures of the app in docs/images, on the bundled sample.

python scripts/make_app_pictures.py
"""

import sys
from pathlib import Path

import app_browser as app
from playwright.sync_api import sync_playwright

FOLDER = Path(__file__).parents[1] / "docs" / "images"
PICTURES = {"Allocation": ("light", 820), "Scenarios": ("dark", 745)}


def main() -> None:
    with sync_playwright() as playwright, app.served(FOLDER) as (address, _):
        browser = app.launch(playwright, app.find_chromium(playwright) or sys.exit(app.NO_CHROMIUM))
        for title, (theme, height) in PICTURES.items():
            size = {**app.LAPTOP, "height": height}
            page = app.visit(browser, address, color_scheme=theme, viewport=size)
            app.go_to(page, title)
            page.wait_for_timeout(1500)
            page.screenshot(path=FOLDER / f"app-{title.lower()}.png")


if __name__ == "__main__":
    main()
