"""The one rule for holidays and ended series, and the days on which a market was closed."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Indices, Mask
from sharpe.data.series.frequency import Days

# A holiday lasts up to this share of a year: 7 trading days, and 11 at the lunar New Year.
_HOLIDAY, _SPRING_HOLIDAY = 1 / 36, 1 / 22
# Around the lunar New Year, Taiwan and China close for up to 11 weekdays. These are the days of
# the year, from 0, on which the last trade before it can fall: 11 January to 20 February.
_SPRING = 10, 50
# Their last trade can be this many days before the New Year, and their first this many after.
_LUNAR_SPAN = 9
_NEW_MOON, _LUNAR_MONTH = date(2000, 1, 7), 29.530589
# Most markets close on these days, so they count as closed unless another year shows a trade.
_YEAR_END = {(12, 24), (12, 25), (12, 26), (12, 31), (1, 1), (1, 2), (1, 3)}
# Holidays change over the decades.
_YEARS_COMPARED = 5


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


def before_spring_closure(days: Any) -> Mask:
    """Which of these days can be the last before a closure for the lunar New Year."""
    days = np.asarray(days, dtype="datetime64[D]")
    day_of_year = (days - days.astype("datetime64[Y]")).astype(int)
    return np.asarray((day_of_year >= _SPRING[0]) & (day_of_year <= _SPRING[1]))


def only_closures(first: np.datetime64, last: np.datetime64, traded: Days) -> bool:
    """Was the market closed on each weekday from `first` to `last`, going by its other years?"""
    days = np.arange(first, last + np.timedelta64(1, "D"))
    seen = set(traded.tolist())
    if seen.intersection(days.tolist()):
        return False
    span = traded[0].item(), traded[-1].item()
    return all(_is_closure(day, seen, span) for day in days[np.is_busday(days)].tolist())


def _is_closure(day: date, traded: set[date], span: tuple[date, date]) -> bool:
    def closed(days: Iterator[date]) -> list[bool]:
        return [d not in traded for d in days if span[0] <= d <= span[1] and d.weekday() < 5]

    near = range(day.year - _YEARS_COMPARED, day.year + _YEARS_COMPARED + 1)
    years = [year for year in near if year != day.year and 1 < year < date.max.year]
    after_easter = day - _easter(day.year)
    if after_easter.days in (-3, -2, 1):
        same = closed(_easter(year) + after_easter for year in years)
        if all(same) and (same or after_easter.days == -2):
            return True
    if abs((day - _lunar_new_year(day.year)).days) <= _LUNAR_SPAN:
        same = closed(_lunar_new_year(year) + timedelta(n) for year in years for n in (1, 2))
        if same and all(same):
            return True
    if (day.month, day.day) == (2, 29):
        return False
    same = closed(day.replace(year=year) for year in years)
    if all(same) and (same or (day.month, day.day) in _YEAR_END):
        return True
    # A holiday such as the last Monday of May, or the first of September.
    last = day.day > 7
    same = closed(_outer_weekday(year, day.month, day.weekday(), last) for year in years)
    return (
        bool(same) and all(same) and day == _outer_weekday(day.year, day.month, day.weekday(), last)
    )


def _outer_weekday(year: int, month: int, weekday: int, last: bool) -> date:
    """The first or the last such weekday of a month."""
    week = (
        date(year + month // 12, month % 12 + 1, 1) - timedelta(7) if last else date(year, month, 1)
    )
    return week + timedelta((weekday - week.weekday()) % 7)


def _easter(year: int) -> date:
    return (datetime(year, 1, 1) + pd.offsets.Easter()).date()


def _lunar_new_year(year: int) -> date:
    """The first new moon from 21 January on, to within a day."""
    months = np.ceil((date(year, 1, 21) - _NEW_MOON).days / _LUNAR_MONTH)
    return _NEW_MOON + timedelta(int(months * _LUNAR_MONTH))
