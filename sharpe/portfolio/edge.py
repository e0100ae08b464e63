"""Finds allowed portfolios, and decides whether any beats the risk-free rate in every scenario."""

from collections.abc import Iterator

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio import conic
from sharpe.portfolio.limits import FEASIBILITY
from sharpe.portfolio.linear import maximise
from sharpe.portfolio.problem import Problem

# A worst-case return below this share of the largest excess return is rounding, and no edge.
_LEAST_EDGE = 1e-12
_FIRST_HOLDINGS = 6


def has_edge(problem: Problem, weights: Array) -> bool:
    least = _LEAST_EDGE * float(np.abs(problem.excess).max())
    return bool(problem.excess_returns(weights).min() > least)


def allows(problem: Problem, weights: Array) -> bool:
    """Whether `weights` meet the limits with room to spare for the certificate's tolerance."""
    return problem.violation(weights) <= FEASIBILITY / 10


def guesses(problem: Problem, merits: Array) -> Iterator[Array]:
    """Portfolios that cost nothing to find and are often allowed."""
    base = np.minimum(np.maximum(problem.lower, 0.0), problem.upper)
    if problem.constraints.current and (problem.has_costs or problem.row_limits):
        yield problem.current
    if (rest := 1 - float(base.sum())) >= 0:
        order = np.argsort(-merits, kind="stable")
        room = (problem.upper - base)[order]
        for count in (_FIRST_HOLDINGS, 1, len(order)):
            taken = np.minimum(room, rest / count)
            if taken.sum() < rest:
                taken = room
            weights = base.copy()
            weights[order] += np.minimum(taken, (rest - (taken.cumsum() - taken)).clip(0.0))
            yield weights
    if problem.tracking is not None:
        yield problem.tracking.benchmark


def any_allowed(problem: Problem) -> Array | None:
    """A portfolio within the convex limits, or None if there is none."""
    if (problem.lower > problem.upper).any():
        return None
    answer = maximise([problem.gain], problem.region)
    if answer is None:
        return None
    weights = problem.pieces.weights(answer[0])
    if problem.tracking is not None and problem.tracking.violation(weights) > 0:
        weights = conic.least_tracking_error(problem)
        if problem.tracking.violation(weights) > FEASIBILITY / 10:
            return None
    return weights


def look_for_edge(problem: Problem, warm_start: Array | None = None) -> Array | None:
    """A portfolio with an edge if the convex limits allow one, else the one of best return.

    None means that they allow no portfolio.
    """
    if warm_start is not None and allows(problem, warm_start) and has_edge(problem, warm_start):
        return warm_start
    for guess in guesses(problem, problem.excess.min(axis=0) / problem.volatilities):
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
