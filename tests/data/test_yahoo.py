import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from yfinance.exceptions import YFRateLimitError

from sharpe.data import DataSettings, load_market
from sharpe.data.yahoo.cache import cache_path, read_history, write_history
from sharpe.errors import DataUnavailableError, InputError
from tests.data.reading import DAYS, PRICES, assert_known, found, said

A, B = PRICES["A"], PRICES["B"]
FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format1" / "yahoo-A.parquet"


@pytest.fixture(autouse=True)
def _two_stocks(yahoo):
    yahoo.list("A", A, closes=A + 5)
    yahoo.list("B", B)


def test_curl_cannot_connect():
    from curl_cffi import requests

    with socket.create_server(("127.0.0.1", 0)) as server:
        with pytest.raises(OSError, match="tests may not use curl"):
            requests.get(f"http://127.0.0.1:{server.getsockname()[1]}", timeout=1)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_returns_are_adjusted_and_closes_are_not(yahoo):
    market = yahoo.load("A,B")
    assert_known(market)
    assert market.closes["A"].tolist() == (A + 5).tolist()
    assert market.currency == "USD"


def test_order_and_progress(yahoo):
    steps = []
    market = yahoo.load("b,A,B", progress=lambda *step: steps.append(step))
    assert list(market.returns) == ["B", "A"]
    assert steps == [("B", 0, 2), ("A", 1, 2), ("Yahoo", 2, 2)]
    assert "more than once" in said(market)


def test_end_is_inclusive(yahoo):
    assert list(yahoo.load("A", start="2021-01-13", end="2021-01-14").returns.index) == list(
        DAYS[2:4]
    )


def test_the_unfinished_bar_is_dropped_and_fetched_after_the_close(yahoo):
    yahoo.now = pd.Timestamp("2021-01-15 15:00", tz="America/New_York")
    assert yahoo.load("A").closes.index[-1] == DAYS[-2]
    yahoo.now += pd.Timedelta("90min")
    assert yahoo.load("A").closes.index[-1] == DAYS[-1]


def test_days_are_those_of_the_exchange(yahoo):
    yahoo.list("B", B, zone="Pacific/Auckland")
    assert_known(yahoo.load("A,B"))


def test_a_row_without_a_close_is_a_holiday(yahoo):
    yahoo.list("B", B.mask(B.index == DAYS[3]))
    assert_known(yahoo.load("A,B"))


def test_each_failed_ticker_has_its_own_cause(yahoo):
    yahoo.list("C", A)
    yahoo.failures["B"] = [YFRateLimitError()] * 9
    yahoo.failures["C"] = [ConnectionError("no route")] * 9
    with pytest.raises(DataUnavailableError) as error:
        yahoo.load("A,NOPE,B,C")
    causes = [line.split(".")[0].strip() for line in str(error.value).splitlines()[1:]]
    assert causes == ["NOPE: unknown", "B: rate-limited", "C: offline"]
    assert cache_path(yahoo.cache, "A").exists()


@pytest.mark.parametrize(
    "failure",
    [
        YFRateLimitError(),
        TimeoutError(),
        "<html>Will be right back</html>",
        {"chart": {"result": None, "error": {"code": "Internal", "description": "Internal error"}}},
        {"finance": {"result": None, "error": {"code": "Unauthorized"}}},
    ],
    ids=repr,
)
@pytest.mark.parametrize("seen_before", [False, True])
def test_a_passing_failure_is_retried_with_longer_pauses(yahoo, failure, seen_before):
    if seen_before:
        yahoo.load("A")
    yahoo.failures["A"] = [failure] * 2
    assert_known(yahoo.load("A,B", refresh=True))
    assert yahoo.pauses == [1, 2]


def test_an_outage_costs_a_bounded_number_of_requests(yahoo):
    tickers = [f"T{number}" for number in range(50)]
    outage = [ConnectionError()] * 1000
    yahoo.failures.default_factory = lambda: outage
    with pytest.raises(DataUnavailableError, match=r"(?s)50 of 50.*T49: offline"):
        yahoo.load(tickers)
    assert (1000 - len(outage), yahoo.pauses) == (6, [1, 2, 4])


def test_the_cache_serves_until_it_expires_or_is_refreshed(yahoo):
    for settings in ({}, {}, {"refresh": True}):
        yahoo.load("A", **settings)
    assert yahoo.downloads == ["A"] * 2
    yahoo.now += pd.Timedelta("1D")
    assert_known(yahoo.load("A", offline=True), ["A"])
    assert yahoo.downloads == ["A"] * 2
    with pytest.raises(DataUnavailableError, match="B: not in the cache"):
        yahoo.load("A,B", offline=True)


