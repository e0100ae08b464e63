"""The proximal map of any convex cvxpy expression under any convex cvxpy constraints."""

import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sharpe.arrays import Array
from sharpe.errors import InputError, SolverError
from sharpe.fractional.polyhedron import Polyhedron, failure
from sharpe.fractional.problem import FEASIBILITY, magnitude

# Tried in this order. SCS starts from the last step's answer and places x more exactly than an
# interior-point method, which can break down on quadratics when asked for many digits.
ATTEMPTS: dict[str, dict[str, Any]] = {
    "scs": {
        "solver": "SCS",
        "eps_abs": 1e-11,
        "eps_rel": 1e-11,
        "max_iters": 5000,
        "acceleration_lookback": 0,
    },
    "clarabel": {
        "solver": "CLARABEL",
        "tol_gap_abs": 1e-13,
        "tol_gap_rel": 1e-13,
        "tol_feas": 1e-12,
        "reduced_tol_gap_abs": 1e-8,
        "reduced_tol_gap_rel": 1e-8,
        "reduced_tol_feas": 1e-8,
    },
    "clarabel-rough": {"solver": "CLARABEL"},
}
SCS_FAILURES = 3  # after which it is no longer tried, since each failure is slow


class CvxpyProx:
    """Any convex cvxpy model as fⁿ and S. It is compiled once for each solver.

    Args:
        variable: The model's one continuous variable, which is x.
        expression: fⁿ, a convex scalar expression or a number.
        constraints: The convex constraints that define S. Default: none.

    Attributes:
        solves: How many proximal steps `scs`, `clarabel` and `clarabel-rough` each gave.
    """

    def __init__(self, variable: Any, expression: Any, constraints: Sequence[Any] = ()) -> None:
        import cvxpy as cp

        if not isinstance(variable, cp.Variable) or not variable.shape:
            raise InputError("variable must be a cvxpy Variable with a shape, such as Variable(1).")
        expression = cp.Constant(0.0) + expression
        if not (expression.is_scalar() and expression.is_convex()):
            raise InputError("expression must be a scalar that cvxpy can prove convex.")
        for place, constraint in enumerate(constraints):
            if not (isinstance(constraint, cp.Constraint) and constraint.is_dcp()):
                raise InputError(f"constraints[{place}] is not a convex cvxpy constraint.")
        self._variable, self._expression, self._constraints = variable, expression, [*constraints]
        self._point, self._step = cp.Parameter(variable.shape), cp.Parameter(nonneg=True)
        proximity = cp.sum_squares(variable) / 2 - cp.sum(cp.multiply(self._point, variable))
        objective = cp.Minimize(self._step * expression + proximity)
        self._problems = {name: cp.Problem(objective, self._constraints) for name in ATTEMPTS}
        self.solves: Counter[str] = Counter()
        problem = self._problems["scs"]
        if len(problem.variables()) > 1 or problem.is_mixed_integer():
            raise InputError("The model must have one continuous variable. Stack several into one.")

    def value(self, x: Array) -> float:
        """fⁿ(x), or infinity outside the set.

        Args:
            x: A point, in the units of x.
        """
        self._check(x)
        self._variable.value = inside = self._variable.project(x)
        misses = [np.abs(inside - x), *(limit.violation() for limit in self._constraints)]
        if not max(np.max(miss) for miss in misses) <= FEASIBILITY * magnitude(x):
            return np.inf
        return float(np.sum(self._expression.value))

    def prox(self, point: Array, step: float) -> Array:
        """The minimiser over the set of step·fⁿ(x) + ‖x − point‖²/2.

        Args:
            point: The centre, in the units of x. It may lie outside the set.
            step: The weight of fⁿ, in units of x² per unit of f. At 0 this is a projection.
        """
        import cvxpy as cp

        self._check(point)
        self._point.value, self._step.value = point, step
        for name, options in ATTEMPTS.items():
            if name == "scs" and self.solves.total() - self.solves[name] >= SCS_FAILURES:
                continue
            with warnings.catch_warnings(), suppress(cp.SolverError):
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                self._problems[name].solve(**options)
                status = self._problems[name].status
                # Only the second attempt bounds how inaccurate an "inaccurate" answer is.
                if status == cp.OPTIMAL or (status == cp.OPTIMAL_INACCURATE and name == "clarabel"):
                    self.solves[name] += 1
                    return np.array(self._variable.value, dtype=float)
        raise self._failure()

    def _failure(self) -> InputError | SolverError:
        """Only linear constraints are called empty, since only their certificate is checked."""
        import cvxpy as cp

        message = "Neither SCS nor Clarabel solved the subproblem. Scale x and f near 1."
        if self._problems["clarabel-rough"].status != cp.INFEASIBLE:
            return SolverError(message)
        alone = cp.Problem(cp.Minimize(0 * cp.sum(self._variable)), self._constraints)
        data = alone.get_problem_data(cp.SCS)[0]
        rows, limits, cones = data["A"].toarray(), data["b"], data["dims"]
        if not len(rows):
            return SolverError(message)
        if cones.zero + cones.nonneg < len(rows):
            return InputError(
                "Clarabel found no x that meets all of the cvxpy constraints. The set may be "
                "empty, or too thin for it. Check the constraints, and scale x near 1."
            )
        equal = np.arange(len(rows)) < cones.zero
        parts = [(rows[part], limits[part]) if part.any() else None for part in (equal, ~equal)]
        polyhedron = Polyhedron(rows.shape[1], equalities=parts[0], inequalities=parts[1])
        return failure(polyhedron, message)

    def _check(self, x: Array) -> None:
        if x.shape != self._variable.shape:
            raise InputError(f"The variable has shape {self._variable.shape}, not {x.shape}.")
