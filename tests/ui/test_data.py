import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from yfinance.exceptions import YFRateLimitError

from sharpe.strategy.examples import EXAMPLES, SAMPLE, SIMULATED, simulated_prices
from sharpe.ui import hosting
from tests.cli.running import run
from tests.ui.visitor import Visitor, prices


def undated(**options):
    return b"\n".join(line.partition(b",")[2] for line in prices(**options).splitlines())


def test_an_upload_is_described_and_allocated(file):
    visitor = Visitor().open().upload("data", {"prices.csv": prices()})
    assert not visitor.app.info
    visitor.open("Data").set({"data.exclude": ["BBB"]})
    flags = (file, "--exclude", "BBB", "--json")
    coverage = {row["asset"]: row for row in run("data", *flags).json["coverage"]}
    shown = visitor.table("Asset", "Filled")
    assert list(shown.index) == list(coverage)
    assert shown.loc["AAA", "Volatility"] == pytest.approx(100 * coverage["AAA"]["volatility"])
    assert "259 weekly returns" in visitor.said()
    expected = {"BBB": 0, **run("optimize", *flags).json["weights"]}
    assert visitor.open().weights == pytest.approx(expected, abs=1e-12)


def test_an_ambiguity_is_settled_by_a_click_and_asked_again_of_the_next_file(visitor):
    visitor.open().upload("data", {"weekly.csv": undated()})
    assert "Use “Periods per year”" in visitor.said("warning")
    assert not visitor.rows
    assert visitor.press("52, weekly").badge == "Proved optimal"
    visitor.upload("data", {"monthly.csv": undated(seed=1)})
    assert "have no dates" in visitor.said("warning")
    assert "these were reset: Periods per year" in visitor.said("info")
    assert visitor.click("undo").settings.data.periods_per_year == 52
    assert list(visitor.workspace.work.files) == ["weekly.csv"]


@pytest.mark.parametrize(
    ("names", "files"),
    [
        ((), {"a.csv": b"new"}),
        (["a.csv"], {"a.csv": b"new"}),
        (["a.csv"], {"b.csv": b"2"}),
        ((), {}),
    ],
    ids=["same name", "added under the same name", "added", "removed"],
)
def test_no_answer_outlives_a_change_of_the_files(visitor, names, files):
    answers = {"data.periods_per_year": 52, "data.kind": "percent", "data.decimal": "comma"}
    visitor.use(b"old", "a.csv").given(answers).use(b"old", "a.csv")
    assert visitor.settings.data.periods_per_year == 52
    visitor.workspace.use_data(names, (), files)
    assert set(visitor.settings.changed()["data"]) <= {"files", "rename"}


@pytest.mark.parametrize(
    ("key", "answer", "value"),
    [
        ("data.risk_free", "data.risk_free_unit", "period"),
        ("backtest.benchmark", "backtest.benchmark_kind", "percent"),
        ("rebalance.holdings", "rebalance.account", "A1"),
        ("constraints.current", "rebalance.add_lots", True),
        ("constraints.group_table", "constraints.group_column", "sector"),
    ],
)
def test_nor_does_an_answer_for_a_side_file(visitor, key, answer, value):
    visitor.workspace.attach(key, "side.csv", b"1", {})
    plain = visitor.settings
    visitor.given({answer: value}).workspace.attach(key, "side.csv", b"2", {})
    assert visitor.settings.changed() == plain.changed()


def test_what_was_said_of_other_assets_goes_with_them_and_the_rest_stays(visitor):
    visitor.given(
        {
            "constraints.current": {"AAA": 0.5, "BBB": 0.5},
            "constraints.max_weight": 0.6,
            "constraints.bounds": {"AAA": {"max": 0.1}, "DDD": {"max": 0.2}},
            "constraints.groups": {"old": {"assets": ["AAA"], "max": 0.5}},
            "scenarios.views": ["AAA=5%", "old=3%", "DDD-EEE=1%"],
            "scenarios.stresses": [{"name": "all", "volatility": 2}],
            "mixes": {"m": {"BBB": 1}},
        }
    )
    visitor.use(prices(["DDD", "EEE", "FFF"])).open()
    assert visitor.badge == "Proved optimal"
    assert "removed from: My weights, Bounds, Groups, Views, Mixes" in visitor.said("info")
    limits, scenarios = visitor.settings.constraints, visitor.settings.scenarios
    assert (limits.current, limits.max_weight, list(limits.bounds)) == (None, 0.6, ["DDD"])
    assert (len(scenarios.views), len(scenarios.stresses)) == (1, 1)


