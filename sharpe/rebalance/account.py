"""Holdings valued at the last close."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from pathlib import Path

from sharpe.data import MarketData, load_market
from sharpe.data.parsing.source import Uploads
from sharpe.errors import DataUnavailableError, InfeasibleError, InputError, SharpeError
from sharpe.names import Universe
from sharpe.notices import Notice
from sharpe.rebalance.holdings import MAX_AMOUNT, Holdings, read_holdings
from sharpe.rebalance.orders import exact, quantity
from sharpe.rebalance.quotes import Quotes
from sharpe.strategy import Settings
from sharpe.strategy.inputs.broker import Matches, match, require_same_currency
from sharpe.strategy.inputs.current import chosen
from sharpe.text import listing
from sharpe.wording import option

# Closer than this, the export's price and the close differ only by the days between them.
_SAME_PRICE = 1.25


@dataclass(frozen=True)
class Account:
    """What the strategy manages, by the data's names; outside it, by the broker's symbols."""

    holdings: Holdings
    symbols: Mapping[str, str]
    shares: Mapping[str, float]
    prices: Mapping[str, float]
    to_sell: Mapping[str, float]  # the price of each holding outside the universe that is sold
    left_alone: Mapping[str, float]
    cash_flow: float
    warnings: tuple[str, ...]
    cash_buffer: float = 0.0
    set_aside: float = 0.0  # for an earlier withdrawal

    @cached_property
    def cash(self) -> Decimal:
        """After the deposit or withdrawal."""
        return exact(self.holdings.cash) + exact(self.cash_flow)

    @cached_property
    def value(self) -> Decimal:
        held = [(count, self.prices[asset]) for asset, count in self.shares.items()]
        held += [(self.holdings.shares[symbol], price) for symbol, price in self.to_sell.items()]
        return sum((exact(count) * exact(price) for count, price in held), self.cash)

    @cached_property
    def investable(self) -> Decimal:
        """The amount that weights are fractions of."""
        return self.value - exact(self.cash_buffer) - exact(self.set_aside)

    @cached_property
    def spendable(self) -> Decimal:
        return self.cash - exact(self.cash_buffer) - exact(self.set_aside)

    @cached_property
    def weights(self) -> dict[str, float]:
        whole = float(self.investable)
        return {asset: count * self.prices[asset] / whole for asset, count in self.shares.items()}


def given_holdings(
    settings: Settings, uploads: Uploads = None, opened: bool = False
) -> tuple[Holdings, Path | None]:
    """The holdings that the settings give, and their file. Once `opened`, an account has one."""
    rules = settings.rebalance
    path, cash = rules.holdings, rules.cash
    if path is not None and cash is not None:
        if not (path.name in uploads if uploads is not None else path.expanduser().exists()):
            path = None
        elif not opened:
            raise InputError(
                f"{option('rebalance.cash')} opens a new account, but {path} has holdings already."
                f" Give only one of the two. To add money, use {option('deposit')}."
            )
    if path is not None:
        return read_holdings(path, uploads, **rules.reading), path
    if cash is None:
        raise InputError(
            "A rebalance needs the holdings. Give a symbol,shares file with a CASH row, or a"
            f" broker's export, with {option('rebalance.holdings')}. For a new account, give its"
            f" money with {option('rebalance.cash')}."
        )
    return Holdings({}, cash, rules.account), None


def check_flow(cash_flow: float) -> None:
    if not abs(cash_flow) < MAX_AMOUNT:
        raise InputError(f"A deposit or withdrawal must be under {MAX_AMOUNT:g}, not {cash_flow}.")


def value_account(
    settings: Settings,
    holdings: Holdings,
    market: MarketData,
    quotes: Quotes,
    cash_flow: float = 0.0,
    uploads: Uploads = None,
    set_aside: float = 0.0,
) -> Account:
    rules = settings.rebalance
    require_same_currency(holdings.currency, market.currency)
    matches = match_symbols(holdings, market, settings)
    shares = {
        asset: holdings.shares[symbol]
        for asset, symbol in matches.symbols.items()
        if holdings.shares.get(symbol)
    }
    prices = quotes.require(shares, "held")
    warnings = [*holdings.warnings, *matches.warnings]
    warnings += _price_doubts(holdings, {matches.symbols[a]: price for a, price in prices.items()})
    to_sell, left_alone = {}, matches.outside
    if matches.outside and rules.outside == "sell" and not rules.buy_only:
        to_sell = _closes_outside(settings, matches.outside, market, quotes, uploads)
        left_alone = {}
        warnings += _price_doubts(holdings, to_sell)
        if from_export := [symbol for symbol in matches.outside if symbol not in to_sell]:
            to_sell |= _export_prices(holdings, from_export)
            message = f"The price of {listing(from_export)} is the holdings file's own."
            warnings.append(Notice(message, "price-from-holdings", assets=from_export))
    elif left_alone:
        named = listing(f"{symbol} ({quantity(count)})" for symbol, count in left_alone.items())
        message = f"Not among the strategy's assets, so left alone: {named}."
        key = "rebalance.outside"
        warnings.append(Notice(message, "outside-universe", assets=left_alone, setting=key))

    account = Account(
        holdings, matches.symbols, shares, prices, to_sell, left_alone, cash_flow, tuple(warnings)
    )
    staying = account.value - exact(set_aside)
    buffer = max(exact(rules.cash_buffer), exact(rules.cash_buffer_fraction) * staying)
    account = replace(account, cash_buffer=float(buffer), set_aside=set_aside)
    _require_something_to_invest(account)
    return account


def match_symbols(holdings: Holdings, market: MarketData, settings: Settings) -> Matches:
    """Assets that were dropped for having no prices count too: holding one must stop the run."""
    data, excluded = settings.data, Universe(settings.data.exclude)
    gaps = (found.asset for found in market.findings if found.kind == "gap")
    unpriced = [asset for asset in gaps if asset and asset not in excluded]
    universe = Universe(dict.fromkeys([*market.returns.columns, *unpriced]))
    for key in ("symbols", "lots", "accept_jumps"):
        named = chosen(getattr(settings.rebalance, key), None if data.assets else data.exclude)
        universe.resolve(named, option(f"rebalance.{key}"))
    return match(holdings.shares, universe.assets, settings.rebalance)


def _require_something_to_invest(account: Account) -> None:
    if account.investable > 0:
        return
    before = account.value - exact(account.cash_flow)
    if before <= 0:
        outside = f" {listing(account.left_alone)} is outside it." if account.left_alone else ""
        raise InputError(
            f"The cash and the holdings in the universe are worth {before:,.2f}.{outside} "
            f"Add a CASH row, use {option('deposit')}, or check the symbols."
        )
    raise InfeasibleError(
        f"The account is worth {before:,.2f}, which leaves nothing to invest after a withdrawal "
        f"of {max(-account.cash_flow, 0) + account.set_aside:z,.2f} and a cash buffer of "
        f"{account.cash_buffer:,.2f}. Lower one of them."
    )


def _price_doubts(holdings: Holdings, closes: Mapping[str, float]) -> Iterator[Notice]:
    apart = {
        symbol: f"{symbol} ({own:g} against {close:g})"
        for symbol, close in closes.items()
        if (own := holdings.prices.get(symbol)) and not 1 / _SAME_PRICE < own / close < _SAME_PRICE
    }
    if apart:
        yield Notice(
            f"The holdings file's price is far from the last close for {listing(apart.values())}. "
            "Before trading, check for an old export, a split or another currency.",
            "holdings-price-differs",
            "grave",
            assets=apart,
        )


def _closes_outside(
    settings: Settings,
    outside: Mapping[str, float],
    market: MarketData,
    quotes: Quotes,
    uploads: Uploads,
) -> dict[str, float]:
    """The closes of holdings that are in the data but were left out of the universe."""
    data = settings.data
    if not data.assets and not data.exclude:
        return {}
    wider = {"assets": (), "exclude": (), "end": quotes.day, "currency": market.currency}
    try:
        whole = load_market(data.model_copy(update=wider), uploads=uploads)
    except SharpeError:
        return {}  # an asset is often left out because its data is broken
    closes = Quotes.of(whole, quotes.as_of, quotes.max_age)
    return {
        symbol: quote.price
        for asset, quote in closes.by_asset.items()
        if (symbol := settings.rebalance.symbols.get(asset, asset)) in outside
        and closes.fault(asset) is None
    }


def _export_prices(holdings: Holdings, symbols: list[str]) -> dict[str, float]:
    if unpriced := [symbol for symbol in symbols if symbol not in holdings.prices]:
        raise DataUnavailableError(
            f"No orders: {listing(unpriced)} is to be sold but has no current price per share. Add"
            f" it to the data and to {option('data.exclude')}, give the holdings a price column, or"
            f" use {option('rebalance.outside', 'keep')}."
        )
    return {symbol: holdings.prices[symbol] for symbol in symbols}
