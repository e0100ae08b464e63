import numpy as np
import pandas as pd
import pytest

from sharpe.data import is_cash_like
from tests.data.reading import found, load, random_prices, said

DAYS = pd.bdate_range("2022-03-01", periods=200)
PRICES = random_prices(DAYS)


def test_clean_prices_raise_nothing():
    assert load(random_prices(DAYS, "ABCDEFGH", scale=0.04)).findings == ()


@pytest.mark.parametrize("resample", [None, "monthly"])
@pytest.mark.parametrize(
    ("factor", "cause"),
    [(124.79 / 2447, "20-for-1"), (0.5, "2-for-1"), (10, "1-for-10"), (0.01, "pence and pounds")],
)
def test_a_jump_names_asset_date_and_cause(factor, cause, resample):
    prices = PRICES.copy()
    prices.loc["2022-06-06":, "B"] *= factor
    market = load(prices, resample=resample)
    assert found(market, "jump") == [("B", "2022-06-06")]
    assert cause in market.warnings[0]


def test_a_constant_price_and_a_deposit_are_named():
    market = load(PRICES.assign(K=1.0, D=100 * 1.0001 ** np.arange(200)))
    assert found(market, "cash") == [("K", None), ("D", None)]
    assert is_cash_like(market.returns.to_numpy(), 252).tolist() == [False] * 3 + [True] * 2


def test_stale_runs_gaps_twins_and_empty_columns():
    prices = PRICES.assign(Twin=2 * PRICES["C"], Empty=np.nan)
    prices.iloc[50:65, 0] = prices.iloc[49, 0]
    prices.iloc[80:100, 1] = np.nan
    market = load(prices.drop(DAYS[150:165]))
    day = DAYS.strftime("%Y-%m-%d")
    assert found(market, "stale") == [("A", day[50])]
    assert found(market, "gap") == [("Empty", None), ("B", day[80]), (None, day[165])]
    assert found(market, "duplicate") == [("Twin", None)]


def test_many_findings_of_a_kind_are_summed_up():
    market = load(PRICES.assign(**{f"K{number}": 1.0 for number in range(9)}))
    assert (len(market.findings), len(market.warnings)) == (9, 1)
    assert "8 more like this" in said(market)
