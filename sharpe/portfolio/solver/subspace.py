"""A problem on a working set of pieces, the others being frozen. Variables are steps."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from sharpe.arrays import Array, Indices, largest, smallest
from sharpe.portfolio.linear import Minimum, Region
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.risk.measure import Nearby

# A cone's norm is kept above this share of its limit, so that its gradient exists.
_LEAST_NORM = 1e-7

Read: TypeAlias = Callable[[Array], tuple[Array, Array]]  # as `Nearby.read`


class Slopes(NamedTuple):
    """A measure's value and gradient in each scenario."""

    values: Array
    gradients: Array


class Point(NamedTuple):
    returns: Array  # by mean scenario, before the mean's error
    risk: Slopes
    mean_error: Slopes | None
    cones: list[Slopes]
    misses: list[float]  # of each cone's limit, as a share of it; negative inside
    worst_return: float
    worst_risk: float
    overshoot: float  # the sum of the positive misses


class Multipliers(NamedTuple):
    """Of one subproblem: the shares of the scenarios, and prices in units of return."""

    means: Array
    risks: Array
    rows: Array
    budget: float
    cones: Array  # for a miss of the whole limit


class NearCone(NamedTuple):
    """A cone of one scenario: norm(step) + `tilt`·step ≤ `room`."""

    norm: Nearby
    tilt: Array
    room: float
    most: float


class Subspace:
    def __init__(
        self, problem: Problem, weights: Array, chosen: Indices, read_risk: Read | None = None
    ) -> None:
        """With `read_risk`, the risk's matrices are not formed and there is no `risk`."""
        self.problem, self.chosen = problem, chosen
        self.filled = filled = problem.pieces.lift(weights)
        steps, (values, slopes) = problem.region.around(filled), problem.gain
        values, assets = values + slopes.dot(filled), problem.pieces.owner
        if len(chosen) < len(filled):
            rows, slopes = steps.rows.take(chosen, axis=1), slopes.take(chosen, axis=1)
            steps = Region(steps.lower[chosen], steps.upper[chosen], rows, *steps[3:])
            assets = assets[chosen]
        self.region, self.gain, self.gain_size = (
            steps,
            Minimum(values, slopes),
            largest(abs(slopes)),
        )
        readings = problem.readings(weights)
        self.count = len(readings.risk.values)
        if read_risk is None:
            self.risk = problem.risk.near(weights, readings.risk, assets)
        self._read_risk = read_risk or self.risk.read
        self.mean_error = None
        if problem.mean_error is not None and readings.mean_error is not None:
            self.mean_error = problem.mean_error.near(weights, readings.mean_error, assets)
        self.cones = [
            NearCone(
                cone.measure.near(weights - cone.centre, reading, assets),
                cone.tilt[assets],
                cone.most - float(cone.tilt @ weights),
                cone.most,
            )
            for cone, reading in zip(problem.cones, readings.cones, strict=True)
        ]
        self._points: dict[bytes, Point] = {}

    def at(self, step: Array) -> Point:
        if (point := self._points.get(key := step.tobytes())) is not None:
            return point
        least = self.problem.riskless / 2
        risk, error = _read(self._read_risk, step, least), None
        returns = self.gain.values + self.gain.slopes.dot(step)
        worst_return = smallest(returns)
        if self.mean_error is not None:
            error = _read(self.mean_error.read, step, least)
            worst_return -= error.values.item()
        cones, misses, overshoot = [], [], 0.0
        for cone in self.cones:
            cones.append(norm := _read(cone.norm.read, step, _LEAST_NORM * cone.most))
            misses.append((norm.values.item() + float(cone.tilt @ step) - cone.room) / cone.most)
            overshoot += max(misses[-1], 0.0)
        worst_risk = largest(risk.values)
        point = Point(returns, risk, error, cones, misses, worst_return, worst_risk, overshoot)
        self._points[key] = point
        return point

    def risks(self, step: Array) -> Array:
        return self.at(step).risk.values

    def gradient(self, step: Array, scenario: int) -> Array:
        gradient: Array = self.at(step).risk.gradients[scenario]
        return gradient

    def weights(self, step: Array) -> Array:
        filled = self.filled.copy()
        filled[self.chosen] += step
        return self.problem.pieces.weights(filled)


def _read(read: Read, step: Array, least: float) -> Slopes:
    squares, products = read(step)
    if not smallest(squares) >= least * least:
        squares = np.maximum(squares, least * least)
    values = np.sqrt(squares)
    return Slopes(values, products / values[:, None])
