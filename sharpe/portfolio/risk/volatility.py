"""Volatility, sqrt(x·A_j x). Tracking error and the ellipsoid of means have the same form."""

from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import Any

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.portfolio.risk.measure import Reading, RiskMeasure
from sharpe.scenarios.covariances import Covariances, FactorCovariances

# An eigenvalue below this share of the largest is rounding.
_RANK = 1e-14


@dataclass(frozen=True, eq=False)
class Volatility:
    covariances: Covariances

    def __len__(self) -> int:
        return len(self.covariances)

    @cached_property
    def sizes(self) -> Array:
        return np.asarray(np.sqrt(self.covariances.variances.max(axis=0)))

    @property
    def floor(self) -> float:
        return sqrt(self.covariances.variance_floor)

    def read(self, weights: Array) -> Reading:
        products = self.covariances.times(weights)
        return Reading(np.sqrt(np.maximum(products.dot(weights), 0.0)), products)

    def near(self, weights: Array, reading: Reading, assets: Indices) -> "_Blocks":
        blocks = self.covariances.block(assets)
        return _Blocks(np.square(reading.values), reading.products.take(assets, axis=1), blocks)

    def cone(self, scenario: int, weights: Any, unit: float) -> Any:
        import cvxpy as cp

        factors, diagonal = self.covariances.root(scenario)
        parts = [factors / unit @ weights] if len(factors) else []
        if diagonal.any() or not parts:
            parts.append(cp.multiply(np.sqrt(diagonal) / unit, weights))
        return cp.norm(cp.hstack(parts))

    def average(self) -> "Volatility":
        return self if len(self) == 1 else Volatility(self.covariances.average())


def factor_form(measure: RiskMeasure) -> FactorCovariances | None:
    """The covariances of a plain volatility, if they are in factor form."""
    covariances = measure.covariances if isinstance(measure, Volatility) else None
    return covariances if isinstance(covariances, FactorCovariances) else None


class _Blocks:
    """Only the covariances of the moving assets are formed."""

    def __init__(self, variances: Array, products: Array, blocks: Array) -> None:
        self._variances, self._products, self._blocks = variances, products, blocks
        count, width = products.shape
        self._stacked = blocks.reshape(count * width, width)
        self._flat = blocks.reshape(count, width * width)

    def read(self, step: Array) -> tuple[Array, Array]:
        products = self._products + self._stacked.dot(step).reshape(self._products.shape)
        return self._variances + (self._products + products).dot(step), products

    def curvature(self, step: Array, shares: Array) -> Array:
        curved: Array = shares.dot(self._flat)
        return curved.reshape(len(step), len(step))

    def cone(self, scenario: int, step: Any, unit: float) -> Any:
        import cvxpy as cp

        products = self._products[scenario]
        form = np.block(
            [[self._variances[scenario], products], [products[:, None], self._blocks[scenario]]]
        )
        values, vectors = np.linalg.eigh(form)
        kept = values >= _RANK * values[-1]
        root = (vectors[:, kept] * np.sqrt(values[kept].clip(0.0))).T / unit
        return cp.norm(root[:, 0] + root[:, 1:] @ step)
