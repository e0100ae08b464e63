"""A broker's positions under the data's names, and as weights. A miss would buy an asset twice."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from sharpe.data import MarketData
from sharpe.data.parsing.vocabulary import symbol_key
from sharpe.data.positions.export_rows import naming
from sharpe.data.positions.reader import Positions
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.notices import Notice
from sharpe.strategy.settings.rebalance import RebalanceSettings
from sharpe.text import listing
from sharpe.wording import option

_DOLLARS = ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "BRL")


@dataclass(frozen=True)
class Matches:
    """`symbols` is the broker's symbol of every asset. `outside` are held and match none."""

    symbols: dict[str, str]
    outside: dict[str, float]
    warnings: tuple[Notice, ...]


def match(held: Mapping[str, float], assets: Sequence[str], rules: RebalanceSettings) -> Matches:
    given = Universe(assets).respelled(rules.symbols, option("rebalance.symbols"))
    symbols = {asset: given.get(asset, asset) for asset in assets}
    if len(taken := set(symbols.values())) < len(symbols):
        raise InputError(
            f"{option('rebalance.symbols')} gives two assets the same symbol. Give each its own."
        )
    by_spelling = defaultdict(list)
    for asset, symbol in symbols.items():
        by_spelling[symbol_key(symbol)].append(asset)

    outside, respelt = {}, []
    for symbol, shares in held.items():
        if symbol in taken:
            continue
        alike = by_spelling.get(symbol_key(symbol), [])
        if not alike:
            outside[symbol] = shares
        elif len(alike) > 1 or symbols[alike[0]] in held:
            raise InputError(
                f"The holdings have {symbol}, which could be {listing(symbols[a] for a in alike)}. "
                "Use one spelling, on one row."
            )
        else:
            symbols[alike[0]] = symbol
            respelt.append(f"{symbol} as {alike[0]}")
    warnings = [Notice(f"Read {listing(respelt)}.", "symbol-respelled", "info")] if respelt else []
    unheld = [a for a in assets if symbols[a] not in held]
    return Matches(symbols, outside, (*warnings, *_near_misses(outside, unheld, rules)))


def _near_misses(
    outside: Iterable[str], unheld: Sequence[str], rules: RebalanceSettings
) -> Iterable[Notice]:
    """Symbols that differ by an exchange's suffix, and money-market funds."""
    whole = {symbol_key(asset): asset for asset in unheld}
    stems = {spelling.rpartition(".")[0]: asset for spelling, asset in whole.items()}
    for symbol in outside:
        spelling = symbol_key(symbol)
        if asset := stems.get(spelling) or whole.get(spelling.rpartition(".")[0]):
            yield Notice(
                f"{symbol} counts as outside the universe. If it is {asset}, do not trade: add "
                f'"{asset}" = "{symbol}" to {option("rebalance.symbols")} first.',
                "symbol-near-miss",
                "grave",
                assets=[asset],
                setting="rebalance.symbols",
                value={**rules.symbols, asset: symbol},
            )
        elif re.fullmatch(r"[A-Z]{3}XX", symbol):
            yield Notice(
                f"If {symbol} is money that orders may spend, add it to"
                f" {option('rebalance.cash_symbols')}.",
                "money-market-fund",
                assets=[symbol],
                setting="rebalance.cash_symbols",
                value=[*rules.cash_symbols, symbol],
            )


def account_weights(
    held: Positions,
    rules: RebalanceSettings,
    assets: Iterable[str] | None,
    market: MarketData | None,
) -> tuple[dict[str, float], tuple[Notice, ...]]:
    """The weights by the names of `assets`, if they are given, and what was assumed."""
    matches = match(held.shares, list(held.shares if assets is None else assets), rules)
    names = {symbol: asset for asset, symbol in matches.symbols.items() if symbol in held.shares}
    warnings, outside = [*held.warnings, *matches.warnings], list(matches.outside)
    if outside:
        key = "rebalance.symbols"
        lacking = f"{held.source} holds {listing(outside)}, which the data lacks"
        remedy = f"If the data has it under another name, say so in {option(key)}."
        if not names:
            raise InputError(f"{lacking}. {remedy}")
        effect = "left out of the weights" if rules.outside == "keep" else "counted as cash"
        message = f"{lacking}, so it is {effect}. {remedy}"
        warnings.append(Notice(message, "outside-data", assets=outside, setting=key))
    counted = [*names, *(outside if rules.outside == "sell" else ())]
    values = {symbol: held.values[symbol] for symbol in counted if symbol in held.values}
    if foreign := [symbol for symbol, value in values.items() if math.isnan(value)]:
        raise InputError(
            f"{held.source} values {listing(foreign)} in another currency than the rest. Name a "
            f"column of values in one currency with {naming('value')}, or give symbol,weight rows."
        )
    if unvalued := [symbol for symbol in counted if symbol not in values]:
        closes = _last_closes(held, market)
        if unpriced := [symbol for symbol in unvalued if names.get(symbol) not in closes]:
            raise InputError(
                f"{held.source} has no value or price for {listing(unpriced)}, and the data has no "
                "close to value it at. Give the file a column of values or prices."
            )
        values |= {symbol: held.shares[symbol] * closes[names[symbol]] for symbol in unvalued}
        message = f"The shares of {listing(unvalued)} are valued at the data's last close."
        warnings.append(Notice(message, "valued-at-close", "info", assets=unvalued))
    if not 0 < (whole := held.cash + sum(values.values())) < math.inf:
        raise InputError(
            f"The account in {held.source} is worth {whole:,.2f}, so it has no weights."
        )
    return {asset: values[symbol] / whole for symbol, asset in names.items()}, tuple(warnings)


def require_same_currency(account: str | None, prices: str | None) -> None:
    if account and prices and prices not in (_DOLLARS if account == "$" else (account,)):
        raise InputError(
            f"The account is in {account}, but the prices are in {prices}. Give its currency, "
            f"as in {option('data.currency', 'USD' if account == '$' else account)}."
        )


def _last_closes(held: Positions, market: MarketData | None) -> dict[str, float]:
    if market is None or market.closes is None:
        return {}
    require_same_currency(held.currency, market.currency)
    last = market.closes.ffill().iloc[-1].dropna()
    return dict(zip(last.index, last.tolist(), strict=True))
