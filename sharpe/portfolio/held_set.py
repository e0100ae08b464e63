"""The convex problem that is left once it is settled which assets are held."""

from collections.abc import Mapping

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio.limits import FEASIBILITY, Bound, Count, Size
from sharpe.portfolio.problem import Problem


def with_choices(problem: Problem, sides: Mapping[int, int]) -> Problem:
    """The convex limits, with some assets settled as long (1), short (−1) or not held (0)."""
    count = next((limit for limit in problem.limits if isinstance(limit, Count)), None)
    size = next((limit for limit in problem.limits if isinstance(limit, Size)), None)
    signs = np.full(len(problem.lower), np.nan)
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


def sides_of(weights: Array) -> dict[int, int]:
    signs = np.sign(weights) * (np.abs(weights) > FEASIBILITY)
    return dict(enumerate(signs.astype(int).tolist()))


def on_holdings_of(problem: Problem, weights: Array) -> Problem:
    return with_choices(problem, sides_of(weights))