def test_a_split_and_a_late_listing_are_shown(visitor):
    table = pd.read_csv(io.BytesIO(prices()), index_col=0)
    table.iloc[200:, 0] /= 20
    table.iloc[:50, 1] = np.nan
    visitor.use(table.to_csv().encode()).open("Data")
    assert table.index[200] in visitor.said("warning")
    assert visitor.table("Asset", "Filled").loc["BBB", "First"] == table.index[51]
    assert set(visitor.chart("coverage")["data"][0]["y"]) == {3, 4}


def test_a_file_that_is_no_data_gets_a_message_on_every_page(visitor):
    visitor.use(b"\x89PNG\r\n\x1a\n\0\0", "notes.csv")
    for page in ("Portfolio", "Assumptions", "Risk", "Backtest", "Orders", "Data", "Certificate"):
        assert "notes.csv" in visitor.open(page).said("error")
    assert visitor.open("Data").click("remove notes.csv").open().rows["Utilities"]


def test_the_simulated_funds_are_labelled_give_orders_and_take_their_rate_with_them():
    visitor = Visitor().open("Orders").click("simulated")
    visitor.set({"rebalance.cash": "50000"})
    assert len(visitor.table("Order", "Shares")) > 2
    assert not visitor.app.error
    assert not visitor.app.warning
    assert "SIMULATED" in visitor.open().said("html")
    assert visitor.widget("example").value == SIMULATED
    assert visitor.use(prices()).settings.data.risk_free is None
    assert simulated_prices(date(2027, 3, 1)).startswith(simulated_prices(date(2026, 3, 1)))


def list_on(yahoo, tickers):
    days = pd.bdate_range(end="2021-01-15", periods=300)
    for seed, ticker in enumerate(tickers):
        moves = np.random.default_rng(seed).normal(0, 0.01, len(days))
        yahoo.list(ticker, pd.Series(30 * np.cumprod(1.001 + moves - moves.mean()), days))
    yahoo.list("^IRX", pd.Series(1.5, pd.bdate_range(end="2021-01-15", periods=330)))


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name not in (SAMPLE, SIMULATED)])
def test_each_list_of_tickers_gives_a_portfolio(visitor, yahoo, name):
    list_on(yahoo, tickers := EXAMPLES[name].changes["data.tickers"])
    visitor.open().set({"example": name})
    assert set(visitor.weights) == set(tickers)
    assert visitor.badge == "Proved optimal"
    assert "from ^IRX" in visitor.said("html")
    assert "AAA" in visitor.click("undo").weights


def test_a_download_goes_on_after_a_rate_limit_and_without_an_unknown_ticker(visitor, yahoo):
    list_on(yahoo, ["AAA", "BBB"])
    yahoo.failures["BBB"] = [YFRateLimitError()] * 50
    visitor.open().set({"data.tickers": "aaa BBB"})
    assert "BBB: rate-limited" in visitor.said("error")
    yahoo.failures.clear()
    assert set(visitor.click("try again").weights) == {"AAA", "BBB"}
    assert yahoo.downloads == ["AAA", "BBB"]
    assert "NOPE" in visitor.set({"data.tickers": "AAA, BBB, NOPE"}).said("error")
    assert visitor.press("Go on without NOPE").badge == "Proved optimal"
    visitor.open("Data").click("refresh")
    assert yahoo.downloads == ["AAA", "BBB"] * 2
    assert not (hosting.data_folder() / "cache").exists()


def test_holdings_that_the_data_lacks_can_bring_their_own_prices(yahoo):
    list_on(yahoo, ["VTI", "BND", "GLD"])
    visitor = Visitor().open().type("VTI,60\nBND,40").press("Use Yahoo's prices of VTI, BND")
    assert (visitor.badge, visitor.rows["VTI"]["mine"]) == ("Proved optimal", "60")
    export = b"symbol,shares,price\nVTI,3,100\nGLD,1,100\nCASH,0,"
    visitor.upload("constraints.current", {"positions.csv": export})
    visitor.press("Add Yahoo's prices of GLD")
    assert {asset: row["mine"] for asset, row in visitor.rows.items()} == {
        "VTI": "75",
        "GLD": "25",
        "BND": "",
    }
