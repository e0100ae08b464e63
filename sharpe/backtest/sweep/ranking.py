"""A sweep's cells, ranked on common dates and discounted for the search."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sharpe.backtest.run import lag_of
from sharpe.backtest.sweep.trials import Trial, for_reader
from sharpe.backtest.sweep.walk_forward import WalkForward, walk_forward
from sharpe.backtest.timeline import elapsed_years, shown
from sharpe.backtest.uncertainty import Comparison, compare, deflated_sharpe, luck_threshold
from sharpe.data import MarketData
from sharpe.data.findings import row_name
from sharpe.errors import InputError
from sharpe.notices import HasNotices, Notice, as_notice, notice_fields, ranked
from sharpe.performance import performance
from sharpe.storage import FORMAT
from sharpe.strategy import Settings
from sharpe.text import count

_CONVINCING = 0.95  # the usual level of confidence


@dataclass(frozen=True, eq=False)
class Sweep(HasNotices):
    """The cells of a grid, numbered from 1 in its order. Sharpe ratios are annual.

    Attributes:
        table: One row for each cell, best first: the grid's keys, then the figures.
        keys: The grid's keys.
        returns: Net returns on the rows that all cells share, one column for each cell that ran.
        best_settings: The winner's settings.
        luck_threshold: The best Sharpe ratio to expect of as many cells with no skill.
        deflated_sharpe: The confidence, from 0 to 1, that the winner's true ratio is above that.
        runner_up: The winner against the second best, if there is one.
        resumed: How many cells were read back instead of run.
        fingerprint: A SHA-256 of the data.
        warnings: What to check before trusting the result.
        walk_forward: The result of choosing the cell without hindsight. None on too few rows.
    """

    table: pd.DataFrame
    keys: tuple[str, ...]
    returns: pd.DataFrame
    best_settings: Settings
    luck_threshold: float
    deflated_sharpe: float
    runner_up: Comparison | None
    resumed: int
    fingerprint: str
    warnings: tuple[str, ...]
    walk_forward: WalkForward | None = None

    @property
    def best(self) -> int:
        """The number of the cell with the highest Sharpe ratio."""
        return int(self.table.index[0])

    @property
    def sentence(self) -> str:
        """The verdict on the winner, in plain words."""
        verdict = "unlikely to be" if self.deflated_sharpe >= _CONVINCING else "possibly"
        return (
            f"Cell {self.best} has the best Sharpe ratio, {self.table['sharpe'].iloc[0]:.2f}. "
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
            "walk_forward": self.walk_forward and self.walk_forward.to_dict(),
            **notice_fields(self.warnings),
        }


def rank(
    points: Sequence[Mapping[str, Any]],
    settings: Sequence[Settings],
    cells: Sequence[Trial],
    market: MarketData,
    resumed: int,
    warnings: tuple[str, ...],
) -> Sweep:
    cells = [replace(cell, error=cell.error and for_reader(cell.error)) for cell in cells]
    ran = {number: cell for number, cell in enumerate(cells, start=1) if cell.error is None}
    if not ran:
        error = InputError(f"No cell could run. Cell 1: {cells[0].error}")
        error.exit_code = cells[0].exit_code
        raise error
    # A longer window starts later, and Sharpe ratios over different years cannot be compared.
    common = min(len(cell.returns) for cell in ran.values())
    index, per_year = market.returns.index[-common:], market.periods_per_year
    risk_free = market.risk_free.to_numpy()[-common:]
    returns = pd.DataFrame({number: cell.returns[-common:] for number, cell in ran.items()}, index)
    years = float(elapsed_years(market.returns.index[-common - 1 :], per_year)[-1])
    figures = {
        number: {
            **performance(cell.returns[-common:], risk_free, per_year, years),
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
        names, draws = [f"Cell {best}", f"cell {sharpes.index[1]}"], settings[0].backtest
        runner_up = compare(names[0], names[1], excess, per_year, draws.resamples, draws.seed)
    holdings = {number: cell.holdings for number, cell in ran.items() if cell.holdings}
    lag = max(lag_of(settings[number - 1], per_year) for number in ran)
    followed = walk_forward(returns, holdings, best, lag, market)
    warnings += tuple(_of_cells(cells, best, index, followed))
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
        warnings=ranked(warnings),
        walk_forward=followed,
    )


def _of_cells(
    cells: Sequence[Trial], best: int, index: pd.Index, followed: WalkForward | None
) -> Iterator[Notice]:
    if any(len(cell.returns) > len(index) for cell in cells):
        message = f"Cells start on different rows, so all are scored from {row_name(index[0])}."
        yield Notice(message, "common-rows", "info")
    if broken := [(n, cell.error) for n, cell in enumerate(cells, start=1) if cell.error]:
        (first, error), size = broken[0], count(len(broken), "cell")
        yield Notice(f"{size} could not run. Cell {first}: {error}", "failed-cells")
    if followed is None:
        yield Notice(
            "The winner is chosen with hindsight. The cells share too few rows to test choosing "
            "without it, which takes over a year.",
            "no-walk-forward",
        )
    for notice in map(as_notice, cells[best - 1].warnings):
        yield notice.replace_facts(message=f"Cell {best}: {for_reader(notice)}")
