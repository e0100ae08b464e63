"""A strategy with its files, and how one is read from an upload or from the disk."""

import hashlib
import io
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any, Self

import streamlit as st

from sharpe.data import read_source
from sharpe.errors import InputError
from sharpe.strategy import Settings, for_uploads, named_files, parse_settings
from sharpe.strategy.examples import EXAMPLES
from sharpe.text import listing
from sharpe.ui.labels import LABELS

STRATEGY = "strategy.toml"
MB = 2**20
# These would reach the server's own folders.
SERVER_KEYS = ("data.cache", "data.offline", "data.refresh", "rebalance.state")

# All of a visitor's files together may be this many times the limit of one.
_FILES_AT_THE_LIMIT = 3


@dataclass(frozen=True)
class Upload:
    content: bytes

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


@dataclass(frozen=True)
class Work:
    """All that is kept. `scratch` is what is no setting, such as a pinned result; it is JSON."""

    settings: Settings
    files: Mapping[str, Upload] = field(default_factory=dict)
    scratch: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of_example(cls, name: str) -> Self:
        example = EXAMPLES[name]
        return cls(Settings().replace(example.changes), held(example.files()), {"example": name})

    @classmethod
    def from_disk(cls, given: Settings) -> Self:
        """With the files that `given` names. One that is not there yet is asked for later."""
        found = {path.name: read_source(path) for path in named_files(given) if path.exists()}
        return cls(made_safe(given), held(found))

    @property
    def missing_files(self) -> list[str]:
        return [name for name in file_names(self.settings) if name not in self.files]


def read_strategy(content: bytes, source: str) -> tuple[Settings, dict[str, Upload]]:
    """A strategy.toml or a strategy.zip: the settings as given, and the files packed with them."""
    packed = _unzip(content, source) if content.startswith(b"PK\x03\x04") else {}
    return parse_settings(packed.pop(STRATEGY, content), source), held(packed)


def made_safe(given: Settings) -> Settings:
    return for_uploads(given.replace(dict.fromkeys(SERVER_KEYS)))


def left_out(given: Settings) -> list[str]:
    """The sentence on what `made_safe` drops, if it drops anything."""
    dropped = [f"“{LABELS[key]}”" for key in SERVER_KEYS if value_of(given, key)]
    return [f"The app does not use {listing(dropped)}, and left that out."] if dropped else []


def held(files: Mapping[str, bytes]) -> dict[str, Upload]:
    return {PureWindowsPath(name).name: Upload(content) for name, content in files.items()}


def file_names(settings: Settings) -> list[str]:
    return [path.name for path in named_files(settings)]


def value_of(settings: Settings, key: str) -> Any:
    """The value of a dotted key; None inside a section that is not set."""
    value: Any = settings
    for part in key.split("."):
        value = None if value is None else getattr(value, part)
    return value


def paths_of(settings: Settings, key: str) -> list[Path]:
    value = value_of(settings, key)
    return [
        each for each in (value if isinstance(value, tuple) else [value]) if isinstance(each, Path)
    ]


def check_sizes(sizes: Mapping[str, int]) -> None:
    limit = st.get_option("server.maxUploadSize")
    for name, size in sizes.items():
        if size > limit * MB:
            raise InputError(f"{name} is over the limit of {limit} MB. Zip it, or cut it down.")
    if sum(sizes.values()) > (total := _FILES_AT_THE_LIMIT * limit) * MB:
        raise InputError(f"The uploads would be over {total} MB in all. Remove some.")


def _unzip(content: bytes, source: str) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {PureWindowsPath(each.filename).name: each for each in archive.infolist()}
            if STRATEGY not in members:
                raise InputError(f"{source} holds no {STRATEGY}. Prices go on the Portfolio page.")
            check_sizes({name: member.file_size for name, member in members.items()})
            return {
                name: archive.open(member).read(member.file_size)
                for name, member in members.items()
            }
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise InputError(f"{source} cannot be unpacked ({error}). Download it again.") from None
