"""The accounting of one portfolio: drift, trading costs, interest and delistings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sharpe.arrays import Array


@dataclass(frozen=True, eq=False)
class Terms:
    """What the market pays and charges. Rates are per period, and costs are fractions."""

    returns: Array  # (T, N); NaN where an asset has no price
    risk_free: Array  # (T,)
    trading_cost: Array  # (N,)
    borrow_fee: float  # on short positions
    borrowing_spread: float  # on borrowed cash, above the risk-free rate
    delisting_return: float

    @cached_property
    def gaps(self) -> set[int]:
        """The rows on which some asset has no price."""
        return set(np.flatnonzero(np.isnan(self.returns).any(axis=1)).tolist())


class Book:
    """Weights as fractions of wealth, the rest in cash, with a record of rows `start` onwards.

    A trade fills at a close. Its cost comes out of wealth before the target weights are applied,
    and shows in the next row's return, so that the first purchase is charged like any other.
    """

    def __init__(self, terms: Terms, start: int) -> None:
        rows, assets = terms.returns.shape
        self.weights: Array = np.zeros(assets)
        self.ruined_on: int | None = None
        self.returns = np.zeros(rows - start)
        self.turnover = np.zeros(rows - start)
        self.costs = np.zeros(rows - start)
        self.held = np.zeros((rows - start, assets))
        self.delistings: list[tuple[int, int]] = []  # (row, asset)
        self.unfilled: list[tuple[int, int]] = []
        self._terms = terms
        self._start = start
        self._traded = 0.0
        self._cost = 0.0

    def trade(self, row: int, target: Array) -> tuple[float, float]:
        """Move to `target` at the close of `row`, and give the turnover and the cost.

        The share of an asset that has no price by then stays in cash.
        """
        if self.ruined_on is not None:
            return 0.0, 0.0
        if row in self._terms.gaps:
            unpriced = np.isnan(self._terms.returns[row]) & (target != 0)
            self.unfilled += [(row, int(asset)) for asset in np.flatnonzero(unpriced)]
            target = np.where(unpriced, 0.0, target)
        change = np.abs(target - self.weights)
        self._traded = float(change.sum())
        self._cost = min(float(change @ self._terms.trading_cost), 1.0)
        self.weights = target
        return self._traded, self._cost

    def earn(self, row: int) -> None:
        """Hold the weights through `row`."""
        if self.ruined_on is not None:
            return
        terms, weights, line = self._terms, self.weights, row - self._start
        returns, cash = terms.returns[row], 1 - float(weights.sum())
        unpriced = np.isnan(returns) if row in terms.gaps else None
        if unpriced is not None:
            returns = np.where(unpriced, terms.delisting_return, returns)
        values = weights * (1 + returns)
        fees = -terms.borrow_fee * weights[weights < 0].sum() if terms.borrow_fee else 0.0
        fees += terms.borrowing_spread * max(-cash, 0.0)
        sold = 0.0
        if unpriced is not None and weights[unpriced].any():
            self.delistings += [(row, int(i)) for i in np.flatnonzero(unpriced & (weights != 0))]
            proceeds = np.abs(values[unpriced])
            sold = proceeds.sum()
            fees += proceeds @ terms.trading_cost[unpriced]
            values[unpriced] = 0.0
        growth = 1 + weights @ returns + cash * terms.risk_free[row] - fees

        kept = 1 - self._cost
        self.held[line] = weights
        self.returns[line] = max(kept * growth - 1, -1.0)
        self.turnover[line] = self._traded + kept * sold
        self.costs[line] = self._cost + kept * fees
        self._traded = self._cost = 0.0
        if kept * growth > 0:
            self.weights = values / growth
        else:
            self.weights = np.zeros_like(weights)
            self.ruined_on = row
