import numpy as np
import pytest
from scipy.linalg import hadamard

from sharpe.backtest.simulation.simple_portfolios import (
    hierarchical_risk_parity,
    inverse_volatility,
    risk_parity,
)

# Columns with mean 0, the same variance and no correlation.
SHOCKS = hadamard(16)[:, 1:] / 100


def test_inverse_volatility_uses_each_assets_own_rows():
    returns = np.vstack([SHOCKS[:, :2] * [1, 3], np.full((1, 2), np.nan)])
    assert inverse_volatility(returns) == pytest.approx([0.75, 0.25])


def test_hrp_of_uncorrelated_assets_is_inverse_variance():
    scale = np.array([1.0, 2, 3, 4, 5])
    expected = scale**-2 / (scale**-2).sum()
    assert hierarchical_risk_parity(SHOCKS[:, :5] * scale) == pytest.approx(expected)


def test_hrp_splits_between_clusters_first():
    a, b, c, d, e = SHOCKS[:, :5].T
    # Twins 0 and 2 make a cluster of variance 1; assets 1 and 3 one of variance 4 + 1/2.
    returns = np.column_stack([a, 2 * b + c, a, 2 * b + d])
    assert hierarchical_risk_parity(returns) == pytest.approx(np.array([9, 2, 9, 2]) / 22)
    assert hierarchical_risk_parity(e[:, None]).tolist() == [1]


@pytest.mark.parametrize(("rows", "assets"), [(60, 1), (60, 5), (500, 40), (30, 40)])
def test_risk_parity_gives_every_asset_the_same_share_of_the_variance(rows, assets):
    random = np.random.default_rng(assets)
    market = random.normal(size=(rows, 1)) * random.uniform(-0.5, 2, assets)
    returns = (market + random.normal(size=(rows, assets))) * random.uniform(0.001, 0.1, assets)
    weights = risk_parity(returns)
    shares = weights * (np.atleast_2d(np.cov(returns.T)) @ weights)
    assert (weights.min() > 0, weights.sum()) == (True, pytest.approx(1))
    assert shares / shares.sum() == pytest.approx(1 / assets, rel=1e-8)


def test_risk_parity_of_twins_and_of_a_perfect_hedge():
    a, b = SHOCKS[:, :2].T
    twins = np.array([1, 1, 2**0.5])
    assert risk_parity(np.column_stack([a, a, b])) == pytest.approx(twins / twins.sum())
    assert risk_parity(np.column_stack([a, -3 * a, b])) == pytest.approx([0.75, 0.25, 0], abs=1e-5)
