"""The reconciliation itself: from the last balance and today's holdings to the next balance."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sharpe.data import MarketData
from sharpe.data.parsing.vocabulary import symbol_key
from sharpe.names import Universe
from sharpe.rebalance.account import match_symbols
from sharpe.rebalance.holdings import Holdings
from sharpe.rebalance.ledger.record import Run
from sharpe.rebalance.orders import shown
from sharpe.rebalance.quotes import Quotes
from sharpe.rebalance.reconcile.actions import PAYMENT_LAG, Action, Actions
from sharpe.rebalance.reconcile.cash import CashFacts, explain_cash, includes, lapsed_withdrawal
from sharpe.rebalance.reconcile.shares import (
    Movement,
    ShareExplanation,
    expected_shares,
    explain_all,
)
from sharpe.rebalance.reconcile.statement import Balance, Check, Difference, Fill, Reconciliation
from sharpe.strategy import Settings
from sharpe.wording import option

# Unexplained shares up to this share of the account cannot make the orders much wrong.
_SMALL_SHARES = 0.005
# A fill is within this of the prices seen before and after it.
_SLIPPAGE = 0.02


@dataclass(frozen=True)
class Sighting:
    """Today's holdings and prices. `source` is the holdings file, relative to `folder`."""

    settings: Settings
    holdings: Holdings
    market: MarketData
    quotes: Quotes
    folder: Path
    source: str | None


@dataclass(frozen=True)
class HoldingsComparison:
    """`new` are the differences since `before`, and `past` those from the run up to then.

    `shown` says that the holdings show the declared flow already. `value` is the account's.
    """

    run: int
    before: Balance
    balance: Balance
    past: tuple[Difference, ...]
    new: tuple[Difference, ...]
    value: float
    shown: bool = False

    @property
    def faults(self) -> list[Difference]:
        return [each for each in self.new if each.stops]

    @property
    def is_news(self) -> bool:
        """Whether the ledger should keep the new balance."""
        unmoved = replace(self.before, day=self.balance.day, closes=self.balance.closes)
        return bool(self.new) or unmoved != self.balance

    def without_withdrawal(self) -> "HoldingsComparison":
        """With the cash that was set aside free to be invested."""
        if not (amount := self.balance.set_aside):
            return self
        message = f"The withdrawal of {amount:,.2f} was cancelled, so its cash is invested again."
        new = (*self.new, Difference("withdrawal-cancelled", message, amount=amount))
        return replace(self, balance=replace(self.balance, set_aside=0.0), new=new)

    def statement(self, accepted: bool = False) -> Reconciliation:
        differences = (*self.past, *self.new)
        stopping = any(each.stops for each in differences)
        return Reconciliation(
            "unexplained"
            if self.faults and not accepted
            else "accepted"
            if stopping
            else "explained",
            self.run,
            self.balance.orders,
            differences,
            self.balance.set_aside,
            self.balance.deposit_due,
            self.balance.held_back,
        )


def compare(
    runs: Sequence[Run], checks: Sequence[Check], today: Sighting, declared: float
) -> HoldingsComparison:
    """Explain how `today` differs from the last of `runs`, or the last of the `checks` since."""
    last, holdings, rules = runs[-1], today.holdings, today.settings.rebalance
    symbols = match_symbols(holdings, today.market, today.settings).symbols
    assets = {symbol: asset for asset, symbol in symbols.items()}
    before = _respelled(checks[-1].balance if checks else balance_after(last), holdings, symbols)
    moves = list(_movements(before, today, assets, runs))
    # What was sold outside the universe belongs to the strategy until it is gone.
    managed = [each for each in moves if each.symbol in assets or each.order]
    worth = sum(each.found * (each.price or 0.0) for each in managed) + holdings.cash
    value = max(worth, 0.0) or last.plan.value

    explained = explain_all(moves, round(holdings.cash - before.cash, 2), before.deposit_due)
    # A run that passed over a repeated deposit has still announced it.
    passed_over = last.declared - last.plan.cash_flow
    facts = _cash_facts(before, today, moves, explained, value, (declared, max(passed_over, 0.0)))
    cash = explain_cash(before, facts)
    new = [
        *_share_differences(moves, {each.symbol for each in managed}, explained, value),
        *cash.differences,
    ]
    past = tuple(each for check in checks for each in check.differences)
    if declared >= 0 and (
        lapsed := lapsed_withdrawal(runs, (*past, *new), cash.set_aside, value, today.quotes.as_of)
    ):
        new, cash = [*new, lapsed], replace(cash, set_aside=0.0)
    is_shown = bool(declared) and cash.shown == declared
    is_shown |= declared > 0 and includes(cash.received, declared, value)
    if is_shown and declared > 0:  # to name a deposit is to say that its cash is there
        unnamed = round(max(cash.received - declared, 0.0), 2)
        cash = replace(cash, held_back=min(cash.held_back, unnamed))
    faulty = any(each.stops for each in new)
    if rules.advisory:
        # The user's own trades and flows are then the rule, and no order rests on a flow.
        new = [replace(each, stops=each.kind == "split-not-shown") for each in new]
        cash = replace(cash, set_aside=0.0, deposit_due=0.0, held_back=0.0)
    elif _is_older_export(holdings, before, runs, checks):
        message = "The holdings are just as they were earlier, so the file may be an older export."
        new.insert(0, Difference("older-export", message, stops=True))
        faulty = True

    quotes = today.quotes.by_asset
    balance = Balance(
        day=today.quotes.day,
        source=today.source,
        shares=dict(holdings.shares),
        cash=holdings.cash,
        closes={
            each.symbol: (quote.day, quote.price)
            for each in moves
            if (quote := quotes.get(assets.get(each.symbol, "")))
        },
        orders=tuple(explained[each.symbol].order or each for each in before.orders),
        set_aside=cash.set_aside,
        deposit_due=cash.deposit_due,
        received=cash.received,
        held_back=cash.held_back,
    )
    if stranger := _other_account(last, before, balance, today, faulty):
        new.insert(0, stranger)
    return HoldingsComparison(last.id, before, balance, past, tuple(new), value, is_shown)


