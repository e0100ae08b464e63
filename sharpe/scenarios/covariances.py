"""Stacks of covariance matrices, dense or in factor form, behind one interface."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from sharpe.arrays import Array, Indices


class Covariances(Protocol):
    """m covariance matrices A_j of the same N assets, all positive semidefinite."""

    def __len__(self) -> int: ...

    @property
    def variances(self) -> Array:
        """The diagonals, (m, N)."""

    @property
    def variance_floor(self) -> float:
        """A lower bound, possibly 0, on max_j x·A_j x over all x that sum to 1."""

    def times(self, weights: Array) -> Array:
        """Every product A_j x, (m, N)."""

    def block(self, assets: Indices) -> Array:
        """The rows and columns of some assets, (m, K, K). An asset may be named twice."""

    def root(self, scenario: int) -> tuple[Array, Array]:
        """F and d with A_j = FᵀF + diag(d)."""

    def average(self) -> "Covariances":
        """The mean of the matrices, as a stack of one."""


@dataclass(frozen=True, eq=False)
class DenseCovariances:
    """Matrices held in full. `ScenarioSet` validates them and finds the floor."""

    matrices: Array
    variance_floor: float = 0.0

    def __len__(self) -> int:
        return len(self.matrices)

    @cached_property
    def variances(self) -> Array:
        return np.diagonal(self.matrices, axis1=1, axis2=2).copy()

    def times(self, weights: Array) -> Array:
        held = weights.nonzero()[0]
        if 4 * len(held) < len(weights):
            return weights[held] @ self.matrices.take(held, axis=1)
        return self.matrices @ weights

    def block(self, assets: Indices) -> Array:
        count, size, _ = self.matrices.shape
        cells = (assets * size)[:, None] + assets
        return self.matrices.reshape(count, -1).take(cells, axis=1)

    def root(self, scenario: int) -> tuple[Array, Array]:
        matrix = self.matrices[scenario]
        no_diagonal = np.zeros(len(matrix))
        try:
            return np.asarray(np.linalg.cholesky(matrix).T, dtype=float), no_diagonal
        except np.linalg.LinAlgError:
            values, vectors = np.linalg.eigh(matrix)
            kept = values > 1e-14 * values[-1]
            return (vectors[:, kept] * np.sqrt(values[kept])).T, no_diagonal

    def average(self) -> "DenseCovariances":
        return DenseCovariances(self.matrices.mean(axis=0, keepdims=True))


@dataclass(frozen=True, eq=False)
class FactorCovariances:
    """A_j = S_j Fᵀ diag(w_j) F S_j + diag(d_j), which never needs an N × N matrix.

    The rows of F are centred returns or factor loadings, shared by all scenarios.
    """

    factors: Array  # F, (R, N)
    row_weights: Array  # w, (m, R), not negative
    diagonals: Array  # d, (m, N), not negative
    scales: Array | None = None  # the diagonals of S, (m, N); None for 1

    def __len__(self) -> int:
        return len(self.row_weights)

    @cached_property
    def variances(self) -> Array:
        common = self.row_weights @ np.square(self.factors)
        return self.diagonals + (common if self.scales is None else common * self.scales**2)

    @cached_property
    def variance_floor(self) -> float:
        # x·A x ≥ Σ d x², whose least value on Σ x = 1 is 1 / Σ (1/d).
        with np.errstate(divide="ignore", over="ignore"):
            return float((1 / (1 / self.diagonals).sum(axis=1)).max())

    def times(self, weights: Array) -> Array:
        held = weights.nonzero()[0]
        columns = held if 8 * len(held) < len(weights) else slice(None)
        scaled = weights if self.scales is None else self.scales * weights
        exposures = scaled[..., columns] @ self.factors[:, columns].T
        common = (self.row_weights * exposures) @ self.factors
        if self.scales is not None:
            common *= self.scales
        return np.asarray(common + self.diagonals * weights)

    def block(self, assets: Indices) -> Array:
        columns = self.factors.take(assets, axis=1)
        same = assets[:, None] == assets
        blocks = np.empty((len(self), len(assets), len(assets)))
        for scenario, roots in enumerate(np.sqrt(self.row_weights)):
            rows = roots[:, None] * columns
            if self.scales is not None:
                rows *= self.scales[scenario, assets]
            blocks[scenario] = rows.T @ rows + same * self.diagonals[scenario, assets]
        return blocks

    def root(self, scenario: int) -> tuple[Array, Array]:
        used = self.row_weights[scenario] > 0
        rows = np.sqrt(self.row_weights[scenario, used])[:, None] * self.factors[used]
        if self.scales is not None:
            rows = rows * self.scales[scenario]
        return rows, self.diagonals[scenario]

    def average(self) -> "FactorCovariances":
        diagonal = self.diagonals.mean(axis=0, keepdims=True)
        if self.scales is None:
            weights = self.row_weights.mean(axis=0, keepdims=True)
            return FactorCovariances(self.factors, weights, diagonal)
        rows = np.vstack([self.root(scenario)[0] for scenario in range(len(self))])
        return FactorCovariances(rows, np.full((1, len(rows)), 1 / len(self)), diagonal)
