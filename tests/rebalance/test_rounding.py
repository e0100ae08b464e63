import pytest

from sharpe.errors import DataUnavailableError, InfeasibleError
from sharpe.rebalance import Holdings, Order, orders_csv, preview
from sharpe.strategy import Strategy
from tests.rebalance.test_preview import CLOSE, PRICES, SETTINGS, market, plan_for


def weights(plan):
    return {each.asset: each.weight_after for each in plan.positions}


def broken(plan):
    return [notice for notice in plan.notices if notice.code == "limit-after-rounding"]


@pytest.mark.parametrize("cash", [700, 1000, 1900, 3300, 8000])
def test_whole_shares_keep_caps_and_group_limits(cash):
    group = {"constraints.groups": {"g": {"assets": ["CCC", "DDD"], "max": 0.4}}}
    plan = plan_for({}, cash, {"constraints.max_weight": 0.3, **group})
    after = weights(plan)
    assert max(after.values()) <= 0.3 + 1e-4
    assert after["CCC"] + after["DDD"] <= 0.4 + 1e-4
    assert not broken(plan)


def test_a_minimum_is_kept_if_a_share_fits_and_else_named():
    changes = {"constraints.min_weight": 0.2}
    assert min(weights(plan_for({}, 6 * CLOSE["DDD"], changes)).values()) >= 0.2
    (notice,) = broken(plan_for({}, CLOSE["DDD"] * 0.9, changes))
    assert "DDD" in notice.assets
    assert "min_weight 20%" in notice


def test_buy_only_fills_the_largest_shortfalls_evenly():
    changes = {"rebalance.buy_only": True, "rebalance.lot": 1e-6, "constraints.min_weight": 0.2}
    plan = plan_for({"AAA": 3000, "BBB": 20}, 100, changes, cash_flow=30_000)
    assert {order.side for order in plan.orders} == {"buy"}
    assert plan.cash_after == pytest.approx(0, abs=0.01)
    short = [p.target - p.weight_after for p in plan.positions if p.shares_after > p.shares_before]
    assert len(short) == 3
    assert short == pytest.approx([short[0]] * 3, abs=1e-6)
    assert any("AAA" in notice.assets for notice in broken(plan))
    assert not plan_for({"AAA": 3000}, -50, changes).orders
    with pytest.raises(InfeasibleError, match="sells nothing"):
        plan_for({"AAA": 3000}, 0, changes, cash_flow=-500)


@pytest.mark.parametrize(
    "limits",
    [
        {"min_cash": 0.2},
        {"target_volatility": 0.04},
        {
            "target_volatility": 0.14,
            "max_borrowing": 0.5,
            "borrowing_spread": 0.01,
            "max_weight": 0.9,
        },
        {"risk": "downside"},
    ],
)
def test_orders_follow_the_decisions_cash_and_risk(limits):
    changes = {f"constraints.{key}": value for key, value in limits.items()}
    result = Strategy.from_settings(SETTINGS.replace(changes)).decide(market()).result
    assert (abs(result.cash) > 0.05) == ("risk" not in limits)
    plan = plan_for({"AAA": 500}, 1e6, {**changes, "costs.bps": 5, "costs.in_objective": False})
    assert weights(plan) == pytest.approx(dict(result.weights), abs=2e-3)
    assert 0 <= plan.cash_after / plan.value - result.cash + 1e-9 < 2e-3
    assert plan.ratio_name == ("Sortino ratio" if "risk" in limits else "Sharpe ratio")
    assert ("Sharpe" in plan.certificate) <= ("risk" not in limits)
    assert not broken(plan)


def test_a_locked_holding_is_not_blamed_on_the_minimum_trade():
    changes = {"data.risk_free": 0.45, "solver.no_edge": "cash", "constraints.locked": ["aaa"]}
    falling = {"prices.csv": PRICES.iloc[::-1].set_axis(PRICES.index).to_csv().encode()}
    plan = preview(SETTINGS.replace(changes), Holdings({"AAA": 40, "BBB": 70}), uploads=falling)
    assert [order.symbol for order in plan.orders] == ["BBB"]
    assert not any("minimum" in warning for warning in plan.warnings)


def test_an_amount_needs_no_file():
    plan = preview(SETTINGS.replace({"rebalance.cash": 25_000}), market=market())
    assert plan.orders == plan_for({}, 25_000).orders


def test_a_suspect_jump_carries_its_remedy():
    prices = PRICES.copy()
    prices.iloc[-1, 2] /= 2
    uploads = {"prices.csv": prices.to_csv().encode()}
    with pytest.raises(DataUnavailableError) as stopped:
        preview(SETTINGS, Holdings({}, 1e4), uploads=uploads)
    mended = SETTINGS.replace(dict([stopped.value.remedy]))
    assert preview(mended, Holdings({}, 1e4), uploads=uploads).orders


def test_the_csv_rounds_prices_and_money():
    orders = [
        Order("A", "buy", 3, 187.44000244140625, 562.3200073242188, 0.28116000366),
        Order("B", "sell", 1e6, 0.000123456789, 123.456789, 0),
    ]
    assert orders_csv(orders).splitlines()[1:] == [
        "A,buy,3,187.44,562.32,0.28",
        "B,sell,1000000,0.00012346,123.46,0",
    ]
