import numpy as np
import pandas as pd
import pytest

from sharpe.data import AmbiguityError
from sharpe.errors import InputError
from tests.data.reading import found, load, random_prices, random_returns, said

DAYS = pd.bdate_range("2020", periods=120)
MONTHS = pd.date_range("2010", periods=120, freq="ME")
RETURNS = random_returns(DAYS)


@pytest.mark.parametrize("factor", [1, 100])
@pytest.mark.parametrize(
    ("index", "scale"), [(DAYS, 0.003), (DAYS, 0.05), (MONTHS, 0.012), (MONTHS, 0.15)]
)
def test_fractions_and_percent_are_told_apart(index, scale, factor):
    returns = random_returns(index, scale=scale)
    market = load(returns * factor)
    np.testing.assert_allclose(market.returns, returns, atol=1e-15)
    assert ("in percent" in said(market)) == (factor == 100)


@pytest.mark.parametrize("rows", [6, 120])
def test_a_day_of_plus_120_percent_is_still_a_return(rows):
    returns = RETURNS[:rows].copy()
    returns.iloc[3, 0] = 1.2
    np.testing.assert_array_equal(load(returns).returns, returns)


@pytest.mark.parametrize("level", [1e-7, 0.002, 0.01, 1e5])
def test_prices_of_any_size(level):
    prices = random_prices(DAYS, scale=0.03) * level
    np.testing.assert_allclose(load(prices).returns, prices.pct_change()[1:], atol=1e-14)


def test_returns_under_price_headers_are_returns():
    returns = RETURNS.set_axis(["Open", "Close", "Volume"], axis=1)
    np.testing.assert_array_equal(load(returns).returns["f"], returns["Close"])


@pytest.mark.parametrize("kind", ["auto", "percent", "returns"])
def test_percent_signs_divide_once(kind):
    np.testing.assert_allclose(load(RETURNS.map("{:.8%}".format), kind=kind).returns, RETURNS, 1e-5)


def test_log_returns_are_converted_when_anything_says_so():
    logs = np.log1p(RETURNS)
    for market in (
        load(logs, kind="log-returns"),
        load("Log returns\n" + logs.to_csv()),
        load("Continuously compounded\n" + logs.to_csv()),
        load(logs.add_suffix("_log")),
    ):
        np.testing.assert_allclose(market.returns, RETURNS, atol=1e-15)
    with pytest.raises(AmbiguityError, match="--kind log-returns"):
        load(named={"log_returns.csv": logs})
    assert "--kind log-returns" in said(load(logs))


@pytest.mark.parametrize(
    ("frame", "reason"),
    [
        (1 + RETURNS, "gross returns"),
        (RETURNS.abs(), "returns with no loss"),
        (random_returns(DAYS, scale=0.12).clip(-0.9), "as fractions, or"),
        (RETURNS.cumsum() - RETURNS.cumsum().mean(), "cumulative"),
        (RETURNS.add_suffix(" (%)"), "fractions or percent"),
        (0.2 + random_returns(MONTHS, scale=0.1), "fractions or percent"),
        (0.3 + RETURNS, "returns with no loss"),
        (np.log(random_prices(DAYS)).add_suffix(" log price"), "log prices"),
        (RETURNS * 10_000, "too large"),
    ],
)
def test_doubt_is_a_question(frame, reason):
    with pytest.raises(AmbiguityError, match=reason) as doubt:
        load(frame)
    assert doubt.value.setting == "kind"


@pytest.mark.parametrize("periods", [252, 52, 12])
@pytest.mark.parametrize(
    ("gain", "volatility", "decimals"),
    [
        (0.045, 0.001, 8),  # a money market fund
        (0.02, 0.004, 8),
        (0.008, 0.003, 8),
        (0.01, 0.009, 8),  # a short bond fund
        (0.0, 0.008, 8),
        (0.0, 0.004, 2),  # a pegged currency
        (0.02, 0.02, 8),
    ],
)
def test_calm_returns_in_percent_never_pass_for_fractions(periods, gain, volatility, decimals):
    step = {252: "B", 52: "W-FRI", 12: "ME"}[periods]
    noise = random_returns(pd.date_range("2010", periods=8 * periods, freq=step), scale=1)
    percent = (100 * (gain / periods + volatility / periods**0.5 * noise)).round(decimals)
    percent.iloc[5] = -0.01
    try:
        market = load(percent)
    except InputError as doubt:
        right, messages = False, [str(doubt)]
    else:
        right, messages = np.allclose(market.returns, percent / 100, atol=1e-15), market.warnings
    assert right or any("--kind" in message for message in messages)
    np.testing.assert_allclose(load(percent, kind="percent").returns, percent / 100, atol=1e-15)


