"""One visitor's settings, files and results. They live in memory, in that visitor's session."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any

import streamlit as st

from sharpe.errors import InputError
from sharpe.strategy import Settings, for_uploads, named_files, parse_settings
from sharpe.ui.memo import Memo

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
        self._adopt(for_uploads(self.settings.replace(changes, labels=labels)), self.files)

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
        named = {path.name for path in named_files(self.settings)}
        if stray := [name for name in files if _bare(name) not in named]:
            raise InputError(f"The strategy names no file {stray[0]}. Check the file's name.")
        self._store(files, None)

    def load_strategy(self, content: str | bytes, source: str) -> list[str]:
        """Replace the settings. Returns the keys that were dropped because they steer a server."""
        given = parse_settings(content, source)
        self._adopt(for_uploads(given.replace(dict.fromkeys(_SERVER_KEYS))), self.files)
        return [key for key in _SERVER_KEYS if value_of(given, key)]

    def forget_results(self) -> None:
        self.memo = Memo()

    def missing_files(self) -> list[str]:
        return [path.name for path in named_files(self.settings) if path.name not in self.files]

    def _adopt(self, settings: Settings, files: Mapping[str, Upload]) -> None:
        named = {path.name for path in named_files(settings)}
        self.settings = settings
        self.files = {name: file for name, file in files.items() if name in named}

    def _store(self, files: Mapping[str, bytes], key: str | None) -> list[Path]:
        limit = st.get_option("server.maxUploadSize")
        new = {_bare(name): Upload(content) for name, content in files.items()}
        others = () if key is None else named_files(self.settings.replace({key: None}))
        for name, file in new.items():
            if len(file.content) > limit * _MB:
                raise InputError(f"{name} is over the limit of {limit} MB. Zip it, or cut it down.")
            if Path(name) in others and self.files.get(name, file) != file:
                raise InputError(f"Another file in use is called {name}. Rename this one.")
        merged = {**self.files, **new}
        if sum(len(file.content) for file in merged.values()) > _FILES_AT_THE_LIMIT * limit * _MB:
            raise InputError(
                f"The uploads would be over {_FILES_AT_THE_LIMIT * limit} MB in all. Remove some."
            )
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
