"""From a panel of prices or returns, whatever its source, to checked simple returns."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.data.findings import Journal, row_name
from sharpe.data.series.calendars import PERIODS, align
from sharpe.data.series.frequency import (
    Days,
    days_of,
    infer_frequency,
    same_frequency,
    undated_error,
    usual_frequency,
    weekdays,
)
from sharpe.data.series.gaps import fill_gaps, holiday_rows
from sharpe.data.series.panel import Panel
from sharpe.data.series.quality import Returns, find_cash, find_jumps, inspect, runs
from sharpe.data.series.selection import select_dates, without_empty
from sharpe.data.settings import DataSettings
from sharpe.errors import InputError
from sharpe.text import count
from sharpe.wording import option

LARGEST_RETURN = 1e12
# So many gaps that all lack a second return are no coincidence.
_MANY_GAPS = 3


def checked_returns(
    whole: Panel, settings: DataSettings, journal: Journal
) -> tuple[Returns, Panel]:
    """The returns of the dates asked for, and the quotes behind them on their own rows."""
    quotes = without_empty(select_dates(whole, settings), settings, journal)
    _check_values(quotes)
    panel = _aligned(whole, quotes, settings, journal)
    given = settings.periods_per_year
    if settings.resample is not None and panel.days is None:
        raise InputError(
            f"The rows of {panel.source} have no dates, so drop {option('data.resample')}."
        )
    if given is None and settings.resample is not None:
        periods = PERIODS[settings.resample]
    else:
        periods = rows_per_year(panel.days, given, panel.source, journal)
    returns = own = _returns(panel, settings.start, periods)
    if panel is not quotes:
        # A split stands out on its own day, and may not in its month.
        own = _returns(quotes, None, usual_frequency(days_of(quotes.index)) or periods)
    prices = quotes.values[-len(own.values) :]
    if not quotes.is_price.all():
        prices = np.where(quotes.is_price, prices, np.nan)
    journal.add([*find_jumps(own, prices), *find_cash(returns), *inspect(returns)])
    return returns, quotes


def rows_per_year(days: Days | None, given: float | None, source: str, journal: Journal) -> float:
    """`given`, with a warning if the dates contradict it, or else what the dates give."""
    if days is None:
        if given is None:
            raise undated_error(source)
        journal.say("the rows have no dates and are taken to be oldest first.", source)
        return given
    if given is None:
        return infer_frequency(days, source)
    seen = usual_frequency(days)
    if seen is not None and not same_frequency(given, seen):
        journal.warn(
            f"{option('data.periods_per_year')} is {given:g}, but the dates give {seen:g} rows a"
            " year. Annual figures are wrong unless you mean this.",
            code="other-frequency",
            setting="data.periods_per_year",
            value=seen,
        )
    return given


def check_returns(values: Array, index: pd.Index, names: Sequence[str], remedy: str) -> None:
    wrong = (values < -1) | (values > LARGEST_RETURN)
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"{names[column]} has an impossible return of {values[row, column]:.0%} on "
            f"{row_name(index[row])}. {remedy}"
        )


def find_lost_moves(panel: Panel, journal: Journal) -> None:
    """Returns taken row by row from prices with gaps lack the row after each gap as well.

    Real holidays mostly last one row, or just the weekend, so a column without any such gap has
    probably lost the move across each of them.
    """
    if panel.days is None or panel.is_price.all() or not (missing := np.isnan(panel.values)).any():
        return
    longest = holiday_rows(usual_frequency(panel.days) or 0) + 1
    workdays = np.append(0, np.cumsum(weekdays(panel.days) < 5))
    for column in np.flatnonzero(missing.any(axis=0) & ~panel.is_price):
        firsts, lengths = runs(missing[:, column])
        inner = (firsts > 0) & (firsts + lengths < len(missing))
        span = len(missing) - lengths[~inner].sum()
        firsts, lengths = firsts[inner], lengths[inner]
        whole = (lengths == 1) | (workdays[firsts + lengths] == workdays[firsts])
        short = firsts[lengths <= longest]
        if whole.any() or not len(short) or 2 * lengths.sum() > span:
            continue
        name, first = panel.names[column], panel.days[short[0]]
        journal.warn(
            f"{name} has {count(len(short), 'gap')} of two or more returns, the first on {first},"
            " and none of one. If the returns were taken row by row from prices with holidays, the"
            " move across each gap is lost. Load the prices themselves instead.",
            "gap",
            name,
            day=panel.days[short[-1]],
            code="lost-moves",
            severity="grave" if len(short) >= _MANY_GAPS else "warning",
        )


def _aligned(whole: Panel, quotes: Panel, settings: DataSettings, journal: Journal) -> Panel:
    """`quotes` on one calendar. The first row may need rows of `whole` from before the start."""
    if quotes.days is None:
        return quotes
    wider = quotes
    if settings.start is not None:
        start = max(settings.start, quotes.days[0].item()) - timedelta(days=40)
        earlier = settings.model_copy(update={"start": start.replace(day=1)})
        kept = set(quotes.names)
        wider = whole.columns([at for at, name in enumerate(whole.names) if name in kept])
        wider = without_empty(select_dates(wider, earlier), earlier, Journal())
    aligned = align(wider, settings.resample, journal, whole.days)
    if aligned is wider:
        return quotes
    aligned = without_empty(aligned, settings, journal)
    if settings.start is not None:
        aligned = without_empty(select_dates(aligned, settings), settings, journal)
        _check_values(aligned)
    return aligned


def _check_values(panel: Panel) -> None:
    if (wrong := (panel.values <= 0) & panel.is_price).any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"{panel.source}: {panel.names[column]} has the price {panel.values[row, column]:g} on"
            f" {row_name(panel.index[row])}. A price must be positive: correct it, empty the cell,"
            f" or use {option('data.exclude')}, {option('data.start')} or {option('data.end')}. If"
            f" these are returns, use {option('data.kind')}."
        )
    if not panel.is_price.all():
        given = panel.columns(np.flatnonzero(~panel.is_price).tolist())
        kinds = option("data.kind", "percent", "log-returns", "prices")
        remedy = f"Correct it in {panel.source}, or use {kinds}."
        check_returns(given.values, given.index, given.names, remedy)


def _returns(panel: Panel, start: date | None, periods: float) -> Returns:
    """Each price's return is from the asset's last quote, so a holiday loses nothing."""
    values, index = panel.values, panel.index
    known = ~np.isnan(values)
    earlier = values
    if not known.all():
        rows = np.maximum.accumulate(np.where(known, np.arange(len(values))[:, None], 0))
        earlier = np.take_along_axis(values, rows, axis=0)
    returns = np.empty_like(values) if panel.is_price.all() else values.copy()
    returns[0] = values[0]
    with np.errstate(over="ignore"):
        np.divide(values[1:], earlier[:-1], out=returns[1:], where=panel.is_price)
    returns -= panel.is_price
    returns[0, panel.is_price] = np.nan
    quoted = ~np.isnan(returns)
    if earlier is not values:
        # A holiday just after the first price is no late listing.
        returns[1:][~known[1:] & ~np.isnan(earlier[:-1]) & panel.is_price] = 0.0
    first = int(quoted.any(axis=1).argmax())
    if start is not None:
        first = max(first, int(days_of(index).searchsorted(np.datetime64(start))))
    if first == len(index):
        raise InputError(
            f"{panel.source} has no whole period after {option('data.start')}. Move it back."
        )
    index = index[first:] if panel.days is not None else pd.RangeIndex(len(index) - first)
    returns, quoted = fill_gaps(returns[first:], quoted[first:], index, periods), quoted[first:]
    check_returns(returns, index, panel.names, f"Check its prices in {panel.source}.")
    return Returns(returns, index, panel.names, periods, quoted)
