"""Whole problems as cone programs, by cvxpy: the cross-check, and starts under cone limits."""

import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np

from sharpe.arrays import Array
from sharpe.errors import SolverError
from sharpe.portfolio.problem import Problem
from sharpe.scenarios.covariances import Covariances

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
    risk = problem.scenarios.risk
    volatility = cp.Variable()
    cones = [model.norm(risk, j, model.weights) <= volatility for j in range(len(risk))]
    rules = [*model.rules(), *cones, model.gain() >= 1]
    solver = solve_model(cp.Problem(cp.Minimize(volatility), rules))
    return problem.pieces.weights(model.filled.value / scale.value), solver


def best_return(problem: Problem) -> Array:
    import cvxpy as cp

    model = _Model(problem, 1.0)
    solve_model(cp.Problem(cp.Maximize(model.gain()), model.rules()))
    return model.solution()


def least_tracking_error(problem: Problem) -> Array:
    """The closest portfolio to the benchmark that the linear limits allow."""
    import cvxpy as cp

    model = _Model(problem, 1.0)
    solve_model(cp.Problem(cp.Minimize(model.tracking_error()), model.linear_rules()))
    return model.solution()


class _Model:
    """A problem's expressions in units near 1, with every constant multiplied by `scale`."""

    def __init__(self, problem: Problem, scale: Any) -> None:
        import cvxpy as cp
        from scipy.sparse import csr_array

        self.problem, self.scale = problem, scale
        pieces = problem.pieces
        self.filled = cp.Variable(len(pieces))
        self.unit = float(problem.volatilities.max())
        self.weights, self.links = self.filled, []
        if len(pieces) > len(problem.lower):
            owners = csr_array((np.ones(len(pieces)), (pieces.owner, np.arange(len(pieces)))))
            offset = owners @ pieces.lower - problem.lower
            self.weights = cp.Variable(len(problem.lower))
            self.links = [self.weights == owners @ self.filled - scale * offset]

    def norm(self, risk: Covariances, scenario: int, vector: Any) -> Any:
        import cvxpy as cp

        factors, diagonal = risk.root(scenario)
        parts = [factors / self.unit @ vector] if len(factors) else []
        if diagonal.any() or not parts:
            parts.append(cp.multiply(np.sqrt(diagonal) / self.unit, vector))
        return cp.norm(cp.hstack(parts))

    def gain(self) -> Any:
        import cvxpy as cp

        gain, ellipsoid = self.problem.gain, self.problem.ellipsoid
        # Scaled inside the minimum, which becomes a variable of the cone program.
        size = max(np.abs(gain.slopes).max(), np.abs(gain.values).max()) or 1.0
        worst = cp.min(gain.slopes / size @ self.filled + self.scale * (gain.values / size))
        if ellipsoid is not None:
            worst -= self.unit / size * self.norm(ellipsoid, 0, self.weights)
        return worst

    def tracking_error(self) -> Any:
        tracking = self.problem.tracking
        assert tracking is not None
        return self.norm(tracking.risk, 0, self.weights - self.scale * tracking.benchmark)

    def linear_rules(self) -> list[Any]:
        region, filled, scale = self.problem.region, self.filled, self.scale
        rules = [filled >= scale * region.lower, filled <= scale * region.upper, *self.links]
        if len(region.rows):
            rules.append(region.rows @ filled <= scale * region.limits)
        return [*rules, filled.sum() == scale * region.total]

    def rules(self) -> list[Any]:
        if (tracking := self.problem.tracking) is None:
            return self.linear_rules()
        most = self.scale * tracking.most / self.unit
        return [*self.linear_rules(), self.tracking_error() <= most]

    def solution(self) -> Array:
        pieces = self.problem.pieces
        return pieces.weights(self.filled.value.clip(pieces.lower, pieces.upper))
