"""Orders from a strategy and the current holdings, on a schedule and on the record."""

from sharpe.rebalance.holdings import Holdings, read_holdings
from sharpe.rebalance.ledger.history import History
from sharpe.rebalance.ledger.record import Run
from sharpe.rebalance.orders import Order, Plan, Position
from sharpe.rebalance.outcome import Outcome
from sharpe.rebalance.planning import preview
from sharpe.rebalance.reconcile.statement import (
    Difference,
    Fill,
    Reconciliation,
    ReconciliationError,
)
from sharpe.rebalance.scheduled import run_rebalance
from sharpe.rebalance.summary import orders_csv

__all__ = [
    "Difference",
    "Fill",
    "History",
    "Holdings",
    "Order",
    "Outcome",
    "Plan",
    "Position",
    "Reconciliation",
    "ReconciliationError",
    "Run",
    "orders_csv",
    "preview",
    "read_holdings",
    "run_rebalance",
]
