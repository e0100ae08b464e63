"""Yahoo tickers as panels of prices in one currency."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from sharpe.arrays import Array
from sharpe.data.findings import Journal
from sharpe.data.parsing import input_size
from sharpe.data.parsing.vocabulary import is_yield
from sharpe.data.rates import RateSeries, bond_equivalent
from sharpe.data.series.adjustments import check_adjustments
from sharpe.data.series.events import Dividend, Events, Split
from sharpe.data.series.panel import Panel
from sharpe.data.series.selection import new_name
from sharpe.data.settings import DataSettings
from sharpe.data.yahoo.client import PriceHistory
from sharpe.data.yahoo.feed import BILL_RATE, Feed
from sharpe.errors import DataUnavailableError, InputError
from sharpe.names import Universe
from sharpe.text import count, listing
from sharpe.wording import option

_SYMBOL = re.compile(r"[A-Z0-9^][A-Z0-9.^=&_-]{0,39}")
_SUBUNITS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ILA": "ILS", "USX": "USD", "KWF": "KWD"}
# A longer gap in an exchange rate is missing data, and no holiday.
_OLDEST_EXCHANGE_RATE = np.timedelta64(7, "D")


@dataclass(frozen=True)
class Downloads:
    """A panel for each ticker, in the user's order, and what else Yahoo tells of them.

    After `known_until`, if it is set, some ticker's prices exist but could not be had.
    """

    panels: Sequence[Panel] = ()
    currency: str | None = None
    splits: tuple[Split, ...] = ()
    dividends: tuple[Dividend, ...] = ()
    known_until: date | None = None


def read_tickers(settings: DataSettings, feed: Feed, journal: Journal) -> Downloads:
    symbols = _symbols(settings, journal)
    names = {symbol: new_name(symbol, settings) for symbol in symbols}
    wanted, unwanted = Universe(settings.assets or names.values()), Universe(settings.exclude)
    given = feed.histories([s for s in symbols if names[s] in wanted and names[s] not in unwanted])
    found = {
        symbol: _in_whole_units(symbol, _checked(symbol, history, settings, journal), journal)
        for symbol, history in given.items()
    }
    currency, pairs = _currency(found, settings)
    rates = feed.histories(list(dict.fromkeys(pairs.values()))) if pairs else {}
    known_until = feed.known_until(given | rates)
    end = min(filter(None, (settings.end, known_until)), default=date.max)
    for symbol, pair in pairs.items():
        found[symbol] = _converted(
            symbol, found[symbol], pair, rates[pair], (settings.start or date.min, end), journal
        )
    journal.say(f"Yahoo's closes, adjusted for dividends and splits, in {currency or 'points'}.")
    events = {names[symbol]: own.events for symbol, own in found.items() if own.events}
    return Downloads(
        [_panel(symbol, found.get(symbol)) for symbol in symbols],
        currency,
        tuple(Split(name, *each) for name, own in events.items() for each in own.splits.items()),
        tuple(Dividend(name, *e) for name, own in events.items() for e in own.dividends.items()),
        known_until,
    )


def _checked(
    symbol: str, history: PriceHistory, settings: DataSettings, journal: Journal
) -> PriceHistory:
    """The history with its adjustments repaired, and its capital gains among its dividends."""
    if history.events is None:
        journal.say("the cached copy has no splits or dividends, so it is not checked.", symbol)
        return history
    prices = history.days, history.adjusted, history.closes
    checked = check_adjustments(symbol, *prices, history.events, repair=not settings.no_repair)
    journal.repairs += checked.repairs
    paid = {each.date: each.amount for each in checked.dividends}
    events = Events(paid, splits=history.events.splits)
    return replace(history, adjusted=checked.prices, events=events)


def _currency(
    found: Mapping[str, PriceHistory], settings: DataSettings
) -> tuple[str | None, dict[str, str]]:
    """The one currency, and the exchange rate's symbol for each ticker that is in another."""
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
    foreign = {symbol: own.currency for symbol, own in found.items() if own.currency != currency}
    return currency, {symbol: f"{code}{currency}=X" for symbol, code in foreign.items() if code}


