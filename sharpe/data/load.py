"""From the data settings to checked returns."""

import warnings
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Mask
from sharpe.data import bundled
from sharpe.data.findings import DataWarning, Journal, when
from sharpe.data.frames.checks import check_returns
from sharpe.data.layouts.kinds import interpret
from sharpe.data.layouts.market_files import read_files
from sharpe.data.market import MarketData
from sharpe.data.parsing.source import Uploads
from sharpe.data.rates import RateSeries, rate_on_rows, read_rate_file
from sharpe.data.series.adjustments import report_repairs
from sharpe.data.series.calendars import PERIODS, align, dated_by_close
from sharpe.data.series.frequency import (
    days_of,
    frequency_name,
    infer_frequency,
    undated_error,
    usual_frequency,
)
from sharpe.data.series.gaps import fill_gaps
from sharpe.data.series.panel import Panel, combine
from sharpe.data.series.quality import find_jumps, inspect
from sharpe.data.series.selection import select_assets, select_dates, without_empty
from sharpe.data.settings import DataSettings
from sharpe.data.yahoo.cache import CacheFolder, Store
from sharpe.data.yahoo.client import PriceHistory
from sharpe.data.yahoo.feed import Feed
from sharpe.data.yahoo.tickers import Downloads, read_bill_rate, read_tickers
from sharpe.errors import DataUnavailableError, InputError
from sharpe.progress import Progress
from sharpe.text import listing
from sharpe.wording import option


def load_returns(*files: str | Path | list[str] | list[Path], **settings: Any) -> pd.DataFrame:
    """Simple returns, oldest first, from files, from `tickers=[...]` or from the bundled sample.

    The keywords are those of `DataSettings`. What is suspect in the data is issued as a
    `DataWarning`. The frame's `attrs` carry its frequency and risk-free rate.
    """
    paths = [path for given in files for path in (given if isinstance(given, list) else [given])]
    if files and not paths:
        raise InputError("The list of files is empty.")
    named: dict[str, Any] = {"files": paths} if paths else {}
    market = load_market(DataSettings(**named, **settings))
    for message in market.warnings:
        warnings.warn(message, DataWarning, stacklevel=2)
    return market.to_frame()


def load_market(
    settings: DataSettings,
    *,
    uploads: Uploads = None,
    progress: Progress | None = None,
    downloads: dict[str, PriceHistory] | None = None,
    fresh_from: date | None = None,
) -> MarketData:
    """The returns that `settings` describe, with how they were read and what is suspect.

    With `uploads`, file names are looked up there, and neither files nor the cache on disk are
    touched. `downloads` takes the cache's place. `progress(label, done, total)` follows Yahoo.
    """
    journal = Journal()
    store: Store = {} if downloads is None else downloads
    if uploads is None and downloads is None:
        store = CacheFolder(settings.cache)
    feed = Feed(settings, store, journal, progress, fresh_from)
    panels, yahoo, own_rate = _sources(settings, uploads, feed, journal)
    if yahoo.known_until is not None:
        settings = _up_to(yahoo.known_until, settings, feed)
    panel = combine(dated_by_close(panels, settings.resample is not None, journal), journal)
    panel = select_assets(panel, settings, journal)
    quotes = without_empty(select_dates(panel, settings), settings, journal)
    _check_values(quotes)
    panel = _aligned(panel, quotes, settings, journal)
    periods = _frequency(panel, settings, journal)

    returns, quoted = _returns(panel, settings.start, periods)
    if panel is quotes:
        journal.add(find_jumps(returns, periods, _prices_on(returns, panel)))
    else:
        # A split stands out on its own day, and may not in its month.
        quoted_periods = usual_frequency(days_of(quotes.index)) or periods
        daily = _returns(quotes, None, quoted_periods)[0]
        journal.add(find_jumps(daily, quoted_periods, _prices_on(daily, quotes)))
    journal.add(inspect(returns, quoted, periods))
    _describe(returns, periods, journal)
    rate = _risk_free(returns.index, periods, settings, own_rate, uploads, feed, journal)
    if rate.any() and "Mkt-RF" in returns.columns:
        journal.warn(
            "Mkt-RF and the factors beside it are excess returns already, so the risk-free rate is"
            f" taken off them twice. Use {option('data.risk_free', 0)}, or {option('data.exclude')}"
            " them.",
            "rate",
            "Mkt-RF",
        )
    first, last = settings.start or date.min, settings.end or date.max
    repairs = tuple(each for each in yahoo.repairs if first <= each.date <= last)
    report_repairs(repairs, journal)
    findings = tuple(dict.fromkeys(journal.findings))
    closes = _closes(quotes, returns.columns)
    return MarketData(
        returns,
        periods,
        rate,
        closes,
        yahoo.currency,
        journal.lines,
        findings,
        quoted,
        yahoo.splits,
        yahoo.dividends,
        repairs,
        tuple(feed.unrefreshed),
    )


def _up_to(day: date, settings: DataSettings, feed: Feed) -> DataSettings:
    if settings.start is not None and day < settings.start:
        raise DataUnavailableError(
            f"{listing(feed.unrefreshed)} could not be refreshed, and the cached prices stop on"
            f" {day}, before {option('data.start')}. Try again when Yahoo can be reached."
        )
    return settings.model_copy(update={"end": min(day, settings.end or day)})


