"""Matches the broker's symbols with the data's. A miss would buy an asset a second time."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from sharpe.data.parsing.vocabulary import symbol_key
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.notices import Notice
from sharpe.strategy.settings.rebalance import RebalanceSettings
from sharpe.text import listing
from sharpe.wording import option


@dataclass(frozen=True)
class Matches:
    """`symbols` is the broker's symbol of every asset. `outside` are held and match none."""

    symbols: dict[str, str]
    outside: dict[str, float]
    warnings: tuple[Notice, ...]


def match(held: Mapping[str, float], assets: Sequence[str], rules: RebalanceSettings) -> Matches:
    given = Universe(assets).respelled(rules.symbols, "rebalance.symbols")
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
