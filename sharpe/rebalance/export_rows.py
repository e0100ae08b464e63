"""Finds the rows of positions in a holdings file, whatever the broker put around them."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from sharpe.data.parsing.numbers import is_missing, looks_numeric
from sharpe.errors import InputError
from sharpe.text import listing

# The headings of each column that is read, the most trusted first.
_HEADINGS = {
    "symbol": "symbol, ticker, ticker symbol, stock symbol, security symbol, symbol cusip, "
    "symbols, instrument, financial instrument, stock code, code, asset, security, stock, name",
    "shares": "shares, quantity, qty, share quantity, number of shares, no of shares, shares held, "
    "quantity held, units, units held, position, holding, holdings",
    "price": "last price, price, share price, market price, current price, close price, last",
    "value": "current value, market value, mkt val, total value, position value, value",
    "account": "account number, account no, account id, account, account name number",
    "account_name": "account name, account nickname",
    "description": "description, security description, investment name, security name, name",
    "currency": "currency, ccy",
    "side": "side, long short",
    "date": "date, as of, as of date, cob date",
}
_ACTIVITY = {"trade date", "transaction type", "transaction date", "action", "activity type"}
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


def position_rows(rows: Sequence[Sequence[str]], source: str) -> list[ExportRow]:
    """The rows under every header with a symbol and a quantity, but for tables of trades."""
    rows = [row for row in rows if any(row) and not _is_comment(row)]
    if any(row[1:3] == ["Header", "DataDiscriminator"] for row in rows):
        raise InputError(f"{source} is an activity statement. Export the positions alone.")
    starts = [place for place, row in enumerate(rows) if _is_header(row)]
    if not starts:
        return list(_table(["symbol", "shares"], _headerless(rows, source), "", source))
    for above, row in pairwise(rows[: starts[0]]):
        if {"symbol", "ticker"} & set(map(_folded, above)) and any(map(looks_numeric, row)):
            raise InputError(f"{source}: the first table has no column of shares. Head it shares.")
    titles = {start: _lone_cell(rows[start - 1]) if start else "" for start in starts}
    ends = [start - bool(titles[start]) for start in starts[1:]]
    tables = [
        (start, end)
        for start, end in zip(starts, [*ends, len(rows)], strict=True)
        if _ACTIVITY.isdisjoint(map(_folded, rows[start]))
    ]
    if not tables:
        raise InputError(f"{source} lists trades, not positions. Export the positions.")
    found: list[ExportRow] = []
    account = ""
    for start, end in tables:
        if named := _ACCOUNT_TITLE.match(titles[start]):
            account = named[1]
        elif titles[start] and (len(tables) > 1 or re.search(r"\.\.\.\d+$", titles[start])):
            account = titles[start]
        found += _table(rows[start], rows[start + 1 : end], account, source)
    return found


def _folded(heading: str) -> str:
    """`Qty (Quantity)` is qty and `Value $` is value. `Price %` is no price."""
    plain = re.sub(r"\([^%]*\)", "", unicodedata.normalize("NFKC", heading).casefold())
    return " ".join(re.findall(r"[^\W_]+|%", plain))


def _columns(header: Sequence[str]) -> dict[str, list[int]]:
    folded = [_folded(cell) for cell in header]
    columns: dict[str, list[int]] = {}
    for meaning, headings in _HEADINGS.items():
        if best := next((word for word in headings.split(", ") if word in folded), None):
            columns[meaning] = [place for place, word in enumerate(folded) if word == best]
    return columns


def _is_header(row: Sequence[str]) -> bool:
    return not any(map(looks_numeric, row)) and {"symbol", "shares"} <= _columns(row).keys()


def _is_comment(row: Sequence[str]) -> bool:
    return row[0].startswith("#") and not _is_header(row) and not any(map(looks_numeric, row))


def _lone_cell(row: Sequence[str]) -> str:
    filled = [cell for cell in row if cell]
    return filled[0] if len(filled) == 1 else ""


def _headerless(rows: Sequence[Sequence[str]], source: str) -> Sequence[Sequence[str]]:
    if not rows:
        raise InputError(f"{source} is empty. It needs symbol,shares rows and a CASH row.")
    if len(rows[0]) < 2 or not looks_numeric(rows[0][1]) or any(rows[0][2:]):
        widest = max(rows[:20], key=lambda row: sum(map(bool, row)))
        raise InputError(
            f"{source} needs a column of symbols and one of shares, but has "
            f"{listing(cell[:30] for cell in widest if cell)}. Head them symbol and shares."
        )
    return rows


def _table(
    header: Sequence[str], rows: Sequence[Sequence[str]], account: str, source: str
) -> Iterator[ExportRow]:
    columns = _columns(header)
    for meaning in ("symbol", "shares"):
        if len(columns[meaning]) > 1:
            raise InputError(f"{source} has two {header[columns[meaning][0]]!r} columns. Keep one.")
    width = max(place for place, cell in enumerate(header) if cell) + 1
    for row in rows:
        lone = _lone_cell(row)
        # Among bare symbols and shares, a word alone is an asset that lacks its number.
        if lone and ("value" in columns or len(lone.split()) > 2 or ":" in lone):
            is_symbol = row.index(lone) == columns["symbol"][0] and re.fullmatch(r"[A-Z.\-]+", lone)
            if not is_symbol:
                continue
        cells = {
            meaning: row[place]
            for meaning, (place, *_) in columns.items()
            # NA is a ticker, and as a quantity it is nothing.
            if place < len(row)
            and (row[place].strip("-") if meaning == "symbol" else not is_missing(row[place]))
        }
        cells.setdefault("account", cells.get("account_name", account))
        found = ExportRow(tuple(row), **cells)
        if any(row[width:]):
            raise InputError(
                f"{source}: the row of {found.label or row[0]} has more cells than the header. "
                "Write numbers without a thousands comma, or put quotes around them."
            )
        yield found
