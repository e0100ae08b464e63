"""Puts feasibility, the bounds and stationarity together into a certificate."""

from dataclasses import replace
from typing import Any, get_args

from sharpe.arrays import Array
from sharpe.errors import InputError, check_choice
from sharpe.portfolio.certificate.convex import (
    GAP,
    best_known,
    follows,
    judge_convex,
    ratio_tolerance,
)
from sharpe.portfolio.certificate.few_holdings import promising_entry, rules_out_edge
from sharpe.portfolio.certificate.verdict import Certificate, Objective
from sharpe.portfolio.conflicts import check_arithmetic
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.edge import allows, has_edge
from sharpe.portfolio.held_set import Sides, on_holdings_of
from sharpe.portfolio.limits import FEASIBILITY
from sharpe.portfolio.problem import Problem
from sharpe.scenarios.scenario_set import ScenarioSet


def certify(
    scenarios: ScenarioSet,
    weights: Any,
    constraints: Constraints | None = None,
    *,
    objective: Objective | None = None,
    witness: Any = None,
) -> Certificate:
    """Judge anyone's weights, without running the solver.

    Args:
        scenarios: The scenarios to judge them on.
        weights: Fractions of the portfolio: a Series or dict by asset, or an array in the assets'
            order. Where the constraints allow cash, the rest is cash.
        constraints: The limits, and the measure of risk. Default: long-only and fully invested.
        objective: What the weights claim to be best at. Default: `target` under a volatility
            target, and else `sharpe`; with no edge, `min-risk` and failing that `max-ratio`.
        witness: Better weights. The bound is loose far from the optimum, and they tighten it. No
            witness can make it wrong. Default: none.

    Returns:
        The certificate.

    Example:
        >>> import sharpe
        >>> from sharpe import certify
        >>> scenarios = sharpe.ScenarioSet(["A", "B"], [0.08, 0.08], 0.02, [[0.04, 0], [0, 0.04]])
        >>> certify(scenarios, {"A": 0.5, "B": 0.5}).level
        'global'
    """
    if objective is not None:
        check_choice("objective", objective, get_args(Objective))
    problem = Problem(scenarios, constraints)
    check_arithmetic(problem)
    given = problem.positions(weights)
    better = None if witness is None else problem.positions(witness, "witness")
    if objective == "target" and problem.target is None:
        raise InputError("The objective target needs constraints with a target_volatility.")
    if objective is not None or problem.target is not None:
        return judge(problem, given, objective or "target", better)
    if may_have_edge(problem, given):
        return judge(problem, given, "sharpe", better)
    min_risk = judge(problem, given, "min-risk", better)
    if not min_risk.certified and (ratio := judge(problem, given, "max-ratio")).level != "none":
        return ratio
    return min_risk


def judge(
    problem: Problem, weights: Array, objective: Objective, witness: Array | None = None
) -> Certificate:
    """The certificate of `weights` for one objective."""
    relaxed = problem.relaxed
    whole = judge_convex(relaxed, weights, objective, witness)
    if relaxed is problem:
        return whole
    if objective in ("hold", "cash"):
        if whole.regime == "edge" and rules_out_edge(problem):
            return replace(whole, regime="no-edge", certified=follows(problem, weights, objective))
        return whole
    violation, name = problem.worst_violation(weights)
    if violation > FEASIBILITY:
        return replace(
            whole, level="none", certified=False, violation=violation, violated_limit=name
        )
    if whole.level == "global":
        return whole
    local = judge_convex(on_holdings_of(problem, weights), weights, objective, None)
    certified = local.certified and entry_to_try(problem, weights, objective) is None
    return replace(
        local,
        level="strong" if certified else "none",
        certified=certified,
        regime=whole.regime,
        bound=whole.bound,
        upper_bound=whole.upper_bound,
        gap=whole.gap,
        few_holdings=True,
        required_returns={},
    )


def may_have_edge(problem: Problem, weights: Array) -> bool:
    """False only if it is proved that no allowed portfolio has an edge. `weights` are a guess."""
    if not has_edge(problem, best_known(problem.relaxed, weights)):
        return False
    if problem.relaxed is problem or (allows(problem, weights) and has_edge(problem, weights)):
        return True
    return not rules_out_edge(problem)


def entry_to_try(problem: Problem, weights: Array, objective: Objective) -> Sides | None:
    """Holdings that fill a free slot and may improve on `weights`. None if no small entry helps."""

    def is_optimal(narrower: Problem) -> bool:
        return judge_convex(narrower, weights, objective, None).certified

    if objective == "min-risk":
        ratio = problem.least_risk()
        return promising_entry(ratio, weights, is_optimal, GAP * ratio.ratio(weights))
    tolerance = ratio_tolerance(problem, problem.ratio(weights))
    return promising_entry(problem, weights, is_optimal, tolerance)
