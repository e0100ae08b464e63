"""The fast back end: a proximal step by a few Newton steps, each one small QP.

The QP's variables are the move, and how far the worst return and the worst risk lie from
the mix of scenarios that bound last time. Measured so, the two settle at 0, and the curvature
that the QP solver needs on them does not slow Newton's method.
"""

from abc import abstractmethod

import numpy as np

from sharpe.arrays import Array, smallest, total
from sharpe.portfolio.risk.measure import Nearby
from sharpe.portfolio.solver.quadratic import OPEN, Quadratic
from sharpe.portfolio.solver.subproblem import Subproblem, shares
from sharpe.portfolio.solver.subspace import Multipliers, Point, Slopes, Subspace

# Of the two extra variables: enough for the QP solver, and little beside the move's, which is 1.
CURVATURE = 1e-2
# A full step may rise at a kink and be mended by the next, so a few are tried before shortening.
_FULL_STEPS = 3
_HALVINGS = 30
# A price found without its own curvature is near enough after one or two more tries.
_REPRICINGS = 3
# The share of the first-order fall that a step must achieve. A full Newton step achieves half.
_SUFFICIENT = 0.05
# A move this short changes the objective by less than its rounding.
_SHORT = 1e-7
# Any multiplier times this throws a variable past its bound, and clipping puts it exactly there.
_THROW = 1e100


class Newton(Subproblem):
    """The steps and their linear parts. Subclasses hold the curvature, and solve the QP."""

    def __init__(self, space: Subspace, multipliers: Multipliers) -> None:
        super().__init__(space, multipliers)
        region, width, means = space.region, len(space.chosen), len(space.gain.values)
        self._moving = np.flatnonzero(region.rows.any(axis=1)) if len(region.rows) else np.arange(0)
        self._means, self._risks = slice(0, means), slice(means, means + space.count)
        self._linear = slice(self._risks.stop, self._risks.stop + len(self._moving))
        self._cones = slice(self._linear.stop, self._linear.stop + len(space.cones))
        self.rows = rows = np.zeros((self._cones.stop + 1, width + 2))
        rows[self._means, width] = rows[self._risks, width + 1] = -1.0
        rows[-1, :width] = 1.0
        if len(self._moving):
            rows[self._linear, :width] = region.rows[self._moving]
        self._smooth = len(rows) == 3 and space.mean_error is None
        self.lower, self.upper = np.zeros(width + len(rows)), np.zeros(width + len(rows))
        self.lower[width:] = OPEN
        self._costs = np.zeros(width + 2)
        self._costs[width] = 1.0
        # Views of those arrays, which every step fills anew.
        self._mean_rows, self._risk_rows = rows[self._means, :width], rows[self._risks, :width]
        self._least, self._most = self.lower[:width], self.upper[:width]
        self._limits, self._move_costs = self.upper[width:], self._costs[:width]

    @abstractmethod
    def pose(self, base: Array, point: Point, damping: float, stiffness: float) -> None:
        """Take `rows`, `lower` and `upper` as they now are, and the Hessian at `base`.

        `damping` is added to the move's curvature, and `stiffness` is that of the last variable.
        """

    @abstractmethod
    def solve(self, costs: Array) -> tuple[Array, Array]:
        """The QP's minimiser and multipliers, as `Quadratic.solve` gives them."""

    def minimise(self, centre: Array, size: float) -> Array:
        anchor = self.anchor
        step: Array
        noise = 1e-13 * max(self.unit, self.space.gain_size)
        if self.solved:
            # Another scenario's subproblem differs only in its linear term.
            step, _ = self._newton_step(centre, size)
            if self.objective(step, centre, size) <= self.value(anchor) + noise:
                return step

        for _ in range(_REPRICINGS):
            assumed = self.multipliers.cones
            self._linearise(anchor, size)
            step, promised = self._newton_step(centre, size)
            move, multipliers = step - anchor, self.multipliers
            if move.dot(move) <= _SHORT**2:
                return step
            if self._smooth and self.shift:
                step = self._exact_length(step, move)
            for attempt in range(_FULL_STEPS):
                if attempt:
                    self._linearise(step, size)
                    step, _ = self._newton_step(centre, size)
                fall = self.value(anchor) - self.objective(step, centre, size)
                shortfall = _SUFFICIENT * promised - noise - fall
                if shortfall <= 0 or shortfall <= 2 * self._head_start():
                    return step
            self.multipliers = multipliers
            # A cone curves the step in proportion to its price, which starts at 0. With little
            # edge nothing else curves it, and no part of so wild a step is of use.
            if not np.count_nonzero(multipliers.cones > 2 * assumed):
                break
        for halvings in range(1, _HALVINGS):
            step = anchor + move / 2**halvings
            fall = self.value(anchor) - self.objective(step, centre, size)
            if fall >= _SUFFICIENT * promised / 2**halvings:
                return step
        return anchor

    def _head_start(self) -> float:
        """What the anchor gains by missing the linear limits, as a cone solver's start does."""
        missed, prices = self.space.region.around(self.anchor), self.multipliers
        return abs(prices.budget * missed.total) - float(prices.rows.dot(missed.limits.clip(max=0)))

    def _exact_length(self, step: Array, move: Array) -> Array:
        """With one scenario the face's optimum lies on the Newton line, at a known length."""
        point, region = self.space.at(self.anchor), self.space.region
        growth = float(point.risk.gradients[0].dot(move)) / point.worst_risk
        if abs(growth) > 0.5:
            return step
        # A weight that has just reached a bound must stay on it, and none may pass one.
        longest = self.anchor + move * (1.001 / (1 - max(growth, 0.0)))
        if np.count_nonzero((longest < region.lower) | (longest > region.upper)):
            return step
        return self.anchor + move / (1 - growth)

    def _linearise(self, base: Array, size: float) -> None:
        space, unit, last, rows = self.space, self.unit, self.multipliers, self.rows
        point, region, width = space.at(base), space.region, len(base)
        np.subtract(region.lower, base, self._least)
        np.subtract(region.upper, base, self._most)
        limits = self._limits
        self.lower[-1] = limits[-1] = region.total - total(base)

        gain, risk = last.means.dot(space.gain.slopes), last.risks.dot(point.risk.gradients)
        if len(last.means) > 1:
            self._mean_rows[...] = (gain - space.gain.slopes) / unit
            limits[self._means] = (point.returns - smallest(point.returns)) / unit
        if space.count > 1:
            scale = 1 / point.worst_risk if self.shift else 0.0
            self._risk_rows[...] = (point.risk.gradients - risk) * scale
            limits[self._risks] = (point.worst_risk - point.risk.values) * scale
        if len(self._moving):
            limits[self._linear] = (region.limits - region.rows.dot(base))[self._moving]
        for place, cone in enumerate(space.cones):
            row = self._cones.start + place
            rows[row, :width] = (point.cones[place].gradients[0] + cone.tilt) / cone.most
            limits[row] = -point.misses[place]

        self._slope = self.shift * risk - gain + last.budget
        if point.mean_error is not None:
            self._slope += point.mean_error.gradients[0]
        self._base, self._budget, self._overshoot = base, last.budget, point.overshoot
        self._costs[-1] = risk_weight = self.shift * point.worst_risk / unit
        self.pose(base, point, 1 / (size * unit), CURVATURE * max(risk_weight, CURVATURE))

    def _newton_step(self, centre: Array, size: float) -> tuple[Array, float]:
        """The minimiser of the last linearisation, and the fall that its linear part promises."""
        base, unit, last, costs = self._base, self.unit, self.multipliers, self._costs
        region, width = self.space.region, len(base)
        np.divide(self._slope + (base - centre) / size, unit, self._move_costs)
        move, duals = self.solve(costs)
        step = base + move[:width] + _THROW * duals[:width]
        step = np.minimum(np.maximum(step, region.lower), region.upper)

        duals, prices, cones = duals[width:], last.rows, last.cones
        if len(prices):
            prices = np.zeros(len(prices))
            prices[self._moving] = unit * duals[self._linear]
        if len(cones):
            cones = unit * duals[self._cones]
            self.penalty = max(self.penalty, 2 * max(cones.tolist()))
        self.multipliers = Multipliers(
            shares(duals[self._means], last.means),
            shares(duals[self._risks], last.risks),
            prices,
            self._budget + unit * duals.item(-1),
            cones,
        )
        return step, max(self.penalty * self._overshoot - unit * float(move.dot(costs)), 0.0)


