"""Backtests over a grid of settings, ranked on common dates and discounted for the search."""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sharpe.backtest.inputs import resolve_market, resolve_settings
from sharpe.backtest.labels import day, shown
from sharpe.backtest.metrics import performance
from sharpe.backtest.run import strategy_to_test
from sharpe.backtest.sweep.trials import Trial, TrialStore, trial_key
from sharpe.backtest.sweep.workers import check_address, on_cluster, on_this_machine
from sharpe.backtest.uncertainty import Comparison, compare, deflated_sharpe, luck_threshold
from sharpe.data import MarketData
from sharpe.errors import InputError
from sharpe.progress import Progress
from sharpe.storage import FORMAT
from sharpe.strategy import Settings
from sharpe.text import count
from sharpe.wording import option

MOST_CELLS = 10_000
_CONVINCING = 0.95
_NOT_SWEPT = (
    "data",
    "rebalance",
    "format",
    "backtest.benchmark",
    "backtest.resamples",
    "backtest.seed",
)


@dataclass(frozen=True, eq=False)
class Sweep:
    """Cells are numbered from 1 in the grid's order. Sharpe ratios are annual."""

    table: pd.DataFrame  # one row per cell, best first: the grid's keys, then the figures
    keys: tuple[str, ...]
    returns: pd.DataFrame  # net returns on the common rows, one column per cell that ran
    best_settings: Settings
    luck_threshold: float  # the best Sharpe ratio to expect of as many cells with no skill
    deflated_sharpe: float  # the confidence that the winner's true ratio is above that
    runner_up: Comparison | None
    resumed: int  # cells read back instead of run
    fingerprint: str
    warnings: tuple[str, ...]

    @property
    def best(self) -> int:
        """The number of the cell with the highest Sharpe ratio."""
        return int(self.table.index[0])

    @property
    def sentence(self) -> str:
        """The verdict on the winner, in plain words."""
        verdict = "unlikely to be" if self.deflated_sharpe >= _CONVINCING else "possibly"
        return (
            f"Trial {self.best} has the best Sharpe ratio, {self.table['sharpe'].iloc[0]:.2f}. "
            f"With no skill, the best of {self.returns.shape[1]} would be about "
            f"{self.luck_threshold:.2f}. The deflated Sharpe ratio is {self.deflated_sharpe:.3f}, "
            f"so its return over cash is {verdict} luck."
        )

    def to_dict(self) -> dict[str, Any]:
        """The JSON document of `sharpe sweep`."""
        cells = [
            {"cell": number, "settings": {key: row.pop(key) for key in self.keys}, **row}
            for number, row in self.table.to_dict("index").items()
        ]
        return {
            "format": FORMAT,
            "start": shown(self.returns.index[0]),
            "end": shown(self.returns.index[-1]),
            "cells": cells,
            "best": cells[0],
            "deflated_sharpe": self.deflated_sharpe,
            "luck_threshold": self.luck_threshold,
            "sentence": self.sentence,
            "runner_up": self.runner_up and self.runner_up.to_dict(),
            "resumed": self.resumed,
            "fingerprint": self.fingerprint,
            "warnings": self.warnings,
        }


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

    `grid` maps dotted keys of the settings to values; None is a key's default. Cells run in
    `jobs` processes (default: one per core), or on the Dask cluster at `scheduler`. With a
    `folder`, each finished cell is stored there and is never run again.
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
    cells = {key: cell for key in keys if (cell := store.load(key)) is not None}
    resumed = len(cells)
    report = progress or (lambda label, done, total: None)
    report("Sweep", resumed, len(keys))
    if tasks := {key: each for key, each in zip(keys, strategies, strict=True) if key not in cells}:
        store.prepare()
        with closing(
            on_this_machine(tasks, market, jobs)
            if scheduler is None
            else on_cluster(tasks, market, scheduler)
        ) as finished:
            for key, cell in finished:
                store.save(key, cell)
                cells[key] = cell
                report("Sweep", len(cells), len(keys))
    warnings += (*market.warnings, *store.warnings)
    return _rank(points, chosen, [cells[key] for key in keys], market, resumed, warnings)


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
    return settings.replace({**changes, "backtest.strategies": settings.backtest.strategies[:1]})


def _rank(
    points: Sequence[Mapping[str, Any]],
    settings: Sequence[Settings],
    cells: Sequence[Trial],
    market: MarketData,
    resumed: int,
    warnings: tuple[str, ...],
) -> Sweep:
    ran = {number: cell for number, cell in enumerate(cells, start=1) if cell.error is None}
    if not ran:
        error = InputError(f"No cell could run. Trial 1: {cells[0].error}")
        error.exit_code = cells[0].exit_code
        raise error
    # A longer window starts later, and Sharpe ratios over different years cannot be compared.
    common = min(len(cell.returns) for cell in ran.values())
    index, per_year = market.returns.index[-common:], market.periods_per_year
    risk_free = market.risk_free.to_numpy()[-common:]
    returns = pd.DataFrame({number: cell.returns[-common:] for number, cell in ran.items()}, index)
    figures = {
        number: {
            **performance(cell.returns[-common:], risk_free, per_year),
            "turnover": cell.turnover[-common:].mean() * per_year,
            "costs": cell.costs[-common:].mean() * per_year,
        }
        for number, cell in ran.items()
    }
    numbers = pd.RangeIndex(1, len(cells) + 1, name="cell")
    table = pd.DataFrame(points, numbers, dtype=object).join(
        pd.DataFrame.from_dict(figures, orient="index")
    )
    for outcome in next(iter(ran.values())).windows:
        counts = [cell.windows.get(outcome, math.nan) for cell in cells]
        table[outcome] = pd.Series(counts, numbers, dtype=object)
    table["error"] = pd.Series([cell.error for cell in cells], numbers, dtype=object)
    table = table.sort_values("sharpe", ascending=False, kind="stable")
    sharpes = table["sharpe"].dropna()
    if sharpes.empty:
        raise InputError("No cell has a Sharpe ratio: each stayed in cash or lost everything.")

    best = int(sharpes.index[0])
    threshold = luck_threshold(len(ran), float(np.var(sharpes, ddof=min(1, len(sharpes) - 1))))
    excess = returns[sharpes.index[:2]].to_numpy() - risk_free[:, None]
    runner_up = None
    if len(sharpes) > 1:
        names, draws = [f"Trial {best}", f"cell {sharpes.index[1]}"], settings[0].backtest
        runner_up = compare(names[0], names[1], excess, per_year, draws.resamples, draws.seed)
    if any(len(cell.returns) > common for cell in ran.values()):
        warnings += (f"Cells start on different rows, so all are scored from {day(index[0])}.",)
    if broken := [number for number in numbers if number not in ran]:
        warnings += (
            (
                f"{count(len(broken), 'cell')} could not run. Trial {broken[0]}: "
                f"{cells[broken[0] - 1].error}"
            ),
        )
    warnings += tuple(f"Trial {best}: {text}" for text in ran[best].warnings)
    return Sweep(
        table=table,
        keys=tuple(points[0]),
        returns=returns,
        best_settings=settings[best - 1],
        luck_threshold=threshold,
        deflated_sharpe=deflated_sharpe(excess[:, 0], threshold / math.sqrt(per_year)),
        runner_up=runner_up,
        resumed=resumed,
        fingerprint=market.fingerprint,
        warnings=warnings,
    )
