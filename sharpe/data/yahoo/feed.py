"""Gets histories from the cache or from Yahoo, with retries, and names every failure."""

import time
from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from sharpe.data.findings import Journal
from sharpe.data.settings import DataSettings
from sharpe.data.yahoo import client
from sharpe.data.yahoo.cache import Store
from sharpe.data.yahoo.client import DownloadError, PriceHistory
from sharpe.errors import DataUnavailableError, InputError
from sharpe.progress import Progress
from sharpe.wording import option

BILL_RATE = "^IRX"

# Prices that are older than a long weekend, in days, are not those of today.
_WEEKEND = 4
# Seconds before each retry: enough for a passing fault, too few to outlast a rate limit.
_PAUSES = (1.0, 2.0, 4.0)
# After this many tickers in a row have failed, asking again only prolongs a rate limit.
_MOST_FAILURES = 3
_REMEDIES = {
    "unknown": "check the spelling and the exchange's suffix, as in SAP.DE or BRK-B",
    "rate-limited": "wait some minutes; what was downloaded is kept",
    "offline": "check the connection, or use {offline} for the prices in the cache",
    "unreadable": "try again later, or upgrade yfinance",
}


class Feed:
    """The downloads of one run.

    A cached history that stops before `fresh_from` is asked for again. `unrefreshed` has the
    tickers for which an old copy stands in.
    """

    def __init__(
        self,
        settings: DataSettings,
        store: Store,
        journal: Journal,
        progress: Progress | None = None,
        fresh_from: date | None = None,
    ) -> None:
        self._settings, self._store, self._journal = settings, store, journal
        self._progress = progress or (lambda label, done, total: None)
        self._fresh_from = fresh_from
        self._failures: list[DownloadError] = []
        self.unrefreshed: list[str] = []

    def histories(self, tickers: Sequence[str]) -> dict[str, PriceHistory]:
        """All of them, or an error with a line for each that failed."""
        found, faults, copies = {}, {}, {}
        for ticker in tickers:
            try:
                copies[ticker] = self._copy(ticker)
            except DataUnavailableError as error:
                faults[ticker] = "not-cached", str(error)
        # Under a rate limit, the few requests that pass go to the tickers that have nothing yet.
        for done, ticker in enumerate(sorted(copies, key=lambda each: copies[each] is not None)):
            self._progress(ticker, done, len(tickers))
            try:
                found[ticker] = self._history(ticker, copies[ticker])
            except DownloadError as error:
                remedy = _REMEDIES[error.cause].format(offline=option("data.offline", True))
                faults[ticker] = error.cause, f"{error.cause}. {error}; {remedy}."
        self._progress("Yahoo", len(tickers), len(tickers))
        if faults:
            lines = [f"{ticker}: {faults[ticker][1]}" for ticker in tickers if ticker in faults]
            raise DataUnavailableError(
                "\n  ".join([f"No prices for {len(faults)} of {len(tickers)} tickers:", *lines]),
                {ticker: cause for ticker, (cause, _) in faults.items()},
            )
        return {ticker: found[ticker] for ticker in tickers}

    def known_until(self, histories: Mapping[str, PriceHistory]) -> date | None:
        """The last day that every old copy covers, so that none is taken to have ended."""
        if self._settings.offline and histories:
            newest = max(histories.values(), key=lambda each: (each.days[-1], each.fetched))
            for ticker, own in histories.items():
                older = own.expires <= newest.fetched and own.days[-1] < newest.days[-1]
                if older and _was_trading(own):
                    self._stand_in(ticker, own, "Its cached copy is older than the others")
        old = (histories[ticker] for ticker in self.unrefreshed if ticker in histories)
        return min((own.days[-1].item() for own in old if _was_trading(own)), default=None)

    def _copy(self, ticker: str) -> PriceHistory | None:
        offline = self._settings.offline
        problem = "not in the cache."
        try:
            cached = None if self._settings.refresh else self._store.get(ticker)
        except InputError as error:
            cached, problem = None, str(error)
            if not offline:
                message = f"{error} It is downloaded again."
                self._journal.warn(message, asset=ticker, code="damaged-cache", severity="info")
        if cached is None and offline:
            raise DataUnavailableError(f"{problem} Run once without {option('data.offline')}.")
        return cached

    def _history(self, ticker: str, cached: PriceHistory | None) -> PriceHistory:
        journal = self._journal
        if cached and (self._settings.offline or self._is_fresh(cached)):
            journal.say(f"from the cache of {cached.fetched:%Y-%m-%d}.", ticker)
            return cached
        try:
            history = self._download(ticker)
        except DownloadError as error:
            if cached is None or error.cause == "unknown":
                raise
            self._stand_in(ticker, cached, str(error))
            return cached
        journal.say("downloaded from Yahoo.", ticker)
        try:
            self._store[ticker] = history
        except InputError as error:
            message = f"{ticker} is not cached. {error}"
            journal.warn(message, asset=ticker, code="not-cached", setting="data.cache")
        return history

    def _is_fresh(self, cached: PriceHistory) -> bool:
        behind = self._fresh_from is not None and cached.days[-1].item() < self._fresh_from
        current = cached.fetched <= client.now() < cached.expires
        return current and not behind and cached.events is not None

    def _stand_in(self, ticker: str, cached: PriceHistory, reason: str) -> None:
        last = cached.days[-1].item()
        wanted = min(self._settings.end or date.max, client.now().date())
        is_price = _was_trading(cached) and ticker != BILL_RATE
        cut = ", and the other assets stop there too" if is_price and last < wanted else ""
        remedy = f" without {option('data.offline')}" if self._settings.offline else " later"
        self.unrefreshed.append(ticker)
        self._journal.warn(
            f"{ticker} could not be refreshed. {reason}. Its cached prices up to {last} are"
            f" used{cut}. Try again{remedy}.",
            "stale",
            ticker,
            code="not-refreshed",
            severity="grave" if is_price and (wanted - last).days > _WEEKEND else "warning",
            setting="data.offline" if self._settings.offline else None,
            value=False if self._settings.offline else None,
        )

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


def _was_trading(history: PriceHistory) -> bool:
    """False if the prices had stopped long before they were downloaded: that end is real."""
    return bool(np.datetime64(history.fetched.date()) - history.days[-1] <= client.LONGEST_PAUSE)
