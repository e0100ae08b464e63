"""Orders and past rebalances as tables of text."""

from collections.abc import Iterable

from sharpe.rebalance import History, Plan, Run
from sharpe.rebalance.orders import quantity
from sharpe.text import TextTable, number, percent


def orders(plan: Plan) -> TextTable:
    after = {each.symbol: each.weight_after for each in plan.positions}
    rows = tuple(
        (
            f"{order.side.capitalize()} {order.symbol}",
            quantity(order.shares),
            number(order.price, 2 if order.price >= 1 else 4),
            number(order.value, 2),
            number(order.fee, 2),
            percent(after.get(order.symbol), 1),
        )
        for order in plan.orders
    )
    headers = ("Order", "Shares", "Price", "Value", "Fee", "Weight after")
    return TextTable(f"Orders at the close of {plan.price_date}", headers, rows)


def history(past: History, runs: Iterable[Run]) -> TextTable:
    headers = ("Run", "Close", "Why", "Orders", "Filled", "Value", "Turnover", "Fees", "Distance")
    rows = tuple(
        (
            str(row["id"]),
            str(row["price_date"]),
            row["trigger"]
            + (f", superseded by {row['superseded_by']}" if row["superseded_by"] else "")
            + (", holdings accepted" if row["reconciliation"] == "accepted" else "")
            + (", never delivered" if row["undelivered"] else ""),
            str(row["order_count"]),
            number(row["filled_count"], 0),
            number(row["value"], 2),
            percent(row["turnover"]),
            number(row["fees"], 2),
            percent(row["distance"]),
        )
        for row in map(past.overview, runs)
    )
    return TextTable("", headers, rows)
