"""From the data settings to checked returns."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import chain, compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sharpe.column_labels import own_labels
from sharpe.data import bundled
from sharpe.data.findings import DataWarning, Journal, row_name
from sharpe.data.frames.conversion import is_table, read_frames
from sharpe.data.layouts.kinds import interpret
from sharpe.data.layouts.market_files import read_files
from sharpe.data.market import MarketData
from sharpe.data.parsing.source import Uploads
from sharpe.data.rates import RateSeries, rate_on_rows, read_rate_file
from sharpe.data.series.adjustments import report_repairs
from sharpe.data.series.calendars import dated_by_close
from sharpe.data.series.cash_like import rate_asset, rate_of_asset
from sharpe.data.series.ends import early_ends, files_ending_early, to_common_end
from sharpe.data.series.events import Repair
from sharpe.data.series.frequency import days_of, frequency_name
from sharpe.data.series.panel import Panel, combine
from sharpe.data.series.quality import Returns
from sharpe.data.series.returns import checked_returns, find_lost_moves
from sharpe.data.series.selection import new_name, renamed, select_assets, under_old_names
from sharpe.data.settings import DataSettings
from sharpe.data.yahoo.cache import CacheFolder, Store
from sharpe.data.yahoo.feed import Feed
from sharpe.data.yahoo.tickers import Downloads, read_bill_rate, read_tickers
from sharpe.errors import DataUnavailableError, InputError
from sharpe.progress import Progress
from sharpe.text import count, listing
from sharpe.wording import option


def load_returns(*files: Any, **settings: Any) -> pd.DataFrame:
    """Checked simple returns from files, tables, Yahoo or the bundled sample.

    What is suspect in the data is issued as a `DataWarning`.

    Args:
        *files: Paths, or pandas, polars or Arrow tables, of prices or returns; or lists of these.
            A table is read as a file with its content would be. Default: none, which means the
            `tickers` or else the bundled sample.
        **settings: Any field of `DataSettings`, such as `tickers`, `start` or `resample`.

    Returns:
        Fractions, oldest first, with a column for each asset. NaN marks the rows before an asset
        lists and after it ends. The frame's `attrs` carry its frequency and risk-free rate.

    Example:
        >>> import pandas as pd
        >>> from sharpe import load_returns
        >>> days = pd.bdate_range("2024-01-08", periods=4)
        >>> prices = pd.DataFrame({"A": [100, 110, None, 99], "B": [50, 51, 52, 50]}, days)
        >>> load_returns(prices)["A"].round(2).tolist()
        [0.1, 0.0, -0.1]
    """
    given = [each for one in files for each in (one if isinstance(one, list | tuple) else [one])]
    if files and not given:
        raise InputError("The list of files is empty.")
    paths = [each for each in given if not is_table(each)]
    named: dict[str, Any] = {"files": paths} if paths else {}
    chosen = DataSettings(**named, **settings)
    market = load_market(chosen, frames=[each for each in given if is_table(each)])
    for notice in market.warnings:
        warnings.warn(DataWarning(notice), stacklevel=2)
    returns = market.to_frame()
    rates = {each.attrs.get("risk_free") for each in given if isinstance(each, pd.DataFrame)}
    if chosen.risk_free is None and len(rates := rates - {None}) == 1:  # from an earlier load
        returns.attrs["risk_free"] = rates.pop()
    if chosen.assets:  # so that later checks do not leave out what was asked for
        returns.attrs["assets_named"] = True
    return returns


def load_market(
    settings: DataSettings,
    *,
    uploads: Uploads = None,
    progress: Progress | None = None,
    downloads: Store | None = None,
    fresh_from: date | None = None,
    frames: Sequence[Any] = (),
) -> MarketData:
    """The returns that `settings` describe, with how they were read and what is suspect.

    Args:
        settings: Where the data comes from and how to read it.
        uploads: The content of each file by its name. With it, neither files nor the cache on
            disk are touched. Default: files are read from the disk.
        progress: Called as `progress(label, done, total)` while tickers download. Default: none.
        downloads: A dict that takes the place of the cache. It keeps what was downloaded even if
            the call fails, so that the next call asks only for the rest. Default: the cache.
        fresh_from: A cached ticker that stops before this day is asked for again, however new its
            copy is. Default: a copy serves until it expires.
        frames: pandas, polars or Arrow tables to read beside any files and tickers. Default: none.

    Example:
        >>> from sharpe.data import DataSettings, load_market
        >>> load_market(DataSettings(start="2000", end="2009")).returns.shape
        (120, 12)
    """
    journal = Journal()
    store: Store = {} if downloads is None else downloads
    if uploads is None and downloads is None:
        store = CacheFolder(settings.cache)
    feed = Feed(settings, store, journal, progress, fresh_from)
    files, yahoo, own_rate = _sources(settings, uploads, frames, feed, journal)
    if yahoo.known_until is not None:
        settings = _up_to(yahoo.known_until, settings, feed)
    panels = renamed([*files, *yahoo.panels], settings, journal)
    panels = dated_by_close(panels, settings.resample is not None, journal)
    early_files = files_ending_early(panels[: len(files)], panels[len(files) :])
    whole = select_assets(combine(panels, journal), settings, journal)
    if settings.ends == "common":
        settings = to_common_end(whole, settings, journal)
    returns, quotes = checked_returns(whole, settings, journal)
    _describe(returns, journal)
    rate = _risk_free(returns, settings, own_rate, uploads, feed, journal)
    if rate.any() and "Mkt-RF" in returns.names:
        journal.warn(
            "Mkt-RF and the factors beside it are excess returns already, so the risk-free rate is"
            f" taken off them twice. Use {option('data.risk_free', 0)}, or leave them out with"
            f" {option('data.exclude')}.",
            "rate",
            "Mkt-RF",
            code="excess-returns",
            setting="data.risk_free",
            value=0,
        )
    repairs = _repairs(returns, settings, journal)
    early = early_files if settings.ends == "auto" else None
    if ends := early_ends(returns, early):
        journal.add([ends.finding()])
    # A source's findings may concern assets that were not asked for.
    unused = {name for panel in panels for name in panel.names} - set(whole.names)
    findings = (f for f in journal.findings if f.asset not in unused or f.kind != "gap")
    return MarketData(
        pd.DataFrame(returns.values, returns.index, list(returns.names), copy=False),
        returns.periods,
        rate,
        _closes(quotes, returns.names),
        yahoo.currency,
        journal.lines,
        tuple(dict.fromkeys(findings)),
        returns.quoted,
        splits=yahoo.splits,
        dividends=yahoo.dividends,
        repairs=repairs,
        unrefreshed=tuple(new_name(ticker, settings) for ticker in feed.unrefreshed),
        early_files=early,
        own_labels=own_labels(returns.names),
    )


def _up_to(day: date, settings: DataSettings, feed: Feed) -> DataSettings:
    if settings.start is not None and day < settings.start:
        raise DataUnavailableError(
            f"{listing(feed.unrefreshed)} could not be refreshed, and the cached prices stop on"
            f" {day}, before {option('data.start')}. Try again when Yahoo can be reached."
        )
    return settings.model_copy(update={"end": min(day, settings.end or day)})


def _sources(
    settings: DataSettings, uploads: Uploads, frames: Sequence[Any], feed: Feed, journal: Journal
) -> tuple[list[Panel], Downloads, RateSeries | None]:
    """The panels of the user's own data, Yahoo's, and the sample's rate if there is neither."""
    own = bool(settings.files or len(frames))
    if settings.currency and (own or not settings.tickers):
        journal.warn(
            f"{option('data.currency')} converts only Yahoo's prices. Other data is taken to be in "
            f"{settings.currency} already.",
            code="not-converted",
        )
    if not own and not settings.tickers:
        journal.say(bundled.NOTICE)
        panel, rate = bundled.read_sample()
        return [panel], Downloads(), rate
    source = under_old_names(settings)
    readings = chain(read_files(source, uploads, journal), read_frames(frames, source, journal))
    panels = [interpret(reading, source, journal) for reading in readings]
    for panel in panels:
        find_lost_moves(panel, journal)
    if not settings.tickers:
        return panels, Downloads(), None
    yahoo = read_tickers(settings, feed, journal)
    if panels and not settings.currency:
        journal.say(f"The files are taken to be in {yahoo.currency}, like the tickers.")
    return panels, yahoo, None


