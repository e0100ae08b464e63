"""Tables that say why the weights are what they are."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.errors import InputError, SharpeError
from sharpe.portfolio.conflicts import check_arithmetic
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.edge import best_return
from sharpe.portfolio.limits import Count, Size
from sharpe.portfolio.objectives import Goal, solve
from sharpe.portfolio.optimizer import optimize
from sharpe.portfolio.problem import FAR, Problem
from sharpe.portfolio.result import Result, nominal_figures, worst_case_figures
from sharpe.portfolio.solver.attempts import Solver
from sharpe.portfolio.solver.shifted import EPSILON, EXTRAPOLATION
from sharpe.scenarios import ScenarioSet, shrink

_MOST_RESOLVES = 25


def scenario_table(
    scenarios: ScenarioSet, weights: Any, constraints: Constraints | None = None
) -> pd.DataFrame:
    """The Sharpe ratio of `weights` for each mean scenario (row) and covariance (column)."""
    problem = Problem(scenarios, constraints)
    vector = problem.universe.weights(weights, "weights")
    volatilities = problem.norms(vector).values[: len(scenarios.risk)]
    risky = np.where(volatilities > 0, volatilities, np.nan)
    return pd.DataFrame(
        problem.excess_returns(vector)[:, None] / risky,
        index=pd.Index(scenarios.mean_labels, name="mean"),
        columns=pd.Index(scenarios.covariance_labels, name="covariance"),
    )


def comparison_portfolios(result: Result) -> "dict[str, pd.Series[float]]":
    """The result as `robust`, with `nominal` under the same limits, `equal-weight`, `current`."""
    robust = result.weights
    portfolios = {
        "robust": robust,
        "nominal": optimize(result.scenarios.nominal, result.constraints).weights,
        "equal-weight": pd.Series(1 / len(robust), index=robust.index, name=robust.name),
    }
    if (current := Problem(result.scenarios, result.constraints).current).any():
        portfolios["current"] = pd.Series(current, index=robust.index, name=robust.name)
    return portfolios


def price_of_robustness(
    scenarios: ScenarioSet,
    constraints: Constraints | None = None,
    dial: Iterable[float] = (0.0, 0.25, 0.5, 0.75, 1.0),
) -> pd.DataFrame:
    """The optimum at each share of the set, judged on the nominal estimate and on the whole set."""
    whole, rows = Problem(scenarios, constraints), {}
    for robustness in dial:
        result = optimize(shrink(scenarios, robustness), constraints)
        weights = np.asarray(result.weights, dtype=float)
        rows[robustness] = {
            "nominal_sharpe": nominal_figures(whole, weights).sharpe,
            "worst_case_sharpe": worst_case_figures(whole, weights).sharpe,
            "holdings": np.count_nonzero(weights),
            "regime": result.regime,
            "certified": result.certificate.certified,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("robustness")


def frontier(
    scenarios: ScenarioSet, constraints: Constraints | None = None, points: int = 20
) -> pd.DataFrame:
    """Up to `points` portfolios of best worst-case return for their worst-case volatility.

    It runs from the least volatility to the best return, and ignores max_assets and min_position.
    """
    if not isinstance(points, int) or points < 2:
        raise InputError(f"points must be a whole number from 2, not {points!r}.")
    problem = Problem(scenarios, constraints).relaxed
    check_arithmetic(problem)
    min_risk = solve(problem, "min-risk", _solver(), None)
    assert min_risk is not None
    richest = best_return(problem)
    curve = [(worst_case_figures(problem, w), w) for w in (min_risk.weights, richest)]
    (low, _), (high, _) = curve
    width, height = high.volatility - low.volatility, high.excess_return - low.excess_return
    if min(width, height) <= 1e-9 * high.volatility:
        curve = [max(curve, key=lambda point: point[0].excess_return)]
    straight: set[float] = set()

    def length(place: int) -> float:
        (left, _), (right, _) = curve[place : place + 2]
        rise, run = right.excess_return - left.excess_return, right.volatility - left.volatility
        open_ = left.volatility not in straight and min(rise / height, run / width) > 1e-7
        return float(np.hypot(rise / height, run / width)) if open_ else 0.0

    while 1 < len(curve) < points and length(place := max(range(len(curve) - 1), key=length)):
        # The best ratio, measured from where a chord meets the return axis, lies above the chord.
        (left, start), (right, _) = curve[place : place + 2]
        slope = (right.excess_return - left.excess_return) / (right.volatility - left.volatility)
        lifted = problem.subsidised(slope * left.volatility - left.excess_return)
        weights = _solver().improve(lifted, start)
        middle = worst_case_figures(problem, weights)
        margin = 1e-6 * width
        if left.volatility + margin < middle.volatility < right.volatility - margin:
            curve.insert(place + 1, (middle, weights))
        else:
            straight.add(left.volatility)
    return pd.DataFrame([figures for figures, _ in curve])


def limit_costs(result: Result) -> pd.DataFrame:
    """For each limit that binds, the gain per unit of slack, and from dropping it altogether.

    The gain is in the result's objective: Sharpe ratio, or volatility for `min-risk`. The 25
    dearest limits are dropped in turn. NaN means that the weights would then have no bound.
    """
    certificate = result.certificate
    problem = Problem(result.scenarios, result.constraints)
    marginals = {
        limit.name: np.nan
        for limit in problem.limits
        if isinstance(limit, Count | Size) and certificate.few_holdings
    }
    known = {limit.name for limit in problem.relaxed.limits}
    ranked = sorted(certificate.binding_limits.items(), key=lambda pair: -pair[1])
    marginals |= {name: price for name, price in ranked if name in known}
    table = pd.DataFrame(
        {"marginal": list(marginals.values()), "sharpe_without": np.nan, "cost": np.nan},
        index=pd.Index(list(marginals), name="limit"),
        dtype=float,
    )
    if certificate.objective not in ("sharpe", "min-risk"):
        return table
    goal: Goal = "sharpe" if certificate.objective == "sharpe" else "min-risk"
    for name in table.index[:_MOST_RESOLVES]:
        freer = problem.under(limit for limit in problem.limits if limit.name != name)
        if (weights := _optimum(freer, goal, np.asarray(result.weights, dtype=float))) is not None:
            figures = worst_case_figures(problem, weights)
            gain = figures.sharpe - certificate.value
            if goal == "min-risk":
                gain = certificate.value - figures.volatility
            table.loc[name, ["sharpe_without", "cost"]] = [figures.sharpe, max(gain, 0.0)]
    return table


def _optimum(problem: Problem, goal: Goal, start: Array) -> Array | None:
    try:
        answer = solve(problem, goal, _solver(), start)
    except SharpeError:
        return None
    if answer is None or not answer.certificate.certified:
        return None
    return answer.weights if np.abs(answer.weights).max() < FAR / 2 else None


def _solver() -> Solver:
    return Solver("auto", 2, EPSILON, EXTRAPOLATION)