@pytest.mark.parametrize("factor", [0.98, 0.25])
def test_history_rewritten_by_a_dividend_or_split_leaves_no_seam(yahoo, factor):
    yahoo.list("A", A[:3])
    yahoo.load("A")
    yahoo.now += pd.Timedelta("1D")
    yahoo.list("A", A * factor)
    assert_known(yahoo.load("A"), ["A"])
    assert_known(yahoo.load("A", offline=True), ["A"])


def test_an_old_cache_stands_in_during_an_outage_and_says_so(yahoo):
    yahoo.load("A")
    yahoo.now += pd.Timedelta("3D")
    yahoo.failures["A"] = [ConnectionError()] * 99
    assert found(yahoo.load("A"), "stale") == [("A", None)]
    with pytest.raises(DataUnavailableError):
        yahoo.load("A", refresh=True)
    assert_known(yahoo.load("A", offline=True), ["A"])


def test_a_damaged_cache_file_is_replaced(yahoo):
    yahoo.load("A")
    path = cache_path(yahoo.cache, "A")
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(DataUnavailableError, match="cannot be read"):
        yahoo.load("A", offline=True)
    assert "downloaded again" in said(yahoo.load("A"))
    assert_known(yahoo.load("A", offline=True), ["A"])


def test_a_cache_that_cannot_be_written_costs_no_data(yahoo):
    yahoo.cache.write_text("a file, not a folder")
    assert "A is not cached" in said(yahoo.load("A"))


def test_concurrent_writers_never_show_a_reader_a_mixture(yahoo):
    yahoo.load("A,B")
    versions = [read_history(yahoo.cache, ticker) for ticker in "AB"]

    def write_and_read(turn):
        write_history(yahoo.cache, "A", versions[turn % 2])
        return tuple(read_history(yahoo.cache, "A").adjusted)

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, range(60))) <= {tuple(A), tuple(B)}
    assert len(list(yahoo.cache.iterdir())) == 2


def test_with_uploads_histories_stay_in_the_callers_memory(yahoo):
    yahoo.load("B")
    settings, kept = DataSettings(tickers="A,B", cache=yahoo.cache), {}
    for _ in range(2):
        assert_known(load_market(settings, uploads={}, downloads=kept))
    assert yahoo.downloads == ["B", "A", "B"]
    assert not cache_path(yahoo.cache, "A").exists()


def test_a_format_1_cache_opens(tmp_path):
    shutil.copy(FORMAT_1, tmp_path)
    market = load_market(DataSettings(tickers="A", cache=tmp_path, offline=True))
    assert_known(market, ["A"])
    assert (market.closes["A"].iloc[-1], market.currency) == (1044.5, "USD")


def test_mixed_currencies_are_named_or_converted(yahoo):
    pound = pd.Series([1.3, 1.32, 1.31, 1.35, 1.34], DAYS).drop(DAYS[2])
    yahoo.list("B", B * 100, currency="GBp", zone="Europe/London")
    yahoo.list("GBPUSD=X", pound, zone="Europe/London")
    with pytest.raises(InputError, match=r"USD: A; GBP: B.*--currency"):
        yahoo.load("A,B")
    assert yahoo.load("B").closes["B"].tolist() == pytest.approx(B.tolist())
    market = yahoo.load("A,B", currency="usd")
    dollars = B * pound.reindex(DAYS).ffill()
    np.testing.assert_allclose(market.closes["B"], dollars)
    np.testing.assert_allclose(market.returns["B"], dollars.pct_change()[1:], atol=1e-14)


def test_prices_older_than_the_exchange_rate_are_dropped_and_reported(yahoo):
    yahoo.list("USDEUR=X", pd.Series(0.8, DAYS[2:]), currency="EUR")
    market = yahoo.load("A", currency="EUR")
    assert len(market.returns) == 2
    assert "A loses 2 prices" in said(market)


def test_irx_is_a_discount_rate_and_no_asset(yahoo):
    quotes = pd.Series([5.0, 0.0, 4.0, -0.1, 3.0], DAYS)
    yahoo.list("^IRX", quotes)
    price = 1 - quotes[:-1] / 100 * 91 / 360
    rate = yahoo.load("A", risk_free="^IRX").risk_free
    np.testing.assert_allclose(rate * 252, (1 / price - 1) * 365 / 91, atol=1e-15)
    with pytest.raises(InputError, match="a yield, not a price"):
        yahoo.load("A,^IRX")


def test_an_excluded_ticker_is_not_asked_for(yahoo):
    assert_known(yahoo.load("A,NOPE,B", exclude="NOPE"))


@pytest.mark.parametrize("ticker", ["A B", "../A", "A?x=1"])
def test_what_is_no_symbol_is_refused_before_any_request(yahoo, ticker):
    with pytest.raises(InputError, match="not a Yahoo symbol"):
        yahoo.load([ticker])
