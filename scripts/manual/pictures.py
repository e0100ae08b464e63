"""The tutorial's pictures, taken of the reports that its own commands wrote."""

import io
import sys
from pathlib import Path

import app_browser
from PIL import Image
from playwright.sync_api import sync_playwright

# Each picture's report, which is cut off below its first chart.
PICTURES = {
    "tutorial-allocation.png": "allocation.html",
    "tutorial-backtest.png": "backtest/report.html",
}
WIDTH, COLOURS = 1040, 256


def take_pictures(reports: Path, folder: Path) -> None:
    with sync_playwright() as playwright:
        chromium = app_browser.find_chromium(playwright) or sys.exit(app_browser.NO_CHROMIUM)
        browser = app_browser.launch(playwright, chromium)
        page = browser.new_page(viewport={"width": WIDTH, "height": 1200})
        for name, report in PICTURES.items():
            page.goto((reports / report).as_uri())
            page.locator(".chart .main-svg").first.wait_for()
            box = page.locator(".chart").first.bounding_box()
            clip = {"x": 0, "y": 0, "width": WIDTH, "height": box["y"] + box["height"] + 8}
            picture = Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("RGB")
            picture.quantize(COLOURS).save(folder / name, optimize=True)
            print(f"Wrote {name}")
