import numpy as np
import pandas as pd

from sharpe.data import MarketData
from sharpe.strategy import Settings, Strategy

ASSETS = list("ABCDEF")


def returns(rows=120, seed=0, drift=0.012):
    """Simulated monthly returns with one common factor."""
    random = np.random.default_rng(seed)
    values = drift + 0.02 * random.normal(size=(rows, 1)) + 0.03 * random.normal(size=(rows, 6))
    return pd.DataFrame(values, pd.date_range("2000-01-31", periods=rows, freq="ME"), ASSETS)


def market(frame=None):
    return MarketData.from_returns(returns() if frame is None else frame)


def strategy(files=None, window=None, **limits):
    changes = {f"constraints.{key}": value for key, value in limits.items()}
    settings = Settings().replace({"window": window, **changes})
    return Strategy.from_settings(settings, {k: v.encode() for k, v in (files or {}).items()})


def said(decision, words):
    return any(words in warning for warning in decision.warnings)