@pytest.mark.parametrize(("gain", "volatility"), [(0.08, 0.18), (0.45, 0.45), (0.04, 0.005)])
def test_usual_fractions_raise_no_doubt(gain, volatility):
    days = pd.bdate_range("2010", periods=2500)
    assert not load(gain / 252 + random_returns(days, scale=volatility / 252**0.5)).warnings


def test_wild_fractions_are_read_with_a_warning_until_confirmed():
    returns = RETURNS * 5
    market = load(returns)
    np.testing.assert_allclose(market.returns, returns, atol=1e-15)
    assert "a year as fractions, or 0.8% as percent" in market.warnings[0]
    assert not load(returns, kind="returns").warnings


@pytest.mark.parametrize("unit", [1, 100])
@pytest.mark.parametrize("code", [-99, -99.9])
def test_a_repeated_loss_of_99_percent_marks_missing_data(code, unit):
    percent = random_returns(MONTHS, scale=4)
    percent.iloc[:30, 1] = np.nan
    market = load((percent / unit).fillna(code))
    np.testing.assert_allclose(market.returns, percent / 100, atol=1e-15)
    assert f"{code} is taken as a mark for missing data in B (30 cells)" in market.warnings[0]


def test_one_loss_of_99_percent_is_kept_and_reported():
    percent = random_returns(MONTHS, scale=4)
    percent.iloc[-1, 1] = -99
    market = load(percent)
    assert market.returns.iloc[-1, 1] == -0.99
    assert "B moves -99.0%" in market.warnings[0]


@pytest.mark.parametrize(
    "gains",
    [
        pd.Series(0.4 + 0.2 * np.sin(np.arange(120) / 9), MONTHS),
        pd.Series(0.004 + 0.002 * np.sin(np.arange(120) / 9), MONTHS),
        pd.Series([34.3, 29.0, 12.5, 14.2, 14.0], MONTHS[11:60:12]),
    ],
    ids=["bills in percent", "bills in fractions", "five good years"],
)
def test_returns_with_no_loss_do_not_pass_for_prices_in_silence(gains):
    assert "X is read as prices, but could be returns" in load(gains.rename("X")).warnings[0]
    assert not found(load(gains.rename("X"), kind="prices"), "reading")
    assert not found(load(gains.rename("Close")), "reading")


def test_cash_in_percent_among_fractions_is_named():
    cash = 0.4 + 0.02 * np.sin(np.arange(120) / 9)
    assert "scale of K does not fit" in said(
        load(random_returns(MONTHS, scale=0.04).assign(K=cash))
    )


def test_a_header_that_says_log_speaks_of_its_own_column():
    both = pd.DataFrame({"Return": RETURNS["A"], "Log return": np.log1p(RETURNS["A"])})
    for column in both:
        np.testing.assert_allclose(load(both, column=column).returns["f"], RETURNS["A"], atol=1e-15)
    mixed = RETURNS.rename(columns={"A": "X log return"})
    with pytest.raises(InputError, match=r"mix log returns \(X log return\) with simple"):
        load(mixed)
    np.testing.assert_array_equal(load(mixed, assets="B,C").returns, RETURNS[["B", "C"]])


def test_prices_beside_returns_are_refused():
    with pytest.raises(InputError, match=r"mix prices \(P\) with returns"):
        load(RETURNS.assign(P=random_prices(DAYS)["A"]))


@pytest.mark.parametrize("scales", [[100, 100, 1], [30, 30, 1], [1, 1, 25]])
def test_one_column_in_other_units_is_reported(scales):
    assert "the scale of C does not fit" in said(load(RETURNS * scales))


@pytest.mark.parametrize("rows", [4, 120])
@pytest.mark.parametrize("price", [0, -37.63])
def test_a_price_that_is_not_positive_names_asset_and_date(price, rows):
    prices = random_prices(DAYS[:rows])
    prices.loc["2020-01-03", "B"] = price
    with pytest.raises(InputError, match=f"B has the price {price} on 2020-01-03"):
        load(prices)
    assert list(load(prices, exclude="B").returns) == ["A", "C"]


def test_a_loss_of_more_than_everything_names_asset_and_date():
    returns = RETURNS.copy()
    returns.loc["2020-01-03", "B"] = -1.5
    with pytest.raises(InputError, match="B has an impossible return of -150% on 2020-01-03"):
        load(returns)
