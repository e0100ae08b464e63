"""Takes pandas, polars and Arrow tables, and reads them as a file with their content is read."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sharpe.column_labels import name_of
from sharpe.data.findings import Journal
from sharpe.data.layouts.cells import MISSING_CODES
from sharpe.data.layouts.columns import MOST_BAR_COLUMNS, has_high_and_low
from sharpe.data.layouts.detection import RawPanel
from sharpe.data.layouts.market_files import read_files
from sharpe.data.parsing.date_shapes import written_shape
from sharpe.data.parsing.dates import DateColumn
from sharpe.data.parsing.input_size import check_panel
from sharpe.data.parsing.vocabulary import field_of, is_date_word
from sharpe.data.series.frequency import days_of
from sharpe.data.series.panel import Panel, in_date_order
from sharpe.data.settings import DataSettings
from sharpe.errors import AmbiguityError, InputError
from sharpe.text import listing
from sharpe.wording import option

# Writing more numbers than this as text would take longer than all the checks.
_MANY_CELLS = 50_000
_NUMBERED_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?")
_YEARS = range(1900, 2100)


def is_table(given: object) -> bool:
    kinds = ("__arrow_c_stream__", "to_arrow", "collect")
    return isinstance(given, pd.DataFrame | pd.Series) or any(hasattr(given, k) for k in kinds)


def as_frame(table: Any, what: str) -> pd.DataFrame:
    """A DataFrame. Other tables have no index, so their column of dates becomes one."""
    if isinstance(table, pd.DataFrame):
        return table
    if not is_table(table):
        raise InputError(
            f"{what} must be a pandas, polars or Arrow table, an asset a column, not"
            f" {type(table).__name__}."
        )
    if isinstance(table, pd.Series):
        return table.to_frame()
    for step in ("collect", "to_frame", "to_arrow"):  # polars: lazy, a Series, any
        table = getattr(table, step)() if hasattr(table, step) else table
    try:
        frame: pd.DataFrame = pa.table(table).to_pandas(date_as_object=False)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"{what} cannot be read as a table ({error}).") from None
    dates = [n for n, kind in frame.dtypes.items() if kind.kind == "M" or is_date_word(str(n))]
    return frame.set_index(dates[0]) if dates and isinstance(frame.index, pd.RangeIndex) else frame


def asset_names(columns: pd.Index, what: str) -> list[str]:
    names = columns.tolist()
    if set(map(type, names)) != {str}:
        names = [name_of(label) for label in names]
    if len(set(names)) < len(names):
        texts = pd.Index(names)
        raise InputError(f"{what} name {listing(texts[texts.duplicated()])} twice. Keep one.")
    return names


def is_transposed(frame: pd.DataFrame) -> bool:
    """Whether the dates label the columns, and not the rows. The first may name the assets."""
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) or not len(frame):
        return False
    labels = frame.columns[1:][-5:].tolist()
    if not labels or _is_date(frame.index[0]) or _is_date(frame.iloc[0, 0]):
        return False
    if all(map(_is_date, labels)):
        return True
    # Tokyo's tickers look like years, but do not follow each other beside named rows.
    years = [int(text) for text in map(str, labels) if text.isdecimal() and int(text) in _YEARS]
    in_turn = len(years) == len(labels) > 2 and set(np.diff(years)) in ({1}, {-1})
    return in_turn and isinstance(frame.index[0], str)


def _is_date(label: object) -> bool:
    if isinstance(label, date | pd.Period | np.datetime64):
        return True
    if isinstance(label, float) or not any(map(str.isdecimal, text := str(label))):
        return False
    return bool(_NUMBERED_DATE.fullmatch(text)) or written_shape(text) is not None


def _turned(frame: pd.DataFrame) -> pd.DataFrame:
    if not _is_date(first := frame.columns[0]) and frame[first].dtype.kind == "O":
        frame = frame.set_index(first)
    turned = frame.T.infer_objects()
    return turned.rename_axis(index="date", columns=None)


def read_frames(
    tables: Sequence[Any], settings: DataSettings, journal: Journal
) -> Iterator[RawPanel]:
    for number, table in enumerate(tables, 1):
        source = f"DataFrame {number}" if len(tables) > 1 else "DataFrame"
        if (frame := as_frame(table, source)).empty:
            raise InputError(f"The {source} is empty.")
        if is_transposed(frame):
            journal.say("it is transposed, so each row is read as an asset.", source)
            frame = _turned(frame)
        if isinstance(table, pd.Series) and table.name is None:
            frame = frame.set_axis([source], axis=1)
        dates = [label for label in frame.columns if is_date_word(str(label))]
        if len(dates) == 1 and not all(isinstance(label, str) for label in frame.columns):
            frame = frame.set_index(dates[0])
        if _is_plain(frame):
            yield _read_numbers(frame, source, settings, journal)
            continue
        if isinstance(frame.index, pd.PeriodIndex):
            frame = frame.set_axis(row_index(frame.index, source))
        counts = frame.index.dtype.kind in "iu" and frame.index.name is None
        text = frame.to_csv(index=not counts or row_index(frame.index, source).dtype.kind == "M")
        own: dict[str, Any] = {"files": (Path(source),), "table": None, "encoding": None}
        if any(kind.kind == "f" for kind in frame.dtypes):
            own["decimal"] = "point"
        yield from read_files(settings.model_copy(update=own), {source: text.encode()}, journal)


def _is_plain(frame: pd.DataFrame) -> bool:
    """An asset a column, and either labels that a file could not keep or very many numbers."""
    if frame.columns.nlevels > 1 or frame.index.nlevels > 1:
        return False
    if any(kind.kind not in "fiu" for kind in frame.dtypes):
        return False
    if not all(isinstance(label, str) for label in frame.columns):
        return True
    words = {word for name in frame.columns for word in (name, *re.split(r"[\W_]+", name))}
    large = frame.size > _MANY_CELLS and isinstance(frame.index, pd.DatetimeIndex)
    return large and frame.index.is_unique and all(field_of(word) is None for word in words if word)


def _read_numbers(
    frame: pd.DataFrame, source: str, settings: DataSettings, journal: Journal
) -> RawPanel:
    check_panel(source, *frame.shape)
    names, index = asset_names(frame.columns, "The columns"), row_index(frame.index, source)
    values = frame.to_numpy(dtype=float, na_value=np.nan, copy=True)
    values[np.isin(values, MISSING_CODES)] = np.nan
    if len(names) <= MOST_BAR_COLUMNS and not settings.assets and has_high_and_low(values):
        raise AmbiguityError(
            f"{source} looks like the open, high, low and close of one asset. Name the close, or"
            f" else every asset, with {option('data.assets')}.",
            "assets",
        )
    days = days_of(index) if isinstance(index, pd.DatetimeIndex) else None
    panel = Panel(source, days, names, values, np.ones(len(names), dtype=bool))
    journal.say("one column per asset.", source)
    return RawPanel(panel if days is None else in_date_order(panel, journal), False, tuple(names))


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
