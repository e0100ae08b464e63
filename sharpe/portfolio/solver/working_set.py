"""Solves on a few pieces, prices all the others, and adds the best until none would help."""

import numpy as np

from sharpe.arrays import Array, Indices, Mask, largest
from sharpe.errors import SolverError
from sharpe.portfolio.least_risk import check_size
from sharpe.portfolio.limits import Distance
from sharpe.portfolio.problem import Problem, Readings
from sharpe.portfolio.solver.factored import Factored, factors_of
from sharpe.portfolio.solver.shifted import Descent, Method, descend
from sharpe.portfolio.solver.subproblem import Subproblem
from sharpe.portfolio.solver.subspace import Multipliers, Subspace

# Up to this many pieces, pricing costs more than it saves.
_FEW = 32
_FIRST, _MOST_FIRST = 16, 36
_CROWD = 600
# From this many free pieces, and one for so many assets, the factors are quicker than dense QPs.
_WIDE, _WIDE_SHARE = 120, 8
# The certificate adds up the errors of all those pieces, so each needs more digits.
_WIDE_TOLERANCE = 1e-8
_LOOSE = 5e-2
_MOST_ROUNDS = 200
# With no kink in the ratio, a step leaves an error of about its square.
_NEWTON_SLACK = 50
# A piece enters if its reduced cost is above this share of the numerator's size.
_WORTH = 1e-10


