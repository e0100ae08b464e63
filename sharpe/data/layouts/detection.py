"""The layouts that a table of market data can have, and the reading of a table by its layout."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from sharpe.data.findings import Journal
from sharpe.data.layouts.cells import check_row_lengths
from sharpe.data.layouts.headed_table import HeadedTable
from sharpe.data.layouts.long import is_long, read_long
from sharpe.data.layouts.tables import Table
from sharpe.data.layouts.wide import is_side_by_side, read_side_by_side, read_wide
from sharpe.data.parsing.vocabulary import rank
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
    "long": Layout(is_long, read_long),
    "side by side": Layout(is_side_by_side, read_side_by_side, ragged=True),
    "wide": Layout(lambda _: True, read_wide),
}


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
    view = HeadedTable(table, name, settings, journal)
    layout = next(layout for layout in LAYOUTS.values() if layout.fits(view))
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
    return Reading(panel, view.cells.percent, labels)


def _report_words(view: HeadedTable) -> None:
    columns = [column for column in view.words if column != view.ticker]
    named = [view.cells.texts(c) for c in columns if rank(view.headers[c], "currency") is not None]
    for codes in (*(cells.unique().to_pylist() for cells in named), sorted(view.cells.signs)):
        if len(codes := [code for code in codes if code]) > 1:
            view.journal.warn(
                f"{view.source} mixes currencies ({listing(codes)}), which are not converted: each "
                "asset's returns are in its own."
            )
    labels = [view.label(c) for c in columns if view.table.dates or c > 0]
    if labels and view.ticker is None:
        view.journal.warn(f"{view.source}: {listing(labels)} holds text, so it is not read.")
