"""Matches the broker's symbols with the data's. A miss would buy an asset a second time."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.rebalance.holdings import Holdings
from sharpe.strategy import Settings
from sharpe.strategy.current import chosen
from sharpe.text import listing


@dataclass(frozen=True)
class Matches:
    """`symbols` is the broker's symbol of every asset. `outside` are held and match none."""

    symbols: dict[str, str]
    outside: dict[str, float]
    warnings: tuple[str, ...]


def match_symbols(holdings: Holdings, assets: Sequence[str], settings: Settings) -> Matches:
    universe, set_aside = Universe(assets), None if settings.data.assets else settings.data.exclude
    for key in ("symbols", "lots", "accept_jumps"):
        universe.resolve(chosen(getattr(settings.rebalance, key), set_aside), f"rebalance.{key}")
    given = universe.respelled(settings.rebalance.symbols, "rebalance.symbols")
    symbols = {asset: given.get(asset, asset) for asset in assets}
    if len(taken := set(symbols.values())) < len(symbols):
        raise InputError("rebalance.symbols gives two assets the same symbol. Give each its own.")
    by_spelling = defaultdict(list)
    for asset, symbol in symbols.items():
        by_spelling[_spelling(symbol)].append(asset)

    outside, respelt = {}, []
    for symbol, shares in holdings.shares.items():
        if symbol in taken:
            continue
        alike = by_spelling.get(_spelling(symbol), [])
        if not alike:
            outside[symbol] = shares
        elif len(alike) > 1 or symbols[alike[0]] in holdings.shares:
            raise InputError(
                f"The holdings have {symbol}, which could be {listing(symbols[a] for a in alike)}. "
                "Use one spelling, on one row."
            )
        else:
            symbols[alike[0]] = symbol
            respelt.append(f"{symbol} as {alike[0]}")
    warnings = [f"Read {listing(respelt)}."] if respelt else []
    unheld = [a for a in assets if symbols[a] not in holdings.shares]
    return Matches(symbols, outside, (*warnings, *_near_misses(outside, unheld)))


def _spelling(symbol: str) -> str:
    """BRK.B, BRK/B and brk-b are one share class, and a spreadsheet turns 0700 into 700."""
    return re.sub(r"[\s./-]+", ".", symbol.casefold()).lstrip("0")


def _near_misses(outside: Iterable[str], unheld: Sequence[str]) -> Iterable[str]:
    """Symbols that differ by an exchange's suffix, and money-market funds."""
    whole = {_spelling(asset): asset for asset in unheld}
    stems = {spelling.rpartition(".")[0]: asset for spelling, asset in whole.items()}
    for symbol in outside:
        spelling = _spelling(symbol)
        if asset := stems.get(spelling) or whole.get(spelling.rpartition(".")[0]):
            yield (
                f"{symbol} counts as outside the universe. If it is {asset}, do not trade: add "
                f'"{asset}" = "{symbol}" to rebalance.symbols first.'
            )
        elif re.fullmatch(r"[A-Z]{3}XX", symbol):
            yield f"If {symbol} is money that orders may spend, add it to rebalance.cash_symbols."
