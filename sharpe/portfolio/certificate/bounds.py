"""Bounds on the best ratio, the least risk and the best return that the convex limits allow."""

from math import inf

import numpy as np

from sharpe.arrays import largest, smallest
from sharpe.portfolio.certificate.floor import better_floors
from sharpe.portfolio.certificate.tangent import Tangent
from sharpe.portfolio.linear import Minimum, Proof, maximise, prove, prove_at_origin
from sharpe.portfolio.risk.volatility import factor_form

_MOST_TIGHTENINGS = 8
_ROUNDING = 1e-14


def sharpe_bound(tangent: Tangent, enough: float) -> tuple[float, Proof]:
    """s* ≤ s + max(ρ, 0)/m for any s ≥ 0, if h − s·g ≤ ρ and g ≥ m wherever h > 0.

    The search ends at a bound of `enough`. The proof returned is the one at the tangent's own s.
    """
    level = max(tangent.sharpe, 0.0)
    floor = tangent.problem.floor
    first = prove_at_origin([tangent.gain, tangent.minus_risk.times(level)], tangent.region)
    if (bound := _bound(level, first, floor)) <= enough:
        return bound, first
    if floor > 0 and (split := _in_proportion(tangent, first)) is not None:
        constant, rate = split
        if (bound := level + rate + max(constant, 0.0) / floor) <= enough:
            return bound, first
    for floor in better_floors(tangent, first.shares[1]):
        if (bound := _bound(level, first, floor)) <= enough:
            return bound, first

    values, slopes = tangent.minus_risk
    minus_risk = Minimum(np.append(values, -floor), np.vstack([slopes, np.zeros(slopes.shape[1])]))
    for attempt in range(_MOST_TIGHTENINGS):
        answer = maximise([tangent.gain, minus_risk.times(level)], tangent.region)
        if answer is None:
            break
        step, proof = answer
        first = first if attempt else proof
        bound = min(bound, _bound(level, proof, floor))
        if bound <= enough or minus_risk.at(step) >= 0:
            break
        # Far from the optimum, raising s to the linear model's best ratio gives a better bound.
        level = max(level, tangent.gain.at(step) / -minus_risk.at(step))
        if bound <= 1.001 * level:
            break
    return bound, first


def _in_proportion(tangent: Tangent, proof: Proof) -> tuple[float, float] | None:
    """a and b such that what `proof` bounds is at most a + b·g(x) at every allowed x.

    The proof lets each weight run to its bound, where a last digit's error in its slope counts a
    thousandfold. But such a weight brings risk of its own: g(x)² ≥ Σ d·x², for the diagonal d of a
    factor form. With slopes of at most r, Cauchy–Schwarz gives Σ r·|x| ≤ ‖r/√d‖·g(x).
    """
    problem, (lower, upper, *_), reduced = tangent.problem, tangent.region, proof.reduced
    if (risk := factor_form(problem.risk)) is None or not smallest(own := risk.diagonals[0]) > 0:
        return None
    slopes = np.zeros(len(own))
    gains = np.maximum(reduced * (upper > 0), -reduced * (lower < 0))
    np.maximum.at(slopes, problem.pieces.owner, gains)
    slopes += _ROUNDING * (largest(abs(reduced)) + largest(abs(tangent.gain.slopes)))
    # A piece moves the way of its asset, and |x − weights| ≤ |x| + |weights|.
    at_bounds = float(np.maximum(reduced * lower, reduced * upper).sum())
    constant = proof.bound - at_bounds * (1 - _ROUNDING) + float(slopes.dot(abs(tangent.weights)))
    return constant, float(np.linalg.norm(slopes / np.sqrt(own)))


def _bound(level: float, proof: Proof, floor: float) -> float:
    if proof.bound <= 0:
        return level
    return level + proof.bound / floor if floor > 0 else inf


def risk_bound(tangent: Tangent, enough: float) -> tuple[float, Proof]:
    """A lower bound on the worst-case risk. The search ends at `enough`."""
    proof = prove_at_origin([tangent.minus_risk], tangent.region)
    if -proof.bound < enough and (split := _in_proportion(tangent, proof)) is not None:
        constant, rate = split
        if (bound := -constant / (1 + rate)) >= enough:
            return bound, proof
    if -proof.bound < enough and (answer := maximise([tangent.minus_risk], tangent.region)):
        proof = min(proof, answer[1], key=lambda candidate: candidate.bound)
    return max(-proof.bound, tangent.problem.floor), proof


def rough_sharpe_bound(tangent: Tangent, least_risk: float) -> float:
    """The best return in the average mean scenario, over the least risk."""
    shares, prices = np.ones(len(tangent.gain.values)), np.zeros(len(tangent.region.limits))
    return _bound(0.0, prove([tangent.gain], tangent.region, [shares], prices), least_risk)


def return_bound(tangent: Tangent, enough: float) -> Proof:
    """An upper bound on the worst-case return. The search ends at `enough`."""
    proof = prove_at_origin([tangent.gain], tangent.region)
    if proof.bound > enough and (answer := maximise([tangent.gain], tangent.region)):
        proof = min(proof, answer[1], key=lambda candidate: candidate.bound)
    return proof


def no_edge_bound(tangent: Tangent) -> float:
    """With no edge, the best return over the most risk. The tangent is at that return."""
    enough = tangent.worst_return + 1e-9 * float(np.abs(tangent.gain.slopes).max())
    return min(return_bound(tangent, enough).bound, 0.0) / tangent.problem.most_risk()
