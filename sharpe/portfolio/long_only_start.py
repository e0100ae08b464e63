"""A start near the optimum of a plain long-only problem, which saves e-PSG an iteration or two.

Under one covariance A the best ratio is a small QP: min y·Ay for returns of 1 or more, rescaled.
The start is a guess like any other. The method must still converge, and the certificate agree.
"""

import daqp
import numpy as np

from sharpe.arrays import Array, Indices, largest, total
from sharpe.portfolio.limits import LONG_ONLY
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.risk import Volatility

# The assets that a QP chooses among, and the share of its largest weight that is rounding.
_LIKELIEST, _DUST = 32, 1e-9
_OPEN = 1e30  # a missing upper limit


def for_best_ratio(problem: Problem, warm_start: Array | None) -> Array | None:
    """None if the problem is not plain, has no edge, or has as good a start already."""
    many = problem.size > _LIKELIEST
    if not _is_plain(problem) or problem.has_costs or problem.mean_error is not None:
        return None
    if many and (warm_start is not None or len(problem.risk) == 1):
        return None
    assets, excess = np.arange(problem.size), problem.excess
    if (box := problem.scenarios.mean_box) is not None:
        excess = excess - box
    if many:
        assets = (excess.sum(axis=0) / problem.sizes).argpartition(-_LIKELIEST)[-_LIKELIEST:]
        excess = excess.take(assets, axis=1)
    return _start(problem, assets, excess / (problem.largest_excess or 1.0), warm_start)


def for_least_risk(problem: Problem, warm_start: Array | None) -> Array | None:
    """The least risk is the best ratio when every asset returns 1."""
    if problem.size > _LIKELIEST or not _is_plain(problem):
        return None
    return _start(problem, np.arange(problem.size), np.ones((1, problem.size)), warm_start)


def _is_plain(problem: Problem) -> bool:
    long_only = len(problem.limits) == 1 and problem.limits[0].name == LONG_ONLY
    return long_only and isinstance(problem.risk, Volatility) and problem.floor > 0


def _start(problem: Problem, assets: Indices, returns: Array, guess: Array | None) -> Array | None:
    matrices = problem.scenarios.risk.block(assets)
    if guess is None or len(matrices) == 1:
        guess = _best_mix(np.add.reduce(matrices), returns)
    # On only some of the assets, the optimum under one covariance is no nearer than the average's.
    if guess is not None and len(matrices) > 1 and len(assets) == problem.size:
        guess = _against_worst(matrices, returns, guess)
    if guess is None:
        return None
    weights = np.zeros(problem.size)
    weights[assets] = guess
    return weights


def _against_worst(matrices: Array, returns: Array, guess: Array) -> Array | None:
    """Towards the best mix under the worst covariance at `guess`, until another is as bad."""
    before = matrices.dot(guess).dot(guess)
    worst = before.argmax()
    if (mix := _best_mix(matrices[worst], returns)) is None:
        return None
    after = matrices.dot(mix).dot(mix)
    if (overtaken := largest(after) - after.item(worst)) <= 0:
        return mix
    lead = before.item(worst) - before.item(after.argmax())
    return np.asarray(guess + lead / (lead + overtaken) * (mix - guess))


def _best_mix(matrix: Array, returns: Array) -> Array | None:
    size = len(matrix)
    lower = np.zeros(size + len(returns))
    lower[size:] = 1.0
    hessian = matrix / (largest(matrix) or 1.0)
    costs, upper = lower[:size], lower + _OPEN
    scaled, _, flag, _ = daqp.solve(hessian, costs, returns, upper, lower, eps_prox=0.0)
    if flag <= 0 or not (most := largest(scaled)) > 0:
        return None
    mix: Array = scaled * (scaled > _DUST * most)
    return mix / total(mix)
