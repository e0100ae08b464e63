"""The problem linearised at some weights. It overstates return and understates risk everywhere.

A convex measure is never below its tangent, so any bound that holds for this linear model
holds for the problem. The variables are steps from the weights, by piece.
"""

import numpy as np

from sharpe.arrays import Array, Indices, largest, smallest
from sharpe.portfolio.linear import Minimum
from sharpe.portfolio.problem import Problem

# A scenario is active when its risk is within this share of the worst.
_ACTIVE = 1e-8


class Tangent:
    def __init__(self, problem: Problem, weights: Array) -> None:
        self.problem = problem
        self.weights = np.minimum(np.maximum(weights, problem.lower), problem.upper)
        self.filled = problem.pieces.lift(self.weights)
        owner = problem.pieces.owner
        risk, error, cones = problem.readings(self.weights)
        slopes = problem.gain.slopes
        if error is not None:
            slopes = slopes - error.gradients(owner)
        self.gain = Minimum(problem.excess_returns(self.weights), slopes)
        self.minus_risk = Minimum(-risk.values, -risk.gradients(owner))
        self.region = problem.region.around(self.filled)
        self.cone_rows: list[slice] = []  # of the region, for each of the problem's cones
        for cone, reading in zip(problem.cones, cones, strict=True):
            first, unit = len(self.region.limits), cone.unit
            room = cone.most - cone.tilt @ self.weights - reading.values
            rows = reading.gradients(owner) + cone.tilt[owner]
            self.region = self.region.cut(rows / unit, room / unit)
            self.cone_rows.append(slice(first, len(self.region.limits)))
        self.worst_return = smallest(self.gain.values)
        self.risk = largest(risk.values)
        self.sharpe = self.worst_return / max(self.risk, problem.riskless)

    def minus_risk_from(self, other: Array) -> Minimum:
        """Minus the risk's tangents at `other` weights, in steps from this tangent's own."""
        reading = self.problem.risk.read(other)
        gradients = reading.gradients(np.arange(len(other)))
        values = reading.values + gradients @ (self.weights - other)
        return Minimum(-values, -gradients[:, self.problem.pieces.owner])

    def active(self) -> Indices:
        return (-self.minus_risk.values >= self.risk * (1 - _ACTIVE)).nonzero()[0]

    def risks(self, scenarios: Indices) -> Minimum:
        """The least of some scenarios' risks."""
        return Minimum(-self.minus_risk.values[scenarios], -self.minus_risk.slopes[scenarios])
