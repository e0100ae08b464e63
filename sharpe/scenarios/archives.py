"""Named arrays as NPZ or JSON bytes. Reading runs no code and refuses oversized content."""

import io
import json
import zipfile
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from sharpe.errors import InputError

_MOST_UNPACKED_BYTES = 2**30


def npz_bytes(arrays: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def read_npz(content: bytes, source: object) -> dict[str, Any]:
    """Every array of an NPZ archive, by name."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > _MOST_UNPACKED_BYTES:
                raise InputError(
                    f"{source} unpacks to more than the limit of 1 GiB. Use fewer scenarios, or "
                    "the factor form."
                )
            return {
                member.filename.removesuffix(".npy"): _read_array(archive, member, source)
                for member in members
            }
    except InputError:
        raise
    # A damaged array header is parsed as Python text, and fails in many ways.
    except Exception as error:
        raise InputError(
            f"{source} is damaged or is not an NPZ archive ({error}). Write it with numpy.savez."
        ) from error


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo, source: object) -> Any:
    with archive.open(member) as file:
        try:
            array = np.lib.format.read_array(file, allow_pickle=False)
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
            raise InputError(
                f"{source}: {member.filename.removesuffix('.npy')!r} holds pickled Python "
                "objects, which could run code. Save names as numpy.array(names, dtype=str)."
            ) from None
    if not array.itemsize:
        raise ValueError("an array of empty items")
    return np.char.decode(array, "utf-8") if array.dtype.kind == "S" else array


def read_json(content: bytes, source: object) -> dict[str, Any]:
    """A JSON object in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, count in Counter(key for key, _ in pairs).items():
            if count > 1:
                raise InputError(f"{source} gives {key!r} twice. Keep one of them.")
        return dict(pairs)

    try:
        document = json.loads(content, object_pairs_hook=unique)
    except InputError:
        raise
    except UnicodeDecodeError:
        raise InputError(f"{source} is not Unicode text. Save it as UTF-8.") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source} is not valid JSON at line {error.lineno}, column {error.colno}: "
            f"{error.msg}. Correct it, or save it again. JSON has no comments."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} has lists nested too deeply, or a number too long.") from None
    if not isinstance(document, dict):
        raise InputError(f'{source} must hold one JSON object: {{"key": value, ...}}.')
    return document