def read_bill_rate(feed: Feed, journal: Journal) -> RateSeries:
    history = feed.histories([BILL_RATE])[BILL_RATE]
    journal.say("the 13-week bill, turned from a discount into a bond-equivalent yield.", BILL_RATE)
    return RateSeries(BILL_RATE, history.days, bond_equivalent(history.closes / 100), annual=True)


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
            f"{option('data.tickers')} names a symbol more than once. It counts once.",
            "duplicate",
            code="repeated-ticker",
            severity="info",
        )
    return symbols


def _in_whole_units(symbol: str, history: PriceHistory, journal: Journal) -> PriceHistory:
    whole = _SUBUNITS.get(history.currency)
    if whole is None:
        return history
    parts = 1000 if whole == "KWD" else 100
    journal.say(f"quoted in {history.currency}, divided by {parts} to give {whole}.", symbol)
    return replace(_scaled(history, np.full(len(history.days), float(parts))), currency=whole)


def _scaled(history: PriceHistory, divisors: Array) -> PriceHistory:
    """Prices and dividends in another unit, by a divisor for each row."""
    events = history.events
    if events is not None:
        rows = history.days.searchsorted(np.array(list(events.dividends), dtype="datetime64[D]"))
        amounts = list(events.dividends.values()) / divisors.take(rows, mode="clip")
        paid = zip(events.dividends, amounts.tolist(), strict=True)
        events = replace(events, dividends={day: amount for day, amount in paid if amount > 0})
    adjusted, closes = history.adjusted / divisors, history.closes / divisors
    return replace(history, adjusted=adjusted, closes=closes, events=events)


def _converted(
    symbol: str,
    history: PriceHistory,
    pair: str,
    rate: PriceHistory,
    used: tuple[date, date],
    journal: Journal,
) -> PriceHistory:
    """Each close takes that day's exchange rate, or the latest of the week before."""
    days = history.days
    latest = rate.days.searchsorted(days, side="right") - 1
    ages = days - rate.days[latest]
    known = (latest >= 0) & (ages <= _OLDEST_EXCHANGE_RATE) & (rate.closes[latest] > 0)
    if not known.any():
        raise DataUnavailableError(f"Yahoo has no {pair} rates for the dates of {symbol}.")
    wanted = (days >= np.datetime64(used[0])) & (days <= np.datetime64(used[1]))
    if wanted.any() and not known[last := np.flatnonzero(wanted)[-1]] and known[:last].any():
        # Without its last prices, the asset would count as ended.
        raise DataUnavailableError(
            f"Yahoo has no {pair} rate for the last prices of {symbol}. Try again later, or stop"
            f" earlier with {option('data.end', str(days[:last][known[:last]][-1]))}."
        )
    if len(lost := days[wanted & ~known]):
        journal.warn(
            f"{symbol} loses {len(lost)} prices from {lost[0]} to {lost[-1]}, for which Yahoo has "
            f"no {pair} rate.",
            "gap",
            symbol,
            code="no-exchange-rate",
        )
    lateness = "Yahoo's daily rate is often that of the day's start, so up to a day late"
    if wanted.any() and known[last]:
        quoted, age = rate.days[latest[last]], int(ages[last].astype(int))
        lateness += f". The close of {days[last]} takes the rate of " + (
            f"{quoted}, {count(age, 'day')} before" if age else "the same day"
        )
        if np.busday_count(quoted, days[last]) > 1:
            journal.warn(
                f"The last price of {symbol}, of {days[last]}, is converted at the {pair} rate of"
                f" {quoted}, which is {age} days older.",
                "stale",
                symbol,
                code="late-exchange-rate",
            )
    journal.say(f"converted with {pair}. {lateness}.", symbol)
    history = _scaled(history, 1 / np.where(known, rate.closes[latest], np.nan))
    adjusted, closes = history.adjusted[known], history.closes[known]
    return replace(history, days=days[known], adjusted=adjusted, closes=closes)


def _panel(symbol: str, history: PriceHistory | None) -> Panel:
    """A ticker that the user leaves out is not downloaded, and has no rows."""
    is_price = np.ones(1, dtype=bool)
    if history is None:
        return Panel("Yahoo", np.array([], "datetime64[D]"), [symbol], np.empty((0, 1)), is_price)
    values, closes = history.adjusted[:, None], history.closes[:, None]
    return Panel("Yahoo", history.days, [symbol], values, is_price, closes)
