"""Tables with a row per date and asset."""

import numpy as np
import pandas as pd

from sharpe.arrays import Array
from sharpe.data.layouts.columns import price_columns
from sharpe.data.layouts.headed_table import HeadedTable
from sharpe.data.layouts.headers import Heading
from sharpe.data.parsing.input_size import check_panel
from sharpe.data.parsing.vocabulary import Field, field_of
from sharpe.data.series.panel import Panel, check_repeats
from sharpe.errors import InputError
from sharpe.text import from_cell, listing


def is_long(view: HeadedTable) -> bool:
    return view.ticker is not None


def read_long(view: HeadedTable) -> Panel:
    ticker, values = view.ticker, view.values
    fields = [Heading(column, "", view.headers[column] or view.label(column)) for column in values]
    price, close = price_columns(view.source, fields, view.settings.column)
    rows, days = view.dated_rows(view.date, values)
    assert days is not None
    assert ticker is not None
    encoded = view.grid.block(rows, [ticker]).dictionary_encode()
    day_codes, numbered = pd.factorize(days.astype(np.int64), sort=True)
    dates = numbered.astype("datetime64[D]")
    check_panel(view.source, len(dates), len(encoded.dictionary))
    names = [from_cell(name) for name in encoded.dictionary.to_pylist()]
    codes = encoded.indices.to_numpy()
    meanings = [field_of(name) for name in names]
    if len(names) > 1 and None not in meanings and Field.CLOSE in meanings:
        raise InputError(
            f"{view.source}: {view.label(ticker)} lists {listing(names)}, which are not assets. "
            "Keep only the rows with closing prices."
        )
    if "" in names:
        place = view.grid.place(rows[(codes == names.index("")).argmax()])
        raise InputError(f"{place}: the row names no asset. Fill in {view.label(ticker)}.")
    wanted = np.array([view.cells.is_wanted(name) for name in names])[codes]
    rows, keys = rows[wanted], (day_codes * len(names) + codes)[wanted]

    def spread_out(heading: Heading, check: bool) -> Array:
        numbers = view.cells.numbers(rows, [heading])[:, 0]
        known = ~np.isnan(numbers)
        places, numbers = keys[known], numbers[known]
        matrix = np.full(len(dates) * len(names), np.nan)
        matrix[places] = numbers
        if check and len(places) > np.count_nonzero(~np.isnan(matrix)):
            twice = np.bincount(places)[places] > 1
            day, asset = np.divmod(places[twice], len(names))
            both = numbers[twice], matrix[places[twice]]
            check_repeats(view.source, [names[a] for a in asset], dates[day], *both, view.journal)
        return matrix.reshape(len(dates), len(names))

    view.journal.say(
        f"one row per date and asset, named by {view.label(ticker)}, read from "
        f"{view.label(price.column)}.",
        view.source,
    )
    closes = None if close is None else spread_out(close, False)
    bars = any(field_of(heading.field) == Field.RANGE for heading in fields)
    matrix = spread_out(price, True)
    return Panel(view.source, dates, names, matrix, np.ones(len(names), bool), closes, bars)
