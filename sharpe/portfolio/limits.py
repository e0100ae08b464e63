"""The kinds of named limit on a vector of positions, each able to measure its own violation.

The positions are the assets' weights, followed by cash where the mandate allows any.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from sharpe.arrays import Array, Indices, largest, smallest, total
from sharpe.portfolio.risk import RiskMeasure

# The largest violation that still counts as meeting a limit, and the largest weight that is 0.
FEASIBILITY = 1e-8


@dataclass(frozen=True, eq=False)
class Bound:
    """`lower` ≤ x ≤ `upper` for some positions. An open side is infinite."""

    name: str
    assets: Indices
    lower: float = -np.inf
    upper: float = np.inf

    def violation(self, weights: Array) -> float:
        own = weights[self.assets]
        return max(self.lower - smallest(own), largest(own) - self.upper)


@dataclass(frozen=True, eq=False)
class Row:
    """coefficients·x ≤ `most`. It is measured against `unit`, the largest coefficient."""

    name: str
    coefficients: Array
    most: float
    unit: float = 1.0

    def violation(self, weights: Array) -> float:
        return float(self.coefficients.dot(weights) - self.most) / self.unit


@dataclass(frozen=True, eq=False)
class Distance:
    """Σ|x − centre| ≤ `most`: leverage about 0, turnover about the current weights.

    `centre` covers the assets alone, so cash does not count.
    """

    name: str
    centre: Array
    most: float

    def violation(self, weights: Array) -> float:
        return total(abs(weights[: len(self.centre)] - self.centre)) - self.most


@dataclass(frozen=True, eq=False)
class Cone:
    """measure(x − `centre`) + `tilt`·x ≤ `most` in every scenario, such as a tracking limit."""

    name: str
    measure: RiskMeasure
    most: float
    centre: Array
    tilt: Array

    @property
    def unit(self) -> float:
        """What a violation is measured against."""
        return largest(self.measure.sizes)

    def violation(self, weights: Array) -> float:
        worst = largest(self.measure.read(weights - self.centre).values) + self.tilt.dot(weights)
        return float(worst - self.most) / self.unit

    def slack_per_unit(self, weights: Array) -> float:
        """How far `most` moves when the number that the user gave is relaxed by 1."""
        return 1.0


class Target(Cone):
    """The cap on the worst-case risk."""


class Spread(Cone):
    """‖w‖ ≤ Σw / √count: what is invested is spread over `count` effective assets or more."""

    @property
    def count(self) -> float:
        return self.most**-2

    def slack_per_unit(self, weights: Array) -> float:
        return (self.most - float(self.tilt @ weights)) / (2 * self.count)


@dataclass(frozen=True)
class Count:
    """At most `most` of the first `size` positions are held. This is not convex."""

    name: str
    most: int
    size: int

    def violation(self, weights: Array) -> float:
        return float(np.sort(np.abs(weights[: self.size]))[: -self.most].sum())


@dataclass(frozen=True, eq=False)
class Size:
    """Each of `assets` is held at `least` or more, long or short, or not at all. Not convex."""

    name: str
    assets: Indices
    least: float

    def violation(self, weights: Array) -> float:
        sizes = np.abs(weights[self.assets])
        return float(np.minimum(sizes, self.least - sizes).max(initial=0.0))


Limit: TypeAlias = Bound | Row | Distance | Cone | Count | Size

# The default lower bound. Like full investment it is assumed, and never reported as binding.
LONG_ONLY = "no short positions"
FULLY_INVESTED = "weights sum to 100%"


def worst_violation(limits: tuple[Limit, ...], weights: Array) -> tuple[float, str]:
    """The largest violation, and the name of its limit."""
    budget = (abs(total(weights) - 1), FULLY_INVESTED)
    return max([budget, *[(limit.violation(weights), limit.name) for limit in limits]])
