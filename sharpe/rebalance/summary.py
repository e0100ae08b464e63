"""Orders as plain text for mail and as CSV."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from sharpe.rebalance.ledger.record import Run
from sharpe.rebalance.orders import Order, Plan, quantity, shown
from sharpe.rebalance.reconcile.statement import Fill, Reconciliation
from sharpe.text import aligned, count, listing, printable, to_cell, to_csv

_COLUMNS = ("symbol", "side", "shares", "price", "value", "fee")
_REASONS = {
    "first": "the first run",
    "calendar": "due by the calendar",
    "drift": "a weight left its band",
    "forced": "forced",
}


# A mail lists this many differences. The JSON and the ledger have them all.
_MOST_DIFFERENCES = 12


def orders_csv(orders: Iterable[Order]) -> str:
    """The text of orders.csv: `symbol,side,shares,price,value,fee`.

    Money is rounded to cents, and prices to four decimals or five digits, whichever is finer.

    Args:
        orders: The orders, such as `Plan.orders`.
    """
    return to_csv([_COLUMNS, *map(_cells, orders)])


def history_csv(runs: Sequence[Run]) -> str:
    """The orders of every run. Those of a superseded run name the run that replaced them."""
    later = {run.supersedes: run.id for run in runs}
    rows = [
        (run.id, run.plan.price_date, later.get(run.id), *_cells(order))
        for run in runs
        for order in run.plan.orders
    ]
    return to_csv([("run", "date", "superseded_by", *_COLUMNS), *rows])


def headline(run: Run) -> str:
    orders = count(len(run.plan.orders), "order") if run.plan.orders else "No orders"
    replaced = f", superseding run {run.supersedes}" if run.supersedes else ""
    reason = _REASONS.get(run.trigger, run.trigger)
    return f"{orders} at the close of {run.plan.price_date}: {reason}{replaced}."


def run_text(run: Run) -> str:
    """All that a reader of one mail needs."""
    account = f", account {run.holdings.account}" if run.holdings.account else ""
    warnings = "\n".join(
        f"{'Note' if notice.severity == 'info' else 'Warning'}: {notice}"
        for notice in run.plan.notices
    )
    parts = (
        f"Run {run.id}{account}. {headline(run)}",
        plan_text(run.plan),
        reconciliation_text(run.reconciliation),
        warnings,
    )
    return printable("\n\n".join(filter(None, parts)) + "\n")


def reconciliation_text(found: Reconciliation) -> str:
    """What has happened to the account since the last run; empty if there is none."""
    if found.run is None:
        return ""
    lines = []
    if statuses := Counter(each.status for each in found.orders):
        lines.append(f"Its orders: {', '.join(f'{n} {status}' for status, n in statuses.items())}.")
    if not found.untouched and (short := [o for o in found.orders if o.status != "filled"]):
        lines.append(f"Not filled in full: {orders_text(short)}.")
    # The rare kinds first, since only routine ones should be cut off.
    kinds = Counter(each.kind for each in found.differences)
    ordered = sorted(found.differences, key=lambda each: (not each.stops, kinds[each.kind] > 3))
    lines += [each.message for each in ordered[:_MOST_DIFFERENCES]]
    if (more := len(ordered) - _MOST_DIFFERENCES) > 0:
        lines.append(f"There are {more:,} more differences.")
    verdict = {"explained": "every difference is explained", "accepted": "accepted as they are"}
    head = f"The holdings against run {found.run}: {verdict.get(found.status, found.status)}."
    return printable("\n  ".join([head, *lines]))


def orders_text(orders: Iterable[Fill]) -> str:
    return listing(
        f"{each.side} {shown(each.ordered)} {each.symbol} ({shown(each.filled)} filled)"
        for each in orders
    )


def plan_text(plan: Plan) -> str:
    """The orders, and what they do to the account."""
    headers, table = ("Side", "Symbol", "Shares", "Price", "Value", "Fee"), []
    for order in plan.orders:
        price = f"{order.price:,.2f}" if order.price >= 10 else f"{order.price:#.4g}"
        amounts = (f"{order.value:,.2f}", f"{order.fee:,.2f}")
        table.append((order.side, order.symbol, quantity(order.shares), price, *amounts))
    flow = f"a {'deposit' if plan.cash_flow > 0 else 'withdrawal'} of {abs(plan.cash_flow):,.2f}"
    value = " ".join(filter(None, (f"{plan.value:,.2f}", plan.currency)))
    lines = [
        *([*aligned(headers, table, left=2), ""] if plan.orders else []),
        f"Account value {value}{f', after {flow}' if plan.cash_flow else ''}. "
        f"Cash {plan.cash_before:,.2f} before, {plan.cash_after:,.2f} after"
        + (f", of which {plan.set_aside:,.2f} is set aside." if plan.set_aside else "."),
        f"Turnover {plan.turnover:.2%}, fees {plan.fees:,.2f}, "
        f"distance from the target {plan.distance:.2%}.",
        plan.certificate,
    ]
    return printable("\n".join(lines))


def _cells(order: Order) -> tuple[str, ...]:
    decimals = max(4, 4 - math.floor(math.log10(order.price))) if order.price > 0 else 0
    price = round(order.price, decimals)
    numbers = (order.shares, price, round(order.value, 2), round(order.fee, 2))
    return (to_cell(order.symbol), order.side, *map(quantity, numbers))
