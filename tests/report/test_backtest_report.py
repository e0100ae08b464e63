import csv
import io
import shutil

import numpy as np
import pytest
from playwright import sync_api as playwright

from sharpe.backtest import run_backtest
from sharpe.report import backtest_charts as charts
from sharpe.report import backtest_tables as tables
from sharpe.report.backtest_exports import backtest_files
from sharpe.report.palette import colours
from tests.backtest.markets import fixed, settings, simulated

NAMES = ["=1+1", "<b>x</b>", "</script><i>y", "%{x} & [red]"]
MINE = "<u>mine</u>"


@pytest.fixture(scope="module")
def backtest():
    returns = simulated(66).set_axis(NAMES, axis=1)
    returns.iloc[50:, 1] = np.nan
    extra = {MINE: lambda past: {NAMES[0]: 1.5, NAMES[2]: -0.5}}
    return run_backtest(returns, window=30, rebalance=6, risk_free=0.02, extra=extra)


def test_the_page_draws_offline_and_names_stay_text(backtest, tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    path = tmp_path / "report.html"
    path.write_bytes(backtest_files(backtest)["report.html"])
    problems, requests = [], []
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page(offline=True)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri(), timeout=120_000)
        page.locator("summary", has_text=MINE).click()
        page.locator("details[open] .legend").nth(1).wait_for()
        drawn = page.locator(".chart:has(.trace)").count()
        legends = page.locator(".legendtext").all_text_contents()
        text = page.locator("body").inner_text()
    assert (problems, requests) == ([], [path.as_uri()])
    assert drawn == 6
    assert {*NAMES, MINE} <= set(legends)
    for words in (f"stopped: {NAMES[1]}", f"{MINE} by", backtest.fingerprint, "window = 30"):
        assert words in text


def test_no_cell_of_a_csv_is_a_formula(backtest):
    header = next(csv.reader(io.StringIO(backtest_files(backtest)["weights.csv"].decode())))
    assert header == ["date", "strategy", "'=1+1", *NAMES[1:]]


def test_the_lines_show_the_backtests_numbers(backtest):
    net = backtest.returns["robust"]
    assert charts.growth(backtest).data[0].y[-1] == pytest.approx(10_000 * (1 + net).prod())
    assert min(charts.drawdown(backtest).data[0].y) == pytest.approx(
        backtest.metrics.loc["robust", "max_drawdown"]
    )
    excess = net.iloc[-12:] - 0.02 / 12
    assert charts.rolling_sharpe(backtest).data[0].y[-1] == pytest.approx(
        excess.mean() / excess.std() * np.sqrt(12)
    )


def test_the_layers_of_many_assets_add_up_to_the_long_and_short_sides():
    weights = np.r_[np.full(24, 0.05), np.full(4, -0.05)]
    layers = charts.weights(fixed(simulated(30, 28), weights, window=12), "mine").data
    assert "others" in layers[-1].name
    for side, total in (("long", 1.2), ("short", -0.2)):
        stacked = sum(layer.y for layer in layers if layer.stackgroup == side)
        np.testing.assert_allclose(stacked, total, rtol=1e-6)


def test_a_strategy_keeps_its_colour_and_shares_it_with_none(backtest):
    palette = colours(backtest.returns.columns)
    assert len(set(palette.values())) == 5
    assert colours(["nominal"]) == {"nominal": palette["nominal"]}
    assert [line.line.color for line in charts.growth(backtest).data] == list(palette.values())


def test_an_asset_has_one_colour_in_every_strategys_chart(backtest):
    pairs = {
        (layer.name, layer.fillcolor)
        for name in backtest.weights
        for layer in charts.weights(backtest, name).data
    }
    assert len(pairs) == len({colour for _, colour in pairs}) == 4


def test_tables_mark_part_years_and_what_does_not_apply(backtest):
    years = [row[0] for row in tables.calendar_years(backtest).rows]
    assert years == ["2012 (part)", "2013", "2014", "2015 (part)"]
    assert tables.windows(backtest).rows[1] == ("Certified", "7", "7", "7", "n/a", "n/a")


def test_downside_predictions_are_named_and_set_beside_the_realised_sortino_ratio():
    chosen = settings(constraints__risk="downside")
    result = run_backtest(simulated(110), chosen, window=80, rebalance=12, strategies=["robust"])
    net, rows = result.returns["robust"], dict(tables.predictions(result).rows)
    downside = np.sqrt(12 * (net.clip(upper=0) ** 2).mean())
    assert rows["Sortino, realised"] == f"{12 * net.mean() / downside:.2f}"
    assert rows["Downside deviation, realised"] == f"{downside:.2%}"
    assert not any("Sharpe" in label for label in rows)
