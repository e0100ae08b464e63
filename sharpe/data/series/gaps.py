"""The one rule for holidays and ended series."""

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Indices, Mask
from sharpe.data.series.closures import before_spring_closure

# A holiday lasts up to this share of a year: 7 trading days, and 11 at the lunar New Year.
_HOLIDAY, _SPRING_HOLIDAY = 1 / 36, 1 / 22


def holiday_rows(periods_per_year: float) -> int:
    """How many rows without a quote can be a holiday in any season: 7 trading days, or 1 week."""
    return int(periods_per_year * _HOLIDAY + 1e-9)


def holiday_rows_after(labels: pd.Index, periods_per_year: float) -> Indices:
    """How many rows without a quote can be a holiday, after a last quote on each of these rows."""
    rows = np.full(len(labels), holiday_rows(periods_per_year))
    if isinstance(labels, pd.DatetimeIndex):
        rows[before_spring_closure(labels)] = int(periods_per_year * _SPRING_HOLIDAY)
    return rows


def stale_rows(periods_per_year: float) -> int:
    """The shortest run of rows that makes an unchanged price suspect."""
    return max(3, holiday_rows(periods_per_year) + 1)


def fill_gaps(returns: Array, quoted: Mask, index: pd.Index, periods_per_year: float) -> Array:
    """Returns as known on the last row: 0 where an asset had no quote, NaN once it has stopped.

    An asset has stopped when its latest quote is older than any holiday.
    """
    if quoted.all():
        return returns
    rows = np.arange(len(returns))[:, None]
    last = len(returns) - 1 - quoted[::-1].argmax(axis=0)
    alive = len(returns) - 1 - last <= holiday_rows_after(index[last], periods_per_year)
    kept = np.logical_or.accumulate(~np.isnan(returns), axis=0) & quoted.any(axis=0)
    kept &= alive | (rows <= last)
    filled = np.where(quoted, returns, 0.0)
    filled[~kept] = np.nan
    return filled


def as_they_came(returns: Array, quoted: Mask, index: pd.Index, periods_per_year: float) -> Array:
    """Each row as it stood on its own day, when a holiday and an end still looked alike."""
    if quoted.all():
        return returns
    rows = np.arange(len(returns), dtype=np.int32)[:, None]
    last = np.maximum.accumulate(np.where(quoted, rows, -1), axis=0)
    allowed = holiday_rows_after(index, periods_per_year).astype(np.int32)
    filled = np.where(quoted, returns, 0.0)
    filled[(last < 0) | (rows - last > allowed[last])] = np.nan
    return filled
