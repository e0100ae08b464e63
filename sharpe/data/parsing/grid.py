"""The cells of a text file or a sheet, before anything is known about their layout."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import Self, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sharpe.arrays import Indices, Mask
from sharpe.data.parsing.numbers import Texts, are_empty

_ROWS_AT_ONCE = 500  # so that a large sheet is never all Python strings
_MOST_THREADS = 4  # beyond this, memory limits the speed
_Answer = TypeVar("_Answer")


@dataclass(frozen=True, eq=False)
class Grid:
    """Trimmed text cells, row after row. `separator` is None where cells have no ragged rows."""

    source: str
    cells: Texts
    widths: Indices
    separator: str | None = None
    sheet: str = ""
    turned: bool = False
    from_1904: bool = False  # where the day numbers of its workbook start
    lines_before: int = 0  # left out above its rows, if it is a piece of a file

    @classmethod
    def of_rows(cls, source: str, rows: Iterable[Sequence[str]], sheet: str = "") -> Self:
        parts = [pa.array([], pa.large_string())]
        widths: list[int] = []
        remaining = iter(rows)
        while batch := list(islice(remaining, _ROWS_AT_ONCE)):
            widths += map(len, batch)
            parts.append(pa.array(list(chain.from_iterable(batch)), pa.large_string()))
        cells = trim(pa.concat_arrays(parts))
        return cls(source, cells, np.array(widths, dtype=np.intp), sheet=sheet)

    def __len__(self) -> int:
        return len(self.widths)

    @cached_property
    def filled(self) -> Indices:
        """How many cells of each row are not empty."""
        return self.widths - self.count(are_empty(self.cells))

    def count(self, flags: Mask) -> Indices:
        """Per row, how many of its cells are flagged."""
        places = np.flatnonzero(flags)
        return np.diff(places.searchsorted(self._starts), append=len(places))

    def row(self, row: int, width: int = 0) -> list[str]:
        """The cells of a row, padded to at least `width`."""
        cells: list[str] = self.cells.slice(self._starts[row], self.widths[row]).to_pylist()
        return cells + [""] * (width - len(cells))

    def block(self, rows: Indices, columns: Sequence[int]) -> Texts:
        """The cells of `columns` in each of `rows`, empty where a row is too short."""
        wanted = np.asarray(columns, dtype=np.intp)
        whole = (self.widths[rows] > wanted.max(initial=-1)).all()
        if whole and len(rows) and len(wanted) > 200 and (np.diff(wanted) == 1).all():
            # Long runs of neighbours are quicker to copy whole than cell by cell.
            firsts = (self._starts[rows] + wanted[0]).tolist()
            return pa.concat_arrays([self.cells.slice(first, len(wanted)) for first in firsts])
        places = (self._starts[rows, None] + wanted).ravel()
        if whole:
            return self.cells.take(places)
        absent = (wanted >= self.widths[rows, None]).ravel()
        return self.cells.take(pa.array(places, mask=absent)).fill_null("")

    def top(self, rows: int) -> Self:
        cells = pa.concat_arrays([self.cells[: int(self.widths[:rows].sum())]])  # a copy
        return replace(self, cells=cells, widths=self.widths[:rows].copy())

    def above(self, other: "Grid") -> Self:
        """With the rows of `other` below its own."""
        widths = np.concatenate([self.widths, other.widths])
        return replace(self, cells=pa.concat_arrays([self.cells, other.cells]), widths=widths)

    def transposed(self) -> Self:
        rows = np.flatnonzero(self.filled)
        width = int(self.widths[rows].max())
        order = np.arange(len(rows) * width).reshape(-1, width).T.ravel()
        cells = self.block(rows, range(width)).take(order)
        return replace(self, cells=cells, widths=np.full(width, len(rows)), turned=True)

    def place(self, row: int) -> str:
        """Where a user finds this row."""
        unit = "column" if self.turned else "row" if self.separator is None else "line"
        sheet = f", sheet {self.sheet!r}" if self.sheet else ""
        return f"{self.source}{sheet}, {unit} {self.lines_before + row + 1}"

    @cached_property
    def _starts(self) -> Indices:
        return np.cumsum(self.widths) - self.widths


def trim(cells: Texts) -> Texts:
    return pc.utf8_trim(cells, " \t\n\u00a0\u202f\u3000\u200b\u200e\u200f\ufeff")


def spread(rows: Indices, most: int) -> Indices:
    """At most `most` of `rows`, evenly spaced."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(np.intp)]


def in_threads(job: Callable[[int], _Answer], starts: Sequence[int]) -> list[_Answer]:
    """`job` of each of `starts`, in their order. NumPy and Arrow let threads run at once."""
    threads = min(os.cpu_count() or 1, _MOST_THREADS, len(starts))
    if threads < 2:
        return list(map(job, starts))
    with ThreadPoolExecutor(threads) as pool:
        context = copy_context()  # errors are worded for the caller
        return list(pool.map(lambda start: context.copy().run(job, start), starts))
