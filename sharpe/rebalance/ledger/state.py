"""The state folder: the ledger, the lock, the log and the files of each run.

A run's files are written to a hidden folder, then the ledger commits, then the folder is renamed.
So orders are never visible without their record, and a failing write stops the run before it
counts. The next run finishes or discards a hidden folder, according to the ledger. A
marker among the files is removed once the orders have been delivered.
"""

import contextlib
import os
import shutil
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Self

from sharpe.errors import DataUnavailableError, InputError, SharpeError, StateLockedError
from sharpe.notices import Notice
from sharpe.rebalance.ledger.database import Ledger
from sharpe.rebalance.ledger.record import Run
from sharpe.storage import write_atomic
from sharpe.text import printable
from sharpe.wording import option

_DEFAULT = "sharpe-state"
_STAGED = ".staged-"
_UNDELIVERED = "undelivered.txt"
_MARKER = "These orders are recorded, but the run was cut short before it delivered them.\n"
_STOPPED = "stopped with exit code"
_LONGEST_LINE = 2**18  # bytes; room for a failure of each of a few thousand tickers


class StateFolder:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).expanduser()
        self.ledger = Ledger(self.folder / "ledger.sqlite")
        self._runs, self._log = self.folder / "runs", self.folder / "rebalance.log"
        if self.folder.is_file():
            raise InputError(
                f"The state {self.folder} is a file. Give {option('rebalance.state')} a folder."
            )

    @classmethod
    def locate(cls, state: Path | None, *beside: Path | None) -> Self:
        """`state`, or the default next to the first file given, since cron's own folder varies."""
        home = next((path.parent for path in beside if path is not None), Path())
        return cls(home / _DEFAULT if state is None else state)

    def run_folder(self, run: Run) -> Path:
        return self._runs / f"{run.id:04}-{run.plan.price_date}"

    def name_of(self, path: Path) -> str:
        """A file's path from this folder, which stays the same when both are moved together."""
        whole = path.expanduser().parent.resolve() / path.name
        if whole.drive != self.folder.resolve().drive:
            return whole.as_posix()
        return Path(os.path.relpath(whole, self.folder.resolve())).as_posix()

    def runs(self) -> list[Run]:
        """The ledger's runs. One that has lost runs would give their orders a second time."""
        # Listed first: a run that commits meanwhile is then in the ledger too.
        names = [path.name.partition("-")[0] for path in self._runs.glob("[0-9]*-*")]
        runs = self.ledger.runs()
        if (last := max((int(name) for name in names if name.isdecimal()), default=0)) > len(runs):
            raise InputError(
                f"{self._runs} has the orders of run {last}, but {self.ledger.path} lacks that run."
                " Restore the ledger, or check the last orders and start a new"
                f" {option('rebalance.state')}."
            )
        return runs

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """The operating system frees this lock when its process ends, however it ends."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.folder / "lock", timeout=0)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise StateLockedError(
                f"Another rebalance is using {self.folder}. Run again when it has finished."
            ) from None
        except OSError as error:
            raise self._unwritable(error) from error
        try:
            yield
        finally:
            lock.release()

    def store(self, run: Run, proof: Mapping[str, bytes], files: Mapping[str, str]) -> None:
        """Put `run` and its `proof` in the ledger and `files` in its folder. Needs the lock."""
        for name, content in {
            **files,
            **({_UNDELIVERED: _MARKER} if run.plan.orders else {}),
        }.items():
            write_atomic(self._staged(run) / name, content)
        self.ledger.append(run, proof)
        self._publish(run)

    def is_undelivered(self, run: Run) -> bool:
        folders = (self.run_folder(run), self._staged(run))
        return any((folder / _UNDELIVERED).exists() for folder in folders)

    def mark_delivered(self, run: Run) -> None:
        # The orders are out, so this must not fail. They would only be offered again as this run.
        with contextlib.suppress(OSError):
            (self.run_folder(run) / _UNDELIVERED).unlink()

    def recover(self, runs: list[Run]) -> Iterator[Notice]:
        """Tidy up after a run that was cut short, and say if it had counted. Needs the lock."""
        if runs and self._staged(runs[-1]).exists():
            self._publish(runs[-1])
            yield Notice(
                f"Run {runs[-1].id} was cut short after it was recorded. "
                f"Its orders are now in {self.run_folder(runs[-1])}.",
                "run-recovered",
            )
        try:
            for folder in self._runs.glob(f"{_STAGED}*"):
                shutil.rmtree(folder)
            for folder in (self.folder, self.ledger.proofs):
                for partial in folder.glob(".*.partial"):
                    partial.unlink()
        except OSError as error:
            raise self._unwritable(error) from error

    def log(self, message: str) -> Notice | None:
        """Add a line to the log, or else return a warning: the log must never stop a run."""
        path, now = self._log, datetime.now().astimezone()
        line = f"{now.isoformat(timespec='seconds')} {' '.join(printable(message).split())}\n"
        try:
            with path.open("a", encoding="utf-8", errors="backslashreplace") as file:
                file.write(line)
        except OSError as error:
            return Notice(f"Cannot write {path}: {error.strerror or error}.", "log-not-written")
        return None

    def log_stop(self, day: date, error: SharpeError) -> None:
        self.log(f"as of {day}: {_STOPPED} {error.exit_code}. {error}")

    def stopped_for_data(self) -> bool:
        """Whether the last run stopped for its data, so that this one is a retry."""
        try:
            with self._log.open("rb") as file:
                file.seek(max(0, file.seek(0, os.SEEK_END) - _LONGEST_LINE))
                line = file.read().rstrip().rpartition(b"\n")[2]
        except OSError:
            return False
        return f"{_STOPPED} {DataUnavailableError.exit_code}.".encode() in line

    def _staged(self, run: Run) -> Path:
        return self._runs / f"{_STAGED}{run.id:04}"

    def _publish(self, run: Run) -> None:
        try:
            self._staged(run).rename(self.run_folder(run))
        except OSError as error:
            raise InputError(
                f"Run {run.id} is recorded, but its files cannot be moved to "
                f"{self.run_folder(run)}: {error.strerror or error}. Run again to get them."
            ) from error

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot write in {self.folder}: {error.strerror or error}. Give"
            f" {option('rebalance.state')} a folder that you can write to and that has free space."
        )
