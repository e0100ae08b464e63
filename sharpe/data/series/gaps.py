"""The one rule for holidays and ended series."""

import numpy as np

from sharpe.arrays import Array, Mask


def holiday_rows(periods_per_year: float) -> int:
    """How many rows without a quote can still be a holiday: 7 trading days, or 1 week."""
    return int(periods_per_year // 36)


def stale_rows(periods_per_year: float) -> int:
    """The shortest run of rows that makes an unchanged price suspect."""
    return max(3, holiday_rows(periods_per_year) + 1)


def fill_gaps(returns: Array, quoted: Mask, periods_per_year: float) -> Array:
    """Returns as known on the last row: 0 where an asset had no quote, NaN once it has stopped.

    An asset has stopped when its latest quote is older than any holiday.
    """
    if quoted.all():
        return returns
    rows = np.arange(len(returns))[:, None]
    last = len(returns) - 1 - quoted[::-1].argmax(axis=0)
    alive = quoted[-1 - holiday_rows(periods_per_year) :].any(axis=0)
    listed = np.logical_or.accumulate(~np.isnan(returns), axis=0) & quoted.any(axis=0)
    return np.where(listed & (alive | (rows <= last)), np.where(quoted, returns, 0.0), np.nan)
