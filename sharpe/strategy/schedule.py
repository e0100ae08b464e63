"""When to rebalance: one rule for backtests and live runs.

The rule is causal. A rebalance is due on the first row of a new calendar period, because nobody
knows on the day that a row is the last of its period.
"""

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.strategy.settings.schedule import ScheduleSettings

Trigger: TypeAlias = Literal["first", "calendar", "drift"]

_TIMES_A_YEAR = {"weekly": 52, "monthly": 12, "quarterly": 4, "annual": 1}


def trigger(
    schedule: ScheduleSettings,
    index: pd.Index,
    periods_per_year: float,
    row: int,
    last: pd.Timestamp | int | None,
    drift: float = 0.0,
) -> Trigger | None:
    """Why `row` is due, or None. `last` is the date (or row label) of the previous decision."""
    if last is None:
        return "first"
    if row % len(index) >= next_due(schedule, index, periods_per_year, last):
        return "calendar"
    return "drift" if schedule.band is not None and drift > schedule.band else None


def next_due(
    schedule: ScheduleSettings, index: pd.Index, periods_per_year: float, last: pd.Timestamp | int
) -> int:
    """The first row that the calendar makes due after `last`; `len(index)` or more if none is."""
    rebalance = schedule.rebalance
    if rebalance == "never":
        return len(index)
    if isinstance(rebalance, str):
        if isinstance(last, pd.Timestamp):
            return int(index.searchsorted(next_period(rebalance, last)))
        rebalance = rows_per_period(rebalance, periods_per_year)
    return int(index.searchsorted(last, side="right")) - 1 + rebalance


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
