"""A Hessian that is a diagonal plus factors, and linear systems in any block of it."""

import numpy as np

from sharpe.arrays import Array, Mask
from sharpe.errors import SolverError

# Up to this many assets a factor, their own block is quicker to form and solve than the factors'.
_DIRECT = 0.7


class LowRank:
    """diag(`diagonal`) + Fᵀ diag(`weights`) F + Uᵀ diag(`signed`) U, by asset.

    The first two terms are positive definite. U is `extra`: a few rows, of weights of either sign.
    """

    def __init__(
        self, diagonal: Array, factors: Array, weights: Array, extra: Array, signed: Array
    ) -> None:
        self._diagonal, self._factors, self._weights = diagonal, factors, weights
        self._extra, self._signed = extra, signed
        self._key, self._factor = b"", np.empty(0)  # a block's assets, and its Cholesky factor
        # F diag(1 / diagonal) Fᵀ over the assets that are `_counted`. Few change between calls.
        self._gram: Array | None = None
        self._counted = np.zeros(len(diagonal), dtype=bool)

    def __len__(self) -> int:
        return len(self._diagonal)

    def times(self, move: Array) -> Array:
        common = (self._weights * (self._factors @ move)) @ self._factors
        extra = (self._signed * self._extra.dot(move)).dot(self._extra)
        return np.asarray(self._diagonal * move + common + extra)

    def solve(self, free: Mask, sides: Array) -> Array:
        """Each row of `sides` times the inverse of the `free` assets' block."""
        if (key := free.tobytes()) == self._key:
            solved = self._solve_definite(free, sides)
        else:
            self._factorise(free)
            self._key, self._own_extra = key, self._extra[:, free]
            both = self._solve_definite(free, np.vstack([self._own_extra, sides]))
            own, solved = np.split(both, [len(self._extra)])
            core = np.eye(len(own)) + self._signed[:, None] * self._own_extra.dot(own.T)
            self._correction = np.linalg.solve(core, np.diag(self._signed)).T.dot(own)
        return np.asarray(solved - solved.dot(self._own_extra.T).dot(self._correction))

    def _factorise(self, free: Mask) -> None:
        from scipy.linalg.lapack import dpotrf

        self._direct = np.count_nonzero(free) <= _DIRECT * len(self._factors)
        self._factor = matrix = self._block(free) if self._direct else self._capacitance(free)
        if len(matrix):
            self._factor, failed = dpotrf(matrix, lower=True, clean=False, overwrite_a=True)
            if failed:
                raise SolverError("a Hessian was not positive definite")

    def _solve_definite(self, free: Mask, sides: Array) -> Array:
        if self._direct or not len(self._factor):
            return self._by_factor(sides) if len(self._factor) else sides / self._diagonal[free]
        # Woodbury's formula. Padding with zeros is quicker than picking the free columns.
        padded = np.zeros((len(sides), len(free)))
        padded[:, free] = sides / self._diagonal[free]
        common = self._by_factor(padded @ self._factors.T) @ self._factors
        return np.asarray((sides - common[:, free]) / self._diagonal[free])

    def _by_factor(self, sides: Array) -> Array:
        from scipy.linalg.blas import dtrsv
        from scipy.linalg.lapack import dpotrs

        if len(sides) > 1:
            return np.asarray(dpotrs(self._factor, sides.T, lower=True)[0].T)
        half = dtrsv(self._factor, sides[0], lower=True)  # far quicker for a single row
        return np.asarray(dtrsv(self._factor, half, lower=True, trans=1))[None]

    def _block(self, free: Mask) -> Array:
        columns = self._factors[:, free] * np.sqrt(self._weights)[:, None]
        block: Array = columns.T @ columns
        block.flat[:: len(block) + 1] += self._diagonal[free]
        return block.T

    def _capacitance(self, free: Mask) -> Array:
        """The lower triangle of diag(1 / weights) + F diag(1 / diagonal) Fᵀ."""
        from scipy.linalg.blas import dsyrk

        count = len(self._factors)
        gram = np.zeros((count, count), order="F") if self._gram is None else self._gram
        for sign, changed in ((1.0, free & ~self._counted), (-1.0, self._counted & ~free)):
            if count and changed.any():
                columns = self._factors[:, changed]
                columns *= self._diagonal[changed] ** -0.5
                gram = dsyrk(sign, columns, beta=1.0, c=gram, lower=True, overwrite_c=True)
        self._gram, self._counted = gram, free
        matrix = self._factor if self._factor.shape == gram.shape else np.empty_like(gram)
        matrix[...] = gram
        # A factor of no weight must drop out, which a huge entry sees to.
        least = 1e-30 * (self._weights.max(initial=0.0) or 1.0)
        matrix.flat[:: count + 1] += 1 / np.maximum(self._weights, least)
        return matrix
