"""Who is visiting, and which workspace is theirs.

`sharpe app` on a loopback address has one owner. Everywhere else each browser is a visitor of its
own, known by a random token in a cookie. The token is in no link, and the disk has only its hash.
"""

import hashlib
import json
import os
import re
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Lock
from typing import Self
from urllib.parse import urlsplit
from weakref import WeakValueDictionary

import platformdirs
import streamlit as st

from sharpe.data.yahoo.cache import CacheFolder
from sharpe.errors import InputError
from sharpe.storage import at_home
from sharpe.strategy import dump_settings, load_settings
from sharpe.strategy.examples import SAMPLE
from sharpe.ui.memo import Memo
from sharpe.ui.shelf import KEPT_DAYS, Shelf, drop_expired
from sharpe.ui.work import Work, left_out
from sharpe.ui.workspace import Workspace

LOOPBACK = ("localhost", "127.0.0.1", "::1")
FOLDER_VARIABLE = "SHARPE_APP_DATA"

_COOKIE = "sharpe_visitor"
_TOKEN = re.compile("[0-9a-f]{64}")
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-Ip", "Via")
# So many workspaces stay in memory for so long after their last tab closes, with their results.
_MOST_IDLE, _IDLE_SECONDS = 8, 3600


@dataclass(frozen=True)
class StrategyFile:
    """What `sharpe app --config` opens. Neither the file nor its ledger is ever written."""

    path: Path
    work: Work
    state: Path
    told: tuple[str, ...]

    @classmethod
    def read(cls, path: Path) -> Self:
        from sharpe.rebalance.ledger.state import StateFolder

        path = at_home(path).absolute()
        settings = load_settings(path)
        work = Work.from_disk(settings)
        content = [dump_settings(work.settings), *(file.digest for file in work.files.values())]
        work = replace(work, scratch={"origin": _hash("".join(content))})
        state = StateFolder.locate(settings.rebalance.state, path).folder
        return cls(path, work, state, tuple(left_out(settings.replace({"rebalance.state": None}))))


class Server:
    """`local` says that it listens on loopback alone, for the one person who started it."""

    def __init__(self, local: bool = False, opened: StrategyFile | None = None) -> None:
        self.local, self.opened = local, opened
        self._live: WeakValueDictionary[str, Workspace] = WeakValueDictionary()
        self._recent: dict[str, tuple[float, Workspace]] = {}
        self._lock = Lock()

    def workspace(self, token: str | None) -> Workspace:
        """The owner's if there is no token."""
        name, now = "owner" if token is None else _hash(token), time.monotonic()
        with self._lock:
            recent = [
                (n, each) for n, each in self._recent.items() if now - each[0] < _IDLE_SECONDS
            ]
            self._recent = dict(sorted(recent, key=lambda pair: pair[1][0])[-_MOST_IDLE:])
            if (workspace := self._live.get(name)) is None:
                drop_expired(data_folder() / "visitors", self._live.__contains__)
                workspace = self._of_owner() if token is None else _of_visitor(name)
            self._live[name], self._recent[name] = workspace, (now, workspace)
        workspace.shelf.touch()
        return workspace

    def _of_owner(self) -> Workspace:
        shelf, memo = Shelf(data_folder() / "owner", limited=False), Memo(CacheFolder(None))
        if self.opened is None:
            return _restored(shelf, "work", Work.of_example(SAMPLE), memo)
        # Each file has a slot of its own, and changes made here last until the file itself changes.
        start = self.opened.work
        workspace = _restored(shelf, f"work-{_hash(str(self.opened.path))[:32]}", start, memo)
        if workspace.work.scratch.get("origin") != start.scratch["origin"]:
            workspace.open(
                start, f"{self.opened.path.name} or its files changed, so it was opened anew."
            )
            workspace.note(start.scratch)
        workspace.told += self.opened.told
        return workspace


# `sharpe app` replaces it before it starts Streamlit.
SERVER = Server()


def admit() -> Workspace:
    """The workspace of this browser, which is given a cookie unless it is the owner's."""
    state, headers = st.session_state, st.context.headers
    secure = str(headers.get("Origin")).startswith("https:")
    # With this prefix, a browser lets no other site of the same domain set the cookie.
    cookie = f"__Host-{_COOKIE}" if secure else _COOKIE
    if "token" not in state:
        sent = str(st.context.cookies.get(cookie))
        token = sent if _TOKEN.fullmatch(sent) else secrets.token_hex(32)
        state.token = None if SERVER.local and is_direct(headers) else token
    if state.token is not None:
        flags = f"Path=/; Max-Age={KEPT_DAYS * 86_400}; SameSite=Strict{'; Secure' * secure}"
        line = json.dumps(f"{cookie}={state.token}; {flags}")
        with st.container(key="cookie"):
            st.html(f"<script>document.cookie = {line}</script>", unsafe_allow_javascript=True)
    workspace = state.workspace = SERVER.workspace(state.token)
    return workspace


def is_direct(headers: Mapping[str, str]) -> bool:
    """Whether the page was opened at a loopback address, and not through a proxy."""
    addresses = (f"//{headers.get('Host', 'localhost')}", headers.get("Origin", "//localhost"))
    near = all(urlsplit(address).hostname in LOOPBACK for address in addresses)
    return near and not any(name in headers for name in _PROXY_HEADERS)


def opened() -> StrategyFile | None:
    """The strategy file that the server was started on, for its owner alone."""
    return SERVER.opened if st.session_state.token is None else None


def data_folder() -> Path:
    chosen = os.environ.get(FOLDER_VARIABLE)
    return at_home(chosen) if chosen else platformdirs.user_data_path("robust-sharpe") / "app"


def _of_visitor(name: str) -> Workspace:
    shelf = Shelf(data_folder() / "visitors" / name, limited=True)
    return _restored(shelf, "work", Work.of_example(SAMPLE), Memo())


def _restored(shelf: Shelf, slot: str, start: Work, memo: Memo) -> Workspace:
    try:
        return Workspace(shelf, slot, shelf.read(slot) or start, memo)
    except InputError as error:
        told = f"Your last work could not be opened, and is set aside as {shelf.set_aside(slot)}."
        return Workspace(shelf, slot, start, memo, told=(told, str(error)))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
