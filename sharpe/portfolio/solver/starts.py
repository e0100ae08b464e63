"""Where e-PSG starts, for the two objectives that need no edge."""

from collections.abc import Iterator

import numpy as np

from sharpe.arrays import Array
from sharpe.portfolio import long_only_start
from sharpe.portfolio.edge import allows, any_allowed, guesses
from sharpe.portfolio.linear import Minimum, maximise
from sharpe.portfolio.problem import Problem

_CORNERS = 8


def low_risk_start(problem: Problem, warm_start: Array | None) -> Array | None:
    """Allowed weights for `min-risk`, or None if there are none."""
    near = long_only_start.for_least_risk(problem, warm_start)
    if near is not None and allows(problem, near):
        return near
    for guess in guesses(problem, -problem.sizes, warm_start):
        if allows(problem, guess):
            return guess
    return any_allowed(problem)


def scattered_starts(problem: Problem, best_return: Array) -> Iterator[Array]:
    """For `max-ratio`: the best return, and the corners that favour each promising asset.

    The ratio is not concave there, and its local maxima lie far apart.
    """
    yield best_return
    seen = {best_return.tobytes()}
    merits = problem.merits
    ranks = problem.padded(merits.argsort().argsort() / len(merits))
    signs = (1.0, -1.0) if (problem.lower < 0).any() else (1.0,)
    favoured = {*np.argsort(-merits)[:_CORNERS], *np.argsort(-problem.sizes)[:_CORNERS]}
    for asset in sorted(favoured):
        for sign in signs:
            tilt = ranks.copy()
            tilt[asset] = 10 * sign
            slopes = tilt[None, problem.pieces.owner]
            if (answer := maximise([Minimum(np.zeros(1), slopes)], problem.region)) is None:
                continue
            corner = problem.pieces.weights(answer[0])
            while not allows(problem, corner) and np.abs(corner - best_return).max() > 1e-3:
                corner = (corner + best_return) / 2
            if corner.tobytes() not in seen and allows(problem, corner):
                seen.add(corner.tobytes())
                yield corner
