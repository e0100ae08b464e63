"""Downloads one ticker's whole daily history through yfinance."""

import logging
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.data.series.frequency import Days, days_of

Cause: TypeAlias = Literal["unknown", "rate-limited", "offline", "unreadable"]

_TIMEOUT_SECONDS = 20
# Closing auctions and delayed feeds still move the close for a while.
_SETTLING = pd.Timedelta(minutes=20)
_FRESH_FOR = pd.Timedelta(hours=4)
_GLOBAL_SETTINGS = threading.Lock()
_NO_PRICES = "Yahoo has no prices for this symbol"
_NOT_LISTED = re.compile(r"no data found|not found|doesn't exist|may be delisted", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class PriceHistory:
    """Finished daily bars in the quoted currency. `closes` are adjusted for splits only."""

    days: Days
    adjusted: Array
    closes: Array
    currency: str
    fetched: pd.Timestamp
    expires: pd.Timestamp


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
        raise DownloadError("rate-limited", "Yahoo is limiting requests") from None
    except (OSError, YFDataException) as error:
        if re.search(r"\b404\b", str(error)):
            raise DownloadError("unknown", _NO_PRICES) from None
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
                period="max", auto_adjust=False, actions=False, timeout=_TIMEOUT_SECONDS
            )
        except YFTzMissingError:
            # The probe for the time zone hides Yahoo's reason; a short range shows it.
            source.history(period="5d", timeout=_TIMEOUT_SECONDS)
            raise DownloadError("offline", "Yahoo did not answer") from None
    except YFTickerMissingError as error:
        if _NOT_LISTED.search(str(error)) or source.history_metadata.get("symbol"):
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
    end = ((about.get("currentTradingPeriod") or {}).get("regular") or {}).get("end")
    if end is not None:
        end = end if isinstance(end, pd.Timestamp) else pd.Timestamp(end, unit="s", tz="UTC")
        session = (end - pd.Timedelta(seconds=1)).tz_convert(zone)
        if fetched < end + _SETTLING:
            first_open, expires = session.date(), min(expires, end + _SETTLING)
        else:
            first_open = max(first_open, (session + pd.DateOffset(days=1)).date())
    adjusted, closes = (bars[name].to_numpy(dtype=float) for name in ("Adj Close", "Close"))
    kept = (days < np.datetime64(first_open)) & np.isfinite(adjusted) & np.isfinite(closes)
    if not kept.any():
        raise DownloadError("unknown", "Yahoo has no finished day for this symbol")
    return PriceHistory(days[kept], adjusted[kept], closes[kept], currency, fetched, expires)
