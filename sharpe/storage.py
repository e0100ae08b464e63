"""Atomic writes, strict JSON and the format version of stored files."""

import contextlib
import json
import math
import os
import uuid
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from sharpe.errors import InputError

FORMAT = 1


def write_atomic(path: str | Path, content: str | bytes) -> None:
    """Leave `path` either as it was or with the whole of `content`, making its folder."""
    write_together({Path(path): content})


def write_together(files: Mapping[Path, str | bytes]) -> None:
    """`write_atomic` for several files. None is replaced until all are on the disk."""
    partials = {path: path.parent / f".{path.name}.{uuid.uuid4().hex}.partial" for path in files}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with partials[path].open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for path, partial in partials.items():
            partial.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Choose a folder that you can write to and that has free space."
        ) from error
    finally:
        for partial in partials.values():
            with contextlib.suppress(OSError):
                partial.unlink()


def to_json(document: Mapping[str, Any]) -> str:
    """Strict JSON that carries the format version. NaN and infinities become null."""
    return json.dumps(_plain({"format": FORMAT, **document}), indent=2, allow_nan=False) + "\n"


def check_format(version: object, source: object) -> None:
    """Refuse a stored file whose format this release does not know."""
    if isinstance(version, bool) or version != FORMAT:
        raise InputError(
            f"{source} has format {version!r}, but this release reads format {FORMAT}. "
            "If a newer release wrote it, upgrade robust-sharpe."
        )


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
