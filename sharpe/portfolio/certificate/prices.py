"""Reads a proof's multipliers in the user's terms."""

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio.certificate.tangent import Tangent
from sharpe.portfolio.limits import FEASIBILITY, LONG_ONLY, Bound, Row
from sharpe.portfolio.linear import Proof


def scenario_shares(labels: tuple[str, ...], shares: Array) -> dict[str, float]:
    """The multiplier of each scenario. A last share, of the volatility floor, is left out."""
    own = shares[: len(labels)]
    return dict(zip(labels, (own / (own.sum() or 1.0)).tolist(), strict=True))


def binding_limits(tangent: Tangent, proof: Proof, unit: float) -> dict[str, float]:
    """For each limit with a price, the gain from one unit of slack, divided by `unit`."""
    problem = tangent.problem
    least = 1e-9 * float(np.abs(proof.reduced).max() + proof.prices.sum())
    prices: dict[str, float] = {}
    for limit, price in zip(problem.row_limits, proof.prices.tolist(), strict=False):
        if price > least:
            prices[limit.name] = price / (limit.unit if isinstance(limit, Row) else 1.0)
    if problem.tracking is not None and proof.prices[-1] > least:
        prices[problem.tracking.name] = float(proof.prices[-1])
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
    unheld = np.abs(tangent.weights[pieces.owner]) <= FEASIBILITY
    rising = (unheld & (pieces.lower <= 0) & (pieces.upper > 0)).nonzero()[0]
    needs = (0.0 - proof.reduced[rising]).clip(0.0)
    names = map(assets.__getitem__, pieces.owner[rising].tolist())
    return dict(zip(names, needs.tolist(), strict=True))
