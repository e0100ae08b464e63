"""Simulated returns, and textbook estimates to compare with."""

import numpy as np
import pandas as pd
from sklearn.covariance import ledoit_wolf


def panel(rows=120, assets=6, seed=0, start="2010-01-31"):
    """Monthly returns from one market factor and noise of unequal size."""
    random = np.random.default_rng(seed)
    market = random.normal(0.006, 0.04, (rows, 1)) * random.uniform(0.6, 1.4, assets)
    noise = random.normal(0.002, 1, (rows, assets)) * random.uniform(0.02, 0.06, assets)
    dates = pd.date_range(start, periods=rows, freq="ME")
    return pd.DataFrame(market + noise, dates, [f"A{number}" for number in range(assets)])


def second_moment(returns, rows):
    """The annual covariance of some rows about the mean of all of them."""
    centred = (returns - returns.mean()).to_numpy()[rows]
    return 12 * centred.T @ centred / len(centred)


def shrunk(matrix, returns):
    """`matrix` under the Ledoit–Wolf intensity of `returns`."""
    intensity = ledoit_wolf(returns)[1]
    return (1 - intensity) * matrix + intensity * matrix.diagonal().mean() * np.eye(len(matrix))


def correlations(matrix):
    volatilities = np.sqrt(matrix.diagonal())
    return matrix / np.outer(volatilities, volatilities)


def mean_of(scenarios, label):
    return scenarios.means[scenarios.mean_labels.index(label)]


def covariance_of(scenarios, label):
    return scenarios.covariances[scenarios.covariance_labels.index(label)]


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-13)


def assert_same_set(actual, expected):
    assert actual.assets == expected.assets
    assert actual.mean_labels == expected.mean_labels
    assert actual.covariance_labels == expected.covariance_labels
    for left, right in ((actual, expected), (actual.nominal, expected.nominal)):
        assert_close(left.means, right.means)
        assert_close(left.risk_free, right.risk_free)
        assert_close(left.covariances, right.covariances)
    assert (actual.mean_box is None) == (expected.mean_box is None)
    assert (actual.mean_ellipsoid is None) == (expected.mean_ellipsoid is None)
    if expected.mean_box is not None:
        assert_close(actual.mean_box, expected.mean_box)
    if expected.mean_ellipsoid is not None:
        assert_close(ellipsoid_of(actual), ellipsoid_of(expected))


def ellipsoid_of(scenarios):
    return scenarios.mean_ellipsoid.block(np.arange(len(scenarios.assets)))[0]


EVERYTHING = {
    "recipes": ["leave-one-out", "blocks", "rolling", "bootstrap", "regimes"],
    "bootstrap_samples": 3,
    "periods": [{"name": "slump", "start": "2011-01-01", "end": "2012-06-30", "means": True}],
    "stresses": [
        {"name": "panic", "volatility": 1.5, "correlation": 0.4},
        {"name": "pair", "assets": ["A0", "A1"], "volatility": 2, "return_cut": 0.05},
    ],
    "views": [{"assets": {"A0": 1, "A1": -1}, "annual_return": 0.02}],
    "box": 0.2,
    "ellipsoid": 0.3,
    "ellipsoid_shape": "full",
}
