"""What a set of scenarios says of each asset, in the terms in which an investor would ask."""

from collections.abc import Sequence

import numpy as np

from sharpe.arrays import Array, Indices
from sharpe.scenarios import ScenarioSet


def used_returns(scenarios: ScenarioSet, weights: Array) -> Array:
    """The annual return that each position is counted on for; that of a long one, if not held."""
    returns = scenarios.asset_returns
    return np.where(weights < 0, returns["short"], returns["long"])


def cautious_returns(scenarios: ScenarioSet, weights: Array, shares: Sequence[float]) -> Array:
    """What each position adds to the worst-case return, per unit, if the means bind by `shares`."""
    returns = np.array(shares) @ scenarios.means
    if scenarios.mean_box is not None:
        returns -= np.where(weights < 0, -1, 1) * scenarios.mean_box
    if scenarios.mean_ellipsoid is not None:
        product = scenarios.mean_ellipsoid.times(weights)[0]
        returns -= product / (np.sqrt(max(product @ weights, 0.0)) or 1.0)
    return np.asarray(returns)


def correlations_with(scenarios: ScenarioSet, assets: Indices) -> Array:
    """The nominal correlation of each of `assets` (rows) with every asset."""
    risk = scenarios.nominal.risk
    factors, diagonal = risk.root(0)
    covariances = factors[:, assets].T @ factors
    covariances[np.arange(len(assets)), assets] += diagonal[assets]
    volatilities = np.sqrt(risk.variances[0])
    scales = np.outer(volatilities[assets], volatilities)
    return np.asarray(covariances / np.where(scales > 0, scales, np.inf)).clip(-1, 1)
