"""The one reader of small tables with a row per asset: holdings, weights, groups and the like."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Self, TypeAlias

from sharpe.data.parsing.numbers import CURRENCY, looks_numeric, parse_numbers
from sharpe.data.parsing.rows import read_rows
from sharpe.data.parsing.source import Uploads
from sharpe.data.parsing.vocabulary import is_registry_number, is_total, rank
from sharpe.errors import InputError
from sharpe.text import listing, suggestion
from sharpe.wording import option

Rows: TypeAlias = list[list[str]]

TITLE_ROWS = 20  # a header that is only half known is not looked for further down
_SMALLEST_PERCENT = 0.3  # nobody expects under 0.3% a year of every asset, and few over 30%
_CASH_SECTOR = re.compile(r"cash (?:and/or|und/oder) derivat\w+", re.IGNORECASE)
_CASH_NAME = re.compile(
    r"\b(?:cash|money market)\b|(?:dollar|^euro|sterling|\byen|\bfranc)$", re.IGNORECASE
)


@dataclass(frozen=True)
class AssetTable:
    """Rows of one width, without notes or empty columns. `header` is blank if there is none.

    `title` is the line above the header. `named` gives the user's header for a meaning.
    """

    source: str
    header: list[str]
    rows: Rows
    title: str
    named: Mapping[str, str]

    def places(self, meaning: str) -> list[int]:
        """The columns under the most trusted header of this meaning."""
        return header_places(self.header, meaning, self.named)


@dataclass(frozen=True)
class AssetColumn:
    """One column's cell for each symbol. `cash` names a fund's rows of cash and derivatives."""

    source: str
    header: str
    cells: dict[str, str]
    cash: tuple[str, ...]

    def filled(self) -> Self:
        return replace(self, cells={symbol: cell for symbol, cell in self.cells.items() if cell})

    def numbers(self) -> dict[str, float]:
        values = parse_numbers(self.cells.values(), self.source).tolist()
        numbers = dict(zip(self.cells, values, strict=True))
        if missing := [symbol for symbol, value in numbers.items() if math.isnan(value)]:
            raise InputError(
                f"{self.source} has no number for {listing(missing)}. Give one or drop the row."
            )
        return numbers

    def without_total(self) -> dict[str, float]:
        """The numbers, without a last row that sums up the others."""
        numbers = self.numbers()
        if len(numbers) > 2:
            *others, last = numbers
            whole = sum(numbers[symbol] for symbol in others)
            if (not last or is_total(last)) and math.isclose(numbers[last], whole):
                del numbers[last]
        return numbers


def read_expected_returns(path: str | Path, uploads: Uploads = None) -> dict[str, float]:
    """The annual returns in a `symbol,return` file, as fractions."""
    column = read_column(path, uploads, "return")
    returns, header = column.without_total(), column.header
    if "" in returns:
        raise InputError(f"{path} has {column.cells['']} with no symbol. Give it one or drop it.")
    bare = {s: value for s, value in returns.items() if value and "%" not in column.cells[s]}
    if not (largest := max(bare, key=lambda symbol: abs(bare[symbol]), default=None)):
        return returns
    given, size = f"{path} gives {column.cells[largest]} for {largest}", abs(bare[largest])
    if "%" in header:
        if size < _SMALLEST_PERCENT:
            raise InputError(
                f"{given} under {header!r}, which could be a fraction or percent. Put a % sign on "
                "each number, or head the column 'return' if they are fractions."
            )
        return returns | {symbol: value / 100 for symbol, value in bare.items()}
    if size >= 1:
        raise InputError(
            f"{given}, which is {bare[largest]:.0%} a year. Write 7% or 0.07, or head the column "
            "'return (%)'."
        )
    if any("%" in cell for cell in column.cells.values()) and size >= _SMALLEST_PERCENT:
        raise InputError(f"{given}, but others with a % sign. Write them alike.")
    return returns


def read_column(
    path: str | Path,
    uploads: Uploads,
    meaning: str,
    chosen: str | None = None,
    setting: str | None = None,
    usual: str = "",
) -> AssetColumn:
    """The column `chosen` by `setting`, else that of `meaning` or headed `usual`, else the only."""
    source = str(path)
    named = {meaning: chosen or usual} if chosen or usual else {}
    table, *more = find_asset_tables(source, read_rows(path, uploads), meaning, named)
    if any(other.header != table.header for other in more):
        raise InputError(f"{path} holds several tables. Keep the one that you mean.")
    header, (symbols, *_) = table.header, table.places("symbol") or [0]
    places = [place for place in table.places(meaning) if place != symbols]
    if chosen and setting and not places:
        hint = suggestion(chosen, header) or f" It has {listing(filter(None, header)) or 'none'}."
        raise InputError(f"{path} has no column headed {chosen!r} ({option(setting)}).{hint}")
    place, *rivals = places or [place for place in range(len(header)) if place != symbols]
    if rivals:
        remedy = f"Choose one with {option(setting)}" if setting else f"Head one column {meaning!r}"
        names = listing(header[at] or f"column {at + 1}" for at in (place, *rivals))
        raise InputError(f"{path} has several columns that could be meant: {names}. {remedy}.")
    pairs = []
    cash: list[str] = []
    descriptions = [at for at in table.places("description")[:1] if at not in (symbols, place)]
    for row in (row for each in (table, *more) for row in each.rows):
        symbol, name = row[symbols], row[descriptions[0]] if descriptions else ""
        if _is_fund_cash(row, symbol, name):
            if looks_numeric(row[place]):
                cash.append(f"{name or symbol} ({len(cash) + 1})")  # such names recur
                pairs.append((cash[-1], row[place]))
        elif symbol or row[place]:
            pairs.append((symbol if symbol.strip("-") else name, row[place]))
    if not pairs:
        raise InputError(f"{path} has a header but no rows.")
    for number, (symbol, cell) in enumerate(pairs, start=1):
        # The last row may be a total.
        if not symbol and not (looks_numeric(cell) and number == len(pairs) > 1):
            raise InputError(f"{path} has {cell!r} with no symbol. Give it one or drop the row.")
    counts = Counter(symbol for symbol, _ in pairs)
    if repeated := [symbol for symbol, count in counts.items() if count > 1]:
        raise InputError(f"{path} lists {listing(repeated)} more than once. Keep one row each.")
    return AssetColumn(source, header[place], dict(pairs), tuple(cash))


def find_asset_tables(
    source: str, rows: Rows, meaning: str, named: Mapping[str, str] | None = None
) -> list[AssetTable]:
    """A table under each header that has symbols and a column of `meaning`, or else the only."""
    named = named or {}
    rows = [row for row in rows if "".join(row).strip("-=:") and not _is_comment(row)]
    wide = [at for at, row in enumerate(rows) if not _lone_cell(row)]
    if not wide:
        raise InputError(f"{source} needs two columns, as in symbol,{meaning}.")
    # A ticker such as NAME or CODE beside a number is data.
    known = {
        at: sum(bool(header_places(rows[at], each, named)) for each in ("symbol", meaning))
        for at in wide
        if not is_data(rows[at])
    }
    starts = [at for at, count in known.items() if count == 2]
    for above, row in pairwise(rows[: starts[0]] if starts else []):
        if {"symbol", "ticker"} & set(map(str.casefold, above)) and is_data(row):
            raise InputError(
                f"{source}: the first table has no column of {meaning}. Head it {meaning}."
            )
    starts = starts or [at for at in wide[:TITLE_ROWS] if known.get(at)][:1]
    if not starts and wide[0] in known and meaning != "group":
        starts = wide[:1]
    if not starts:
        # Above a header, short rows are titles. Without one, they may be assets that lack a value.
        short = len(rows[0]) > 1 and " " not in rows[0][0] and wide[0] not in known
        return [_table(source, [], rows[0 if short else wide[0] :], "", named)]
    titles = [_lone_cell(rows[start - 1]) if start else "" for start in starts]
    ends = [start - bool(title) for start, title in zip(starts[1:], titles[1:], strict=True)]
    return [
        _table(source, rows[start], rows[start + 1 : end], title, named)
        for start, end, title in zip(starts, [*ends, len(rows)], titles, strict=True)
    ]


def header_places(header: list[str], meaning: str, named: Mapping[str, str]) -> list[int]:
    if meaning in named:
        return [
            at for at, cell in enumerate(header) if cell.casefold() == named[meaning].casefold()
        ]
    # Price files seldom go by ISIN, so beside any other label such a number is no symbol.
    ranks = {
        at: (is_registry_number(cell), found)
        for at, cell in enumerate(header)
        if (found := rank(cell, meaning)) is not None
    }
    best = min(ranks.values(), default=None)
    return [at for at, found in ranks.items() if found == best]


def _table(
    source: str, header: list[str], rows: Rows, title: str, named: Mapping[str, str]
) -> AssetTable:
    rows = list(_without_notes(rows, (header_places(header, "symbol", named) or [0])[0], header))
    width = max((at + 1 for at, cell in enumerate(header) if cell), default=None)
    if width and (overlong := [row for row in rows if any(row[width:])]):
        raise InputError(
            f"{source}: the row of {next(filter(None, overlong[0]))} has more cells than the "
            "header. Write numbers without a thousands comma, or put quotes around them."
        )
    columns = [column for column in zip_longest(header, *rows, fillvalue="") if any(column)]
    if len(columns) < 2:
        raise InputError(f"{source} needs two columns: symbols, and what goes with each.")
    header, *rows = map(list, zip(*columns, strict=True))
    return AssetTable(source, header, rows, title, named)


def _without_notes(rows: Rows, symbols: int, header: list[str]) -> Iterator[list[str]]:
    """A cell alone on its row is a note, unless it could be an asset that lacks its number."""
    names = [row[symbols] for row in rows if len(row) > symbols and not _lone_cell(row)]
    most_words = max([2, *(len(name.split()) for name in names)])
    bare = sum(map(bool, header)) <= 2
    for row in rows:
        lone = _lone_cell(row)
        ticker = row[symbols : symbols + 1] == [lone] and re.fullmatch(r"[A-Z\d./-]+", lone)
        if not lone or ticker or (bare and len(lone.split()) <= most_words and ":" not in lone):
            yield row


def _is_fund_cash(row: list[str], symbol: str, name: str) -> bool:
    """As iShares and SPDR list it. A fund of bills that a user classes as cash is an asset."""
    if re.fullmatch("CASH_[A-Z]{3}", symbol) or any(map(_CASH_SECTOR.fullmatch, row)):
        return True
    return bool(_CASH_NAME.search(name) and re.fullmatch(f"-*|{CURRENCY}", symbol))


def _lone_cell(row: list[str]) -> str:
    filled = [cell for cell in row if cell]
    # pandas leaves the header of the symbols empty.
    return filled[0] if len(filled) == 1 and row != ["", *filled] else ""


def _is_comment(row: list[str]) -> bool:
    # A column of row numbers may be headed #, and some brokers' symbols start with one.
    if not row[0].startswith("#") or any(rank(cell, "symbol") is not None for cell in row):
        return False
    return row[0].startswith("# ") or not any(map(looks_numeric, row))


def is_data(row: list[str]) -> bool:
    # pandas heads an unnamed Series ",0".
    return row != ["", "0"] and any(map(looks_numeric, row))
