"""Results by their inputs."""

from collections.abc import Callable, Hashable
from copy import copy
from threading import Lock
from typing import Any, TypeVar

from sharpe.data.yahoo.cache import Store
from sharpe.errors import SharpeError

T = TypeVar("T")


class Memo:
    """The last few results of each kind. Refusals are kept too, since they can be as slow."""

    def __init__(self, cache: Store | None = None) -> None:
        # Without a cache, Yahoo's prices stay in memory, since visitors would share a folder.
        self.cache = cache
        self.downloads: Store = {} if cache is None else cache
        self.refresh = False  # whether the next load asks Yahoo even for what it has
        self._results: dict[str, dict[Hashable, Any]] = {}
        # Streamlit starts a new run without waiting for the one that it interrupts.
        self._lock = Lock()

    def clear(self, *, refresh: bool = False) -> None:
        """Forget the results. The downloads stay, so that a load that was cut short goes on."""
        self._results, self.refresh = {}, refresh

    def has(self, kind: str, key: Hashable) -> bool:
        return key in self._results.get(kind, ())

    def get(self, kind: str, key: Hashable, compute: Callable[[], T], keep: int = 8) -> T:
        results = self._results.setdefault(kind, {})
        value: T | SharpeError | None = results.get(key)
        if value is None:
            try:
                value = compute()
            except SharpeError as error:
                value = copy(error)  # without the traceback, whose frames hold the data
        with self._lock:
            results.pop(key, None)
            results[key] = value
            while len(results) > keep:
                del results[next(iter(results))]
        if isinstance(value, SharpeError):
            raise copy(value)
        return value
