"""Finds allowed portfolios, and decides whether any beats the risk-free rate in every scenario."""

from collections.abc import Iterator

import numpy as np

from sharpe.arrays import Array, Mask
from sharpe.portfolio import conic
from sharpe.portfolio.limits import FEASIBILITY
from sharpe.portfolio.linear import maximise
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.variance import least_variance_step

# A worst-case return below this share of the largest excess return is rounding, and no edge.
_LEAST_EDGE = 1e-12
_TRACKERS = (50, 200, 800)


def has_edge(problem: Problem, weights: Array) -> bool:
    least = _LEAST_EDGE * float(np.abs(problem.excess).max())
    return bool(problem.excess_returns(weights).min() > least)


def allows(problem: Problem, weights: Array) -> bool:
    """Whether `weights` meet the limits with room to spare for the certificate's tolerance."""
    return problem.violation(weights) <= FEASIBILITY / 10


def guesses(problem: Problem, merits: Array, warm_start: Array | None) -> Iterator[Array]:
    """Portfolios that cost little to find and are often allowed."""
    if warm_start is not None:
        yield warm_start
        if problem.tracking is not None:
            closest = _closest_to_benchmark(problem, warm_start, warm_start != 0)
            yield from () if closest is None else (closest,)
    base = np.minimum(np.maximum(problem.lower, 0.0), problem.upper)
    if problem.has_costs or problem.constraints.max_turnover is not None:
        yield problem.current
    if (rest := 1 - float(base.sum())) >= 0:
        order = np.argsort(-merits, kind="stable")
        room = (problem.upper - base)[order]
        # A start is cheap to improve if it holds few assets, all of which the optimum holds too.
        for count in (min(2 + len(order) // 16, 6), 1, 50):
            taken = np.minimum(room, rest / min(count, len(order)))
            if taken.sum() < rest:
                taken = room
            weights = base.copy()
            weights[order] += np.minimum(taken, (rest - (taken.cumsum() - taken)).clip(0.0))
            yield weights
    if problem.tracking is not None:
        # A part of a wide benchmark often tracks it well enough, and is a far smaller start.
        benchmark = problem.tracking.benchmark
        places = np.lexsort((-merits, -benchmark)).argsort()
        for count in (count for count in _TRACKERS if 2 * count < len(places)):
            closest = _closest_to_benchmark(problem, base, places < count)
            yield from () if closest is None else (closest,)
        yield benchmark


def any_allowed(problem: Problem) -> Array | None:
    """A portfolio within the convex limits, or None if there is none."""
    if (problem.lower > problem.upper).any():
        return None
    answer = maximise([problem.gain], problem.region)
    if answer is None:
        return None
    weights = problem.pieces.weights(answer[0])
    if problem.tracking is not None and problem.tracking.violation(weights) > 0:
        closest = _closest_to_benchmark(problem, weights, np.ones(len(weights), dtype=bool))
        weights = conic.least_tracking_error(problem) if closest is None else closest
        if problem.tracking.violation(weights) > FEASIBILITY / 10:
            return None
    return weights


def _closest_to_benchmark(problem: Problem, weights: Array, traded: Mask) -> Array | None:
    pieces, tracking = problem.pieces, problem.tracking
    assert tracking is not None
    filled = pieces.lift(weights)
    region, moving = problem.region.around(filled), traded[pieces.owner]
    region = region._replace(lower=region.lower * moving, upper=region.upper * moving)
    active = pieces.weights(filled) - tracking.benchmark
    step = least_variance_step(tracking.risk, active, pieces.owner, region)
    return None if step is None else pieces.weights(filled + step)


def look_for_edge(problem: Problem, warm_start: Array | None = None) -> Array | None:
    """A portfolio with an edge if the convex limits allow one, else the one of best return.

    None means that they allow no portfolio.
    """
    merits = problem.excess.min(axis=0) / problem.volatilities
    for guess in guesses(problem, merits, warm_start):
        if allows(problem, guess) and has_edge(problem, guess):
            return guess
    weights = any_allowed(problem)
    if weights is None or has_edge(problem, weights) or len(problem.forms()) == 1:
        return weights
    return conic.best_return(problem)


def best_return(problem: Problem) -> Array:
    """The portfolio of best worst-case return, within convex limits that can be met."""
    weights = any_allowed(problem) if len(problem.forms()) == 1 else None
    return conic.best_return(problem) if weights is None else weights
