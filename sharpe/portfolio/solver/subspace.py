"""A problem on a working set of pieces, the others being frozen. Variables are steps."""

from typing import NamedTuple

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.portfolio.least_risk import check_size
from sharpe.portfolio.linear import Minimum, Region
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.risk import Reading
from sharpe.portfolio.risk.measure import Nearby

# A cone's norm is kept above this share of its limit, so that its gradient exists.
_LEAST_NORM = 1e-7


class Point(NamedTuple):
    returns: Array  # by mean scenario, before the mean's error
    risk: Reading
    mean_error: Reading | None
    cones: list[Reading]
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
    def __init__(self, problem: Problem, weights: Array, chosen: Indices) -> None:
        check_size(len(chosen), matrices(problem))
        self.problem, self.chosen = problem, chosen
        self.filled = filled = problem.pieces.lift(weights)
        steps, gain = problem.region.around(filled), problem.gain
        self.region = Region(
            steps.lower[chosen], steps.upper[chosen], steps.rows[:, chosen], *steps[3:]
        )
        self.gain = Minimum(gain.values + gain.slopes @ filled, gain.slopes[:, chosen])
        self.gain_size = float(np.abs(self.gain.slopes).max())
        assets, readings = problem.pieces.owner[chosen], problem.readings(weights)
        self.count = len(readings.risk.values)
        self.risk = problem.risk.near(weights, readings.risk, assets)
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
        risk, error = _read(self.risk, step, least), None
        returns = self.gain.values + self.gain.slopes @ step
        worst_return = min(returns.tolist())
        if self.mean_error is not None:
            error = _read(self.mean_error, step, least)
            worst_return -= error.values.item()
        cones, misses, overshoot = [], [], 0.0
        for cone in self.cones:
            cones.append(norm := _read(cone.norm, step, _LEAST_NORM * cone.most))
            misses.append((norm.values.item() + float(cone.tilt @ step) - cone.room) / cone.most)
            overshoot += max(misses[-1], 0.0)
        worst_risk = max(risk.values.tolist())
        point = Point(returns, risk, error, cones, misses, worst_return, worst_risk, overshoot)
        self._points[key] = point
        return point

    def risks(self, step: Array) -> Array:
        return self.at(step).risk.values

    def gradient(self, step: Array, scenario: int) -> Array:
        values, products = self.at(step).risk
        gradient: Array = products[scenario] / values[scenario]
        return gradient

    def weights(self, step: Array) -> Array:
        filled = self.filled.copy()
        filled[self.chosen] += step
        return self.problem.pieces.weights(filled)


def matrices(problem: Problem) -> int:
    """How many square matrices a subspace may have to hold."""
    return len(problem.risk) + len(problem.cones) + (problem.mean_error is not None)


def _read(measure: Nearby, step: Array, least: float) -> Reading:
    squares, products = measure.read(step)
    return Reading(np.sqrt(np.maximum(squares, least * least)), products)
