"""The past returns that one decision may see, and the assets that it may hold."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sharpe.arrays import Array, Mask
from sharpe.data import MarketData, is_cash_like
from sharpe.data.frames.checks import CheckedFrame
from sharpe.errors import InputError
from sharpe.fields.values import span_rows
from sharpe.scenarios.settings import ScenarioSettings
from sharpe.text import listing

FEWEST_ROWS = 3


@dataclass(frozen=True, eq=False)
class Window:
    """Simple returns per period, oldest first. NaN only before a listing and after the end."""

    assets: tuple[str, ...]
    returns: Array  # (T, N)
    risk_free: Array  # (T,)
    dates: NDArray[np.datetime64] | None
    periods_per_year: float
    first_row: int = 0  # where the window starts in the whole history
    history: "Window | None" = None  # every row up to the window's last, for named periods
    origin: int = 0  # the number of the history's first row, where rows have no dates

    @classmethod
    def of(cls, market: MarketData) -> Self:
        """All the rows of a market."""
        returns, rate = market.returns, market.risk_free.to_numpy()
        parts = returns.to_numpy(), returns.index, returns.columns, market.periods_per_year, rate
        return cls.of_frame(CheckedFrame(*parts))

    @classmethod
    def of_frame(cls, frame: CheckedFrame) -> Self:
        index = frame.index
        return cls(
            tuple(frame.names.tolist()),
            frame.values,
            frame.risk_free,
            np.asarray(index) if isinstance(index, pd.DatetimeIndex) else None,
            frame.periods_per_year,
            origin=index.start if isinstance(index, pd.RangeIndex) else 0,
        )

    def cut(self, first: int, last: int) -> Self:
        """Rows `first` to `last`, both inclusive, with no way to reach a later row."""
        whole = self.history or self
        end = self.first_row - whole.first_row + last
        return self._rows(first, last, history=whole._rows(0, end, history=None))

    def _rows(self, first: int, last: int, history: "Window | None") -> Self:
        rows = slice(first, last + 1)
        return type(self)(
            self.assets,
            self.returns[rows],
            self.risk_free[rows],
            None if self.dates is None else self.dates[rows],
            self.periods_per_year,
            self.first_row + first,
            history,
            self.origin,
        )


def eligible(window: Window, settings: ScenarioSettings) -> tuple[Mask, tuple[str, ...]]:
    """Which assets may be held, and a warning for each reason to leave some out.

    An asset needs a return in the last row and `min_history` of them in the window, and must
    not be cash.
    """
    returns = window.returns
    if len(returns) < FEWEST_ROWS:
        raise InputError(
            f"The window has {len(returns)} returns, but estimates need at least {FEWEST_ROWS}. "
            "Use a longer window or more data."
        )
    warnings = []
    cash = is_cash_like(returns, window.periods_per_year)
    if (cash | np.isnan(returns[-1])).all() and (moving := cash & _rises_and_falls(returns)).any():
        cash = cash & ~moving
        warnings.append("Every asset moves as little as cash does. Check the returns' units.")
    reasons = {}
    if np.isnan(returns[0] + returns[-1]).any():
        present = ~np.isnan(returns)
        counts = present.sum(axis=0)
        longest = int(counts[present[-1] & ~cash].max(initial=0))
        needed = _rows_needed(longest, window.periods_per_year, settings)
        reasons["no returns in the window"] = counts == 0
        reasons["the series has ended"] = ~present[-1]
        reasons[f"fewer than {needed} returns in the window (scenarios.min_history)"] = (
            counts < needed
        )
    reasons["constant or cash-like"] = cash

    kept = np.ones(len(window.assets), dtype=bool)
    for reason, applies in reasons.items():
        if len(left_out := (applies & kept).nonzero()[0]):
            names = listing((window.assets[column] for column in left_out), most=50)
            warnings.append(f"Left out {names}: {reason}.")
            kept[left_out] = False
    return kept, tuple(warnings)


def _rises_and_falls(returns: Array) -> Mask:
    """Which columns go each way in a fifth of the rows or more, as no deposit does."""
    rises, falls = (returns > 1e-12).sum(axis=0), (returns < -1e-12).sum(axis=0)
    return np.asarray(5 * np.minimum(rises, falls) >= len(returns))


def _rows_needed(rows: int, periods_per_year: float, settings: ScenarioSettings) -> int:
    if settings.min_history is None:
        return max(FEWEST_ROWS, min(span_rows("3y", periods_per_year), (rows + 1) // 2))
    return max(FEWEST_ROWS, min(span_rows(settings.min_history, periods_per_year), rows))
