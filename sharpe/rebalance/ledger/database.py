"""The SQLite record of runs. Rows are only ever added, and each carries a checksum."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from sharpe.errors import InputError
from sharpe.rebalance.ledger.record import Run, digest
from sharpe.storage import FORMAT, check_format, to_json, write_atomic
from sharpe.wording import option

_APPLICATION = b"RShp"
_SCHEMA = f"""
PRAGMA application_id = {int.from_bytes(_APPLICATION)};
PRAGMA user_version = {FORMAT};
CREATE TABLE runs (id INTEGER PRIMARY KEY, record TEXT NOT NULL, sha256 TEXT NOT NULL);
CREATE TABLE files (
    run INTEGER NOT NULL REFERENCES runs,
    name TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (run, name)
);
"""
# SQLite's primary result codes that blame the disk or another process, and not the content.
_OUTSIDE_FAULTS = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_READONLY,
}


class Ledger:
    """A ledger that does not exist yet reads as empty."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def runs(self) -> list[Run]:
        """Every run, oldest first, after a check of the whole file."""
        if not self.path.exists():
            return []
        with self._connection() as database:
            database.execute("BEGIN")
            if (verdict := database.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise self._damaged(" ".join(verdict.split()))
            rows = database.execute(
                "SELECT id, CAST(record AS BLOB), sha256 FROM runs ORDER BY id"
            ).fetchall()
            (last,) = database.execute("SELECT coalesce(max(run), 0) FROM files").fetchone()
        if [row[0] for row in rows] != list(range(1, last + 1)):
            raise self._damaged("a run is missing")
        return [self._run(*row) for row in rows]

    def files(self, run: int) -> dict[str, bytes]:
        """The problem, the result and its certificate, as `sharpe optimize --out` saves them."""
        with self._connection() as database:
            rows = database.execute(
                "SELECT name, sha256, CAST(content AS BLOB) FROM files WHERE run = ?", (run,)
            ).fetchall()
        for name, checksum, content in rows:
            if digest(content) != checksum or Path(name).name != name:
                raise self._damaged(f"{name} of run {run} has changed")
        return {name: content for name, _, content in rows}

    def append(self, run: Run, files: Mapping[str, bytes]) -> None:
        """Store all of a run or none of it."""
        if not self.path.exists():
            # Made whole and then moved in, so that an empty file always means damage.
            with closing(sqlite3.connect(":memory:")) as blank:
                blank.executescript(_SCHEMA)
                write_atomic(self.path, blank.serialize())
        record = to_json(run.to_dict())
        with self._connection() as database:
            database.execute("PRAGMA synchronous = EXTRA")
            database.execute("BEGIN IMMEDIATE")
            database.execute(
                "INSERT INTO runs VALUES (?, ?, ?)", (run.id, record, digest(record.encode()))
            )
            database.executemany(
                "INSERT INTO files VALUES (?, ?, ?, ?)",
                [(run.id, name, digest(content), content) for name, content in files.items()],
            )
            database.execute("COMMIT")

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            self._check_header()
            # Even a reader may have to write: it rolls back the transaction of a killed run.
            address = f"{self.path.resolve().as_uri()}?mode=rw"
            with closing(sqlite3.connect(address, uri=True, isolation_level=None)) as database:
                check_format(database.execute("PRAGMA user_version").fetchone()[0], self.path)
                yield database
        except (OSError, sqlite3.Error, UnicodeDecodeError) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if not isinstance(error, OSError) and code not in _OUTSIDE_FAULTS:
                raise self._damaged(str(error)) from error
            raise InputError(
                f"Cannot use the ledger {self.path}: {error}. Check the disk's free space and "
                "the folder's permissions, close other programs that have it open, and run again."
            ) from error

    def _check_header(self) -> None:
        """Before SQLite opens the file, since opening can change it."""
        with self.path.open("rb") as file:
            header = file.read(100)
        if not header.startswith(b"SQLite format 3\0") or header[68:72] != _APPLICATION:
            raise self._damaged("it does not start like a ledger")
        check_format(int.from_bytes(header[60:64]), self.path)

    def _run(self, number: int, record: bytes, checksum: str) -> Run:
        if not record or digest(record) != checksum:
            raise self._damaged(f"run {number} has changed")
        try:
            run = _runs().validate_python(json.loads(record))
        except (ValidationError, json.JSONDecodeError) as error:
            raise self._damaged(f"run {number} cannot be read") from error
        if run.id != number:
            raise self._damaged(f"run {run.id} is out of place")
        return run

    def _damaged(self, reason: str) -> InputError:
        return InputError(
            f"The ledger {self.path} is damaged ({reason}) and was left as it is. Restore the state"
            " folder from a backup, or check the last orders and start a new"
            f" {option('rebalance.state')}."
        )


@cache
def _runs() -> TypeAdapter[Run]:
    return TypeAdapter(Run)
