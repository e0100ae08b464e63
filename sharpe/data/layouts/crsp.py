"""CRSP's stock files, which have codes for what is missing and a return for each delisting."""

import numpy as np

from sharpe.arrays import Array
from sharpe.data.layouts.columns import column_doubt
from sharpe.data.layouts.headed_table import HeadedTable
from sharpe.data.layouts.headers import Heading
from sharpe.data.layouts.long import LongRows
from sharpe.data.parsing.vocabulary import key
from sharpe.data.series.panel import Panel
from sharpe.text import count, listing

_RETURNS = ("ret", "dlyret", "mthret", "retx", "dlyretx", "mthretx")
_PRICES = ("prc", "dlyprc", "mthprc", "altprc")
_LETTER_CODE = r"^\.?[A-Z]$"
_NUMBER_CODES = (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
_STILL_LISTED = 100  # the delisting code of a stock that is not delisted


def is_crsp(view: HeadedTable) -> bool:
    words = set(map(key, view.headers))
    telling = {"permno", "permco", "dlret"} & words or {"prc", "ret"} <= words
    return bool(telling and view.ticker is not None and words & {*_RETURNS, *_PRICES})


def read_crsp(view: HeadedTable) -> Panel:
    columns = {key(header): at for at, header in enumerate(view.headers)}
    field = next(word for word in (*_RETURNS, *_PRICES) if word in columns)
    if (chosen := view.settings.column) is not None and (field := key(chosen)) not in columns:
        offered = [view.headers[at] for at in view.values]
        raise column_doubt(f"{view.source} has no column {chosen!r}.", offered)
    long = LongRows(view, _name_column(view, columns.get("permno")), columns[field])

    def numbers(word: str) -> Array:
        if word not in columns:
            return np.full(len(long.rows), np.nan)
        heading = Heading(columns[word], "", view.headers[columns[word]])
        read = view.cells.numbers(long.rows, [heading], _LETTER_CODE)[:, 0]
        return read if word in _PRICES else np.where(np.isin(read, _NUMBER_CODES), np.nan, read)

    values = numbers(field)
    view.journal.say("CRSP's letter and number codes count as missing.", view.source)
    if field in _PRICES:
        # A minus marks the middle of bid and ask on a day without trades, and 0 marks no price.
        view.journal.say("a negative price counts as positive.", view.source)
        closes = np.where(values == 0, np.nan, np.abs(values))
        if "cfacpr" not in columns:
            return long.panel(closes)
        view.journal.say("prices are adjusted for splits by CFACPR.", view.source)
        factors = numbers("cfacpr")
        return long.panel(closes / np.where(factors > 0, factors, np.nan), closes)
    if field in ("ret", "retx"):
        last = numbers(f"dl{field}")
        _report_delistings(view, long, last, numbers("dlstcd"), f"dl{field}" in columns)
        values = np.where(np.isnan(last), values, (1 + np.nan_to_num(values)) * (1 + last) - 1)
    return long.panel(values)


def _name_column(view: HeadedTable, permno: int | None) -> int:
    """Tickers change and are used again, so they name the assets only where none has."""
    assert view.ticker is not None
    if permno is None or permno == view.ticker:
        return view.ticker
    tickers, numbers = (view.cells.texts(at).dictionary_encode() for at in (view.ticker, permno))
    # Both are numbered in the order in which they first appear.
    if tickers.indices.equals(numbers.indices) and "" not in tickers.dictionary.to_pylist():
        return view.ticker
    return permno


def _report_delistings(
    view: HeadedTable, long: LongRows, returns: Array, codes: Array, has_column: bool
) -> None:
    known = ~np.isnan(returns)
    if not has_column:
        view.journal.say("there is no DLRET, so losses at delisting are not counted.", view.source)
    elif known.any():
        added = count(int(known.sum()), "delisting return")
        view.journal.say(f"{added} compounded with the return of the same row.", view.source)
    if assets := long.names_of((codes > _STILL_LISTED) & ~known):
        view.journal.warn(
            f"{view.source} has no delisting return for {listing(assets)}, so any loss at the end "
            "is missing. Put your estimate, such as -0.3, under DLRET on that row.",
            code="no-delisting-return",
            assets=assets,
        )
