"""Worst-case Sharpe ratio portfolios, each with a certificate of optimality."""

from importlib import import_module
from typing import TYPE_CHECKING

from sharpe.errors import (
    DataUnavailableError,
    InfeasibleError,
    InputError,
    NoEdgeError,
    NotCertifiedError,
    SharpeError,
    SolverError,
    StateLockedError,
)
from sharpe.notices import Notice

if TYPE_CHECKING:
    from sharpe.backtest import run_backtest
    from sharpe.data import load_returns
    from sharpe.estimator import RobustSharpe
    from sharpe.portfolio import (
        Certificate,
        Constraints,
        Group,
        LinearLimit,
        Result,
        TrackingLimit,
        certify,
        optimize,
    )
    from sharpe.scenarios import ScenarioSet, build_scenarios
    from sharpe.strategy import Settings, allocate, assess, load_settings

__version__ = "0.2.0"

__all__ = [
    "Certificate",
    "Constraints",
    "DataUnavailableError",
    "Group",
    "InfeasibleError",
    "InputError",
    "LinearLimit",
    "NoEdgeError",
    "NotCertifiedError",
    "Notice",
    "Result",
    "RobustSharpe",
    "ScenarioSet",
    "Settings",
    "SharpeError",
    "SolverError",
    "StateLockedError",
    "TrackingLimit",
    "allocate",
    "assess",
    "build_scenarios",
    "certify",
    "load_returns",
    "load_settings",
    "optimize",
    "run_backtest",
]

_LAYERS = ("data", "scenarios", "portfolio", "strategy", "backtest", "estimator")


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `sharpe --help` does not wait for pandas.
    if name in (*_LAYERS, "fractional", "rebalance", "report"):
        return import_module(f"sharpe.{name}")
    if name in __all__:
        for layer in _LAYERS:
            module = import_module(f"sharpe.{layer}")
            if name in module.__all__:
                globals()[name] = getattr(module, name)
                return globals()[name]
    raise AttributeError(f"module 'sharpe' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
