"""Stacks of covariance matrices, dense or in factor form, behind one interface."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np

from sharpe.arrays import Array, Indices, smallest

_CELLS_IN_CACHE = 32_000
# With so few assets, skipping those that are not held takes longer than it saves.
_FEW_ASSETS = 32
_LEAST_VARIANCE = 1e-300  # has an inverse that is finite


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
        return self.matrices.diagonal(0, 1, 2).copy()

    def times(self, weights: Array) -> Array:
        size = len(weights)
        if size > _FEW_ASSETS and 4 * len(held := weights.nonzero()[0]) < size:
            return np.asarray(weights[held] @ self.matrices.take(held, axis=1))
        return np.asarray(self.matrices.reshape(-1, size).dot(weights).reshape(-1, size))

    def block(self, assets: Indices) -> Array:
        count, size, _ = self.matrices.shape
        if _are_all(assets, self.matrices):
            return self.matrices
        cells = (assets * size)[:, None] + assets
        return np.asarray(self.matrices.reshape(count, -1).take(cells, axis=1))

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
    """A_j = Fᵀ diag(w_j) F + diag(d_j), which never needs an N × N matrix.

    Attributes:
        factors: F, (R, N). Its rows are centred returns or factor loadings, shared by all m
            scenarios.
        row_weights: w, (m, R), not negative, and scaled so that each A_j is annual.
        diagonals: d, (m, N): annual variances that belong to one asset alone, not negative.

    Example:
        >>> import numpy as np
        >>> from sharpe.scenarios import FactorCovariances
        >>> market = np.array([[1.0, 0.5]])
        >>> FactorCovariances(market, np.array([[0.04]]), np.array([[0.0, 0.01]])).variances
        array([[0.04, 0.02]])
    """

    factors: Array
    row_weights: Array
    diagonals: Array

    def __len__(self) -> int:
        return len(self.row_weights)

    @cached_property
    def variances(self) -> Array:
        """The annual variance of each asset in each scenario, (m, N)."""
        if self._even and self.factors.flags.f_contiguous:
            squares: Array = np.vecdot(self.factors.T, self.factors.T)
            return self.diagonals + self.row_weights[:, :1] * squares
        return self.diagonals + weighted_squares(self.row_weights, self.factors)

    @cached_property
    def variance_floor(self) -> float:
        """A lower bound, possibly 0, on the worst variance of weights that sum to 1."""
        if not np.count_nonzero(self.diagonals):
            return 0.0
        if smallest(self.diagonals) > _LEAST_VARIANCE:
            return 1 / smallest(np.add.reduce(1 / self.diagonals, axis=1))
        # x·A x ≥ Σ d x², whose least value on Σ x = 1 is 1 / Σ (1/d).
        with np.errstate(divide="ignore", over="ignore"):
            return float((1 / (1 / self.diagonals).sum(axis=1)).max())

    def times(self, weights: Array) -> Array:
        """Every product A_j x, (m, N).

        Args:
            weights: x, as fractions of the portfolio, (N,).
        """
        if self._in_full is not None:
            return self._in_full.times(weights)
        size = len(weights)
        if size > _FEW_ASSETS and 8 * len(held := weights.nonzero()[0]) < size:
            exposures = self.factors[:, held].dot(weights[held])
        else:
            exposures = self.factors @ weights
        return np.asarray((self.row_weights * exposures) @ self.factors + self.diagonals * weights)

    def block(self, assets: Indices) -> Array:
        """The covariances among K of the assets, in full, (m, K, K).

        Args:
            assets: Their positions, from 0. One may be named twice.
        """
        return self._multiplied(assets) if self._in_full is None else self._in_full.block(assets)

    @cached_property
    def _in_full(self) -> DenseCovariances | None:
        """The matrices of a few assets, which are then quicker to use than their many factors.

        Singular ones stay as factors, in which a riskless mix has a variance nearer to 0.
        """
        if (size := self.factors.shape[1]) > _FEW_ASSETS or not self.variance_floor:
            return None
        if len(self) * self.factors.size > 4 * _CELLS_IN_CACHE:
            matrices = self._multiplied(np.arange(size))
        else:
            rows = np.sqrt(self.row_weights)[:, None] * self.factors.T
            matrices = rows @ rows.transpose(0, 2, 1)
            matrices.reshape(len(self), -1)[:, :: size + 1] += self.diagonals
        matrices.flags.writeable = False
        return DenseCovariances(matrices)

    def _multiplied(self, assets: Indices) -> Array:
        columns = self.factors if _are_all(assets, self.factors) else self.factors[:, assets]
        shape = len(self), len(assets), len(assets)
        if self._even:
            blocks = self.row_weights[:, :1, None] * (columns.T @ columns)
        elif 0 < len(self._runs) <= len(self) + 2:
            products = np.empty((len(self._runs), *shape[1:]))
            for product, run in zip(products, self._runs, strict=True):
                np.matmul(columns[run].T, columns[run], out=product)
            weights = self.row_weights[:, [run.start for run in self._runs]]
            blocks = (weights @ products.reshape(len(products), -1)).reshape(shape)
        else:
            blocks = np.empty(shape)
            for block, roots in zip(blocks, self._roots, strict=True):
                rows = roots[:, None] * columns
                np.matmul(rows.T, rows, out=block)
        if np.count_nonzero(self.diagonals):
            row, column = (assets[:, None] == assets).nonzero()
            blocks[:, row, column] += self.diagonals.take(assets[row], axis=1)
        return np.asarray(blocks)

    @cached_property
    def _even(self) -> bool:
        """Whether each scenario weighs all its rows alike."""
        weights = self.row_weights
        return len(self.factors) > 0 and not np.count_nonzero(weights != weights[:, :1])

    @cached_property
    def _runs(self) -> list[slice]:
        """Spans of rows that each scenario weighs alike. One product then serves all scenarios."""
        changes = (self.row_weights[:, 1:] != self.row_weights[:, :-1]).any(axis=0)
        edges = [0, *(np.flatnonzero(changes) + 1).tolist(), len(self.factors)]
        return [slice(start, stop) for start, stop in pairwise(edges) if stop > start]

    def root(self, scenario: int) -> tuple[Array, Array]:
        """G and d with A_j = GᵀG + diag(d).

        Args:
            scenario: j, from 0.
        """
        used = self.row_weights[scenario] > 0
        return self._roots[scenario, used, None] * self.factors[used], self.diagonals[scenario]

    def average(self) -> "FactorCovariances":
        """The mean of the matrices, as a stack of one."""
        weights = self.row_weights.mean(axis=0, keepdims=True)
        return FactorCovariances(self.factors, weights, self.diagonals.mean(axis=0, keepdims=True))

    def part(self, some: slice) -> "FactorCovariances":
        """Some of the matrices. They share the factors, and the work of finding the variances.

        Args:
            some: The positions of the scenarios to keep.
        """
        if some.indices(len(self)) == (0, len(self), 1):
            return self
        part = FactorCovariances(self.factors, self.row_weights[some], self.diagonals[some])
        vars(part)["variances"] = self.variances[some]
        return part

    @cached_property
    def _roots(self) -> Array:
        return np.sqrt(self.row_weights)


def _are_all(assets: Indices, by_asset: Array) -> bool:
    """Whether `assets` name each column once and in order, so that picking them changes nothing."""
    return assets.tobytes() == np.arange(by_asset.shape[-1]).tobytes()


def weighted_squares(weights: Array, factors: Array) -> Array:
    """weights @ factors², in slabs: squaring it all at once costs more in memory than in sums."""
    length, size = factors.shape
    sums = np.zeros((len(weights), size))
    if factors.flags.f_contiguous:
        step = 1 + _CELLS_IN_CACHE // max(length, 1)
        for start in range(0, size, step):
            sums[:, start : start + step] = weights @ np.square(factors[:, start : start + step])
    else:
        step = 1 + _CELLS_IN_CACHE // size
        for start in range(0, length, step):
            sums += weights[:, start : start + step] @ np.square(factors[start : start + step])
    return sums


def combine(stacks: Sequence[Sequence[FactorCovariances]]) -> FactorCovariances:
    """Sum the terms of each stack, and join the stacks. Shared factors are stored once."""
    if len(stacks) == len(stacks[0]) == 1:
        return stacks[0][0]
    parts = {id(term.factors): term.factors for terms in stacks for term in terms}
    starts = dict(zip(parts, np.cumsum([0, *map(len, parts.values())]), strict=False))
    arrays = list(parts.values())
    factors = arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
    weights = [np.zeros((len(terms[0]), len(factors))) for terms in stacks]
    for rows, terms in zip(weights, stacks, strict=True):
        for term in terms:
            start = starts[id(term.factors)]
            rows[:, start : start + len(term.factors)] += term.row_weights
    diagonals = [np.sum([term.diagonals for term in terms], axis=0) for terms in stacks]
    return FactorCovariances(factors, np.concatenate(weights), np.concatenate(diagonals))


def scaled(risk: FactorCovariances, multipliers: Array) -> FactorCovariances:
    """Each covariance times its multiplier. A lone one is repeated for every multiplier."""
    column = multipliers[:, None]
    return FactorCovariances(risk.factors, column * risk.row_weights, column * risk.diagonals)


def rescaled(risk: FactorCovariances, scales: Array) -> FactorCovariances:
    """The covariances after each asset's returns are multiplied by its scale."""
    if (scales == scales[0]).all():
        return scaled(risk, scales[:1] ** 2)
    return FactorCovariances(risk.factors * scales, risk.row_weights, risk.diagonals * scales**2)
