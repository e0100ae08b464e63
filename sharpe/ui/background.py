"""Work that goes on while its visitor is on another page, and can be cancelled."""

from collections.abc import Callable, Hashable
from contextvars import copy_context
from threading import Event, Thread

from sharpe.progress import Progress


class _Cancelled(BaseException):
    """No handler of a failed decision may take it for one."""


class Job:
    """Runs `task` in a thread. `key` says which inputs it was started for."""

    def __init__(self, key: Hashable, task: Callable[[Progress], object]) -> None:
        self.key, self.share = key, 0.0
        self.failure: Exception | None = None
        self._cancelled = Event()
        # The context carries the wording of messages.
        self._thread = Thread(target=copy_context().run, args=(self._run, task), daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive() and not self._cancelled.is_set()

    def cancel(self) -> None:
        """It stops at its next report of progress."""
        self._cancelled.set()

    def wait(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)

    def _run(self, task: Callable[[Progress], object]) -> None:
        try:
            task(self._report)
        except _Cancelled:
            pass
        except Exception as failure:
            self.failure = failure

    def _report(self, label: str, done: int, total: int) -> None:
        if self._cancelled.is_set():
            raise _Cancelled
        self.share = done / max(total, 1)
