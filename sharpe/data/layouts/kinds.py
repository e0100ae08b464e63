"""Tells prices from simple and log returns, or asks."""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from sharpe.data.findings import Journal
from sharpe.data.layouts.detection import RawPanel
from sharpe.data.layouts.dividends import with_dividends
from sharpe.data.layouts.screening import (
    note_repeated_prices,
    without_non_assets,
    without_repeated_returns,
)
from sharpe.data.layouts.units import Traits, judge_unit, kind_doubt, traits_of
from sharpe.data.parsing.vocabulary import Field, field_of
from sharpe.data.series.frequency import usual_frequency
from sharpe.data.series.panel import Panel
from sharpe.data.settings import DataSettings, Kind
from sharpe.errors import InputError
from sharpe.text import listing
from sharpe.wording import option

_MEANINGS = {
    "prices": "prices",
    "returns": "simple returns as fractions",
    "percent": "simple returns in percent",
    "log-returns": "log returns, converted to simple returns",
}
_LOG = re.compile(
    r"(?<![a-z])(?:log|ln)(?:arithmic)?[\W_]*(?:ret|rend|diff)|(?:ret\w*?)[\W_]+log\b"
    r"|[ _]log$|continuously[\W_]*compounded"
)
_LOG_PRICE = re.compile(r"(?<![a-z])(?:log|ln)[\W_]*(?:price|close|level)")
_DEPOSIT_PERCENT = 12  # no deposit pays more a year for long
_CODES = (-99.0, -99.9)  # marks for missing data that could also be returns in percent


def interpret(reading: RawPanel, settings: DataSettings, journal: Journal) -> Panel:
    """The panel as prices or as simple returns in fractions."""
    panel, kind = _without_codes(reading.panel, journal), settings.kind
    periods = settings.periods_per_year
    if periods is None and panel.days is not None:
        periods = usual_frequency(panel.days)
    periods = periods or 12
    screen = (settings.assets, periods, journal, settings.exclude)
    panel = without_non_assets(panel, *screen)
    if reading.percent and kind == "prices":
        raise InputError(
            f"{panel.source} has % signs, so it does not hold prices. Drop {option('data.kind')}."
        )
    if kind == "auto":
        kind = _detect(replace(reading, panel=panel), periods, journal)
        how = "as judged from the values"
        if kind == "returns":
            how += f" (log returns look the same and need {option('data.kind', 'log-returns')})"
    else:
        how = f"as {option('data.kind')} says"
    if reading.percent and kind == "returns":
        kind = "percent"
    journal.say(f"{_MEANINGS[kind]}, {how}.", panel.source)
    if kind == "prices":
        note_repeated_prices(panel, journal)
        return with_dividends(panel, reading.events, reading.from_yfinance, settings, journal)
    panel = without_repeated_returns(replace(panel, is_price=~panel.is_price), journal)
    values = panel.values / 100 if kind == "percent" or reading.percent else panel.values
    if kind == "log-returns":
        values = np.expm1(np.minimum(values, 100))
    return without_non_assets(replace(panel, values=values, closes=None), *screen)


def _without_codes(panel: Panel, journal: Journal) -> Panel:
    """A loss of exactly 99% can happen once, but a repeated -99 or -99.9 marks missing data."""
    if not (panel.values <= max(_CODES)).any():
        return panel
    if (coded := np.isin(panel.values, _CODES)).sum() < 2:
        return panel
    names = listing(panel.names[column] for column in np.flatnonzero(coded.any(axis=0)))
    journal.warn(
        f"{panel.source}: {panel.values[coded][0]:g} is taken as a mark for missing data in "
        f"{names} ({coded.sum():,} cells).",
        code="missing-code",
    )
    return replace(panel, values=np.where(coded, np.nan, panel.values))


