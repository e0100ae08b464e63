"""Reads one account's shares and cash from a plain file or a broker's export."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from sharpe.data import AmbiguityError, parse_numbers, read_rows
from sharpe.data.parsing.numbers import looks_numeric
from sharpe.data.parsing.source import Uploads
from sharpe.data.parsing.vocabulary import is_total
from sharpe.errors import InputError
from sharpe.rebalance.export_rows import ExportRow, position_rows
from sharpe.rebalance.orders import exact, quantity
from sharpe.text import listing
from sharpe.wording import option

MAX_ROWS = 50_000
# Beyond this a float no longer counts cents.
MAX_AMOUNT = 1e13

_CASH = re.compile(
    r"\$?cash\$?|(?:[a-z]{3} cash|cash [a-z]{3}|cash \([a-z]{3}\))|[a-z]+\*\*|pending activity"
    r"|cash (?:&|and) (?:cash investments|money market|(?:cash )?equivalents)"
    r"|cash (?:balance|sweep|account)|futures cash"
)
_HELD_AS_CASH = re.compile(r"\b(?:cash|money market|sweep)\b")
_CURRENCY = re.compile(r"\b(?:USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|INR)\b|[€£₹]")
_SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR"}


@dataclass(frozen=True)
class Holdings:
    """Shares by the broker's symbol, negative when short. `prices` are the export's own.

    `currency` is a code, or "$" where the file does not say which dollar.
    """

    shares: Mapping[str, float]
    cash: float = 0.0
    account: str | None = None
    currency: str | None = None
    prices: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, amount in (*self.shares.items(), ("the cash", self.cash)):
            if not abs(amount) < MAX_AMOUNT:
                raise InputError(
                    f"The holdings give {amount:g} for {name}. It must be under {MAX_AMOUNT:g}."
                )


@dataclass(frozen=True)
class _Entry:
    """A row with its numbers read; NaN where it has none."""

    row: ExportRow
    shares: float
    price: float
    value: float


def read_holdings(
    path: str | Path,
    uploads: Uploads = None,
    *,
    account: str | None = None,
    cash_symbols: Iterable[str] = (),
) -> Holdings:
    """The holdings in a file. With `uploads`, the name is looked up there and never on disk.

    A file of several accounts raises an `AmbiguityError` that lists them, unless `account` is
    the number, the name or the last digits of one, or "all".
    """
    source, lines = str(path), read_rows(path, uploads)
    if len(lines) > MAX_ROWS:
        raise InputError(f"{source} has over {MAX_ROWS:,} rows. Is it a file of holdings?")
    rows = position_rows(lines, source)
    if not rows:
        raise InputError(f"{source} has a header but no holdings. Add at least a CASH row.")
    # The whole file settles its decimal mark, whichever account is chosen.
    cells = [cell for row in rows for cell in (row.shares, row.price, row.value)]
    numbers = parse_numbers(cells, source).reshape(-1, 3).tolist()
    entries = [_Entry(row, *values) for row, values in zip(rows, numbers, strict=True)]
    name, chosen = _choose(entries, account, source)
    return _add_up(chosen, name, {symbol.casefold() for symbol in cash_symbols}, source)


def _choose(
    entries: list[_Entry], wanted: str | None, source: str
) -> tuple[str | None, list[_Entry]]:
    names = {each.row.account: each.row.account_name for each in entries if each.row.account}
    if not names or (wanted is None and len(names) == 1):
        return next(iter(names), wanted), entries
    word = (wanted or "").strip().casefold()
    if word == "all":
        return "all", entries
    matches = [key for key, name in names.items() if word in (key.casefold(), name.casefold())] or [
        key
        for key in names
        if key.casefold().endswith(word) or key.casefold().startswith(f"{word} ")
    ]
    if not word or len(matches) != 1:
        known = listing(
            key if name in ("", key) else f"{key} ({name})" for key, name in names.items()
        )
        fault = "several accounts" if wanted is None else f"no single account {wanted!r}"
        raise AmbiguityError(
            f"{source} has {fault}. Choose from {known} with {option('rebalance.account')}, or pool"
            f" them with {option('rebalance.account', 'all')}.",
            "account",
            (*names, "all"),
        )
    if len(names) == 1:
        return matches[0], entries
    if stray := [each.row for each in entries if not each.row.account and not _is_total(each)]:
        raise InputError(f"{source}: the row of {stray[0].label} names no account. Fill it in.")
    return matches[0], [each for each in entries if each.row.account == matches[0]]


def _add_up(
    entries: Sequence[_Entry], account: str | None, cash_symbols: set[str], source: str
) -> Holdings:
    held = [each for each in entries if not _is_total(each)]
    _check_snapshot([each.row for each in held], source)
    shares: dict[str, Decimal] = defaultdict(Decimal)
    prices: dict[str, float] = {}
    cash: list[tuple[ExportRow, float]] = []
    counts: Counter[tuple[str, str]] = Counter()
    warnings = list(_check_total(entries, source))
    for entry in held:
        row = entry.row
        if "%" in row.shares:
            raise InputError(f"{source} gives {row.shares} for {row.label}. Give shares.")
        if _is_cash(entry, cash_symbols):
            cash.append((row, _cash_amount(entry, source)))
        elif not row.label:
            raise InputError(
                f"{source} has a row with no symbol: {listing(filter(None, row.cells))}."
            )
        elif math.isnan(entry.shares):
            raise InputError(
                f"{source} has no number of shares for {row.label}. Give one, drop the row, or "
                "list it in rebalance.cash_symbols if it is cash."
            )
        else:
            short = row.side.casefold() == "short"
            shares[row.label] += exact(-abs(entry.shares) if short else entry.shares)
            counts[row.account, row.label] += 1
            if _is_priced_per_share(entry):
                prices[row.label] = entry.price
    if repeated := [symbol for (_, symbol), count in counts.items() if count > 1]:
        warnings.append(f"{source} has several rows of {listing(repeated)}; they are added up.")
    if not cash:
        warnings.append(f"{source} has no CASH row for this account, so the cash is 0.")
    elif len(cash) > 1 or cash[0][0].label.casefold() != "cash":
        parts = listing(f"{row.label} ({quantity(amount)})" for row, amount in cash)
        warnings.append(f"Counted as cash: {parts}.")
    currency = _cash_currency([row for row, amount in cash if amount], source)
    foreign = {each.row.label for each in held if _currency(each.row) not in (None, currency)}
    in_dollars = any("$" in each.row.value + each.row.price + each.row.shares for each in held)
    return Holdings(
        shares={symbol: float(count) for symbol, count in shares.items() if count},
        cash=float(sum(exact(amount) for _, amount in cash)),
        account=account,
        currency=currency or ("$" if in_dollars else None),
        prices={symbol: price for symbol, price in prices.items() if symbol not in foreign},
        warnings=tuple(warnings),
    )


def _is_total(entry: _Entry) -> bool:
    label = entry.row.label or next(filter(None, entry.row.cells))
    # A stock called SUM or TOTAL has a price, or is written in capitals beside its shares.
    stock = entry.shares != 0 and math.isfinite(entry.shares)
    stock = stock and (entry.price > 0 or label == "SUM")
    return is_total(label) and not stock


def _is_cash(entry: _Entry, cash_symbols: set[str]) -> bool:
    label = entry.row.label.casefold()
    if label in cash_symbols:
        return True
    if entry.price > 0 and entry.price != 1:  # CASH and USD are tickers too
        return False
    if _CASH.fullmatch(label):
        return True
    uncounted = math.isnan(entry.shares) and math.isfinite(entry.value)
    if _CURRENCY.fullmatch(entry.row.label):
        return uncounted or entry.price == 1
    unnamed = entry.row.symbol.casefold() in ("", "null")
    return (uncounted or unnamed) and bool(_HELD_AS_CASH.search(entry.row.description.casefold()))


def _cash_amount(entry: _Entry, source: str) -> float:
    if math.isfinite(entry.value):
        return entry.value
    if math.isfinite(entry.shares):
        return entry.shares * (entry.price if entry.price > 0 else 1)
    row = entry.row
    # Some brokers put pending activity under the wrong heading.
    amounts = [cell for cell in row.cells if looks_numeric(cell) and cell != row.account]
    if row.label.casefold() != "pending activity" or len(amounts) != 1:
        raise InputError(f"{source} has no amount for {row.label}. Give one, such as 0.")
    return float(parse_numbers(amounts, source)[0])


def _is_priced_per_share(entry: _Entry) -> bool:
    """Bonds are quoted per 100 and options per share of the underlying."""
    worth = abs(entry.shares * entry.price)
    return entry.price > 0 and not abs(worth - abs(entry.value)) > 0.02 * worth


def _check_snapshot(rows: Sequence[ExportRow], source: str) -> None:
    """Adding up is right for lots, and wrong for trades, for several days and for a row twice."""
    if any(row.side.casefold() in ("buy", "sell") for row in rows):
        raise InputError(f"{source} lists buys and sells, not positions. Export the positions.")
    dates = Counter(label for label, _ in {(row.label, row.date) for row in rows})
    if dated := sorted(label for label, count in dates.items() if count > 1):
        raise InputError(
            f"{source} has {listing(dated, 3)} on several dates. Keep one day's positions, "
            "or drop the date column if they are lots to add up."
        )
    if twice := [row.label for row, count in Counter(rows).items() if count > 1]:
        raise InputError(
            f"{source} has the same row of {listing(twice)} twice. Drop one, or add them up."
        )


def _check_total(entries: Sequence[_Entry], source: str) -> Iterable[str]:
    totals = [each.value for each in entries if _is_total(each) and math.isfinite(each.value)]
    found = sum(each.value for each in entries if not _is_total(each) and math.isfinite(each.value))
    # Either a grand total or the sum of the subtotals will do.
    if totals and all(abs(found - t) > 1 + 0.001 * abs(t) for t in (*totals, sum(totals))):
        yield (
            f"The rows of {source} come to {found:,.2f}, but its total is {totals[-1]:,.2f}. "
            "Check that no position is missing."
        )


def _currency(row: ExportRow) -> str | None:
    if row.currency:
        return row.currency
    found = _CURRENCY.search(f"{row.value} {row.price} {row.shares}")
    return _SIGNS.get(found[0], found[0]) if found else None


def _cash_currency(rows: Sequence[ExportRow], source: str) -> str | None:
    named = [
        found[0].upper() if (found := _CURRENCY.search(row.label.upper())) else _currency(row)
        for row in rows
    ]
    if len(currencies := sorted({name.upper() for name in named if name})) > 1:
        raise InputError(
            f"{source} has cash in {listing(currencies)}. Keep the row of the account's currency."
        )
    return currencies[0] if currencies else None
