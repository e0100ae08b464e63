"""The accounting of one portfolio: drift, trading costs, interest and delistings."""

from dataclasses import dataclass

import numpy as np

from sharpe.arrays import Array, Mask


@dataclass(frozen=True)
class Terms:
    """What the market pays and charges. Rates are per period, and costs are fractions."""

    returns: Array  # (T, N); NaN where an asset has no price
    risk_free: Array  # (T,)
    trading_cost: Array  # (N,)
    borrow_fee: float
    delisting_return: float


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
        if (unpriced := np.isnan(self._terms.returns[row]) & (target != 0)).any():
            self.unfilled += [(row, int(asset)) for asset in np.flatnonzero(unpriced)]
            target = np.where(unpriced, 0.0, target)
        change = np.abs(target - self.weights)
        self._traded = float(change.sum())
        self._cost = min(float(change @ self._terms.trading_cost), 1.0)
        self.weights = target
        return self._traded, self._cost

    def earn(self, row: int, unpriced: Mask | None) -> None:
        """Hold the weights through `row`. `unpriced` marks its NaN returns, if it has any."""
        if self.ruined_on is not None:
            return
        terms, weights, line = self._terms, self.weights, row - self._start
        returns = terms.returns[row]
        if unpriced is not None:
            returns = np.where(unpriced, terms.delisting_return, returns)
        values = weights * (1 + returns)
        fees = -terms.borrow_fee * weights[weights < 0].sum() if terms.borrow_fee else 0.0
        sold = 0.0
        if unpriced is not None and weights[unpriced].any():
            self.delistings += [(row, int(i)) for i in np.flatnonzero(unpriced & (weights != 0))]
            proceeds = np.abs(values[unpriced])
            sold = proceeds.sum()
            fees += proceeds @ terms.trading_cost[unpriced]
            values[unpriced] = 0.0
        growth = 1 + weights @ returns + (1 - weights.sum()) * terms.risk_free[row] - fees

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
