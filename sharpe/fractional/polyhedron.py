"""A polyhedron, held in the well-conditioned form that its solvers share."""

import numpy as np
from numpy.typing import ArrayLike

from sharpe.arrays import Array
from sharpe.errors import InputError, SolverError
from sharpe.fractional.farkas import proves_empty
from sharpe.fractional.problem import FEASIBILITY, magnitude
from sharpe.fractional.validation import check_count, check_point, rows_of, shaped

# Rounding can leave a single point, or a flat set, just out of a solver's reach. The solvers then
# accept misses of these sizes in turn, relative to the scale of the problem.
TOLERANCES = (1e-13, 1e-12, 1e-11, 1e-10, 1e-9, 1e-8)
# Equations that repeat others must agree with them to this share of the right-hand side.
_AGREEMENT = 1e-9


class Polyhedron:
    """The set {x : Ax = b, Cx ≤ d, lower ≤ x ≤ upper}, with dense matrices.

    Args:
        size: The number of variables.
        equalities: The pair (A, b). Default: none.
        inequalities: The pair (C, d). Default: none.
        lower: A number, or one for each variable, in the units of x. Default: no bound.
        upper: A number, or one for each variable, in the units of x. Default: no bound.

    Attributes:
        rows: An orthonormal basis of the equalities, then the inequalities, each of length 1.
        limits: The right-hand sides of `rows`.
        rank: How many of `rows` are equalities.

    Example:
        >>> import numpy as np
        >>> from sharpe.fractional import Polyhedron
        >>> simplex = Polyhedron(2, equalities=([1, 1], 1), lower=0)
        >>> simplex.contains(np.array([0.25, 0.75]))
        True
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
        equations, targets = _unit_rows(equalities, "equalities", size)
        basis, levels = _orthonormal(equations, targets)
        normals, ceilings = _unit_rows(inequalities, "inequalities", size)
        self.rank = len(basis)
        self.rows: Array = np.vstack([basis, normals])
        self.limits: Array = np.concatenate([levels, ceilings])
        self._as_given = equations, targets

    def contains(self, x: Array) -> bool:
        """Whether x is in the set, up to rounding.

        Args:
            x: A point, in the units of x.
        """
        check_point(x, self.size)
        excess = self.rows @ x - self.limits
        misses = np.concatenate([excess, -excess[: self.rank], self.lower - x, x - self.upper])
        return bool(misses.max() <= FEASIBILITY * magnitude(x))

    def clip(self, x: Array) -> Array:
        """The nearest point within the bounds.

        Args:
            x: A point, in the units of x.
        """
        return np.minimum(np.maximum(x, self.lower), self.upper)


def scale_of(polyhedron: Polyhedron) -> float:
    """The most by which the origin misses a constraint, so the least size of any x in the set."""
    limits, rank = polyhedron.limits, polyhedron.rank
    misses = [np.abs(limits[:rank]), -limits[rank:], polyhedron.lower, -polyhedron.upper]
    return float(np.concatenate(misses).max(initial=0.0))


def failure(polyhedron: Polyhedron, message: str) -> InputError | SolverError:
    """The error of a solver that found no point: an empty set if that is proved, else `message`."""
    # The equations as given, since their orthonormal basis is less exact where they nearly repeat.
    (equations, targets), rest = polyhedron._as_given, slice(polyhedron.rank, None)
    rows = np.vstack([equations, polyhedron.rows[rest]])
    limits = np.concatenate([targets, polyhedron.limits[rest]])
    if proves_empty(rows, limits, len(equations), polyhedron.lower, polyhedron.upper):
        return InputError("The polyhedron is empty: no x meets all of its constraints.")
    return SolverError(message)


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
    reached = left[kept] @ limits
    # The part y of b that no Ax reaches has yᵀA = 0 and yᵀb > 0, which is Farkas' certificate.
    if np.abs(limits - reached @ left[kept]).max() > _AGREEMENT * np.abs(limits).max():
        raise InputError("The equalities contradict each other: no x has Ax = b.")
    return right.T[kept], reached / singular[kept]
