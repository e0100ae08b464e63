"""Rounds targets to tradable share counts within a budget.

The distance from the target is Σ|gap| over the assets plus the gap left in cash. When the cash
cannot fall below its own target this is twice the assets' total shortfall, so the best rounding
is a multiple-choice knapsack: one trade for each asset, the least shortfall, within the budget.
Dynamic programming over the undominated (spend, shortfall) pairs solves it. Floats guide the
search, and decimals decide what is affordable.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.errors import InfeasibleError
from sharpe.rebalance.orders import ZERO, Line

# Shared between the assets. Small accounts stay under these limits and are solved exactly.
_TRADES, _STATES = 600, 10_000
# Among equal shortfalls prefer the least excess, and then the least trading.
_EXCESS, _TRADING = 1e-6, 1e-9
# Keeping a weight limit outweighs any shortfall that a few lots could cause.
_BREACH = 1e3
# The shortfall that one more unit of cash removes lies between 0 and 1.
_CASH_PRICES = np.linspace(0, 1, 41)


def size_trades(lines: Sequence[Line], budget: Decimal) -> list[Decimal]:
    """A signed share count for each line, costing at most `budget` with fees."""
    anchor = _affordable(lines, budget)
    free = [line for line in lines if line.target and not line.locked]
    if not free:
        return anchor
    # Trimming one asset by more than the dearest single order cannot pay for anything better.
    reach = max(line.spend(line.fewest_lots * line.lot) for line in free)
    choices = [
        _choices(line, trade, reach, max(8, _TRADES // len(free)))
        for line, trade in zip(lines, anchor, strict=True)
    ]
    found = _knapsack(lines, choices, budget, max(200, _STATES // len(free))) or anchor
    return min(
        (_top_up(lines, trades, budget) for trades in (found, anchor)),
        key=lambda trades: sum(map(_penalty, lines, trades)),
    )


def buying_only(lines: Sequence[Line], budget: Decimal) -> list[Line]:
    """The lines with targets that `budget` can reach without a sale.

    The money goes to the largest shortfalls first, until all that are left are equal.
    """
    shortfalls = [ZERO if line.locked else max(-line.gap(ZERO), ZERO) for line in lines]
    left = total = ZERO
    for number, shortfall in enumerate(sorted(shortfalls, reverse=True), 1):
        total += shortfall
        left = max(left, (total - budget) / number)
    return [
        replace(line, target=line.held * line.price + max(shortfall - left, ZERO), may_sell=False)
        for line, shortfall in zip(lines, shortfalls, strict=True)
    ]


def can_pay(lines: Sequence[Line], budget: Decimal) -> bool:
    """Whether selling all that may be sold would meet the budget."""
    trades = [_round_down(line, min(line.target, ZERO)) for line in lines]
    return _spend(lines, trades) <= budget


def _spend(lines: Sequence[Line], trades: Sequence[Decimal]) -> Decimal:
    return sum(map(Line.spend, lines, trades), ZERO)


def _penalty(line: Line, trade: Decimal) -> float:
    gap, breach = float(line.gap(trade)), line.breach(trade)
    broken = _BREACH * float(breach + line.lot * line.price) if breach else 0.0
    return max(-gap, _EXCESS * gap) + _TRADING * float(abs(trade) * line.price) + broken


def _affordable(lines: Sequence[Line], budget: Decimal) -> list[Decimal]:
    """Round down, shaving all long targets by the same small share until the budget holds."""

    def shaved(share: Decimal) -> list[Decimal]:
        return [_round_down(line, line.target - share * max(line.target, ZERO)) for line in lines]

    low, high = ZERO, Decimal(1)
    if _spend(lines, best := shaved(low)) <= budget:
        return best
    if (missing := _spend(lines, best := shaved(high)) - budget) > 0:
        raise InfeasibleError(
            f"Selling all that may be sold leaves the cash {missing:,.2f} short, after fees. Lower "
            "the withdrawal, the cash buffer or the minimum trade, or unlock a position."
        )
    for _ in range(30):
        middle = (low + high) / 2
        if _spend(lines, trades := shaved(middle)) <= budget:
            high, best = middle, trades
        else:
            low = middle
    return best


def _round_down(line: Line, value: Decimal) -> Decimal:
    """The allowed trade that comes nearest to `value` from below, or else that sells the most."""
    if not line.target:
        return -line.held if line.allows(-line.held) else ZERO
    lots = line.lots_to(value)
    if lots >= 0:
        return lots * line.lot if line.allows(lots * line.lot) else ZERO
    wanted = min(lots, -line.fewest_lots) * line.lot
    everything = -math.floor(max(line.held, ZERO) / line.lot) * line.lot
    last_resort = everything if value else -line.held
    return next(trade for trade in (wanted, last_resort, ZERO) if line.allows(trade))


def _choices(line: Line, anchor: Decimal, reach: Decimal, most: int) -> list[Decimal]:
    """The trades worth trying: from `reach` below the anchor to just above the target."""
    if not line.target or line.locked:
        return [anchor]
    centre, top = math.floor(anchor / line.lot), line.lots_to(line.target) + 1
    depth = math.ceil(reach / (line.lot * line.price)) if line.target > 0 else 0
    depth = min(depth, max(0, centre - line.lots_to(ZERO)))
    lots = {0, top - 1, top, line.fewest_lots, -line.fewest_lots}
    if line.floor.is_finite():
        lots.add(line.lots_to(line.floor) + 1)
    lots.update(centre - step for step in _steps(depth, most))
    lots.update(centre + step for step in _steps(top - centre, most))
    trades = {anchor, *(count * line.lot for count in lots)}
    return sorted(filter(line.allows, trades))


def _steps(last: int, most: int) -> list[int]:
    """0 to `last`, or about `most` of them, ever further apart."""
    if last <= most:
        return list(range(last + 1))
    return [0, *(round(last ** (step / most)) for step in range(most + 1))]


def _knapsack(
    lines: Sequence[Line], choices: list[list[Decimal]], budget: Decimal, states: int
) -> list[Decimal] | None:
    order = sorted(range(len(lines)), key=lambda i: -lines[i].lot * lines[i].price)
    spends = [np.array([float(lines[i].spend(trade)) for trade in choices[i]]) for i in order]
    penalties = [np.array([_penalty(lines[i], trade) for trade in choices[i]]) for i in order]
    duals = [
        (penalty + np.outer(_CASH_PRICES, spend)).min(axis=1)
        for spend, penalty in zip(spends, penalties, strict=True)
    ]
    noise = 1e-14 * len(lines) * sum(np.abs(each).max() for each in spends)
    # What may be spent so far if every later asset takes its cheapest trade.
    most = float(budget) + noise - sum(each.min() for each in spends)
    later = np.sum(duals, axis=0)
    spent, penalty, trail = np.zeros(1), np.zeros(1), []
    for spend, added, dual in zip(spends, penalties, duals, strict=True):
        most, later, parents = most + spend.min(), later - dual, len(spent)
        spent, penalty = np.add.outer(spend, spent).ravel(), np.add.outer(added, penalty).ravel()
        kept = _undominated(spent, penalty, most)
        if len(kept) > states:
            # Keep the cheapest, and those whose Lagrangian bound on the final penalty is least.
            to_come = later + np.outer(spent[kept] - float(budget), _CASH_PRICES)
            promise = np.argsort(penalty[kept] + to_come.max(axis=1), kind="stable")
            kept = kept[np.union1d(0, promise[:states])]
        trail.append(np.divmod(kept, parents))
        spent, penalty = spent[kept], penalty[kept]

    for state in np.argsort(penalty):
        trades = [ZERO] * len(lines)
        for i, (choice, parent) in zip(reversed(order), reversed(trail), strict=True):
            trades[i], state = choices[i][choice[state]], parent[state]
        if _spend(lines, trades) <= budget:
            return trades
    return None


def _undominated(spent: Array, penalty: Array, most: float) -> Indices:
    """The affordable states that no cheaper one matches, cheapest first."""
    kept = np.flatnonzero(spent <= most)
    kept = kept[np.argsort(spent[kept], kind="stable")]
    best_before = np.minimum.accumulate(np.r_[np.inf, penalty[kept]])[:-1]
    return kept[penalty[kept] < best_before]


def _top_up(lines: Sequence[Line], trades: list[Decimal], budget: Decimal) -> list[Decimal]:
    """Put what is left into the largest shortfalls, which a thinned search can miss."""
    trades, left = list(trades), budget - _spend(lines, trades)
    for i in sorted(range(len(lines)), key=lambda i: lines[i].gap(trades[i])):
        line = lines[i]
        if not line.target:
            continue
        available = left + line.spend(trades[i])
        low, high = math.floor(trades[i] / line.lot), line.lots_to(line.target)
        while low < high:
            middle = (low + high + 1) // 2
            if line.spend(middle * line.lot) <= available:
                low = middle
            else:
                high = middle - 1
        if (trade := low * line.lot) > trades[i] and line.allows(trade):
            trades[i], left = trade, available - line.spend(trade)
    return trades
