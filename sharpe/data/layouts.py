"""Turns a table into a panel, whether it is wide, long or about one asset."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from sharpe.arrays import Array, Indices
from sharpe.data.cells import Cells, check_row_lengths
from sharpe.data.columns import column_doubt, has_high_and_low, price_columns, text_columns
from sharpe.data.frequency import Days
from sharpe.data.headers import Heading, header_rows, headings, main_row
from sharpe.data.journal import Journal
from sharpe.data.limits import check_panel
from sharpe.data.panel import Panel, check_repeats, combine, in_date_order
from sharpe.data.settings import DataSettings
from sharpe.data.tables import Table
from sharpe.data.vocabulary import Field, field_of, is_calendar_part, is_date_word, key, ticker_rank
from sharpe.errors import InputError
from sharpe.text import from_cell, listing

_MOST_BAR_COLUMNS = 12
_COUNTER = re.compile(r"|unnamed\d*|index|level0|row|no|nr|id|obs|t")


@dataclass(frozen=True)
class Reading:
    """A panel as written, with what its table says about the units.

    `percent` tells that the cells had % signs, and `words` are the headers and the title.
    """

    panel: Panel
    percent: bool
    words: tuple[str, ...]


def read_table(table: Table, name: str, settings: DataSettings, journal: Journal) -> Reading:
    """`name` is for an asset that the table itself does not name."""
    for message in table.skipped:
        journal.warn(message)
    return _Reader(table, settings, journal).read(name)


class _Reader:
    def __init__(self, table: Table, settings: DataSettings, journal: Journal) -> None:
        self.table, self.settings, self.journal = table, settings, journal
        self.grid, self.source = table.grid, table.grid.source
        self.cells = Cells(table, settings)
        self.width = int(np.sort(self.grid.widths[table.rows])[len(table.rows) // 2])

    def read(self, name: str) -> Reading:
        table = self.table
        every = range(int(self.grid.widths[table.rows].max()))
        check_panel(self.source, 1, len(every) // 8)
        others = [column for column in every if column not in table.dates]
        words = text_columns(table, others)
        values = sorted(set(others) - set(words))
        if not values:
            raise InputError(f"{self.source} has no column of numbers.")
        head = header_rows(table, values, self.width)
        head = [row + [""] * (len(every) - len(row)) for row in head]
        main = main_row(head, values) if head else [""] * len(every)
        self.main = main
        values = [c for c in values if any(row[c] for row in head) or not self.cells.is_empty(c)]
        ticker = self._ticker_column(words, values)
        values = [c for c in values if c != ticker and not self._is_helper(c, values)]
        if not values:
            raise InputError(f"{self.source} has no column of prices or returns.")
        parts = self._side_by_side(values)
        if ticker is None and len(parts) > 1:
            panels = [
                self._wide(date, own, head, self._name_above(date, own) or f"{name} {number}")
                for number, (date, own) in enumerate(parts, 1)
            ]
            panel = combine(panels, self.journal)
        else:
            check_row_lengths(table, values, self.journal, ticker is None and len(values) > 1)
            date = self._date_column()
            if ticker is None:
                panel = self._wide(date, values, head, name)
            else:
                panel = self._long(date, ticker, values)
        self._report_words([column for column in words if column != ticker], ticker is None)
        labels = (table.title, *(cell for row in head for cell in row if cell))
        return Reading(combine([panel], self.journal), self.cells.percent, labels)

    def _date_column(self) -> int | None:
        """Of several, as with a time of export on each row, the one that changes most."""
        if len(self.table.dates) < 2:
            return next(iter(self.table.dates), None)
        distinct = {c: len(self.cells.texts(c).unique()) for c in self.table.dates}
        column = max(distinct, key=lambda c: (is_date_word(self.main[c]), distinct[c]))
        self.journal.say(f"the dates are those of {self._label(column)}.", self.source)
        return column

    def _side_by_side(self, values: list[int]) -> list[tuple[int, list[int]]]:
        """Each date column with the value columns after it."""
        edges = [*sorted(self.table.dates), values[-1] + 1]
        parts = [(a, [c for c in values if a < c < b]) for a, b in pairwise(edges)]
        return [part for part in parts if part[1]] if values[0] > edges[0] else []

    def _name_above(self, date: int, values: list[int]) -> str:
        for row in reversed(self.table.above):
            for cell in self.grid.row(row)[date : values[-1] + 1]:
                if cell and not is_date_word(cell) and field_of(cell) is None:
                    return from_cell(cell)
        return ""

    def _ticker_column(self, words: list[int], values: list[int]) -> int | None:
        """The column that names each row's asset, in a long table."""
        if not self.table.dates:
            return None
        dates = self.cells.texts(next(iter(self.table.dates)))
        repeats = len(dates) > 1.3 * len(dates.unique())
        if repeats:
            words = [*words, *(c for c in values if self.cells.is_whole(c))]
        headed = [c for c in words if ticker_rank(self.main[c]) is not None]
        headed.sort(key=lambda c: ticker_rank(self.main[c]) or 0)
        if not repeats:
            priced = len(values) == 1 or any(field_of(self.main[c]) is not None for c in values)
            few = [c for c in headed if 2 * len(self.cells.texts(c).unique()) <= len(dates)]
            return few[0] if few and priced else None
        days = dates.dictionary_encode().indices.to_numpy().astype(np.int64)
        for column in headed + [c for c in words if c not in headed]:
            codes = self.cells.texts(column).dictionary_encode().indices.to_numpy()
            count = int(codes.max()) + 1
            pairs = len(pd.unique(days * count + codes))
            recurs = column in headed or 2 * count <= len(dates)
            if recurs and pairs > 1.15 * (days.max() + 1) and values != [column]:
                return column
        return headed[0] if headed and headed[0] not in values else None

    def _is_helper(self, column: int, values: list[int]) -> bool:
        """Row numbers, and a year or month beside the date."""
        header = self.main[column]
        if is_calendar_part(header) and not header.isupper() and self.cells.is_whole(column):
            return True
        if not self.table.dates and is_date_word(header):
            if self.settings.periods_per_year is None:
                raise InputError(
                    f"{self.grid.place(self.table.rows[0])}: {self.cells.texts(column)[0].as_py()!r}"
                    " is not a date. Write dates as 2015-01-31, or pass --periods-per-year."
                )
            return True
        named = _COUNTER.fullmatch(key(header)) and header != "T"
        return bool(named) and len(values) > 1 and self.cells.is_counter(column)

    def _dated_rows(self, date: int | None, values: Sequence[int]) -> tuple[Indices, Days | None]:
        rows = self.table.rows
        if date is None:
            return rows, None
        column = self.table.dates[date]
        if len(undated := rows[~column.dated[rows]]):
            stray = ~np.isnan(self.cells.numbers(undated, [Heading(c, "") for c in values]))
            if stray.any():
                place = self.grid.place(undated[stray.any(axis=1).argmax()])
                raise InputError(f"{place}: {self._label(date)} holds no date. Correct the row.")
        rows = rows[column.dated[rows]]
        days, remarks = column.read(rows, self.settings.date_order, self.grid.place)
        for remark in remarks:
            self.journal.say(f"{remark}.", self.source)
        return rows, days

    def _wide(self, date: int | None, values: list[int], head: list[list[str]], name: str) -> Panel:
        found = headings(head, values, self.settings.column)
        fielded = any(heading.field for heading in found)
        found = self._named(found, name, bool(head)) if not fielded else found
        by_asset: dict[str, list[Heading]] = {}
        for heading in found:
            by_asset.setdefault(heading.asset or name, []).append(heading)
        picked: list[tuple[Heading, Heading | None]] = []
        for asset, own in by_asset.items():
            if any(heading.field for heading in own):
                price, close = price_columns(self.source, own, self.settings.column)
                picked.append((replace(price, asset=asset), close))
            else:
                picked += [(replace(heading, asset=asset), None) for heading in own]
        prices = [price for price, _ in picked]
        rows, days = self._dated_rows(date, values)
        check_panel(self.source, len(rows), len(prices))
        numbers = self.cells.numbers(rows, prices)
        closes = None
        if any(close for _, close in picked):
            closes = self.cells.numbers(rows, [close or price for price, close in picked])
        if fielded:
            what = "one asset" if len(prices) == 1 else "several columns per asset"
            used = listing(dict.fromkeys(repr(price.field) for price in prices if price.field))
            self.journal.say(f"{what}, read from {used}.", self.source)
        else:
            self._check_wide(prices, numbers)
        names = [price.asset for price in prices]
        bars = any(field_of(heading.field) == Field.RANGE for heading in found)
        panel = Panel(self.source, days, names, numbers, np.ones(len(names), bool), closes, bars)
        return panel if days is None else in_date_order(panel, self.journal)

    def _named(self, found: list[Heading], name: str, headed: bool) -> list[Heading]:
        """The columns of a wide table that are assets, each with a name."""
        volumes = [h for h in found if _is_volume(h.asset)]
        if volumes:
            ignored = listing(heading.asset for heading in volumes)
            self.journal.warn(f"{self.source}: {ignored} is a volume, so it is not an asset.")
        found = [heading for heading in found if heading not in volumes]
        if not found:
            raise InputError(f"{self.source} has no column of prices or returns.")
        if len(found) == 1:
            return found
        if (unnamed := [heading for heading in found if not heading.asset]) and headed:
            raise InputError(
                f"{self.source}: column {unnamed[0].column + 1} has numbers but no header. Name "
                "it, or put quotes around numbers that hold the separator."
            )
        if unnamed:
            self.journal.warn(f"{self.source} has no header, so its columns are numbered.")
        return [replace(h, asset=h.asset or f"{name} {at}") for at, h in enumerate(found, 1)]

    def _check_wide(self, assets: list[Heading], numbers: Array) -> None:
        few = len(assets) <= _MOST_BAR_COLUMNS and not self.settings.assets
        if few and has_high_and_low(numbers):
            raise column_doubt(
                f"{self.source} looks like the open, high, low and close of one asset (if these "
                "are assets, name them with --assets).",
                [self.main[heading.column] for heading in assets],
            )
        if self.settings.column is not None:
            self.journal.warn(f"{self.source} has no column {self.settings.column!r} to choose.")
        across = "row" if self.grid.turned else "column"
        self.journal.say(f"one {across} per asset.", self.source)

    def _long(self, date: int | None, ticker: int, values: list[int]) -> Panel:
        fields = [
            Heading(column, "", self.main[column] or self._label(column)) for column in values
        ]
        price, close = price_columns(self.source, fields, self.settings.column)
        rows, days = self._dated_rows(date, values)
        assert days is not None
        encoded = self.grid.block(rows, [ticker]).dictionary_encode()
        dates, day_codes = np.unique(days, return_inverse=True)
        check_panel(self.source, len(dates), len(encoded.dictionary))
        names = [from_cell(name) for name in encoded.dictionary.to_pylist()]
        codes = encoded.indices.to_numpy()
        if "" in names:
            place = self.grid.place(rows[(codes == names.index("")).argmax()])
            raise InputError(f"{place}: the row names no asset. Fill in {self._label(ticker)}.")
        wanted = np.array([self.cells.is_wanted(name) for name in names])[codes]
        rows, keys = rows[wanted], (day_codes * len(names) + codes)[wanted]

        def spread_out(heading: Heading, check: bool) -> Array:
            numbers = self.cells.numbers(rows, [heading])[:, 0]
            known = ~np.isnan(numbers)
            places, numbers = keys[known], numbers[known]
            matrix = np.full(len(dates) * len(names), np.nan)
            matrix[places] = numbers
            if check and len(places) > np.count_nonzero(~np.isnan(matrix)):
                twice = np.bincount(places)[places] > 1
                day, asset = np.divmod(places[twice], len(names))
                both = numbers[twice], matrix[places[twice]]
                check_repeats(
                    self.source, [names[a] for a in asset], dates[day], *both, self.journal
                )
            return matrix.reshape(len(dates), len(names))

        self.journal.say(
            f"one row per date and asset, named by {self._label(ticker)}, read from "
            f"{self._label(price.column)}.",
            self.source,
        )
        closes = None if close is None else spread_out(close, False)
        bars = any(field_of(heading.field) == Field.RANGE for heading in fields)
        matrix = spread_out(price, True)
        return Panel(self.source, dates, names, matrix, np.ones(len(names), bool), closes, bars)

    def _report_words(self, columns: list[int], wide: bool) -> None:
        for column in columns:
            if key(self.main[column]) in ("currency", "ccy", "curcdd"):
                codes = [code for code in pc.unique(self.cells.texts(column)).to_pylist() if code]
                if len(codes) > 1:
                    self.journal.warn(
                        f"{self.source} mixes currencies ({listing(codes)}), which are not "
                        "converted: each asset's returns are in its own."
                    )
        labels = [self._label(c) for c in columns if self.table.dates or c > 0]
        if labels and wide:
            self.journal.warn(f"{self.source}: {listing(labels)} holds text, so it is not read.")

    def _label(self, column: int) -> str:
        return repr(self.main[column]) if self.main[column] else f"column {column + 1}"


def _is_volume(header: str) -> bool:
    """VOL could be a ticker, and Low Vol a portfolio."""
    if re.search(r"(?:^|[\W_])volume(?:$|[\W_])", header, re.IGNORECASE):
        return not re.search(r"\b(?:low|high)\b", header, re.IGNORECASE)
    return field_of(header) == Field.VOLUME and not (header.isupper() and len(header) <= 5)
