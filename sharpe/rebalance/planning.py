"""From a valued account to orders, past the guards."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from sharpe.data import MarketData, load_market
from sharpe.data.parsing.source import Uploads
from sharpe.errors import InfeasibleError, InputError, NotCertifiedError
from sharpe.names import Universe
from sharpe.rebalance.account import Account, value_account
from sharpe.rebalance.holdings import Holdings
from sharpe.rebalance.orders import ZERO, Fees, Line, exact
from sharpe.rebalance.plan import Plan, Position
from sharpe.rebalance.quotes import Quotes, check_jumps
from sharpe.rebalance.sizing import size_trades
from sharpe.strategy import Decision, Settings, Strategy
from sharpe.text import listing
from sharpe.wording import option

# A weight this close to 0, or to the weight held, is the solver's way of saying so.
_NOISE = 1e-8
_FAR_FROM_TARGET = 0.05


def preview(
    settings: Settings,
    holdings: Holdings,
    market: MarketData | None = None,
    *,
    uploads: Uploads = None,
    cash_flow: float = 0.0,
) -> Plan:
    """The orders at the last close of `market`, by default the data that `settings` name.

    It reads no ledger and stores nothing. Old data is a warning here; the other guards raise.
    `cash_flow` is a deposit, or a withdrawal if negative.
    """
    if market is None:
        require_own_data(settings)
        market = load_market(settings.data, uploads=uploads)
    quotes = Quotes.of(market, None, settings.rebalance.max_price_age)
    account = value_account(settings, holdings, market, quotes, cash_flow, uploads)
    plan, _ = make_plan(Strategy.from_settings(settings, uploads), market, quotes, account)
    if stale := quotes.staleness(date.today()):
        return replace(plan, warnings=(f"{stale} Do not trade on these orders.", *plan.warnings))
    return plan


def require_own_data(settings: Settings) -> None:
    if not settings.data.files and not settings.data.tickers:
        raise InputError(
            "A rebalance needs your own prices and never uses the sample. Give price files or "
            f"{option('data.tickers')}."
        )


def make_plan(
    strategy: Strategy,
    market: MarketData,
    quotes: Quotes,
    account: Account,
    last_targets: Mapping[str, float] | None = None,
) -> tuple[Plan, Decision]:
    jumps = check_jumps(strategy, market)
    decision = strategy.decide(market, current=account.weights, warm_start=last_targets)
    result = decision.result
    if not result.certificate.certified:
        raise NotCertifiedError(
            f"No orders: the target weights are not certified. {result.certificate.sentence} "
            f"Try {option('solver.backend', 'conic')}, or looser limits."
        )
    targets = {str(a): weight for a, weight in decision.weights.items() if abs(weight) > _NOISE}
    assets = [a for a in market.returns.columns if a in targets or a in account.shares]
    lines = list(_lines(strategy, account, quotes.require(assets, "to be bought"), targets))
    trades = size_trades(lines, account.cash - exact(account.cash_buffer))

    whole = account.investable
    orders = [line.order(trade) for line, trade in zip(lines, trades, strict=True) if trade]
    gaps = list(map(Line.gap, lines, trades))
    # The cash is above its own target by as much as the assets are below theirs.
    distance = float((sum(map(abs, gaps), ZERO) + abs(sum(gaps, ZERO))) / whole)
    names: list[str | None] = [*assets, *[None] * len(account.to_sell)]
    positions = tuple(
        _position(name, line, trade, targets.get(name or "", 0.0), whole)
        for name, line, trade in zip(names, lines, trades, strict=True)
    )
    notes = _notes(strategy.settings, quotes, positions, distance)
    plan = Plan(
        price_date=quotes.day,
        currency=market.currency or (account.holdings.currency or "").strip("$") or None,
        value=float(account.value),
        cash_before=account.holdings.cash,
        cash_flow=account.cash_flow,
        cash_buffer=account.cash_buffer,
        cash_after=float(account.cash - sum(map(Line.spend, lines, trades))),
        fees=float(sum(exact(order.fee) for order in orders)),
        turnover=float(sum(exact(order.value) for order in orders) / account.value),
        distance=distance,
        orders=tuple(sorted(orders, key=lambda order: (order.side == "buy", -order.value))),
        positions=positions,
        outside=dict(account.left_alone),
        regime=result.regime,
        robust_sharpe=result.robust_sharpe,
        certificate=result.certificate.sentence,
        warnings=(*jumps, *market.warnings, *account.warnings, *decision.warnings, *notes),
    )
    _check_turnover(plan, strategy.settings.rebalance.turnover_limit)
    return plan, decision


def _lines(
    strategy: Strategy, account: Account, prices: Mapping[str, float], targets: Mapping[str, float]
) -> Iterator[Line]:
    """A line for each asset in `prices`, then for each outside holding that is sold."""
    rules = strategy.settings.rebalance
    lots = Universe(account.symbols).respelled(rules.lots, "rebalance.lots")

    def line(name: str, symbol: str, price: float, target: Decimal) -> Line:
        rate = exact(strategy.cost_rates([name])[0])
        return Line(
            symbol=symbol,
            price=exact(price),
            held=exact(account.holdings.shares.get(symbol, 0)),
            target=target,
            lot=exact(lots.get(name, rules.lot)),
            min_trade=exact(rules.min_trade),
            fees=Fees(rate, *map(exact, (rules.fee_per_share, rules.fee_per_order, rules.min_fee))),
            locked=name in strategy.settings.constraints.locked,
        )

    for asset, price in prices.items():
        symbol, weight = account.symbols[asset], targets.get(asset, 0.0)
        if symbol.casefold() == "cash" and asset not in account.shares:
            raise InputError(
                f"The asset {asset} would be bought, and then read back as money. Give it another "
                f"symbol in rebalance.symbols, or leave it out with {option('data.exclude')}."
            )
        target = exact(weight) * account.investable
        if weight and abs(weight - account.weights.get(asset, 0.0)) <= _NOISE:
            target = exact(account.shares[asset]) * exact(price)
        yield line(asset, symbol, price, target)
    for symbol, price in account.to_sell.items():
        yield line(symbol, symbol, price, ZERO)


def _position(
    asset: str | None, line: Line, trade: Decimal, target: float, whole: Decimal
) -> Position:
    return Position(
        asset=asset,
        symbol=line.symbol,
        price=float(line.price),
        shares_before=float(line.held),
        shares_after=float(line.held + trade),
        weight_before=float(line.held * line.price / whole),
        target=target,
        weight_after=float((line.held + trade) * line.price / whole),
    )


def _notes(
    settings: Settings, quotes: Quotes, positions: Sequence[Position], distance: float
) -> Iterator[str]:
    if settings.constraints.current is not None:
        yield "The holdings are the current weights, so constraints.current is not used."
    days = {each.asset: quotes.by_asset[each.asset].day for each in positions if each.asset}
    if older := [f"{asset} ({day})" for asset, day in days.items() if day < quotes.day]:
        yield f"Priced at an earlier close than {quotes.day}: {listing(older)}."
    if kept := [each.symbol for each in positions if each.shares_after and not each.target]:
        yield f"{listing(kept)} is not closed: the order would be under the minimum or its fee."
    if distance > _FAR_FROM_TARGET:
        yield (
            f"The orders leave the account {distance:.1%} from its target. A smaller "
            "rebalance.lot or rebalance.min_trade would bring it closer."
        )


def _check_turnover(plan: Plan, limit: float | None) -> None:
    if limit is not None and plan.turnover > limit:
        raise InfeasibleError(
            f"No orders: they would trade {plan.turnover:.1%} of the account, above the safety "
            f"limit of {limit:.1%}. Check the holdings and the prices. If they are right, run once "
            f"with a higher {option('rebalance.turnover_limit')}.",
            ("turnover_limit",),
        )
