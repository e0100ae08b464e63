"""The efficient frontier: the most worst-case return at each worst-case risk."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.portfolio.certificate import Certificate, judge
from sharpe.portfolio.conflicts import check_arithmetic
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.edge import all_cash, allows, best_return
from sharpe.portfolio.named_limits import target_limit
from sharpe.portfolio.objectives import solve
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.result import Figures, cash_of, worst_case_figures
from sharpe.portfolio.solver.attempts import Solver
from sharpe.scenarios import ScenarioSet

# The last target lies this share above the best return's risk, so that it does not bind.
_HEADROOM = 1e-3
# Points that differ by less than this share of the frontier's extent are one.
_RESOLUTION = 1e-6


class _Point(NamedTuple):
    figures: Figures
    weights: Array
    certificate: Certificate


def frontier(
    scenarios: ScenarioSet, constraints: Constraints | None = None, points: int = 20
) -> pd.DataFrame:
    """Portfolios of best worst-case return for their worst-case risk, from the least risk up.

    Args:
        scenarios: The scenarios.
        constraints: The limits, and the measure of risk. `max_assets` and `min_position` are
            ignored. With a volatility target the points may hold cash or borrow as its answer
            may, and without one they hold `min_cash`. Default: long-only and fully invested.
        points: The most portfolios, from 2. Default: 20.

    Returns:
        A row for each portfolio: its annual worst-case `excess_return`, `volatility` and `sharpe`
        in the chosen measure of risk, its `cash`, its `weights` as a dict by asset, and its
        `certificate`. That proves the least risk for the first row, and for each other row the
        most return at its risk.
    """
    if not isinstance(points, int) or points < 2:
        raise InputError(f"points must be a whole number from 2, not {points!r}.")
    problem = Problem(scenarios, constraints)
    check_arithmetic(problem.relaxed)
    if problem.target is None:
        given = problem.constraints
        fixed = replace(given, target_volatility=1.0, max_cash=given.cash_range[0])
        problem = Problem(scenarios, fixed)
    problem = problem.relaxed.uncapped
    curve = _ends(problem)
    if len(curve) > 1:
        _fill(problem, curve, points)
    return pd.DataFrame([_row(problem, point) for point in curve])


def _ends(problem: Problem) -> list[_Point]:
    if allows(problem, cash := all_cash(problem)):
        low = _point(problem, cash, judge(problem, cash, "min-risk"))
    else:
        min_risk = solve(problem, "min-risk", Solver(), None)
        assert min_risk is not None
        low = _point(problem, min_risk.weights, min_risk.certificate)
    max_return = best_return(problem)
    top = worst_case_figures(problem, max_return)
    if top.excess_return - low.figures.excess_return <= 1e-9 * top.volatility + problem.riskless:
        return [low]
    high = _at_target(problem, top.volatility * (1 + _HEADROOM) + problem.riskless, max_return)
    if high.figures.volatility - low.figures.volatility <= _RESOLUTION * top.volatility:
        return [high]
    return [low, high]


def _fill(problem: Problem, curve: list[_Point], points: int) -> None:
    """Halve the longest stretch of the curve until it has enough points."""
    low, high = curve[0].figures, curve[-1].figures
    width, height = high.volatility - low.volatility, high.excess_return - low.excess_return
    flat: set[float] = set()

    def length(place: int) -> float:
        left, right = curve[place].figures, curve[place + 1].figures
        rise = (right.excess_return - left.excess_return) / height
        run = (right.volatility - left.volatility) / width
        is_open = left.volatility not in flat and min(rise, run) > _RESOLUTION
        return float(np.hypot(rise, run)) if is_open else 0.0

    while len(curve) < points and length(place := max(range(len(curve) - 1), key=length)):
        left, right = curve[place : place + 2]
        target = (left.figures.volatility + right.figures.volatility) / 2
        middle = _at_target(problem, target, (left.weights + right.weights) / 2)
        if middle.figures.volatility > left.figures.volatility + _RESOLUTION * width:
            curve.insert(place + 1, middle)
        else:
            flat.add(left.figures.volatility)


def _at_target(problem: Problem, target: float, start: Array) -> _Point:
    capped = problem.under([*problem.limits, target_limit(problem, target)])
    answer = solve(capped, "target", Solver(), start)
    assert answer is not None  # some portfolio beats that of least risk, so not all is cash
    return _point(problem, answer.weights, answer.certificate)


def _point(problem: Problem, weights: Array, certificate: Certificate) -> _Point:
    return _Point(worst_case_figures(problem, weights), weights, certificate)


def _row(problem: Problem, point: _Point) -> dict[str, Any]:
    weights = point.weights[: problem.size] + 0.0
    return {
        **point.figures._asdict(),
        "cash": cash_of(weights, problem.constraints),
        "weights": dict(zip(problem.scenarios.assets, weights.tolist(), strict=True)),
        "certificate": point.certificate,
    }
