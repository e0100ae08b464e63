"""Adds up the rows of one account into its shares and cash."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import compress
from pathlib import Path

from sharpe.data.parsing.rows import read_rows
from sharpe.data.parsing.source import Uploads, read_source
from sharpe.data.positions.accounts import check_unnamed_account, choose_account
from sharpe.data.positions.amounts import (
    Entry,
    are_totals,
    check_total,
    is_priced_per_share,
    with_numbers,
)
from sharpe.data.positions.brokers import as_tables, flex_xml
from sharpe.data.positions.cash_rows import (
    cash_above,
    cash_amount,
    cash_currency,
    cash_notices,
    is_cash,
    without_cash_totals,
)
from sharpe.data.positions.export_rows import position_rows
from sharpe.data.positions.repeats import (
    check_lots,
    check_one_day,
    check_one_list,
    mixed_days,
    without_lots_of_summaries,
)
from sharpe.data.positions.unnamed_accounts import check_groups
from sharpe.errors import InputError
from sharpe.notices import Notice
from sharpe.text import listing
from sharpe.wording import option

MAX_ROWS = 50_000  # a longer file holds trades or prices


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


def read_positions(
    path: str | Path,
    uploads: Uploads,
    account: str | None,
    cash_symbols: Iterable[str],
    columns: Mapping[str, str] | None,
    add_lots: bool,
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
    entries = with_numbers(
        [*without_lots_of_summaries(rows), *cash_above(preamble, rows, source)], source
    )
    warnings: list[Notice] = []
    if not any(each.row.account for each in entries):
        warnings += check_unnamed_account(account, rows[0], preamble, source)
    else:
        account, entries = choose_account(entries, account, source)
    totals = are_totals(entries)
    held = [each for each, total in zip(entries, totals, strict=True) if not total]
    check_one_day([each.row for each in held], source, "date" in named)
    warnings += () if add_lots else mixed_days([each.row for each in held], source)
    cash_names = {symbol.casefold() for symbol in cash_symbols}
    cash = [each for each in held if is_cash(each, cash_names)]
    if len(cash) > 1:  # the cash above a table is the sum of any in it
        held = [each for each in held if each.row.table >= 0]
        cash = [each for each in cash if each.row.table >= 0]
    assets = [each for each in held if not is_cash(each, cash_names)]
    cash = without_cash_totals(cash, source)
    warnings += check_total(list(compress(entries, totals)), assets, cash, source)
    warnings += _check_repeats(held, add_lots, source)
    if account is None and not add_lots:
        warnings += check_groups([e.row for e in assets], [e.row for e in cash], source)
    return _add_up(assets, cash, account, warnings, source)


def _check_repeats(held: Sequence[Entry], add_lots: bool, source: str) -> Iterator[Notice]:
    groups = defaultdict(list)
    for entry in held:
        groups[entry.row.account, entry.row.label].append(entry)
    repeated = [group for group in groups.values() if len(group) > 1 and group[0].row.label]
    for group in () if add_lots else repeated:
        amounts = [each.value if math.isnan(each.shares) else each.shares for each in group]
        if len({each.row.value_currency for each in group}) == 1:
            check_lots([each.row for each in group], amounts, source)
        elif not is_cash(group[0], set()):
            raise InputError(
                f"{source} has {group[0].row.label} in several currencies. Give each listing a "
                "symbol of its own."
            )
    cash = [group for group in repeated if is_cash(group[0], set())]
    assets = [group for group in repeated if not is_cash(group[0], set())]
    one_currency = all(len({each.row.value_currency for each in group}) == 1 for group in cash)
    # Two lists that share no symbol still have their cash in two places.
    places = [[held.index(each) for each in group] for group in cash]
    apart = any(not is_cash(each, set()) for own in places for each in held[own[0] : own[-1]])
    apart &= len({each.row.table for each in held}) == 1
    if cash and (assets or apart) and one_currency and not add_lots:
        check_one_list([[each.row for each in group] for group in repeated], source)
    if names := list(dict.fromkeys(group[0].row.label for group in repeated)):
        message = f"{source} has several rows of {listing(names)}; they are added up."
        yield Notice(message, "lots-added", "info", assets=names)


def _add_up(
    assets: Sequence[Entry],
    cash: Sequence[Entry],
    account: str | None,
    warnings: list[Notice],
    source: str,
) -> Positions:
    amounts = [(each.row, cash_amount(each, source)) for each in cash]
    currency = cash_currency([row for row, amount in amounts if amount], source)
    # Values in one currency can be compared, even where the cash does not say which it is in.
    valued = {each.row.value_currency for each in assets} - {""}
    common = currency or (valued.pop() if len(valued) == 1 else "")
    shares: dict[str, Decimal] = defaultdict(Decimal)
    values: dict[str, float] = {}
    prices = {}
    for entry in assets:
        row, count = entry.row, _count(entry, source)
        shares[row.label] += Decimal(repr(count))
        if is_priced_per_share(entry) and row.currency in ("", currency):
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
        (*warnings, *cash_notices(amounts, currency, source)),
    )


def _count(entry: Entry, source: str) -> float:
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
    owed = entry.value < 0 and is_priced_per_share(entry)
    return -abs(entry.shares) if owed or row.side.casefold() in ("short", "s") else entry.shares
