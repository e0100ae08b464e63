"""The proximal map of a maximum of affine functions on a polyhedron, a quadratic program."""

import numpy as np
from numpy.typing import ArrayLike

from sharpe.arrays import Array
from sharpe.fractional.polyhedron import TOLERANCES, Polyhedron, failure, scale_of
from sharpe.fractional.problem import magnitude
from sharpe.fractional.validation import check_point, rows_of, shaped

# DAQP wants a definite Hessian. The epigraph variable gets this curvature about its last value,
# and the program is solved again until that value stands still, which removes the bias.
CURVATURE = 1e-2
MAX_PASSES = 50
DAQP_EQUALITY, DAQP_INFINITY = 5, 1e30


class MaxOfAffine:
    """fⁿ = max_i (slopes[i]·x + offsets[i]) on `polyhedron`.

    Args:
        slopes: One row for each affine function, in units of f per x.
        offsets: One number for each, or one for all, in the units of f.
        polyhedron: The set S.
    """

    def __init__(self, slopes: ArrayLike, offsets: ArrayLike, polyhedron: Polyhedron) -> None:
        self.slopes = rows_of(slopes, "slopes", polyhedron.size)
        self.offsets = shaped(offsets, "offsets", (len(self.slopes),))
        self.polyhedron = polyhedron

    def value(self, x: Array) -> float:
        """fⁿ(x), or infinity outside the set.

        Args:
            x: A point, in the units of x.
        """
        return self._highest(x) if self.polyhedron.contains(x) else np.inf

    def prox(self, point: Array, step: float) -> Array:
        """The minimiser over the set of step·fⁿ(x) + ‖x − point‖²/2.

        Args:
            point: The centre, in the units of x. It may lie outside the set.
            step: The weight of fⁿ, in units of x² per unit of f. At 0 this is a projection.
        """
        region = self.polyhedron
        check_point(point, region.size)
        for tolerance in TOLERANCES:
            x = self._solve(point, step, tolerance)
            if x is not None and region.contains(x):
                return x
        raise failure(region, "DAQP did not solve the subproblem. Pose it with CvxpyProx.")

    def _solve(self, point: Array, step: float, tolerance: float) -> Array | None:
        import daqp

        region = self.polyhedron
        # The variables are x and t = (fⁿ(x) − fⁿ(point)) / steepest, which has the units of x.
        steepest = float(np.linalg.norm(self.slopes, axis=1).max()) or 1.0
        # DAQP's tolerances are absolute, so both are measured in the size of the data.
        unit = magnitude(point, scale_of(region)) or step * steepest or 1.0
        rows = np.block(
            [
                [region.rows, np.zeros((len(region.rows), 1))],
                [self.slopes / steepest, -np.ones((len(self.slopes), 1))],
            ]
        )
        ceilings = (self._highest(point) - self.offsets) / steepest
        upper = np.concatenate([region.upper, region.limits, ceilings]) / unit
        lower = np.full(len(upper), -np.inf)
        lower[: region.size] = region.lower / unit
        lower, upper = np.clip([lower, upper], -DAQP_INFINITY, DAQP_INFINITY)
        sense = np.zeros(len(upper), dtype=np.intc)
        equalities = slice(region.size, region.size + region.rank)
        lower[equalities], sense[equalities] = upper[equalities], DAQP_EQUALITY
        hessian = np.diag([*np.ones(region.size), CURVATURE])

        level, pull = 0.0, step * steepest / unit
        accuracy = tolerance * max(pull, 1.0)
        for _ in range(MAX_PASSES):
            linear = np.append(-point / unit, pull - CURVATURE * level)
            solution, _, flag, _ = daqp.solve(
                hessian, linear, rows, upper, lower, sense, primal_tol=accuracy
            )
            if flag < 1:
                break
            x = unit * solution[:-1]
            if CURVATURE * abs(solution[-1] - level) <= accuracy:
                return region.clip(x)
            level = (self._highest(x) - self._highest(point)) / steepest / unit
        return None

    def _highest(self, x: Array) -> float:
        return float((self.slopes @ x + self.offsets).max())
