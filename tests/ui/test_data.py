import io

import numpy as np
import pandas as pd
import pytest

from sharpe.data.yahoo import client
from tests.cli.running import run
from tests.ui.visitor import prices


def test_an_upload_is_described_and_allocated(visitor, tmp_path):
    (path := tmp_path / "prices.csv").write_bytes(prices())
    visitor.use(prices()).set({"data.risk_free": "2%", "data.exclude": ["BBB"]})
    flags = (path, "--risk-free", "0.02", "--exclude", "BBB", "--json")
    coverage = {row["asset"]: row for row in run("data", *flags).json["coverage"]}
    shown = visitor.table("Asset", "Filled")
    assert list(shown.index) == list(coverage)
    assert shown.loc["AAA", "Volatility"] == pytest.approx(100 * coverage["AAA"]["volatility"])
    assert "259 weekly returns" in visitor.said()
    assert visitor.widget("data.risk_free").value == "2%"
    expected = run("optimize", *flags).json["weights"]
    assert visitor.open("Allocation").weights == pytest.approx(expected, abs=1e-12)


def test_a_new_file_under_the_old_name_gives_new_results(visitor):
    first = visitor.use(prices(seed=1)).open("Allocation").weights
    assert visitor.use(prices(seed=2)).open("Allocation").weights != pytest.approx(first, abs=1e-3)


def test_an_ambiguity_is_settled_by_a_click_that_does_not_outlive_the_file(visitor):
    undated = b"\n".join(line.partition(b",")[2] for line in prices().splitlines())
    visitor.use(undated)
    assert "Use “Periods per year”" in visitor.said("warning")
    assert "have no dates" in visitor.open("Allocation").said("error")
    assert not visitor.metrics
    assert "(52 a year)" in visitor.open("Data").click("settle 52").said()
    assert "bundled sample" in visitor.click("remove prices.csv").said()
    assert visitor.settings.data.periods_per_year is None
    assert not visitor.workspace.files


def test_a_split_and_a_late_listing_are_shown(visitor):
    table = pd.read_csv(io.BytesIO(prices()), index_col=0)
    table.iloc[200:, 0] /= 20
    table.iloc[:50, 1] = np.nan
    visitor.use(table.to_csv().encode())
    assert "AAA" in visitor.said("warning")
    assert table.index[200] in visitor.said("warning")
    assert visitor.table("Asset", "Filled").loc["BBB", "First"] == table.index[51]
    assert set(visitor.chart("coverage")["data"][0]["y"]) == {3, 4}


@pytest.mark.parametrize("content", [b"", b"\x89PNG\r\n\x1a\n\0\0", b"just words"])
def test_a_file_that_is_no_data_gets_a_message_on_every_page(visitor, content):
    assert "notes.csv" in visitor.use(content, "notes.csv").said("error")
    for page in ("Allocation", "Scenarios", "Certificate", "Backtest", "Downloads"):
        assert "notes.csv" in visitor.open(page).said("error")
        assert not visitor.metrics


def test_tickers_are_downloaded_once_for_each_visitor(visitor, monkeypatch, tmp_path):
    asked = []

    def download(ticker):
        asked.append(ticker)
        if ticker == "NOPE":
            raise client.DownloadError("unknown", "Yahoo has no prices for this symbol")
        days = pd.bdate_range("2020-01-01", periods=400).to_numpy().astype("datetime64[D]")
        closes = 30 * np.cumprod(1 + np.random.default_rng(len(asked)).normal(0.002, 0.01, 400))
        now = client.now()
        return client.PriceHistory(days, closes, closes, "USD", now, now + pd.Timedelta(hours=1))

    monkeypatch.setattr(client, "download", download)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *names, **options: tmp_path)
    visitor.open("Data").set({"data.tickers": "AAA BBB, NOPE"})
    assert "NOPE" in visitor.run().said("error")
    visitor.set({"data.tickers": "AAA, BBB"}).set({"data.start": "2020-03"})
    assert list(visitor.table("Asset", "Filled").index) == ["AAA", "BBB"]
    assert asked == ["AAA", "BBB", "NOPE"]
    visitor.click("refresh")
    assert asked[3:] == ["AAA", "BBB"]
    visitor.load('[data]\ntickers = ["AAA", "BBB"]\n[backtest]\nbenchmark_ticker = "CCC"')
    assert "CCC" in visitor.open("Backtest").click("run").table(" ", "robust")
    assert not list(tmp_path.iterdir())


def test_downloading_again_after_a_rate_limit_asks_only_for_the_rest(visitor, monkeypatch):
    asked, limited = [], {"BBB"}

    def download(ticker):
        if ticker in limited:
            raise client.DownloadError("rate-limited", "Yahoo is limiting requests")
        asked.append(ticker)
        days = pd.bdate_range("2020-01-01", periods=60).to_numpy().astype("datetime64[D]")
        closes = 30 * np.cumprod(1 + np.random.default_rng(len(asked)).normal(0, 0.01, 60))
        now = client.now()
        return client.PriceHistory(days, closes, closes, "USD", now, now + pd.Timedelta(hours=1))

    monkeypatch.setattr(client, "download", download)
    monkeypatch.setattr("sharpe.data.yahoo.feed._PAUSES", ())
    assert "rate-limited" in visitor.open("Data").set({"data.tickers": "AAA, BBB"}).run().said(
        "error"
    )
    limited.clear()
    assert list(visitor.click("refresh").table("Asset", "Filled").index) == ["AAA", "BBB"]
    assert asked == ["AAA", "BBB"]
