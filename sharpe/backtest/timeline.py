"""Time along the rows of a backtest, and what users call those rows."""

from typing import Any

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Indices

_DAYS_A_YEAR = 365.25


def elapsed_years(index: pd.Index, periods_per_year: float) -> Array:
    """Years since the first row: by the dates, and in whole months for monthly data."""
    counted = np.arange(len(index)) / periods_per_year
    if not _tells_time(index, periods_per_year):
        return counted
    years: Array = np.asarray((index - index[0]) / pd.Timedelta(days=_DAYS_A_YEAR))
    # Publishers date a month by its first day, its last day or its last trading day.
    return np.round(years * 12) / 12 if periods_per_year <= 12 else years


def new_months(index: pd.Index, periods_per_year: float) -> Indices:
    """For each row after the first, how many months have begun since the row before it."""
    if isinstance(index, pd.DatetimeIndex):
        months = np.asarray(index.year * 12 + index.month)
    else:
        months = np.arange(len(index)) * 12 // periods_per_year
    return np.diff(months).astype(np.intp)


def _tells_time(index: pd.Index, periods_per_year: float) -> bool:
    """False without dates, and where a stated frequency shows that they are mere labels."""
    if not isinstance(index, pd.DatetimeIndex):
        return False
    usual_step = np.median((index[1:] - index[:-1]) / pd.Timedelta(days=_DAYS_A_YEAR))
    # One day is 0.69 of a trading day's share of the year; other frequencies are further off.
    return bool(0.5 < usual_step * periods_per_year < 2)


def shown(labels: Any) -> Any:
    """One or more row labels as users see them: dates, or else row numbers counted from 1."""
    dated = isinstance(labels, pd.Timestamp) or np.asarray(labels).dtype.kind == "M"
    return labels if dated else labels + 1
