"""What has happened since the last run: to the weights, the holdings and the strategy."""

import math
from collections.abc import Iterator, Mapping

from sharpe.rebalance.holdings import Holdings
from sharpe.rebalance.ledger.record import Run
from sharpe.text import listing


def drift(last: Run, weights: Mapping[str, float]) -> float:
    """The furthest that a weight is from both its target and where the orders left it.

    Whole shares can leave a weight outside the band, which must not make every day due.
    """
    aims = {p.asset: (p.target, p.weight_after) for p in last.plan.positions if p.asset}
    gaps = (
        min(abs(weights.get(asset, 0.0) - aim) for aim in aims.get(asset, (0.0,)))
        for asset in {*aims, *weights}
    )
    return max(gaps, default=0.0)


def looks_unfilled(last: Run, holdings: Holdings) -> bool:
    """Whether the last run gave orders, and no position in it has moved since."""
    return bool(last.plan.orders) and all(
        holdings.shares.get(each.symbol, 0.0) == each.shares_before for each in last.plan.positions
    )


def changes(
    last: Run, holdings: Holdings, strategy: Mapping[str, str]
) -> Iterator[tuple[str, str]]:
    """Each thing that differs from what `last` started from, with a sentence."""
    before = last.holdings
    moved = _different(before.shares, holdings.shares)
    if before.cash != holdings.cash:
        moved.append("cash")
    if moved and looks_filled(last, holdings):
        yield "holdings", f"The holdings have changed since run {last.id}, as its orders asked."
    elif moved:
        yield "holdings", f"The holdings have changed since run {last.id}: {listing(moved)}."
    if keys := _different(last.strategy, strategy):
        yield "strategy", f"The strategy has changed since run {last.id}: {listing(keys)}."


def looks_filled(last: Run, holdings: Holdings) -> bool:
    after = {**last.holdings.shares, **{p.symbol: p.shares_after for p in last.plan.positions}}
    return bool(last.plan.orders) and all(
        math.isclose(holdings.shares.get(symbol, 0.0), after.get(symbol, 0.0), abs_tol=1e-9)
        for symbol in {*after, *holdings.shares}
    )


def _different(old: Mapping[str, object], new: Mapping[str, object]) -> list[str]:
    return [key for key in {**old, **new} if old.get(key) != new.get(key)]
