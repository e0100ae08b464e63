"""Past runs, read back from a state folder."""

from pathlib import Path

from sharpe.errors import InputError, NotCertifiedError
from sharpe.portfolio import Certificate, verify_files
from sharpe.rebalance.ledger.record import Run
from sharpe.rebalance.ledger.state import StateFolder
from sharpe.rebalance.orders import quantity
from sharpe.rebalance.summary import orders_csv, run_text, to_csv
from sharpe.storage import to_json
from sharpe.text import to_cell
from sharpe.wording import option


class History:
    """`runs` are oldest first. Reading takes no lock."""

    def __init__(self, folder: str | Path) -> None:
        state = StateFolder(folder)
        self._ledger = state.ledger
        if not state.folder.is_dir():
            raise InputError(
                f"{state.folder} does not exist. Give the {option('rebalance.state')} or"
                f" {option('config')} of a rebalance."
            )
        # With no ledger at all, the state tells whether one was lost.
        self.runs = tuple(self._ledger.runs() or state.runs())

    def find(self, name: int | str) -> Run:
        """A run by its number, or `last`."""
        names = {str(run.id): run for run in self.runs}
        if not names:
            raise InputError(f"{self._ledger.path} has no runs yet.")
        names["last"] = self.runs[-1]
        if (key := str(name).lstrip("0")) not in names:
            raise InputError(f"There is no run {name}. Give 1 to {len(self.runs)}, or last.")
        return names[key]

    def superseded_by(self, run: Run) -> int | None:
        return next((later.id for later in self.runs if later.supersedes == run.id), None)

    def verify(self, run: Run) -> Certificate:
        """Recompute the certificate from the stored problem and weights."""
        source = f"run {run.id} of {self._ledger.path}"
        certificate = verify_files(self._ledger.files(run.id), source)
        if not certificate.certified:
            raise NotCertifiedError(f"The result of {source} is not certified.")
        return certificate

    def files(self, run: Run) -> dict[str, bytes]:
        """All that is stored of a run, as files. `sharpe verify` accepts a folder of them."""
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
