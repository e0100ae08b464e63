"""Runs a backtest for each cell of a grid of settings."""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from sharpe.backtest.inputs import resolve_market, resolve_settings
from sharpe.backtest.run import strategy_to_test
from sharpe.backtest.sweep.ranking import Sweep, rank
from sharpe.backtest.sweep.trials import TrialStore, trial_key
from sharpe.backtest.sweep.workers import check_address, on_cluster, on_this_machine
from sharpe.data import MarketData
from sharpe.errors import InputError
from sharpe.progress import Progress
from sharpe.strategy import Settings
from sharpe.wording import option

MOST_CELLS = 10_000  # more would take days, and is likely a slip
_NOT_SWEPT = (
    "data",
    "rebalance",
    "format",
    "backtest.benchmark",
    "backtest.resamples",
    "backtest.seed",
    "backtest.initial",
    "backtest.contribution",
    "backtest.jobs",
    "mixes",
)


def run_sweep(
    returns: pd.DataFrame | MarketData | None,
    grid: Mapping[str, Sequence[Any]],
    settings: Settings | str | Path | None = None,
    *,
    folder: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Backtest the first of `backtest.strategies` for each combination of `grid`'s values.

    Args:
        returns: Simple returns, oldest first, or None for the data that `settings` name.
        grid: The values to try for each dotted key of the settings. None is a key's default.
        settings: What all cells share: a `Settings` or a strategy file. Default: every default.
        folder: Where each finished cell is stored, so that it is never run again. Default: none.
        jobs: The number of processes. Default: `backtest.jobs`, or else one for each core.
        scheduler: The address of a Dask cluster to run on instead. Default: none.
        progress: Called as `progress(label, done, total)`. Default: none.

    Returns:
        The cells ranked by Sharpe ratio, and the result of choosing among them without hindsight.

    Example:
        >>> import sharpe
        >>> from sharpe.backtest import run_sweep
        >>> returns = sharpe.load_returns(start=2005)
        >>> sweep = run_sweep(returns, {"schedule.rebalance": ["quarterly", "annual"]}, jobs=1)
        >>> len(sweep.table)
        2
    """
    if jobs is not None and (jobs < 1 or scheduler is not None):
        raise InputError(
            f"{option('jobs')} must be 1 or more, and does not apply with {option('scheduler')}."
        )
    if scheduler is not None:
        check_address(scheduler)
    settings = resolve_settings(settings, {})
    points = _points(grid)
    chosen = [settings.replace(point) for point in points]
    market, warnings = resolve_market(returns, settings, None, None, None)
    strategies = [strategy_to_test(_first_strategy_alone(each), None) for each in chosen]
    keys = [trial_key(strategy, market) for strategy in strategies]
    if len(set(keys)) < len(keys):
        twin = next(point for point, key in zip(points, keys, strict=True) if keys.count(key) > 1)
        raise InputError(f"The grid has {twin} twice, perhaps spelt in two ways. Drop one.")

    store = TrialStore(folder)
    cells = {key: cell for key in keys if (cell := store.load(key)) and cell.complete}
    resumed = len(cells)
    report = progress or (lambda label, done, total: None)
    report("Sweep", resumed, len(keys))
    if tasks := {key: each for key, each in zip(keys, strategies, strict=True) if key not in cells}:
        store.prepare()
        store.note_outdated(cells)
        with closing(
            on_this_machine(tasks, market, jobs or settings.backtest.jobs)
            if scheduler is None
            else on_cluster(tasks, market, scheduler)
        ) as finished:
            for key, cell in finished:
                store.save(key, cell)
                cells[key] = cell
                report("Sweep", len(cells), len(keys))
    warnings += (*market.warnings, *store.warnings)
    return rank(points, chosen, [cells[key] for key in keys], market, resumed, warnings)


def _points(grid: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    if not grid:
        raise InputError(
            f"A sweep needs {option('grid')}: a setting with the values to try, such as a window of"
            " 3y and 5y."
        )
    for key, values in grid.items():
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"The grid needs a list of one or more values for {key}.")
        if key == "rebalance":
            raise InputError("To sweep the calendar, use the key schedule.rebalance.")
        if str(key).startswith(_NOT_SWEPT):
            raise InputError(
                f"{key} cannot be swept: all cells share their data, and differ only in how they "
                "trade. Set it outside the grid."
            )
    if (size := math.prod(map(len, grid.values()))) > MOST_CELLS:
        raise InputError(f"The grid has {size:,} cells, and the most is {MOST_CELLS:,}.")
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def _first_strategy_alone(settings: Settings) -> Settings:
    keys = (f"backtest.{key}" for key in type(settings.backtest).model_fields)
    changes = {key: None for key in keys if key.startswith(_NOT_SWEPT)}
    # The cells themselves are what runs side by side.
    alone = {"backtest.strategies": settings.backtest.strategies[:1], "backtest.jobs": 1}
    return settings.replace({**changes, **alone, "mixes": None})
