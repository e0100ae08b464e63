"""Holdings for an account of which only the weights and the value are known."""

import math
from collections.abc import Mapping

from sharpe.data import MarketData
from sharpe.names import Universe
from sharpe.notices import Notice
from sharpe.rebalance.holdings import Holdings
from sharpe.rebalance.quotes import Quotes
from sharpe.strategy import Settings
from sharpe.text import number

# Keeps a count that is whole but for rounding from losing a lot.
_ROUNDING = 1e-9


def estimated_holdings(
    settings: Settings, market: MarketData, weights: Mapping[str, float], value: float
) -> Holdings:
    """The whole lots that `weights` of `value` come to at the last close, and cash."""
    market, rules = market.for_allocation(), settings.rebalance
    prices = Quotes.of(market, None, rules.max_price_age).require(list(weights), "held")
    universe = Universe(market.returns.columns)
    lots = universe.respelled(rules.lots, "the lots")
    symbols = universe.respelled(rules.symbols, "the broker's symbols")
    shares, cash = {}, value
    for asset, weight in weights.items():
        lot = lots.get(asset, rules.lot)
        if count := math.trunc(weight * value / prices[asset] / lot * (1 + _ROUNDING)):
            shares[symbols.get(asset, asset)] = round(count * lot, 9)
            cash -= count * lot * prices[asset]
    message = (
        f"The shares that you hold are estimated from your weights and a value of "
        f"{number(value, 0)}. Check each sale against your account, or give your broker's file."
    )
    return Holdings(shares, round(cash, 2), warnings=(Notice(message, "estimated-holdings"),))
