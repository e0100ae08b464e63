"""Past runs, read back from a state folder."""

from pathlib import Path
from typing import Any

from sharpe.errors import InputError, NotCertifiedError
from sharpe.portfolio import Certificate, verify_files
from sharpe.rebalance.ledger.record import Run
from sharpe.rebalance.ledger.state import StateFolder
from sharpe.rebalance.orders import quantity
from sharpe.rebalance.reconcile.compare import HoldingsComparison, balance_after
from sharpe.rebalance.reconcile.statement import Reconciliation
from sharpe.rebalance.summary import orders_csv, run_text
from sharpe.storage import to_json
from sharpe.text import to_cell, to_csv
from sharpe.wording import option


class History:
    """The runs of a state folder. Reading takes no lock, and changes nothing.

    Args:
        folder: The state folder of a rebalance.

    Attributes:
        runs: Every `Run`, oldest first.
    """

    def __init__(self, folder: str | Path) -> None:
        self._state = state = StateFolder(folder)
        self._ledger = state.ledger
        if not state.folder.is_dir():
            raise InputError(
                f"{state.folder} does not exist. Give the {option('rebalance.state')} or"
                f" {option('config')} of a rebalance."
            )
        # With no ledger at all, the state tells whether one was lost.
        self.runs = tuple(self._ledger.runs() or state.runs())

    def find(self, name: int | str) -> Run:
        """One run.

        Args:
            name: Its number, or `last`.
        """
        names = {str(run.id): run for run in self.runs}
        if not names:
            raise InputError(f"{self._ledger.path} has no runs yet.")
        names["last"] = self.runs[-1]
        if (key := str(name).lstrip("0")) not in names:
            raise InputError(f"There is no run {name}. Give 1 to {len(self.runs)}, or last.")
        return names[key]

    def superseded_by(self, run: Run) -> int | None:
        """The number of the run whose orders replaced these, if any.

        Args:
            run: One of `runs`.
        """
        return next((later.id for later in self.runs if later.supersedes == run.id), None)

    def after(self, run: Run) -> Reconciliation:
        """What is known to have happened after a run: its fills, and every other difference.

        Args:
            run: One of `runs`.
        """
        if run.id < len(self.runs):
            return self.runs[run.id].reconciliation
        checks = self._ledger.checks(run.id)
        balance = checks[-1].balance if checks else balance_after(run)
        differences = tuple(each for check in checks for each in check.differences)
        return HoldingsComparison(
            run.id, balance, balance, differences, (), run.plan.value
        ).statement()

    def overview(self, run: Run) -> dict[str, Any]:
        """A run as one row of a table, as in `sharpe history --json`.

        Args:
            run: One of `runs`.
        """
        plan, fills = run.plan, self.after(run).orders
        filled = sum(each.status == "filled" for each in fills)
        return {
            "id": run.id,
            "as_of": run.as_of,
            "price_date": plan.price_date,
            "trigger": run.trigger,
            "supersedes": run.supersedes,
            "superseded_by": self.superseded_by(run),
            "order_count": len(plan.orders),
            # Format 1 kept no fills.
            "filled_count": filled if len(fills) == len(plan.orders) else None,
            "undelivered": self._state.is_undelivered(run),
            "reconciliation": run.reconciliation.status,
            "value": plan.value,
            "turnover": plan.turnover,
            "fees": plan.fees,
            "distance": plan.distance,
            "cash_after": plan.cash_after,
        }

    def verify(self, run: Run) -> Certificate:
        """Recompute the certificate from the stored problem and weights, or raise.

        Args:
            run: One of `runs`.
        """
        source = f"run {run.id} of {self._ledger.path}"
        certificate = verify_files(self._ledger.files(run.id), source)
        if not certificate.certified:
            raise NotCertifiedError(f"The result of {source} is not certified.")
        return certificate

    def files(self, run: Run) -> dict[str, bytes]:
        """All that is stored of a run, as files. `sharpe verify` accepts a folder of them.

        Args:
            run: One of `runs`.
        """
        held = [*run.holdings.shares.items(), ("CASH", run.holdings.cash)]
        texts = {
            "run.json": to_json(run.to_dict()),
            "orders.csv": orders_csv(run.plan.orders),
            "summary.txt": run_text(run),
            "run-settings.toml": run.settings,
            "run-holdings.csv": to_csv(
                [("symbol", "shares"), *((to_cell(name), quantity(count)) for name, count in held)]
            ),
        }
        return self._ledger.files(run.id) | {name: text.encode() for name, text in texts.items()}
