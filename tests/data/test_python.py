import numpy as np
import pandas as pd
import pytest

import sharpe
from sharpe.data import DataSettings, DataWarning, MarketData, load_market
from sharpe.errors import InputError
from tests.data.reading import PRICES, RETURNS, random_prices, random_returns, said

DAYS = pd.bdate_range("2020", periods=30)
MONTHS = pd.date_range("2019", periods=30, freq="ME")


def test_the_sample_is_named_and_brings_its_rate():
    market = load_market(DataSettings())
    assert (market.returns.shape, market.periods_per_year) == ((819, 12), 12)
    assert "bundled sample" in said(market)
    # October 1987 in French's library.
    assert market.returns.loc["1987-10-31"].mean() == pytest.approx(-0.22, abs=0.02)
    assert market.risk_free["1987-10-31"] == pytest.approx(0.006)
    assert not market.findings
    assert load_market(DataSettings(risk_free=0.012)).risk_free.unique() == pytest.approx(0.001)


def test_load_returns_carries_frequency_and_rate_in_the_frame():
    market = load_market(DataSettings(start="1980"))
    again = MarketData.from_returns(sharpe.load_returns().loc["1980":])
    assert again.periods_per_year == 12
    np.testing.assert_allclose(again.risk_free, market.risk_free)


def test_load_returns_warns_of_what_is_suspect(tmp_path):
    PRICES.assign(K=1.0).to_csv(path := tmp_path / "p.csv")
    with pytest.warns(DataWarning, match="K is constant"):
        returns = sharpe.load_returns(path)
    np.testing.assert_allclose(returns["A"], RETURNS["A"], atol=1e-15)
    assert list(sharpe.load_returns([path], exclude="K")) == ["A", "B"]


@pytest.mark.parametrize(
    ("files", "settings", "message"),
    [
        ((), {"resampel": "weekly"}, "Did you mean 'resample'"),
        ((), {"start": "2020", "end": "2019"}, "after --end"),
        (([],), {}, "list of files is empty"),
        ((PRICES.to_numpy(),), {}, "files"),
    ],
)
def test_wrong_arguments(files, settings, message):
    with pytest.raises(InputError, match=message):
        sharpe.load_returns(*files, **settings)


def test_a_frame_is_sorted_and_loses_only_the_empty_first_row():
    returns = random_prices(DAYS).pct_change()
    market = MarketData.from_returns(returns[::-1], "2%")
    np.testing.assert_array_equal(market.returns, returns[1:])
    assert market.risk_free.iloc[0] == pytest.approx(0.02 / 252)


@pytest.mark.parametrize(
    "labels",
    [
        100 * MONTHS.year + MONTHS.month,
        MONTHS.strftime("%Y%m%d").astype(int),
        MONTHS.strftime("%m/%d/%Y"),
        MONTHS.strftime("%b %Y"),
        MONTHS.astype("timestamp[ns][pyarrow]"),
        MONTHS.tz_localize("Asia/Tokyo"),
        MONTHS.to_period(),
        MONTHS.date,
    ],
)
def test_dates_in_any_form_order_the_rows_and_match_the_rate(labels):
    returns, rate = random_returns(labels), pd.Series(np.arange(30) / 10_000, labels)
    market = MarketData.from_returns(returns[10:][::-1], rate)
    assert list(market.returns.index) == list(MONTHS[10:])
    np.testing.assert_array_equal(market.returns, returns[10:])
    np.testing.assert_array_equal(market.risk_free, rate[10:])


def test_rows_without_dates_match_the_rate_by_label():
    labels = [f"week {number}" for number in range(30)]
    returns, rate = random_returns(labels), pd.Series(np.arange(30) / 100_000, labels)
    np.testing.assert_array_equal(
        MarketData.from_returns(returns[10:], rate, 52).risk_free, rate[10:]
    )


def test_empty_rows_of_a_frame_are_no_periods():
    returns = random_returns(DAYS)
    market = MarketData.from_returns(returns.asfreq("D"))
    np.testing.assert_array_equal(market.returns, returns)
    assert market.periods_per_year == 252
    assert "no number in 12 of their rows, the first being 2020-01-04" in market.warnings[0]


def test_annual_rates_in_a_series_are_doubted():
    returns, annual = random_returns(MONTHS), pd.Series(0.012, MONTHS)
    assert "comes to 14.4% a year" in sharpe.build_scenarios(returns, risk_free=annual).warnings[-1]
    assert not MarketData.from_returns(returns, annual / 12).warnings
    with pytest.raises(InputError, match="a Series, not a DataFrame"):
        MarketData.from_returns(returns, annual.to_frame())
    with pytest.raises(InputError, match="no value for 2019-01-31"):
        MarketData.from_returns(returns, pd.Series([], pd.Index([]), float))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (random_prices(DAYS), "look like prices"),
        (random_returns(DAYS) * 100, "impossible return"),
        (random_returns(DAYS).reset_index(), "Put dates in the index"),
        (random_returns(DAYS).reset_index(drop=True), "--periods-per-year"),
        (random_returns(DAYS.repeat(2)), "more than one row for 2020-01-01"),
        (random_returns(DAYS[:8].strftime("%d/%m/%Y")), "could be 2020-01-02 or.*to_datetime"),
        (random_returns([*DAYS.astype(str), "Mean"]), "'Mean' in the index"),
        (random_returns(DAYS, "AA"), "A twice"),
    ],
)
def test_a_frame_that_is_not_returns_is_refused(frame, message):
    with pytest.raises(InputError, match=message):
        MarketData.from_returns(frame)
