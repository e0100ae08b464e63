"""Orders as plain text for mail and as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence

from sharpe.rebalance.ledger.record import Run
from sharpe.rebalance.orders import Order, quantity
from sharpe.rebalance.plan import Plan
from sharpe.text import aligned, printable, to_cell

_COLUMNS = ("symbol", "side", "shares", "price", "value", "fee")
_REASONS = {
    "first": "the first run",
    "calendar": "due by the calendar",
    "drift": "a weight left its band",
    "forced": "forced",
}


def orders_csv(orders: Iterable[Order]) -> str:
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


def to_csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def headline(run: Run) -> str:
    count = len(run.plan.orders)
    orders = {0: "No orders", 1: "1 order"}.get(count, f"{count} orders")
    replaced = f", superseding run {run.supersedes}" if run.supersedes else ""
    reason = _REASONS.get(run.trigger, run.trigger)
    return f"{orders} at the close of {run.plan.price_date}: {reason}{replaced}."


def run_text(run: Run) -> str:
    """All that a reader of one mail needs."""
    account = f", account {run.holdings.account}" if run.holdings.account else ""
    warnings = "".join(f"\nWarning: {warning}" for warning in run.plan.warnings)
    text = f"Run {run.id}{account}. {headline(run)}\n\n{plan_text(run.plan)}\n{warnings}"
    return printable(text.rstrip() + "\n")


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
        f"Cash {plan.cash_before:,.2f} before, {plan.cash_after:,.2f} after.",
        f"Turnover {plan.turnover:.2%}, fees {plan.fees:,.2f}, "
        f"distance from the target {plan.distance:.2%}.",
        plan.certificate,
    ]
    return printable("\n".join(lines))


def _cells(order: Order) -> tuple[str, ...]:
    numbers = (order.shares, order.price, order.value, order.fee)
    return (to_cell(order.symbol), order.side, *map(quantity, numbers))
