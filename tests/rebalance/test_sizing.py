import itertools
import math
from decimal import Decimal as D

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

from sharpe.errors import InfeasibleError
from sharpe.rebalance.orders import Fees, Line
from sharpe.rebalance.sizing import size_trades


def account(prices, held, weights, cash, **rules):
    value = cash + sum(p * h for p, h in zip(prices, held, strict=True))
    return [
        Line(f"A{i}", p, D(h), D(str(w)) * value, **rules)
        for i, (p, h, w) in enumerate(zip(prices, held, weights, strict=True))
    ]


def random_account(seed, size, cash=3000, **rules):
    rng = np.random.default_rng(seed)
    prices = [D(f"{p:.2f}") for p in np.exp(rng.uniform(np.log(10), np.log(600), size))]
    held = [int(h) for h in rng.integers(0, 6, size)]
    cash = D(f"{rng.uniform(0, cash):.2f}")
    return account(prices, held, rng.dirichlet(np.ones(size)), cash, **rules), cash


def distance(lines, trades):
    gaps = [(x.held + t) * x.price - x.target for x, t in zip(lines, trades, strict=True)]
    return float(sum(map(abs, gaps)) + abs(sum(gaps)))


def cash_left(lines, trades, cash):
    for line, trade in zip(lines, trades, strict=True):
        if trade:
            fees, shares = line.fees, abs(trade)
            fee = fees.per_order + fees.per_share * shares + fees.rate * shares * line.price
            cash -= trade * line.price + max(fee, fees.least)
    return cash


def integer_program(lines, cash):
    """The least distance, by HiGHS. Variables: bought, sold, buys?, sells?, |gap|, |cash gap|."""
    n = len(lines)
    price = np.array([float(x.price) for x in lines])
    held = np.array([float(x.held) for x in lines])
    gap = price * held - np.array([float(x.target) for x in lines])
    fees, least = lines[0].fees, float(lines[0].min_trade)
    rate, fixed = float(fees.rate), np.full(n, float(fees.per_order))
    most = np.floor((float(cash) + price @ held) / price)
    p, eye, o, column = np.diag(price), np.eye(n), np.zeros((n, n)), np.zeros((n, 1))
    rows = [
        (np.hstack([p, -p, o, o, -eye, column]), -gap),
        (np.hstack([-p, p, o, o, -eye, column]), gap),
        (np.r_[price, -price, np.zeros(3 * n), -1], -gap.sum()),
        (np.r_[-price, price, np.zeros(3 * n), -1], gap.sum()),
        (np.r_[price * (1 + rate), -price * (1 - rate), fixed, fixed, np.zeros(n + 1)], cash),
        (np.hstack([eye, o, -np.diag(most), o, o, column]), 0),
        (np.hstack([o, eye, o, -np.diag(held), o, column]), 0),
        (np.hstack([-p, o, least * eye, o, o, column]), 0),
        (np.hstack([o, -p, o, least * eye, o, column]), 0),
        (np.hstack([o, o, eye, eye, o, column]), 1),
    ]
    answer = milp(
        np.r_[np.zeros(4 * n), np.ones(n + 1)],
        constraints=[LinearConstraint(a, ub=np.asarray(b, dtype=float)) for a, b in rows],
        integrality=np.r_[np.ones(4 * n), np.zeros(n + 1)],
        bounds=Bounds(0, np.r_[most, held, np.ones(2 * n), np.full(n + 1, np.inf)]),
        options={"mip_rel_gap": 0},
    )
    assert answer.success
    return answer.fun


RULES = {
    "free": {},
    "fees": {"fees": Fees(rate=D("0.001"), per_order=D(2))},
    "fees and a minimum": {"fees": Fees(rate=D("0.001"), per_order=D(2)), "min_trade": D(150)},
}


@pytest.mark.parametrize("rules", RULES)
def test_the_distance_is_the_integer_programs(rules):
    for seed in range(30):
        lines, cash = random_account(seed, 2 + seed % 5, **RULES[rules])
        found = distance(lines, size_trades(lines, cash))
        assert found == pytest.approx(integer_program(lines, cash), abs=0.005), seed


