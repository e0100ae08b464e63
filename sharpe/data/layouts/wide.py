"""Tables with a row per date: one column per asset, or several, or one asset alone."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sharpe.arrays import Array
from sharpe.data.layouts.cells import Cells
from sharpe.data.layouts.columns import (
    MOST_BAR_COLUMNS,
    column_doubt,
    event_columns,
    has_high_and_low,
    price_columns,
)
from sharpe.data.layouts.headed_table import HeadedTable
from sharpe.data.layouts.headers import Heading, headings
from sharpe.data.parsing.input_size import check_panel
from sharpe.data.parsing.vocabulary import Field, field_of, is_date_word, rank
from sharpe.data.series.panel import Panel, combine, in_date_order
from sharpe.errors import InputError
from sharpe.text import from_cell, listing
from sharpe.wording import option

# No dividend is this share of its price row after row.
_LARGEST_PAYOUT = 0.25
# A series that moves this closely with a price, and is not as small as dividends, is a price too.
_MOVES_ALONG, _LEAST_PRICE = 0.5, 5


def read_wide(view: HeadedTable) -> Panel:
    return _read_columns(view, view.date, view.values, view.name)


def is_side_by_side(view: HeadedTable) -> bool:
    return view.ticker is None and len(_parts(view)) > 1


def read_side_by_side(view: HeadedTable) -> Panel:
    panels = [
        _read_columns(view, date, own, _name_above(view, date, own) or f"{view.name} {number}")
        for number, (date, own) in enumerate(_parts(view), 1)
    ]
    return combine(panels, view.journal)


def _parts(view: HeadedTable) -> list[tuple[int, list[int]]]:
    """Each date column with the value columns after it."""
    edges = [*sorted(view.table.dates), view.values[-1] + 1]
    parts = [(a, [c for c in view.values if a < c < b]) for a, b in pairwise(edges)]
    return [part for part in parts if part[1]] if view.values[0] > edges[0] else []


def _name_above(view: HeadedTable, date: int, values: list[int]) -> str:
    for row in reversed(view.table.above):
        for cell in view.grid.row(row)[date : values[-1] + 1]:
            if cell and not is_date_word(cell) and field_of(cell) is None:
                return from_cell(cell)
    return ""


def _read_columns(view: HeadedTable, date: int | None, values: list[int], name: str) -> Panel:
    found = headings(view.head, values, view.settings.column)
    bare = {heading.asset: heading for heading in found if not heading.field}
    found = [
        Heading(h.column, from_cell(view.headers[h.column]))
        if h.field and h.asset in bare and _is_own_series(view, h, bare[h.asset])
        else h
        for h in found
    ]
    fielded = any(heading.field for heading in found)
    if not fielded:
        _refuse_price_beside_facts(view, found)
        found = _named(view, found, name)
    by_asset: dict[str, list[Heading]] = {}
    for heading in found:
        by_asset.setdefault(heading.asset or name, []).append(heading)
    picked: list[tuple[Heading, Heading | None]] = []
    for asset, own in by_asset.items():
        if any(heading.field for heading in own):
            price, close = price_columns(view.source, own, view.settings.column)
            picked.append((replace(price, asset=asset), close))
        else:
            picked += [(replace(heading, asset=asset), None) for heading in own]
    prices = [price for price, _ in picked]
    if not fielded and len(prices) <= MOST_BAR_COLUMNS:
        wanted = [price.column for price in prices if view.cells.is_wanted(price.asset)]
        if wanted and view.cells.has_volumes(wanted):
            raise _bars_doubt(view, prices)
    rows, days = view.dated_rows(date, values)
    check_panel(view.source, len(rows), len(prices))
    numbers = view.cells.numbers(rows, prices)
    closes = None
    if any(close for _, close in picked):
        closes = view.cells.numbers(rows, [close or price for price, close in picked])
    if fielded and days is not None:
        for price, close in picked:
            for kind, heading in event_columns(by_asset[price.asset], price, close).items():
                amounts = view.cells.numbers(rows, [replace(heading, asset=price.asset)])[:, 0]
                view.add_events(price.asset, kind, days, amounts)
    if fielded:
        _offer_total_return(view, found, prices)
        what = "one asset" if len(prices) == 1 else "several columns per asset"
        used = listing(dict.fromkeys(repr(price.field) for price in prices if price.field))
        view.journal.say(f"{what}, read from {used}.", view.source)
    else:
        _check_wide(view, prices, numbers)
    names = [price.asset for price in prices]
    bars = any(field_of(heading.field) == Field.RANGE for heading in found)
    panel = Panel(view.source, days, names, numbers, np.ones(len(names), bool), closes, bars)
    return panel if days is None else in_date_order(panel, view.journal)


def _is_own_series(view: HeadedTable, heading: Heading, owner: Heading) -> bool:
    """`Ibex Dividendo` beside `Ibex` may be its dividends, or an index of stocks that pay well."""
    if rank(heading.field, "dividends") is None:
        return False
    if from_cell(view.headers[heading.column]) in (*view.settings.assets, *view.settings.exclude):
        return True
    probe = Cells(view.table, view.settings)
    try:
        both = probe.numbers(view.table.rows, [Heading(h.column, "") for h in (heading, owner)])
    except InputError:
        return False
    own, price = both[np.isfinite(both).all(axis=1)].T
    if len(own) < 3 or 2 * np.count_nonzero(np.diff(own)) < len(own) or 2 * (own == 0).mean() > 1:
        return False
    if (own < 0).any() or (price <= 0).any():
        return bool((own < 0).any())
    if np.median(own / price) > _LARGEST_PAYOUT:
        return True
    moves = np.diff(own), np.diff(price)
    along = moves[0] @ moves[1] > _MOVES_ALONG * np.prod(np.linalg.norm(moves, axis=1))
    return bool(along and np.median(own) > _LEAST_PRICE and (moves[0] < 0).mean() > 0.25)


def _offer_total_return(view: HeadedTable, found: list[Heading], prices: list[Heading]) -> None:
    totals = [h for h in found if field_of(h.field) == Field.RETURN and "tot" in h.field.casefold()]
    plain = {price.asset for price in prices if field_of(price.field) in (Field.CLOSE, Field.LAST)}
    if totals and plain and view.settings.column is None:
        view.journal.warn(
            f"{view.source} is read from its prices, which may lack the dividends. "
            f"{option('data.column', totals[0].field)} reads its total returns.",
            code="total-return-unused",
            setting="data.column",
            value=totals[0].field,
        )


def _refuse_price_beside_facts(view: HeadedTable, found: list[Heading]) -> None:
    """Beside NAV or PX_LAST, unknown headers are facts such as the fund's size, not assets."""
    if view.settings.assets:
        return
    for row in reversed(view.head):
        cells = [row[h.column] for h in found if row[h.column] and view.cells.is_wanted(h.asset)]
        prices = [cell for cell in cells if field_of(cell) in (Field.LAST, Field.PRICE)]
        if _like_tickers(cells):
            prices = [cell for cell in prices if len(cell) > 3]
        few = len(cells) <= MOST_BAR_COLUMNS or len(prices) > len(set(prices))
        if few and 0 < len(prices) < len(cells):
            raise column_doubt(
                f"{view.source} has {prices[0]!r} beside columns that may not be assets (if they "
                f"are, name them with {option('data.assets')}).",
                cells,
            )


