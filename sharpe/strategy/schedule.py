"""When to rebalance: one rule for backtests and live runs.

The rule is causal. A rebalance is due on the first row of a new calendar period, because nobody
knows on the day that a row is the last of its period.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.strategy.settings.schedule import ScheduleSettings

Trigger: TypeAlias = Literal["first", "calendar", "drift"]
Label: TypeAlias = pd.Timestamp | int

_TIMES_A_YEAR = {"weekly": 52, "monthly": 12, "quarterly": 4, "annual": 1}


@dataclass(frozen=True, eq=False)
class DueDates:
    """A schedule on the rows of some data."""

    schedule: ScheduleSettings
    index: pd.Index
    periods_per_year: float
    # A backtest asks about the same last decision on every row, and for every strategy.
    _due: dict[Label, int] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def labels(self) -> list[Any]:
        """The index as a list, which is much quicker to look into."""
        return self.index.tolist()

    def trigger(self, row: int, last: Label | None, drift: float = 0.0) -> Trigger | None:
        """Why `row` is due, or None. `last` is the date (or row label) of the previous decision."""
        if last is None:
            return "first"
        if row >= self.next_due(last):
            return "calendar"
        band = self.schedule.band
        return "drift" if band is not None and drift > band else None

    def next_due(self, last: Label) -> int:
        """The first row that the calendar makes due after `last`; past the end if none is."""
        if (row := self._due.get(last)) is None:
            row = self._due[last] = self._find(last)
        return row

    def _find(self, last: Label) -> int:
        rebalance = self.schedule.rebalance
        if rebalance == "never":
            return len(self.index)
        if isinstance(rebalance, str):
            if isinstance(last, pd.Timestamp):
                return bisect_left(self.labels, next_period(rebalance, last))
            rebalance = rows_per_period(rebalance, self.periods_per_year)
        return bisect_right(self.labels, last) - 1 + rebalance


def next_period(calendar: str, day: pd.Timestamp) -> pd.Timestamp:
    """The day on which the week (from Monday), month, quarter or year after that of `day` opens."""
    if calendar == "weekly":
        return day.normalize() + pd.DateOffset(days=7 - day.weekday())
    months = 12 // _TIMES_A_YEAR[calendar]
    years, month = divmod(((day.month - 1) // months + 1) * months, 12)
    return pd.Timestamp(year=day.year + years, month=month + 1, day=1, tz=day.tz)


def rows_per_period(calendar: str, periods_per_year: float) -> int:
    """What a calendar period means where rows have no dates."""
    return max(1, round(periods_per_year / _TIMES_A_YEAR[calendar]))


def largest_drift(weights: Array, target: Array) -> float:
    """The distance that the band limits: the largest gap between a weight and its target."""
    return float(np.abs(weights - target).max(initial=0.0))
