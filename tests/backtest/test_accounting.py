import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from sharpe.backtest import run_backtest
from tests.backtest.markets import fixed, said, settings, simulated


def count_shares(returns, targets, lag, bps, rate=0.0, borrow=0.0):
    """Net returns of a broker's statement: prices, shares and cash. Rates are per row."""
    prices = (1 + returns).cumprod().to_numpy() * 100
    fills = {returns.index.get_loc(day) + lag: row.to_numpy() for day, row in targets.iterrows()}
    shares, cash, statements = np.zeros(prices.shape[1]), 1e6, []
    for row in range(min(fills), len(prices)):
        if statements:
            cash *= 1 + rate
            cash -= borrow * -(np.minimum(shares, 0) @ prices[row - 1])
        wealth = cash + shares @ prices[row]
        statements.append(wealth)
        if row in fills:
            wealth -= np.sum(np.abs(fills[row] * wealth - shares * prices[row]) * bps / 1e4)
            shares = fills[row] * wealth / prices[row]
            cash = wealth - shares @ prices[row]
    return np.diff(statements) / statements[:-1]


@examples(max_examples=30)
@given(
    seed=st.integers(0, 10**6),
    lag=st.integers(0, 4),
    rebalance=st.sampled_from([1, 2, 7, "weekly", "monthly", "never"]),
    band=st.sampled_from([None, 0.01]),
    invested=st.sampled_from([0.6, 1.0, 1.3]),
)
def test_any_strategy_earns_what_its_shares_earn(seed, lag, rebalance, band, invested):
    returns, random = simulated(90, freq="B", seed=seed), np.random.default_rng(seed)
    bps = np.array([5.0, 20.0, 0.0, 60.0])

    def restless(past):
        tilt = random.normal(0, 0.4, 4)
        return invested / 4 + tilt - tilt.mean()

    chosen = settings(
        costs__per_asset=dict(zip("ABCD", bps, strict=True)), backtest__borrow_bps=150
    )
    result = run_backtest(
        returns,
        chosen,
        window=20,
        lag=lag,
        rebalance=rebalance,
        band=band,
        risk_free=0.04,
        strategies=[],
        extra={"mine": restless},
    )
    expected = count_shares(returns, result.targets["mine"], lag, bps, 0.04 / 252, 0.015 / 252)
    np.testing.assert_allclose(result.returns["mine"], expected, rtol=0, atol=1e-13)


def test_the_built_in_strategies_earn_what_their_shares_earn():
    returns = simulated(330, freq="B", drift=0.5)
    chosen = settings(constraints__max_leverage=1.6, backtest__borrow_bps=80)
    result = run_backtest(returns, chosen, window=200, cost_bps=25, risk_free=0.02)
    assert list(result.returns) == ["robust", "nominal", "min-risk", "equal-weight"]
    assert (result.weights["nominal"] < 0).any(axis=None)
    for name, targets in result.targets.items():
        traded = result.rebalances.query("strategy == @name").dropna(subset="traded")["date"]
        expected = count_shares(returns, targets.loc[traded], 1, 25, 0.02 / 252, 0.008 / 252)
        np.testing.assert_allclose(result.returns[name], expected, rtol=0, atol=1e-13)


def by_hand(rows):
    history = [[0.01, 0.02], [-0.01, 0.0], [0.02, -0.01]]
    index = pd.date_range("2020-01-31", periods=len(rows) + 3, freq="ME")
    return pd.DataFrame(history + rows, index, ["A", "B"])


def test_turnover_and_costs_count_against_drifted_weights_and_the_first_purchase():
    result = fixed(by_hand([[0.5, -0.5], [0.0, 0.0]]), [0.5, 0.5], window=3, cost_bps=100)
    assert result.turnover["mine"].tolist() == pytest.approx([1.0, 0.5])
    assert result.costs["mine"].tolist() == pytest.approx([0.01, 0.005])
    assert result.returns["mine"].tolist() == pytest.approx([-0.01, -0.005])
    assert result.metrics.loc["mine", "turnover"] == pytest.approx(1.5 * 6)


