"""Tables with a row per date and asset."""

import numpy as np
import pandas as pd

from sharpe.arrays import Array, Mask
from sharpe.data.layouts.columns import event_columns, price_columns
from sharpe.data.layouts.headed_table import HeadedTable
from sharpe.data.layouts.headers import Heading
from sharpe.data.parsing.input_size import check_panel
from sharpe.data.parsing.vocabulary import Field, field_of, key
from sharpe.data.series.panel import Panel, check_repeats
from sharpe.errors import InputError
from sharpe.text import from_cell, listing


def is_long(view: HeadedTable) -> bool:
    return view.ticker is not None


def read_long(view: HeadedTable) -> Panel:
    assert view.ticker is not None
    fields = [Heading(at, "", view.headers[at] or view.label(at)) for at in view.values]
    price, close = price_columns(view.source, fields, view.settings.column)
    long = LongRows(view, view.ticker, price.column)

    def numbers(heading: Heading) -> Array:
        return view.cells.numbers(long.rows, [heading])[:, 0]

    for kind, heading in event_columns(fields, price, close).items():
        matrix = long.matrix(numbers(heading), check=False)
        for name, amounts in zip(long.names, matrix.T, strict=True):
            view.add_events(name, kind, long.dates, amounts)
    return long.panel(numbers(price), None if close is None else numbers(close))


class LongRows:
    """The `rows` of the assets that are wanted, and where each belongs by date and asset."""

    def __init__(self, view: HeadedTable, ticker: int, price: int) -> None:
        rows, days = view.dated_rows(view.date, view.values)
        assert days is not None
        encoded = view.grid.block(rows, [ticker]).dictionary_encode()
        day_codes, numbered = pd.factorize(days.astype(np.int64), sort=True)
        check_panel(view.source, len(numbered), len(encoded.dictionary))
        names = [from_cell(name) for name in encoded.dictionary.to_pylist()]
        codes, named_by = encoded.indices.to_numpy(), view.label(ticker)
        meanings = [field_of(name) for name in names]
        if len(names) > 1 and None not in meanings and Field.CLOSE in meanings:
            raise InputError(
                f"{view.source}: {named_by} lists {listing(names)}, which are not assets. "
                "Keep only the rows with closing prices."
            )
        if "" in names:
            place = view.grid.place(rows[(codes == names.index("")).argmax()])
            raise InputError(f"{place}: the row names no asset. Fill in {named_by}.")
        if len(names) == 1 and names[0].isdecimal() and key(view.headers[ticker]) == "name":
            # CoinMarketCap puts the number of the quote's currency there.
            names, named_by = [view.name], "the file"
        view.journal.say(
            f"one row per date and asset, named by {named_by}, read from {view.label(price)}.",
            view.source,
        )
        wanted = np.array([view.cells.is_wanted(name) for name in names])[codes]
        self.names, self.dates, self.rows = names, numbered.astype("datetime64[D]"), rows[wanted]
        self._view, self._places = view, (day_codes * len(names) + codes)[wanted]

    def names_of(self, rows: Mask) -> list[str]:
        return [self.names[at] for at in np.unique(self._places[rows] % len(self.names))]

    def panel(self, values: Array, closes: Array | None = None) -> Panel:
        """From a number for each of `rows`."""
        view, is_price = self._view, np.ones(len(self.names), bool)
        bars = any(field_of(view.headers[at]) == Field.RANGE for at in view.values)
        closes = None if closes is None else self.matrix(closes, check=False)
        matrix = self.matrix(values, check=True)
        return Panel(view.source, self.dates, self.names, matrix, is_price, closes, bars)

    def matrix(self, numbers: Array, *, check: bool) -> Array:
        known, width = ~np.isnan(numbers), len(self.names)
        places, numbers = self._places[known], numbers[known]
        matrix = np.full(len(self.dates) * width, np.nan)
        matrix[places] = numbers
        if check and len(places) > np.count_nonzero(~np.isnan(matrix)):
            twice = np.bincount(places)[places] > 1
            day, asset = np.divmod(places[twice], width)
            names, both = [self.names[at] for at in asset], (numbers[twice], matrix[places[twice]])
            check_repeats(self._view.source, names, self.dates[day], *both, self._view.journal)
        return matrix.reshape(-1, width)
