import numpy as np
import pandas as pd
import pytest

from sharpe.data import AmbiguityError, load_returns
from sharpe.errors import InputError
from tests.data.reading import found, load, random_prices, said

DAYS = pd.bdate_range("2020-01-01", "2020-06-30")
PRICES = random_prices(DAYS)
QUOTED = pd.bdate_range("2019-12-02", "2020-07-31", name="observation_date")
YIELDS = pd.Series(1 + np.arange(len(QUOTED)) / 100, QUOTED, name="DGS3MO").round(2)
FRENCH = "Made from a database.\n\n,Mkt-RF,SMB,RF\n" + "".join(
    f"2020{month:02}, {4 * (-1) ** month}.10, 1.00, 0.{month}0\n" for month in range(1, 7)
) + "\n Annual Factors\n,Mkt-RF,SMB,RF\n2019, 28.2, 1.0, 2.14\n2020, 23.6, 1.0, 0.45\n"  # fmt: skip


def with_rate(rate, prices=PRICES, **settings):
    return load(prices, named={"rate.csv": rate}, risk_free="rate.csv", **settings)


@pytest.mark.parametrize(("given", "annual"), [(0.03, 0.03), ("3%", 0.03), ("-0,5%", -0.005)])
def test_a_number_is_annual(given, annual):
    np.testing.assert_allclose(load(PRICES, risk_free=given).risk_free * 252, annual)


@pytest.mark.parametrize("name", ["DGS3MO", "GS10", "SOFR", "3 Mo"])
def test_yields_given_as_data_do_not_pass_for_prices(name):
    with pytest.raises(InputError, match=f"{name} is an interest rate.*--risk-free"):
        load(PRICES, YIELDS.rename(name))
    assert list(load(PRICES.join(YIELDS.rename(name)), exclude=name).returns) == list(PRICES)


def test_a_fund_may_bear_the_name_of_a_rate():
    assert "SOFR" in load(PRICES.rename(columns={"A": "SOFR"})).returns


def test_three_is_a_question():
    with pytest.raises(InputError, match="Did you mean 3%"):
        load_returns(risk_free=3)


def test_the_default_is_zero_and_is_shown():
    market = load(PRICES)
    assert not market.risk_free.any()
    assert "Risk-free rate: 0.00% a year" in said(market)


@pytest.mark.parametrize("blank", ["", "."])
def test_a_yield_counts_from_the_row_after_its_quote(blank):
    yields = YIELDS.mask(YIELDS.index == "2020-02-17")
    market = with_rate(yields.to_csv(na_rep=blank))
    np.testing.assert_allclose(market.risk_free, yields.ffill().shift()[DAYS[1:]] / 100 / 252)
    assert not market.findings


def test_a_month_earns_the_yield_quoted_before_it():
    market = with_rate(YIELDS, resample="monthly")
    np.testing.assert_allclose(
        market.risk_free, YIELDS.resample("ME").last()["2020-01":"2020-05"] / 100 / 12
    )


def test_a_monthly_average_is_unknown_until_its_month_ends():
    averages = pd.Series([1.0, 2, 3, 4, 5, 6, 7], pd.date_range("2019-12", periods=7, freq="MS"))
    market = with_rate(averages.rename("FEDFUNDS"))
    np.testing.assert_allclose(market.risk_free * 252 * 100, DAYS[1:].month)


def test_a_discount_quote_becomes_a_yield():
    market = with_rate(pd.Series(5.0, QUOTED, name="DTB3"))
    price = 1 - 0.05 * 91 / 360
    np.testing.assert_allclose(market.risk_free * 252, (1 / price - 1) * 365 / 91)


def test_french_gives_each_month_its_own_return():
    monthly = with_rate(FRENCH, resample="monthly")
    np.testing.assert_allclose(monthly.risk_free, [0.002, 0.003, 0.004, 0.005, 0.006])
    daily = with_rate(FRENCH)
    np.testing.assert_allclose(daily.risk_free, DAYS[1:].month / 1000 * 12 / 252)
    assert not daily.findings


def test_daily_bill_returns_compound_into_months():
    factors = pd.DataFrame({"Mkt-RF": np.resize([1.2, -0.9], len(QUOTED)), "RF": 0.01}, QUOTED)
    days = PRICES.resample("ME").size()[1:]
    np.testing.assert_allclose(with_rate(factors, resample="monthly").risk_free, 1.0001**days - 1)


def test_a_series_that_ends_early_is_held_and_reported():
    market = with_rate(YIELDS[:"2020-03-31"])
    assert "ends on 2020-03-31, before the data" in said(market)
    np.testing.assert_allclose(market.risk_free["2020-04":] * 25200, YIELDS["2020-03-31"])
    assert found(with_rate(FRENCH.replace("202006", "#")), "rate") == [(None, "2020-06-01")]


def test_a_series_that_starts_late_is_not_filled_backwards():
    market = with_rate(YIELDS["2020-03-02":])
    assert not market.risk_free[:"2020-03-02"].any()
    assert "starts on 2020-03-02" in said(market)


def test_an_unclear_unit_or_column_is_a_question():
    table = pd.DataFrame({"bill": 0.02, "bond": 0.03}, QUOTED.rename("date"))
    with pytest.raises(AmbiguityError, match="--risk-free-column with one of bill, bond"):
        with_rate(table)
    with pytest.raises(AmbiguityError, match="--risk-free-unit"):
        with_rate(table, risk_free_column="bill")
    market = with_rate(table, risk_free_column="bill", risk_free_unit="annual")
    np.testing.assert_allclose(market.risk_free * 252, 0.02)


@pytest.mark.parametrize(
    ("rate", "message"),
    [(YIELDS[:"2019-12-10"], "covers the data"), (YIELDS * 1000, "Check that it is a rate")],
)
def test_a_series_that_cannot_be_the_rate_is_refused(rate, message):
    with pytest.raises(InputError, match=message):
        with_rate(rate)


def test_a_rate_beside_a_price_asks_for_the_rate_column():
    table = pd.DataFrame({"Price": 100 - YIELDS / 4, "Yield": YIELDS})
    with pytest.raises(AmbiguityError, match="--risk-free-column with one of Price, Yield"):
        with_rate(table)
    chosen = with_rate(table, risk_free_column="Yield", risk_free_unit="annual-percent")
    np.testing.assert_allclose(chosen.risk_free, with_rate(YIELDS).risk_free)


def test_a_rate_taken_off_excess_returns_is_reported():
    factors = PRICES.pct_change().set_axis(["Mkt-RF", "SMB", "HML"], axis=1)
    assert found(load(factors, risk_free="3%"), "rate") == [("Mkt-RF", None)]
    assert not found(load(factors), "rate")
