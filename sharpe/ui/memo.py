"""Results by their inputs."""

from collections.abc import Callable, Hashable
from copy import copy
from threading import Lock
from typing import Any, TypeVar

from sharpe.data.yahoo.client import PriceHistory
from sharpe.errors import DataUnavailableError, SharpeError

T = TypeVar("T")


class Memo:
    """The last few results of each kind. Refusals are kept too, since they can be as slow."""

    def __init__(self) -> None:
        # Yahoo's prices, in place of the cache folder that visitors would share.
        self.downloads: dict[str, PriceHistory] = {}
        self._shelves: dict[str, dict[Hashable, Any]] = {}
        # Streamlit starts a new run without waiting for the one that it interrupts.
        self._lock = Lock()

    def renewed(self) -> "Memo":
        """An empty memo. If Yahoo cut the last load short, its downloads stay, to go on from."""
        memo = Memo()
        last = next(reversed(self._shelves.get("market", {}).values()), None)
        if isinstance(last, DataUnavailableError):
            memo.downloads = self.downloads
        return memo

    def has(self, kind: str, key: Hashable) -> bool:
        return key in self._shelves.get(kind, ())

    def get(self, kind: str, key: Hashable, compute: Callable[[], T], keep: int = 8) -> T:
        shelf = self._shelves.setdefault(kind, {})
        value: T | SharpeError | None = shelf.get(key)
        if value is None:
            try:
                value = compute()
            except SharpeError as error:
                value = copy(error)  # without the traceback, whose frames hold the data
        with self._lock:
            shelf.pop(key, None)
            shelf[key] = value
            while len(shelf) > keep:
                del shelf[next(iter(shelf))]
        if isinstance(value, SharpeError):
            raise copy(value)
        return value
