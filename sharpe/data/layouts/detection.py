"""The layouts that a table of market data can have, and the reading of a table by its layout."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from sharpe.data.findings import Journal
from sharpe.data.layouts.cells import check_row_lengths
from sharpe.data.layouts.crsp import is_crsp, read_crsp
from sharpe.data.layouts.headed_table import HeadedTable
from sharpe.data.layouts.long import is_long, read_long
from sharpe.data.layouts.tables import Table
from sharpe.data.layouts.wide import is_side_by_side, read_side_by_side, read_wide
from sharpe.data.parsing.vocabulary import rank
from sharpe.data.series.events import Events
from sharpe.data.series.panel import Panel, combine
from sharpe.data.settings import DataSettings
from sharpe.errors import InputError
from sharpe.text import listing


class Layout(NamedTuple):
    """With `ragged`, rows may be shorter than the header, as where one series ends first."""

    fits: Callable[[HeadedTable], bool]
    read: Callable[[HeadedTable], Panel]
    ragged: bool = False


# The first that fits reads the table, so a vendor's own layout goes before the general ones.
LAYOUTS = {
    "CRSP": Layout(is_crsp, read_crsp),
    "long": Layout(is_long, read_long),
    "side by side": Layout(is_side_by_side, read_side_by_side, ragged=True),
    "wide": Layout(lambda _: True, read_wide),
}


@dataclass(frozen=True)
class RawPanel:
    """A panel as written, with what its table says about the units.

    `percent` tells that the cells had % signs, and `words` are the title and the headers of
    what was read. `events` are each asset's dividends, where the table lists them.
    """

    panel: Panel
    percent: bool
    words: tuple[str, ...]
    events: Mapping[str, Events] = field(default_factory=dict)
    from_yfinance: bool = False
    currencies: tuple[str, ...] = ()
    layout: str = ""


def read_table(table: Table, name: str, settings: DataSettings, journal: Journal) -> RawPanel:
    """`name` is for an asset that the table itself does not name."""
    for message in table.skipped:
        journal.warn(message, code="row-not-read")
    view = HeadedTable(table, name, settings, journal)
    kind, layout = next(each for each in LAYOUTS.items() if each[1].fits(view))
    if not layout.ragged:
        check_row_lengths(table, view.values, journal, view.ticker is None and len(view.values) > 1)
    if view.values[-1] >= view.header_width:
        raise InputError(
            f"{view.source}: the rows have more cells than the header. Name each column, and put "
            "quotes around numbers that hold the separator."
        )
    panel = combine([layout.read(view)], journal)
    _report_words(view)
    # The last header row speaks of its own columns only. Those above it may span several.
    *upper, last = view.head or [[]]
    unread = set(view.values) - view.cells.columns_read
    last = [cell for column, cell in enumerate(last) if column not in unread]
    labels = (table.title, *(cell for row in (*upper, last) for cell in row if cell))
    from_yfinance = any("Stock Splits" in cell for row in view.head for cell in row)
    return RawPanel(
        panel, view.cells.percent, labels, view.events, from_yfinance, _currencies(view), kind
    )


def _currencies(view: HeadedTable) -> tuple[str, ...]:
    named = [at for at in view.words if rank(view.headers[at], "currency") is not None]
    codes = view.cells.texts(named[0]).unique().to_pylist() if named else []
    return max(tuple(filter(None, codes)), tuple(sorted(view.cells.signs)), key=len)


def _report_words(view: HeadedTable) -> None:
    columns = [column for column in view.words if column != view.ticker]
    labels = [view.label(c) for c in columns if view.table.dates or c > 0]
    if labels and view.ticker is None:
        view.journal.warn(
            f"{view.source}: {listing(labels)} holds text, so it is not read.", code="text-column"
        )
