"""Downside deviation, sqrt(Σ_t w_jt·min(e_t·x, 0)²), over rows e_t of excess returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.portfolio.risk.measure import Reading


@dataclass(frozen=True, eq=False)
class Downside:
    rows: Array  # (T, N)
    row_weights: Array  # (m, T), each summing to the number of rows in a year

    def __len__(self) -> int:
        return len(self.row_weights)

    @cached_property
    def sizes(self) -> Array:
        # Gains count too: they are a short position's losses.
        return np.asarray(np.sqrt((self.row_weights @ np.square(self.rows)).max(axis=0)))

    @property
    def floor(self) -> float:
        # With short sales some mix may never have lost. The certificate finds a floor within
        # the limits, from tangents.
        return 0.0

    def read(self, weights: Array) -> Reading:
        squares, products = _squares(self.rows, self.row_weights, self.rows @ weights)
        return Reading(np.sqrt(squares), products)

    def near(self, weights: Array, reading: Reading, assets: Indices) -> "_Columns":
        return _Columns(self.rows @ weights, self.rows[:, assets], self.row_weights)

    def cone(self, scenario: int, weights: Any, unit: float) -> Any:
        return _cone(self.row_weights[scenario], self.rows / unit @ weights)

    def average(self) -> "Downside":
        return Downside(self.rows, self.row_weights.mean(axis=0, keepdims=True))


@dataclass(frozen=True, eq=False)
class _Columns:
    """The frozen portfolio's return in each row, and the columns of the assets that move."""

    returns: Array
    columns: Array
    row_weights: Array

    def read(self, step: Array) -> tuple[Array, Array]:
        return _squares(self.columns, self.row_weights, self.returns + self.columns @ step)

    def curvature(self, step: Array, shares: Array) -> Array:
        """That of a covariance on the rows that lose."""
        losing = self.returns + self.columns @ step < 0
        columns = self.columns[losing]
        return np.asarray((columns.T * (shares @ self.row_weights)[losing]) @ columns)

    def cone(self, scenario: int, step: Any, unit: float) -> Any:
        returns = self.returns / unit + self.columns / unit @ step
        return _cone(self.row_weights[scenario], returns)


def _squares(rows: Array, row_weights: Array, returns: Array) -> tuple[Array, Array]:
    losses = np.minimum(returns, 0.0)
    weighted = row_weights * losses
    return weighted @ losses, weighted @ rows


def _cone(row_weights: Array, returns: Any) -> Any:
    import cvxpy as cp

    used = row_weights.nonzero()[0]
    return cp.norm(cp.neg(cp.multiply(np.sqrt(row_weights[used]), returns[used])))
