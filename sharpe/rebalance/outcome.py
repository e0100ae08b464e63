"""The answer of one scheduled run."""

from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal, TypeAlias

from sharpe.rebalance.ledger.record import Run
from sharpe.rebalance.orders import Order

RunStatus: TypeAlias = Literal["orders", "not-due", "within-band", "already-done"]


@dataclass(frozen=True)
class Outcome:
    """`run` is the new run under the status `orders`, and else the last one.

    `changes` names what differs from that one: holdings, strategy, data or cash-flow.
    `folder` has its files, unless it is a dry run's. `idle` says that nobody need look.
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

    @property
    def has_plan(self) -> bool:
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
            "run": None if is_new and self.dry_run else self.run.id,
            "trigger": self.run.trigger if is_new else None,
            "supersedes": self.run.supersedes if is_new else None,
            "orders_file": self.folder / "orders.csv" if self.folder and self.has_plan else None,
            "changes": self.changes,
            "drift": self.drift,
            "next_due": self.next_due,
            **plan,
            "targets": self.run.plan.targets,
            "warnings": self.warnings,
            "reading": self.reading,
        }
