"""Adds up the rows of one account into its shares and cash."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from sharpe.data.parsing.asset_tables import Rows
from sharpe.data.parsing.numbers import looks_numeric, parse_numbers
from sharpe.data.parsing.rows import read_rows
from sharpe.data.parsing.source import Uploads, read_source
from sharpe.data.parsing.vocabulary import is_total, key
from sharpe.data.positions.brokers import CONVERTED_CASH, as_tables, flex_xml
from sharpe.data.positions.export_rows import ExportRow, currency_in, naming, position_rows
from sharpe.data.positions.repeats import check_lots, check_one_day, without_lots_of_summaries
from sharpe.errors import AmbiguityError, InputError
from sharpe.notices import Notice
from sharpe.text import listing
from sharpe.wording import option

MAX_ROWS = 50_000

_CASH = re.compile(
    r"\$*cash\$?|(?:[a-z]{3} cash|cash [a-z]{3}|cash \([a-z]{3}\))|[a-z]+\*\*|pending activity"
    r"|cash (?:&|and) (?:cash investments|money market|(?:cash )?equivalents)"
    rf"|cash (?:balance|sweep|account)|futures cash|total cash|{CONVERTED_CASH.casefold()}"
)
_HELD_AS_CASH = re.compile(r"\b(?:cash|money market|sweep)\b")
# A value further than this from shares × price is not of shares at that price.
_SAME_VALUE = 0.02


@dataclass(frozen=True)
class Positions:
    """`values` are the file's own in the account's currency, and NaN where it has another."""

    source: str
    shares: dict[str, float]
    cash: float
    account: str | None
    currency: str | None
    prices: dict[str, float]
    values: dict[str, float]
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class _Entry:
    """A row with its numbers read; NaN where it has none."""

    row: ExportRow
    shares: float
    price: float
    value: float
    exchange_rate: float


def read_positions(
    path: str | Path,
    uploads: Uploads = None,
    *,
    account: str | None = None,
    cash_symbols: Iterable[str] = (),
    columns: Mapping[str, str] | None = None,
    add_lots: bool = False,
) -> Positions:
    """The arguments are those of `sharpe.rebalance.read_holdings`."""
    source, content, named = str(path), read_source(path, uploads), columns or {}
    lines = flex_xml(source, content) or read_rows(source, {source: content})
    if len(lines) > MAX_ROWS:
        raise InputError(f"{source} has over {MAX_ROWS:,} rows. Is it a file of holdings?")
    lines = as_tables(source, lines, account, bool(named))
    rows, preamble = position_rows(source, lines, named, account)
    if not rows:
        raise InputError(f"{source} has a header but no holdings. Add at least a CASH row.")
    entries = _with_numbers(
        [*without_lots_of_summaries(rows), *_cash_above(preamble, rows)], source
    )
    warnings = []
    if not any(each.row.account for each in entries):
        warnings += _unnamed_account(account, rows[0], preamble, source)
    else:
        account, entries = _choose(entries, account, source)
    totals = _totals(entries)
    held = [each for each, total in zip(entries, totals, strict=True) if not total]
    check_one_day([each.row for each in held], source, "date" in named)
    cash_names = {symbol.casefold() for symbol in cash_symbols}
    cash = [each for each in held if _is_cash(each, cash_names)]
    if len(cash) > 1:  # the cash above a table is the sum of any in it
        held = [each for each in held if each.row.table >= 0]
        cash = [each for each in cash if each.row.table >= 0]
    warnings += _check_total(
        [e for e, total in zip(entries, totals, strict=True) if total], held, source
    )
    warnings += _check_repeats(held, add_lots, source)
    assets = [each for each in held if not _is_cash(each, cash_names)]
    return _add_up(assets, cash, account, warnings, source)


def _cash_above(preamble: Rows, rows: Sequence[ExportRow]) -> list[ExportRow]:
    """Hargreaves Lansdown gives the cash above the table, as `Total cash:,5000`."""
    if len({row.account for row in rows} - {""}) > 1:
        return []  # it could be that of any of them
    lines = [[cell for cell in line if cell] for line in preamble]
    return [
        ExportRow(
            -1,
            ("", ""),
            tuple(line),
            symbol=line[0].rstrip(":"),
            value=line[1],
            account=rows[0].account,
            value_currency=currency_in(line[1]) or rows[0].value_currency,
        )
        for line in lines
        if len(line) > 1 and key(line[0]) in ("totalcash", "cashbalance") and looks_numeric(line[1])
    ][:1]


def _with_numbers(rows: Sequence[ExportRow], source: str) -> list[_Entry]:
    # The whole file settles its decimal mark, whichever account is chosen.
    cells = [cell for r in rows for cell in (r.shares, r.price, r.value, r.exchange_rate)]
    numbers = parse_numbers(cells, source).reshape(-1, 4).tolist()
    return [
        _Entry(row, shares, price / 100 if row.in_pence else price, value, rate)
        for row, (shares, price, value, rate) in zip(rows, numbers, strict=True)
    ]


def _unnamed_account(
    wanted: str | None, row: ExportRow, preamble: Rows, source: str
) -> Iterator[Notice]:
    """An account was perhaps asked for, and no row names one."""
    if wanted is None or (word := wanted.strip().casefold()) == "all":
        return
    if word and re.search(
        rf"{re.escape(word)}(?!\w)", " ".join(map(" ".join, preamble)).casefold()
    ):
        return
    asked = option("rebalance.account", wanted)
    if len(row.header) > 2 or preamble:
        raise InputError(
            f"{source} names no account, so {asked} cannot choose from it. Drop that, or name the "
            f"column of accounts with {naming('account')}."
        )
    yield Notice(
        f"{source} names no account, so all of it is taken to be the one of {asked}.",
        "account-not-named",
        setting="rebalance.account",
    )


def _choose(entries: list[_Entry], wanted: str | None, source: str) -> tuple[str, list[_Entry]]:
    names = {each.row.account: each.row.account_name for each in entries if each.row.account}
    names = {number: name for number, name in names.items() if not is_total(number)} or names
    if wanted is None and len(names) == 1:
        return next(iter(names)), entries
    word = (wanted or "").strip().casefold()
    if word == "all":
        return "all", entries
    matches = [n for n, name in names.items() if word in (n.casefold(), name.casefold())] or [
        n for n in names if n.casefold().endswith(word) or n.casefold().startswith(f"{word} ")
    ]
    if not word or len(matches) != 1:
        known = listing(n if name in ("", n) else f"{n} ({name})" for n, name in names.items())
        fault = "several accounts" if wanted is None else f"no single account {wanted!r}"
        raise AmbiguityError(
            f"{source} has {fault}. Choose from {known} with {option('rebalance.account')}, or pool"
            f" them with {option('rebalance.account', 'all')}.",
            "account",
            (*names, "all"),
        )
    if len(names) == 1:
        return matches[0], entries
    for each, total in zip(entries, _totals(entries), strict=True):
        if not each.row.account and not total:
            raise InputError(f"{source}: the row of {each.row.label} names no account. Fill it in.")
    return matches[0], [each for each in entries if each.row.account == matches[0]]


def _totals(entries: Sequence[_Entry]) -> list[bool]:
    """Which rows sum up others."""
    labels = {each.row.label.casefold() for each in entries}
    all_shares, all_values = _sum(e.shares for e in entries), _sum(e.value for e in entries)

    def sums_up(entry: _Entry) -> bool:
        label = entry.row.label or next(filter(is_total, entry.row.cells), "")
        part = re.fullmatch(r"(?:sub-?)?total (.+)|(.+) (?:sub-?)?total:?", label.casefold())
        if part and not _CASH.fullmatch(label.casefold()):
            unheld = math.isnan(entry.shares) and math.isnan(entry.price)
            if unheld or (part[1] or part[2]) in labels:
                return True
        if not is_total(label):
            return False
        if not abs(entry.shares) > 0 or not (entry.price > 0 or label == "SUM"):
            return True
        # A stock called TOTAL has a price too, but is worth its shares at that price.
        if math.isfinite(entry.value):
            whole = math.isclose(2 * entry.value, all_values, abs_tol=0.02)
            counted = math.isclose(2 * entry.shares, all_shares)
            return (whole and counted) or (entry.price > 0 and not _is_priced_per_share(entry))
        return (
            entry.price > 0
            and math.isclose(2 * entry.shares, all_shares)
            and (math.isclose(2 * entry.price, _sum(each.price for each in entries)))
        )

    return list(map(sums_up, entries))


def _check_total(totals: Sequence[_Entry], held: Sequence[_Entry], source: str) -> Iterator[Notice]:
    stated = [each.value for each in totals if math.isfinite(each.value)]
    found = _sum(each.value for each in held if each.row.table >= 0)
    # Either a grand total or the sum of the subtotals will do, each rounded.
    if stated and all(abs(found - t) > 1 + 0.001 * abs(t) for t in (*stated, sum(stated))):
        yield Notice(
            f"The rows of {source} come to {found:,.2f}, but its total is {stated[-1]:,.2f}. "
            "Check that no position is missing.",
            "holdings-total",
        )


def _check_repeats(held: Sequence[_Entry], add_lots: bool, source: str) -> Iterator[Notice]:
    groups = defaultdict(list)
    for entry in held:
        groups[entry.row.account, entry.row.label].append(entry)
    repeated = [group for group in groups.values() if len(group) > 1 and group[0].row.label]
    for group in () if add_lots else repeated:
        amounts = [each.value if math.isnan(each.shares) else each.shares for each in group]
        if len({each.row.value_currency for each in group}) == 1:
            check_lots([each.row for each in group], amounts, source)
        elif not _is_cash(group[0], set()):
            raise InputError(
                f"{source} has {group[0].row.label} in several currencies. Give each listing a "
                "symbol of its own."
            )
    if names := list(dict.fromkeys(group[0].row.label for group in repeated)):
        message = f"{source} has several rows of {listing(names)}; they are added up."
        yield Notice(message, "lots-added", "info", assets=names)


def _add_up(
    assets: Sequence[_Entry],
    cash: Sequence[_Entry],
    account: str | None,
    warnings: list[Notice],
    source: str,
) -> Positions:
    amounts = [(each.row, _cash_amount(each, source)) for each in cash]
    currency = _cash_currency([row for row, amount in amounts if amount], source)
    # Values in one currency can be compared, even where the cash does not say which it is in.
    valued = {each.row.value_currency for each in assets} - {""}
    common = currency or (valued.pop() if len(valued) == 1 else "")
    shares: dict[str, Decimal] = defaultdict(Decimal)
    values: dict[str, float] = {}
    prices = {}
    for entry in assets:
        row, count = entry.row, _count(entry, source)
        shares[row.label] += Decimal(repr(count))
        if _is_priced_per_share(entry) and row.currency in ("", currency):
            prices[row.label] = entry.price
        own = math.isfinite(entry.value)
        if own or entry.price > 0:
            worth = math.copysign(entry.value, count) if own else count * entry.price
            unit = row.value_currency if own else row.currency
            rate = 1.0 if unit in ("", common) else math.nan
            rate = entry.exchange_rate if entry.exchange_rate > 0 and unit == row.currency else rate
            values[row.label] = values.get(row.label, 0.0) + worth * rate
    in_dollars = any("$" in e.row.value + e.row.price + e.row.shares for e in (*assets, *cash))
    return Positions(
        source,
        {symbol: float(count) for symbol, count in shares.items() if count},
        float(sum(Decimal(repr(amount)) for _, amount in amounts)),
        account,
        currency or ("$" if in_dollars else None),
        prices,
        {symbol: value for symbol, value in values.items() if shares[symbol]},
        (*warnings, *_cash_notices(amounts, currency, source)),
    )


def _count(entry: _Entry, source: str) -> float:
    row = entry.row
    if not row.label:
        raise InputError(f"{source} has a row with no symbol: {listing(filter(None, row.cells))}.")
    if math.isnan(entry.shares):
        raise InputError(
            f"{source} has no number of shares for {row.label}. Give one, drop the row, or list it "
            f"in {option('rebalance.cash_symbols')} if it is cash."
        )
    if "%" in row.shares:
        raise InputError(f"{source} gives {row.shares} for {row.label}. Give shares.")
    return -abs(entry.shares) if row.side.casefold() == "short" else entry.shares


def _is_cash(entry: _Entry, cash_symbols: set[str]) -> bool:
    label = entry.row.label.casefold()
    if label in cash_symbols:
        return True
    if entry.price > 0 and entry.price != 1:  # CASH and USD are tickers too
        return False
    if _CASH.fullmatch(label):
        return True
    uncounted = math.isnan(entry.shares) and math.isfinite(entry.value)
    if label and currency_in(entry.row.label) == entry.row.label:
        return uncounted or entry.price == 1
    unnamed = entry.row.symbol.casefold() in ("", "null")
    return (uncounted or unnamed) and bool(_HELD_AS_CASH.search(entry.row.description.casefold()))


def _cash_amount(entry: _Entry, source: str) -> float:
    row = entry.row
    if "%" in row.shares:
        raise InputError(f"{source} gives {row.shares} for {row.label}. Give an amount.")
    if math.isfinite(entry.value):
        return entry.value
    if math.isfinite(entry.shares):
        return entry.shares * (entry.price if entry.price > 0 else 1)
    # Some brokers put pending activity under the wrong heading.
    amounts = [cell for cell in row.cells if looks_numeric(cell) and cell != row.account]
    if row.label.casefold() != "pending activity" or len(amounts) != 1:
        raise InputError(f"{source} has no amount for {row.label}. Give one, such as 0.")
    return float(parse_numbers(amounts, source)[0])


def _cash_currency(rows: Sequence[ExportRow], source: str) -> str:
    """A value that the broker has converted counts in the currency of its column."""
    named = {
        row.value_currency
        if row.value and row.currency not in ("", row.value_currency)
        else currency_in(row.label.upper()) or row.value_currency.upper()
        for row in rows
    }
    if len(currencies := sorted(named - {""})) > 1:
        raise InputError(
            f"{source} has cash in {listing(currencies)}. Keep the row of the account's currency."
        )
    return currencies[0] if currencies else ""


def _cash_notices(
    cash: Sequence[tuple[ExportRow, float]], currency: str, source: str
) -> Iterator[Notice]:
    if not cash:
        yield Notice(f"{source} has no CASH row for this account, so the cash is 0.", "no-cash-row")
    elif len(cash) > 1 or cash[0][0].label.casefold() != "cash":
        parts = listing(f"{row.label} ({amount:.15g})" for row, amount in cash)
        yield Notice(f"Counted as cash: {parts}.", "counted-as-cash", "info")
    if any(
        amount and (row.label == CONVERTED_CASH or row.currency.upper() not in ("", currency))
        for row, amount in cash
    ):
        yield Notice(
            f"Some of the cash in {source} is in another currency, and counts at the broker's rate."
            " Exchange it before the orders spend it.",
            "foreign-cash",
        )


def _is_priced_per_share(entry: _Entry) -> bool:
    """Bonds are quoted per 100 and options per share of the underlying."""
    worth = abs(entry.shares * entry.price)
    return entry.price > 0 and not abs(worth - abs(entry.value)) > _SAME_VALUE * worth


def _sum(numbers: Iterable[float]) -> float:
    return sum(filter(math.isfinite, numbers))
