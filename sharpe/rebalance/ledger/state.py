"""The state folder: the ledger, the lock, the log and the files of each run.

A run's files are written to a hidden folder, then the ledger commits, then the folder is renamed.
So orders are never visible without their record, and a failing write stops the run before it
counts. The next run finishes or discards a hidden folder, according to the ledger.
"""

import contextlib
import shutil
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Self

from sharpe.errors import InputError, StateLockedError
from sharpe.rebalance.ledger.database import Ledger
from sharpe.rebalance.ledger.record import Run
from sharpe.storage import write_atomic
from sharpe.text import printable
from sharpe.wording import option

_DEFAULT = "sharpe-state"
_STAGED = ".staged-"


class StateFolder:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).expanduser()
        self.ledger = Ledger(self.folder / "ledger.sqlite")
        self._runs = self.folder / "runs"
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
        for name, content in files.items():
            write_atomic(self._staged(run) / name, content)
        self.ledger.append(run, proof)
        self._publish(run)

    def recover(self, runs: list[Run]) -> Iterator[str]:
        """Tidy up after a run that was cut short, and say if it had counted. Needs the lock."""
        if runs and self._staged(runs[-1]).exists():
            self._publish(runs[-1])
            yield (
                f"Run {runs[-1].id} was cut short after it was recorded. "
                f"Its orders are now in {self.run_folder(runs[-1])}."
            )
        try:
            for folder in self._runs.glob(f"{_STAGED}*"):
                shutil.rmtree(folder)
            for partial in self.folder.glob(".*.partial"):
                partial.unlink()
        except OSError as error:
            raise self._unwritable(error) from error

    def log(self, message: str) -> str | None:
        """Add a line to the log, or else return a warning: the log must never stop a run."""
        path, now = self.folder / "rebalance.log", datetime.now().astimezone()
        line = f"{now.isoformat(timespec='seconds')} {' '.join(printable(message).split())}\n"
        try:
            with path.open("a", encoding="utf-8", errors="backslashreplace") as file:
                file.write(line)
        except OSError as error:
            return f"Cannot write {path}: {error.strerror or error}."
        return None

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
