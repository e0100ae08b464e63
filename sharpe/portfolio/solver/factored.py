"""Newton steps through the covariances' factors, for when a good part of the assets are free."""

from functools import partial

import numpy as np

from sharpe.arrays import Array, Indices, smallest
from sharpe.portfolio.least_risk import MOST_FREE
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.risk import Reading
from sharpe.portfolio.risk.volatility import factor_form
from sharpe.portfolio.solver.low_rank import LowRankQuadratic
from sharpe.portfolio.solver.sqp import CURVATURE, Newton
from sharpe.portfolio.solver.subspace import Multipliers, Point, Subspace
from sharpe.portfolio.solver.woodbury import LowRank
from sharpe.scenarios.covariances import FactorCovariances

# Woodbury's formula divides by the variance that the factors leave, so it loses a digit for each
# digit by which that share of an asset's variance is below 1.
_LEAST_OWN_SHARE = 1e-4
# With more factors an asset than this, the assets' own matrices are the quicker form.
_MOST_FACTORS = 2
# A Hessian is used again while the weights and the scenarios' shares stay this near to its own.
_FRESH = 5e-3


def factors_of(problem: Problem) -> FactorCovariances | None:
    """The risk's factor form, if it holds all the problem's curvature and suits these steps."""
    if (risk := factor_form(problem.risk)) is None or problem.cones or problem.mean_error:
        return None
    count = len(risk.factors)
    if count > _MOST_FACTORS * problem.size or min(count, problem.size) > MOST_FREE:
        return None
    return risk if smallest(risk.diagonals - _LEAST_OWN_SHARE * risk.variances) > 0 else None


class Factored(Newton):
    """Newton steps on all the pieces that can move, in order N·R² for N assets and R factors."""

    def __init__(
        self, problem: Problem, risk: FactorCovariances, weights: Array, multipliers: Multipliers
    ) -> None:
        chosen = (problem.pieces.upper > problem.pieces.lower).nonzero()[0]
        self._risk, self._owner = risk, problem.pieces.owner[chosen]
        read = partial(_read, risk, problem.readings(weights).risk, self._owner)
        super().__init__(Subspace(problem, weights, chosen, read), multipliers)
        self._solver = LowRankQuadratic(self._owner, self.rows, self.lower, self.upper)
        self._last_base: Array | None = None
        self._formed: tuple[Array, Array, LowRank] | None = None

    def pose(self, base: Array, point: Point, damping: float, stiffness: float) -> None:
        length, shares = np.linalg.norm(self.space.weights(base)), self.multipliers.risks
        # After a long step the multipliers say little, and one scenario alone is overfitted.
        far = 1.0 if self._last_base is None else np.linalg.norm(base - self._last_base) / length
        self._last_base, shares = base, shares + min(far, 1.0) * (1 / len(shares) - shares)
        if (
            self._formed is None
            or np.linalg.norm(base - self._formed[0]) > _FRESH * length
            or np.linalg.norm(shares - self._formed[1]) > _FRESH
        ):
            self._formed = base, shares, self._hessian(point, shares, damping)
        growth = shares.dot(point.risk.gradients) / point.worst_risk
        self._solver.pose(self._formed[2], (CURVATURE, stiffness), growth)

    def solve(self, costs: Array) -> tuple[Array, Array]:
        return self._solver.solve(costs)

    def _hessian(self, point: Point, shares: Array, damping: float) -> LowRank:
        risk, bends = self._risk, self.shift / self.unit * shares / point.risk.values
        # As in `Sqp`, a row of ones mends the flat direction along x.
        extra = np.ones((len(bends) + 1, risk.factors.shape[1]))
        extra[:-1, self._owner] = point.risk.gradients
        diagonal, weights = bends.dot(risk.diagonals) + damping, bends.dot(risk.row_weights)
        return LowRank(diagonal, risk.factors, weights, extra, np.append(-bends, 1.0))


def _read(
    risk: FactorCovariances, start: Reading, owner: Indices, step: Array
) -> tuple[Array, Array]:
    """`Nearby.read`, by a pass over the factors."""
    move = np.asarray(np.bincount(owner, step, risk.factors.shape[1]), dtype=float)
    products = start.products + risk.times(move)
    return start.values**2 + (start.products + products).dot(move), products.take(owner, axis=1)
