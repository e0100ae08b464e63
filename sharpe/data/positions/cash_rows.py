"""Tells the rows of cash from those of assets, and how much they hold."""

import math
import re
from collections.abc import Iterator, Sequence

from sharpe.data.parsing.asset_tables import Rows
from sharpe.data.parsing.numbers import looks_numeric, parse_numbers
from sharpe.data.parsing.vocabulary import key
from sharpe.data.positions.amounts import Entry
from sharpe.data.positions.brokers import CONVERTED_CASH
from sharpe.data.positions.export_rows import ExportRow, currency_in
from sharpe.errors import InputError
from sharpe.notices import Notice
from sharpe.text import listing

_CASH = re.compile(
    r"\$*cash\$?|(?:[a-z]{3} cash|cash [a-z]{3}|cash \([a-z]{3}\))|[a-z]+\*\*|pending activity"
    r"|cash (?:&|and) (?:cash investments|money market|(?:cash )?equivalents)"
    r"|(?:available|free) cash|bargeld|guthaben|liquidit(?:ät|és|à)|efectivo"
    rf"|cash (?:balance|sweep|account)|futures cash|total cash|{CONVERTED_CASH.casefold()}"
)
_CASH_TOTAL = re.compile(r"(?:total|available|free) cash|cash balance")
_CENTS = 0.02  # rounded parts miss their total by less
_HELD_AS_CASH = re.compile(r"\b(?:cash|money market|sweep)\b")


def cash_above(preamble: Rows, rows: Sequence[ExportRow], source: str) -> list[ExportRow]:
    """Hargreaves Lansdown gives the cash above the table, as `Total cash:,5000`."""
    if len({row.account for row in rows} - {""}) > 1:
        return []  # it could be that of any of them
    for line in preamble:
        label, amount, *rest = [*filter(None, line), "", ""]
        if key(label) not in ("totalcash", "cashbalance") or not looks_numeric(amount):
            continue
        if rest and looks_numeric(rest[0]):  # as when a thousands mark splits the amount
            raise InputError(
                f"{source} gives its cash as both {amount} and {rest[0]}. Write it as one number, "
                "with no thousands mark."
            )
        currency = currency_in(" ".join([amount, *rest[:1]])) or rows[0].value_currency
        return [
            ExportRow(
                -1,
                ("", ""),
                (label, amount),
                symbol=label.rstrip(":"),
                value=amount,
                account=rows[0].account,
                value_currency=currency,
            )
        ]
    return []


def is_cash(entry: Entry, cash_symbols: set[str]) -> bool:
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


def cash_amount(entry: Entry, source: str) -> float:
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


def without_cash_totals(cash: Sequence[Entry], source: str) -> list[Entry]:
    """A total or a balance beside its parts, or the part that is free, is no further cash."""
    kept: list[Entry] = []
    for account in dict.fromkeys(each.row.account for each in cash):
        own = [each for each in cash if each.row.account == account]
        wholes = [each for each in own if _CASH_TOTAL.fullmatch(each.row.label.casefold())]
        parts = [each for each in own if each not in wholes]
        if len({each.row.label for each in wholes}) + bool(parts) < 2:
            kept += own
            continue
        parts = parts or wholes[:1]
        amount = sum(cash_amount(each, source) for each in parts)
        if all(abs(cash_amount(each, source) - amount) < _CENTS for each in wholes):
            kept += parts
        elif [each.row.label.casefold() for each in wholes] == ["cash balance"]:
            kept += own  # beside a sweep fund or pending activity
        else:
            raise InputError(
                f"{source} has {listing(each.row.label for each in own)}, which may be the same"
                " money but do not agree. Keep the cash that the orders may spend."
            )
    return kept


def cash_currency(rows: Sequence[ExportRow], source: str) -> str:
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


def cash_notices(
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
