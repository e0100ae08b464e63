"""The app as it is served, in real Chromium."""

import csv
import os
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from scripts import app_browser as app
from tests.cli.running import run
from tests.ui.visitor import ROOT, prices

ODD_NAMES = ("=1+1", "<b>x</b>", ":red[y]_:smile:", "www.example.test", "$a$*b*")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        if (chromium := app.find_chromium(playwright)) is None:
            required = os.environ.get("SHARPE_REQUIRE_BROWSER") == "1"
            (pytest.fail if required else pytest.skip)(app.NO_CHROMIUM)
        yield app.launch(playwright, chromium)


def download(page, name, folder):
    with page.expect_download() as pending:
        page.get_by_test_id("stDownloadButton").get_by_role("button", name=name).click()
    pending.value.save_as(folder / name)
    return folder / name


def test_from_an_upload_to_the_same_weights_on_the_command_line(browser, tmp_path):
    (tmp_path / "server").mkdir()
    (tmp_path / "prices.csv").write_bytes(prices(ODD_NAMES))
    with app.served(tmp_path / "server") as (address, printed):
        assert printed.count("URL") == 1  # a server on every address lists several
        page = app.visit(browser, address)
        expect(page.get_by_text("Proved optimal")).to_be_visible()

        app.go_to(page, "Data")
        app.upload(page, "Price or return files", tmp_path / "prices.csv")
        expect(page.get_by_text("259 weekly returns")).to_be_visible()

        app.go_to(page, "Allocation")
        app.enter(page, "Max weight, %", "21")
        expect(page.get_by_role("heading", name="What the limits cost")).to_be_visible()
        app.wait_until_drawn(page)
        expect(page.locator(".ytick").filter(has_text="<b>x</b>")).to_have_count(2)
        app.type_in_table(page, row=0, column=2, text="17")
        expect(page.get_by_text("Also in force: bounds")).to_be_visible()

        app.go_to(page, "Backtest")
        expect(page.locator('input[aria-label="Max weight, %"]')).to_have_value("21")
        expect(page.get_by_test_id("stSliderThumbValue")).to_have_text("100%")
        page.get_by_role("button", name="Run the backtest").click()
        expect(page.get_by_role("heading", name="What it assumed")).to_be_visible()

        app.go_to(page, "Scenarios")
        page.get_by_placeholder("oil shock").fill(" ".join(ODD_NAMES))
        page.get_by_role("button", name="Add the stress").click()
        line = page.get_by_text("on all assets")
        assert " ".join(ODD_NAMES) in line.inner_text().replace("\u2060", "")
        assert line.locator("*").count() == 0

        app.go_to(page, "Downloads")
        strategy = download(page, "strategy.toml", tmp_path)
        _, *rows = csv.reader(download(page, "weights.csv", tmp_path).read_text().splitlines())
        assert app.hosts_asked(page) == {urlsplit(address).netloc}

    assert [symbol for symbol, _ in rows] == ["'=1+1", *ODD_NAMES[1:]]
    weights = run("optimize", "--config", strategy, "--json").json["weights"]
    assert list(weights.values()) == pytest.approx([float(w) for _, w in rows], abs=1e-12)
    assert max(weights.values()) == pytest.approx(0.21)
    assert weights["$a$*b*"] == pytest.approx(0.17)
    assert not list((tmp_path / "server").iterdir())


def test_streamlit_run_is_as_private(browser, tmp_path):
    command = ("streamlit", "run", str(ROOT / "app.py"), "--server.headless=true")
    with app.served(tmp_path, (*command, "--server.port")) as (address, printed):
        assert printed.count("URL") == 1
        page = app.visit(browser, address)
        expect(page.get_by_text("Proved optimal")).to_be_visible()
        assert app.hosts_asked(page) == {urlsplit(address).netloc}