def test_weights_drift_between_rebalances():
    result = fixed(by_hand([[0.5, -0.5], [0.1, 0.0]]), [0.5, 0.5], window=3, rebalance="never")
    assert result.weights["mine"].iloc[1].tolist() == pytest.approx([0.75, 0.25])
    assert result.returns["mine"].iloc[1] == pytest.approx(0.075)


def test_cash_earns_each_rows_own_rate():
    returns = by_hand([[0.1, 0.0], [0.1, 0.0]])
    rate = pd.Series([0, 0, 0, 0.002, 0.004], returns.index)
    result = fixed(returns, {"A": 0.25}, window=3, risk_free=rate)
    assert result.returns["mine"].tolist() == pytest.approx([0.0265, 0.028])
    assert said(result, "held in cash")


def test_a_ruined_strategy_stays_ruined_and_has_no_sharpe_ratio():
    returns = by_hand([[0.1, 0.0], [-0.6, 0.3], [0.2, 0.0]])
    result = run_backtest(
        returns, window=3, strategies=["equal-weight"], extra={"mine": lambda past: [2, -1]}
    )
    assert result.returns["mine"].tolist() == pytest.approx([0.2, -1, 0])
    assert result.metrics.loc["mine", ["cagr", "max_drawdown"]].tolist() == [-1, -1]
    assert np.isnan(result.metrics.loc["mine", "sharpe"])
    assert said(result, "mine lost everything on 2020-05-31")
    assert "cannot be compared" in result.comparisons[0].sentence


def test_an_asset_whose_prices_stop_is_sold_at_the_stated_loss():
    returns = by_hand([[0.0, 0.0], [np.nan, 0.0], [np.nan, 0.1]])
    chosen = settings(backtest__delisting_return=-0.3)
    result = run_backtest(returns, chosen, window=3, rebalance="never", strategies=["equal-weight"])
    assert result.returns["equal-weight"].tolist() == pytest.approx([0, -0.15, 0.05 / 0.85])
    assert result.turnover["equal-weight"].iloc[1] == pytest.approx(0.35)
    assert said(result, "prices stopped: A (2020-05-31)")


def test_a_holiday_loses_no_return_and_sells_nothing():
    returns = simulated(60, 2, "B")
    returns.iloc[30:33, 0] = np.nan
    result = fixed(returns, {"A": 1}, window=10, lag=0, rebalance="never")
    assert result.returns["mine"].tolist() == pytest.approx(
        returns["A"].fillna(0).iloc[10:].tolist()
    )
    assert not said(result, "prices stopped")


def test_a_long_suspension_is_a_sale_and_the_return_that_it_missed_is_named():
    returns = simulated(80, 2, "B")
    returns.iloc[30:50, 0] = np.nan
    returns.iloc[50, 0] = -0.8
    result = fixed(returns, {"A": 1}, window=10, lag=0, rebalance="never")
    assert not result.returns["mine"].iloc[20:].any()
    assert said(result, "A (-80.0% on 2010-03-15)")


def test_an_asset_that_stops_during_the_lag_is_not_bought():
    returns = by_hand([[np.nan, 0.0], [np.nan, 0.1], [np.nan, 0.0]])
    result = run_backtest(returns, window=3, lag=1, strategies=["equal-weight"])
    assert result.weights["equal-weight"].iloc[0].tolist() == [0, 0.5]
    assert said(result, "A (2020-04-30)")


@pytest.mark.parametrize(("target", "borrowed"), [(0.04, False), (0.3, True)])
def test_a_volatility_target_earns_the_rate_on_its_cash_and_pays_more_on_its_loan(target, borrowed):
    returns = simulated(48, drift=0.4)
    chosen = settings(
        constraints__target_volatility=target,
        constraints__max_borrowing=0.5,
        constraints__borrowing_spread=0.015,
    )
    result = run_backtest(
        returns, chosen, window=36, rebalance=3, cost_bps=10, risk_free=0.03, strategies=["robust"]
    )
    targets = result.targets["robust"]
    assert (targets.sum(axis=1) - 1 > 0.1 if borrowed else targets.sum(axis=1) < 0.9).all()
    expected = count_shares(returns, targets, 0, 10, (0.045 if borrowed else 0.03) / 12)
    np.testing.assert_allclose(result.returns["robust"], expected, rtol=0, atol=1e-13)
