"""The problem linearised at some weights. It overstates return and understates risk everywhere.

By Cauchy–Schwarz a norm is never below its tangent, so any bound that holds for this linear
model holds for the problem. The variables are steps from the weights, by piece.
"""

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.portfolio.linear import Minimum
from sharpe.portfolio.problem import Problem

# A covariance scenario is active when its volatility is within this share of the worst.
_ACTIVE = 1e-8


class Tangent:
    def __init__(self, problem: Problem, weights: Array) -> None:
        self.problem = problem
        self.weights = np.minimum(np.maximum(weights, problem.lower), problem.upper)
        self.filled = problem.pieces.lift(self.weights)
        norms, count = problem.norms(self.weights), len(problem.scenarios.risk)
        gradients = norms.gradients(problem.pieces.owner)
        slopes = problem.gain.slopes
        if problem.ellipsoid is not None:
            slopes = slopes - gradients[count]
        self.gain = Minimum(problem.excess_returns(self.weights), slopes)
        self.minus_risk = Minimum(-norms.values[:count], -gradients[:count])
        self.region = problem.region.around(self.filled)
        if (tracking := problem.tracking) is not None:
            self.region = self.region.cut(gradients[-1], tracking.most - norms.values[-1])
        self.worst_return = float(self.gain.values.min())
        self.volatility = float(norms.values[:count].max())
        self.sharpe = self.worst_return / max(self.volatility, problem.riskless)

    def active(self) -> Indices:
        return (-self.minus_risk.values >= self.volatility * (1 - _ACTIVE)).nonzero()[0]

    def risks(self, scenarios: Indices) -> Minimum:
        """The least of some scenarios' volatilities."""
        return Minimum(-self.minus_risk.values[scenarios], -self.minus_risk.slopes[scenarios])
