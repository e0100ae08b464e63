"""The fractional program: minimise f(x) / g(x) over a closed convex set S.

f = fˢ + fⁿ is not negative on S, and g is positive there.

    fˢ     the smooth convex part, whose gradient has Lipschitz constant ℓ
    fⁿ     the rest, which need not be smooth or convex
    β      the modulus of weak convexity: g + (β/2)‖x‖² is convex
    m, M   bounds m ≤ g ≤ M on S, which extrapolation needs
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sharpe.arrays import Array
from sharpe.errors import InputError


class Proximable(Protocol):
    """fⁿ together with the set S."""

    def value(self, x: Array, /) -> float:
        """fⁿ(x), for x in S."""

    def prox(self, point: Array, step: float, /) -> Array:
        """A minimiser over S of fⁿ(x) + ‖x − point‖² / (2·step)."""


@dataclass(frozen=True)
class Smooth:
    """fˢ, with `lipschitz` = ℓ."""

    value: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    lipschitz: float


@dataclass(frozen=True)
class WeaklyConvex:
    """A denominator known by its value and one subgradient."""

    value: Callable[[Array], float]
    subgradient: Callable[[Array], Array]
    beta: float = 0.0


@dataclass(frozen=True)
class MaxOfSmooth:
    """g = max_i g_i. `values(x)` gives every g_i(x), and `gradient(x, i)` gives ∇g_i(x)."""

    values: Callable[[Array], Array]
    gradient: Callable[[Array, int], Array]
    beta: float = 0.0

    def value(self, x: Array) -> float:
        return float(self.values(x).max())

    def active(self, x: Array, epsilon: float) -> tuple[int, ...]:
        """The ε-active set: every i with g_i(x) ≥ g(x) − ε."""
        values = self.values(x)
        return tuple((values >= values.max() - epsilon).nonzero()[0].tolist())

    def subgradient(self, x: Array) -> Array:
        """The mean of the active gradients: sign(x), for |x|."""
        return np.asarray(np.mean([self.gradient(x, i) for i in self.active(x, 0.0)], axis=0))


@dataclass(frozen=True)
class FractionalProgram:
    """(`smooth` + `nonsmooth`) / `denominator`, with `bounds` = (m, M) where they are known."""

    nonsmooth: Proximable
    denominator: WeaklyConvex | MaxOfSmooth
    smooth: Smooth | None = None
    bounds: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.lipschitz < np.inf:
            raise InputError(f"lipschitz must be finite and not negative, not {self.lipschitz}.")
        if not 0 <= self.denominator.beta < np.inf:
            raise InputError(f"beta must be finite and not negative, not {self.denominator.beta}.")
        if self.bounds is not None and not 0 < self.bounds[0] <= self.bounds[1] < np.inf:
            raise InputError(f"bounds must be (m, M) with 0 < m ≤ M < ∞, not {self.bounds}.")

    @property
    def lipschitz(self) -> float:
        return 0.0 if self.smooth is None else self.smooth.lipschitz

    def numerator(self, x: Array) -> float:
        rest = float(self.nonsmooth.value(x))
        return rest if self.smooth is None else rest + float(self.smooth.value(x))

    def ratio(self, x: Array) -> float:
        return self.numerator(x) / float(self.denominator.value(x))
