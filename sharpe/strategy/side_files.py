"""The small tables beside a strategy: weights, groups, coefficients and costs."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from pathlib import Path

import numpy as np

from sharpe.data import parse_numbers, read_rows
from sharpe.data.parsing.numbers import looks_numeric
from sharpe.data.parsing.source import Uploads
from sharpe.errors import InputError
from sharpe.text import listing, suggestion

_SYMBOL_HEADERS = ("symbol", "ticker", "asset", "code", "security", "instrument", "name")
_WEIGHT_HEADERS = ("weight", "weights", "weight (%)", "weight %", "allocation")
_GROUP_HEADERS = ("group", "sector", "gics sector")
_NOT_WEIGHTS = ("shares", "quantity", "qty", "units", "value", "market value", "amount", "price")
_TOTALS = ("", "total", "totals", "sum", "grand total")
_TITLE_ROWS = 20


def read_weights(path: str | Path, uploads: Uploads = None) -> dict[str, float]:
    """The fractions in a `symbol,weight` file. A CASH row is kept and a total row is not.

    Weights are in percent if they or their header say so, or if they sum to 100.
    """
    header, cells = _column(path, uploads, None, _WEIGHT_HEADERS, None, numeric=True)
    if header.casefold() in _NOT_WEIGHTS:
        raise InputError(f"{path} lists {header}, not weights. It needs symbol,weight rows.")
    weights = _numbers(path, cells)
    *others, last = weights
    if last.casefold() in _TOTALS and _is_total(weights[last], [weights[s] for s in others]):
        del weights[last], cells[last]
    if "" in weights:
        raise InputError(f"{path} has the weight {cells['']} with no symbol. Give it one.")
    total = sum(weights.values())
    signed = [symbol for symbol, cell in cells.items() if "%" in cell]
    unsigned = [symbol for symbol, cell in cells.items() if "%" not in cell and weights[symbol]]
    if signed and unsigned and abs(total - 1) > 1e-9:
        raise InputError(
            f"{path} gives {signed[0]} with a % sign and {unsigned[0]} without. Write them alike."
        )
    if not signed and "%" in header and abs(total - 1) < 0.01:
        raise InputError(
            f"{path}: {header!r} says percent, but the weights sum to 1. Head the column 'weight'."
        )
    if not signed and ("%" in header or abs(total - 100) < 1):
        return {symbol: weight / 100 for symbol, weight in weights.items()}
    return weights


def read_coefficients(
    path: str | Path, uploads: Uploads, name: str, column: str | None
) -> dict[str, float]:
    """One number per asset, from `column` or the column called `name`. Blanks are left out."""
    setting = f"constraints.linear.{name}.column"
    _, cells = _column(path, uploads, column, (name.casefold(),), setting, numeric=True)
    return _numbers(path, {symbol: cell for symbol, cell in cells.items() if cell})


def read_costs(path: str | Path, uploads: Uploads) -> dict[str, float]:
    """Basis points per asset. A cost with a % sign is converted."""
    header, cells = _column(path, uploads, None, ("bps", "bp", "cost"), None, numeric=True)
    unsigned = 100 if "%" in header else 1
    return {
        symbol: cost * (10_000 if "%" in cells[symbol] else unsigned)
        for symbol, cost in _numbers(path, {s: cell for s, cell in cells.items() if cell}).items()
    }


def read_groups(path: str | Path, uploads: Uploads, column: str | None) -> dict[str, list[str]]:
    """The members of each group of a `symbol,group` file."""
    setting = "constraints.group_column"
    _, cells = _column(path, uploads, column, _GROUP_HEADERS, setting, numeric=False)
    groups: dict[str, list[str]] = {}
    spellings: dict[str, str] = {}
    for symbol, group in cells.items():
        if group:
            # Two spellings of one sector would each get the whole limit.
            letters = re.sub(r"[\s_]|\.$|-(?=\w)", "", unicodedata.normalize("NFKC", group))
            first = spellings.setdefault(letters.casefold(), group)
            if first != group:
                raise InputError(f"{path} has both {first!r} and {group!r}. Spell them alike.")
            groups.setdefault(group, []).append(symbol)
    return groups


def _column(
    path: str | Path,
    uploads: Uploads,
    column: str | None,
    usual: Sequence[str],
    setting: str | None,
    *,
    numeric: bool,
) -> tuple[str, dict[str, str]]:
    """The header of the wanted column, and its cell for each symbol."""
    headers, rows = _table(path, uploads, [*usual, (column or "").casefold()], numeric)
    folded = [header.casefold() for header in headers]
    symbols = next((folded.index(word) for word in _SYMBOL_HEADERS if word in folded), 0)
    others = [place for place in range(len(headers)) if place != symbols]
    wanted = [column.casefold()] if column else usual
    places = [place for place in others if folded[place] in wanted]
    if column and not places:
        hint = suggestion(column, headers) or f" It has {listing(filter(None, headers)) or 'none'}."
        raise InputError(f"{path} has no column headed {column!r} ({setting}).{hint}")
    if len(places := places or others) > 1:
        remedy = f"Choose one with {setting}" if setting else f"Head one column {usual[0]!r}"
        names = listing(headers[place] or f"column {place + 1}" for place in places)
        raise InputError(f"{path} has several columns that could be meant: {names}. {remedy}.")
    place = places[0]
    pairs = [(row[symbols], row[place]) for row in rows if row[symbols] or row[place]]
    if not pairs:
        raise InputError(f"{path} has a header but no rows.")
    for number, (symbol, cell) in enumerate(pairs, start=1):
        # The last row may be a total.
        if not symbol and not (numeric and number == len(pairs) > 1):
            raise InputError(f"{path} has {cell!r} with no symbol. Give it one or drop the row.")
    counts = Counter(symbol for symbol, _ in pairs)
    if repeated := [symbol for symbol, count in counts.items() if count > 1]:
        raise InputError(f"{path} lists {listing(repeated)} more than once. Keep one row each.")
    return headers[place], dict(pairs)


def _table(
    path: str | Path, uploads: Uploads, usual: Sequence[str], numeric: bool
) -> tuple[list[str], list[list[str]]]:
    """Headers (blank if the file has none) and rows, without titles, comments or empty columns."""
    rows = [row for row in read_rows(path, uploads) if any(row) and not _is_comment(row)]
    wide = [place for place, row in enumerate(rows) if sum(map(bool, row)) > 1]
    if not wide:
        raise InputError(f"{path} needs two columns, as in symbol,{usual[0]}.")
    known = {*_SYMBOL_HEADERS, *usual} - {""}
    headed = [p for p in wide[:_TITLE_ROWS] if known & {cell.casefold() for cell in rows[p]}]
    # A ticker such as NAME or CODE beside a number is data.
    headed = [p for p in headed if not _is_data(rows[p])]
    # Above a header, short rows are titles. Without one, they may be assets that lack a value.
    start = headed[0] if headed else wide[0]
    if not headed and len(rows[0]) > 1 and " " not in rows[0][0] and _is_data(rows[start]):
        start = 0
    rows = rows[start:]
    columns = [column for column in zip_longest(*rows, fillvalue="") if any(column)]
    rows = [list(row) for row in zip(*columns, strict=True)]
    if headed or (numeric and any(rows[0][1:]) and not _is_data(rows[0])):
        if overlong := [row for row in rows[1:] if row[-1] and not rows[0][-1]]:
            raise InputError(
                f"{path}: the row of {overlong[0][0]} has more cells than the header. "
                "Put quotes around cells that hold a comma."
            )
        return rows[0], rows[1:]
    return [""] * len(columns), rows


def _is_comment(row: Sequence[str]) -> bool:
    # A column of row numbers may be headed #, and some brokers' symbols start with one.
    return row[0].startswith("# ") or (row[0].startswith("#") and not any(row[1:]))


def _is_data(row: Sequence[str]) -> bool:
    # pandas heads an unnamed Series ",0".
    return bool(row[0] or row[1:] != ["0"]) and any(map(looks_numeric, row[1:]))


def _is_total(value: float, weights: Sequence[float]) -> bool:
    return any(abs(value / whole - 1) < 0.01 > abs(sum(weights) / whole - 1) for whole in (1, 100))


def _numbers(path: str | Path, cells: Mapping[str, str]) -> dict[str, float]:
    values = parse_numbers(list(cells.values()), str(path))
    if missing := [s for s, value in zip(cells, values, strict=True) if not np.isfinite(value)]:
        raise InputError(f"{path} has no number for {listing(missing)}. Give one or drop the row.")
    return dict(zip(cells, values.tolist(), strict=True))
