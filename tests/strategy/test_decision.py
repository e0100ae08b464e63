import pickle

import numpy as np
import pandas as pd
import pytest

import sharpe
from sharpe import InfeasibleError, InputError
from sharpe.strategy import Settings, Strategy, allocate
from tests.strategy.markets import ASSETS, market, returns, said, strategy

EQUAL = dict.fromkeys(ASSETS, 1 / 6)


def turnover(decision, current):
    return decision.weights.sub(pd.Series(current), fill_value=0).abs().sum()


def with_ended(asset="F", row=100):
    frame = returns()
    frame.loc[frame.index[row:], asset] = np.nan
    return market(frame)


@pytest.mark.parametrize(
    ("changes", "first"),
    [
        ({}, 0),
        ({"window": "3y"}, 55),
        ({"window": "18m"}, 73),
        ({"window": 40}, 51),
        ({"window": 40, "expanding": True}, 0),
    ],
)
def test_a_decision_is_the_optimum_of_its_window(changes, first):
    settings = Settings().replace({**changes, "constraints.max_weight": 0.3})
    decision = Strategy.from_settings(settings).decide(market(), 90)
    scenarios = sharpe.build_scenarios(returns().iloc[first:91])
    direct = sharpe.optimize(scenarios, sharpe.Constraints(max_weight=0.3))
    np.testing.assert_allclose(decision.weights, direct.weights, atol=1e-7)


@pytest.mark.parametrize(
    ("window", "rows", "first"), [(None, 200, 59), (None, 50, 24), ("2y", 50, 23), (30, 50, 29)]
)
def test_first_row(window, rows, first):
    assert strategy(window=window).first_row(market(returns(rows))) == first


def test_a_window_longer_than_the_data_is_reported():
    assert said(strategy(window="20y").decide(market()), "needs 240 returns")


def test_later_rows_change_nothing_even_during_a_holiday():
    daily = returns(300, drift=0.003).set_axis(pd.bdate_range("2020-01-01", periods=300))
    daily["A"] += 0.01
    holiday, ended = daily.copy(), daily.copy()
    holiday.iloc[199:201, 0] = ended.iloc[199:, 0] = np.nan
    ended.iloc[201:, 1:] *= -1
    one, other, cut = (
        strategy(window=150).decide(market(frame), 200).weights
        for frame in (holiday, ended, holiday.iloc[:201])
    )
    assert one["A"] > 0.01
    pd.testing.assert_series_equal(one, other, check_exact=True)
    pd.testing.assert_series_equal(one, cut, check_exact=True)


def test_the_window_is_read_only():
    window = strategy().window(market(), 50)
    assert not any(a.flags.writeable for a in (window.returns, window.risk_free, window.dates))


def test_each_kind_is_best_at_its_own_aim():
    plan, data = strategy(), market()
    robust, nominal, calm = (plan.decide(data, kind=k) for k in ("robust", "nominal", "min-risk"))
    scenarios = robust.result.scenarios
    worst = [sharpe.portfolio.figures(scenarios, d.weights) for d in (robust, nominal, calm)]
    assert worst[0].sharpe > max(worst[1].sharpe, worst[2].sharpe)
    assert worst[2].volatility < min(worst[0].volatility, worst[1].volatility)
    assert nominal.result.robust_sharpe > robust.result.nominal.sharpe


def test_one_strategy_serves_other_rows_markets_and_processes():
    plan, other = strategy(window=60), market(returns(seed=1))
    plan.decide(market(), 80)
    for copy, row in ((plan, 80), (plan, 81), (pickle.loads(pickle.dumps(plan)), 81)):
        fresh = strategy(window=60).decide(other, row)
        pd.testing.assert_series_equal(copy.decide(other, row).weights, fresh.weights)


def test_limits_on_an_asset_wait_for_its_listing():
    frame = returns()
    frame.iloc[:70, 5] = np.nan
    plan = strategy(bounds={"F": {"min": 0.4}}, groups={"New": {"assets": ["F"], "min": 0.5}})
    early, late = plan.decide(market(frame), 72), plan.decide(market(frame))
    assert list(early.weights.index) == ASSETS
    assert early.weights["F"] == 0
    assert said(early, "bounds of F are waived")
    assert said(early, "limit on New is waived")
    assert late.weights["F"] >= 0.5 - 1e-9


