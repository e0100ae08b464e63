"""Reads workbooks and Parquet files into the same text cells as a CSV file."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sharpe.data.parsing import input_size
from sharpe.data.parsing.grid import Grid, trim
from sharpe.data.parsing.numbers import Texts
from sharpe.errors import InputError


def read_workbook(name: str, content: bytes, most_cells: int) -> list[Grid]:
    """A grid for each sheet, the hidden ones last."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    most_cells = min(most_cells, input_size.MAX_SHEET_CELLS)
    if content.startswith(b"PK"):
        _check_extent(name, content, most_cells)
    grids = []
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        for sheet in sorted(sheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible):
            cells = book.get_sheet_by_name(sheet.name)
            input_size.check_limit(name, cells.height * cells.width, most_cells, "cells")
            rows = cells.to_python(skip_empty_area=False) if cells.height else []
            grids.append(Grid.of_rows(name, (list(map(_text, row)) for row in rows), sheet.name))
    except (CalamineError, OSError) as error:
        raise InputError(
            f"Cannot read the workbook {name} ({error}). Save it again, without a password."
        ) from None
    return [replace(grid, from_1904=True) for grid in grids] if _is_from_1904(content) else grids


def _is_from_1904(content: bytes) -> bool:
    """The reader allows for it in cells that are formatted as dates, but not in bare numbers."""
    if not content.startswith(b"PK"):
        # An .xls file's DATEMODE record, and the PRECISION record that follows it.
        return b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00" in content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name, mark in (
            ("xl/workbook.xml", rb"date1904=.(?:1|true)"),
            ("content.xml", rb"null-date [^>]*1904-01-01"),
        ):
            if name in archive.namelist():
                with archive.open(name) as file:
                    return re.search(mark, file.read(2**20)) is not None
    return False


def read_parquet(name: str, content: bytes, most_cells: int) -> Grid:
    with _opened(name, content, most_cells) as file:
        return _grid_of(name, file.read().to_pandas())


def parquet_pieces(name: str, content: bytes, rows: int, fewest: int) -> Iterator[Grid]:
    """About `rows` at a time, each under the header; none if that makes under `fewest` pieces."""
    with _opened(name, content, input_size.MAX_CELLS) as file:
        if (pieces := file.metadata.num_rows // rows) < fewest:
            return
        size = -(-file.metadata.num_rows // pieces)
        for number, batch in enumerate(file.iter_batches(size)):
            frame = pa.Table.from_batches([batch], file.schema_arrow).to_pandas()
            yield replace(_grid_of(name, frame), lines_before=number * size)


@contextmanager
def _opened(name: str, content: bytes, most_cells: int) -> Iterator[Any]:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        input_size.check_limit(name, about.num_rows, input_size.MAX_ROWS, "rows")
        input_size.check_limit(name, about.num_rows * about.num_columns, most_cells, "cells")
        input_size.check_limit(name, size, input_size.MAX_BYTES, "bytes when unpacked")
        yield file
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(f"Cannot read the Parquet file {name} ({error}). Save it again.") from None


def _grid_of(name: str, frame: pd.DataFrame) -> Grid:
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(names=[str(level or "") for level in frame.index.names])
    columns = [_column_text(column) for _, column in frame.items()]
    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    head = Grid.of_rows(name, [list(map(_text, level)) for level in levels])
    if frame.empty:
        return head
    order = np.arange(frame.size).reshape(frame.shape[::-1]).T.ravel()
    cells = pa.concat_arrays([head.cells, trim(pa.concat_arrays(columns).take(order))])
    return Grid(name, cells, np.full(len(head) + len(frame), frame.shape[1]))


def _column_text(column: pd.Series) -> Texts:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_localize(None)
    elif isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.end_time
    texts = pc.cast(pa.array(column, from_pandas=True), pa.large_string()).fill_null("")
    return texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, bool):
        return str(value).upper()
    return value.isoformat() if isinstance(value, date) else str(value)


def _check_extent(name: str, content: bytes, most_cells: int) -> None:
    """One cell in a far corner would make the reader lay out the whole sheet in memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                continue
            width = height = 0
            with archive.open(member) as sheet:
                while chunk := sheet.read(2**22):
                    filled = re.findall(rb' r="([A-Z]{1,3})(\d+)"[^>/]*>', chunk)
                    for letters in {letters for letters, _ in filled}:
                        digits = enumerate(reversed(letters))
                        width = max(width, sum((code - 64) * 26**power for power, code in digits))
                    height = max(height, int(filled[-1][1]) if filled else 0)
                    input_size.check_limit(name, width * height, most_cells, "cells in a sheet")
