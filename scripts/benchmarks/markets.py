"""Seeded, simulated markets."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]


def factor_model(rng: np.random.Generator, size: int) -> tuple[Array, Array, Array]:
    """Annual means, loadings on five factors, and specific volatilities."""
    loadings = rng.normal([0.16, 0, 0, 0, 0], [0.04, 0.05, 0.04, 0.03, 0.03], (size, 5))
    return rng.normal(0.09, 0.03, size), loadings, rng.uniform(0.15, 0.35, size)


def daily_returns(size: int, days: int = 1260, seed: int = 0) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    means, loadings, specific = factor_model(rng, size)
    shocks = rng.standard_normal((days, size)) * specific
    shocks += rng.standard_normal((days, 5)) @ loadings.T
    dates = pd.bdate_range("2015-01-01", periods=days)
    return pd.DataFrame(means / 252 + shocks / 252**0.5, dates, [f"A{n}" for n in range(size)])


def dense_scenarios(size: int, count: int, seed: int, alike: bool = False) -> tuple[Array, Array]:
    """Five means and `count` sample covariances, which have full rank and no factor form.

    With `alike` the assets differ so little that the optimum holds them all.
    """
    rng = np.random.default_rng(seed)
    centre, loadings, specific = factor_model(rng, size)
    means = centre + rng.normal(0, 0.02, (5, size))
    if alike:
        means, loadings = 0.09 + (means - 0.09) / 20, loadings / 50
    days = max(1260, (40 if alike else 3) * size)
    covariances = np.empty((count, size, size))
    for matrix in covariances:
        shocks = rng.standard_normal((days, size)) * specific
        shocks += rng.standard_normal((days, 5)) @ loadings.T
        matrix[:] = shocks.T @ shocks / days
    return means, covariances
