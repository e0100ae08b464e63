"""Finds allowed portfolios, and decides whether any beats the risk-free rate in every scenario."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from sharpe.arrays import Array, Mask, smallest, total
from sharpe.portfolio import conic, long_only_start
from sharpe.portfolio.least_risk import least_risk_step
from sharpe.portfolio.limits import FEASIBILITY, Cone, Spread, Target
from sharpe.portfolio.linear import maximise
from sharpe.portfolio.problem import Problem

# A worst-case return below this share of the largest excess return is rounding, and no edge.
_LEAST_EDGE = 1e-12
# Parts of a wide benchmark to try, and a number of holdings that most group limits accept.
_TRACKERS = (50, 200, 800)
_MANY = 50
# A cone solver misses all cash, where every norm has a kink, by up to this much in a weight.
_CONE_ERROR = 1e-6


def has_edge(problem: Problem, weights: Array) -> bool:
    return smallest(problem.excess_returns(weights)) > _LEAST_EDGE * problem.largest_excess


def allows(problem: Problem, weights: Array) -> bool:
    """Whether `weights` meet the limits with room to spare for the certificate's tolerance."""
    return problem.worst_violation(weights)[0] <= FEASIBILITY / 10


def all_cash(problem: Problem) -> Array:
    return problem.with_cash(np.zeros(problem.size))


def guesses(problem: Problem, merits: Array, warm_start: Array | None) -> Iterator[Array]:
    """Portfolios that cost little to find and are often allowed. `merits` rank the assets."""
    cones = [cone for cone in problem.cones if not isinstance(cone, Target)]
    if warm_start is not None:
        yield warm_start
        for cone in cones:
            yield from _deepest(problem, cone, warm_start, warm_start != 0)
    base = np.minimum(np.maximum(problem.lower, 0.0), problem.upper)
    if problem.has_costs or problem.constraints.max_turnover is not None:
        yield problem.current
    if (rest := 1 - total(base)) >= 0:
        order = (-merits).argsort(kind="stable")
        if problem.has_cash:
            order = np.append(order, problem.size)
        room = (problem.upper - base)[order]
        # A start is cheap to improve if it holds few assets, all of which the optimum holds too.
        counts = [min(2 + len(order) // 16, 6), 1, _MANY]
        if spread := problem.constraints.min_effective_assets:
            counts = [ceil(spread) + 1, 2 * ceil(spread), max(_MANY, 4 * ceil(spread))]
        for count in counts:
            taken = np.minimum(room, rest / min(count, problem.size))
            if total(taken) < rest:
                taken = room
            weights = base.copy()
            weights[order] += np.minimum(taken, np.maximum(rest - (taken.cumsum() - taken), 0.0))
            yield weights
    for cone in cones:
        if isinstance(cone, Spread):
            continue
        # A part of a wide benchmark often tracks it well enough, and is a far smaller start.
        places = np.lexsort((-problem.padded(merits), -cone.centre)).argsort()
        for count in (count for count in _TRACKERS if 2 * count < len(places)):
            yield from _deepest(problem, cone, base, places < count)
        yield cone.centre


def any_allowed(problem: Problem) -> Array | None:
    """A portfolio within the convex limits, or None if there is none."""
    weights = _linear_optimum(problem)
    if weights is None or _within_cones(problem, weights):
        return weights
    return _moved_into_cones(problem, weights)


def _linear_optimum(problem: Problem) -> Array | None:
    """The best return within the linear limits, before the ellipsoid. None if they conflict."""
    if (problem.lower > problem.upper).any():
        return None
    answer = maximise([problem.gain], problem.region)
    return None if answer is None else problem.pieces.weights(answer[0])


def _is_best(problem: Problem, linear_optimum: Array) -> bool:
    """Whether what the linear program left out makes no difference to its answer."""
    exact = problem.mean_error is None or not linear_optimum[: problem.size].any()
    return exact and _within_cones(problem, linear_optimum)


def _moved_into_cones(problem: Problem, weights: Array) -> Array | None:
    if allows(problem, scaled := within_target(problem, weights)):
        return scaled
    for cone in problem.cones:
        if isinstance(cone, Target):
            continue
        for deepest in _deepest(problem, cone, weights, np.ones(len(weights), dtype=bool)):
            if _within_cones(problem, deepest):
                return deepest
            if len(problem.cones) == 1 and problem.invested[0] == problem.invested[1]:
                return None
    if allows(problem, all_cash(problem)):
        return all_cash(problem)
    weights = conic.least_overshoot(problem)
    return weights if _within_cones(problem, weights) else None


def _within_cones(problem: Problem, weights: Array) -> bool:
    return all(cone.violation(weights) <= FEASIBILITY / 10 for cone in problem.cones)


def _deepest(problem: Problem, cone: Cone, weights: Array, traded: Mask) -> Iterator[Array]:
    """The portfolio furthest inside `cone` that trades only some assets and no cash, if any."""
    pieces = problem.pieces
    filled = pieces.lift(weights)
    moving = traded[pieces.owner] & (pieces.owner < problem.size)
    region = problem.region.around(filled)
    region = region._replace(lower=region.lower * moving, upper=region.upper * moving)
    active = pieces.weights(filled) - cone.centre
    if (step := least_risk_step(cone.measure, active, pieces.owner, region)) is not None:
        yield pieces.weights(filled + step)


def look_for_edge(problem: Problem, warm_start: Array | None = None) -> Array | None:
    """A portfolio with an edge if the convex limits allow one, else the one of best return.

    None means that they allow no portfolio.
    """
    for guess in _likely(problem, warm_start):
        if allows(problem, guess := within_target(problem, guess)) and has_edge(problem, guess):
            return guess
    weights = _linear_optimum(problem)
    if weights is None or _is_best(problem, weights):
        return weights
    if not _within_cones(problem, weights):
        weights = _moved_into_cones(problem, weights)
    return weights if weights is None or has_edge(problem, weights) else _best_by_cones(problem)


def _likely(problem: Problem, warm_start: Array | None) -> Iterator[Array]:
    """Guesses at the best ratio. The first is usually taken, so the rest are made on demand."""
    if (near := long_only_start.for_best_ratio(problem, warm_start)) is not None:
        yield near
    yield from guesses(problem, problem.merits, warm_start)


def within_target(problem: Problem, weights: Array) -> Array:
    """`weights`, mixed with cash until their risk is no more than the target, if there is one."""
    if problem.target is None or (risk := problem.worst_risk(weights)) <= problem.target.most:
        return weights
    return problem.with_cash(weights[: problem.size] * (problem.target.most / risk))


def best_return(problem: Problem) -> Array:
    """The portfolio of best worst-case return, within convex limits that can be met."""
    weights = _linear_optimum(problem)
    return (
        weights if weights is not None and _is_best(problem, weights) else _best_by_cones(problem)
    )


def _best_by_cones(problem: Problem) -> Array:
    weights, cash = conic.best_return(problem)[0], all_cash(problem)
    is_cash = np.abs(weights - cash).max() < _CONE_ERROR and allows(problem, cash)
    return cash if is_cash else weights
