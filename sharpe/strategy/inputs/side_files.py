"""The small tables beside a strategy: weights, groups, coefficients and costs."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from sharpe.data.parsing.asset_tables import header_places, is_data, read_column
from sharpe.data.parsing.numbers import is_missing
from sharpe.data.parsing.rows import read_rows
from sharpe.data.parsing.source import Uploads, read_source
from sharpe.data.parsing.vocabulary import is_total, key, rank
from sharpe.data.positions.brokers import as_tables, flex_xml
from sharpe.data.positions.export_rows import currency_in
from sharpe.errors import InputError
from sharpe.text import listing
from sharpe.wording import option

ROUNDING = 0.01  # weights typed to a few digits miss their total by up to this much


def read_weights(path: str | Path, uploads: Uploads = None) -> dict[str, float]:
    """The weights in a `symbol,weight` file or a fund's list of holdings, as fractions.

    They are taken as percent if they or their header say so, or if they sum to 100. A CASH row is
    kept. A total row is not, and neither are a fund's own rows of cash and derivatives.

    Args:
        path: The file, as CSV or Excel.
        uploads: Contents by file name. With them, `path` is looked up there and never on disk.
            Default: none.

    Example:
        >>> from sharpe.strategy import read_weights
        >>> read_weights("w.csv", {"w.csv": b"symbol,weight\\nSPY,60%\\nIEF,40%"})
        {'SPY': 0.6, 'IEF': 0.4}
    """
    return read_fund(path, uploads)[0]


def read_fund(path: str | Path, uploads: Uploads) -> tuple[dict[str, float], float]:
    """The weights as by `read_weights`, and that of the fund's cash and derivatives."""
    column = read_column(path, uploads, "weight")
    header, cells, weights = column.header, column.cells, column.numbers()
    amounts = (rank(header, meaning) for meaning in ("shares", "value", "price"))
    if key(header) == "amount" or any(found is not None for found in amounts):
        raise InputError(f"{path} lists {header}, not weights. It needs symbol,weight rows.")
    *others, last = weights
    if not last or is_total(last):
        sums = weights[last], sum(weights[symbol] for symbol in others)
        if any(all(abs(each / whole - 1) < ROUNDING for each in sums) for whole in (1, 100)):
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
        weights = {symbol: weight / 100 for symbol, weight in weights.items()}
    cash = sum(weights.pop(label) for label in column.cash)
    return weights, cash


def what_it_lists(path: Path, uploads: Uploads, named: Mapping[str, str]) -> str:
    """`weight`, `shares` or `value`, going by the headers. `named` are the user's own."""
    if flex_xml(str(path), read_source(path, uploads)):
        return "shares"
    rows = read_rows(path, uploads)
    rows = [row for row in as_tables(str(path), rows, "all", bool(named)) if not is_data(row)]
    for meaning in ("weight", "shares", "value"):
        if any(header_places(row, meaning, named) for row in rows if sum(map(bool, row)) > 1):
            return meaning
    return "weight"


def read_values(path: Path, uploads: Uploads) -> dict[str, float]:
    """Each row's share of the money in a `symbol,value` file."""
    column = read_column(path, uploads, "value")
    values = column.numbers()
    cash = sum(values.pop(label) for label in column.cash)
    values = {symbol: value for symbol, value in values.items() if symbol and not is_total(symbol)}
    whole = cash + sum(values.values())
    for symbol, stated in column.numbers().items():
        is_sum = symbol not in values and symbol not in column.cash
        if is_sum and not abs(stated - whole) <= ROUNDING * whole:
            raise InputError(
                f"The rows of {path} come to {whole:,.2f}, but its total is {stated:,.2f}. Add "
                "the rows that are missing, or drop the total."
            )
    if whole <= 0:
        raise InputError(f"The rows of {path} come to {whole:,.2f}, so they have no weights.")
    if len(signs := {currency_in(cell) for cell in column.cells.values()} - {""}) > 1:
        raise InputError(
            f"{path} has values in {listing(sorted(signs))}. Give them in one currency."
        )
    return {symbol: value / whole for symbol, value in values.items()}


def read_coefficients(
    path: str | Path, uploads: Uploads, name: str, column: str | None
) -> dict[str, float]:
    """One number per asset, from `column` or the column called `name`. Blanks are left out."""
    setting = f"constraints.linear.{name}.column"
    return read_column(path, uploads, "number", column, setting, usual=name).filled().numbers()


def read_costs(path: str | Path, uploads: Uploads) -> dict[str, float]:
    """Basis points per asset. A cost with a % sign is converted."""
    column = read_column(path, uploads, "cost").filled()
    unsigned = 100 if "%" in column.header else 1
    return {
        symbol: cost * (10_000 if "%" in column.cells[symbol] else unsigned)
        for symbol, cost in column.without_total().items()
    }


def read_groups(path: str | Path, uploads: Uploads, column: str | None) -> dict[str, list[str]]:
    """The members of each group of a `symbol,group` file."""
    read = read_column(path, uploads, "group", column, "constraints.group_column")
    groups: dict[str, list[str]] = {}
    spellings: dict[str, str] = {}
    for symbol, group in read.cells.items():
        # NA can be North America.
        if group == "NA" or not (is_missing(group) or group.casefold() == "unassigned"):
            # Two spellings of one sector would each get the whole limit.
            letters = re.sub(r"[\s_]|\.$|-(?=\w)", "", unicodedata.normalize("NFKC", group))
            first = spellings.setdefault(letters.casefold(), group)
            if first != group:
                raise InputError(f"{path} has both {first!r} and {group!r}. Spell them alike.")
            groups.setdefault(group, []).append(symbol)
    if not groups:
        raise InputError(
            f"{path} has no sectors or other groups: its column {read.header or 2!r} is empty or "
            f"'-' on every row. Fill it in, or choose another with "
            f"{option('constraints.group_column')}."
        )
    return groups
