"""The proximal map of a minimum of quadratics on a ball, by one trust-region solve for each."""

import numpy as np
from numpy.typing import ArrayLike

from sharpe.arrays import Array
from sharpe.errors import InputError, SolverError
from sharpe.fractional.problem import FEASIBILITY
from sharpe.fractional.projections import check_radius
from sharpe.fractional.validation import check_point, numbers, shaped, symmetric

MAX_NEWTON_STEPS = 200  # it converges quadratically, so only data that are not finite get here


class MinOfQuadratics:
    """fⁿ = min_i (x·matrices[i]·x + slopes[i]·x + offsets[i]) on ‖x‖ ≤ radius.

    The matrices are symmetric and may be indefinite. The proximal map is a global minimiser.

    Args:
        matrices: Of shape (pieces, n, n).
        slopes: Of shape (pieces, n), or one number for all.
        offsets: One number for each piece, or one for all, in the units of f.
        radius: The radius of the ball, in the units of x. Default: 1.
    """

    def __init__(
        self, matrices: ArrayLike, slopes: ArrayLike, offsets: ArrayLike, radius: float = 1.0
    ) -> None:
        stack = numbers(matrices, "matrices")
        if stack.ndim != 3:
            raise InputError(f"matrices must have shape (pieces, n, n), not {stack.shape}.")
        check_radius(radius)
        self.matrices = np.array([symmetric(q, f"matrices[{i}]") for i, q in enumerate(stack)])
        self.slopes = shaped(slopes, "slopes", stack.shape[:2])
        self.offsets = shaped(offsets, "offsets", stack.shape[:1])
        self.radius = radius
        self._spectra, self._bases = np.linalg.eigh(self.matrices)

    def value(self, x: Array) -> float:
        """fⁿ(x), or infinity outside the set.

        Args:
            x: A point, in the units of x.
        """
        check_point(x, self.slopes.shape[1])
        if np.linalg.norm(x) > self.radius * (1 + FEASIBILITY):
            return np.inf
        return float(((self.matrices @ x + self.slopes) @ x + self.offsets).min())

    def prox(self, point: Array, step: float) -> Array:
        """The minimiser over the set of step·fⁿ(x) + ‖x − point‖²/2.

        Args:
            point: The centre, in the units of x. It may lie outside the set.
            step: The weight of fⁿ, in units of x² per unit of f. At 0 this is a projection.
        """
        check_point(point, self.slopes.shape[1])
        candidates: list[Array] = [
            basis
            @ trust_region(1 + 2 * step * spectrum, (step * slope - point) @ basis, self.radius)
            for spectrum, basis, slope in zip(self._spectra, self._bases, self.slopes, strict=True)
        ]
        return min(candidates, key=lambda x: step * self.value(x) + float(x @ (x / 2 - point)))


def trust_region(curvatures: Array, slope: Array, radius: float) -> Array:
    """The minimiser of Σ curvatures·x²/2 + slope·x over ‖x‖ ≤ radius. `curvatures` ascend.

    It is x = −slope / (curvatures + λ) for the least λ ≥ max(0, −curvatures[0]) with x in the
    ball. The unknown here is λ + curvatures[0], which keeps its digits near the hard case.
    """
    lowest, gaps = curvatures[0], curvatures - curvatures[0]
    rounding = np.finfo(float).eps * np.abs([slope, radius * curvatures]).max()
    live = np.abs(slope) > rounding
    slope, gaps = slope[live], gaps[live]
    x = np.zeros(len(curvatures))
    # Newton's method on 1/‖x‖ rises to the root from this lower bound, without passing it.
    shift = np.max(np.abs(slope) / radius - gaps, initial=max(lowest, 0.0))
    for _ in range(MAX_NEWTON_STEPS):
        x[live] = -slope / (gaps + shift)
        length = float(np.linalg.norm(x))
        if length <= radius * (1 + 1e-14):
            if lowest < 0 and not shift:
                # The hard case: the slope misses the lowest eigenvector, which fills the radius.
                x[0] = np.sqrt(max(radius**2 - length**2, 0.0))
            return x
        shift += (length / radius - 1) * length**2 / np.sum(x[live] ** 2 / (gaps + shift))
    raise SolverError("A trust-region subproblem did not converge. Check that its data are finite.")
