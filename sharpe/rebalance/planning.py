"""From a valued account to orders, past the guards."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from sharpe.data import MarketData, load_market
from sharpe.data.parsing.source import Uploads
from sharpe.errors import InfeasibleError, InputError, NotCertifiedError
from sharpe.names import Universe, is_cash_row
from sharpe.notices import Notice
from sharpe.rebalance.account import Account, check_flow, given_holdings, value_account
from sharpe.rebalance.holdings import Holdings
from sharpe.rebalance.orders import ZERO, Fees, Line, Plan, Position, exact
from sharpe.rebalance.quotes import Quotes, check_jumps
from sharpe.rebalance.reconcile.actions import split_name
from sharpe.rebalance.rounding import WeightLimits
from sharpe.rebalance.sizing import buying_only, can_pay
from sharpe.strategy import Decision, Settings, Strategy
from sharpe.text import listing
from sharpe.wording import option

# A weight this close to 0, or to the weight held, is the solver's way of saying so.
_NOISE = 1e-8
# Rounding leaves an account of ordinary size well within this distance.
_FAR_FROM_TARGET = 0.05
# A holdings file may well be older than a split this recent.
_RECENT_SPLIT_DAYS = 31


def preview(
    settings: Settings,
    holdings: Holdings | None = None,
    market: MarketData | None = None,
    *,
    uploads: Uploads = None,
    cash_flow: float = 0.0,
) -> Plan:
    """The orders at the last close. It reads no ledger, reconciles nothing and stores nothing.

    Old data is a warning here. The other guards raise, as in `run_rebalance`.

    Args:
        settings: The strategy.
        holdings: The account. Default: `rebalance.holdings`, or a new one with `rebalance.cash`.
        market: The data. Default: what `settings` name.
        uploads: The content of files by name, to be read in place of the disk. Default: none.
        cash_flow: Money that the holdings do not show, in the account's currency: a deposit, or a
            withdrawal if negative. Default: 0.

    Example:
        >>> from sharpe.rebalance import Holdings, preview
        >>> from sharpe import load_settings
        >>> plan = preview(load_settings("data/rebalance.toml"), Holdings({}, cash=10_000))
        >>> {order.side for order in plan.orders}
        {'buy'}
    """
    check_flow(cash_flow)
    if holdings is None:
        holdings, _ = given_holdings(settings, uploads)
    if market is None:
        require_own_data(settings)
        market = load_market(settings.data, uploads=uploads)
    market = market.for_allocation()
    quotes = Quotes.of(market, None, settings.rebalance.max_price_age)
    account = value_account(settings, holdings, market, quotes, cash_flow, uploads)
    plan, _ = make_plan(Strategy.from_settings(settings, uploads), market, quotes, account)
    if stale := quotes.staleness(date.today()):
        old = Notice(f"{stale} Do not trade on these orders.", "old-prices", "grave")
        return replace(plan, warnings=(old, *plan.warnings))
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
    whole, buy_only = account.investable, strategy.settings.rebalance.buy_only
    limits = WeightLimits(result, assets, whole)
    trades = limits.size(*_budgeted(lines, account, sum(targets.values()), buy_only))

    orders = [line.order(trade) for line, trade in zip(lines, trades, strict=True) if trade]
    gaps = list(map(Line.gap, lines, trades))
    # The cash is above its own target by as much as the assets are below theirs.
    distance = float((sum(map(abs, gaps), ZERO) + abs(sum(gaps, ZERO))) / whole)
    names: list[str | None] = [*assets, *[None] * len(account.to_sell)]
    positions = tuple(
        _position(name, line, trade, targets.get(name or "", 0.0), whole)
        for name, line, trade in zip(names, lines, trades, strict=True)
    )
    notes = [
        *limits.notices(lines, trades, buy_only),
        *_notes(strategy.settings, quotes, positions, distance),
        *(_recent_splits(market, quotes, account) if last_targets is None else ()),
    ]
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
        set_aside=account.set_aside,
        ratio_name=result.ratio_name,
    )
    _check_turnover(plan, strategy.settings.rebalance.turnover_limit)
    return plan, decision


def _budgeted(
    lines: list[Line], account: Account, invested: float, buy_only: bool
) -> tuple[list[Line], Decimal]:
    """The lines to size and the most that they may cost, where the targets sum to `invested`."""
    budget = account.spendable
    if abs(invested - 1) > _NOISE * len(lines):
        # The strategy's own cash stays unspent, or its loan is drawn. Only when it sells
        # everything do the fees have to come out of that cash.
        to_targets = -sum((line.gap(ZERO) for line in lines), ZERO)
        if invested > 1 or buy_only or can_pay(lines, to_targets):
            budget = to_targets
    if not buy_only:
        return lines, budget
    if account.cash_flow < 0 and account.spendable < 0:
        raise InfeasibleError(
            f"The cash is {-account.spendable:,.2f} short of the withdrawal and the buffer, and"
            f" {option('rebalance.buy_only')} sells nothing. Leave it out for this run.",
            ("buy_only",),
        )
    return buying_only(lines, max(budget, ZERO)), max(budget, ZERO)


def _lines(
    strategy: Strategy, account: Account, prices: Mapping[str, float], targets: Mapping[str, float]
) -> Iterator[Line]:
    """A line for each asset in `prices`, then for each outside holding that is sold."""
    rules = strategy.settings.rebalance
    lots = Universe(account.symbols).respelled(rules.lots, option("rebalance.lots"))
    locked = Universe(strategy.settings.constraints.locked)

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
            locked=name in locked,
        )

    for asset, price in prices.items():
        symbol, weight = account.symbols[asset], targets.get(asset, 0.0)
        if is_cash_row(symbol) and asset not in account.shares:
            raise InputError(
                f"The asset {asset} would be bought, and then read back as money. Give it another "
                f"symbol in {option('rebalance.symbols')}, or leave it out with"
                f" {option('data.exclude')}."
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
    settings: Settings,
    quotes: Quotes,
    positions: Sequence[Position],
    distance: float,
) -> Iterator[Notice]:
    if settings.constraints.current is not None:
        unused = option("constraints.current")
        message = f"The holdings are the current weights, so {unused} is not used."
        yield Notice(message, "current-unused", "info")
    days = {each.asset: quotes.by_asset[each.asset].day for each in positions if each.asset}
    if older := {asset: f"{asset} ({day})" for asset, day in days.items() if day < quotes.day}:
        message = f"Priced at an earlier close than {quotes.day}: {listing(older.values())}."
        yield Notice(message, "earlier-close", assets=older)
    if settings.rebalance.buy_only:
        message = (
            f"Nothing is sold, so the orders leave the account {distance:.1%} from its target."
        )
        yield Notice(message, "buy-only", "info")
        return
    locked = Universe(settings.constraints.locked)
    kept = {p.symbol: p.asset or p.symbol for p in positions if p.shares_after and not p.target}
    if stuck := [symbol for symbol, name in kept.items() if name in locked]:
        message = f"{listing(stuck)} is kept because it is locked."
        yield Notice(message, "kept-locked", "info", assets=stuck)
    if small := [symbol for symbol in kept if symbol not in stuck]:
        message = (
            f"{listing(small)} is not closed: the order would be under the minimum or its fee."
        )
        yield Notice(message, "not-closed", assets=small, setting="rebalance.min_trade")
    if distance > _FAR_FROM_TARGET and not stuck:
        yield Notice(
            f"The orders leave the account {distance:.1%} from its target. A smaller"
            f" {option('rebalance.lot')} or {option('rebalance.min_trade')} would bring it closer.",
            "far-from-target",
            setting="rebalance.lot",
        )


def _recent_splits(market: MarketData, quotes: Quotes, account: Account) -> Iterator[Notice]:
    """With no earlier run to compare with, only the user can tell if the holdings show a split."""
    for split in market.splits:
        if split.asset in account.shares and (quotes.as_of - split.date).days <= _RECENT_SPLIT_DAYS:
            yield Notice(
                f"{split.asset} split {split_name(split.ratio)} on {split.date}. Before trading,"
                " check that the holdings count the new shares.",
                "recent-split",
                assets=[split.asset],
            )


def _check_turnover(plan: Plan, limit: float | None) -> None:
    if limit is not None and plan.turnover > limit:
        raise InfeasibleError(
            f"No orders: they would trade {plan.turnover:.1%} of the account, above the "
            f"limit of {limit:.1%}. Check the holdings and the prices. If they are right, run once "
            f"with a higher {option('rebalance.turnover_limit')}.",
            ("turnover_limit",),
        )