def _like_tickers(headers: list[str]) -> bool:
    """NAV and SON are tickers too."""
    text = "".join(headers)
    return text.isascii() and " " not in text and (text.isupper() or text.islower())


def _named(view: HeadedTable, found: list[Heading], name: str) -> list[Heading]:
    """The columns of a wide table that are assets, each with a name."""
    volumes = [h for h in found if _is_volume(h.asset)]
    if volumes:
        ignored = listing(heading.asset for heading in volumes)
        view.journal.warn(
            f"{view.source}: {ignored} is a volume, so it is not an asset.", code="not-an-asset"
        )
    found = [heading for heading in found if heading not in volumes]
    if not found:
        raise InputError(f"{view.source} has no column of prices or returns.")
    if len(found) == 1:
        return found
    # In text, a column without a header may be the half of a number with a decimal comma.
    if view.settings.assets and view.grid.separator is None and any(h.asset for h in found):
        return [heading for heading in found if heading.asset]
    if (unnamed := [heading for heading in found if not heading.asset]) and view.head:
        raise InputError(
            f"{view.source}: column {unnamed[0].column + 1} has numbers but no header. Name "
            "it or delete it, or put quotes around numbers that hold the separator."
        )
    if unnamed:
        view.journal.warn(
            f"{view.source} has no header, so its columns are numbered.", code="no-header"
        )
    return [replace(h, asset=h.asset or f"{name} {at}") for at, h in enumerate(found, 1)]


def _check_wide(view: HeadedTable, assets: list[Heading], numbers: Array) -> None:
    few = len(assets) <= MOST_BAR_COLUMNS and not view.settings.assets
    if few and has_high_and_low(numbers):
        raise _bars_doubt(view, assets)
    if view.settings.column is not None:
        view.journal.warn(
            f"{view.source} has no column {view.settings.column!r} to choose.",
            code="no-such-column",
            setting="data.column",
        )
    across = "row" if view.grid.turned else "column"
    view.journal.say(f"one {across} per asset.", view.source)


def _bars_doubt(view: HeadedTable, columns: list[Heading]) -> InputError:
    return column_doubt(
        f"{view.source} looks like the open, high, low, close or volume of one asset (if these "
        f"are assets, name them with {option('data.assets')}).",
        [view.headers[heading.column] for heading in columns],
    )


def _is_volume(header: str) -> bool:
    """VOL could be a ticker, and Low Vol a portfolio."""
    if re.search(r"(?:^|[\W_])volume(?:$|[\W_])", header, re.IGNORECASE):
        return not re.search(r"\b(?:low|high)\b", header, re.IGNORECASE)
    return field_of(header) == Field.VOLUME and not (header.isupper() and len(header) <= 5)
