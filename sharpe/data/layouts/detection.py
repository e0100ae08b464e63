"""Finds which layout a table has, and turns it into a panel."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from sharpe.data.ambiguity import AmbiguityError
from sharpe.data.journal import Journal
from sharpe.data.layouts.cells import Cells, check_row_lengths
from sharpe.data.layouts.columns import text_columns
from sharpe.data.layouts.headed_table import HeadedTable
from sharpe.data.layouts.headers import header_rows, main_row
from sharpe.data.layouts.long import read_long, ticker_column
from sharpe.data.layouts.tables import Table
from sharpe.data.layouts.wide import read_wide
from sharpe.data.parsing.input_size import check_panel
from sharpe.data.parsing.vocabulary import field_of, is_calendar_part, is_date_word, key, rank
from sharpe.data.series.panel import Panel, combine
from sharpe.data.settings import DataSettings
from sharpe.errors import InputError
from sharpe.text import from_cell, listing
from sharpe.wording import option

_MOST_COLUMNS_PER_ASSET = 8
_COUNTER = re.compile(r"|unnamed\d*|index|level0|row|no|nr|id|obs|t")


@dataclass(frozen=True)
class Reading:
    """A panel as written, with what its table says about the units.

    `percent` tells that the cells had % signs, and `words` are the title and the headers of
    what was read.
    """

    panel: Panel
    percent: bool
    words: tuple[str, ...]


def read_table(table: Table, name: str, settings: DataSettings, journal: Journal) -> Reading:
    """`name` is for an asset that the table itself does not name."""
    for message in table.skipped:
        journal.warn(message)
    source, widths = table.grid.source, np.sort(table.grid.widths[table.rows])
    width, cells = int(widths[-1]), Cells(table, settings)
    check_panel(source, 1, width // _MOST_COLUMNS_PER_ASSET)
    others = [column for column in range(width) if column not in table.dates]
    words = text_columns(table, others)
    if not (values := sorted(set(others) - set(words))):
        raise InputError(f"{source} has no column of numbers.")
    # Whole numbers under a short header may be the halves of decimal commas.
    shifts = not all(map(cells.is_whole, values[:3]))
    head = header_rows(table, values, int(widths[len(widths) // 2]), shifts)
    headed = max(map(len, head), default=width)
    head = [row + [""] * (width - len(row)) for row in head]
    view = HeadedTable(
        table, main_row(head, values) if head else [""] * width, cells, settings, journal
    )
    _require_dates(view)

    values = [c for c in values if any(row[c] for row in head) or not cells.is_empty(c)]
    ticker = ticker_column(view, words, values)
    if not (values := [c for c in values if c != ticker and not _is_helper(view, c, values)]):
        raise InputError(f"{source} has no column of prices or returns.")
    parts = _side_by_side(view, values) if ticker is None else []
    if len(parts) < 2:
        check_row_lengths(table, values, journal, ticker is None and len(values) > 1)
    if values[-1] >= headed:
        raise InputError(
            f"{source}: the rows have more cells than the header. Name each column, and put "
            "quotes around numbers that hold the separator."
        )
    if len(parts) > 1:
        panels = [
            read_wide(view, date, own, head, _name_above(view, date, own) or f"{name} {number}")
            for number, (date, own) in enumerate(parts, 1)
        ]
    elif ticker is None:
        panels = [read_wide(view, _date_column(view), values, head, name)]
    else:
        panels = [read_long(view, _date_column(view), ticker, values)]
    _report_words(view, [column for column in words if column != ticker], ticker is None)
    if len(cells.signs) > 1:
        _report_currencies(view, sorted(cells.signs))
    # The last header row speaks of its own columns only. Those above it may span several.
    unread = set(values) - cells.columns_read
    last = [cell for column, cell in enumerate(head[-1] if head else ()) if column not in unread]
    labels = (table.title, *(cell for row in (*head[:-1], last) for cell in row if cell))
    return Reading(combine(panels, journal), cells.percent, labels)


def _require_dates(view: HeadedTable) -> None:
    """A column headed Date that could not be read is a fault, unless dates are not needed."""
    if view.table.dates or view.settings.periods_per_year is not None:
        return
    for column, header in enumerate(view.headers):
        if is_date_word(header):
            first = view.cells.texts(column)[0].as_py()
            raise AmbiguityError(
                f"{view.grid.place(view.table.rows[0])}: {first!r} is not a date. "
                f"Write dates as 2015-01-31, or use {option('data.periods_per_year')}.",
                "periods_per_year",
            )


def _is_helper(view: HeadedTable, column: int, values: list[int]) -> bool:
    """Row numbers, a year or month beside the date, and dates that could not be read."""
    header = view.headers[column]
    before_dates = column == 0 and 1 in view.table.dates
    counter = (_COUNTER.fullmatch(key(header)) and header != "T") or before_dates
    helper = (
        (is_calendar_part(header) and view.cells.is_whole(column))
        or (not view.table.dates and is_date_word(header))
        or bool(counter and len(values) > 1 and view.cells.is_counter(column))
    )
    if helper:
        view.journal.say(f"{view.label(column)} only labels the rows.", view.source)
    return helper


def _date_column(view: HeadedTable) -> int | None:
    """Of several, as with a time of export on each row, the one that changes most."""
    if len(view.table.dates) < 2:
        return next(iter(view.table.dates), None)
    distinct = {c: len(view.cells.texts(c).unique()) for c in view.table.dates}
    column = max(distinct, key=lambda c: (is_date_word(view.headers[c]), distinct[c]))
    view.journal.say(f"the dates are those of {view.label(column)}.", view.source)
    return column


def _side_by_side(view: HeadedTable, values: list[int]) -> list[tuple[int, list[int]]]:
    """Each date column with the value columns after it."""
    edges = [*sorted(view.table.dates), values[-1] + 1]
    parts = [(a, [c for c in values if a < c < b]) for a, b in pairwise(edges)]
    return [part for part in parts if part[1]] if values[0] > edges[0] else []


def _name_above(view: HeadedTable, date: int, values: list[int]) -> str:
    for row in reversed(view.table.above):
        for cell in view.grid.row(row)[date : values[-1] + 1]:
            if cell and not is_date_word(cell) and field_of(cell) is None:
                return from_cell(cell)
    return ""


def _report_words(view: HeadedTable, columns: list[int], wide: bool) -> None:
    for column in columns:
        if rank(view.headers[column], "currency") is not None:
            codes = [code for code in pc.unique(view.cells.texts(column)).to_pylist() if code]
            if len(codes) > 1:
                _report_currencies(view, codes)
    labels = [view.label(c) for c in columns if view.table.dates or c > 0]
    if labels and wide:
        view.journal.warn(f"{view.source}: {listing(labels)} holds text, so it is not read.")


def _report_currencies(view: HeadedTable, codes: list[str]) -> None:
    view.journal.warn(
        f"{view.source} mixes currencies ({listing(codes)}), which are not converted: each "
        "asset's returns are in its own."
    )