def test_the_first_purchase_is_exempt_from_the_turnover_cap():
    decision = strategy(max_turnover=0.1).decide(market(), current={})
    np.testing.assert_allclose(decision.weights, strategy().decide(market()).weights, atol=1e-7)
    assert said(decision, "first purchase")


def test_forced_sales_count_against_the_cap():
    current = dict(zip(ASSETS, [0.95, 0, 0, 0, 0, 0.05], strict=True))
    decision = strategy(max_turnover=0.2).decide(with_ended(), current=pd.Series(current))
    assert decision.weights["F"] == 0
    assert turnover(decision, current) == pytest.approx(0.2, abs=1e-8)
    assert said(decision, "Sells F (5.00%)")


def test_live_forced_sales_beyond_the_cap_are_exempt_but_configured_ones_are_not():
    decision = strategy(max_turnover=0.05).decide(with_ended(), current=EQUAL)
    assert decision.weights.sum() == pytest.approx(1)
    assert turnover(decision, EQUAL) <= 2 / 6 + 0.05 + 1e-8
    assert said(decision, "exempt")
    with pytest.raises(InfeasibleError, match=r"Raise `constraints\.max_turnover`"):
        strategy(max_turnover=0.05, current=EQUAL).decide(with_ended())


def test_a_cap_that_cannot_be_met_is_not_loosened_without_forced_trades():
    with pytest.raises(InfeasibleError):
        strategy(max_turnover=0.1, max_weight=0.3).decide(market(), current={"A": 1.0})


def test_a_locked_asset_is_never_sold():
    plan = strategy(locked=["F"])
    assert plan.decide(market(), current=EQUAL).weights["F"] == pytest.approx(1 / 6, abs=1e-9)
    with pytest.raises(InputError, match="F is locked"):
        plan.decide(with_ended(), current=EQUAL)


def test_costs_hold_back_a_small_trade_unless_told_not_to():
    # One scenario: where several tie, a small change can bring another gradient into play.
    data, smooth = market(), Settings().replace({"scenarios.robustness": 0})
    current = Strategy.from_settings(smooth).decide(data, 118).weights

    def traded(changes):
        plan = Strategy.from_settings(smooth.replace(changes))
        return turnover(plan.decide(data, current=current), current)

    assert traded({"costs.bps": 200}) < 1e-7
    assert traded({"costs.bps": 200, "costs.in_objective": False}) == pytest.approx(traded({}))
    assert traded({"costs.bps": 200, "costs.holding_years": 1000}) > 1e-3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"row": 120}, "no row 120"),
        ({"kind": "best"}, "robust, nominal, min-risk"),
        ({"current": {"A": np.nan}}, "finite number"),
        ({"current": {"AA": 1.0}}, "Did you mean 'A'"),
        ({"current": pd.Series([0.5, 0.5], ["A", "A"])}, "twice"),
    ],
)
def test_wrong_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        strategy().decide(market(), **arguments)


@pytest.mark.parametrize("changes", [{"max_turnover": 0.1}, {"locked": ["A"]}])
def test_an_allocation_refuses_limits_that_need_missing_current_weights(changes):
    with pytest.raises(InputError, match=r"constraints\.current"):
        allocate(strategy(**changes).settings, market())


def test_an_allocation_does_not_hold_weights_that_were_never_given():
    settings = Settings().replace({"solver.no_edge": "hold"})
    with pytest.raises(InputError, match=r"constraints\.current"):
        allocate(settings, market(returns(drift=-0.03)))


def test_an_allocation_says_which_rows_it_used():
    decision = allocate(Settings().replace({"window": "2y"}), market())
    assert decision.reading[-1] == "Estimated from 24 returns, 2008-01-31 to 2009-12-31."


@pytest.mark.parametrize(("value", "words"), [(0.0, "does not move"), (np.nan, "has no quote")])
@pytest.mark.parametrize(
    ("rows", "told"),
    [
        (np.r_[10:18], False),
        (np.r_[10:18, 100:104], True),
        (np.r_[90:100], True),
        (np.r_[88:96], True),
    ],
)
def test_only_runs_that_touch_the_window_are_reported(tmp_path, value, words, rows, told):
    frame = returns()
    frame.iloc[rows, 0] = value
    frame.to_csv(path := tmp_path / "returns.csv", index_label="date")
    settings = Settings().replace({"data.files": [path], "data.kind": "returns"})
    assert said(allocate(settings), words)
    assert said(allocate(settings.replace({"window": 24})), words) == told
