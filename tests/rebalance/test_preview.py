from dataclasses import replace
from decimal import Decimal as D
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sharpe.data import load_market
from sharpe.errors import DataUnavailableError, InfeasibleError, InputError
from sharpe.rebalance import Holdings, orders_csv, preview, read_holdings
from sharpe.strategy import Strategy, parse_settings
from tests.rebalance.desk import ASSETS, STRATEGY, seeded_prices

PRICES = seeded_prices()
CLOSE = PRICES.iloc[-1]
UPLOADS = {"prices.csv": PRICES.to_csv().encode()}
SETTINGS = parse_settings(STRATEGY)


@cache
def market():
    return load_market(SETTINGS.data, uploads=UPLOADS)


def plan_for(shares, cash, changes=None, **options):
    return preview(SETTINGS.replace(changes or {}), Holdings(shares, cash), market(), **options)


def renamed(names, holdings, changes=None):
    uploads = {"prices.csv": PRICES.set_axis(names, axis=1).to_csv().encode()}
    return preview(SETTINGS.replace(changes or {}), holdings, uploads=uploads)


def test_fine_lots_reach_the_strategys_weights():
    plan = plan_for({"AAA": 100}, 50_000, {"rebalance.lot": 1e-6})
    value = 50_000 + 100 * CLOSE["AAA"]
    wanted = Strategy.from_settings(SETTINGS).decide(market()).weights
    for each in plan.positions:
        assert each.shares_after * CLOSE[each.asset] / value == pytest.approx(
            wanted[each.asset], abs=1e-6
        )
    assert plan.distance < 1e-6
    assert "Do not trade on these orders" in plan.warnings[0]


@settings(max_examples=60)
@given(
    shares=st.dictionaries(st.sampled_from([*ASSETS, "OUT"]), st.decimals(0, 500, places=3)),
    cash=st.decimals(-500, 50_000, places=2),
    flow=st.just(D(0)) | st.decimals(-20_000, 20_000, places=2),
    lot=st.sampled_from(["1", "10", "0.001"]),
    fee=st.sampled_from([0, 5]),
    bps=st.sampled_from([0, 25]),
    least=st.sampled_from([0, 300]),
    buffer=st.sampled_from([0, 1000]),
)
def test_random_accounts_keep_the_rules(shares, cash, flow, lot, fee, bps, least, buffer):
    rules = {"lot": lot, "fee_per_order": fee, "min_trade": least, "cash_buffer": buffer}
    changes = {"costs.bps": bps, **{f"rebalance.{key}": value for key, value in rules.items()}}
    price = {asset: D(str(CLOSE[asset])) for asset in ASSETS}
    worth = [shares.get(asset, 0) * price[asset] for asset in ASSETS]
    try:
        plan = plan_for(
            {s: float(n) for s, n in shares.items()}, float(cash), changes, cash_flow=float(flow)
        )
    except (InfeasibleError, InputError):
        raised = sum(max(v * (1 - D(bps) / 10_000) - fee, 0) for v in worth if v >= least)
        assert cash + flow + raised <= buffer
        return
    left, after = cash + flow, dict(shares)
    for order in plan.orders:
        count = D(str(order.shares))
        signed = count if order.side == "buy" else -count
        assert order.price == CLOSE[order.symbol]
        assert count * price[order.symbol] >= least
        left -= signed * price[order.symbol] + fee + count * price[order.symbol] * bps / 10_000
        after[order.symbol] = after.get(order.symbol, 0) + signed
        assert count % D(lot) == 0 or after[order.symbol] == 0
    assert left >= buffer
    assert plan.cash_after == float(left)
    assert min(after.values(), default=0) >= 0
    sides = [order.side for order in plan.orders]
    assert sides == sorted(sides, reverse=True)
    whole = float(cash + flow + sum(worth) - buffer)
    gaps = [float(after.get(a, 0) * price[a]) / whole - plan.targets.get(a, 0) for a in ASSETS]
    assert plan.distance == pytest.approx(sum(map(abs, gaps)) + abs(sum(gaps)), abs=1e-7)


def test_a_withdrawal_is_raised_and_the_buffer_kept():
    changes = {"rebalance.cash_buffer_fraction": "10%", "rebalance.lot": 1e-6}
    plan = plan_for({"AAA": 1000}, 0, changes, cash_flow=-5000)
    assert plan.cash_after == pytest.approx(0.1 * (1000 * CLOSE["AAA"] - 5000), abs=0.01)
    with pytest.raises(InfeasibleError, match="withdrawal of 900,000"):
        plan_for({"AAA": 1000}, 0, cash_flow=-900_000)
    with pytest.raises(InputError, match=r"worth 0\.00\. OUT is outside"):
        plan_for({"OUT": 5}, 0)


def test_a_locked_asset_is_not_traded_to_pay_for_a_withdrawal():
    plan = plan_for({"AAA": 100, "DDD": 90}, 0, {"constraints.locked": ["AAA"]}, cash_flow=-9000)
    assert plan.cash_after >= 0
    assert {order.symbol for order in plan.orders} <= {"BBB", "CCC", "DDD"}