def _repairs(returns: Returns, settings: DataSettings, journal: Journal) -> tuple[Repair, ...]:
    """Report and return those of the assets and the dates that are used."""
    first, last, used = settings.start or date.min, settings.end or date.max, set(returns.names)
    every = (replace(each, asset=new_name(each.asset, settings)) for each in journal.repairs)
    repairs = tuple(each for each in every if each.asset in used and first <= each.date <= last)
    report_repairs(repairs, journal)
    return repairs


def _closes(panel: Panel, names: Sequence[str]) -> pd.DataFrame | None:
    if not panel.is_price.any():
        return None
    closes = panel.values if panel.closes is None else panel.closes
    if panel.closes is not None or not panel.is_price.all():
        closes = np.where(panel.is_price & (closes > 0), closes, np.nan)
    frame = pd.DataFrame(closes, panel.index, panel.names, copy=False)
    return frame if len(names) == len(panel.names) else frame[list(names)]


def _describe(returns: Returns, journal: Journal) -> None:
    (rows, assets), index, periods = returns.values.shape, returns.index, returns.periods
    journal.say(
        f"{count(assets, 'asset')}, {rows:,} {frequency_name(periods)} returns "
        f"({periods:g} a year), {row_name(index[0])} to {row_name(index[-1])}."
    )
    if late := list(compress(returns.names, np.isnan(returns.values[0]))):
        journal.say(f"Listed later, and not filled in before: {listing(late)}.")


def _risk_free(
    returns: Returns,
    settings: DataSettings,
    own: RateSeries | None,
    uploads: Uploads,
    feed: Feed,
    journal: Journal,
) -> pd.Series:
    index, periods = returns.index, returns.periods
    given = settings.risk_free
    if asset := rate_asset(given, returns.names):
        rates, doubts = rate_of_asset(asset, returns.names, returns.values, periods)
        journal.add(doubts)
        journal.say(f"Risk-free rate: what {asset} earned, {rates.mean() * periods:.2%} a year.")
        return pd.Series(rates, index, name="risk_free")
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
