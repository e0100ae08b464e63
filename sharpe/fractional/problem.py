"""The fractional program: minimise f(x) / g(x) over a closed convex set S.

f = fˢ + fⁿ is not negative on S, and g is positive there.

    fˢ     the smooth convex part, whose gradient has Lipschitz constant ℓ
    fⁿ     the rest, which need not be smooth or convex
    β      the modulus of weak convexity: g + (β/2)‖x‖² is convex
    m, M   bounds m ≤ g ≤ M on S, which extrapolation needs
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt
from typing import Protocol

import numpy as np

from sharpe.arrays import Array, largest
from sharpe.errors import InputError
from sharpe.fractional.validation import scalar

# How far from S, relative to `magnitude`, a point may lie and still count as in it.
FEASIBILITY = 1e-7


def magnitude(x: Array, unit: float = 1.0) -> float:
    """max(‖x‖, unit), against which a distance is measured. The paper's unit is 1."""
    return max(sqrt(np.vdot(x, x)), unit)


class Proximable(Protocol):
    """fⁿ together with the set S."""

    def value(self, x: Array, /) -> float:
        """fⁿ(x) for x in S. Returning infinity elsewhere lets a bad start be refused.

        Args:
            x: A point, in the units of x.
        """

    def prox(self, point: Array, step: float, /) -> Array:
        """A minimiser over S of fⁿ(x) + ‖x − point‖² / (2·step).

        Args:
            point: The centre, in the units of x. It may lie outside S.
            step: The step size, in units of x² per unit of f.
        """


@dataclass(frozen=True)
class Smooth:
    """The smooth convex part fˢ of the numerator.

    Args:
        value: Gives fˢ(x).
        gradient: Gives ∇fˢ(x), in the shape of x.
        lipschitz: ℓ, a Lipschitz constant of the gradient, in units of f per x².
    """

    value: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    lipschitz: float


@dataclass(frozen=True)
class WeaklyConvex:
    """A denominator known by its value and one subgradient.

    Args:
        value: Gives g(x).
        subgradient: Gives a subgradient of g at x, in the shape of x.
        beta: β, for which g + (β/2)‖x‖² is convex, in units of g per x². Default: 0.
        differentiable: Whether that is the gradient, so that a lifted stationary point is a strong
            one. Default: False.
    """

    value: Callable[[Array], float]
    subgradient: Callable[[Array], Array]
    beta: float = 0.0
    differentiable: bool = False


@dataclass(frozen=True)
class MaxOfSmooth:
    """A denominator g = max_i g_i of smooth pieces, as Algorithm 2 needs.

    Args:
        values: Gives every g_i(x), as an array.
        gradient: Gives ∇g_i(x), from x and i.
        beta: β, for which each g_i + (β/2)‖x‖² is convex, in units of g per x². Default: 0.
    """

    values: Callable[[Array], Array]
    gradient: Callable[[Array, int], Array]
    beta: float = 0.0

    def value(self, x: Array) -> float:
        """g(x), the largest piece.

        Args:
            x: A point, in the units of x.
        """
        return float(largest(np.asarray(self.values(x))))

    def active(self, x: Array, epsilon: float) -> tuple[int, ...]:
        """The ε-active set: every i with g_i(x) ≥ g(x) − ε.

        Args:
            x: A point, in the units of x.
            epsilon: ε, in the units of g.
        """
        values = np.asarray(self.values(x))
        return tuple((values >= largest(values) - epsilon).nonzero()[0].tolist())

    def subgradient(self, x: Array) -> Array:
        """The mean of the active gradients: sign(x), for |x|.

        Args:
            x: A point, in the units of x.
        """
        return np.asarray(np.mean([self.gradient(x, i) for i in self.active(x, 0.0)], axis=0))


@dataclass(frozen=True)
class FractionalProgram:
    """The ratio (`smooth` + `nonsmooth`) / `denominator`, to be minimised over S.

    Args:
        nonsmooth: fⁿ together with the set S.
        denominator: g, which is positive on S.
        smooth: fˢ. Default: none.
        bounds: (m, M) with m ≤ g ≤ M on S, which extrapolation needs. Default: none.
        unit: Steps are measured against max(‖x‖, `unit`), so lower it where x is far smaller than
            1. Default: 1.
    """

    nonsmooth: Proximable
    denominator: WeaklyConvex | MaxOfSmooth
    smooth: Smooth | None = None
    bounds: tuple[float, float] | None = None
    unit: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.unit < np.inf:
            raise InputError(f"unit must be positive and finite, not {self.unit}.")
        if not 0 <= self.lipschitz < np.inf:
            raise InputError(f"lipschitz must be finite and not negative, not {self.lipschitz}.")
        if not 0 <= self.denominator.beta < np.inf:
            raise InputError(f"beta must be finite and not negative, not {self.denominator.beta}.")
        if self.bounds is not None and not 0 < self.bounds[0] <= self.bounds[1] < np.inf:
            raise InputError(f"bounds must be (m, M) with 0 < m ≤ M < ∞, not {self.bounds}.")

    @property
    def lipschitz(self) -> float:
        """ℓ, which is 0 without a smooth part."""
        return 0.0 if self.smooth is None else self.smooth.lipschitz

    def numerator(self, x: Array) -> float:
        """f(x), or infinity outside S.

        Args:
            x: A point, in the units of x.
        """
        rest = scalar(self.nonsmooth.value(x), "nonsmooth.value")
        return rest if self.smooth is None else rest + scalar(self.smooth.value(x), "smooth.value")

    def parts(self, x: Array) -> tuple[float, float]:
        """f(x) and g(x).

        Args:
            x: A point, in the units of x.
        """
        return self.numerator(x), scalar(self.denominator.value(x), "denominator.value")

    def ratio(self, x: Array) -> float:
        """f(x) / g(x), or NaN unless g is positive.

        Args:
            x: A point, in the units of x.
        """
        f, g = self.parts(x)
        return f / g if g > 0 else np.nan

    def at_start(self, x: Array) -> tuple[float, float]:
        """f(x) and g(x), at a point where the method's assumptions must hold.

        Args:
            x: A point of S, in the units of x.
        """
        f, g = self.parts(x)
        if f == np.inf:
            raise InputError(
                "The start is outside the set. nonsmooth.prox(start, 1.0) is a point inside it."
            )
        if not (f >= 0 and 0 < g < np.inf):
            raise InputError(
                f"At the start f = {f:.6g} and g = {g:.6g}, but the method needs f ≥ 0 and g > 0. "
                "For a negative f, minimise (f + c·g)/g with a large enough c."
            )
        return f, g
