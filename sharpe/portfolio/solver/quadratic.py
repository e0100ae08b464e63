"""Solvers of one dense QP, whose first constraints are bounds and whose last is an equality."""

from typing import Any, Protocol

import daqp
import numpy as np

from sharpe.arrays import Array
from sharpe.errors import SolverError

OPEN = -1e30  # a missing lower limit
_EQUALITY = 5
# How far DAQP may miss a limit. A degenerate QP can fail at one tolerance and not at the next.
_TOLERANCES = (1e-12, 1e-11, 1e-9)


class Quadratic(Protocol):
    """min ½x·Hx + f·x with lower ≤ (the first variables, then rows·x) ≤ upper."""

    def pose(self, hessian: Array, rows: Array, lower: Array, upper: Array) -> None: ...

    def solve(self, linear: Array) -> tuple[Array, Array]:
        """The minimiser and the multipliers, which are negative at a lower limit.

        Both may be overwritten by the next solve.
        """


class ActiveSet:
    """DAQP, started from the last active set. It keeps its factors while only f changes."""

    def __init__(self) -> None:
        self._model: Any = None

    def pose(self, hessian: Array, rows: Array, lower: Array, upper: Array) -> None:
        self._data, self._is_new = (hessian, rows, lower, upper), True

    def solve(self, linear: Array) -> tuple[Array, Array]:
        hessian, rows, lower, upper = self._data
        flag, model = -1, self._model
        if model is not None:
            changes = (hessian, linear, rows, upper, lower) if self._is_new else (None, linear)
            if model.update(*changes) >= 0:
                point, _, flag, info = model.solve()
        self._is_new = False
        for tolerance in _TOLERANCES:
            if flag > 0:
                break
            kinds = np.zeros(len(upper), dtype=np.intc)
            kinds[-1] = _EQUALITY
            self._model = model = daqp.Model()
            model.settings = {"primal_tol": tolerance, "eps_prox": 0.0}
            flag, _ = model.setup(hessian, linear, rows, upper, lower, kinds)
            if flag >= 0:
                point, _, flag, info = model.solve()
        if flag <= 0:
            self._model = None
            raise SolverError(f"DAQP stopped with exit flag {flag}")
        return point, info["lam"]


class Whitened(ActiveSet):
    """DAQP in variables whose Hessian is the identity. LAPACK factors a large one much faster."""

    def pose(self, hessian: Array, rows: Array, lower: Array, upper: Array) -> None:
        from scipy.linalg.lapack import dpotrf, dtrtri

        factor, failed = dpotrf(hessian.T, lower=True)
        if failed:
            raise SolverError("a Hessian was not positive definite")
        self._basis: Array = dtrtri(factor, lower=True, overwrite_c=True)[0].T
        bounds = self._basis[: len(upper) - len(rows)]
        super().pose(np.eye(len(hessian)), np.vstack([bounds, rows @ self._basis]), lower, upper)

    def solve(self, linear: Array) -> tuple[Array, Array]:
        point, multipliers = super().solve(linear @ self._basis)
        return self._basis @ point, multipliers


class InteriorPoint:
    """Clarabel, for when DAQP fails."""

    def pose(self, hessian: Array, rows: Array, lower: Array, upper: Array) -> None:
        from scipy.sparse import csc_matrix, eye, triu, vstack

        self._bounded = bounded = len(upper) - len(rows)
        bounds = eye(bounded, len(hessian))
        self._hessian = csc_matrix(triu(hessian))
        self._rows = csc_matrix(vstack([-bounds, bounds, csc_matrix(rows)]))
        self._limits = np.append(-lower[:bounded], upper)

    def solve(self, linear: Array) -> tuple[Array, Array]:
        import clarabel

        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-14
        cones = [clarabel.NonnegativeConeT(len(self._limits) - 1), clarabel.ZeroConeT(1)]
        answer = clarabel.DefaultSolver(
            self._hessian, linear, self._rows, self._limits, cones, settings
        ).solve()
        if not max(answer.r_prim, answer.r_dual) < 1e-8:
            raise SolverError(f"Clarabel stopped with status {answer.status}")
        duals, slacks = np.array(answer.z), np.array(answer.s)
        duals[:-1] *= duals[:-1] > 1e3 * slacks[:-1]
        multipliers = duals[self._bounded :]
        multipliers[: self._bounded] -= duals[: self._bounded]
        return np.array(answer.x), multipliers
