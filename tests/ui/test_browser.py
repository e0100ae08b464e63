"""The app as it is served, in real Chromium."""

import os
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from scripts import app_browser as app
from tests.cli.running import run
from tests.ui.visitor import ROOT, prices

ODD_NAMES = ("=1+1", "<b>x</b>", ":red[y]_:smile:", "www.example.test", "$a$*b*")
# It counts every press of the mouse in the page, across reloads.
COUNTER = """addEventListener("pointerdown", () =>
    sessionStorage.clicks = Number(sessionStorage.clicks ?? 0) + 1, true)"""
OVERFLOW = """() => {
    const main = document.querySelector("[data-testid=stMain]");
    return [main.scrollWidth - main.clientWidth, main.scrollHeight - main.clientHeight];
}"""
PASTE = """(cell, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text", text);
    cell.dispatchEvent(new ClipboardEvent("paste", {clipboardData, cancelable: true}));
}"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        if (chromium := app.find_chromium(playwright)) is None:
            required = os.environ.get("SHARPE_REQUIRE_BROWSER") == "1"
            (pytest.fail if required else pytest.skip)(app.NO_CHROMIUM)
        yield app.launch(playwright, chromium)


def type_in(page, label, text):
    """As a person does: a click in the field, the keys, and Enter."""
    page.locator(f'input[aria-label="{label}"]').click()
    page.keyboard.type(text)
    page.keyboard.press("Enter")


def drawn(page, part):
    expect(part).to_be_visible()
    app.wait_until_drawn(page)


def test_the_whole_job_in_at_most_15_clicks(browser, tmp_path):
    (path := tmp_path / "prices.csv").write_bytes(prices(["SPY", "IEF", "GLD", "QQQ"]))
    flags = ("--risk-free", "3%", "--max-weight", "30%", "--view", "GLD=8%", "--json")
    expected = run("optimize", path, *flags).json

    def shows_the_answer():
        for asset, weight in expected["weights"].items():
            expect(app.row(page, asset).locator(".suggested")).to_have_text(f"{weight:.1%}")
        expect(app.row(page, "GLD")).to_contain_text(expected["reasons"]["GLD"])
        expect(page.get_by_label("My weight of SPY")).to_have_value("60")
        expect(page.get_by_label("My weight of IEF")).to_have_value("40")

    with app.served(tmp_path) as (address, printed):
        assert printed.count("URL") == 1  # a server on every address lists several
        page = app.visit(browser, address, script=COUNTER)
        drawn(page, page.get_by_role("link", name="Proved optimal"))
        assert page.evaluate(OVERFLOW) == [0, 0]

        with page.expect_file_chooser() as dialog:
            page.get_by_role("button", name="Upload").last.click()
        dialog.value.set_files(path)
        outside = 1  # the click on the file, in the system's dialog
        drawn(page, app.row(page, "SPY"))
        type_in(page, "Risk-free rate, %", "3")
        drawn(page, page.get_by_text("3.00% a year"))
        type_in(page, "My weight of SPY", "60")
        drawn(page, app.row(page, "Cash"))
        type_in(page, "My weight of IEF", "40")
        expect(app.row(page, "Cash")).to_have_count(0)
        type_in(page, "Max weight, %", "30")
        drawn(page, page.locator(".assumed", has_text="Max weight"))
        page.get_by_role("button", name="Add a view").click()
        page.get_by_role("combobox", name="Asset").click()
        page.keyboard.type("GLD")
        expect(page.get_by_role("option")).to_have_count(1)
        page.keyboard.press("Enter")
        type_in(page, "Return a year, %", "8")
        drawn(page, page.locator(".assumed", has_text="GLD returns 8% a year"))
        shows_the_answer()
        assert page.evaluate(OVERFLOW) == [0, 0]

        page.get_by_role("button", name="Backtest it").click()
        drawn(page, verdict := page.get_by_text("while my portfolio ended at"))
        expect(verdict).to_contain_text("before trading costs")
        expect(page.locator(".legendtext", has_text="my portfolio")).to_be_in_viewport()

        app.go_to(page, "Orders")
        type_in(page, "Invest this amount", "100,000")
        drawn(page, page.get_by_role("cell", name="Buy QQQ"))
        with page.expect_download() as pending:
            page.get_by_role("button", name="Allocation report").click()
        assert "GLD returns 8% a year" in pending.value.path().read_text("utf-8")

        page.reload()
        outside += 1  # the browser's own button
        drawn(page, page.get_by_role("cell", name="Buy QQQ"))
        assert int(page.evaluate("sessionStorage.clicks")) + outside <= 15

        # The job is done; the rest only looks that all is still there.
        expect(page.locator('input[aria-label="Invest this amount"]')).to_have_value("100,000")
        app.go_to(page, "Backtest")
        expect(verdict).to_be_visible()
        app.go_to(page, "Portfolio")
        shows_the_answer()
        assert app.hosts_asked(page) == {urlsplit(address).netloc}
        page.context.close()

    with app.served(tmp_path) as (address, _):
        page = app.visit(browser, address)
        shows_the_answer()
        page.context.close()


def test_on_a_shared_server_a_browser_keeps_its_own_work_and_names_stay_text(browser, tmp_path):
    (path := tmp_path / "prices.csv").write_bytes(prices(ODD_NAMES))
    command = ("streamlit", "run", str(ROOT / "app.py"), "--server.headless=true", "--server.port")
    with app.served(tmp_path, command) as (address, printed):
        assert printed.count("URL") == 1
        page = app.visit(browser, address)
        app.upload(page, "files of prices", path)
        drawn(page, app.row(page, "<b>x</b>"))
        assert set(page.locator("td.asset").all_inner_texts()) == set(ODD_NAMES)
        assert page.locator("td.asset *, td.reason *, p.verdict *").count() == 0

        cells = page.locator("td.mine input")
        cells.first.evaluate(PASTE, "0.5\r\n0.3\r\n0.2\r\n")
        drawn(page, page.get_by_role("button", name="Clear mine"))
        expect(cells.nth(1)).to_have_value("30")
        cells.first.evaluate(PASTE, "<b>x</b>\t70\n$a$*b*\t30")
        expect(app.row(page, "=1+1").locator("input")).to_have_value("")
        expect(app.row(page, "<b>x</b>").locator("input")).to_have_value("70")

        page.set_viewport_size(app.PHONE)
        page.reload()
        expect(app.row(page, "<b>x</b>").locator("input")).to_have_value("70")
        assert page.evaluate(OVERFLOW)[0] == 0
        assert not urlsplit(page.url).query
        other = app.visit(browser, page.url)
        expect(app.row(other, "Utilities")).to_be_visible()
        assert app.hosts_asked(other) == {urlsplit(address).netloc}

        # The slider keeps the keyboard when its first move makes a target.
        expect(thumb := other.get_by_test_id("stSliderThumbValue")).to_contain_text("no target")
        other.get_by_role("slider").press("ArrowLeft")
        drawn(other, target := other.locator(".assumed", has_text="Target volatility"))
        first = float(thumb.inner_text().removesuffix("%"))
        other.keyboard.press("ArrowLeft")
        expect(target).to_contain_text(f"Target volatility {first - 0.5:g}%")
