"""Puts a benchmark's returns on the rows of a backtest."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.data import AmbiguityError, DataSettings, MarketData, load_market
from sharpe.data.findings import row_name, summarise
from sharpe.data.series.frequency import is_daily
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.notices import Notice
from sharpe.strategy import Settings
from sharpe.strategy.inputs.mixes import with_set_aside
from sharpe.text import count, listing
from sharpe.wording import option

# The longest closure of an exchange that is read as a holiday.
_HOLIDAY = pd.Timedelta(days=10)
_WEEKEND = pd.Timedelta(days=4)  # a long one
# Headers that say what a column holds, and not whose it is.
_NAMELESS = {"0", "return", "returns", "price", "close", "value", "level", "nav", "column 1"}
_YAHOO_SETTINGS = {"start", "offline", "refresh", "cache", "no_repair"}


def benchmark_returns(
    given: pd.Series | None,
    settings: Settings,
    market: MarketData,
    start: int,
    uploads: Mapping[str, bytes] | None,
) -> tuple[Array, str, tuple[str, ...]] | None:
    """Returns for rows `start` onwards, the benchmark's name and warnings, if there is one."""
    chosen = settings.backtest
    if given is not None:
        if not isinstance(given, pd.Series):
            raise InputError("benchmark must be a Series of simple returns.")
        name = "benchmark" if given.name is None else str(given.name)
        undated = None if isinstance(given.index, pd.DatetimeIndex) else market.periods_per_year
        source = MarketData.from_returns(given.to_frame(name), 0.0, undated)
    elif chosen.benchmark is not None:
        source = _read(chosen.benchmark, settings, market, uploads)
        name = str(source.returns.columns[0])
        if name.casefold() in _NAMELESS:
            name = chosen.benchmark.stem
    elif chosen.benchmark_ticker is not None:
        shared = settings.data.model_dump(include=_YAHOO_SETTINGS)
        name, currency = chosen.benchmark_ticker, settings.data.currency or market.currency
        data = DataSettings(tickers=(name,), currency=currency, **shared)
        source = load_market(data, uploads=uploads)
    elif chosen.benchmark_asset is not None:
        whole = with_set_aside(market, [chosen.benchmark_asset], settings, uploads)
        [name] = Universe(whole.returns.columns).resolve([chosen.benchmark_asset], "The benchmark")
        own = whole.findings[len(market.findings) :]
        source = replace(whole, returns=whole.returns[[name]], findings=own, quoted=None)
    else:
        return None
    returns, filled = _align(name, source, market, start)
    first, last = market.returns.index[[start, -1]]
    found = [each for each in source.findings if each.date is None or first <= each.date <= last]
    warnings = tuple(n.replace_facts(message=f"Benchmark: {n}") for n in summarise(found))
    if filled:
        message = f"The benchmark has no price on {count(filled, 'row')}; its last one stands."
        warnings += (Notice(message, "benchmark-gap"),)
    return returns, name, warnings


def _read(
    path: Path, settings: Settings, market: MarketData, uploads: Mapping[str, bytes] | None
) -> MarketData:
    if uploads is None and not path.exists() and path.name in Universe(market.returns.columns):
        raise InputError(
            f"There is no file {path.name}. To compare with that asset of the data, use "
            f"{option('backtest.benchmark_asset', path.name)}."
        )
    shared = settings.data.model_dump(include={"date_order", "decimal", "encoding"})
    if not isinstance(market.returns.index, pd.DatetimeIndex):
        shared["periods_per_year"] = market.periods_per_year
    data = DataSettings(files=(path,), kind=settings.backtest.benchmark_kind, **shared)
    try:
        source = load_market(data, uploads=uploads)
    except AmbiguityError as error:
        if error.setting != "kind":
            raise
        raise InputError(
            f"It is not clear what the benchmark {path} holds. Use "
            f"{option('backtest.benchmark_kind', 'prices', 'returns', 'percent', 'log-returns')}."
        ) from error
    if source.returns.shape[1] != 1:
        raise InputError(
            f"The benchmark {path} has {source.returns.shape[1]} series "
            f"({listing(source.returns.columns)}). Give a file with one."
        )
    return source


def _align(name: str, source: MarketData, market: MarketData, start: int) -> tuple[Array, int]:
    """Compound the benchmark between the market's dates, and count the rows that it lacks."""
    series, index = source.returns.iloc[:, 0].where(source.from_quotes[:, 0]), market.returns.index
    own = series.dropna()
    dates = own.index
    if not isinstance(index, pd.DatetimeIndex) or not isinstance(dates, pd.DatetimeIndex):
        if not series.index.equals(index) or series.iloc[start:].isna().any():
            raise InputError(
                f"The benchmark {name} has {len(own)} returns and the data has {len(index)}. "
                "Give both dates, or give the benchmark a return on every row of the data."
            )
        return series.to_numpy(dtype=float)[start:], 0

    if source.periods_per_year == market.periods_per_year == 12:
        # Publishers date a month by its first day, its last day or its last trading day.
        index, dates = (each.to_period("M").to_timestamp() for each in (index, dates))
    elif market.periods_per_year == 12 and (index.day == 1).all():
        index = index + pd.offsets.MonthEnd()  # not trading days, but the names of months
    edges = index[start - 1 :]
    seen = dates.searchsorted(edges, side="right")
    empty = np.diff(seen) == 0
    latest_start = edges[1]
    if source.periods_per_year > 1.5 * market.periods_per_year:
        latest_start = edges[0] + pd.Timedelta(days=366 // source.periods_per_year) + _WEEKEND
    if dates[0] > latest_start or dates[-1] < edges[-1] - _WEEKEND:
        has, needs = (
            " to ".join(map(row_name, ends))
            for ends in (own.index[[0, -1]], market.returns.index[[start, -1]])
        )
        raise InputError(
            f"The benchmark {name} runs from {has}, but the backtest from {needs}. Use a longer "
            f"series, or {option('data.start')} and {option('data.end')}."
        )
    if source.periods_per_year < market.periods_per_year / 1.5:
        raise InputError(
            f"The benchmark {name} has {source.periods_per_year:g} returns a year and the data "
            f"{market.periods_per_year:g}. Use a benchmark as frequent as the data, or resample."
        )
    stale = edges[1:] - dates[np.maximum(seen[1:] - 1, 0)] > _HOLIDAY
    if (missing := stale if is_daily(market.periods_per_year) else empty).any():
        raise InputError(
            f"The benchmark {name} has no price near "
            f"{row_name(market.returns.index[start + int(missing.argmax())])}. Fill the gap."
        )
    growth = np.ones(len(edges) + 1)
    np.multiply.at(growth, edges.searchsorted(dates), 1 + own.to_numpy(dtype=float))
    return growth[1:-1] - 1, int(empty.sum())
