import numpy as np
import pandas as pd
import pytest

import sharpe
from sharpe.data import DataSettings, DataWarning, MarketData, load_market
from sharpe.errors import InputError
from tests.data.reading import PRICES, RETURNS, random_prices, random_returns, said

DAYS = pd.bdate_range("2020", periods=30)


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
        ((PRICES,), {}, "files"),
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
    ("frame", "message"),
    [
        (random_prices(DAYS), "look like prices"),
        (random_returns(DAYS) * 100, "impossible return"),
        (random_returns(DAYS).reset_index(), "Put dates in the index"),
        (random_returns(DAYS).reset_index(drop=True), "periods_per_year"),
        (random_returns(DAYS.repeat(2)), "more than one row for 2020-01-01"),
        (random_returns(DAYS, "AA"), "A twice"),
    ],
)
def test_a_frame_that_is_not_returns_is_refused(frame, message):
    with pytest.raises(InputError, match=message):
        MarketData.from_returns(frame)
