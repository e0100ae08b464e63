"""Puts feasibility, the bounds and stationarity together into a certificate."""

from dataclasses import replace
from math import inf
from typing import Any, get_args

import numpy as np

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.portfolio.certificate import bounds, prices
from sharpe.portfolio.certificate.holdings import promising_entry, rules_out_edge
from sharpe.portfolio.certificate.stationarity import implied_residuals, stationarity
from sharpe.portfolio.certificate.tangent import Tangent
from sharpe.portfolio.certificate.verdict import Certificate, Level, Objective
from sharpe.portfolio.conflicts import check_arithmetic, name_conflict, too_far
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.edge import allows, has_edge, look_for_edge
from sharpe.portfolio.held_set import Sides, on_holdings_of
from sharpe.portfolio.limits import FEASIBILITY, worst_violation
from sharpe.portfolio.problem import FAR, Problem
from sharpe.scenarios.scenario_set import ScenarioSet
from sharpe.text import listing

GAP = 1e-6


def certify(
    scenarios: ScenarioSet,
    weights: Any,
    constraints: Constraints | None = None,
    *,
    objective: Objective | None = None,
    witness: Any = None,
) -> Certificate:
    """Judge anyone's weights: a Series or dict by asset, or an array in the assets' order.

    By default they are judged on their worst-case Sharpe ratio; with no edge, as `min-risk` and
    failing that as `max-ratio`. The bound is loose for weights far from the optimum. Better
    weights, given as `witness`, tighten it; no witness can make it wrong.
    """
    if objective not in (None, *get_args(Objective)):
        known = listing(get_args(Objective))
        raise InputError(f"objective must be one of {known}, not {objective!r}.")
    problem = Problem(scenarios, constraints)
    check_arithmetic(problem)
    given = problem.universe.weights(weights, "weights")
    better = None if witness is None else problem.universe.weights(witness, "witness")
    if objective is not None:
        return judge(problem, given, objective, better)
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
    whole = _judge_convex(relaxed, weights, objective, witness)
    if relaxed is problem:
        return whole
    if objective in ("hold", "cash"):
        if whole.regime == "edge" and rules_out_edge(problem):
            return replace(whole, regime="no-edge", certified=_follows(problem, weights, objective))
        return whole
    violation, name = worst_violation(problem.limits, weights)
    if violation > FEASIBILITY:
        return replace(
            whole, level="none", certified=False, violation=violation, violated_limit=name
        )
    if whole.level == "global":
        return whole
    local = _judge_convex(on_holdings_of(problem, weights), weights, objective, None)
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
    if not has_edge(problem, _best_known(problem.relaxed, weights)):
        return False
    if problem.relaxed is problem or (allows(problem, weights) and has_edge(problem, weights)):
        return True
    return not rules_out_edge(problem)


def entry_to_try(problem: Problem, weights: Array, objective: Objective) -> Sides | None:
    """Holdings that fill a free slot and may improve on `weights`. None if no small entry helps."""

    def is_optimal(narrower: Problem) -> bool:
        return _judge_convex(narrower, weights, objective, None).certified

    if objective == "min-risk":
        ratio = problem.least_risk()
        return promising_entry(ratio, weights, is_optimal, GAP * ratio.ratio(weights))
    tolerance = _sharpe_tolerance(problem, problem.ratio(weights))
    return promising_entry(problem, weights, is_optimal, tolerance)


def _follows(problem: Problem, weights: Array, policy: Objective) -> bool:
    return np.array_equal(weights, problem.current * (policy == "hold"))


def _best_known(problem: Problem, weights: Array) -> Array:
    best = look_for_edge(problem, weights)
    if best is None:
        raise name_conflict(problem)
    if problem.nears_cut(best) and not has_edge(problem, best):
        raise too_far()
    return best