def balance_after(run: Run) -> Balance:
    """What a run leaves: its holdings, with all its orders open and its flows to come."""
    plan, held_back = run.plan, run.reconciliation.held_back
    return Balance(
        day=plan.price_date,
        source=run.source,
        shares=dict(run.holdings.shares),
        cash=run.holdings.cash,
        closes={
            each.symbol: (plan.price_date, each.price) for each in plan.positions if each.asset
        },
        orders=tuple(
            Fill(o.symbol, o.side, o.shares, 0.0, "unfilled", o.price, o.fee) for o in plan.orders
        ),
        set_aside=round(plan.set_aside - held_back + max(-plan.cash_flow, 0.0), 2),
        deposit_due=round(max(plan.cash_flow, 0.0), 2),
        received=held_back,
        held_back=held_back,
    )


def _respelled(before: Balance, holdings: Holdings, symbols: Mapping[str, str]) -> Balance:
    """An asset is first bought under the data's spelling, and then shown under the broker's."""
    old = {*before.shares, *(each.symbol for each in before.orders), *before.closes}
    current = (*holdings.shares, *symbols.values())
    by_spelling = {symbol_key(asset): symbol for asset, symbol in symbols.items()}
    by_spelling |= {symbol_key(symbol): symbol for symbol in current}
    name = {symbol: symbol for symbol in old}
    for symbol in sorted(old.difference(current)):
        if (new := by_spelling.get(symbol_key(symbol))) and new not in name.values():
            name[symbol] = new
    return replace(
        before,
        shares={name[symbol]: shares for symbol, shares in before.shares.items()},
        closes={name[symbol]: close for symbol, close in before.closes.items()},
        orders=tuple(replace(each, symbol=name[each.symbol]) for each in before.orders),
    )


def _movements(
    before: Balance, today: Sighting, assets: Mapping[str, str], runs: Sequence[Run]
) -> Iterator[Movement]:
    rules, holdings, quotes = today.settings.rebalance, today.holdings, today.quotes
    actions, days = Actions(today.market, quotes.as_of), max((quotes.day - before.day).days, 0)
    lots = Universe(assets.values()).respelled(rules.lots, option("rebalance.lots"))
    orders = {each.symbol: each for each in before.orders}
    # A dividend is paid on the shares of its ex-date, which may be before the last few runs.
    older = sum(run.plan.price_date <= before.day - PAYMENT_LAG for run in runs)
    recent = [
        (run.plan.price_date, {each.asset: each for each in run.plan.positions})
        for run in runs[max(older - 1, 0) :]
    ]
    for symbol in {**before.shares, **orders, **holdings.shares}:
        asset, order, close = assets.get(symbol, ""), orders.get(symbol), before.closes.get(symbol)
        quote = quotes.by_asset.get(asset)
        fallback = holdings.prices.get(symbol) or (order.price if order else close and close[1])
        past = [(day, positions[asset]) for day, positions in recent if asset in positions]
        distributed = 0.0
        if quote and past:
            seen = [*((day, each.price) for day, each in past), *filter(None, [close])]
            worth = max(max(p.shares_before, p.shares_after, 0.0) * p.price for _, p in past)
            distributed = worth / quote.price * actions.distribution(asset, before.day, seen)
        yield Movement(
            symbol=symbol,
            held=before.shares.get(symbol, 0.0),
            found=holdings.shares.get(symbol, 0.0),
            price=quote.price if quote else fallback,
            order=order,
            action=actions.since(asset, *close) if close else Action(),
            lot=lots.get(asset, rules.lot),
            days=days,
            distributed=distributed,
        )