def _sources(
    settings: DataSettings, uploads: Uploads, feed: Feed, journal: Journal
) -> tuple[list[Panel], Downloads, RateSeries | None]:
    if settings.currency and (settings.files or not settings.tickers):
        journal.warn(
            f"{option('data.currency')} converts only Yahoo's prices. Other data is taken to be in "
            f"{settings.currency} already."
        )
    if not settings.files and not settings.tickers:
        journal.say(bundled.NOTICE)
        panel, rate = bundled.read_sample()
        return [panel], Downloads(), rate
    readings = read_files(settings, uploads, journal)
    panels = [interpret(reading, settings, journal) for reading in readings]
    if not settings.tickers:
        return panels, Downloads(), None
    yahoo = read_tickers(settings, feed, journal)
    if panels and not settings.currency:
        journal.say(f"The files are taken to be in {yahoo.currency}, like the tickers.")
    return [*panels, *yahoo.panels], yahoo, None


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
    aligned = align(wider, settings.resample, journal)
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
            f" {when(panel.index, row)}. A price must be positive: correct it or empty the cell, or"
            f" use {option('data.exclude')}, {option('data.start')} or {option('data.end')}. If"
            f" these are returns, use {option('data.kind')}."
        )
    if not panel.is_price.all():
        given = panel.columns(np.flatnonzero(~panel.is_price).tolist())
        check_returns(
            pd.DataFrame(given.values, given.index, given.names, copy=False),
            f"Correct it in {panel.source}, or use"
            f" {option('data.kind', 'percent', 'log-returns', 'prices')}.",
        )


def _frequency(panel: Panel, settings: DataSettings, journal: Journal) -> float:
    given = settings.periods_per_year
    if panel.days is None:
        if given is None:
            raise undated_error(panel.source)
        if settings.resample is not None:
            raise InputError(
                f"The rows of {panel.source} have no dates, so drop {option('data.resample')}."
            )
        journal.say("the rows have no dates and are taken to be oldest first.", panel.source)
        return given
    if given is None:
        if settings.resample is not None:
            return PERIODS[settings.resample]
        return infer_frequency(panel.days, panel.source)
    seen = usual_frequency(panel.days)
    if seen is not None and not 0.8 < given / seen < 1.25:
        journal.warn(
            f"{option('data.periods_per_year')} is {given:g}, but the dates give {seen:g} rows a"
            " year. Annual figures are wrong unless you mean this."
        )
    return given


def _returns(panel: Panel, start: date | None, periods: float) -> tuple[pd.DataFrame, Mask]:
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
    returns, quoted = fill_gaps(returns[first:], quoted[first:], periods), quoted[first:]
    index = index[first:] if panel.days is not None else pd.RangeIndex(len(returns))
    frame = pd.DataFrame(returns, index, panel.names, copy=False)
    check_returns(frame, f"Check its prices in {panel.source}.")
    return frame, quoted


def _prices_on(returns: pd.DataFrame, panel: Panel) -> Array:
    prices = panel.values[len(panel.values) - len(returns) :]
    return prices if panel.is_price.all() else np.where(panel.is_price, prices, np.nan)


def _closes(panel: Panel, names: pd.Index) -> pd.DataFrame | None:
    if not panel.is_price.any():
        return None
    closes = panel.values if panel.closes is None else panel.closes
    if panel.closes is not None or not panel.is_price.all():
        closes = np.where(panel.is_price & (closes > 0), closes, np.nan)
    frame = pd.DataFrame(closes, panel.index, panel.names, copy=False)
    return frame if len(names) == len(panel.names) else frame[names]


def _describe(returns: pd.DataFrame, periods: float, journal: Journal) -> None:
    rows, assets = returns.shape
    journal.say(
        f"{assets:,} asset{'s' * (assets > 1)}, {rows:,} {frequency_name(periods)} returns "
        f"({periods:g} a year), {when(returns.index, 0)} to {when(returns.index, -1)}."
    )
    if (late := np.isnan(returns.to_numpy()[0])).any():
        journal.say(f"Listed later, and not filled in before: {listing(returns.columns[late])}.")


def _risk_free(
    index: pd.Index,
    periods: float,
    settings: DataSettings,
    own: RateSeries | None,
    uploads: Uploads,
    feed: Feed,
    journal: Journal,
) -> pd.Series:
    given = settings.risk_free
    if isinstance(given, float) or (given is None and own is None):
        hint = f" (the default; {option('data.risk_free')} sets it)" if given is None else ""
        journal.say(f"Risk-free rate: {given or 0:.2%} a year{hint}.")
        return pd.Series((given or 0.0) / periods, index, name="risk_free")
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(f"The data has no dates to match {given} with. Give one annual rate.")
    if isinstance(given, Path):
        series = read_rate_file(given, settings, uploads, journal)
    else:
        series = own if given is None and own is not None else read_bill_rate(feed, journal)
    rates = rate_on_rows(series, days_of(index), periods, journal)
    journal.say(
        f"Risk-free rate: {series.source} (to {series.days[-1]}), {rates.mean() * periods:.2%} a "
        f"year on average and {rates[-1] * periods:.2%} on the last row."
    )
    return pd.Series(rates, index, name="risk_free")
