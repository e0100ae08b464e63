"""A polyhedron, held in the well-conditioned form that its solvers share."""

import numpy as np
from numpy.typing import ArrayLike

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.fractional.problem import FEASIBILITY, magnitude
from sharpe.fractional.validation import check_count, check_point, rows_of, shaped

EMPTY = "The polyhedron is empty: no x meets all of its constraints."


class Polyhedron:
    """{x : Ax = b, Cx ≤ d, lower ≤ x ≤ upper}, with `equalities` (A, b), `inequalities` (C, d).

    It is stored as `rows`·x against `limits`. The first `rank` rows are an orthonormal basis of
    the equalities, and the rest are the inequalities, each of length 1.
    """

    def __init__(
        self,
        size: int,
        *,
        equalities: tuple[ArrayLike, ArrayLike] | None = None,
        inequalities: tuple[ArrayLike, ArrayLike] | None = None,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> None:
        check_count(size, "size, the number of variables,")
        self.size = size
        self.lower = shaped(lower, "lower", (size,), finite=False)
        self.upper = shaped(upper, "upper", (size,), finite=False)
        empty = (self.lower > self.upper) | (self.lower == np.inf) | (self.upper == -np.inf)
        if empty.any():
            raise InputError(f"No value of x[{empty.argmax()}] lies between lower and upper.")
        basis, levels = _orthonormal(*_unit_rows(equalities, "equalities", size))
        normals, ceilings = _unit_rows(inequalities, "inequalities", size)
        self.rank = len(basis)
        self.rows: Array = np.vstack([basis, normals])
        self.limits: Array = np.concatenate([levels, ceilings])

    def contains(self, x: Array) -> bool:
        """Whether x is in the set, up to rounding."""
        check_point(x, self.size)
        excess = self.rows @ x - self.limits
        misses = np.concatenate([excess, -excess[: self.rank], self.lower - x, x - self.upper])
        return bool(misses.max() <= FEASIBILITY * magnitude(x))

    def clip(self, x: Array) -> Array:
        """The nearest point within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)


def _unit_rows(
    system: tuple[ArrayLike, ArrayLike] | None, name: str, size: int
) -> tuple[Array, Array]:
    if system is None:
        return np.empty((0, size)), np.empty(0)
    if not isinstance(system, tuple | list) or len(system) != 2:
        raise InputError(f"{name} must be a pair: (matrix, right-hand side).")
    rows = rows_of(system[0], f"The matrix of the {name}", size)
    limits = shaped(system[1], f"The right-hand side of the {name}", (len(rows),))
    lengths = np.linalg.norm(rows, axis=1)
    lengths[lengths == 0] = 1.0
    return rows / lengths[:, None], limits / lengths


def _orthonormal(rows: Array, limits: Array) -> tuple[Array, Array]:
    """The same equations as orthonormal rows, less those that repeat others."""
    if not len(rows):
        return rows, limits
    right, singular, left = np.linalg.svd(rows.T, full_matrices=False)
    kept = singular > singular[0] * max(rows.shape) * np.finfo(float).eps
    basis, levels = right.T[kept], left[kept] @ limits / singular[kept]
    if np.abs(rows @ (levels @ basis) - limits).max() > 1e-9 * np.abs(limits).max():
        raise InputError("The equalities contradict each other: no x has Ax = b.")
    return basis, levels