def _share_differences(
    moves: Sequence[Movement],
    managed: set[str],
    explained: Mapping[str, ShareExplanation],
    value: float,
) -> Iterator[Difference]:
    odd = [each for each in moves if explained[each.symbol].rest and each.symbol in managed]
    worth = sum(abs(explained[each.symbol].rest) * (each.price or value) for each in odd)
    stops = worth > _SMALL_SHARES * value
    for move in moves:
        found = explained[move.symbol]
        yield from found.differences
        if not found.rest:
            continue
        words = expected_shares(move.found - found.rest, found.order)
        message = f"{move.symbol}: expected {words} shares, found {shown(move.found)}."
        if move.symbol not in managed:
            kind, message = "outside", f"{message} It is outside the universe."
        elif not stops:
            kind, message = "other-shares", f"{message} That is too little to matter."
        else:
            kind = "shares"
        yield Difference(kind, message, move.symbol, round(found.rest, 8), kind == "shares")


def _cash_facts(
    before: Balance,
    today: Sighting,
    moves: Sequence[Movement],
    explained: Mapping[str, ShareExplanation],
    value: float,
    announced: tuple[float, ...],
) -> CashFacts:
    slippage = dividends = other_trades = 0.0
    for move in moves:
        found, price = explained[move.symbol], move.price or 0.0
        if (order := found.order) and found.traded:
            shares = abs(found.traded)
            slippage += shares * (_SLIPPAGE * order.price + abs(price - order.price)) + order.fee
        paid = max(move.held * move.action.ratio, move.found, 0.0) * move.action.dividend
        dividends += 0.0 if found.reinvested else paid
        other_trades += found.rest * price
    expected = before.cash - sum(each.spent for each in explained.values())
    cash = today.holdings.cash
    # Shares that no order explains were either paid for or moved from another account.
    if abs(cash - expected + other_trades) < abs(cash - expected):
        expected, slippage = expected - other_trades, slippage + _SLIPPAGE * abs(other_trades)
    rules = today.settings.rebalance
    tolerance = rules.cash_tolerance * max(value, value - cash + expected)
    return CashFacts(cash, expected, value, slippage, dividends, announced, tolerance)


def _is_older_export(
    holdings: Holdings, before: Balance, runs: Sequence[Run], checks: Sequence[Check]
) -> bool:
    """Whether the file has gone back to an earlier state, which would undo fills or withdrawals."""
    if holdings.shares == before.shares and holdings.cash <= before.cash:
        return False
    earlier = [(run.holdings.shares, run.holdings.cash) for run in runs[-2:]]
    earlier += [(check.balance.shares, check.balance.cash) for check in checks]
    return (holdings.shares, holdings.cash) in earlier


def _other_account(
    last: Run, before: Balance, now: Balance, today: Sighting, faulty: bool
) -> Difference | None:
    """A file may be renamed or dated. It is the same account if it carries on from the ledger."""
    theirs, ours = before.source, now.source
    if theirs and ours and (today.folder / theirs).resolve() == (today.folder / ours).resolve():
        return None
    if last.holdings.account and last.holdings.account == today.holdings.account != "all":
        return None
    unchanged = (now.shares, now.cash) == (before.shares, before.cash)
    # Fills of its own orders mark an account, and else only its positions can.
    follows = any(each.filled for each in now.orders) if now.orders else bool(now.shares)
    advisory = today.settings.rebalance.advisory
    if ours is None:
        same = unchanged or (theirs is None and (follows or advisory))
    elif theirs is None or not (today.folder / theirs).exists():
        same = not faulty and (follows or unchanged)
        same |= advisory and (follows or bool(now.shares.keys() & before.shares.keys()))
    else:
        # With both files there, another account's few shares must not pass for a part fill.
        follows &= not now.orders or any(each.status == "filled" for each in now.orders)
        # Format 1 kept the whole path, which changes when a folder is copied.
        copied = Path(theirs).is_absolute() and Path(theirs).name == Path(ours).name
        same = not faulty and (follows or (copied and unchanged))
        kept = len(now.shares.items() & before.shares.items())
        same |= advisory and 2 * kept >= max(len(before.shares), 1)
    if same:
        return None
    old, new = (Path(name).name if name else "an amount of cash" for name in (theirs, ours))
    message = (
        f"{today.folder} keeps the runs of the account given as {old}, but this run was given"
        f" {new}, which does not follow from it. Give each account its own"
        f" {option('rebalance.state')}."
    )
    return Difference("other-account", message, stops=True)