def test_a_short_target_is_sold_short():
    changes = {"constraints.max_leverage": 1.6, "constraints.bounds.BBB.max": -0.1}
    plan = plan_for({"BBB": 10}, 1e6, {**changes, "constraints.max_weight": 0.6})
    short = next(each for each in plan.positions if each.asset == "BBB")
    assert short.shares_after < 0
    assert short.weight_after == pytest.approx(short.target, abs=1e-3)
    assert 0 <= plan.cash_after < CLOSE.max()


@pytest.mark.parametrize(("policy", "sold"), [("hold", {}), ("cash", {"AAA": 40.5, "BBB": 7})])
def test_no_edge_policies(policy, sold):
    changes = {"data.risk_free": 0.45, "solver.no_edge": policy, "constraints.max_weight": None}
    falling = {"prices.csv": PRICES.iloc[::-1].set_axis(PRICES.index).to_csv().encode()}
    held = Holdings({"AAA": 40.5, "BBB": 7}, 30)
    plan = preview(SETTINGS.replace(changes), held, uploads=falling)
    assert plan.regime == "no-edge"
    assert {order.symbol: order.shares for order in plan.orders} == sold


def test_outside_holdings_are_listed_and_change_nothing():
    plain, plan = plan_for({"AAA": 50}, 9000), plan_for({"AAA": 50, "OUT": 7.5}, 9000)
    assert (plan.orders, plan.outside) == (plain.orders, {"OUT": 7.5})
    assert "Not among the strategy's assets, so left alone: OUT (7.5)." in plan.warnings


def test_outside_holdings_are_sold_at_the_datas_close_or_the_exports():
    selling = SETTINGS.replace({"rebalance.outside": "sell", "data.exclude": ["DDD"]})
    held = Holdings({"DDD": 2.5, "OUT": 10}, 0, prices={"DDD": CLOSE["DDD"] + 1, "OUT": 30})
    plan = preview(selling, held, uploads=UPLOADS)
    sales = {o.symbol: (o.shares, o.price) for o in plan.orders if o.side == "sell"}
    assert sales == {"DDD": (2.5, CLOSE["DDD"]), "OUT": (10, 30)}
    assert plan.value == pytest.approx(2.5 * CLOSE["DDD"] + 300)
    with pytest.raises(DataUnavailableError, match="OUT is to be sold"):
        preview(selling, replace(held, prices={}), uploads=UPLOADS)


def test_the_brokers_spelling_is_matched_and_used_in_orders():
    held = Holdings({"BRK/B": 5000, "700": 3, "ccc": 4, "VOD": 1}, 0)
    plan = renamed(["BRK-B", "0700", "CCC", "VOD.L"], held, {"rebalance.symbols": {"VOD.L": "VOD"}})
    assert {each.symbol: each.shares_before for each in plan.positions} == held.shares
    assert (plan.orders[0].symbol, plan.outside) == ("BRK/B", {})


def test_a_near_miss_is_pointed_out():
    plan = renamed(["A", "B", "C", "VOD.L"], Holdings({"VOD": 1, "ABCXX": 5}, 1000))
    assert any('"VOD.L" = "VOD"' in warning for warning in plan.warnings)
    assert any("cash_symbols" in warning for warning in plan.warnings)


@pytest.mark.parametrize(
    ("shares", "changes", "message"),
    [
        ({"AAA": 1, "aaa": 2}, {}, "Use one spelling"),
        ({}, {"rebalance.lots": {"AAB": 100}}, "AAB, which the data lacks. Did you mean"),
        ({}, {"rebalance.symbols": {"AAA": "BBB"}}, "the same symbol"),
        (
            {},
            {"rebalance.symbols": {"AAA": "CASH"}, "constraints.min_weight": 0.1},
            "read back as money",
        ),
    ],
)
def test_doubtful_names_are_refused(shares, changes, message):
    with pytest.raises(InputError, match=message):
        plan_for(shares, 1000, changes)


def test_another_currency_is_refused_and_another_price_is_doubted():
    with pytest.raises(InputError, match="currency='EUR'"):
        preview(SETTINGS, Holdings({}, 1000, currency="EUR"), replace(market(), currency="USD"))
    dollars = read_holdings("h.csv", {"h.csv": b"symbol,shares\nCASH,$1000"})
    assert preview(SETTINGS, dollars, replace(market(), currency="CAD")).currency == "CAD"
    with pytest.raises(InputError, match="prices are in GBP"):
        preview(SETTINGS, dollars, replace(market(), currency="GBP"))
    plan = preview(SETTINGS, Holdings({"AAA": 5}, 9, prices={"AAA": CLOSE["AAA"] * 2}), market())
    assert any("far from the last close for AAA" in warning for warning in plan.warnings)


def test_orders_use_the_unadjusted_close():
    plan = preview(SETTINGS, Holdings({}, 1e5), replace(market(), closes=market().closes * 2))
    assert {order.price / CLOSE[order.symbol] for order in plan.orders} == {2}


def test_the_csv_keeps_text_as_text_and_numbers_in_full():
    changes = {"constraints.bounds": {"=1+1": {"max": 0}}}
    plan = renamed(["=1+1", "B", "C", "D"], Holdings({"=1+1": 0.00001234}, 1000), changes)
    assert orders_csv(plan.orders).splitlines()[1].startswith("'=1+1,sell,0.00001234,")
