"""The convex problem that is left once it is settled which assets are held."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio.limits import FEASIBILITY, Bound, Count, Size
from sharpe.portfolio.problem import Problem

# By the place of an asset: long (1), short (−1) or not held (0).
Sides: TypeAlias = dict[int, int]


def room_of(problem: Problem) -> tuple[int, Array]:
    """The most holdings, and the least size of each."""
    most, least = problem.size, np.zeros(problem.size)
    for limit in problem.limits:
        if isinstance(limit, Count):
            most = limit.most
        elif isinstance(limit, Size):
            least[limit.assets] = limit.least
    return most, least


def forced_sides(problem: Problem) -> Sides:
    """The assets whose bounds leave out 0."""
    forced = ((problem.lower > 0).astype(int) - (problem.upper < 0))[: problem.size]
    return {int(asset): int(forced[asset]) for asset in forced.nonzero()[0]}


def branches(problem: Problem, weights: Array, sides: Sides) -> list[Sides]:
    """Every choice for the largest holding that is unsettled. The likeliest comes last."""
    most, least = room_of(problem)
    sizes = np.abs(weights[: problem.size])
    if (sizes > 0).sum() <= most:
        sizes = sizes * (sizes < least)
    sizes[list(sides)] = -1
    asset = int(sizes.argmax())
    if sizes[asset] <= 0:
        return []
    side = int(np.sign(weights[asset]))
    either_side = problem.lower[asset] < 0 < problem.upper[asset]
    others = [-side] if either_side and least[asset] else []
    return [{asset: choice} for choice in (*others, 0, side)]


def with_choices(problem: Problem, sides: Mapping[int, int]) -> Problem:
    """The convex limits, with some assets settled as long (1), short (−1) or not held (0)."""
    count = next((limit for limit in problem.limits if isinstance(limit, Count)), None)
    size = next((limit for limit in problem.limits if isinstance(limit, Size)), None)
    signs = np.full(problem.size, np.nan)
    signs[list(sides)] = list(sides.values())
    if count is not None and (np.abs(signs) == 1).sum() >= count.most:
        signs = np.nan_to_num(signs)
    name = " and ".join(limit.name for limit in (count, size) if limit is not None)
    settled = [Bound(name, (signs == 0).nonzero()[0], 0.0, 0.0)]
    if size is not None:
        own = signs[size.assets]
        settled.append(Bound(size.name, size.assets[own == 1], lower=size.least))
        settled.append(Bound(size.name, size.assets[own == -1], upper=-size.least))
    return problem.under([*problem.relaxed.limits, *(b for b in settled if len(b.assets))])


def sides_of(problem: Problem, weights: Array) -> Sides:
    signs = np.sign(weights) * (np.abs(weights) > FEASIBILITY)
    return dict(enumerate(signs[: problem.size].astype(int).tolist()))


def on_holdings_of(problem: Problem, weights: Array) -> Problem:
    return with_choices(problem, sides_of(problem, weights))
