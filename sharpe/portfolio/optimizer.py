"""`optimize`: from scenarios and constraints to certified weights."""

from math import inf
from numbers import Real
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from sharpe.errors import InputError, NoEdgeError, SolverError
from sharpe.notices import Notice
from sharpe.portfolio import conic
from sharpe.portfolio.certificate import judge
from sharpe.portfolio.conflicts import check_arithmetic
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.held_set import on_holdings_of
from sharpe.portfolio.named_limits import doubts
from sharpe.portfolio.objectives import Answer, Goal, as_ratio, solve
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.result import CrossCheck, Result, SolverRecord, worst_case_figures
from sharpe.portfolio.solver.attempts import Backend, Solver
from sharpe.portfolio.solver.shifted import EPSILON, EXTRAPOLATION
from sharpe.scenarios.scenario_set import ScenarioSet
from sharpe.text import listing
from sharpe.wording import option

Policy: TypeAlias = Literal["min-risk", "max-ratio", "hold", "cash", "fail"]

_NO_EDGE = "No edge: no allowed portfolio beats the risk-free rate in every scenario"
_OUTCOMES = {
    "min-risk": "These are the weights of least worst-case volatility.",
    "max-ratio": "These weights maximise a negative ratio, which rewards volatility.",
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
    """The weights of best worst-case Sharpe ratio, or of least worst-case volatility.

    `no_edge` says what to do when no allowed portfolio beats the risk-free rate in every
    scenario. `warm_start` takes earlier weights, and changes only the speed. `epsilon` is the
    width of the ε-active set as a share of the volatility, and `extrapolation` is μ̄ as a share
    of the most that the theory allows.

    Weights that could not be certified are returned with a warning: see `certificate.certified`.
    """
    _check_choice("no_edge", no_edge, get_args(Policy))
    _check_choice("objective", objective, ("sharpe", "min-risk"))
    solver = _solver(backend, algorithm, epsilon, extrapolation)
    problem = Problem(scenarios, constraints)
    check_arithmetic(problem)
    warm = None if warm_start is None else problem.universe.weights(warm_start, "warm_start")
    warnings = [*scenarios.warnings, *doubts(problem.constraints, problem.limits, problem.current)]

    policy = None
    if (answer := solve(problem, objective, solver, warm)) is None:
        policy, answer = no_edge, _without_edge(problem, no_edge, solver, warm)
        net = ", after trading costs" if problem.has_costs else ""
        warnings.append(f"{_NO_EDGE}{net}. {_OUTCOMES[no_edge]}")
    weights, certificate = answer.weights + 0.0, answer.certificate
    warnings += answer.warnings
    if solver.fallback:
        warnings.append(f"The conic back end took over from DAQP: {solver.fallback}.")
    if not certificate.certified:
        warnings.append(certificate.sentence)
    if certificate.weight_cap is not None:
        message = (
            f"The limits allow positions of over {certificate.weight_cap:g} times the portfolio's "
            "value. These were not considered, and the weights found are far from that size."
        )
        warnings.append(Notice(message, "bounds-cut", "info"))
    if certificate.objective == "min-risk" and certificate.value <= 2 * problem.riskless:
        warnings.append("These weights have no risk in any scenario: the covariances are singular.")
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
    return Result(
        problem, weights, certificate, record, policy, tuple(warnings), check, answer.witness
    )


def _check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {listing(choices)}, not {value!r}.")


def _solver(backend: Backend, algorithm: int, epsilon: Any, extrapolation: Any) -> Solver:
    _check_choice("backend", backend, get_args(Backend))
    _check_choice("algorithm", algorithm, (1, 2))
    epsilon = EPSILON if epsilon is None else epsilon
    extrapolation = EXTRAPOLATION if extrapolation is None else extrapolation
    if not isinstance(epsilon, Real) or not 0 < float(epsilon) < inf:
        raise InputError(f"epsilon must be a number above 0, not {epsilon!r}.")
    if not isinstance(extrapolation, Real) or not 0 <= float(extrapolation) < 1:
        raise InputError(f"extrapolation must be from 0 to under 1, not {extrapolation!r}.")
    return Solver(backend, 1 if algorithm == 1 else 2, float(epsilon), float(extrapolation))


def _without_edge(problem: Problem, policy: Policy, solver: Solver, warm: Any) -> Answer:
    if policy == "fail":
        raise NoEdgeError(
            f"{_NO_EDGE}. Choose another no-edge policy, or a lower robustness or risk-free rate."
        )
    if policy == "hold" and problem.constraints.current is None:
        raise InputError(
            f"{_NO_EDGE}, and the policy hold needs current weights"
            f" ({option('constraints.current')})."
        )
    if policy == "hold" or policy == "cash":
        weights = problem.current * (policy == "hold")
        return Answer(weights, judge(problem, weights, policy))
    if policy == "max-ratio":
        # The problem is not convex, so following every scenario finds better local maxima.
        solver.method.epsilon = max(solver.epsilon, 1.0)
    answer = solve(problem, policy, solver, warm)
    assert answer is not None
    return answer


def _cross_check(problem: Problem, answer: Answer, warnings: list[str]) -> CrossCheck | None:
    objective = answer.certificate.objective
    if objective not in ("sharpe", "min-risk"):
        warnings.append(f"There is no cross-check: {objective} is not a cone program.")
        return None
    goal: Goal = "sharpe" if objective == "sharpe" else "min-risk"
    convex = problem if problem.relaxed is problem else on_holdings_of(problem, answer.weights)
    try:
        weights, solver = conic.best_ratio(as_ratio(convex, goal))
    except SolverError as error:
        warnings.append(f"There is no cross-check: {error}")
        return None
    theirs = worst_case_figures(problem, weights)
    value = theirs.sharpe if goal == "sharpe" else theirs.volatility
    distance = float(np.abs(weights - answer.weights).max())
    return CrossCheck(solver, theirs.sharpe, answer.certificate.value - value, distance)
