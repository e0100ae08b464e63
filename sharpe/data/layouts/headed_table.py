"""A table with its headers and the part that each column plays, as every layout sees it."""

import re
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Indices
from sharpe.data.findings import Journal
from sharpe.data.layouts.cells import Cells
from sharpe.data.layouts.columns import text_columns
from sharpe.data.layouts.headers import Heading, header_rows, main_row
from sharpe.data.layouts.tables import Table
from sharpe.data.parsing.input_size import check_panel
from sharpe.data.parsing.vocabulary import (
    field_of,
    is_calendar_part,
    is_date_word,
    key,
    ticker_rank,
)
from sharpe.data.series.events import Events
from sharpe.data.series.frequency import Days
from sharpe.data.settings import DataSettings
from sharpe.errors import AmbiguityError, InputError
from sharpe.wording import option

_MOST_COLUMNS_PER_ASSET = 8  # open, high, low, two closes, volume, dividends and splits
_COUNTER = re.compile(r"|unnamed\d*|index|level0|row|no|nr|id|obs|t")


class HeadedTable:
    """`head` are all the header rows, and `headers` the main one. `name` is the file's or sheet's.

    `values` are the columns of numbers and `words` those of text. `ticker` is the column that
    names each row's asset, if there is one.
    """

    def __init__(self, table: Table, name: str, settings: DataSettings, journal: Journal) -> None:
        self.table, self.name, self.settings, self.journal = table, name, settings, journal
        self.grid, self.source, self.cells = table.grid, table.grid.source, Cells(table, settings)
        self.events: dict[str, Events] = {}
        widths = np.sort(self.grid.widths[table.rows])
        width = max(int(widths[-1]), max(table.dates, default=0) + 1)
        check_panel(self.source, 1, width // _MOST_COLUMNS_PER_ASSET)
        others = [column for column in range(width) if column not in table.dates]
        self.words = text_columns(table, others)
        if not (values := sorted(set(others) - set(self.words))):
            raise InputError(f"{self.source} has no column of numbers.")
        # Whole numbers under a short header may be the halves of decimal commas.
        shifts = not all(map(self.cells.is_whole, values[:3]))
        head = header_rows(table, values, int(widths[len(widths) // 2]), shifts)
        self.header_width = max(map(len, head), default=width)
        self.head = [row + [""] * (width - len(row)) for row in head]
        self.headers = main_row(self.head, values) if head else [""] * width
        self._require_dates()
        values = [c for c in values if any(r[c] for r in self.head) or not self.cells.is_empty(c)]
        self.ticker = self._ticker_column(self.words, values)
        self.values = [c for c in values if c != self.ticker and not self._is_helper(c, values)]
        if not self.values:
            raise InputError(f"{self.source} has no column of prices or returns.")

    def dated_rows(self, date: int | None, values: list[int]) -> tuple[Indices, Days | None]:
        rows = self.table.rows
        if date is None:
            return rows, None
        column = self.table.dates[date]
        if len(undated := rows[~column.dated[rows]]):
            cells = Cells(self.table, self.settings)  # these columns are only probed, not read
            stray = ~np.isnan(cells.numbers(undated, [Heading(c, "") for c in values]))
            if stray.any():
                place = self.grid.place(undated[stray.any(axis=1).argmax()])
                raise InputError(f"{place}: {self.label(date)} holds no date. Correct the row.")
        if not len(rows := rows[column.dated[rows]]):
            raise InputError(
                f"{self.source}: {self.label(date)} has no date in this table. Put each table in "
                "a file of its own."
            )
        days, remarks = column.read(rows, self.settings.date_order, self.grid.place)
        for remark in remarks:
            self.journal.say(f"{remark}.", self.source)
        return rows, days

    def add_events(self, asset: str, kind: str, days: Days, amounts: Array) -> None:
        """Note an asset's `dividends`, `gains` or `splits`, which are 0 or NaN on other days."""
        if (rows := np.abs(amounts) > 0).any():
            by_day = dict(zip(days[rows].tolist(), amounts[rows].tolist(), strict=True))
            self.events[asset] = replace(self.events.get(asset, Events()), **{kind: by_day})

    def label(self, column: int) -> str:
        return repr(self.headers[column]) if self.headers[column] else f"column {column + 1}"

    @cached_property
    def date(self) -> int | None:
        """Of several, as with a time of export on each row, the one that changes most."""
        if len(self.table.dates) < 2:
            return next(iter(self.table.dates), None)
        distinct = {c: len(self.cells.texts(c).unique()) for c in self.table.dates}
        column = max(distinct, key=lambda c: (is_date_word(self.headers[c]), distinct[c]))
        self.journal.say(f"the dates are those of {self.label(column)}.", self.source)
        return column

    def _require_dates(self) -> None:
        """A column headed Date that could not be read is a fault, unless dates are not needed."""
        if self.table.dates or self.settings.periods_per_year is not None:
            return
        for column, header in enumerate(self.headers):
            if is_date_word(header):
                first = self.cells.texts(column)[0].as_py()
                raise AmbiguityError(
                    f"{self.grid.place(self.table.rows[0])}: {first!r} is not a date. "
                    f"Write dates as 2015-01-31, or use {option('data.periods_per_year')}.",
                    "periods_per_year",
                )

    def _is_helper(self, column: int, values: list[int]) -> bool:
        """Row numbers, a year or month beside the date, and dates that could not be read."""
        header = self.headers[column]
        before_dates = column == 0 and 1 in self.table.dates
        counter = (_COUNTER.fullmatch(key(header)) and header != "T") or before_dates
        helper = (
            (is_calendar_part(header) and self.cells.is_whole(column))
            or (not self.table.dates and is_date_word(header))
            or bool(counter and len(values) > 1 and self.cells.is_counter(column))
        )
        if helper:
            self.journal.say(f"{self.label(column)} only labels the rows.", self.source)
        return helper

    def _ticker_column(self, words: list[int], values: list[int]) -> int | None:
        if not self.table.dates:
            return None
        days, dates = pd.factorize(next(iter(self.table.dates.values())).codes[self.table.rows])
        repeats = len(days) > 1.3 * len(dates)
        words = [c for c in words if not self.cells.is_time(c)]
        # Tickers such as 0700 and NA pass for numbers.
        named = [c for c in values if ticker_rank(self.headers[c]) is not None and len(values) > 1]
        named = [c for c in named if 2 * len(self.cells.texts(c).unique()) <= len(days)]
        headed = [c for c in words if ticker_rank(self.headers[c]) is not None] + named
        headed.sort(key=lambda c: ticker_rank(self.headers[c]) or 0)
        if not repeats:
            priced = len(values) == 1 or any(field_of(self.headers[c]) is not None for c in values)
            few = [c for c in headed if 2 * len(self.cells.texts(c).unique()) <= len(days)]
            return few[0] if few and priced else None
        whole = [c for c in values if self.cells.is_whole(c) and field_of(self.headers[c]) is None]
        for column in dict.fromkeys(headed + words + whole):
            codes = self.cells.texts(column).dictionary_encode().indices.to_numpy()
            count = int(codes.max()) + 1
            pairs = len(pd.unique(days * count + codes))
            recurs = column in headed or 2 * count <= len(days)
            if recurs and pairs > 1.15 * len(dates) and values != [column]:
                return column
        return headed[0] if headed and headed[0] not in values else None