def test_the_distance_is_the_least_of_all_roundings_in_lots():
    for seed in range(10):
        lines, cash = random_account(seed, 3, lot=D(5), fees=Fees(per_share=D("0.01"), least=D(1)))
        value = cash + sum(x.held * x.price for x in lines)
        every = itertools.product(
            *(
                [5 * k for k in range(-int(x.held // 5), math.ceil(value / x.price / 5))]
                for x in lines
            )
        )
        best = min(distance(lines, t) for t in every if cash_left(lines, t, cash) >= 0)
        assert distance(lines, size_trades(lines, cash)) == pytest.approx(best, abs=0.005)


def amounts(low, high, places=2):
    return st.decimals(D(low), D(high), places=places)


@st.composite
def accounts(draw):
    size = draw(st.integers(1, 7))
    shorts = draw(st.booleans())
    prices = draw(st.lists(amounts("0.01", 5000, 4), min_size=size, max_size=size))
    shares = st.just(D(0)) | amounts(-20 if shorts else 0, 300, 0) | amounts(0, 300, 4)
    held = draw(st.lists(shares, min_size=size, max_size=size))
    raw = draw(st.lists(st.integers(-2 if shorts else 0, 9), min_size=size, max_size=size))
    budget = draw(st.just(D(0)) | amounts(-5000, 100_000))
    value = max(budget + sum(p * h for p, h in zip(prices, held, strict=True)), D(0))
    fees = draw(
        st.just(Fees())
        | st.builds(Fees, amounts(0, "0.01", 4), amounts(0, "0.05"), amounts(0, 10), amounts(0, 5))
    )
    least = draw(st.sampled_from([D(0), D(50), D(2000)]))
    lots = st.sampled_from([D(1), D(100), D("0.001"), D("0.00000001")])
    locked = st.sampled_from([False] * 5 + [True])
    return budget, [
        Line(f"A{i}", p, h, value * w / max(sum(raw), 1), draw(lots), least, fees, draw(locked))
        for i, (p, h, w) in enumerate(zip(prices, held, raw, strict=True))
    ]


@settings(max_examples=200)
@given(accounts())
def test_cash_and_share_rules_hold_on_random_accounts(case):
    budget, lines = case
    try:
        trades = size_trades(lines, budget)
    except InfeasibleError:
        if all(x.held >= 0 and x.target >= 0 for x in lines):
            sales = [x for x in lines if not x.locked and x.held * x.price >= x.min_trade]
            assert budget + sum(max(cash_left([x], [-x.held], 0), 0) for x in sales) < 0
        return
    assert cash_left(lines, trades, budget) >= 0
    for line, trade in zip(lines, trades, strict=True):
        if trade:
            assert not line.locked
            assert trade % line.lot == 0 or trade == -line.held
            assert abs(trade) * line.price >= line.min_trade
            assert trade > 0 or line.target < 0 or -trade <= line.held
            assert trade < 0 or line.target > 0 or trade <= -line.held


def test_orders_may_cost_exactly_the_cash():
    assert size_trades(account([D("0.1")], [0], [1], D("0.3")), D("0.3")) == [3]
    lines = account([D("33.33")], [0], [1], D("100.99"), fees=Fees(per_order=D(1)))
    assert size_trades(lines, D("100.99")) == [3]
    assert size_trades(lines, D("100.98")) == [2]


def test_a_cheap_asset_gives_way_to_one_dear_share():
    lines = account([D(5100), D(10)], [0, 0], [0.5, 0.5], D(10_000))
    assert size_trades(lines, D(10_000)) == [1, 490]


def test_a_closed_position_takes_its_fraction_with_it():
    lines = account([D(10), D(10)], [D("37.7573"), D("2.5")], [0, 1], D(0))
    assert size_trades(lines, D(0)) == [D("-37.7573"), 37]


def test_fees_come_out_of_fractional_positions_alike():
    weights = [0.5, 0.3, 0.2]
    rules = {"lot": D("0.000001"), "fees": Fees(rate=D("0.01"))}
    lines = account([D(100), D(37), D(251)], [0, 0, 0], weights, D(10_100), **rules)
    values = [float(t * x.price) for x, t in zip(lines, size_trades(lines, D(10_100)), strict=True)]
    assert values == pytest.approx([5000, 3000, 2000], abs=0.01)


def test_filled_orders_leave_nothing_to_trade():
    for seed in range(20):
        lines, cash = random_account(seed, 6)
        trades = size_trades(lines, cash)
        filled = [
            Line(x.symbol, x.price, x.held + t, x.target)
            for x, t in zip(lines, trades, strict=True)
        ]
        assert not any(size_trades(filled, cash_left(lines, trades, cash)))


def test_a_large_account_beats_rounding_down_and_spending_greedily():
    lines, cash = random_account(1, 200, cash=500_000)
    greedy = [math.floor(x.target / x.price) - x.held for x in lines]
    left = cash_left(lines, greedy, cash)
    for i in sorted(range(200), key=lambda i: -(lines[i].target / lines[i].price % 1)):
        if lines[i].price <= left:
            greedy[i], left = greedy[i] + 1, left - lines[i].price
    trades = size_trades(lines, cash)
    assert cash_left(lines, trades, cash) >= 0
    assert distance(lines, trades) <= distance(lines, greedy)
