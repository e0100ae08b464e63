"""The settings, and the one function from past returns and current weights to target weights."""

from importlib import import_module
from typing import TYPE_CHECKING

from sharpe.strategy.allocation import allocate
from sharpe.strategy.decision import Decision, Strategy
from sharpe.strategy.inputs.current import CurrentWeights, current_weights
from sharpe.strategy.inputs.side_files import read_weights
from sharpe.strategy.settings.paths import for_uploads, named_files
from sharpe.strategy.settings.root import Settings
from sharpe.strategy.settings.strategy_file import dump_settings, load_settings, parse_settings

if TYPE_CHECKING:
    from sharpe.strategy.review.assessment import Assessment, assess
    from sharpe.strategy.review.explanation import Explanation, explain
    from sharpe.strategy.review.reasoning import reasons

__all__ = [
    "Assessment",
    "CurrentWeights",
    "Decision",
    "Explanation",
    "Settings",
    "Strategy",
    "allocate",
    "assess",
    "current_weights",
    "dump_settings",
    "explain",
    "for_uploads",
    "load_settings",
    "named_files",
    "parse_settings",
    "read_weights",
    "reasons",
]


def __getattr__(name: str) -> object:
    # A backtest or a rebalance does not wait for the review of an allocation to load.
    for module in ("explanation", "reasoning", "assessment") if name in __all__ else ():
        if found := getattr(import_module(f"{__name__}.review.{module}"), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
