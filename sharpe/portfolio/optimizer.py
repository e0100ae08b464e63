"""`optimize`: from scenarios and constraints to certified weights."""

from dataclasses import replace
from functools import partial
from math import inf
from numbers import Real
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from sharpe.errors import InfeasibleError, InputError, NoEdgeError, SolverError, check_choice
from sharpe.notices import Notice
from sharpe.portfolio import cautions, conic
from sharpe.portfolio.cautions import without_effect
from sharpe.portfolio.certificate import judge
from sharpe.portfolio.conflicts import check_arithmetic, forced_cash
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.edge import all_cash, has_edge
from sharpe.portfolio.held_set import on_holdings_of
from sharpe.portfolio.objectives import Answer, Goal, as_ratio, solve
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.result import (
    CrossCheck,
    Result,
    SolverRecord,
    objective_value,
    worst_case_figures,
)
from sharpe.portfolio.risk import RISKS
from sharpe.portfolio.solver.attempts import Backend, Solver
from sharpe.portfolio.solver.shifted import EPSILON, EXTRAPOLATION
from sharpe.scenarios.scenario_set import ScenarioSet
from sharpe.wording import option

Policy: TypeAlias = Literal["min-risk", "max-ratio", "hold", "cash", "fail"]

_POLICIES, _BACKENDS = get_args(Policy), get_args(Backend)
_NO_EDGE = "No edge: no allowed portfolio beats the risk-free rate in every scenario"
_OUTCOMES = {
    "min-risk": "These are the weights of least worst-case {risk}.",
    "max-ratio": "These weights maximise a negative ratio, which rewards {risk}.",
    "target": "These weights lose the least within the target.",
    "hold": "The current weights are kept.",
    "cash": "Everything is held in cash.",
}


def optimize(
    scenarios: ScenarioSet,
    constraints: Constraints | None = None,
    *,
    no_edge: Policy = "min-risk",
    objective: Literal["sharpe", "min-risk"] = "sharpe",
    warm_start: Any = None,
    backend: Backend = "auto",
    algorithm: int = 2,
    cross_check: bool = False,
    epsilon: float | None = None,
    extrapolation: float | None = None,
) -> Result:
    """Find the weights of best worst-case Sharpe ratio, and prove them optimal.

    With `Constraints(risk="downside")` the ratio is Sortino's. With a `target_volatility` the
    weights have the most worst-case return within it, and the rest is cash.

    Args:
        scenarios: The means and risks that the portfolio must stand up to.
        constraints: The limits, costs and measure of risk. Default: long-only and fully invested.
        no_edge: What to do when no allowed portfolio beats the risk-free rate in every scenario:
            `min-risk` (the default), `max-ratio`, `hold`, `cash` or `fail`. Under a target the
            first two give the portfolio that loses least, which is usually all cash.
        objective: `sharpe` (the default), or `min-risk` for the least worst-case risk. That sets
            a target aside, since it would be all cash.
        warm_start: Earlier weights, as fractions by asset. They change only the speed.
            Default: none.
        backend: The solver of the subproblems: `auto` (the default), `daqp` or `conic`.
        algorithm: 2 (the default) for the enhanced e-PSG, or 1 for the plain one.
        cross_check: Whether to solve again as one cone program. Default: no.
        epsilon: The width of the ε-active set, as a share of the risk. Default: 1e-6.
        extrapolation: The extrapolation, as a share of the most that the theory allows.
            Default: 0.

    Returns:
        The weights with their figures and certificate. Weights that could not be certified come
        with a grave notice: see `certificate.certified`.

    Raises:
        InfeasibleError: No portfolio meets the limits. Its `conflict` names them.
        NoEdgeError: There is no edge, and the policy is `fail`.

    Example:
        >>> import sharpe
        >>> from sharpe import Constraints, optimize
        >>> scenarios = sharpe.ScenarioSet(["A", "B"], [0.08, 0.08], 0.02, [[0.02, 0], [0, 0.02]])
        >>> result = optimize(scenarios, Constraints(target_volatility=0.05))
        >>> result.weights.round(4).to_dict(), round(result.cash, 4)
        ({'A': 0.25, 'B': 0.25}, 0.5)
    """
    check_choice("no_edge", no_edge, _POLICIES)
    check_choice("objective", objective, ("sharpe", "min-risk"))
    solver = _solver(backend, algorithm, epsilon, extrapolation)
    problem = Problem(scenarios, constraints)
    warnings = list(scenarios.warnings)
    if objective == "min-risk" and problem.target is not None:
        invested = replace(problem.constraints, target_volatility=None, max_borrowing=None)
        problem = Problem(scenarios, invested)
        message = "The portfolio of least risk is fully invested: the target plays no part in it."
        warnings.append(Notice(message, "target-set-aside", "info"))
    warm = None if warm_start is None else problem.positions(warm_start, "warm_start")
    goal: Goal = objective if problem.target is None else "target"
    try:
        check_arithmetic(problem)
        answer = solve(problem, goal, solver, warm)
    except InfeasibleError:
        if (cash := forced_cash(problem)) is None:
            raise
        warnings.append(cautions.more_cash(problem, cash))
        problem = Problem(scenarios, replace(problem.constraints, min_cash=cash))
        answer = solve(problem, goal, solver, warm)
    warnings += cautions.about_limits(problem)

    policy = None
    if answer is None or (problem.target is not None and not has_edge(problem, answer.weights)):
        policy = _policy_for(problem, no_edge, answer)
        if policy is not None:
            answer = _without_edge(problem, policy, solver, warm)
        warnings.append(_no_edge_notice(problem, policy or "target"))
    assert answer is not None
    weights, certificate = answer.weights + 0.0, answer.certificate
    warnings += answer.warnings
    if solver.fallback:
        message = f"The conic back end took over from DAQP: {solver.fallback}."
        warnings.append(Notice(message, "solver-fallback", "info"))
    warnings += cautions.about_answer(problem, weights, certificate)
    check = _cross_check(problem, answer, warnings) if cross_check else None
    method = solver.method
    record = SolverRecord(
        solver.algorithm,
        solver.backend,
        len(method.history),
        method.restarts,
        str(method.status),
        solver.fallback,
        tuple(method.history),
    )
    witness = None if answer.witness is None else answer.witness[: problem.size]
    own = weights[: problem.size]
    if scenarios.opinions:
        again = partial(
            optimize,
            constraints=constraints,
            no_edge=no_edge,
            objective=objective,
            warm_start=own,
            backend=backend,
        )
        ignores_returns = certificate.objective in ("min-risk", "hold", "cash")
        warnings += without_effect(
            scenarios, own, lambda each: again(each).weights, ignores_returns
        )
    return Result(problem, own, certificate, record, policy, tuple(warnings), check, witness)


