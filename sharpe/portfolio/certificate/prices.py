"""Reads a proof's multipliers in the user's terms."""

import numpy as np

from sharpe.arrays import Array, largest, total
from sharpe.portfolio.certificate.tangent import Tangent
from sharpe.portfolio.limits import FEASIBILITY, LONG_ONLY, Bound, Row, Spread
from sharpe.portfolio.linear import Proof


def scenario_shares(labels: tuple[str, ...], shares: Array) -> dict[str, float]:
    """The multiplier of each scenario. A last share, of the floor on risk, is left out."""
    own = shares[: len(labels)]
    return dict(zip(labels, (own / (total(own) or 1.0)).tolist(), strict=True))


def target_shares(tangent: Tangent, proof: Proof) -> Array:
    """The prices of the target in each scenario."""
    assert tangent.problem.target is not None
    return proof.prices[tangent.cone_rows[tangent.problem.cones.index(tangent.problem.target)]]


def binding_limits(tangent: Tangent, proof: Proof, unit: float) -> dict[str, float]:
    """For each limit with a price, the gain from one unit of slack, divided by `unit`."""
    problem = tangent.problem
    if len(problem.limits) == 1 and problem.limits[0].name == LONG_ONLY:
        return {}
    least = 1e-9 * (largest(abs(proof.reduced)) + total(proof.prices))
    prices: dict[str, float] = {}
    for limit, price in zip(problem.row_limits, proof.prices.tolist(), strict=False):
        if price > least:
            prices[limit.name] = price / (limit.unit if isinstance(limit, Row) else 1.0)
    for cone, rows in zip(problem.cones, tangent.cone_rows, strict=True):
        if (price := float(proof.prices[rows].sum())) > least:
            prices[cone.name] = price / cone.unit * cone.slack_per_unit(tangent.weights)
    for spread in problem.limits:
        if isinstance(spread, Spread) and spread.name in prices and spread not in problem.cones:
            # It forces equal weights, from which the gain grows as the root of the slack.
            prices[spread.name] = np.inf
    bounds = [b for b in problem.limits if isinstance(b, Bound) and b.name != LONG_ONLY]
    if bounds:
        owner, assets = problem.pieces.owner, np.arange(len(tangent.weights))
        rise = proof.reduced[owner.searchsorted(assets, "right") - 1].clip(0.0)
        fall = (-proof.reduced[owner.searchsorted(assets)]).clip(0.0)
        for bound in bounds:
            own = tangent.weights[bound.assets]
            price = rise[bound.assets] @ (own >= bound.upper - FEASIBILITY)
            price += fall[bound.assets] @ (own <= bound.lower + FEASIBILITY)
            if price > least:
                prices[bound.name] = float(price)
    return {name: price / unit for name, price in prices.items()}


def required_returns(tangent: Tangent, proof: Proof) -> dict[str, float]:
    """How much more annual return each unheld asset needs, at least, before it would be bought."""
    pieces, assets = tangent.problem.pieces, tangent.problem.scenarios.assets
    unheld = abs(tangent.weights[pieces.owner]) <= FEASIBILITY
    if tangent.problem.has_cash:
        unheld &= pieces.owner < len(assets)
    rising = (unheld & pieces.above_zero).nonzero()[0]
    needs = np.maximum(0.0 - proof.reduced[rising], 0.0)
    names = map(assets.__getitem__, pieces.owner[rising].tolist())
    return dict(zip(names, needs.tolist(), strict=True))
