"""The certificate of some weights under convex limits: feasibility, a bound and stationarity."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio.certificate import bounds, prices
from sharpe.portfolio.certificate.stationarity import implied_residuals, stationarity
from sharpe.portfolio.certificate.tangent import Tangent
from sharpe.portfolio.certificate.verdict import Certificate, Level, Objective
from sharpe.portfolio.conflicts import name_conflict, too_far
from sharpe.portfolio.edge import allows, has_edge, look_for_edge
from sharpe.portfolio.limits import FEASIBILITY
from sharpe.portfolio.linear import Proof
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.ranges import FAR

GAP = 1e-6
# Under a target, weights that are nearly all cash are judged as if they took this share of it.
_LEAST_SHARE = 1e-3


class _Claim(NamedTuple):
    """One objective's value at the weights, and how far the optimum can be from it."""

    value: float
    bound: float
    upper_bound: float
    gap: float
    tolerance: float
    unit: float  # of the proof's prices, per unit of the objective
    proof: Proof | None  # None if the objective is not convex
    rise: float = 0.0  # the most that the proof lets the linear model gain


class _Evidence(NamedTuple):
    tangent: Tangent
    witness: Tangent | None
    # By convexity, a bound holds beyond ±FAR only if allowed weights well inside attain it.
    inside: list[Tangent] | None  # None if the limits end before ±FAR
    worst_return: float
    risk: float


def judge_convex(
    problem: Problem, weights: Array, objective: Objective, witness: Array | None
) -> Certificate:
    if problem.nears_cut(weights):
        raise too_far()
    violation, name = problem.worst_violation(weights)
    feasible = violation <= FEASIBILITY
    evidence = _evidence(problem, weights, feasible, witness)
    claim = _most_return(evidence) if objective == "target" else None
    # No return beats a proved one, so it settles the regime with no search.
    settled = feasible and claim is not None and claim.gap <= claim.tolerance
    best = weights
    if not (edge := feasible and has_edge(problem, weights)) and not settled:
        edge = has_edge(problem, best := best_known(problem, weights))
    if claim is None:
        ceiling = None if edge else bounds.no_edge_bound(Tangent(problem, best))
        claim = (_least_risk if objective == "min-risk" else _best_ratio)(evidence, ceiling)

    facts: dict[str, Any] = {
        "objective": objective,
        "regime": "edge" if edge else "no-edge",
        "value": claim.value,
        "bound": claim.bound,
        "upper_bound": claim.upper_bound,
        "gap": max(claim.gap, 0.0),
        "violation": violation,
        "violated_limit": None if feasible else name,
        "weight_cap": FAR if problem.is_cut else None,
        "risk": problem.constraints.risk,
        "target": problem.constraints.target_volatility,
    }
    if objective in ("hold", "cash"):
        certified = not edge and follows(problem, weights, objective)
        return Certificate(level="none", certified=certified, **facts)
    if not feasible:
        return Certificate(level="none", certified=False, **facts)
    return Certificate(**facts, **_optimality(evidence.tangent, claim, objective, edge))


def follows(problem: Problem, weights: Array, policy: Objective) -> bool:
    """Whether `weights` are those of the policy `hold` or `cash`."""
    kept = problem.current * (policy == "hold")
    return np.array_equal(weights[: problem.size], kept[: problem.size])


def best_known(problem: Problem, weights: Array) -> Array:
    """Weights with an edge, or else those of best return. `weights` are a guess."""
    best = look_for_edge(problem, weights)
    if best is None:
        raise name_conflict(problem)
    if problem.nears_cut(best) and not has_edge(problem, best):
        raise too_far()
    return best


def ratio_tolerance(problem: Problem, ratio: float) -> float:
    """1e-6, less for a ratio below 1 so that units do not matter, and more only past 100."""
    size = abs(ratio) if abs(ratio) >= 1 else max(abs(ratio), 1e-3 * problem.typical_ratio)
    return max(GAP * min(size, 1.0), GAP * abs(ratio) / 100)


def _evidence(problem: Problem, weights: Array, feasible: bool, witness: Array | None) -> _Evidence:
    tangent = Tangent(problem, weights)
    worst_return, risk = tangent.worst_return, tangent.risk
    if np.count_nonzero(weights != tangent.weights):
        worst_return = float(problem.excess_returns(weights).min())
        risk = problem.worst_risk(weights)
    other = None if witness is None or not allows(problem, witness) else Tangent(problem, witness)
    inside = None
    if problem.is_cut:
        inside = [tangent] * feasible
        inside += [] if other is None or problem.nears_cut(other.weights) else [other]
    return _Evidence(tangent, other, inside, worst_return, risk)


