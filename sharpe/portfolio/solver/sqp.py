"""The fast back end: a proximal step by a few Newton steps, each one small dense QP.

The QP's variables are the move, and how far the worst return and the worst risk lie from
the mix of scenarios that bound last time. Measured so, the two settle at 0, and the curvature
that the QP solver needs on them does not slow Newton's method.
"""

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio.risk import Reading
from sharpe.portfolio.risk.measure import Nearby
from sharpe.portfolio.solver.quadratic import OPEN, Quadratic
from sharpe.portfolio.solver.subproblem import Subproblem, shares
from sharpe.portfolio.solver.subspace import Multipliers, Subspace

_CURVATURE = 1e-2
# A full step may rise at a kink and be mended by the next, so a few are tried before shortening.
_FULL_STEPS = 3
_HALVINGS = 30
_SUFFICIENT = 0.1
# A move this short changes the objective by less than its rounding.
_SHORT = 1e-7


class Sqp(Subproblem):
    def __init__(self, space: Subspace, multipliers: Multipliers, solver: Quadratic) -> None:
        super().__init__(space, multipliers)
        self._solver = solver
        region, size = space.region, len(space.chosen)
        self._moving = np.flatnonzero(region.rows.any(axis=1))
        self._limit_rows, self._limits = region.rows[self._moving], region.limits[self._moving]
        means = len(space.gain.values)
        self._means, self._risks = slice(0, means), slice(means, means + space.count)
        self._linear = slice(self._risks.stop, self._risks.stop + len(self._moving))
        self._cones = slice(self._linear.stop, self._linear.stop + len(space.cones))
        self._rows = np.zeros((self._cones.stop + 1, size + 2))
        self._rows[self._means, size] = self._rows[self._risks, size + 1] = -1
        self._rows[self._linear, :size] = self._limit_rows
        self._rows[-1, :size] = 1
        self._smooth = len(self._rows) == 3 and space.mean_error is None
        self._open = np.full(size + len(self._rows), OPEN)

    def minimise(self, centre: Array, size: float) -> Array:
        anchor = self.anchor
        step: Array
        noise = 1e-13 * max(self.unit, self.space.gain_size)
        if self.solved:
            # Another scenario's subproblem differs only in its linear term.
            step, _ = self._newton_step(centre, size)
            if self.objective(step, centre, size) <= self.value(anchor) + noise:
                return step

        self._linearise(anchor, size)
        step, promised = self._newton_step(centre, size)
        move, multipliers = step - anchor, self.multipliers
        if float(move @ move) <= _SHORT**2:
            return step
        if self._smooth and self.shift:
            step = self._exact_length(step, move)
        for attempt in range(_FULL_STEPS):
            if attempt:
                self._linearise(step, size)
                step, _ = self._newton_step(centre, size)
            fall = self.value(anchor) - self.objective(step, centre, size)
            if fall >= _SUFFICIENT * promised - noise:
                return step
        self.multipliers = multipliers
        for halvings in range(1, _HALVINGS):
            step = anchor + move / 2**halvings
            fall = self.value(anchor) - self.objective(step, centre, size)
            if fall >= _SUFFICIENT * promised / 2**halvings:
                return step
        return anchor

    def _exact_length(self, step: Array, move: Array) -> Array:
        """With one scenario the face's optimum lies on the Newton line, at a known length."""
        point, region = self.space.at(self.anchor), self.space.region
        growth = float(point.risk.products[0] @ move) / point.worst_risk**2
        if abs(growth) > 0.5:
            return step
        # A weight that has just reached a bound must stay on it, and none may pass one.
        longest = self.anchor + move * (1.001 / (1 - max(growth, 0.0)))
        if ((longest < region.lower) | (longest > region.upper)).any():
            return step
        return self.anchor + move / (1 - growth)

    def _linearise(self, base: Array, size: float) -> None:
        space, unit, last = self.space, self.unit, self.multipliers
        point, region, count, width = space.at(base), space.region, space.count, len(base)
        gradients, curved = _derivatives(
            space.risk, base, point.risk, self.shift / unit * last.risks
        )
        gain, risk = last.means @ space.gain.slopes, last.risks @ gradients
        slope = self.shift * risk - gain
        if space.mean_error is not None and point.mean_error is not None:
            own, bent = _derivatives(space.mean_error, base, point.mean_error, np.array([1 / unit]))
            slope, curved = slope + own[0], curved + bent
        rows, lower, upper = self._rows.copy(), self._open.copy(), np.zeros(len(self._open))
        limits = upper[width:]
        for place, cone in enumerate(space.cones):
            price = last.cones[place : place + 1] / (unit * cone.most)
            own, bent = _derivatives(cone.norm, base, point.cones[place], price)
            curved += bent
            rows[self._cones.start + place, :width] = (own[0] + cone.tilt) / cone.most
            limits[self._cones.start + place] = -point.misses[place]

        risk_weight = self.shift * point.worst_risk / unit
        hessian = np.zeros((width + 2, width + 2))
        # Adding ones changes nothing on the budget, and mends the flat direction along x.
        np.add(curved, 1.0, out=hessian[:width, :width])
        diagonal = hessian.reshape(-1)[:: width + 3]
        diagonal[:width] += 1 / (size * unit)
        diagonal[width:] = _CURVATURE, _CURVATURE * max(risk_weight, _CURVATURE)

        np.subtract(region.lower, base, out=lower[:width])
        np.subtract(region.upper, base, out=upper[:width])
        lower[-1] = upper[-1] = region.total - base.sum()
        if len(last.means) > 1:
            rows[self._means, :width] = (gain - space.gain.slopes) / unit
            limits[self._means] = (point.returns - point.returns.min()) / unit
        if count > 1 and self.shift:
            rows[self._risks, :width] = (gradients - risk) / point.worst_risk
            limits[self._risks] = 1 - point.risk.values / point.worst_risk
        if len(self._limits):
            limits[self._linear] = self._limits - self._limit_rows @ base
        self._solver.pose(hessian, rows, lower, upper)
        self._base, self._slope, self._hessian = base, slope, hessian
        self._risk_weight = risk_weight

    def _newton_step(self, centre: Array, size: float) -> tuple[Array, float]:
        """The minimiser of the last linearisation, and the fall that it promises."""
        space, base, unit, last = self.space, self._base, self.unit, self.multipliers
        region, width = space.region, len(base)
        linear = np.empty(width + 2)
        linear[:width] = (self._slope + (base - centre) / size + last.budget) / unit
        linear[width:] = 1.0, self._risk_weight
        move, duals = self._solver.solve(linear)
        step = np.minimum(np.maximum(base + move[:width], region.lower), region.upper)
        np.copyto(step, region.lower, where=duals[:width] < 0)
        np.copyto(step, region.upper, where=duals[:width] > 0)

        duals = duals[width:]
        prices = np.zeros(len(region.limits))
        if len(self._limits):
            prices[self._moving] = unit * duals[self._linear]
        cones = last.cones
        if space.cones:
            cones = unit * duals[self._cones]
            self.penalty = max(self.penalty, 2 * float(cones.max()))
        self.multipliers = Multipliers(
            shares(duals[self._means], last.means),
            shares(duals[self._risks], last.risks),
            prices,
            last.budget + unit * float(duals[-1]),
            cones,
        )
        promised = -unit * float(move @ (linear + self._hessian @ move / 2))
        return step, max(promised + self.penalty * space.at(base).overshoot, 0.0)


def _derivatives(
    measure: Nearby, step: Array, reading: Reading, prices: Array
) -> tuple[Array, Array]:
    """The gradient of each scenario's value, and the Hessian of Σ prices × values."""
    gradients, bends = reading.products / reading.values[:, None], prices / reading.values
    curved = measure.curvature(step, bends)
    curved -= (gradients.T * bends) @ gradients
    return gradients, curved
