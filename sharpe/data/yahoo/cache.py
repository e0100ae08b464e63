"""Keeps each ticker's history in a Parquet file.

A file is only ever replaced whole, by one download. Adjusted prices from before and after a
dividend or split therefore never meet, and concurrent runs need no lock.
"""

import json
from datetime import date
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import quote

import pandas as pd
import pyarrow as pa

from sharpe.data.series.events import Events
from sharpe.data.yahoo.client import PriceHistory
from sharpe.errors import InputError
from sharpe.storage import check_format, to_json, write_atomic

_ABOUT = b"robust-sharpe"


class Store(Protocol):
    """Where histories are kept. A dict will do."""

    def get(self, ticker: str, /) -> PriceHistory | None: ...

    def __setitem__(self, ticker: str, history: PriceHistory, /) -> None: ...


class CacheFolder:
    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def get(self, ticker: str) -> PriceHistory | None:
        return read_history(self._path(), ticker)

    def __setitem__(self, ticker: str, history: PriceHistory) -> None:
        write_history(self._path(), ticker, history)

    def _path(self) -> Path:
        from platformdirs import user_cache_path

        if self._folder is None:
            return user_cache_path("robust-sharpe", appauthor=False)
        return self._folder.expanduser()


def cache_path(folder: Path, ticker: str) -> Path:
    # Windows reserves names such as PRN, which is also a ticker.
    return folder / f"yahoo-{quote(ticker, safe='')}.parquet"


def read_history(folder: Path, ticker: str) -> PriceHistory | None:
    import pyarrow.parquet as pq

    path = cache_path(folder, ticker)
    try:
        content = pa.BufferReader(path.read_bytes())
        table = pq.ParquetFile(content, page_checksum_verification=True).read()
        about = json.loads(table.schema.metadata[_ABOUT])
        check_format(about["format"], path)
        if about["ticker"] != ticker or not len(table):
            raise ValueError(f"it holds no prices of {ticker}")
        return PriceHistory(
            table["date"].to_numpy().astype("datetime64[D]"),
            table["adjusted"].to_numpy(),
            table["close"].to_numpy(),
            about["currency"],
            pd.Timestamp(about["fetched"]).tz_convert("UTC"),
            pd.Timestamp(about["expires"]).tz_convert("UTC"),
            _events(about.get("events")),
        )
    except (FileNotFoundError, NotADirectoryError):
        return None
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"The cache file {path} cannot be read ({error}).") from None


def _events(stored: Any) -> Events | None:
    if stored is None:
        return None
    kinds = (stored[kind] for kind in ("dividends", "gains", "splits"))
    return Events(*({date.fromisoformat(d): float(v) for d, v in own.items()} for own in kinds))


def write_history(folder: Path, ticker: str, history: PriceHistory) -> None:
    import pyarrow.parquet as pq

    about = {
        "ticker": ticker,
        "currency": history.currency,
        "fetched": history.fetched,
        "expires": history.expires,
        "events": history.events and vars(history.events),
    }
    columns = {"date": history.days, "adjusted": history.adjusted, "close": history.closes}
    content = pa.BufferOutputStream()
    table = pa.table(columns, metadata={_ABOUT: to_json(about)})
    pq.write_table(table, content, write_page_checksum=True)
    write_atomic(cache_path(folder, ticker), content.getvalue().to_pybytes())
