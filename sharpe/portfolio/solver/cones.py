"""The general back end: the proximal step as a cone program, by cvxpy."""

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio.conic import solve_model
from sharpe.portfolio.solver.subproblem import Subproblem, shares
from sharpe.portfolio.solver.subspace import Multipliers, Subspace


class Cones(Subproblem):
    def __init__(self, space: Subspace, multipliers: Multipliers) -> None:
        import cvxpy as cp

        super().__init__(space, multipliers)
        region, width = space.region, len(space.chosen)
        self._step = step = cp.Variable(width)
        self._slope, self._risk_weight = cp.Parameter(width), cp.Parameter(nonneg=True)
        self._gain_weight, self._damping = cp.Parameter(nonneg=True), cp.Parameter(nonneg=True)
        self._risk_unit = space.at(self.anchor).worst_risk
        self._gain_unit = space.gain_size or 1.0

        gain, worst = cp.Variable(), cp.Variable()
        values = space.gain.values - space.gain.values.min()
        self._means = gain <= (values + space.gain.slopes @ step) / self._gain_unit
        self._risks = [
            space.risk.cone(j, step, self._risk_unit) <= worst for j in range(space.count)
        ]
        self._budget = cp.sum(step) == region.total
        self._rows = [region.rows @ step <= region.limits] if len(region.limits) else []
        self._cones = [
            cone.norm.cone(0, step, cone.most) + cone.tilt / cone.most @ step
            <= cone.room / cone.most
            for cone in space.cones
        ]
        loss = -gain
        if space.mean_error is not None:
            error = space.mean_error.cone(0, step, self._risk_unit)
            loss += error * (self._risk_unit / self._gain_unit)
        objective = self._gain_weight * loss + self._risk_weight * worst
        objective += self._slope @ step + self._damping * cp.sum_squares(step)
        rules = [self._means, *self._risks, self._budget, *self._rows, *self._cones]
        bounds = [step >= region.lower, step <= region.upper]
        self._model = cp.Problem(cp.Minimize(objective), rules + bounds)

    def minimise(self, centre: Array, size: float) -> Array:
        unit, last, region = self.unit, self.multipliers, self.space.region
        self._gain_weight.value = self._gain_unit / unit
        self._risk_weight.value = self.shift * self._risk_unit / unit
        self._slope.value, self._damping.value = -centre / (size * unit), 1 / (2 * size * unit)
        solve_model(self._model)
        risks = np.array([float(np.sum(rule.dual_value)) for rule in self._risks])
        cones = np.array([float(np.sum(rule.dual_value)) for rule in self._cones])
        self.multipliers = Multipliers(
            shares(np.ravel(self._means.dual_value).clip(0.0), last.means),
            shares(risks.clip(0.0), last.risks),
            unit * np.ravel([rule.dual_value for rule in self._rows]),
            unit * float(self._budget.dual_value),
            unit * cones.clip(0.0),
        )
        step: Array = self._step.value.clip(region.lower, region.upper)
        # An interior-point answer is inexact, and may be worse than a nearly optimal anchor.
        return step if self.objective(step, centre, size) < self.value(self.anchor) else self.anchor
