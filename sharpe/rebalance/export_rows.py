"""Finds the rows of positions in a holdings file, whatever the broker put around them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields

from sharpe.data.parsing.asset_tables import AssetTable, find_asset_tables
from sharpe.data.parsing.numbers import is_missing, looks_numeric
from sharpe.errors import InputError
from sharpe.text import listing

_ACCOUNT_TITLE = re.compile(r"positions for (?:account )?(.+?)\s+as of\b", re.IGNORECASE)


@dataclass(frozen=True)
class ExportRow:
    """The cells of one row by meaning, blank where the file has no such column."""

    cells: tuple[str, ...]
    symbol: str = ""
    shares: str = ""
    price: str = ""
    value: str = ""
    account: str = ""
    account_name: str = ""
    description: str = ""
    currency: str = ""
    side: str = ""
    date: str = ""

    @property
    def label(self) -> str:
        return self.symbol or self.description


def position_rows(rows: list[list[str]], source: str) -> list[ExportRow]:
    """The rows under every header with a symbol and a quantity, but for tables of trades."""
    if any(row[1:3] == ["Header", "DataDiscriminator"] for row in rows):
        raise InputError(f"{source} is an activity statement. Export the positions alone.")
    tables = find_asset_tables(source, rows, "shares")
    if not (tables := [table for table in tables if not table.places("activity")]):
        raise InputError(f"{source} lists trades, not positions. Export the positions.")
    found: list[ExportRow] = []
    account = ""
    for table in tables:
        if named := _ACCOUNT_TITLE.match(table.title):
            account = named[1]
        elif table.title and (len(tables) > 1 or re.search(r"\.\.\.\d+$", table.title)):
            account = table.title
        found += _rows(table, account)
    return found


def _rows(table: AssetTable, account: str) -> Iterator[ExportRow]:
    columns = {each.name: table.places(each.name) for each in fields(ExportRow)[1:]}
    first = table.header if any(table.header) else table.rows[0]
    if not any(table.header) and len(first) == 2 and looks_numeric(first[1]):
        columns |= {"symbol": [0], "shares": [1]}
    for meaning in ("symbol", "shares"):
        if not columns[meaning]:
            raise InputError(
                f"{table.source} needs a column of symbols and one of shares, but has "
                f"{listing(cell[:30] for cell in first if cell)}. Head them symbol and shares."
            )
        if len(columns[meaning]) > 1:
            twice = table.header[columns[meaning][0]]
            raise InputError(f"{table.source} has two {twice!r} columns. Keep one.")
    for row in table.rows:
        cells = {meaning: row[places[0]] for meaning, places in columns.items() if places}
        # NA is a ticker, and as a quantity it is nothing.
        cells = {
            meaning: cell
            for meaning, cell in cells.items()
            if (cell.strip("-") if meaning == "symbol" else not is_missing(cell))
        }
        cells.setdefault("account", cells.get("account_name", account))
        yield ExportRow(tuple(row), **cells)