def _best_ratio(evidence: _Evidence, ceiling: float | None) -> _Claim:
    """`ceiling` bounds the ratio if there is no edge."""
    tangent, witness, inside, worst_return, risk = evidence
    unit = max(risk, tangent.problem.riskless)
    value = worst_return / unit
    tolerance = ratio_tolerance(tangent.problem, value)
    if ceiling is not None:
        return _Claim(value, ceiling, ceiling, ceiling - value, tolerance, unit, None)
    bound, proof = bounds.sharpe_bound(tangent, value + tolerance)
    if witness is not None:
        bound = min(bound, bounds.sharpe_bound(witness, witness.sharpe + tolerance)[0])
    if inside is not None and all(t.sharpe < bound - tolerance for t in inside):
        bound = inf
    return _Claim(value, bound, bound, bound - value, tolerance, unit, proof, proof.bound)


def _least_risk(evidence: _Evidence, ceiling: float | None) -> _Claim:
    tangent, witness, inside, _, risk = evidence
    rounding = 2 * tangent.problem.riskless
    tolerance = GAP * risk if risk > rounding else rounding
    bound, proof = bounds.risk_bound(tangent, risk - tolerance)
    if witness is not None:
        bound = max(bound, bounds.risk_bound(witness, witness.risk - tolerance)[0])
    if ceiling is None:
        ceiling = bounds.rough_sharpe_bound(tangent, bound)
    if inside is not None and all(t.risk > bound + tolerance for t in inside):
        bound = 0.0
    rise = proof.bound + tangent.risk
    return _Claim(risk, bound, ceiling, risk - bound, tolerance, 1.0, proof, rise)


def _most_return(evidence: _Evidence) -> _Claim:
    """The target is a limit like any other, so the tangent's best return is the bound."""
    tangent, witness, inside, value, risk = evidence
    problem = tangent.problem
    assert problem.target is not None
    scale = max(risk, _LEAST_SHARE * min(problem.target.most, float(problem.sizes.max())))
    tolerance = scale * ratio_tolerance(problem, value / scale)
    proof = bounds.return_bound(tangent, value + tolerance)
    bound = proof.bound
    if witness is not None:
        bound = min(bound, bounds.return_bound(witness, witness.worst_return + tolerance).bound)
    if inside is not None and all(t.worst_return < bound - tolerance for t in inside):
        bound = inf
    ceiling = max(bound, 0.0) / max(risk, problem.riskless)
    return _Claim(value, bound, ceiling, bound - value, tolerance, 1.0, proof, proof.bound - value)


def _optimality(
    tangent: Tangent, claim: _Claim, objective: Objective, edge: bool
) -> dict[str, Any]:
    """The level of allowed weights with its residuals, and for certified ones the prices."""
    scenarios, proof = tangent.problem.scenarios, claim.proof
    labels, minimise_risk = scenarios.covariance_labels, objective == "min-risk"
    level: Level = "global"
    certified = proof is not None and claim.gap <= claim.tolerance
    if objective == "target":
        level, residuals = level if certified else "none", implied_residuals(tangent, claim.rise, 0)
    elif certified and (minimise_risk or claim.value > 0):
        residuals = implied_residuals(tangent, claim.rise, 1.0 if minimise_risk else claim.value)
    else:
        level, residuals, local = stationarity(tangent, minimise_risk, claim.tolerance * claim.unit)
        certified = level == "strong" and objective == "max-ratio" and not edge
        if proof is None:
            worst = np.zeros(len(labels))
            worst[tangent.active()] = 1.0
            proof = local._replace(shares=[local.shares[0], worst])
    facts: dict[str, Any] = {"level": level, "certified": certified}
    facts["residuals"] = {labels[j]: size / claim.unit for j, size in residuals.items()}
    if not certified or proof is None:
        return facts
    shares = prices.target_shares(tangent, proof) if objective == "target" else proof.shares[-1]
    facts["covariance_multipliers"] = prices.scenario_shares(labels, shares)
    facts["binding_limits"] = prices.binding_limits(tangent, proof, claim.unit)
    if not minimise_risk:
        facts["mean_multipliers"] = prices.scenario_shares(scenarios.mean_labels, proof.shares[0])
        facts["required_returns"] = prices.required_returns(tangent, proof)
    return facts
