"""Walk-forward backtests, their uncertainty, and sweeps over settings."""

from sharpe.backtest.result import Backtest
from sharpe.backtest.run import run_backtest
from sharpe.backtest.sweep.ranking import Sweep
from sharpe.backtest.sweep.run import run_sweep
from sharpe.backtest.sweep.walk_forward import WalkForward
from sharpe.backtest.uncertainty import Comparison

__all__ = ["Backtest", "Comparison", "Sweep", "WalkForward", "run_backtest", "run_sweep"]
