"""Finds the tables in a grid: which rows are data, and which are headers, titles or footers."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sharpe.arrays import Indices
from sharpe.data.parsing import input_size
from sharpe.data.parsing.date_shapes import number_shape, number_shapes, written_shape
from sharpe.data.parsing.dates import DateColumn
from sharpe.data.parsing.grid import Grid, spread
from sharpe.data.parsing.numbers import Texts, is_missing, looks_numeric, matches
from sharpe.data.parsing.vocabulary import is_date_word, is_statistic, key
from sharpe.errors import InputError

_SAMPLED_ROWS = 24  # so that titles and notes are a minority
_TOP_ROWS = 200  # a header stands among these
_MOST_OTHER_ROWS = 20_000  # each is looked at singly, which is slow


@dataclass(eq=False)
class Table:
    """`above` are the rows that are not empty between the previous table and this one."""

    grid: Grid
    rows: Indices
    above: list[int]
    dates: Mapping[int, DateColumn]
    skipped: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        """The nearest line of one cell above the header, and the sheet's name."""
        alone = [row for row in self.above if self.grid.filled[row] == 1]
        cells = [max(self.grid.row(row)) for row in alone]
        line = next((cell for cell in reversed(cells) if not is_date_word(cell)), "")
        # A sentence belongs to the preamble.
        parts = (self.grid.sheet, "" if line.endswith(".") or len(line) > 80 else line)
        return ": ".join(part for part in parts if part)


def find_tables(grid: Grid) -> list[Table]:
    input_size.check_limit(grid.source, int(grid.filled.max()), 8 * input_size.MAX_DATES, "columns")
    columns, numbers = _date_columns(grid)
    if not columns and _dates_run_across(grid):
        grid = grid.transposed()
        columns, numbers = _date_columns(grid)
    if not columns:
        return list(_undated_table(grid))
    everything = np.arange(len(grid))
    dates = {
        column: DateColumn(
            grid.source, _date_cells(grid, everything, column, numbers), numbers, grid.from_1904
        )
        for column in columns
    }
    return [table for table in _dated_tables(grid, dates) if _has_numbers(table)]


def _date_columns(grid: Grid) -> tuple[list[int], bool]:
    """The columns of dates, and whether their dates are written as bare numbers."""
    count = _SAMPLED_ROWS if grid.widths.max() < 200 else _SAMPLED_ROWS // 3
    rows = [grid.row(row) for row in spread(np.flatnonzero(grid.filled > 1), count)]
    rows = [row for row in rows if any(map(_is_value, row))]
    written: Counter[int] = Counter()
    for row in rows:
        dated = [column for column, cell in enumerate(row) if written_shape(cell)]
        # Dates side by side are the header of a table that runs across.
        if 2 * len(dated) <= len(row) + 1 or len(dated) < 3:
            written.update(dated)
    if written and 4 * max(written.values()) >= len(rows):
        filled = {c: sum(bool(row[c]) for row in rows if c < len(row)) for c in written}
        most = max(written.values())
        return sorted(c for c, n in written.items() if n == most or 2 * n > filled[c]), False
    return _number_date_columns(grid, rows), True


