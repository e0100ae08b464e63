"""‖x‖₁ on a polyhedron: its minimiser, and its proximal map by semismooth Newton on the dual.

With a multiplier y for each row of the polyhedron, the minimiser over the box alone is

    x(y) = clip(soft_threshold(point − rowsᵀy, step), lower, upper)

The dual to minimise is convex and piecewise quadratic, with gradient limits − rows·x(y). Its
Hessian involves only the columns where x(y) is neither zero nor at a bound, which are few.
"""

import numpy as np

from sharpe.arrays import Array, Mask
from sharpe.fractional.polyhedron import TOLERANCES, Polyhedron, failure, scale_of
from sharpe.fractional.validation import check_point

MAX_NEWTON_STEPS = 5000  # on an empty polyhedron the multipliers grow for ever
ACCURACY = 1e-12  # of the constraints, relative to ‖x‖
ROUNDING = 1e-15  # in x(y), relative to the threshold that is subtracted
# At a sparse x the Hessian is singular, so it is damped in proportion to the residual.
DAMPING = 0.1
LEAST_DAMPING = 1e-14
# The tip of a thin wedge has huge multipliers, which steps of the size of x take too long to reach.
# After this many, the steps may be as long as the multipliers.
PATIENCE = 1000


def soft_threshold(point: Array, step: float) -> Array:
    return point - np.minimum(np.maximum(point, -step), step)


class L1Norm:
    """fⁿ = ‖x‖₁ on `polyhedron`. Each solve starts from the multipliers of the one before.

    Args:
        polyhedron: The set S.
    """

    def __init__(self, polyhedron: Polyhedron) -> None:
        self.polyhedron = polyhedron
        self._columns = np.ascontiguousarray(polyhedron.rows.T)
        self._multipliers: Array = np.zeros(len(polyhedron.rows))  # per unit of step

    def value(self, x: Array) -> float:
        """fⁿ(x), or infinity outside the set.

        Args:
            x: A point, in the units of x.
        """
        return float(np.abs(x).sum()) if self.polyhedron.contains(x) else np.inf

    def prox(self, point: Array, step: float) -> Array:
        """The minimiser over the set of step·fⁿ(x) + ‖x − point‖²/2.

        Args:
            point: The centre, in the units of x. It may lie outside the set.
            step: The weight of fⁿ, in units of x² per unit of f. At 0 this is a projection.
        """
        region, columns = self.polyhedron, self._columns
        check_point(point, region.size)
        lower, upper, rank = region.lower, region.upper, region.rank
        # x(y) moves with its argument between the first two knots, and between the last two.
        knots = np.array(
            [*np.minimum([lower, upper], 0.0) - step, *np.maximum([lower, upper], 0.0) + step]
        )
        y = step * self._multipliers
        shifted = point - columns @ y
        for count in range(MAX_NEWTON_STEPS):
            x = region.clip(soft_threshold(shifted, step))
            support = x.nonzero()[0]
            gradient = region.limits - x[support] @ columns[support]
            movable = (y > 0) | (gradient < 0)
            movable[:rank] = True
            residual, size = float(np.linalg.norm(gradient[movable])), float(np.linalg.norm(x))
            if residual <= ACCURACY * size + ROUNDING * step * np.sqrt(len(support)):
                if step:
                    self._multipliers = y / step
                return x

            passed = shifted > knots
            free = columns[(passed[0] ^ passed[1]) | (passed[2] ^ passed[3])]
            hessian = free.T @ free
            reach = float(np.linalg.norm(y)) if count > PATIENCE else 0.0
            damping = DAMPING * residual / max(size, step, residual, reach)
            hessian.flat[:: len(y) + 1] += max(damping, LEAST_DAMPING)
            direction = _newton_step(hessian, gradient, y, movable, rank)
            change, moved = columns @ direction, free @ direction
            length = _line_search(
                shifted, change, knots, passed, float(gradient @ direction), float(moved @ moved)
            )
            y = y + length * direction
            shifted -= length * change
        raise failure(
            region,
            f"The L1 subproblem did not settle in {MAX_NEWTON_STEPS} Newton steps. "
            "Take shorter steps with a larger delta.",
        )


def l1_start(polyhedron: Polyhedron) -> Array:
    """A point of least ‖x‖₁ in the polyhedron, by a linear program in x⁺ and x⁻.

    Args:
        polyhedron: The set to search.
    """
    from scipy.optimize import linprog

    rank, rows = polyhedron.rank, np.hstack([polyhedron.rows, -polyhedron.rows])
    # HiGHS has absolute tolerances, so x is measured against the constraints that exclude 0.
    unit = scale_of(polyhedron) or 1.0
    limits = polyhedron.limits / unit
    for slack in (0.0, *TOLERANCES):
        box = np.column_stack([polyhedron.lower, polyhedron.upper]) / unit + [-slack, slack]
        answer = linprog(
            np.ones(2 * polyhedron.size),
            A_ub=rows[rank:],
            b_ub=limits[rank:] + slack,
            A_eq=rows[:rank],
            b_eq=limits[:rank],
            bounds=np.vstack([box, -box[:, ::-1]]).clip(min=0.0).tolist(),
            options={"presolve": False, "primal_feasibility_tolerance": 1e-9},
        )
        if answer.x is not None and answer.success:
            positive, negative = np.split(unit * answer.x, 2)
            return polyhedron.clip(positive - negative)
    raise failure(
        polyhedron, "The linear program for the L1 start failed. Scale the variables alike."
    )


def _newton_step(hessian: Array, gradient: Array, y: Array, movable: Mask, rank: int) -> Array:
    """A descent step that leaves no multiplier of an inequality below zero."""
    if rank == len(y):
        return np.asarray(np.linalg.solve(hessian, -gradient), dtype=float)
    while True:
        step = np.zeros(len(y))
        step[movable] = np.linalg.solve(hessian[np.ix_(movable, movable)], -gradient[movable])
        blocked = y + step < 0
        blocked[:rank] = False
        if not blocked.any():
            return step
        if not (stuck := blocked & (y == 0)).any():
            break
        movable = movable & ~stuck
    step *= (y[blocked] / -step[blocked]).min()
    # Land on zero exactly, so that the next step sees the multiplier as idle.
    landed = blocked & (y + step <= 1e-12 * y)
    step[landed] = -y[landed]
    return step


def _line_search(
    shifted: Array, change: Array, knots: Array, passed: Mask, slope: float, curvature: float
) -> float:
    """The exact minimiser in [0, 1] of the dual along a step, whose curvature jumps at knots."""
    crossed = ((shifted - change > knots) != passed).ravel().nonzero()[0]
    if not len(crossed):
        return 1.0
    knot, index = np.divmod(crossed, len(shifted))
    speed = change[index]
    times = (shifted[index] - knots.ravel()[crossed]) / speed
    order = times.argsort()
    jumps = np.where(knot & 1, speed, -speed) * np.abs(speed)
    times = np.concatenate([[0.0], times[order], [1.0]])
    curvatures = np.concatenate([[curvature], jumps[order]]).cumsum()
    slopes = slope + (curvatures * (times[1:] - times[:-1])).cumsum()
    piece = (slopes > 0).argmax()
    if slopes[piece] <= 0:
        return 1.0
    return float(times[piece + 1] - slopes[piece] / curvatures[piece])
