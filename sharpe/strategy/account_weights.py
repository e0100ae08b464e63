"""An account's positions as weights, counted as a rebalance would count them."""

import math
from collections import defaultdict
from collections.abc import Iterable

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


def account_weights(
    held: Positions,
    rules: RebalanceSettings,
    assets: Iterable[str] | None,
    market: MarketData | None,
) -> tuple[dict[str, float], tuple[Notice, ...]]:
    """The weights by the names of `assets`, if they are given, and what was assumed."""
    names = _data_names(held, rules, Universe(held.shares if assets is None else assets))
    warnings = list(held.warnings)
    outside = [symbol for symbol in held.shares if symbol not in names]
    if outside:
        remedy = f"If the data has it under another name, say so in {option('rebalance.symbols')}."
        if not names:
            raise InputError(
                f"{held.source} holds {listing(outside)}, which the data lacks. {remedy}"
            )
        effect = "left out of the weights" if rules.outside == "keep" else "counted as cash"
        message = (
            f"{held.source} holds {listing(outside)}, which the data lacks, so it is {effect}."
        )
        warnings.append(
            Notice(
                f"{message} {remedy}", "outside-data", assets=outside, setting="rebalance.symbols"
            )
        )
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


def _data_names(held: Positions, rules: RebalanceSettings, universe: Universe) -> dict[str, str]:
    """The asset of each of the broker's symbols that has one."""
    given = universe.respelled(rules.symbols, option("rebalance.symbols"))
    exact = {given.get(asset, asset): asset for asset in universe.assets}
    alike = defaultdict(list)
    for symbol, asset in exact.items():
        alike[symbol_key(symbol)].append(asset)
    names: dict[str, str] = {}
    for symbol in held.shares:
        found = [exact[symbol]] if symbol in exact else alike[symbol_key(symbol)]
        if len(found) > 1 or (found and found[0] in names.values()):
            raise InputError(
                f"{held.source} has {symbol}, which could be {listing(found)}. Use one spelling, "
                "on one row."
            )
        if found:
            names[symbol] = found[0]
    return names


def _last_closes(held: Positions, market: MarketData | None) -> dict[str, float]:
    if market is None or market.closes is None:
        return {}
    if market.currency and held.currency not in (None, "$", market.currency):
        raise InputError(
            f"The account is in {held.currency}, but the prices are in {market.currency}. Use "
            f"{option('data.currency', held.currency)}."
        )
    last = market.closes.ffill().iloc[-1].dropna()
    return dict(zip(last.index, last.tolist(), strict=True))
