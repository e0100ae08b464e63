"""One visitor's folder: the work in progress and the named strategies.

Each is a JSON document with the strategy as TOML. Their files lie beside them under the SHA-256 of
their content, so that a changed setting rewrites only a small document. Nothing read here is run.
"""

import hashlib
import json
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from filelock import FileLock

from sharpe.errors import InputError
from sharpe.storage import check_format, to_json, write_atomic
from sharpe.strategy import dump_settings, parse_settings
from sharpe.ui.work import MB, Upload, Work, made_safe

# What a shared server keeps of each visitor, of all together, and for how long after a visit.
VISITOR_MB, SERVER_MB, KEPT_DAYS = 50, 2000, 7

_MOST_STRATEGIES = 100
_LONGEST_NAME = 80
_LOCK_SECONDS = 30
_DIGEST = re.compile("[0-9a-f]{64}")


@dataclass(frozen=True)
class Shelf:
    """`limited` holds it, and all the folders beside it, to the sizes of a shared server."""

    folder: Path
    limited: bool

    def read(self, slot: str) -> Work | None:
        """None if nothing is kept there. A file that is lost or damaged counts as missing."""
        if not (path := self._path(slot)).exists():
            return None
        document = _document(path)
        settings = made_safe(parse_settings(document["strategy"], "The saved strategy"))
        files = {}
        for name, digest in document["files"].items():
            with suppress(OSError):
                if (file := Upload((self.folder / digest).read_bytes())).digest == digest:
                    files[name] = file
                else:
                    (self.folder / digest).unlink()  # so that a new upload takes its place
        return Work(settings, files, document["scratch"])

    def set_aside(self, slot: str) -> str:
        """Move a document that cannot be read out of the way of new work. Returns its new name."""
        name = f"{slot}.{time.time_ns()}.unread"
        with suppress(OSError):
            self._path(slot).replace(self.folder / name)
        return name

    def keep(self, slot: str, work: Work) -> str | None:
        """Store the work, or else as much of it as fits. Returns what went wrong."""
        try:
            self._write(slot, work, None)
        except InputError as error:
            try:
                self._write(slot, replace(work, files={}), None)
            except InputError:
                return f"Your work is not being kept. {error}"
            return f"Your settings are kept, but not your files. {error}"
        return None

    def save(self, name: str, work: Work) -> None:
        if not 0 < len(name) <= _LONGEST_NAME:
            raise InputError(f"Give the strategy a name of up to {_LONGEST_NAME} characters.")
        if self.limited and len({name, *self.strategies()}) > _MOST_STRATEGIES:
            raise InputError(
                f"This server keeps {_MOST_STRATEGIES} strategies for you. Delete one."
            )
        self._write(slot_of(name), work, name)

    def strategies(self) -> dict[str, str]:
        """The day on which each named strategy was saved."""
        found = {}
        for path in self.folder.glob("saved-*.json"):
            with suppress(InputError):
                document = _document(path)
                found[str(document.get("name"))] = str(document.get("saved"))
        return dict(sorted(found.items(), key=lambda pair: pair[0].casefold()))

    def delete(self, name: str) -> None:
        with self._locked():
            self._path(slot_of(name)).unlink(missing_ok=True)
            self._drop_unused()

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def touch(self) -> None:
        """Count now as a visit."""
        with suppress(OSError):
            os.utime(self.folder)

    def _path(self, slot: str) -> Path:
        return self.folder / f"{slot}.json"

    def _write(self, slot: str, work: Work, name: str | None) -> None:
        digests = {name: file.digest for name, file in work.files.items()}
        strategy = dump_settings(work.settings)
        own = {"name": name, "saved": date.today(), "strategy": strategy, "files": digests}
        text, path = to_json({**own, "scratch": work.scratch}), self._path(slot)
        contents = {self.folder / file.digest: file.content for file in work.files.values()}
        with self._locked():
            new = {place: content for place, content in contents.items() if not place.exists()}
            if self.limited:
                self._check_room(path, len(text), contents, new)
            for place, content in new.items():
                write_atomic(place, content)
            write_atomic(path, text)
            self._drop_unused()

    def _check_room(
        self, path: Path, size: int, contents: dict[Path, bytes], new: dict[Path, bytes]
    ) -> None:
        others = [other for other in self._documents() if other != path]
        staying = {*others, *(self.folder / digest for digest in _digests(others))} - set(contents)
        if size + sum(map(len, contents.values())) + sum(map(_size, staying)) > VISITOR_MB * MB:
            raise InputError(
                f"This server keeps {VISITOR_MB} MB for each visitor. Delete a saved strategy, or "
                "download this one."
            )
        if new or size > 2 * _size(path):  # an ordinary edit is not worth counting all folders
            taken = sum(map(_size, self.folder.parent.glob("*/*")))
            if taken + size + sum(map(len, new.values())) > SERVER_MB * MB:
                raise InputError("This server has no room left. Download the strategy to keep it.")

    def _documents(self) -> list[Path]:
        return [*self.folder.glob("*.json"), *self.folder.glob("*.unread")]

    def _drop_unused(self) -> None:
        used = _digests(self._documents())
        for path in self.folder.iterdir():
            if _DIGEST.fullmatch(path.name) and path.name not in used:
                path.unlink(missing_ok=True)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Two servers may use one folder. A visitor is not told where it is."""
        try:
            for folder in (self.folder.parent, self.folder):
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with FileLock(self.folder / "lock", timeout=_LOCK_SECONDS):
                yield
        except (OSError, InputError) as error:
            if not isinstance(cause := error.__cause__ or error, OSError):
                raise
            where = "the server's disk" if self.limited else self.folder
            raise InputError(
                f"Cannot write to {where}: {cause.strerror or 'it is busy'}."
            ) from None


def slot_of(name: str) -> str:
    """A name is any text, so it is never part of a path."""
    return f"saved-{hashlib.sha256(name.encode()).hexdigest()[:32]}"


def drop_expired(visitors: Path, in_use: Callable[[str], bool]) -> None:
    """Delete the folders of those who have not come for `KEPT_DAYS`."""
    for folder in visitors.glob("*"):
        with suppress(OSError):
            old = time.time() - folder.stat().st_mtime > KEPT_DAYS * 86_400
            if old and _DIGEST.fullmatch(folder.name) and not in_use(folder.name):
                shutil.rmtree(folder)


def _document(path: Path) -> dict[str, Any]:
    try:
        document = dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        raise InputError("The saved work is damaged.") from None
    check_format(document.get("format"), "The saved work")
    kinds = {"strategy": str, "files": dict, "scratch": dict}
    whole = all(isinstance(document.get(key), kind) for key, kind in kinds.items())
    if not whole or not all(_DIGEST.fullmatch(str(each)) for each in document["files"].values()):
        raise InputError("The saved work is damaged.")
    return document


def _digests(documents: list[Path]) -> set[str]:
    """Found as text, so that a document which this release cannot read keeps its files too."""
    return {each for path in documents for each in _DIGEST.findall(path.read_text("latin-1"))}


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
