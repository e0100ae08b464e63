"""The range of each position that follows from the limits."""

import numpy as np

from sharpe.arrays import Array, total
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.limits import Bound, Distance, Limit
from sharpe.text import exact_percent

# No weight beyond this is considered: a proof's error grows with the width of the bounds.
FAR = 1e3


def cash_rules(constraints: Constraints, limits: tuple[Limit, ...], cash: int) -> tuple[Bound, ...]:
    """What holds for the position `cash` without being asked for.

    A ratio is the same at any scale, so without a target cash stays at its least.
    """
    place = np.array([cash])
    if constraints.target_volatility is None:
        own = (b.lower for b in limits if isinstance(b, Bound) and b.assets[0] == cash)
        least = max([0.0, *own])
        return (Bound(f"weights sum to {exact_percent(1 - least)}", place, least, least),)
    net_long = Bound("cash at most 100%", place, upper=1.0)
    if constraints.max_borrowing:
        return (net_long,)
    return net_long, Bound("no borrowing", place, lower=0.0)


def finite_bounds(limits: tuple[Limit, ...], size: int) -> tuple[Array, Array]:
    """The tightest bounds. Implied ones are set 1 too wide, so that they never take a price."""
    lower, upper = _stated_bounds(limits, size, FAR)
    for limit in limits:
        if isinstance(limit, Distance):
            low, high = lower[: len(limit.centre)], upper[: len(limit.centre)]
            np.maximum(low, np.minimum(limit.centre - limit.most - 1, high), out=low)
            np.minimum(high, np.maximum(limit.centre + limit.most + 1, low), out=high)
    return lower, np.minimum(upper, lower + max(2 - total(lower), 1.0))


def reach(limits: tuple[Limit, ...], size: int) -> float:
    """The largest weight, long or short, that bounds, leverage and turnover allow."""
    # Wider bounds are as good as none, and would swamp the sums below.
    lower, upper = _stated_bounds(limits, size, FAR**3)
    for limit in limits:
        if isinstance(limit, Distance):
            count = len(limit.centre)
            net = 1 - float(limit.centre.sum())
            least_net, most_net = net - upper[count:].sum(), net - lower[count:].sum()
            lower[:count] = np.maximum(lower[:count], limit.centre - (limit.most - least_net) / 2)
            upper[:count] = np.minimum(upper[:count], limit.centre + (limit.most + most_net) / 2)
    lowest = np.maximum(lower, 1 - (upper.sum() - upper))
    highest = np.minimum(upper, 1 - (lower.sum() - lower))
    return float(max(-lowest.min(), highest.max()))


def _stated_bounds(limits: tuple[Limit, ...], size: int, widest: float) -> tuple[Array, Array]:
    upper = np.empty(size)
    upper.fill(widest)
    lower = -upper
    for limit in limits:
        if isinstance(limit, Bound):
            if limit.lower > -widest:
                lower[limit.assets] = np.maximum(lower[limit.assets], limit.lower)
            if limit.upper < widest:
                upper[limit.assets] = np.minimum(upper[limit.assets], limit.upper)
    return lower, upper
