"""An account's positions as weights, counted as a rebalance would count them."""

import math
from collections.abc import Iterable

from sharpe.data import MarketData
from sharpe.data.positions.export_rows import naming
from sharpe.data.positions.reader import Positions
from sharpe.errors import InputError
from sharpe.notices import Notice
from sharpe.strategy.inputs.broker_symbols import match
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
    matches = match(held.shares, list(held.shares if assets is None else assets), rules)
    names = {symbol: asset for asset, symbol in matches.symbols.items() if symbol in held.shares}
    warnings, outside = [*held.warnings, *matches.warnings], list(matches.outside)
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
