import numpy as np
import pandas as pd
import pytest

from sharpe.data import AmbiguityError
from sharpe.errors import InputError
from tests.data.reading import found, load, random_prices, said

DAYS = pd.bdate_range("2020-01-01", "2020-12-31")
PRICES = random_prices(DAYS)
MONTHLY = PRICES.resample("ME").last()


@pytest.mark.parametrize(
    ("freq", "periods"),
    [("B", 252), ("D", 365), ("W-FRI", 52), ("ME", 12), ("MS", 12), ("QE", 4), ("YE", 1)],
)
def test_one_frequency_serves_returns_and_rate(freq, periods):
    market = load(random_prices(pd.date_range("1990", periods=30, freq=freq)), risk_free="3%")
    assert market.periods_per_year == periods
    np.testing.assert_allclose(market.risk_free, 0.03 / periods)


def test_a_frequency_that_contradicts_the_dates_is_reported():
    assert "the dates give 12 rows a year" in said(load(MONTHLY, periods_per_year=252))


def test_a_late_listing_is_not_filled_and_cuts_nothing():
    prices = PRICES.copy()
    prices.iloc[:100, 1] = np.nan
    market = load(prices)
    np.testing.assert_allclose(market.returns, prices.pct_change(fill_method=None)[1:])
    assert "Listed later, and not filled in before: B." in said(market)


def test_an_ended_series_is_reported_and_not_known_beforehand():
    prices = PRICES.copy()
    prices.iloc[101:, 1] = np.nan
    market = load(prices)
    assert found(market, "ended") == [("B", str(DAYS[100].date()))]
    assert market.returns["B"][100:].isna().all()
    np.testing.assert_array_equal(market.known_returns(0, 103), load(prices[:104]).returns)


@pytest.mark.parametrize("holiday", [1, 50])
def test_a_holiday_on_one_exchange_loses_no_return(holiday):
    market = load(PRICES[["A"]].drop(DAYS[holiday]), PRICES[["B"]].drop(DAYS[70]))
    assert market.returns.loc[DAYS[holiday], "A"] == 0
    growth = (PRICES.iloc[-1] / PRICES.iloc[0])[:2]
    np.testing.assert_allclose((1 + market.returns).prod(skipna=False), growth)
    assert market.coverage()["filled"].tolist() == [1, 1]
    assert not market.findings


def test_weekends_count_on_monday_beside_assets_that_rest():
    coin = random_prices(pd.date_range("2020-01-01", "2020-12-31"), "X")
    stocks = PRICES.drop(pd.Timestamp("2020-05-25"))
    market = load(stocks, coin)
    assert market.periods_per_year == 252
    np.testing.assert_allclose(market.returns, stocks.join(coin).pct_change()[1:], atol=1e-14)


@pytest.mark.parametrize("one_file", [False, True])
def test_mixed_frequencies_are_refused_until_resampled(one_file):
    files = [PRICES[["A"]], MONTHLY[["B"]]]
    files = [pd.concat(files, axis=1, sort=True)] if one_file else files
    with pytest.raises(AmbiguityError, match=r"A \(daily\); B \(monthly\).*--resample monthly"):
        load(*files)
    with pytest.raises(InputError, match="cannot be made weekly"):
        load(*files, resample="weekly")
    expected = MONTHLY[["A", "B"]].pct_change()[1:]
    np.testing.assert_allclose(load(*files, resample="monthly").returns, expected)


def test_a_file_that_changes_its_frequency_is_refused():
    early = random_prices(pd.date_range("2017", "2019-12-31", freq="ME"))
    with pytest.raises(AmbiguityError, match="mostly daily"):
        load(pd.concat([early, PRICES]))
    with pytest.raises(AmbiguityError, match="mostly daily"):
        load(pd.concat([early[-6:], PRICES]))


def test_month_ends_and_last_trading_days_share_rows():
    market = load(MONTHLY[["A"]], PRICES[["B"]].resample("BME").last())
    np.testing.assert_allclose(market.returns, MONTHLY[["A", "B"]].pct_change()[1:])


