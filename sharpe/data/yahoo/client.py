"""Downloads one ticker's whole daily history through yfinance."""

import logging
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from http import HTTPStatus
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.data.series.events import Events
from sharpe.data.series.frequency import Days, days_of

Cause: TypeAlias = Literal["unknown", "rate-limited", "offline", "unreadable"]

_TIMEOUT_SECONDS = 20
# Closing auctions and delayed feeds still move the close for a while.
_SETTLING = pd.Timedelta(minutes=20)
# Yahoo revises a finished day rarely, so one sitting of work needs one download.
_FRESH_FOR = pd.Timedelta(hours=4)
# A history that lacks the last finished day is late, and a retry must not be answered with it.
_LATE_FOR = pd.Timedelta(minutes=5)
# No exchange closes for longer, so a history that stopped before this has ended.
LONGEST_PAUSE = np.timedelta64(14, "D")
_GLOBAL_SETTINGS = threading.Lock()
_NO_PRICES = "Yahoo has no prices for this symbol"
_LIMITED = "Yahoo is limiting requests"
# yfinance passes on the description of Yahoo's error, but not its code.
_NOT_LISTED = re.compile(r"no data found|not found|doesn't exist|may be delisted", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class PriceHistory:
    """Finished daily bars in the quoted currency. `closes` are adjusted for splits only.

    `events` is None in a copy that was cached without them.
    """

    days: Days
    adjusted: Array
    closes: Array
    currency: str
    fetched: pd.Timestamp
    expires: pd.Timestamp
    events: Events | None = field(default_factory=Events)


class DownloadError(Exception):
    def __init__(self, cause: Cause, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


def now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")


def download(ticker: str) -> PriceHistory:
    """One attempt."""
    from yfinance.exceptions import YFDataException, YFRateLimitError

    try:
        with _raising_errors():
            return _ask(ticker)
    except DownloadError:
        raise
    except YFRateLimitError:
        raise DownloadError("rate-limited", _LIMITED) from None
    except (OSError, YFDataException) as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        if status == HTTPStatus.NOT_FOUND:
            raise DownloadError("unknown", _NO_PRICES) from None
        if status == HTTPStatus.TOO_MANY_REQUESTS:
            raise DownloadError("rate-limited", _LIMITED) from None
        raise DownloadError("offline", f"Yahoo cannot be reached ({str(error)[:80]})") from None
    except Exception as error:
        # yfinance lets through whatever an odd reply raises in its parser.
        detail = f"Yahoo's reply cannot be read ({type(error).__name__}: {str(error)[:80]})"
        raise DownloadError("unreadable", detail) from None


def _ask(ticker: str) -> PriceHistory:
    """yfinance says "possibly delisted" of outages too, so only Yahoo's own words count."""
    import yfinance
    from yfinance.exceptions import YFTickerMissingError, YFTzMissingError

    fetched, source = now(), yfinance.Ticker(ticker)
    try:
        try:
            bars = source.history(
                period="max", auto_adjust=False, actions=True, timeout=_TIMEOUT_SECONDS
            )
        except YFTzMissingError:
            # The probe for the time zone hides Yahoo's reason; a short range shows it.
            source.history(period="5d", timeout=_TIMEOUT_SECONDS)
            raise DownloadError("offline", "Yahoo did not answer") from None
    except YFTickerMissingError as error:
        if _NOT_LISTED.search(error.rationale) or source.history_metadata.get("symbol"):
            raise DownloadError("unknown", _NO_PRICES) from None
        raise DownloadError("offline", "Yahoo answered with an error") from None
    about = source.history_metadata
    return _finished(bars, str(about.get("currency") or ""), about, fetched)


@contextmanager
def _raising_errors() -> Iterator[None]:
    """By default yfinance logs a failure and returns an empty table, and it remembers replies."""
    import yfinance
    from yfinance.data import YfData

    logger = logging.getLogger("yfinance")
    with _GLOBAL_SETTINGS:
        hidden, silent = yfinance.config.debug.hide_exceptions, logger.disabled
        yfinance.config.debug.hide_exceptions, logger.disabled = False, True
        YfData.cache_get.cache_clear()
        try:
            yield
        finally:
            yfinance.config.debug.hide_exceptions, logger.disabled = hidden, silent


def _finished(
    bars: pd.DataFrame, currency: str, about: Mapping[str, Any], fetched: pd.Timestamp
) -> PriceHistory:
    if bars.empty or not isinstance(bars.index, pd.DatetimeIndex):
        raise DownloadError("unknown", _NO_PRICES)
    zone = bars.index.tz
    days = days_of(bars.index.tz_localize(None))
    first_open, expires = fetched.tz_convert(zone).date(), fetched + _FRESH_FOR
    due = None
    end = ((about.get("currentTradingPeriod") or {}).get("regular") or {}).get("end")
    if end is not None:
        end = end if isinstance(end, pd.Timestamp) else pd.Timestamp(end, unit="s", tz="UTC")
        session = (end - pd.Timedelta(seconds=1)).tz_convert(zone)
        if fetched < end + _SETTLING:
            first_open, expires = session.date(), min(expires, end + _SETTLING)
        else:
            first_open = max(first_open, (session + pd.DateOffset(days=1)).date())
            due = np.datetime64(session.date())
    adjusted, closes = (bars[name].to_numpy(dtype=float) for name in ("Adj Close", "Close"))
    kept = (days < np.datetime64(first_open)) & np.isfinite(adjusted) & np.isfinite(closes)
    if not kept.any():
        raise DownloadError("unknown", "Yahoo has no finished day for this symbol")
    if due is not None and due - LONGEST_PAUSE < days[kept][-1] < due:
        expires = fetched + _LATE_FOR
    events = Events(
        *(_events(bars, days, name) for name in ("Dividends", "Capital Gains", "Stock Splits"))
    )
    return PriceHistory(
        days[kept], adjusted[kept], closes[kept], currency, fetched, expires, events
    )


def _events(bars: pd.DataFrame, days: Days, column: str) -> dict[date, float]:
    """Those of an unfinished day too, since a split restates the closes at once."""
    if column not in bars:
        return {}
    values = pd.to_numeric(bars[column], errors="coerce").to_numpy(dtype=float)
    given = np.isfinite(values) & (values > 0)
    return dict(zip(days[given].tolist(), values[given].tolist(), strict=True))
