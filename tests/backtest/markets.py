import string

import numpy as np
import pandas as pd

from sharpe.backtest import run_backtest
from sharpe.strategy import Settings


def simulated(rows=72, assets=4, freq="ME", seed=0, drift=0.15):
    """Returns with one common factor, and about 15% volatility a year."""
    per_year = {"ME": 12, "W-FRI": 52, "B": 252}[freq]
    random = np.random.default_rng(seed)
    shocks = 0.6 * random.normal(size=(rows, 1)) + 0.8 * random.normal(size=(rows, assets))
    values = drift / per_year + 0.15 / np.sqrt(per_year) * shocks
    index = pd.date_range("2010-01-04", periods=rows, freq=freq)
    return pd.DataFrame(values, index, list(string.ascii_uppercase + string.digits)[:assets])


def settings(**changes):
    """`backtest__lag=1` sets `backtest.lag`."""
    return Settings().replace({key.replace("__", "."): value for key, value in changes.items()})


def fixed(returns, weights, chosen=None, **keywords):
    """A backtest of one strategy, `mine`, that always wants `weights`."""
    return run_backtest(
        returns, chosen, strategies=[], extra={"mine": lambda past: weights}, **keywords
    )


def said(result, words):
    return any(words in warning for warning in result.warnings)
