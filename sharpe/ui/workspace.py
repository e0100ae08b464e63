"""One visitor's settings, files and results. They live in memory, in that visitor's session."""

import hashlib
import io
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any

import streamlit as st

from sharpe.errors import InputError
from sharpe.strategy import Settings, for_uploads, named_files, parse_settings
from sharpe.text import listing
from sharpe.ui.memo import Memo

STRATEGY = "strategy.toml"

# All of a visitor's files together may be this many times the limit of one.
_FILES_AT_THE_LIMIT = 3
_MB = 2**20
_SERVER_KEYS = ("data.cache", "data.offline", "data.refresh", "rebalance.state")
_ABOUT_THE_SOURCE = (
    *("kind", "periods_per_year", "column", "table", "date_order", "decimal", "encoding"),
    *("start", "end", "assets", "exclude", "resample", "currency"),
)


@dataclass(frozen=True)
class Upload:
    content: bytes

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


@dataclass
class Workspace:
    """`settings` and `files` are replaced, never changed in place: a run may still read them."""

    settings: Settings = field(default_factory=Settings)
    files: Mapping[str, Upload] = field(default_factory=dict)
    memo: Memo = field(default_factory=Memo)
    # What is typed on a page but is no part of the strategy, such as pasted weights.
    scratch: dict[str, Any] = field(default_factory=dict)

    def change(self, changes: Mapping[str, Any], labels: Mapping[str, str] | None = None) -> None:
        """Set dotted keys, or raise and leave all as it was."""
        self.settings = for_uploads(self.settings.replace(changes, labels=labels))
        named = set(_names(self.settings))
        self.files = {name: file for name, file in self.files.items() if name in named}

    def change_source(self, changes: Mapping[str, Any]) -> None:
        """`change`, forgetting how the old data was read if none of it is left."""
        old, new = self.settings.data, self.settings.replace(changes).data
        sources = [{*data.files, *data.tickers} for data in (old, new)]
        if sources[0] != sources[1] and sources[0].isdisjoint(sources[1]):
            changes = {**{f"data.{key}": None for key in _ABOUT_THE_SOURCE}, **changes}
        self.change(changes)

    def add_data(self, files: Mapping[str, bytes]) -> None:
        names = [*self.settings.data.files, *self._store(files, "data.files")]
        self.change_source({"data.files": list(dict.fromkeys(names))})

    def attach(self, key: str, name: str, content: bytes, also: Mapping[str, Any]) -> None:
        """Make an uploaded file the value of the setting `key`."""
        (path,) = self._store({name: content}, key)
        self.change({**also, key: path})

    def supply(self, files: Mapping[str, bytes]) -> None:
        """Take files that the settings already name."""
        named = _names(self.settings)
        if stray := [name for name in files if _bare(name) not in named]:
            raise InputError(f"The strategy names no file {stray[0]}. Check the file's name.")
        self._store(files, None)

    def load_strategy(self, content: bytes, source: str) -> list[str]:
        """Replace the settings with a strategy file or a strategy.zip. Returns what to tell."""
        packed = _unzip(content, source) if content.startswith(b"PK\x03\x04") else {}
        given = parse_settings(packed.pop(STRATEGY, content), source)
        settings = for_uploads(given.replace(dict.fromkeys(_SERVER_KEYS)))
        named = _names(settings)
        earlier = [name for name in named if name in self.files and name not in packed]
        self._store({name: packed[name] for name in named if name in packed}, None)
        self.settings = settings
        notes = [f"It uses {listing(earlier)}, uploaded earlier."] if earlier else []
        if dropped := [key for key in _SERVER_KEYS if value_of(given, key)]:
            notes.append(f"The app does not use {listing(dropped)}, and left that out.")
        return notes

    def forget_results(self) -> None:
        self.memo = self.memo.renewed()

    def missing_files(self) -> list[str]:
        return [name for name in _names(self.settings) if name not in self.files]

    def _store(self, files: Mapping[str, bytes], key: str | None) -> list[Path]:
        """`key` is the setting that will name them; no other one's file is overwritten."""
        new = {_bare(name): Upload(content) for name, content in files.items()}
        others = () if key is None else _names(self.settings.replace({key: None}))
        for name, file in new.items():
            if name in others and self.files.get(name, file) != file:
                raise InputError(f"Another file in use is called {name}. Rename this one.")
        merged = {**self.files, **new}
        _check_sizes({name: len(file.content) for name, file in merged.items()})
        self.files = merged
        return list(map(Path, new))


def current() -> Workspace:
    if "workspace" not in st.session_state:
        st.session_state.workspace = Workspace()
    workspace: Workspace = st.session_state.workspace
    return workspace


def value_of(settings: Settings, key: str) -> Any:
    """The value of a dotted key; None inside a section that is not set."""
    value: Any = settings
    for part in key.split("."):
        value = None if value is None else getattr(value, part)
    return value


def _bare(name: str) -> str:
    return PureWindowsPath(name).name


def _names(settings: Settings) -> list[str]:
    return [path.name for path in named_files(settings)]


def _check_sizes(sizes: Mapping[str, int]) -> None:
    limit = st.get_option("server.maxUploadSize")
    for name, size in sizes.items():
        if size > limit * _MB:
            raise InputError(f"{name} is over the limit of {limit} MB. Zip it, or cut it down.")
    if sum(sizes.values()) > (total := _FILES_AT_THE_LIMIT * limit) * _MB:
        raise InputError(f"The uploads would be over {total} MB in all. Remove some.")


def _unzip(content: bytes, source: str) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {_bare(member.filename): member for member in archive.infolist()}
            if STRATEGY not in members:
                raise InputError(f"{source} holds no {STRATEGY}. Prices go on the Data page.")
            _check_sizes({name: member.file_size for name, member in members.items()})
            return {
                name: archive.open(member).read(member.file_size)
                for name, member in members.items()
            }
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise InputError(f"{source} cannot be unpacked ({error}). Download it again.") from None
