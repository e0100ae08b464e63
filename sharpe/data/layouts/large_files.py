"""Reads a large long file a piece at a time, since its cells take many times its size as text.

Each piece goes under the file's header and is read like a file of its own. Unless all are read
alike, the result is dropped and the caller reads the file whole.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sharpe.arrays import Array
from sharpe.data.findings import Journal
from sharpe.data.layouts.detection import RawPanel, read_table
from sharpe.data.layouts.tables import Table, find_tables
from sharpe.data.parsing import input_size
from sharpe.data.parsing.decoding import to_utf8
from sharpe.data.parsing.delimited import split_text
from sharpe.data.parsing.grid import Grid
from sharpe.data.parsing.typed_files import parquet_pieces
from sharpe.data.series.events import Events
from sharpe.data.series.frequency import Days
from sharpe.data.series.panel import Panel, check_repeats
from sharpe.data.settings import DataSettings
from sharpe.errors import AmbiguityError, InputError

# So many rows hold enough dates and assets to settle the layout, and take some 100 MB to read.
PIECE_ROWS = 400_000
_FEWEST_PIECES = 3  # a smaller file is as well read whole
_LONGEST_LINE = 1000  # in bytes; a file with longer ones is wide
_SAMPLE = 2**16  # bytes from which the length of a line is taken


class _UnlikeError(Exception):
    """The pieces are not simply parts of one long table."""


class _Quotes(NamedTuple):
    """A piece's numbers, and their `places` among its `days` × `columns`, row after row."""

    days: Days
    columns: NDArray[np.intp]
    places: NDArray[np.int32]
    values: Array
    closes: Array | None


def read_in_pieces(
    source: str, content: bytes, name: str, settings: DataSettings, journal: Journal
) -> RawPanel | None:
    """None if the file is small, or not one long table."""
    own = Journal()
    if content.startswith(b"PAR1"):
        grids = parquet_pieces(source, content, PIECE_ROWS, _FEWEST_PIECES)
    else:
        grids = _text_pieces(source, content, settings.encoding, own)
    try:
        reading = _read(grids, name, settings, own)
    except (_UnlikeError, AmbiguityError):
        return None
    for line in own.lines:
        journal.say(line.removeprefix(f"{source}: "), source)
    journal.add(dict.fromkeys(own.findings))
    return reading


def _text_pieces(
    source: str, content: bytes, encoding: str | None, journal: Journal
) -> Iterator[Grid]:
    line = _SAMPLE / (content.count(b"\n", 0, _SAMPLE) + 1)
    pieces = int(len(content) / min(line * PIECE_ROWS, 2**24))
    # Workbooks and UTF-16 have zero bytes, and cannot be cut at a line's end.
    if line > _LONGEST_LINE or pieces < _FEWEST_PIECES or b"\0" in content[:_SAMPLE]:
        return
    input_size.check_limit(source, content.count(b"\n"), input_size.MAX_ROWS, "rows")
    head, start, lines = None, 0, 0
    for piece in range(1, pieces + 1):
        end = content.find(b"\n", max(start, len(content) * piece // pieces)) + 1 or len(content)
        try:
            text, guessed = to_utf8(source, content[start:end], encoding)
            grid = split_text(source, text.removesuffix(b"\n"), input_size.MAX_CELLS)
        except InputError:
            raise _UnlikeError from None  # the cut may be inside quotes
        if guessed:
            encoding = guessed
            journal.say(f"not UTF-8, so read as {guessed}.", source)
        if head is None:
            head = grid.top(int(_only_table(grid).rows[0]))
            yield grid
        elif grid.separator != head.separator:
            raise _UnlikeError
        else:
            yield replace(head.above(grid), lines_before=lines - len(head))
        start, lines = end, lines + text.count(b"\n")


def _only_table(grid: Grid) -> Table:
    tables = find_tables(grid) if grid.filled.any() else []
    if len(tables) != 1 or tables[0].grid is not grid:
        raise _UnlikeError
    return tables[0]


def _read(grids: Iterator[Grid], name: str, settings: DataSettings, journal: Journal) -> RawPanel:
    readings: list[RawPanel] = []
    quotes: list[_Quotes] = []
    columns: dict[str, int] = {}
    days = np.array([], dtype="datetime64[D]")
    ways, ended, cells = set(), False, 0
    for grid in grids:
        table, own = _only_table(grid), Journal()
        reading = read_table(table, name, settings, own)
        panel = reading.panel
        ways.add((own.lines, reading.words, tuple(table.above)))
        if reading.layout != "long" or panel.days is None or len(ways) > 1 or ended:
            raise _UnlikeError
        # Lines under the table are notes only at the end of the file.
        ended = bool(grid.filled[table.rows[-1] + 1 :].any())
        for line in own.lines:
            journal.say(line.removeprefix(f"{grid.source}: "), grid.source)
        journal.add(own.findings)
        days, cells = np.union1d(days, panel.days), cells + len(grid.cells)
        places = np.flatnonzero(~np.isnan(panel.values)).astype(np.int32)
        own_columns = np.array([columns.setdefault(each, len(columns)) for each in panel.names])
        input_size.check_limit(grid.source, cells, input_size.MAX_CELLS, "cells")
        input_size.check_panel(grid.source, len(days), len(columns))
        closes = None if panel.closes is None else panel.closes.take(places)
        quotes.append(_Quotes(panel.days, own_columns, places, panel.values.take(places), closes))
        readings.append(replace(reading, panel=panel.rows(np.arange(0))))
    percent = {each.percent for each, own in zip(readings, quotes, strict=True) if own.values.any()}
    if len(percent) != 1:
        raise _UnlikeError
    return replace(
        readings[0],
        panel=_joined(readings[0].panel, quotes, days, list(columns), journal),
        percent=percent.pop(),
        events=_all_events(readings),
        currencies=tuple(dict.fromkeys(code for each in readings for code in each.currencies)),
    )


def _joined(
    first: Panel, quotes: list[_Quotes], days: Days, names: list[str], journal: Journal
) -> Panel:
    values = np.full((len(days), len(names)), np.nan)
    closes = None if first.closes is None else values.copy()
    while quotes:
        own = quotes.pop(0)  # and so frees it
        rows, columns = np.divmod(own.places, len(own.columns))
        rows, columns = days.searchsorted(own.days)[rows], own.columns[columns]
        before = values[rows, columns]
        if (twice := ~np.isnan(before)).any():
            repeated = [names[at] for at in columns[twice]]
            both = (before[twice], own.values[twice])
            check_repeats(first.source, repeated, days[rows[twice]], *both, journal)
        values[rows, columns] = own.values
        if closes is not None:
            closes[rows, columns] = own.closes
    is_price = np.ones(len(names), dtype=bool)
    return replace(first, days=days, names=names, values=values, is_price=is_price, closes=closes)


def _all_events(readings: list[RawPanel]) -> dict[str, Events]:
    events: dict[str, Events] = {}
    for asset, new in (pair for reading in readings for pair in reading.events.items()):
        old = vars(events.get(asset, Events()))
        events[asset] = Events(**{kind: {**old[kind], **own} for kind, own in vars(new).items()})
    return events
