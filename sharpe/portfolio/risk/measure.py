"""What the solver and the certificate need to know of a measure of risk."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from sharpe.arrays import Array, Indices, smallest


class Reading(NamedTuple):
    """The risk in each scenario at some weights, and its gradients."""

    values: Array  # (m,)
    products: Array  # (m, N): each gradient times its value, which is defined at a risk of 0 too

    def gradients(self, assets: Indices) -> Array:
        positive = self.values
        if not smallest(positive):
            positive = np.where(positive, positive, np.inf)
        return self.products.take(assets, axis=1) / positive[:, None]


class Nearby(Protocol):
    """A measure as a function of a step in a few positions, the others being frozen."""

    def read(self, step: Array) -> tuple[Array, Array]:
        """The square of each scenario's risk, (m,), and half its gradient, (m, K)."""

    def curvature(self, step: Array, shares: Array) -> Array:
        """Half the Hessian of Σ shares × square, (K, K), as a new array."""

    def cone(self, scenario: int, step: Any, unit: float) -> Any:
        """One scenario's risk over `unit`, as a convex cvxpy expression of `step`."""


class RiskMeasure(Protocol):
    """One function g_j of the weights for each scenario. The worst-case risk is the largest.

    Each is convex and not negative, doubles with the weights, and is differentiable where it is
    positive. The certificate rests on the first of these: a tangent never overstates the risk.
    """

    def __len__(self) -> int: ...

    @property
    def sizes(self) -> Array:
        """For each asset, a positive upper bound on the risk of a weight of 1 or −1 in it."""

    @property
    def floor(self) -> float:
        """A lower bound, possibly 0, on the worst-case risk of all weights that sum to 1."""

    def read(self, weights: Array) -> Reading: ...

    def near(self, weights: Array, reading: Reading, assets: Indices) -> Nearby:
        """The measure around `weights`, whose `reading` is known. An asset may be named twice."""

    def cone(self, scenario: int, weights: Any, unit: float) -> Any:
        """One scenario's risk over `unit`, as a convex cvxpy expression of `weights`."""

    def average(self) -> "RiskMeasure":
        """A measure of one scenario, whose square is the mean of these squares."""
