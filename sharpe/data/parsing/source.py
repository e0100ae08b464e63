"""Opens users' files and unpacks archives, within the limits."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import IO, TypeAlias

from sharpe.data.parsing import input_size
from sharpe.errors import InputError
from sharpe.text import suggestion

Uploads: TypeAlias = Mapping[str, bytes] | None

TABLE_SUFFIXES = frozenset(
    {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".gz"}
)
_CHUNK = 2**22  # bytes read between two checks of the limit
_KEPT_WHILE_MEASURING = 2**26  # larger files are unpacked twice, to spare memory
_UNPACKED = "bytes when unpacked"
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


def read_source(path: str | Path, uploads: Uploads = None) -> bytes:
    """The bytes of a file of up to 1 GiB.

    Args:
        path: The file. A leading `~` stands for the home folder.
        uploads: Contents by file name. With them, `path` is looked up there and never on disk.
            Default: none.
    """
    if uploads is not None:
        for name in (str(path), Path(path).name):
            if name in uploads:
                input_size.check_limit(path, len(uploads[name]), input_size.MAX_BYTES, "bytes")
                return uploads[name]
        raise InputError(f"{path} is not among the uploaded files. Upload it first.")
    try:
        path = Path(path).expanduser()
        size = path.stat().st_size
        input_size.check_limit(path, size, input_size.MAX_BYTES, "bytes")
        with path.open("rb") as file:
            return file.read(size) if size and path.is_file() else _read_bounded(file, str(path))
    except FileNotFoundError:
        near = suggestion(Path(path).name, (file.name for file in Path(path).parent.glob("*")))
        raise InputError(f"{path} does not exist.{near or ' Check the path.'}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name the files in it, as in {path}/*.csv.") from None
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Cannot read {path}: {error}. Check the path.") from error


def unpack(name: str, content: bytes) -> list[tuple[str, bytes]]:
    """The named files inside an archive, or the file itself. A workbook is not an archive."""
    try:
        if not content.startswith(b"PK\x03\x04"):
            return [(name, _decompress(name, content))]
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            input_size.check_limit(name, size, input_size.MAX_BYTES, _UNPACKED)
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                return [(name, content)]
            return _members(name, archive)
    except _DAMAGE as error:
        raise InputError(f"{name} is damaged or cut short ({error}). Download it again.") from error


def _members(name: str, archive: zipfile.ZipFile) -> list[tuple[str, bytes]]:
    files: list[tuple[str, bytes]] = []
    spent = 0
    input_size.check_limit(name, len(archive.infolist()), 2 * input_size.MAX_ASSETS, "packed files")
    for member in archive.infolist():
        path = PurePosixPath(member.filename)
        beside = path.name.lower().startswith((".", "readme", "license"))
        if member.is_dir() or beside or path.suffix.lower() not in {*TABLE_SUFFIXES, ""}:
            continue
        if member.flag_bits & 1:
            raise InputError(f"{name} is protected by a password. Unpack it first.")
        inner = f"{name}/{path}"
        with archive.open(member) as file:
            content = _decompress(inner, _read_bounded(file, name), spent)
        spent += len(content)
        files.append((inner, content))
    if not files:
        raise InputError(f"{name} holds no CSV, Excel or Parquet file.")
    return files


def _decompress(name: str, content: bytes, spent: int = 0) -> bytes:
    """Undo gzip, bzip2 or xz. `spent` bytes of the limit have gone to other files."""
    unpacker: Callable[[IO[bytes]], io.BufferedIOBase]
    if content.startswith(b"\x1f\x8b"):
        unpacker = gzip.open
    elif content.startswith(b"BZh") and content[4:10] == b"1AY&SY":
        unpacker = bz2.open
    elif content.startswith(b"\xfd7zXZ"):
        unpacker = lzma.open
    else:
        return content
    # Measured before it is kept, so that a small file cannot fill the memory.
    with unpacker(io.BytesIO(content)) as file:
        kept: list[bytes] = []
        size = 0
        while chunk := file.read(_CHUNK):
            size += len(chunk)
            input_size.check_limit(name, spent + size, input_size.MAX_BYTES, _UNPACKED)
            if size <= _KEPT_WHILE_MEASURING:
                kept.append(chunk)
        if size <= _KEPT_WHILE_MEASURING:
            return b"".join(kept)
        file.seek(0)
        return file.read(size)


def _read_bounded(file: IO[bytes], name: str) -> bytes:
    """Pipes and packed files do not know, or may misstate, their size."""
    whole = io.BytesIO()
    while chunk := file.read(_CHUNK):
        input_size.check_limit(name, whole.tell() + len(chunk), input_size.MAX_BYTES, "bytes")
        whole.write(chunk)
    return whole.getvalue()
