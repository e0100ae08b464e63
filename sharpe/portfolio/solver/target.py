"""Turns "the most return within a target" into a ratio, which e-PSG then maximises."""

from typing import NamedTuple

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio.edge import (
    all_cash,
    allows,
    any_allowed,
    has_edge,
    look_for_edge,
    within_target,
)
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.solver.attempts import Backend, Solver
from sharpe.portfolio.solver.starts import low_risk_start

# The subsidy must exceed the frontier's slope, which has no bound near the least risk.
_GROWTH, _MOST_RAISES = 8.0, 7
# A run that ends this share of the target above it needs only more digits.
_NEAR = 1e-7
# A gain over cash below this share of the largest excess return is rounding.
_LEAST_GAIN = 1e-10


class Aim(NamedTuple):
    ratio: Problem  # has the same optimum as the problem with the target
    weights: Array  # near that optimum, or of least risk if the target is not `met`
    met: bool


def target_start(problem: Problem, warm_start: Array | None) -> Array | None:
    """Weights within every limit but the target, or None. All cash only if nothing beats it."""
    uncapped, cash = problem.uncapped, all_cash(problem)
    if (start := look_for_edge(uncapped, warm_start)) is None:
        return None
    if not has_edge(uncapped, start) and allows(problem, cash):
        gain = problem.excess_returns(start).min() - problem.excess_returns(cash).min()
        if gain <= _LEAST_GAIN * np.abs(problem.excess).max():
            return cash
    scaled = within_target(problem, start)
    return scaled if allows(uncapped, scaled) else start


def any_within_target(problem: Problem) -> Array | None:
    """`any_allowed`, without the cone program that takes minutes on a wide market."""
    if problem.target is None:
        return any_allowed(problem)
    if (start := low_risk_start(problem.uncapped, None)) is None:
        return None
    if allows(problem, scaled := within_target(problem, start)):
        return scaled
    min_risk = _with_less_risk(problem, "auto", start)
    return min_risk if problem.worst_risk(min_risk) <= problem.target.most * (1 + _NEAR) else None


def _with_less_risk(problem: Problem, backend: Backend, start: Array) -> Array:
    """Weights within the target if there are any, and else those of least risk."""
    return Solver(backend).improve(problem.aimed(1.0).least_risk(), start)


def aim(problem: Problem, solver: Solver, start: Array) -> Aim:
    """Raise the subsidy until the ratio's optimum keeps to the target, if any weights can."""
    assert problem.target is not None
    target, weights = problem.target.most, start
    # The numerator must be positive, and the cost of selling steepens the frontier.
    loss = max(-float(problem.excess_returns(start).min()), 0.0) + problem.cost(all_cash(problem))
    subsidy = (problem.typical_ratio or 1.0) + 2 * loss / target
    for raises in range(_MOST_RAISES):
        weights = solver.improve(problem.aimed(subsidy), weights)
        if problem.worst_risk(weights) <= target * (1 + _NEAR):
            break
        if not raises:
            min_risk = _with_less_risk(problem, solver.choice, weights)
            if problem.worst_risk(min_risk) > target * (1 + _NEAR):
                return Aim(problem, min_risk, met=False)
        subsidy = _GROWTH * subsidy + max(-float(problem.excess_returns(weights).min()), 0) / target
    return Aim(problem.aimed(2 * subsidy), weights, met=True)
