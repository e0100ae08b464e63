"""Yahoo tickers as panels of prices in one currency."""

import re
from dataclasses import replace

import numpy as np

from sharpe.data.journal import Journal
from sharpe.data.parsing import input_size
from sharpe.data.parsing.vocabulary import is_yield
from sharpe.data.rates import RateSeries, bond_equivalent
from sharpe.data.series.panel import Panel
from sharpe.data.settings import DataSettings
from sharpe.data.yahoo.client import PriceHistory
from sharpe.data.yahoo.feed import Feed
from sharpe.errors import DataUnavailableError, InputError
from sharpe.text import listing
from sharpe.wording import option

_SYMBOL = re.compile(r"[A-Z0-9^][A-Z0-9.^=&_-]{0,39}")
_SUBUNITS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ILA": "ILS", "USX": "USD", "KWF": "KWD"}
_OLDEST_EXCHANGE_RATE = np.timedelta64(7, "D")


def read_tickers(
    settings: DataSettings, feed: Feed, journal: Journal
) -> tuple[list[Panel], str | None]:
    """A panel for each ticker, in the user's order, and their currency."""
    symbols = _symbols(settings, journal)
    unwanted = {name.upper() for name in settings.exclude}
    if settings.assets:
        unwanted |= set(symbols) - {name.upper() for name in settings.assets}
    found = feed.histories([symbol for symbol in symbols if symbol not in unwanted])
    found = {symbol: _in_whole_units(symbol, history, journal) for symbol, history in found.items()}
    by_currency: dict[str, list[str]] = {}
    for symbol, history in found.items():
        by_currency.setdefault(history.currency, []).append(symbol)
    currency = settings.currency
    if "" in by_currency and (currency or len(by_currency) > 1):
        raise DataUnavailableError(
            f"Yahoo names no currency for {listing(by_currency[''])}. Leave it out."
        )
    if currency is None and len(by_currency) > 1:
        groups = "; ".join(f"{code}: {listing(own)}" for code, own in by_currency.items())
        raise InputError(
            f"The tickers are quoted in different currencies ({groups}). "
            f"Use {option('data.currency', next(iter(by_currency)))}, or another, to convert them."
        )
    currency = currency or next(iter(by_currency), None) or None
    pairs = {code: f"{code}{currency}=X" for code in by_currency if code and code != currency}
    rates = feed.histories(list(pairs.values())) if pairs else {}
    for code, pair in pairs.items():
        for symbol in by_currency[code]:
            found[symbol] = _converted(symbol, found[symbol], pair, rates[pair], settings, journal)
    journal.say(f"Yahoo's closes, adjusted for dividends and splits, in {currency or 'points'}.")
    return [_panel(symbol, found.get(symbol)) for symbol in symbols], currency


def read_bill_rate(feed: Feed, journal: Journal) -> RateSeries:
    history = feed.histories(["^IRX"])["^IRX"]
    journal.say("the 13-week bill, turned from a discount into a bond-equivalent yield.", "^IRX")
    return RateSeries("^IRX", history.days, bond_equivalent(history.closes / 100), annual=True)


def _symbols(settings: DataSettings, journal: Journal) -> list[str]:
    input_size.check_limit(
        option("data.tickers"), len(settings.tickers), input_size.MAX_ASSETS, "assets"
    )
    symbols = list(dict.fromkeys(ticker.strip().upper() for ticker in settings.tickers))
    if wrong := [repr(symbol) for symbol in symbols if not _SYMBOL.fullmatch(symbol)]:
        raise InputError(f"{listing(wrong)} is not a Yahoo symbol. Separate tickers with commas.")
    if yields := [symbol for symbol in symbols if symbol.startswith("^") and is_yield(symbol)]:
        raise InputError(
            f"{listing(yields)} is a yield, not a price. For the bill rate, use"
            f" {option('data.risk_free', '^IRX')}."
        )
    if len(symbols) < len(settings.tickers):
        journal.warn(
            f"{option('data.tickers')} names a symbol more than once. It counts once.", "duplicate"
        )
    return symbols


def _in_whole_units(symbol: str, history: PriceHistory, journal: Journal) -> PriceHistory:
    whole = _SUBUNITS.get(history.currency)
    if whole is None:
        return history
    parts = 1000 if whole == "KWD" else 100
    journal.say(f"quoted in {history.currency}, divided by {parts} to give {whole}.", symbol)
    return replace(
        history, adjusted=history.adjusted / parts, closes=history.closes / parts, currency=whole
    )


def _converted(
    symbol: str,
    history: PriceHistory,
    pair: str,
    rate: PriceHistory,
    settings: DataSettings,
    journal: Journal,
) -> PriceHistory:
    """Each close takes that day's exchange rate, or the latest of the week before."""
    latest = rate.days.searchsorted(history.days, side="right") - 1
    factor = rate.closes[latest]
    known = (
        (latest >= 0) & (history.days - rate.days[latest] <= _OLDEST_EXCHANGE_RATE) & (factor > 0)
    )
    if not known.any():
        raise DataUnavailableError(f"Yahoo has no {pair} rates for the dates of {symbol}.")
    lost = history.days[~known]
    lost = lost[lost >= np.datetime64(settings.start)] if settings.start else lost
    if len(lost):
        journal.warn(
            f"{symbol} loses {len(lost)} prices from {lost[0]} to {lost[-1]}, for which Yahoo has "
            f"no {pair} rate.",
            "gap",
            symbol,
        )
    journal.say(f"converted with {pair}.", symbol)
    adjusted, closes = (history.adjusted * factor)[known], (history.closes * factor)[known]
    return replace(history, days=history.days[known], adjusted=adjusted, closes=closes)


def _panel(symbol: str, history: PriceHistory | None) -> Panel:
    """A ticker that the user leaves out is not downloaded, and has no rows."""
    is_price = np.ones(1, dtype=bool)
    if history is None:
        return Panel("Yahoo", np.array([], "datetime64[D]"), [symbol], np.empty((0, 1)), is_price)
    values, closes = history.adjusted[:, None], history.closes[:, None]
    return Panel("Yahoo", history.days, [symbol], values, is_price, closes)
