"""Targets, cash and downside risk through the commands, backtests, orders and the estimator."""

import numpy as np
import pytest

import sharpe
from sharpe import Constraints
from sharpe.rebalance import Holdings
from sharpe.strategy import Strategy
from tests.cli.running import run
from tests.portfolio.test_downside import monthly, semideviation
from tests.rebalance import test_preview

RETURNS = monthly(60)
LOAN = {"target_volatility": 0.11, "max_borrowing": 1.0, "borrowing_spread": 0.012}
CHOICES = [
    {"target_volatility": 0.03},
    {"min_cash": 0.2},
    LOAN,
    {"risk": "downside", "min_effective_assets": 3.5},
]


def test_the_command_saves_what_verify_accepts(tmp_path):
    flags = ("--risk", "downside", "--target-volatility", "5%", "--min-effective-assets", "4")
    done = run("optimize", "--start", "2005", *flags, "--explain", "--json", "--out", tmp_path)
    assert done.code == 0
    assert done.json["cash"] == pytest.approx(1 - sum(done.json["weights"].values()))
    assert done.json["worst_case"]["volatility"] == pytest.approx(0.05)
    verified = run("verify", tmp_path)
    assert (verified.code, "downside deviation of at most" in verified.out) == (0, True)


@pytest.mark.parametrize("choice", CHOICES)
def test_a_backtest_holds_the_optimizers_weights_and_pays_for_its_loan(choice):
    limits = Constraints(**choice)
    test = sharpe.run_backtest(
        RETURNS, constraints=limits, window=54, risk_free=0.0, strategies=["robust"]
    )
    for day, targets in test.targets["robust"].iloc[:4].iterrows():
        row = RETURNS.index.get_loc(day) + 1
        result = sharpe.optimize(sharpe.build_scenarios(RETURNS.iloc[row - 54 : row]), limits)
        assert targets.tolist() == pytest.approx(result.weights.tolist(), abs=1e-6)
        assert (result.cash < 0) == (choice is LOAN)
        earned = RETURNS.iloc[row] @ targets + min(result.cash, 0) * 0.012 / 12
        assert test.returns["robust"][RETURNS.index[row]] == pytest.approx(earned, abs=1e-8)


@pytest.mark.parametrize("choice", CHOICES)
def test_orders_leave_the_optimizers_cash(choice):
    keys = {f"constraints.{key}": value for key, value in choice.items()}
    settings = test_preview.SETTINGS.replace({**keys, "rebalance.lot": 1e-6})
    result = Strategy.from_settings(settings).decide(test_preview.market()).result
    plan = sharpe.rebalance.preview(settings, Holdings({}, 100_000), test_preview.market())
    assert plan.cash_after / 100_000 == pytest.approx(result.cash, abs=1e-6)
    assert plan.distance < 1e-6


@pytest.mark.parametrize("choice", CHOICES[:2])
def test_whole_shares_keep_to_the_target_and_to_the_least_cash(choice):
    keys = {f"constraints.{key}": value for key, value in choice.items()}
    settings = test_preview.SETTINGS.replace(keys)
    result = Strategy.from_settings(settings).decide(test_preview.market()).result
    for cash in range(5_000, 6_000, 170):
        plan = sharpe.rebalance.preview(settings, Holdings({}, cash), test_preview.market())
        weights = {order.symbol: order.value / cash for order in plan.orders}
        volatility = sharpe.portfolio.figures(result.scenarios, weights).volatility
        assert volatility <= choice.get("target_volatility", 1) + 1e-5
        assert plan.cash_after >= choice.get("min_cash", 0) * cash


def test_held_cash_is_no_forced_trade_under_a_target():
    current = {"A0": 0.2, "A1": 0.2, "CASH": 0.6}
    keys = {"current": current, "max_turnover": 0.05}
    market = sharpe.data.MarketData.from_returns(RETURNS, 0.0)
    settings = sharpe.Settings(constraints={**keys, "target_volatility": 0.1})
    assert sharpe.allocate(settings, market).result.cash == pytest.approx(0.55)
    settings = sharpe.Settings(constraints={**keys, "min_cash": 0.1})
    assert sharpe.allocate(settings, market).result.cash == pytest.approx(0.55)
    with pytest.raises(sharpe.InfeasibleError, match="limits on cash takes a turnover of 10"):
        sharpe.allocate(sharpe.Settings(constraints={**keys, "min_cash": 0.7}), market)


def test_live_weights_move_towards_a_target_that_the_turnover_cap_puts_out_of_reach():
    keys, held = {"target_volatility": 0.02, "max_turnover": 0.1}, {"A0": 1.0}
    market = sharpe.data.MarketData.from_returns(RETURNS, 0.0)
    with pytest.raises(sharpe.InfeasibleError, match="max_turnover 10%, target_volatility 2%"):
        sharpe.allocate(sharpe.Settings(constraints={**keys, "current": held}), market)
    decision = Strategy.from_settings(sharpe.Settings(constraints=keys)).decide(market, -1, held)
    assert decision.weights.tolist() == pytest.approx([0.9, 0, 0, 0], abs=2e-3)
    assert decision.result.certificate.certified
    assert decision.result.certificate.target >= decision.result.worst_case.volatility - 1e-8 > 0.02
    assert "at most 2%" not in decision.result.certificate.sentence
    assert "target-missed" in [notice.code for notice in decision.notices]


def test_the_estimator_scores_by_the_chosen_ratio_and_its_cash_earns_the_rate():
    past, later = RETURNS.iloc[:40], RETURNS.iloc[40:]
    model = sharpe.RobustSharpe(risk="downside", risk_free=0.0).fit(past)
    weights = model.weights_.to_numpy()
    sortino = 12 * later.mean() @ weights / semideviation(later, weights)
    assert model.score(later) == pytest.approx(sortino)

    model = sharpe.RobustSharpe(target_volatility="3%", risk_free=0.012).fit(past)
    on_cash = np.asarray(model.predict(later) - later @ model.weights_) / model.result_.cash
    assert on_cash == pytest.approx(0.001, rel=1e-2)
