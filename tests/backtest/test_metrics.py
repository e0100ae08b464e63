import empyrical
import numpy as np
import pandas as pd
import pytest

from sharpe.performance import concentration, performance
from tests.backtest.markets import fixed, simulated


@pytest.mark.parametrize(("freq", "per_year"), [("B", 252), ("W-FRI", 52), ("ME", 12)])
@pytest.mark.parametrize("rows", [100, 101, 617])
def test_figures_match_empyrical(freq, per_year, rows):
    returns, rate = simulated(rows, 1, freq, seed=rows)["A"], 0.03 / per_year
    annual = {"annualization": per_year}
    expected = {
        "sharpe": empyrical.sharpe_ratio(returns, rate, **annual),
        "sortino": empyrical.sortino_ratio(returns, rate, **annual),
        "cagr": empyrical.cagr(returns, **annual),
        "volatility": empyrical.annual_volatility(returns, **annual),
        "max_drawdown": empyrical.max_drawdown(returns),
        "calmar": empyrical.calmar_ratio(returns, **annual),
        "cvar": empyrical.conditional_value_at_risk(returns, 0.05),
        "total_return": empyrical.cum_returns_final(returns),
    }
    figures = performance(returns.to_numpy(), np.full(rows, rate), per_year)
    assert {key: figures[key] for key in expected} == pytest.approx(expected, rel=1e-12)


def test_calendar_years_match_empyrical():
    result = fixed(simulated(50), {"A": 1}, window=7)
    expected = empyrical.aggregate_returns(result.returns["mine"], "yearly")
    assert result.calendar_years["mine"].to_dict() == pytest.approx(expected.to_dict())


def test_a_loss_on_the_first_row_is_a_drawdown():
    figures = performance(np.array([-0.2, 0.1, 0.1, 0.1, -0.01, 0.5]), np.zeros(6), 12)
    assert figures["max_drawdown"] == pytest.approx(-0.2)
    assert figures["longest_drawdown_years"] == 3 / 12


def test_cash_has_no_sharpe_ratio():
    returns = simulated(40)
    rate = pd.Series(np.linspace(0.001, 0.004, 40), returns.index)
    figures = fixed(returns, np.zeros(4), window=12, risk_free=rate).metrics.loc["mine"]
    assert figures[["sharpe", "sortino", "calmar", "effective_assets"]].isna().all()
    assert figures["total_return"] == pytest.approx((1 + rate.iloc[12:]).prod() - 1)


def test_concentration_counts_shorts_and_skips_rows_in_cash():
    weights = np.array([[0.25, 0.25, 0.25, 0.25], [0, 0, 0, 0], [0.5, -0.5, 0, 0]])
    assert concentration(weights) == {"effective_assets": 3.0, "largest_weight": 0.375}


@pytest.mark.parametrize(("freq", "per_year"), [("B", 252), ("W-FRI", 52), ("ME", 12)])
def test_figures_against_a_benchmark_match_empyrical(freq, per_year):
    returns = simulated(300, freq=freq)
    result = fixed(returns, {"A": 1}, window=12, risk_free=0.03, benchmark=returns["B"])
    net, index = result.returns["mine"], result.returns["benchmark"]
    alpha, beta = empyrical.alpha_beta(net, index, 0.03 / per_year, annualization=per_year)
    expected = {
        "alpha": alpha,
        "beta": beta,
        "tracking_error": empyrical.annual_volatility(net - index, annualization=per_year),
        "information_ratio": empyrical.excess_sharpe(net, index) * per_year**0.5,
    }
    figures = result.to_dict()["strategies"]["mine"]
    assert {key: figures[key] for key in expected} == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("freq", ["B", "W-FRI"])
def test_years_are_counted_from_the_dates(freq):
    returns = simulated(900, freq=freq)
    returns = returns[(returns.index.day > 1) | (freq != "B")]
    result = fixed(returns, {"A": 1}, window=20, lag=0)
    years = (returns.index[-1] - returns.index[19]).days / 365.25
    growth = (1 + returns["A"].iloc[20:]).prod()
    assert result.metrics.loc["mine", "cagr"] == pytest.approx(growth ** (1 / years) - 1, rel=1e-12)


@pytest.mark.parametrize("dated", ["ME", "MS", "BME", None])
def test_monthly_years_are_twelve_rows_however_they_are_dated(dated):
    returns = simulated(37)
    returns.index = pd.date_range("2011", periods=37, freq=dated) if dated else range(37)
    result = fixed(returns, {"A": 1}, window=7, periods_per_year=12)
    growth = (1 + returns["A"].iloc[7:]).prod()
    assert result.metrics.loc["mine", "cagr"] == pytest.approx(growth ** (1 / 2.5) - 1, rel=1e-12)
