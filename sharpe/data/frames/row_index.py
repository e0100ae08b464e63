"""Turns the index of a user's DataFrame into days, or into row numbers if it holds no dates."""

import numpy as np
import pandas as pd
import pyarrow as pa

from sharpe.data.parsing.dates import DateColumn
from sharpe.errors import AmbiguityError, InputError


def row_index(index: pd.Index, source: str) -> pd.Index:
    if not isinstance(index, pd.DatetimeIndex):
        counts = isinstance(index, pd.RangeIndex) and index.step == 1
        if (dates := _dates(index, source)) is None:
            return index if counts else pd.RangeIndex(len(index))
        index = dates
    if index.hasnans:
        raise InputError(f"A row of {source} has no date. Drop it.")
    plain = index.tz is None and index.is_normalized
    return index if plain else index.tz_localize(None).normalize()


def _dates(index: pd.Index, source: str) -> pd.DatetimeIndex | None:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp(how="end")
    if index.dtype.kind == "M" or index.inferred_type in ("date", "datetime"):
        # Each keeps its own local day, whatever the mix of time zones.
        stamps = (None if pd.isna(day) else pd.Timestamp(day).tz_localize(None) for day in index)
        return pd.DatetimeIndex(list(stamps), name=index.name)
    # Shorter numbers than YYYYMM are as likely to count rows.
    if index.empty or (index.dtype.kind in "iuf" and index.min() < 100_000):
        return None
    texts = [str(label).strip() for label in index]
    column = DateColumn(source, pa.array(texts, pa.large_string()), min(map(len, texts)) > 5)
    if 2 * column.dated.sum() <= len(texts):
        return None
    if not column.dated.all():
        label = texts[int(column.dated.argmin())]
        raise InputError(f"{label!r} in the index of {source} is not a date. Drop that row.")
    try:
        days, _ = column.read(np.arange(len(texts)), "auto", lambda _: f"The index of {source}")
    except AmbiguityError as error:
        doubt = str(error).partition(" Use ")[0]
        raise InputError(f"{doubt} Convert it with pandas.to_datetime and a format.") from None
    return pd.DatetimeIndex(days.astype("datetime64[ns]"), name=index.name)
