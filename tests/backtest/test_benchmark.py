import pandas as pd
import pytest

from sharpe import InputError
from tests.backtest.markets import fixed, said, settings, simulated
from tests.data.replay import Yahoo

DAILY = simulated(800, 1, "B", seed=5)["A"].rename("Index")


def benchmark_of(returns, series=None, chosen=None, **keywords):
    return fixed(returns, {"A": 1}, chosen, window=12, benchmark=series, **keywords)


@pytest.mark.parametrize("dated_by", ["end", "start"])
def test_a_daily_benchmark_is_compounded_into_months(dated_by):
    returns = simulated(30)
    returns.index = returns.index.to_period("M").to_timestamp(how=dated_by).normalize()
    expected = (1 + DAILY).resample("ME").prod().iloc[12:30] - 1
    net = benchmark_of(returns, DAILY).returns["benchmark"]
    assert net.tolist() == pytest.approx(expected.tolist())


def test_months_match_however_they_are_dated():
    returns = simulated(30)
    result = benchmark_of(returns, returns["B"].to_period("M").to_timestamp())
    assert result.returns["benchmark"].tolist() == pytest.approx(returns["B"].iloc[12:].tolist())


def test_holidays_on_either_side_lose_no_return():
    returns = simulated(100, freq="B")
    series = DAILY.iloc[:100].drop(returns.index[40])
    result = benchmark_of(returns.drop(returns.index[60]), series, lag=0)
    assert (1 + result.returns["benchmark"]).prod() == pytest.approx((1 + series.iloc[12:]).prod())
    assert said(result, "no price on 1 row")


def test_an_asset_of_the_data_is_held_at_no_cost():
    returns = simulated(30)
    result = benchmark_of(returns, None, settings(backtest__benchmark_asset="C"), cost_bps=50)
    assert result.returns["benchmark"].tolist() == pytest.approx(returns["C"].iloc[12:].tolist())
    assert result.comparisons[0].other == "benchmark"


def test_a_file_of_prices_can_be_uploaded():
    prices = ((1 + DAILY).cumprod() * 100).rename_axis("date")
    chosen, uploads = settings(backtest__benchmark="b.csv"), {"b.csv": prices.to_csv().encode()}
    result = benchmark_of(simulated(100, freq="B"), None, chosen, uploads=uploads)
    assert result.returns["benchmark"].tolist() == pytest.approx(DAILY.iloc[13:100].tolist())


def test_a_yahoo_symbol_is_read_from_the_cache_of_the_data_settings(monkeypatch, tmp_path):
    yahoo = Yahoo(monkeypatch, tmp_path)
    yahoo.now = pd.Timestamp("2013-01-26", tz="UTC")
    yahoo.list("SPY", (1 + DAILY).cumprod() * 100)
    yahoo.load("SPY")
    chosen = settings(backtest__benchmark_ticker="SPY", data__cache=yahoo.cache, data__offline=True)
    result = benchmark_of(simulated(100, freq="B"), None, chosen)
    assert result.returns["benchmark"].tolist() == pytest.approx(DAILY.iloc[13:100].tolist())
    assert yahoo.downloads == ["SPY"]


def test_a_ticker_is_converted_to_the_currency_of_the_assets(monkeypatch, tmp_path):
    yahoo = Yahoo(monkeypatch, tmp_path)
    prices = 100 * (1 + simulated(60, 3, "B")).cumprod()
    yahoo.list("A", prices["A"])
    yahoo.list("ISF.L", prices["B"], currency="GBp", zone="Europe/London")
    yahoo.list("GBPUSD=X", prices["C"] / 80, zone="Europe/London")
    chosen = settings(
        data__tickers=["A"], data__cache=yahoo.cache, backtest__benchmark_ticker="ISF.L"
    )
    net = benchmark_of(None, chosen=chosen).returns["benchmark"]
    in_dollars = (prices["B"] * prices["C"]).pct_change()
    assert net.tolist() == pytest.approx(in_dollars.iloc[14:].tolist(), abs=1e-12)


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (DAILY.iloc[50:], "runs from 2010-03-15"),
        (DAILY.iloc[:200], "to 2010-10-08"),
        (pd.concat([DAILY.iloc[:100], DAILY.iloc[130:]]), "no price near 2010-06-01"),
        (DAILY.iloc[::5], "as frequent as the data"),
        (DAILY.reset_index(drop=True), "Give both dates"),
        (DAILY.to_numpy(), "must be a Series"),
        ((1 + DAILY).cumprod(), "look like prices"),
    ],
)
def test_a_benchmark_that_does_not_fit_is_refused(series, words):
    with pytest.raises(InputError, match=words):
        benchmark_of(simulated(300, freq="B"), series)


def test_a_benchmark_appears_under_its_own_name_and_keeps_its_column():
    result = benchmark_of(simulated(100, freq="B"), DAILY)
    assert list(result.returns) == list(result.to_dict()["strategies"]) == ["mine", "benchmark"]
    assert result.compare("mine", "Index") == result.compare("mine", "benchmark")
    assert " Index by " in result.comparisons[0].sentence
    assert "while Index ended" in result.verdict


@pytest.mark.parametrize(("header", "name"), [("Close", "world"), ("MSCI World", "MSCI World")])
def test_a_file_names_its_benchmark_by_its_column_or_else_by_itself(header, name):
    prices = ((1 + DAILY).cumprod() * 100).rename(header).rename_axis("date")
    chosen, uploads = (
        settings(backtest__benchmark="world.csv"),
        {"world.csv": prices.to_csv().encode()},
    )
    assert (
        benchmark_of(simulated(100, freq="B"), None, chosen, uploads=uploads).benchmark_name == name
    )


def test_an_asset_given_as_a_benchmark_file_gets_the_right_setting():
    with pytest.raises(InputError, match=r"no file C\. .*benchmark_asset"):
        benchmark_of(simulated(30), None, settings(backtest__benchmark="C"))