def _number_date_columns(grid: Grid, rows: list[list[str]]) -> list[int]:
    top = np.flatnonzero(grid.filled)[:_TOP_ROWS]
    found = []
    for column in range(min(max(map(len, rows), default=0), 2 * input_size.MAX_ASSETS)):
        cells = [row[column] for row in rows if column < len(row) and row[column]]
        if not cells or not re.match(r"-?\d{4}", cells[len(cells) // 2]):
            continue
        if 3 * sum(map(bool, number_shapes(cells))) < 2 * len(cells):
            continue
        cells = grid.block(top, [column]).to_pylist()
        first = next((at for at, shape in enumerate(number_shapes(cells)) if shape), None)
        if first is None:
            continue
        leftmost = not any(any(row[:column]) for row in rows)
        placed = leftmost or (first > 0 and not any(cells[:first]))
        if any(map(is_date_word, cells[:first])) or (placed and _run_like_dates(cells, first)):
            found.append(column)
    return found


def _run_like_dates(cells: list[str], first: int) -> bool:
    """Numbers under no telling header are dates only if prices could hardly look like them."""
    run = [cell.removesuffix(".0") for cell in takewhile(number_shape, cells[first : first + 12])]
    run = [cell for cell in run if cell.isdecimal()]
    run = [cell for cell in run if len(cell) == len(run[0])]
    if len(run) < 2:
        return False
    steps = np.diff([int(cell) for cell in run])
    if len(run[0]) == 8:
        return True
    if len(run[0]) == 4:
        return bool((steps == steps[0]).all() and abs(steps[0]) == 1)
    unheaded = first == 0 or not cells[first - 1]
    return bool((steps > 0).all() or (steps < 0).all()) and (unheaded or len(run[0]) != 5)


def _date_cells(grid: Grid, rows: Indices, column: int, numbers: bool) -> Texts:
    """A Year column takes in the Month and Day columns that follow it."""
    cells = grid.block(rows, [column])
    if not numbers:
        return cells
    for row in np.flatnonzero(grid.filled > 1)[:_TOP_ROWS]:
        words = [key(cell) for cell in grid.block(row[None], range(column, column + 3)).to_pylist()]
        if words[:2] == ["year", "month"]:
            parts = [grid.block(rows, [column + at]) for at in range(2 + (words[2] == "day"))]
            joined = pc.binary_join_element_wise(*parts, pa.scalar("-", pa.large_string()))
            return pc.if_else(pc.equal(cells, ""), cells, joined)
    return cells


def _dates_run_across(grid: Grid) -> bool:
    for row in np.flatnonzero(grid.filled > 3)[:10]:
        cells = [cell for cell in grid.row(row)[:40] if cell]
        if 2 * sum(written_shape(cell) is not None for cell in cells) > len(cells):
            size = int(grid.widths.max()) * int((grid.filled > 0).sum())
            input_size.check_limit(grid.source, size, input_size.MAX_CELLS, "cells")
            return True
    return False


def _dated_tables(grid: Grid, dates: Mapping[int, DateColumn]) -> Iterator[Table]:
    """A header starts a new table, unless it only repeats the last one, as at a page break."""
    dated = np.logical_or.reduce([column.dated for column in dates.values()])
    if not len(data := np.flatnonzero(dated)):
        return
    others = np.flatnonzero(~dated & (grid.filled > 0))
    input_size.check_limit(grid.source, len(others), _MOST_OTHER_ROWS, "rows without a date")
    gaps: dict[int, list[int]] = {0: [], len(data): []}
    for row, following in zip(others.tolist(), data.searchsorted(others).tolist(), strict=True):
        gaps.setdefault(following, []).append(row)

    table: Table | None = None
    start = 0
    for following, gap in sorted(gaps.items()):
        if table is not None and not _has_numbers(table, data[start:following]):
            # Only a dated line of the preamble so far.
            gap, table = [*table.above, *gap], None
        inside = table is not None and following < len(data)
        above, skipped = _sort_gap(grid, gap, list(dates), data, following, inside)
        if table is not None:
            table.skipped += skipped
            if inside and not _starts_table(grid, above, table.above, list(dates)):
                continue
            table.rows = data[start:following]
            yield table
        if following < len(data):
            own = skipped if table is None else []
            table, start = Table(grid, data[following:], above, dates, own), following


def _sort_gap(
    grid: Grid, gap: list[int], dates: list[int], data: Indices, following: int, inside: bool
) -> tuple[list[int], list[str]]:
    """The rows of text among rows without a date, and a message for each row of numbers."""
    words, skipped = [], []
    for at, row in enumerate(gap):
        cells = grid.row(row, dates[-1] + 1)
        label = next((cells[column] for column in dates if cells[column]), "")
        values = [cell for c, cell in enumerate(cells) if c not in dates and not is_missing(cell)]
        numbers = [cell for cell in values if looks_numeric(cell)]
        starts = following < len(data) and row == gap[-1] and not inside
        broken_date = bool(re.search(r"\d", label)) and len(label) < 30 and not is_statistic(label)
        # Tickers such as 7203 are numbers too.
        tickers = all(map(str.isdigit, numbers)) and (
            is_date_word(label) or (not inside and following < len(data) and not broken_date)
        )
        if not numbers or 2 * len(numbers) < len(values) or tickers:
            words.append(row)
            continue
        comment = label.startswith("#") and not is_missing(label)
        total = comment or is_statistic(label) or any(map(is_statistic, values))
        headed = any(grid.filled[later] > 1 for later in gap[at + 1 :] if _is_words(grid, later))
        ends = following == len(data) and row == data[-1] + 1
        if not total and (
            (inside and not headed)
            or (starts and is_missing(label))
            or ((starts or ends) and broken_date)
        ):
            what = f"{label!r} is not a date" if label else "the row has numbers but no date"
            raise InputError(f"{grid.place(row)}: {what}. Correct it or delete the row.")
        if following or (starts and any(_is_words(grid, earlier) for earlier in gap[:at])):
            skipped.append(f"{grid.place(row)} ({label or 'no date'}) is not read as data.")
    return words, skipped


def _starts_table(grid: Grid, gap: list[int], head: list[int], dates: list[int]) -> bool:
    rows = [grid.row(row) for row in gap]
    headers = [
        row
        for row in rows
        if any(not is_missing(cell) for c, cell in enumerate(row) if c not in dates)
        and not row[0].startswith("#")
    ]
    known = [grid.row(row) for row in head[-len(rows) :]]
    return bool(headers) and rows != known


def _undated_table(grid: Grid) -> Iterator[Table]:
    numeric = grid.count(
        matches(grid.cells, r"^[-+−($€£ ]*[.,]?\d[\d.,' ]*([eE][-+]?\d+)?[ %)€]*$")
    )
    if not numeric.any():
        return
    rows = np.flatnonzero(grid.filled > 0)
    last = int(np.flatnonzero(numeric)[-1])
    usual = np.median(grid.filled[numeric > 0])
    first = int(np.flatnonzero(numeric)[0])
    whole = int(np.flatnonzero((numeric > 0) & (numeric >= np.median(numeric[numeric > 0])))[0])
    words = rows[(rows < whole) & (numeric[rows] == 0) & (grid.filled[rows] >= usual - 1)]
    if len(words):
        # Lines of the preamble may hold numbers too.
        first = int(rows[(rows > words[-1]) & (numeric[rows] > 0)][0])
    body = rows[(rows >= first) & (rows <= last)]
    if len(body) > 2 and _is_header_with_numbers(grid.row(body[0]), grid.row(body[1])):
        body = body[1:]
    table = Table(grid, body, rows[rows < body[0]].tolist(), {})
    while len(table.rows) > 1 and is_statistic(label := grid.row(table.rows[-1])[0]):
        table.skipped.append(f"{grid.place(table.rows[-1])} ({label}) is not read as data.")
        table.rows = table.rows[:-1]
    yield table


def _is_header_with_numbers(first: Sequence[str], second: Sequence[str]) -> bool:
    """`0,1,2` as pandas writes it, or tickers such as 7203 above returns."""
    cells = [cell for cell in first if looks_numeric(cell)]
    if not all(map(str.isdecimal, cells)):
        return False
    named = zip(first, second, strict=False)
    if any(not (is_missing(a) or looks_numeric(a)) and looks_numeric(b) for a, b in named):
        return True
    if len(cells) < 2:
        return False
    counting = all(int(b) - int(a) == 1 for a, b in pairwise(cells)) and int(cells[0]) < 2
    return counting or (min(map(len, cells)) >= 4 and any(re.match(r"-|0[.,]", c) for c in second))


def _has_numbers(table: Table, rows: Indices | None = None) -> bool:
    rows = table.rows if rows is None else rows
    rows = rows[table.grid.filled[rows] > 1]
    return any(
        _is_value(cell)
        for row in spread(rows, _SAMPLED_ROWS)
        for column, cell in enumerate(table.grid.row(row))
        if column not in table.dates
    )


def _is_words(grid: Grid, row: int) -> bool:
    return not any(map(_is_value, grid.row(row)))


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) and not written_shape(cell)
