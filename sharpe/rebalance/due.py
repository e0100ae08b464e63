"""Whether a run acts, waits, hands over earlier orders or stops."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from sharpe.rebalance import since
from sharpe.rebalance.ledger.record import Run
from sharpe.rebalance.orders import shown
from sharpe.rebalance.quotes import outage
from sharpe.rebalance.reconcile.compare import HoldingsComparison, Sighting
from sharpe.rebalance.reconcile.statement import (
    Difference,
    Fill,
    Reconciliation,
    ReconciliationError,
)
from sharpe.rebalance.summary import orders_text
from sharpe.strategy.schedule import DueDates
from sharpe.text import count
from sharpe.wording import option

# The band is not watched while orders are open, so they may not stay open for longer than this.
_LONGEST_WAIT_DAYS = 31
# A missing deposit under this share of the account may be hidden by slippage, and is given up.
_SMALL_DEPOSIT = 0.02
# Differences after which orders that were sized before them no longer fit the account.
_OUTDATING = {"split", "split-not-shown", "shares", "other-shares", "older-export", "other-account"}
# To accept one of these blindly gives an order twice or sells what is not there.
_NEED_A_PERSON = {"open-orders", "older-export", "split-not-shown"}
_MOST_FAULTS_SHOWN = 8
# A reverse split doubles a price at least, less what the price has fallen since.
_REVERSE_SPLIT = 1.6


@dataclass(frozen=True)
class Ruling:
    """`reason` is why the schedule makes the run due. `accepted` says that a stop was lifted."""

    action: Literal["act", "wait", "deliver"]
    reason: str | None = None
    drift: float | None = None
    comparison: HoldingsComparison | None = None
    accepted: bool = False

    @property
    def reconciliation(self) -> Reconciliation:
        return self.comparison.statement(self.accepted) if self.comparison else Reconciliation()


def rule(
    today: Sighting,
    last: Run,
    comparison: HoldingsComparison | None,
    weights: Callable[[float], dict[str, float]],
    force: bool,
    undelivered: bool,
    left_on: bool,
) -> Ruling:
    """Raise `ReconciliationError` if the run must stop. `weights` are those after a cash flow.

    There is no `comparison` when `today` is before the ledger's last run. `left_on` says that
    the leave to accept the holdings has been given on every run since it was last used.
    """
    rules, schedule = today.settings.rebalance, today.settings.schedule
    found = comparison.statement() if comparison else Reconciliation()
    index, previous = today.market.returns.index, pd.Timestamp(last.last_return)
    undelivered = undelivered and found.untouched
    if undelivered and not force and is_placeable(last, found, today):
        return Ruling("deliver", comparison=comparison)

    # Open orders are not drift: acting on it would give the same orders twice.
    waiting = found.untouched if rules.advisory else bool(found.open_orders)
    trusted = found.status != "unexplained" or rules.accept_holdings
    drift = None
    if schedule.band and index[-1] > previous and trusted and not waiting:
        drift = since.drift(last, weights(found.deposit_due - found.set_aside - found.held_back))
    dates = DueDates(schedule, index, today.market.periods_per_year)
    reason = dates.trigger(len(index) - 1, previous, drift or 0.0)
    if comparison is None:
        return Ruling("act" if reason or force else "wait", reason, drift)

    acts = bool(reason or force)
    # On the same day, to force a run is to say that its orders take the place of the last.
    same_day = (today.quotes.as_of, today.quotes.day) == (last.as_of, last.plan.price_date)
    if not (rules.advisory or same_day):
        age = (today.quotes.day - last.plan.price_date).days
        acts |= waiting and (undelivered or bool(schedule.band and age > _LONGEST_WAIT_DAYS))
        if acts:
            comparison = replace(
                comparison, new=(*comparison.new, *_pending(comparison, undelivered))
            )
    _stop_unless_accepted(comparison, today, left_on)
    if not left_on and any(each.kind == "cash" for each in comparison.faults):
        # A person has just vouched for this cash.
        comparison = replace(comparison, balance=replace(comparison.balance, held_back=0.0))
    if acts:
        comparison = _cancelled(comparison, lambda order: True)
    elif comparison.faults:
        # The other orders may still be working, whatever was accepted.
        settled = {each.symbol for each in comparison.faults if each.kind != "cash"}
        comparison = _cancelled(comparison, lambda order: bool({None, order.symbol} & settled))
    return Ruling("act" if acts else "wait", reason, drift, comparison, bool(comparison.faults))


def is_placeable(run: Run, found: Reconciliation, today: Sighting) -> bool:
    """Whether those of a run's orders that have not been placed yet still fit the account."""
    cost = sum(each.remaining * each.price for each in found.orders)
    cash = today.holdings.cash + found.deposit_due - found.set_aside - found.held_back - cost
    return (
        bool(found.open_orders)
        and found.status != "unexplained"
        and (today.quotes.as_of - run.plan.price_date).days <= today.quotes.max_age
        and not any(each.kind in _OUTDATING for each in found.differences)
        and round(cash, 2) >= round(min(run.plan.cash_after, 0.0), 2)
    )


