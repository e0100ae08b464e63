"""Reads a table's header rows: which asset each column belongs to, and what it holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from sharpe.data.layouts.tables import Table
from sharpe.data.parsing.numbers import is_missing
from sharpe.data.parsing.vocabulary import (
    Field,
    field_of,
    fields_of,
    is_date_word,
    is_unit,
    ticker_rank,
)
from sharpe.text import from_cell

_MOST_HEADER_ROWS = 20  # more than any vendor's
_PRICES = (Field.ADJUSTED, Field.CLOSE, Field.LAST, Field.PRICE)
_BESIDE_PRICES = (Field.RETURN, Field.RANGE, Field.VOLUME, Field.OTHER)
_JOINT = re.compile(r"[ _.:|/-]+")
_PAIR = re.compile(r"\('(.*)', '(.*)'\)")


@dataclass(frozen=True)
class Heading:
    """`asset` is empty where the header names none, and `field` where it names only assets."""

    column: int
    asset: str
    field: str = ""


def header_rows(table: Table, values: Sequence[int], width: int, shifts: bool) -> list[list[str]]:
    """The rows that stand together above the data, from the top down.

    With `shifts`, a row that is one cell short lacks the header of the first column.
    """
    grid = table.grid
    found: list[list[str]] = []
    below = -1
    for row in reversed(table.above[-_MOST_HEADER_ROWS:]):
        cells = grid.row(row)
        if shifts and values[0] > 0:
            cells = _over_row_labels(cells, width, grid.separator is not None)
        if found and (row < below - 1 and not _only_units(found, values)):
            break
        if any(_under(cells, values)):
            found.insert(0, cells)
        elif found and not any(map(is_date_word, cells)):
            break
        below = row
    return found


def main_row(rows: list[list[str]], values: Sequence[int]) -> list[str]:
    """The header row that names the columns, as against groups above it or units below."""

    def merit(row: list[str]) -> tuple[bool, int, int]:
        names = [row[column] for column in values]
        labels = [cell for column, cell in enumerate(row[: values[0]]) if cell]
        # Ticker goes before Date, and Date before Name.
        ranks = [ticker_rank("asset" if is_date_word(cell) else cell) for cell in labels]
        known = [rank for rank in ranks if rank is not None]
        units = all(is_unit(name) or not name for name in names)
        return bool(known) or not units, len(set(names) - {""}), -min(known, default=1000)

    return max(reversed(rows), key=merit)


def headings(rows: list[list[str]], values: Sequence[int], chosen: str | None) -> list[Heading]:
    """`chosen` is the column that the user named."""
    if not rows:
        return [Heading(column, "") for column in values]
    fields = next((row for row in reversed(rows) if _names_fields(row, values, chosen)), None)
    if fields is None:
        row = main_row(rows, values)
        return _compound([Heading(column, from_cell(row[column])) for column in values], chosen)
    words = list(accumulate(_under(fields, values), _carry))
    names = _assets_over(words, [row for row in rows if row is not fields], values)
    return [
        Heading(column, from_cell(name), word if name else fields[column] or f"column {column + 1}")
        for column, name, word in zip(values, names, words, strict=True)
    ]


def _over_row_labels(cells: list[str], width: int, ragged: bool) -> list[str]:
    """R, and tables aligned with spaces, leave out the header of the first column."""
    short = ragged and len(cells) == width - 1 and all(cells)
    return ["", *cells] if short and not is_date_word(cells[0]) and width > 2 else cells


def _under(row: list[str], values: Sequence[int]) -> list[str]:
    return [row[column] for column in values if column < len(row)]


def _only_units(rows: list[list[str]], values: Sequence[int]) -> bool:
    return all(is_unit(c) or not c for row in rows for c in _under(row, values)) and not any(
        is_date_word(cell) for row in rows for cell in row
    )


def _names_fields(row: list[str], values: Sequence[int], chosen: str | None) -> bool:
    """Tickers can be LOW or OPEN and a portfolio can be Value, so one word proves nothing."""
    cells = [row[column] for column in values if row[column]]
    if chosen and chosen.casefold() in map(str.casefold, cells):
        return True
    known = [field for field in fields_of(cells) if field is not None]
    if not known:
        return False
    like_tickers = len(cells) > 1 and all(cell.isupper() and len(cell) < 5 for cell in cells)
    if like_tickers and known.count(Field.RANGE) < 2:
        return False
    if min(known) <= Field.CLOSE:
        return True
    if len(known) == len(cells) and min(known) <= Field.VALUE:
        return True
    return len(known) >= 3 and 2 * len(known) > len(cells) and known.count(Field.RANGE) >= 2


def _assets_over(words: list[str], rows: list[list[str]], values: Sequence[int]) -> list[str]:
    """The asset of each column. A name in a merged cell stands for the columns to its right."""
    several = len(set(words)) < len(words)
    best, merit = [""] * len(values), 0
    for row in rows:
        own = [row[column] for column in values]
        labels = [cell for cell in row[: values[0]] if cell]
        by_ticker = any(ticker_rank(label) is not None for label in labels)
        names = list(accumulate(own, _carry))
        if not by_ticker and all(is_unit(name) or is_missing(name) for name in own):
            continue
        if several:
            fits = len(set(zip(names, words, strict=True))) > len(set(words))
        else:
            unlabelled = all(own) and all(map(is_date_word, labels))
            fits = len(set(names)) == 1 and (by_ticker or unlabelled) and not field_of(names[0])
        if fits and 1 + by_ticker > merit:
            best, merit = names, 1 + by_ticker
    return best


def _carry(last: str, name: str) -> str:
    return name or last


def _compound(plain: list[Heading], chosen: str | None) -> list[Heading]:
    """Split AAPL.Close, Close_AAPL and ('Close', 'AAPL'), if they are such names."""
    split = [_split(heading, chosen) for heading in plain]
    fields = [field_of(heading.field) for heading in split]
    priced = {h.asset for h, f in zip(split, fields, strict=True) if f in _PRICES}
    # Gold Price and Oil Price are names as they stand.
    telling = len(priced) < len(split) or set(fields) <= {Field.ADJUSTED, Field.CLOSE}
    if telling and all(h.field for h in split) and {h.asset for h in split} == priced:
        return split
    # Otherwise only what is said of an asset that has a price column is no asset itself.
    bare = {heading.asset for heading in plain}
    groups = {h.asset for h, f in zip(split, fields, strict=True) if f in _BESIDE_PRICES}
    owners = (priced & groups) | bare
    return [
        part
        if part.asset in owners
        and field is not None
        and (part.asset in priced or field >= Field.RANGE)
        else whole
        for whole, part, field in zip(plain, split, fields, strict=True)
    ]


def _split(heading: Heading, chosen: str | None) -> Heading:
    text = heading.asset
    if pair := _PAIR.fullmatch(text):
        cuts = [(pair[1], pair[2]), (pair[2], pair[1])]
    else:
        joints = list(_JOINT.finditer(text))[:8]
        cuts = [(text[: joint.start()], text[joint.end() :]) for joint in joints]
        cuts += [(after, before) for before, after in reversed(cuts)]
    for asset, field in cuts:
        if asset and (field_of(field) is not None or field == chosen):
            return Heading(heading.column, asset, field)
    return heading