def _solver(backend: Backend, algorithm: int, epsilon: Any, extrapolation: Any) -> Solver:
    check_choice("backend", backend, _BACKENDS)
    check_choice("algorithm", algorithm, (1, 2))
    epsilon = EPSILON if epsilon is None else epsilon
    extrapolation = EXTRAPOLATION if extrapolation is None else extrapolation
    if not isinstance(epsilon, float | Real) or not 0 < float(epsilon) < inf:
        raise InputError(f"epsilon must be a number above 0, not {epsilon!r}.")
    if not isinstance(extrapolation, float | Real) or not 0 <= float(extrapolation) < 1:
        raise InputError(f"extrapolation must be from 0 to under 1, not {extrapolation!r}.")
    return Solver(backend, 1 if algorithm == 1 else 2, float(epsilon), float(extrapolation))


def _policy_for(problem: Problem, policy: Policy, answer: Answer | None) -> Policy | None:
    """A target needs no stand-in for a negative ratio: its own answer loses the least."""
    if problem.target is None or policy not in ("min-risk", "max-ratio"):
        return policy
    return "cash" if answer is None else None


def _no_edge_notice(problem: Problem, outcome: str) -> Notice:
    net = ", after trading costs" if problem.has_costs else ""
    told = _OUTCOMES[outcome].format(risk=RISKS[problem.constraints.risk].risk_name)
    return Notice(f"{_NO_EDGE}{net}. {told}", "no-edge", setting="solver.no_edge")


def _without_edge(problem: Problem, policy: Policy, solver: Solver, warm: Any) -> Answer:
    if policy == "fail":
        raise NoEdgeError(
            f"{_NO_EDGE}. Choose another no-edge policy ({option('solver.no_edge')}), or a lower "
            "robustness or risk-free rate."
        )
    if policy == "hold" and problem.constraints.current is None:
        raise InputError(
            f"{_NO_EDGE}, and the policy hold needs current weights"
            f" ({option('constraints.current')})."
        )
    if policy == "hold" or policy == "cash":
        weights = problem.current if policy == "hold" else all_cash(problem)
        return Answer(weights, judge(problem, weights, policy))
    if policy == "max-ratio":
        # The problem is not convex, so following every scenario finds better local maxima.
        solver.method.epsilon = max(solver.epsilon, 1.0)
    answer = solve(problem, policy, solver, warm)
    assert answer is not None
    return answer


def _cross_check(problem: Problem, answer: Answer, warnings: list[str]) -> CrossCheck | None:
    objective = answer.certificate.objective
    convex = problem if problem.relaxed is problem else on_holdings_of(problem, answer.weights)
    try:
        if objective == "target":
            weights, solver = conic.best_return(convex)
        elif objective == "sharpe" or objective == "min-risk":
            weights, solver = conic.best_ratio(as_ratio(convex, objective))
        else:
            raise SolverError(f"{objective} is not a cone program.")
    except SolverError as error:
        warnings.append(Notice(f"There is no cross-check: {error}", "no-cross-check", "info"))
        return None
    theirs = worst_case_figures(problem, weights)
    distance = float(np.abs(weights - answer.weights).max())
    difference = answer.certificate.value - objective_value(theirs, objective)
    return CrossCheck(solver, theirs.sharpe, difference, distance)
