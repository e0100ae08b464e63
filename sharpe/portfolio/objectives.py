"""Solves a problem for one objective: its convex limits first, and then its few holdings."""

from math import ceil
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from sharpe.arrays import Array
from sharpe.errors import InfeasibleError, InputError, SolverError
from sharpe.notices import Notice
from sharpe.portfolio.certificate import Certificate, judge
from sharpe.portfolio.certificate.judge import entry_to_try
from sharpe.portfolio.conflicts import name_conflict, too_far
from sharpe.portfolio.edge import allows, has_edge, look_for_edge
from sharpe.portfolio.held_set import on_holdings_of, with_choices
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.risk import RISKS
from sharpe.portfolio.solver.attempts import Solver
from sharpe.portfolio.solver.search import Candidate, choose_holdings
from sharpe.portfolio.solver.starts import low_risk_start, scattered_starts
from sharpe.portfolio.solver.target import aim, any_within_target, target_start
from sharpe.text import listing, percent

Goal: TypeAlias = Literal["sharpe", "min-risk", "max-ratio", "target"]

# A smaller share of the ratio is rounding, and no reason to change the holdings.
_PROGRESS = 1e-9
# A run towards a riskless portfolio stops within this many times the rounding of a risk.
_NEARLY_RISKLESS = 100
# A solve that ends uncertified with a weight above this was heading for ever more leverage.
_RUNAWAY = 10


class Answer(NamedTuple):
    weights: Array
    certificate: Certificate
    witness: Array | None = None
    warnings: tuple[str, ...] = ()


def as_ratio(problem: Problem, goal: Goal) -> Problem:
    return problem.least_risk() if goal == "min-risk" else problem


def solve(problem: Problem, goal: Goal, solver: Solver, warm_start: Array | None) -> Answer | None:
    """None if there is no edge and the goal is `sharpe`, or is `target` and cash is best."""
    relaxed = problem.relaxed
    start = _start(relaxed, goal, warm_start)
    if start is None:
        raise name_conflict(relaxed.uncapped if goal == "target" else relaxed)
    if goal == "sharpe" and not has_edge(relaxed, start):
        if relaxed.nears_cut(start):
            raise too_far()
        return None
    if goal == "target" and not start[: problem.size].any():
        return None
    if goal == "max-ratio":
        ends = [solver.improve(relaxed, corner) for corner in scattered_starts(relaxed, start)]
        start = max((w for w in [start, *ends] if allows(relaxed, w)), key=relaxed.ratio)

    def assess(weights: Array) -> Certificate:
        return _judge(relaxed, weights, goal, None)

    weights, certificate = solver.finish(*_posed(relaxed, goal, solver, start), assess)
    if relaxed.is_cut and not certificate.certified and np.abs(weights).max() > _RUNAWAY:
        raise too_far()
    if relaxed is problem:
        return Answer(weights, certificate)
    return _with_few_holdings(problem, goal, solver, weights)


def _start(problem: Problem, goal: Goal, warm_start: Array | None) -> Array | None:
    if goal == "target":
        return target_start(problem, warm_start)
    return (low_risk_start if goal == "min-risk" else look_for_edge)(problem, warm_start)


def _posed(problem: Problem, goal: Goal, solver: Solver, start: Array) -> tuple[Problem, Array]:
    """The ratio whose optimum meets the goal, and where to start on it."""
    if goal != "target":
        return as_ratio(problem, goal), start
    ratio, weights, met = aim(problem, solver, start)
    if not met:
        conflict = name_conflict(problem, any_within_target)
        least = ceil(1e4 * problem.worst_risk(weights)) / 1e4
        message = (
            f"The target cannot be reached: the least worst-case "
            f"{RISKS[problem.constraints.risk].risk_name} that the limits allow is "
            f"{percent(least)}. {conflict}"
        )
        key = "constraints.target_volatility"
        notice = Notice(message, "target-too-low", "grave", setting=key, value=least)
        raise InfeasibleError(notice, conflict.conflict)
    return ratio, weights


def _judge(problem: Problem, weights: Array, goal: Goal, witness: Array | None) -> Certificate:
    certificate = judge(problem, weights, goal, witness)
    unproved = goal == "sharpe" and not certificate.certified
    if unproved and problem.worst_risk(weights) <= _NEARLY_RISKLESS * problem.riskless:
        sizes, risk = np.abs(weights[: problem.size]), RISKS[problem.constraints.risk]
        held = [problem.scenarios.assets[a] for a in np.flatnonzero(sizes > 1e-6)]
        raise InputError(
            f"A portfolio of {listing(held)} has an edge and no risk in any scenario, so the "
            f"{risk.ratio_name} has no maximum. {risk.why_riskless}"
        )
    return certificate


def _with_few_holdings(
    problem: Problem, goal: Goal, solver: Solver, witness: Array
) -> Answer | None:
    def solve_narrower(narrower: Problem, parent: Array) -> Candidate | None:
        nearest = parent.clip(narrower.lower, narrower.upper)
        start = _start(narrower, goal, nearest / nearest.sum() if nearest.sum() > 0 else None)
        if start is None or (goal == "sharpe" and not has_edge(narrower, start)):
            return None
        if goal == "target":
            if not start[: problem.size].any():
                return Candidate(start, narrower.ratio(start))
            _, weights, met = aim(narrower, solver, start)
            return Candidate(weights, narrower.ratio(weights)) if met else None
        ratio = as_ratio(narrower, goal)
        weights = solver.improve(ratio, start)
        return Candidate(weights, ratio.ratio(weights))

    root = Candidate(witness, as_ratio(problem.relaxed, goal).ratio(witness))
    recorded = len(solver.method.history)
    best, exhausted = choose_holdings(problem, root, solve_narrower)
    del solver.method.history[recorded:]
    names = tuple(limit.name for limit in problem.limits if limit not in problem.relaxed.limits)
    if best is None and not exhausted:
        raise SolverError(
            f"The search found no suitable portfolio with {listing(names)}, though one "
            "may exist. Relax these limits, or the others."
        )
    if best is None and goal == "sharpe":
        # Limits that allow no portfolio at all are a conflict, whatever the no-edge policy.
        solve(problem, "min-risk", solver, None)
        del solver.method.history[recorded:]
        return None
    if best is None:
        raise InfeasibleError(
            f"The other limits can be met, but not together with {listing(names)}. Relax it.", names
        )
    if not best.weights[: problem.size].any() and goal == "target":
        return None

    def assess(weights: Array) -> Certificate:
        return _judge(problem, weights, goal, witness)

    # A search that was cut short can leave a slot free that is worth filling.
    while (sides := entry_to_try(problem, best.weights, goal)) is not None:
        filled = solve_narrower(with_choices(problem, sides), best.weights)
        if filled is None or filled.ratio <= best.ratio + _PROGRESS * abs(best.ratio):
            break
        best = filled
    settled = (
        on_holdings_of(problem, best.weights) if sides is None else with_choices(problem, sides)
    )
    if not allows(settled, best.weights):
        settled = on_holdings_of(problem, best.weights)
    weights, certificate = solver.finish(*_posed(settled, goal, solver, best.weights), assess)
    cut_short = "The search for holdings reached its limit of trials; a better set may exist."
    return Answer(
        weights, certificate, witness, () if exhausted else (Notice(cut_short, "search-cut-short"),)
    )
