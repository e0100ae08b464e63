"""Simulated funds of the kinds that break a careless estimate."""

import numpy as np
import pandas as pd

RATE = 0.02
# The annual volatility of each fund, and its correlation with the stock market.
_FUNDS = {"STOCK": (0.16, 1), "TECH": (0.24, 0.8), "SMALL": (0.21, 0.7), "GOLD": (0.15, 0.1)}
_FUNDS |= {"BOND": (0.05, -0.1), "SHORT": (0.015, 0), "COIN": (0.8, 0.3)}


def funds(seed, daily=False):
    """Five years of fat-tailed returns. Stocks and at least half of the funds beat the rate."""
    random = np.random.default_rng(seed)
    per_year = 252 if daily else 12
    dates = pd.date_range("2019-01-01", periods=5 * per_year, freq="B" if daily else "ME")
    volatilities, links = np.array(list(_FUNDS.values())).T
    noise = random.standard_t(6, (len(dates), len(_FUNDS)))
    moves = noise[:, :1] * links + noise * np.sqrt(1 - links**2)
    moves = (moves - moves.mean(axis=0)) / moves.std(axis=0, ddof=1)
    ratios = random.uniform([0.4, 0.3, -0.3, 0.2, -0.4, 0.1, -0.2], 0.9)
    returns = moves * volatilities / per_year**0.5 + (RATE + ratios * volatilities) / per_year
    return pd.DataFrame(returns.clip(-0.95), dates, list(_FUNDS))


def added(returns, kind, seed=0):
    """A fund that earns the rate plus a multiple of the stocks' excess return, less its fee."""
    multiple, fee = {
        "INVERSE": (-1, 0.009),
        "TRIPLE": (3, 0.01),
        "TWIN": (1, 0.001),
        "BILL": (0, 0.0014),
    }[kind]
    per_year = len(returns) / 5
    noise = np.random.default_rng(seed).normal(0, 0.004 / per_year**0.5, len(returns))
    excess = multiple * (returns["STOCK"] - RATE / per_year)
    return returns.assign(**{kind: (RATE - fee) / per_year + excess + noise - noise.mean()})


def all_kinds(seed, daily=False):
    returns = funds(seed, daily)
    for number, kind in enumerate(("INVERSE", "TRIPLE", "TWIN", "BILL")):
        returns = added(returns, kind, 4 * seed + number)
    return returns
