"""The kinds of named limit on a weight vector, each able to measure its own violation."""

from dataclasses import dataclass
from math import sqrt
from typing import TypeAlias

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.scenarios.covariances import Covariances

# The largest violation that still counts as meeting a limit, and the largest weight that is 0.
FEASIBILITY = 1e-8


@dataclass(frozen=True, eq=False)
class Bound:
    """`lower` ≤ x ≤ `upper` for some assets. An open side is infinite."""

    name: str
    assets: Indices
    lower: float = -np.inf
    upper: float = np.inf

    def violation(self, weights: Array) -> float:
        own = weights[self.assets]
        return float(max(self.lower - own.min(), own.max() - self.upper))


@dataclass(frozen=True, eq=False)
class Row:
    """coefficients·x ≤ `most`. It is measured against `unit`, the largest coefficient."""

    name: str
    coefficients: Array
    most: float
    unit: float = 1.0

    def violation(self, weights: Array) -> float:
        return float(self.coefficients @ weights - self.most) / self.unit


@dataclass(frozen=True, eq=False)
class Distance:
    """Σ|x − centre| ≤ `most`: leverage about 0, turnover about the current weights."""

    name: str
    centre: Array
    most: float

    def violation(self, weights: Array) -> float:
        return float(np.abs(weights - self.centre).sum() - self.most)


@dataclass(frozen=True, eq=False)
class Tracking:
    """The volatility of x − benchmark under `risk` is at most `most`."""

    name: str
    benchmark: Array
    risk: Covariances
    most: float

    def violation(self, weights: Array) -> float:
        active = weights - self.benchmark
        error = sqrt(max(float(self.risk.times(active)[0] @ active), 0.0))
        return (error - self.most) / sqrt(self.risk.variances.max())


@dataclass(frozen=True)
class Count:
    """At most `most` assets are held. This is not convex."""

    name: str
    most: int

    def violation(self, weights: Array) -> float:
        return float(np.sort(np.abs(weights))[: -self.most].sum())


@dataclass(frozen=True, eq=False)
class Size:
    """Each of `assets` is held at `least` or more, long or short, or not at all. Not convex."""

    name: str
    assets: Indices
    least: float

    def violation(self, weights: Array) -> float:
        sizes = np.abs(weights[self.assets])
        return float(np.minimum(sizes, self.least - sizes).max(initial=0.0))


Limit: TypeAlias = Bound | Row | Distance | Tracking | Count | Size

# The default lower bound. Like full investment it is assumed, and never reported as binding.
LONG_ONLY = "no short positions"
FULLY_INVESTED = "weights sum to 100%"


def worst_violation(limits: tuple[Limit, ...], weights: Array) -> tuple[float, str]:
    """The largest violation, and the name of its limit."""
    budget = (abs(float(weights.sum()) - 1), FULLY_INVESTED)
    return max([budget, *((limit.violation(weights), limit.name) for limit in limits)])
