"""Tables that say why the weights are what they are."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.errors import SharpeError
from sharpe.portfolio.cautions import untested
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.edge import all_cash, best_return
from sharpe.portfolio.limits import Count, Size
from sharpe.portfolio.objectives import Goal, solve
from sharpe.portfolio.optimizer import optimize
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.ranges import FAR
from sharpe.portfolio.result import Result, nominal_figures, objective_value, worst_case_figures
from sharpe.portfolio.solver.attempts import Solver
from sharpe.scenarios import ScenarioSet, shrink

_MOST_RESOLVES = 25  # each takes a solve of its own
_CONVEX: dict[str, Goal] = {"sharpe": "sharpe", "min-risk": "min-risk", "target": "target"}


def scenario_table(
    scenarios: ScenarioSet, weights: Any, constraints: Constraints | None = None
) -> pd.DataFrame:
    """The ratio of some weights in each pair of a mean scenario (row) and a risk one (column).

    Args:
        scenarios: The scenarios.
        weights: Fractions of the portfolio, by asset or in the assets' order.
        constraints: They give the costs and the measure of risk. Default: no costs, and volatility.
    """
    problem = Problem(scenarios, constraints)
    vector = problem.positions(weights)
    risks = problem.readings(vector).risk.values
    risky = np.where(risks > 0, risks, np.nan)
    return pd.DataFrame(
        problem.excess_returns(vector)[:, None] / risky,
        index=pd.Index(scenarios.mean_labels, name="mean"),
        columns=pd.Index(scenarios.covariance_labels, name="covariance"),
    )


def comparison_portfolios(result: Result) -> "dict[str, pd.Series[float]]":
    """The weights `robust`, `nominal` (under the same limits), `equal-weight` and `current`.

    Args:
        result: The robust result. `current` is left out if its constraints have none.
    """
    robust = result.weights
    portfolios = {
        "robust": robust,
        "nominal": optimize(result.scenarios.nominal, result.constraints).weights,
        "equal-weight": pd.Series(1 / len(robust), index=robust.index, name=robust.name),
    }
    if (current := Problem(result.scenarios, result.constraints).current[: len(robust)]).any():
        portfolios["current"] = pd.Series(current, index=robust.index, name=robust.name)
    return portfolios


def price_of_robustness(
    scenarios: ScenarioSet,
    constraints: Constraints | None = None,
    dial: Iterable[float] = (0.0, 0.25, 0.5, 0.75, 1.0),
) -> pd.DataFrame:
    """The optimum at each share of the set, judged on the nominal estimate and on the whole set.

    Args:
        scenarios: The set. Its own dial, if it was built with one, is turned back to 1.
        constraints: The limits, and the measure of risk. Default: long-only and fully invested.
        dial: The shares, from 0 (the nominal estimate) to 1. Default: every quarter.
    """
    scenarios = untested(scenarios.whole)
    whole, rows = Problem(scenarios, constraints), {}
    for robustness in dial:
        result = optimize(shrink(scenarios, robustness), constraints)
        weights = whole.positions(result.weights.to_numpy())
        rows[robustness] = {
            "nominal_sharpe": nominal_figures(whole, weights).sharpe,
            "worst_case_sharpe": worst_case_figures(whole, weights).sharpe,
            "holdings": np.count_nonzero(result.weights),
            "regime": result.regime,
            "certified": result.certificate.certified,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("robustness")


def limit_costs(result: Result) -> pd.DataFrame:
    """For each limit that binds, the gain per unit of slack, and from dropping it altogether.

    Args:
        result: The result whose limits are priced.

    Returns:
        A row for each limit. `marginal` and `cost` are gains in `result.certificate.measure`, and
        `sharpe_without` is the worst-case ratio without the limit. The 25 dearest limits are
        dropped in turn. NaN means that the weights would then have no bound.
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
    if (goal := _CONVEX.get(certificate.objective)) is None:
        return table
    start = problem.positions(result.weights.to_numpy())
    for name in table.index[:_MOST_RESOLVES]:
        freer = problem.under(limit for limit in problem.limits if limit.name != name)
        if (weights := _optimum(freer, goal, start)) is not None:
            figures = worst_case_figures(problem, weights)
            gain = objective_value(figures, goal) - certificate.value
            gain = -gain if goal == "min-risk" else gain
            table.loc[name, ["sharpe_without", "cost"]] = [figures.sharpe, max(gain, 0.0)]
    return table


def _optimum(problem: Problem, goal: Goal, start: Array) -> Array | None:
    try:
        if goal == "target" and problem.target is None:
            if problem.relaxed is not problem:
                return None
            weights = best_return(problem)
        elif (answer := solve(problem, goal, Solver(), start)) is None:
            return all_cash(problem) if goal == "target" else None
        elif answer.certificate.certified:
            weights = answer.weights
        else:
            return None
    except SharpeError:
        return None
    return weights if np.abs(weights).max() < FAR / 2 else None
