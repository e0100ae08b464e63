"""Sets with a closed-form projection. Each is a `Proximable` whose fⁿ is 0."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.fractional.problem import FEASIBILITY, magnitude
from sharpe.fractional.validation import numbers


class Box:
    """lower ≤ x ≤ upper, each a number or one per variable. `Box()` is the whole space."""

    def __init__(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        self.lower = numbers(lower, "lower", finite=False)
        self.upper = numbers(upper, "upper", finite=False)
        self._shapes = {self.lower.shape, self.upper.shape} - {(1,)}
        if len(self._shapes) > 1 or (self.lower > self.upper).any():
            raise InputError("lower and upper must agree in shape, with lower ≤ upper.")

    def value(self, x: Array) -> float:
        inside = np.abs(self.prox(x, 1.0) - x).max() <= FEASIBILITY * magnitude(x)
        return 0.0 if inside else np.inf

    def prox(self, point: Array, step: float) -> Array:
        if self._shapes - {point.shape}:
            raise InputError(f"The bounds of the box do not fit a point of shape {point.shape}.")
        return np.minimum(np.maximum(point, self.lower), self.upper)


@dataclass(frozen=True)
class Sphere:
    """‖x‖ = radius. It is not convex, so the paper counts it as part of fⁿ rather than as S."""

    radius: float = 1.0

    def __post_init__(self) -> None:
        check_radius(self.radius)

    def value(self, x: Array) -> float:
        return 0.0 if abs(np.linalg.norm(x) / self.radius - 1) <= FEASIBILITY else np.inf

    def prox(self, point: Array, step: float) -> Array:
        # From the centre every point is nearest.
        direction = point if point.any() else np.ones(point.shape)
        return direction * (self.radius / float(np.linalg.norm(direction)))


def check_radius(radius: float) -> None:
    if not 0 < radius < np.inf:
        raise InputError(f"radius must be positive and finite, not {radius}.")
