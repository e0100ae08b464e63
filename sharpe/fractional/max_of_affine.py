"""The proximal map of a maximum of affine functions on a polyhedron, a quadratic program."""

import numpy as np
from numpy.typing import ArrayLike

from sharpe.arrays import Array
from sharpe.errors import InputError, SolverError
from sharpe.fractional.polyhedron import EMPTY, Polyhedron
from sharpe.fractional.problem import magnitude
from sharpe.fractional.validation import check_point, rows_of, shaped

# DAQP wants a definite Hessian. The epigraph variable gets this curvature about its last value,
# and the program is solved again until that value stands still, which removes the bias.
CURVATURE = 1e-2
MAX_PASSES = 50
DAQP_EQUALITY, DAQP_INFEASIBLE, DAQP_INFINITY = 5, -1, 1e30


class MaxOfAffine:
    """fⁿ = max_i (slopes[i]·x + offsets[i]) on `polyhedron`."""

    def __init__(self, slopes: ArrayLike, offsets: ArrayLike, polyhedron: Polyhedron) -> None:
        self.slopes = rows_of(slopes, "slopes", polyhedron.size)
        self.offsets = shaped(offsets, "offsets", (len(self.slopes),))
        self.polyhedron = polyhedron

    def value(self, x: Array) -> float:
        return self._highest(x) if self.polyhedron.contains(x) else np.inf

    def prox(self, point: Array, step: float) -> Array:
        import daqp

        region = self.polyhedron
        check_point(point, region.size)
        # The variables are x and t = (fⁿ(x) − fⁿ(point)) / steepest, which has the units of x.
        steepest = float(np.linalg.norm(self.slopes, axis=1).max()) or 1.0
        rows = np.block(
            [
                [region.rows, np.zeros((len(region.rows), 1))],
                [self.slopes / steepest, -np.ones((len(self.slopes), 1))],
            ]
        )
        ceilings = (self._highest(point) - self.offsets) / steepest
        upper = np.concatenate([region.upper, region.limits, ceilings]).clip(max=DAQP_INFINITY)
        lower = np.full(len(upper), -DAQP_INFINITY)
        lower[: region.size] = region.lower.clip(min=-DAQP_INFINITY)
        sense = np.zeros(len(upper), dtype=np.intc)
        equalities = slice(region.size, region.size + region.rank)
        lower[equalities], sense[equalities] = upper[equalities], DAQP_EQUALITY
        hessian = np.diag([*np.ones(region.size), CURVATURE])

        level, accuracy = 0.0, 1e-13 * max(magnitude(point), step * steepest)
        for _ in range(MAX_PASSES):
            linear = np.append(-point, step * steepest - CURVATURE * level)
            solution, _, flag, _ = daqp.solve(
                hessian, linear, rows, upper, lower, sense, primal_tol=10 * accuracy
            )
            if flag == DAQP_INFEASIBLE:
                raise InputError(EMPTY)
            if flag < 1:
                break
            if CURVATURE * abs(solution[-1] - level) <= accuracy:
                return region.clip(solution[:-1])
            level = (self._highest(solution[:-1]) - self._highest(point)) / steepest
        raise SolverError(
            f"DAQP did not solve the subproblem (exit flag {flag}). Pose it with CvxpyProx."
        )

    def _highest(self, x: Array) -> float:
        return float((self.slopes @ x + self.offsets).max())
