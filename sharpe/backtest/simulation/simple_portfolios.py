"""Long-only portfolios that need no optimiser, from a window of returns that may hold NaN."""

from collections.abc import Callable

import numpy as np

from sharpe.arrays import Array
from sharpe.errors import SolverError

# Keeps the weights of a perfect hedge finite, and is too small to move any others.
_RIDGE = 1e-12
# Newton's method squares its error, so a step this small leaves none. It needs about ten steps.
_LAST_STEP, _MOST_STEPS = 1e-8, 200


def equal_weight(returns: Array) -> Array:
    """1/N."""
    return np.full(returns.shape[1], 1 / returns.shape[1])


def inverse_volatility(returns: Array) -> Array:
    """Weights in proportion to 1/σ."""
    inverse: Array = 1 / np.nanstd(returns, axis=0, ddof=1)
    return inverse / float(inverse.sum())


def risk_parity(returns: Array) -> Array:
    """The weights at which every asset adds the same amount to the variance.

    In units of each asset's volatility they minimise y'Ry/2 − Σ log y, for correlations R.
    """
    covariance = _covariance(returns)
    volatility = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(volatility, volatility) + _RIDGE * np.eye(len(covariance))
    sizes = np.full(len(covariance), np.sqrt(len(covariance) / correlation.sum()))
    for _ in range(_MOST_STEPS):
        scaled = correlation * np.outer(sizes, sizes)
        step = np.linalg.solve(scaled + np.eye(len(sizes)), 1 - scaled.sum(axis=1))
        length = float(np.abs(step).max())
        sizes *= 1 + step / (1 + length)  # damped, so that no weight turns negative
        # Rounding in the largest term limits how small a step can get.
        if length < max(_LAST_STEP, 10 * np.finfo(float).eps * scaled.max()):
            weights: Array = sizes / volatility
            return weights / float(weights.sum())
    raise SolverError("No weights give every asset the same share of the risk.")


def hierarchical_risk_parity(returns: Array) -> Array:
    """López de Prado's HRP, with single linkage on the distance sqrt((1 − ρ)/2).

    The assets are ordered by their tree and halved again and again. Each half is weighted by the
    inverse of the variance of its inverse-variance portfolio.
    """
    from scipy.cluster.hierarchy import leaves_list, linkage

    count = returns.shape[1]
    weights = np.ones(count)
    if count == 1:
        return weights
    covariance = _covariance(returns)
    variances = np.diag(covariance)
    correlation = covariance / np.sqrt(np.outer(variances, variances))
    distance = np.sqrt(np.clip((1 - correlation) / 2, 0, 1))
    clusters = [leaves_list(linkage(distance[np.triu_indices(count, 1)], "single"))]
    while clusters:
        cluster = clusters.pop()
        halves = cluster[: len(cluster) // 2], cluster[len(cluster) // 2 :]
        left, right = (_cluster_variance(covariance[np.ix_(half, half)]) for half in halves)
        weights[halves[0]] *= right / (left + right)
        weights[halves[1]] *= left / (left + right)
        clusters += [half for half in halves if len(half) > 1]
    return weights


def _covariance(returns: Array) -> Array:
    """Each asset's own variance; a missing return counts as its mean, which keeps this PSD."""
    centred = np.nan_to_num(returns - np.nanmean(returns, axis=0))
    scaled = centred / np.sqrt((~np.isnan(returns)).sum(axis=0) - 1)
    covariance: Array = scaled.T @ scaled
    return covariance


def _cluster_variance(covariance: Array) -> float:
    inverse = 1 / np.diag(covariance)
    # Perfect hedges have no variance, and two such halves would divide by zero.
    return max(float(inverse @ covariance @ inverse / inverse.sum() ** 2), 1e-30)


BASELINES: dict[str, Callable[[Array], Array]] = {
    "equal-weight": equal_weight,
    "inverse-volatility": inverse_volatility,
    "risk-parity": risk_parity,
    "hrp": hierarchical_risk_parity,
}
