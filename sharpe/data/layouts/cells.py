"""The cells of a table's data rows, as text or as numbers."""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow.compute as pc

from sharpe.arrays import Array, Indices
from sharpe.data.findings import Journal
from sharpe.data.layouts.headers import Heading
from sharpe.data.layouts.tables import Table
from sharpe.data.parsing.grid import in_threads, spread
from sharpe.data.parsing.numbers import Texts, decimal_mark, matches, plain_numbers, read_numbers
from sharpe.data.settings import DataSettings, DecimalMark
from sharpe.errors import InputError
from sharpe.wording import option

MISSING_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)
_CELLS_AT_ONCE = 100_000  # about what the processor's cache holds


class Cells:
    """`percent` tells whether the numbers read so far had % signs; `signs` are their currencies."""

    def __init__(self, table: Table, settings: DataSettings) -> None:
        self._table, self._grid, self._decimal = table, table.grid, settings.decimal
        self._only = {name.casefold() for name in settings.assets}
        self._excluded = set(settings.exclude)
        self.percent = False
        self.signs: set[str] = set()
        self.columns_read: set[int] = set()

    def texts(self, column: int) -> Texts:
        return self._grid.block(self._table.rows, [column])

    def is_empty(self, column: int) -> bool:
        return not matches(self.texts(column), r"\d").any()

    def is_whole(self, column: int) -> bool:
        sample = self._grid.block(spread(self._table.rows, 50), [column])
        return bool(matches(sample, r"^\d+$").all())

    def is_time(self, column: int) -> bool:
        return bool(matches(self._grid.block(self._table.rows[:5], [column]), r"^\d+:\d\d").all())

    def has_volumes(self, columns: Sequence[int]) -> bool:
        """Only volumes are written as 3.4M."""
        sample = self._grid.block(spread(self._table.rows, 20), columns)
        return 2 * int(matches(sample, r"\d[KMB]$").sum()) > len(sample) / len(columns)

    def is_counter(self, column: int) -> bool:
        if not self.is_whole(column):
            return False
        first = self.texts(column)[:50].to_pylist()
        steps = np.diff([float(cell) for cell in first if cell.isdecimal()])
        return bool(np.median(np.abs(steps)) == 1) if len(steps) else False

    def is_wanted(self, asset: str) -> bool:
        """What the user leaves out is not parsed, so a fault in it does no harm."""
        return asset not in self._excluded and (not self._only or asset.casefold() in self._only)

    def numbers(self, rows: Indices, headings: Sequence[Heading], codes: str = "") -> Array:
        """Cells that match the pattern `codes` count as empty."""
        wanted = [at for at, h in enumerate(headings) if not h.asset or self.is_wanted(h.asset)]
        read = [headings[at] for at in wanted]

        def where(at: int) -> str:
            row, heading = rows[at // len(read)], read[at % len(read)]
            return f"{self._grid.place(row)}, {heading.asset or heading.field or 'a value'}"

        columns = [heading.column for heading in read]
        self.columns_read.update(columns)
        values = self._plain(rows, columns)
        if values is None:
            cells = self._grid.block(rows, columns)
            values = self._written(
                pc.replace_substring_regex(cells, codes, "") if codes else cells, where
            )
        if len(low := np.flatnonzero(values < -99)):
            values[low[np.isin(values[low], MISSING_CODES)]] = np.nan
        if len(read) == len(headings):
            return values.reshape(len(rows), len(read))
        whole = np.full((len(rows), len(headings)), np.nan)
        whole[:, wanted] = values.reshape(len(rows), len(read))
        return whole

    def _plain(self, rows: Indices, columns: list[int]) -> Array | None:
        """A few rows at a time, so that a large clean file is never copied whole."""
        values = np.empty((len(rows), len(columns)))
        step = max(1, _CELLS_AT_ONCE // max(len(columns), 1))
        unplain: list[int] = []

        def fill(first: int) -> None:
            part = slice(first, first + step)
            if unplain:
                return
            numbers = plain_numbers(self._grid.block(rows[part], columns), self._decimal)
            if numbers is None:
                unplain.append(first)
            else:
                values[part] = numbers.reshape(values[part].shape)

        in_threads(fill, range(0, len(rows), step))
        return None if unplain else values.ravel()

    def _written(self, cells: Texts, where: Callable[[int], str]) -> Array:
        numbers = read_numbers(cells, where, self._decimal, self._mark_elsewhere)
        if matches(cells, "[€£¥₹]").any():
            self.signs |= {sign for sign in "$€£¥₹" if matches(cells, f"[{sign}]").any()}
        if numbers.percent.any():
            self.percent = True
            unsigned = ~numbers.percent & (np.abs(numbers.values) > 0)
            if (unsigned := unsigned & ~np.isin(numbers.values, MISSING_CODES)).any():
                at, signed = int(unsigned.argmax()), int(numbers.percent.argmax())
                raise InputError(
                    f"{where(at)}: {cells[at].as_py()!r} has no % sign, but "
                    f"{cells[signed].as_py()!r} has ({where(signed)}). Write them alike, or "
                    f"choose with {option('data.column')} or {option('data.exclude')}."
                )
        return numbers.values

    def _mark_elsewhere(self, text: str) -> DecimalMark:
        """For 1.234 or 1,234: what the table's other numbers prove, or else its separator."""
        rows = spread(self._table.rows, 200)
        columns = [c for c in range(self._grid.widths[rows].max()) if c not in self._table.dates]
        cells = self._grid.block(rows, columns[:200])
        if (mark := decimal_mark(cells)) != "auto":
            return mark
        # 987 beside 1.012 is how a whole price passes a thousand.
        grouped = matches(cells, r"^[5-9]\d\d$").any() and matches(cells, r"^1\.\d{3}$").any()
        doubtful = self._grid.separator == ";" or (grouped and self._grid.separator == "\t")
        return "point" if "." in text and not doubtful else "auto"


def check_row_lengths(table: Table, values: Sequence[int], journal: Journal, wide: bool) -> None:
    """A row with a cell too few or too many puts its numbers under the wrong headers."""
    grid = table.grid
    rows = table.rows[grid.filled[table.rows] > 1]
    widths = grid.widths[rows]
    if not len(rows) or widths.min() == widths.max():
        return
    headed = [int(grid.widths[row]) for row in table.above[-1:] if grid.filled[row] > 1]
    usual = int(np.bincount(widths).argmax())
    full = max(usual, *headed) if headed else usual
    for row in rows[widths > full]:
        if any(grid.row(row)[full:]):
            raise InputError(
                f"{grid.place(row)} has {grid.widths[row]} cells where the table has {full}. "
                "Put quotes around cells that hold the separator."
            )
    needed = min(full, max(value for value in values if value < full) + 1)
    short = [
        row
        for row in rows[widths < needed]
        # Yahoo's pages put dividends and splits on short rows of their own.
        if not any(word in "".join(grid.row(row)) for word in ("Dividend", "Split"))
    ]
    if len(short) == 1 or (short and (not wide or grid.separator == " ")):
        raise InputError(
            f"{grid.place(short[0])} has {grid.widths[short[0]]} cells where the table has "
            f"{needed}. If the file was cut short, export it again; else add the empty cells."
        )
    if short:
        journal.warn(
            f"{grid.place(short[0])} and {len(short) - 1} more are short of cells. Their last "
            "columns count as empty.",
            code="short-rows",
        )
