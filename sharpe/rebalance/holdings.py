"""One account's shares and cash: read from a file, or estimated from its weights."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from sharpe.data import MarketData
from sharpe.data.parsing.source import Uploads
from sharpe.data.positions.reader import read_positions
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.notices import HasNotices, Notice
from sharpe.rebalance.quotes import Quotes
from sharpe.strategy import Settings
from sharpe.text import listing, number

# Beyond this a float no longer counts cents.
MAX_AMOUNT = 1e13
# Keeps a count that is whole but for rounding from losing a lot.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Holdings(HasNotices):
    """What one account holds.

    Attributes:
        shares: The number of shares by the broker's symbol, negative when short.
        cash: The cash in the account's currency, negative when borrowed. Default: 0.
        account: The account's number or name. Default: none.
        currency: The code of the cash's currency, or `$` where the file does not say which
            dollar. Default: none.
        prices: The export's own price per share, where it is in that currency. Default: none.
        warnings: What was assumed in reading the file. Default: none.
    """

    shares: Mapping[str, float]
    cash: float = 0.0
    account: str | None = None
    currency: str | None = None
    prices: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, amount in (*self.shares.items(), ("the cash", self.cash)):
            if not abs(amount) < MAX_AMOUNT:
                raise InputError(
                    f"The holdings give {amount:g} for {name}. It must be under {MAX_AMOUNT:g}."
                )


def read_holdings(
    path: str | Path,
    uploads: Uploads = None,
    *,
    account: str | None = None,
    cash_symbols: Iterable[str] = (),
    columns: Mapping[str, str] | None = None,
    add_lots: bool = False,
) -> Holdings:
    """The holdings in a `symbol,shares` file or a broker's export of positions.

    Args:
        path: The file, as CSV, Excel or Interactive Brokers' Flex XML.
        uploads: Contents by file name. With them, `path` is looked up there and never on disk.
            Default: none.
        account: The number, the name or the last digits of one account, or `all` to pool them.
            Default: the file's only account.
        cash_symbols: Further holdings to count as cash, such as a money-market fund.
            Default: none.
        columns: The headers of columns that are not recognised, by what they hold: `symbol`,
            `shares`, `price`, `value`, `currency`, `account` or `date`. Default: none.
        add_lots: Add up the rows of one symbol even where they could be a summary and its lots,
            or several days or accounts. Default: False.

    Raises:
        AmbiguityError: The file has several accounts, columns that are not recognised or rows
            that may not be lots. Its `setting` is the argument that settles this.

    Example:
        >>> from sharpe.rebalance import read_holdings
        >>> held = read_holdings("h.csv", {"h.csv": b"symbol,shares\\nSPY,10\\nCASH,500"})
        >>> held.shares, held.cash
        ({'SPY': 10.0}, 500.0)
    """
    read = read_positions(path, uploads, account, cash_symbols, columns, add_lots)
    return Holdings(read.shares, read.cash, read.account, read.currency, read.prices, read.warnings)


def estimated_holdings(
    settings: Settings, market: MarketData, weights: Mapping[str, float], value: float
) -> Holdings:
    """The whole lots that `weights` of `value` come to at the last close, and cash."""
    market, rules = market.for_allocation(), settings.rebalance
    universe = Universe(market.returns.columns)
    excluded = [asset for asset in weights if asset not in universe]
    weights = {asset: weight for asset, weight in weights.items() if asset in universe}
    prices = Quotes.of(market, None, rules.max_price_age).require(list(weights), "held")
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
    notices = [Notice(message, "estimated-holdings")]
    if excluded:
        message = (
            f"These orders spend the money that is in {listing(excluded)}, which you left out of "
            "the data. Sell that first; it has no order here."
        )
        notices.append(Notice(message, "sell-first", "grave", assets=excluded))
    return Holdings(shares, round(cash, 2), warnings=tuple(notices))
