"""Gets histories from the cache or from Yahoo, with retries, and names every failure."""

import time
from collections.abc import Sequence

from sharpe.data.journal import Journal
from sharpe.data.settings import DataSettings
from sharpe.data.yahoo import client
from sharpe.data.yahoo.cache import Store
from sharpe.data.yahoo.client import DownloadError, PriceHistory
from sharpe.errors import DataUnavailableError, InputError
from sharpe.progress import Progress
from sharpe.wording import option

_PAUSES = (1.0, 2.0, 4.0)
# After this many tickers in a row have failed, asking again only prolongs a rate limit.
_MOST_FAILURES = 3
_REMEDIES = {
    "unknown": "check the spelling and the exchange's suffix, as in SAP.DE or BRK-B",
    "rate-limited": "wait some minutes; what was downloaded is cached",
    "offline": "check the connection, or use {offline} for the prices in the cache",
    "unreadable": "try again later, or upgrade yfinance",
}


class Feed:
    """The downloads of one run."""

    def __init__(
        self, settings: DataSettings, store: Store, journal: Journal, progress: Progress | None
    ) -> None:
        self._settings, self._store, self._journal = settings, store, journal
        self._progress = progress or (lambda label, done, total: None)
        self._failures: list[DownloadError] = []

    def histories(self, tickers: Sequence[str]) -> dict[str, PriceHistory]:
        """All of them, or an error with a line for each that failed."""
        found, faults = {}, []
        for done, ticker in enumerate(tickers):
            self._progress(ticker, done, len(tickers))
            try:
                found[ticker] = self._history(ticker)
            except DownloadError as error:
                remedy = _REMEDIES[error.cause].format(offline=option("data.offline", True))
                faults.append(f"{ticker}: {error.cause}. {error}; {remedy}.")
            except DataUnavailableError as error:
                faults.append(f"{ticker}: {error}")
        self._progress("Yahoo", len(tickers), len(tickers))
        if faults:
            count = f"No prices for {len(faults)} of {len(tickers)} tickers:"
            raise DataUnavailableError("\n  ".join([count, *faults]))
        return found

    def _history(self, ticker: str) -> PriceHistory:
        settings, journal = self._settings, self._journal
        try:
            cached = None if settings.refresh else self._store.get(ticker)
        except InputError as error:
            if settings.offline:
                raise DataUnavailableError(
                    f"{error} Run once without {option('data.offline')}."
                ) from None
            journal.warn(f"{error} It is downloaded again.", asset=ticker)
            cached = None
        if cached and (settings.offline or cached.fetched <= client.now() < cached.expires):
            journal.say(f"from the cache of {cached.fetched:%Y-%m-%d}.", ticker)
            return cached
        if settings.offline:
            raise DataUnavailableError(
                f"not in the cache. Run once without {option('data.offline')}."
            )
        try:
            history = self._download(ticker)
        except DownloadError as error:
            if cached is None or error.cause == "unknown":
                raise
            message = f"{ticker}: {error}, so its cached prices up to {cached.days[-1]} are used."
            journal.warn(message, "stale", ticker)
            return cached
        journal.say("downloaded from Yahoo.", ticker)
        try:
            self._store[ticker] = history
        except InputError as error:
            journal.warn(f"{ticker} is not cached. {error}", asset=ticker)
        return history

    def _download(self, ticker: str) -> PriceHistory:
        if len(self._failures) >= _MOST_FAILURES:
            last = self._failures[-1]
            raise DownloadError(last.cause, f"Not asked for, because {last}")
        pauses = iter(() if self._failures else _PAUSES)
        while True:
            try:
                history = client.download(ticker)
            except DownloadError as error:
                if error.cause == "unknown":
                    raise
                if (pause := next(pauses, None)) is None:
                    self._failures.append(error)
                    raise
                time.sleep(pause)
            else:
                self._failures.clear()
                return history
