"""The SQLite record of runs and checks. Rows are only ever added, and each carries a checksum."""

import gzip
import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import asdict
from functools import cache
from pathlib import Path

from pydantic import TypeAdapter

from sharpe.errors import InputError
from sharpe.rebalance.ledger.record import Run, read_run
from sharpe.rebalance.reconcile.statement import Check
from sharpe.storage import check_format, digest, to_json, write_atomic
from sharpe.wording import option

_APPLICATION = b"RShp"
# Format 2 adds the table of checks, and keeps large files beside the ledger.
_FORMAT = 2
_CHECKS = """CREATE TABLE checks (
    id INTEGER PRIMARY KEY,
    run INTEGER NOT NULL REFERENCES runs,
    sha256 TEXT NOT NULL,
    zipped BLOB NOT NULL
)"""
_SCHEMA = f"""
PRAGMA application_id = {int.from_bytes(_APPLICATION)};
PRAGMA user_version = {_FORMAT};
CREATE TABLE runs (id INTEGER PRIMARY KEY, record TEXT NOT NULL, sha256 TEXT NOT NULL);
CREATE TABLE files (
    run INTEGER NOT NULL REFERENCES runs,
    name TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    content BLOB NOT NULL,
    PRIMARY KEY (run, name)
);
{_CHECKS};
"""
# A larger file goes to proofs/, named by its checksum, and leaves its row's content empty. Git
# hosts refuse files over 100 MiB, which a ledger of large problems would pass within two years.
_LARGEST_INSIDE = 64 * 1024
# With this many unused pages, as after a migration, the file is worth shrinking.
_FREE_PAGES = 16
# SQLite's primary result codes that blame the content. All others blame the disk or the path.
_DAMAGE = {
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_NOTADB,
    sqlite3.SQLITE_ERROR,
    sqlite3.SQLITE_CONSTRAINT,
    0,
}


class Ledger:
    """A ledger that does not exist yet reads as empty. Only a write changes its format."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.proofs = path.parent / "proofs"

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

    def checks(self, run: int) -> list[Check]:
        """The checks after a run, oldest first."""
        with self._connection() as database:
            if _version(database) == 1:
                return []
            rows = database.execute(
                "SELECT sha256, CAST(zipped AS BLOB) FROM checks WHERE run = ? ORDER BY id", (run,)
            ).fetchall()
        if any(digest(zipped) != checksum for checksum, zipped in rows):
            raise self._damaged(f"a check after run {run} has changed")
        try:
            return [_checks().validate_json(zlib.decompress(zipped)) for _, zipped in rows]
        except (ValueError, zlib.error) as error:
            raise self._damaged(f"a check after run {run} cannot be read") from error

    def files(self, run: int) -> dict[str, bytes]:
        """The problem, the result and its certificate, as `sharpe optimize --out` saves them."""
        with self._connection() as database:
            rows = database.execute(
                "SELECT name, sha256, CAST(content AS BLOB) FROM files WHERE run = ?", (run,)
            ).fetchall()
        files = {}
        for name, checksum, content in rows:
            plain = Path(name).name == name and checksum.isalnum()
            files[name] = content or (self._proof(run, name, checksum) if plain else b"")
            if not plain or digest(files[name]) != checksum:
                raise self._damaged(f"{name} of run {run} has changed")
        return files

    def append(self, run: Run, files: Mapping[str, bytes]) -> None:
        """Store all of a run or none of it."""
        if not self.path.exists():
            # Made whole and then moved in, so that an empty file always means damage.
            with closing(sqlite3.connect(":memory:")) as blank:
                blank.executescript(_SCHEMA)
                write_atomic(self.path, blank.serialize())
        record = _compact(run.to_dict())
        rows = []
        for name, content in files.items():
            checksum = digest(content)
            rows.append((run.id, name, checksum, self._inside(checksum, content)))
        with self._transaction() as database:
            database.execute(
                "INSERT INTO runs VALUES (?, ?, ?)", (run.id, record, digest(record.encode()))
            )
            database.executemany("INSERT INTO files VALUES (?, ?, ?, ?)", rows)

    def append_check(self, check: Check) -> None:
        zipped = zlib.compress(_compact(asdict(check)).encode())
        with self._transaction() as database:
            database.execute(
                "INSERT INTO checks VALUES (NULL, ?, ?, ?)", (check.run, digest(zipped), zipped)
            )

    def _inside(self, checksum: str, content: bytes) -> bytes:
        """What the row keeps of a file. A large one is on the disk before any row points to it."""
        if len(content) <= _LARGEST_INSIDE or not checksum.isalnum():
            return content
        write_atomic(self.proofs / f"{checksum}.gz", gzip.compress(content, 1, mtime=0))
        return b""

    def _proof(self, run: int, name: str, checksum: str) -> bytes:
        path = self.proofs / f"{checksum}.gz"
        try:
            return gzip.decompress(path.read_bytes())
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise self._damaged(f"{name} of run {run} has changed in {path}") from error
        except OSError as error:
            raise InputError(
                f"The {name} of run {run} is kept in {path}, which cannot be read:"
                f" {error.strerror or error}. Restore the whole state folder from a backup."
            ) from error

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._connection() as database:
            database.execute("PRAGMA synchronous = EXTRA")
            if _version(database) == 1:
                self._migrate(database)
            if database.execute("PRAGMA freelist_count").fetchone()[0] >= _FREE_PAGES:
                database.execute("VACUUM")
            database.execute("BEGIN IMMEDIATE")
            yield database
            database.execute("COMMIT")

    def _migrate(self, database: sqlite3.Connection) -> None:
        """One transaction, so that a kill leaves a whole ledger of one format or the other."""
        database.execute("BEGIN IMMEDIATE")
        large = "SELECT rowid FROM files WHERE length(CAST(content AS BLOB)) > ?"
        for row in database.execute(large, (_LARGEST_INSIDE,)).fetchall():
            checksum, content = database.execute(
                "SELECT sha256, CAST(content AS BLOB) FROM files WHERE rowid = ?", row
            ).fetchone()
            kept = self._inside(checksum, content)
            database.execute("UPDATE files SET content = ? WHERE rowid = ?", (kept, *row))
        database.execute(_CHECKS)
        database.execute(f"PRAGMA user_version = {_FORMAT}")
        database.execute("COMMIT")

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            self._check_header()
            # Even a reader may have to write: it rolls back the transaction of a killed run. The
            # path is no URI, in which SQLite would refuse the server of a Windows network path.
            with closing(sqlite3.connect(self.path.absolute(), isolation_level=None)) as database:
                check_format(_version(database), self.path, _FORMAT)
                yield database
        except (OSError, sqlite3.Error, UnicodeDecodeError) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if not isinstance(error, OSError) and code in _DAMAGE:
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
        check_format(int.from_bytes(header[60:64]), self.path, _FORMAT)

    def _run(self, number: int, record: bytes, checksum: str) -> Run:
        if not record or digest(record) != checksum:
            raise self._damaged(f"run {number} has changed")
        try:
            run = read_run(json.loads(record))
        except (ValueError, TypeError, KeyError, AttributeError) as error:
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


def _version(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def _compact(document: Mapping[str, object]) -> str:
    return json.dumps(json.loads(to_json(document)), separators=(",", ":"))


@cache
def _checks() -> TypeAdapter[Check]:
    return TypeAdapter(Check)