class Sqp(Newton):
    """Newton steps with the Hessian in full."""

    def __init__(self, space: Subspace, multipliers: Multipliers, solver: Quadratic) -> None:
        super().__init__(space, multipliers)
        width = len(space.chosen)
        self._solver = solver
        self._hessian = hessian = np.zeros((width + 2, width + 2))
        hessian[width, width] = CURVATURE
        self._of_move, self._diagonal = hessian[:-2, :-2], hessian.ravel()[:: width + 3][:-2]

    def pose(self, base: Array, point: Point, damping: float, stiffness: float) -> None:
        space, unit, last = self.space, self.unit, self.multipliers
        curved = _curvature(space.risk, base, point.risk, self.shift / unit * last.risks)
        if space.mean_error is not None and point.mean_error is not None:
            curved += _curvature(space.mean_error, base, point.mean_error, 1 / unit)
        for place, cone in enumerate(space.cones):
            price = last.cones.item(place) / (unit * cone.most)
            curved += _curvature(cone.norm, base, point.cones[place], price)
        # Adding ones changes nothing on the budget, and mends the flat direction along x.
        curved += 1.0
        self._of_move[...] = curved
        self._diagonal += damping
        self._hessian[-1, -1] = stiffness
        self._solver.pose(self._hessian, self.rows, self.lower, self.upper)

    def solve(self, costs: Array) -> tuple[Array, Array]:
        return self._solver.solve(costs)


def _curvature(measure: Nearby, step: Array, slopes: Slopes, prices: Array | float) -> Array:
    """The Hessian of Σ prices × values."""
    bends = prices / slopes.values
    curved = measure.curvature(step, bends)
    curved -= (slopes.gradients.T * bends).dot(slopes.gradients)
    return curved
