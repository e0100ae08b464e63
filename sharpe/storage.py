"""Atomic writes, strict JSON and the format version of stored files."""

import contextlib
import hashlib
import json
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from sharpe.errors import InputError
from sharpe.text import alternatives, listing

FORMAT = 1


def write_atomic(path: str | Path, content: str | bytes) -> None:
    """Leave `path` either as it was or with the whole of `content`, making its folder."""
    write_together({Path(path): content})


def write_together(files: Mapping[Path, str | bytes]) -> None:
    """`write_atomic` for several files: if one cannot be replaced, all stay as they were."""
    files = {at_home(path): content for path, content in files.items()}
    token = uuid.uuid4().hex
    partials, backups = (
        {path: path.parent / f".{path.name}.{token}.{end}" for path in files}
        for end in ("partial", "old")
    )
    replaced: list[Path] = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with partials[path].open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        # Copies, so that no file is ever missing. After the last one, nothing can fail.
        for path in list(files)[:-1]:
            if path.exists():
                shutil.copy2(path, backups[path])
        for path, partial in partials.items():
            partial.replace(path)
            replaced.append(path)
    except BaseException as error:
        mixed = _restore(replaced, backups) if len(replaced) < len(files) else []
        if not isinstance(error, OSError):
            raise
        remedy = "Choose a folder that you can write to and that has free space."
        if isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113 - never raises
            remedy = "If it is open in Excel or another program, close it and try again."
        state = f"{listing(mixed)} is new already." if mixed else "No file was changed."
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. {state} {remedy}"
        ) from error
    finally:
        for spare in (*partials.values(), *backups.values()):
            with contextlib.suppress(OSError):
                spare.unlink()


def _restore(replaced: Iterable[Path], backups: Mapping[Path, Path]) -> list[Path]:
    """Undo the replacements, and return those that cannot be undone."""
    stuck = []
    for path in replaced:
        try:
            if backups[path].exists():
                backups[path].replace(path)
            else:
                path.unlink()
        except OSError:
            stuck.append(path)
    return stuck


def at_home(path: str | Path) -> Path:
    """`path` with `~` expanded, which neither Windows' shells nor `--out=~/x` do."""
    # Path.expanduser would raise for a name such as ~$prices.xlsx.
    return Path(os.path.expanduser(path))  # noqa: PTH111


def to_json(document: Mapping[str, Any]) -> str:
    """Strict JSON that carries the format version. NaN and infinities become null."""
    return json.dumps(_plain({"format": FORMAT, **document}), indent=2, allow_nan=False) + "\n"


def check_format(version: object, source: object, newest: int = FORMAT) -> None:
    """Refuse a stored file whose format this release does not know."""
    if isinstance(version, bool) or version not in range(1, newest + 1):
        raise InputError(
            f"{source} has format {version!r}, but this release reads format "
            f"{alternatives(range(1, newest + 1))}. If a newer release wrote it, upgrade "
            "robust-sharpe."
        )


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, Path):
        return str(value)
    return _plain(value.tolist()) if hasattr(value, "tolist") else value
