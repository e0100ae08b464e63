"""Sets with a closed-form projection. Each is a `Proximable` whose fⁿ is 0."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.fractional.problem import FEASIBILITY, magnitude
from sharpe.fractional.validation import numbers


class Box:
    """The set lower ≤ x ≤ upper. `Box()` is the whole space.

    Args:
        lower: A number, or one for each variable, in the units of x. Default: no bound.
        upper: A number, or one for each variable, in the units of x. Default: no bound.
    """

    def __init__(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        self.lower = numbers(lower, "lower", finite=False)
        self.upper = numbers(upper, "upper", finite=False)
        self._shapes = {self.lower.shape, self.upper.shape} - {(1,)}
        if len(self._shapes) > 1 or (self.lower > self.upper).any():
            raise InputError("lower and upper must agree in shape, with lower ≤ upper.")

    def value(self, x: Array) -> float:
        """0 in the box, and infinity outside it.

        Args:
            x: A point, in the units of x.
        """
        inside = np.abs(self.prox(x, 1.0) - x).max() <= FEASIBILITY * magnitude(x)
        return 0.0 if inside else np.inf

    def prox(self, point: Array, step: float) -> Array:
        """The nearest point of the box.

        Args:
            point: The centre, in the units of x. It may lie outside the set.
            step: It plays no part, since fⁿ is 0.
        """
        if self._shapes - {point.shape}:
            raise InputError(f"The bounds of the box do not fit a point of shape {point.shape}.")
        return np.minimum(np.maximum(point, self.lower), self.upper)


@dataclass(frozen=True)
class Sphere:
    """‖x‖ = radius. It is not convex, so the paper counts it as part of fⁿ rather than as S.

    Args:
        radius: In the units of x. Default: 1.
    """

    radius: float = 1.0

    def __post_init__(self) -> None:
        check_radius(self.radius)

    def value(self, x: Array) -> float:
        """0 on the sphere, and infinity off it.

        Args:
            x: A point, in the units of x.
        """
        return 0.0 if abs(np.linalg.norm(x) / self.radius - 1) <= FEASIBILITY else np.inf

    def prox(self, point: Array, step: float) -> Array:
        # From the centre every point is nearest.
        """A nearest point of the sphere.

        Args:
            point: The centre, in the units of x. It may lie outside the set.
            step: It plays no part, since fⁿ is 0.
        """
        direction = point if point.any() else np.ones(point.shape)
        return direction * (self.radius / float(np.linalg.norm(direction)))


def check_radius(radius: float) -> None:
    if not 0 < radius < np.inf:
        raise InputError(f"radius must be positive and finite, not {radius}.")