def _detect(reading: RawPanel, periods: float, journal: Journal) -> Kind:
    panel = reading.panel
    traits = {
        name: found
        for name, column in zip(panel.names, panel.values.T, strict=True)
        if (found := traits_of(column)) is not None
    }
    if any(_LOG_PRICE.search(word.casefold()) for word in reading.words):
        raise kind_doubt(panel, "are called log prices; if so, replace each by its exponential")
    returns = {name: each for name, each in traits.items() if each.is_returns}
    long = [each for each in returns.values() if each.length >= 30]
    if long and 2 * sum(each.memory > 0.9 for each in long) > len(traits):
        raise kind_doubt(panel, "drift like cumulative returns or yields, and some are negative")
    if reading.percent:
        return _simple_or_log(reading, list(traits), "percent")
    if not returns:
        return _positive_kind(reading, traits, periods, journal)
    least_price = max(0.5, 8 * float(np.median([each.size for each in returns.values()])))
    if prices := [n for n, each in traits.items() if each.is_level and each.size > least_price]:
        raise InputError(
            f"{panel.source} seems to mix prices ({listing(prices, 3)}) with returns"
            f" ({listing(returns, 3)}), or to hold cumulative returns. Choose with"
            f" {option('data.assets')} or {option('data.exclude')}. If all are of one kind, say"
            f" which with {option('data.kind')}."
        )
    return _simple_or_log(reading, list(traits), judge_unit(reading, traits, periods, journal))


def _simple_or_log(reading: RawPanel, assets: list[str], unit: Kind) -> Kind:
    panel = reading.panel
    logs = [name for name in assets if _LOG.search(name.casefold())]
    if 0 < len(logs) < len(assets):
        raise InputError(
            f"{panel.source} seems to mix log returns ({listing(logs, 3)}) with simple ones. Put"
            f" them in two files, choose with {option('data.assets')} or {option('data.exclude')},"
            f" or use {option('data.kind')}."
        )
    if any(_LOG.search(word.casefold()) for word in reading.words):
        if unit == "returns" or reading.percent:
            return "log-returns"
        raise kind_doubt(
            panel, "are called log returns but seem to be in percent; divide them by 100"
        )
    if _LOG.search(PurePath(panel.source).name.casefold()):
        raise kind_doubt(panel, "may be log returns, going by the file's name", "log-returns", unit)
    return unit


def _positive_kind(
    reading: RawPanel, traits: dict[str, Traits], periods: float, journal: Journal
) -> Kind:
    """Numbers with no losses among them are prices, unless they jump about or are tiny."""
    panel, fields = reading.panel, {field_of(word) for word in reading.words[:50]}
    if not traits:
        return "returns" if Field.RETURN in fields else "prices"
    gross = [t for t in traits.values() if t.length >= 20 and t.memory < 0.4 and 0.9 < t.size < 1.1]
    if 2 * len(gross) > len(traits):
        reason = "are pegged prices, or gross returns (1.01 for 1%), from which to subtract 1"
        raise kind_doubt(panel, reason)
    if fields & {Field.ADJUSTED, Field.CLOSE, Field.LAST, Field.PRICE}:
        return "prices"
    tiny = all(t.size < 0.1 and (t.length < 20 or t.memory < 0.8) for t in traits.values())
    # A price remembers where it was, and a deposit's returns in percent need not.
    forgetful = all(t.size < 2 and t.length >= 30 and t.memory < 0.4 for t in traits.values())
    levels = sum(t.is_level for t in traits.values())
    if tiny or forgetful or 2 * levels < len(traits) or Field.RETURN in fields:
        raise kind_doubt(panel, "could be prices, or returns with no loss")
    if doubtful := [name for name, each in traits.items() if _may_be_gains(each, periods)]:
        journal.warn(
            f"{panel.source}: {listing(doubtful)} is read as prices, but could be returns with no"
            f" loss. Confirm with {option('data.kind', 'prices')}, or use"
            f" {option('data.kind', 'percent', 'returns')}.",
            code="doubtful-kind",
            assets=doubtful,
            setting="data.kind",
        )
    return "prices"


def _may_be_gains(traits: Traits, periods: float) -> bool:
    """A deposit never loses, and a stock may not in a few months or years."""
    jumpy = periods <= 12 and traits.size < 100 and traits.roughness > 0.15
    lucky = traits.length < 15 and (periods == 1 or jumpy)
    return lucky or traits.size * periods < _DEPOSIT_PERCENT