def with_sales_checked(
    ruling: Ruling, today: Sighting, last: Run, to_sell: Mapping[str, float], left_on: bool
) -> Ruling:
    """The splits of an asset that has left the data are unknown, and one could oversell it.

    `to_sell` has the price of each such holding that the orders would close.
    """
    faults = [
        Difference(
            "split-not-shown",
            f"{each.symbol} is to be sold at {price:g}, and was at {each.price:g} in run {last.id}."
            f" That looks like a reverse split, but found {shown(held)} shares, which is no fewer.",
            each.symbol,
            each.price / price,
            stops=True,
        )
        for each in last.plan.positions
        if (price := to_sell.get(each.symbol, 0.0)) > _REVERSE_SPLIT * each.price
        and (held := today.holdings.shares[each.symbol])
        >= min(each.shares_before or each.shares_after, each.shares_after or each.shares_before)
    ]
    if not faults or ruling.comparison is None:
        return ruling
    comparison = replace(ruling.comparison, new=(*ruling.comparison.new, *faults))
    _stop_unless_accepted(comparison, today, left_on)
    return replace(ruling, comparison=comparison, accepted=True)


def _stop_unless_accepted(comparison: HoldingsComparison, today: Sighting, left_on: bool) -> None:
    kinds = {each.kind for each in comparison.faults}
    spent = left_on and bool(kinds & _NEED_A_PERSON)
    if not kinds or (today.settings.rebalance.accept_holdings and not spent):
        return
    lines = [_stop_message(comparison)]
    if spent:
        lines.append(
            f"{option('rebalance.accept_holdings', True)} was given to an earlier run and to every"
            " run since, so it does not count for this. Take it out of the scheduler's command and"
            " the strategy file. It counts again after one run without it."
        )
    # An outage can be the cause, by hiding a split.
    raise ReconciliationError("\n".join([*lines, *outage(today.market)]), comparison.statement())


def _pending(comparison: HoldingsComparison, undelivered: bool) -> Iterator[Difference]:
    """What the last run set going, and must have ended before new orders can be right."""
    found = comparison.statement()
    if orders := found.open_orders:
        doubt = "Either the file is old, or they are still working or were never placed."
        if undelivered:
            doubt = "They were recorded but never delivered, and are now too old to place."
        message = (
            f"Expected the orders of run {found.run} to be filled, but found {len(orders)} of"
            f" {count(len(found.orders), 'order')} open: {orders_text(orders)}. {doubt}"
        )
        yield Difference("open-orders", message, stops=True)
    if due := found.deposit_due:
        message = (
            f"Expected a deposit of {due:,.2f}, which run {found.run} invested, but found no sign"
            f" of it in the cash of {comparison.balance.cash:z,.2f}."
        )
        yield Difference(
            "deposit-missing", message, None, due, due > _SMALL_DEPOSIT * comparison.value
        )


def _cancelled(
    comparison: HoldingsComparison, chosen: Callable[[Fill], bool]
) -> HoldingsComparison:
    orders = tuple(
        replace(each, status="cancelled") if each.remaining and chosen(each) else each
        for each in comparison.balance.orders
    )
    return replace(comparison, balance=replace(comparison.balance, orders=orders))


def _stop_message(comparison: HoldingsComparison) -> str:
    faults = comparison.faults
    lines = [each.message for each in faults[:_MOST_FAULTS_SHOWN]]
    if len(faults) > len(lines):
        lines.append(f"There are {len(faults) - len(lines):,} more.")
    kinds, accept = {each.kind for each in faults}, option("rebalance.accept_holdings", True)
    way_on = f"Export the holdings afresh and run again. If they are right, run once with {accept}."
    if comparison.balance.source is None and not kinds <= {"other-account", "cash"}:
        way_on = (
            f"{option('rebalance.cash')} only opens an account. Leave it out, and give an export of"
            f" the holdings with {option('rebalance.holdings')}. If nothing was ever bought, run"
            f" once with {accept}. If you never place the orders, set"
            f" {option('rebalance.advisory', True)}."
        )
    elif "other-account" in kinds:
        lines, way_on = lines[:1], f"If it is the same account, run once with {accept}."
    elif "open-orders" in kinds:
        way_on = (
            "Export the holdings afresh and run again. If the open orders will never be filled,"
            f" cancel them at the broker and run once with {accept}. If you never place the"
            f" orders, set {option('rebalance.advisory', True)}."
        )
    elif "cash" in kinds:
        way_on += f" Name a deposit or withdrawal with {option('deposit')} or {option('withdraw')}."
    head = f"No orders: the holdings do not agree with run {comparison.run} of the ledger."
    return "\n  ".join([head, *lines]) + f"\n{way_on}"