def climb(
    problem: Problem, start: Array, method: Method, tolerance: float, settled: bool = False
) -> Array:
    """The weights at which e-PSG stops, from allowed weights `start`.

    A `settled` start is an earlier answer that needs more digits, so all its holdings move at once.
    """
    pieces, weights = problem.pieces, start
    movable = pieces.upper > pieces.lower
    if not (count := np.count_nonzero(movable)):
        return start
    if problem.is_smooth:
        tolerance *= _NEWTON_SLACK
    filled = first = pieces.lift(start)
    readings = problem.readings(start)
    multipliers = _first_multipliers(problem, filled, readings)
    inside, may_factor = movable, method.through_factors
    if count > _FEW:
        if may_factor and _is_wide(problem, filled, settled, 0):
            end = _through_factors(problem, start, multipliers, method, tolerance)
            if end is not None:
                return end
            may_factor = False
        inside = _first_set(problem, filled, readings, multipliers, settled)
    best = -np.inf
    for _ in range(_MOST_ROUNDS):
        check_size(len(chosen := inside.nonzero()[0]), _matrices(problem))
        space = Subspace(problem, weights, chosen)
        numerator = method.back_end(space, multipliers)
        if len(chosen) == count:
            return space.weights(descend(method, numerator, tolerance).step)
        for accuracy in (_LOOSE, tolerance):
            descent = descend(method, numerator, accuracy)
            weights = space.weights(descent.step)
            filled, readings = pieces.lift(weights), problem.readings(weights)
            if largest(readings.risk.values) <= problem.riskless:
                return weights
            reduced_gain = _reduced_gains(numerator, descent, filled, readings)
            entering = ((reduced_gain > _WORTH) & ~inside).nonzero()[0]
            if len(entering) or descent.last_move <= tolerance:
                break
        if not len(entering):
            return weights
        multipliers = numerator.multipliers
        if may_factor and _is_wide(problem, filled, True, len(entering)):
            end = _through_factors(problem, weights, multipliers, method, tolerance)
            if end is not None:
                return end
            may_factor = False
        free = inside & (filled > pieces.lower) & (filled < pieces.upper)
        # Pieces leave only after progress, so that the set cannot cycle.
        if descent.sharpe > best + 1e-6 * abs(descent.sharpe):
            inside = inside & (reduced_gain > -1e-2)
        best = max(best, descent.sharpe)
        inside = inside | free
        most = max(_FIRST, int(np.count_nonzero(free)), min(len(entering) // 8, 200))
        inside[_best(reduced_gain, entering, most)] = True
        if problem.cones:
            # The way back to the start keeps the linearised cones within reach.
            inside |= filled != first
    return weights


def _is_wide(problem: Problem, filled: Array, settled: bool, entering: int) -> bool:
    """Whether so many pieces are free, or soon will be, that a working set saves nothing."""
    many, pieces = max(_WIDE, problem.size // _WIDE_SHARE), problem.pieces
    if problem.size <= many:
        return False
    shortable = np.count_nonzero(problem.lower < 0)
    # With short sales and no cap on their sum, most assets are held.
    if shortable > many and not any(isinstance(limit, Distance) for limit in problem.row_limits):
        return True
    free = int(np.count_nonzero((filled > pieces.lower) & (filled < pieces.upper)))
    return settled and free + min(entering, free) > 2 * many


def _through_factors(
    problem: Problem, start: Array, multipliers: Multipliers, method: Method, tolerance: float
) -> Array | None:
    """The weights at which e-PSG stops on all pieces at once. None if only dense steps will do."""
    # Without an edge the subproblems are nearly linear, and the guessed bounds cycle.
    if (risk := factors_of(problem)) is None or problem.ratio(start) <= 0:
        return None
    numerator, recorded = Factored(problem, risk, start, multipliers), len(method.history)
    try:
        descent = descend(method, numerator, min(tolerance, _WIDE_TOLERANCE))
    except (SolverError, np.linalg.LinAlgError):
        del method.history[recorded:]
        return None
    return numerator.space.weights(descent.step)


def _first_multipliers(problem: Problem, filled: Array, readings: Readings) -> Multipliers:
    returns = problem.gain.values + problem.gain.slopes.dot(filled)
    means, risks = np.zeros(len(returns)), np.zeros(len(readings.risk.values))
    means[returns.argmin()] = risks[readings.risk.values.argmax()] = 1.0
    rows, cones = np.zeros(len(problem.row_limits)), np.zeros(len(problem.cones))
    return Multipliers(means, risks, rows, 0.0, cones)


def _first_set(
    problem: Problem, filled: Array, readings: Readings, multipliers: Multipliers, settled: bool
) -> Mask:
    pieces, gain, risk = problem.pieces, problem.gain, readings.risk
    sharpe = gain.at(filled) / max(largest(risk.values), problem.riskless)
    slopes = (multipliers.means / 2 + 0.5 / len(gain.values)).dot(gain.slopes)
    slopes -= (sharpe * multipliers.risks).dot(risk.gradients(pieces.owner))
    rising, falling = _directions(problem, filled)
    inside = rising & falling
    if np.count_nonzero(inside) > _CROWD and not settled:
        # With shorts and no leverage cap even the unheld are free, and they will stay so.
        check_size(int((inside & (filled == 0)).sum()), _matrices(problem))
        # Most of so many holdings will be sold, which is quicker a batch at a time.
        free, inside = inside.nonzero()[0], np.zeros_like(inside)
        inside[_best(slopes, free, _FIRST)] = inside[_best(-slopes, free, _FIRST)] = True
    # A wider market has more holdings, and pricing it once more costs more.
    most = min(max(_FIRST, len(problem.lower) // 14), _MOST_FIRST)
    inside[_best(slopes, (rising & ~falling).nonzero()[0], most)] = True
    inside[_best(-slopes, (falling & ~rising).nonzero()[0], most)] = True
    return inside


def _directions(problem: Problem, filled: Array) -> tuple[Mask, Mask]:
    """The pieces that can rise, and those that can fall, without passing over another."""
    pieces = problem.pieces
    rising, falling = filled < pieces.upper, filled > pieces.lower
    if len(pieces) > len(problem.lower):
        same = pieces.owner[1:] == pieces.owner[:-1]
        rising[1:] &= ~(same & (filled[:-1] < pieces.upper[:-1]))
        falling[:-1] &= ~(same & (filled[1:] > pieces.lower[1:]))
    return rising, falling


def _reduced_gains(
    numerator: Subproblem, descent: Descent, filled: Array, readings: Readings
) -> Array:
    """The most that moving each piece gains in the subproblem of any active scenario."""
    space, shift = numerator.space, numerator.shift
    problem = space.problem
    owner = problem.pieces.owner
    gradients = readings.risk.gradients(owner)
    error = None if readings.mean_error is None else readings.mean_error.gradients(owner)[0]
    cones = [
        (reading.gradients(owner)[0] + cone.tilt[owner]) / cone.most
        for cone, reading in zip(problem.cones, readings.cones, strict=True)
    ]
    rising, falling = _directions(problem, filled)
    reduced_gain = np.full(len(filled), -np.inf)
    for scenario, prices in descent.multipliers:
        weights = shift * prices.risks
        weights[scenario] -= shift - descent.sharpe
        gains = prices.means.dot(problem.gain.slopes) - weights.dot(gradients) - prices.budget
        if len(prices.rows):
            gains -= prices.rows.dot(problem.region.rows)
        if error is not None:
            gains -= error
        if cones:
            gains -= prices.cones @ cones
        np.maximum(reduced_gain, gains, out=reduced_gain, where=rising)
        np.maximum(reduced_gain, -gains, out=reduced_gain, where=falling)
    return reduced_gain / numerator.unit


def _best(scores: Array, among: Indices, count: int) -> Indices:
    if len(among) <= count:
        return among
    return among[(-scores[among]).argpartition(count)[:count]]


def _matrices(problem: Problem) -> int:
    """How many square matrices a subspace may have to hold."""
    return len(problem.risk) + len(problem.cones) + (problem.mean_error is not None)
