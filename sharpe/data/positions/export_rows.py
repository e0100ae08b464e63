"""Finds the rows of positions in a holdings file, and the account that each belongs to."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import takewhile

from sharpe.data.parsing.asset_tables import AssetTable, Rows, find_asset_tables
from sharpe.data.parsing.date_shapes import is_day
from sharpe.data.parsing.numbers import is_missing, looks_numeric
from sharpe.data.parsing.vocabulary import is_registry_number, key
from sharpe.errors import AmbiguityError, InputError
from sharpe.text import alternatives, listing, suggestion
from sharpe.wording import option

# The columns that a user may name, and the others that are read.
NAMEABLE = ("symbol", "shares", "price", "value", "currency", "account", "date")
MEANINGS = (*NAMEABLE, "account_name", "description", "side", "exchange_rate")
# How a position is financed, which some brokers call its account type.
FINANCING = {"cash", "margin", "short", "long"}

_KIND_OF_ROW = {"type", "typ", "tipo", "art", "operation", "transaction", "transaktion"}
_SALES = {"sell", "sold", "sale", "verkauf", "vente", "venta", "vendita", "verkoop"}
_ACCOUNT_TITLE = re.compile(r"positions for (?:account )?(.+?)\s+as of\b", re.IGNORECASE)
_ACCOUNT_WORD = re.compile(
    "acc(?:oun)?t|konto|depot|compte|cuenta|^cont[oa]|rekening|portfolio|portefeuille|client|kunde"
    "|owner|wallet|custodian|broker$|^(?:holder|inhaber|titulaire|registration|wrapper|entity"
    "|mandate?|plan|sleeve|book)$|口座|账户|帳戶|계좌|счет"
)
_ACCOUNT_KIND = re.compile(
    r"(?:(?:roth|traditional|rollover|sep) )?ira|roth|40[13]\(?[kb]\)?|hsa|taxable|joint|individual"
    r"|brokerage|[jln]?isa|sipp|gia|tfsa|rrsp|pea|cto|isk"
)
_ACCOUNT_NUMBER = re.compile(r"(?:D?U|[FXZ])\d{6,8}")  # Interactive Brokers' and Fidelity's
_LONG_NUMBER = re.compile(r"[A-Z]{1,3}-?\d{5,}|\d+-\d{4,}(?:-\d+)?|\d{7,}")
_PENCE = re.compile(r"\((?:p|pence|GBX|GBp)\)|\b(?:[Pp]ence|GBX|GBp)$")
_CURRENCY = re.compile(
    r"\b(?:USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|INR|PLN|CZK|HUF|CNH|CNY)\b|[€£₹]"
)
_SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR"}


@dataclass(frozen=True)
class ExportRow:
    """The cells of one row by meaning, blank where the file has no such column.

    `table` counts the file's tables. `currency` is the price's, and `value_currency` the value's.
    """

    table: int
    header: tuple[str, ...]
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
    exchange_rate: str = ""
    value_currency: str = ""
    in_pence: bool = False

    @property
    def label(self) -> str:
        return self.symbol or self.description


def position_rows(
    source: str, lines: Rows, named: Mapping[str, str], account: str | None
) -> tuple[list[ExportRow], Rows]:
    """The rows of every table of positions, and the lines above the first.

    `named` are the user's headers by meaning. `account` is the one asked for.
    """
    _check_named(source, lines, named)
    tables = find_asset_tables(source, lines, "shares", named)
    headers = set(tables[0].header) - {""}
    preamble = list(takewhile(lambda line: not headers <= set(line), lines))
    if not (tables := [table for table in tables if not _lists_trades(table)]):
        raise InputError(f"{source} lists trades, not positions. Export the positions.")
    found: list[ExportRow] = []
    titled = ""
    for number, table in enumerate(tables):
        if match := _ACCOUNT_TITLE.match(table.title):
            titled = match[1]
        elif table.title and (len(tables) > 1 or re.search(r"\.\.\.\d+$", table.title)):
            titled = table.title
        columns = _columns(table)
        if "account" not in columns and "account_name" not in columns:
            columns |= _account_column(table, columns, account)
        found += _rows(table, number, columns, titled)
    return found, preamble


def currency_in(text: str) -> str:
    found = _CURRENCY.search(text)
    return _SIGNS.get(found[0], found[0]) if found else ""


def naming(*meanings: str) -> str:
    """How to name the columns of these meanings."""
    return " and ".join(option("rebalance.columns", f"{each}=HEADER") for each in meanings)


def _check_named(source: str, lines: Rows, named: Mapping[str, str]) -> None:
    cells = {cell.casefold(): cell for line in lines for cell in line if cell} if named else {}
    for meaning, header in named.items():
        if meaning not in NAMEABLE:
            raise InputError(
                f"{option('rebalance.columns')} names {meaning!r}. Use {alternatives(NAMEABLE)}."
            )
        if header.casefold() not in cells:
            hint = suggestion(header, cells.values())
            raise InputError(
                f"{source} has no column headed {header!r} ({option('rebalance.columns')}).{hint}"
            )


def _lists_trades(table: AssetTable) -> bool:
    """Purchases that are valued at today's price are lots, as in Yahoo's portfolios."""
    places = table.places("activity")
    kinds = [at for at, cell in enumerate(table.header) if key(cell) in _KIND_OF_ROW]
    if any(row[at].casefold() in _SALES for row in table.rows for at in kinds):
        return True
    if "currentprice" not in map(key, table.header):
        return bool(places)
    places = [at for at, cell in enumerate(table.header) if key(cell) == "transactiontype"]
    return any(row[at].casefold() not in ("", "buy") for row in table.rows for at in places)


def _columns(table: AssetTable) -> dict[str, int]:
    columns = {meaning: table.places(meaning) for meaning in MEANINGS}
    first = table.header if any(table.header) else table.rows[0]
    if not any(table.header) and len(first) == 2 and looks_numeric(first[1]):
        return {"symbol": 0, "shares": 1}
    if lacking := [meaning for meaning in ("symbol", "shares") if not columns[meaning]]:
        remedy = f", or name them with {naming(*lacking)}" if any(table.header) else ""
        raise AmbiguityError(
            f"{table.source} needs a column of symbols and one of shares, but has "
            f"{listing((cell[:30] for cell in first if cell), 20)}. Head them symbol and "
            f"shares{remedy}.",
            "columns",
            filter(None, table.header),
        )
    for meaning in ("symbol", "shares"):
        if len(columns[meaning]) > 1:
            twice = table.header[columns[meaning][0]]
            raise InputError(f"{table.source} has two {twice!r} columns. Keep one.")
    return {meaning: places[0] for meaning, places in columns.items() if places}


def _account_column(
    table: AssetTable, columns: Mapping[str, int], wanted: str | None
) -> dict[str, int]:
    """Under a header that is not known, the cells must tell that they name accounts."""
    symbols = [row[columns["symbol"]] for row in table.rows]
    for place, header in enumerate(table.header):
        if place in columns.values() or "%" in header or is_registry_number(header):
            continue
        cells = [row[place] for row in table.rows]
        names = {cell for cell in cells if not is_missing(cell)}
        folded = set(map(str.casefold, names))
        if wanted is not None and wanted.strip().casefold() in folded - {"all"}:
            return {"account": place}
        amounts = any(looks_numeric(name) and not name.isdecimal() for name in names)
        amounts &= not re.search("(?:number|nummer|numero|nr|no|id)$", key(header))
        if not names or amounts or folded <= FINANCING or any(map(is_day, names)):
            continue
        # A security's number goes with one symbol, and an account's with many.
        shared = len({pair for pair in zip(cells, symbols, strict=True) if all(pair)}) > len(names)
        if (
            (
                _ACCOUNT_WORD.search(key(header))
                and not re.search("weight|value|total|percent|pct", key(header))
            )
            or all(map(_ACCOUNT_NUMBER.fullmatch, names))
            or (len(names) > 1 and all(map(_ACCOUNT_KIND.fullmatch, folded)))
            or (shared and len(names) > 1 and all(map(_LONG_NUMBER.fullmatch, names)))
        ):
            return {"account": place}
    return {}


def _rows(
    table: AssetTable, number: int, columns: Mapping[str, int], account: str
) -> Iterator[ExportRow]:
    header, keys = tuple(table.header), list(map(key, table.header))
    price, value = (header[columns[each]] if each in columns else "" for each in ("price", "value"))
    for cells in table.rows:
        # NA is a ticker, and as a quantity it is nothing.
        read = {
            meaning: cells[place]
            for meaning, place in columns.items()
            if (cells[place].strip("-") if meaning == "symbol" else not is_missing(cells[place]))
        }
        read.setdefault("account", read.get("account_name", account))
        row = ExportRow(number, header, tuple(cells), **read)  # type: ignore[arg-type]
        unbought = "purchaseprice" in keys and not cells[keys.index("purchaseprice")]
        if unbought and row.price and not row.shares and not row.value:
            continue  # only watched
        if is_day(row.symbol) and not row.symbol.isdecimal():
            continue  # a lot under its position
        pence = bool(_PENCE.search(price) or re.search(r"\dp$", row.price))
        own = row.currency or currency_in(f"{row.price} {price} {row.value} {row.shares} {value}")
        yield replace(
            row,
            price=row.price.removesuffix("p"),
            currency="GBP" if pence else own,
            value_currency=currency_in(f"{row.value} {value}") or ("GBP" if pence else own),
            in_pence=pence,
        )
