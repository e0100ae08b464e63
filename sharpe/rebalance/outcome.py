"""The answer of one scheduled run."""

from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Literal, TypeAlias

from sharpe.notices import HasNotices, notice_fields
from sharpe.rebalance.ledger.record import Run
from sharpe.rebalance.orders import Order
from sharpe.rebalance.reconcile.statement import Reconciliation

RunStatus: TypeAlias = Literal["orders", "not-due", "within-band", "already-done"]


@dataclass(frozen=True)
class Outcome(HasNotices):
    """The answer of `run_rebalance`.

    Attributes:
        status: `orders`, `already-done`, `not-due` or `within-band`.
        message: The answer in a sentence or two.
        as_of: The day of the run.
        price_date: The day of the last close in the data.
        run: The run whose orders these are, or else the last run.
        cash: The cash in the holdings.
        warnings: All that should be known.
        reading: How the data was read.
        changes: What differs from `run`: any of `holdings`, `strategy`, `data` and `cash-flow`.
        drift: The largest drift of a weight, as a fraction, if a band made it worth measuring.
        next_due: The day on which the next calendar period opens, if there is a calendar.
        idle: Whether nobody need look.
        dry_run: Whether nothing was stored.
        folder: The folder of the run's files. A dry run's new orders have none.
        reconciliation: How the holdings compare with the ledger.
        redelivered: Whether these are the orders of an earlier run that never delivered them.
        placeable: Whether those of `orders` that have not been placed yet may still be.
    """

    status: RunStatus
    message: str
    as_of: date
    price_date: date
    run: Run
    cash: float
    warnings: tuple[str, ...]
    reading: tuple[str, ...]
    changes: tuple[str, ...] = ()
    drift: float | None = None
    next_due: date | None = None
    idle: bool = False
    dry_run: bool = False
    folder: Path | None = None
    reconciliation: Reconciliation = field(default_factory=Reconciliation)
    redelivered: bool = False
    placeable: bool = False

    @property
    def has_plan(self) -> bool:
        """Whether the answer lists a run's orders, new or not."""
        return self.status in ("orders", "already-done")

    @property
    def orders(self) -> tuple[Order, ...]:
        """New orders, or under `already-done` the ones given before."""
        return self.run.plan.orders if self.has_plan else ()

    def to_dict(self) -> dict[str, Any]:
        """The document of `sharpe rebalance --json`."""
        plan = asdict(self.run.plan) if self.has_plan else {"orders": [], "cash_after": self.cash}
        is_new = self.status == "orders"
        return {
            "status": self.status,
            "message": self.message,
            "as_of": self.as_of,
            "price_date": self.price_date,
            "dry_run": self.dry_run,
            "run": None if is_new and self.dry_run and not self.redelivered else self.run.id,
            "trigger": self.run.trigger if is_new else None,
            "supersedes": self.run.supersedes if is_new else None,
            "orders_file": self.folder / "orders.csv" if self.folder and self.has_plan else None,
            "changes": self.changes,
            "drift": self.drift,
            "next_due": self.next_due,
            **plan,
            "targets": self.run.plan.targets,
            "redelivered": self.redelivered,
            "placeable": self.placeable,
            "reconciliation": self.reconciliation.to_dict(),
            **notice_fields(self.warnings),
            "reading": self.reading,
        }