def test_prices_dated_by_the_first_of_the_month_are_matched_only_if_they_are_closes():
    first = MONTHLY["B"].set_axis(MONTHLY.index - pd.offsets.MonthBegin())
    with pytest.raises(InputError, match=r"B is quoted about \d+ days before"):
        load(MONTHLY[["A"]], first)
    bars = pd.DataFrame({"Open": 1.0, "Close": first})
    market = load(MONTHLY[["A"]], named={"B.csv": bars})
    np.testing.assert_allclose(market.returns, MONTHLY[["A", "B"]].pct_change()[1:])


def test_a_row_for_today_does_not_count_as_a_month():
    bars = pd.DataFrame({"Open": 1.0, "Close": MONTHLY["B"]})
    bars.index -= pd.offsets.MonthBegin()
    bars.loc[pd.Timestamp("2020-12-09")] = bars.iloc[-1]
    assert len(load(bars).returns) == 11
    unfinished = pd.concat([MONTHLY[:-1], PRICES["2020-12-09":"2020-12-09"]])
    assert "spans only 9 days" in said(load(unfinished))


@pytest.mark.parametrize(("period", "rule"), [("weekly", "W-FRI"), ("monthly", "ME")])
def test_prices_and_their_returns_resample_alike(period, rule):
    prices = PRICES["2020-01-09":"2020-11-17"]
    expected = prices.resample(rule).last().pct_change()[1:-1]
    for frame in (prices, prices.pct_change()):
        market = load(frame, resample=period)
        np.testing.assert_allclose(market.returns, expected, atol=1e-14)
        assert "unfinished on 2020-11-17" in said(market)
    assert load(prices, resample=period).closes.index[-1] == prices.index[-1]


def test_start_and_end_are_inclusive_and_bound_the_returns():
    prices = PRICES.copy()
    prices.loc["2020-02-28", "A"] = np.nan
    prices.loc["2020-01-06", "B"] = 0
    market = load(prices, start="2020-03-02", end="2020-03-31")
    np.testing.assert_allclose(market.returns, prices.ffill().pct_change().loc["2020-03"])
    assert market.closes.index[-1] == pd.Timestamp("2020-03-31")
    monthly = load(PRICES, start="2020-03-15", end="2020-04", resample="monthly")
    np.testing.assert_allclose(monthly.returns, MONTHLY.pct_change()["2020-03":"2020-04"])


@pytest.mark.parametrize("start", ["2020-05-25", "2020-05-31", "2020-06-01", "2020-06-06"])
@pytest.mark.parametrize(
    ("files", "resample"),
    [
        ((PRICES, random_prices(pd.date_range("2020-01-01", "2020-12-31"), "X")), None),
        ((MONTHLY[["A"]], PRICES[["B"]].resample("BME").last()), None),
        ((MONTHLY[["A"]], PRICES[["B"]].pct_change()), "monthly"),
        ((PRICES[["A"]], PRICES[["B"]].pct_change()), "weekly"),
    ],
)
def test_start_only_cuts_the_returns_whatever_the_calendars(files, resample, start):
    whole, cut = (load(*files, resample=resample, start=each).returns for each in (None, start))
    pd.testing.assert_frame_equal(cut, whole[start:])


def test_assets_keep_the_order_asked_for():
    assert list(load(PRICES, assets="c,A").returns) == ["C", "A"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"assets": "AA"}, "Did you mean 'A'"),
        ({"exclude": "Z"}, "--exclude names Z"),
        ({"exclude": "A,B,C"}, "leaves no asset"),
        ({"start": "2021"}, "runs from 2020-01-01 to 2020-12-31"),
        ({"end": "2019"}, "runs from 2020-01-01 to 2020-12-31"),
        ({"end": "2020-01-20", "resample": "monthly"}, "no return"),
    ],
)
def test_a_selection_of_nothing_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        load(PRICES, **settings)


def test_undated_rows_are_not_matched_with_dated_ones():
    with pytest.raises(InputError, match="cannot be matched"):
        load(PRICES, "X\n1.0\n1.1\n1.2\n", periods_per_year=252)
