import numpy as np
import pytest
from scipy.linalg import hadamard

from sharpe.backtest.baselines import hierarchical_risk_parity, inverse_volatility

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
