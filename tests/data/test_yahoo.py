import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from curl_cffi.requests.exceptions import HTTPError
from yfinance.exceptions import YFRateLimitError

from sharpe.data import DataSettings, Dividend, Split, load_market
from sharpe.data.yahoo.cache import cache_path, read_history, write_history
from sharpe.errors import DataUnavailableError, InputError
from sharpe.strategy import Settings, allocate
from tests.data.reading import DAYS, PRICES, assert_known, found, random_prices, said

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


def test_splits_and_dividends_are_kept_in_the_cache_and_in_the_currency_of_the_closes(yahoo):
    yahoo.list("A", A * [0.99, 0.99, 1, 1, 1], closes=A, currency="GBp")
    yahoo.list("GBPUSD=X", pd.Series(1.5, DAYS))
    yahoo.declare("A", DAYS[2], dividend=11.0)
    yahoo.declare("A", DAYS[4], split=0.1)
    for offline in (False, True):
        market = yahoo.load("A", currency="USD", end=DAYS[3].date(), offline=offline)
        assert market.splits == (Split("A", DAYS[4].date(), 0.1),)
        assert market.dividends == (Dividend("A", DAYS[2].date(), pytest.approx(0.165)),)
        assert not market.repairs


def test_a_split_on_the_unfinished_day_is_known(yahoo):
    yahoo.now = pd.Timestamp("2021-01-15 15:00", tz="America/New_York")
    yahoo.declare("B", DAYS[4], split=2)
    assert yahoo.load("B").splits == (Split("B", DAYS[4].date(), 2),)


def test_a_cache_with_events_opens(tmp_path):
    shutil.copy(FORMAT_1.parents[1] / "format2" / "yahoo-B.parquet", tmp_path)
    market = load_market(DataSettings(tickers="B", cache=tmp_path, offline=True))
    assert market.splits == (Split("B", DAYS[1].date(), 4),)
    assert market.dividends == (Dividend("B", DAYS[2].date(), 0.205),)


def test_a_cache_without_events_is_downloaded_again(yahoo):
    yahoo.load("A")
    write_history(yahoo.cache, "A", replace(read_history(yahoo.cache, "A"), events=None))
    yahoo.load("A")
    assert yahoo.downloads == ["A", "A"]


def test_a_wrong_adjustment_is_repaired_and_reported_unless_the_user_declines(yahoo):
    yahoo.declare("A", DAYS[2], dividend=110.0)
    yahoo.list("A", A)
    market = yahoo.load("A")
    assert market.returns["A"].tolist() == pytest.approx([0.1, 0, 0.05, 0])
    assert [(each.date, each.reported) for each in market.repairs] == [
        (DAYS[2].date(), pytest.approx(-0.1))
    ]
    assert [notice.code for notice in market.notices] == ["repaired-adjustment"]
    assert not yahoo.load("A", start=DAYS[3].date()).notices
    assert_known(yahoo.load("A", no_repair=True), ["A"])


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        (TimeoutError("timed out after 404 milliseconds"), "offline"),
        (HTTPError("", response=SimpleNamespace(status_code=404)), "unknown"),
        (HTTPError("", response=SimpleNamespace(status_code=429)), "rate-limited"),
        (HTTPError("not found: 404.T", response=SimpleNamespace(status_code=503)), "offline"),
    ],
)
def test_a_failure_is_told_by_its_type_and_not_by_its_text(yahoo, failure, cause):
    yahoo.failures["A"] = [failure] * 9
    with pytest.raises(DataUnavailableError) as error:
        yahoo.load("A")
    assert error.value.causes == {"A": cause}


@pytest.fixture
def old_copy(yahoo):
    """B was cached a month before A and C. D's prices had stopped long before that."""
    prices = random_prices(pd.bdate_range("2020-01-01", "2021-01-15"), "ABCD")
    yahoo.now = pd.Timestamp("2020-12-15 22:00", tz="UTC")
    yahoo.list("B", prices.B[:"2020-12-15"])
    yahoo.list("D", prices.D[:"2020-06-30"])
    yahoo.load("B,D")
    yahoo.now += pd.Timedelta("31D")
    for name in "ABC":
        yahoo.list(name, prices[name])
    yahoo.load("A,C")
    yahoo.failures["B"], yahoo.failures["D"] = [YFRateLimitError()] * 99, [YFRateLimitError()] * 99


@pytest.mark.parametrize("offline", [False, True])
def test_a_ticker_that_could_not_be_refreshed_has_not_ended(yahoo, old_copy, offline):
    market = yahoo.load("A,B,C", offline=offline)
    assert str(market.returns.index[-1].date()) == "2020-12-15"
    assert market.unrefreshed == ("B",)
    assert [(n.code, n.severity, n.assets) for n in market.notices] == [
        ("not-refreshed", "grave", ("B",))
    ]
    assert allocate(Settings(), market).result.scenarios.assets == ("A", "B", "C")
    with pytest.raises(DataUnavailableError, match="B could not be refreshed"):
        yahoo.load("A,B", start="2021", offline=offline)


def test_an_end_that_yahoo_had_shown_is_real_in_an_outage_too(yahoo, old_copy):
    market = yahoo.load("A,D")
    assert market.returns.index[-1] == DAYS[-1]
    assert found(market, "ended") == [("D", "2020-06-30")]


def test_a_retry_asks_again_for_late_prices(yahoo):
    yahoo.list("A", A[:-1])
    yahoo.load("A,B")
    yahoo.load("A,B", fresh_from=DAYS[-1].date())
    yahoo.list("A", A)
    yahoo.now += pd.Timedelta("30min")
    assert_known(yahoo.load("A,B"))
    assert yahoo.downloads == ["A", "B", "A", "A"]


def test_after_a_rate_limit_the_missing_tickers_are_asked_for_first(yahoo):
    settings, kept = DataSettings(tickers="A,B"), {}
    yahoo.failures["B"] = [YFRateLimitError()] * 8
    for wait in ("0h", "5h"):
        with pytest.raises(DataUnavailableError, match="1 of 2"):
            load_market(settings, uploads={}, downloads=kept)
        assert (list(kept), yahoo.downloads) == (["A"], ["A"])
        yahoo.now += pd.Timedelta(wait)
    assert_known(load_market(settings, uploads={}, downloads=kept))
    assert yahoo.downloads == ["A", "B", "A"]


def test_a_late_exchange_rate_is_stated_and_never_ends_an_asset(yahoo):
    yahoo.list("USDEUR=X", pd.Series(0.8, DAYS[:2]), currency="EUR")
    market = yahoo.load("A", currency="EUR")
    assert "takes the rate of 2021-01-12, 3 days before" in said(market)
    assert [notice.code for notice in market.notices] == ["late-exchange-rate"]
    yahoo.list("USDEUR=X", pd.Series(0.8, DAYS[:1] - pd.Timedelta("5D")), currency="EUR")
    with pytest.raises(DataUnavailableError, match="--end 2021-01-13"):
        yahoo.load("A", currency="EUR", refresh=True)
    assert len(yahoo.load("A", currency="EUR", end="2021-01-13").returns) == 2
