"""Whole problems as cone programs, by cvxpy: the cross-check, and starts under cone limits."""

import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np

from sharpe.arrays import Array
from sharpe.errors import SolverError
from sharpe.portfolio.limits import Cone
from sharpe.portfolio.problem import Problem

_SETTINGS: dict[str, dict[str, Any]] = {
    "ECOS": {"abstol": 1e-10, "reltol": 1e-10, "feastol": 1e-10, "max_iters": 200},
    "CLARABEL": {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10},
}


def solve_model(model: Any) -> str:
    """Solve a cvxpy problem by ECOS if it is installed, else or then Clarabel. Say which did."""
    import cvxpy as cp

    attempts = [(name, _SETTINGS[name]) for name in _SETTINGS if find_spec(name.lower())]
    for solver, settings in [*attempts, ("CLARABEL", {})]:
        try:
            with warnings.catch_warnings():
                # The certificate judges the accuracy.
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                model.solve(solver=solver, **settings)
        except cp.SolverError:
            continue
        if model.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return solver.lower()
    raise SolverError("No conic solver could solve the problem. Check the scale of the inputs.")


def best_ratio(problem: Problem) -> tuple[Array, str]:
    """The one-shot program, whose variable is the weights over their worst-case return."""
    import cvxpy as cp

    model = _Model(problem, scale := cp.Variable(nonneg=True))
    risk, worst = problem.risk, cp.Variable()
    cones = [risk.cone(j, model.weights, model.unit) <= worst for j in range(len(risk))]
    rules = [*model.rules(), *cones, model.gain() >= 1]
    solver = solve_model(cp.Problem(cp.Minimize(worst), rules))
    return problem.pieces.weights(model.filled.value / scale.value), solver


def best_return(problem: Problem) -> tuple[Array, str]:
    """The portfolio of best worst-case return, and the solver that found it."""
    import cvxpy as cp

    model = _Model(problem, 1.0)
    solver = solve_model(cp.Problem(cp.Maximize(model.gain()), model.rules()))
    return model.solution(), solver


def least_overshoot(problem: Problem) -> Array:
    """The portfolio within the linear limits that lies furthest inside the cones."""
    import cvxpy as cp

    model, worst = _Model(problem, 1.0), cp.Variable()
    rules = [miss <= worst for cone in problem.cones for miss in model.overshoots(cone)]
    solve_model(cp.Problem(cp.Minimize(worst), [*model.linear_rules(), *rules]))
    return model.solution()


class _Model:
    """A problem's expressions in units near 1, with every constant multiplied by `scale`."""

    def __init__(self, problem: Problem, scale: Any) -> None:
        import cvxpy as cp
        from scipy.sparse import csr_array

        self.problem, self.scale = problem, scale
        pieces = problem.pieces
        self.filled = cp.Variable(len(pieces))
        self.unit = float(problem.sizes.max())
        self.weights, self.links = self.filled, []
        if len(pieces) > len(problem.lower):
            owners = csr_array((np.ones(len(pieces)), (pieces.owner, np.arange(len(pieces)))))
            offset = owners @ pieces.lower - problem.lower
            self.weights = cp.Variable(len(problem.lower))
            self.links = [self.weights == owners @ self.filled - scale * offset]

    def gain(self) -> Any:
        import cvxpy as cp

        gain, error = self.problem.gain, self.problem.mean_error
        # Scaled inside the minimum, which becomes a variable of the cone program.
        size = max(np.abs(gain.slopes).max(), np.abs(gain.values).max()) or 1.0
        worst = cp.min(gain.slopes / size @ self.filled + self.scale * (gain.values / size))
        if error is not None:
            worst -= self.unit / size * error.cone(0, self.weights, self.unit)
        return worst

    def overshoots(self, cone: Cone) -> list[Any]:
        offset = self.weights - self.scale * cone.centre
        room = self.scale * (cone.most / cone.unit) - cone.tilt / cone.unit @ self.weights
        return [cone.measure.cone(j, offset, cone.unit) - room for j in range(len(cone.measure))]

    def linear_rules(self) -> list[Any]:
        region, filled, scale = self.problem.region, self.filled, self.scale
        rules = [filled >= scale * region.lower, filled <= scale * region.upper, *self.links]
        if len(region.rows):
            rules.append(region.rows @ filled <= scale * region.limits)
        return [*rules, filled.sum() == scale * region.total]

    def rules(self) -> list[Any]:
        misses = [miss for cone in self.problem.cones for miss in self.overshoots(cone)]
        return [*self.linear_rules(), *(miss <= 0 for miss in misses)]

    def solution(self) -> Array:
        pieces = self.problem.pieces
        return pieces.weights(self.filled.value.clip(pieces.lower, pieces.upper))
