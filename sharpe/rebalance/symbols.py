"""Checks the assets that the account's settings name, and follows symbols from day to day."""

from collections.abc import Iterable, Mapping, Sequence

from sharpe.data.parsing.vocabulary import symbol_key
from sharpe.names import Universe
from sharpe.rebalance.holdings import Holdings
from sharpe.strategy import Settings
from sharpe.strategy.inputs.broker_symbols import Matches, match
from sharpe.strategy.inputs.current import chosen


def match_symbols(holdings: Holdings, assets: Sequence[str], settings: Settings) -> Matches:
    universe, set_aside = Universe(assets), None if settings.data.assets else settings.data.exclude
    for key in ("symbols", "lots", "accept_jumps"):
        universe.resolve(chosen(getattr(settings.rebalance, key), set_aside), f"rebalance.{key}")
    return match(holdings.shares, assets, settings.rebalance)


def renamed(old: Iterable[str], holdings: Holdings, symbols: Mapping[str, str]) -> dict[str, str]:
    """Today's symbol for each of an earlier day's. `symbols` are as in `Matches`."""
    current = {*holdings.shares, *symbols.values()}
    by_spelling = {symbol_key(name): symbol for name, symbol in symbols.items()}
    by_spelling |= {symbol_key(symbol): symbol for symbol in (*holdings.shares, *symbols.values())}
    names = {symbol: symbol for symbol in sorted(old)}
    for symbol in names.keys() - current:
        if (new := by_spelling.get(symbol_key(symbol))) and new not in names.values():
            names[symbol] = new
    return names