def _judge_convex(
    problem: Problem, weights: Array, objective: Objective, witness: Array | None
) -> Certificate:
    if problem.nears_cut(weights):
        raise too_far()
    violation, name = worst_violation(problem.limits, weights)
    feasible = violation <= FEASIBILITY
    tangent = Tangent(problem, weights)
    best = weights
    if not (edge := feasible and has_edge(problem, weights)):
        edge = has_edge(problem, best := _best_known(problem, weights))
    worst_return, volatility = tangent.worst_return, tangent.volatility
    if not np.array_equal(weights, tangent.weights):
        worst_return = float(problem.excess_returns(weights).min())
        volatility = problem.volatility(weights)
    unit = max(volatility, problem.riskless)
    value = worst_return / unit
    tolerance = _sharpe_tolerance(problem, value)
    minimise_risk, proof = objective == "min-risk", None
    other = None if witness is None or not allows(problem, witness) else Tangent(problem, witness)

    if minimise_risk:
        value, unit = volatility, 1.0
        tolerance = GAP * volatility if volatility > 2 * problem.riskless else 2 * problem.riskless
        bound, proof = bounds.volatility_bound(tangent, value - tolerance)
        if other is not None:
            bound = max(bound, bounds.volatility_bound(other, other.volatility - tolerance)[0])
        gap, gain = value - bound, proof.bound + tangent.volatility
        upper_bound = bounds.rough_sharpe_bound(tangent, bound)
    elif edge:
        bound, proof = bounds.sharpe_bound(tangent, value + tolerance)
        if other is not None:
            bound = min(bound, bounds.sharpe_bound(other, other.sharpe + tolerance)[0])
        upper_bound, gap, gain = bound, bound - value, proof.bound
    if not edge:
        upper_bound = bounds.no_edge_bound(Tangent(problem, best))
        if not minimise_risk:
            bound, gap = upper_bound, upper_bound - value
    if problem.is_cut:
        # By convexity, a bound holds beyond the cut only if weights well inside it attain it.
        inside = [tangent] * feasible
        inside += [] if other is None or problem.nears_cut(other.weights) else [other]
        if minimise_risk and all(t.volatility > bound + tolerance for t in inside):
            bound, gap = 0.0, value
        if not edge:
            upper_bound = 0.0
        elif not minimise_risk and all(t.sharpe < bound - tolerance for t in inside):
            upper_bound = inf
        if not minimise_risk:
            bound, gap = upper_bound, upper_bound - value

    facts: dict[str, Any] = {
        "objective": objective,
        "regime": "edge" if edge else "no-edge",
        "value": value,
        "bound": bound,
        "upper_bound": upper_bound,
        "gap": max(gap, 0.0),
        "violation": violation,
        "violated_limit": None if feasible else name,
        "weight_cap": FAR if problem.is_cut else None,
    }
    if objective in ("hold", "cash"):
        certified = not edge and _follows(problem, weights, objective)
        return Certificate(level="none", certified=certified, **facts)
    if not feasible:
        return Certificate(level="none", certified=False, **facts)

    level: Level = "global"
    labels = problem.scenarios.covariance_labels
    if proof is not None and gap <= tolerance and (minimise_risk or value > 0):
        residuals = implied_residuals(tangent, gain, 1.0 if minimise_risk else value)
        certified = True
    else:
        level, residuals, local = stationarity(tangent, minimise_risk, tolerance * unit)
        certified = level == "strong" and objective == "max-ratio" and not edge
        if proof is None:
            worst = np.zeros(len(labels))
            worst[tangent.active()] = 1.0
            proof = local._replace(shares=[local.shares[0], worst])
    facts["residuals"] = {labels[j]: size / unit for j, size in residuals.items()}
    if certified:
        facts["covariance_multipliers"] = prices.scenario_shares(labels, proof.shares[-1])
        facts["binding_limits"] = prices.binding_limits(tangent, proof, unit)
    if certified and not minimise_risk:
        means = problem.scenarios.mean_labels
        facts["mean_multipliers"] = prices.scenario_shares(means, proof.shares[0])
        facts["required_returns"] = prices.required_returns(tangent, proof)
    return Certificate(level=level, certified=certified, **facts)


def _sharpe_tolerance(problem: Problem, sharpe: float) -> float:
    """1e-6, less for a ratio below 1 so that units do not matter, and more only past 100."""
    typical = float((np.abs(problem.excess) / problem.volatilities).max())
    return max(GAP * min(max(abs(sharpe), 1e-3 * typical), 1.0), GAP * abs(sharpe) / 100)
