"""A problem on a working set of pieces, the others being frozen. Variables are steps."""

from typing import NamedTuple

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.portfolio.linear import Minimum, Region
from sharpe.portfolio.problem import Norms, Problem
from sharpe.portfolio.variance import check_size


class Point(NamedTuple):
    returns: Array  # by mean scenario, before the ellipsoid
    norms: Array
    products: Array
    worst_return: float
    volatility: float
    overshoot: float  # of the tracking limit


class Multipliers(NamedTuple):
    """Of one subproblem: the shares of the scenarios, and prices in units of return."""

    means: Array
    risks: Array
    rows: Array
    budget: float
    tracking: float


class Subspace:
    def __init__(self, problem: Problem, filled: Array, chosen: Indices, norms: Norms) -> None:
        check_size(len(chosen), len(norms.values))
        self.problem, self.filled, self.chosen = problem, filled, chosen
        self.count = len(problem.scenarios.risk)
        self.has_ellipsoid = problem.ellipsoid is not None
        self.most_tracking = None if problem.tracking is None else problem.tracking.most
        steps, gain = problem.region.around(filled), problem.gain
        self.region = Region(
            steps.lower[chosen], steps.upper[chosen], steps.rows[:, chosen], *steps[3:]
        )
        self.gain = Minimum(gain.values + gain.slopes @ filled, gain.slopes[:, chosen])
        self.gain_size = float(np.abs(self.gain.slopes).max())
        assets = problem.pieces.owner[chosen]
        blocks = [risk.block(assets) for risk, _ in problem.forms()]
        self.blocks = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
        self.products, self.variances = norms.products[:, assets], norms.values**2
        self._stacked = self.blocks.reshape(-1, len(chosen))
        self._least_variance = (problem.riskless / 2) ** 2
        self._points: dict[bytes, Point] = {}

    def at(self, step: Array) -> Point:
        if (point := self._points.get(key := step.tobytes())) is None:
            products = self.products + (self._stacked @ step).reshape(self.products.shape)
            variances = self.variances + (self.products + products) @ step
            norms = np.sqrt(np.maximum(variances, self._least_variance))
            returns = self.gain.values + self.gain.slopes @ step
            sizes = norms.tolist()
            self._points[key] = point = Point(
                returns,
                norms,
                products,
                min(returns.tolist()) - (sizes[self.count] if self.has_ellipsoid else 0.0),
                max(sizes[: self.count]),
                0.0 if self.most_tracking is None else max(sizes[-1] - self.most_tracking, 0.0),
            )
        return point

    def volatilities(self, step: Array) -> Array:
        return self.at(step).norms[: self.count]

    def gradient(self, step: Array, scenario: int) -> Array:
        point = self.at(step)
        gradient: Array = point.products[scenario] / point.norms[scenario]
        return gradient

    def norm_weights(self, risks: Array, tracking: float) -> Array:
        """The weight of each norm in the Lagrangian."""
        extra = [1.0] * self.has_ellipsoid + [tracking] * (self.most_tracking is not None)
        return np.append(risks, extra) if extra else risks

    def weights(self, step: Array) -> Array:
        filled = self.filled.copy()
        filled[self.chosen] += step
        return self.problem.pieces.weights(filled)
